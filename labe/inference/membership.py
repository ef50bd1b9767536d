"""Whether an alternative, at a given θ, itself satisfies the null hypothesis. Its power is then the test's size."""

from dataclasses import replace

import numpy as np
from scipy import special

from labe.errors import LabeError
from labe.inference.samplers import inverse_sampler
from labe.model.alternatives.fixed import FixedLaw
from labe.model.alternatives.named import Law, NormalPath
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.model.families.base import LOCATION, SCALE
from labe.model.families.shape_grid import coordinate, shape_of
from labe.numerics import Array

_SHARES = special.expit(np.linspace(-6, 6, 25))
_SAME_LAW = 1e-4
"""Distribution functions that agree this well are taken to be equal. Tabulated ones have errors near 1e-6."""
_SHAPE_STEPS = 12
"""Of the secant method for the shape. It converges in about five."""


def _standardised(null: Null, points: Array) -> tuple[Array, float]:
    """Points that are fitted as if they were a sample, and the coordinate of their fitted shape."""
    z, fit = null.standardise(points[None, :, None])
    return z.ravel(), 0.0 if fit.shape is None else float(coordinate(null.family, fit.shape[0]))


def _member_with_same_fit(null: Null, fitted: float) -> Null:
    """The member whose own quantiles get the shape with the coordinate `fitted`, by the secant method."""

    def member(place: float) -> Null:
        return replace(null, family=null.family.at(float(shape_of(null.family, place))))

    def excess(place: float) -> float:
        return _standardised(null, member(place).family.quantile(_SHARES))[1] - fitted

    place, error, slope = fitted, excess(fitted), 1.0
    for _ in range(_SHAPE_STEPS):
        if not abs(error) > _SAME_LAW / 100 or not slope > 0:
            break
        step = -error / slope
        place, previous, error = place + step, error, excess(place + step)
        slope = (error - previous) / step
    return member(place)


def _is_symmetric(null: SymmetryNull, quantiles: Array) -> bool:
    """About 0 if the centre is known, and otherwise about the median."""
    centred = quantiles if null.trim is None else quantiles - np.median(quantiles)
    return bool(np.abs(np.interp(-centred, centred, _SHARES) - _SHARES[::-1]).max() < _SAME_LAW)


def _has_null_quantiles(null: Null, quantiles: Array) -> bool:
    """The estimators are equivariant, so the quantiles of two members with one shape standardise to the same points."""
    if isinstance(null, SymmetryNull):
        return _is_symmetric(null, quantiles)
    z, fitted = _standardised(null, quantiles)
    if not np.isfinite([*z, fitted]).all():
        return False
    family = (_member_with_same_fit(null, fitted) if null.needs_bootstrap else null).family
    expected = _standardised(null, family.quantile(_SHARES))[0]
    return bool(np.abs(family.cdf(z) - family.cdf(expected)).max() < _SAME_LAW)


def _is_null_normal(null: Null, law: NormalPath, theta: float) -> bool:
    """Whether it has one component, which differs from the standard law only in parameters that are estimated."""
    (mean, covariance), *others = [(mean, covariance) for share, mean, covariance in law.components(theta) if share]
    estimated = null.estimator.parameters
    is_standard_scale = np.array_equal(covariance, np.eye(len(mean)))
    return not others and (LOCATION in estimated or not mean.any()) and (SCALE in estimated or is_standard_scale)


@np.errstate(all="ignore")
def is_null(null: Null, law: Law, theta: float | None) -> bool:
    """For a law and a θ that `samplers.sampler_for` accepts."""
    try:
        if isinstance(law, FixedLaw):
            centre = null.centre if isinstance(null, SymmetryNull) else 0.0
            return _has_null_quantiles(replace(null, dimension=1), law.frozen.ppf(_SHARES) - centre)
        assert theta is not None
        if theta == law.null_at:
            return True
        if isinstance(law, NormalPath):
            return _is_null_normal(null, law, theta)
        return _has_null_quantiles(null, inverse_sampler(law, theta).quantile(_SHARES))
    except LabeError:  # the nearest shape lies outside the family
        return False
