"""The jumps and kinks of a function that is known by its values alone."""

from collections.abc import Callable

import numpy as np

from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING
from labe.numerics.mesh import Mesh

Function = Callable[[Array], Array]

_UNIT = Mesh([-1.0, 1.0])
_NOISE = 2 * SUM_ROUNDING
"""Roughness below this share of a function's size is rounding."""
_KINK_HALVINGS = 7
"""Halving an interval cuts a smooth function's roughness by 2¹⁴, and a kink's by 2 to 8: only a kink needs so many."""


def _roughness(function: Function, centre: Array, half: Array) -> Array:
    """The last Legendre coefficients on each interval, relative to what rounding can cause."""
    values = function(centre[..., None] + half[..., None] * _UNIT.x)
    last = np.abs(_UNIT.coefficients(values)[..., 0, -3:]).sum(axis=-1)
    slope = np.ptp(values, axis=-1) / half
    rounding = _NOISE * (1 + np.abs(values).max(axis=-1) + slope * np.abs(centre))
    return np.nan_to_num(last / rounding, nan=0.0, posinf=0.0)


def shortest_decimal(centre: float, half: float) -> float:
    """The number with the fewest decimals within `half` of `centre`."""
    return next(rounded for digits in range(330) if abs((rounded := round(centre, digits)) - centre) <= half) + 0.0


def find_kinks(function: Function, edges: Array) -> tuple[float, ...]:
    """The points between the edges where the function, or one of its first few derivatives, jumps.

    Overlapping intervals each zoom in on their roughest half, until rounding hides what is left.
    """
    points = Mesh(edges).split(4).edges
    centre, half = (points[2:] + points[:-2]) / 2, (points[2:] - points[:-2]) / 2
    halvings, active = np.zeros(len(centre)), np.arange(len(centre))
    for _ in range(60):
        parts = centre[active, None] + half[active, None] * np.array([0.0, -0.5, 0.5])
        roughness = _roughness(function, parts, np.broadcast_to(half[active, None] / 2, parts.shape))
        rough = roughness.max(axis=1) > 1
        active = active[rough]
        if not len(active):
            break
        centre[active] = parts[rough, roughness[rough].argmax(axis=1)]
        half[active] /= 2
        halvings[active] += 1
    kinks: list[float] = []
    for k in sorted(np.flatnonzero(halvings >= _KINK_HALVINGS), key=half.__getitem__):
        if all(abs(kink - centre[k]) > 4 * half[k] for kink in kinks):
            kinks.append(shortest_decimal(float(centre[k]), float(half[k])))
    return tuple(sorted(kinks))
