"""The parameters that a test on data holds fixed: their known values, their description, and checks of the support."""

import math
from typing import NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.model.families.base import LOCATION, SCALE, SHAPE
from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING
from labe.readers.datafile.sample import Sample

_IMPLAUSIBLE_GAP = 1e-3
"""A warning is given if a sample from the fitted law stays as far from an end with less than this probability."""
_TO_FIX_IN_SYMMETRY = {LOCATION: "give the 'centre' as a number", SCALE: "remove 'studentise'"}


def support(null: Null) -> tuple[float, float]:
    """Where data may lie, in standard units. A test of symmetry does not use its family on data."""
    return (-math.inf, math.inf) if isinstance(null, SymmetryNull) else (null.family.lower, null.family.upper)


def decimal_difference(values: Array, origin: Array | float) -> Array:
    """values − origin. Numbers of up to 15 decimal digits are subtracted as the decimals that they stand for.

    The binary rounding of 10000.003 would otherwise become a large error of 0.003, and hide ties among differences.
    """
    largest = max(values.max(), -values.min(), np.abs(origin).max())
    if np.any(origin) and 1e-7 < largest < 1e15:  # powers of ten are exact up to 1e22
        unit = 10.0 ** math.floor(15 - math.log10(largest))
        if all((np.rint(each * unit) / unit == each).all() for each in (np.asarray(origin), values[:10], values)):
            return np.asarray((np.rint(values * unit) - np.rint(origin * unit)) / unit)
    return values - origin


class Known(NamedTuple):
    """The location and scale that the user gives for the data. None stands for the standard value, 0 or 1."""

    location: float | None = None
    scale: float | None = None

    def checked(self, null: Null) -> "Known":
        """Refuses values that do not suit the hypothesis. A config's known centre of symmetry becomes the location."""
        for name, value in self._asdict().items():
            if value is not None and name in null.removed:
                remedy = (
                    _TO_FIX_IN_SYMMETRY[name] if isinstance(null, SymmetryNull) else f"list the {name} under 'known'"
                )
                raise LabeError(
                    f"--{name} gives a known value, but this table estimates the {name}; "
                    f"leave it out, or {remedy} in the config"
                )
        if not math.isfinite(self.location or 0):
            raise LabeError(f"the location must be a finite number, but is {self.location}")
        if self.scale is not None and not 0 < self.scale < math.inf:
            raise LabeError(f"the scale must be a positive finite number, but is {self.scale:g}")
        if not (isinstance(null, SymmetryNull) and null.centre):
            return self
        if self.location is not None:
            raise LabeError(f"the config gives the centre as {null.centre_name}, so leave out --location")
        return self._replace(location=null.centre)

    def in_data_units(self, value: float) -> float:
        return (self.location or 0) + (self.scale or 1) * value

    def in_standard_units(self, null: Null, values: Array) -> Array:
        """(values − location)/scale. A value at an end of the support stays there, in spite of rounding."""
        if self == Known():
            return values
        location, scale = self.location or 0, self.scale or 1
        with np.errstate(all="ignore"):
            moved = decimal_difference(values, location) / scale
            for end in support(null):
                moved[np.abs(moved - end) < FORMULA_ROUNDING * np.abs(end) * (1 + abs(location) / scale)] = end
        return moved


def held_fixed(null: Null, known: Known) -> dict[str, float]:
    """The value of each parameter that is not estimated."""
    if isinstance(null, SymmetryNull):
        centre = {"centre": known.location or 0.0} if null.trim is None else {}
        return centre | ({SCALE: known.scale} if known.scale else {})
    values = {LOCATION: known.location or 0.0, SCALE: known.scale or 1.0, SHAPE: null.family.shape}
    return {
        name: value for name, value in values.items() if value is not None and name not in null.estimator.parameters
    }


def describe_hypothesis(null: Null, known: Known, name: str) -> str:
    """Such as "the normal law with location 0", for the family called `name`, or "symmetry about 0".

    It gives the family's own parameters that are not estimated, and any other value that the user gave.
    """
    if isinstance(null, SymmetryNull):
        return "symmetry" if null.trim is not None else f"symmetry about {known.location or 0:.15g}"
    family, given = null.family, [key for key, value in known._asdict().items() if value is not None]
    fixed = {key: value for key, value in held_fixed(null, known).items() if key in (*family.parameters, *given)}
    if not null.estimator.parameters and not given and SHAPE not in fixed:
        return f"the standard {name} law"
    parts = [
        "unit covariance" if (key, value) == (SCALE, 1) and family.multivariate else f"{key} {value:.15g}"
        for key, value in fixed.items()
    ]
    return f"the {name} law" + (f" with {' and '.join(parts)}" if parts else "")


def caveat(null: Null) -> str:
    """What follows the statement that a test does not reject."""
    return f"this does not show that the law {'is symmetric' if isinstance(null, SymmetryNull) else 'holds'}"


def _flags_that_move(null: Null, end: float) -> str:
    """The options that set a finite end of the support."""
    if np.isfinite([null.family.lower, null.family.upper]).all():
        return "--location and --scale"
    return "--location" if end == 0 else "--scale (or --location)"


def check_support(null: Null, known: Known, name: str, column: Array) -> None:
    """Refuses a column, in standard units, that leaves the support. No estimator moves a finite end of it."""
    family = null.family
    for end, value, outside in zip(support(null), (column.min(), column.max()), (np.less, np.greater)):
        if outside(value, end):
            value, lower, upper = map(known.in_data_units, (value, family.lower, family.upper))
            raise LabeError(
                f"{name} holds the {'negative ' if value < 0 <= lower else ''}value {value:.15g}, which the "
                f"{family.title} law cannot give: its support is {lower:.15g} to {upper:.15g}. If the law is known to "
                f"have another support, set it with {_flags_that_move(null, end)}"
            )


def end_remedy(null: Null, known: Known, end: float) -> str:
    """What to do about data with a value exactly at an end of the support."""
    return (
        f"If such values are to be left out, give --missing {known.in_data_units(end):.15g}; "
        f"if the support ends elsewhere, set it with {_flags_that_move(null, end)}"
    )


def gap_warnings(null: Null, known: Known, sample: Sample, z: Array) -> list[str]:
    """Warns where the data stays implausibly far from a finite end of the support, which is held fixed.

    `z` is the standardised sample, and `null` is at the fitted shape. The probability that no observation lies below
    the smallest one is S(min z)ⁿ, and likewise F(max z)ⁿ at the upper end.
    """
    family, warnings = null.family, []
    for end, extreme, side, verb in zip(support(null), (np.min, np.max), (1, 0), ("start", "end")):
        if math.isfinite(end):
            log_probability = len(sample.values) * family.log_tails(np.array([extreme(z)]))[side].item()
            if log_probability < math.log(_IMPLAUSIBLE_GAP):
                warnings.append(
                    f"Warning: the data {verb}s at {extreme(sample.values):.6g}, but the {family.title} law is taken "
                    f"to {verb} at {known.in_data_units(end):.15g}, and the tests may reject for that reason "
                    f"alone. If the law is known to {verb} elsewhere, say so with {_flags_that_move(null, end)}."
                )
    return warnings
