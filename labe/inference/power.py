"""Simulated power at given n and θ, beside the efficiency."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.inference.calibration import PowerStudy
from labe.inference.random_signs import size_notes
from labe.inference.samplers import sampler_for
from labe.inference.simulate import Progress, Sampler, check_replicates
from labe.inference.study import Simulation, Work, check_design, statistics_of
from labe.model.alternatives.fixed import FixedLaw
from labe.numerics import Array
from labe.tables.cells import compute
from labe.tables.efficiency import direction_of
from labe.tables.layout import positions, settings
from labe.tables.table import Alternative, Table

REPLICATES = 2000
_NULL_MULTIPLE = 5
"""Null samples for each sample of an alternative. With so many, the critical value adds little to the error."""


class Power(NamedTuple):
    """One test against one alternative at one n and θ. The fields are the JSON keys."""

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
    """What is to be simulated. `thetas` are for the alternatives that have no θ of their own."""

    sizes: tuple[int, ...]
    thetas: tuple[float, ...] = ()
    level: float = 0.05
    replicates: int = REPLICATES
    seed: int = 0
    ddof: int = 0

    def thetas_of(self, alternative: Alternative) -> tuple[float | None, ...]:
        if isinstance(alternative.law, FixedLaw):
            return (None,)
        return self.thetas if self.thetas and alternative.theta is None else (alternative.theta,)

    def check(self, table: Table) -> None:
        table.require_alternatives("a power")
        check_replicates(self.replicates)
        check_design(table.null, self.sizes, self.ddof, [self.level], _NULL_MULTIPLE * self.replicates)
        for theta in self.thetas:
            if not abs(theta) <= limits.PARAMETER_SIZE:
                raise LabeError(
                    f"theta must be a finite number of size at most {limits.PARAMETER_SIZE:g}, but is {theta}"
                )
        laws = sum(len(self.thetas_of(each)) for each in table.alternatives) + _NULL_MULTIPLE
        if len(settings(table)) * len(self.sizes) * laws * self.replicates > limits.SIMULATED_VALUES:
            raise LabeError(
                "tests × alternatives × values of theta × sample sizes × replicates is past the limit of "
                f"{limits.SIMULATED_VALUES:,}"
            )


class Powers(NamedTuple):
    table: Table
    design: Design
    cells: list[Power]
    """For each n in turn, row by row as the table is laid out, and within that for each θ."""
    notes: list[str]


class _Case(NamedTuple):
    """An alternative at one θ."""

    label: str
    theta: float | None


def _samplers(table: Table, design: Design) -> dict[_Case, Sampler]:
    samplers = {}
    for each in table.alternatives:
        with each.blamed():
            for theta in design.thetas_of(each):
                samplers[_Case(each.label.text, theta)] = sampler_for(table.null.unscaled, each.law, theta)
    return samplers


def _efficiencies(table: Table) -> tuple[dict[tuple[str, str], float | None], list[str]]:
    """The efficiencies that exist, by test and alternative, and notes on the others."""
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


def _rejection_rate(rejected: Array) -> tuple[float, float]:
    """The power and its standard error, from decisions (shift, sample) at the levels of `calibration.SHIFTS`.

    The error combines the binomial one with that of the simulated critical value.
    """
    (power, higher, lower), count = rejected.mean(axis=1), rejected.shape[1]
    share = min(max(power, 1 / count), 1 - 1 / count)  # a power of 0 or 1 in the simulation still has an error
    return float(power), math.hypot(math.sqrt(share * (1 - share) / count), (higher - lower) / 4)


def simulate_power(
    table: Table, design: Design, executor: Executor | None = None, progress: Progress | None = None
) -> Powers:
    """Runs every test of the table on the same samples from each alternative, and counts the rejections."""
    design.check(table)
    null, tests, samplers = table.null, settings(table), _samplers(table, design)
    simulation = Simulation(null, tests, statistics_of(null, tests), design.seed, design.ddof, Work(progress), executor)
    labelled = [(case.label, sampler) for case, sampler in samplers.items()]
    study = PowerStudy(simulation, labelled, design.replicates, _NULL_MULTIPLE * design.replicates, design.level)
    efficiencies, notes = _efficiencies(table)
    cells, cases = [], list(samplers)
    for n, decisions in zip(design.sizes, study.rejections(design.sizes)):
        rates = {(str(tests[k]), cases[j]): _rejection_rate(rejected) for (k, j), rejected in decisions.items()}
        for setting, each in positions(table):
            for theta in design.thetas_of(each):
                power, standard_error = rates[str(setting), _Case(each.label.text, theta)]
                cells.append(
                    Power(
                        test=setting.test.kind.name,
                        weight=setting.test.weight_name,
                        gamma=setting.gamma,
                        alternative=each.label.text,
                        power=power,
                        standard_error=standard_error,
                        efficiency=efficiencies.get((str(setting), each.label.text)),
                        n=n,
                        theta=theta,
                        label=setting.test.label.text,
                    )
                )
    notes += table.definition_notes() + size_notes(null) + simulation.notes
    return Powers(table, design, cells, list(dict.fromkeys(notes)))
