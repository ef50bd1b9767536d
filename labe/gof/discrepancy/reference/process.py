"""D(t) under laws near the null law, and its norm over t."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from labe.errors import ConvergenceError
from labe.formula.algebra import magnitude
from labe.gof.discrepancy.definition import INTEGRAL, SQUARE, SUPREMUM, Discrepancy, law_names
from labe.gof.discrepancy.reference.breaks import Breaks
from labe.gof.discrepancy.reference.means import Laws, Means
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.numerics.floats import FORMULA_ROUNDING, TINY
from labe.reference.quadrature import Panels, adapt

_CANCELLED = 2 * FORMULA_ROUNDING
"""A change of D below this share of its terms is taken as 0, because a singular weight would magnify it."""
_NO_WEIGHT = 1e-100
"""D is not computed where the weight is smaller. D may grow as fast as the weight falls, hence the margin."""
_FIRST_EDGES = 4.0 ** np.arange(-8, 9)
_BESIDE = 1e-11
"""A supremum may be a limit at a jump, so D is computed this far to each side of a breakpoint, relative to its size."""
NEAR_PEAK = 0.6
"""A point can lie beside the maximum only if it is at least this share as high as the highest that has been seen."""
_MOST_PEAKS, _FLAT = 24, 1e-4
"""A search starts at up to so many local maxima, each of which exceeds a neighbour by this share."""
_NO_CHANGE = "D changes at none of the values of t that were tried"
_PEAK_ROUNDS, _PEAKS_AT_ONCE = 45, 3
_STANDARD_ERRORS = 1.5
"""An error is so many standard errors, because there are few replicates, and they are skewed for unbounded kernels."""


class Accuracy(NamedTuple):
    """How finely t is resolved."""

    order: int
    """Gauss nodes on a panel."""
    tolerance: float
    """The relative error of one panel. A panel that holds less than a hundredth of this is dropped."""
    extra_panels: int
    spacing: int
    """Of the first grid for a supremum, in sixteenths of an octave."""
    peak_tolerance: float
    """The grid is refined until the neighbours of a peak are lower by less than this share."""


class Rule(NamedTuple):
    t: Array
    masses: Array
    """(rule, γ, t): w(t) dt by the Gauss rule and by the Lobatto rule. For a supremum there is one rule, with w(t)."""


def jackknife(function: Callable[[Array], Array], replicates: Array) -> Estimate:
    """A function of the mean over the first axis. The jackknife removes the bias that noise gives to a square."""
    count, whole = len(replicates), function(replicates.mean(axis=0))
    if count == 1:
        return Estimate(whole, 0 * whole)
    without_one = np.array([function((replicates.sum(axis=0) - each) / (count - 1)) for each in replicates])
    value = count * whole - (count - 1) * without_one.mean(axis=0)
    return Estimate(value, _STANDARD_ERRORS * np.sqrt(count - 1) * without_one.std(axis=0))


def high_peaks(heights: Array) -> Array:
    """The columns at which rough heights (row, t) have their maxima, or distinct local maxima nearly as high."""
    if not heights.any():
        raise ConvergenceError(_NO_CHANGE)
    shares = heights / np.maximum(heights.max(axis=1, keepdims=True), TINY)
    rises = np.diff(shares, prepend=0, append=0)
    drops = np.array([rises[:, :-1], -rises[:, 1:]])
    peaks = np.flatnonzero(((drops.min(axis=0) >= 0) & (drops.max(axis=0) > _FLAT) & (shares > NEAR_PEAK)).any(axis=0))
    return np.union1d(shares.argmax(axis=1), peaks[np.argsort(-shares.max(axis=0)[peaks])[:_MOST_PEAKS]])


def _open_peaks(heights: Array, is_wide: Array, tolerance: Array) -> Array:
    """The columns of each row's most promising local maxima, unless their neighbours are already as high."""
    rises = np.pad(np.diff(heights) * is_wide, ((0, 0), (1, 1)))
    from_left, from_right = rises[:, :-1], -rises[:, 1:]
    drop, top = np.maximum(from_left, from_right), heights.max(axis=1, keepdims=True)
    # A concave peak exceeds the highest point by less than twice that point's drop to a neighbour.
    bounds = (heights + 2 * drop) * (np.minimum(from_left, from_right) >= 0) * (heights > NEAR_PEAK * top)
    bounds[(drop <= tolerance * top) | (bounds <= top)] = 0
    best = np.argsort(-bounds, axis=1)[:, :_PEAKS_AT_ONCE]
    return best[np.take_along_axis(bounds, best, axis=1) > 0]


