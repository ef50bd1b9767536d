"""A table's tests on one sample, with p-values from the limit law or from simulation."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from labe.engine.operator import Limit
from labe.errors import ConvergenceError, LabeError, located, unknown
from labe.gof.base import Procedure
from labe.gof.ecf.kind import ECF
from labe.inference.degeneracy import check_spread
from labe.inference.fitted_sample import Fitted, ddof_factor, fit_sample, tie_warnings
from labe.inference.p_values import simulated_p_value
from labe.inference.simulate import Progress, check_replicates, make_tasks, run_tasks, usable
from labe.model.estimators.null import Null
from labe.model.statistic import Statistic
from labe.model.weights import GAUSSIAN
from labe.numerics import Array
from labe.readers.config.gammas import Gammas, with_gammas
from labe.readers.datafile.sample import Sample
from labe.tables.layout import Setting, settings
from labe.tables.optima import maximin_gamma
from labe.tables.table import Table

P_VALUES = AUTO, LIMIT, SIMULATION = "auto", "limit", "simulation"
_LIMIT_FROM = 1000
"""From this n on, the study of sizes cannot tell the limit law from the exact one."""
_LEVEL = 0.05
_SETTLED_SIZE = 10_000
"""Past this n the law of a supremum moves by far less than the error of simulating it."""


class Outcome(NamedTuple):
    """One test on one sample. The fields are the JSON keys."""

    test: str
    weight: str | None
    gamma: float | None
    statistic: float | None
    p_value: float | None
    method: str
    replicates: int | None
    scaled_statistic: float | None
    """For the ECF test with the Gaussian weight, (γ/π)^(p/2) times the statistic: what R and pingouin report."""
    conclusion: str
    label: str


class SampleResult(NamedTuple):
    """A table's tests on one sample."""

    n: int
    dimension: int
    estimates: dict[str, Any]
    results: tuple[Outcome, ...]
    notes: tuple[str, ...]


def _null_for(table: Table, sample: Sample) -> Null:
    """The null hypothesis in the dimension of the data."""
    p = len(sample.columns)
    if p > 1 and not (table.null.multivariate and all(test.multivariate for test in table.tests)):
        raise LabeError(
            f"the tests of '{table.name}' are univariate, but the data has {p} numeric columns "
            f"({', '.join(sample.columns[:12])}); choose one with --column"
        )
    return replace(table.null, dimension=p)


def _is_bhep(test: Procedure) -> bool:
    """The one test for which other software has a γ and a scaling of its own."""
    return (test.kind, test.weight) == (ECF, GAUSSIAN)


def choose_gammas(table: Table, gamma: Gammas | None, n: int, p: int) -> tuple[Table, list[str]]:
    if isinstance(gamma, str) and gamma.lower() == "hz":
        tests = tuple(test for test in table.tests if _is_bhep(test))
        if not tests:
            raise LabeError(
                "the Henze–Zirkler gamma needs the ECF test with the gaussian weight, such as that of 'bhep'"
            )
        return replace(table, tests=tests).at_gammas((((2 * p + 1) * n / 4) ** (-2 / (p + 4)),))
    if gamma is not None:
        table, notes = with_gammas(table, gamma)
        if any(len(test.gammas) > 1 for test in table.tests):
            notes.append(
                "Warning: do not pick the smallest p-value over several gammas; it rejects too often. "
                "Fix gamma beforehand."
            )
        return table, notes
    chosen, notes = [], []
    for test in table.tests:
        if len(test.gammas) > 1:
            try:
                best = float(f"{maximin_gamma(table, test):.4g}")
            except LabeError as error:
                cause = f"{test.label.text} has no maximin gamma, so give one with --gamma. The cause: {error.cause}"
                raise type(error)(cause, error.where) from None
            low, high = min(test.gammas), max(test.gammas)
            place = f"in dimension {table.null.dimension}"
            if table.null.family.shape is not None:
                place = f"at the table's shape, {table.null.family.shape:g}"
            notes.append(
                f"{test.label.text}: using the table's maximin gamma, {best:g} "
                f"(over {low:g} to {high:g}, {place}). Set another with --gamma."
            )
            test = replace(test, gammas=(min(max(best, low), high),))
        chosen.append(test)
    return replace(table, tests=tuple(chosen)), notes


