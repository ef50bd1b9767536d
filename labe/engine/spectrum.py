"""The eigenvalues of a test's covariance operator."""

from typing import NamedTuple

import numpy as np

from labe.errors import ConvergenceError
from labe.numerics import Array


class Spectrum(NamedTuple):
    """Descending eigenvalues of A*A with their multiplicities, and Σλ and Σλ² over the whole spectrum."""

    values: Array
    multiplicities: Array
    trace: float
    squares: float

    def leading(self, count: int) -> Array:
        """The first `count` eigenvalues, repeated by multiplicity."""
        repeats = np.minimum(self.multiplicities[:count], count).astype(int)
        values = np.repeat(self.values[:count], repeats)[:count]
        return np.pad(values, (0, count - len(values)))


def settled(previous: Array | None, current: Array) -> bool:
    """Whether two levels of refinement agree on the leading eigenvalues."""
    return previous is not None and bool(np.abs(current - previous).max() <= 1e-8 * current[0])


def unsettled_spectrum(gamma: float, count: int) -> ConvergenceError:
    at = "" if np.isnan(gamma) else f" at gamma = {gamma:g}"
    return ConvergenceError(f"the first {count} eigenvalues did not converge{at}; ask for fewer")
