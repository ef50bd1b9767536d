"""A table's tests on observed samples, with p-values from the limit law or from simulation."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from labe.engine.operator import Limit
from labe.errors import LabeError, located, unknown
from labe.inference.calibration import null_sampler
from labe.inference.fitted_sample import Fitted, fit_sample, tie_warnings
from labe.inference.gammas import choose_gammas, is_bhep, is_henze_zirkler
from labe.inference.hypothesis import Known, caveat, describe_hypothesis, end_remedy, gap_warnings, support
from labe.inference.p_values import SimulatedLaw, check_spread
from labe.inference.random_signs import size_notes
from labe.inference.simulate import Progress, check_replicates, check_work
from labe.inference.study import Simulation, Work, statistics_of
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.model.statistic import Statistic
from labe.readers.config.gammas import Gammas
from labe.readers.datafile.sample import Sample
from labe.tables.layout import Setting, settings
from labe.tables.table import Table

P_VALUES = AUTO, LIMIT, SIMULATION = "auto", "limit", "simulation"
RANDOM_SIGNS = "random signs"
"""The method of a test of symmetry, which `auto` and `simulation` stand for."""
NOT_DEFINED, NOT_COMPUTED = "not defined", "not computed"
LEVEL = 0.05
"""The level at which conclusions are stated."""
_LIMIT_FROM = 1000
"""From this n on, the measured size of a test is the same with the limit law as with simulation."""
_LARGEST_SIMULATED_SUPREMUM = 10_000
"""Beyond this n, the null distribution of a supremum changes by far less than the error of simulating it."""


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


class Analysis(NamedTuple):
    """A result, with what its tables and figures need besides."""

    name: str
    """Of the sample: its file, or empty."""
    table: Table
    """At the values of γ that were used. Its settings correspond to `result.results`."""
    fitted: Fitted
    result: SampleResult
    reasons: tuple[str, ...]
    """For each test without a p-value, why: "not defined ..." or "not computed ...". Empty for the others."""


class Request(NamedTuple):
    """How the tests are to be run. docs/data.md describes each field under its flag."""

    gamma: Gammas | None = None
    method: str = AUTO
    ddof: int = 0
    seed: int = 0
    replicates: int | None = None
    known: Known = Known()


def _null_for(table: Table, sample: Sample) -> Null:
    """The null hypothesis in the dimension of the data."""
    p = len(sample.columns)
    if p > 1 and not (table.null.multivariate and all(test.multivariate for test in table.tests)):
        raise LabeError(
            f"the tests of '{table.name}' are univariate, but the data has {p} numeric columns "
            f"({', '.join(sample.columns[:12])}); choose one with --column"
        )
    return replace(table.null, dimension=p)


def _method_for(null: Null, method: str) -> str:
    if method not in P_VALUES:
        raise LabeError(unknown("p-value method", method, P_VALUES))
    if not isinstance(null, SymmetryNull):
        return method
    if method == LIMIT:
        raise LabeError(
            "the limit law of a test of symmetry is that at one family, which the data need not follow. "
            "Leave out --p-value, and the p-values come from random signs"
        )
    return RANDOM_SIGNS


def default_replicates(n: int) -> int:
    return 9999 if n <= 250 else 1999


def _limit_of(null: Null, setting: Setting) -> Limit | None:
    test = setting.test
    with located(test.where):
        return test.kind.limit_law(null, test, math.nan if setting.gamma is None else setting.gamma)


def limit_law(null: Null, setting: Setting, n: int, method: str) -> Limit | None:
    """The limit law if it is to give the p-value, or None if the p-value is to be simulated.

    `auto` simulates where the limit law does not exist, cannot be computed, or has more degrees of freedom than n.
    """
    if method in (SIMULATION, RANDOM_SIGNS) or (method == AUTO and n < _LIMIT_FROM):
        return None
    try:
        law = _limit_of(null, setting)
    except LabeError as error:
        if method == AUTO:
            return None
        raise type(error)(f"{error.cause}. --p-value simulation needs no limit law", error.where) from None
    return None if law and method == AUTO and n < law.degrees_of_freedom else law


def _is_convergent_supremum(null: Null, setting: Setting) -> bool:
    """Whether the statistic has a limit law that is known only by simulation, as that of a supremum is."""
    if isinstance(null, SymmetryNull) or setting.test.has_spectrum or not setting.test.kind.has_efficiency:
        return False
    try:
        law = _limit_of(null, setting)
    except LabeError:
        return False
    return law is None or law.simulated


def _statistics_at_fit(null: Null, tests: Sequence[Setting]) -> list[Statistic]:
    """A formula that is valid at the table's shape may be refused at the fitted one, so the error names the shape."""
    try:
        return statistics_of(null, tests)
    except LabeError as error:
        if not null.needs_bootstrap:
            raise
        raise type(error)(f"at the fitted shape, {null.family.shape:.6g}, {error.cause}", error.where) from None


