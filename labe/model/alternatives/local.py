"""An alternative in local coordinates: ε is 0 at the null family, and x is standardised there."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import lru_cache
from typing import Any

import numpy as np

from labe.model.alternatives.density import Density
from labe.model.alternatives.nearest_null import Member
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import FUNCTION_ROUNDOFF, UNDERFLOW, Ball
from labe.numerics.autodiff.jets import Jet, NoSeries, TooShort
from labe.numerics.autodiff.series import Series
from labe.numerics.finite_differences import taylor_terms

NEAR = 1e-2
"""In units of ε: so near the null that any alternative is a density, but far enough for a wrong constant to show."""
_ROOT_NAMES = {2: "square", 3: "cube"}
_START_ERROR = 1e-13
"""The relative error with which plain floats give the null density, per unit of its logarithm."""


class Expansion(Enum):
    """How a density is expanded in ε, best first."""

    JETS = "automatic differentiation, with x and θ as jets"
    THETA_JET = "automatic differentiation, with θ as a jet and x as an array"
    VALUES = "finite differences"


@lru_cache(maxsize=16)
def central_points(family: Family) -> Array:
    """Twelve quantiles of the law, from 3% to 96%."""
    mesh = family.mesh()
    return np.interp(np.linspace(0.03, 0.96, 12), mesh.cumulative(family.pdf(mesh.x)), mesh.x)


@dataclass(frozen=True)
class LocalDensity:
    """At ε = 0 it is the standard member of the family."""

    given: Density
    side: float = 1.0
    root: int = 1
    """θ lies side·ε^root from `null_at`; if that is infinite, 1/θ does from 0."""
    expansion: Expansion = Expansion.JETS
    unit: float = 1.0
    """An ε at which the law has changed markedly, to a power of ten."""
    member: Member = field(default_factory=Member)
    """The member of the family that the given density equals at ε = 0."""
    log_gain: float = 0.0
    """The log of the constant that gives it the mass 1 at ε = 0."""
    mismatch: float = 0.0
    """Its relative distance from that member at ε = 0, which limits the accuracy of its series."""
    extra_edges: tuple[float, ...] = ()
    """Panel edges that resolve its departure from the null, which the family's own panels may miss."""
    mixture = False
    null_at = 0.0

    @property
    def family(self) -> Family:
        return self.given.family

    @property
    def note(self) -> str | None:
        """A note for the table, if a drift was removed or the series is in a root of θ."""
        notes = []
        if self.given.drift:
            notes.append("its location or scale diverges as it nears the null family, so it is standardised first")
        if self.root > 1:
            notes.append(
                f"its order counts powers of the {_ROOT_NAMES[self.root]} root of theta, in which it is smooth"
            )
        return "; ".join(notes) or None

    def theta(self, epsilon: Any) -> Any:
        distance = epsilon**self.root if self.side > 0 else -(epsilon**self.root)
        if np.isinf(self.given.null_at):
            return 1 / distance
        return self.given.null_at + distance if self.given.null_at else distance

    def given_x(self, x: Array) -> Array:
        return self.member.location + self.member.scale * x

    def density(self, x: Array, theta: float) -> Array:
        if not theta:
            return self.family.pdf(x)
        return self.member.scale * self.given.density(self.given_x(x), self.theta(theta))

    def log_density(self, x: Array, theta: float) -> Array:
        return np.log(self.member.scale) + self.given.log_density(self.given_x(x), self.theta(theta))

    def proportional(self, x: Array, epsilon: float) -> Array:
        """The density up to a constant. It is NaN at an ε that the function refuses."""
        try:
            return self.given.proportional(self.given_x(x), self.theta(epsilon))
        except (ArithmeticError, ValueError, AssertionError):
            return np.full(x.shape, np.nan)

    def edges(self, theta: float | None = None) -> Array:
        return np.append(self.family.edges, self.extra_edges)

    def jet(self, x: Array, epsilon: Jet, matched: bool = True, shift: Sequence[Ball] = ()) -> Jet:
        """Its series at the points x + c(ε), where `shift` holds the coefficients of ε, ε², … in c.

        If it is `matched` to a member, finite differences use that its value at ε = 0 is the null density.
        """
        if self.expansion is Expansion.VALUES:
            jet = self._from_values(x, int(epsilon.factor.length), matched, shift)
        else:
            jet = self._from_jets(self.given_x(x), epsilon, shift)
        if self.log_gain or self.mismatch:
            jet = jet * Jet.of(Ball(1.0, self.mismatch)) * np.exp(Jet.of(self.log_gain))
        return jet

    def _from_jets(self, x: Array, epsilon: Jet, shift: Sequence[Ball]) -> Jet:
        def at(points: Array, shift: Sequence[Ball] = ()) -> Jet:
            location = abs(self.member.location)
            rounding = 0.0 if self.member == Member() else FUNCTION_ROUNDOFF * (location + np.abs(points))
            argument = Jet.of(Ball(points, rounding)) if self.expansion is Expansion.JETS else points
            for power, step in enumerate(shift, 1):
                argument = argument + self.member.scale * Jet.of(step) * epsilon**power
            return Jet.of(self.given.symbolic(argument, self.theta(epsilon)))

        if shift and self.expansion is not Expansion.JETS:
            raise NoSeries
        jet = at(x, shift)
        if self.given.normalise and not _starts_at_a_constant(jet):
            return jet / at(
                central_points(self.family)[7:8]
            )  # the missing constant is singular in ε, and this ratio is not
        return jet

    def _from_values(self, x: Array, count: int, matched: bool, shift: Sequence[Ball]) -> Jet:
        def values(points: Array, epsilon: float) -> Ball:
            moved = points + sum(step.value * epsilon**power for power, step in enumerate(shift, 1))
            try:
                return self.given.in_floats(self.given_x(moved), self.theta(epsilon))
            except (ArithmeticError, ValueError, AssertionError):  # the function need not take every θ
                return Ball(np.full(points.shape, np.nan))

        start = None
        if matched:
            null = self.family.pdf(x) * np.exp(-self.log_gain)
            error = (_START_ERROR + self.mismatch) * null * (1 + np.abs(np.log(null + UNDERFLOW)))
            start = Ball(null, error)
        terms = taylor_terms(values, x, count, self.unit, start)
        # An error in the shift, as a share of the law's spread, is about the same share of every later term.
        shift_error = sum(step.radius * self.unit**power for power, step in enumerate(shift, 1)) / self.family.spread
        sizes = [abs(term.value) + abs(terms[0].value) / self.unit**k for k, term in enumerate(terms)]
        terms = (
            [Ball(term.value, term.radius + shift_error * size) for term, size in zip(terms, sizes)] if shift else terms
        )
        return Jet(Series(terms, 0, count))


def _starts_at_a_constant(jet: Jet) -> bool:
    try:
        return not jet.coefficients(1)[0][0].vanishes()
    except TooShort:
        raise
    except NoSeries:
        return False
