"""The limit law of a supremum, by simulating the Gaussian process with the covariance K(s, t) w(s) w(t)."""

import numpy as np

from labe.engine.operator import Limit
from labe.errors import LabeError
from labe.gof.discrepancy.operator.basis import with_cuts
from labe.gof.discrepancy.operator.norms import Grid
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.numerics import Array
from labe.numerics.floats import TINY

_POINTS = 256
_X_PANELS = 96
_PATHS = 100_000
_LEAST_LEVEL = 0.001
"""A hundred paths lie beyond it, which places it to about 1%."""
_AT_ONCE = 5000
_NOTE = f"its limit is a supremum, so its critical values come from {_PATHS:,} simulated paths, to about 1%."


def _even_points(grid: Grid) -> Array:
    """Coordinates between which the process moves about equally far."""
    order = np.argsort(grid.v)
    rows = (grid.psi[:, 0] * grid.weights[0, :, None])[order]
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(rows, axis=0), axis=1) + TINY))
    is_joined = np.append(True, np.diff(grid.v[order]) < 2 * grid.panels.half.max())
    points = np.interp(np.linspace(0, distance[-1], _POINTS), distance, grid.v[order])
    return points[is_joined[np.searchsorted(grid.v[order], points).clip(max=len(order) - 1)]]


def _root_of_covariance(table: Tabulation, v: Array, gamma: float) -> Array:
    """What even a fine basis misses of Ψ(·, t) lies at its jump, so it is independent from one t to the next."""
    law, edges = table.influence.law, table.basis.edges
    even = law.axis.coordinate(law.family.quantile(np.arange(1, _X_PANELS) / _X_PANELS))
    rows = Tabulation(table.influence, tuple(with_cuts(edges, even))).at(v)
    covariance = rows.psi[:, 0] @ rows.psi[:, 0].T
    np.fill_diagonal(covariance, rows.variance)
    weights = table.weights(v, np.array([gamma]))[0]
    values, vectors = np.linalg.eigh(covariance * np.outer(weights, weights))
    kept = values > 1e-9 * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T.astype(np.float32)


def supremum_limit(grid: Grid, table: Tabulation, gamma: float) -> Limit:
    root, generator = _root_of_covariance(table, _even_points(grid), gamma), np.random.default_rng(0)
    fine, coarse = [], []
    for _ in range(_PATHS // _AT_ONCE):
        paths = np.abs(generator.standard_normal((_AT_ONCE, len(root)), dtype=np.float32) @ root)
        fine.append(paths.max(axis=1))
        coarse.append(paths[:, ::4].max(axis=1))
    # A grid misses the top of a Brownian path by a multiple of √step: by as much as a grid of 4 steps misses more.
    maxima = np.sort(np.concatenate(fine)).astype(float) + float(np.mean(fine) - np.mean(coarse))

    def survival(value: float) -> float:
        """As for any simulation, it is never below 1 in 1 + _PATHS."""
        return float(1 + _PATHS - np.searchsorted(maxima, value)) / (1 + _PATHS)

    def critical_value(level: float) -> float:
        if not _LEAST_LEVEL <= level <= 1 - _LEAST_LEVEL:
            raise LabeError(
                f"the law of a supremum is simulated, so it takes levels from {_LEAST_LEVEL} to {1 - _LEAST_LEVEL}"
            )
        return float(np.quantile(maxima, 1 - level))

    return Limit(survival, critical_value, [], None, simulated=True, note=_NOTE)
