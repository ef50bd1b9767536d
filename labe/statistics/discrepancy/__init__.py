"""Statistics that are given by a formula, on data. `norms.py` is the way in."""
