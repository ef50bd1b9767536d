"""The independent parts of a testing problem: null family, estimator, alternative and weight function."""
