"""Σⱼₖ W(zⱼ − zₖ) for each sample of a batch, without an n × n matrix; in one dimension, in about linear time."""

import math
from collections.abc import Callable

import numpy as np

from labe.numerics import Array
from labe.problem.weights import RadialWeight

Kernel = Callable[[Array], Array]
"""W as a function of the squared distance."""

_STENCIL = np.arange(-4, 6)
_LAGRANGE = np.linalg.inv(np.vander(_STENCIL - 0.5, increasing=True)).T
_BLOCK = 1 << 16
_LEAF = 32
_MOST_CELLS = 1 << 21


def pair_sum(z: Array, weight: RadialWeight, gamma: float) -> Array:
    _, n, p = z.shape
    step = weight.grid_step(gamma)

    def kernel(squared: Array) -> Array:
        return weight.kernel(squared, gamma, p)

    if p > 1:
        return np.array([_by_blocks(sample, kernel) for sample in z])
    if step is not None and n > 150:
        return _by_grid(z[:, :, 0], kernel, min(step, 0.1) * (0.5 if n > 10_000 else 1))
    if step is None and (gamma == 1 or n > 1000):
        return -_power_sum(np.sort(z[:, :, 0]), gamma)
    return _by_lags(z[:, :, 0], kernel)


def _by_lags(z: Array, kernel: Kernel) -> Array:
    columns, n = np.ascontiguousarray(z.T), z.shape[1]
    lags = (kernel((columns[lag:] - columns[:-lag]) ** 2).sum(axis=0) for lag in range(1, n))
    return n * kernel(np.zeros(len(z))) + 2 * sum(lags)


def _by_blocks(z: Array, kernel: Kernel) -> float:
    from scipy.spatial.distance import cdist, pdist

    blocks = [z[start : start + 192] for start in range(0, len(z), 192)]
    parts = [kernel(pdist(block, "sqeuclidean")).sum() for block in blocks]
    parts += [
        kernel(cdist(block, other, "sqeuclidean")).sum() for k, block in enumerate(blocks) for other in blocks[:k]
    ]
    return len(z) * kernel(np.zeros(1))[0] + 2 * math.fsum(parts)


def spread(positions: Array, size: int, masses: Array | float = 1.0) -> Array:
    """Masses on a circular grid of unit spacing that any smooth function cannot tell from those at `positions`."""
    batch, n = positions.shape
    flat, weights = positions.ravel(), np.broadcast_to(masses, positions.shape).ravel()
    grid = np.zeros(batch * size)
    for start in range(0, len(flat), _BLOCK):
        part = slice(start, start + _BLOCK)
        cell = np.floor(flat[part])
        powers = np.empty((len(_STENCIL), len(cell)))
        powers[0], offset = weights[part], flat[part] - cell - 0.5
        for k in range(1, len(powers)):
            np.multiply(powers[k - 1], offset, out=powers[k])
        index = ((cell.astype(np.intp) + _STENCIL[:, None]) & (size - 1)) + np.arange(
            start, start + len(cell)
        ) // n * size
        grid += np.bincount(index.ravel(), (_LAGRANGE @ powers).ravel(), len(grid))
    return grid.reshape(batch, size)


def grid_size(cells: float) -> int:
    """A power of 2 with room for this many cells and the stencils at their ends."""
    return 1 << math.ceil(math.log2(cells + 4 * len(_STENCIL)))


def circular_weights(kernel_on_half: Array) -> Array:
    """The weights that turn the rfft of masses m into Σ m m W, from W at the distances 0 … size/2."""
    weights = np.fft.irfft(kernel_on_half)[: len(kernel_on_half)]
    weights[1:-1] *= 2
    return weights


