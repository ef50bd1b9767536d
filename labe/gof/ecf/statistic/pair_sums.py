"""Σⱼₖ W(zⱼ − zₖ) for each sample of a batch, without an n × n matrix; in one dimension, in about linear time."""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from labe.gof.ecf.statistic.fft_grid import grid_energy, grid_size
from labe.gof.ecf.statistic.weight_kernel import Kernel, Kernels
from labe.numerics import Array

_ROWS_AT_ONCE = 192
_FEW = 150
"""Up to this n, the plain sum has no more terms than the tree."""
_MOST_CELLS = 1 << 22
_BOX = 16
_BOX_NODES = chebyshev.chebpts1(_BOX)
_TO_NODES = np.linalg.inv(chebyshev.chebvander(_BOX_NODES, _BOX - 1))
_BOX_BY_PANEL = 1.5
"""How much wider than the kernel's panels a box may be. The error is then about 10⁻¹¹, with alternating signs."""
_BOXES_AT_ONCE = 256


class Method(Enum):
    """The ways to sum over pairs in one dimension. All give the same sum, to about eleven digits of its terms."""

    DIRECT = "every pair in turn"
    GRID = "a fast Fourier transform on a grid, if W is smooth"
    TREE = "a fast multipole method"


def pair_sum_in_space(z: Array, kernel: Callable[[Array], Array]) -> float:
    """For one sample in any dimension, with W as a function of the squared distance."""
    from scipy.spatial.distance import cdist, pdist

    blocks = [z[start : start + _ROWS_AT_ONCE] for start in range(0, len(z), _ROWS_AT_ONCE)]
    parts = [kernel(pdist(block, "sqeuclidean")).sum() for block in blocks]
    parts += [
        kernel(cdist(block, other, "sqeuclidean")).sum() for k, block in enumerate(blocks) for other in blocks[:k]
    ]
    return len(z) * kernel(np.zeros(1))[0] + 2 * math.fsum(parts)


def fine_step(kernels: Kernels, n: int) -> float | None:
    """The sums of a statistic cancel to 1/n of their size, so a wide kernel or a large sample needs a finer grid."""
    return kernels.step and min(kernels.step, kernels.unit / 16) * (0.5 if n > 10_000 else 1)


def _cheapest(n: int, width: float, step: float | None) -> Method:
    affordable = min(n * min(n, _FEW) / 3, _MOST_CELLS)  # cells that cost as much as the other methods' terms
    if step and grid_size(width, step) <= affordable:
        return Method.GRID
    return Method.TREE if n > _FEW else Method.DIRECT


def pair_sum(z: Array, kernels: Kernels, method: Method | None = None) -> Array:
    """The sum for each row of z (batch, n). Without a `method`, by the cheapest for this n and the samples' range."""
    n, width = z.shape[1], float(np.ptp(z, axis=1).max())
    step = fine_step(kernels, n)
    method = method or _cheapest(n, width, step)
    if method is Method.GRID:
        assert step is not None
        size = grid_size(width, step)
        kernel = kernels.reaching(size * step / 2)
        return n * n * grid_energy(z, kernel.at, step, int(size), lambda empirical: np.abs(empirical) ** 2)
    kernel, z = kernels.reaching(width), np.sort(z)
    if method is Method.TREE:
        return tree_sum(z, np.ones(z.shape), kernel)
    columns = np.ascontiguousarray(z.T)
    lags = (kernel.at(columns[lag:] - columns[:-lag]).sum(axis=0) for lag in range(1, n))
    return 2 * sum(lags, np.zeros(len(z)))


def distance_sum(z: Array) -> Array:
    """Σⱼₖ |zⱼ − zₖ| for each row: the gap after the j-th smallest point separates j(n − j) pairs."""
    n = z.shape[1]
    return 2 * np.diff(np.sort(z)) @ (np.arange(1.0, n) * np.arange(n - 1.0, 0, -1))


class _Boxes(NamedTuple):
    """The nodes of a binary tree over sorted points. A leaf holds 16 points. Any other box holds masses at 16 Chebyshev
    nodes, which have the same moments up to degree 15 as those of its two children."""

    points: Array
    masses: Array
    left: Array
    right: Array
    children: Array
    """Their numbers, or −1."""
    row: Array
    """The sample that the box belongs to."""


def _leaves(points: Array, masses: Array) -> _Boxes:
    padding = ((0, 0), (0, -points.shape[1] % _BOX))
    points = np.pad(points, padding, mode="edge").reshape(len(points), -1, _BOX)
    masses = np.pad(masses, padding).reshape(points.shape)
    row = np.indices(points.shape[:2])[0]
    return _Boxes(points, masses, points[..., 0], points[..., -1], np.full((*row.shape, 2), -1), row)


