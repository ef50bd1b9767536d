"""The engine's numbers again, from the definitions: actual densities, actual estimators, no scores.

Only `confirm` imports the engine, to fetch the values under test.
"""
