"""A discrepancy, rewritten by the structure of its kernels in means that are fast to compute at a sample size n."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, permutations
from typing import Any

import numpy as np

from labe.formula import functions
from labe.formula.algebra import linear, magnitude, product, total
from labe.formula.breakpoints import is_smooth
from labe.formula.kernel import Kernel, multiplied_out
from labe.formula.separation import NotSeparable, Step, number_of, separate
from labe.formula.structure import U, independent_groups, observations_in
from labe.formula.tree import ZERO, Call, Expression, Number, Variable, call
from labe.gof.discrepancy.definition import needs_shape
from labe.gof.discrepancy.statistic.interpolation import InterpolatedMean
from labe.gof.discrepancy.statistic.means import AT, DistanceMean, Mean, Side, SummedMean
from labe.gof.discrepancy.statistic.samples import Samples, evaluate
from labe.gof.discrepancy.statistic.steps import StepMean
from labe.gof.discrepancy.statistic.ties import keeping_ties
from labe.gof.discrepancy.statistic.tuples import exchangeable_groups
from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING

WHOLE_LINE = (-math.inf, math.inf)
_NO_T = np.zeros((1, 1))
_MOST_MERGED = 4
"""The highest degree at which a U-statistic is put together from V-statistics, of which it takes 15."""
_SMALL_SAMPLE = 250
"""Up to this n, the moments of all pairs serve a shared rule in t faster than a pass over the sample at each t."""
_LITTLE_WORK = 500
"""For a mean without t that takes no more work than this, no faster way is sought."""
_CANCELLED = 10 * FORMULA_ROUNDING
"""D is 0 below this share of its terms, lest a singular weight magnify their rounding."""


@dataclass(frozen=True)
class Plan:
    """Formulas in t and in variables that stand for means."""

    formulas: tuple[Expression, ...]
    means: dict[str, Mean]

    @cached_property
    def varying(self) -> dict[str, Any]:
        """The means that depend on t."""
        return {name: mean for name, mean in self.means.items() if "t" in mean.kernel.variables}

    def work(self, points: int) -> float:
        return sum(mean.work(points) for mean in self.means.values())


class Process:
    """The formulas of a plan on some samples, as functions of t."""

    def __init__(self, plan: Plan, samples: Samples, constants: dict[str, Array] | None = None) -> None:
        self.plan, self.samples = plan, samples
        if constants is None:
            fixed = {name: mean for name, mean in plan.means.items() if name not in plan.varying}
            constants = {name: self._shared(mean, _NO_T) for name, mean in fixed.items()}
        self._constants = constants

    def _shared(self, mean: Mean, t: Array) -> Any:
        return self.samples.once((mean, "values"), mean.kernel, lambda: mean.at(self.samples, t, AT))

    def __len__(self) -> int:
        return len(self.samples)

    def take(self, rows: Array | slice) -> "Process":
        return Process(self.plan, self.samples.take(rows), {name: each[rows] for name, each in self._constants.items()})

    def without_data(self) -> "Process":
        """It can still `combine` means, and is cheap to take rows of."""
        return Process(self.plan, replace(self.samples, x=self.samples.x[:, :0]), self._constants)

    def means(self, t: Array, side: Side) -> dict[str, Array]:
        """The means that depend on t, at t (sample or 1, point)."""
        return {name: mean.at(self.samples, t, side) for name, mean in self.plan.varying.items()}

    def names(self, t: Array, means: dict[str, Array]) -> dict[str, Any]:
        return self.samples.names(2) | self._constants | means | {"t": t}

    def combine(self, t: Array, means: dict[str, Array], side: Side = None, cancel: bool = True) -> list[Array]:
        """Each formula from the means, as an array that broadcasts to (sample, point).

        With `cancel`, a value that is only the rounding error of its terms becomes 0.
        """
        names, results = self.names(t, means), []
        for formula in self.plan.formulas:
            values = evaluate(keeping_ties(formula, with_t=side is not None), names)
            results.append(
                np.where(np.abs(values) < _CANCELLED * magnitude(formula, names), 0.0, values) if cancel else values
            )
        return results

    def at(self, t: Array, side: Side = AT) -> list[Array]:
        return self.combine(t, self.means(t, side), side)

    def at_observations(self) -> list[Array]:
        """With each observation as t. The means are shared with other tests."""
        t = self.samples.x
        return self.combine(t, {name: self._shared(mean, t) for name, mean in self.plan.varying.items()}, AT)


@dataclass(frozen=True)
class _IteratedMean(Mean):
    """A V-statistic without t, as the average over one observation of the mean over the others.

    That observation takes the role of t in the `plan`, so that a kernel such as sign(x + y) needs only a sort.
    """

    plan: Plan = field(compare=False)

    def work(self, points: int) -> float:
        return self.plan.work(self.n)

    def at(self, samples: Samples, t: Array, side: Side) -> Array:
        (values,) = Process(self.plan, samples).at_observations()
        return np.asarray(np.broadcast_to(values, samples.x.shape).mean(axis=1, keepdims=True))


def _common_line(arguments: Sequence[Expression]) -> tuple[Expression, float, list[Expression]] | None:
    """(a, b, observations), if the arguments are a + b·x for single observations x and the same numbers a and b."""
    observed = [observations_in(argument) for argument in arguments]
    if any(len(names) != 1 for names in observed):
        return None
    lines = [linear(argument, names[0]) for argument, names in zip(arguments, observed)]
    numbers = {line and (number_of(line[0]), number_of(line[1])) for line in lines}
    match [*numbers]:
        case [(float(intercept), float(slope))] if slope:
            return Number(intercept), slope, [Variable(names[0]) for names in observed]
    return None


def _in_order_statistics(tree: Expression) -> Expression:
    """With |x − y| as max(x, y) − min(x, y), and min(2x, 2y) as 2·min(x, y): forms that a sorted sample simplifies."""
    if not isinstance(tree, Call):
        return tree
    if (order := functions.as_order_statistic(tree)) and (line := _common_line(order[1])):
        rank = order[0] if line[1] > 0 else len(order[1]) + 1 - order[0]
        return line[0] + Number(line[1]) * functions.order_statistic(rank, line[2])
    terms = multiplied_out(tree.arguments[0]) if tree.function is np.abs else []
    if len(terms) == 2 and (line := _common_line([terms[0], -terms[1]])):
        return Number(abs(line[1])) * (call(np.maximum, *line[2]) - call(np.minimum, *line[2]))
    return tree.map(_in_order_statistics)


def _by_addition_theorem(kernel: Expression) -> Expression | None:
    """The sine or cosine of a sum of independent parts, as a sum of products."""
    if not (isinstance(kernel, Call) and kernel.function in (np.sin, np.cos)):
        return None
    terms = multiplied_out(kernel.arguments[0])
    if len(groups := independent_groups(terms)) < 2:
        return None
    a, b = total(groups[0]), total(term for term in terms if term not in groups[0])
    if kernel.function is np.cos:
        return call(np.cos, a) * call(np.cos, b) - call(np.sin, a) * call(np.sin, b)
    return call(np.sin, a) * call(np.cos, b) + call(np.cos, a) * call(np.sin, b)


def _rate_of_distance(kernel: Expression) -> Expression | None:
    """The rate, if the kernel is exp(rate · |x − y|)."""
    if not (isinstance(kernel, Call) and kernel.function is np.exp):
        return None
    distances = (call(np.maximum, *pair) - call(np.minimum, *pair) for pair in permutations(map(Variable, "xy")))
    line = linear(kernel.arguments[0].substitute(dict.fromkeys(distances, U)), "u")
    return line[1] if line and line[0] == ZERO and not observations_in(line[1]) else None


def _partitions(names: Sequence[str]) -> Iterator[list[tuple[str, ...]]]:
    if not names:
        yield []
        return
    for count in range(len(names)):
        for others in combinations(names[1:], count):
            for rest in _partitions([name for name in names[1:] if name not in others]):
                yield [(names[0], *others), *rest]


class Planner:
    """Rewrites means, and names those that are left to compute.

    `points` is the number of values of t to expect. If they are known in advance (`at_points`), the jumps need not be
    located in t.
    """

    def __init__(self, n: int, ends: tuple[float, float], points: int, at_points: bool) -> None:
        self.n, self.ends, self.points, self.at_points = n, ends, points, at_points
        self._names: dict[Mean, Variable] = {}

    def plan(self, formulas: Sequence[Expression]) -> Plan:
        used = frozenset().union(*(formula.variables for formula in formulas))
        return Plan(tuple(formulas), {name.name: mean for mean, name in self._names.items() if name.name in used})

    def named(self, mean: Mean) -> Expression:
        return self._names.setdefault(mean, Variable(f"part {len(self._names)}"))

    def mean(self, kernel: Expression, distinct: bool) -> Expression:
        """An expression for the mean of the kernel."""
        terms = Kernel.of(_in_order_statistics(kernel)).terms
        return total(constant * self._term(each, distinct and each.degree > 1) for constant, each in terms)

    def _term(self, kernel: Kernel, distinct: bool) -> Expression:
        if not kernel.degree:
            return kernel.expression
        return min(self._ways(kernel, distinct), key=lambda way: self.plan([way]).work(self.points))

    def _ways(self, kernel: Kernel, distinct: bool) -> Iterator[Expression]:
        expression, has_t = kernel.expression, "t" in kernel.variables
        if not distinct and len(kernel.factors) > 1:
            yield product(self.mean(factor.expression, False) for factor in kernel.factors)
            return
        if expanded := _by_addition_theorem(expression):
            yield self.mean(expanded, distinct)
            return
        separated = self._separated(expression, distinct) if has_t else None
        yield (plain := separated or self.named(self._summed(kernel, distinct)))
        if not has_t and self.plan([plain]).work(self.points) <= _LITTLE_WORK:
            return
        if (rate := _rate_of_distance(expression)) and (self.at_points or not has_t or self.n > _SMALL_SAMPLE):
            yield self.named(DistanceMean(expression, self.n, distinct, rate))
        iterated = [] if has_t else [*self._iterated(kernel)]
        v_is_faster = self.at_points if separated else iterated or len(kernel.factors) > 1
        if not distinct:
            yield from map(self.named, iterated)
        elif v_is_faster and kernel.degree <= _MOST_MERGED:
            yield self._from_v_statistics(kernel)

    def _summed(self, kernel: Kernel, distinct: bool) -> Mean:
        reduction = kernel.reduction if "t" in kernel.variables else None
        if reduction and is_smooth(reduction.outer) and not needs_shape(reduction.outer):
            return InterpolatedMean(kernel.expression, self.n, distinct, reduction)
        return SummedMean(kernel.expression, self.n, distinct)

    def _separated(self, kernel: Expression, distinct: bool) -> Expression | None:
        try:
            terms = separate(kernel, self.ends, any_point=self.at_points)
        except NotSeparable:
            return None
        return total(factor * self._step(height, step, distinct) for height, factor, step in terms)

    def _step(self, height: Expression, step: Step | None, distinct: bool) -> Expression:
        if step is None:
            return self.mean(height, distinct)
        indicator = call(functions.step, step.point - step.root)  # up to its sign and its value at the jump
        return self.named(StepMean(height * indicator, self.n, distinct, height, step))

    def _iterated(self, kernel: Kernel) -> Iterator[Mean]:
        """With each observation in turn as t, if the kernel then separates."""
        for name, *_ in exchangeable_groups(kernel.expression) if kernel.degree > 1 else ():
            inner = Planner(self.n, WHOLE_LINE, self.n, at_points=True)
            if formula := inner._separated(kernel.expression.rename({name: "t"}), False):
                yield _IteratedMean(kernel.expression, self.n, False, inner.plan([formula]))

    def _from_v_statistics(self, kernel: Kernel) -> Expression:
        """The U-statistic by inclusion and exclusion of equal indices (Möbius inversion over set partitions)."""
        terms = []
        for partition in _partitions(kernel.observations):
            moebius = math.prod((-1) ** (len(part) - 1) * math.factorial(len(part) - 1) for part in partition)
            merged = kernel.expression.rename({name: part[0] for part in partition for name in part})
            share = moebius * self.n ** len(partition) / math.perm(self.n, kernel.degree)
            terms.append(Number(share) * self.mean(merged, False))
        return total(terms)
