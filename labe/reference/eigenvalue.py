"""The largest eigenvalue of a covariance matrix."""

from collections.abc import Callable

import numpy as np

from labe.numerics import Array

_RESIDUAL = 1e-8
"""Relative. The error of the eigenvalue is about its square."""
_DENSE = 200
"""Up to this size, a direct method is faster than Lanczos's."""


def lanczos(times: Callable[[Array], Array], size: int) -> tuple[float, Array]:
    """The eigenvalue and its vector, from the matrix's product with a vector."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    start = np.random.default_rng(0).standard_normal(size)
    values, vectors = eigsh(LinearOperator((size, size), times, dtype=float), k=1, which="LA", v0=start, tol=_RESIDUAL)
    return float(values[0]), vectors[:, 0]


def leading_pair(matrix: Array) -> tuple[float, Array]:
    """The eigenvalue and its vector; NaN if the matrix is 0 or not finite."""
    from scipy.linalg import eigh

    size, scale = len(matrix), np.abs(matrix.diagonal()).max()
    if not 0 < scale < np.inf:
        return np.nan, np.full(size, np.nan)
    if size <= _DENSE:
        values, vectors = eigh(matrix, subset_by_index=[size - 1, size - 1])
        return float(values[0]), vectors[:, 0]
    value, vector = lanczos(lambda v: matrix @ v / scale, size)
    return scale * value, vector
