"""The points at which a formula may have a jump, a kink, a pole or a narrow peak, found numerically.

They are the zeros and the local extrema of the arguments of its functions, and of every part of those arguments. The
parts are scanned on a grid from the innermost outward, and each point that is found joins the grid. So the two close
zeros of 0.001 − (x − 1)² are found, because the zero of x − 1 lies between them.

The engine solves for its breakpoints symbolically and by interval arithmetic. Nothing of that is used here.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from typing import Any

import numpy as np

from labe.formula.functions import OrderStatistic
from labe.formula.tree import Call, Expression, Names
from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING

_MOST_POINTS = 32
"""A part with more zeros and extrema than this oscillates. It is left to the adaptive quadrature."""
_BISECTIONS, _TRISECTIONS = 55, 45
"""These locate a zero to rounding, and an extremum to 1e-8 of a step of the grid."""
_ARITHMETIC = (np.add, np.subtract, np.negative, np.multiply, np.divide)

OnRows = Callable[[Array, Array], Array]
"""A function of the indices of rows and of a point in each."""


def _parts(expression: Expression, is_argument: bool = False) -> Iterator[Expression]:
    """The subexpressions to scan, inner ones first."""
    if isinstance(expression, Call):
        function, arguments = expression.function, expression.arguments
        for place, argument in enumerate(arguments):
            is_divisor = function is np.divide and place == 1
            yield from _parts(argument, is_argument or is_divisor or function not in _ARITHMETIC)
        if function in (np.minimum, np.maximum) or isinstance(function, OrderStatistic):
            yield from (first - second for first, second in combinations(arguments, 2))
    if is_argument:
        yield expression


def select_rows(names: Names, rows: Any) -> dict[str, Any]:
    """The variables at some rows. An array holds a value for each row; anything else is the same for all."""
    return {name: value[rows] if np.ndim(value) else value for name, value in names.items()}


def _side(values: Array) -> Array:
    """1 if positive, 0 if not, and 2 outside the domain."""
    return (values > 0) + 2 * np.isnan(values)


def _zeros(function: OnRows, rows: Array, low: Array, high: Array) -> Array:
    """By bisection."""
    side = _side(function(rows, low))
    for _ in range(_BISECTIONS if len(rows) else 0):
        middle = (low + high) / 2
        same = _side(function(rows, middle)) == side
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return np.where(function(rows, low) == 0, low, high)


def _extrema(function: OnRows, rows: Array, low: Array, high: Array, sign: Array) -> Array:
    """The maxima of sign · function, by ternary search."""
    for _ in range(_TRISECTIONS if len(rows) else 0):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        rises = sign * function(rows, left) < sign * function(rows, right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    return (low + high) / 2


def _few(marks: Array) -> tuple[Array, ...]:
    """The rows and columns of the marks, in the rows that do not have too many."""
    return np.nonzero(marks & (marks.sum(axis=1, keepdims=True) <= _MOST_POINTS))


def _joined(table: Array, rows: Array, points: Array) -> Array:
    """The table with each point added to its row. Rows ascend, hold no value twice, and are filled up with NaN."""
    place = np.arange(len(rows)) - np.searchsorted(rows, rows)
    added = np.full((len(table), place.max(initial=-1) + 1), np.nan)
    added[rows, place] = points
    table = np.sort(np.hstack([table, added]))
    table[:, 1:][np.diff(table) == 0] = np.nan
    return np.sort(table)[:, : np.isfinite(table).sum(axis=1).max()]


def special_points(expressions: Iterable[Expression], name: str, names: Names, grid: Array) -> Array:
    """The special values of the variable `name` within an ascending grid, as (row, point), filled up with NaN.

    `names` holds the other variables, as numbers or as arrays with a value for each row. A part of the formula that
    holds any further variable is skipped.
    """
    count = max((len(value) for value in names.values() if np.ndim(value)), default=1)
    all_rows, found, scanned = np.arange(count)[:, None], np.empty((count, 0)), np.tile(grid, (count, 1))
    for part in dict.fromkeys(part for expression in expressions for part in _parts(expression)):
        if name not in part.variables or not part.variables <= {name, *names}:
            continue

        def function(rows: Array, points: Array, part: Expression = part) -> Array:
            return np.asarray(part.evaluate(select_rows(names, rows) | {name: points}))

        values = function(all_rows, scanned)
        changes = np.diff(values)
        slopes = np.sign(changes) * (np.abs(changes) > SUM_ROUNDING * np.abs(values[:, 1:]))
        rows, at = _few(slopes[:, :-1] * slopes[:, 1:] < 0)
        points = _extrema(function, rows, scanned[rows, at], scanned[rows, at + 2], slopes[rows, at])
        if len(rows):
            found, scanned = _joined(found, rows, points), _joined(scanned, rows, points)
            values = function(all_rows, scanned)

        rows, at = _few((np.diff(_side(values)) != 0) & ~np.isnan(scanned[:, 1:]))
        points = _zeros(function, rows, scanned[rows, at], scanned[rows, at + 1])
        if len(rows):
            found, scanned = _joined(found, rows, points), _joined(scanned, rows, points)
    return found


def all_special_points(expressions: Iterable[Expression], name: str, names: Names, grid: Array) -> Array:
    """Those of all rows together, ascending."""
    points = special_points(expressions, name, names, grid)
    return np.unique(points[np.isfinite(points)])
