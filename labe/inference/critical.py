"""Critical values: simulated at given sample sizes, and from the limit law."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.inference.p_values import SimulatedLaw, tails
from labe.inference.simulate import Progress, check_replicates
from labe.inference.study import Simulation, Work, check_design, statistics_of
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.tables.layout import Setting, settings
from labe.tables.table import Table

REPLICATES = 10_000


class CriticalValue(NamedTuple):
    """One test at one n and level. The fields are the JSON keys.

    The test rejects where its statistic is below `lower` or above `upper`. A bound is None if that tail never rejects.
    """

    test: str
    label: str
    weight: str | None
    gamma: float | None
    n: int | None
    """None for the limit law."""
    level: float
    lower: float | None
    upper: float | None
    standard_error: float | None
    """The larger of the two that follow."""
    lower_standard_error: float | None
    upper_standard_error: float | None


class CriticalValues(NamedTuple):
    table: Table
    replicates: int
    ddof: int
    cells: list[CriticalValue]
    """By test, then n with the limit law last, then level."""
    notes: list[str]


def _cell(
    setting: Setting, n: int | None, level: float, values: Sequence[float], errors: Sequence[float]
) -> CriticalValue:
    """From a critical value and its standard error for each row of `tails`. What is not finite is left out."""
    test = setting.test
    signs = tails(test.kind, np.ones(1))[:, 0].tolist()
    bound = {sign: sign * value + 0.0 for sign, value in zip(signs, values) if math.isfinite(value)}
    error = {sign: each for sign, each in zip(signs, errors) if math.isfinite(each)}
    return CriticalValue(
        test=test.kind.name,
        label=test.label.text,
        weight=test.weight_name,
        gamma=setting.gamma,
        n=n,
        level=level,
        lower=bound.get(-1),
        upper=bound.get(1),
        standard_error=max(error.values(), default=None),
        lower_standard_error=error.get(-1),
        upper_standard_error=error.get(1),
    )


def _simulated_cell(setting: Setting, n: int, level: float, law: SimulatedLaw) -> CriticalValue:
    return _cell(setting, n, level, law.critical_values(level).tolist(), law.standard_errors(level).tolist())


def _limit_cells(null: Null, setting: Setting, levels: Sequence[float]) -> tuple[list[CriticalValue], list[str]]:
    """The cells of the limit law, if there is one, and notes. That of a signed statistic is symmetric about 0."""
    kind, gamma = setting.test.kind, math.nan if setting.gamma is None else setting.gamma
    try:
        law = kind.limit_law(null, setting.test, gamma) or kind.simulated_limit(null)
        if law is None:
            return [], []
        cells = [_cell(setting, None, level, [float(law.critical_value(level))] * 2, []) for level in levels]
    except LabeError as error:
        return [], [f"No limit law is given for {setting}: {error.cause}."]
    return cells, [f"{setting.test.label.text}: {law.note}"] if law.simulated else []


def simulate_critical_values(
    table: Table,
    sizes: Sequence[int],
    levels: Sequence[float],
    replicates: int = REPLICATES,
    seed: int = 0,
    ddof: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CriticalValues:
    """Order statistics of each test's statistic on samples from the table's null law, refitted on each sample."""
    null, tests = table.null, settings(table)
    check_replicates(replicates)
    check_design(null, sizes, ddof, levels, replicates)
    if len(tests) * len(sizes) * replicates > limits.SIMULATED_VALUES:
        raise LabeError(f"tests × sample sizes × replicates is past the limit of {limits.SIMULATED_VALUES:,}")
    simulation = Simulation(null, tests, statistics_of(null, tests), seed, ddof, Work(progress), executor)
    simulation.expect([(n, replicates) for n in sizes])
    by_test: list[list[CriticalValue]] = [[] for _ in tests]
    for n in sizes:
        laws = simulation.null_laws(null.draw, n, replicates)
        for level in levels:
            simulation.note_discrete(laws, n, level)
            for cells, setting, law in zip(by_test, tests, laws):
                cells.append(_simulated_cell(setting, n, level, law))
    notes = table.definition_notes() + simulation.notes
    for cells, setting in zip(by_test, tests):
        limit, more = _limit_cells(null, setting, levels)
        cells += limit
        notes += more
    if null.needs_bootstrap:
        notes.append(
            f"The shape is estimated, and critical values may depend on it. These are for the shape "
            f"{null.family.shape:g}; set another with the config's 'shape'."
        )
    if isinstance(null, SymmetryNull):
        notes.append(
            f"These critical values are simulated under {null.placed.describe()}. They hold for other symmetric laws "
            "only if the statistic is distribution-free; labe test uses random signs and needs no family."
        )
    all_cells = [cell for cells in by_test for cell in cells]
    return CriticalValues(table, replicates, ddof, all_cells, list(dict.fromkeys(notes)))
