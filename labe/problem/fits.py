"""Fitting any family to all the samples of a batch at once. Samples are the rows of x.

Each fit returns the location, scale and shape of each row, or the standard value for one that is not estimated.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.search import find_roots, maximise
from labe.problem.closed_fits import average
from labe.problem.family import LOCATION, SCALE, SHAPE, Family
from labe.problem.summaries import Summary

Fitted = tuple[Any, Any, Any]

_GRID = 1 / 24
_NEIGHBOURS = np.arange(-3, 5)
_LAGRANGE = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))
"""A law's summaries are interpolated in the shape's coordinate through eight points of the grid, to about 1e-10."""


def _coordinate(family: Family) -> float:
    """The shape on a scale that has no ends, and on which 1 is a long way."""
    assert family.shape is not None
    return float(np.log(family.shape) if family.positive_shape else np.arcsinh(family.shape))


def _shape(family: Family, coordinate: Array) -> Array:
    """NaN past the limit, where a fit has run off toward a law outside the family."""
    shape = np.exp(coordinate) if family.positive_shape else np.sinh(coordinate)
    return np.where(np.abs(coordinate) < np.log(limits.PARAMETER_SIZE), shape, np.nan)


def _robust_start(family: Family, estimated: Sequence[str], x: Array, masses: Array | None) -> tuple[Array, Array]:
    """The location and scale that match the quartiles; for a law in place of a sample, the standard ones."""
    location, scale = np.zeros(len(x)), np.ones(len(x))
    if masses is None:
        first, median, third = np.quantile(x, [0.25, 0.5, 0.75], axis=1)
        if SCALE in estimated and LOCATION in estimated:
            scale = np.where(third > first, third - first, np.ptp(x, axis=1)) / family.spread
        elif SCALE in estimated:
            scale = np.maximum(np.abs(first), np.abs(third)) / np.abs(family.quartiles).max()
            scale = np.where(scale > 0, scale, np.abs(x).max(axis=1))
        if LOCATION in estimated:
            location = median - scale * family.median
    return location, scale


def maximum_likelihood(family: Family, estimated: Sequence[str], x: Array, masses: Array | None) -> Fitted:
    """The maximum uphill from a robust start, to about eight digits."""
    start_location, start_scale = _robust_start(family, estimated, x, masses)
    y = (x - start_location[:, None]) / start_scale[:, None]

    def parameters(points: Array) -> Fitted:
        given = dict(zip(estimated, points.T[:, :, None]))
        shape = _shape(family, given[SHAPE]) if SHAPE in given else None
        return family.spread * given.get(LOCATION, 0.0), np.exp(given.get(SCALE, 0.0)), shape

    def log_likelihood(points: Array, rows: Array) -> Array:
        location, scale, shape = parameters(points)
        logs = family.logpdf((y[rows] - location) / scale, shape)
        return average(logs, None if masses is None else masses[rows]) - np.log(scale).ravel()

    start = np.array([[_coordinate(family) if name == SHAPE else 0.0 for name in estimated]] * len(x))
    if SCALE in estimated:
        for _ in range(20):  # an outlier may lie where a light tail underflows
            lost = ~np.isfinite(log_likelihood(start, np.arange(len(x))))
            start[lost, estimated.index(SCALE)] += 1
            if not lost.any():
                break
    found = maximise(log_likelihood, start)
    if SHAPE in estimated:  # a search that ends at the limit has been stopped there
        found[np.isnan(_shape(family, np.abs(found[:, -1]) + 1))] = np.nan
    location, scale, shape = (None if part is None else np.ravel(part) for part in parameters(found))
    return start_location + start_scale * location, start_scale * scale, shape


@lru_cache(maxsize=4096)
def _grid_summaries(family: Family, summaries: tuple[Summary, ...], index: int) -> tuple[float, ...]:
    try:
        member = family.at(float(_shape(family, np.array(index * _GRID))))
        return tuple(summary.of_law(member) for summary in summaries)
    except LabeError:  # there is no such member, so no sample is fitted to it
        return (np.nan,) * len(summaries)


def _law_summaries(family: Family, summaries: tuple[Summary, ...], coordinates: Array) -> Array:
    """A row for each summary, a column for each shape."""
    known = np.isfinite(_shape(family, np.abs(coordinates) + len(_NEIGHBOURS) * _GRID))
    cell, offset = np.divmod(np.where(known, coordinates, _coordinate(family)) / _GRID, 1)
    indices, which = np.unique(cell.astype(int)[:, None] + _NEIGHBOURS, return_inverse=True)
    table = np.array([_grid_summaries(family, summaries, index) for index in indices.tolist()])
    weights = np.vander(offset, len(_NEIGHBOURS), increasing=True) @ _LAGRANGE
    return np.where(known, np.einsum("bk,bks->sb", weights, table[which.reshape(weights.shape)]), np.nan)


def match_summaries(
    family: Family, estimated: Sequence[str], summaries: tuple[Summary, ...], x: Array, masses: Array | None
) -> Fitted:
    """The member with the sample's summaries, which stand in the order of the parameters that they settle."""
    observed = dict(zip(estimated, (summary.of_sample(x, masses) for summary in summaries)))
    degrees = dict(zip(estimated, (summary.degree for summary in summaries)))

    def scale_for(standard: dict[str, Any], rows: Any) -> Any:
        if SCALE not in estimated:
            return 1.0
        ratio = observed[SCALE][rows] / standard[SCALE]
        return np.where(ratio > 0, ratio, np.nan) ** (1 / degrees[SCALE])

    def shape_residual(points: Array, rows: Array) -> Array:
        standard = dict(zip(estimated, _law_summaries(family, summaries, points[:, 0])))
        return observed[SHAPE][rows] - scale_for(standard, rows) ** degrees[SHAPE] * standard[SHAPE]

    shape = None
    if SHAPE in estimated:
        coordinates = find_roots(shape_residual, np.full((len(x), 1), _coordinate(family)))[:, 0]
        shape = _shape(family, coordinates)
        standard = dict(zip(estimated, _law_summaries(family, summaries, coordinates)))
    else:
        standard = dict(zip(estimated, (summary.of_law(family) for summary in summaries)))
    scale = scale_for(standard, slice(None))
    return observed[LOCATION] - scale * standard[LOCATION] if LOCATION in estimated else 0.0, scale, shape


def multivariate_normal(estimated: Sequence[str], x: Array, masses: Array | None) -> tuple[Array, Array]:
    """For x of shape (batch, n, p): the mean, and the lower-triangular root of the covariance."""
    batch, n, p = x.shape
    location = average(x, masses) if LOCATION in estimated else np.zeros((batch, p))
    if SCALE not in estimated:
        return location, np.broadcast_to(np.eye(p), (batch, p, p))
    centred = x - location[:, None]
    weighted = centred / n if masses is None else centred * masses[:, :, None]
    return location, np.linalg.cholesky(weighted.transpose(0, 2, 1) @ centred)
