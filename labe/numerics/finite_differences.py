"""Derivatives by finite differences, for functions that automatic differentiation cannot pass through."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import FUNCTION_ROUNDOFF, ROUNDOFF, Ball, choose
from labe.numerics.floats import TINY

Function = Callable[[Array, float], Ball]
"""From points x and ε, the values and a bound on their noise."""

_OFFSETS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_STENCIL = np.array([3, -32, 168, -672, 672, -168, 32, -3]) / 840
"""The central difference of order 8."""
_STEP = 2.0**-8
"""As a share of the distance within which a function is smooth. It balances rounding against the error in step⁸."""
_TRIAL_STEPS = 2.0**-5 / 4.0 ** np.arange(10)
"""As shares of the distance within which a function is defined."""
_ABOVE_NOISE = 10.0
"""A difference of more than this many times the bound on noise is not noise."""

_ONE_SIDED_NODES, _CENTRAL_NODES = 12, 20
"""How many Chebyshev nodes are used. More of them on one side would only raise the rounding error at its end."""
_RADII = 0.8 / 2.0 ** np.arange(34)
"""The largest |ε| at which a function is evaluated, in successive trials."""
_MOST_UNDEFINED_TRIALS = 14
"""A point at which the function is still undefined after this many trials is given up."""
_SELECTION_BIAS = 3.0
"""The least of many noisy error estimates is too small by about this factor."""
_SAME_BRANCH = 1e3, 1e-7
"""Estimates from one side and from both agree if they lie within so many errors plus this share of their size."""
_ROUGHLY_KNOWN = 1e-4
"""Once a derivative is known to this share, a growing change at smaller radii is due to noise."""


# First derivatives


def _central_difference(function: Callable[[Array], Any], at: Array, step: Array) -> Ball:
    """The derivative, with a bound on its rounding error alone."""
    step = 2.0 ** np.floor(np.log2(step))  # so that the points are exact
    terms = [weight * function(at + offset * step) for offset, weight in zip(_OFFSETS, _STENCIL)]
    return Ball(sum(terms) / step, FUNCTION_ROUNDOFF * sum(map(np.abs, terms)) / step)


def slope(function: Callable[[Array], Any], at: Array, smooth_within: Array) -> Array:
    """The derivative by central differences, for a function that is smooth within that distance of each point.

    `function` is called with arrays of the shape of `at`, and its values may have any shape that broadcasts with it.
    """
    return _central_difference(function, at, _STEP * smooth_within).value


def slope_from_values(function: Callable[[Array], Array], x: Array, room: Array) -> Ball:
    """The derivative at the points x (n,) and a bound on its error, for a function whose smoothness is not known.

    The function is defined within `room` of each point. The step is the largest that a quarter of it confirms.
    """
    found, active = _central_difference(function, x, room * _TRIAL_STEPS[0]), np.arange(len(x))
    for step in _TRIAL_STEPS[1:]:
        finer = _central_difference(function, x[active], room[active] * step)
        gap = np.abs(finer.value - found.value[active])
        found.radius[active] = np.fmax(found.radius[active], gap)
        rough = gap > _ABOVE_NOISE * finer.radius
        active = active[rough]
        if not len(active):
            break
        found.value[active], found.radius[active] = finer.value[rough], finer.radius[rough]
    return found


# Taylor coefficients


@cache
def _taylor_stencils(central: bool, count: int) -> tuple[Array, Array]:
    """Chebyshev nodes on [−1, 1] or [0, 1], and rows that take values there to `count` Taylor coefficients at 0."""
    size, middle, half = (_CENTRAL_NODES, 0.0, 1.0) if central else (_ONE_SIDED_NODES, 0.5, 0.5)
    nodes = chebyshev.chebpts1(size)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, size - 1))
    derivatives = (chebyshev.chebval(-middle / half, chebyshev.chebder(to_series, k)) for k in range(count))
    return middle + half * nodes, np.array([row / half**k / math.factorial(k) for k, row in enumerate(derivatives)])


def _trial(function: Function, x: Array, count: int, radius: float, central: bool) -> Ball:
    """The Taylor coefficients (order, point) of the interpolant in ε within `radius`, and a bound on their noise."""
    nodes, stencils = _taylor_stencils(central, count)
    values = [function(x, radius * node) for node in nodes]
    noise = [each.radius + ROUNDOFF * np.abs(each.value) for each in values]
    per_unit = radius ** -np.arange(count)[:, None]
    return Ball(stencils @ [each.value for each in values] * per_unit, np.abs(stencils) @ noise * per_unit)


class _BestTrial:
    """For each order and point, the trial with the least estimated error so far.

    A trial's error is judged by its distance from both neighbouring trials, so that one agreement by chance does not
    pass for accuracy. The latest trial therefore waits as `pending` until the next one is in.
    """

    def __init__(self, count: int, points: int) -> None:
        shape = (count, points)
        self.best, self.pending = (Ball(np.full(shape, np.nan), np.full(shape, np.inf)) for _ in range(2))

    def add(self, trial: Ball, points: Array) -> Array:
        """Takes the next trial, at half the radius, at some of the points. Returns its distance from the last one."""
        best, pending = self.best, self.pending
        change = np.nan_to_num(np.abs(trial.value - pending.value[:, points]), nan=np.inf, posinf=np.inf)
        noise_growth = 2.0 ** np.arange(len(change))[:, None]  # halving the radius multiplies order k's noise by 2ᵏ
        error = np.maximum(pending.radius[:, points], change / noise_growth)
        best.value[:, points] = np.where(
            error < best.radius[:, points], pending.value[:, points], best.value[:, points]
        )
        best.radius[:, points] = np.fmin(error, best.radius[:, points])
        pending.value[:, points], pending.radius[:, points] = trial.value, np.maximum(change, trial.radius + TINY)
        return change

    def reject_latest(self, points: Array) -> None:
        self.pending.radius[:, points] = np.inf

    def cannot_improve(self, trial: Ball, change: Array, points: Array, unit: float) -> Array:
        """Whether noise now dominates the first derivative at each of the points."""
        least = self.best.radius[1, points]
        size = np.abs(self.best.value[0, points]) / unit + np.abs(self.best.value[1, points])
        growing = (least < _ROUGHLY_KNOWN * size) & (change[1] > _ABOVE_NOISE * least)
        return (least <= trial.radius[1] + TINY) | growing


def _best_radius(function: Function, x: Array, count: int, unit: float, central: bool, start: Ball | None) -> Ball:
    """Taylor coefficients (order, point) from ever smaller radii, keeping for each point those that change least."""
    trials, active = _BestTrial(count, len(x)), np.arange(len(x))
    for number, radius in enumerate(unit * _RADII):
        trial = _trial(function, x[active], count, radius, central)
        change = trials.add(trial, active)
        if start is not None:  # values beyond a kink are smooth too, but extrapolate to another value at ε = 0
            miss = np.abs(trial.value[0] - start.value[active]) - start.radius[active]
            trials.reject_latest(active[miss > _ABOVE_NOISE * (trial.radius[0] + change[0])])
        undefined = np.isnan(trial.value[1]) & (number > _MOST_UNDEFINED_TRIALS)
        active = active[~(trials.cannot_improve(trial, change, active, unit) | undefined)]
        if not len(active):
            break
    return Ball(trials.best.value, _SELECTION_BIAS * trials.best.radius)


def taylor_terms(function: Function, x: Array, count: int, unit: float = 1.0, start: Ball | None = None) -> list[Ball]:
    """The first `count` Taylor coefficients of function(x, ε) at ε = 0⁺, by Chebyshev interpolation in ε.

    The function is NaN where it is not defined, and its radius is its noise.
    `unit` is an ε at which the function has changed markedly, and `start` its value at 0, if that is known.
    """
    one_sided, central = (_best_radius(function, x, max(count, 2), unit, both, start) for both in (False, True))
    # Values around 0 are far more accurate, but right only where the function continues smoothly to ε < 0.
    allowed = _SAME_BRANCH[0] * one_sided.radius + _SAME_BRANCH[1] * np.abs(one_sided.value)
    trusted = (central.radius < one_sided.radius) & (np.abs(central.value - one_sided.value) <= allowed)
    size = np.fmax.reduce(np.abs(one_sided.value[0]) / unit + np.abs(one_sided.value[1]))
    terms = choose(trusted & (one_sided.radius[1] < _ROUGHLY_KNOWN * size), central, one_sided)
    return [Ball(terms.value[k], terms.radius[k]) for k in range(count)]
