"""A costly function of one variable, held as polynomials on panels."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array

_NODES = chebyshev.chebpts2(16)
"""They include the ends, so no kink can hide between a node and an edge."""
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, 15 - k)) for k in range(len(_NODES))])
_TOLERANCE = 1e-11
"""For the last terms of a panel's series, relative to the function's size there. The error is well below them."""
_MOST_PANELS = 600
_MOST_ROUNDS = 36
_SPLIT_AT_ONCE = 64
_BLOCK = 1 << 14


class Tabulated:
    """Panels are halved until they resolve the function, nearest to 0 first. Elsewhere it is called directly.

    Values smaller than `floor` need no more digits than `floor` has.
    """

    def __init__(self, function: Callable[[Array], Array], edges: Array, floor: float) -> None:
        self.function = function
        left, right = edges[:-1], edges[1:]
        series = self._series(left, right)
        for _ in range(_MOST_ROUNDS):
            rough = np.flatnonzero(~self._resolves(series, floor))
            rough = rough[np.argsort(np.abs(left + right)[rough])[:_SPLIT_AT_ONCE]]
            if not len(rough) or len(left) > _MOST_PANELS:
                break
            middle = (left[rough] + right[rough]) / 2
            starts, stops = np.append(left[rough], middle), np.append(middle, right[rough])
            left, right = np.append(np.delete(left, rough), starts), np.append(np.delete(right, rough), stops)
            series = np.vstack([np.delete(series, rough, axis=0), self._series(starts, stops)])
        order = np.argsort(left)
        self.edges = np.append(left[order], edges[-1])
        self.resolved = self._resolves(series[order], floor)
        self._powers = np.ascontiguousarray((series[order] @ _TO_POWERS).T)
        self._centres, self._halves = (left + right)[order] / 2, (right - left)[order] / 2

    def _series(self, left: Array, right: Array) -> Array:
        points = left[:, None] + (right - left)[:, None] * (1 + _NODES) / 2
        return self.function(points.ravel()).reshape(points.shape) @ _TO_SERIES

    @staticmethod
    def _resolves(series: Array, floor: float) -> Array:
        sizes = np.abs(series)
        return sizes[:, -2:].sum(axis=1) <= _TOLERANCE * (sizes.sum(axis=1) + floor)

    def __call__(self, points: Array) -> Array:
        flat = points.ravel()
        values, direct = np.empty(len(flat)), (flat < self.edges[0]) | (flat > self.edges[-1])
        for start in range(0, len(flat), _BLOCK):
            part = slice(start, start + _BLOCK)
            panel = np.searchsorted(self.edges[1:-1], flat[part])
            local = np.clip((flat[part] - self._centres[panel]) / self._halves[panel], -1, 1)
            total = self._powers[-1].take(panel)
            for row in self._powers[-2::-1]:  # Horner's rule
                total *= local
                total += row.take(panel)
            values[part] = total
            direct[part] |= ~self.resolved[panel]
        if direct.any():
            values[direct] = self.function(flat[direct])
        return values.reshape(points.shape)
