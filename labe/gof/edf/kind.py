"""The EDF tests, with the operator, statistic and reference computation that serve them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labe.engine.operator import Limit, Operator
from labe.gof.base import Kind, Procedure
from labe.gof.edf.definition import EdfDefinition
from labe.model.estimators.null import Null
from labe.model.statistic import Statistic

if TYPE_CHECKING:
    from labe.reference.interface import Reference


@dataclass(frozen=True)
class EdfKind(EdfDefinition, Kind):
    @property
    def has_spectrum(self) -> bool:
        return not self.supremum

    def operator(self, null: Null, test: Procedure) -> Operator:
        from labe.gof.edf.operator import EdfOperator

        return EdfOperator(null, self)

    def simulated_limit(self, null: Null) -> Limit:
        """Only Kolmogorov–Smirnov lacks a limit law, and it is a discrepancy like any other."""
        from labe.gof.discrepancy.definition import SUPREMUM, Discrepancy, parse_discrepancy
        from labe.gof.discrepancy.operator.general import DiscrepancyOperator

        discrepancy = Discrepancy((parse_discrepancy("mean(step(t - x)) - F(t)"),), norm=SUPREMUM)
        return DiscrepancyOperator(null, discrepancy).limit(np.nan, 1)

    def statistic(self, null: Null, test: Procedure, gamma: float) -> Statistic:
        from labe.gof.edf.statistic import EdfStatistic

        return EdfStatistic(null.family, self)

    def reference(self, null: Null, test: Procedure) -> "Reference":
        from labe.gof.edf.reference import edf_reference

        return edf_reference(null, self)


KINDS = (
    EdfKind("ks", "KS", supremum=True),
    EdfKind("cm", "CM"),
    EdfKind("ad", "AD", tail_weighted=True),
    EdfKind("watson", "Watson", centred=True),
)
