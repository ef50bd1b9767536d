"""Panels in t > 0 that resolve a user's weight, with every peak, jump and window that can be found.

Adaptive quadrature alone misses a feature that lies between its nodes. So points on such features are located first,
and the panels must reproduce the weight at those points too. Every quadrature against the weight starts from them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from labe.formula.breakpoints import breakpoint_equations
from labe.formula.locating import peaks, zeros
from labe.formula.tree import Expression
from labe.numerics import Array
from labe.numerics.coordinates import Axis
from labe.numerics.floats import SUM_ROUNDING, TINY
from labe.numerics.mesh import Mesh, resolve

Function = Callable[[Array], Array]

OCTAVES = 2.0 ** np.arange(-20, 37)
"""Features are sought from 1e-6 to 7e10. Beyond, a weight is taken for a power of t times some oscillation."""
_AXIS = Axis(-np.inf, np.inf, scale=OCTAVES[0])
_SEARCH_EDGES = np.linspace(-1, 1.001, 60) * _AXIS.coordinate(OCTAVES[-1])
"""For both signs of t. They are not quite symmetric, so that no round value of t lies on one."""
_SCAN_STRETCHES = ((-20, -4, 128), (-4, 15, 2048), (15, 36, 128))
"""Two powers of 2, and the number of points to an octave at which a weight is scanned between them."""
_SCAN_BLOCK = 64
"""Of so many successive points of the scan, the least smooth one is kept."""
_MOST_PANELS = 1000
"""A jump takes about 40. A weight that oscillates for ever takes them all, and is left partly unresolved."""
_NARROW = 1 / 64
"""A panel narrower than this share of its t may hold a feature that 16 nodes to an octave do not see."""


class WeightPanels(NamedTuple):
    mesh: Mesh
    """Its panels come from halving `OCTAVES`."""
    error: float
    """The relative error of the weight's integral on them."""

    @property
    def narrow_edges(self) -> Array:
        """The edges that a mesh of octaves needs in order to see every feature."""
        narrow = np.flatnonzero(2 * self.mesh.half < _NARROW * self.mesh.centre)
        return self.mesh.edges[np.union1d(narrow, narrow + 1)]

    def missed_share(self, density: Function, other: Mesh, values: Array) -> float:
        """The share of ∫ density by which the `other` mesh, on which it has these values, differs from these panels.

        The integrals run over the range that both cover. What these panels' own error can explain is not counted.
        """
        shared = np.flatnonzero((other.edges >= OCTAVES[0]) & (other.edges <= OCTAVES[-1]))
        if len(shared) < 2:
            return 0.0
        found = other.by_panel(values * other.w)[shared[0] : shared[-1]].sum()
        own = Mesh(np.clip(self.mesh.edges, *other.edges[shared[[0, -1]]]))
        mass = density(own.x) @ own.w
        return max(0.0, float(abs(found - mass) / max(mass, found, TINY)) - 2 * self.error)


def formula_features(tree: Expression, gamma: float) -> Array:
    """Values of |t| on each narrow peak of a formula, and between each two of its breakpoints."""
    search = ("t", {"gamma": gamma}, 1, _AXIS, _SEARCH_EDGES)
    breakpoints = np.sort(zeros(breakpoint_equations([tree]), *search)[0])
    between = (breakpoints[1:] + breakpoints[:-1]) / 2
    return np.abs(_AXIS.place(np.concatenate([between, peaks(tree, *search)[0], _SEARCH_EDGES]))[0])


def scanned_features(weight: Function) -> Array:
    """The t around which a weight is least smooth, by its fourth differences on a fine geometric grid."""
    found = []
    for first, last, rate in _SCAN_STRETCHES:
        t = np.exp2(first + (np.arange(-2, (last - first) * rate + 2) + 0.5) / rate)
        values = weight(t)
        roughness = np.abs(np.diff(values, 4))
        roughness[~(roughness > SUM_ROUNDING * values[2:-2])] = 0
        blocks = roughness.reshape(-1, _SCAN_BLOCK)
        roughest = (2 + blocks.argmax(axis=1) + _SCAN_BLOCK * np.arange(len(blocks)))[blocks.any(axis=1)]
        found += [t[roughest + side] for side in (-1, 0, 1)]  # one of the three lies on each side of a jump
    return np.concatenate(found)


def weight_panels(weight: Function, features: Array) -> WeightPanels:
    """Panels on which polynomials reproduce the weight, at the points `features` too.

    A statistic's integrand vanishes at t = 0 as t², t⁴ or t⁶, and a feature may matter beside any of these factors.
    """

    def integrands(t: Array) -> Array:
        return weight(t) * (t * t / (1 + t * t)) ** np.arange(4)[:, None]

    inside = features[(features > OCTAVES[0]) & (features < OCTAVES[-1])]
    return WeightPanels(*resolve(integrands, Mesh(OCTAVES), max_panels=_MOST_PANELS, checkpoints=inside))
