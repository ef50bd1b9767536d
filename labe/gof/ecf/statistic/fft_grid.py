"""Masses on a circular grid, where ∬ W dμ dμ for a smooth W is a weighted sum of the squares of their FFT."""

import math
from collections.abc import Callable

import numpy as np

from labe.numerics import Array
from labe.numerics.floats import HUGE
from labe.numerics.interpolation import STENCIL, lagrange_weights

_BLOCK = 1 << 14
_CACHED_CELLS = 1 << 17


def spread(points: Array, step: float, size: int, masses: Array | float = 1.0) -> Array:
    """For each row of points, masses on the grid with the same moments up to degree 9: the adjoint of interpolation."""
    batch, n = points.shape
    flat, grid, block = points.ravel(), np.zeros(batch * size), max(_BLOCK, size)
    for start in range(0, len(flat), block):
        shares = masses if isinstance(masses, float) else masses.ravel()[start : start + block]
        cells, weights = lagrange_weights(flat[start : start + block] / step, shares)
        rows = np.arange(start, start + cells.shape[1]) // n
        cells &= size - 1
        cells += (rows - rows[0]) * size
        counts = np.bincount(cells.ravel(), weights.ravel())
        grid[rows[0] * size :][: len(counts)] += counts
    return grid.reshape(batch, size)


def grid_size(width: float, step: float) -> float:
    """The number of cells, a power of 2, at which distances up to `width` do not wrap around the circle."""
    return 2.0 ** math.ceil(math.log2(min(2 * width / step, HUGE) + 4 * len(STENCIL)))


def grid_energy(
    points: Array, kernel: Callable[[Array], Array], step: float, size: int, integrand: Callable[[Array], Array]
) -> Array:
    """∫ integrand(φₙ(t)) w(t) dt for each row. With |∫ e^(itx) dμ|² for the integrand, that is ∬ W dμ dμ."""
    weights = np.fft.irfft(kernel(step * np.arange(size // 2 + 1)))[: size // 2 + 1]
    weights[1:-1] *= 2  # for the negative frequencies
    rows, energies = max(1, _CACHED_CELLS // size), []
    for start in range(0, len(points), rows):
        empirical = np.fft.rfft(spread(points[start : start + rows], step, size, 1 / points.shape[1]))
        energies.append(integrand(empirical) @ weights)
    return np.concatenate(energies)
