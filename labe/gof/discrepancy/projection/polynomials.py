"""Piecewise polynomials in one variable, one for each owner of some panels, in a form that is fast to evaluate."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from labe.numerics import Array
from labe.numerics.adaptive import Panels

_OWNER_STRIDE = 256.0
"""Panels are sorted by one key, v + owner · stride. With several owners, v must span less than the stride."""


@cache
def _to_powers(count: int) -> Array:
    """The matrix from Legendre coefficients to those of 1, s, s², …"""
    return np.array(
        [np.pad(legendre.leg2poly(row[: k + 1]), (0, count - k - 1)) for k, row in enumerate(np.eye(count))]
    )


def in_order(panels: Panels) -> Array:
    """The permutation that sorts panels by owner, and each owner's from left to right."""
    return np.lexsort((panels.low, panels.owner))


class PiecewisePolynomials(NamedTuple):
    keys: Array
    centre: Array
    half: Array
    powers: Array
    """The coefficients in the panel's own coordinate on [−1, 1], with the axes (row, power, panel)."""

    @classmethod
    def of(cls, panels: Panels, series: Array) -> "PiecewisePolynomials":
        """From panels that are `in_order`, and Legendre series with the axes (row, panel, degree)."""
        powers = np.ascontiguousarray((series @ _to_powers(series.shape[-1])).swapaxes(1, 2))
        return cls(panels.low + _OWNER_STRIDE * panels.owner, panels.centre, panels.half, powers)

    def extended(self, later: "PiecewisePolynomials") -> "PiecewisePolynomials":
        """With the polynomials of further owners."""
        return PiecewisePolynomials(*(np.concatenate(pair, axis=-1) for pair in zip(self, later)))

    def __call__(self, v: Array, owner: Array | int = 0) -> Array:
        """The values (row, ...) at points that lie within their owners' panels, by Horner's rule."""
        panel = np.searchsorted(self.keys[1:], v + _OWNER_STRIDE * owner, side="right")
        local = np.clip((v - self.centre.take(panel)) / self.half.take(panel), -1, 1)
        values = self.powers[:, -1].take(panel, axis=1)
        for row, total in zip(self.powers, values):
            for coefficients in row[-2::-1]:
                total *= local
                total += coefficients.take(panel, mode="clip")
        return values
