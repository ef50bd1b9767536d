"""The law of an expression in the observations, from the laws of its independent parts."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy import special

from labe.formula.algebra import solutions
from labe.formula.breakpoints import OBSERVATIONS, breakpoint_equations, is_smooth
from labe.formula.functions import order_statistic, step
from labe.formula.structure import OrderStatistics, U, V, observations_in
from labe.formula.tree import Expression, Names, Variable, call
from labe.gof.discrepancy.projection.budget import Budget
from labe.gof.discrepancy.projection.expectation import (
    FLOOR,
    Beyond,
    ConditionalExpectation,
    Expectation,
    Piecewise,
    Quadrature,
)
from labe.gof.discrepancy.projection.law import TOLERANCE, Law, needed_scale
from labe.gof.discrepancy.projection.parts import Unsupported, decompose, law_key
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.adaptive import gauss_rule
from labe.numerics.convergence import TooCostly
from labe.numerics.coordinates import Axis

_SAMPLE_SIZE = 128
_RULE, _MOST_PANELS = gauss_rule(12), 80
_SAME_POINT = 1e-11
"""Two candidates for a kink that are this close, relative to their size and the law's spread, differ by rounding."""
_FURTHEST = 1e8
"""A candidate more spreads than this from the median comes from dividing by what is 0 but for rounding."""
_MOST_CANDIDATES = 150

Tails = Callable[[Array], tuple[Array, Array]]
"""P(W ≤ w) and P(W > w), each with its own digits."""


def count_probabilities(logits: Sequence[Array]) -> Array:
    """P(exactly k of some independent events occur) for k = 0, 1, …, from the logits of their probabilities."""
    counts = np.zeros((len(logits) + 1, *np.shape(logits[0])))
    counts[0] = 1
    for z in logits:
        occurs = counts[:-1] * special.expit(z)
        counts *= special.expit(-z)
        counts[1:] += occurs
    return counts


def typical_sample(family: Family) -> dict[str, Array]:
    """A small, fixed Latin hypercube sample of all the observations, for rough sizes."""
    z = special.logit((np.arange(_SAMPLE_SIZE) + 0.5) / _SAMPLE_SIZE)
    strides = (1, 79, 37, 101, 23, 57, 115, 11)
    return {
        name: family.near_logit(z[(stride * np.arange(_SAMPLE_SIZE) + 17 * k) % _SAMPLE_SIZE] + 0.003 * (k + 1))
        for k, (name, stride) in enumerate(zip(OBSERVATIONS, strides))
    }


class PartLaws:
    """Under one null law. Each law is tabulated once, to an accuracy that serves every level of refinement."""

    def __init__(self, family: Family) -> None:
        self.family, self.sample = family, typical_sample(family)
        self._known: dict[object, Law] = {}

    def of(self, expression: Expression, names: Names, budget: Budget) -> Law:
        key = law_key(expression), names["gamma"] if "gamma" in expression.variables else None
        if key not in self._known:
            quadrature = Quadrature(_RULE, TOLERANCE, _MOST_PANELS, names, budget, np.zeros_like)
            self._known[key] = self._tabulate(expression, quadrature)
        return self._known[key]

    def _tabulate(self, expression: Expression, quadrature: Quadrature) -> Law:
        family, names = self.family, quadrature.names
        if isinstance(expression, Variable):
            axis = Axis(family.lower, family.upper, family.median, family.spread)
            return Law(family.logit, axis, np.array(family.kinks), continuous=True)

        def law_of(part: Expression) -> Law:
            return self.of(part, names, quadrature.budget)

        form = decompose(expression, observations_in(expression)[-1])
        if not isinstance(form, OrderStatistics):
            laws = {name: law_of(part) for name, part in form.parts.items()}
        elif form.function == U:
            parts = [*map(law_of, form.parts)]
            candidates = np.concatenate([law.breaks for law in parts])
            return self._law(expression, names, _order_statistic_tails(form.ranks[0], parts), candidates)
        else:
            laws = {U.name: law_of(order_statistic(form.ranks[0], form.parts))}
            if len(form.ranks) == 2:
                laws = {V.name: continuous_law(law_of(form.parts[0])), **laws}

        def probability(event: Expression) -> Expression:
            function = Piecewise(U).substitute({U: event})
            for name, law in laws.items():
                if isinstance(form, OrderStatistics) and name == V.name:
                    (low, high), count = form.ranks, len(form.parts)
                    beyond = Beyond(U.name, 1, high - low, count - low)
                    function = ConditionalExpectation(function, name, law, quadrature, beyond).function
                else:
                    function = Expectation(function, name, law, quadrature).function
            return function.expression

        difference = Variable("t") - form.function
        below, above = probability(call(step, difference)), probability(call(step, -difference))
        candidates = _special_values(form.function, laws, names)
        return self._law(
            expression, names, _smaller_tails(below, above, self._values(expression, names), names), candidates
        )

    def _values(self, expression: Expression, names: Names) -> Array:
        return np.asarray(expression.evaluate({**names, **self.sample}))

    def _law(self, expression: Expression, names: Names, tails: Tails, candidates: Array) -> Law:
        """The support ends at those candidates beyond which no probability lies."""
        if not np.isfinite(sample := self._values(expression, names)).all():
            raise TooCostly
        first, median, third = np.quantile(sample, [0.25, 0.5, 0.75])
        spread = third - first or 1.0
        candidates = _distinct_points(candidates[np.abs(candidates - median) < _FURTHEST * spread], spread)
        candidates = np.sort(candidates[np.argsort(np.abs(candidates - median))[:_MOST_CANDIDATES]])
        gaps = _SAME_POINT * (np.abs(candidates) + _SAME_POINT * spread)
        lower = candidates[tails(candidates - gaps)[0] == 0].max(initial=-np.inf)
        upper = candidates[tails(candidates + gaps)[1] == 0].min(initial=np.inf)

        def logit(w: Array) -> Array:
            below, above = tails(w)
            return np.asarray(np.log(below) - np.log(above))

        # With the centre at 0, floats can follow a pole of the density there.
        axis = Axis(lower, upper if upper > lower else np.inf, median * (abs(median) > 3 * spread), spread)
        return Law(logit, axis, candidates, continuous=is_smooth(expression))


