"""Simulated power at given n and θ, beside the efficiency."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from labe import limits
from labe.errors import LabeError, located
from labe.inference.degeneracy import check_spread
from labe.inference.fitted_sample import check_size
from labe.inference.p_values import tails
from labe.inference.samplers import sampler_for
from labe.inference.simulate import Progress, Sampler, check_replicates, make_tasks, run_tasks, usable
from labe.model.alternatives.fixed import FixedLaw
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.model.families.shape_grid import coordinate, shape_of
from labe.model.statistic import Statistic
from labe.numerics import Array
from labe.tables.cells import compute
from labe.tables.efficiency import direction_of
from labe.tables.layout import positions, settings
from labe.tables.table import Alternative, Table

REPLICATES = 2000
_NULL_MULTIPLE = 5
"""Null samples for each sample of an alternative: the critical value then adds little to the error."""
_FEWEST_BEYOND = 4
"""Null samples expected beyond the critical value."""
_SHAPE_STEP = 0.25
"""Critical values are simulated at shapes this far apart in the logarithm, and interpolated to within about 1%."""


class Power(NamedTuple):
    """One test against one alternative at one n. The fields are the JSON keys."""

    test: str | None
    weight: str | None
    gamma: float | None
    alternative: str
    power: float
    standard_error: float
    efficiency: float | None
    n: int
    theta: float | None
    label: str


@dataclass(frozen=True)
class Design:
    """What is to be simulated. `theta` serves the alternatives that have none of their own."""

    sizes: tuple[int, ...]
    theta: float | None = None
    level: float = 0.05
    replicates: int = REPLICATES
    seed: int = 0

    def theta_of(self, alternative: Alternative) -> float | None:
        if isinstance(alternative.law, FixedLaw):
            return None
        return self.theta if alternative.theta is None else alternative.theta

    def check(self, table: Table) -> None:
        check_replicates(self.replicates)
        if not self.sizes:
            raise LabeError("give at least one sample size n")
        check_size(table.null, min(self.sizes))
        if max(self.sizes) > limits.SAMPLE_SIZE:
            raise LabeError(f"n = {max(self.sizes):,} is past the limit of {limits.SAMPLE_SIZE:,}")
        if self.theta is not None and not abs(self.theta) <= limits.PARAMETER_SIZE:
            raise LabeError(
                f"theta must be a finite number of size at most {limits.PARAMETER_SIZE:g}, but is {self.theta}"
            )
        if not min(self.level, 1 - self.level) * _NULL_MULTIPLE * self.replicates >= _FEWEST_BEYOND:
            raise LabeError(
                f"the level {self.level:g} must lie between 0 and 1, and a level near either end needs more replicates"
            )
        samples = len(self.sizes) * (len(table.alternatives) + _NULL_MULTIPLE) * self.replicates
        if len(settings(table)) * samples > limits.SIMULATED_VALUES:
            raise LabeError(
                f"tests × alternatives × sample sizes × replicates is past the limit of {limits.SIMULATED_VALUES:,}"
            )


class Powers(NamedTuple):
    table: Table
    design: Design
    cells: list[Power]
    """For each n in turn, row by row as the table is laid out."""
    notes: list[str]


def _efficiencies(table: Table) -> tuple[dict[tuple[str, str], float | None], list[str]]:
    """By setting and alternative, where there is one; and notes on the rest, which have a power all the same."""
    found, notes, alternatives = {}, [], []
    for each in table.alternatives:
        if not isinstance(each.law, FixedLaw):
            try:
                direction_of(table.null, each)
                alternatives.append(each)
            except LabeError as error:
                notes.append(f"No efficiency is given for the {error.cause}.")
    for test in table.tests:
        if alternatives and test.kind.has_efficiency:
            try:
                result = compute(replace(table, tests=(test,), alternatives=tuple(alternatives)))
            except LabeError as error:
                notes.append(f"No efficiency is given for the test '{test.label.text}': {error.cause}.")
                continue
            notes += result.notes
            for (setting, each), cell in zip(positions(result.table), result.cells):
                found[str(setting), each.label.text] = cell.efficiency
    return found, notes


def _critical_values(under_null: Array, level: float) -> Array:
    """For each tail in turn: the simulated critical value, and those two standard errors below and above it."""
    sides, count = under_null.shape
    wobble = 2 * math.sqrt(level * (1 - level) / count)
    shares = np.clip(np.array([level, level + wobble, level - wobble]) / sides, 0, 1)
    return np.quantile(under_null, 1 - shares, axis=1).T.ravel()


def _rejection_rate(values: Array, critical: Array) -> tuple[float, float]:
    """The power, and a standard error that includes the error of the simulated critical value."""
    sides, count = values.shape
    power, higher, lower = (values[:, None] > critical.reshape(sides, -1, count)).any(axis=0).mean(axis=1)
    share = min(max(power, 1 / count), 1 - 1 / count)  # a run with no exceptions does not show certainty
    # Each of two tails moved by half of `wobble`, though its own error is 1/√2 of it.
    from_critical = (higher - lower) / 4 * math.sqrt(sides)
    return float(power), math.hypot(math.sqrt(share * (1 - share) / count), from_critical)


def _place_on_lattice(family: Family, z: Array, shape: Array | None = None) -> Array:
    """Passes for a statistic, to say where each sample's fitted shape lies among those of the critical values."""
    return np.zeros(len(z)) if shape is None else coordinate(family, shape) / _SHAPE_STEP


