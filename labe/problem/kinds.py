"""The kinds of test: what each compares, and by which distance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labe.numerics import Array
from labe.problem.families import EXPONENTIAL, Family


@dataclass(frozen=True)
class CharacteristicKind:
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
    multivariate: bool = False


@dataclass(frozen=True)
class EdfKind:
    """A distance between the empirical distribution function and the null's."""

    name: str
    label: str
    tail_weighted: bool = False
    centred: bool = False
    supremum: bool = False

    def density(self, family: Family, x: Array) -> Array:
        """The weight of the squared difference at x."""
        return np.exp(family.logpdf(x) - sum(family.log_tails(x))) if self.tail_weighted else family.pdf(x)


def _ecf_discrepancy(null: Array, difference: Array) -> Array:
    # The real part is even and the imaginary part odd, so the square of their sum integrates as |difference|².
    return difference.real + difference.imag


def _ecf_factor(t: Array) -> Array:
    return np.full(t.shape, 1 - 1j)


def _modulus_discrepancy(null: Array, difference: Array) -> Array:
    # |φₙ|² − Re φₙ, which is 0 at the exponential law.
    return 2 * (null.conj() * difference).real + np.abs(difference) ** 2 - difference.real


def _modulus_factor(t: Array) -> Array:
    return (1 - 1j * t) / (1 + 1j * t)


Kind = CharacteristicKind | EdfKind

ECF = CharacteristicKind("ecf", "ECF", _ecf_discrepancy, _ecf_factor, multivariate=True)
_ALL: tuple[Kind, ...] = (
    ECF,
    CharacteristicKind("henze-meintanis", "HM", _modulus_discrepancy, _modulus_factor, 2, EXPONENTIAL),
    EdfKind("ks", "KS", supremum=True),
    EdfKind("cm", "CM"),
    EdfKind("ad", "AD", tail_weighted=True),
    EdfKind("watson", "Watson", centred=True),
)
KINDS = {kind.name: kind for kind in _ALL}
