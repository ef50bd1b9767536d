"""The law of a real random variable W, tabulated as z = logit P(W ≤ w) and as the inverse of that function.

Expectations are integrals over z against the logistic density, E φ(W) = ∫ φ(quantile(z)) ρ(z) dz. So no law needs a
density: a pole of it does no harm, and an atom is an interval of z on which the quantile is constant.
"""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import special

from labe.gof.discrepancy.projection.polynomials import PiecewisePolynomials, in_order
from labe.numerics import Array
from labe.numerics.adaptive import ROUNDS, Panels, Rule, Verdict, bisect_panels, gauss_rule, panels_between
from labe.numerics.convergence import TooCostly
from labe.numerics.coordinates import Axis
from labe.numerics.floats import FORMULA_ROUNDING, SUM_ROUNDING

REACH = 80.0
"""A law is cut off at z = ±REACH. By Cauchy–Schwarz, that moves a mean by 1e-17 of the root mean square."""
TOLERANCE = 1e-9
"""The error of the table in the bulk of the law. See `needed_scale` for the tails."""

_RULE = gauss_rule(14)
_LOGITS = np.array([2.5, 6.5, 14, 30, REACH])
LOGIT_EDGES = np.concatenate([-_LOGITS[::-1], [0], _LOGITS])
"""Panels in z on which a rule of order 8 integrates the logistic density to about 1e-8."""
_LADDER = np.array([0.5, 1, 2, 3, 4.5, 7, 10, 14, 20, 30, 45, 65, 90, 130, 200, 300, 450, 640])
"""Distances in the axis's coordinate at which the tails are first looked at."""
_MOST_PANELS = 600
_MOST_KINKS = 10
"""A sum of many bounded terms has more, but they are mild, and are left to the halving of panels."""
_KINK_WIDTH = 0.05
"""A point is a kink if a panel of this half-width around it is not resolved."""
_LEAST_ATOM = 1e-8
_UNRESOLVED_MASS = 1e-7
"""With more probability than this on panels that miss the tolerance, the law cannot give six digits."""
_NOISE, _HALVINGS_BEFORE_NOISE = 1e-14, 3
"""A small probability that is a difference of large ones, as P(|X| < ε) is, has rounding errors of this size. So
small an error is accepted on a panel that these many halvings have not resolved."""
_BISECTIONS = 56


def logistic_density(z: Array) -> Array:
    decay = np.exp(-np.abs(z))
    return np.asarray(decay / (1 + decay) ** 2)


def needed_scale(probability: Array) -> Array:
    """A tail probability P may err by `TOLERANCE` times this. Anything below √P keeps the means of kernels accurate,
    and the power 2/3 leaves even P = 1e-21 two digits."""
    return np.asarray(probability ** (2 / 3))


def _is_rough(z: Array, misfit: Array, width: Array, halvings: int) -> Array:
    """Whether each panel must be halved, from z at its nodes (panel, node), and the error and the width in z."""
    density = logistic_density(np.clip(0, z.min(axis=-1), z.max(axis=-1)))
    allowed = TOLERANCE * needed_scale(density) + _NOISE * (halvings >= _HALVINGS_BEFORE_NOISE)
    return np.asarray(misfit * np.minimum(width, 1) * density > allowed)


def _tabulate(
    function: Callable[[Array], Array], edges: Array, is_rough: Callable[[Panels, Array, int], Array]
) -> tuple[Panels, Array]:
    """Panels in ascending order that resolve a function, and its values (panel, node) on them."""
    counts = [len(edges)]

    def criterion(panels: Panels, values: Array) -> Verdict:
        rough = is_rough(panels, values[0], len(counts) - 1) & (panels.half > SUM_ROUNDING * np.abs(panels.centre))
        counts.append(rough.sum())
        if sum(counts) > _MOST_PANELS:
            raise TooCostly
        return Verdict(rough, final=~rough)

    panels, values = bisect_panels(lambda part: function(part.nodes(_RULE))[None], panels_between(edges), criterion)
    order = in_order(panels)
    return panels.take(order), values[0, order]


