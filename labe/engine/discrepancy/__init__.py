"""The engine for statistics that are given by a formula. `operator.py` is the way in."""
