"""Simulated power at a given n and θ, beside the efficiency."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array
from labe.problem.table import Table
from labe.results.cells import compute
from labe.results.layout import positions, settings
from labe.samples.sample import check_size
from labe.samples.simulate import Progress, check_replicates, make_tasks, run_tasks, sampler_for
from labe.samples.spread import check_spread

REPLICATES = 2000
_NULL_MULTIPLE = 5


class Power(NamedTuple):
    test: str | None
    weight: str | None
    gamma: float | None
    alternative: str
    power: float
    standard_error: float
    efficiency: float | None


def power_title(n: int, theta: float, level: float) -> str:
    return f"Power at n = {n}, θ = {theta:g}, level {level:g}"


def _rejection_rate(under_null: Array, under_alternative: Array, level: float) -> tuple[float, float]:
    """The power, and a standard error that includes the error of the simulated critical value."""
    wobble = math.sqrt(level * (1 - level) / len(under_null))
    critical = np.quantile(under_null, np.clip([1 - level, 1 - level - 2 * wobble, 1 - level + 2 * wobble], 0, 1))
    power, higher, lower = (under_alternative > critical[:, None]).mean(axis=1)
    count = len(under_alternative)
    share = min(max(power, 1 / count), 1 - 1 / count)  # a run with no exceptions does not show certainty
    return float(power), math.hypot(math.sqrt(share * (1 - share) / count), (higher - lower) / 4)


def simulate_power(
    table: Table,
    n: int,
    theta: float,
    level: float = 0.05,
    replicates: int = REPLICATES,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> tuple[list[Power], list[str]]:
    null = table.null
    check_size(null, n)
    check_replicates(replicates)
    if n > limits.SAMPLE_SIZE:
        raise LabeError(f"n = {n:,} is past the limit of {limits.SAMPLE_SIZE:,}")
    if not abs(theta) <= limits.PARAMETER_SIZE:
        raise LabeError(f"theta must be a finite number of size at most {limits.PARAMETER_SIZE:g}, but is {theta}")
    if not 0 < level < 1 or min(level, 1 - level) * _NULL_MULTIPLE * replicates < 4:
        raise LabeError(
            f"the level {level:g} must lie between 0 and 1, and a level near either end needs more replicates"
        )
    chosen = settings(table)
    if len(chosen) * (len(table.alternatives) + _NULL_MULTIPLE) * replicates > limits.SIMULATED_VALUES:
        raise LabeError(f"tests × alternatives × replicates is past the limit of {limits.SIMULATED_VALUES:,}")
    samplers = []
    for each in table.alternatives:
        with each.blamed():
            samplers.append(sampler_for(each.law, theta))
    result = compute(table)
    statistics = [setting.test.statistic(null, setting.gamma) for setting in chosen]
    # Every alternative draws from the same stream, so a result does not depend on which others are in the table.
    groups = [make_tasks(null, statistics, null.draw, n, _NULL_MULTIPLE * replicates, (seed, 0))]
    groups += [make_tasks(null, statistics, sampler, n, replicates, (seed, 1)) for sampler in samplers]
    parts = iter(run_tasks([task for group in groups for task in group], progress, executor))
    under_null, *under_alternatives = (np.hstack([next(parts) for _ in group]) for group in groups)
    rates = {}
    for k, setting in enumerate(chosen):
        check_spread(under_null[k], null, setting, n)
        for each, values in zip(table.alternatives, under_alternatives):
            rates[str(setting), each.label.text] = _rejection_rate(under_null[k], values[k], level)
    cells = [
        Power(
            cell.test,
            cell.weight,
            cell.gamma,
            cell.alternative,
            *rates[str(setting), cell.alternative],
            cell.efficiency,
        )
        for (setting, _), cell in zip(positions(table), result.cells)
    ]
    return cells, result.notes
