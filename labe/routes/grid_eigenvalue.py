"""λ₁ on the paper's grid with its bias removed: nodes weighed by their spacing, and the spacing extrapolated to 0.

The kernel comes from differentiating the actual estimator and the actual process numerically. In two dimensions
the grid is polar.
"""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from labe.numerics import Array
from labe.problem.estimators import Null
from labe.problem.table import Procedure
from labe.routes.grids import (
    Grid,
    PolarRule,
    gauss,
    line_mesh,
    null_characteristic,
    null_density,
    plane_grid,
    vanishing_power,
)

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind
    from labe.kinds.edf import EdfKind

_M = 512
_EPSILON = 1e-6


def largest_eigenvalue(kernel: Array, masses: Array) -> float:
    from scipy.sparse.linalg import eigsh

    root, start = np.sqrt(masses), np.random.default_rng(0).standard_normal(len(masses))
    return float(eigsh(kernel * np.outer(root, root), k=1, which="LA", v0=start, return_eigenvectors=False)[0])


def _responses(null: Null, x: Array) -> Array:
    """How the fitted location and scale (flattened, as rows) answer to a little more mass at each x."""
    mesh = null.family.mesh()
    base = Grid(mesh.x[:, None], mesh.w) if null.dimension == 1 else plane_grid(8.5, 0.7)
    points = base.x if null.dimension == 1 else x
    samples = np.concatenate([np.broadcast_to(base.x, (len(points), *base.x.shape)), points[:, None]], axis=1)
    fits = []
    for epsilon in (_EPSILON, -_EPSILON):
        masses = np.append((1 - epsilon) * base.w * null_density(null, base.x), epsilon)
        location, scale, _ = null.fit(samples, np.broadcast_to(masses, samples.shape[:2]))
        fits.append(np.hstack([location, scale.reshape(len(points), -1)]).T)
    responses = (fits[0] - fits[1]) / (2 * _EPSILON)
    return mesh.interpolate(responses, x[:, 0]) if null.dimension == 1 else responses


def _parameter_steps(p: int) -> list[tuple[tuple[Array, Array], ...]]:
    """For each parameter, the (location, scale) a little above and a little below the standard ones."""
    steps = np.eye(p + p * p) * _EPSILON
    return [tuple((step[:p], np.eye(p) + step[p:].reshape(p, p)) for step in (row, -row)) for row in steps]


