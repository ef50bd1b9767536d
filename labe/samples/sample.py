"""One observed sample: what makes it unfit for a test, and its standardisation."""

from typing import Any, NamedTuple

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array
from labe.problem.estimators import Null
from labe.readers.columns import Sample


class Fitted(NamedTuple):
    z: Array
    """The standardised sample, as a batch of one."""
    estimates: dict[str, Any]


def smallest_size(null: Null) -> int:
    """With fewer rows, every sample standardises to the same points."""
    return null.dimension + 2 if len(null.estimator.parameters) == 2 else 2


def check_size(null: Null, n: int) -> None:
    if n < smallest_size(null):
        raise LabeError(
            f"n = {n} is too small: in dimension {null.dimension} this test needs {smallest_size(null)} "
            "observations or more, one in each row"
        )


def ddof_factor(null: Null, n: int, ddof: int) -> float:
    """What dividing the variance by n − ddof does to the standardised sample."""
    if ddof and null.estimator.matched_moments < 2:
        raise LabeError("ddof applies only where a variance is estimated, and this table's estimator has none")
    if not 0 <= ddof < n:
        raise LabeError(f"ddof must lie from 0 to n − 1 = {n - 1}, but is {ddof}")
    return float(np.sqrt(1 - ddof / n))


def _refuse_unfit(null: Null, sample: Sample) -> None:
    if null.dimension > limits.DIMENSION:
        raise LabeError(f"the data has {null.dimension} columns; the limit is {limits.DIMENSION}")
    check_size(null, len(sample.values))
    for name, column in zip(sample.columns, sample.values.T):
        if np.isinf(column).any():
            raise LabeError(f"{name} holds an infinite value; remove that row")
        if column.min() < null.family.lower:
            raise LabeError(
                f"{name} holds the negative value {column.min():g}, which the {null.family.name} law cannot give"
            )
        if column.min() == column.max():
            raise LabeError(f"{name} is constant: every value is {column[0]:g}")


def _refuse_collinear(x: Array, names: list[str]) -> None:
    centred = x - x.mean(axis=0)
    _, singular, axes = np.linalg.svd(centred / np.linalg.norm(centred, axis=0), full_matrices=False)
    if singular[-1] < 3e-7 * singular[0]:
        involved = [name for name, share in zip(names, axes[-1]) if abs(share) > 1e-4]
        raise LabeError(
            f"{', '.join(involved)} are collinear, so their covariance is singular; leave one out with --column"
        )


def tie_warnings(sample: Sample) -> list[str]:
    """Rounding to cells of probability q adds about n·q² to a statistic, whatever the number of ties."""
    notes, n = [], len(sample.values)
    for name, column in zip(sample.columns, sample.values.T):
        counts = np.unique(column, return_counts=True)[1].astype(float)
        tied = counts @ (counts - 1) / (n * (n - 1))
        if tied > 0.05 or n * tied**2 > 0.1:
            notes.append(
                f"Warning: {name} has heavy ties ({len(counts):,} distinct values among {n:,}). "
                "The tests assume a continuous law, and may reject because of rounding alone."
            )
    return notes


def fit_sample(null: Null, sample: Sample, ddof: int) -> Fitted:
    _refuse_unfit(null, sample)
    x, estimated, p = sample.values, null.estimator.parameters, null.dimension
    factor = ddof_factor(null, len(x), ddof)
    # Moving to the origin and to unit size first keeps the digits of shifted data, and its squares in range.
    origin = np.sort(x[:: max(1, len(x) // 100)], axis=0) if "location" in estimated else np.zeros((1, p))
    origin = origin[len(origin) // 2]
    x = x / 2 - origin / 2
    unit = np.abs(x).max(axis=0) if "scale" in estimated else np.full(p, 0.5)
    if np.abs(x).max() > 1e100 and "scale" not in estimated:
        raise LabeError("the data passes 1e100, but this table takes the scale as known and equal to 1")
    x = x / unit
    if p > 1 and "scale" in estimated:
        _refuse_collinear(x, sample.columns)
    z, (location, scale, _) = null.standardise(x[None])
    if p > 1:
        z = null.standardise(z)[0]  # a second pass removes what rounding left of nearly collinear columns
    with np.errstate(over="ignore"):
        location, scale = origin + 2 * (unit * location[0]), 2 * (unit[:, None] * scale[0]) / factor
        if p == 1:
            values = {"location": float(location[0]), "scale": float(scale[0, 0])}
        else:
            values = {"location": location.tolist(), "covariance": (scale @ scale.T).tolist()}
    return Fitted(
        z * factor, {key: value for key, value in values.items() if key.replace("covariance", "scale") in estimated}
    )
