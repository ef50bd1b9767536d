"""The local Bahadur efficiency of a test against an alternative: the Rayleigh quotient ‖As‖² / (‖A‖² ‖s⊥‖²)."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from labe import limits
from labe.engine.score.direction import Direction, univariate_direction
from labe.errors import LabeError, located
from labe.gof.base import Procedure
from labe.gof.ecf.operator.normal import normal_direction
from labe.model.alternatives.fixed import FixedLaw
from labe.model.alternatives.named import Density, Law, NormalPath
from labe.model.estimators.null import Null
from labe.model.families.named import FAMILIES
from labe.model.weights import RadialWeight
from labe.numerics import Array
from labe.numerics.convergence import Estimate, interpolated
from labe.numerics.floats import FORMULA_ROUNDING, HUGE
from labe.tables.table import Alternative

ACCURACY = 1e-7
CUSTOM_ACCURACY = 1e-6
"""The largest estimated error of a converged efficiency: with labe's own parts, and with a formula or a function."""
_NEGLIGIBLE_EFFICIENCY = 1e-14
"""An image need not be refined for an error that changes the efficiency by less."""
_GROUP = 16
"""Alternatives share a mesh in groups of this size."""


@lru_cache(maxsize=limits.ALTERNATIVES)
def _direction(null: Null, law: Law) -> Direction:
    if isinstance(law, FixedLaw):
        raise LabeError("it is a fixed law, which has a power and no efficiency")
    return normal_direction(null, law) if isinstance(law, NormalPath) else univariate_direction(null, law)


def direction_of(null: Null, alternative: Alternative) -> Direction:
    """The alternative's score s⊥, less its projection on the nuisance scores, and its Fisher information."""
    with alternative.blamed():
        return _direction(null, alternative.law)


class Efficiencies(NamedTuple):
    """Rows are values of γ and columns alternatives."""

    value: Array
    error: Array
    converged: Array
    norm: Array
    """‖A‖², one for each row."""
    image: Array
    """‖As‖², NaN where the information is infinite or not known."""


class RayleighQuotient:
    """One test against several alternatives, as a function of γ."""

    def __init__(self, null: Null, test: Procedure, alternatives: Sequence[Alternative]) -> None:
        self.test = test
        self.operator = test.operator(null)
        self.directions = [direction_of(null, alternative) for alternative in alternatives]
        self.information = np.array([direction.information for direction in self.directions])
        self.finite = np.isfinite(self.information)
        own_weight = test.weight is not None and not isinstance(test.weight, RadialWeight)
        custom_test = test.kind.custom or own_weight or null.family.name not in FAMILIES
        custom = [custom_test or (isinstance(each.law, Density) and each.law.custom) for each in alternatives]
        self._accuracy = np.where(custom, CUSTOM_ACCURACY, ACCURACY)

    def _norms_and_images(self, gammas: Array) -> Estimate:
        norms = self.operator.norms(gammas)
        parts = [Estimate(norms.value[:, None], norms.error[:, None])]
        finite = np.flatnonzero(self.finite)
        for group in (finite[start : start + _GROUP] for start in range(0, len(finite), _GROUP)):
            floor = _NEGLIGIBLE_EFFICIENCY * np.outer(np.nan_to_num(norms.value, nan=np.inf), self.information[group])
            parts.append(self.operator.images(gammas, [self.directions[k] for k in group], floor))
        return Estimate(*(np.hstack(columns) for columns in zip(*parts)))

    def at(
        self, gammas: Sequence[float | None] | Array, evaluated: Callable[[Array], None] = lambda batch: None
    ) -> Efficiencies:
        """The efficiencies at these values of γ. A test without a γ is given None.

        `evaluated` is told of each batch of γ for which the operator has been evaluated, from left to right.
        """

        def compute(batch: Array) -> Estimate:
            found = self._norms_and_images(batch)
            evaluated(batch)
            return found

        points, which = np.unique(np.array(gammas, dtype=float), return_inverse=True)
        with located(self.test.where), np.errstate(all="ignore"):
            values, errors = (part[which] for part in interpolated(compute, points))
            norm, scale = values[:, :1], values[:, :1] * self.information[self.finite]
            image = np.full((len(which), len(self.finite)), np.nan)
            value, error = np.zeros(image.shape), np.zeros(image.shape)
            image[:, self.finite] = values[:, 1:]
            value[:, self.finite] = values[:, 1:] / scale
            error[:, self.finite] = (errors[:, 1:] + values[:, 1:] * errors[:, :1] / norm) / scale
            # The quotient is a squared cosine, so an error δ in the direction moves it by at most 2√value·δ + δ².
            angle = 2 * np.array([direction.error for direction in self.directions])
            error += np.where(np.isinf(angle), np.inf, 2 * np.sqrt(np.abs(value)) * angle + angle**2)
        error[:, self.finite] += np.where((norm > 1 / HUGE) & (norm < HUGE), FORMULA_ROUNDING, np.inf)
        converged = (error <= self._accuracy) & (value >= -error) & (value <= 1 + error)
        return Efficiencies(np.where(converged, np.clip(value, 0, 1), value), error, converged, norm[:, 0], image)

    def failure(self, column: int, value: float, error: float) -> str:
        """Why a value of this alternative is not converged."""
        direction, accuracy = self.directions[column], self._accuracy[column]
        if direction.doubt:
            return direction.doubt
        if error <= accuracy:
            return "the computed value lies outside [0, 1] by more than its error"
        if 8 * np.sqrt(abs(value)) * direction.error > accuracy:
            return (
                f"its score is known to {direction.error:.0e} only, too roughly for an efficiency to {accuracy:g}: "
                "its density loses digits, is differentiated numerically, or is too rough in x to integrate"
            )
        return (
            self.operator.doubt
            or f"the test's eigenvalue or slope did not settle to the {accuracy:g} that is asked for"
        )
