"""The weight along the range of t: the points from which a scan must start, and panels that reproduce its mass."""

from collections.abc import Iterator

import numpy as np

from labe.errors import LabeError
from labe.formula.algebra import factors_of, terms_of
from labe.formula.locating import peaks, zeros
from labe.formula.tree import Call, Expression
from labe.gof.discrepancy.definition import INTEGRAL, SUPREMUM
from labe.gof.discrepancy.operator.basis import tidy, with_cuts
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.model.weights import CustomWeight
from labe.numerics import Array
from labe.numerics.adaptive import Panels, Verdict, bisect_panels, gauss_rule, panels_between
from labe.numerics.convergence import TooCostly

_SCAN_STEP, _FINE_SCAN_STEP = 0.02, 0.0005
"""The steps in v at which a weight is scanned for peaks: a formula, which is also searched, and a Python function."""
_STANDS_OUT = 2.0
"""A peak is hidden from the two points around it if it is this many times as high."""
_MOST_PEAKS = 40
_PARTS = 32
"""A panel's mass is compared with the sum over this many equal parts of it."""
_MASS_ERROR = 1e-7
"""The two may differ by this share of the envelope's integral. Beyond that, the halving of panels might not notice."""
_MOST_PANELS = 400
_DOUBLE_ROOT = 1e-6
"""Rounding may split a double root into two that are this far apart, with negative values between them."""


def _functions_of_t(expression: Expression) -> Iterator[Expression]:
    """The largest subtrees in t without observations, means or waves. A narrow one may hide like a narrow weight."""
    if not isinstance(expression, Call) or "t" not in expression.variables:
        return
    has_waves = any(node.function in (np.sin, np.cos, np.tan) for node in expression.calls())
    if expression.variables <= {"t", "gamma", "shape"} and not has_waves:
        yield expression
    else:
        for argument in expression.arguments:
            yield from _functions_of_t(argument)


