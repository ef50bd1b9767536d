"""Quadrature panels for any univariate law, placed by its quantiles."""

from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from labe.numerics import Array
from labe.numerics.floats import LOG_TINY
from labe.numerics.mesh import Mesh, resolve
from labe.numerics.tail_probabilities import NEAREST_TO_END


class Law(Protocol):
    """What the panels need to know of a law."""

    lower: float
    upper: float

    @property
    def median(self) -> float: ...

    @property
    def spread(self) -> float: ...

    @property
    def kinks(self) -> tuple[float, ...]: ...

    @property
    def peaks(self) -> tuple[float, ...]: ...

    @property
    def edges(self) -> Array: ...

    def pdf(self, x: Any) -> Any: ...

    def logpdf(self, x: Any) -> Any: ...

    def log_tails(self, x: Any) -> tuple[Array, Array]: ...

    def at_logit(self, logit: Any, /) -> Array: ...


_ONE_SIDE = np.array([0.8, 1.6, 2.6, 4, 6, 8, 11, 15, 20, 26, 33, 41, 52, 66, 84, 128, 256, 512, 640])
LOGITS = np.concatenate([-_ONE_SIDE[::-1], [0.0], _ONE_SIDE])
"""Edges stand at these values of log(F/S). Panels may widen as the mass in them falls."""

_FINE_LOGIT = 14.0
"""Within this, a panel spans at most a factor 2 in the distance from a singularity; beyond it, a factor 4."""
_END_SHARE = 1e-15
"""The last panel at a finite end, where scores may be singular, holds this share of the mass and of the spread."""
_FAR, _FAR_LOGIT, _FARTHEST = 1e40, 74.0, 1e140
"""Panels in a heavy tail extend to `_FAR` spreads and to the mass 1e-32, but not to where squares overflow."""
_HIGHEST_MOMENT, _NEGLIGIBLE = 8, 1e-19
"""The inner panels end where even this moment has a negligible remainder."""


def _graded(start: float, stop: float, origin: float, ratio: float) -> Array:
    """Edges between two points whose distances from `origin` are the powers of `ratio`; none if the two are close."""
    near, far = sorted(np.log([abs(start - origin), abs(stop - origin)]) / np.log(ratio))
    if far - near < 1.01:
        return np.empty(0)
    return origin + np.sign(start - origin) * ratio ** np.arange(np.floor(near) + 1, far)


def _rounded(edges: Array) -> Array:
    """Each edge moved to a short binary fraction, so that panels share widths, which saves Fourier transforms work."""
    edges = np.unique(edges)
    gaps = np.diff(edges)
    unit = 2.0 ** np.floor(np.log2(np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps))))
    return np.round(edges / unit) * unit


def _one_side(family: Law, points: Array, end: float) -> Array:
    """Edges from the median outward to `end`, from the quantiles `points` at `_ONE_SIDE`."""
    side, logits = np.sign(end - family.median), _ONE_SIDE
    if np.isfinite(end):
        origin, distances = end, np.abs(points - end)
        nearest = max(NEAREST_TO_END * abs(end), 1e-290)
        last_mass = abs(float(family.at_logit(-side * np.log(_END_SHARE))) - end)
        limit = max(nearest, min(_END_SHARE * family.spread, last_mass))
        kept = distances > limit
        last = end - side * limit
    else:
        origin, distances = family.median, np.abs(points - family.median)
        limit = min(max(_FAR * family.spread, float(np.interp(_FAR_LOGIT, logits, distances))), _FARTHEST)
        kept = distances < limit
        last = origin + side * limit
    points, logits = points[kept], logits[kept]
    if not kept.all():
        points, logits = np.append(points, last), np.append(logits, np.inf)
    if np.isfinite(end):
        points, logits = np.append(family.median, points), np.append(0.0, logits)
    fills = [
        _graded(start, stop, origin, 2.0 if logit < _FINE_LOGIT else 4.0)
        for (start, stop), logit in zip(pairwise(points), logits)
    ]
    # Where powers of the ratio lie closer than the quantiles, they take their place.
    filled = np.array([False, *(len(fill) > 0 for fill in fills), False])
    return np.concatenate([points[~(filled[1:] & filled[:-1])], *fills])


def law_edges(family: Law, quantiles: Array) -> Array:
    """Edges that resolve the density over its whole range. `quantiles` are those at `LOGITS`."""
    left, right = np.split(np.delete(quantiles, len(_ONE_SIDE)), 2)
    sides = _one_side(family, left[::-1], family.lower), _one_side(family, right, family.upper)
    edges = _rounded(np.concatenate([*sides, [family.median]]))
    with np.errstate(all="ignore"):
        edges = edges[(edges > family.lower) & (edges < family.upper)]
        edges = edges[family.logpdf(edges) > LOG_TINY]
        ends = [end for end in (family.lower, family.upper) if np.isfinite(end)]
        ends = [end for end in ends if np.abs(edges - end).min() <= max(1e-6 * family.spread, 1e-9 * abs(end))]
        peaks = [peak for peak in family.peaks if edges[0] < peak < edges[-1]]
        return resolve(family.pdf, Mesh([*edges, *ends, *family.kinks, *peaks]), 1e-11)[0].edges


def inner_edges(family: Law) -> Array:
    """Those of the law's edges between which its moments are not negligible."""
    edges = family.edges
    distances = np.maximum(np.abs(edges - family.median) / family.spread, 1)
    rest = np.minimum(*family.log_tails(edges)) + _HIGHEST_MOMENT * np.log(distances)
    matter = np.flatnonzero(rest > np.log(_NEGLIGIBLE))
    return edges[max(0, matter[0] - 1) : matter[-1] + 2]
