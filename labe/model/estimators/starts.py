"""Starting points for maximum likelihood, from a grid of shapes and several matches of location and scale.

A point has a column for each estimated parameter: the location, the logarithm of the scale, the shape's coordinate.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from labe.errors import LabeError
from labe.model.families.base import LOCATION, SCALE, SHAPE, Family
from labe.model.families.shape_grid import shape_of
from labe.numerics import Array

Interval = tuple[float, float]
"""Two probabilities, which stand for the interval between those quantiles. 0 and 1 are a sample's extremes."""
Match = tuple[Interval, Interval] | None
"""An interval of the sample and one of the law, which are made to coincide. None matches the first two moments."""

_MIDDLE, _ALL = (0.25, 0.75), (0.0, 1.0)
CENTRAL: tuple[Match, ...] = ((_MIDDLE, _MIDDLE), None, (_ALL, _ALL))
"""These suit heavy tails, nearly normal laws and steep ends, in that order."""
_LEFT: tuple[Match, ...] = ((_MIDDLE, (0.55, 0.95)), ((0.0, 0.4), _MIDDLE), ((0.1, 0.6), _MIDDLE))
_RIGHT: tuple[Match, ...] = (((0.4, 0.9), _MIDDLE), ((0.6, 1.0), _MIDDLE), (_MIDDLE, (0.05, 0.45)))
SHIFTED = (*_LEFT, *CENTRAL, *_RIGHT)
"""Also with the law moved to either side, in order, for a likelihood with several maxima in the location."""
_INTERVALS = ((0.0, 0.2), (0.05, 0.45), (0.2, 0.4), _MIDDLE, _ALL, (0.6, 0.8), (0.55, 0.95), (0.8, 1.0))
EVERY_MATCH: tuple[Match, ...] = (None, *product(_INTERVALS, _INTERVALS))

_MIDPOINTS = (np.arange(200) + 0.5) / 200
"""The quantiles at these probabilities stand for a law. Unlike the law, they always have moments."""


@lru_cache(maxsize=256)
def _law_quantiles(family: Family, place: float | None, n: int) -> Array:
    """The quantiles of the member with this coordinate: at `_MIDPOINTS`, then at a sample's ends."""
    probabilities = np.append(_MIDPOINTS, [1 / (n + 1), n / (n + 1)])
    try:
        law = family if place is None else family.at(float(shape_of(family, place)))
        return law.rough_quantile(probabilities)
    except LabeError:
        return np.full(len(probabilities), np.nan)


def _ends(points: Array, interval: Interval | None, about_zero: bool) -> Array:
    """The two ends (2, ...) of an interval of sorted `points` (..., n). None gives the mean ± the deviation."""
    if interval is None:
        mean = np.zeros(points.shape[:-1]) if about_zero else points.mean(axis=-1)
        deviation = np.sqrt(((points - mean[..., None]) ** 2).mean(axis=-1))
        return np.array([mean - deviation, mean + deviation])
    below, share = np.divmod(np.array(interval) * (points.shape[-1] - 1), 1)
    lower, upper = (points.take(below.astype(int) + step, axis=-1, mode="clip") for step in (0, 1))
    return np.moveaxis(lower + share * (upper - lower), -1, 0)


def starting_points(
    family: Family, estimated: Sequence[str], y: Array, places: Sequence[float | None], matches: Sequence[Match]
) -> Array:
    """Points with the axes (sample, place, match, parameter), for the sorted samples y (sample, n).

    `places` are coordinates of the shape, or a single None if it is not estimated.
    """
    points = np.empty((len(y), len(places), len(matches), len(estimated)))
    if SHAPE in estimated:
        points[..., -1] = np.array(places)[:, None]
    if tuple(estimated) == (SHAPE,):
        return points
    about_zero = LOCATION not in estimated
    laws = np.array([_law_quantiles(family, place, y.shape[1]) for place in places])
    for k, match in enumerate(matches):
        of_sample, of_law = match or (None, None)
        sample = _ends(y, of_sample, about_zero)[:, :, None]
        law = (laws[:, -2:].T if of_law == _ALL else _ends(laws[:, :-2], of_law, about_zero))[:, None]
        if about_zero:
            scale = np.abs(sample).max(axis=0) / np.abs(law).max(axis=0)
        else:
            scale = np.ptp(sample, axis=0) / np.ptp(law, axis=0) if SCALE in estimated else np.ones(1)
            points[:, :, k, 0] = sample.mean(axis=0) - scale * law.mean(axis=0)
        if SCALE in estimated:
            points[:, :, k, estimated.index(SCALE)] = np.log(scale)
    return points
