"""One observed sample: what makes it unfit for a test, and its standardisation."""

from typing import Any, NamedTuple

import numpy as np

from labe import limits
from labe.errors import ConvergenceError, LabeError
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.readers.datafile.sample import Sample

_COLLINEAR = 3e-7
"""Below this ratio of singular values, the covariance has a condition of 10¹³ and its inverse few digits."""
_INVOLVED = 1e-4
"""The least share of a column in a collinear combination for which it is named."""
_WIDEST = 1e70
"""Values up to this size can be raised to the fourth power."""
_LARGEST_UNSCALED = 1e100
"""Where no scale is estimated, sums of squares must stay in range."""
_TIED_PAIRS, _TIES_FELT = 0.05, 0.1
"""Ties are heavy if this share of the pairs is tied, or if they add this much to a statistic of size about 1."""


class Fitted(NamedTuple):
    z: Array
    """The standardised sample, as a batch of one."""
    shape: Array | None
    null: Null
    """The null hypothesis at the fitted shape."""
    estimates: dict[str, Any]


def smallest_size(null: Null) -> int:
    """One more than the rows that the fit uses up. With fewer, every sample standardises to the same points."""
    used = {"location": 1, "scale": null.dimension, "shape": 1}
    return max(2, 1 + sum(used[name] for name in null.estimator.parameters))


def check_size(null: Null, n: int) -> None:
    if n < smallest_size(null):
        raise LabeError(
            f"n = {n} is too small: in dimension {null.dimension} this test needs {smallest_size(null)} "
            "observations or more, one in each row"
        )


def ddof_factor(null: Null, n: int, ddof: int) -> float:
    """What dividing the variance by n − ddof does to the standardised sample."""
    if ddof and (null.estimator.matched_moments < 2 or "shape" in null.estimator.parameters):
        raise LabeError(
            "ddof applies only where the scale comes from the sample's variance alone, "
            "which is not so for this table's estimator"
        )
    if not 0 <= ddof < n:
        raise LabeError(f"ddof must lie from 0 to n − 1 = {n - 1}, but is {ddof}")
    return float(np.sqrt(1 - ddof / n))


def _refuse_unfit(null: Null, sample: Sample) -> None:
    """No fit moves a finite end of the support, so the data must lie within the standard one."""
    family = null.family
    if null.dimension > limits.DIMENSION:
        raise LabeError(f"the data has {null.dimension} columns; the limit is {limits.DIMENSION}")
    check_size(null, len(sample.values))
    for name, column in zip(sample.columns, sample.values.T):
        low, high = column.min(), column.max()
        if np.isinf([low, high]).any():
            raise LabeError(f"{name} holds an infinite value; remove that row")
        if low < family.lower or high > family.upper:
            value = low if low < family.lower else high
            raise LabeError(
                f"{name} holds the {'negative ' if value < 0 <= family.lower else ''}value {value:.15g}, which the "
                f"{family.name} law cannot give: its support is {family.lower:g} to {family.upper:g}"
            )
        if low == high:
            raise LabeError(f"{name} is constant: every value is {column[0]:g}")


def _refuse_collinear(x: Array, names: list[str]) -> None:
    centred = x - x.mean(axis=0)
    _, singular, axes = np.linalg.svd(centred / np.linalg.norm(centred, axis=0), full_matrices=False)
    if singular[-1] < _COLLINEAR * singular[0]:
        involved = [name for name, share in zip(names, axes[-1]) if abs(share) > _INVOLVED]
        raise LabeError(
            f"{', '.join(involved)} are collinear, so their covariance is singular; leave one out with --column"
        )


def _failed_fit(null: Null, sample: Sample) -> LabeError:
    """With the cause, where the data shows one."""
    family, column, name = null.family, sample.values[:, 0], sample.columns[0]
    for end in (family.lower, family.upper):
        if (column == end).any():
            return LabeError(
                f"the {family.name} law cannot be fitted: {name} holds the value {end:g}, at the end of its support"
            )
    values, counts = np.unique(column, return_counts=True)
    cause = ""
    if 2 * counts.max() >= len(column):
        cause = f": {counts.max():,} of the {len(column):,} values are {values[counts.argmax()]:g}"
    return ConvergenceError(f"the fit of the {family.name} law to {name} did not converge{cause}")


def tie_warnings(sample: Sample) -> list[str]:
    """Rounding to cells of probability q adds about n·q² to a statistic, whatever the number of ties."""
    notes, n = [], len(sample.values)
    for name, column in zip(sample.columns, sample.values.T):
        ordered = np.sort(column)
        repeats = ordered[1:][ordered[1:] == ordered[:-1]]
        counts = np.unique(repeats, return_counts=True)[1] + 1.0
        tied = counts @ (counts - 1) / (n * (n - 1))
        if tied > _TIED_PAIRS or n * tied**2 > _TIES_FELT:
            notes.append(
                f"Warning: {name} has heavy ties ({n - len(repeats):,} distinct values among {n:,}). "
                "The tests assume a continuous law, and may reject because of rounding alone."
            )
    return notes


def _in_own_units(values: Array, estimated: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """x, origin and unit with values = origin + 2·unit·x, as far as the estimator absorbs the change.

    This keeps the digits of shifted data, and the powers of large or small data in range. The unit is that of the
    bulk, not of an outlier; the halves keep a difference from overflowing.
    """
    some, p = slice(None, None, max(1, len(values) // 100)), values.shape[1]
    origin = np.quantile(values[some], 0.5, axis=0, method="lower") if "location" in estimated else np.zeros(p)
    x = values / 2
    x -= origin / 2
    largest = np.maximum(x.max(axis=0), -x.min(axis=0))
    if "scale" in estimated:
        typical = np.quantile(np.abs(x[some]), 0.5, axis=0, method="higher")
        unit = np.where(typical > 0, np.maximum(typical, largest / _WIDEST), largest)
    elif largest.max() > _LARGEST_UNSCALED:
        raise LabeError(f"the data passes {_LARGEST_UNSCALED:g}, but this table takes the scale as known")
    else:
        unit = np.full(p, 0.5)
    x /= unit
    return x, origin, unit


def fit_sample(null: Null, sample: Sample, ddof: int) -> Fitted:
    _refuse_unfit(null, sample)
    estimated, p = null.estimator.parameters, null.dimension
    factor = ddof_factor(null, len(sample.values), ddof)
    x, origin, unit = _in_own_units(sample.values, estimated)
    if p > 1 and "scale" in estimated:
        _refuse_collinear(x, sample.columns)
    with np.errstate(all="ignore"):
        z, fit = null.standardise(x[None])
        if not np.isfinite(z).all() or (fit.shape is not None and np.isnan(fit.shape).any()):
            raise _failed_fit(null, sample)
        if p > 1:
            z = null.standardise(z)[0]  # a second pass removes what rounding left of nearly collinear columns
        location, scale = origin + 2 * (unit * fit.location[0]), 2 * (unit[:, None] * fit.scale[0]) / factor
        estimates: dict[str, Any] = {}
        if "location" in estimated:
            estimates["location"] = location.item() if p == 1 else location.tolist()
        if "scale" in estimated:
            estimates |= {"scale": scale.item()} if p == 1 else {"covariance": (scale @ scale.T).tolist()}
    if fit.shape is not None:
        estimates["shape"] = fit.shape.item()
        null = null.at(estimates["shape"])
    z *= factor
    return Fitted(z, fit.shape, null, estimates)
