"""The independent parts of a question: family, estimator, test, weight and alternative."""
