"""The supremum of a D whose means are step functions of t.

It runs over the limits from both sides at each jump, over the values at the jumps themselves, and over any peak between
two jumps.
"""

from collections.abc import Sequence

import numpy as np

from labe.formula.algebra import linear
from labe.formula.separation import T
from labe.formula.structure import U
from labe.formula.tree import ONE, Expression, call
from labe.gof.discrepancy.statistic.adaptive import Integrand, largest_at
from labe.gof.discrepancy.statistic.intervals import Intervals, Sweep
from labe.gof.discrepancy.statistic.means import AT, LEFT, RIGHT
from labe.gof.discrepancy.statistic.piecewise import FAR, Edges, nodes_on, weighted_pieces
from labe.gof.discrepancy.statistic.plan import Plan, Process
from labe.gof.discrepancy.statistic.samples import HELD_VALUES, evaluate, parts
from labe.gof.discrepancy.statistic.steps import same_jumps
from labe.gof.discrepancy.statistic.ties import keeping_ties
from labe.gof.discrepancy.statistic.weighting import Effort, Weighting, weighted
from labe.numerics import Array
from labe.numerics.adaptive import gauss_rule
from labe.numerics.floats import HUGE

_RULE = gauss_rule(2)
_SAFETY = 8
"""On an interval, D·w is taken to stray from a straight line by at most this many times as much as at the nodes."""


def _monotone_form(plan: Plan, weighting: Weighting) -> tuple[Expression, Expression] | None:
    """(u, D), if there is no weight and D is linear in a monotone function u of t, and so monotone between jumps."""
    (formula,) = plan.formulas
    if weighting.discrepancy.weight is None:
        exponentials = (node for node in formula.calls() if node.function is np.exp and node.variables == {"t"})
        for u in (call("F", T), call("S", T), *(node for node in exponentials if linear(node.arguments[0], "t"))):
            in_u = formula.substitute({u: U})
            if "t" not in in_u.variables and linear(in_u, "u"):
                return u, keeping_ties(in_u)
    return None


