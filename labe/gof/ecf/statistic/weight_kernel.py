"""A weight's kernel on the line, W(d) = ∫ (cos td − 1) w(t) dt. With it, ∫ |∫ e^(itx) dμ|² w dt = ∬ W dμ dμ.

That holds for any signed measure μ of total mass 0, and involves no frequency at which w is cut.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.gof.ecf.statistic.weight_transform import WeightTransform
from labe.model.weights import RadialWeight, Weight
from labe.numerics import Array
from labe.numerics.interpolation import Interpolant

_FIRST_EDGE = math.e / 4096
"""Irrational, so that no kink of a kernel lies on an edge, where it would pass unseen."""
_LEAST_OCTAVES, _FARTHEST = 16, 1e30
"""The extent of a table. Beyond it, W is computed directly."""
_STEP_BY_CUTOFF = 0.3
"""Ten points at this spacing interpolate a wave of frequency 1 to nine digits."""


class Kernel(NamedTuple):
    """W, tabulated out to some distance."""

    at: Callable[[Array], Array]
    """At distances d ≥ 0."""
    edges: Array
    """The edges of panels. On those that are `resolved`, W is a polynomial of degree 15 to eleven digits."""
    resolved: Array
    step: float | None
    """The spacing of a grid on which W can be interpolated; None if it is not smooth."""


class Kernels:
    """One W, tabulated as far out as the samples turn out to need. `unit` is a typical distance."""

    def __init__(self, source: Callable[[Array], Array], unit: float, step: float | None) -> None:
        self.source, self.unit, self.step = source, unit, step
        self.size = float(np.abs(source(unit * np.array([0.7, 1.0]))).max())
        self._tables: dict[int, Kernel] = {}

    def reaching(self, distance: float) -> Kernel:
        """W, with a table that extends at least to this distance."""
        octaves = _LEAST_OCTAVES
        while self.unit * _FIRST_EDGE * 2.0**octaves < min(distance, _FARTHEST):
            octaves += max(2, octaves - _LEAST_OCTAVES)  # few tables, however far the outliers lie
        if octaves not in self._tables:
            edges = np.append(0, self.unit * _FIRST_EDGE * 2.0 ** np.arange(octaves + 1))
            table = Interpolant(self.source, edges, self.size)
            at = table if isinstance(self.source, WeightTransform) else self.source
            self._tables[octaves] = Kernel(at, table.edges, table.resolved, self.step)
        return self._tables[octaves]


def singular_order(weight: Weight, gamma: float, power: int) -> int:
    """The least k for which t^(2k+2) w(t) is integrable at 0, where the statistic's integrand vanishes like t^power."""
    for lower in range(2, power, 2):
        try:
            weight.mass_below(1.0, lower, gamma)
        except LabeError:
            continue
        return lower // 2 - 1
    weight.mass_below(1.0, power, gamma)  # refuses a weight that is more singular still
    return power // 2 - 1


def transformed(source: WeightTransform, unit: float) -> Kernels:
    return Kernels(source, unit, _STEP_BY_CUTOFF / source.cutoff)


def kernels_of(weight: Weight, gamma: float, order: int, unit: float) -> Kernels:
    """The weight's kernel: in closed form for a named weight, and otherwise by quadrature."""
    if isinstance(weight, RadialWeight):
        return Kernels(partial(weight.line_kernel, gamma=gamma), unit, weight.grid_step(gamma))
    return transformed(WeightTransform(weight, gamma, order), unit)
