"""Tests based on the empirical distribution function (EDF)."""
