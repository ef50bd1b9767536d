"""Statistics of simulated samples. The work is cut into seeded tasks that do not depend on who runs them."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from labe import limits
from labe.errors import ConvergenceError, LabeError
from labe.model.estimators.null import Null
from labe.model.statistic import Approximable, Combinable, Pilot, Statistic, refuse_long_run
from labe.numerics import Array

Sampler = Callable[[np.random.Generator, int, int], Array]
"""From a generator, a number of samples and n."""
Progress = Callable[[int, int], None]
"""Called with the number of tasks done and their total."""

_TASK_POINTS = 100_000
"""Values drawn in one task. Seeded results depend on it."""
_TASK_WORK = 1e9
"""The operations of one task, which take about a second."""
_PILOT_SEED = (0,)
_FEWEST_REPLICATES = 19
"""With fewer, no p-value reaches 5%."""


def _keep_memory() -> None:
    """glibc hands freed memory back to the system at once, unless it has seen a larger block freed.

    Getting it back page by page for each temporary array would take half of a simulation's time.
    """
    np.empty(20 * _TASK_POINTS)


@dataclass(frozen=True)
class _Source:
    """Standardised samples of size n. The estimator is refitted on each."""

    null: Null
    sampler: Sampler
    n: int
    factor: float

    def draw(self, seed: tuple[int, ...], count: int, part: slice) -> tuple[Array, Array | None, Array]:
        """Of a `part` of `count` samples: those on which the fit succeeds, their fitted shapes, and their mask."""
        with np.errstate(all="ignore"):
            z, fit = self.null.standardise(self.sampler(np.random.default_rng(seed), count, self.n)[part])
            fitted: Any = (
                np.ones(len(z), dtype=bool) if np.isfinite(np.einsum("bnp->", z)) else np.isfinite(z).all(axis=(1, 2))
            )
        if fit.shape is not None:
            fitted &= np.isfinite(fit.shape)
        z = z if fitted.all() else z[fitted]
        return z if self.factor == 1 else z * self.factor, None if fit.shape is None else fit.shape[fitted], fitted

    def pilot(self, count: int) -> tuple[Array, Array | None]:
        return self.draw(_PILOT_SEED, count, slice(None))[:2]


class Together:
    """Several statistics, prepared for many simulated samples of size n. Those that can share work do so."""

    def __init__(self, statistics: Sequence[Statistic], n: int, pilot: Pilot) -> None:
        self.count = len(statistics)
        self._functions: list[tuple[list[int], Statistic]] = []
        by_class: dict[type[Combinable], list[int]] = {}
        for row, each in enumerate(statistics):
            if isinstance(each, Combinable):
                by_class.setdefault(type(each), []).append(row)
            else:
                self._functions.append(([row], each.for_simulation() if isinstance(each, Approximable) else each))
        for kind, rows in by_class.items():
            self._functions.append((rows, kind.combine([statistics[row] for row in rows], n, pilot)))

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        """A row for each statistic, and a column for each sample."""
        values = np.empty((self.count, len(z)))
        with np.errstate(all="ignore"):
            for rows, function in self._functions:
                values[rows] = function(z, shape)
        return values


@dataclass(frozen=True)
class Task:
    source: _Source
    statistics: Together
    batch: int
    seed: tuple[int, ...]
    part: slice
    """Of the batch. Slow statistics take several tasks for one batch, so that they show progress and share workers."""

    def __call__(self) -> Array:
        """A row for each statistic and a column for each sample, with NaN where the fit fails."""
        _keep_memory()
        z, shape, fitted = self.source.draw(self.seed, self.batch, self.part)
        if fitted.all():
            return self.statistics(z, shape)
        values = np.full((self.statistics.count, len(fitted)), np.nan)
        if len(z):
            values[:, fitted] = self.statistics(z, shape)
        return values


def _work(statistics: Sequence[Statistic], n: int) -> list[float]:
    return [0.0, *(statistic.work(n) for statistic in statistics if isinstance(statistic, Combinable))]


def check_work(statistics: Sequence[Statistic], samples: Iterable[tuple[int, int]]) -> None:
    """Refuses a run that would take too long. `samples` holds pairs of a size n and a number of such samples."""
    by_size = [(count * max(_work(statistics, n)), n, count) for n, count in samples]
    _, n, count = max(by_size)
    refuse_long_run(sum(work for work, _, _ in by_size), n, count)


def make_tasks(
    null: Null,
    statistics: Sequence[Statistic],
    sampler: Sampler,
    n: int,
    count: int,
    seed: tuple[int, int],
    factor: float = 1.0,
) -> list[Task]:
    """Tasks that draw `count` samples in all. The standardised samples are multiplied by `factor`."""
    if seed[0] < 0:
        raise LabeError(f"the seed must not be negative, but is {seed[0]}")
    check_work(statistics, [(n, count)])
    source = _Source(null, sampler, n, factor)
    together, batch = Together(statistics, n, source.pilot), max(1, _TASK_POINTS // (n * null.dimension))
    size = math.ceil(_TASK_WORK / (1 + sum(_work(statistics, n))))
    return [
        Task(source, together, min(batch, count - k), (*seed, k), slice(start, start + size))
        for k in range(0, count, batch)
        for start in range(0, min(batch, count - k), size)
    ]


def run_tasks(tasks: list[Task], progress: Progress | None = None, executor: Executor | None = None) -> list[Array]:
    """The first task runs here, so that the tables which a statistic builds on first use travel with the others."""
    parts = [tasks[0]()]
    futures = [executor.submit(task) for task in tasks[1:]] if executor else []
    try:
        for k, task in enumerate(tasks[1:]):
            parts.append(futures[k].result() if futures else task())
            if progress:
                progress(len(parts), len(tasks))
    finally:
        for future in futures[len(parts) - 1 :]:
            future.cancel()
    return parts


def check_replicates(replicates: int) -> None:
    if not _FEWEST_REPLICATES <= replicates <= limits.REPLICATES:
        raise LabeError(f"replicates must lie from {_FEWEST_REPLICATES} to {limits.REPLICATES:,}, but is {replicates}")


def usable(values: Array, source: str) -> tuple[Array, list[str]]:
    """Which simulated values of a statistic exist, and a note on the rest. Refuses if they are not the most.

    A test is run only on a sample that it can fit, so its law is that among such samples.
    """
    exists = ~np.isnan(values)
    if exists.all():
        return exists, []
    fault = f"the fit or the statistic failed on {(~exists).sum():,} of {len(values):,} samples from {source}"
    if exists.mean() <= 0.5:
        raise ConvergenceError(fault)
    return exists, [f"Warning: {fault}; they are left out."]
