"""A univariate alternative at finite θ."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from labe.errors import LabeError
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.mesh import Mesh, resolve
from labe.reference.estimator_limit import DENSITY_ROUNDING, Equations, Member, standard_member
from labe.reference.interface import FittedLaw
from labe.reference.theta_sequence import Path, ThetaPoint, theta_point

_RESOLVED = 1e-13
"""The error of a panel, as a share of the whole mass."""
_PANELS_TO_RESOLVE = 120
"""Enough for a few kinks or jumps of one density. A noisy formula would take any number."""
_LOST_MASS = 0.02
"""On panels that were not fitted to it, a density may seem to lack this much."""

LogDensity = Callable[[Array, float], Array]
"""A function of x and θ."""


class UnivariateLaw(Protocol):
    def density(self, x: Array, theta: float) -> Array: ...

    def edges(self) -> Array: ...


class UnivariatePath(Path):
    def __init__(self, null: Null, law: UnivariateLaw) -> None:
        self.null, self.law, family = null, law, null.family
        self.start = Mesh(np.clip(np.append(law.edges(), null.mesh().edges), family.lower, family.upper))

    def _density(self, x: Array, theta: float, mass: float = 1.0) -> Array:
        """A formula such as f(1 + θx³) is negative far out, on a mass that vanishes faster than any power of θ."""
        inside = (x > self.null.family.lower) & (x < self.null.family.upper)
        values = np.zeros(len(x))
        values[inside] = np.maximum(self.law.density(x[inside], theta), 0.0) / mass
        return values

    def _tabulate(self, theta: float) -> tuple[Mesh, float, float]:
        """Panels that resolve g_θ, their error, and the mass on them."""
        density = partial(self._density, theta=theta)
        mesh, error = resolve(density, self.start, _RESOLVED, len(self.start.half) + _PANELS_TO_RESOLVE)
        return mesh, error, float(density(mesh.x) @ mesh.w)

    def distance_from_null(self, theta: float) -> float:
        x, w = self.start.x, self.start.w
        try:
            density = self._density(x, theta)
        except LabeError:
            return np.nan
        return float(np.abs(density - self.null.family.pdf(x)) @ w) if abs(density @ w - 1) < _LOST_MASS else np.nan

    def point(self, theta: float) -> ThetaPoint:
        mesh, roughness, mass = self._tabulate(theta)
        fit = Equations(self.null, likelihood=True).solve(partial(self._density, theta=theta, mass=mass), mesh)
        log_q, log_f = fit.member.log_density(fit.mesh.x), standard_member(self.null.family).log_density(fit.mesh.x)
        noise = DENSITY_ROUNDING + abs(mass - 1) + fit.error
        return theta_point(theta, fit.mesh.w, fit.density, log_q, log_f, noise, roughness)

    def relevant_part(self, log_density: LogDensity) -> LogDensity:
        """A log density whose χ² distance from the null law is finite just if the information is."""
        return log_density

    def _member(self, theta: float, mesh: Mesh, mass: float) -> Member:
        """The location, scale and shape to which the estimator converges under g_θ."""
        return Equations(self.null).solve(partial(self._density, theta=theta, mass=mass), mesh).member

    def _standardised(self, theta: float) -> FittedLaw:
        mesh, _, mass = self._tabulate(theta)
        member = self._member(theta, mesh, mass)

        def density(z: Array) -> Array:
            return member.scale * self._density(member.location + member.scale * z, theta, mass)

        return FittedLaw(density, partial(self.null.family.pdf, shape=member.shape), self.start.edges)

    def fitted(self, thetas: Sequence[float]) -> list[FittedLaw]:
        """They share their panels."""
        laws = [self._standardised(theta) for theta in thetas]
        start = Mesh(laws[0].edges)
        most = len(start.half) + _PANELS_TO_RESOLVE * len(laws) // 2
        densities = [law.density for law in laws] + [law.null_density for law in laws if self.null.family.kinks]
        mesh, _ = resolve(lambda z: np.array([density(z) for density in densities]), start, _RESOLVED, most)
        return [law._replace(edges=mesh.edges) for law in laws]


def excess_densities(laws: Sequence[FittedLaw], mesh: Mesh) -> Array:
    """Each law's density less that of its law in the null hypothesis, as (law, node)."""
    return np.array([law.density(mesh.x) - law.null_density(mesh.x) for law in laws])


def common_mesh(laws: Sequence[FittedLaw], fineness: int) -> Mesh:
    return Mesh(np.concatenate([law.edges for law in laws])).split(fineness)
