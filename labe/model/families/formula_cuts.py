"""The points at which the panels of a density must be cut, found from its formula: kinks, jumps and narrow peaks.

A scan of the density's values can step over a narrow window or peak, and the normalising constant would hide the loss.
"""

import numpy as np

from labe.formula.breakpoints import breakpoint_equations, kink_arguments
from labe.formula.locating import peaks, zeros
from labe.formula.tree import Call, Expression, Names, Number
from labe.numerics import Array
from labe.numerics.coordinates import Axis

_REACH = 24.0
"""In the coordinate of the axis, the search goes this far each way: to about 1e10, and within 1e-10 of a finite end."""
_EDGES = np.linspace(-_REACH, _REACH, 97) + 0.0137
"""The offset keeps the edges off round values of x, where a formula may be 0/0."""
_BESIDE = 1e-9
"""The distance in the coordinate at which the two sides of a root are compared."""


def formula_kinks(tree: Expression, names: Names, axis: Axis) -> Array:
    """The x, ascending, at which a `step`, `sign`, `abs`, `min` or `max` goes from one branch to the other."""
    v = np.unique(zeros(breakpoint_equations([tree]), "x", names, 1, axis, _EDGES))
    v = v[np.abs(v) < _REACH]
    sides = {**names, "x": axis.place(np.array([v - _BESIDE, v + _BESIDE]))[0]}
    changes = np.zeros(len(v), dtype=bool)
    for argument in (each for node in tree.calls() for each in kink_arguments(node) if "x" in each.variables):
        before, after = np.sign(argument.evaluate(sides))
        changes |= before != after
    # The way through the coordinate costs a digit or two. Rounding restores a root such as 0.3 exactly.
    return np.unique([float(f"{x:.14g}") for x in axis.place(v[changes])[0]])


def _is_polynomial(tree: Expression) -> bool:
    """In x, or in |x|, with any positive powers."""
    match tree:
        case Call(np.add | np.subtract | np.multiply | np.negative | np.abs, arguments):
            return all(map(_is_polynomial, arguments))
        case Call(np.divide, (first, constant)) if "x" not in constant.variables:
            return _is_polynomial(first)
        case Call(np.power, (base, Number(exponent))) if exponent > 0:
            return _is_polynomial(base)
    return not isinstance(tree, Call) or "x" not in tree.variables


def formula_peaks(tree: Expression, names: Names, axis: Axis) -> Array:
    """Values of x on and beside each narrow peak of the formula, or of a term of a sum in it.

    A peak can hide only behind another term of a sum or a maximum: that of a factor shows in the logarithm.
    """
    if all(_is_polynomial(node) for node in tree.calls() if node.function in (np.add, np.subtract, np.maximum)):
        return np.empty(0)
    v = np.unique(peaks(tree, "x", names, 1, axis, _EDGES))
    return axis.place(v[np.isfinite(v)])[0]
