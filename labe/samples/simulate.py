"""Statistics of simulated samples. The work is cut into seeded tasks that do not depend on who runs them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array
from labe.problem.alternatives import Law, NormalPath, tabulate_density
from labe.problem.estimators import Null
from labe.problem.kinds import Statistic

Sampler = Callable[[np.random.Generator, int, int], Array]
Progress = Callable[[int, int], None]
"""Called with the number of tasks done and their total."""

_TASK_POINTS = 100_000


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
        """A row for each statistic, a column for each sample. The estimator is refitted on each."""
        x = self.sampler(np.random.default_rng(self.seed), self.batch, self.n)
        z = self.null.standardise(x)[0] * self.factor
        return np.array([statistic(z) for statistic in self.statistics])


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
    futures = [executor.submit(task) for task in tasks] if executor else []
    parts: list[Array] = []
    try:
        for k, task in enumerate(tasks):
            parts.append(futures[k].result() if futures else task())
            if progress:
                progress(len(parts), len(tasks))
    finally:
        for future in futures[len(parts) :]:
            future.cancel()
    return parts


def check_replicates(replicates: int) -> None:
    if not 19 <= replicates <= limits.REPLICATES:
        raise LabeError(f"replicates must lie from 19 to {limits.REPLICATES:,}, but is {replicates}")


@dataclass(frozen=True)
class _InverseSampler:
    points: Array
    probabilities: Array

    def __call__(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        return np.interp(generator.random((batch, n, 1)), self.probabilities, self.points)


@dataclass(frozen=True)
class _NormalSampler:
    shares: Array
    means: Array
    roots: Array

    def __call__(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        which = generator.choice(len(self.shares), (batch, n), p=self.shares)
        x = generator.standard_normal((batch, n, self.means.shape[1]))
        for k, (mean, root) in enumerate(zip(self.means, self.roots)):
            x[which == k] = mean + x[which == k] @ root.T
        return x


def sampler_for(law: Law, theta: float) -> Sampler:
    """Draws from g_θ. Refuses a θ at which it is no density."""
    if law.mixture and not 0 <= theta <= 1:
        raise LabeError(f"at theta = {theta:g} it is no density: the share of a contamination lies from 0 to 1")
    if isinstance(law, NormalPath):
        shares, means, covariances = (np.array(part) for part in zip(*law.components(theta)))
        if np.linalg.eigvalsh(covariances).min() < 1e-12 or (np.any(law.curvature) and theta >= 1):
            raise LabeError(
                f"at theta = {theta:g} it is no density: it needs a positive scale and a correlation inside (−1, 1)"
            )
        return _NormalSampler(shares, means, np.linalg.cholesky(covariances))
    mesh, density = tabulate_density(law, theta)
    cumulative = mesh.cumulative(density)
    points = mesh.split(256).edges
    probabilities = np.maximum.accumulate(np.clip(mesh.interpolate(cumulative, points) / (density @ mesh.w), 0, 1))
    kept = slice(max(0, np.searchsorted(probabilities, 1e-13) - 1), np.searchsorted(probabilities, 1 - 1e-13) + 1)
    return _InverseSampler(points[kept], probabilities[kept])
