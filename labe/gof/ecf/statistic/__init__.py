"""The ECF statistics on data. `distance.py` is the entry point."""
