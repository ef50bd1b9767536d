"""A limit on work, by which a formula that cannot be resolved gives up at the same point on every machine."""

from dataclasses import dataclass

import numpy as np

from labe.formula.functions import step
from labe.formula.locating import Coordinates
from labe.formula.tree import Expression
from labe.numerics import Array
from labe.numerics.convergence import TooCostly

LOOKUP_COST = 80
"""The work of finding one value in a table."""
_SEARCH_COST = 600
"""That for one point of a search by interval arithmetic."""
_CALL_COST = 5e4
"""The work of the interpreter for one round of array operations, however short the arrays."""
_ARITHMETIC = (np.add, np.subtract, np.multiply, np.divide, np.negative, np.abs, np.minimum, np.maximum, np.sign)
_MEDIUM = (np.exp, np.log, np.sqrt, np.power, step)


class Budget:
    """A unit of work is about one addition of two numbers in an array, or 0.6 ns on a recent processor."""

    def __init__(self, units: float) -> None:
        self._whole = self._left = units

    @property
    def is_spent(self) -> bool:
        return self._left < 0

    def spend(self, units: float) -> None:
        self._left -= units + _CALL_COST
        if self.is_spent:
            raise TooCostly

    def renew(self, share: float, even_if_spent: bool = False) -> None:
        """Leaves at least this share of the whole for the next task."""
        if even_if_spent or not self.is_spent:
            self._left = max(self._left, share * self._whole)


def cost_of(expression: Expression) -> int:
    """The work for one value, with that of the quadrature around it."""
    return 20 + sum(1 if n.function in _ARITHMETIC else 5 if n.function in _MEDIUM else 25 for n in expression.calls())


@dataclass(frozen=True)
class Metered:
    """Coordinates that charge for each point, so that a search for roots or peaks in them counts as work."""

    axis: Coordinates
    budget: Budget

    def place(self, v: Array) -> tuple[Array, Array]:
        self.budget.spend(v.size * _SEARCH_COST)
        return self.axis.place(v)

    def coordinate(self, x: Array, /) -> Array:
        self.budget.spend(np.size(x) * LOOKUP_COST)
        return self.axis.coordinate(x)
