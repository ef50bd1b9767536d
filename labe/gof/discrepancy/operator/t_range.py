"""A coarse look at the whole range of t: which part of it matters, and whether the norm over it exists.

It goes by the variance of Ψ, weighted as the norm weighs it: its density. That bounds every image As.
"""

from typing import NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.gof.discrepancy.definition import INTEGRAL, SUPREMUM
from labe.gof.discrepancy.operator.assumptions import check_sound, fault, is_faulty, plainest
from labe.gof.discrepancy.operator.basis import tidy, with_cuts
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.numerics import Array

_NEGLIGIBLE = 1e-10
"""A t matters if the density there is above this share of its peak, for some γ."""
_ROUNDING = 1e-13
"""Ψ is lost to rounding below this share of its terms."""
_SLOWEST = 0.02
"""A density that falls more slowly than exp(−_SLOWEST·v) is taken not to fall."""
_OVERFLOW = 1e30
"""Past a variance this large, it is floats that give out, and not the law's moments."""
_NEAR_OVERFLOW = 1e170
"""Beyond this one they do so at some values of t and not at others, so the survey stops here."""
_SAME_PROCESS = 0.99
"""The process has a limit at an end if it is this well correlated with itself on the way there."""
_FINE_STEP = 0.02
"""The step in v at which a weight is searched for a narrow peak."""
_CLOSE = 0.005
"""How closely in v the place is found beyond which the density is not known."""


class Extent(NamedTuple):
    pieces: list[Array]
    """For each piece of the range that matters, edges in its coordinate. None at all if Ψ cannot be resolved."""
    cuts: Array
    trace_beyond: Array
    """For each γ, what ∫ K(t, t) w dt gains outside the pieces, as a geometric tail."""


class _Points(NamedTuple):
    v: Array
    density: Array
    """(γ, point); 0 at points that are not live."""
    broken: Array
    """Whether D is faulty there, or the weight is not finite."""
    live: Array
    """Whether the density is known: the point is neither broken nor lost to rounding."""
    resolved: Array


def _outermost(chosen: Array) -> list[tuple[int, int]]:
    """The first and the last of the chosen points, each with the side on which it lies."""
    places = np.flatnonzero(chosen)
    return [(int(places[0]), -1), (int(places[-1]), 1)] if len(places) else []


