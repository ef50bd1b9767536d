"""Piecewise polynomials, held as their values at the Gauss–Legendre nodes of adjacent panels.

An array of values has the nodes of all panels, in ascending order, along its last axis.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from labe.numerics import Array
from labe.numerics.adaptive import ROUNDS, Panels, Verdict, bisect_panels, gauss_rule, legendre_peak, panels_between
from labe.numerics.floats import SUM_ROUNDING, TINY

ORDER = 16
"""Nodes on each panel."""
_NARROWEST = 1e-13
"""The least half-width, relative to a panel's centre. The nodes of a narrower panel would round to its edges."""
_WORST_FIRST = 1e-4
"""A panel whose error is below this share of the largest is not halved yet, so new panels go where the error is."""
_FALLING, _GEOMETRIC = 1e-9, 1e-7
"""Integrals over successive panels follow a power law if they fall by more than the first of these shares, and by a
ratio that is constant to the second, which is the accuracy asked of an efficiency."""
_RULE = gauss_rule(ORDER)
_NODES, _WEIGHTS, _TO_LEGENDRE = _RULE.nodes[1:-1], _RULE.weights[1:-1], _RULE.to_series[1:-1]
_TO_INTEGRAL = _TO_LEGENDRE @ legendre.legval(_NODES, legendre.legint(np.eye(ORDER), lbnd=-1))
_TO_ENDS = _TO_LEGENDRE @ legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1).T


class Mesh:
    """Panels between `edges`, with nodes `x` and quadrature weights `w`."""

    def __init__(self, edges: ArrayLike) -> None:
        self.edges = np.unique(np.asarray(edges, dtype=float))
        self.half = np.diff(self.edges) / 2
        self.centre = self.edges[:-1] + self.half

    @cached_property
    def x(self) -> Array:
        return (self.centre[:, None] + self.half[:, None] * _NODES).ravel()

    @cached_property
    def w(self) -> Array:
        return (self.half[:, None] * _WEIGHTS).ravel()

    def by_panel(self, values: Array) -> Array:
        """The values with the axes (..., panel, node)."""
        return values.reshape(*values.shape[:-1], len(self.half), ORDER)

    def coefficients(self, values: Array) -> Array:
        """The Legendre coefficients on each panel, with the axes (..., panel, degree)."""
        return self.by_panel(values) @ _TO_LEGENDRE

    def cumulative(self, values: Array, from_right: bool = False) -> Array:
        """The integral from the left end up to each node, or from each node to the right end."""
        if from_right:
            return Mesh(-self.edges).cumulative(values[..., ::-1])[..., ::-1]
        panels = self.by_panel(values) * self.half[:, None]
        totals = panels @ _WEIGHTS
        before = np.concatenate([0 * totals[..., :1], np.cumsum(totals[..., :-1], axis=-1)], axis=-1)
        return (panels @ _TO_INTEGRAL + before[..., None]).reshape(values.shape)

    def locate(self, x: Array) -> tuple[Array, Array]:
        """The panel of each point, and the values (point, degree) of that panel's Legendre polynomials there."""
        panel = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.half) - 1)
        local = np.clip((x - self.centre[panel]) / self.half[panel], -1, 1)
        return panel, legendre.legvander(local, ORDER - 1)

    def interpolate(self, values: Array, x: Array) -> Array:
        """Values at the points `x`; beyond the mesh, the value at its end."""
        panel, basis = self.locate(x)
        return np.einsum("...nk,nk->...n", self.coefficients(values)[..., panel, :], basis)

    def gather(self, x: Array, masses: Array) -> Array:
        """Weights at the nodes that integrate a smooth function as the `masses` at `x` do."""
        panel, basis = self.locate(x)
        moments = np.array([np.bincount(panel, masses * column, len(self.half)) for column in basis.T])
        return (_TO_LEGENDRE @ moments).T.ravel()

    def maximum(self, values: Array) -> float:
        """The largest value of the piecewise polynomial."""
        return float(legendre_peak(self.coefficients(values))[1].max())

    def split(self, parts: int | Array) -> "Mesh":
        """Each panel in equal parts: the same number for all, or one for each."""
        counts = np.broadcast_to(parts, self.half.shape)
        panel = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(panel)) - (np.cumsum(counts) - counts)[panel]
        return Mesh(np.append(self.edges[panel] + 2 * self.half[panel] * place / counts[panel], self.edges[-1]))


