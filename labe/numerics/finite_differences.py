"""Derivatives from values alone, with estimates of their errors, for functions that jets cannot pass through."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import FUNCTION_ROUNDOFF, ROUNDOFF, UNDERFLOW, Ball, choose

Function = Callable[[Array, float], Ball]

_ONE_SIDED, _CENTRAL_NODES = 12, 20
"""How many Chebyshev nodes are used. More of them on one side would only raise the rounding error at its end."""
_REACHES = 0.8 / 2.0 ** np.arange(34)
_PATIENCE = 14
"""A point that has no value after this many halvings of the reach is given up."""
_OPTIMISM = 3.0
"""The least of many noisy error estimates is too small by about this factor."""
_STEADY = 10.0
"""A gap of this many times the noise is real."""
_SAME_BRANCH = 1e3, 1e-7
"""Estimates from one side and from both agree if they lie within so many errors plus this share of their size."""
_FOUND = 1e-4
"""A slope that is known to this share has been found; from there on, only noise makes its error grow."""

_OFFSETS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_CENTRAL = np.array([3, -32, 168, -672, 672, -168, 32, -3]) / 840
_STEPS = 2.0**-5 / 4.0 ** np.arange(10)


@cache
def _stencils(size: int, count: int, at: float) -> tuple[Array, Array]:
    """Nodes, and rows that take values there to the Taylor coefficients of their interpolant about `at`."""
    nodes = chebyshev.chebpts1(size)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, size - 1))
    rows = [chebyshev.chebval(at, chebyshev.chebder(to_series, k)) / math.factorial(k) for k in range(count)]
    return nodes, np.array(rows)


def _steadiest(function: Function, x: Array, count: int, unit: float, side: float, start: Ball | None) -> Ball:
    """Interpolates on side·r ≤ ε ≤ r for ever smaller r, and keeps for each point the r where it changes least."""
    middle, half = (1 + side) / 2, (1 - side) / 2
    nodes, stencils = _stencils(_CENTRAL_NODES if side else _ONE_SIDED, count, -middle / half)
    orders = np.arange(count)[:, None]
    best, error = np.full((count, len(x)), np.nan), np.full((count, len(x)), np.inf)
    previous, previous_error = best.copy(), error.copy()
    active = np.arange(len(x))
    for rung, reach in enumerate(unit * _REACHES):
        values = [function(x[active], reach * (middle + half * node)) for node in nodes]
        per_unit = (reach * half) ** -orders
        terms = stencils @ [each.value for each in values] * per_unit
        rounding = np.abs(stencils) @ [each.radius + ROUNDOFF * np.abs(each.value) for each in values] * per_unit
        change = np.nan_to_num(np.abs(terms - previous[:, active]), nan=np.inf, posinf=np.inf)
        # Both neighbours judge a rung, or an agreement by chance would pass for accuracy. Rounding grows by 2ᵏ a rung.
        judged = np.maximum(previous_error[:, active], change / 2.0**orders)
        best[:, active] = np.where(judged < error[:, active], previous[:, active], best[:, active])
        error[:, active] = np.fmin(judged, error[:, active])
        previous[:, active], previous_error[:, active] = terms, np.maximum(change, rounding + UNDERFLOW)
        if start is not None:  # beyond a kink the values are steady too, but lead to another value at 0
            miss = np.abs(terms[0] - start.value[active]) - start.radius[active] - _STEADY * rounding[0]
            previous_error[:, active[miss > _STEADY * change[0]]] = np.inf
        least, size = error[1, active], np.abs(best[0, active]) / unit + np.abs(best[1, active])
        past_its_best = (least <= rounding[1] + UNDERFLOW) | ((least < _FOUND * size) & (change[1] > _STEADY * least))
        active = active[~(past_its_best | (np.isnan(terms[1]) & (rung > _PATIENCE)))]
        if not len(active):
            break
    return Ball(best, _OPTIMISM * error)


def taylor_terms(function: Function, x: Array, count: int, unit: float = 1.0, start: Ball | None = None) -> list[Ball]:
    """The first Taylor coefficients of function(x, ε) at ε = 0⁺.

    The function is NaN where it is not defined, and its radius is its noise.
    `unit` is an ε at which the function has changed markedly, and `start` its value at 0, if that is known.
    """
    one_sided, central = (_steadiest(function, x, max(count, 2), unit, side, start) for side in (0.0, -1.0))
    # Values around 0 are far more accurate, but right only where the function continues smoothly to ε < 0.
    allowed = _SAME_BRANCH[0] * one_sided.radius + _SAME_BRANCH[1] * np.abs(one_sided.value)
    trusted = (central.radius < one_sided.radius) & (np.abs(central.value - one_sided.value) <= allowed)
    size = np.fmax.reduce(np.abs(one_sided.value[0]) / unit + np.abs(one_sided.value[1]))
    terms = choose(trusted & (one_sided.radius[1] < _FOUND * size), central, one_sided)
    return [Ball(terms.value[k], terms.radius[k]) for k in range(count)]


def slope_from_values(function: Callable[[Array], Array], x: Array, room: Array) -> Ball:
    """The derivative, by central differences with the largest step that a quarter of it confirms.

    The function is defined within `room` of each point.
    """

    def estimate(points: Array, step: Array) -> Ball:
        step = 2.0 ** np.floor(np.log2(step))  # so that the points are exact
        values = function((points + _OFFSETS[:, None] * step).ravel()).reshape(len(_OFFSETS), -1)
        return Ball(_CENTRAL @ values / step, FUNCTION_ROUNDOFF * np.abs(_CENTRAL) @ np.abs(values) / step)

    found, active = estimate(x, room * _STEPS[0]), np.arange(len(x))
    for step in _STEPS[1:]:
        finer = estimate(x[active], room[active] * step)
        gap = np.abs(finer.value - found.value[active])
        found.radius[active] = np.fmax(found.radius[active], gap)
        rough = gap > _STEADY * finer.radius
        active = active[rough]
        if not len(active):
            break
        found.value[active], found.radius[active] = finer.value[rough], finer.radius[rough]
    return found
