"""Where a discrepancy or its weight is not smooth, in t and in x, and the first panels in t."""

from collections.abc import Sequence

import numpy as np

from labe.formula.breakpoints import OBSERVATIONS
from labe.formula.tree import Expression, Variable
from labe.gof.discrepancy.definition import Discrepancy, law_names
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.reference.special_points import all_special_points

_OCTAVES = 2.0 ** np.arange(-30, 30.01, 1 / 16)
_SCAN_POINTS = 500
_FAR_LOGIT = 30.0
"""Observations beyond these quantiles are too rare to need a cut, and these stand for infinite ends of the support."""
_SAME_POINT = 1e-9
"""Points that differ by less than this share of their size are one."""
_MOST_BREAKS = 40


def _distinct(points: Array) -> Array:
    points = np.unique(points)
    return points[np.diff(points, prepend=-np.inf) > _SAME_POINT * np.abs(points)]


class Breaks:
    """For the values of γ that share one D."""

    def __init__(self, null: Null, discrepancy: Discrepancy, gammas: Array) -> None:
        self._null, self._discrepancy, self._gammas = null, discrepancy, gammas
        family = null.family
        self.ends = discrepancy.ends_under(family)
        self._far = family.near_logit(np.array([-_FAR_LOGIT, _FAR_LOGIT]))
        support = np.where(np.isfinite([family.lower, family.upper]), [family.lower, family.upper], self._far)
        self._corners = np.array([*support, *family.kinks])
        """An integral over an observation is not smooth where a breakpoint of the kernel meets one of these."""

    def _with_one_observation(self) -> list[Expression]:
        """The kernels, with each observation in turn as x, and all others as y."""
        return [
            kernel.expression.substitute({Variable(each): Variable("xy"[each != free]) for each in OBSERVATIONS})
            for kernel in self._discrepancy.kernels
            for free in kernel.observations
        ]

    def in_x(self, t: Sequence[float] | Array) -> Array:
        """Where the effect of one observation on D may jump or have a kink, whatever t is or at one of these t."""
        others, t = (each.ravel() for each in np.meshgrid(self._corners, [np.nan, *t]))
        names = law_names(self._null.family, self._gammas[0]) | {"y": others, "t": t}
        points = all_special_points(self._with_one_observation(), "x", names, self._null.mesh().split(4).edges)
        family = self._null.family
        points = _distinct(points[(points > self._far[0]) & (points < self._far[1])])
        points = points[np.argsort(np.abs(family.logit(points)))[:_MOST_BREAKS]]
        return _distinct(np.array([*points, *self._null.breaks, family.median]))

    def grid(self, spacing: int) -> Array:
        """Values of t inside its range, `spacing` sixteenths of an octave apart from 0 and from each finite end."""
        low, high = self.ends
        steps = np.append(-_OCTAVES[::spacing], _OCTAVES[::spacing])
        t = np.concatenate(
            [steps, *(end + steps[np.abs(steps) < abs(end) / 2] for end in self.ends if np.isfinite(end))]
        )
        if np.isfinite(self.ends).all():
            t = np.append(t, np.linspace(low, high, _SCAN_POINTS // spacing))
        return np.unique(t[(t > low) & (t < high)])

    def of_weight(self) -> Array:
        """The finite ends of the range of t, and the special points of the weight and of D outside its means."""
        trees, family = [*self._discrepancy.outers, *self._discrepancy.weight_trees], self._null.family
        points = all_special_points(trees, "t", law_names(family, self._gammas), self.grid(1))
        return _distinct(np.array([*points, *(end for end in self.ends if np.isfinite(end))]))

    def in_t(self) -> Array:
        """Those, the corners of the null law, and the t at which a kernel's breakpoint meets such a corner."""
        x, others = (each.ravel() for each in np.meshgrid([*self._corners, *self.in_x([])], self._corners))
        names = law_names(self._null.family, self._gammas[0]) | {"x": x, "y": others}
        of_kernels = all_special_points(self._with_one_observation(), "t", names, self.grid(1))
        points = np.array([*self.of_weight(), *of_kernels, *self._corners, 0.0])
        return _distinct(points[(points >= self.ends[0]) & (points <= self.ends[1])])