def default_replicates(n: int) -> int:
    return 9999 if n <= 250 else 1999


def limit_law(null: Null, setting: Setting, n: int, method: str) -> Limit | None:
    """The limit law, if it is to give the p-value. A law with many degrees of freedom needs a larger n."""
    if method == SIMULATION or (method == AUTO and n < _LIMIT_FROM):
        return None
    try:
        law = _limit_of(null, setting)
    except ConvergenceError:
        if method == LIMIT:
            raise
        return None
    if law and method == AUTO and n < law.degrees_of_freedom:
        return None
    return law


def _limit_of(null: Null, setting: Setting) -> Limit | None:
    test = setting.test
    with located(test.where):
        return test.kind.limit_law(null, test, math.nan if setting.gamma is None else setting.gamma)


def _simulation_is_its_limit(null: Null, setting: Setting) -> bool:
    """Whether the statistic has a limit law, as any with an efficiency does, which only simulation can reach."""
    if setting.test.has_spectrum or not setting.test.kind.has_efficiency:
        return False
    law = _limit_of(null, setting)
    return law is None or law.simulated


def _hypothesis(null: Null) -> str:
    family, estimated = null.family, null.estimator.parameters
    known = [name for name in family.parameters if name not in estimated]
    if not estimated and "shape" not in known:
        return f"the standard {family.name} law"
    values = {
        "location": "location 0",
        "scale": "unit covariance" if family.multivariate else "scale 1",
        "shape": f"shape {family.shape or 0:g}",
    }
    return f"the {family.name} law" + (f" with {' and '.join(values[name] for name in known)}" if known else "")


def _conclusion(fitted: Fitted, setting: Setting, p_value: float | None) -> str:
    name = setting.test.label.text + ("" if setting.gamma is None else f" (γ = {setting.gamma:.7g})")
    if p_value is None:
        ends = [end for end in (fitted.null.family.lower, fitted.null.family.upper) if (fitted.z == end).any()]
        cause = (
            f"a value of exactly {ends[0]:g} makes its statistic infinite" if ends else "its statistic is not finite"
        )
        return f"{name} is not defined for these data: {cause}."
    law = _hypothesis(fitted.null)
    if p_value <= _LEVEL:
        return f"{name} rejects {law} at the {_LEVEL:.0%} level."
    return f"{name} does not reject {law} at the {_LEVEL:.0%} level; this does not show that the law holds."


def _statistic_of(null: Null, setting: Setting) -> Statistic:
    """A test that is sound at the table's shape need not be at the data's."""
    try:
        return setting.test.statistic(null, setting.gamma)
    except LabeError as error:
        if not null.needs_bootstrap:
            raise
        raise type(error)(f"at the fitted shape, {null.family.shape:.6g}, {error.cause}", error.where) from None


def _observe(statistic: Statistic, fitted: Fitted, progress: Progress | None) -> float:
    """A statistic that can take long on one sample has an attribute `progress`."""
    watched: Any = copy(statistic) if hasattr(statistic, "progress") else statistic
    if watched is not statistic:
        watched.progress = progress
    with np.errstate(all="ignore"):
        return float(watched(fitted.z, fitted.shape)[0])


