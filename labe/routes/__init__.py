"""The engine's numbers again, from the definitions: actual densities, actual estimators, no scores."""
