"""Tests that are given by a formula."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labe.errors import located
from labe.gof.base import Kind, Procedure
from labe.gof.discrepancy.definition import SUPREMUM, Discrepancy
from labe.gof.discrepancy.description import describe
from labe.model.estimators.null import Null
from labe.model.statistic import Statistic
from labe.model.weights import Weight
from labe.numerics import Array

if TYPE_CHECKING:
    from labe.engine.operator import Limit
    from labe.gof.discrepancy.operator.general import DiscrepancyOperator
    from labe.reference.interface import Reference


@dataclass(frozen=True)
class DiscrepancyKind(Kind):
    """A norm over t of a function D of means, or D itself."""

    name: str
    label: str
    discrepancy: Discrepancy
    family: str | None = None
    """The one family that a named test is for."""
    limit_above: float = 0.0
    custom = True

    @property
    def weight(self) -> Weight | None:
        return self.discrepancy.weight

    @property
    def has_gamma(self) -> bool:
        return self.discrepancy.has_gamma

    @property
    def signed(self) -> bool:
        return self.discrepancy.signed

    @property
    def has_spectrum(self) -> bool:
        return not self.discrepancy.signed and self.discrepancy.norm != SUPREMUM

    def applies_to(self, null: Null) -> bool:
        return self.family in (None, null.family.name)

    def definition(self, null: Null) -> dict[str, Any] | None:
        return describe(self.discrepancy, null)._asdict() if self.name == "discrepancy" else None

    def extremity(self, values: Array) -> Array:
        return np.abs(values)

    def limit_law(self, null: Null, test: Procedure, gamma: float, count: int = 1) -> "Limit":
        return self.operator(null, test).limit(gamma, count)

    def operator(self, null: Null, test: Procedure) -> "DiscrepancyOperator":
        from labe.gof.discrepancy.operator.general import DiscrepancyOperator

        return DiscrepancyOperator(null, self.discrepancy)

    def statistic(self, null: Null, test: Procedure, gamma: float) -> Statistic:
        from labe.gof.discrepancy.statistic.norms import DiscrepancyStatistic

        with located(test.where):
            self.operator(null, test).check_statistic(gamma)
        return DiscrepancyStatistic(self.discrepancy, null.family, gamma)

    def reference(self, null: Null, test: Procedure) -> "Reference":
        from labe.gof.discrepancy.reference.checks import discrepancy_reference

        return discrepancy_reference(null, self.discrepancy, np.array(test.settings, dtype=float))