def _observe(statistic: Statistic, fitted: Fitted, progress: Progress | None) -> float:
    """The statistic on the observed sample. One that can take long reports to its attribute `progress`."""
    watched: Any = copy(statistic) if hasattr(statistic, "progress") else statistic
    if watched is not statistic:
        watched.progress = progress
    with np.errstate(all="ignore"):
        return float(watched(fitted.z, fitted.shape)[0])


@dataclass
class _Run:
    """One test on the observed sample. Its p-value comes from `limit` or from `simulated`, if it has one."""

    setting: Setting
    statistic: Statistic
    observed: float = math.nan
    limit: Limit | None = None
    simulated: SimulatedLaw | None = None
    ranked: float = math.nan
    """The observed value as it is compared with the simulated ones."""
    failure: LabeError | None = None
    """Why it could not be computed on this sample, such as too much work at this n."""

    def p_value(self, n: int) -> float | None:
        if self.simulated:
            return self.simulated.p_value(self.ranked)
        if not (self.limit and math.isfinite(self.observed)):
            return None
        spread = np.array([self.limit.critical_value(0.5), self.limit.critical_value(0.01)])
        check_spread(spread, self.statistic, self.setting, n)
        return self.limit.survival(float(self.setting.test.kind.extremity(np.array(self.observed))))


def _simulate(runs: list[_Run], fitted: Fitted, request: Request, count: int, progress: Progress | None) -> list[str]:
    """Gives each run the simulated null distribution of its statistic, or the reason why it has none. Returns notes."""
    null, n, notes = fitted.null, fitted.z.shape[1], []
    tests, statistics = [run.setting for run in runs], [run.statistic for run in runs]
    if n > _LARGEST_SIMULATED_SUPREMUM and all(_is_convergent_supremum(null, setting) for setting in tests):
        n = _LARGEST_SIMULATED_SUPREMUM
        notes += [
            f"{test.label.text} is simulated at n = {n:,}, where its null distribution is close to its limit."
            for test, _ in tests
        ]
    simulation = Simulation(null, tests, statistics, request.seed, request.ddof, Work(progress))
    try:
        laws = simulation.null_laws(null_sampler(fitted), n, count)
    except LabeError as error:
        if len(runs) > 1:  # each alone gets the same samples
            return [note for run in runs for note in _simulate([run], fitted, request, count, progress)]
        runs[0].failure = error
        return []
    ranked = [run.observed for run in runs]
    if isinstance(null, SymmetryNull):
        # The observed signs are among the random ones. They must give a tie, whatever the error of the quadrature.
        ranked = simulation.as_simulated(fitted.z, null_sampler(fitted)).tolist()
    for run, law, value in zip(runs, laws, ranked):
        run.simulated, run.ranked = law, value
    return notes + simulation.notes


def _sample_warnings(sample: Sample, fitted: Fitted) -> list[str]:
    """With a known centre, random signs give an exact p-value for tied data too."""
    null = fitted.null
    if not isinstance(null, SymmetryNull):
        return tie_warnings(sample) + gap_warnings(null, fitted.known, sample, fitted.z)
    notes = [] if null.trim is None else tie_warnings(sample) + size_notes(null)
    if zeros := int((fitted.z == 0).sum()):
        notes.append(f"Values equal to the centre: {zeros:,}. They are kept, and have the sign 0 in every sample.")
    return notes


def _method_notes(runs: list[_Run], null: Null, n: int, method: str) -> list[str]:
    notes = []
    for run in runs:
        label = run.setting.test.label.text
        if run.limit and run.limit.simulated:
            notes.append(f"{label}: {run.limit.note}")
        if run.simulated and method == LIMIT:
            notes.append(f"{label} has no limit law in closed form, so its p-value comes from simulation.")
    if n < _LIMIT_FROM and any(run.limit for run in runs):
        better = "is closer" if null.needs_bootstrap else "is exact"
        notes.append(f"At n = {n} the limit law is an approximation; simulation {better}.")
    if null.needs_bootstrap:
        bootstrap = ": a parametric bootstrap, refitted on each sample" if any(run.simulated for run in runs) else ""
        notes.append(f"The p-values are taken at the fitted shape, {null.family.shape:.6g}{bootstrap}.")
    return notes


def _end_reached(fitted: Fitted) -> float | None:
    """An end of the support at which an observation lies, in standard units."""
    return next((end for end in support(fitted.null) if (fitted.z == end).any()), None)


def _why_undefined(fitted: Fitted) -> str:
    """The likely reason why a statistic is not finite on this sample."""
    if (end := _end_reached(fitted)) is None:
        return "its statistic is not finite"
    return f"a value of exactly {fitted.known.in_data_units(end):.15g} makes its statistic infinite"


def _without_p_value(run: _Run, fitted: Fitted) -> str:
    """Why a test has no p-value, in words that follow its name."""
    if run.failure:
        return f"{NOT_COMPUTED}: {run.failure.cause.removeprefix(f'{run.setting}: ')}"
    return f"{NOT_DEFINED} for these data: {_why_undefined(fitted)}"


