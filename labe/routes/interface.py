"""What `labe verify` needs of a test."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from labe.numerics import Array
from labe.numerics.refine import Estimate
from labe.problem.alternatives import Law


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


class Routes(NamedTuple):
    slopes: Callable[[Sequence[Law], Sequence[int]], Estimate]
    """From laws and their orders, the limit of b(θ)/θ^(2·order) for each γ (rows) and law (columns)."""
    grid_eigenvalues: Callable[[], Estimate]
    """λ₁ for each γ; for a supremum, the largest variance of the limit process."""
    simulated_eigenvalues: Callable[[int, int], Estimate]
    """The same with its standard error, from a number of null samples and a seed."""
