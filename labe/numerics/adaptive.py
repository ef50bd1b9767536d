"""Adaptive bisection of panels, and the adaptive Gauss–Legendre quadrature of many integrals at once.

`bisect_panels` is the one refinement loop. Its callers differ only in their criterion for halving a panel.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from labe.numerics import Array

_PROBE = 1e-9
"""How far inside a panel's ends its two probes lie, in half-widths."""
_NARROWEST = 1e-11
"""`subdivide` halves no panel below this half-width: its nodes would round onto its ends, which may be singular."""
ROUNDS = 64
"""The default limit on halvings. Only beside 0 do floats have room for so many."""
_ZOOMS, _ZOOM_POINTS = 7, 25
"""Each zoom narrows the search for a maximum 12-fold, to 3e-8 in all, which gives its height to rounding."""


def legendre_peak(series: Array, reach: float = 1.0) -> tuple[Array, Array]:
    """Where on [−reach, reach] each Legendre series (..., coefficient) is largest, and its value there.

    It is a grid search that zooms in on the best point.
    """
    coefficients = np.moveaxis(series, -1, 0)[..., None]
    best, radius = np.zeros((*series.shape[:-1], 1)), 1.0
    for _ in range(_ZOOMS):
        local = np.clip(best + radius * np.linspace(-1, 1, _ZOOM_POINTS), -reach, reach)
        heights = legendre.legval(local, coefficients, tensor=False)
        best = np.take_along_axis(local, heights.argmax(axis=-1)[..., None], axis=-1)
        radius *= 2 / (_ZOOM_POINTS - 1)
    return best[..., 0], heights.max(axis=-1)


class Rule:
    """The Gauss–Legendre rule on [−1, 1], with two more nodes of weight 0 just inside the ends: the probes.

    The probes show a jump or a boundary layer that lies between the outermost Gauss node and the end.
    """

    def __init__(self, order: int) -> None:
        nodes, weights = legendre.leggauss(order)
        self.order = order
        self.nodes = np.concatenate([[_PROBE - 1], nodes, [1 - _PROBE]])
        self.from_ends = np.array([1 - self.nodes, 1 + self.nodes]) / 2
        """The matrix from the two ends of a panel to its nodes."""
        self.weights = np.pad(weights, 1)
        self.to_series = np.pad(np.linalg.inv(legendre.legvander(nodes, order - 1)).T, ((1, 1), (0, 0)))
        """The matrix from values at the nodes to the Legendre coefficients of their interpolant."""
        self.to_gaps = np.eye(order + 2)[:, [0, -1]] - self.to_series @ legendre.legvander([-1, 1], order - 1).T
        """The matrix from values at the nodes to the interpolant's errors at the two probes."""
        self._to_misfits = np.hstack([self.to_series[:, -2:], self.to_gaps * (1 + nodes[0])])

    def misfit(self, values: Array) -> Array:
        """An estimate of the interpolant's mean error on each panel, from `values` (..., node).

        It adds the last two Legendre coefficients, and each probe's error times the width that the Gauss nodes miss.
        """
        return np.abs(values @ self._to_misfits) @ np.ones(4)

    def peak(self, values: Array) -> tuple[Array, Array]:
        """Where between the probes the interpolant of `values` (..., node) is largest, and its value there."""
        return legendre_peak(values @ self.to_series, self.nodes[-1])


gauss_rule = cache(Rule)


def orthonormal_legendre(local: Array, count: int) -> Iterator[Array]:
    """The first `count` Legendre polynomials at `local`, of norm 1 on [−1, 1], by Bonnet's recurrence."""
    before, current = np.zeros_like(local), np.ones_like(local)
    for k in range(count):
        yield current * np.sqrt(k + 0.5)
        before, current = current, ((2 * k + 1) * local * current - k * before) / (k + 1)


class Panels(NamedTuple):
    """Intervals from `low` to `high`, in any order. A panel's owner is the index of the integral that it is part of."""

    owner: Array
    low: Array
    high: Array

    @property
    def half(self) -> Array:
        return (self.high - self.low) / 2

    @property
    def centre(self) -> Array:
        return self.low + self.half

    @property
    def narrow(self) -> Array:
        """Whether each was halved about as far as is possible, which happens at a singular point."""
        return self.half <= 100 * _NARROWEST

    def nodes(self, rule: Rule) -> Array:
        return np.column_stack([self.low, self.high]) @ rule.from_ends

    def take(self, which: Array | slice) -> "Panels":
        return Panels(self.owner[which], self.low[which], self.high[which])

    def halved(self) -> "Panels":
        middle = self.centre
        return Panels(np.tile(self.owner, 2), np.append(self.low, middle), np.append(middle, self.high))

    def cut(self, points: Array) -> "Panels":
        """The panels of a single owner, cut at those of the points that lie within them."""
        return joined([cut_panels(np.array(ends), points[None]) for ends in zip(self.low, self.high)])

    def totals(self, values: Array, count: int) -> Array:
        """Sums of `values` (rows, panels) over the panels of each of `count` owners."""
        return np.array([np.bincount(self.owner, row, count) for row in values])

    def integrals(self, values: Array, rule: Rule, count: int) -> Array:
        """Each owner's integral of `values` (rows, panels, nodes)."""
        return self.totals(values @ rule.weights * self.half, count)


