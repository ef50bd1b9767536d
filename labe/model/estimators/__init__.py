"""The null hypothesis with its estimator, and the fitting of samples."""
