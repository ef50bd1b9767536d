"""Values with error estimates: refinement by levels, interpolation in a parameter, and the tail of a power series."""

from collections.abc import Callable, Iterable
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING, SUM_ROUNDING

ROUNDING = 2 * SUM_ROUNDING
"""The relative rounding error that two levels may have in common, so that their difference does not show it."""
_TARGETS = (2e-10, 2e-10, 2e-9, 2e-9, 2e-8)
"""The relative agreement asked of each further level. High levels are costly, and 1e-7 is what a value needs."""
_WORTH_REFINING = 0.01
"""A change below this share of an error that no level removes ends the refinement."""
_DEGREE, _LAST_TERMS = 32, 6
_SMOOTH = 2e-11
"""A Chebyshev series whose last terms sum to less has converged, to ten times that."""
_NOISY = 1e-8
"""Values with a larger relative error are not interpolated, which would multiply it by up to 4."""
_CIRCLE_POINTS, _INSIDE = 64, 0.6
"""Within this share of the circle's radius, the series from so many points is exact to rounding."""


class Estimate(NamedTuple):
    """Values and estimates of their absolute errors. The first axis runs over the parameter values."""

    value: Array
    error: Array


class TooCostly(Exception):
    """Raised by a computation at a level that needs more work than is allowed. `refine` keeps the level before it."""


def refine(
    compute: Callable[[int, Array], Array | Estimate],
    levels: Iterable[int],
    parameters: Array,
    floor: Array | float = 0.0,
    *,
    tolerance: Callable[[Array, Array], Array] | None = None,
    row_shape: tuple[int, ...] = (),
) -> Estimate:
    """Raise the level for each parameter value until two levels agree; their difference is the error estimate.

    `compute(level, parameters)` returns a row for each parameter value that is still open, with NaN where the level is
    too low to tell. It may return an `Estimate`, whose errors are those that a higher level would not show. If it
    raises `TooCostly` at the first level, the result is NaN with rows of `row_shape`.

    Two levels agree if they differ by at most `floor` plus `tolerance(rows, parameters)`, which by default is a share
    of each value from `_TARGETS`.
    """
    shape, active = (len(parameters), *row_shape), np.arange(len(parameters))
    value, error = np.full(shape, np.nan), np.full(shape, np.inf)
    for step, (level, target) in enumerate(zip(levels, chain([0.0], _TARGETS, repeat(_TARGETS[-1])))):
        try:
            found = compute(level, parameters[active])
        except TooCostly:
            break
        better, lasting = found if isinstance(found, Estimate) else (found, 0.0)
        if step == 0:
            value, error = np.array(better, dtype=float), np.full(better.shape, np.inf)
            continue
        change = np.abs(better - value[active])
        value[active], error[active] = better, change + lasting
        allowed = tolerance(better, parameters[active]) if tolerance else target * np.abs(better)
        agree = change <= np.maximum(allowed + np.broadcast_to(floor, value.shape)[active], _WORTH_REFINING * lasting)
        active = active[~agree.reshape(len(active), -1).all(axis=1)]
        if not len(active):
            break
    error = error + ROUNDING * np.abs(value)
    return Estimate(value, np.where(np.isnan(error), np.inf, error))


def interpolated(compute: Callable[[Array], Estimate], points: Array) -> Estimate:
    """`compute` at many ascending positive `points`, through Chebyshev interpolation of log(value) in log(point).

    An interval whose series has not converged is halved, so a kink costs a few direct evaluations and no accuracy.
    A column that converges nowhere in an interval is given up there.
    """
    if len(points) <= 2 * _DEGREE:
        return compute(points)
    logs = np.log(points)
    middle, radius = (logs[-1] + logs[0]) / 2, (logs[-1] - logs[0]) / 2
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    sample = compute(np.exp(middle + radius * nodes))
    lost = ~np.isfinite(sample.error).any(axis=0)
    values, errors = np.where(lost, 1.0, sample.value), np.where(lost, 0.0, sample.error)
    if radius > 0 and (values > 0).all():
        series = chebyshev.chebvander(nodes, _DEGREE).T @ np.log(values) * (2 / len(nodes))
        series[0] /= 2
        tail, noise = np.abs(series[-_LAST_TERMS:]).sum(axis=0), (errors / values).max(axis=0)
        if (tail < _SMOOTH).all() and (noise < _NOISY).all():
            value = np.exp(chebyshev.chebvander((logs - middle) / radius, _DEGREE) @ series)
            return Estimate(np.where(lost, np.nan, value), np.where(lost, np.inf, value * (10 * tail + 4 * noise)))
    halves = [interpolated(compute, half) for half in np.array_split(points, 2)]
    return Estimate(*(np.concatenate(parts) for parts in zip(*halves)))


def series_tail(function: Callable[[Array], Array], radius: float, first: int, at: Array) -> Estimate:
    """A power series from its term `first` on, at the points `at`, without cancellation near 0.

    `function` gives the whole series, and is analytic and of moderate size up to twice `radius`. Cauchy's integral
    yields the coefficients.
    """
    circle = function(radius * np.exp(2j * np.pi * np.arange(_CIRCLE_POINTS) / _CIRCLE_POINTS))
    series = np.fft.fft(circle).real / _CIRCLE_POINTS
    ratio = at / radius
    near = ratio < _INSIDE
    value, error = np.empty(len(at)), np.empty(len(at))
    value[near] = np.vander(ratio[near], _CIRCLE_POINTS, increasing=True)[:, first:] @ series[first:]
    error[near] = FORMULA_ROUNDING * max(1.0, np.abs(circle).max()) * ratio[near] ** first
    whole = function(at[~near])
    head = np.vander(ratio[~near], first, increasing=True)
    value[~near] = whole - head @ series[:first]
    error[~near] = 4 * FORMULA_ROUNDING * (np.abs(whole) + head.sum(axis=1))
    return Estimate(value, error)
