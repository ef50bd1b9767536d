"""The term in εᵏ of an alternative's departure from its nearest null law, with a bound on its rounding.

It is represented by s√f, for the score s, with the exponent kept apart, so that it stays in range where f underflows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from labe.model.alternatives import null_functions
from labe.model.alternatives.density import Density
from labe.model.alternatives.local import central_points
from labe.model.alternatives.named import Contamination
from labe.model.families.base import LOCATION, SCALE, SHAPE, Family
from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import FUNCTION_ROUNDOFF, ONE, ROUNDOFF, ZERO, Ball
from labe.numerics.autodiff.dual import derivative
from labe.numerics.autodiff.jets import Jet, with_enough_terms
from labe.numerics.autodiff.series import Series
from labe.numerics.finite_differences import taylor_terms

MASS = "mass"
SAFETY = 10.0
"""A value counts as other than 0 if it is this many times its error bound."""
_NOISIER = 1e8
"""A value within its bound is unusable if that bound is this many times what it is in the centre of the law."""


@dataclass(frozen=True)
class NullPath:
    """The null law nearest to an alternative: each parameter as a polynomial in ε, and the total mass as one too."""

    family: Family
    steps: dict[str, tuple[Ball, ...]] = field(default_factory=dict)
    """The coefficients of ε, ε², …"""

    def extended(self, coefficients: dict[str, Ball]) -> "NullPath":
        return NullPath(self.family, {name: (*self.steps.get(name, ()), step) for name, step in coefficients.items()})

    def _parameter(self, name: str, start: Ball, length: int) -> Jet:
        steps = self.steps.get(name, ())
        return Jet(Series([start, *steps][:length], 0, length)) if steps else Jet.of(start)

    def jet(self, x: Array, length: int) -> Jet:
        family = self.family
        mass, scale = (self._parameter(name, ONE, length) for name in (MASS, SCALE))
        z = (Jet.of(Ball(x)) - self._parameter(LOCATION, ZERO, length)) / scale
        shape = self._parameter(SHAPE, Ball(family.shape), length) if SHAPE in self.steps else None
        if family.analytic:
            return mass * null_functions.density(family, z, shape) / scale
        return mass * self._from_values(x, length) / scale

    def _from_values(self, x: Array, length: int) -> Jet:
        """f along the path, for a family that takes plain floats only."""

        def moved(name: str, epsilon: float) -> float:
            return float(sum(step.value * epsilon ** (k + 1) for k, step in enumerate(self.steps.get(name, ()))))

        def values(points: Array, epsilon: float) -> Ball:
            shape = None if self.family.shape is None else self.family.shape + moved(SHAPE, epsilon)
            return Ball(self.family.pdf((points - moved(LOCATION, epsilon)) / (1 + moved(SCALE, epsilon)), shape))

        steps = [(k + 1, step) for name in self.steps if name != MASS for k, step in enumerate(self.steps[name])]
        speed = max((float(abs(step.value) + step.radius) ** (1 / k) for k, step in steps), default=0.0)
        null = self.family.pdf(x)
        start = Ball(null, FUNCTION_ROUNDOFF * null * (1 + np.abs(self.family.logpdf(x))))
        if not speed:
            return Jet.of(start)
        path_error = max(float(step.radius) / speed**k for k, step in steps)
        terms = taylor_terms(values, x, length, 0.25 / speed, start)
        terms = [
            Ball(term.value, term.radius + path_error * (abs(term.value) + null * speed**k))
            for k, term in enumerate(terms)
        ]
        return Jet(Series(terms, 0, length))


class TermValues(NamedTuple):
    """A term at some points. Its score is value·exp(log_scale)."""

    value: Array
    radius: Array
    log_scale: Array
    scale_error: Array
    """The error of `log_scale`."""
    log_null: Array
    """log f."""
    lost: Array
    """Where it cannot be computed, because of rounding or overflow."""

    @property
    def nonzero(self) -> Array:
        """Where it differs from 0 by more than its error."""
        return ~self.lost & (np.abs(self.value) > SAFETY * self.radius)

    @property
    def log_score(self) -> Array:
        return np.log(np.abs(self.value)) + self.log_scale

    @property
    def half_null(self) -> Array:
        """√f."""
        return np.exp(np.fmax(self.log_null, -np.inf) / 2)

    def root(self) -> Ball:
        """s√f, and 0 where it is lost."""
        log_factor = self.log_scale + self.log_null / 2
        value = np.sign(self.value) * np.exp(np.log(np.abs(self.value)) + log_factor)
        radius = np.exp(np.log(self.radius) + log_factor) + np.abs(value) * np.minimum(self.scale_error, 1)
        return Ball(np.where(self.lost, 0.0, value), np.where(self.lost, 0.0, radius))


class Term(ABC):
    """A term of an alternative's series in ε, as a function of x."""

    def __init__(self, family: Family) -> None:
        self.family = family

    @abstractmethod
    def __call__(self, x: Array) -> TermValues: ...


