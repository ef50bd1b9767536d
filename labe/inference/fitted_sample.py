"""One observed sample: the checks that it can be tested, the fit of the null family, and its standardisation."""

from typing import Any, NamedTuple

import numpy as np

from labe import limits
from labe.errors import ConvergenceError, LabeError
from labe.inference.hypothesis import Known, check_support, decimal_difference, end_remedy
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING, HUGE
from labe.readers.datafile.sample import Sample

_COLLINEAR = 3e-7
"""Below this ratio of singular values, the covariance has a condition number of 10¹³, too large to invert."""
_NAMED_LOADING = 1e-4
"""A column is named as collinear if its coefficient in the singular vector exceeds this."""
_LARGEST_SCALED = 1e70
"""Values up to this size can be raised to the fourth power."""
_LARGEST_UNSCALED = 1e100
"""Where no scale is estimated, sums of squares must stay in range."""
_TIED_PAIRS, _TIE_BIAS = 0.05, 0.1
"""Ties are heavy if this share of the pairs is tied, or if they add this much to a statistic of size about 1."""


class Fitted(NamedTuple):
    z: Array
    """The standardised sample, as a batch of one."""
    shape: Array | None
    null: Null
    """The null hypothesis at the fitted shape."""
    estimates: dict[str, Any]
    """In the units of the data."""
    known: Known


def smallest_size(null: Null) -> int:
    """The least n that can be tested. With fewer rows, the fit standardises every sample to the same points."""
    used = {"location": 1, "scale": null.dimension}
    return max(2, 1 + sum(used[name] for name in null.removed) + null.needs_bootstrap)


def check_size(null: Null, n: int) -> None:
    if n < smallest_size(null):
        raise LabeError(
            f"n = {n} is too small: in dimension {null.dimension} this test needs {smallest_size(null)} "
            "observations or more, one in each row"
        )


def ddof_factor(null: Null, n: int, ddof: int) -> float:
    """The factor by which the standardised sample shrinks when the variance is divided by n − ddof, not by n."""
    if isinstance(null, SymmetryNull):
        from_variance = null.studentise
    else:
        from_variance = null.estimator.matched_moments >= 2 and not null.needs_bootstrap
    if ddof and not from_variance:
        raise LabeError(
            "ddof applies only where the scale comes from the sample's variance alone, "
            "which is not so for this table's estimator"
        )
    if not 0 <= ddof < n:
        raise LabeError(f"ddof must lie from 0 to n − 1 = {n - 1}, but is {ddof}")
    return float(np.sqrt(1 - ddof / n))


def _check_sample(null: Null, sample: Sample, known: Known) -> None:
    """Refuses a sample, in standard units, that is too small, infinite, constant or outside the support."""
    if null.dimension > limits.DIMENSION:
        raise LabeError(f"the data has {null.dimension} columns; the limit is {limits.DIMENSION}")
    check_size(null, len(sample.values))
    for name, column in zip(sample.columns, sample.values.T):
        low, high = column.min(), column.max()
        if np.isinf([low, high]).any():
            moved = "" if known == Known() else " once it is moved and rescaled"
            raise LabeError(f"{name} holds an infinite value{moved}; remove that row")
        check_support(null, known, name, np.array([low, high]))
        if low == high:
            raise LabeError(f"{name} is constant: every value is {known.in_data_units(low):g}")


def _refuse_collinear(x: Array, names: list[str]) -> None:
    centred = x - x.mean(axis=0)
    _, singular, axes = np.linalg.svd(centred / np.linalg.norm(centred, axis=0), full_matrices=False)
    if singular[-1] < _COLLINEAR * singular[0]:
        involved = [name for name, share in zip(names, axes[-1]) if abs(share) > _NAMED_LOADING]
        raise LabeError(
            f"{', '.join(involved)} are collinear, so their covariance is singular; leave one out with --column"
        )


def _failed_fit(null: Null, sample: Sample, known: Known, x: Array) -> LabeError:
    """The error for a fit that failed, with its cause. `x` is the sample as it was given to the estimator."""
    family, column, name = null.family, sample.values[:, 0], sample.columns[0]
    for end in (family.lower, family.upper):
        if (column == end).any():
            return LabeError(
                f"the {family.title} law cannot be fitted: {name} holds the value {known.in_data_units(end):.15g}, at "
                f"the end of its support. {end_remedy(null, known, end)}"
            )
    values, counts = np.unique(column, return_counts=True)
    if 2 * counts.max() >= len(column):
        cause = f"{counts.max():,} of the {len(column):,} values are {known.in_data_units(values[counts.argmax()]):g}"
    else:
        cause = null.why_no_fit(x[:, 0])
    return ConvergenceError(f"the fit of the {family.title} law to {name} did not converge: {cause}")


