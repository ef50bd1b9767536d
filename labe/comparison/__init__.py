"""Computed values against published ones. Nothing here feeds back into the engine."""
