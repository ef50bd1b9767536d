"""Taylor coefficients at θ = 0⁺ from values alone, for functions that jets cannot pass through."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array
from labe.numerics.refine import Estimate

_NODES = chebyshev.chebpts1(12)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_REACHES = 0.8 / 2.0 ** np.arange(15)


def _steadiest(function: Callable[[float], Array], order: int, side: float) -> Estimate:
    """Interpolates on side·r ≤ θ ≤ r for ever smaller r, and keeps for each entry the r where it changes least."""
    middle, radius = (1 + side) / 2, (1 - side) / 2
    stencil = np.asarray(chebyshev.chebval(-middle / radius, chebyshev.chebder(_TO_SERIES, order))) / math.factorial(
        order
    )
    ladder = np.array(
        [
            stencil @ [function(r * (middle + radius * node)) for node in _NODES] / (r * radius) ** order
            for r in _REACHES
        ]
    )
    changes = np.nan_to_num(np.abs(np.diff(ladder, axis=0)), nan=np.inf, posinf=np.inf)
    # Both neighbours count, or an agreement by chance would pass for accuracy. Rounding grows by 2^order a step.
    errors = np.maximum(changes[:-1], changes[1:] / 2**order)
    best = errors.argmin(axis=0)[None]
    return Estimate(np.take_along_axis(ladder[1:-1], best, axis=0)[0], errors.min(axis=0))


def taylor_coefficient(function: Callable[[float], Array], order: int) -> Estimate:
    """`function` gives a vector, with NaN where it is not defined."""
    one_sided, central = _steadiest(function, order, 0.0), _steadiest(function, order, -1.0)
    # Values around 0 are far more accurate, but right only where the function continues smoothly to θ < 0.
    gaps, size = np.abs(central.value - one_sided.value), np.abs(one_sided.value)
    trusted = (central.error < one_sided.error) & (gaps <= 1000 * one_sided.error + 1e-7 * size)
    return Estimate(*np.where(trusted, central, one_sided))
