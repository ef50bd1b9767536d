"""Symbolic algebra on expression trees: terms and factors, polynomials, fractions, and solving for a variable."""

import operator
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy import special

from labe.formula.functions import OrderStatistic, as_order_statistic
from labe.formula.tree import ONE, ZERO, Call, Expression, Names, Number, Variable, call

_TWO = Number(2.0)


def total(terms: Iterable[Expression]) -> Expression:
    return reduce(operator.add, terms, ZERO)


def product(factors: Iterable[Expression]) -> Expression:
    return reduce(operator.mul, factors, ONE)


def terms_of(expression: Expression) -> list[Expression]:
    """The terms whose sum it is, with their signs. Brackets are not multiplied out."""
    match expression:
        case Call(np.add, (first, second)):
            return terms_of(first) + terms_of(second)
        case Call(np.subtract, (first, second)):
            return terms_of(first) + [-term for term in terms_of(second)]
        case Call(np.negative, (argument,)):
            return [-term for term in terms_of(argument)]
    return [expression]


def factors_of(expression: Expression) -> list[Expression]:
    """The factors whose product it is. A divisor d gives the factor 1/d, and a minus sign the factor −1."""
    match expression:
        case Call(np.multiply, (first, second)):
            return factors_of(first) + factors_of(second)
        case Call(np.divide, (first, second)):
            return [each for each in factors_of(first) if each != ONE] + [ONE / each for each in factors_of(second)]
        case Call(np.negative, (argument,)):
            return [-ONE, *factors_of(argument)]
    return [expression]


def polynomial(expression: Expression, name: str, degree: int) -> tuple[Expression, ...] | None:
    """The coefficients of 1, name, name², …, if the form shows a polynomial in `name` of at most this degree."""

    def times(first: tuple[Expression, ...], second: tuple[Expression, ...]) -> tuple[Expression, ...]:
        return tuple(
            total(a * second[k - j] for j, a in enumerate(first) if 0 <= k - j < len(second))
            for k in range(len(first) + len(second) - 1)
        )

    if name not in expression.variables:
        return (expression,)
    if not isinstance(expression, Call):
        return ZERO, ONE
    parts = [part for argument in expression.arguments if (part := polynomial(argument, name, degree))]
    match expression.function, parts if len(parts) == len(expression.arguments) else None:
        case np.negative, [first]:
            found = tuple(-each for each in first)
        case np.add, [first, second]:
            found = tuple(a + b for a, b in zip_longest(first, second, fillvalue=ZERO))
        case np.subtract, [first, second]:
            found = tuple(a - b for a, b in zip_longest(first, second, fillvalue=ZERO))
        case np.multiply, [first, second]:
            found = times(first, second)
        case np.divide, [first, (divisor,)]:
            found = tuple(each / divisor for each in first)
        case np.power, [first, (Number(exponent),)] if exponent in range(1, degree + 1):
            found = reduce(times, [first] * int(exponent))
        case _:
            return None
    return found if len(found) <= degree + 1 else None


def linear(expression: Expression, name: str) -> tuple[Expression, Expression] | None:
    """(a, b) such that the expression is a + b·name, if its form shows that."""
    coefficients = polynomial(expression, name, 1)
    return None if coefficients is None else (coefficients[0], (*coefficients, ZERO)[1])


def fraction(expression: Expression) -> tuple[Expression, Expression]:
    """A numerator and a denominator. A divisor that is a constant stays in the numerator."""
    match expression:
        case Call(np.negative, (argument,)):
            a, b = fraction(argument)
            return -a, b
        case Call(np.divide, (first, divisor)) if not divisor.variables:
            a, b = fraction(first)
            return a / divisor, b
        case Call(np.add | np.subtract | np.multiply | np.divide as function, (first, second)):
            (a, b), (c, d) = fraction(first), fraction(second)
            if function is np.multiply:
                return a * c, b * d
            if function is np.divide:
                return a * d, b * c
            return (a * d + c * b if function is np.add else a * d - c * b), b * d
    return expression, ONE


_INVERSE_PAIRS = [
    *((np.exp, np.log), (np.expm1, np.log1p), (np.sinh, np.arcsinh), (np.tanh, np.arctanh)),
    *((special.erf, special.erfinv), (special.erfc, special.erfcinv), (special.ndtr, special.ndtri)),
]
_INVERSES: dict[Any, Callable[..., Any]] = {
    **dict(_INVERSE_PAIRS),
    **{inverse: function for function, inverse in _INVERSE_PAIRS},
    **{np.negative: np.negative, np.sqrt: np.square},
    **{np.arcsin: np.sin, np.arccos: np.cos, np.arctan: np.tan, np.arccosh: np.cosh},
}
"""Of the functions that take each value at most once."""


