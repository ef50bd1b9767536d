"""A costly function of one variable, held as polynomials on panels."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array

_NODES = chebyshev.chebpts2(16)
"""They include the ends, so no kink can hide between a node and an edge."""
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
_PIECES, _TERMS = 32, 7
"""For speed, a panel's polynomial is held as so many pieces with so many terms, which loses nothing that counts."""
_PIECE_NODES = (1 + chebyshev.chebpts1(_TERMS)) / 2
_TO_PIECES = chebyshev.chebvander((np.arange(_PIECES)[:, None] + _PIECE_NODES).ravel() * 2 / _PIECES - 1, 15).T
_TO_POWERS = np.linalg.inv(np.vander(_PIECE_NODES - 0.5, increasing=True))
_TOLERANCE = 1e-11
"""For the last terms of a panel's series, relative to the function's size there. The error is well below them."""
_MOST_PANELS = 600
_MOST_ROUNDS = 36
_SPLIT_AT_ONCE = 64
_BLOCK = 1 << 14


class Interpolant:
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
        self._powers = _TO_POWERS @ (series[order] @ _TO_PIECES).reshape(-1, _TERMS).T
        self._scales = _PIECES / np.diff(self.edges)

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
            place = np.clip((flat[part] - self.edges.take(panel)) * self._scales.take(panel), 0, _PIECES - 1e-14)
            piece = place.astype(np.intp)
            place -= piece + 0.5
            piece += _PIECES * panel
            total = self._powers[-1].take(piece, mode="clip")
            for row in self._powers[-2::-1]:  # Horner's rule
                total *= place
                total += row.take(piece, mode="clip")
            values[part] = total
            direct[part] |= ~self.resolved.take(panel)
        if direct.any():
            values[direct] = self.function(flat[direct])
        return values.reshape(points.shape)
