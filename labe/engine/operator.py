"""What the engine needs of a test: its operator A, however that is computed.

A maps a score s to the function (As)(t) = E Ψ(X, t) s(X), where Ψ is the influence function of the test's empirical
process, with the effect of the estimated parameters included.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from labe.engine.score.direction import Direction
from labe.engine.spectrum import Spectrum
from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.convergence import Estimate

TIE = 1e-6
"""Two eigenvalues, or two peaks of the variance, that differ by less than this share count as equal."""


class Limit(NamedTuple):
    """The limit law of a statistic under the null, on the scale on which large values reject."""

    survival: Callable[[float], float]
    critical_value: Callable[[float], float]
    """From a level."""
    eigenvalues: list[float]
    """The leading ones. A normal limit has one, its variance; a supremum has none."""
    trace: float | None
    degrees_of_freedom: float = 1.0
    """Those of the scaled χ² law with the same mean and variance. A law with many needs a large sample."""
    simulated: bool = False
    """Whether the law is itself an approximation by simulation. It then gives a p-value only on request."""
    note: str | None = None
    """What a reader of its critical values must know, as a sentence that follows the test's label."""


class OptimalScore(NamedTuple):
    """A score against which a test has efficiency 1. It has mean 0 and variance 1 under the null, and either sign.

    For a squared norm it is the top right singular function of A; for a signed statistic, the statistic's influence
    function; and for a supremum, Ψ(·, t) at the t where the weighted variance is largest.
    """

    value: Array
    """At the points x that were asked for."""
    error: Array
    """An estimate of the absolute error at each x."""
    unique: bool
    """False if λ₁ is multiple, or if the largest variance is reached at several t with different Ψ(·, t), to within
    `TIE`. `value` is then one of the optimal scores."""


class Linearisation(NamedTuple):
    """The first-order behaviour of √n D(t) under the null, without the weight. D has one part, or a list of them."""

    influence: Array
    """Ψ(x, t), with the axes (part, t, x)."""
    covariance: Array
    """K(s, t) = E Ψ(X, s) Ψ(X, t), with the axes (part at s, part at t, s, t)."""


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
        """The law of Σ λⱼNⱼ², with the first `count` eigenvalues."""
        from labe.engine.limit_law import LimitLaw

        spectrum = self.spectrum(gamma, count)
        law, leading = LimitLaw(spectrum), spectrum.leading(count).tolist()
        return Limit(law.survival, law.critical_value, leading, spectrum.trace, law.degrees_of_freedom)

    def optimal_score(self, gamma: float, x: Array) -> OptimalScore:
        """The score of the locally optimal alternative, at points x inside the null's support, in any order."""
        raise LabeError("labe has no locally optimal score for this test")

    def linearisation(self, gamma: float, x: Array, t: Array) -> Linearisation:
        """Ψ and K on a grid. They are NaN at a t outside the test's range, and the same at all t if D has no t."""
        raise LabeError("labe has no influence function for this test")
