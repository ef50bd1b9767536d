"""The integral of a D that is a sum of terms A·b(t), where A is constant between two jumps, from tabulated integrals.

On an interval, ∫ D² w dt is the sum of Aᵣ Aₛ ΔWᵣₛ over pairs of terms, where Wᵣₛ is an antiderivative of bᵣ bₛ w.
These are the same for all samples, so each jump costs only a look-up. It serves for simulations, to about six digits.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from labe.formula.algebra import product, total
from labe.formula.separation import NotSeparable, sum_of_products
from labe.formula.tree import Expression, Number
from labe.gof.discrepancy.definition import SQUARE, law_names, needs_shape
from labe.gof.discrepancy.statistic.adaptive import FADED
from labe.gof.discrepancy.statistic.intervals import Sweep
from labe.gof.discrepancy.statistic.plan import Plan, Process
from labe.gof.discrepancy.statistic.samples import evaluate, parts
from labe.gof.discrepancy.statistic.ties import keeping_ties
from labe.gof.discrepancy.statistic.weighting import Weighting, weighted
from labe.numerics import Array
from labe.numerics.adaptive import gauss_rule
from labe.numerics.floats import HUGE, SUM_ROUNDING

_STEP = 1 / 64
"""The width of a cell in the coordinate of the range. W is a parabola on each, which is right to about 1e-7."""
_RULE = gauss_rule(6)
_TO_FIRST_HALF = _RULE.to_series @ np.array([1, -1 / 2, 0, 1 / 8, 0, -1 / 16])
"""From values at the nodes, the integral of their interpolant from −1 to 0."""
_ACCURACY = 1e-6
"""A table is not used if the misfit of the rule, which far exceeds its error, is above this share of the integral."""
_MOST_TABLES = 21


class _Table(NamedTuple):
    parabolas: Array
    """(power, cell), in the place within the cell from 0 to 1."""
    diverges: Array
    """Whether the integral does at the lower and the upper end, where only a term that is 0 may then use it."""


class _Grid:
    """Cells of equal width over all the pieces of a range, and the gap between them."""

    def __init__(self, weighting: Weighting) -> None:
        self.range, pieces = weighting.range, weighting.range.pieces
        self._start, self._stop = pieces[0][0] + 2 * _STEP, pieces[-1][-1] - 2 * _STEP
        self.count = int(np.ceil((self._stop - self._start) / _STEP))
        self.step = (self._stop - self._start) / self.count
        self.v = self._start + self.step * (np.arange(self.count)[:, None] + (_RULE.nodes + 1) / 2)
        self.ends = self.range.place(np.array([self._start, self._stop]))[0]

    def locate(self, t: Array) -> tuple[Array, Array]:
        v = self.range.coordinate(t)
        if len(self.range.pieces) > 1:  # t = 0 lies between the pieces
            v[np.isnan(v)] = 0.0
        place = ((v - self._start) / self.step).clip(0, self.count - 1e-9)
        cell = place.astype(np.intp)
        return cell, place - cell


@lru_cache(maxsize=256)
def _table(factor: Expression, weighting: Weighting) -> _Table | None:
    """Of an antiderivative of factor · w; None if that is not smooth and finite."""
    grid, names = _Grid(weighting), law_names(weighting.family, weighting.gamma)
    t, slope = grid.range.place(grid.v)
    values = weighted(evaluate(factor, names | {"t": t}), weighting.discrepancy.weight_at(t, names)) * slope
    sizes, central = np.abs(values) @ _RULE.weights, np.abs(t[:, 0]) < 1 / FADED
    if not (np.isfinite(sizes.sum()) and _RULE.misfit(values[central]).sum() <= _ACCURACY * sizes[central].sum()):
        return None
    whole, first_half = values @ _RULE.weights * grid.step / 2, values @ _TO_FIRST_HALF * grid.step / 2
    # W is 0 at |t| = 1 or nearest to it, so that a large integral toward an end takes no digits from the rest.
    zero = int(np.abs(np.log(np.abs(t[:, 0]))).argmin())
    before = np.concatenate([-np.cumsum(whole[:zero][::-1])[::-1], [0], np.cumsum(whole[zero:-1])])
    diverges = sizes[[0, -1]] > FADED * _STEP * sizes[central].sum()
    if len(grid.range.pieces) > 1 and sizes[np.abs(grid.v[:, 0]) < 2].sum() > FADED * sizes[central].sum():
        return None  # it diverges at t = 0
    return _Table(np.array([before, 4 * first_half - whole, 2 * whole - 4 * first_half]), diverges)


def _increments(parabolas: Array, cell: Array, place: Array) -> Array:
    """Of W (sample, interval) between the points. Horner's rule is done in place, which halves its time."""
    values = parabolas[2].take(cell, mode="clip")
    for coefficients in parabolas[1::-1]:
        values *= place
        values += coefficients.take(cell, mode="clip")
    return np.asarray(values[:, 1:] - values[:, :-1])


