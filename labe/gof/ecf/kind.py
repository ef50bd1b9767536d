"""The ECF tests, with the operator, statistic and reference computation that serve them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labe.engine.operator import Operator
from labe.gof.base import Kind, Procedure
from labe.gof.ecf.definition import EcfDefinition, ecf_discrepancy, ecf_factor, modulus_discrepancy, modulus_factor
from labe.model.estimators.null import Null
from labe.model.families.named import EXPONENTIAL
from labe.model.statistic import Statistic
from labe.model.weights import RadialWeight

if TYPE_CHECKING:
    from labe.reference.interface import Reference


@dataclass(frozen=True)
class EcfKind(EcfDefinition, Kind):
    weighted = True

    def applies_to(self, null: Null) -> bool:
        return self.family in (None, null.family)

    def is_multivariate(self, test: Procedure) -> bool:
        return self.pairwise and isinstance(test.weight, RadialWeight)

    def operator(self, null: Null, test: Procedure) -> Operator:
        from labe.gof.ecf.operator.general import EcfOperator
        from labe.gof.ecf.operator.normal import MultivariateNormalOperator, UnivariateNormalOperator

        assert test.weight is not None
        if not (null.multivariate and self.pairwise and isinstance(test.weight, RadialWeight)):
            return EcfOperator(null, self, test.weight)
        if null.dimension == 1:
            return UnivariateNormalOperator(null, self, test.weight)
        return MultivariateNormalOperator(null, test.weight)

    def statistic(self, null: Null, test: Procedure, gamma: float) -> Statistic:
        from labe.gof.ecf.statistic.distance import ecf_statistic

        assert test.weight is not None
        return ecf_statistic(null, self, test.weight, gamma)

    def reference(self, null: Null, test: Procedure) -> "Reference":
        from labe.gof.ecf.reference.process import ecf_reference

        assert test.weight is not None
        return ecf_reference(null, self, test.weight, np.array(test.settings, dtype=float))


ECF = EcfKind("ecf", "ECF", ecf_discrepancy, ecf_factor, pairwise=True)
KINDS = (ECF, EcfKind("henze-meintanis", "HM", modulus_discrepancy, modulus_factor, 2, EXPONENTIAL))
