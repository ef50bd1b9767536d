"""Coordinates that stretch a range over the whole line, so that power laws at its ends become exponentials."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING

_CLOSEST_TO_ZERO = 1e-280
"""How near a point may come to an end at 0, leaving room for products before they underflow."""


@dataclass(frozen=True)
class Axis:
    """A change of variable x(v): sinh on the line, exp on a half-line, and the logistic function on an interval."""

    lower: float
    upper: float
    centre: float = 0.0
    scale: float = 1.0
    """On the whole line, x = centre + scale · sinh v."""

    def place(self, v: Array) -> tuple[Array, Array]:
        """x and the Jacobian dx/dv."""
        match np.isfinite(self.lower), np.isfinite(self.upper):
            case np.True_, np.True_:
                share, width = special.expit(v), self.upper - self.lower
                return self.lower + width * share, width * share * special.expit(-v)
            case np.True_, _:
                distance = np.exp(v)
                return self.lower + distance, distance
            case _, np.True_:
                distance = np.exp(-v)
                return self.upper - distance, distance
        return self.centre + self.scale * np.sinh(v), self.scale * np.cosh(v)

    def coordinate(self, x: Array) -> Array:
        """v; NaN outside the range, and infinite at its ends."""
        if np.isinf(self.lower) and np.isinf(self.upper):
            return np.arcsinh((x - self.centre) / self.scale)
        with np.errstate(divide="ignore", invalid="ignore"):
            above = np.log(x - self.lower) if np.isfinite(self.lower) else 0.0
            below = np.log(self.upper - x) if np.isfinite(self.upper) else 0.0
            return np.asarray(above - below)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The v beyond which floats cannot tell x from a finite end."""
        ends = np.array([self.lower, self.upper])
        gaps = np.maximum(FORMULA_ROUNDING * np.abs(np.where(np.isfinite(ends), ends, 0)), _CLOSEST_TO_ZERO)
        if np.isfinite(ends).all():  # x is measured from the lower end
            gaps[1] = max(gaps[1], FORMULA_ROUNDING * (self.upper - self.lower))
        low, high = np.where(np.isfinite(ends), self.coordinate(ends + gaps * [1, -1]), ends)
        return float(low), float(high)


_STEPS = np.array([1.5, 3, 4.5, 6.5, 9, 13, 18, 24, 31, 40, 55, 75, 100, 140, 200, 300])
_LEAST_REACH = 40
"""A `Range` follows each end to e^±40 at least, about the precision of a float."""
_OFFSET = 0.0137
"""Keeps the edges off round values of t, where a formula may be 0/0."""


class Range:
    """A change of variable t(v) for a range of t, which is cut at 0, since weights may be singular there.

    Each of the one or two pieces has an `Axis`, shifted so that their values of v do not overlap.
    """

    def __init__(self, lower: float, upper: float, reach: float, landmarks: Array) -> None:
        """Each piece spans at least ±`reach` in v.

        `landmarks` are values of t between which the integrand varies. They become edges if few edges lie among them.
        """
        self.lower, self.upper = lower, upper
        steps = _STEPS[: np.searchsorted(_STEPS, max(reach, _LEAST_REACH)) + 1]
        self._reach, shift = steps[-1], steps[-1] + 1
        cut = lower < 0 < upper
        self._axes = {-shift: Axis(lower, 0.0), shift: Axis(0.0, upper)} if cut else {0.0: Axis(lower, upper)}
        steps = np.concatenate([-steps, [0], steps]) + _OFFSET
        self.pieces = [shift + np.unique(np.clip(steps, *axis.limits)) for shift, axis in self._axes.items()]
        """For each piece, edges in the common coordinate that widen toward its ends."""
        marks = self.coordinate(landmarks)
        for k, edges in enumerate(self.pieces):
            inside = np.sort(marks[(marks > edges[0]) & (marks < edges[-1])])
            if len(inside) and np.ptp(np.searchsorted(edges, inside)) < 2:
                self.pieces[k] = np.union1d(edges, inside)

    def place(self, v: Array) -> tuple[Array, Array]:
        """t and the Jacobian dt/dv."""
        first, *second = (axis.place(v - shift) for shift, axis in self._axes.items())
        if not second:
            return first
        return np.where(v < 0, first[0], second[0][0]), np.where(v < 0, first[1], second[0][1])

    def coordinate(self, t: Array) -> Array:
        """v; NaN for a t that no piece covers."""
        v = np.full(np.shape(t), np.nan)
        for shift, axis in self._axes.items():
            local = axis.coordinate(t)
            v = np.where(np.abs(local) < self._reach, local + shift, v)
        return v
