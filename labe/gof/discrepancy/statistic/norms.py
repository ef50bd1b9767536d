"""The statistic of a discrepancy: the formula as it is written, on the standardised sample.

The method follows from the formula and from n. It is chosen once, and then run on batches of samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from labe.errors import LabeError
from labe.formula.breakpoints import kink_arguments
from labe.formula.functions import step
from labe.formula.tree import Variable
from labe.gof.discrepancy.definition import EMPIRICAL, Discrepancy
from labe.gof.discrepancy.statistic.adaptive import USUAL_NODES, AdaptiveNorm, moving_breakpoints
from labe.gof.discrepancy.statistic.antiderivatives import TabulatedIntegral
from labe.gof.discrepancy.statistic.intervals import Sweep
from labe.gof.discrepancy.statistic.means import SummedMean
from labe.gof.discrepancy.statistic.piecewise import PiecewiseIntegral
from labe.gof.discrepancy.statistic.plan import Plan, Planner, Process
from labe.gof.discrepancy.statistic.samples import Progress, Samples
from labe.gof.discrepancy.statistic.shared_rule import SharedRule
from labe.gof.discrepancy.statistic.steps import StepMean
from labe.gof.discrepancy.statistic.supremum import SupremumAtFewJumps, SweptSupremum
from labe.gof.discrepancy.statistic.ties import tie_tolerances, with_exact_zeros
from labe.gof.discrepancy.statistic.weighting import OBSERVED, SIMULATED, Effort, Weighting
from labe.model.families.named import Family
from labe.model.statistic import Pilot, refuse_long_run
from labe.numerics import Array

Method = Literal["fastest", "adaptive", "direct"]
"""`adaptive` takes any norm over t by adaptive quadrature. `direct` also sums each kernel as it is written."""

_ZERO_AT_POLE = 1e-9
"""A supremum is infinite unless D is this small at each pole of the weight."""
_PILOT_VALUES = 300
"""A pilot has about this many observations, within these bounds on its number of samples."""
_FEWEST_PILOTS, _MOST_PILOTS = 4, 12


def _plan(discrepancy: Discrepancy, family: Family, n: int, method: Method, points: int | None = None) -> Plan:
    """`points` is the number of values of t, if D is wanted only at some that are given."""
    distinct = discrepancy.distinct
    if distinct and n < discrepancy.degree:
        raise LabeError(
            f"with distinct: true, a mean over {discrepancy.degree} observations needs a sample of at least "
            f"{discrepancy.degree}, but n is {n}. Leave out distinct to allow repeated observations"
        )
    planner = Planner(n, discrepancy.ends_under(family), points or USUAL_NODES, at_points=points is not None)
    means = {
        Variable(slot): planner.named(SummedMean(kernel.expression, n, distinct))
        if method == "direct"
        else planner.mean(kernel.expression, distinct)
        for slot, kernel in zip(discrepancy.slots, discrepancy.kernels)
    }
    return planner.plan([outer.substitute(means) for outer in discrepancy.outers])


def _samples(z: Array, shape: Array | None, statistics: Sequence["DiscrepancyStatistic"]) -> Samples:
    """Prepared as far as these statistics need: sorted for means over tuples, and with exact zeros for jumps."""
    x, first = z[:, :, 0], statistics[0]
    if has_jumps := any(each.has_jumps for each in statistics):
        x = with_exact_zeros(x)
    if has_jumps or any(each.discrepancy.degree > 1 for each in statistics):
        x = np.sort(x, axis=1)
    return Samples(x, shape, first.family, first.gamma, first.progress, tie_tolerances(x) if has_jumps else None)


def discrepancy_on_grid(
    discrepancy: Discrepancy, family: Family, gamma: float, z: Array, shape: Array | None, t: Array
) -> Array:
    """D (formula, sample, t) on standardised samples z (sample, n, 1), at the same values of t for all."""
    samples = _samples(z, shape, [DiscrepancyStatistic(discrepancy, family, gamma)])
    with np.errstate(all="ignore"):
        values = Process(_plan(discrepancy, family, samples.n, "fastest", len(t)), samples).at(t[None])
    return np.array([np.broadcast_to(each, (len(z), len(t))) for each in values])


class _Norms:
    """Statistics that differ only in the γ of their weight, on samples of size n."""

    def __init__(
        self, statistics: Sequence["DiscrepancyStatistic"], n: int, estimates_shape: bool, effort: Effort
    ) -> None:
        self._first, self._n, self._estimates_shape, self._effort = statistics[0], n, estimates_shape, effort
        self._plan, self._weightings = self._first.plan(n), [each.weighting for each in statistics]
        self._discrepancy = self._first.discrepancy
        self._methods: list[Callable[[Process], Array]] = []
        """Each gives the norms (γ, sample), with NaN for the samples that it leaves to the next."""

    @cached_property
    def _adaptive(self) -> list[AdaptiveNorm]:
        return [
            AdaptiveNorm(self._plan, each, self._n, self._estimates_shape, self._effort) for each in self._weightings
        ]

    @cached_property
    def _form(self) -> Literal["no t", "empirical", "steps", "smooth", "general"]:
        if not self._discrepancy.holds("t"):
            return "no t"
        if self._discrepancy.weight == EMPIRICAL:
            return "empirical"
        are_steps = {isinstance(mean, StepMean) for mean in self._plan.varying.values()}
        has_other_breaks = moving_breakpoints(self._plan, self._weightings[0], self._estimates_shape)
        if self._first.method != "fastest" or has_other_breaks or len(are_steps) > 1:
            return "general"
        return "steps" if True in are_steps else "smooth"

    @cached_property
    def _few_jumps(self) -> SupremumAtFewJumps | None:
        """That method, where it applies and is the faster."""
        found = SupremumAtFewJumps(self._plan, self._weightings[0]) if self._weightings[0].is_supremum else None
        return found if found and found.work < Sweep(self._plan.varying).work else None

    def work(self) -> float:
        match self._form:
            case "no t" | "empirical":
                return self._plan.work(self._n)
            case "steps":
                constants = sum(
                    mean.work(1) for name, mean in self._plan.means.items() if name not in self._plan.varying
                )
                return constants + (self._few_jumps or Sweep(self._plan.varying)).work
        return self._adaptive[0].work

    def prepare(self, pilot: Samples | None) -> None:
        """Chooses the methods for the norm over t. The faster ones of simulations need a pilot."""
        plan, weightings, process = self._plan, self._weightings, None
        if self._form in ("no t", "empirical"):
            return
        if self._form == "steps" and weightings[0].is_supremum:
            self._methods = [self._few_jumps or SweptSupremum(plan, weightings, self._effort)]
            return
        if pilot is not None and self._form != "general":
            count = int(np.clip(_PILOT_VALUES // self._n, _FEWEST_PILOTS, _MOST_PILOTS))
            process = Process(plan, pilot.take(slice(count)).at_gamma(self._first.gamma))
        if self._form == "steps":
            tabulated = process and TabulatedIntegral(plan, weightings, self._estimates_shape)
            self._methods = [tabulated] if tabulated and tabulated.applies else []
            self._methods.append(PiecewiseIntegral(plan, weightings, self._effort, process))
        else:
            self._methods = [SharedRule(process, weightings)] if process else []
            self._methods.append(self._adaptively)

    def _adaptively(self, process: Process) -> Array:
        return np.array([norm(process) for norm in self._adaptive])

    def _over_observations(self, process: Process) -> Array:
        """The integral with respect to the sample's own distribution, over the range of t with its ends."""
        x, span = process.samples.x, self._weightings[0].range
        terms = np.broadcast_to(self._weightings[0].unweighted(process.at_observations()), x.shape)
        tied = process.samples.tolerance()
        inside = (x >= span.lower - tied * abs(span.lower)) & (x <= span.upper + tied * abs(span.upper))
        return np.asarray((terms if inside.all() else np.where(inside, terms, 0.0)).mean(axis=1))

    def _over_range(self, process: Process) -> Array:
        result = self._methods[0](process)
        for method in self._methods[1:]:
            if len(left := np.flatnonzero(np.isnan(result).any(axis=0))):
                result[:, left] = np.where(np.isnan(result[:, left]), method(process.take(left)), result[:, left])
        for values, weighting in zip(result, self._weightings):
            if weighting.is_supremum and len(weighting.poles[0]):
                t, sides = weighting.poles
                values[(np.abs(process.at(t[None], sides)[0]) > _ZERO_AT_POLE).any(axis=1)] = np.inf
        return result

    def __call__(self, samples: Samples) -> Array:
        """An array that broadcasts to (γ, sample)."""
        process, discrepancy = Process(self._plan, samples.at_gamma(self._first.gamma)), self._discrepancy
        if self._form == "no t":
            d = process.at(np.zeros((1, 1)))
            values = (d[0] if discrepancy.signed else self._weightings[0].unweighted(d))[:, 0]
        else:
            values = self._over_observations(process) if self._form == "empirical" else self._over_range(process)
        is_square = not discrepancy.signed and not self._weightings[0].is_supremum
        return np.asarray(values * self._n ** (1 if is_square else 0.5))


