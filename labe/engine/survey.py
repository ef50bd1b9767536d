"""A coarse look at the whole range of t: which part of it matters, and whether the norm over it exists."""

from typing import NamedTuple

import numpy as np

from labe.engine.basis import tidy
from labe.engine.influence import Tabulation
from labe.engine.soundness import check_sound, fault, is_faulty
from labe.errors import LabeError
from labe.numerics import Array
from labe.problem.discrepancy import INTEGRAL, SUPREMUM

_NEGLIGIBLE = 1e-10
"""A t matters if the variance there, weighted as the norm weighs it, is above this share of its peak."""
_ROUNDING = 1e-13
"""Ψ is lost to rounding below this share of its terms."""
_SLOWEST = 0.02
"""A density that falls more slowly than exp(−_SLOWEST·v) is taken not to fall."""
_OVERFLOW = 1e30
"""Past a variance this large, it is floats that give out, and not the law's moments."""
_FINE_STEP = 0.02


class Extent(NamedTuple):
    pieces: list[Array]
    """For each piece of the range that matters, edges in its coordinate."""
    trace_beyond: Array
    """For each γ, what ∫ K(t, t) w dt gains outside the pieces, as a geometric tail."""


class _Points(NamedTuple):
    v: Array
    density: Array
    """(γ, point); 0 at points that are not live."""
    live: Array
    """Whether the density is known: neither faulty nor lost to rounding."""
    faulty: Array
    resolved: Array