class Law:
    def __init__(self, logit: Callable[[Array], Array], axis: Axis, candidates: Array, continuous: bool) -> None:
        """`logit(w)` is z, computed directly. `axis` spans the support, and `candidates` hold every kink and atom."""
        self.axis = axis
        candidates = candidates[(candidates > axis.lower) & (candidates < axis.upper)]
        cuts = axis.coordinate(candidates)

        def at_coordinates(v: Array) -> Array:
            return np.clip(logit(axis.place(v)[0]), -2 * REACH, 2 * REACH)

        edges = self._first_edges(at_coordinates)
        within = (cuts > edges[0]) & (cuts < edges[-1])
        candidates, cuts = candidates[within], cuts[within]
        edges = edges[np.abs(edges[:, None] - cuts).min(axis=1, initial=1) > TOLERANCE]
        panels, z = _tabulate(at_coordinates, np.union1d(edges, cuts), self._is_rough)
        if np.ptp(special.expit(z), axis=1) @ self._is_rough(panels, z, ROUNDS) > _UNRESOLVED_MASS or np.isnan(z).any():
            raise TooCostly
        series = z @ _RULE.to_series
        self._logit = PiecewisePolynomials.of(panels, series[None])
        self._ends = panels.low[0], panels.high[-1]

        # The limits of z from the left and from the right, at the candidates and at the ends of the support.
        left = np.append(-np.inf, series.sum(axis=1))
        right = np.append(series @ (-1.0) ** np.arange(_RULE.order), np.inf)
        points = np.array([axis.lower, *candidates, axis.upper])
        places = [0, *np.searchsorted(panels.low, cuts), len(panels.low)]
        limits = np.column_stack([left[places], right[places]])
        masses = np.diff(special.expit(limits))[:, 0]
        if masses[np.isinf(points)].sum() > _UNRESOLVED_MASS:  # W is infinite, or overflows
            raise TooCostly
        is_atom = (masses > _LEAST_ATOM) & np.isfinite(points) & (not continuous)
        is_break = np.concatenate([[True], self._are_kinks(cuts), [True]]) & np.isfinite(points) | is_atom
        self.atoms, self.atom_logits = points[is_atom], limits[is_atom]
        """Each atom takes up an interval of z: (atom, 2)."""
        self.breaks = points[is_break]
        """The finite ends of the support, the atoms and the kinks."""
        self._cut_logits = limits[1:-1]
        self.break_logits = np.append(limits[1:-1, 1][is_break[1:-1]], self.atom_logits).clip(-REACH, REACH)
        self.edges = _distinct_edges(np.append(LOGIT_EDGES, self.break_logits))
        """The panels in z from which quadrature starts."""
        self._logit_range = max(right[0], -REACH), min(left[-1], REACH)
        self.at_nodes = cache(self._at_nodes)

    def _first_edges(self, logit: Callable[[Array], Array]) -> Array:
        """Coordinates from where z passes −REACH to where it passes REACH, or floats give out."""
        v = np.unique(np.clip(np.concatenate([-_LADDER, [0], _LADDER]), *self.axis.limits))
        z = logit(v)
        first = max(int(np.argmax(z > -REACH)) - 1, 0)
        return v[first : max(len(v) - int(np.argmax(z[::-1] < REACH)) + 1, first + 2)]

    def _rounding(self, v: Array) -> Array:
        """How far the rounding of w moves its coordinate, on each panel."""
        w, jacobian = self.axis.place(v)
        return np.asarray(FORMULA_ROUNDING * (np.abs(w) / jacobian + np.abs(v)).max(axis=-1))

    def _is_rough(self, panels: Panels, z: Array, halvings: int) -> Array:
        rise = np.ptp(z, axis=1)
        misfit = _RULE.misfit(z) - rise / panels.half * self._rounding(panels.nodes(_RULE))
        return _is_rough(z, misfit, np.maximum(rise, panels.half), halvings)

    def _are_kinks(self, cuts: Array) -> Array:
        z = self._logit(np.clip(cuts[:, None] + _KINK_WIDTH * _RULE.nodes, *self._ends))[0]
        roughness = _RULE.misfit(special.expit(z))
        return np.asarray((roughness > TOLERANCE) & (np.argsort(np.argsort(-roughness)) < _MOST_KINKS))

    def logit(self, w: Array) -> Array:
        """z; infinite beyond the table, and −∞ for NaN."""
        v = self.axis.coordinate(np.clip(w, self.axis.lower, self.axis.upper))
        z = self._logit(v)[0]
        z[~(v >= self._ends[0])], z[v > self._ends[1]] = -np.inf, np.inf
        for atom, (_, right) in zip(self.atoms, self.atom_logits):
            z[w == atom] = right
        return z

    def _invert(self, z: Array) -> Array:
        """The coordinates at which the table reaches z, by bisection: first over its panels, then within one."""
        table = self._logit
        starts = np.maximum.accumulate(table(table.keys)[0])
        panel = np.searchsorted(starts[1:], z)
        local, coefficients = np.zeros(z.shape), table.powers[0][:, panel]
        for step in 0.5 ** np.arange(1, _BISECTIONS):
            powers = np.cumprod(np.broadcast_to(local, coefficients[1:].shape), axis=0)
            local += np.copysign(step, z - coefficients[0] - (coefficients[1:] * powers).sum(axis=0))
        return np.asarray(table.centre[panel] + table.half[panel] * local)

    @cached_property
    def _inverse(self) -> PiecewisePolynomials:
        def is_rough(panels: Panels, v: Array, halvings: int) -> Array:
            rise = np.ptp(v, axis=1)
            misfit = (_RULE.misfit(v) - 10 * self._rounding(v)) * panels.half / rise
            return _is_rough(panels.nodes(_RULE), misfit, panels.half, halvings)

        edges = _distinct_edges(np.append(LOGIT_EDGES, self._cut_logits).clip(*self._logit_range))
        panels, v = _tabulate(self._invert, edges if len(edges) > 1 else edges[0] + np.arange(2), is_rough)
        return PiecewisePolynomials.of(panels, (v @ _RULE.to_series)[None])

    def quantile(self, z: Array) -> Array:
        w = self.axis.place(self._inverse(z)[0])[0]
        for atom, (low, high) in zip(self.atoms, self.atom_logits):
            w[(z >= low) & (z <= high)] = atom
        return w

    @cached_property
    def quartiles(self) -> Array:
        return self.quantile(np.log([1 / 3, 1, 3]))

    def _at_nodes(self, rule: Rule) -> tuple[Array, Array]:
        """The quantile and the logistic density at the nodes between `edges`."""
        z = panels_between(self.edges).nodes(rule)
        return self.quantile(z), logistic_density(z)

    # A law is also a coordinate system in which `formula.locating` can search for roots.

    def place(self, v: Array) -> tuple[Array, Array]:
        return self.quantile(v), np.full(v.shape, np.nan)

    def coordinate(self, x: Array, /) -> Array:
        return self.logit(x)


def _distinct_edges(z: Array) -> Array:
    """Sorted, and without those that differ only by the error of the table."""
    z = np.unique(z)
    return z[np.diff(z, prepend=-np.inf) > 10 * TOLERANCE]
