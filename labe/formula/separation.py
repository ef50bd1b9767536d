"""A kernel as a sum of terms a(x, y) · b(t) · 1{low(x, y) ≤ t ≤ high(x, y)}.

Kernels built from step, abs, min and max mostly have this form. Their means at any number of t are then running sums.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from labe.formula import functions
from labe.formula.algebra import linear
from labe.formula.breakpoints import (
    is_smooth,
)
from labe.formula.structure import observations_in
from labe.formula.tree import ONE, Call, Expression, Number

_MOST_TERMS = 64


class NotSeparable(Exception):
    """The kernel is no short sum of such terms."""


class Term(NamedTuple):
    height: Any
    """a"""
    factor: Expression = ONE
    """b"""
    low: Any = -np.inf
    high: Any = np.inf


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    if len(left) * len(right) > _MOST_TERMS:
        raise NotSeparable
    return [
        Term(a.height * b.height, a.factor * b.factor, np.maximum(a.low, b.low), np.minimum(a.high, b.high))
        for a in left
        for b in right
    ]


def _negated(terms: list[Term]) -> list[Term]:
    return [term._replace(height=-term.height) for term in terms]


def _gate(equation: Expression, names: Mapping[str, Any], strict: bool) -> list[Term]:
    """1{equation ≥ 0}, or 1{equation > 0}, for a equation a + b·t."""
    parts = linear(equation, "t")
    if parts is None:
        raise NotSeparable
    a, b = (part.evaluate(names) for part in parts)
    root = np.nextafter(-a / b, np.inf * b) if strict else -a / b
    if not np.ndim(b) and b:
        return [Term(1.0, low=root) if b > 0 else Term(1.0, high=root)]
    is_open = (b != 0) | (a > 0 if strict else a >= 0)
    return [Term(1.0 * is_open, ONE, np.where(b > 0, root, -np.inf), np.where(b < 0, root, np.inf))]


def separate(tree: Expression, names: Mapping[str, Any]) -> list[Term]:
    """The terms at the observations among `names`."""
    if "t" not in tree.variables:
        return [Term(tree.evaluate(names))]
    if not isinstance(tree, Call) or not observations_in(tree):
        return [Term(1.0, tree)]
    function, (first, *rest) = tree.function, tree.arguments

    def terms(branch: Expression) -> list[Term]:
        return separate(branch, names)

    if function in (np.add, np.subtract):
        return terms(first) + (terms(rest[0]) if function is np.add else _negated(terms(rest[0])))
    if function is np.negative:
        return _negated(terms(first))
    if function is np.multiply:
        return _product(terms(first), terms(rest[0]))
    if function is np.divide and len(below := terms(rest[0])) == 1 and is_smooth(rest[0]):
        return _product(terms(first), [Term(1 / below[0].height, ONE / below[0].factor)])
    if function is np.power and rest[0] in [*map(Number, range(1, 5))]:
        return reduce(_product, [terms(first)] * int(rest[0].evaluate({})))
    if function is functions.step:
        return _gate(first, names, strict=False)
    if function in (np.sign, np.abs):
        sign = _gate(first, names, strict=True) + _negated(_gate(-first, names, strict=True))
        return sign if function is np.sign else _product(sign, terms(first))
    if function in (np.minimum, np.maximum):
        lead = first - rest[0] if function is np.maximum else rest[0] - first
        chosen, other = _gate(lead, names, strict=False), _gate(-lead, names, strict=True)
        return _product(chosen, terms(first)) + _product(other, terms(rest[0]))
    raise NotSeparable