def _distinct_points(points: Array, spread: float) -> Array:
    """Of each set of finite points that differ by rounding only, the one that takes the fewest digits to write."""
    points = np.unique(points[np.isfinite(points)] + 0.0)
    starts = np.flatnonzero(np.diff(points) > _SAME_POINT * (np.abs(points[1:]) + spread)) + 1
    return np.array([min(same.tolist(), key=lambda x: len(repr(x))) for same in np.split(points, starts) if len(same)])


def continuous_law(law: Law) -> Law:
    """The formulas for two order statistics allow no ties."""
    if len(law.atoms):
        raise Unsupported(
            "labe cannot compute the efficiency or limit law of a kernel in two order statistics whose arguments may "
            "be tied, as those of step or max(x1, 0) may. Apply such a function to the order statistics instead"
        )
    return law


def _order_statistic_tails(rank: int, laws: Sequence[Law]) -> Tails:
    """The `rank`-th smallest value is at most w if at least `rank` of the values are."""

    def tails(w: Array) -> tuple[Array, Array]:
        counts = count_probabilities([law.logit(w) for law in laws])
        return counts[rank:].sum(axis=0), counts[:rank].sum(axis=0)

    return tails


def _smaller_tails(below: Expression, above: Expression, sample: Array, names: Names) -> Tails:
    """From P(W ≤ t) and P(W ≥ t), which are complements except at an atom. Only the smaller one is computed."""
    median = np.median(sample)

    def tails(w: Array) -> tuple[Array, Array]:
        is_low, smaller = w < median, np.empty(w.shape)
        for chosen, probability in ((is_low, below), (~is_low, above)):
            rough = probability.evaluate({**names, "t": w[chosen], FLOOR.name: np.inf})  # without refinement
            smaller[chosen] = probability.evaluate({**names, "t": w[chosen], FLOOR.name: needed_scale(rough)})
        return np.where(is_low, smaller, 1 - smaller), np.where(is_low, 1 - smaller, smaller)

    return tails


def _special_values(function: Expression, laws: dict[str, Law], names: Names) -> Array:
    """Candidates for the kinks, atoms and ends of the law of a function of independent variables.

    They are its values where each variable is at a break or an end of its own law, or on a kink of the function.
    """
    special_points = [{*law.breaks, law.axis.lower, law.axis.upper, law.quartiles[1]} for law in laws.values()]
    grid = dict(zip(laws, np.array([*product(*special_points)]).T))
    for name in laws:
        equations = (each for each in breakpoint_equations([function]) if name in each.variables)
        roots = [
            root.evaluate({**names, **grid}) + 0 * grid[name]
            for each in equations
            for root in solutions(each, name) or ()
        ]
        moved = np.concatenate([grid[name], *roots])
        grid = {other: np.tile(values, 1 + len(roots)) for other, values in grid.items()} | {name: moved}
    return np.append(function.evaluate({**names, **grid}), 0.0)
