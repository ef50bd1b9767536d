"""Interpolation in one variable: by Chebyshev series on adaptive panels, and by Lagrange's formula on a grid."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array
from labe.numerics.adaptive import Panels, Verdict, bisect_panels, panels_between

_NODES = chebyshev.chebpts2(16)
"""They include the ends, so no kink can hide between a node and an edge."""
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
_PIECES, _TERMS = 32, 7
"""For speed, a panel's polynomial is held as so many pieces with so many terms each, within the tolerance."""
_PIECE_NODES = (1 + chebyshev.chebpts1(_TERMS)) / 2
_TO_PIECES = chebyshev.chebvander((np.arange(_PIECES)[:, None] + _PIECE_NODES).ravel() * 2 / _PIECES - 1, 15).T
_TO_POWERS = np.linalg.inv(np.vander(_PIECE_NODES - 0.5, increasing=True))
_TOLERANCE = 1e-11
"""For the last terms of a panel's series, relative to the function's size there. The error is well below them."""
_MOST_PANELS = 600
_MOST_ROUNDS = 36
_SPLIT_AT_ONCE = 64
_BLOCK = 1 << 14

STENCIL = np.arange(-4, 6)
"""The ten grid points that interpolate between the points 0 and 1."""
_LAGRANGE = np.linalg.inv(np.vander(STENCIL - 0.5, increasing=True)).T


def lagrange_weights(positions: Array, factors: Array | float = 1.0) -> tuple[Array, Array]:
    """Ten-point Lagrange interpolation from the integers to finite `positions` (n,).

    Returns the integers that each position needs, and their weights times `factors`, both with the shape (10, n).
    """
    cells = np.floor(positions)
    powers, offsets = np.empty((len(STENCIL), len(positions))), positions - cells - 0.5
    powers[0] = factors
    for k in range(1, len(powers)):
        np.multiply(powers[k - 1], offsets, out=powers[k])
    return cells.astype(np.intp) + STENCIL[:, None], _LAGRANGE @ powers


def _resolves(series: Array, floor: float) -> Array:
    sizes = np.abs(series)
    return sizes[:, -2:].sum(axis=1) <= _TOLERANCE * (sizes.sum(axis=1) + floor)


class Interpolant:
    """A fast stand-in for a costly function: Chebyshev interpolation on panels, found by halving those between `edges`.

    Panels nearest to 0 are halved first. On a panel that stays unresolved, and outside the edges, the function itself
    is called. Values smaller than `floor` need no more absolute accuracy than `floor` has.
    """

    def __init__(self, function: Callable[[Array], Array], edges: Array, floor: float) -> None:
        self.function = function

        def unresolved(panels: Panels, series: Array) -> Verdict:
            rough, halve = np.flatnonzero(~_resolves(series[0], floor)), np.zeros(len(panels.low), dtype=bool)
            halve[rough[np.argsort(np.abs(panels.centre[rough]))[:_SPLIT_AT_ONCE]]] = len(halve) <= _MOST_PANELS
            return Verdict(halve)

        panels, (series,) = bisect_panels(self._series, panels_between(edges), unresolved, _MOST_ROUNDS)
        order = np.argsort(panels.low)
        self.edges = np.append(panels.low[order], edges[-1])
        self.resolved = _resolves(series[order], floor)
        self._powers = _TO_POWERS @ (series[order] @ _TO_PIECES).reshape(-1, _TERMS).T
        self._scales = _PIECES / np.diff(self.edges)

    def _series(self, panels: Panels) -> Array:
        """Chebyshev coefficients, with the axes (1, panel, degree)."""
        points = panels.low[:, None] + panels.half[:, None] * (1 + _NODES)
        return self.function(points.ravel()).reshape(1, *points.shape) @ _TO_SERIES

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
