"""Simulation under the null, with the estimator refitted: λ₁ from the test process, the trace from the statistic."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from labe.numerics import Array
from labe.problem.estimators import Null
from labe.problem.table import Procedure
from labe.routes.grids import PolarRule, null_characteristic

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind
    from labe.kinds.edf import EdfKind

_BATCH = 50


def _paths(null: Null, process: Callable[[Array], Array], replicates: int, seed: int) -> Array:
    generator, n = np.random.default_rng(seed), 4000 if null.dimension == 1 else 1000
    batches = [process(null.standardise(null.draw(generator, _BATCH, n))[0]) for _ in range(-(-replicates // _BATCH))]
    return np.sqrt(n) * np.concatenate(batches)


def _largest_variance(paths: Array, leading: Callable[[Array], Array]) -> tuple[float, float]:
    """The variance along the leading direction, and its standard error.

    A direction fitted to the same paths overstates it. One fitted to the other half understates it twice as much.
    """
    paths = paths - paths.mean(axis=0)
    first, second = np.array_split(paths, 2)
    squares = (paths @ leading(paths)) ** 2
    crossed = np.concatenate([first @ leading(second), second @ leading(first)]) ** 2
    return float(2 * squares.mean() + crossed.mean()) / 3, float(squares.std() / np.sqrt(len(paths)))


def _principal_axis(paths: Array) -> Array:
    return np.linalg.eigh(paths.T @ paths)[1][:, -1]


def _widest_point(paths: Array) -> Array:
    return np.eye(paths.shape[1])[(paths**2).sum(axis=0).argmax()]


def simulated_edf(null: Null, kind: "EdfKind", replicates: int, seed: int) -> tuple[float, float]:
    family = null.family
    start = -6 * np.sqrt(family.variance) if family.lower < 0 else 0.0
    t, step = np.linspace(start, -start or 10.0, 400, retstep=True)
    t = t[1:]

    def process(z: Array) -> Array:
        return np.array([np.searchsorted(row, t) for row in np.sort(z[:, :, 0])]) / z.shape[1] - family.cdf(t)

    paths, masses = _paths(null, process, replicates, seed), step * kind.density(family, t)
    if kind.supremum:
        return _largest_variance(paths, _widest_point)
    return _largest_variance((paths - kind.centred * (paths @ masses)[:, None]) * np.sqrt(masses), _principal_axis)


def simulated_characteristic(
    null: Null, test: Procedure, kind: "CharacteristicKind", replicates: int, seed: int
) -> list[tuple[float, float]]:
    assert test.weight is not None
    gammas = np.array(test.settings, dtype=float)
    top = min(24 if null.dimension == 1 else 6, max(test.weight.span(gamma)[1] for gamma in gammas))
    lowest = -5 if not gammas.max() > 10 else -8
    edges = np.append(2.0 ** np.arange(lowest, 1), np.arange(2, top + 2, 2))
    rule = PolarRule(null, kind, test, edges, order=4, angles=8)
    characteristic, t = null_characteristic(null, rule.t), rule.half.astype(np.float32)

    def process(z: Array) -> Array:
        # Single precision is several times faster, and its rounding is far below the sampling error.
        phases = (t @ sample.T if null.dimension > 1 else t * sample.T for sample in z.astype(np.float32))
        empirical = np.array([np.cos(phase).mean(axis=1) + 1j * np.sin(phase).mean(axis=1) for phase in phases])
        return kind.discrepancy(characteristic, np.hstack([empirical, empirical.conj()]) - characteristic)

    paths = _paths(null, process, replicates, seed)
    return [_largest_variance(paths * np.sqrt(rule.masses(gamma)), _principal_axis) for gamma in gammas]