def _preimages(function: Call, place: int, value: Expression) -> list[Expression] | None:
    """Candidates for the argument at `place` at which the call has this value; None if there is no short list."""
    other = function.arguments[-1 - place]
    match function.function, place:
        case np.add, _:
            return [value - other]
        case np.subtract, _:
            return [other - value if place else value + other]
        case np.multiply, _:
            return [value / other]
        case np.divide, _:
            return [other / value if place else value * other]
        case np.power, 0:
            root = call(np.abs, value) ** (ONE / other)
            return [root] if isinstance(other, Number) and not other.value.is_integer() else [root, -root]
        case np.power, 1:
            return [call(np.log, value) / call(np.log, other)]
        case np.cosh, _:
            return [call(np.arccosh, value), -call(np.arccosh, value)]
        case invertible, _ if invertible in _INVERSES:
            return [call(_INVERSES[invertible], value)]
    return None


def _is_radical(node: Call, name: str) -> bool:
    return node.function is np.sqrt and name in node.variables


def _solve(expression: Expression, name: str, value: Expression) -> list[Expression] | None:
    if parts := linear(expression, name):
        return [(value - parts[0]) / parts[1]]
    assert isinstance(expression, Call)
    places = [k for k, argument in enumerate(expression.arguments) if name in argument.variables]
    equations: list[tuple[Expression, Expression]] = []
    if len(places) == 1:  # undo the outermost function
        equations = [(expression.arguments[places[0]], each) for each in _preimages(expression, places[0], value) or ()]
    elif value == ZERO and expression.function is np.multiply:
        equations = [(factor, ZERO) for factor in expression.arguments]
    elif quadratic := polynomial(expression, name, 2):
        c, b, a = quadratic[0] - value, *quadratic[1:]
        # The form of the quadratic formula that does not cancel, whatever the sign of b.
        q = -(b + call(np.copysign, call(np.sqrt, b * b - Number(4.0) * a * c), b)) / _TWO
        return [q / a, c / q]
    elif len(radicals := {node for node in expression.calls() if _is_radical(node, name)}) == 1:
        (radical,) = radicals
        if line := linear(expression.substitute({radical: Variable("radical")}), "radical"):
            a, b = line[0] - value, line[1]  # a + b·√c = 0 implies a² − b²c = 0
            return _solve(a * a - b * b * radical.arguments[0], name, ZERO)
    solved = [_solve(side, name, other) for side, other in equations]
    return [root for roots in solved for root in roots or ()] if solved and None not in solved else None


@lru_cache(maxsize=4096)
def solutions(expression: Expression, name: str) -> tuple[Expression, ...] | None:
    """Formulas for the values of `name` at which a smooth expression is 0, or None if it cannot be solved.

    Every root is among them. One of them may be no root, or NaN, at some values of the other variables.
    """
    roots = _solve(expression, name, ZERO)
    return None if roots is None else tuple(dict.fromkeys(roots))


def magnitude(expression: Expression, names: Names) -> Any:
    """The size that the value would have if its terms did not cancel. Rounding errors are relative to this."""
    match expression:
        case Call(np.add | np.subtract | np.negative, arguments):
            return sum(magnitude(argument, names) for argument in arguments)
        case Call(np.multiply, (first, second)):
            return magnitude(first, names) * magnitude(second, names)
        case Call(np.divide, (first, second)):
            return magnitude(first, names) / np.abs(second.evaluate(names))
    return np.abs(expression.evaluate(names))


def canonical(expression: Expression) -> Any:
    """A key that is equal for trees which differ only in the order of operands, or in a sign that has no effect."""

    def unordered(parts: Iterable[Any]) -> frozenset[tuple[Any, int]]:
        listed = list(parts)
        return frozenset((part, listed.count(part)) for part in listed)

    def unsigned(node: Expression) -> Any:
        if len(factors := factors_of(node)) > 1:
            return "± product", unordered(unsigned(factor) for factor in factors if factor != -ONE)
        return frozenset([canonical(node), canonical(-node)])

    if order := as_order_statistic(expression):
        return OrderStatistic(order[0]), unordered(map(canonical, order[1]))
    if len(terms := terms_of(expression)) > 1:
        return np.add, unordered(map(canonical, terms))
    if len(factors := factors_of(expression)) > 1:
        return np.multiply, unordered(map(canonical, factors))
    match expression:
        case Call(np.abs | np.cos | np.cosh as even, (argument,)):
            return even, unsigned(argument)
        case Call(np.power, (base, Number(exponent))) if exponent % 2 == 0:
            return np.power, unsigned(base), exponent
        case Call(function, arguments):
            return function, tuple(map(canonical, arguments))
    return expression


def at(expression: Expression, name: str, value: Expression) -> Expression:
    """The expression with `value` in the place of a variable."""
    return expression.substitute({Variable(name): value})
