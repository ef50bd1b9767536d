"""What `labe verify` needs of a test."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from labe.numerics.refine import Estimate
from labe.problem.alternatives import Law


class Routes(NamedTuple):
    slopes: Callable[[Sequence[Law], Sequence[int]], Estimate]
    """From laws and their orders, the limit of b(θ)/θ^(2·order) for each γ (rows) and law (columns)."""
    grid_eigenvalues: Callable[[], Estimate]
    """λ₁ for each γ; for a supremum, the largest variance of the limit process."""
    simulated_eigenvalues: Callable[[int, int], Estimate]
    """The same with its standard error, from a number of null samples and a seed."""