class MixtureTerm(Term):
    """g − f = f·expm1(log g − log f), for the contaminant g."""

    def __init__(self, law: Contamination) -> None:
        super().__init__(law.family)
        self.law = law

    def __call__(self, x: Array) -> TermValues:
        log_null, log_other = self.family.logpdf(x), self.law.log_contaminant(x)
        log_ratio = log_other - log_null
        scale_error = ROUNDOFF * (1 + np.abs(log_null) + np.where(np.isfinite(log_other), np.abs(log_other), 0))
        value = -np.sign(log_ratio) * np.expm1(-np.abs(log_ratio))  # over the larger of the two densities
        radius = np.exp(scale_error - np.abs(log_ratio)) * scale_error
        return TermValues(
            value, radius, np.maximum(log_ratio, 0), scale_error, log_null, ~(np.isfinite(log_null) & (radius < 1))
        )


class NamedTerm(Term):
    """∂g/∂θ in plain floats, which is all that a named alternative with a regular score needs."""

    def __init__(self, law: Density) -> None:
        super().__init__(law.family)
        self.law = law

    def __call__(self, x: Array) -> TermValues:
        log_null, nothing = self.family.logpdf(x), np.zeros(x.shape)
        score = derivative(partial(self.law.symbolic, x), 0.0) * np.exp(-log_null)
        radius = null_functions.TAIL_ROUNDOFF * (1 + np.abs(score))
        return TermValues(score, radius, nothing, FUNCTION_ROUNDOFF * np.abs(log_null), log_null, ~np.isfinite(score))


class SeriesTerm(Term):
    """The coefficient of ε^order in `departure(x, ε)`. Values are cached by x."""

    def __init__(self, family: Family, departure: Callable[[Array, Jet], Jet], order: int) -> None:
        super().__init__(family)
        self.departure, self.order = departure, order
        self._x, self._rows = np.empty(0), np.empty((4, 0))

    def _compute(self, x: Array) -> Array:
        def coefficients(epsilon: Jet) -> tuple[list[Ball], Ball]:
            return self.departure(x, epsilon).coefficients(self.order + 1)

        terms, scale = with_enough_terms(coefficients, self.order + 1)
        return np.array(np.broadcast_arrays(terms[-1].value, terms[-1].radius, scale.value, scale.radius, x)[:-1])

    def _lookup(self, x: Array) -> Array:
        if len(new := np.setdiff1d(x, self._x)):
            # Whether a pole cancels is judged on all the points at once, so some central ones are always among them.
            new = np.concatenate([new, central_points(self.family)])
            self._x, first = np.unique(np.concatenate([self._x, new]), return_index=True)
            self._rows = np.hstack([self._rows, self._compute(new)])[:, first]
        return self._rows[:, np.searchsorted(self._x, x)]

    def __call__(self, x: Array) -> TermValues:
        central = central_points(self.family)
        points = np.concatenate([x, central])
        value, radius, scale, scale_error = self._lookup(points)
        log_null = self.family.logpdf(points)
        log_scale, scale_error = scale - log_null, scale_error + FUNCTION_ROUNDOFF * (np.abs(scale) + np.abs(log_null))
        log_noise = np.log(radius) + log_scale
        usual_noise = np.fmax.reduce(log_noise[len(x) :])
        noisy = (SAFETY * radius > np.abs(value)) & (log_noise > usual_noise + np.log(_NOISIER))
        lost = noisy | ~np.isfinite(value + radius + log_scale + scale_error)
        return TermValues(*(row[: len(x)] for row in (value, radius, log_scale, scale_error, log_null, lost)))
