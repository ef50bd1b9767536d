"""Two dimensions, where the null law is normal, and an alternative is a mixture of normal laws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labe.errors import ConvergenceError
from labe.model.alternatives.named import NormalPath
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.mesh import Mesh
from labe.reference.estimator_limit import DENSITY_ROUNDING
from labe.reference.theta_sequence import Path, ThetaPoint, theta_point

_REACH, _SPACING = 8.5, 0.6
"""In standard deviations. The trapezoid rule is then exact to rounding for a normal law."""
_MOST_POINTS = 1_000_000
_STEP = 1e-6
"""A mass that is added. Even where |x|² is 50, truncation and rounding are then both near 1e-9."""


class Component(NamedTuple):
    share: float
    mean: Array
    covariance: Array

    def log_density(self, x: Array) -> Array:
        """Points have the shape (count, 2)."""
        white = np.linalg.inv(np.linalg.cholesky(self.covariance)) @ (x - self.mean).T
        return -((white * white).sum(axis=0) + np.log(np.linalg.det(2 * np.pi * self.covariance))) / 2

    def log_characteristic(self, t: Array) -> Array:
        return 1j * (t @ self.mean) - ((t @ self.covariance) * t).sum(axis=-1) / 2

    def standardised(self, location: Array, scale: Array) -> "Component":
        inverse = np.linalg.inv(scale)
        return Component(self.share, inverse @ (self.mean - location), inverse @ self.covariance @ inverse.T)


STANDARD = Component(1.0, np.zeros(2), np.eye(2))


def _grid(components: Sequence[Component]) -> tuple[Array, Array]:
    """The trapezoid rule on a rectangle that holds all the components."""
    axes = []
    for k in range(2):
        deviations = np.sqrt([each.covariance[k, k] for each in components])
        means = np.array([each.mean[k] for each in components])
        narrowest = min(np.linalg.inv(each.covariance)[k, k] ** -0.5 for each in components)
        low, high = (means - _REACH * deviations).min(), (means + _REACH * deviations).max()
        # The divergence holds the square of a component over the null's density, which is narrower by up to √2.
        axes.append((low, high, _SPACING * narrowest / np.sqrt(2)))
    if not np.prod([(high - low) / step for low, high, step in axes]) < _MOST_POINTS:
        raise ConvergenceError("it is too narrow or too far out for the grids")
    x = np.stack(np.meshgrid(*(np.arange(*axis) for axis in axes)), axis=-1).reshape(-1, 2)
    return x, np.full(len(x), np.prod([step for _, _, step in axes]))


def _as_points(components: Sequence[Component]) -> tuple[Array, Array]:
    """Points and masses with the mixture's mean and covariance, on which alone the estimators depend."""
    corners = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])
    points = [each.mean + corners @ np.linalg.cholesky(each.covariance).T for each in components]
    return np.concatenate(points), np.repeat([each.share / 4 for each in components], 4)


class BivariatePath(Path):
    def __init__(self, null: Null, law: NormalPath) -> None:
        self.null, self.law = null, law

    def _components(self, theta: float) -> list[Component]:
        return [Component(*each) for each in self.law.components(theta)]

    def _fit(self, components: Sequence[Component]) -> tuple[Array, Array]:
        """The normal law with a mixture's moments is also the nearest to it."""
        points, masses = _as_points(components)
        fit = self.null.fit(points[None], masses[None])
        return fit.location[0], fit.scale[0]

    def _tabulate(self, theta: float) -> tuple[Array, Array, Array]:
        components = self._components(theta)
        x, w = _grid([STANDARD, *components])
        return x, w, np.sum([each.share * np.exp(each.log_density(x)) for each in components], axis=0)

    def distance_from_null(self, theta: float) -> float:
        if theta >= 1:
            return np.nan
        x, w, density = self._tabulate(theta)
        return float(w @ np.abs(density - np.exp(STANDARD.log_density(x))))

    def point(self, theta: float) -> ThetaPoint:
        x, w, density = self._tabulate(theta)
        location, scale = self._fit(self._components(theta))
        log_q = Component(1.0, location, scale @ scale.T).log_density(x)
        return theta_point(theta, w, density, log_q, STANDARD.log_density(x), DENSITY_ROUNDING, 0.0)

    def fitted(self, thetas: Sequence[float]) -> list[list[Component]]:
        mixtures = [self._components(theta) for theta in thetas]
        return [[each.standardised(*self._fit(mixture)) for each in mixture] for mixture in mixtures]


def excess_characteristics(mixtures: Sequence[Sequence[Component]], t: Array) -> Array:
    """Each mixture's characteristic function less the null's, along a last axis.

    Leaving out the 1 of each keeps small t accurate.
    """
    null = np.expm1(STANDARD.log_characteristic(t))
    own = (sum(each.share * np.expm1(each.log_characteristic(t)) for each in mixture) for mixture in mixtures)
    return np.stack([each - null for each in own], axis=-1)


def point_effects(null: Null, radii: Array, fineness: int) -> Array:
    """The change in the standardised law's characteristic function at t = (radius, 0) per unit of mass added at each
    x of a polar grid, times the root of the null's mass there. The axes are |x|, the angle of x, and |t|."""
    rings = Mesh(np.linspace(0, _REACH + fineness - 1, 2 + 2 * fineness))
    angles = np.linspace(0, 2 * np.pi, 32 * (1 + fineness), endpoint=False)
    x = np.column_stack([np.outer(rings.x, np.cos(angles)).ravel(), np.outer(rings.x, np.sin(angles)).ravel()])
    masses = np.repeat(rings.w * rings.x * angles[1], len(angles)) * np.exp(STANDARD.log_density(x))
    t = np.column_stack([radii, np.zeros_like(radii)])

    def refitted(added: float) -> Array:
        """log φ(t) of the null law, standardised as it is fitted with so much mass added at each x."""
        points, shares = _as_points([STANDARD._replace(share=1 - added)])
        samples = np.concatenate([np.broadcast_to(points, (len(x), *points.shape)), x[:, None]], axis=1)
        fit = null.fit(samples, np.broadcast_to(np.append(shares, added), samples.shape[:2]))
        u = np.linalg.inv(fit.scale)[:, 0]  # scale⁻ᵀ t, at |t| = 1
        return -1j * np.outer((u * fit.location).sum(axis=1), radii) - np.outer((u * u).sum(axis=1), radii**2) / 2

    characteristic, step = np.exp(STANDARD.log_characteristic(t)), _STEP / fineness
    through_fit = characteristic * (refitted(step) - refitted(-step)) / (2 * step)
    effects = (np.exp(1j * (x @ t.T)) - characteristic + through_fit) * np.sqrt(masses)[:, None]
    return effects.reshape(len(rings.x), len(angles), len(radii))
