"""A kernel as a sum of terms a(x₁, …, xₘ) · b(t) · 1{t ≥ r(x₁, …, xₘ)}, with any of the relations ≥, >, ≤ and <.

Kernels built from `step`, `sign`, `abs`, `min` and `max` mostly have this form. Once the values of r are sorted, the
mean of such a term at any t is a cumulative sum.
"""

from collections.abc import Iterator, Set
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from labe.formula import functions
from labe.formula.algebra import at, factors_of, fraction, linear, product, solutions, terms_of, total
from labe.formula.breakpoints import OBSERVATIONS, breakpoint_equations, kink_arguments
from labe.formula.structure import observations_in
from labe.formula.tree import ONE, ZERO, Call, Expression, Number, Variable, call

T = Variable("t")

_MOST_TERMS = 64
_MOST_ROOTS = 4
"""Each root of an indicator's argument adds four terms."""


class NotSeparable(Exception):
    """The kernel is no short sum of such terms."""


class Step(NamedTuple):
    """The indicator of point ≥ root if it is rising, and of point ≤ root otherwise. `strict` excludes equality."""

    root: Expression
    """In the observations."""
    rising: bool
    strict: bool
    point: Expression = T
    """In t."""

    @property
    def is_right_continuous(self) -> bool:
        return self.rising != self.strict


class Term(NamedTuple):
    height: Expression
    """a, in the observations."""
    factor: Expression
    """b, in t."""
    step: Step | None


class _Indicator(NamedTuple):
    """Of argument ≥ 0 if it is `positive`, and of argument ≤ 0 otherwise. `strict` excludes equality."""

    argument: Expression
    positive: bool
    strict: bool

    @property
    def expression(self) -> Expression:
        signed = self.argument if self.positive else -self.argument
        return ONE - call(functions.step, -signed) if self.strict else call(functions.step, signed)

    def excludes(self, other: "_Indicator") -> bool:
        return self.argument == other.argument and self.positive != other.positive and (self.strict or other.strict)


class _Product(NamedTuple):
    height: Expression = ONE
    factor: Expression = ONE
    indicators: tuple[_Indicator, ...] = ()


def _times(left: list[_Product], right: list[_Product]) -> list[_Product]:
    if len(left) * len(right) > _MOST_TERMS:
        raise NotSeparable
    return [
        _Product(a.height * b.height, a.factor * b.factor, tuple(dict.fromkeys(a.indicators + b.indicators)))
        for a in left
        for b in right
        if ZERO not in (a.factor, b.factor) and not any(i.excludes(j) for i in a.indicators for j in b.indicators)
    ]


def _negated(terms: list[_Product]) -> list[_Product]:
    return [term._replace(factor=-term.factor) for term in terms]


def _where(argument: Expression, positive: bool, strict: bool) -> list[_Product]:
    return [_Product(indicators=(_Indicator(argument, positive, strict),))]


def _multiplied_out(tree: Expression, random: Set[str]) -> list[_Product]:
    """The heights hold the variables `random`, and the factors t."""
    terms = partial(_multiplied_out, random=random)
    if tree.variables.isdisjoint(random):
        return [_Product(factor=tree)]
    if "t" not in tree.variables:
        return [_Product(height=tree)]
    match tree:
        case Call(np.add | np.subtract, _):
            return [each for term in terms_of(tree) for each in terms(term)]
        case Call(np.negative, (argument,)):
            return _negated(terms(argument))
        case Call(np.multiply, (first, second)):
            return _times(terms(first), terms(second))
        case Call(np.divide, (first, second)) if "t" not in second.variables or second.variables.isdisjoint(random):
            return _times(terms(first), terms(ONE / second))
        case Call(np.power, (base, Number(exponent))) if exponent in range(1, _MOST_TERMS):
            return reduce(_times, [terms(base)] * int(exponent))
        case Call(functions.step, (argument,)):
            return _where(argument, positive=True, strict=False)
        case Call(np.sign, (argument,)):
            return _where(argument, positive=True, strict=True) + _negated(_where(argument, False, strict=True))
        case Call(np.abs, (argument,)):
            return _times(terms(call(np.sign, argument)), terms(argument))
        case Call(np.minimum | np.maximum as function, (first, second)):
            is_first = _where(first - second, positive=function is np.maximum, strict=False)
            is_second = _where(first - second, positive=function is np.minimum, strict=True)
            return _times(is_first, terms(first)) + _times(is_second, terms(second))
    raise NotSeparable


