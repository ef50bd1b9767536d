"""Exact ties in rounded data, such as |3.1 − 1.2| = 1.9, stay ties although standardising rounds each value."""

import numpy as np

from labe.formula import functions
from labe.formula.tree import ZERO, Call, Expression, Number, call

_TIED = 1e-11
"""An argument of `step` or `sign` is 0 within this share of its terms: above rounding, below any data's digits."""


def _size(tree: Expression) -> Expression:
    """That of the terms without t. At a tie the others are no larger, and a switch that is linear in t stays so."""
    match tree:
        case Call(np.add | np.subtract, (first, second)):
            return _size(first) + _size(second)
        case Call(np.negative | np.abs, (argument,)):
            return _size(argument)
        case Call(np.multiply, (first, second)):
            return _size(first) * _size(second)
        case Call(np.divide, (first, second)) if "t" not in second.variables:
            return _size(first) / call(np.abs, second)
    return ZERO if "t" in tree.variables else call(np.abs, tree)


def keeping_ties(kernel: Expression, at_observations: bool) -> Expression:
    """`at_observations`: t runs over the sample, so that it ties too. Otherwise a tie with t has no weight."""
    if not isinstance(kernel, Call):
        return kernel
    kernel = kernel.map(lambda argument: keeping_ties(argument, at_observations))
    if kernel.function not in (functions.step, np.sign) or ("t" in kernel.variables and not at_observations):
        return kernel
    argument = kernel.arguments[0]
    slack = Number(_TIED) * _size(argument)
    at_least_zero, at_most_zero = call(functions.step, slack + argument), call(functions.step, slack - argument)
    return at_least_zero if kernel.function is functions.step else at_least_zero - at_most_zero
