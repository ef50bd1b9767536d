"""An alternative that tends to the null only after it is standardised, as the gamma law tends to the normal one.

Its location and scale diverge as powers of θ. No statistic depends on them, so they are removed before the expansion.
"""

from fractions import Fraction
from functools import partial

import numpy as np

from labe.errors import LabeError
from labe.model.alternatives.density import Drift
from labe.model.alternatives.local import LocalDensity
from labe.model.alternatives.quadrature import quartiles, resolve_log_density
from labe.model.estimators.null import Null
from labe.model.families.base import LOCATION, SCALE

_DISTANCES = 0.9731e-4, 0.9731e-6
"""Near enough to the null for the leading powers to show, and not so near that floats fail."""
_DENOMINATOR = 64
"""The centre must be known exactly, so it is taken to be a simple fraction. With a wrong one, the expansion fails."""
_DIVERGES = 3.0
"""A centre that grows by this factor between the two distances, in units of the spread, has no limit."""


def _power(far: float, near: float) -> float:
    """The exponent p, rounded to a multiple of ½, with values ∝ distanceᵖ at the two `_DISTANCES`."""
    return float(np.round(2 * np.log(abs(far / near)) / np.log(_DISTANCES[0] / _DISTANCES[1])) / 2)


def find_drift(null: Null, law: LocalDensity) -> Drift | None:
    """The powers with which its location and scale diverge; None if they do not, or are not estimated."""
    try:
        tables = [resolve_log_density(partial(law.log_density, theta=distance), null.family) for distance in _DISTANCES]
    except (LabeError, ArithmeticError):
        return None
    first, medians, third = np.array([quartiles(mesh, density) for mesh, density, _ in tables]).T
    spreads = third - first
    scale_power, offsets = _power(*spreads), np.abs(medians / spreads)
    if not np.isfinite(scale_power) or (scale_power and SCALE not in null.removed):
        return None
    if not offsets[1] > _DIVERGES * max(offsets[0], 1):
        return Drift(scale_power) if scale_power else None
    centre_power = _power(*medians)
    centre = Fraction(medians[1] / _DISTANCES[1] ** centre_power).limit_denominator(_DENOMINATOR)
    return Drift(scale_power, float(centre), centre_power) if LOCATION in null.removed else None
