"""The test statistics of standardised samples. Each is a picklable function of a batch."""
