"""Adaptive quadrature of many integrals at once. Each panel belongs to an owner: the integral that it is part of."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from labe.numerics import Array

_PROBE = 1e-9
"""How far inside a panel's ends its two probes lie, in half-widths."""
_NARROWEST = 1e-11
"""Nodes of a narrower panel would round onto its ends, where the integrand may be singular."""
_BISECTIONS = 52


class Rule:
    """Gauss–Legendre nodes on [−1, 1], between two probes of weight 0.

    The probes show a jump or a boundary layer that lies between the last Gauss node and the end.
    """

    def __init__(self, order: int) -> None:
        nodes, weights = legendre.leggauss(order)
        self.order = order
        self.nodes = np.concatenate([[_PROBE - 1], nodes, [1 - _PROBE]])
        self.from_ends = np.array([1 - self.nodes, 1 + self.nodes]) / 2
        """From the two ends of a panel to its nodes."""
        self.weights = np.pad(weights, 1)
        self.to_series = np.pad(np.linalg.inv(legendre.legvander(nodes, order - 1)).T, ((1, 1), (0, 0)))
        """From values at the nodes to the Legendre coefficients of their interpolant."""
        self.to_gaps = np.eye(order + 2)[:, [0, -1]] - self.to_series @ legendre.legvander([-1, 1], order - 1).T
        """From values at the nodes to what the interpolant misses at the two probes."""
        self._to_misfits = np.hstack([self.to_series[:, -2:], self.to_gaps * (1 + nodes[0])])

    def misfit(self, values: Array) -> Array:
        """An estimate of the mean error of the interpolant on each panel."""
        return np.abs(values @ self._to_misfits) @ np.ones(4)

    def peak(self, values: Array) -> tuple[Array, Array]:
        """Where on [−1, 1] each panel's interpolant is largest, and its value there, by zooming in."""
        series = np.moveaxis(values @ self.to_series, -1, 0)[..., None]
        best, radius = np.zeros((*values.shape[:-1], 1)), 1.0
        for _ in range(6):
            local = np.clip(best + radius * np.linspace(-1, 1, 25), self.nodes[0], self.nodes[-1])
            heights = legendre.legval(local, series, tensor=False)
            best, radius = np.take_along_axis(local, heights.argmax(axis=-1)[..., None], axis=-1), radius / 12
        return best[..., 0], heights.max(axis=-1)


gauss_rule = cache(Rule)


def orthonormal_legendre(local: Array, count: int) -> Iterator[Array]:
    """The first `count` Legendre polynomials at `local`, of norm 1 on [−1, 1], by Bonnet's recurrence."""
    before, current = np.zeros_like(local), np.ones_like(local)
    for k in range(count):
        yield current * np.sqrt(k + 0.5)
        before, current = current, ((2 * k + 1) * local * current - k * before) / (k + 1)


class Panels(NamedTuple):
    owner: Array
    low: Array
    high: Array

    @property
    def half(self) -> Array:
        return (self.high - self.low) / 2

    @property
    def narrow(self) -> Array:
        """Whether each was halved about as far as is possible, which happens at a singular point."""
        return self.half <= 100 * _NARROWEST

    def nodes(self, rule: Rule) -> Array:
        return np.column_stack([self.low, self.high]) @ rule.from_ends

    def take(self, which: Array | slice) -> "Panels":
        return Panels(self.owner[which], self.low[which], self.high[which])

    def halved(self) -> "Panels":
        middle = self.low + self.half
        return Panels(np.tile(self.owner, 2), np.append(self.low, middle), np.append(middle, self.high))

    def cut(self, points: Array) -> "Panels":
        """Those of one owner, cut at the points that lie within them."""
        return joined([cut_panels(np.array(ends), points[None]) for ends in zip(self.low, self.high)])

    def totals(self, values: Array, count: int) -> Array:
        """Sums of `values` (rows, panels) over the panels of each of `count` owners."""
        return np.array([np.bincount(self.owner, row, count) for row in values])

    def integrals(self, values: Array, rule: Rule, count: int) -> Array:
        """Each owner's integral of `values` (rows, panels, nodes)."""
        return self.totals(values @ rule.weights * self.half, count)


