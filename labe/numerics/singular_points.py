"""Sequences of points that tend to where an integral may diverge: the ends of a range, and singular points in it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING, HUGE

_HALVINGS = np.concatenate([np.arange(0, 12, 0.5), 12 * 1.25 ** np.arange(21)])
"""log₂ of the distances: closely spaced until a light tail underflows, and then ever further apart."""
_FARTHEST, _NEAREST = 1e140, 1 / HUGE
"""The range of the distances, within which they neither overflow when squared nor underflow."""
_BOUNDED = 0.9
"""Beside an inner point, an integral that falls at least as this power of the distance needs no panels of its own."""


class Approach(NamedTuple):
    """Points `x` that tend to `limit`. Distances are from `origin`, which is the limit itself if that is finite."""

    limit: float
    origin: float
    x: Array
    inner: bool = False

    @property
    def distances(self) -> Array:
        return np.abs(self.x - self.origin)

    def describe(self) -> str:
        return f"as x → {self.limit:.6g}".replace("inf", "∞")

    def edges(self, heights: Array, floor: float, present: Array) -> Array:
        """Geometrically graded edges that continue the `present` ones toward the limit.

        `heights` is log(integrand · distance) at the points `x`. The edges end where it has fallen below `floor`.
        """
        known = np.flatnonzero(~np.isnan(heights))
        above, logs = known[heights[known] > floor], np.log(self.distances)
        if not len(above):
            return np.empty(0)
        last = min(above[-1] + 1, known[-1])
        if self.inner and heights[last] - heights[above[0]] <= _BOUNDED * (logs[last] - logs[above[0]]):
            return np.empty(0)
        side = np.sign(self.x[0] - self.origin)
        reached = side * (present - self.origin)
        reached = np.log(reached[reached > 0])
        if np.isinf(self.limit):
            further = np.arange(reached.max(initial=logs[0]) + np.log(2), logs[last] + np.log(2), np.log(2))
            return self.origin + side * np.exp(further)
        nearer = np.arange(reached.min(initial=logs[0]) - np.log(4), logs[last] - np.log(2), -np.log(4))
        return np.append(self.origin + side * np.exp(nearer), self.origin)


def _toward(point: float, first: float, inner: bool) -> Approach:
    """The approach to a finite point. `first` is the signed distance of its first member."""
    nearest = max(FORMULA_ROUNDING * abs(point), _NEAREST)
    distances = abs(first) * 2.0**-_HALVINGS
    return Approach(point, point, point + np.sign(first) * distances[distances > nearest], inner)


def approaches(lower: float, upper: float, points: Iterable[float], centre: float, spread: float) -> list[Approach]:
    """The approaches to both ends of a range, and to each of the inner `points` from both sides.

    Most of the integrand's mass lies within `spread` of `centre`.
    """
    found = []
    for end, side in ((lower, -1), (upper, 1)):
        if np.isfinite(end):
            found.append(_toward(end, (centre - end) / 2, inner=False))
        else:
            distances = spread * 2.0 ** _HALVINGS[np.log2(_FARTHEST / spread) > _HALVINGS]
            found.append(Approach(end, centre, centre + side * distances))
    for point in sorted({point for point in points if lower < point < upper}):
        room = min(spread, point - lower, upper - point) / 16
        found += [_toward(point, side * room, inner=True) for side in (-1, 1)]
    return [approach for approach in found if len(approach.x)]
