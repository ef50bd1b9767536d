"""Tests based on the empirical characteristic function (ECF)."""
