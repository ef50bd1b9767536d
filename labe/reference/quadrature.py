"""Adaptive quadrature for many integrals at once, apart from the engine's panels and changes of variable.

A panel's error is the difference between its Gauss and its Lobatto rule. The Lobatto rule has a node at each end, so
it sees a narrow peak that lies on an edge. A panel may reach to infinity.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING, TINY

_INSIDE = 1e-7
"""The end nodes lie this share of the panel inside it, because the integrand may jump or have a pole at an edge."""
_GRADING = 4.0
"""Toward 0 and toward infinity, panels shrink and grow by this factor."""
_ROUNDS = 60
_WORST_FIRST = 0.03
"""A panel waits while its error is below this share of the largest, so that a limited number go where they matter."""


@cache
def _rules(order: int) -> tuple[Array, Array]:
    """Nodes in (0, 1), Gauss's first, and weights (rule, node). Both rules have the degree 2·order − 1."""
    gauss, gauss_weights = legendre.leggauss(order)
    inner = legendre.legroots(legendre.legder(np.eye(order + 1)[-1]))
    lobatto = np.array([2 * _INSIDE - 1, *inner, 1 - 2 * _INSIDE])
    weights = np.zeros((2, 2 * order + 1))
    weights[0, :order] = gauss_weights / 2
    weights[1, order:] = np.linalg.solve(legendre.legvander(lobatto, order).T, np.eye(order + 1)[0])
    return (np.append(gauss, lobatto) + 1) / 2, weights


class Panels(NamedTuple):
    """The panels of several integrals. `row` says to which one each belongs. An infinite panel must not touch 0."""

    low: Array
    high: Array
    row: Array

    @classmethod
    def between(cls, edges: Array) -> "Panels":
        """From edges (row, edge) in any order. NaN and repeated edges are ignored."""
        edges = np.sort(edges)
        row, at = np.nonzero(edges[:, 1:] > edges[:, :-1])
        return cls(edges[row, at], edges[row, at + 1], row)

    def take(self, which: Array) -> "Panels":
        return Panels(*(field[which] for field in self))

    def rules(self, order: int) -> tuple[Array, Array]:
        """Nodes (panel, node) and weights (rule, panel, node) of the Gauss and the Lobatto rule."""
        u, weights = _rules(order)
        width = (self.high - self.low)[:, None]
        x, jacobian = self.low[:, None] + width * u, width + 0 * u
        infinite = np.isinf(width[:, 0])
        edge = np.where(np.isinf(self.high), self.low, self.high)[infinite, None]
        x[infinite], jacobian[infinite] = edge / u, np.abs(edge) / u**2
        return x, weights[:, None] * jacobian

    def divided(self) -> "Panels":
        """Each in two parts: equal ones, unless it touches 0 or infinity."""
        low, high, row = self
        middle = np.select(
            [np.isinf(high), np.isinf(low), low * high == 0],
            [_GRADING * low, _GRADING * high, (low + high) / _GRADING],
            (low + high) / 2,
        )
        return Panels(np.append(low, middle), np.append(middle, high), np.tile(row, 2))


class Adapted(NamedTuple):
    panels: Panels
    errors: Array
    """Of each panel, as a share of the integral of the absolute value; the worst over the components."""
    shares: Array
    """Each panel's part of that integral; the largest over the components."""


def adapt(
    integrand: Callable[[Panels, Array], Array],
    panels: Panels,
    order: int,
    tolerance: float,
    extra_panels: int,
    faint: float = 0.0,
) -> Adapted:
    """Divides panels until each one's relative error is below the tolerance, or its row has gained `extra_panels`.

    `integrand(panels, nodes)` gives values (group, component, panel, node). A component whose integral is below the
    share `faint` of the largest in its group is measured against that share.
    """

    def assess(new: Panels) -> Array:
        """The absolute errors and the integrals of the absolute value: (2, panel, group, component)."""
        nodes, (gauss, lobatto) = new.rules(order)
        values = integrand(new, nodes)
        differences = np.einsum("gcpn,pn->pgc", values, gauss - lobatto)
        return np.array([np.abs(differences), np.einsum("gcpn,pn->pgc", np.abs(values), gauss)])

    assessed, most = assess(panels), np.bincount(panels.row) + extra_panels
    for rounds_left in reversed(range(_ROUNDS)):
        totals = np.zeros((len(most), *assessed.shape[2:]))
        np.add.at(totals, panels.row, assessed[1])
        totals = np.maximum(totals, faint * totals.max(axis=2, keepdims=True) + TINY)
        errors, shares = (assessed / totals[panels.row]).max(axis=(2, 3))
        worst = np.zeros(len(most))
        np.maximum.at(worst, panels.row, errors)
        has_room = (np.bincount(panels.row) < most)[panels.row]
        is_wide = panels.high - panels.low > SUM_ROUNDING * np.minimum(np.abs(panels.low), np.abs(panels.high))
        divide = (errors > np.maximum(tolerance, _WORST_FIRST * worst[panels.row])) & has_room & is_wide
        if not (rounds_left and divide.any()):
            break
        parts = panels.take(divide).divided()
        panels = Panels(*map(np.append, panels.take(~divide), parts))
        assessed = np.concatenate([assessed[:, ~divide], assess(parts)], axis=1)
    return Adapted(panels, errors, shares)