def _on_nodes(function: Callable[[Array], Array], panels: Panels) -> Array:
    """`function`, which gives one row or several, at the panels' Gauss nodes: (row, panel, node)."""
    x = panels.centre[:, None] + panels.half[:, None] * _NODES
    return function(x.ravel()).reshape(-1, *x.shape)


def bisect_mesh(
    function: Callable[[Array], Array], mesh: Mesh, criterion: Callable[[Panels, Array], Array], rounds: int = ROUNDS
) -> tuple[Mesh, Array]:
    """`bisect_panels` on a mesh: the finer mesh, and the function's values on it as (row, panel, node).

    `criterion(panels, values)` is shown all panels in each round, in ascending order, and returns those to halve.
    """
    start = panels_between(mesh.edges)

    def evaluate(panels: Panels) -> Array:
        return mesh.by_panel(np.atleast_2d(function(mesh.x))) if panels is start else _on_nodes(function, panels)

    def in_order(panels: Panels, values: Array) -> Verdict:
        order, halve = np.argsort(panels.low, kind="stable"), np.empty(len(panels.low), dtype=bool)
        halve[order] = criterion(panels.take(order), values[:, order])
        return Verdict(halve & (panels.half > _NARROWEST * np.abs(panels.centre)))

    panels, values = bisect_panels(evaluate, start, in_order, rounds)
    if panels is start:
        return mesh, values
    return Mesh(np.append(panels.low, mesh.edges[-1])), values[:, np.argsort(panels.low)]


def _misfits(values: Array) -> Array:
    """The mean interpolation error (row, panel) on adjacent panels, from `values` (row, panel, node).

    The neighbours' interpolants stand in for the rule's probes, so the function is never evaluated close to an edge,
    where it may have a pole or lose its digits.
    """
    ends = values @ _TO_ENDS
    probed = np.concatenate([ends[..., :1], values, ends[..., 1:]], axis=-1)
    probed[:, 1:, 0], probed[:, :-1, -1] = ends[:, :-1, 1], ends[:, 1:, 0]
    return _RULE.misfit(probed)


def resolve(
    function: Callable[[Array], Array],
    mesh: Mesh,
    tolerance: float = 1e-12,
    max_panels: int = 1500,
    checkpoints: Array | None = None,
) -> tuple[Mesh, float]:
    """Halve panels until, for every row of `function`, each one's error is below `tolerance` times ∫|function|.

    The interpolant must also be right at the `checkpoints`, which can mark features that the nodes would miss.
    Returns the mesh, which is `mesh` itself if that sufficed, and the sum of the panels' relative errors.
    """
    known = None if checkpoints is None else np.atleast_2d(function(checkpoints))
    errors = np.empty(0)

    def relative_errors(panels: Panels, values: Array) -> Array:
        absolute = _misfits(values) * panels.half
        sizes = np.abs(values) @ _WEIGHTS @ panels.half
        if checkpoints is not None:
            current = Mesh(np.append(panels.low, panels.high[-1]))
            panel = np.searchsorted(current.edges[1:-1], checkpoints)
            missed = np.abs(current.interpolate(values.reshape(len(values), -1), checkpoints) - known)
            for row, missed_row in zip(absolute, missed):
                np.maximum.at(row, panel, missed_row * panels.half[panel])
            sizes = np.maximum(sizes, absolute.max(axis=1))  # the nodes may have seen nothing at all
        return (absolute / np.maximum(sizes, TINY)[:, None]).max(axis=0)

    def too_rough(panels: Panels, values: Array) -> Array:
        nonlocal errors
        errors = relative_errors(panels, values)
        rough = errors > max(tolerance, errors.max() * _WORST_FIRST)
        return rough & (len(errors) + rough.sum() <= max_panels)

    mesh, _ = bisect_mesh(function, mesh, too_rough)
    return mesh, float(errors.sum())


def power_tail(function: Callable[[Array], Array], start: float, toward_zero: bool) -> float:
    """The integral of a positive function from `start` to 0 or to ∞; infinite if it diverges or follows no power law.

    Panels grow or shrink fourfold, and what lies past the last one is summed as a geometric series.
    """
    mesh = Mesh(start * (0.25 if toward_zero else 4.0) ** np.arange(25))
    parts = mesh.by_panel(function(mesh.x) * mesh.w).sum(axis=-1)
    total = float(parts.sum())
    third, second, last = parts[2::-1] if toward_zero else parts[-3:]
    if not np.isfinite(total) or last <= SUM_ROUNDING * total:
        return total
    if not last < second * (1 - _FALLING) or abs(last / second * third / second - 1) > _GEOMETRIC:
        return np.inf
    return total + float(last * (last / (second - last)))