def joined(parts: Sequence[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*parts)))


def cut_panels(edges: Array, cuts: Array) -> Panels:
    """For each row of `cuts`, the panels between `edges` cut there as well. Cuts outside, or NaN, are ignored."""
    inside = np.where((cuts > edges[0]) & (cuts < edges[-1]), cuts, edges[0])
    points = np.sort(np.hstack([np.broadcast_to(edges, (len(cuts), len(edges))), inside]), axis=1)
    owner, place = np.nonzero(np.diff(points, axis=1) > _NARROWEST / 100)
    return Panels(owner, points[owner, place], points[owner, place + 1])


class Leaves(NamedTuple):
    """Panels that resolve a function."""

    panels: Panels
    values: Array
    """With the axes (row, panel, node), and 0 in place of what was not finite."""
    broken: Array
    """Which panels' nodes gave a value that was not finite."""
    resolved: Array
    """For each owner, whether its panels sufficed."""


def subdivide(
    function: Callable[[Panels], Array], panels: Panels, rule: Rule, tolerance: float, floor: Array, most: int
) -> Leaves:
    """Halve panels until each one's misfit is below `tolerance` times the larger of ∫|function| and `floor`.

    `function(panels)` returns its values at their nodes, with the axes (row, panel, node). `floor` has the axes
    (row, owner). An owner gains at most `most` panels.
    """
    count = floor.shape[1]
    gained, settled_size, parts = np.zeros(count, dtype=int), np.zeros(floor.shape), []
    while True:
        values = function(panels)
        sizes = np.abs(values) @ rule.weights
        broken: Any = np.zeros(values.shape[1:], dtype=bool)
        if not np.isfinite(sizes).all():
            broken, values = ~np.isfinite(values).all(axis=0), np.where(np.isfinite(values), values, 0.0)
            sizes = np.abs(values) @ rule.weights
        sizes *= panels.half
        allowed = tolerance * np.maximum(settled_size + panels.totals(sizes, count), floor)
        rough = (rule.misfit(values) * panels.half > allowed[:, panels.owner]).any(axis=0)
        rough &= panels.half > _NARROWEST
        gained += np.bincount(panels.owner[rough], minlength=count)
        rough &= (gained <= most)[panels.owner]
        kept = ~rough if rough.any() else slice(None)
        parts.append((panels.take(kept), values[:, kept], broken[kept]))
        if not rough.any():
            break
        settled_size += panels.totals(sizes * ~rough, count)
        panels = panels.take(rough).halved()
    leaves, blocks, flags = zip(*parts)
    return Leaves(joined(leaves), np.concatenate(blocks, axis=1), np.concatenate(flags), gained <= most)


def pad_rows(owner: Array, count: int) -> tuple[Array, int]:
    """Each item's column, and the number of columns, when items are laid out in a row for each owner."""
    sizes, order = np.bincount(owner, minlength=count), np.argsort(owner, kind="stable")
    column = np.empty(len(owner), dtype=int)
    column[order] = np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner[order]]
    return column, int(sizes.max(initial=0))


def sign_changes(function: Callable[[Array, Array], Array], count: int, grid: Array) -> Array:
    """Where `function(owner, points)` changes sign between neighbours of `grid`: a row for each owner, NaN-padded."""
    values = np.broadcast_to(function(np.arange(count)[:, None], grid), (count, len(grid)))
    positive, known = values > 0, ~np.isnan(values)
    owner, place = np.nonzero((positive[:, 1:] != positive[:, :-1]) & known[:, 1:] & known[:, :-1])
    low, high, rising = grid[place], grid[place + 1], positive[owner, place + 1]
    for _ in range(_BISECTIONS * bool(len(owner))):
        middle = (low + high) / 2
        past = (function(owner, middle) > 0) == rising
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    column, width = pad_rows(owner, count)
    roots = np.full((count, width), np.nan)
    roots[owner, column] = high
    return roots
