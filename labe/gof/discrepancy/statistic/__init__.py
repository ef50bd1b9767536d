"""Statistics that are given by a formula, on data."""
