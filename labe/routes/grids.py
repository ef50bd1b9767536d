"""Quadrature grids and extrapolation for the independent routes. Points have shape (count, dimension)."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.mesh import Mesh, power_tail
from labe.numerics.refine import Estimate
from labe.problem.estimators import Null
from labe.problem.families import Family
from labe.problem.table import Procedure

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind


class Grid(NamedTuple):
    x: Array
    w: Array


def gauss(edges: Array, order: int) -> Grid:
    nodes, weights = leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return Grid((edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel())


def line_mesh(family: Family, edges: Array, widest: float) -> Mesh:
    """Panels over the support, no wider than `widest` where the null law has mass."""
    core = min(family.reach, 36.0)
    edges = np.append(edges[np.abs(edges) <= 2 * family.reach], np.arange(-core, core, widest))
    return Mesh(edges[edges >= family.lower])


def plane_grid(radius: float, step: float) -> Grid:
    """The trapezoid rule on a disc."""
    if radius / step > 700:
        raise LabeError("a contamination is too narrow or too far out for the grids of verify")
    axis = step * np.arange(-np.ceil(radius / step), np.ceil(radius / step) + 1)
    x = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    x = x[(x**2).sum(axis=1) <= radius**2]
    return Grid(x, np.full(len(x), step**2))


def null_density(null: Null, x: Array) -> Array:
    return null.family.pdf(x).prod(axis=-1)


def null_characteristic(null: Null, t: Array) -> Array:
    return null.family.characteristic(t).prod(axis=-1)


def vanishing_power(null: Null, kind: "CharacteristicKind") -> int:
    """D(t)² = O(t^power) at 0."""
    return 2 * max(kind.lowest_power, null.estimator.matched_moments + 1)


def directions(dimension: int, count: int) -> Grid:
    """Unit vectors over half of the sphere; the other half is their negative."""
    if dimension == 1:
        return Grid(np.ones((1, 1)), np.ones(1))
    angles = np.pi * (np.arange(count) + 0.5) / count
    return Grid(np.column_stack([np.cos(angles), np.sin(angles)]), np.full(count, np.pi / count))


class PolarRule:
    """∫ D(t)² w(t) dt over all t, by Gauss panels in |t| and the trapezoid rule in the angle."""

    def __init__(
        self, null: Null, kind: "CharacteristicKind", test: Procedure, edges: Array, order: int, angles: int
    ) -> None:
        assert test.weight is not None
        self._weight, self._dimension, self._start = test.weight, null.dimension, edges[0]
        self._power = vanishing_power(null, kind)
        self._radii, self._angles = gauss(edges, order), directions(null.dimension, angles)
        self.half = (self._radii.x[:, None, None] * self._angles.x).reshape(-1, null.dimension)
        self.t = np.concatenate([self.half, -self.half])

    def masses(self, gamma: float) -> Array:
        def radial(r: Array) -> Array:
            return r ** (self._dimension - 1) * self._weight(r, gamma, self._dimension)

        r, masses = self._radii.x, self._radii.w * radial(self._radii.x)
        masses[0] += power_tail(lambda s: (s / r[0]) ** self._power * radial(s), self._start, toward_zero=True)
        return np.tile(np.outer(masses, self._angles.w).ravel(), 2)


def extrapolate(values: Array) -> Estimate:
    """The limit at θ = 0 of values at θ, θ/2, θ/4, … (first axis): the steadiest entry of Neville's tableau."""
    best, error = values[-1].copy(), np.full(values.shape[1:], np.inf)
    for degree in range(1, len(values) - 1):
        better = values[1:] + (values[1:] - values[:-1]) / (2**degree - 1)
        changes = np.maximum(np.abs(better - values[1:])[1:], np.abs(np.diff(better, axis=0)))
        for entry, change in zip(better[1:], changes):
            best, error = np.where(change < error, entry, best), np.minimum(change, error)
        values = better
    return Estimate(best, error)