def maximise(heights_at: Callable[[Array], Estimate], grid: Array, start: Array, tolerance: Array) -> Estimate:
    """The maxima over t of positive functions (row, t), to a relative `tolerance` (row or 1, 1).

    They are computed at the points `start` of an ascending grid. Then the neighbours of their local maxima are added:
    points of the grid while there are any, and after that the middles of its intervals.
    """
    t, table = start, np.array(heights_at(start))  # values and errors
    for _ in range(_PEAK_ROUNDS):
        grid = np.union1d(grid, t)
        known, is_wide = np.isin(grid, t), np.diff(grid) > 4 * _BESIDE * np.abs(grid[1:])
        heights = np.zeros((table.shape[1], len(grid)))
        heights[:, np.searchsorted(grid, t)] = table[0]
        peaks = _open_peaks(heights, is_wide | ~(known[:-1] & known[1:]), tolerance)
        beside = np.intersect1d([peaks - 1, peaks], np.arange(len(is_wide)))
        new = np.setdiff1d(grid[[beside, beside + 1]], t)
        if not len(new):
            new = (grid[beside] + grid[beside + 1])[is_wide[beside]] / 2
        if not len(new):
            break
        t, table = np.append(t, new), np.concatenate([table, np.array(heights_at(new))], axis=2)
    value, error = np.take_along_axis(table, table[:1].argmax(axis=2)[..., None], axis=2)[..., 0]
    return Estimate(value, error + tolerance[:, 0] * value)


