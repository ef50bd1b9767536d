"""What p-values, powers and critical values share: the statistics of a table's tests on simulated samples."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from labe import limits
from labe.errors import LabeError, located
from labe.inference.fitted_sample import check_size, ddof_factor
from labe.inference.p_values import SimulatedLaw, check_spread
from labe.inference.simulate import Progress, Sampler, check_work, make_tasks, run_tasks, usable
from labe.model.estimators.null import Null
from labe.model.statistic import Statistic
from labe.numerics import Array
from labe.tables.layout import Setting

NULL_STREAM, ALTERNATIVE_STREAM, ENVELOPE_STREAM, SIGNS_STREAM = range(4)
"""Independent streams of random numbers from one seed."""

_FEWEST_BEYOND = 4
"""The least number of null samples expected beyond a critical value."""


def check_design(null: Null, sizes: Sequence[int], ddof: int, levels: Sequence[float], null_samples: int) -> None:
    """Refuses sample sizes and levels at which critical values cannot be simulated from this many samples."""
    if not sizes:
        raise LabeError("give at least one sample size n")
    check_size(null, min(sizes))
    if max(sizes) > limits.SAMPLE_SIZE:
        raise LabeError(f"n = {max(sizes):,} is past the limit of {limits.SAMPLE_SIZE:,}")
    ddof_factor(null, min(sizes), ddof)
    for level in levels:
        if not min(level, 1 - level) * null_samples >= _FEWEST_BEYOND:
            raise LabeError(
                f"the level {level:g} must lie between 0 and 1, and a level near either end needs more replicates"
            )


def statistics_of(null: Null, settings: Sequence[Setting]) -> list[Statistic]:
    statistics = []
    for test, gamma in settings:
        with located(test.where):
            statistics.append(test.statistic(null, gamma))
    return statistics


def _fitted_shape(z: Array, shape: Array | None = None) -> Array:
    """The estimate of the shape, in the form of a statistic, so that a simulation returns it with the others."""
    assert shape is not None
    return shape


class Work:
    """The progress of a study, counted in simulated observations, so that it has one estimate of the time left."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._done, self._expected = progress, 0, 0

    def expect(self, observations: int) -> None:
        """Adds to the work that is to come. A negative number corrects an earlier estimate."""
        self._expected += observations

    def _report(self, observations: int, tasks_done: int, tasks: int) -> None:
        if self._progress:
            total = max(self._expected, self._done + observations)
            self._progress(self._done + observations * tasks_done // tasks, total)

    def run(self, groups: Sequence[Sequence[Any]], observations: int, executor: Executor | None) -> list[Array]:
        """Runs groups of tasks, and joins the results of each group side by side."""
        tasks = [task for group in groups for task in group]
        parts = iter(run_tasks(tasks, partial(self._report, observations), executor))
        self._report(observations, 1, 1)
        self._done += observations
        return [np.hstack([next(parts) for _ in group]) for group in groups]


@dataclass(frozen=True)
class Simulation:
    """Computes the statistics of some tests on simulated samples, and collects the warnings in `notes`."""

    null: Null
    settings: Sequence[Setting]
    statistics: Sequence[Statistic]
    seed: int
    ddof: int
    work: Work
    executor: Executor | None = None
    notes: list[str] = field(default_factory=list)

    def only(self, chosen: Sequence[int]) -> "Simulation":
        """For the tests at these positions. It shares the progress and the notes."""
        return replace(
            self, settings=[self.settings[k] for k in chosen], statistics=[self.statistics[k] for k in chosen]
        )

    def expect(self, sizes_and_counts: Sequence[tuple[int, int]]) -> None:
        """Announces so many samples of each size n. Refuses at once if a test would take too long on them."""
        for setting, statistic in zip(self.settings, self.statistics):
            try:
                check_work([statistic], sizes_and_counts)
            except LabeError as error:
                raise type(error)(f"{setting}: {error.cause}", setting.test.where) from None
        self.work.expect(sum(n * count for n, count in sizes_and_counts))

    def run(self, samplers: Sequence[Sampler], n: int, count: int, stream: int) -> list[Array]:
        """For each sampler, an array (test, sample). Where a shape is estimated, a last row holds its estimates.

        Every sampler draws from the same stream, so its result does not depend on the other samplers.
        """
        statistics = [*self.statistics, _fitted_shape] if self.null.needs_bootstrap else self.statistics
        factor = ddof_factor(self.null, n, self.ddof)
        groups = [make_tasks(self.null, statistics, each, n, count, (self.seed, stream), factor) for each in samplers]
        return self.work.run(groups, len(samplers) * count * n, self.executor)

    def as_simulated(self, z: Array, sampler: Sampler) -> Array:
        """Each statistic on one standardised sample, by the very method that is used on samples from `sampler`."""
        n = z.shape[1]
        factor = ddof_factor(self.null, n, self.ddof)
        (task,) = make_tasks(self.null, self.statistics, sampler, n, 1, (self.seed, NULL_STREAM), factor)
        return task.statistics(z)[:, 0]

    def defined(self, setting: Setting, values: Array, source: str) -> Array:
        """Which simulated values of a test's statistic exist. Notes those that do not, and those that are infinite."""
        exists, notes = usable(values, source)
        self.notes.extend(notes)
        if infinite := np.isinf(values).sum():
            self.notes.append(
                f"Warning: {setting} is infinite on {infinite:,} of {len(values):,} samples from {source}; "
                "these count as more extreme than any finite value."
            )
        return exists

    def null_laws(self, sampler: Sampler, n: int, count: int) -> list[SimulatedLaw]:
        """The distribution of each test's statistic on `count` samples from `sampler`."""
        (simulated,), laws = self.run([sampler], n, count, NULL_STREAM), []
        for setting, statistic, values in zip(self.settings, self.statistics, simulated):
            values = values[self.defined(setting, values, f"the null law at n = {n}")]
            check_spread(values, statistic, setting, n)
            laws.append(SimulatedLaw(setting.test.kind, values))
        return laws

    def note_discrete(self, laws: Sequence[SimulatedLaw], n: int, level: float) -> None:
        self.notes.extend(
            f"{setting} is discrete: at n = {n} and level {level:g}, its size is about {law.size(level):.2g}."
            for setting, law in zip(self.settings, laws)
            if law.is_discrete_at(level)
        )
