"""Forward-mode automatic differentiation: dual numbers, and truncated power series in ball arithmetic."""