class Process:
    """D and its norm for the values of γ that share one D. Arrays of D have the axes (…, formula, law, t)."""

    def __init__(
        self, family: Family, discrepancy: Discrepancy, gammas: Array, breaks: Breaks, means: Means, accuracy: Accuracy
    ) -> None:
        self._family, self._discrepancy, self._gammas = family, discrepancy, gammas
        self._breaks, self._means, self.accuracy = breaks, means, accuracy
        self.norm = discrepancy.norm if discrepancy.holds("t") else SQUARE

    def weights(self, t: Array) -> Array:
        """w as (γ, t)."""
        weights = [self._discrepancy.weight_at(t, law_names(self._family, gamma)) for gamma in self._gammas]
        return np.nan_to_num(weights, posinf=0, neginf=0)

    def changes(self, laws: Laws, t: Array, pilot: bool = False) -> Array:
        """D under each law less D under the null law, by the same quadrature: (replicate, formula, law, t)."""
        discrepancy, names = self._discrepancy, law_names(self._family, self._gammas[0])
        means = [
            self._means(kernel, names, t if "t" in kernel.variables else t[:1], laws, pilot) + 0 * t
            for kernel in discrepancy.kernels
        ]
        names = names | {"t": t} | dict(zip(discrepancy.slots, means))
        d = discrepancy.values(means, names)
        terms = np.array([magnitude(outer, names) + 0 * means[0] for outer in discrepancy.outers])
        d = np.nan_to_num(d[:, :, 1:] - d[:, :, :1], posinf=0, neginf=0)
        return np.where(np.abs(d) > _CANCELLED * terms[:, :, :1], d, 0.0).swapaxes(0, 1)

    def pilot(self, laws: Laws, t: Array) -> tuple[Array, Array]:
        """The weights (γ, t), and one replicate of D where they matter."""
        weights, d = self.weights(t), np.zeros((len(self._discrepancy.formulas), len(laws.excess), len(t)))
        if (weighted := (np.abs(weights) > _NO_WEIGHT).any(axis=0)).any():
            d[..., weighted] = self.changes(laws, t[weighted], pilot=True)[0]
        return weights, d

    @cached_property
    def _breaks_in_t(self) -> Array:
        return self._breaks.in_t()

    @cached_property
    def grid(self) -> Array:
        """The values of t at which the search for a supremum starts."""
        (low, high), breaks = self._breaks.ends, self._breaks_in_t
        beside = np.concatenate([breaks + side * _BESIDE * np.abs(breaks) for side in (-1, 1)])
        quantiles = self._family.near_logit(np.arange(-4, 4, self.accuracy.spacing / 16))
        t = np.unique([*self._breaks.grid(self.accuracy.spacing), *beside, *quantiles])
        return t[(t > low) & (t < high) & (t != 0)]

    def rule(self, laws: Laws, faint: float) -> Rule:
        """A quadrature in t for the norm under these laws.

        A law that changes D by less than the share `faint` of what another does, for its distance from the null law,
        need not be resolved.
        """
        if not self._discrepancy.holds("t"):
            return Rule(np.zeros(1), np.ones((1, len(self._gammas), 1)))

        def integrand(_: Panels, t: Array) -> Array:
            weights, d = self.pilot(laws, t.ravel())
            d = d / laws.distances[:, None]
            values = weights[:, None] * ((d**2).sum(axis=0) if self.norm == SQUARE else d[0])
            return values.reshape(*values.shape[:2], *t.shape)

        (low, high), (order, tolerance, extra_panels, *_) = self._breaks.ends, self.accuracy
        edges = np.clip([*-_FIRST_EDGES, *_FIRST_EDGES, *self._breaks_in_t, low, high], low, high)
        panels, _, shares = adapt(integrand, Panels.between(edges[None]), order, tolerance, extra_panels, faint)
        if not shares.any():
            raise ConvergenceError(_NO_CHANGE)
        t, steps = panels.take(shares > tolerance / 100).rules(order)
        return Rule(t.ravel(), steps.reshape(2, 1, -1) * self.weights(t.ravel()))

    def vectors(self, d: Array, masses: Array) -> Array:
        """v (γ, law, element), such that the squared norm is Σv², or max v² for a supremum. `masses` are (γ, t)."""
        if self.norm == INTEGRAL:
            return (masses @ d[0].T)[..., None]
        factors = masses if self.norm == SUPREMUM else np.sqrt(masses)
        return np.concatenate([row * factors[:, None] for row in d], axis=-1)

    def integrated(self, function: Callable[[Array], Array], d: Array, rule: Rule) -> Estimate:
        """A function of `vectors` by the Gauss rule. Its error includes the difference from the Lobatto rule."""

        def by(masses: Array) -> Estimate:
            used = masses.any(axis=0)
            return jackknife(lambda mean: function(self.vectors(mean, masses[:, used])), d[..., used])

        gauss, lobatto = by(rule.masses[0]), by(rule.masses[-1])
        return Estimate(gauss.value, gauss.error + np.abs(gauss.value - lobatto.value))

    def squared_norms(self, laws: Laws) -> Estimate:
        """b, as (γ, law)."""
        if self.norm != SUPREMUM:
            rule = self.rule(laws, faint=0.01)
            return self.integrated(lambda v: (v**2).sum(axis=2), self.changes(laws, rule.t), rule)

        def heights_at(t: Array) -> Estimate:
            weights = self.weights(t)
            return jackknife(lambda d: self.vectors(d, weights).reshape(-1, len(t)) ** 2, self.changes(laws, t))

        weights, d = self.pilot(laws, self.grid)
        heights = self.vectors(d, weights) ** 2
        start = self.grid[high_peaks(heights.reshape(-1, len(self.grid)))]
        tolerances = np.tile(self.accuracy.peak_tolerance + FORMULA_ROUNDING / laws.distances, len(self._gammas))
        found = maximise(heights_at, self.grid, start, tolerances[:, None])
        return Estimate(*(each.reshape(len(self._gammas), -1) for each in found))
