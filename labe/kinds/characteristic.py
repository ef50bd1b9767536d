"""Tests built on the empirical characteristic function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labe.engine.operator import Operator
from labe.numerics import Array
from labe.problem.estimators import Null
from labe.problem.families import EXPONENTIAL, Family
from labe.problem.kinds import Kind, Statistic
from labe.problem.table import Procedure
from labe.problem.weights import RadialWeight

if TYPE_CHECKING:
    from labe.routes.interface import Routes


@dataclass(frozen=True)
class CharacteristicKind(Kind):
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
    """Whether the statistic is a sum over pairs of observations, which opens any dimension to it."""
    weighted = True

    def applies_to(self, null: Null) -> bool:
        return self.family in (None, null.family)

    def is_multivariate(self, test: Procedure) -> bool:
        return self.pairwise and isinstance(test.weight, RadialWeight)

    def operator(self, null: Null, test: Procedure) -> Operator:
        from labe.engine.characteristic import CharacteristicOperator
        from labe.engine.normal import MultivariateOperator, UnivariateOperator

        assert test.weight is not None
        if not (null.multivariate and self.pairwise and isinstance(test.weight, RadialWeight)):
            return CharacteristicOperator(null, self, test.weight)
        if null.dimension == 1:
            return UnivariateOperator(null, self, test.weight)
        return MultivariateOperator(null, test.weight)

    def statistic(self, null: Null, test: Procedure, gamma: float) -> Statistic:
        from labe.statistics.characteristic import characteristic_statistic

        assert test.weight is not None
        return characteristic_statistic(null, self, test.weight, gamma)

    def routes(self, null: Null, test: Procedure) -> "Routes":
        from labe.routes.characteristic import characteristic_routes

        return characteristic_routes(null, self, test)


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


ECF = CharacteristicKind("ecf", "ECF", _ecf_discrepancy, _ecf_factor, pairwise=True)
KINDS = (ECF, CharacteristicKind("henze-meintanis", "HM", _modulus_discrepancy, _modulus_factor, 2, EXPONENTIAL))