class Survey:
    def __init__(self, table: Tabulation, gammas: Array) -> None:
        self.table, self.gammas, self.norm = table, gammas, table.influence.discrepancy.norm
        self.cuts = table.cuts(gammas)
        self._pieces = [self._examine(self._first_points(edges)) for edges in table.range.pieces]
        self._least = _NEGLIGIBLE * np.hstack([points.density for points in self._pieces]).max(axis=1, keepdims=True)

    def _masses(self, v: Array) -> Array:
        """What multiplies the variance of Ψ, or for an integral its standard deviation."""
        weights = self.table.weights(v, self.gammas)
        return weights**2 if self.norm == SUPREMUM else np.abs(weights) * self.table.range.place(v)[1]

    def _first_points(self, edges: Array) -> Array:
        """The edges, a point between each two cuts that have none, and the peak of any weight that these miss."""
        cuts = self.cuts[(self.cuts > edges[0]) & (self.cuts < edges[-1])]
        empty = np.diff(np.searchsorted(edges, cuts)) == 0
        v = np.append(edges, ((cuts[1:] + cuts[:-1]) / 2)[empty])
        fine = np.arange(edges[0], edges[-1], _FINE_STEP)
        seen, there = (np.nan_to_num(self._masses(points), posinf=0) for points in (v, fine))
        return tidy(np.append(v, fine[there.argmax(axis=1)][seen.max(axis=1) < there.max(axis=1) / 100]))

    def _examine(self, v: Array) -> _Points:
        masses = self._masses(v)
        variance, lost, resolved = np.zeros(len(v)), np.zeros(len(v), bool), np.ones(len(v), bool)
        broken = ~np.isfinite(masses.sum(axis=0))
        if (weighted := (masses != 0).any(axis=0) & ~broken).any():
            rows = self.table.at(v[weighted])
            variance[weighted], broken[weighted], resolved[weighted] = rows.variance, is_faulty(rows), rows.resolved
            broken[weighted] |= rows.variance > _NEAR_OVERFLOW
            lost[weighted] = rows.variance < (_ROUNDING * rows.size.max(axis=1)) ** 2
        density = masses * (np.sqrt(variance) if self.norm == INTEGRAL else variance)
        live = ~broken & ~lost & np.isfinite(density.sum(axis=0))
        return _Points(v, np.where(live, density, 0.0), broken, live, resolved)

    def _matters(self, points: _Points) -> Array:
        return np.asarray((points.density > self._least).any(axis=0))

    def _close_in(self, points: _Points) -> _Points:
        """Add points where what matters ends: roughly where it fades, and closely where it breaks off."""
        middle = np.median(points.v)
        while True:
            matters, added = self._matters(points), []
            for last, side in _outermost(matters) + _outermost(matters & points.resolved):
                if 0 <= last + side < len(points.v):
                    inner, outer = points.v[[last, last + side]]
                    is_known = points.density[:, last + side].any()  # a weight of 0 may hide an overflow
                    close = max(0.4, 0.1 * abs(inner - middle)) if is_known else _CLOSE
                    if abs(outer - inner) > close:
                        added.append(np.linspace(inner, outer, 5)[1:-1])
            if not added:
                return points
            points = self._examine(tidy(np.concatenate([points.v, *added])))

    def _fades(self, points: _Points, last: int, side: int) -> bool:
        """Whether the density is negligible at the next point. Past a cut, one lost to rounding is truly 0."""
        beyond = last + side
        if not 0 <= beyond < len(points.v) or points.broken[beyond] or self._matters(points)[beyond]:
            return False
        return bool(points.live[beyond] or np.ptp(np.searchsorted(self.cuts, points.v[[last, beyond]])))

    def _fault(self, v: Array) -> LabeError:
        """The reason why one of these points is broken."""
        t, rows = self.table.range.place(v)[0], self.table.at(v)
        if (faulty := is_faulty(rows)).any():
            return fault(self.table.influence, t, rows, faulty)
        return LabeError(f"the weight is not a finite number at t = {t[len(t) // 2]:.3g}")

    def _decay(self, points: _Points, last: int, side: int) -> tuple[Array, int]:
        """The rate at which each γ's density falls toward an end, and the earlier point from which that is taken."""
        distance = side * (points.v[last] - points.v)
        before = int(np.where(points.live & (distance > 0), np.abs(np.log(distance / 1.5)), np.inf).argmin())
        return np.log(points.density[:, before] / points.density[:, last]) / distance[before], before

    def _check_end(self, points: _Points, last: int, side: int) -> None:
        """Refuses a density that still matters, and does not fall, where it can be followed no further."""
        span, family, beyond = self.table.range, self.table.influence.law.family, last + side
        rate, before = self._decay(points, last, side)
        rows = self.table.at(points.v[[last, before]])
        stuck = (points.density[:, last] > self._least[:, 0]) & ~(rate > _SLOWEST)
        at_plain_t = points.broken[plainest(span.place(points.v)[0], np.isfinite(points.v))]  # where floats hold out
        if 0 <= beyond < len(points.v) and points.broken[beyond] and (at_plain_t or rows.variance[0] < _OVERFLOW):
            raise self._fault(points.v[beyond::side][points.broken[beyond::side]])
        is_outer = span.place(points.v[last])[0] * side > 0 or not span.lower < 0 < span.upper
        end = (span.lower, span.upper)[side > 0] if is_outer else 0
        if self.norm == SUPREMUM:  # it may be approached at an end, if the process has a limit there
            correlation = (rows.psi[0] * rows.psi[1]).sum() / np.sqrt(rows.variance.prod())
            stuck &= (rate < -_SLOWEST) | (correlation < _SAME_PROCESS and not family.lower < end < family.upper)
        if stuck.any():
            what = "supremum over t grows without bound" if self.norm == SUPREMUM else "integral over t diverges"
            raise LabeError(
                f"the {what} as t → {end:g}{_at_gamma(self.gammas[stuck][0])}. "
                "Give a weight that falls faster there, or a narrower range of t"
            )

    def _check_sound(self) -> None:
        v = np.concatenate([points.v for points in self._pieces])
        masses = self._masses(v)
        for gamma in self.gammas[(masses == 0).all(axis=1)]:
            raise LabeError(f"the weight is 0 on the whole range of t{_at_gamma(gamma)}, or but for a narrow spike")
        weighted = (masses != 0).any(axis=0) & np.isfinite(masses).all(axis=0)
        if not weighted.any():
            raise LabeError("the weight is not a finite number anywhere on the range of t")
        # A large γ weighs only where Ψ is all but 0. That is no fault of D, as a t in the middle of the range shows.
        weighted |= np.isin(v, [edges[len(edges) // 2] for edges in self.table.range.pieces])
        v, masses = v[weighted], np.nan_to_num(masses[:, weighted].max(axis=0), posinf=0)
        check_sound(self.table.influence, self.table.range.place(v)[0], self.table.at(v), masses)

    def _check_piece(self, points: _Points) -> None:
        """What is broken does no harm beyond a place where the density has faded."""
        ends = _outermost(self._matters(points))
        within = slice(ends[0][0], ends[1][0]) if ends else slice(None)
        if points.broken[within].any() if ends else points.broken.any() and not points.density.any():
            raise self._fault(points.v[within][points.broken[within]])
        for last, side in ends:
            if not self._fades(points, last, side):
                self._check_end(points, last, side)

    def extent(self) -> Extent:
        self._check_sound()
        kept, beyond = [], np.zeros(len(self.gammas))
        for first in self._pieces:
            points, ends = self._close_in(first), []
            self._check_piece(points)
            for last, side in _outermost(self._matters(points) & points.resolved):
                fades = self._fades(points, last, side)
                ends.append(points.v[last + side * fades])
                if (points.density[:, last::side].max(axis=1) > points.density[:, last] + self._least[:, 0]).any():
                    return Extent([], self.cuts, beyond)  # what cannot be resolved matters more than what can
                if not fades:
                    beyond += np.nan_to_num(points.density[:, last] / self._decay(points, last, side)[0])
            if ends and ends[0] < ends[1]:
                kept.append(with_cuts(np.array(ends), first.v))
            elif self._matters(points).any():
                return Extent([], self.cuts, beyond)
        return Extent(kept, self.cuts, beyond)


def _at_gamma(gamma: float) -> str:
    return "" if np.isnan(gamma) else f", at gamma = {gamma:g}"
