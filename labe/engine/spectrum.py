"""The eigenvalues of a test's covariance operator."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from labe.errors import ConvergenceError
from labe.numerics import Array
from labe.numerics.convergence import ROUNDING, refine

_ACCURACY = 1e-8
"""Of the listed eigenvalues, relative to λ₁."""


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


def unsettled_spectrum(gamma: float, count: int) -> ConvergenceError:
    at = "" if np.isnan(gamma) else f" at gamma = {gamma:g}"
    return ConvergenceError(f"the first {count} eigenvalues did not converge{at}; ask for fewer")


def converged_spectrum(
    at_size: Callable[[int], Spectrum], sizes: Iterable[int], gamma: float, count: int
) -> tuple[Spectrum, int]:
    """The spectrum from the first basis that agrees with the one before it on `count` eigenvalues, and its size."""
    found = []

    def leading(size: int, _: Array) -> Array:
        found.append((at_size(size), size))
        return found[-1][0].leading(count)[None]

    value, error = refine(leading, sizes, np.array([gamma]), tolerance=lambda rows, _: _ACCURACY * rows[:, :1])
    if not error.max() <= (_ACCURACY + ROUNDING) * value.flat[0]:
        raise unsettled_spectrum(gamma, count)
    return found[-1]