class SweptSupremum:
    """By a pass over the intervals between all jumps."""

    def __init__(self, plan: Plan, weightings: Sequence[Weighting], effort: Effort) -> None:
        self._sweep, self._weightings, self._effort = Sweep(plan.varying), weightings, effort
        self._monotone, span = _monotone_form(plan, weightings[0]), weightings[0].range
        self._edges = Edges(weightings[0], weighted_pieces(weightings))
        # Where all steps are continuous from the same side, the value at a jump is the limit from that side.
        sides = {mean.step.is_right_continuous for mean in plan.varying.values()}
        self._is_mixed = len(sides) > 1
        ends = [span.lower] * (False in sides) + [span.upper] * (True in sides)
        self._ends = np.array([[end for end in ends if np.isfinite(end)]])

    def _at_ends_of_intervals(self, process: Process, intervals: Intervals) -> Array:
        assert self._monotone
        u, formula = self._monotone
        names = process.names(intervals.points, intervals.means)
        if "u" in formula.variables:
            at = evaluate(u, names)
            sizes = np.maximum(*(np.abs(evaluate(formula, names | {"u": end})) for end in (at[:, :-1], at[:, 1:])))
        else:
            sizes = np.abs(evaluate(formula, names))
        return np.asarray(np.where(intervals.is_proper, sizes, 0.0).max(axis=1))

    def _within_intervals(self, process: Process, intervals: Intervals) -> list[Array]:
        """From four nodes on each interval. One that may hold a higher peak is searched adaptively."""
        t, covered, found = nodes_on(intervals, _RULE.nodes), self._edges.covered(intervals), []
        (d,) = process.combine(t, intervals.means, cancel=False)
        for weighting in self._weightings:
            values = weighted(d, weighting.at(t, process.samples))
            tops, is_far = np.abs(values).max(axis=0), np.abs(t[1]) > FAR
            best = np.where(covered & ~is_far & np.isfinite(tops), tops, 0.0).max(axis=1)
            bend = _SAFETY * np.abs(np.tensordot(_RULE.to_gaps.T, values, 1)).max(axis=0)
            is_monotone = (bend <= np.abs(values[-1] - values[0])) & ~is_far & np.isfinite(tops)
            doubtful = covered & ~is_monotone & ~(tops + bend <= best[:, None])
            best = np.where(covered & ~doubtful, tops, 0.0).max(axis=1)
            if doubtful.any():
                integrand, panels = (
                    Integrand(process, weighting, intervals.means_at),
                    self._edges.panels(intervals, doubtful),
                )
                best = np.maximum(best, integrand.norm(panels, gauss_rule(8), best, self._effort))
            found.append(best)
        return found

    def _tied_points(self, intervals: Intervals) -> tuple[Array, Array]:
        """The samples that have tied jumps within the range, and for each of them the places, padded with NaN."""
        points = intervals.points[:, 1:]
        tied = ~intervals.is_proper & (points > self._edges.t[0]) & (points < self._edges.t[-1])
        rows = np.flatnonzero(tied.any(axis=1))
        return rows, np.sort(np.where(tied[rows], points[rows], np.nan), axis=1)[:, : tied.sum(axis=1).max()]

    def __call__(self, process: Process) -> Array:
        result = np.zeros((len(self._weightings), len(process)))
        edges = self._edges.t[[0, -1]] if self._monotone else self._edges.t
        for rows in parts(len(process), (self._sweep.size + len(edges)) * (1 if self._monotone else 2)):
            some, best = process.take(rows), result[:, rows]
            for intervals in self._sweep.intervals(some.samples, edges):
                found = (self._at_ends_of_intervals if self._monotone else self._within_intervals)(some, intervals)
                np.maximum(best, np.where(intervals.undefined, np.nan, found), out=best)
                if self._is_mixed and len((ties := self._tied_points(intervals))[0]):
                    tied, t = ties
                    at_ties = [largest_at(some.take(tied), each, t) for each in self._weightings]
                    best[:, tied] = np.maximum(best[:, tied], at_ties)
        if self._ends.size:
            result = np.maximum(result, [largest_at(process, each, self._ends) for each in self._weightings])
        return result


class SupremumAtFewJumps:
    """For a D without a weight that is linear in the mean with the most jumps, whose heights are equal.

    Between the jumps of the other means D is then monotone, so only these need be visited.
    """

    def __init__(self, plan: Plan, weighting: Weighting) -> None:
        means, (formula,) = plan.varying, plan.formulas
        most = max(means, key=lambda name: means[name].jumps.tuples.size)
        self._groups = [jumps for _, jumps in same_jumps({name: each for name, each in means.items() if name != most})]
        self._size = 2 + sum(jumps.tuples.size for jumps in self._groups)
        is_mixed = len({mean.step.is_right_continuous for mean in means.values()}) > 1
        self._sides = np.array([LEFT, RIGHT, AT][: 2 + is_mixed])
        self._ends = np.clip([weighting.range.lower, weighting.range.upper], -HUGE, HUGE)
        applies = weighting.discrepancy.weight is None and "t" not in formula.variables and self._size <= HELD_VALUES
        applies = applies and means[most].height == ONE and linear(formula, most) is not None
        self.work = plan.work(len(self._sides) * self._size) if applies else np.inf

    def __call__(self, process: Process) -> Array:
        result, (lower, upper) = np.empty((1, len(process))), self._ends
        for rows in parts(len(process), self._size):
            some = process.take(rows)
            places = [block.places for jumps in self._groups for block in jumps.blocks(some.samples)]
            t = np.hstack([*places, np.tile(self._ends, (len(some), 1))]).clip(lower, upper)
            t, side = t.repeat(len(self._sides), axis=1), np.tile(self._sides, t.shape[1])
            side = np.where(((t == lower) & (side == LEFT)) | ((t == upper) & (side == RIGHT)), AT, side)
            result[0, rows] = np.abs(some.at(t, side)[0]).max(axis=1)
        return result
