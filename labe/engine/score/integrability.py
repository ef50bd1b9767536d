"""Whether the information ∫ s²f of a term is finite, judged in logarithms on the way to each end and singular point.

On the way, D = −log(f·distance) is the depth into the tail, and the information per log distance is exp(2 log|s| − D).
So the integral converges if log|s| grows more slowly than D/2.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from labe.engine.score.terms import Sample, Term
from labe.model.alternatives.local import body
from labe.model.alternatives.quadrature import family_approaches
from labe.numerics import Array
from labe.numerics.singular_points import Approach

_OVERFLOW = 690.0
"""An information above exp of this is infinite to the precision of a float."""
_OVERWHELMING = 30.0
"""With exp of this times the information of the law's body, the efficiency is 0 to all digits, whatever follows."""
_FAR = np.log(1e4)
"""A trend that has held over this many log distances is taken to last."""
_LEVEL = 1e-6
"""An integrand that falls by less than this power of the distance does not fall."""
_NEGLIGIBLE = np.log(1e-13)
"""Panels go on until the information per log distance is this far below its peak."""
_BLURRED = 1e-3
"""A logarithm is of use while its error is below this share of it, or of 10."""
_STEEPENING = 1e-4
"""A rise in d log|s|/dD from one point to the next that is not put down to chance."""


class Tails(NamedTuple):
    infinite: bool = False
    edges: Array = np.empty(0)
    """Those of the panels that hold the information."""
    rest: float = 0.0
    """The information beyond the points at which the term is known. It is infinite if that cannot be told."""
    where: str = ""
    """Where most of that rest lies."""


def _heights(way: Approach, sample: Sample) -> Array:
    """The log of the information per log distance: −∞ where the term is 0, and NaN where it is not known."""
    heights = 2 * sample.log_score + sample.log_null + np.log(way.distances)
    error = sample.slack + np.where(sample.seen, sample.radius / np.abs(sample.value), 0)
    blurred = error > _BLURRED * np.maximum(np.abs(heights), 10)
    return np.where(sample.lost | blurred, np.nan, np.where(sample.seen, heights, -np.inf))


def _steepens(depths: Array, log_scores: Array) -> bool:
    """Whether d log|s|/dD is still rising at the last points, and toward 1/2 or more if its rise dies geometrically.

    So a contaminant with the tail exp(−x^0.95) shows under the exponential law long before its information does.
    """
    if len(depths) < 4 or not (np.diff(depths) > 0).all() or not (np.diff(log_scores) > 1).all():
        return False
    slopes, places = np.diff(log_scores) / np.diff(depths), np.log(np.abs(depths[1:] + depths[:-1]))
    rises = np.diff(slopes)
    if not (rises > _STEEPENING).all():
        return False
    ratio = rises[1] / rises[0] * np.diff(places)[0] / np.diff(places)[1]
    return bool(ratio >= 1 or slopes[-1] + rises[1] * ratio / (1 - ratio) >= 0.5)


def _beyond(way: Approach, sample: Sample, heights: Array, log_body: float) -> Tails:
    """The verdict on what lies past the last point at which the term is known."""
    known = np.flatnonzero(~np.isnan(heights))
    if len(known) < 2 or heights[known[-1]] == -np.inf:
        return Tails()
    before, last = known[-2:]
    logs = np.log(way.distances)
    fall = (heights[before] - heights[last]) / abs(logs[last] - logs[before])
    if fall < _LEVEL + 4 * sample.slack[last] / abs(logs[last] - logs[before]):
        lasting = heights[before] > -np.inf and abs(logs[last] - logs[0]) > _FAR
        return Tails(lasting or heights[last] > log_body + _OVERWHELMING, rest=np.inf, where=way.describe())
    reaches_end = np.isfinite(way.limit) and not way.inner and last == len(way.x) - 1
    if reaches_end and abs(sample.log_score[last] - sample.log_score[before]) < _BLURRED:
        return Tails()  # the score has a limit there, and the outermost panel holds the rest
    end = known[-4:]
    if _steepens(-(sample.log_null + logs)[end], (sample.log_score - 2 * sample.slack)[end]):
        return Tails(rest=np.inf, where=way.describe())
    return Tails(rest=float(np.exp(heights[last]) / fall), where=way.describe())


def _verdict(term: Term, way: Approach, sample: Sample, heights: Array, log_body: float) -> Tails:
    """If the term is lost where it still matters, the stretch in which that happens gets a closer look."""
    verdict, known = _beyond(way, sample, heights, log_body), np.flatnonzero(~np.isnan(heights))
    if np.exp(log_body + _NEGLIGIBLE) < verdict.rest < np.inf and known[-1] + 1 < len(way.x):
        start, stop = way.x[known[-1] : known[-1] + 2] - way.origin
        finer = way._replace(x=way.origin + np.geomspace(start, stop, 12))
        closer = _beyond(finer, term(finer.x), _heights(finer, term(finer.x)), log_body)
        return closer if 0 < closer.rest < verdict.rest else verdict
    return verdict


def examine_tails(term: Term, edges: Array, breaks: Iterable[float]) -> Tails:
    """`edges` are those of the panels that the term is known to need, and `breaks` points where it may be singular."""
    ways = family_approaches(term.family, breaks)
    groups = [*(way.x for way in ways), body(term.family)]
    whole, stops = term(np.concatenate(groups)), np.cumsum([0, *map(len, groups)])
    *samples, central = (Sample(*(row[start:stop] for row in whole)) for start, stop in pairwise(stops))
    heights = [_heights(way, sample) for way, sample in zip(ways, samples)]
    log_body = 2 * float(np.max(central.log_score, where=central.seen, initial=-np.inf))
    peak = max(log_body, float(np.fmax.reduce(np.concatenate(heights))))
    verdicts = [_verdict(term, *parts, log_body) for parts in zip(ways, samples, heights)]
    if peak > _OVERFLOW or any(verdict.infinite for verdict in verdicts):
        return Tails(infinite=True)
    further = [way.edges(each, peak + _NEGLIGIBLE, edges) for way, each in zip(ways, heights)]
    worst = max(verdicts, key=lambda verdict: verdict.rest)
    return worst._replace(edges=np.concatenate([edges, *further]), rest=sum(verdict.rest for verdict in verdicts))
