"""A kernel as a sum of terms a(x, y) · b(t) · 1{low(x, y) ≤ t ≤ high(x, y)}.

Kernels built from step, abs, min and max mostly have this form. Their means at any number of t are then running sums.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from labe.formula.algebra import calls, evaluate, linear, variables
from labe.formula.breakpoints import switch_of
from labe.formula.parser import Tree, step
from labe.gof.discrepancy.definition import OBSERVATIONS

_MOST_TERMS = 64


class NotSeparable(Exception):
    """The kernel is no short sum of such terms."""


class Term(NamedTuple):
    height: Any
    """a"""
    factor: Tree = 1.0
    """b"""
    low: Any = -np.inf
    high: Any = np.inf


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    if len(left) * len(right) > _MOST_TERMS:
        raise NotSeparable
    return [
        Term(
            a.height * b.height, (np.multiply, a.factor, b.factor), np.maximum(a.low, b.low), np.minimum(a.high, b.high)
        )
        for a in left
        for b in right
    ]


def _negated(terms: list[Term]) -> list[Term]:
    return [term._replace(height=-term.height) for term in terms]


def _gate(switch: Tree, names: Mapping[str, Any], strict: bool) -> list[Term]:
    """1{switch ≥ 0}, or 1{switch > 0}, for a switch a + b·t."""
    parts = linear(switch, "t")
    if parts is None:
        raise NotSeparable
    a, b = (evaluate(part, names) for part in parts)
    root = np.nextafter(-a / b, np.inf * b) if strict else -a / b
    if not np.ndim(b) and b:
        return [Term(1.0, low=root) if b > 0 else Term(1.0, high=root)]
    is_open = (b != 0) | (a > 0 if strict else a >= 0)
    return [Term(1.0 * is_open, 1.0, np.where(b > 0, root, -np.inf), np.where(b < 0, root, np.inf))]


def separate(tree: Tree, names: Mapping[str, Any]) -> list[Term]:
    """The terms at the observations among `names`."""
    if "t" not in variables(tree):
        return [Term(evaluate(tree, names))]
    if not isinstance(tree, tuple) or not variables(tree) & OBSERVATIONS:
        return [Term(1.0, tree)]
    function, first, *rest = tree

    def terms(branch: Tree) -> list[Term]:
        return separate(branch, names)

    if function in (np.add, np.subtract):
        return terms(first) + (terms(rest[0]) if function is np.add else _negated(terms(rest[0])))
    if function is np.negative:
        return _negated(terms(first))
    if function is np.multiply:
        return _product(terms(first), terms(rest[0]))
    if function is np.divide and len(below := terms(rest[0])) == 1 and not any(map(switch_of, calls(rest[0]))):
        return _product(terms(first), [Term(1 / below[0].height, (np.divide, 1.0, below[0].factor))])
    if function is np.power and rest[0] in (1.0, 2.0, 3.0, 4.0):
        return reduce(_product, [terms(first)] * int(rest[0]))
    if function is step:
        return _gate(first, names, strict=False)
    if function in (np.sign, np.abs):
        sign = _gate(first, names, strict=True) + _negated(_gate((np.negative, first), names, strict=True))
        return sign if function is np.sign else _product(sign, terms(first))
    if function in (np.minimum, np.maximum):
        lead = (np.subtract, first, rest[0]) if function is np.maximum else (np.subtract, rest[0], first)
        chosen, other = _gate(lead, names, strict=False), _gate((np.negative, lead), names, strict=True)
        return _product(chosen, terms(first)) + _product(other, terms(rest[0]))
    raise NotSeparable
