"""A table's tests on one sample, with p-values from the limit law or from simulation."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from labe.engine.limit_law import LimitLaw
from labe.errors import LabeError, located, unknown
from labe.kinds.characteristic import ECF
from labe.problem.estimators import Null
from labe.problem.table import Table
from labe.problem.weights import GAUSSIAN
from labe.readers.columns import Sample
from labe.readers.gammas import Gammas, with_gammas
from labe.results.layout import Setting, settings
from labe.results.optima import maximin_gamma, search_range
from labe.samples.sample import ddof_factor, fit_sample, tie_warnings
from labe.samples.simulate import Progress, check_replicates, make_tasks, run_tasks
from labe.samples.spread import check_spread

P_VALUES = AUTO, LIMIT, SIMULATION = "auto", "limit", "simulation"
_LIMIT_FROM = 1000
_KS_SIZE = 10_000
"""Past this n the law of √n·D moves by far less than the error of simulating it."""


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
    if p > 1 and not (table.null.family.multivariate and all(test.multivariate for test in table.tests)):
        raise LabeError(
            f"the tests of '{table.name}' are univariate, but the data has {p} numeric columns "
            f"({', '.join(sample.columns[:12])}); choose one with --column"
        )
    return replace(table.null, dimension=p)


def choose_gammas(table: Table, gamma: Gammas | None, n: int, p: int) -> tuple[Table, list[str]]:
    if isinstance(gamma, str) and gamma.lower() == "hz":
        tests = tuple(test for test in table.tests if (test.kind, test.weight) == (ECF, GAUSSIAN))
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
            best, (low, high) = float(f"{maximin_gamma(table, test):.4g}"), search_range(test, None)
            notes.append(
                f"{test.label.text}: using the table's maximin gamma, {best:g} "
                f"(over {low:g} to {high:g}, in dimension {table.null.dimension}). Set another with --gamma."
            )
            test = replace(test, gammas=(min(max(best, low), high),))
        chosen.append(test)
    return replace(table, tests=tuple(chosen)), notes


def default_replicates(n: int) -> int:
    return 9999 if n <= 250 else 1999


def limit_law(null: Null, setting: Setting, n: int, method: str) -> LimitLaw | None:
    """The limit law, if it is to give the p-value. A law with many degrees of freedom needs a larger n."""
    test, gamma = setting
    if method == SIMULATION or not test.has_spectrum or (method == AUTO and n < _LIMIT_FROM):
        return None
    with located(test.where):
        law = LimitLaw(test.operator(null).spectrum(math.nan if gamma is None else gamma, 1))
    if method == AUTO and n < law.degrees_of_freedom:
        return None
    check_spread(np.array([law.critical_value(0.5), law.critical_value(0.01)]), null, setting, n)
    return law


def _conclusion(null: Null, setting: Setting, p_value: float | None) -> str:
    name = setting.test.label.text + ("" if setting.gamma is None else f" (γ = {setting.gamma:.7g})")
    if p_value is None:
        return f"{name} is not defined for these data: a value of exactly 0 makes its statistic infinite."
    estimated = null.estimator.parameters
    law = f"the {'' if estimated else 'standard '}{null.family.name} law"
    law += " with unit covariance" if estimated == ("location",) else ""
    if p_value <= 0.05:
        return f"{name} rejects {law} at the 5% level."
    return f"{name} does not reject {law} at the 5% level; this does not show that the law holds."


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
    null, n = _null_for(table, sample), len(sample.values)
    z, estimates = fit_sample(null, sample, ddof)
    table, notes = choose_gammas(table, gamma, n, null.dimension)
    count = replicates if replicates is not None else default_replicates(n)
    check_replicates(count)
    chosen = settings(table)
    statistics = [setting.test.statistic(null, setting.gamma) for setting in chosen]
    with np.errstate(over="ignore", invalid="ignore"):
        observed = [float(statistic(z)[0]) for statistic in statistics]
    laws = [limit_law(null, setting, n, method) for setting in chosen]

    simulated = [k for k, law in enumerate(laws) if law is None]
    size = n if any(chosen[k].test.has_spectrum for k in simulated) else min(n, _KS_SIZE)
    reference: dict[int, Any] = {}
    if simulated:
        tasks = make_tasks(
            null, [statistics[k] for k in simulated], null.draw, size, count, (seed, 0), ddof_factor(null, n, ddof)
        )
        reference = dict(zip(simulated, np.hstack(run_tasks(tasks, progress))))
    if simulated and method == LIMIT:
        notes.append("KS has no limit law in closed form, so its p-value comes from simulation.")
    if size < n and simulated:
        notes.append(f"KS is simulated at n = {size:,}, where the law of its statistic has settled.")
    if method == LIMIT and n < _LIMIT_FROM and len(simulated) < len(chosen):
        notes.append(f"At n = {n} the limit law is an approximation; simulation is exact.")

    outcomes = []
    for k, (setting, value, law) in enumerate(zip(chosen, observed, laws)):
        if not math.isfinite(value) and setting.test.weight:
            raise LabeError(f"{setting}: the statistic is out of the range of a float; choose another gamma")
        if law is None:
            check_spread(reference[k], null, setting, n)
        p_value = law.survival(value) if law else (1 + int((reference[k] >= value).sum())) / (1 + count)
        test, at = setting
        scaled = (
            value * (at / math.pi) ** (null.dimension / 2)
            if at and (test.kind, test.weight) == (ECF, GAUSSIAN)
            else None
        )
        how, samples = (LIMIT, None) if law else (SIMULATION, count)
        outcome = Outcome(test.kind.name, test.weight_name, at, value, p_value, how, samples, scaled, "")
        if not math.isfinite(value):
            outcome = outcome._replace(statistic=None, p_value=None)
        outcomes.append(outcome._replace(conclusion=_conclusion(null, setting, outcome.p_value)))
    return SampleResult(n, null.dimension, estimates, tuple(outcomes), (*sample.notes, *tie_warnings(sample), *notes))
