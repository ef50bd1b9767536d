"""Alternatives that a series at fixed x does not describe: those that move an end of the support, a jump or a kink."""

import numpy as np

from labe.engine.score.finite_theta_check import graded_mesh, observed_order
from labe.engine.score.integrability import Tails
from labe.engine.score.projection import Projection
from labe.engine.score.terms import MASS, SAFETY
from labe.errors import LabeError
from labe.model.alternatives.local import NEAR, LocalDensity
from labe.model.alternatives.quadrature import tabulate_density
from labe.model.estimators.null import Null
from labe.model.families.base import MASS_TOLERANCE

_NOT_REGULAR = "so it is not regular: it has no score, and no local efficiency"
_BESIDE_END = 1e-10
"""The density is evaluated beside an end of the support, at this share of its distance from the median."""
_LEVEL = 0.99
"""A density that keeps this share of its value ten times nearer to an end does not vanish there."""
_LARGE_MASS = 1e-4
"""With a point mass of this size, a wrong normalising constant is detected."""
_SMALL_MASSES = 1e-9, 1e-6
"""A point mass this small dominates the distance. A formula's noise may lower the order at the first."""
_JUMP, _KINK = 5 / 8, 7 / 8
"""Half way between the orders 1/2, 3/4 and 1."""


def refuse_moving_end(null: Null, law: LocalDensity) -> None:
    """Refuses an alternative that moves an end of the support at which the null density is positive."""
    family = null.family
    for end in filter(np.isfinite, (family.lower, family.upper)):
        x = end + (family.median - end) * np.array([_BESIDE_END, 10 * _BESIDE_END, 1.0])
        nearer, further, _ = family.pdf(x)
        if nearer > _LEVEL * further and law.proportional(x, NEAR * law.unit)[0] == 0:
            raise LabeError(
                f"it moves the end of the support at x = {end:g}, where the density is positive, {_NOT_REGULAR}"
            )


def has_point_mass(null: Null, law: LocalDensity, order: int, projection: Projection, tails: Tails) -> bool:
    """A term that does not integrate to 0, in a law of mass 1, lacks a point mass: a jump or a kink moves with θ.

    Then the distance from the null is not of the term's order k, but of order k/2 for a jump and 3k/4 for a kink.
    The latter still leaves a score in the sense of distributions, with infinite information. The former is refused.
    """
    mass = projection.coefficients[MASS]
    missed = MASS_TOLERANCE + SAFETY * projection.unresolved + np.sqrt(projection.lost_mass)
    if not abs(mass.value) > SAFETY * mass.radius + missed * projection.size + np.sqrt(tails.rest):
        return False

    def where_mass_is(share: float) -> float:
        return float((share / max(abs(mass.value), NEAR / law.unit**order)) ** (1 / order))

    tabulate_density(law.given, law.theta(where_mass_is(_LARGE_MASS)), negative_mass=np.inf)
    mesh = graded_mesh(null, projection.mesh.edges)
    observed = max(observed_order(null, law, mesh, where_mass_is(share)) for share in _SMALL_MASSES) / order
    if observed < _JUMP:
        raise LabeError(f"it changes on an interval that shrinks with theta, as where a jump moves, {_NOT_REGULAR}")
    return observed < _KINK
