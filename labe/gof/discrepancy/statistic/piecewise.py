"""The integral of a D whose means are step functions of t: a short Gauss rule between each two jumps.

An interval on which that rule may not be accurate is left to adaptive quadrature.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from labe.formula.breakpoints import kink_arguments
from labe.gof.discrepancy.definition import needs_shape
from labe.gof.discrepancy.statistic.adaptive import Integrand
from labe.gof.discrepancy.statistic.intervals import Intervals, Sweep
from labe.gof.discrepancy.statistic.plan import Plan, Process
from labe.gof.discrepancy.statistic.samples import CACHED_VALUES, parts
from labe.gof.discrepancy.statistic.ties import TIED
from labe.gof.discrepancy.statistic.weighting import Effort, Weighting, common_pieces
from labe.model.weights import CustomWeight
from labe.numerics import Array
from labe.numerics.adaptive import Panels, gauss_rule
from labe.numerics.floats import TINY

_NODES, _WEIGHTS = legendre.leggauss(4)
_TO_MEAN = _WEIGHTS / 2
_TO_CUBIC = np.linalg.inv(legendre.legvander(_NODES, 3))[-1]
FAR = 1e3
"""Beyond this |t|, a long interval magnifies the rounding error of D, which only adaptive quadrature removes."""
_UNSEEN = 1e6
"""Where the integrand falls so fast that one node holds all of it, the rule may miss this many times more."""
_PILOT_ROUNDS = 5


class Edges:
    """Fixed points of the range, as values of t and in its coordinate v."""

    def __init__(self, weighting: Weighting, pieces: list[Array]) -> None:
        self._range = weighting.range
        self.pieces = pieces = [self._apart_from_ends(edges) for edges in pieces]
        self._v = np.concatenate(pieces)
        self.t = self._range.place(self._v)[0]
        self._gap = self.t[len(pieces[0]) - 1 : len(pieces[0]) + 1] if len(pieces) > 1 else None

    def _apart_from_ends(self, edges: Array) -> Array:
        """Without the edges so close to an end that the interval between the two would be taken for a tie."""
        t = self._range.place(edges)[0]
        is_apart = np.minimum(t - t[0], t[-1] - t) > 100 * TIED * np.abs(t)
        return np.union1d(edges[is_apart], edges[[0, -1]])

    def covered(self, intervals: Intervals) -> Array:
        """Which intervals count: those that have a length, and do not lie in the gap at 0 between two pieces."""
        if self._gap is None:
            return intervals.is_proper
        points = intervals.points
        return np.asarray(intervals.is_proper & ((points[:, :-1] < self._gap[0]) | (points[:, 1:] > self._gap[1])))

    def panels(self, intervals: Intervals, chosen: Array) -> Panels:
        owner, place = np.nonzero(chosen)
        t = intervals.points[owner, [place, place + 1]]
        nearest = np.searchsorted(self.t, t).clip(max=len(self.t) - 1)
        return Panels(owner, *np.where(self.t[nearest] == t, self._v[nearest], self._range.coordinate(t)))


def weighted_pieces(weightings: Sequence[Weighting]) -> list[Array]:
    """The pieces of the range, without the outer edges between which a weight that has no shape in it is 0."""
    pieces, discrepancy, kept = common_pieces(weightings), weightings[0].discrepancy, []
    if any(map(needs_shape, discrepancy.weight_trees)):
        return pieces
    for edges in pieces:
        t = weightings[0].range.place(np.linspace(edges[:-1], edges[1:], 9))[0]
        weights = [discrepancy.weight_at(t, {"gamma": each.gamma}) for each in weightings]
        live = np.flatnonzero(np.any(weights, axis=(0, 1)))
        kept.append(edges[live[0] : live[-1] + 2] if len(live) else edges[:2])
    return kept


def _has_unknown_breaks(plan: Plan, weighting: Weighting) -> bool:
    """Whether there may be kinks or jumps at unknown places: in a Python weight, or in a function of the means."""
    discrepancy = weighting.discrepancy
    if isinstance(discrepancy.weight, CustomWeight) and not discrepancy.weight_trees:
        return True
    kinks = (each for formula in plan.formulas for node in formula.calls() for each in kink_arguments(node))
    return any("t" in each.variables and not each.variables.isdisjoint(plan.means) for each in kinks)


def nodes_on(intervals: Intervals, local: Array) -> Array:
    """t (node, sample, interval), for nodes from −1 to 1."""
    low, high = intervals.points[:, :-1], intervals.points[:, 1:]
    return np.asarray(low + (high - low) * ((local[:, None, None] + 1) / 2))


def _mean(values: Array) -> Array:
    return np.tensordot(_TO_MEAN, values, 1) if values.ndim == 3 else values


def _roughness(values: Array, size: Array) -> Any:
    """The cubic Legendre coefficient on each interval, relative to the mean `size` of the values there."""
    return np.abs(np.tensordot(_TO_CUBIC, values, 1)) / (size + TINY) if values.ndim == 3 else 0.0


class _Estimate(NamedTuple):
    integral: Array
    size: Array
    """Of each sample, over the intervals that are not in doubt."""
    doubtful: Array
    """(sample, interval)"""


class PiecewiseIntegral:
    def __init__(self, plan: Plan, weightings: Sequence[Weighting], effort: Effort, pilot: Process | None) -> None:
        self._sweep, self._weightings, self._effort = Sweep(plan.varying), weightings, effort
        self._has_unknown_breaks = _has_unknown_breaks(plan, weightings[0])
        self._edges = Edges(weightings[0], weighted_pieces(weightings))
        if pilot and not self._has_unknown_breaks and self._sweep.size * len(pilot) <= CACHED_VALUES:
            self._adapt(pilot)

    def _adapt(self, pilot: Process) -> None:
        """Chooses edges between which the pilot has no interval in doubt, so that few later samples have one."""
        first, all_edges = self._weightings[0], self._edges.pieces
        # Toward a finite end the edges crowd together, which only a singularity there needs.
        t = [first.range.place(edges)[0] for edges in all_edges]
        gaps = [np.minimum(each - each[0], each[-1] - each) / min(1.0, each[-1] - each[0]) for each in t]
        fixed = [np.setdiff1d(edges, plain) for edges, plain in zip(all_edges, first.range.pieces)]
        pieces = [np.union1d(edges[(gap == 0) | (gap > 0.1)], own) for edges, gap, own in zip(all_edges, gaps, fixed)]
        for _ in range(_PILOT_ROUNDS):
            self._edges = Edges(first, pieces)
            (intervals,) = self._sweep.intervals(pilot.samples, self._edges.t)
            doubtful = np.any([each.doubtful for each in self._estimates(pilot, intervals)], axis=0)
            if not doubtful.any():
                return
            v = self._edges.panels(intervals, doubtful).centre
            pieces = [_divided(edges, spare, v) for edges, spare in zip(pieces, all_edges)]
        self._edges = Edges(first, pieces)

    def _estimates(self, process: Process, intervals: Intervals) -> Iterator[_Estimate]:
        """For each γ. The error on an interval is estimated from how fast the Legendre series of D and w fall."""
        t, covered = nodes_on(intervals, _NODES), self._edges.covered(intervals)
        lengths, is_far = np.diff(intervals.points), np.abs(t[1]) > FAR
        d = process.combine(t, intervals.means, cancel=False)
        base = self._weightings[0].unweighted(d)
        d_size = reduce(np.add, (_mean(np.abs(each)) for each in d))
        d_roughness = reduce(np.add, (_roughness(each, d_size) for each in d))
        for weighting in self._weightings:
            weights = weighting.at(t, process.samples)
            mean_weight = _mean(weights)
            if base.ndim == 3:
                values = base * weights
                integrals, sizes = _mean(values) * lengths, _mean(np.abs(values)) * lengths
            else:
                integrals = base * mean_weight * lengths
                sizes = np.abs(integrals)
            roughness = d_roughness + _roughness(weights, np.abs(mean_weight))
            errors = sizes * (roughness * roughness * roughness + _UNSEEN * ((roughness > 1) | is_far))
            plain = covered & ~is_far & (errors < sizes)
            allowed = self._effort.tolerance * sizes.sum(axis=1, where=plain, keepdims=True)
            doubtful = covered if self._has_unknown_breaks else covered & ~(errors <= allowed)
            counted = covered & ~doubtful
            yield _Estimate(integrals.sum(axis=1, where=counted), sizes.sum(axis=1, where=counted), doubtful)

    def __call__(self, process: Process) -> Array:
        """The integrals (γ, sample)."""
        result = np.zeros((len(self._weightings), len(process)))
        for rows in parts(len(process), 2 * (self._sweep.size + len(self._edges.t))):
            some, sizes = process.take(rows), np.zeros(result[:, rows].shape)
            for intervals in self._sweep.intervals(some.samples, self._edges.t):
                for k, (integral, size, doubtful) in enumerate(self._estimates(some, intervals)):
                    sizes[k] += size
                    if doubtful.any():
                        integrand = Integrand(some, self._weightings[k], intervals.means_at)
                        panels = self._edges.panels(intervals, doubtful)
                        integral = integral + integrand.norm(panels, gauss_rule(8), sizes[k], self._effort)
                    result[k, rows] += np.where(intervals.undefined, np.nan, integral)
        return result


def _divided(edges: Array, spare: Array, points: Array) -> Array:
    """Each cell that holds one of the points is divided: at the `spare` edges within it, or else in the middle."""
    cells = np.unique(np.searchsorted(edges, points[(points > edges[0]) & (points < edges[-1])]))
    for low, high in zip(edges[cells - 1], edges[cells]):
        inside = spare[(spare > low) & (spare < high)]
        edges = np.union1d(edges, inside if len(inside) else [(low + high) / 2])
    return edges
