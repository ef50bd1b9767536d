"""Exact ties in rounded data, such as |3.1 − 1.2| = 1.9, stay ties although standardising rounds each value."""

from functools import lru_cache
from typing import Any

import numpy as np

from labe.formula import functions
from labe.formula.algebra import terms_of
from labe.formula.breakpoints import OBSERVATIONS
from labe.formula.tree import ONE, ZERO, Call, Expression, Variable, call
from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING

TIED = 1e-10
"""Two values are equal if they differ by less than this share of their terms.

That is far above rounding error, even in the difference of two close observations, and below the digits of most data.
"""
TOLERANCE = Variable("tie tolerance")
"""In a formula, it stands for each sample's `tie_tolerances`."""
_ROUNDING = 4 * FORMULA_ROUNDING
_BELOW_RESOLUTION = 1e-3


def tie_tolerances(x: Array) -> Array:
    """For each sorted sample, `TIED`; or less, down to rounding error, if its own resolution comes near that.

    The resolution is the smallest difference between two observations, or between one and 0, relative to the largest.
    """
    largest, tolerances = np.maximum(-x[:, 0], x[:, -1]), np.full(len(x), TIED)
    fine = TIED / _BELOW_RESOLUTION * largest[:, None]
    for gaps, sizes in ((np.diff(x, axis=1), x[:, 1:]), (np.abs(x), x)):
        rows, columns = np.divmod(np.flatnonzero(gaps < fine), max(gaps.shape[1], 1))
        gaps = gaps[rows, columns]
        is_real = gaps > _ROUNDING * np.abs(sizes[rows, columns])
        np.minimum.at(tolerances, rows[is_real], _BELOW_RESOLUTION * gaps[is_real] / largest[rows[is_real]])
    return np.maximum(tolerances, _ROUNDING)


def term_size(tree: Expression) -> Expression:
    """The size that the value would have if its terms did not cancel."""
    match tree:
        case Call(np.add | np.subtract, (first, second)):
            return term_size(first) + term_size(second)
        case Call(np.negative | np.abs, (argument,)):
            return term_size(argument)
        case Call(np.multiply, (first, second)):
            return term_size(first) * term_size(second)
        case Call(np.divide, (first, second)):
            return term_size(first) / call(np.abs, second)
        case Call(np.log, _):
            return ONE + call(np.abs, tree)
    return ZERO if tree == ZERO else call(np.abs, tree)


def _zero_if_tied(values: Any, size: Any, tolerance: Any) -> Any:
    return np.where(np.abs(values) < tolerance * size, 0.0, values)


def exactly_zero_at_ties(tree: Expression) -> Expression:
    """The same value, but 0 where its terms cancel to within the tolerance for ties."""
    match terms_of(tree):
        case [Variable(a), Call(np.negative, (Variable(b),))] | [Call(np.negative, (Variable(a),)), Variable(b)]:
            if {a, b} <= {*OBSERVATIONS}:
                return tree  # tied observations are equal
    cancels = any(node.function in (np.add, np.subtract, np.log) for node in tree.calls())
    return call(_zero_if_tied, tree, term_size(tree), TOLERANCE) if cancels else tree


@lru_cache(maxsize=1024)
def keeping_ties(kernel: Expression, with_t: bool = True) -> Expression:
    """The kernel in which an argument of `step` or `sign` is exactly 0 at a tie.

    Quadrature leaves out the ties `with_t`: they have no weight, and its nodes come very close to the jumps.
    """
    if not isinstance(kernel, Call):
        return kernel
    kernel = kernel.map(lambda argument: keeping_ties(argument, with_t))
    if kernel.function in (functions.step, np.sign) and (with_t or "t" not in kernel.variables):
        return kernel.map(exactly_zero_at_ties)
    return kernel


def with_exact_zeros(x: Array) -> Array:
    """Samples (sample, n) in which an observation that is tied with the estimated centre is exactly 0."""
    if x.min() >= 0 or (sizes := np.abs(x)).min() >= _ROUNDING * sizes.max():
        return x
    return np.where(sizes < _ROUNDING * np.minimum(-x.min(axis=1), x.max(axis=1))[:, None], 0.0, x)
