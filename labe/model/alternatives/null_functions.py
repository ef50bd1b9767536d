"""The null law's f, F and S as formulas use them: on floats, on jets and on dual numbers."""

from functools import partial
from typing import Any

import numpy as np

from labe.model.families.base import LOCATION, Family
from labe.numerics.autodiff.ball_arithmetic import FUNCTION_ROUNDOFF, Ball, apply
from labe.numerics.autodiff.dual import Dual, derivative
from labe.numerics.autodiff.jets import Jet, NoSeries, continued, has_pole
from labe.numerics.autodiff.series import Series

NUMERICAL_SCORES = 1e-11
"""The relative error of a family's scores where they come from differences."""
TAIL_ROUNDOFF = 1e-14
"""The relative error of log F and log S, which a family may take from a quadrature."""


def null_functions(family: Family) -> dict[str, Any]:
    return {"f": partial(density, family), "F": partial(_tail, family, 0), "S": partial(_tail, family, 1)}


def density(family: Family, u: Any, shape: Jet | None = None) -> Any:
    if isinstance(u, Dual):
        if not family.analytic:
            raise NoSeries
        value = density(family, u.value)
        return Dual(value, value * derivative(family.logpdf, u.value) * u.slope)
    if not isinstance(u, Jet):
        return family.pdf(u)
    if family.analytic and not (u.is_constant and shape is None):
        value = np.exp(Jet.of(family.logpdf(u, shape)))
    else:
        value = np.exp(continued(partial(_log_density, family), [partial(_numerical_log_slope, family)], u))
    for end, outward in ((family.lower, -1), (family.upper, 1)):
        if np.isfinite(end) and np.any(outside := np.sign(u - end) == outward):
            value = np.where(outside, 0.0, value)
    return value


def _log_density(family: Family, x: Ball) -> Jet:
    return Jet.of(apply(family.logpdf, x) + Ball(0.0, FUNCTION_ROUNDOFF))


def _numerical_log_slope(family: Family, u: Jet) -> Jet:
    """f′/f of a family that takes plain floats only. It gives series of the first order only."""
    series = u.series()
    if series.length > 1:
        raise NoSeries
    x = np.atleast_1d(series[0].value)
    slope, room = -family.score(LOCATION, x), np.hypot(x - family.median, family.spread)
    for point in (family.lower, family.upper, *family.kinks):
        room = np.minimum(room, np.abs(x - point))
    radius = NUMERICAL_SCORES * (np.abs(slope) + (1 + np.abs(family.logpdf(x))) / room / 100)
    return Jet(Series([Ball(slope, radius)], 0, 1))


def _tail(family: Family, which: int, u: Any) -> Any:
    """F if `which` is 0, and S if it is 1."""

    def slope(v: Any) -> Any:
        return -density(family, v) if which else density(family, v)

    def start(ball: Ball) -> Any:
        logs = apply(lambda x: family.log_tails(x)[which], ball, roundoff=TAIL_ROUNDOFF)
        empty = ball.value >= family.upper if which else ball.value <= family.lower
        value = np.exp(Jet.of(logs))
        return np.where(empty, 0.0, value) if np.any(empty) else value

    if isinstance(u, Dual):
        return Dual(_tail(family, which, u.value), slope(u.value) * u.slope)
    if isinstance(u, Jet) and not has_pole(u):  # at a pole, only a family's closed form can give a series
        return continued(start, [slope], u)
    return family.sf(u) if which else family.cdf(u)