class Weighting:
    def __init__(self, table: Tabulation, gammas: Array) -> None:
        self.table, self.gammas, self.discrepancy = table, gammas, table.influence.discrepancy
        self.cuts = table.cuts(gammas)
        self.first_points = [self._first_points(edges) for edges in table.range.pieces]
        """For each piece of the range."""
        if self.discrepancy.norm != INTEGRAL:
            self._check_sign()

    def _check_sign(self) -> None:
        """Evaluates the weight between the roots of its factors, which refuses it if it is negative there."""
        factors = (factor for tree in self.discrepancy.weight_trees for factor in factors_of(tree))
        sums = tuple(factor for factor in factors if len(terms_of(factor)) > 1)
        names = self.table.influence.names | {"gamma": self.gammas}
        for edges in self.table.range.pieces if sums else ():
            roots = np.sort(zeros(sums, "t", names, len(self.gammas), self.table.range, edges), axis=1)
            apart = np.diff(roots, axis=1) > _DOUBLE_ROOT
            self.table.weights(tidy(((roots[:, 1:] + roots[:, :-1]) / 2)[apart]), self.gammas)

    def masses(self, v: Array) -> Array:
        """What multiplies the variance of Ψ, or for an integral its standard deviation: (γ, point)."""
        weights = self.table.weights(v, self.gammas)
        return weights**2 if self.discrepancy.norm == SUPREMUM else np.abs(weights) * self.table.range.place(v)[1]

    def at_gamma(self, among: Array) -> str:
        gamma = self.gammas[among][0]
        return "" if np.isnan(gamma) else f", at gamma = {gamma:g}"

    def _first_points(self, edges: Array) -> Array:
        """The edges, a point between each two cuts that have none, and points on every peak that these miss."""
        cuts = self.cuts[(self.cuts > edges[0]) & (self.cuts < edges[-1])]
        empty = np.diff(np.searchsorted(edges, cuts)) == 0
        v = with_cuts(edges, np.append(((cuts[1:] + cuts[:-1]) / 2)[empty], self._searched_peaks(edges)))
        return with_cuts(v, self._scanned_peaks(v))

    def _searched_peaks(self, edges: Array) -> Array:
        """By interval arithmetic, in the weight's formula and in the factors and terms of D that hold t alone."""
        discrepancy, found = self.discrepancy, [np.empty(0)]
        trees = *discrepancy.weight_trees, *discrepancy.outers, *(each.expression for each in discrepancy.kernels)
        for tree in dict.fromkeys(part for each in trees for part in _functions_of_t(each)):
            gammas = self.gammas if "gamma" in tree.variables else self.gammas[:1]
            names = self.table.influence.names | {"gamma": gammas}
            found.append(peaks(tree, "t", names, len(gammas), self.table.range, edges).ravel())
        return np.concatenate(found)

    def _scanned_peaks(self, v: Array) -> Array:
        """The highest local maxima of the masses on a fine grid that the points `v` do not show."""
        is_function = isinstance(self.discrepancy.weight, CustomWeight) and not self.discrepancy.weight_trees
        fine = np.arange(v[0], v[-1], _FINE_SCAN_STEP if is_function else _SCAN_STEP)
        seen, there = (np.nan_to_num(self.masses(points), posinf=0) for points in (v, fine))
        after = np.searchsorted(v, fine[1:-1])
        middle, around = there[:, 1:-1], np.maximum(seen[:, after - 1], seen[:, after])
        is_hidden = (middle > there[:, :-2]) & (middle >= there[:, 2:]) & (middle > _STANDS_OUT * around)
        # A peak that is seen to within a factor of 100, as that of a weight exp(−γt) always is, needs no point.
        is_hidden &= (middle < there.max(axis=1, keepdims=True)) | (middle > 100 * around)
        heights = (is_hidden * middle / there.max(axis=1, keepdims=True)).max(axis=0)
        highest = np.argsort(-heights)[:_MOST_PEAKS]
        return fine[1:-1][highest[heights[highest] > 0]]

    def weighted_points(self) -> tuple[Array, Array]:
        """Those of the first points that have a weight, and its largest mass. Refuses a weight that has none."""
        v = np.concatenate(self.first_points)
        masses = self.masses(v)
        if (is_zero := (masses == 0).all(axis=1)).any():
            raise LabeError(
                f"the weight is 0 on the whole range of t{self.at_gamma(is_zero)}, or but for a narrow spike"
            )
        weighted = (masses != 0).any(axis=0) & np.isfinite(masses).all(axis=0)
        if not weighted.any():
            raise LabeError("the weight is not a finite number anywhere on the range of t")
        # A large γ weighs only where Ψ is all but 0. That is no fault of D, as a t in the middle of the range shows.
        weighted |= np.isin(v, [edges[len(edges) // 2] for edges in self.table.range.pieces])
        return v[weighted], np.nan_to_num(masses[:, weighted].max(axis=0), posinf=0)

    def reproducing_mass(self, edges: Array, spread: Array) -> Array:
        """The edges, with as many more as make a Gauss rule reproduce the mass of a user's weight on each panel.

        `spread` is what the masses multiply, at the edges. It says how much each panel counts.
        """
        if not isinstance(self.discrepancy.weight, CustomWeight):
            return edges
        rule, importance = gauss_rule(16), np.maximum(spread[1:], spread[:-1])

        def integrals(low: Array, high: Array) -> Array:
            v = Panels(np.zeros(low.size, dtype=int), low.ravel(), high.ravel()).nodes(rule)
            masses = np.nan_to_num(self.masses(v.ravel()), posinf=0).reshape(-1, *v.shape)
            return np.asarray((masses @ rule.weights).reshape(-1, *low.shape) * (high - low) / 2)

        def whole_and_parts(panels: Panels) -> Array:
            points = np.linspace(panels.low, panels.high, _PARTS + 1, axis=1)
            both = [integrals(panels.low, panels.high), integrals(points[:, :-1], points[:, 1:]).sum(axis=-1)]
            return np.stack(both, axis=-1) * importance[np.searchsorted(edges, panels.centre) - 1, None]

        def differ(panels: Panels, values: Array) -> Verdict:
            if len(panels.low) > _MOST_PANELS:
                raise TooCostly
            allowed = _MASS_ERROR * values[..., 1].sum(axis=1, keepdims=True)
            return Verdict((np.ptp(values, axis=-1) > allowed).any(axis=0) & ~panels.narrow)

        panels = bisect_panels(whole_and_parts, panels_between(with_cuts(edges, self.cuts)), differ)[0]
        return tidy(np.append(edges, panels.low))