def tie_warnings(sample: Sample) -> list[str]:
    """Warns of heavy ties. Rounding to cells of probability q adds about n·q² to a quadratic statistic."""
    notes, n = [], len(sample.values)
    for name, column in zip(sample.columns, sample.values.T):
        ordered = np.sort(column)
        repeats = ordered[1:][ordered[1:] == ordered[:-1]]
        counts = np.unique(repeats, return_counts=True)[1] + 1.0
        tied = counts @ (counts - 1) / (n * (n - 1))
        if tied > _TIED_PAIRS or n * tied**2 > _TIE_BIAS:
            notes.append(
                f"Warning: {name} has heavy ties ({n - len(repeats):,} distinct values among {n:,}). "
                "The tests assume a continuous law, and may reject because of rounding alone."
            )
    return notes


def _rescaled(values: Array, parameters: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """x, origin and unit with values = origin + 2·unit·x. Only an estimated location or scale is changed.

    This avoids cancellation in data far from 0, and overflow or underflow in its powers. The unit is a median
    deviation, so that an outlier does not set it. Huge values are halved first, so that no difference overflows.
    """
    some, p = slice(None, None, max(1, len(values) // 100)), values.shape[1]
    origin = np.quantile(values[some], 0.5, axis=0, method="lower") if "location" in parameters else np.zeros(p)
    x = decimal_difference(values, origin) / 2 if np.abs(origin).max() < HUGE else values / 2 - origin / 2
    largest = np.maximum(x.max(axis=0), -x.min(axis=0))
    if "scale" in parameters:
        typical = np.quantile(np.abs(x[some]), 0.5, axis=0, method="higher")
        unit = np.where(typical > 0, np.maximum(typical, largest / _LARGEST_SCALED), largest)
    elif largest.max() > _LARGEST_UNSCALED:
        raise LabeError(f"the data passes {_LARGEST_UNSCALED:g}, but this table takes the scale as known")
    else:
        unit = np.full(p, 0.5)
    x /= unit
    return x, origin, unit


def _with_exact_ties(residuals: Array, centre: float) -> Array:
    """Residuals whose sizes differ only by rounding, as those of 5.1 − 5 and 4.9 − 5 do, get the same size."""
    order = np.argsort(np.abs(residuals))
    sizes = np.abs(residuals[order])
    is_new = np.diff(sizes, prepend=-np.inf) > FORMULA_ROUNDING * (sizes + abs(centre))
    tied = np.empty_like(residuals)
    tied[order] = sizes[is_new][np.cumsum(is_new) - 1]
    return np.copysign(tied, residuals)


def _fit_centre(null: SymmetryNull, x: Array, factor: float, known: Known) -> Fitted:
    """For a test of symmetry. A power of 2 as the unit keeps the variance in range, and changes no digit."""
    unit = 2.0 ** (np.frexp(np.abs(x).max())[1] - 1) if null.studentise else 1.0
    if np.abs(x).max() > _LARGEST_UNSCALED * unit:
        raise LabeError(f"the data passes {_LARGEST_UNSCALED:g}; give 'studentise: true' in the config, or --scale")
    origin = 0.0 if null.trim is None or unit > HUGE else float(np.quantile(x, 0.5, method="lower"))
    z, fit = null.standardise(decimal_difference(x, origin)[None] / unit)
    scale = unit * fit.scale.item() * (known.scale or 1)
    centre = known.in_data_units(origin + unit * fit.location.item())
    estimates = {} if null.trim is None else {"centre": centre}
    estimates |= {"scale": scale / factor} if null.studentise else {}
    return Fitted(factor * _with_exact_ties(z.ravel(), centre / scale).reshape(z.shape), None, null, estimates, known)


def fit_sample(null: Null, sample: Sample, ddof: int, known: Known) -> Fitted:
    """Applies the known location and scale, estimates the other parameters, and standardises the sample."""
    sample = sample._replace(values=known.in_standard_units(null, sample.values))
    _check_sample(null, sample, known)
    parameters, p = null.estimator.parameters, null.dimension
    factor = ddof_factor(null, len(sample.values), ddof)
    if isinstance(null, SymmetryNull):
        return _fit_centre(null, sample.values, factor, known)
    x, origin, unit = _rescaled(sample.values, parameters)
    if p > 1 and "scale" in parameters:
        _refuse_collinear(x, sample.columns)
    with np.errstate(all="ignore"):
        z, fit = null.exhaustive().standardise(x[None])
        if not np.isfinite(z).all() or (fit.shape is not None and np.isnan(fit.shape).any()):
            raise _failed_fit(null, sample, known, x)
        if p > 1:
            z = null.standardise(z)[0]  # a second pass removes what rounding left of nearly collinear columns
        location = (known.scale or 1) * (origin + 2 * (unit * fit.location[0]))
        scale = 2 * (unit[:, None] * fit.scale[0]) / factor
        estimates: dict[str, Any] = {}
        if "location" in parameters:
            estimates["location"] = location.item() if p == 1 else location.tolist()
        if "scale" in parameters:
            estimates |= {"scale": scale.item()} if p == 1 else {"covariance": (scale @ scale.T).tolist()}
    if fit.shape is not None:
        estimates["shape"] = fit.shape.item()
        null = null.at(estimates["shape"])
    z *= factor
    return Fitted(z, fit.shape, null, estimates, known)
