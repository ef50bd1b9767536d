"""Whether the information ∫ s²f of a term is finite, judged from its decay toward each end and singular point.

With the depth D = −log(f·distance), the information per log distance is exp(2 log|s| − D).
So the integral converges if log|s| grows more slowly than D/2.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from labe.engine.score.terms import Term, TermValues
from labe.model.alternatives.local import central_points
from labe.model.alternatives.quadrature import family_approaches
from labe.numerics import Array
from labe.numerics.singular_points import Approach

_OVERFLOW = 690.0
"""An information above exp of this is infinite to the precision of a float."""
_DOMINANT = 30.0
"""With exp of this times the information of the law's centre, the efficiency is 0 to all digits."""
_FAR = np.log(1e4)
"""A trend that holds over this range of log distances is extrapolated."""
_LEVEL = 1e-6
"""An integrand that falls by less than this power of the distance is taken to be constant."""
_NEGLIGIBLE = np.log(1e-13)
"""Panels extend until the information per log distance is this far below its peak."""
_IMPRECISE = 1e-3
"""A logarithm is used while its error is below this share of it, or of 10."""
_STEEPENING = 1e-4
"""A rise in d log|s|/dD from one point to the next that is not attributed to rounding."""


class Tails(NamedTuple):
    """What the tails of a term add to its information."""

    infinite: bool = False
    edges: Array = np.empty(0)
    """Those of the panels that hold the information."""
    rest: float = 0.0
    """The information beyond the points at which the term is known. It is infinite if that cannot be told."""
    where: str = ""
    """Where most of that rest lies."""


def _log_integrand(approach: Approach, sample: TermValues) -> Array:
    """The log of the information per log distance: −∞ where the term is 0, and NaN where it is not known."""
    heights = 2 * sample.log_score + sample.log_null + np.log(approach.distances)
    error = sample.scale_error + np.where(sample.nonzero, sample.radius / np.abs(sample.value), 0)
    imprecise = error > _IMPRECISE * np.maximum(np.abs(heights), 10)
    return np.where(sample.lost | imprecise, np.nan, np.where(sample.nonzero, heights, -np.inf))


def _steepens(depths: Array, log_scores: Array) -> bool:
    """Whether d log|s|/dD is still rising at the last points, and toward 1/2 or more if its rise dies geometrically.

    This detects a contaminant with the tail exp(−x^0.95) under the exponential law long before the integrand grows.
    """
    if len(depths) < 4 or not (np.diff(depths) > 0).all() or not (np.diff(log_scores) > 1).all():
        return False
    slopes, places = np.diff(log_scores) / np.diff(depths), np.log(np.abs(depths[1:] + depths[:-1]))
    rises = np.diff(slopes)
    if not (rises > _STEEPENING).all():
        return False
    ratio = rises[1] / rises[0] * np.diff(places)[0] / np.diff(places)[1]
    return bool(ratio >= 1 or slopes[-1] + rises[1] * ratio / (1 - ratio) >= 0.5)


def _beyond(approach: Approach, sample: TermValues, heights: Array, log_centre: float) -> Tails:
    """The information beyond the last point at which the term is known, by extrapolation."""
    known = np.flatnonzero(~np.isnan(heights))
    if len(known) < 2 or heights[known[-1]] == -np.inf:
        return Tails()
    before, last = known[-2:]
    logs = np.log(approach.distances)
    fall = (heights[before] - heights[last]) / abs(logs[last] - logs[before])
    if fall < _LEVEL + 4 * sample.scale_error[last] / abs(logs[last] - logs[before]):
        lasting = heights[before] > -np.inf and abs(logs[last] - logs[0]) > _FAR
        return Tails(lasting or heights[last] > log_centre + _DOMINANT, rest=np.inf, where=approach.describe())
    reaches_end = np.isfinite(approach.limit) and not approach.inner and last == len(approach.x) - 1
    if reaches_end and abs(sample.log_score[last] - sample.log_score[before]) < _IMPRECISE:
        return Tails()  # the score has a limit there, and the outermost panel holds the rest
    end = known[-4:]
    if _steepens(-(sample.log_null + logs)[end], (sample.log_score - 2 * sample.scale_error)[end]):
        return Tails(rest=np.inf, where=approach.describe())
    return Tails(rest=float(np.exp(heights[last]) / fall), where=approach.describe())


def _verdict(term: Term, approach: Approach, sample: TermValues, heights: Array, log_centre: float) -> Tails:
    """`_beyond`, repeated on a finer grid if the term stops being computable while it still matters."""
    verdict, known = _beyond(approach, sample, heights, log_centre), np.flatnonzero(~np.isnan(heights))
    if np.exp(log_centre + _NEGLIGIBLE) < verdict.rest < np.inf and known[-1] + 1 < len(approach.x):
        start, stop = approach.x[known[-1] : known[-1] + 2] - approach.origin
        finer = approach._replace(x=approach.origin + np.geomspace(start, stop, 12))
        closer = _beyond(finer, term(finer.x), _log_integrand(finer, term(finer.x)), log_centre)
        return closer if 0 < closer.rest < verdict.rest else verdict
    return verdict


def examine_tails(term: Term, edges: Array, breaks: Iterable[float]) -> Tails:
    """`edges` are those of the panels that the term is known to need, and `breaks` points where it may be singular."""
    sequences = family_approaches(term.family, breaks)
    groups = [*(approach.x for approach in sequences), central_points(term.family)]
    whole, stops = term(np.concatenate(groups)), np.cumsum([0, *map(len, groups)])
    *samples, central = (TermValues(*(row[start:stop] for row in whole)) for start, stop in pairwise(stops))
    heights = [_log_integrand(approach, sample) for approach, sample in zip(sequences, samples)]
    log_centre = 2 * float(np.max(central.log_score, where=central.nonzero, initial=-np.inf))
    peak = max(log_centre, float(np.fmax.reduce(np.concatenate(heights))))
    verdicts = [_verdict(term, *parts, log_centre) for parts in zip(sequences, samples, heights)]
    if peak > _OVERFLOW or any(verdict.infinite for verdict in verdicts):
        return Tails(infinite=True)
    further = [approach.edges(each, peak + _NEGLIGIBLE, edges) for approach, each in zip(sequences, heights)]
    worst = max(verdicts, key=lambda verdict: verdict.rest)
    return worst._replace(edges=np.concatenate([edges, *further]), rest=sum(verdict.rest for verdict in verdicts))
