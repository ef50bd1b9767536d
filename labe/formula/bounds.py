"""Interval arithmetic: bounds on a formula while one variable runs over an interval.

The bounds are exact where the variable occurs once. Otherwise they are too wide, by an amount that shrinks with the
interval. They are not rounded outward: they serve to find roots and peaks, and prove nothing at the level of rounding.
"""

from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from labe.formula.functions import OrderStatistic
from labe.formula.tree import Call, Expression, Names, Variable

_GAMMA_MINIMUM = 1.4616321449683623
_DOMAINS: dict[Any, tuple[float, float]] = {
    **dict.fromkeys((np.log, np.sqrt), (0.0, np.inf)),
    **dict.fromkeys((np.arcsin, np.arccos, np.arctanh), (-1.0, 1.0)),
    np.log1p: (-1.0, np.inf),
    np.arccosh: (1.0, np.inf),
}


class Interval(NamedTuple):
    low: Any
    high: Any

    def holds(self, point: Any) -> Any:
        return (self.low <= point) & (point <= self.high)


def bounds(expression: Expression, name: str, interval: Interval, names: Names) -> Interval:
    """Bounds on the values that are numbers, elementwise. Both are NaN where there is no such value."""
    if name not in expression.variables:
        value = expression.evaluate(names)
        return Interval(value, value)
    if isinstance(expression, Variable):
        return interval
    assert isinstance(expression, Call)
    arguments = [bounds(argument, name, interval, names) for argument in expression.arguments]
    function = names[expression.function] if isinstance(expression.function, str) else expression.function
    with np.errstate(all="ignore"):
        return _image(expression.function, function, arguments)


def _image(key: Any, function: Any, arguments: list[Interval]) -> Interval:
    """Between its turning points and poles, each function is monotone in each argument: its extremes lie at corners."""
    if isinstance(key, OrderStatistic):
        return Interval(*map(function, *arguments))
    candidates = [[each.low] if each.low is each.high else [*each] for each in arguments]
    candidates[0] = [*candidates[0], *(np.clip(point, *arguments[0]) for point in _turning_points(key, arguments[0]))]
    values = [function(*corner) for corner in product(*candidates)]
    low, high = reduce(np.fmin, values), reduce(np.fmax, values)
    pole = _has_pole(key, arguments)
    return Interval(np.where(pole, -np.inf, low), np.where(pole, np.inf, high)) if np.any(pole) else Interval(low, high)


def _turning_points(key: Any, first: Interval) -> list[Any]:
    """Values of the first argument at which the function may turn, or at which its domain ends."""
    if key in (np.abs, np.cosh, np.square, np.power):
        return [0.0]
    if key in (np.sin, np.cos):
        phase = np.pi / 2 * (key is np.sin)
        next_extreme = phase + np.pi * np.ceil((first.low - phase) / np.pi)
        return [next_extreme, next_extreme + np.pi]
    if key in (special.gamma, special.gammaln):
        return [_GAMMA_MINIMUM]
    if key == "f":  # the modes of the null density are not known, so its bounds hold only on short intervals
        return [0.0, (first.low + first.high) / 2]
    return [*_DOMAINS.get(key, ())]


def _has_pole(key: Any, arguments: list[Interval]) -> Any:
    first, last = arguments[0], arguments[-1]
    if key is np.divide:
        return (last.low < 0) & (last.high > 0)
    if key is np.power:
        return (first.low < 0) & (first.high > 0) & (last.low < 0) & (last.low % 2 == 1)
    if key is np.tan:
        return np.floor(first.low / np.pi + 0.5) != np.floor(first.high / np.pi + 0.5)
    if key in (special.gamma, special.gammaln, special.psi, special.beta):
        return (first.low < 0) | (last.low < 0)
    return False