@dataclass
class _Run:
    """One test on its way to a p-value: by `law`, or among the simulated values of `reference`."""

    setting: Setting
    statistic: Statistic
    observed: float
    law: Limit | None
    reference: Array = field(default_factory=lambda: np.empty(0))

    def p_value(self, n: int) -> float:
        kind = self.setting.test.kind
        if self.law:
            spread = np.array([self.law.critical_value(0.5), self.law.critical_value(0.01)])
            check_spread(spread, self.statistic, self.setting, n)
            return self.law.survival(float(kind.extremity(np.array(self.observed))))
        check_spread(self.reference, self.statistic, self.setting, n)
        return simulated_p_value(kind, self.observed, self.reference)

    def outcome(self, fitted: Fitted) -> Outcome:
        (test, gamma), (_, n, p) = self.setting, fitted.z.shape
        defined = math.isfinite(self.observed)
        if not defined and p > 1:
            raise LabeError(f"{self.setting}: the statistic is out of the range of a float; choose another gamma")
        p_value = self.p_value(n) if defined else None
        scaled = self.observed * (gamma / math.pi) ** (p / 2) if defined and gamma and _is_bhep(test) else None
        return Outcome(
            test=test.kind.name,
            weight=test.weight_name,
            gamma=gamma,
            statistic=self.observed if defined else None,
            p_value=p_value,
            method=LIMIT if self.law else SIMULATION,
            replicates=None if self.law else len(self.reference),
            scaled_statistic=scaled,
            conclusion=_conclusion(fitted, self.setting, p_value),
            label=test.label.text,
        )


def _simulate(
    runs: list[_Run], null: Null, n: int, count: int, seed: int, ddof: int, progress: Progress | None
) -> list[str]:
    """Gives each run its reference, from samples of `null` that are refitted in turn. Returns notes."""
    size, notes = n, []
    if n > _SETTLED_SIZE and all(_simulation_is_its_limit(null, run.setting) for run in runs):
        size = _SETTLED_SIZE
        notes += [
            f"{run.setting.test.label.text} is simulated at n = {size:,}, where the law of its statistic has settled."
            for run in runs
        ]
    statistics, factor = [run.statistic for run in runs], ddof_factor(null, n, ddof)
    tasks = make_tasks(null, statistics, null.draw, size, count, (seed, 0), factor)
    for run, values in zip(runs, np.hstack(run_tasks(tasks, progress))):
        exists, more = usable(values, "the fitted law")
        run.reference = values[exists]
        notes += more
    return notes


def _method_notes(runs: list[_Run], null: Null, n: int, method: str) -> list[str]:
    notes = []
    for run in runs:
        label = run.setting.test.label.text
        if run.law and run.law.simulated:
            notes.append(f"{label}: {run.law.note}")
        if not run.law and method == LIMIT:
            notes.append(f"{label} has no limit law in closed form, so its p-value comes from simulation.")
    if n < _LIMIT_FROM and any(run.law for run in runs):
        better = "is closer" if null.needs_bootstrap else "is exact"
        notes.append(f"At n = {n} the limit law is an approximation; simulation {better}.")
    if null.needs_bootstrap:
        bootstrap = "" if all(run.law for run in runs) else ": a parametric bootstrap, refitted on each sample"
        notes.append(f"The p-values are taken at the fitted shape, {null.family.shape:.6g}{bootstrap}.")
    return notes


def run_tests(
    table: Table,
    sample: Sample,
    gamma: Gammas | None = None,
    method: str = AUTO,
    ddof: int = 0,
    seed: int = 0,
    replicates: int | None = None,
    progress: Progress | None = None,
) -> SampleResult:
    if method not in P_VALUES:
        raise LabeError(unknown("p-value method", method, P_VALUES))
    fitted, n = fit_sample(_null_for(table, sample), sample, ddof), len(sample.values)
    null = fitted.null
    table, notes = choose_gammas(table, gamma, n, null.dimension)
    count = replicates if replicates is not None else default_replicates(n)
    check_replicates(count)
    runs = []
    for setting in settings(table):
        with located(setting.test.where):
            statistic = _statistic_of(null, setting)
            observed = _observe(statistic, fitted, progress)
        runs.append(_Run(setting, statistic, observed, limit_law(null, setting, n, method)))
    if simulated := [run for run in runs if not run.law]:
        notes += _simulate(simulated, null, n, count, seed, ddof, progress)
    notes += _method_notes(runs, null, n, method)
    outcomes = tuple(run.outcome(fitted) for run in runs)
    all_notes = (*sample.notes, *tie_warnings(sample), *dict.fromkeys(notes))
    return SampleResult(n, null.dimension, fitted.estimates, outcomes, all_notes)
