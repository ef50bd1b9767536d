"""The places at which quadrature of a formula must be cut: the roots of its breakpoint equations, and narrow peaks.

A root is solved for where the formula allows it. Otherwise roots and peaks are found by branch and bound with interval
arithmetic, which, unlike a scan of values, cannot step over two close roots or a narrow peak.

Each search serves `count` problems at once. An array among `names` holds one value for each of them. Results have a row
for each problem, padded with NaN, and are given in the coordinate of `axis`, in which `edges` bound the search.
"""

from typing import Any, Protocol

import numpy as np

from labe.formula.algebra import linear, solutions, terms_of
from labe.formula.bounds import Interval, bounds
from labe.formula.breakpoints import Equations
from labe.formula.tree import Expression, Names
from labe.numerics import Array
from labe.numerics.adaptive import Panels, joined, pad_rows
from labe.numerics.floats import TINY

_PARTS = 4
"""A cell that may hold a root or a peak is divided into this many."""
_NARROWEST = 1e-10
"""Two roots that are closer enclose too little probability to matter."""
_MOST_CELLS = 512
"""For one problem. Where the bounds stay too wide, as beside a double root, this ends the search."""
_BRACKET = 1e-8
"""Within so narrow a bracket, linear interpolation gives the root to rounding."""
_HIDDEN = 2.0
"""A cell may hide a peak if its bound is this many times the values at its ends."""


class Coordinates(Protocol):
    def place(self, v: Array) -> tuple[Array, Array]:
        """The variable, which must increase with v, and its derivative in v."""

    def coordinate(self, x: Array, /) -> Array: ...


def rows_of(names: Names, index: Any) -> dict[str, Any]:
    """The names, with each array among them indexed."""
    return {name: value[index] if np.ndim(value) else value for name, value in names.items()}


class _Search:
    """One expression as a function of the coordinate v, on cells. A cell's owner is the problem that it belongs to."""

    def __init__(self, expression: Expression, name: str, names: Names, count: int, axis: Coordinates) -> None:
        self.expression, self.name, self.names, self.count, self.axis = expression, name, names, count, axis

    def values(self, owner: Array, v: Array) -> Array:
        names = rows_of(self.names, owner) | {self.name: self.axis.place(v)[0]}
        return np.broadcast_to(self.expression.evaluate(names), v.shape)

    def bounds(self, cells: Panels) -> Interval:
        interval = Interval(self.axis.place(cells.low)[0], self.axis.place(cells.high)[0])
        return bounds(self.expression, self.name, interval, rows_of(self.names, cells.owner))

    def first_cells(self, edges: Array) -> Panels:
        owner = np.arange(self.count).repeat(len(edges) - 1)
        return Panels(owner, np.tile(edges[:-1], self.count), np.tile(edges[1:], self.count))

    def divide(self, cells: Panels) -> tuple[Panels, Panels]:
        """The parts of those cells that may be divided further, and the other cells."""
        is_few = np.bincount(cells.owner, minlength=self.count) * _PARTS <= _MOST_CELLS
        chosen = is_few[cells.owner] & (cells.high - cells.low > _NARROWEST)
        points = np.linspace(cells.low[chosen], cells.high[chosen], _PARTS + 1, axis=1)
        parts = Panels(cells.owner[chosen].repeat(_PARTS), points[:, :-1].ravel(), points[:, 1:].ravel())
        return parts, cells.take(~chosen)

    def padded(self, owner: Array, v: Array) -> Array:
        column, width = pad_rows(owner, self.count)
        table = np.full((self.count, width), np.nan)
        table[owner, column] = v
        return table

    def roots(self, edges: Array) -> Array:
        """Discard the cells whose bounds exclude 0, divide the others, and keep the last ones with a change of sign."""
        cells, finished = self.first_cells(edges), []
        while len(cells.owner):
            low, high = self.bounds(cells)
            cells, last = self.divide(cells.take((low <= 0) & (high > 0)))
            finished.append(last)
        cells = joined(finished)
        left, right = self.values(cells.owner, cells.low), self.values(cells.owner, cells.high)
        changes = ((left > 0) & (right <= 0)) | ((left <= 0) & (right > 0))
        (owner, low, high), left, right = cells.take(changes), left[changes], right[changes]
        while (high - low).max(initial=0) > _BRACKET:  # bisection
            middle = (low + high) / 2
            value = self.values(owner, middle)
            past = (value > 0) == (right > 0)
            low, left = np.where(past, low, middle), np.where(past, left, value)
            high, right = np.where(past, middle, high), np.where(past, value, right)
        return self.padded(owner, low + (high - low) * np.nan_to_num(left / (left - right)))

    def peaks(self, edges: Array) -> Array:
        """Divide each cell until its bound is near its values. Gives the new local maxima, with their neighbours."""
        cells, visited = self.first_cells(edges), []
        while len(cells.owner):
            visited.append(cells)
            seen = np.fmax(np.abs(self.values(cells.owner, cells.low)), np.abs(self.values(cells.owner, cells.high)))
            possible = np.fmax(*np.abs(self.bounds(cells)))
            cells = self.divide(cells.take(possible > _HIDDEN * seen + TINY))[0]
        cells = joined(visited)
        points = np.unique(np.column_stack([np.tile(cells.owner, 2), np.append(cells.low, cells.high)]), axis=0)
        owner, v = points[:, 0].astype(int), points[:, 1]
        size = np.abs(self.values(owner, v))
        is_top = (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]) & (owner[:-2] == owner[2:])
        top = 1 + np.flatnonzero(is_top & ~np.isin(v[1:-1], edges))
        # A maximum counts if it stands out from the two edges around it, from which it would be missed.
        after = np.searchsorted(edges, v[top])
        around = np.fmax(*(np.abs(self.values(owner[top], edges[side])) for side in (after - 1, after)))
        top = top[size[top] > _HIDDEN * around]
        chosen = np.unique([top - 1, top, top + 1])
        return self.padded(owner[chosen], v[chosen])


def zeros(equations: Equations, name: str, names: Names, count: int, axis: Coordinates, edges: Array) -> Array:
    """The roots of the equations in the variable `name`. A root that is solved for may lie outside the edges."""
    columns = [np.empty((count, 0))]
    with np.errstate(all="ignore"):
        for equation in (each for each in equations if name in each.variables):
            roots = solutions(equation, name)
            if roots is None:
                columns.append(_Search(equation, name, names, count, axis).roots(edges))
            else:
                columns += [axis.coordinate(np.broadcast_to(root.evaluate(names), count))[:, None] for root in roots]
    return np.hstack(columns)


def peaks(expression: Expression, name: str, names: Names, count: int, axis: Coordinates, edges: Array) -> Array:
    """Points on and beside each peak of |expression| that lies between two edges and cannot be seen from them.

    Each term of a sum is searched by itself too, so that a low peak on a high background is found.
    """
    terms = (term for node in expression.calls() if node.function in (np.add, np.subtract) for term in terms_of(node))
    curved = [part for part in dict.fromkeys([expression, *terms]) if linear(part, name) is None]
    with np.errstate(all="ignore"):
        found = [_Search(part, name, names, count, axis).peaks(edges) for part in curved]
    return np.hstack([np.empty((count, 0)), *found])