def joined(parts: Sequence[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*parts)))


def panels_between(edges: Array) -> Panels:
    """The panels of a single owner between ascending `edges`."""
    return Panels(np.zeros(len(edges) - 1, dtype=int), edges[:-1], edges[1:])


def cut_panels(edges: Array, cuts: Array) -> Panels:
    """For each row of `cuts`, the panels between `edges` cut there as well. Cuts outside, or NaN, are ignored."""
    inside = np.where((cuts > edges[0]) & (cuts < edges[-1]), cuts, edges[0])
    points = np.sort(np.hstack([np.broadcast_to(edges, (len(cuts), len(edges))), inside]), axis=1)
    owner, place = np.nonzero(np.diff(points, axis=1) > _NARROWEST / 100)
    return Panels(owner, points[owner, place], points[owner, place + 1])


class Verdict(NamedTuple):
    """A criterion's answer: a mask over the panels that it was shown."""

    halve: Array
    final: Array | None = None
    """Panels that it need not be shown again. Without it, every panel is judged anew in each round."""


def bisect_panels(
    function: Callable[[Panels], Array],
    panels: Panels,
    criterion: Callable[[Panels, Array], Verdict],
    rounds: int = ROUNDS,
) -> tuple[Panels, Array]:
    """Adaptive bisection: halve the panels that `criterion(panels, values)` picks, until it picks none or `rounds` end.

    `function(panels)` returns values with the axes (row, panel, node), and sees each panel only once.
    The result is the last panels, in no particular order, and the values on them.
    """
    values, finished = function(panels), []
    for _ in range(rounds):
        halve, final = criterion(panels, values)
        if not halve.any():
            break
        waiting = ~halve
        if final is not None:
            finished.append((panels.take(final), values[:, final]))
            waiting &= ~final
        halves = panels.take(halve).halved()
        if waiting.any():
            panels = joined([panels.take(waiting), halves])
            values = np.concatenate([values[:, waiting], function(halves)], axis=1)
        else:
            panels, values = halves, function(halves)
    if not finished:
        return panels, values
    parts, blocks = zip(*finished, (panels, values))
    return joined(parts), np.concatenate(blocks, axis=1)


class Leaves(NamedTuple):
    """The panels on which adaptive quadrature ended."""

    panels: Panels
    values: Array
    """With the axes (row, panel, node), and 0 in place of what was not finite."""
    broken: Array
    """A mask (panel, node) of where a value was not finite."""
    resolved: Array
    """For each owner, whether it reached the tolerance within its number of panels."""


def _finite_part(values: Array) -> Array:
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, 0.0)


def subdivide(
    function: Callable[[Panels], Array], panels: Panels, rule: Rule, tolerance: float, floor: Array, most: int
) -> Leaves:
    """Halve panels until each one's error is below `tolerance` times the larger of ∫|function| and `floor`.

    `function(panels)` returns its values at the rule's nodes, with the axes (row, panel, node). `floor` has the axes
    (row, owner). An owner gains at most `most` panels.
    """
    count = floor.shape[1]
    gained, finished_size = np.zeros(count, dtype=int), np.zeros(floor.shape)

    def too_rough(part: Panels, values: Array) -> Verdict:
        values = _finite_part(values)
        sizes = np.abs(values) @ rule.weights * part.half
        allowed = tolerance * np.maximum(finished_size + part.totals(sizes, count), floor)
        rough = (rule.misfit(values) * part.half > allowed[:, part.owner]).any(axis=0) & (part.half > _NARROWEST)
        gained[:] += np.bincount(part.owner[rough], minlength=count)
        rough &= (gained <= most)[part.owner]
        if rough.any():
            finished_size[:] += part.totals(sizes * ~rough, count)
        return Verdict(rough, final=~rough)

    panels, values = bisect_panels(function, panels, too_rough)
    finite = _finite_part(values)
    broken: Any = np.zeros(values.shape[1:], dtype=bool) if finite is values else ~np.isfinite(values).all(axis=0)
    return Leaves(panels, finite, broken, gained <= most)


def pad_rows(owner: Array, count: int) -> tuple[Array, int]:
    """Each item's column, and the number of columns, when items are laid out in a row for each owner."""
    sizes, order = np.bincount(owner, minlength=count), np.argsort(owner, kind="stable")
    column = np.empty(len(owner), dtype=int)
    column[order] = np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner[order]]
    return column, int(sizes.max(initial=0))
