"""A coarse scan of the whole range of t: which part of it matters, and whether the norm over it exists.

It goes by the envelope: the variance of Ψ(·, t), weighted as the norm weighs it. That bounds every image As.
"""

from typing import NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.gof.discrepancy.definition import INTEGRAL, SUPREMUM
from labe.gof.discrepancy.operator.assumptions import check_assumptions, nearest_to_one, not_finite, why_not_finite
from labe.gof.discrepancy.operator.basis import tidy, with_cuts
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.gof.discrepancy.operator.weighting import Weighting
from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING

_NEGLIGIBLE = 1e-10
"""A t matters if the envelope there is above this share of the most that a point adds to the norm, for some γ."""
_LEAST_TABULATED = 1e-24
"""A smaller variance is not known if it rests on tabulated laws, which end a little further out."""
_SLOWEST = 0.02
"""An envelope that falls more slowly than exp(−_SLOWEST·v) is taken not to fall."""
_DECAY_DISTANCE = 1.5
"""In v, the distance over which that rate is measured."""
_OVERFLOW = 1e30
"""If a variance this large is followed by one that is not finite, floats have overflowed; no moment is lacking."""
_NEAR_OVERFLOW = 1e170
"""Beyond this variance floats overflow at some values of t and not at others, so the scan stops here."""
_SAME_PROCESS = 0.14
"""The standardised process has a limit at an end if it moves less than this, in norm, on the way there."""
_APPROACH, _GROWTH = np.array([1e-7, 1e-9, 1e-11]), 0.02
"""A function has a pole at a breakpoint if its logarithm gains this much from each of these distances to the next."""
_CLOSE = 0.005
"""How closely in v the place is found beyond which the envelope is not known."""


class Extent(NamedTuple):
    pieces: list[Array]
    """For each piece of the range that matters, edges in its coordinate. None at all if Ψ cannot be resolved."""
    cuts: Array
    trace_beyond: Array
    """For each γ, what ∫ K(t, t) w dt gains outside the pieces, as a geometric tail."""


class _Points(NamedTuple):
    v: Array
    spread: Array
    """The variance of Ψ or, for an integral, its standard deviation; 0 where it is not known."""
    envelope: Array
    """With the axes (γ, point); 0 where it is not known."""
    infinite: Array
    """Whether D, its variance or the weight is not a finite number there."""
    known: Array
    """Whether the envelope is finite, and not lost to rounding."""
    resolved: Array


class _End(NamedTuple):
    """The outermost of some chosen points."""

    last: int
    side: int
    """−1 for the lower end, 1 for the upper."""

    @property
    def next(self) -> int:
        return self.last + self.side

    def has_next(self, points: _Points) -> bool:
        return 0 <= self.next < len(points.v)


def _ends(chosen: Array) -> list[_End]:
    places = np.flatnonzero(chosen)
    return [_End(int(places[0]), -1), _End(int(places[-1]), 1)] if len(places) else []


def _decay(points: _Points, end: _End) -> tuple[Array, int]:
    """The rate at which each γ's envelope falls toward an end, and the earlier point from which that is measured."""
    distance = end.side * (points.v[end.last] - points.v)
    before = int(np.where(points.known & (distance > 0), np.abs(np.log(distance / _DECAY_DISTANCE)), np.inf).argmin())
    return np.log(points.envelope[:, before] / points.envelope[:, end.last]) / distance[before], before


