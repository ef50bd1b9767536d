"""Masses on a circular grid, where ∬ W dμ dμ for a smooth W is a weighted sum of the squares of their FFT."""

import math
from collections.abc import Callable

import numpy as np

from labe.numerics import Array

STENCIL = np.arange(-4, 6)
_LAGRANGE = np.linalg.inv(np.vander(STENCIL - 0.5, increasing=True)).T
_BLOCK = 1 << 14
_CACHED_CELLS = 1 << 17


def stencil_weights(fractions: Array, masses: Array | float = 1.0) -> Array:
    """Lagrange's weights, a row for each point of the stencil, at points between 0 and 1."""
    powers = np.empty((len(STENCIL), len(fractions)))
    powers[0], offsets = masses, fractions - 0.5
    for k in range(1, len(powers)):
        np.multiply(powers[k - 1], offsets, out=powers[k])
    return _LAGRANGE @ powers


def spread(points: Array, step: float, size: int, masses: Array | float = 1.0) -> Array:
    """For each row, masses on the grid that a smooth function cannot tell from those at the points."""
    batch, n = points.shape
    flat, grid, block = points.ravel(), np.zeros(batch * size), max(_BLOCK, size)
    for start in range(0, len(flat), block):
        positions = flat[start : start + block] / step
        cells = np.floor(positions)
        shares = masses if isinstance(masses, float) else masses.ravel()[start : start + block]
        rows = np.arange(start, start + len(cells)) // n
        index = ((cells.astype(np.intp) + STENCIL[:, None]) & (size - 1)) + (rows - rows[0]) * size
        counts = np.bincount(index.ravel(), stencil_weights(positions - cells, shares).ravel())
        grid[rows[0] * size :][: len(counts)] += counts
    return grid.reshape(batch, size)


def grid_size(width: float, step: float) -> float:
    """A power of 2 on which points that lie within `width` of each other are no nearer the other way round."""
    return 2.0 ** math.ceil(math.log2(min(2 * width / step, 1e300) + 4 * len(STENCIL)))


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