def _characteristic_kernel(null: Null, kind: "CharacteristicKind", t: Array, grid: Grid) -> Array:
    def standardised(location: Array, scale: Array) -> Array:
        u = t @ np.linalg.inv(scale)
        return np.exp(-1j * (u @ location)) * null_characteristic(null, u)

    characteristic = null_characteristic(null, t).astype(complex)
    drifts = np.array([standardised(*up) - standardised(*down) for up, down in _parameter_steps(null.dimension)]).T
    drifts /= 2 * _EPSILON
    real, imaginary = (
        (
            kind.discrepancy(characteristic, step + 0 * characteristic)
            - kind.discrepancy(characteristic, 0 * characteristic - step)
        )[:, None]
        / 2e-3
        for step in (1e-3, 1e-3j)
    )
    responses, roots = _responses(null, grid.x), np.sqrt(grid.w * null_density(null, grid.x))
    kernel = np.zeros((len(t), len(t)))
    for part in np.array_split(np.arange(len(roots)), len(roots) // 2000 + 1):
        change = np.exp(1j * (t @ grid.x[part].T)) - characteristic[:, None] + drifts @ responses[:, part]
        process = (real * change.real + imaginary * change.imag) * roots[part]
        kernel += process @ process.T
    return kernel


def _without_spacing(fine: float, middle: float, coarse: float) -> tuple[float, float]:
    """Aitken's extrapolation of values at spacings h, 2h and 4h, and its precision."""
    near, far = fine - middle, middle - coarse
    if abs(far) <= 1.02 * abs(near) or near * far <= 0:
        return fine, abs(near) + (abs(far) if abs(far) < 4 * abs(near) else 0)
    correction = near * near / (far - near)
    return fine + correction, max(abs(correction), abs(near) / 50)


def _on_uniform_grid(
    kernel: Array, index: Array, masses: Array, centred: bool = False, inner: float = 1.0
) -> tuple[float, float]:
    """`inner` is a factor for the two nodes beside 0."""

    def value(kept: Array, stride: int) -> float:
        part, weights = (
            kernel[np.ix_(kept, kept)],
            stride * masses[kept] * np.where(np.abs(index[kept]) == stride, inner, 1.0),
        )
        if centred:
            centring = np.eye(len(part)) - weights / weights.sum()
            part = centring @ part @ centring.T
        return largest_eigenvalue(part, weights)

    fine, middle, coarse, coarsest = (value(index % stride == 0, stride) for stride in (1, 2, 4, 8))
    estimate, precision = _without_spacing(fine, middle, coarse)
    # Where the extrapolation has settled, its change from the coarser grids is the sharper measure.
    precision = min(precision, abs(estimate - _without_spacing(middle, coarse, coarsest)[0]) + precision / 200)
    return estimate, precision + 2 * abs(fine - value(np.abs(index) <= 0.75 * np.abs(index).max(), 1))


def line_eigenvalues(null: Null, test: Procedure, kind: "CharacteristicKind") -> list[tuple[float, float]]:
    assert test.weight is not None
    index = np.delete(np.arange(-_M, _M + 1), _M)  # the process vanishes at 0
    u = index / _M

    @cache
    def kernel(bound: float, power: int) -> Array:
        mesh = line_mesh(null.family, null.family.mesh().edges, min(1.0, 8 / bound))
        t = bound * np.sign(u) * np.abs(u) ** power
        return _characteristic_kernel(null, kind, t[:, None], Grid(mesh.x[:, None], mesh.w))

    found = []
    for gamma in np.array(test.settings, dtype=float):
        # A density with a jump has a slowly falling characteristic function, and needs a longer grid.
        bound = min(32.0 if null.family.lower < 0 else 128.0, 2.0 ** round(math.log2(test.weight.span(gamma)[1])))
        # K(t, t) w(t) behaves like |t|^a at 0. Where that is rough, the grid is uniform in √|t|, and the nodes
        # beside 0 take the mass that the grid misses there (Navot's correction).
        near = test.weight(np.array([1e-6, 2e-6]), gamma)
        a = vanishing_power(null, kind) + (np.log2(near[1] / near[0]) if near.all() else 0)
        power, inner = (2, -special.zetac(-2 * a - 1)) if a < 1.5 else (1, 1.0)
        masses = power * bound / _M * np.abs(u) ** (power - 1) * test.weight(bound * np.abs(u) ** power, gamma)
        found.append(_on_uniform_grid(kernel(bound, power), index, masses, inner=inner))
    return found


def plane_eigenvalues(null: Null, test: Procedure, kind: "CharacteristicKind") -> list[tuple[float, float]]:
    levels = []
    for order, angles, top in ((6, 12, 8), (8, 16, 10)):
        rule = PolarRule(null, kind, test, np.append(4.0 ** np.arange(-4, 1), np.arange(2, top + 1, 2)), order, angles)
        kernel = _characteristic_kernel(null, kind, rule.t, plane_grid(7.5, 0.22))
        levels.append([largest_eigenvalue(kernel, rule.masses(gamma)) for gamma in test.gammas])
    return [(fine, abs(fine - coarse)) for coarse, fine in zip(*levels)]


def edf_eigenvalue(null: Null, kind: "EdfKind") -> tuple[float, float]:
    family = null.family
    index = np.arange(-_M, _M + 1) if family.lower < 0 else np.arange(1, 2 * _M + 1)
    # On a half-line the grid is uniform in √t, or its end would spoil the extrapolation.
    power = 1 if family.lower < 0 else 2
    t = min(family.reach / 1.5, 24.0) * (index / index[-1]) ** power
    step = np.gradient(t, edge_order=2)
    x, w = gauss(np.union1d(t, family.mesh().edges), 4)
    drifts = [[family.cdf(location + scale[0] * t) for location, scale in pair] for pair in _parameter_steps(1)]
    drift = np.array([up - down for up, down in drifts]).T / (2 * _EPSILON)
    process = ((x <= t[:, None]) - family.cdf(t)[:, None] + drift @ _responses(null, x[:, None])) * np.sqrt(
        w * family.pdf(x)
    )
    kernel = process @ process.T
    if not kind.supremum:
        return _on_uniform_grid(kernel, index, step * kind.density(family, t), kind.centred)
    from scipy.interpolate import CubicSpline

    dense = np.linspace(t[0], t[-1], 200_001)
    fine, coarse = (CubicSpline(t[::stride], kernel.diagonal()[::stride])(dense).max() for stride in (1, 2))
    return fine, abs(fine - coarse)