def _terms(plan: Plan, is_square: bool) -> dict[Expression, Expression]:
    """The integrand without its weight as a sum: for each factor in t, its coefficient in the means."""
    found: dict[Expression, list[Expression]] = defaultdict(list)
    for formula in plan.formulas:
        terms = sum_of_products(keeping_ties(formula, with_t=False), plan.means.keys()).items()
        if is_square:
            for (b, first), (c, second) in combinations_with_replacement(terms, 2):
                found[b * c].append(first ** Number(2.0) if b == c else product([Number(2.0), first, second]))
        else:
            for b, coefficient in terms:
                found[b].append(coefficient)
    return {factor: total(coefficients) for factor, coefficients in found.items()}


class TabulatedIntegral:
    def __init__(self, plan: Plan, weightings: Sequence[Weighting], estimates_shape: bool) -> None:
        self._sweep, self._weightings, first = Sweep(plan.varying), weightings, weightings[0]
        try:
            self._terms = _terms(plan, first.discrepancy.norm == SQUARE)
        except NotSeparable:
            self._terms = {}
        in_t = [*self._terms, *first.discrepancy.weight_trees]
        self.applies = (
            0 < len(self._terms) <= _MOST_TABLES
            and not (estimates_shape and any(map(needs_shape, in_t)))
            and all(_table(factor, weighting) for factor in self._terms for weighting in weightings)
        )

    def __call__(self, process: Process) -> Array:
        """The integrals (γ, sample). NaN where terms cancel to rounding error, or where a value is not finite."""
        grid, result = _Grid(self._weightings[0]), np.zeros((len(self._weightings), len(process)))
        tables: dict[Expression, list[Any]] = {b: [_table(b, each) for each in self._weightings] for b in self._terms}
        largest = np.zeros(result.shape)
        for rows in parts(len(process), self._sweep.size):
            some = process.take(rows)
            for intervals in self._sweep.intervals(some.samples, grid.ends):
                (cell, place), names = grid.locate(intervals.points), some.names(intervals.points, intervals.means)
                result[:, rows][:, intervals.undefined] = np.nan
                for factor, coefficient in self._terms.items():
                    values = np.broadcast_to(evaluate(coefficient, names), (len(some), cell.shape[1] - 1))
                    for k, (parabolas, diverges) in enumerate(tables[factor]):
                        part = np.einsum("ij,ij->i", values, _increments(parabolas, cell, place))
                        result[k, rows] += part
                        largest[k, rows] += np.abs(part)
                        if diverges.any():
                            at_ends = (values[:, [0, -1]] != 0) & np.isin(intervals.points[:, [0, -1]], grid.ends)
                            largest[k, rows] += HUGE * (at_ends & diverges).any(axis=1)
        return np.where(SUM_ROUNDING * largest < FADED * np.abs(result), result, np.nan)
