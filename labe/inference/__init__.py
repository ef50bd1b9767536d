"""Tests on data: p-values, critical values and simulated power. Samples have the shape (batch, n, dimension)."""
