"""Where a formula has a kink or a jump: at the roots of its breakpoint equations.

Such an equation is a smooth expression that is 0 where an argument of `step`, `sign` or `abs` is, or where two
arguments of `min`, `max`, `median` or `order` are equal. Quadrature panels are cut at the roots. A cut too many costs
only time.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice, product

import numpy as np

from labe.formula import functions
from labe.formula.algebra import at, fraction, solutions
from labe.formula.tree import ONE, ZERO, Call, Expression, Number
from labe.numerics.floats import SUM_ROUNDING

Equations = tuple[Expression, ...]
"""Each stands for "expression = 0"."""

OBSERVATIONS = ("x", "y", "z", "x4", "x5", "x6", "x7", "x8")
"""The names of the observations in a kernel's tree."""

_MOST_EQUATIONS = 64
"""Nested kinks multiply. Those beyond this many are left to the adaptive halving of panels."""

# Arbitrary values and functions. Two expressions that are proportional at these are taken to be so everywhere.
_KNOWN = (*OBSERVATIONS, "t", "gamma", "shape", "theta", "u", "v")
_POINTS = np.exp(np.sin(np.arange(1.0, 1 + 4 * len(_KNOWN)) ** 2)).reshape(-1, 4)
_ARBITRARY = dict(zip(_KNOWN, _POINTS)) | {"f": np.cos, "F": np.tanh, "S": np.arctan}


def kink_arguments(node: Call) -> Equations:
    """The expressions at whose zeros this one call is not smooth; none for a smooth function."""
    if node.function in (np.minimum, np.maximum) or isinstance(node.function, functions.OrderStatistic):
        return tuple(first - second for first, second in combinations(node.arguments, 2))
    return node.arguments if node.function in (functions.step, np.sign, np.abs) else ()


def is_smooth(expression: Expression) -> bool:
    return not any(map(kink_arguments, expression.calls()))


def _smooth_pieces(expression: Expression) -> Iterator[Expression]:
    """The smooth expressions from which this one is pieced together."""
    match expression:
        case Call(functions.step):
            yield from (ONE, ZERO)
        case Call(np.sign):
            yield from (ONE, -ONE)
        case Call(np.abs, (argument,)):
            yield from (signed for piece in _smooth_pieces(argument) for signed in (piece, -piece))
        case Call(np.minimum | np.maximum | functions.OrderStatistic(), arguments):
            yield from (piece for argument in arguments for piece in _smooth_pieces(argument))
        case Call(function, arguments):
            pieces = (islice(_smooth_pieces(argument), _MOST_EQUATIONS) for argument in arguments)
            yield from (Call(function, chosen) for chosen in product(*pieces))
        case _:
            yield expression


def _distinct(equations: Iterable[Expression]) -> Equations:
    """One of each set of proportional expressions, and none that is constant."""
    found: dict[object, Expression] = {}
    for equation in equations:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(equation.evaluate(_ARBITRARY), 4)
            ratios = np.round(values / values[0], 9)
        if not equation.variables or np.isinf(values).all() or (np.abs(values) < SUM_ROUNDING).all():
            continue
        if not (ratios == 1).all():
            found.setdefault(tuple(ratios) if np.isfinite(ratios).all() else equation, equation)
        if len(found) == _MOST_EQUATIONS:
            break
    return tuple(found.values())


def breakpoint_equations(expressions: Iterable[Expression]) -> Equations:
    """Equations whose roots hold every kink and jump of the expressions, but for those that depend on a mean."""
    arguments = (each for expression in expressions for node in expression.calls() for each in kink_arguments(node))
    known = (each for each in arguments if each.variables <= _ARBITRARY.keys())
    pieces = (piece for each in known for piece in islice(_smooth_pieces(each), _MOST_EQUATIONS))
    return _distinct(part for piece in pieces for part in fraction(piece))  # a ratio changes sign at its poles too


def _root_formula_breaks(root: Expression) -> Iterator[Expression]:
    """A root that is a square root or a fractional power appears or vanishes where that radicand is 0."""
    for node in root.calls():
        match node:
            case Call(np.sqrt, (radicand,)) | Call(np.power, (Call(np.abs, (radicand,)), _)):
                yield radicand


def after_integrating(equations: Equations, name: str, breaks: Sequence[float]) -> Equations:
    """The breakpoint equations of an integral over `name`, from those of its integrand.

    The integral is not smooth where two of the integrand's breakpoints meet, or where one meets one of the `breaks` of
    the density that it is integrated against.
    """
    moving = [each for each in equations if name in each.variables]
    found = [each for each in equations if each not in moving]
    found += [at(each, name, Number(float(point))) for each in moving for point in breaks]
    for each in moving:
        found += [radicand for root in solutions(each, name) or () for radicand in _root_formula_breaks(root)]
    for pair in combinations(moving, 2):
        solvable = [(roots, other) for one, other in (pair, pair[::-1]) if (roots := solutions(one, name))]
        if solvable:
            roots, other = min(solvable, key=lambda each: len(each[0]))
            found += [at(other, name, root) for root in roots]
    return _distinct(found)
