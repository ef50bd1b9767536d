"""An expression in several observations as a function of a few independent parts.

A part is an expression without t through which some of the observations enter, and nothing else does: x + y and z are
the parts of step(t − (x + y)/(x + y + z)). In the function, each part bears the name of its first observation.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.formula.algebra import canonical, factors_of, product, solutions, terms_of, total
from labe.formula.breakpoints import is_smooth
from labe.formula.functions import as_order_statistic, order_statistic
from labe.formula.structure import OrderStatistics, as_order_statistics, observations_in
from labe.formula.tree import Call, Expression, Variable

Observations = frozenset[str]


class Unsupported(LabeError):
    """The kernel is valid, but has no structure by which its projection can be computed."""


NO_STRUCTURE = (
    "labe cannot compute the efficiency or limit law of this kernel. It takes any kernel of up to three observations. "
    "In one of four to eight, each observation must occur once, as in x1 + max(x2, x3)/x4, or only within one or two "
    "order statistics of identically distributed arguments, as in max(x1, x2, x3, x4) - min(x1, x2, x3, x4); and t "
    "must stand outside, as in step(t - ...) or exp(-t*(...)). Sums of such kernels work too. A p-value by simulation "
    "has no such limit"
)


class Independent(NamedTuple):
    """function(parts), where no two parts share an observation."""

    function: Expression
    parts: dict[str, Expression]
    """By their names in the function."""


def _operands(node: Call) -> tuple[Sequence[Expression], Callable[[list[Expression]], Expression]] | None:
    """The operands of a sum, product, minimum or maximum, which may be bracketed at will, and what joins them."""
    if node.function in (np.add, np.subtract):
        return terms_of(node), total
    if node.function in (np.multiply, np.divide):
        return factors_of(node), product
    if node.function in (np.minimum, np.maximum) and (order := as_order_statistic(node)):
        return order[1], lambda chosen: order_statistic(1 if order[0] == 1 else len(chosen), chosen)
    return None


def _lies_in(expression: Expression, chosen: Observations) -> bool:
    observed = observations_in(expression)
    return bool(observed) and chosen.issuperset(observed) and "t" not in expression.variables


def _bracketed(expression: Expression, chosen: Observations) -> Expression:
    """The same value, with the operands that hold only the chosen observations in brackets of their own."""
    if not isinstance(expression, Call) or chosen.isdisjoint(expression.variables):
        return expression
    operands, join = _operands(expression) or ((), total)
    inside = [each for each in operands if _lies_in(each, chosen)]
    if not 1 < len(inside) < len(operands):
        return expression.map(partial(_bracketed, chosen=chosen))
    outside = [_bracketed(each, chosen) for each in operands if not _lies_in(each, chosen)]
    return join([join(inside), *outside])


def _extract(expression: Expression, chosen: Observations) -> tuple[Expression, Expression] | None:
    """(function, part), with the smallest part through which the chosen observations enter; None if there is none.

    One observation is its own part, unless it enters through a function that cannot be inverted, such as F(x).
    """
    name = observations_in(total(map(Variable, chosen)))[0]
    bracketed, marker = _bracketed(expression, chosen), Variable("part")
    nodes = [node for node in bracketed.calls() if _lies_in(node, chosen) and chosen <= node.variables]
    for part in reversed(nodes):
        if len(chosen) == 1 and (not is_smooth(part) or solutions(part - marker, name)):
            continue
        signs = {canonical(-part): -marker, canonical(part): marker}
        function = bracketed.substitute({node: signs[key] for node in nodes if (key := canonical(node)) in signs})
        if chosen.isdisjoint(function.variables):
            return function.rename({marker.name: name}), part
    return (expression, Variable(name)) if len(chosen) == 1 else None


def _partitions(observed: tuple[str, ...], count: int) -> Iterator[list[Observations]]:
    """The ways to divide the observations into `count` sets, those first in which the first one's set is smallest."""
    if count == 1:
        yield [frozenset(observed)]
        return
    for size in range(len(observed) - count + 1):
        for others in combinations(observed[1:], size):
            rest = tuple(name for name in observed[1:] if name not in others)
            yield from ([frozenset([observed[0], *others]), *sets] for sets in _partitions(rest, count - 1))


def _as_independent(expression: Expression, given: str, count: int) -> Independent | None:
    observed = (given, *(name for name in observations_in(expression) if name != given))
    is_part = lru_cache(maxsize=None)(lambda chosen: _extract(expression, chosen) is not None)
    for sets in (each for each in _partitions(observed, count) if all(map(is_part, each))):
        function, parts = expression, {}
        for chosen in sets:
            if found := _extract(function, chosen):
                function, part = found
                parts[observations_in(part)[0]] = part
        if len(parts) == count:
            return Independent(function, parts)
    return None


def law_key(expression: Expression) -> object:
    """Equal for expressions that differ only in the names of their observations, and so have the same law."""
    observed = observations_in(expression)
    return canonical(expression.rename({name: f"observation {k}" for k, name in enumerate(observed)}))


@lru_cache(maxsize=1024)
def decompose(expression: Expression, given: str) -> Independent | OrderStatistics:
    """The form that takes the fewest integrals, with the observation `given` in as small a part as possible."""
    if len(observations_in(expression)) == 1:
        return Independent(expression, {given: Variable(given)})
    ordered = as_order_statistics(expression)
    if ordered and any("t" in part.variables for part in ordered.parts):
        ordered = None
    if ordered and len(ordered.ranks) == 1:
        return ordered
    if pair := _as_independent(expression, given, 2):
        return pair
    if ordered and len({*map(law_key, ordered.parts)}) == 1:
        return ordered
    if triple := _as_independent(expression, given, 3):
        return triple
    raise Unsupported(NO_STRUCTURE)
