"""A little algebra on the trees of formulas."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from labe.formula.parser import Formula, Tree


def evaluate(tree: Tree, names: Mapping[str, Any]) -> Any:
    return Formula("", tree, frozenset()).evaluate(names)


@lru_cache(maxsize=4096)
def variables(tree: Tree) -> frozenset[str]:
    if isinstance(tree, tuple):
        return frozenset().union(*map(variables, tree[1:]))
    return frozenset([tree] if isinstance(tree, str) else [])


def calls(tree: Tree) -> Iterator[tuple[Any, ...]]:
    """Every (function, *arguments) in the tree, outer ones first."""
    if isinstance(tree, tuple):
        yield tree
        for branch in tree[1:]:
            yield from calls(branch)


def substitute(tree: Tree, replacements: Mapping[Tree, Tree]) -> Tree:
    if tree in replacements:
        return replacements[tree]
    if isinstance(tree, tuple):
        return (tree[0], *(substitute(branch, replacements) for branch in tree[1:]))
    return tree


def swapped(tree: Tree) -> Tree:
    return substitute(tree, {"x": "y", "y": "x"})


def linear(tree: Tree, name: str) -> tuple[Tree, Tree] | None:
    """(a, b) such that the tree is a + b·name, if its form shows that."""
    if name not in variables(tree):
        return tree, 0.0
    if not isinstance(tree, tuple):
        return 0.0, 1.0
    function, *arguments = tree
    parts = [linear(argument, name) for argument in arguments]
    free = [name not in variables(argument) for argument in arguments]
    first, last = parts[0], parts[-1]
    if first is None or last is None:
        return None
    if function in (np.negative, np.positive):
        return (function, first[0]), (function, first[1])
    if function in (np.add, np.subtract):
        return (function, first[0], last[0]), (function, first[1], last[1])
    if function in (np.multiply, np.divide) and free[1]:
        return (function, first[0], arguments[1]), (function, first[1], arguments[1])
    if function is np.multiply and free[0]:
        return (function, arguments[0], last[0]), (function, arguments[0], last[1])
    return None


@lru_cache(maxsize=4096)
def solved(tree: Tree, name: str) -> Tree | None:
    """The value of `name` at which the tree is 0, if it is linear in it."""
    parts = linear(tree, name)
    return None if parts is None else (np.divide, (np.negative, parts[0]), parts[1])


def _times(first: Tree, second: Tree) -> Tree:
    return second if first == 1.0 else first if second == 1.0 else (np.multiply, first, second)


def fraction(tree: Tree) -> tuple[Tree, Tree]:
    """The tree as a numerator and a denominator. Numbers alone are not cleared from under a bar."""
    if not isinstance(tree, tuple) or tree[0] not in (np.add, np.subtract, np.multiply, np.divide, np.negative):
        return tree, 1.0
    function, (a, b), (c, d) = tree[0], fraction(tree[1]), fraction(tree[-1])
    if function is np.negative:
        return (function, a), b
    if function is np.multiply:
        return _times(a, c), _times(b, d)
    if function is np.divide:
        return (_times(a, d), _times(b, c)) if variables(tree[2]) else ((function, a, tree[2]), b)
    return (function, _times(a, d), _times(c, b)), _times(b, d)


def magnitude(tree: Tree, names: Mapping[str, Any]) -> Any:
    """The tree's size if its terms did not cancel: rounding errors are relative to this."""
    if isinstance(tree, tuple):
        function, *arguments = tree
        if function in (np.add, np.subtract, np.negative):
            return sum(magnitude(argument, names) for argument in arguments)
        if function is np.multiply:
            return magnitude(arguments[0], names) * magnitude(arguments[1], names)
        if function is np.divide:
            return magnitude(arguments[0], names) / np.abs(evaluate(arguments[1], names))
    return np.abs(evaluate(tree, names))


def _canonical(tree: Tree) -> Any:
    """A form that is equal for trees which differ only in the order of operands, or in a sign that is lost."""
    if not isinstance(tree, tuple):
        return tree
    function, *arguments = tree
    parts = [_canonical(argument) for argument in arguments]
    is_even = function in (np.abs, np.cos, np.cosh) or (function is np.power and parts[1] in (2.0, 4.0))
    if is_even:
        parts[0] = _unsigned(arguments[0])
    return function, frozenset(parts) if function in (np.add, np.multiply, np.minimum, np.maximum) else tuple(parts)


def _unsigned(tree: Tree) -> Any:
    if isinstance(tree, tuple) and tree[0] is np.subtract:
        return "±difference", frozenset(map(_canonical, tree[1:]))
    if isinstance(tree, tuple) and tree[0] in (np.multiply, np.divide):
        return "±", tree[0], tuple(map(_unsigned, tree[1:]))
    return _canonical(tree)


def is_symmetric(tree: Tree) -> bool:
    """Whether its form shows that it stays the same when x and y change places."""
    return bool(_canonical(tree) == _canonical(swapped(tree)))
