"""The largest eigenvalue of a covariance matrix."""

import numpy as np

from labe.numerics import Array

_DENSE = 200
"""Up to this size, a direct method is faster than Lanczos's."""


def leading_pair(matrix: Array) -> tuple[float, Array]:
    """The eigenvalue and its vector."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import eigsh

    size, scale = len(matrix), np.abs(matrix.diagonal()).max()
    if not 0 < scale < np.inf:
        return np.nan, np.full(size, np.nan)
    if size <= _DENSE:
        values, vectors = eigh(matrix, subset_by_index=[size - 1, size - 1])
        return float(values[0]), vectors[:, 0]
    start = np.random.default_rng(0).standard_normal(size)
    values, vectors = eigsh(matrix / scale, k=1, which="LA", v0=start, tol=1e-8)
    return float(scale * values[0]), vectors[:, 0]
