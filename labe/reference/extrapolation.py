"""Limits with their errors: as θ → 0 by Richardson extrapolation, and as a quadrature is refined."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from labe.numerics import Array
from labe.numerics.convergence import Estimate

_FEWEST_VALUES = 6


def estimates(pairs: Iterable[tuple[Any, Any]]) -> Estimate:
    """From a value and its error for each γ."""
    values, errors = zip(*pairs)
    return Estimate(np.array(values), np.array(errors))


def at_two_finenesses(compute: Callable[[int], Array | Estimate]) -> Estimate:
    """The value at fineness 2, which refines every quadrature. Its difference from fineness 1 is added to its error."""
    coarse, fine = (each if isinstance(each, Estimate) else Estimate(each, 0 * each) for each in map(compute, (1, 2)))
    return Estimate(fine.value, fine.error + np.abs(fine.value - coarse.value))


def _richardson(values: Array, noise: Array, ratio: float) -> list[Estimate]:
    """The limit of a power series in h from its values at h, h/ratio, …, with 1, 2, … of its terms removed."""
    estimates = []
    for degree in range(1, len(values) - 1):
        gain = 1 / (ratio**degree - 1)
        correction = gain * np.diff(values, axis=0)
        values, noise = values[1:] + correction, noise[1:] + gain * (noise[1:] + noise[:-1])
        # If the error falls like h at least, what is left of it is at most the last change over (ratio − 1).
        left = np.abs(values[-1] - values[-2]) / min(ratio - 1, 1)
        estimates.append(Estimate(values[-1], np.maximum(left, np.abs(correction[-1])) + noise[-1]))
    return estimates


def _most_precise(candidates: list[Estimate]) -> Estimate:
    values, errors = estimates(candidates)
    return Estimate(np.take_along_axis(values, errors.argmin(axis=0)[None], axis=0)[0], errors.min(axis=0))


def extrapolate(values: Array, noise: Array, ratio: float) -> Estimate:
    """The limit of values at θ, θ/ratio, θ/ratio², … (first axis), each uncertain by its `noise`.

    They are read as a series in θ and as one in θ², and the estimate with the least error is kept. The last values are
    the noisiest, so an estimate without some of them counts too, if it agrees with the one from all of them.
    """

    def from_first(count: int) -> Estimate:
        return _most_precise(
            [each for h in (ratio, ratio**2) for each in _richardson(values[:count], noise[:count], h)]
        )

    whole = from_first(len(values))
    candidates = [whole]
    for value, error in map(from_first, range(_FEWEST_VALUES, len(values))):
        candidates.append(Estimate(value, np.where(np.abs(value - whole.value) <= whole.error, error, np.inf)))
    return _most_precise(candidates)
