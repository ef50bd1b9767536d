"""The range of t and the weight of one test at one γ, with the places at which quadrature must be cut."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from labe.formula.algebra import factors_of, linear
from labe.formula.breakpoints import Equations, breakpoint_equations
from labe.formula.locating import peaks, zeros
from labe.formula.structure import observations_in
from labe.formula.tree import Call, Expression, Number
from labe.gof.discrepancy.definition import SQUARE, SUPREMUM, Discrepancy, law_names, needs_shape
from labe.gof.discrepancy.statistic.samples import Samples
from labe.gof.discrepancy.statistic.ties import TIED
from labe.model.families.named import Family
from labe.numerics import Array
from labe.numerics.coordinates import Range

_AT_POLE = 1e-6
"""A peak this close to a pole, in the coordinate of the range, is that pole."""
_POLE_GROWTH = 1.05
"""A weight has a pole at a point if it grows by this factor from 1e-6 to 1e-12 away from it."""


class Effort(NamedTuple):
    """How closely a norm is computed."""

    tolerance: float
    """The share of an integral that may be in doubt on one interval between two jumps."""
    panels: int
    """How many panels may be added to a sample's by halving."""
    cuts: int
    """How many breakpoints are followed in a kernel of several observations that is no sum of step functions. Past
    that number, each is so small that a panel may hold several."""
    refuses: bool
    """Whether a norm that has not converged is an error."""


OBSERVED = Effort(1e-12, 4096, 1 << 17, refuses=True)
SIMULATED = Effort(1e-7, 160, 512, refuses=False)
"""Six digits as a rule, and three where the limits are reached, which is far below the error of simulating."""


def _pole_equations(tree: Expression) -> Iterator[Expression]:
    """Divisors, bases of powers that may be negative, and arguments of logarithms; each without its outer functions
    that keep a zero. The tails of the null law are left out, since they vanish only at its ends.
    """
    for node in tree.calls():
        match node:
            case Call(np.divide, (_, part)) | Call(np.log, (part,)):
                pass
            case Call(np.power, (part, exponent)) if not (isinstance(exponent, Number) and exponent.value > 0):
                pass
            case _:
                continue
        for factor in factors_of(part):
            while isinstance(factor, Call) and factor.function in (np.abs, np.sqrt, np.power):
                factor = factor.arguments[0]
            if not (isinstance(factor, Call) and factor.function in ("F", "S", np.exp)):
                yield factor


def _with_cuts(edges: Array, cuts: Array) -> Array:
    return np.union1d(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])])


def _graded(edges: Array) -> Array:
    """With no cell over five times as wide as its neighbour, so that none hides the foot of a peak at its end."""
    while True:
        widths = np.maximum(np.diff(edges), TIED)
        rising, falling = widths[1:] > 5 * widths[:-1], widths[:-1] > 5 * widths[1:]
        added = ((edges[1:] + edges[:-1]) / 2)[np.append(False, rising) | np.append(falling, False)]
        if not len(added):
            return edges
        edges = np.union1d(edges, added)


@dataclass(frozen=True)
class Weighting:
    discrepancy: Discrepancy
    family: Family
    gamma: float

    @property
    def range(self) -> Range:
        return self.discrepancy.range(self.family)

    @property
    def is_supremum(self) -> bool:
        return self.discrepancy.norm == SUPREMUM

    def at(self, t: Array, samples: Samples) -> Array:
        """w(t), as an array that broadcasts with one whose last two axes are (sample, point)."""
        if samples.shape is not None and any(map(needs_shape, self.discrepancy.weight_trees)):
            t = np.broadcast_to(t, np.broadcast_shapes(t.shape, (len(samples), 1)))
        return self.discrepancy.weight_at(t, samples.names(2) | {"gamma": self.gamma})

    def unweighted(self, d: Sequence[Array]) -> Array:
        """What the weight multiplies: D, or the sum of the squares of its formulas."""
        return sum((each * each for each in d[1:]), d[0] * d[0]) if self.discrepancy.norm == SQUARE else d[0]

    @cached_property
    def breakpoints(self) -> Equations:
        """Equations in t for the kinks and jumps of D and of the weight that no observation moves."""
        kernels = breakpoint_equations(kernel.expression for kernel in self.discrepancy.kernels)
        found = (*kernels, *self.discrepancy.outer_breakpoints)
        return tuple(each for each in found if "t" in each.variables and not observations_in(each))

    def _singular_points(self, edges: Array) -> Array:
        """The coordinates within a piece at which the formula of the weight may be infinite."""
        equations = tuple(each for tree in self.discrepancy.weight_trees for each in _pole_equations(tree))
        (v,) = zeros(equations, "t", law_names(self.family, self.gamma), 1, self.range, edges)
        return v[(v > edges[0]) & (v < edges[-1])]

    @cached_property
    def poles(self) -> tuple[Array, Array]:
        """The values of t toward which the weight grows without bound, each with its side (±1)."""
        span, names = self.range, law_names(self.family, self.gamma)
        inner = [span.place(self._singular_points(edges))[0] for edges in span.pieces]
        points = np.unique(np.concatenate([[span.lower, 0.0, span.upper], *inner])).repeat(2)
        sides = np.resize([-1, 1], len(points))
        near, nearer = (points + sides * gap * np.maximum(np.abs(points), 1e-3) for gap in (1e-6, 1e-12))
        growth = self.discrepancy.weight_at(nearer, names) / self.discrepancy.weight_at(near, names)
        is_pole = (growth > _POLE_GROWTH) & (nearer > span.lower) & (nearer < span.upper)
        return points[is_pole], sides[is_pole]

    @cached_property
    def pieces(self) -> list[Array]:
        """For each piece of the range, edges in its coordinate: also at those breakpoints, and at narrow peaks."""
        family, span, discrepancy = self.family, self.range, self.discrepancy
        names = law_names(family, self.gamma)
        bumps = [
            node
            for formula in discrepancy.formulas
            for node in formula.tree.calls()
            if node.function is np.exp and not observations_in(node) and linear(node.arguments[0], "t") is None
        ]
        pieces, trees = [], (*discrepancy.weight_trees, *bumps)
        for edges in span.pieces:
            with np.errstate(all="ignore"):
                found = [span.coordinate(np.array([family.lower, family.upper, *family.kinks]))]
            found += [*zeros(self.breakpoints, "t", names, 1, span, edges), (poles := self._singular_points(edges))]
            tops = np.hstack([[], *(peaks(tree, "t", names, 1, span, edges)[0] for tree in trees)])
            if len(tops := tops[(np.abs(tops[:, None] - poles) > _AT_POLE).all(axis=1)]):
                edges = _graded(_with_cuts(edges, tops))
            pieces.append(_with_cuts(edges, np.concatenate(found)))
        return pieces


def common_pieces(weightings: Sequence[Weighting]) -> list[Array]:
    return [np.unique(np.concatenate(each)) for each in zip(*(weighting.pieces for weighting in weightings))]


def weighted(values: Array, weights: Array) -> Array:
    """The product, which is 0 where the weight is, whatever the value."""
    return values * weights if weights.all() else np.where(weights == 0, 0.0, values * weights)
