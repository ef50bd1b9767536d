"""b(θ): the statistic's defining integral under the actual law g_θ, standardised by the actual estimator."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from labe.numerics import Array
from labe.numerics.mesh import Mesh
from labe.numerics.refine import Estimate
from labe.problem.alternatives import Law, NormalPath
from labe.problem.estimators import Null
from labe.problem.table import Procedure
from labe.routes.divergence import law_density, law_grid, small_thetas
from labe.routes.grids import directions, extrapolate, line_mesh, null_characteristic

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind
    from labe.kinds.edf import EdfKind

_TOP = 256.0
Fitted = tuple[Law, float, Array, Array]
"""A law, a θ, and the location and scale that the estimator converges to there."""


def _fits(null: Null, law: Law, thetas: Array) -> list[Fitted]:
    x, w = law_grid(law)
    masses = np.array([w * law_density(law, x, theta) for theta in thetas])
    locations, scales, _ = null.fit(np.broadcast_to(x, (len(thetas), *x.shape)), masses / masses.sum(axis=1)[:, None])
    return [(law, *fit) for fit in zip(thetas, locations, scales)]


def _excess_densities(null: Null, fits: list[Fitted], widest: float) -> tuple[Mesh, Array]:
    """The density of the standardised variable less the null's, a row for each fit."""
    mesh = line_mesh(null.family, null.family.edges, widest)
    rows = [
        scale[0, 0] * law_density(law, location + scale[0] * mesh.x[:, None], theta)
        for law, theta, location, scale in fits
    ]
    return mesh, np.array(rows) - null.family.pdf(mesh.x)


def _excess_characteristic(null: Null, fits: list[Fitted], t: Array, fineness: int) -> Array:
    if null.dimension == 1:
        mesh, excess = _excess_densities(null, fits, min(1.0, 32 / t.max()) / fineness)
        phases = (np.outer(mesh.x, chunk) for chunk in np.array_split(t[:, 0], len(t) // 64))
        return np.hstack(
            [(excess * mesh.w) @ np.cos(phase) + 1j * ((excess * mesh.w) @ np.sin(phase)) for phase in phases]
        )
    rows = []
    for law, theta, location, scale in fits:
        assert isinstance(law, NormalPath)
        u = t @ np.linalg.inv(scale)
        parts = [
            share * np.exp(1j * (u @ (mean - location)) - ((u @ covariance) * u).sum(axis=1) / 2)
            for share, mean, covariance in law.components(theta)
        ]
        rows.append(sum(parts) - null_characteristic(null, t))
    return np.array(rows)


def _beyond(last: Array, before: Array) -> Array:
    """The sum of the geometric series that continues two octaves."""
    ratio = np.divide(last, before, out=np.zeros_like(last), where=last < before)
    return last * ratio / (1 - ratio)


def characteristic_limits(
    null: Null, kind: "CharacteristicKind", test: Procedure, fits: list[Fitted], fineness: int
) -> Array:
    assert test.weight is not None
    gammas, p = np.array(test.settings, dtype=float), null.dimension
    top = min(_TOP * fineness / 2, max(test.weight.span(gamma)[1] for gamma in gammas))
    radii = Mesh(2.0 ** np.arange(-12 - 2 * fineness, np.ceil(np.log2(top)) + 1)).split(fineness)
    angles = directions(p, 32 * fineness)
    t = (radii.x[:, None, None] * angles.x).reshape(-1, p)
    characteristic, excess = null_characteristic(null, t), _excess_characteristic(null, fits, t, fineness)
    squares = (
        kind.discrepancy(characteristic, excess) ** 2 + kind.discrepancy(characteristic.conj(), excess.conj()) ** 2
    )
    shells = squares.reshape(len(fits), len(radii.x), -1) @ angles.w
    limits = []
    for gamma in gammas:
        masses = test.weight.masses(radii, gamma)[0] if p == 1 else radii.w * radii.x * test.weight(radii.x, gamma, p)
        octaves = (shells * masses).reshape(len(fits), len(radii.half) // fineness, -1).sum(axis=2).T
        limits.append(octaves.sum(axis=0) + _beyond(octaves[0], octaves[1]) + _beyond(octaves[-1], octaves[-2]))
    return np.array(limits)


def edf_limits(null: Null, kind: "EdfKind", fits: list[Fitted], fineness: int) -> Array:
    mesh, excess = _excess_densities(null, fits, 0.25 / fineness**2)
    gaps = mesh.cumulative(excess)
    if kind.supremum:
        return np.array([[mesh.maximum(gap**2) for gap in gaps]])
    masses = mesh.w * kind.density(null.family, mesh.x)
    return (gaps**2 @ masses - kind.centred * (gaps @ masses) ** 2)[None]


def slopes(
    null: Null, limits_of: Callable[[list[Fitted], int], Array], laws: Sequence[Law], orders: Sequence[int]
) -> Estimate:
    """The limit of b(θ)/θ^(2·order) for each γ (rows) and law (columns). Two grids show the quadrature's error."""
    thetas = np.array([small_thetas(order) for order in orders])
    fits = [fit for law, row in zip(laws, thetas) for fit in _fits(null, law, row)]
    estimates = []
    for fineness in (1, 2):
        limits = limits_of(fits, fineness)
        scaled = limits.reshape(-1, *thetas.shape) / thetas ** (2 * np.array(orders)[:, None])
        estimates.append(extrapolate(np.moveaxis(scaled, 2, 0)))
    coarse, fine = estimates
    return Estimate(fine.value, fine.error + np.abs(fine.value - coarse.value))
