"""Ball (midpoint–radius) arithmetic: numbers with a bound on their rounding error, to tell whether they may be 0."""

from collections.abc import Callable
from typing import Any

import numpy as np

from labe.numerics.floats import EPSILON, TINY

ROUNDOFF = EPSILON / 2
"""The relative error of one arithmetic operation."""
FUNCTION_ROUNDOFF = 4 * ROUNDOFF
"""That of a library function, and of a value whose history is not known."""
UNDERFLOW = TINY
"""The absolute error of a result that may have underflowed."""


class Ball:
    """The true value lies within `radius` of `value`. Both are numbers or arrays."""

    __slots__ = ("radius", "value")

    def __init__(self, value: Any, radius: Any = 0.0) -> None:
        self.value = value
        self.radius = radius

    @staticmethod
    def rounded(value: Any) -> "Ball":
        """A float or an array with its rounding error. A short binary fraction, such as 3 or 0.5, counts as exact."""
        if np.ndim(value) == 0:
            number = np.float64(value)
            return Ball(number, 0.0 if (number * 1024) % 1 == 0 and abs(number) < 2**30 else ROUNDOFF * abs(number))
        values = np.asarray(value, dtype=float)
        return Ball(values, 0.0 if value.dtype == bool else FUNCTION_ROUNDOFF * np.abs(values) + UNDERFLOW)

    def __neg__(self) -> "Ball":
        return self if self is ZERO else Ball(-self.value, self.radius)

    def __add__(self, other: "Ball") -> "Ball":
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        value = self.value + other.value
        return Ball(value, self.radius + other.radius + ROUNDOFF * abs(value))

    def __sub__(self, other: "Ball") -> "Ball":
        return self + -other

    def __mul__(self, other: "Ball") -> "Ball":
        if self is ZERO or other is ONE:
            return self
        if other is ZERO or self is ONE:
            return other
        size = abs(other.value)
        inherited = abs(self.value) * (other.radius + ROUNDOFF * size) + self.radius * (size + other.radius)
        return Ball(self.value * other.value, inherited + UNDERFLOW)

    def reciprocal(self) -> "Ball":
        if self is ONE:
            return self
        value = np.divide(1.0, self.value)
        least = np.maximum(abs(self.value) - self.radius, 0.0)
        return Ball(value, abs(value) * (self.radius / least + ROUNDOFF))

    def exp(self) -> "Ball":
        if self is ZERO:
            return ONE
        value = np.exp(self.value)
        return Ball(
            value, np.exp(self.value + self.radius) * (np.minimum(self.radius, 1) + FUNCTION_ROUNDOFF) + UNDERFLOW
        )

    def vanishes(self) -> bool:
        """Whether it cannot be told from 0 at any of its points."""
        return self is ZERO or not (np.any(abs(self.value) > self.radius) or np.all(np.isnan(self.value)))


ZERO, ONE = Ball(np.float64(0)), Ball(np.float64(1))
"""Exact constants. Arithmetic recognises them by identity, and skips the operation."""


def total(balls: Any) -> Ball:
    return sum(balls, ZERO)


def choose(mask: Any, first: Ball, second: Ball) -> Ball:
    if first is second:
        return first
    return Ball(np.where(mask, first.value, second.value), np.where(mask, first.radius, second.radius))


def apply(function: Callable[..., Any], *arguments: Ball, roundoff: float = FUNCTION_ROUNDOFF) -> Ball:
    """function(*arguments). Each argument adds to the radius what the function changes by across its ball."""
    centres = [argument.value for argument in arguments]
    value = function(*centres)
    radius = roundoff * abs(value) + UNDERFLOW
    for k, argument in enumerate(arguments):
        if np.any(argument.radius):
            reach = np.maximum(argument.radius, 2 * ROUNDOFF * abs(argument.value))  # at least to the next float
            ends = (function(*centres[:k], centres[k] + step, *centres[k + 1 :]) for step in (-reach, reach))
            radius = radius + np.maximum(*(abs(end - value) for end in ends))
    return Ball(value, radius)
