"""What `labe verify` needs of a test."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from labe.numerics import Array
from labe.numerics.convergence import Estimate


class FittedLaw(NamedTuple):
    """What a standardised sample converges to: the law of (X − location)/scale, at the estimator's own limit."""

    density: Callable[[Array], Array]
    """For an array of any shape; 0 off the support."""
    edges: Array
    """Panels that hold the law and resolve its density, cut where it or the null's has a kink."""
    shape: float | None
    """The fitted shape, or the null's if none is estimated."""


class Process(NamedTuple):
    """A univariate test as a vector v, such that its statistic, squared if it is signed, is n Σv² or n max v².

    For n ∫ D² w dt, v is D · √(w dt) at the nodes of a rule in t. For √n ∫ D w dt it is the one number ∫ D w dt.
    """

    of_laws: Callable[[Sequence[FittedLaw], int], Array]
    """v with the axes (γ, law, node), at a fineness of 1 or 2. The finer refines every quadrature."""
    of_samples: Callable[[Array, Array | None], Array]
    """v with the axes (γ, sample, node), from standardised samples (batch, n, 1) and their fitted shapes."""
    supremum: bool = False
    breaks: Sequence[float] = ()
    """Values of x at which the statistic has a jump or kink, whatever t is. They sharpen λ₁."""


class Reference(NamedTuple):
    """For a supremum, λ₁ stands for the largest variance of the limit process."""

    limits: Callable[[Sequence[Any], int], Array | Estimate]
    """b, the limit of the statistic over n, for each γ (rows) and fitted law (columns), at a fineness of 1 or 2."""
    eigenvalues: Callable[[], Estimate]
    """λ₁ for each γ."""
    simulated_eigenvalues: Callable[[int, int, int], Estimate]
    """λ₁ for each γ with its standard error, from a number of null samples, their size and a seed."""
    sample_sizes: tuple[int, int] = (500, 4000)
    """The second is simulated only if the first leaves a difference."""