def _conclusion(run: _Run, fitted: Fitted, p_value: float | None) -> str:
    test, gamma = run.setting
    name = test.label.text + ("" if gamma is None else f" (γ = {gamma:.7g})")
    if p_value is None:
        return f"{name} is {_without_p_value(run, fitted)}."
    law = describe_hypothesis(fitted.null, fitted.known, fitted.null.family.name)
    if p_value <= LEVEL:
        return f"{name} rejects {law} at the {LEVEL:.0%} level."
    return f"{name} does not reject {law} at the {LEVEL:.0%} level; {caveat(fitted.null)}."


def _outcome(run: _Run, fitted: Fitted, method: str, count: int) -> Outcome:
    (test, gamma), (_, n, p) = run.setting, fitted.z.shape
    p_value = run.p_value(n)
    defined = p_value is not None
    if not defined and not run.failure and p > 1:
        raise LabeError(f"{run.setting}: the statistic is out of the range of a float; choose another gamma")
    return Outcome(
        test=test.kind.name,
        weight=test.weight_name,
        gamma=gamma,
        statistic=run.observed if defined else None,
        p_value=p_value,
        method=LIMIT if run.limit else RANDOM_SIGNS if method == RANDOM_SIGNS else SIMULATION,
        replicates=None if run.limit else run.simulated.count if run.simulated else count,
        scaled_statistic=run.observed * (gamma / math.pi) ** (p / 2) if defined and gamma and is_bhep(test) else None,
        conclusion=_conclusion(run, fitted, p_value),
        label=test.label.text,
    )


def _start(
    setting: Setting, statistic: Statistic, fitted: Fitted, method: str, count: int, progress: Progress | None
) -> _Run:
    """The test's limit law, if that is to be used, and its observed statistic, unless it would be too much work."""
    n = fitted.z.shape[1]
    limit = limit_law(fitted.null, setting, n, method)
    try:
        with located(setting.test.where):
            check_work([statistic], [(n, 1 if limit else count)])
            return _Run(setting, statistic, _observe(statistic, fitted, progress), limit)
    except LabeError as error:
        return _Run(setting, statistic, failure=error)


def _test_sample(
    table: Table, fitted: Fitted, request: Request, progress: Progress | None
) -> tuple[tuple[Outcome, ...], tuple[str, ...], list[str]]:
    """The outcome of each test, the `reasons` of an analysis, and notes. Refuses if no test can be computed."""
    null, n, tests, method = fitted.null, fitted.z.shape[1], settings(table), request.method
    count = default_replicates(n) if request.replicates is None else request.replicates
    check_replicates(count)
    runs = [_start(*each, fitted, method, count, progress) for each in zip(tests, _statistics_at_fit(null, tests))]
    to_simulate = [run for run in runs if not run.limit and math.isfinite(run.observed)]
    notes = _simulate(to_simulate, fitted, request, count, progress) if to_simulate else []
    failures = [run.failure for run in runs if run.failure]
    if len(failures) == len(runs):
        raise failures[0]
    notes += [f"Warning: {run.setting} is {_without_p_value(run, fitted)}." for run in runs if run.failure]
    undefined, end = [run for run in runs if not run.failure and not math.isfinite(run.observed)], _end_reached(fitted)
    if undefined and end is not None:
        notes.append(f"The data has a value at an end of the support. {end_remedy(null, fitted.known, end)}.")
    outcomes = tuple(_outcome(run, fitted, method, count) for run in runs)
    reasons = tuple(_without_p_value(run, fitted) if each.p_value is None else "" for run, each in zip(runs, outcomes))
    return outcomes, reasons, table.definition_notes() + notes + _method_notes(runs, null, n, method)


def run_tests(
    table: Table, samples: Mapping[str, Sample], request: Request, progress: Progress | None = None
) -> list[Analysis]:
    """The table's tests on each of the named samples. The result for one sample does not depend on the others."""
    request = request._replace(method=_method_for(table.null, request.method), known=request.known.checked(table.null))
    places, fits = {name: name if len(samples) > 1 else "" for name in samples}, {}
    for name, sample in samples.items():
        with located(places[name]):
            fits[name] = fit_sample(_null_for(table, sample), sample, request.ddof, request.known)
    analyses: list[Analysis] = []
    for name, sample in samples.items():
        fitted, (n, p) = fits[name], sample.values.shape
        if not analyses or is_henze_zirkler(request.gamma):
            chosen, gamma_notes = choose_gammas(table, request.gamma, n, p)
        with located(places[name]):
            outcomes, reasons, method_notes = _test_sample(chosen, fitted, request, progress)
        notes = (*sample.notes, *_sample_warnings(sample, fitted), *dict.fromkeys(gamma_notes + method_notes))
        analyses.append(Analysis(name, chosen, fitted, SampleResult(n, p, fitted.estimates, outcomes, notes), reasons))
    return analyses
