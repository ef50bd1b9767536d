"""What `labe verify` needs of a test."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from labe.numerics import Array
from labe.numerics.convergence import Estimate


class FittedLaw(NamedTuple):
    """The limit law of a standardised sample: that of (X − location)/scale, with the estimator's limits in it."""

    density: Callable[[Array], Array]
    """0 off the support."""
    null_density: Callable[[Array], Array]
    """The law in the null hypothesis that it is compared with: the standard one at the fitted shape or, under the
    hypothesis of symmetry, the symmetrised law."""
    edges: Array
    """Of panels that resolve both densities."""


class Reference(NamedTuple):
    """The independent computations for one test. For a supremum, λ₁ is the largest variance of the limit process."""

    limits: Callable[[Sequence[Any]], Estimate]
    """b, the limit of the statistic over n, for each γ (rows) and fitted law (columns)."""
    eigenvalues: Callable[[], Estimate]
    """λ₁ for each γ."""
    simulated_eigenvalues: Callable[[int, int, int], Estimate]
    """λ₁ for each γ with its standard error, from a number of null samples, their size and a seed."""
    sample_sizes: tuple[int, int] | None = (500, 4000)
    """The second is simulated only if the first differs from the engine. None if samples would take too long."""
    sampled: bool = False
    """Whether `limits` and `eigenvalues` come from Monte Carlo integration, and so are less precise."""
