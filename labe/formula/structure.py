"""How an expression ω(X₁, …, Xₘ) is composed of independent parts.

The law of ω then follows from the leaves upward, by operations in one or two dimensions, and so does the list of its
values on a sample. Each node applies a `function`, an expression in `u` and perhaps `v`, to its parts.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from labe.formula.algebra import canonical, factors_of, product, terms_of, total
from labe.formula.breakpoints import OBSERVATIONS
from labe.formula.functions import as_order_statistic
from labe.formula.tree import Call, Expression, Variable

U, V = Variable("u"), Variable("v")


@dataclass(frozen=True)
class Single:
    """function(u), where u is one observation."""

    function: Expression


@dataclass(frozen=True)
class Binary:
    """function(u, v), where u and v are independent: they share no observation."""

    function: Expression
    first: "Structure"
    second: "Structure"


@dataclass(frozen=True)
class Ordered:
    """function(u) or function(u, v), where u and v are order statistics of the same independent parts."""

    function: Expression
    ranks: tuple[int, ...]
    """Those of u and v, ascending. The smallest has rank 1."""
    parts: tuple["Structure", ...]


@dataclass(frozen=True)
class Joint:
    """An expression in the first `degree` observations that has none of the other forms."""

    function: Expression
    degree: int


@dataclass(frozen=True)
class OrderStatistics:
    """`Ordered`, with its parts as they were written."""

    function: Expression
    ranks: tuple[int, ...]
    parts: tuple[Expression, ...]


Structure = Single | Binary | Ordered | Joint


def observations_in(expression: Expression) -> tuple[str, ...]:
    return tuple(name for name in OBSERVATIONS if name in expression.variables)


def renumbered(expression: Expression) -> Expression:
    """With its observations renamed to the first ones, in their order."""
    return expression.rename(dict(zip(observations_in(expression), OBSERVATIONS)))


def independent_groups(parts: Iterable[Expression]) -> list[list[Expression]]:
    """The parts that hold observations, in as many groups as possible such that no two groups share an observation."""
    groups: list[list[Expression]] = []
    for part in (part for part in parts if observations_in(part)):
        linked = [group for group in groups if any({*observations_in(part)} & each.variables for each in group)]
        groups = [group for group in groups if group not in linked]
        groups.append([*(each for group in linked for each in group), part])
    return groups


def _two_parts(expression: Expression) -> tuple[Expression, Expression, Expression] | None:
    """(function, u, v) with independent u and v, from the terms, the factors or the two arguments at the top."""
    for split, join in ((terms_of, total), (factors_of, product)):
        parts = split(expression)
        if len(groups := independent_groups(parts)) > 1:
            constants = [part for part in parts if not observations_in(part)]
            return join([*constants, U, V]), join(each for group in groups[:-1] for each in group), join(groups[-1])
    if isinstance(expression, Call) and len(independent_groups(expression.arguments)) == len(expression.arguments) == 2:
        return Call(expression.function, (U, V)), *expression.arguments[:1], expression.arguments[1]
    return None


def as_order_statistics(expression: Expression) -> OrderStatistics | None:
    """If the observations enter only through one or two order statistics of the same independent parts."""
    for candidate in expression.calls():
        order = as_order_statistic(candidate)
        if order is None or observations_in(candidate) != observations_in(expression):
            continue
        parts = {*map(canonical, order[1])}
        found = {node: each for node in expression.calls() if (each := as_order_statistic(node))}
        ranked = {node: rank for node, (rank, arguments) in found.items() if {*map(canonical, arguments)} == parts}
        ranks = tuple(sorted({*ranked.values()}))
        if len(independent_groups(order[1])) == len(order[1]) and len(ranks) <= 2:
            function = expression.substitute({node: (U, V)[ranks.index(rank)] for node, rank in ranked.items()})
            if not observations_in(function):
                return OrderStatistics(function, ranks, order[1])
    return None


def structure_of(expression: Expression) -> Structure:
    """The finest composition that the form of an expression in one or more observations shows."""
    observed = observations_in(expression)
    if len(observed) == 1:
        return Single(expression.rename({observed[0]: U.name}))
    if ordered := as_order_statistics(expression):
        return Ordered(ordered.function, ordered.ranks, tuple(map(structure_of, ordered.parts)))
    # Look for a subtree through which all the observations enter, and which falls into two independent parts.
    for node in expression.calls():
        if observations_in(node) == observed and (parts := _two_parts(node)):
            function = expression.substitute({node: parts[0]})
            if not observations_in(function):
                return Binary(function, structure_of(parts[1]), structure_of(parts[2]))
    return Joint(renumbered(expression), len(observed))
