"""The interface of a kind of test, and `Procedure`: a kind of test with its weight and its values of γ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.model.estimators.null import Null
from labe.model.statistic import Statistic
from labe.model.weights import RadialWeight, Weight
from labe.numerics import Array

if TYPE_CHECKING:
    from labe.engine.operator import Limit, Operator
    from labe.reference.interface import Reference


class Kind(ABC):
    """A kind of test, such as Anderson–Darling or the ECF tests."""

    name: str
    """As a config and the JSON give it."""
    label: str
    """The default label in tables."""
    weighted = False
    """Whether it takes a weight function."""
    has_efficiency = True
    """False for a test that can only be run on data: it has no operator, reference computation or limit law."""
    custom = False
    """Whether it is given by a formula, for which the required accuracy of an efficiency is lower."""
    limit_above = 0.0
    """It is known to have a limit law, and so an efficiency, only for γ above this. Simulation needs neither."""

    @property
    def weight(self) -> Weight | None:
        """The weight that is part of its definition, if any."""
        return None

    @property
    def has_gamma(self) -> bool:
        """Whether its definition has a γ, apart from that of any weight which the user chooses."""
        return False

    @property
    def signed(self) -> bool:
        """Whether both tails reject."""
        return False

    @property
    def has_spectrum(self) -> bool:
        """Whether the statistic's limit law is that of Σ λⱼNⱼ²."""
        return True

    def applies_to(self, null: Null) -> bool:
        return True

    def is_multivariate(self, test: "Procedure") -> bool:
        return False

    def extremity(self, values: Array) -> Array:
        """Values of the statistic on the scale on which large ones reject: |T| for a signed T."""
        return values

    def limit_law(self, null: Null, test: "Procedure", gamma: float, count: int = 1) -> "Limit | None":
        """The limit law of `extremity(statistic)`, with `count` eigenvalues; None if labe has none."""
        return self.operator(null, test).limit(gamma, count) if self.has_spectrum else None

    def simulated_limit(self, null: Null) -> "Limit | None":
        """A simulated limit law, for a kind without a `limit_law`. `labe spectrum` gives it only on request."""
        return None

    def definition(self, null: Null) -> dict[str, Any] | None:
        """For a test that the user wrote as a formula, the fields of its `Description`; None for any other test."""
        return None

    @abstractmethod
    def operator(self, null: Null, test: "Procedure") -> "Operator":
        """The operator A, from which efficiencies and eigenvalues are computed."""

    @abstractmethod
    def statistic(self, null: Null, test: "Procedure", gamma: float) -> Statistic:
        """The statistic on data. A test without a γ is given NaN for it."""

    @abstractmethod
    def reference(self, null: Null, test: "Procedure") -> "Reference":
        """The independent computation with which `labe verify` compares the operator."""


class Label(NamedTuple):
    """The names of a test or an alternative."""

    text: str
    """Identifies it in JSON and CSV, in flags, and in files of published values."""
    latex: str | None = None
    """Is passed on to LaTeX as it is."""
    proper: str | None = None
    """Its name in printed tables and figures, if that is not `text`: Weibull(2) for weibull_min(2)."""

    @property
    def shown(self) -> str:
        return self.proper or self.text


@dataclass(frozen=True)
class Procedure:
    """One entry of `tests`: a kind of test, its weight, and the values of γ (none if it has no γ)."""

    kind: Kind
    label: Label
    weight: Weight | None = None
    gammas: tuple[float, ...] = ()
    where: str = ""
    """Its file and line, for messages."""

    def __post_init__(self) -> None:
        if len(self.gammas) > limits.FORMULA_GAMMAS and not isinstance(self.weight, RadialWeight):
            what = "a weight of your own" if self._tuned_weight else "this test"
            raise LabeError(f"{what} takes up to {limits.FORMULA_GAMMAS:,} values of gamma", self.where)

    @property
    def _tuned_weight(self) -> Weight | None:
        """The weight, if it has a γ. Otherwise γ enters through the test's own formula, or not at all."""
        return self.weight if self.weight and self.weight.has_gamma else None

    @property
    def gamma_range(self) -> tuple[float, float]:
        """The values of γ that are valid."""
        return (self._tuned_weight or Weight).gamma_range

    @property
    def search_range(self) -> tuple[float, float]:
        """Where to look for the best γ, if nothing says otherwise."""
        low, high = (self._tuned_weight or Weight).search_range
        return max(low, 1.25 * self.kind.limit_above), high  # clear of the bound, where integrals converge slowly

    def accepts(self, gamma: float) -> bool:
        low, high = self.gamma_range
        return low <= gamma <= high

    def check(self, gamma: float) -> None:
        """Raise an error if this γ is not valid."""
        if self._tuned_weight:
            self._tuned_weight.check(gamma)
        elif not self.accepts(gamma):
            low, high = self.gamma_range
            raise LabeError(
                f"gamma = {gamma:.10g} is out of range for the test '{self.label.text}': "
                f"it must lie from {low:g} to {high:.7g}"
            )

    @property
    def weight_name(self) -> str | None:
        return self.weight.name if self.weight else None

    @property
    def settings(self) -> tuple[float | None, ...]:
        """The γ of each of its rows in a table. A test without a γ has one row, with None."""
        return self.gammas or (None,)

    @property
    def has_spectrum(self) -> bool:
        return self.kind.has_spectrum

    @property
    def multivariate(self) -> bool:
        return self.kind.is_multivariate(self)

    def operator(self, null: Null) -> "Operator":
        return self.kind.operator(null, self)

    def statistic(self, null: Null, gamma: float | None) -> Statistic:
        return self.kind.statistic(null, self, math.nan if gamma is None else gamma)

    def describe(self, gamma: float | None) -> str:
        """The key of one of its rows, such as "BHEP, 0.5"."""
        return self.label.text if gamma is None else f"{self.label.text}, {gamma:.10g}"
