"""Null families: the named ones, those given by a density, and what is derived from a density."""
