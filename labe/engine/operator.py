"""What the engine needs of a test: the operator A, whichever route computes it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from labe.engine.score.direction import Direction
from labe.engine.spectrum import Spectrum
from labe.numerics import Array
from labe.numerics.convergence import Estimate


class Limit(NamedTuple):
    """The limit law of a statistic under the null, on the scale on which large values reject."""

    survival: Callable[[float], float]
    critical_value: Callable[[float], float]
    """From a level."""
    eigenvalues: list[float]
    """The leading ones. A normal limit has one, its variance; a supremum has none."""
    trace: float | None
    degrees_of_freedom: float = 1.0
    """A law with many needs a large sample."""
    simulated: bool = False
    """Whether the law is itself an approximation by simulation. It then gives a p-value only on request."""
    note: str | None = None
    """What a reader of its critical values must know, as a sentence that follows the test's label."""


class Operator(ABC):
    """A test without a γ is given NaN for it."""

    doubt: str | None = None
    """Why its values have not converged, if it knows."""

    @abstractmethod
    def norms(self, gammas: Array) -> Estimate:
        """λ₁ = ‖A‖² for each γ."""

    @abstractmethod
    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        """‖As‖² for each γ (rows) and direction (columns). Errors below `floor` do not matter."""

    @abstractmethod
    def spectrum(self, gamma: float, count: int) -> Spectrum:
        """The spectrum, with the first `count` eigenvalues accurate to 10⁻⁸ λ₁."""

    def limit(self, gamma: float, count: int) -> Limit:
        """The law of Σ λⱼNⱼ²."""
        from labe.engine.limit_law import LimitLaw

        spectrum = self.spectrum(gamma, count)
        law, leading = LimitLaw(spectrum), spectrum.leading(count).tolist()
        return Limit(law.survival, law.critical_value, leading, spectrum.trace, law.degrees_of_freedom)
