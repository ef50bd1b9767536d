"""The tests on data: statistics, p-values and simulated power. Samples have shape (batch, n, dimension)."""
