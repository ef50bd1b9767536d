"""Statistics of simulated samples. The work is cut into seeded tasks that do not depend on who runs them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from labe import limits
from labe.errors import ConvergenceError, LabeError
from labe.model.estimators.null import Null
from labe.model.statistic import Statistic
from labe.numerics import Array

Sampler = Callable[[np.random.Generator, int, int], Array]
"""From a generator, a number of samples and n."""
Progress = Callable[[int, int], None]
"""Called with the number of tasks done and their total."""

_TASK_POINTS = 100_000
"""Values drawn in one task. Seeded results depend on it."""
_FEWEST_REPLICATES = 19
"""With fewer, no p-value reaches 5%."""


def _keep_memory() -> None:
    """glibc hands freed memory back to the system at once, unless it has seen a larger block freed.

    Getting it back page by page for each temporary array would take half of a simulation's time.
    """
    np.empty(20 * _TASK_POINTS)


@dataclass(frozen=True)
class Task:
    null: Null
    statistics: Sequence[Statistic]
    sampler: Sampler
    n: int
    batch: int
    seed: tuple[int, ...]
    factor: float

    def __call__(self) -> Array:
        """A row for each statistic, a column for each sample. The estimator is refitted on each; NaN if it fails."""
        _keep_memory()
        values = np.full((len(self.statistics), self.batch), np.nan)
        with np.errstate(all="ignore"):
            z, fit = self.null.standardise(self.sampler(np.random.default_rng(self.seed), self.batch, self.n))
            shape, fitted = fit.shape, np.isfinite(z).all(axis=(1, 2))
            if shape is not None:
                fitted &= np.isfinite(shape)
                shape = shape[fitted]
            if fitted.any():
                z = z if fitted.all() else z[fitted]
                z *= self.factor
                values[:, fitted] = [statistic(z, shape) for statistic in self.statistics]
        return values


def make_tasks(
    null: Null,
    statistics: Sequence[Statistic],
    sampler: Sampler,
    n: int,
    count: int,
    seed: tuple[int, int],
    factor: float = 1.0,
) -> list[Task]:
    if seed[0] < 0:
        raise LabeError(f"the seed must not be negative, but is {seed[0]}")
    batch = max(1, _TASK_POINTS // (n * null.dimension))
    return [
        Task(null, statistics, sampler, n, min(batch, count - k), (*seed, k), factor) for k in range(0, count, batch)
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
