"""K(θ): the Kullback–Leibler distance from g_θ to the null family, by numerical minimisation."""

from typing import NamedTuple

import numpy as np

from labe.numerics import Array
from labe.numerics.mesh import Mesh, resolve
from labe.problem.alternatives import Contamination, Law, NormalPath
from labe.problem.estimators import Null
from labe.routes.grids import Grid, extrapolate, null_density, plane_grid

_LARGEST_THETA = {1: 0.02, 2: 0.1, 3: 0.3}
_TINY_THETAS = (1e-80, 1e-120)


class Divergence(NamedTuple):
    order: int
    limit: float
    """Of 2K(θ)/θ^(2·order)."""
    error: float


def small_thetas(order: int) -> Array:
    return _LARGEST_THETA[order] / 2.0 ** np.arange(8)


def _log_normal(x: Array, mean: Array, covariance: Array) -> Array:
    quadratic = (((x - mean) @ np.linalg.inv(covariance)) * (x - mean)).sum(axis=1)
    return -(quadratic + np.log(np.linalg.det(2 * np.pi * covariance))) / 2


def law_density(law: Law, x: Array, theta: float) -> Array:
    if isinstance(law, NormalPath):
        return np.sum([share * np.exp(_log_normal(x, *moments)) for share, *moments in law.components(theta)], axis=0)
    return law.density(x[:, 0], theta)


def law_grid(law: Law, far: bool = False) -> Grid:
    """A grid that holds g_θ; if `far`, out to where the null density underflows."""
    if isinstance(law, NormalPath):
        deviations = np.sqrt(np.linalg.eigvalsh(law.components(1.0 if law.mixture else 0.0)[-1][2]))
        return plane_grid(
            36.0 if far else 9 * max(1, deviations[-1]) + np.linalg.norm(law.mean), 0.5 * min(1, deviations[0])
        )
    edges = law.edges()
    mesh = Mesh(edges[np.abs(edges) <= law.family.edges.max()]).split(2)
    mesh, _ = resolve(lambda x: law.density(x, 0.02), mesh)
    return Grid(mesh.x[:, None], mesh.w)


def _entropy_ratio(delta: Array) -> Array:
    """2((1 + δ) log(1 + δ) − δ)/δ², so that 2 KL(g, q) = ∫ q δ² · ratio with δ = g/q − 1."""
    small = np.abs(delta) < 1e-3
    d, near = np.where(small, 1.0, np.maximum(delta, -1 + 1e-15)), np.where(small, delta, 0.0)
    series = 1 - near / 3 + near**2 / 6 - near**3 / 10 + near**4 / 15
    return np.where(small, series, 2 * ((1 + 1 / d) * np.log1p(d) - 1) / d)


def _twice_distances(null: Null, grid: Grid, g: Array, theta: float) -> tuple[float, float]:
    """2 KL from g to the standard null law, and to the nearest null law."""
    from scipy.optimize import least_squares

    p, estimated = null.dimension, null.estimator.parameters
    locations, lower = p * ("location" in estimated), np.tril_indices(p if "scale" in estimated else 0)

    def residuals(steps: Array) -> Array:
        location, scale = np.zeros(p), np.eye(p)
        location[:locations] = theta * steps[:locations]
        scale[lower] += theta * steps[locations:]
        q = np.maximum(null_density(null, (grid.x - location) @ np.linalg.inv(scale).T) / np.linalg.det(scale), 1e-300)
        delta = (g - q) / q
        return delta * np.sqrt(grid.w * q) * np.sqrt(_entropy_ratio(delta)) / theta

    def slopes(steps: Array) -> Array:
        shifts = np.eye(len(steps)) * 1e-6 / theta
        return np.array([residuals(steps + shift) - residuals(steps - shift) for shift in shifts]).T * theta / 2e-6

    start = np.zeros(locations + len(lower[0]))
    standard = nearest = residuals(start)
    if len(start):
        nearest = least_squares(residuals, start, slopes, method="lm", xtol=1e-13, ftol=1e-13, gtol=1e-13).fun
    return theta**2 * float(standard @ standard), theta**2 * float(nearest @ nearest)


def _mixture_divergence(null: Null, law: Contamination | NormalPath) -> Divergence:
    """For a mixture, KL(g_θ, f)/θ² can settle as slowly as θ^0.1, so it is taken at a minute θ.

    What minimising gains over it is smooth in θ, and is extrapolated as usual.
    """
    x, w = law_grid(law, far=True)
    log_null = null.family.logpdf(x).sum(axis=1)
    log_other = (
        _log_normal(x, *law.components(1.0)[1][1:]) if isinstance(law, NormalPath) else law.log_contaminant(x[:, 0])
    )
    score = np.expm1(np.minimum(log_other - log_null, 700))
    rough, plain = (
        w @ (score * np.exp(log_null / 2) * np.sqrt(_entropy_ratio(theta * score))) ** 2 for theta in _TINY_THETAS
    )
    grid, thetas = law_grid(law), small_thetas(1)
    distances = np.array([_twice_distances(null, grid, law_density(law, grid.x, theta), theta) for theta in thetas])
    gain = extrapolate((distances[:, 0] - distances[:, 1]) / thetas**2)
    return Divergence(1, float(plain - gain.value), float(abs(plain - rough) + gain.error + 1e-12 * plain))


def divergence(null: Null, law: Law) -> Divergence:
    if isinstance(law, Contamination | NormalPath) and law.mixture:
        return _mixture_divergence(null, law)
    grid = law_grid(law)

    def nearest(thetas: Array) -> Array:
        return np.array([_twice_distances(null, grid, law_density(law, grid.x, theta), theta)[1] for theta in thetas])

    larger, smaller = nearest(np.array([0.004, 0.002]))
    order = int(np.clip(np.round(np.log2(larger / smaller) / 2), 1, 3))
    thetas = small_thetas(order)
    limit = extrapolate(nearest(thetas) / thetas ** (2 * order))
    return Divergence(order, float(limit.value), float(limit.error))
