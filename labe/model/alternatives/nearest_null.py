"""The null law that lies nearest to a density in the Hellinger distance: a member of a family, or a symmetric law."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from labe.model.families.base import LOCATION, SCALE, SHAPE_STEP, Family
from labe.numerics import Array
from labe.numerics.mesh import Mesh

_DIFFERENCE = 1e-7
"""The step, in a parameter's own unit, of the differences that give the Jacobian for Gauss–Newton."""
_SETTLED = 1e-3
"""The iteration ends when a step would remove less than this share of the residual: a millionth of its length."""
_PARALLEL = 1e-14
"""Columns of the Jacobian count as dependent only if they are parallel up to rounding."""
_STEPS = 30


class Member(NamedTuple):
    location: float = 0.0
    scale: float = 1.0
    shape: float | None = None

    def density(self, family: Family, x: Array) -> Array:
        return np.nan_to_num(family.pdf((x - self.location) / self.scale, self.shape), posinf=0.0) / self.scale

    def moved(self, family: Family, parameter: str, step: float, pivot: float) -> "Member":
        """A step of 1 moves the law by about its spread. A new scale leaves the point `pivot` in place."""
        if parameter == LOCATION:
            return self._replace(location=self.location + step * self.scale * family.spread)
        if parameter == SCALE:
            scale = self.scale * float(np.exp(step * family.spread / (family.spread + abs(family.median - pivot))))
            return self._replace(location=self.location + pivot * (self.scale - scale), scale=scale)
        assert family.shape is not None
        shape = family.shape if self.shape is None else self.shape
        return self._replace(shape=shape + step * family.shape_step / SHAPE_STEP / 2)


def _unit_root(mesh: Mesh, density: Array) -> Array:
    """√density as a vector of length 1."""
    masses = np.maximum(density, 0) * mesh.w
    return np.sqrt(masses / masses.sum())


def nearest_member(
    family: Family, parameters: Sequence[str], mesh: Mesh, density: Array, start: Member | None = None
) -> tuple[Member, float]:
    """By Gauss–Newton in these parameters. The distance is 2‖√g − √f‖, whose square is 2K for laws close together."""
    member, target = start or Member(), _unit_root(mesh, density)

    def root(member: Member) -> Array:
        return _unit_root(mesh, member.density(family, mesh.x))

    current, pivot = root(member), family.median if LOCATION in parameters else 0.0
    for _ in range(_STEPS if parameters else 0):
        jacobian = np.array([root(member.moved(family, name, _DIFFERENCE, pivot)) - current for name in parameters]).T
        residual = target - current
        if not np.isfinite(jacobian).all() or not np.isfinite(residual).all():
            break
        steps = np.linalg.lstsq(jacobian, residual, rcond=_PARALLEL)[0]
        if np.linalg.norm(jacobian @ steps) <= _SETTLED * np.linalg.norm(residual):
            break
        trial = member
        for name, step in zip(parameters, np.clip(steps * _DIFFERENCE, -1, 1)):
            trial = trial.moved(family, name, float(step), pivot)
        if not np.linalg.norm(target - (better := root(trial))) < np.linalg.norm(residual):
            break
        member, current = trial, better
    return member, 2 * float(np.linalg.norm(target - current))


def symmetric_distance(family: Family, free_centre: bool, mesh: Mesh, density: Callable[[Array], Array]) -> float:
    """2‖√g − √f‖ for the nearest symmetric f, which is twice the norm of the odd part of √g about the centre.

    The centre is 0 or, if it is free, found by Gauss–Newton. The mesh must be symmetric about 0.
    """

    def odd_part(centre: float) -> Array:
        root = _unit_root(mesh, density(centre + mesh.x))
        return (root - root[::-1]) / 2

    centre, residual, difference = 0.0, odd_part(0.0), _DIFFERENCE * family.spread
    for _ in range(_STEPS * free_centre):
        slope = (odd_part(centre + difference) - residual) / difference
        step = -float(slope @ residual / (slope @ slope))
        if not abs(step) * np.linalg.norm(slope) > _SETTLED * np.linalg.norm(residual):
            break
        if not np.linalg.norm(better := odd_part(centre + step)) < np.linalg.norm(residual):
            break
        centre, residual = centre + step, better
    return 2 * float(np.linalg.norm(residual))
