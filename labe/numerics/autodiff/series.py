"""Truncated Laurent series in a small ε > 0. The coefficients are balls, each holding an array of points."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from labe.numerics.autodiff.ball_arithmetic import ONE, ZERO, Ball, apply, choose, total


class NoSeries(TypeError):
    """The expression has no power series at ε = 0, or uses an operation that series do not pass through."""


class TooShort(NoSeries):
    """Cancelling poles have used up the known terms. Longer series may do."""


# log ε has no series, but it cancels from many expressions, such as Γ(1/ε + 1/2)/Γ(1/ε) · √ε. So it is carried as a
# constant with two values, one apart, along an axis of its own. What differs along that axis still depends on it.
LOG_EPSILON = Ball(np.array([-1.0, -2.0]).reshape(2, 1, 1, 1, 1))


def split_log_epsilon(ball: Ball) -> tuple[Ball, Ball] | None:
    """The ball at the two values of log ε; None if log ε has not entered it."""
    if np.ndim(ball.value) < np.ndim(LOG_EPSILON.value):
        return None
    values, radii = np.broadcast_arrays(ball.value, ball.radius)
    return Ball(values[0].squeeze(), radii[0].squeeze()), Ball(values[-1].squeeze(), radii[-1].squeeze())


class Series:
    """Σ terms[j] ε^(low + j) + O(ε^(low + length)). Terms past the list are 0; a constant has infinite length."""

    __slots__ = ("length", "low", "terms")

    def __init__(self, terms: list[Ball], low: int = 0, length: float = math.inf) -> None:
        self.terms = terms
        self.low = low
        self.length = length

    @property
    def end(self) -> float:
        """The first power that is not known."""
        return self.low + self.length

    @property
    def is_constant(self) -> bool:
        return self.length == math.inf and self.low == 0

    def __getitem__(self, power: int) -> Ball:
        if power >= self.end:
            raise TooShort
        return self.terms[power - self.low] if 0 <= power - self.low < len(self.terms) else ZERO

    def map(self, function: Callable[[Ball], Ball]) -> "Series":
        return Series([function(term) for term in self.terms], self.low, self.length)

    def combine(self, other: "Series", function: Callable[[Ball, Ball], Ball]) -> "Series":
        """The series of function(a, b) over the two series' terms of equal power."""
        low = min(self.low, other.low)
        longest = max((part.length for part in (self, other) if part.length < math.inf), default=math.inf)
        length = min(min(self.end, other.end) - low, max(longest, 1))
        stored = max(part.low + len(part.terms) for part in (self, other))
        return Series([function(self[k], other[k]) for k in range(low, int(min(stored, low + length)))], low, length)

    def __add__(self, other: "Series") -> "Series":
        return self.combine(other, Ball.__add__)

    def __neg__(self) -> "Series":
        return self.map(Ball.__neg__)

    def __sub__(self, other: "Series") -> "Series":
        return self + -other

    def __mul__(self, other: "Series") -> "Series":
        """Cauchy's product. Where a factor is exactly 0 it is 0, whatever the other factor is."""
        if self is UNIT or other is UNIT:
            return other if self is UNIT else self
        a, b, length = self.terms, other.terms, min(self.length, other.length)
        count = int(min(length, len(a) + len(b) - 1))
        terms = [
            total(a[j] * b[k - j] for j in range(max(0, k + 1 - len(b)), min(k + 1, len(a)))) for k in range(count)
        ]
        return Series(terms, self.low + other.low, length).cleared(self.zeros() | other.zeros())

    def zeros(self) -> Any:
        """The points at which it is exactly 0, as beyond a step."""
        mask: Any = np.bool_(self.length > 0)
        for term in self.terms:
            if term is ONE or not (mask := mask & (term.value == 0)).any():
                return np.False_
            mask = mask & (term.radius == 0)
        return mask

    def cleared(self, mask: Any) -> "Series":
        return self.map(lambda term: choose(mask, ZERO, term)) if mask.any() else self

    def trimmed(self, below: float = math.inf) -> "Series":
        """Without those leading terms, of powers below this one, that are 0 but for rounding."""
        count = 0
        while self.low + count < min(below, self.end) and self[self.low + count].vanishes():
            count += 1
        return Series(self.terms[count:], self.low + count, self.length - count) if count else self

    def regular(self) -> "Series":
        """The same series from the power 0 on. It must have no pole."""
        if self.low == 0:
            return self
        series = self.trimmed(below=0)
        if not series[min(series.low, 0)].vanishes() and series.low < 0:
            raise NoSeries
        return series + Series([ZERO])

    def _leading(self) -> tuple[Ball, "Series"]:
        """c and u, where the series is c ε^low (1 + u) and `low` has been raised to the first term that is not 0."""
        lead = self[self.low]
        inverse = lead.reciprocal()
        return lead, Series([ZERO, *(term * inverse for term in self.terms[1:])], 0, self.length)

    def reciprocal(self) -> "Series":
        """r = 1/(1 + u) solves r = 1 − u r, term by term."""
        if self.is_constant:
            return self if self is UNIT else self.map(Ball.reciprocal)
        series = self.trimmed()
        lead, u = series._leading()
        r = [lead.reciprocal()]
        for k in range(1, int(u.length) if len(u.terms) > 1 else 1):
            r.append(-total(u[j] * r[k - j] for j in range(1, k + 1)))
        return Series(r, -series.low, series.length)

    def log(self) -> "Series":
        """log(c εᵐ (1 + u)) = log c + m log ε + ∫ u′/(1 + u)."""
        if self.is_constant:
            return Series([ZERO if self[0] is ONE else apply(np.log, self[0])])
        series = self.trimmed()
        lead, u = series._leading()
        start = Series([lead]).log()[0] + (LOG_EPSILON * Ball(float(series.low)) if series.low else ZERO)
        return (u.derivative() * (UNIT + u).reciprocal()).integral(start)

    def growth(self) -> "Series":
        """e = exp(u − u₀) for a regular series u. It solves e′ = u′e, term by term."""
        if self.is_constant:
            return UNIT
        slope, e = self.derivative(), [ONE]
        for k in range(1, int(self.length)):
            e.append(total(slope[j] * e[k - 1 - j] for j in range(k)) * _fraction(1, k))
        return Series(e, 0, self.length)

    def derivative(self) -> "Series":
        """The derivative in ε of a series without a pole."""
        return Series([term * _fraction(k, 1) for k, term in enumerate(self.terms) if k], 0, self.length - 1)

    def integral(self, start: Ball = ZERO) -> "Series":
        """The antiderivative of a series without a pole, with the value `start` at 0."""
        terms = [term * _fraction(1, k + 1) for k, term in enumerate(self.terms)]
        return Series([start, *terms], 0, self.length + 1)

    def sign(self) -> Any:
        """The sign for small ε: at each point, that of the first term that is not 0 but for rounding."""
        if not self.length:
            raise TooShort

        def first(later: Any, term: Ball) -> Any:
            return np.where((abs(term.value) <= term.radius) & (later != 0), later, np.sign(term.value))

        return reduce(first, reversed(self.terms), np.float64(0))


UNIT = Series([ONE])


def _fraction(above: int, below: int) -> Ball:
    return ONE if above == below else Ball.rounded(above / below)