def _between(nodes: Array, critical: Array, places: Array) -> Array:
    """Rows of critical values at the `nodes`, interpolated to the `places`; in the logarithm, if they have one."""
    if len(nodes) > 1 and (critical > 0).all():
        return np.exp([np.interp(places, nodes, row) for row in np.log(critical)])
    return np.array([np.interp(places, nodes, row) for row in critical])


class _Study:
    """The tests of a table, ready to be run on simulated samples."""

    def __init__(self, table: Table, design: Design, executor: Executor | None, progress: Progress | None) -> None:
        self.table, self.design, self.executor, self.progress = table, design, executor, progress
        self.samplers = []
        for each in table.alternatives:
            with each.blamed():
                self.samplers.append(sampler_for(table.null, each.law, design.theta_of(each)))
        self.settings = settings(table)
        self.statistics: list[Statistic] = []
        for test, gamma in self.settings:
            with located(test.where):
                self.statistics.append(test.statistic(table.null, gamma))
        self.notes: list[str] = []

    def _simulate(self, samplers: Sequence[Sampler], n: int, count: int, stream: int) -> list[Array]:
        """For each sampler: a row for each test, and a last one with the samples' places on the lattice of shapes.

        Every sampler draws from the same stream, so a result does not depend on which others are in the table.
        """
        statistics: list[Statistic] = [*self.statistics, partial(_place_on_lattice, self.table.null.family)]
        seed = (self.design.seed, stream)
        groups = [make_tasks(self.table.null, statistics, sampler, n, count, seed) for sampler in samplers]
        parts = iter(run_tasks([task for group in groups for task in group], self.progress, self.executor))
        return [np.hstack([next(parts) for _ in group]) for group in groups]

    def _critical(self, null: Null, n: int) -> list[Array]:
        """For each test, `_critical_values` under this member of the null family."""
        (simulated,) = self._simulate([null.draw], n, _NULL_MULTIPLE * self.design.replicates, stream=0)
        found = []
        for setting, statistic, values in zip(self.settings, self.statistics, simulated):
            exists, notes = usable(values, f"the null law at n = {n}")
            self.notes += notes
            check_spread(values[exists], statistic, setting, n)
            found.append(_critical_values(tails(setting.test.kind, values[exists]), self.design.level))
        return found

    def rates(self, n: int) -> dict[tuple[str, str], tuple[float, float]]:
        """Power and standard error, by setting and alternative.

        A test by the parametric bootstrap holds each sample against the critical value at its own fitted shape.
        """
        null = self.table.null
        simulated = self._simulate(self.samplers, n, self.design.replicates, stream=1)
        for each, rows in zip(self.table.alternatives, simulated):
            usable(rows[-1], f"'{each.label.text}' at n = {n}")
        nodes, members = np.zeros(1), [null]
        if null.needs_bootstrap:
            below = np.floor(np.concatenate([rows[-1] for rows in simulated]))
            nodes = np.union1d(below, below + 1)
            nodes = nodes[~np.isnan(nodes)]
            members = [null.at(float(shape_of(null.family, node * _SHAPE_STEP))) for node in nodes]
        by_test = [np.column_stack(each) for each in zip(*(self._critical(member, n) for member in members))]
        rates = {}
        for each, rows in zip(self.table.alternatives, simulated):
            places = rows[-1]
            for setting, values, critical in zip(self.settings, rows, by_test):
                exists, notes = usable(values, f"'{each.label.text}' at n = {n}")
                self.notes += notes
                rates[str(setting), each.label.text] = _rejection_rate(
                    tails(setting.test.kind, values[exists]), _between(nodes, critical, places[exists])
                )
        return rates


def simulate_power(
    table: Table, design: Design, executor: Executor | None = None, progress: Progress | None = None
) -> Powers:
    design.check(table)
    study = _Study(table, design, executor, progress)
    efficiencies, notes = _efficiencies(table)
    cells = []
    for n in design.sizes:
        rates = study.rates(n)
        for setting, each in positions(table):
            test, key = setting.test, (str(setting), each.label.text)
            power, standard_error = rates[key]
            cells.append(
                Power(
                    test=test.kind.name,
                    weight=test.weight_name,
                    gamma=setting.gamma,
                    alternative=each.label.text,
                    power=power,
                    standard_error=standard_error,
                    efficiency=efficiencies.get(key),
                    n=n,
                    theta=design.theta_of(each),
                    label=test.label.text,
                )
            )
    return Powers(table, design, cells, list(dict.fromkeys(notes + study.notes)))
