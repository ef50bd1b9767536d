"""Fitting any family to all the samples of a batch at once. Samples are the rows of x.

Each fit returns the location, scale and shape of each row, or the standard value for one that is not estimated.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from labe.model.estimators.moment_matching import Summary
from labe.model.families.base import LOCATION, SCALE, SHAPE, Family
from labe.model.families.closed_fits import average
from labe.model.families.shape_grid import coordinate, on_lattice, shape_at
from labe.numerics import Array
from labe.numerics.solvers import find_roots, maximise

Fitted = tuple[Any, Any, Any]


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
        shape = shape_at(family, given[SHAPE]) if SHAPE in given else None
        return family.spread * given.get(LOCATION, 0.0), np.exp(given.get(SCALE, 0.0)), shape

    def log_likelihood(points: Array, rows: Array) -> Array:
        location, scale, shape = parameters(points)
        logs = family.logpdf((y[rows] - location) / scale, shape)
        return average(logs, None if masses is None else masses[rows]) - np.log(scale).ravel()

    start = np.array([[coordinate(family, family.shape) if name == SHAPE else 0.0 for name in estimated]] * len(x))
    if SCALE in estimated:
        for _ in range(20):  # an outlier may lie where a light tail underflows
            lost = ~np.isfinite(log_likelihood(start, np.arange(len(x))))
            start[lost, estimated.index(SCALE)] += 1
            if not lost.any():
                break
    found = maximise(log_likelihood, start)
    if SHAPE in estimated:  # a search that ends at the limit has been stopped there
        found[np.isnan(shape_at(family, np.abs(found[:, -1]) + 1))] = np.nan
    location, scale, shape = (None if part is None else np.ravel(part) for part in parameters(found))
    return start_location + start_scale * location, start_scale * scale, shape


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
        standard = dict(zip(estimated, on_lattice(family, summaries, points[:, 0])))
        return observed[SHAPE][rows] - scale_for(standard, rows) ** degrees[SHAPE] * standard[SHAPE]

    shape = None
    if SHAPE in estimated:
        coordinates = find_roots(shape_residual, np.full((len(x), 1), coordinate(family, family.shape)))[:, 0]
        shape = shape_at(family, coordinates)
        standard = dict(zip(estimated, on_lattice(family, summaries, coordinates)))
    else:
        standard = dict(zip(estimated, (summary(family, family.shape) for summary in summaries)))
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