def sum_of_products(tree: Expression, random: Set[str]) -> dict[Expression, Expression]:
    """{b: a} such that the tree is Σ a·b, with t only in b, and the variables `random` only in a.

    Raises `NotSeparable` if its form does not show that.
    """
    terms: dict[Expression, Expression] = {}
    for height, factor, indicators in _multiplied_out(tree, random):
        if indicators:
            raise NotSeparable
        in_t = product(each for each in factors_of(factor) if "t" in each.variables)
        constant = product(each for each in factors_of(factor) if "t" not in each.variables)
        terms[in_t] = terms.get(in_t, ZERO) + constant * height
    return terms


def number_of(expression: Expression) -> float | None:
    """Its value, if it holds no variable and none of the functions that are supplied by name."""
    if expression.variables or any(isinstance(node.function, str) for node in expression.calls()):
        return None
    return float(expression.evaluate({}))


def _single_step(indicator: _Indicator, any_point: bool) -> Step | None:
    """If the argument is a + b·t with a number b, or, for `any_point`, is a + g(t)."""
    argument, positive, strict = indicator
    match argument:
        case Call(np.subtract, (Call("F", (first,)), Call("F", (second,)))):  # F increases
            argument = first - second
    if (line := linear(argument, "t")) and (slope := number_of(line[1])):
        root = -line[0] / Number(slope) if slope > 0 else line[0] / Number(-slope)
        return Step(root, positive == (slope > 0), strict)
    point = total(term for term in terms_of(argument) if "t" in term.variables)
    if any_point and not observations_in(point):
        return Step(total(-term for term in terms_of(argument) if "t" not in term.variables), positive, strict, point)
    return None


def _zero_for_nan(values: Any) -> Any:
    return np.where(np.isnan(values), 0.0, values)


def _roots(indicators: tuple[_Indicator, ...], lower: float, upper: float) -> list[Expression]:
    """Ascending values of t within the range, between which the indicators do not change."""
    roots: list[Expression] = []
    for argument, *_ in indicators:
        has_kink = any(kink_arguments(node) and "t" in node.variables for node in argument.calls())
        for equation in breakpoint_equations([call(np.sign, argument)]) if has_kink else fraction(argument):
            found = solutions(equation, "t") if "t" in equation.variables else ()
            if found is None:
                raise NotSeparable
            roots += [root for root in found if root not in (Number(lower), Number(upper), *roots)]
    if not 0 < len(roots) <= _MOST_ROOTS:
        raise NotSeparable
    # A root that does not exist is replaced by an arbitrary point, at which nothing then changes.
    inside = [call(np.clip, call(np.nan_to_num, root), Number(lower), Number(upper)) for root in roots]
    return [functions.order_statistic(rank, inside) for rank in range(1, len(inside) + 1)]


def _between_roots(term: _Product, lower: float, upper: float) -> Iterator[Term]:
    """Any product of indicators, from its values at its roots in t and at one point between each two."""
    roots, two = _roots(term.indicators, lower, upper), Number(2.0)
    indicator = product(each.expression for each in term.indicators)

    def with_value_at(t: Expression, step: Step, sign: Expression = ONE) -> Term:
        return Term(term.height * call(_zero_for_nan, at(indicator, "t", t)), sign * term.factor, step)

    first, last = roots[0], roots[-1]
    before = (first + Number(lower)) / two if np.isfinite(lower) else first - call(np.abs, first) - ONE
    after = (last + Number(upper)) / two if np.isfinite(upper) else last + call(np.abs, last) + ONE
    yield with_value_at(before, Step(first, rising=False, strict=True))
    yield with_value_at(after, Step(last, rising=True, strict=True))
    for root in roots:
        yield with_value_at(root, Step(root, rising=True, strict=False))
        yield with_value_at(root, Step(root, rising=True, strict=True), -ONE)
    for low, high in pairwise(roots):
        yield with_value_at((low + high) / two, Step(low, rising=True, strict=True))
        yield with_value_at((low + high) / two, Step(high, rising=True, strict=False), -ONE)


def separate(kernel: Expression, ends: tuple[float, float], any_point: bool = False) -> list[Term]:
    """Terms whose sum is the kernel for t between the `ends`. Raises `NotSeparable` if there is no short list.

    With `any_point`, a step may compare its root with a function of t, which saves solving for t.
    """
    terms: list[Term] = []
    for term in _multiplied_out(kernel, {*OBSERVATIONS}):
        step = _single_step(term.indicators[0], any_point) if len(term.indicators) == 1 else None
        terms += _between_roots(term, *ends) if term.indicators and not step else [Term(term.height, term.factor, step)]
    return terms