def _parents(boxes: _Boxes, first_number: int) -> _Boxes:
    """The next level. A last box with no neighbour is its parent's only child."""
    batch, count = boxes.row.shape
    odd = ((0, 0), (0, count % 2))
    numbers = first_number + np.arange(batch * count).reshape(batch, count)
    children = np.pad(numbers, odd, constant_values=-1).reshape(batch, -1, 2)
    points = np.pad(boxes.points, (*odd, (0, 0)), mode="edge").reshape(batch, -1, 2 * _BOX)
    masses = np.pad(boxes.masses, (*odd, (0, 0))).reshape(points.shape)
    left, right = boxes.left[:, ::2], np.pad(boxes.right, odd, mode="edge")[:, 1::2]
    half = (right - left)[..., None] / 2
    twice_local = 2 * np.clip((points - left[..., None]) / np.where(half > 0, half, 1) - 1, -1, 1)
    moments, previous, current = [], masses * twice_local / 2, masses
    for _ in range(_BOX):  # Σ m Tₖ, by Chebyshev's recurrence
        moments.append(current @ np.ones(2 * _BOX))
        previous, current = current, twice_local * current - previous
    nodes = left[..., None] + half * (1 + _BOX_NODES)
    return _Boxes(nodes, np.stack(moments, axis=-1) @ _TO_NODES, left, right, children, boxes.row[:, ::2])


def _tree(points: Array, masses: Array) -> _Boxes:
    """The boxes of all levels and samples, numbered from the leaves up."""
    levels, numbered = [_leaves(points, masses)], 0
    while (top := levels[-1]).row.shape[1] > 1:
        levels.append(_parents(top, numbered))
        numbered += top.row.size
    return _Boxes(*(np.concatenate([part.reshape(-1, *part.shape[2:]) for part in parts]) for parts in zip(*levels)))


def _interactions(tree: _Boxes, first: Array, second: Array, kernel: Kernel) -> Array:
    """For each sample, Σ m m′ W over the points of these pairs of boxes."""
    sums = np.empty(len(first))
    for start in range(0, len(first), _BOXES_AT_ONCE):
        a, b = first[start : start + _BOXES_AT_ONCE], second[start : start + _BOXES_AT_ONCE]
        values = kernel.at(np.abs(tree.points[a, :, None] - tree.points[b, None, :]))
        sums[start : start + len(a)] = (tree.masses[a, None, :] @ values @ tree.masses[b, :, None]).ravel()
    return np.bincount(tree.row[first], sums, tree.row[-1] + 1)


def _narrowest_panel(kernel: Kernel, near: Array, far: Array) -> Array:
    """The least width of W's panels between the distances `near` and `far`; an unresolved panel counts as 0."""
    widths = np.append(np.diff(kernel.edges) * kernel.resolved, [0.0, 0.0])
    first, last = (np.searchsorted(kernel.edges[1:], distances) for distances in (near, far))
    return np.minimum.reduceat(widths, np.column_stack([first, last + 1]).ravel())[::2]


def tree_sum(points: Array, masses: Array, kernel: Kernel) -> Array:
    """Σⱼₖ mⱼ mₖ W(zⱼ − zₖ) for sorted rows and any W, in the manner of the fast multipole method.

    Two boxes interact through their own nodes if W is a polynomial across each of them. Otherwise the wider one is
    replaced by its children.
    """
    tree = _tree(points, masses)
    leaves = np.flatnonzero(tree.children[:, 0] < 0)
    widths = tree.right - tree.left
    widths[leaves] = 0  # a leaf holds the points themselves
    totals = _interactions(tree, leaves, leaves, kernel)
    # For any two leaves there is just one box that has one of them under each of its children.
    first, second = tree.children[tree.children[:, 1] >= 0].T
    while len(first):
        allowed = _narrowest_panel(kernel, tree.left[second] - tree.right[first], tree.right[second] - tree.left[first])
        whole = np.maximum(widths[first], widths[second]) <= _BOX_BY_PANEL * allowed
        totals += 2 * _interactions(tree, first[whole], second[whole], kernel)
        first, second = first[~whole, None], second[~whole, None]
        open_first = widths[first] >= widths[second]
        first, second = (
            np.where(open_first, tree.children[first[:, 0]], first).ravel(),
            np.where(open_first, second, tree.children[second[:, 0]]).ravel(),
        )
        exist = (first >= 0) & (second >= 0)
        first, second = first[exist], second[exist]
    return totals
