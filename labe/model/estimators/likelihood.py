"""Maximum likelihood for any family, for all the samples of a batch at once. Samples are the rows of x.

1. The likelihood is evaluated at a grid of starting points, which does not depend on the config's shape.
2. It is maximised from each local maximum on that grid that is nearly as high as the best.
3. Each result is checked against the likelihood equations. The highest is the fit. If that one fails the check, the
   likelihood has no maximum, and the sample has no fit.

An exhaustive search, which the observed sample gets, starts from many more points, and again from beside the best.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.model.estimators.starts import CENTRAL, EVERY_MATCH, SHIFTED, Match, starting_points
from labe.model.families.base import LOCATION, SCALE, SHAPE, Family
from labe.model.families.shape_grid import FARTHEST, START_GRID, coordinate, shape_at
from labe.numerics import Array
from labe.numerics.floats import HUGE
from labe.numerics.solvers import maximise

_MARGIN, _MOST_PEAKS = 3.0, 3
"""Up to this many local maxima of the grid are tried, if their log-likelihood lies within the margin of the highest."""
_FINE_GRID = START_GRID[0] + 0.075 * np.arange(-10, 101)
"""For a shape that is the only parameter. If it moves a kink, each observation may give a local maximum."""
_EXHAUSTIVE_VALUES, _MOST_STARTS = 4000, 40
"""An exhaustive search adds so many of the highest starts that they hold this number of observations, or the most."""
_NEARBY = np.array([0.3, 0.1, 0.03, 0.01])
"""It then starts at these distances from the best point, both ways along each axis."""
_RESTARTS = 6
_SAME_HEIGHT = 1e-10
"""Mean log-likelihoods within this are equal but for the accuracy of the search."""
_DIFFERENCES = {LOCATION: 1e-6, SCALE: 1e-6, SHAPE: 1e-5}
"""The steps for the scores. That of the shape is longer, since a constant such as Γ(shape) adds rounding errors."""
_SCORE_TEST = 1e-7
"""The equations hold if the score statistic, divided by n, is below this. At the true parameters it is about 1/n."""
_LIMIT = FARTHEST - 1
"""A shape with a coordinate beyond this is taken to tend to an end of its range."""
_LEAST_INFORMATION = 1e-8
"""With less information than this on the shape's coordinate, the law has reached its limit, as Student's at 10⁴."""
_SINGULAR_WITHIN = 1.0
"""Near the coordinate 0, that is a singular point and no limit, as where the two components of a mixture coincide."""
_OUTLIER = 30.0
"""An observation this many spreads from the median may make the fitted law much wider than the sample."""
_AT_KINKS = 100
"""The steps are this many times longer if the density has kinks, since a search locates a kink less precisely."""
_KINK = 0.5
"""An observation lies on a kink if its two one-sided scores differ by this share of their mean."""
_SPIKE = 0.1
"""If a step in the location lowers an observation's log density by this much both ways, the law has collapsed onto it.
Many families have an unbounded likelihood there, and the estimate is by convention the highest of the other maxima."""


def _second_moments(scores: Array) -> Array:
    """The matrices (point, parameter, parameter) from scores (parameter, point, observation)."""
    return np.einsum("ipn,jpn->pij", scores, scores) / scores.shape[2]


def _at_limit(places: Array, scores: Array) -> Array:
    """Whether the shape has gone so far toward an end of its range that the other parameters can take its place.

    The efficient information on the shape, the last parameter, is a ratio of two determinants.
    """
    moments = _second_moments(scores)
    has_information = np.linalg.det(moments) > _LEAST_INFORMATION * np.linalg.det(moments[:, :-1, :-1])
    return (np.abs(places) > _LIMIT) | ((np.abs(places) > _SINGULAR_WITHIN) & ~has_information)


class Search(NamedTuple):
    """The ends of some searches. Each has a point, the mean log-likelihood there, and whether that is a maximum."""

    point: Array
    height: Array
    is_maximum: Array

    def better(self, rows: Array, other: "Search") -> Array:
        """Takes over, for each row, the highest of the searches `other` that belong to it. Returns the improved rows.

        Of equal heights, a maximum is preferred, and then the larger last parameter: shapes ±a may give the same law.
        """

        def merit(search: Search) -> Array:
            return search.height + _SAME_HEIGHT * (10 * search.is_maximum + np.sign(np.nan_to_num(search.point[:, -1])))

        order = np.argsort(-merit(other), kind="stable")
        owners, first = np.unique(rows[order], return_index=True)
        improved = merit(other)[order[first]] > merit(self)[owners] + _SAME_HEIGHT
        for mine, theirs in zip(self, other):
            mine[owners[improved]] = theirs[order[first][improved]]
        return owners[improved]


class Likelihood:
    """The mean log-likelihood of samples, which are sorted and brought to location 0 and spread 1 where possible."""

    def __init__(self, family: Family, estimated: Sequence[str], x: Array) -> None:
        self.family, self.estimated = family, tuple(estimated)
        x = np.sort(x, axis=1)
        first, median, third = x[:, [(x.shape[1] - 1) * k // 4 for k in (1, 2, 3)]].T
        self.origin = median if LOCATION in estimated else np.zeros(len(x))
        self.unit = np.ones(len(x))
        if SCALE in estimated:
            spread = np.maximum(np.abs(first - self.origin), np.abs(third - self.origin))
            self.unit = np.where(spread > 0, spread, np.abs(x - self.origin[:, None]).max(axis=1))
        self.y = (x - self.origin[:, None]) / self.unit[:, None]

    def parameters(self, points: Array) -> tuple[Any, Any, Any]:
        """The location, scale and shape in the units of y, as columns. A known one has its standard value."""
        given = dict(zip(self.estimated, points.T[:, :, None]))
        shape = shape_at(self.family, given[SHAPE]) if SHAPE in given else None
        return given.get(LOCATION, 0.0), np.exp(given.get(SCALE, 0.0)), shape

    def _terms(self, points: Array, rows: Array, one_shape: bool = False) -> tuple[Array, Array]:
        """The log densities (point, observation) of the standardised observations, and the log scale (point, 1)."""
        location, scale, shape = self.parameters(points)
        shape = float(shape[0, 0]) if one_shape and shape is not None else shape
        return self.family.logpdf((self.y[rows] - location) / scale, shape), np.log(scale)

    def __call__(self, points: Array, rows: Array, one_shape: bool = False) -> Array:
        """At each point, for the sample in that row; −∞ if not finite. `one_shape` says that they share a shape."""
        try:
            logs, log_scale = self._terms(points, rows, one_shape)
        except LabeError:  # the user's density does not exist at that shape
            return np.full(len(rows), -np.inf)
        heights = logs.mean(axis=1) - np.ravel(log_scale)
        return np.where(np.isfinite(heights), heights, -np.inf)

    def _units(self, points: Array, rows: Array) -> Array:
        """The natural size of a step in each parameter. It is 1, unless an outlier has widened the fitted law.

        The location's unit is then the inverse of its median absolute score.
        """
        units, extent = np.ones(points.shape), np.abs(self.y[rows][:, [0, -1]]).max(axis=1)
        if self.estimated[:2] == (LOCATION, SCALE) and (wide := extent > _OUTLIER).any():
            points, rows, step = points[wide], rows[wide], np.zeros(points[wide].shape)
            step[:, 0] = _DIFFERENCES[LOCATION] * extent[wide]
            changes = np.abs(self._terms(points + step, rows)[0] - self._terms(points, rows)[0])
            units[wide, 0] = np.fmin(np.fmax(step[:, 0] / np.median(changes, axis=1), 1), extent[wide])
        return units

    def _check(self, points: Array, rows: Array) -> tuple[Array, Array]:
        """Whether the likelihood equations hold at each point, and whether the density has a spike there.

        The measure is the score statistic g′J⁻¹g, for the mean g and the second moments J of the scores, since it does
        not depend on how the parameters are written. An observation on a kink has any score between its two one-sided
        derivatives, and that is allowed for. The likelihood must also fall both ways along each axis.
        """
        sizes = np.array([_DIFFERENCES[name] for name in self.estimated]) * (_AT_KINKS if self.family.kinks else 1)
        steps = np.diag(sizes)[:, None] * self._units(points, rows)  # (parameter that moves, point, parameter)
        centre = np.subtract(*self._terms(points, rows))
        up, down = (
            np.array([np.subtract(*self._terms(points + step, rows)) - centre for step in side * steps])
            for side in (1, -1)
        )
        spike = (np.maximum(up[0], down[0]) < -_SPIKE).any(axis=1) & (self.estimated[:2] == (LOCATION, SCALE))
        forward, backward = up / sizes[:, None, None], -down / sizes[:, None, None]
        finite = ((forward + backward) ** 2 < HUGE).all(axis=(0, 2))
        scores = np.where(finite[:, None], forward + backward, 0.0) / 2  # (parameter, point, observation)
        mean, moments = scores.mean(axis=2).T, _second_moments(scores)
        step = np.einsum("pij,pj->pi", np.linalg.pinv(moments, 1e-14, hermitian=True), mean)
        allowance = (np.abs(step) * np.abs(forward - backward).mean(axis=2).T).sum(axis=1) / 2
        holds = finite & ((step * mean).sum(axis=1) < _SCORE_TEST + allowance)
        rise = np.maximum(forward.mean(axis=2), -backward.mean(axis=2)).T  # along each axis, on its better side
        holds &= (rise <= np.sqrt(_SCORE_TEST * np.einsum("pii->pi", moments))).all(axis=1)
        if SHAPE in self.estimated:
            on_kink = (np.abs(forward - backward) > _KINK * np.abs(scores)).any(axis=0) & bool(self.family.kinks)
            holds &= ~_at_limit(points[:, -1], np.where(on_kink, 0.0, scores))
        return holds, spike

    def climb(self, starts: Array, rows: Array) -> Search:
        """The search uphill from each start. One that does not converge ends at the highest point that it has seen."""
        highest, heights, units = starts.copy(), np.full(len(starts), -np.inf), self._units(starts, rows)

        def recorded(scaled: Array, searches: Array) -> Array:
            points = scaled * units[searches]
            values = heights[searches]  # a search that has reached the shape's limit sees a plateau, and so ends
            going = (np.abs(highest[searches, -1]) <= _LIMIT) | (SHAPE not in self.estimated)
            if going.any():
                values[going] = self(points[going], rows[searches[going]])
            higher = values > heights[searches]
            highest[searches[higher]], heights[searches[higher]] = points[higher], values[higher]
            return values

        found = maximise(recorded, starts / units) * units
        points = np.where(np.isnan(found), highest, found)
        is_maximum, spike = self._check(points, rows)
        return Search(points, np.where(spike, -np.inf, heights), is_maximum & ~spike)


def _grid(likelihood: Likelihood, exhaustive: bool) -> tuple[Sequence[float | None], Sequence[Match]]:
    """The coordinates of the shapes to start from, and the matches of location and scale."""
    family, estimated = likelihood.family, likelihood.estimated
    if estimated == (SHAPE,):
        grid, matches = (_FINE_GRID if exhaustive or family.kinks else START_GRID), CENTRAL[:1]
    elif exhaustive:
        grid, matches = START_GRID, EVERY_MATCH if likelihood.y.shape[1] < _EXHAUSTIVE_VALUES else SHIFTED
    else:
        grid, matches = START_GRID, SHIFTED if family.has_valley or estimated == (LOCATION,) else CENTRAL
    if SHAPE not in estimated:
        return [None], matches
    # Simulated samples mostly come from this member, which may lie far beyond the grid.
    own = float(coordinate(family, family.shape))
    return (grid if exhaustive or grid[0] < own < grid[-1] else np.union1d(grid, own)).tolist(), matches


def _local_maxima(heights: Array) -> Array:
    """A mask of the entries of `heights` (sample, place, match) that no entry within one step on the grid exceeds."""
    padded = np.pad(heights, ((0, 0), (1, 1), (0, 0)), constant_values=-np.inf)
    along = np.maximum(heights, np.maximum(padded[:, :-2], padded[:, 2:]))
    if heights.shape[2] <= len(CENTRAL):  # these aim at the same maximum
        return heights >= along.max(axis=2, keepdims=True)
    padded = np.pad(along, ((0, 0), (0, 0), (1, 1)), constant_values=-np.inf)
    return heights >= np.maximum(along, np.maximum(padded[:, :, :-2], padded[:, :, 2:]))


def _chosen_starts(likelihood: Likelihood, exhaustive: bool) -> tuple[Array, Array]:
    """The points to search from, and the row that each belongs to."""
    batch, n = likelihood.y.shape
    grid = starting_points(likelihood.family, likelihood.estimated, likelihood.y, *_grid(likelihood, exhaustive))
    points, rows = grid.reshape(batch, -1, grid.shape[-1]), np.arange(batch)
    heights = np.column_stack([likelihood(points[:, k], rows, one_shape=True) for k in range(points.shape[1])])
    peaks = np.where(_local_maxima(heights.reshape(grid.shape[:-1])).reshape(batch, -1), heights, -np.inf)

    def highest(values: Array, count: int) -> Array:
        return (np.argsort(np.argsort(-values, axis=1, kind="stable"), axis=1) < count) & (values > -np.inf)

    if exhaustive:
        more = min(_EXHAUSTIVE_VALUES // n, _MOST_STARTS)
        # The best match at each shape is tried too, since a maximum at a far shape may have a poor start.
        by_shape = heights.reshape(grid.shape[:-1])
        profile = np.where(by_shape == by_shape.max(axis=2, keepdims=True), by_shape, -np.inf).reshape(batch, -1)
        chosen = highest(peaks, _MOST_PEAKS + more) | highest(heights, more) | highest(profile, more)
    else:
        chosen = highest(peaks, _MOST_PEAKS) & (heights > heights.max(axis=1, keepdims=True) - _MARGIN / n)
    return points[chosen], np.nonzero(chosen)[0]


def _nearby_starts(likelihood: Likelihood, best: Search, rows: Array) -> tuple[Array, Array]:
    """Points beside the best of these rows. In a large sample, where a search is costly, only those that are higher."""
    k = len(likelihood.estimated)
    offsets = np.multiply.outer([*_NEARBY, *-_NEARBY], np.eye(k)).reshape(-1, k)
    points = best.point[rows, None] + offsets
    chosen = np.ones(points.shape[:2], dtype=bool)
    if len(offsets) * likelihood.y.shape[1] > 10 * _EXHAUSTIVE_VALUES:
        chosen = np.column_stack([likelihood(points[:, j], rows) > best.height[rows] for j in range(len(offsets))])
    return points[chosen], rows[np.nonzero(chosen)[0]]


def search(likelihood: Likelihood, exhaustive: bool) -> Search:
    """The highest point that is found for each sample."""
    batch, k = len(likelihood.y), len(likelihood.estimated)
    best = Search(np.full((batch, k), np.nan), np.full(batch, -np.inf), np.zeros(batch, dtype=bool))
    starts, rows = _chosen_starts(likelihood, exhaustive)
    for _ in range(_RESTARTS):
        if not len(rows):
            break
        improved = best.better(rows, likelihood.climb(starts, rows))
        if not exhaustive:
            break
        starts, rows = _nearby_starts(likelihood, best, improved[best.is_maximum[improved]])
    return best


def maximum_likelihood(family: Family, estimated: Sequence[str], x: Array, exhaustive: bool) -> tuple[Any, Any, Any]:
    """The location, scale and shape of each row, to about eight digits; NaN if its likelihood has no maximum."""
    likelihood = Likelihood(family, estimated, x)
    best = search(likelihood, exhaustive)
    location, scale, shape = likelihood.parameters(np.where(best.is_maximum[:, None], best.point, np.nan))
    location, scale = likelihood.origin + likelihood.unit * np.ravel(location), likelihood.unit * np.ravel(scale)
    return location, scale, None if shape is None else shape.ravel()


def why_no_maximum(family: Family, estimated: Sequence[str], sample: Array) -> str:
    """The cause, for a sample (n,) that has no fit."""
    best = search(Likelihood(family, estimated, sample[None]), exhaustive=True)
    if best.height[0] == -np.inf:
        return "its likelihood is 0 or unbounded wherever the search went"
    if SHAPE not in estimated or abs(place := best.point[0, -1]) < _SINGULAR_WITHIN:
        return "the likelihood equations do not hold at the highest point that was found"
    end = f"{family.shape_axis.upper if place > 0 else family.shape_axis.lower:g}".replace("inf", "∞")
    return (
        f"the likelihood has no maximum among the shapes that labe can use, but rises as the shape tends to {end}. "
        "List the shape under 'known', or test the limiting law"
    )
