"""A univariate alternative at finite θ."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np

from labe.errors import LabeError
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.mesh import Mesh, resolve
from labe.reference.estimator_limit import ROUNDING, Equations, standard_member
from labe.reference.interface import FittedLaw
from labe.reference.theta_sequence import Path, ThetaPoint, make_rung

_RESOLVED = 1e-13
"""The error of a panel, as a share of the whole mass."""
_PANELS_TO_RESOLVE = 120
"""Enough for a few kinks or jumps of one density. A noisy formula would take any number."""
_LOST_MASS = 0.02
"""On panels that were not fitted to it, a density may seem to lack this much."""


class UnivariateLaw(Protocol):
    def density(self, x: Array, theta: float) -> Array: ...

    def edges(self) -> Array: ...


class UnivariatePath(Path):
    def __init__(self, null: Null, law: UnivariateLaw) -> None:
        self.null, self.law, family = null, law, null.family
        self._standard = standard_member(family)
        self._nearest, self._estimator = Equations(null, likelihood=True), Equations(null)
        self.start = Mesh(np.clip(np.append(law.edges(), null.mesh().edges), family.lower, family.upper))

    def _density(self, x: Array, theta: float, mass: float = 1.0) -> Array:
        """A formula such as f(1 + θx³) is negative far out, on a mass that vanishes faster than any power of θ."""
        return np.maximum(self.law.density(x, theta), 0.0) / mass

    def _tabulate(self, theta: float) -> tuple[Mesh, float, float]:
        """Panels that resolve g_θ, their error, and the mass on them."""
        density = partial(self._density, theta=theta)
        mesh, error = resolve(density, self.start, _RESOLVED, len(self.start.half) + _PANELS_TO_RESOLVE)
        return mesh, error, float(density(mesh.x) @ mesh.w)

    def departure(self, theta: float) -> float:
        x, w = self.start.x, self.start.w
        try:
            density = self._density(x, theta)
        except LabeError:
            return np.nan
        return float(np.abs(density - self.null.family.pdf(x)) @ w) if abs(density @ w - 1) < _LOST_MASS else np.nan

    def rung(self, theta: float) -> ThetaPoint:
        mesh, roughness, mass = self._tabulate(theta)
        fit = self._nearest.solve(partial(self._density, theta=theta, mass=mass), mesh)
        log_q, log_f = fit.member.log_density(fit.mesh.x), self._standard.log_density(fit.mesh.x)
        noise = ROUNDING + abs(mass - 1) + fit.error
        return make_rung(theta, fit.mesh.w, fit.density, log_q, log_f, noise, roughness)

    def _standardised(self, theta: float) -> FittedLaw:
        mesh, _, mass = self._tabulate(theta)
        member = self._estimator.solve(partial(self._density, theta=theta, mass=mass), mesh).member
        family = self.null.family

        def density(z: Array) -> Array:
            x = member.location + member.scale * np.ravel(z)
            inside = (x > family.lower) & (x < family.upper)
            values = np.zeros(len(x))
            values[inside] = member.scale * self._density(x[inside], theta, mass)
            return values.reshape(np.shape(z))

        return FittedLaw(density, self.start.edges, member.shape)

    def fitted(self, thetas: Sequence[float]) -> list[FittedLaw]:
        """They share their panels."""
        laws = [self._standardised(theta) for theta in thetas]
        most = len(self.start.half) + _PANELS_TO_RESOLVE * len(laws) // 2
        mesh, _ = resolve(lambda z: np.array([law.density(z) for law in laws]), self.start, _RESOLVED, most)
        return [law._replace(edges=mesh.edges) for law in laws]


def excess_densities(null: Null, laws: Sequence[FittedLaw], fineness: int) -> tuple[Mesh, Array]:
    """Each law's density less the null's at the fitted shape, as rows."""
    mesh = Mesh(np.concatenate([law.edges for law in laws])).split(fineness)
    return mesh, np.array([law.density(mesh.x) - null.family.pdf(mesh.x, law.shape) for law in laws])
