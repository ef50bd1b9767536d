"""The engine's values for a whole table, held against the independent routes."""