def row_groups(batch: int, size: int) -> list[slice]:
    """Slices of a batch whose grids fit in the cache."""
    rows = max(1, (1 << 17) // size)
    return [slice(start, start + rows) for start in range(0, batch, rows)]


def _by_grid(z: Array, kernel: Kernel, step: float) -> Array:
    """A convolution on a grid for the bulk of each sample. Outliers are summed directly."""
    z = z - np.median(z[:, :: max(1, z.shape[1] // 100)], axis=1)[:, None]
    sizes = np.abs(z)
    size = min(grid_size(4 * np.partition(sizes, -8, axis=None)[-8] / step), _MOST_CELLS)
    far = sizes > (size / 4 - len(_STENCIL)) * step
    weights = circular_weights(kernel((step * np.arange(size // 2 + 1)) ** 2))
    positions = np.where(far, 0.0, z / step)
    totals = np.concatenate(
        [
            np.abs(np.fft.rfft(spread(positions[rows], size, ~far[rows]))) ** 2 @ weights
            for rows in row_groups(len(z), size)
        ]
    )
    for row, column in zip(*np.nonzero(far)):
        totals[row] += kernel((z[row] - z[row, column]) ** 2) @ (2.0 - far[row])
    return totals


def _power_sum(z: Array, gamma: float) -> Array:
    """Σⱼₖ |zⱼ − zₖ|^γ for sorted rows, from d^γ = d² Σ c exp(−a d): every term is positive, and ties give 0."""
    n, gaps = z.shape[1], np.diff(z)
    if gamma == 1 or not gaps.any():
        return 2 * (gaps * (np.arange(1.0, n) * np.arange(n - 1.0, 0, -1))).sum(axis=1)
    size = _LEAF << math.ceil(math.log2(n / _LEAF))
    leaves = np.pad(z, ((0, 0), (0, -n % _LEAF)), mode="edge").reshape(len(z), -1, _LEAF)
    present = (np.arange(leaves[0].size) < n).reshape(-1, _LEAF)
    inside = sum(
        ((leaves[..., lag:] - leaves[..., :-lag]) ** gamma * present[:, lag:]).sum(axis=(1, 2))
        for lag in range(1, _LEAF)
    )

    step, power = 0.3, 2 - gamma
    rates = np.exp(np.arange(np.log(1e-7 / np.ptp(z)), np.log(40 / gaps[gaps > 0].min()) + step, step))
    shares = step * rates**power / math.gamma(power)
    # The first node stands for all slower rates, at their mean.
    slower = -np.expm1([-step * power, -step * (power + 1)])
    shares[0], rates[0] = shares[0] / slower[0], rates[0] * slower[0] / slower[1]

    padding = ((0, 0), (0, size // _LEAF - leaves.shape[1]))
    left, right = (np.pad(ends, padding, mode="edge") for ends in (leaves[..., 0], leaves[..., -1]))
    left[:, leaves.shape[1] :] = z[:, -1:]
    distances = np.array([leaves - leaves[..., :1], leaves[..., -1:] - leaves])
    powers = np.array([distances**k * present for k in range(3)])
    across = np.zeros(len(z))
    for rate, share in zip(rates, shares):
        moments = np.einsum("kebnl,ebnl->ekbn", powers, np.exp(np.maximum(-rate * distances, -300)))
        from_left, from_right = np.pad(moments, ((0, 0), (0, 0), *padding))
        across += share * _merge(left, right, from_left, from_right, rate)
    return 2 * (inside + across)


def _merge(left: Array, right: Array, from_left: Array, from_right: Array, rate: float) -> Array:
    """Σ d² exp(−rate·d) over pairs in different leaves, from each leaf's Σ dᵏ exp(−rate·d) about its two ends."""

    def moved(moments: Array, by: Array) -> Array:
        m0, m1, m2 = moments
        return np.exp(-rate * by) * np.array([m0, m1 + by * m0, m2 + by * (2 * m1 + by * m0)])

    total = np.zeros(len(left))
    while left.shape[1] > 1:
        a, b = moved(from_right[..., ::2], left[:, 1::2] - right[:, ::2]), from_left[..., 1::2]
        total += (a[2] * b[0] + 2 * a[1] * b[1] + a[0] * b[2]).sum(axis=1)
        from_left = from_left[..., ::2] + moved(b, left[:, 1::2] - left[:, ::2])
        from_right = from_right[..., 1::2] + moved(from_right[..., ::2], right[:, 1::2] - right[:, ::2])
        left, right = left[:, ::2], right[:, 1::2]
    return total
