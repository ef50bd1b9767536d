"""The definitions of the tests based on the empirical characteristic function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labe.model.families.base import Family
from labe.numerics import Array


@dataclass(frozen=True)
class EcfDefinition:
    """n ∫ D(t)² w(t) dt, for a real discrepancy D between the empirical characteristic function and the null's."""

    name: str
    label: str
    discrepancy: Callable[[Array, Array], Array]
    """D from the null's characteristic function and the empirical one's difference from it."""
    factor: Callable[[Array], Array]
    """c(t) such that, to first order, D(t) = Re c(t) (φₙ − φ)(t)."""
    lowest_power: int = 1
    """D = O(t^lowest_power) at 0, whatever is estimated."""
    family: Family | None = None
    pairwise: bool = False
    """Whether the statistic is a V-statistic of degree 2, and so is defined in any dimension."""


def ecf_discrepancy(null: Array, difference: Array) -> Array:
    # The real part is even and the imaginary part odd, so the square of their sum integrates as |difference|².
    return difference.real + difference.imag


def ecf_factor(t: Array) -> Array:
    return np.full(t.shape, 1 - 1j)


def modulus_discrepancy(null: Array, difference: Array) -> Array:
    # |φₙ|² − Re φₙ, which is 0 at the exponential law.
    return 2 * (null.conj() * difference).real + np.abs(difference) ** 2 - difference.real


def modulus_factor(t: Array) -> Array:
    return (1 - 1j * t) / (1 + 1j * t)