class Survey:
    def __init__(self, table: Tabulation, gammas: Array) -> None:
        self.table, self.gammas, self.norm = table, gammas, table.influence.discrepancy.norm
        self.cuts = table.cuts(gammas)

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
        weighted = (masses != 0).any(axis=0)
        variance, faulty, lost, resolved = np.zeros(len(v)), *np.zeros((2, len(v)), bool), np.ones(len(v), bool)
        if weighted.any():
            rows = self.table.at(v[weighted])
            variance[weighted], faulty[weighted], resolved[weighted] = rows.variance, is_faulty(rows), rows.resolved
            lost[weighted] = rows.variance < (_ROUNDING * rows.size.max(axis=1)) ** 2
        density = masses * (np.sqrt(variance) if self.norm == INTEGRAL else variance)
        live = ~faulty & ~lost & np.isfinite(density).all(axis=0)
        return _Points(v, np.where(live, density, 0.0), live, faulty, resolved)

    def _close_in(self, points: _Points, peak: Array) -> _Points:
        """Add points where what matters ends, so that the end is known closely."""
        while True:
            matters, added = (points.density > _NEGLIGIBLE * peak).any(axis=0), []
            for chosen in (np.flatnonzero(matters), np.flatnonzero(matters & points.resolved)):
                for inner, outer in ((chosen[0], chosen[0] - 1), (chosen[-1], chosen[-1] + 1)) if len(chosen) else ():
                    if 0 <= outer < len(points.v):
                        gap = points.v[outer] - points.v[inner]
                        if abs(gap) > (
                            max(0.4, 0.1 * abs(points.v[inner] - np.median(points.v))) if points.live[outer] else 0.05
                        ):
                            added.append(points.v[inner] + gap * np.array([0.25, 0.5, 0.75]))
            if not added:
                return points
            points = self._examine(tidy(np.concatenate([points.v, *added])))

    def _fault(self, points: _Points, among: Array) -> LabeError:
        v = points.v[among]
        t, rows = self.table.range.place(v)[0], self.table.at(v)
        if (faulty := is_faulty(rows)).any():
            return fault(self.table.influence, t, rows, faulty)
        return LabeError(f"the weight is not a finite number at t = {t[len(t) // 2]:.3g}")

    def _decay(self, points: _Points, last: int, side: int) -> tuple[Array, int]:
        """The rate at which each γ's density falls toward an end, from a live point a way before the last."""
        distance = side * (points.v[last] - points.v)
        before = int(np.where(points.live & (distance > 0), np.abs(np.log(distance / 1.5)), np.inf).argmin())
        return np.log(points.density[:, before] / points.density[:, last]) / distance[before], before

    def _check_end(self, points: _Points, last: int, side: int, peak: Array) -> None:
        """Refuses a density that still matters, and does not fall, where it can be followed no further."""
        beyond = last + side
        if 0 <= beyond < len(points.v):
            is_cut = np.diff(np.searchsorted(self.cuts, points.v[[last, beyond]]))[0] != 0
            if points.live[beyond] or (is_cut and not points.faulty[beyond]):
                return
            if points.faulty[beyond] and self.table.at(points.v[[last]]).variance[0] < _OVERFLOW:
                raise self._fault(points, np.arange(len(points.v))[beyond::side])
        rate, before = self._decay(points, last, side)
        stuck = (points.density[:, last] > _NEGLIGIBLE * peak[:, 0]) & ~(rate > _SLOWEST)
        span, family = self.table.range, self.table.influence.line.family
        t = span.place(points.v[[last]])[0][0]
        end = (span.lower, span.upper)[side > 0] if t * side > 0 or not span.lower < 0 < span.upper else 0
        if self.norm == SUPREMUM:
            # A supremum may be approached at an end, provided that the process itself has a limit there.
            ends = self.table.at(points.v[[last, before]])
            correlation = (ends.psi[0] * ends.psi[1]).sum() / np.sqrt(ends.variance.prod())
            stuck &= (rate < -_SLOWEST) | ((correlation < 0.99) & (not family.lower < end < family.upper))
        if stuck.any():
            gamma = self.gammas[stuck][0]
            what = (
                "the supremum over t grows without bound" if self.norm == SUPREMUM else "the integral over t diverges"
            )
            raise LabeError(
                f"{what} as t → {end:g}{'' if np.isnan(gamma) else f', at gamma = {gamma:g}'}. "
                "Give a weight that falls faster there, or a narrower range of t"
            )

    def _check_sound(self, pieces: list[_Points]) -> None:
        v = np.concatenate([points.v for points in pieces])
        masses = self._masses(v)
        if len(barren := self.gammas[(masses == 0).all(axis=1)]):
            at = "" if np.isnan(barren[0]) else f" at gamma = {barren[0]:g}"
            raise LabeError(f"the weight{at} is 0 on the whole range of t, or but for a spike too narrow to find")
        weighted = (masses != 0).any(axis=0) & np.isfinite(masses).all(axis=0)
        if not weighted.any():
            raise LabeError("the weight is not a finite number anywhere on the range of t")
        v, masses = v[weighted], masses[:, weighted].max(axis=0)
        check_sound(self.table.influence, self.table.range.place(v)[0], self.table.at(v), masses)

    def extent(self) -> Extent:
        pieces = [self._examine(self._first_points(edges)) for edges in self.table.range.pieces]
        self._check_sound(pieces)
        peak = np.hstack([points.density for points in pieces]).max(axis=1, keepdims=True)
        kept, beyond = [], np.zeros(len(self.gammas))
        for first in pieces:
            points = self._close_in(first, peak)
            matters = (points.density > _NEGLIGIBLE * peak).any(axis=0)
            broken = points.faulty | ~np.isfinite(self._masses(points.v)).all(axis=0)
            if not matters.any():
                if broken.all():
                    raise self._fault(points, broken)
                continue
            low, high = np.flatnonzero(matters)[[0, -1]]
            if broken[low:high].any():
                raise self._fault(points, low + np.flatnonzero(broken[low:high]))
            self._check_end(points, low, -1, peak)
            self._check_end(points, high, 1, peak)
            if not (matters & points.resolved).any():
                continue
            ends = []
            for last, side in zip(np.flatnonzero(matters & points.resolved)[[0, -1]], (-1, 1)):
                outer = int(np.clip(last + side, 0, len(matters) - 1))
                is_cut = np.diff(np.searchsorted(self.cuts, points.v[[last, outer]]))[0] != 0
                if not matters[outer] and not broken[outer] and (points.live[outer] or is_cut):
                    last = outer
                else:
                    beyond += np.nan_to_num(points.density[:, last] / self._decay(points, last, side)[0])
                ends.append(points.v[last])
            kept.append(tidy(np.append(first.v[(first.v > ends[0]) & (first.v < ends[1])], ends)))
        return Extent(kept, beyond)
