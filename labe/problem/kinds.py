"""What the rest of labe needs of a kind of test. Each kind is one file of `labe/kinds`."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Protocol

from labe.numerics import Array
from labe.problem.estimators import Null

if TYPE_CHECKING:
    from labe.engine.operator import Limit, Operator
    from labe.problem.table import Procedure
    from labe.problem.weights import Weight
    from labe.routes.interface import Routes


class Statistic(Protocol):
    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        """A value for each standardised sample of a batch (batch, n, p), as it is reported.

        The kind's `extremity` says which values reject.
        `shape` holds each sample's fitted shape, where one is estimated.
        """


class Kind(ABC):
    name: str
    label: str
    weighted = False
    """Whether it takes a weight function."""
    has_efficiency = True
    """False for a test that serves on data alone: it has no operator, routes or limit law."""
    custom = False
    """Whether it is given by a formula, whose efficiencies are promised to fewer digits."""

    @property
    def weight(self) -> "Weight | None":
        """The weight that it brings itself."""
        return None

    @property
    def has_gamma(self) -> bool:
        """Whether it has a γ of its own, apart from that of a weight which it is given."""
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
        """The limit law of the statistic's extremity, with `count` eigenvalues; None if labe has none."""
        return self.operator(null, test).limit(gamma, count) if self.has_spectrum else None

    def simulated_limit(self, null: Null) -> "Limit | None":
        """For a kind without a `limit_law`: one by simulation, which `labe spectrum` gives on request only."""
        return None

    @abstractmethod
    def operator(self, null: Null, test: "Procedure") -> "Operator":
        """The operator A, by the fastest route that applies: efficiencies and spectra come from it."""

    @abstractmethod
    def statistic(self, null: Null, test: "Procedure", gamma: float) -> Statistic:
        """The statistic on data. A test without a γ is given NaN for it."""

    @abstractmethod
    def routes(self, null: Null, test: "Procedure") -> "Routes":
        """What `labe verify` holds the operator against."""
