"""Values with error estimates: refinement until they settle, and interpolation over many parameter values."""

from collections.abc import Callable, Iterable
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array

ROUNDING = 2e-13
_TARGETS = (2e-10, 2e-10, 2e-9, 2e-9, 2e-8)
"""The relative agreement asked of each further level. High levels are costly, and 1e-7 is what a value needs."""
_DEGREE = 32


class Estimate(NamedTuple):
    """Values and estimates of their absolute errors. The first axis runs over the parameter values."""

    value: Array
    error: Array


def refine(
    compute: Callable[[int, Array], Array], levels: Iterable[int], parameters: Array, floor: Array | float = 0.0
) -> Estimate:
    """Raise the level for each parameter value until two levels agree; their difference is the error estimate.

    `compute(level, parameters)` returns a row for each parameter value, NaN where the level is too low to tell.
    Differences below `floor` count as agreement.
    """
    first, *later = levels
    value = compute(first, parameters)
    error = np.full(value.shape, np.inf)
    floors = np.broadcast_to(floor, value.shape)
    active = np.arange(len(parameters))
    for level, target in zip(later, chain(_TARGETS, repeat(_TARGETS[-1]))):
        better = compute(level, parameters[active])
        error[active] = np.abs(better - value[active])
        value[active] = better
        settled = error[active] <= target * np.abs(better) + floors[active]
        active = active[~settled.reshape(len(active), -1).all(axis=1)]
        if not len(active):
            break
    return Estimate(value, np.where(np.isnan(error), np.inf, error + ROUNDING * np.abs(value)))


def interpolated(compute: Callable[[Array], Estimate], points: Array) -> Estimate:
    """`compute` at many ascending positive `points`, through Chebyshev interpolation of log(value) in log(point).

    An interval whose series has not converged is halved, so a kink costs a few direct evaluations and no accuracy.
    One where the first column converges nowhere is given up, since the other columns are of no use without it.
    """
    if len(points) <= 2 * _DEGREE:
        return compute(points)
    logs = np.log(points)
    middle, radius = (logs[-1] + logs[0]) / 2, (logs[-1] - logs[0]) / 2
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    sample = compute(np.exp(middle + radius * nodes))
    if not np.isfinite(sample.error[:, 0]).any():
        lost = np.full((len(points), sample.value.shape[1]), np.nan)
        return Estimate(lost, np.full(lost.shape, np.inf))
    if radius > 0 and (sample.value > 0).all():
        series = chebyshev.chebvander(nodes, _DEGREE).T @ np.log(sample.value) * (2 / len(nodes))
        series[0] /= 2
        tail, noise = np.abs(series[-6:]).sum(axis=0), (sample.error / sample.value).max(axis=0)
        if (tail < 2e-11).all() and (noise < 1e-8).all():
            value = np.exp(chebyshev.chebvander((logs - middle) / radius, _DEGREE) @ series)
            return Estimate(value, value * (10 * tail + 4 * noise))
    halves = [interpolated(compute, half) for half in np.array_split(points, 2)]
    return Estimate(*(np.concatenate(parts) for parts in zip(*halves)))


def series_tail(function: Callable[[Array], Array], radius: float, first: int, at: Array) -> Estimate:
    """A power series from its term `first` on, at the points `at`, without cancellation near 0.

    `function` gives the whole series, and is analytic and of moderate size up to twice `radius`. Cauchy's integral
    yields the coefficients.
    """
    size = 64
    circle = function(radius * np.exp(2j * np.pi * np.arange(size) / size))
    series = np.fft.fft(circle).real / size
    ratio = at / radius
    near = ratio < 0.6
    value, error = np.empty(len(at)), np.empty(len(at))
    value[near] = np.vander(ratio[near], size, increasing=True)[:, first:] @ series[first:]
    error[near] = 1e-15 * max(1.0, np.abs(circle).max()) * ratio[near] ** first
    whole = function(at[~near])
    head = np.vander(ratio[~near], first, increasing=True)
    value[~near] = whole - head @ series[:first]
    error[~near] = 4e-15 * (np.abs(whole) + head.sum(axis=1))
    return Estimate(value, error)
