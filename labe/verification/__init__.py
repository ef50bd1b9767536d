"""The engine's values for a whole table, compared with the independent computations."""
