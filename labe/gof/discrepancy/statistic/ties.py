"""Exact ties in rounded data, such as |3.1 − 1.2| = 1.9, stay ties although standardising rounds each value."""

import numpy as np

from labe.formula.algebra import variables
from labe.formula.parser import Tree, step

_TIED = 1e-11
"""An argument of `step` or `sign` is 0 within this share of its terms: above rounding, below any data's digits."""


def _size(tree: Tree) -> Tree:
    """That of the terms without t. At a tie the others are no larger, and a switch that is linear in t stays so."""
    function, *parts = tree if isinstance(tree, tuple) else (None,)
    if function in (np.add, np.subtract):
        return np.add, *map(_size, parts)
    if function in (np.negative, np.abs):
        return _size(parts[0])
    if function is np.multiply or (function is np.divide and "t" not in variables(parts[1])):
        return function, _size(parts[0]), _size(parts[1]) if function is np.multiply else (np.abs, parts[1])
    return 0.0 if "t" in variables(tree) else (np.abs, tree)


def keeping_ties(kernel: Tree, at_observations: bool) -> Tree:
    """`at_observations`: t runs over the sample, so that it ties too. Otherwise a tie with t has no weight."""
    if not isinstance(kernel, tuple):
        return kernel
    function, *arguments = kernel[0], *(keeping_ties(branch, at_observations) for branch in kernel[1:])
    if function not in (step, np.sign) or ("t" in variables(kernel) and not at_observations):
        return function, *arguments
    slack = (np.multiply, _TIED, _size(arguments[0]))
    at_least_zero, at_most_zero = ((step, (sign, slack, arguments[0])) for sign in (np.add, np.subtract))
    return at_least_zero if function is step else (np.subtract, at_least_zero, at_most_zero)
