"""Tests built on the empirical distribution function."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labe.engine.operator import Limit, Operator
from labe.numerics import Array
from labe.problem.estimators import Null
from labe.problem.families import Family
from labe.problem.kinds import Kind, Statistic
from labe.problem.table import Procedure

if TYPE_CHECKING:
    from labe.routes.interface import Routes


@dataclass(frozen=True)
class EdfKind(Kind):
    """A distance between the empirical distribution function and the null's."""

    name: str
    label: str
    tail_weighted: bool = False
    centred: bool = False
    supremum: bool = False

    def density(self, family: Family, x: Array) -> Array:
        """The weight of the squared difference at x."""
        return np.exp(family.logpdf(x) - sum(family.log_tails(x))) if self.tail_weighted else family.pdf(x)

    @property
    def has_spectrum(self) -> bool:
        return not self.supremum

    def operator(self, null: Null, test: Procedure) -> Operator:
        from labe.engine.edf import EdfOperator

        return EdfOperator(null, self)

    def simulated_limit(self, null: Null) -> Limit:
        """Only Kolmogorov–Smirnov lacks a limit law, and it is a discrepancy like any other."""
        from labe.engine.discrepancy.operator import DiscrepancyOperator
        from labe.problem.discrepancy import SUPREMUM, Discrepancy, parse_discrepancy

        discrepancy = Discrepancy((parse_discrepancy("mean(step(t - x)) - F(t)"),), norm=SUPREMUM)
        return DiscrepancyOperator(null, discrepancy).limit(np.nan, 1)

    def statistic(self, null: Null, test: Procedure, gamma: float) -> Statistic:
        from labe.statistics.edf import EdfStatistic

        return EdfStatistic(null.family, self)

    def routes(self, null: Null, test: Procedure) -> "Routes":
        from labe.routes.edf import edf_routes

        return edf_routes(null, self)


KINDS = (
    EdfKind("ks", "KS", supremum=True),
    EdfKind("cm", "CM"),
    EdfKind("ad", "AD", tail_weighted=True),
    EdfKind("watson", "Watson", centred=True),
)