class RangeScan:
    def __init__(self, table: Tabulation, gammas: Array) -> None:
        self.table, self.gammas, self.norm = table, gammas, table.influence.discrepancy.norm
        self.weighting = Weighting(table, gammas)
        self.cuts = self.weighting.cuts
        self._pieces = [self._examine(v) for v in self.weighting.first_points]
        self._least = _NEGLIGIBLE * np.hstack([*map(self._shares, self._pieces)]).max(axis=1, keepdims=True)

    def _shares(self, points: _Points) -> Array:
        """Roughly what each point adds to the norm. In an integral, a narrow peak adds less than its height."""
        gaps = np.diff(points.v, prepend=-np.inf, append=np.inf)
        widths = 1.0 if self.norm == SUPREMUM else np.minimum(np.minimum(gaps[1:], gaps[:-1]), 1)
        return np.asarray(points.envelope * widths)

    def _examine(self, v: Array) -> _Points:
        masses = self.weighting.masses(v)
        variance, lost, resolved = np.zeros(len(v)), np.zeros(len(v), bool), np.ones(len(v), bool)
        infinite = ~np.isfinite(masses.sum(axis=0))
        if (weighted := (masses != 0).any(axis=0) & ~infinite).any():
            rows, least = self.table.at(v[weighted]), _LEAST_TABULATED * (self.table.influence.discrepancy.degree > 2)
            variance[weighted], resolved[weighted] = rows.variance, rows.resolved
            infinite[weighted] = not_finite(rows) | (rows.variance > _NEAR_OVERFLOW)
            lost[weighted] = rows.variance < np.maximum((SUM_ROUNDING * rows.size.max(axis=1)) ** 2, least)
        spread = np.sqrt(variance) if self.norm == INTEGRAL else variance
        known = ~infinite & ~lost & np.isfinite((masses * spread).sum(axis=0))
        return _Points(
            v, np.where(known, spread, 0.0), np.where(known, masses * spread, 0.0), infinite, known, resolved
        )

    def _matters(self, points: _Points) -> Array:
        return np.asarray((points.envelope > self._least).any(axis=0))

    def _with_points_at_ends(self, points: _Points) -> _Points:
        """Add points where what matters ends: a few where the envelope fades, and close ones where it breaks off."""
        middle = np.median(points.v)
        while True:
            matters, added = self._matters(points), []
            for end in _ends(matters) + _ends(matters & points.resolved):
                if end.has_next(points):
                    inner, outer = points.v[[end.last, end.next]]
                    is_known = points.envelope[:, end.next].any()  # a weight of 0 may hide an overflow
                    if abs(outer - inner) > (max(0.4, 0.1 * abs(inner - middle)) if is_known else _CLOSE):
                        added.append(np.linspace(inner, outer, 5)[1:-1])
            if not added:
                return points
            points = self._examine(tidy(np.concatenate([points.v, *added])))

    def _fades(self, points: _Points, end: _End) -> bool:
        """Whether the envelope is negligible at the next point. Past a cut, one lost to rounding is truly 0."""
        if not end.has_next(points) or points.infinite[end.next] or self._matters(points)[end.next]:
            return False
        return bool(points.known[end.next] or np.ptp(np.searchsorted(self.cuts, points.v[[end.last, end.next]])))

    def _why_infinite(self, v: Array) -> LabeError:
        t, rows = self.table.range.place(v)[0], self.table.at(v)
        if (among := not_finite(rows)).any():
            return why_not_finite(self.table.influence, t, rows, among)
        return LabeError(f"the weight is not a finite number at t = {t[len(t) // 2]:.3g}")

    def _check_next_is_finite(self, points: _Points, end: _End) -> None:
        """Refuses a D or a weight that stops being finite where it still matters, unless floats have overflowed."""
        if not end.has_next(points) or not points.infinite[end.next]:
            return
        t = self.table.range.place(points.v)[0]
        at_moderate_t = points.infinite[nearest_to_one(t, np.isfinite(t))]
        if at_moderate_t or self.table.at(points.v[[end.last]]).variance[0] < _OVERFLOW:
            outward = slice(end.next, None, end.side)
            raise self._why_infinite(points.v[outward][points.infinite[outward]])

    def _limit_of_t(self, points: _Points, end: _End) -> float:
        """The end of the range, or 0 where the range is cut there."""
        span = self.table.range
        is_outer = span.place(points.v[end.last])[0] * end.side > 0 or not span.lower < 0 < span.upper
        return (span.lower, span.upper)[end.side > 0] if is_outer else 0.0

    def _process_has_limit(self, v: Array, t: float) -> bool:
        """Whether Ψ(·, t), standardised, hardly changes between two points on the way to t."""
        rows, family = self.table.at(v), self.table.influence.law.family
        last, earlier = rows.psi / np.sqrt(rows.variance)[:, None, None]
        has_moved = not np.linalg.norm(last - earlier) < _SAME_PROCESS * np.linalg.norm(last)
        return bool(family.lower < t < family.upper or not has_moved)

    def _check_convergence(self, points: _Points, end: _End) -> None:
        """Refuses an envelope that still matters, and does not fall, where it can be followed no further."""
        (rate, before), t = _decay(points, end), self._limit_of_t(points, end)
        diverges = (points.envelope[:, end.last] > self._least[:, 0]) & ~(rate > _SLOWEST)
        if self.norm == SUPREMUM and self._process_has_limit(points.v[[end.last, before]], t):
            diverges &= rate < -_SLOWEST  # a supremum may be approached at an end
        if diverges.any():
            what = "supremum over t grows without bound" if self.norm == SUPREMUM else "integral over t diverges"
            raise LabeError(
                f"the {what} as t → {t:g}{self.weighting.at_gamma(diverges)}. "
                "Give a weight that falls faster there, or a narrower range of t"
            )

    def _check_piece(self, points: _Points) -> None:
        """What is not finite does no harm beyond a place where the envelope has faded."""
        ends = _ends(self._matters(points))
        within = slice(ends[0].last, ends[1].last) if ends else slice(None)
        if points.infinite[within].any() and (ends or not points.envelope.any()):
            raise self._why_infinite(points.v[within][points.infinite[within]])
        for end in ends:
            if not self._fades(points, end):
                self._check_next_is_finite(points, end)
                self._check_convergence(points, end)

    def _check_poles(self) -> None:
        """Refuses a supremum whose envelope keeps growing toward a breakpoint at which the weight has a pole."""
        for v in (cut + side * _APPROACH for cut in self.cuts for side in (-1, 1)):
            masses = self.weighting.masses(v)
            if (np.diff(np.log(masses), axis=1) > _GROWTH).all(axis=1).any():
                points = self._examine(v)
                grows = np.diff(np.log(points.envelope), axis=1).min(axis=1) > _GROWTH
                if grows.any() and points.known.all():
                    t = self.table.range.place(v[-1])[0]
                    raise LabeError(
                        f"the supremum over t grows without bound as t → {t:.6g}{self.weighting.at_gamma(grows)}, "
                        "where the weight has a pole"
                    )

    def extent(self) -> Extent:
        v, masses = self.weighting.weighted_points()
        check_assumptions(self.table.influence, self.table.range.place(v)[0], self.table.at(v), masses)
        if self.norm == SUPREMUM:
            self._check_poles()
        kept, beyond = [], np.zeros(len(self.gammas))
        unresolved = Extent([], self.cuts, beyond)
        for first in self._pieces:
            points, limits = self._with_points_at_ends(first), []
            self._check_piece(points)
            for end in _ends(self._matters(points) & points.resolved):
                last, outward = points.envelope[:, end.last], points.envelope[:, end.last :: end.side]
                if (outward.max(axis=1) > last + self._least[:, 0]).any():
                    return unresolved  # what cannot be resolved matters more than what can
                fades = self._fades(points, end)
                limits.append(points.v[end.next if fades else end.last])
                beyond += 0 if fades else np.nan_to_num(last / _decay(points, end)[0])
            if limits and limits[0] < limits[1]:
                edges = with_cuts(np.array(limits), first.v)
                kept.append(self.weighting.reproducing_mass(edges, np.interp(edges, points.v, points.spread)))
            elif self._matters(points).any():
                return unresolved
        return Extent(kept, self.cuts, beyond)