class _Combined:
    """Several statistics on simulated samples of size n. They share the sorting, and the means they have in common."""

    def __init__(self, statistics: Sequence["DiscrepancyStatistic"], n: int, pilot: Pilot) -> None:
        self._statistics, alike = statistics, list[list[int]]()
        for row, statistic in enumerate(statistics):
            rows = next((rows for rows in alike if statistics[rows[0]].differs_only_in_weight(statistic)), None)
            if rows is None:
                alike.append([row])
            else:
                rows.append(row)
        has_t = any(each.discrepancy.holds("t") for each in statistics)
        z, shape = pilot(_MOST_PILOTS) if has_t else (np.empty(0), None)
        self._groups = [
            (rows, _Norms([statistics[k] for k in rows], n, shape is not None, SIMULATED)) for rows in alike
        ]
        samples = _samples(z, shape, statistics) if len(z) else None
        with np.errstate(all="ignore"):
            for _, norms in self._groups:
                norms.prepare(samples)

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        samples, values = _samples(z, shape, self._statistics), np.empty((len(self._statistics), len(z)))
        with np.errstate(all="ignore"):
            for rows, norms in self._groups:
                values[rows] = norms(samples)
        return values


@dataclass
class DiscrepancyStatistic:
    """Called on a batch, it computes each sample as an observed one. `combine` gives the form for simulations."""

    discrepancy: Discrepancy
    family: Family
    gamma: float
    progress: Progress | None = None
    method: Method = "fastest"
    _plans: dict[tuple[int, Method], Plan] = field(default_factory=dict, init=False, repr=False, compare=False)
    _work: dict[tuple[int, Method], float] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def weighting(self) -> Weighting:
        return Weighting(self.discrepancy, self.family, self.gamma)

    @cached_property
    def has_jumps(self) -> bool:
        """Whether a kernel has jumps, or has kinks that t runs over."""
        nodes = (node for kernel in self.discrepancy.kernels for node in kernel.expression.calls())
        return any(
            node.function in (step, np.sign) or (kink_arguments(node) and "t" in node.variables) for node in nodes
        )

    def plan(self, n: int) -> Plan:
        if (n, self.method) not in self._plans:
            points = n if self.discrepancy.weight == EMPIRICAL else None
            self._plans[n, self.method] = _plan(self.discrepancy, self.family, n, self.method, points)
        return self._plans[n, self.method]

    def differs_only_in_weight(self, other: "DiscrepancyStatistic") -> bool:
        same = (self.discrepancy, self.family, self.method) == (other.discrepancy, other.family, other.method)
        return same and (self.gamma == other.gamma or not self.discrepancy.holds("gamma"))

    def work(self, n: int) -> float:
        if (n, self.method) not in self._work:
            self._work[n, self.method] = _Norms([self], n, False, SIMULATED).work()
        return self._work[n, self.method]

    @classmethod
    def combine(cls, statistics: Sequence["DiscrepancyStatistic"], n: int, pilot: Pilot) -> _Combined:
        return _Combined(statistics, n, pilot)

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        norms = _Norms([self], z.shape[1], shape is not None, OBSERVED)
        refuse_long_run(norms.work(), z.shape[1], 1)
        with np.errstate(all="ignore"):
            norms.prepare(None)
            return norms(_samples(z, shape, [self])).reshape(-1)
