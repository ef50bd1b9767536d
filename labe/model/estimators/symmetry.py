"""The null hypothesis of symmetry: X − centre and centre − X have the same law, whichever law that is.

Efficiencies and limit laws are taken at one symmetric law, the `family`. Tests on data do not use it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from labe.errors import LabeError
from labe.model.estimators.null import NONE, Estimator, Fit, Null, check_information
from labe.model.families.base import LOCATION, SCALE, Family
from labe.model.families.moved import moved
from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING

MEAN, MEDIAN = 0.0, 0.5
"""The shares that the trimmed mean removes at each end, at which it is the mean and the median."""

_ASYMMETRY = 1e-8
"""A law is symmetric if ∫ |f(x) − f(−x)| dx is below this, which is what the quadrature of a density may leave."""
_CENTRE_DIGITS = 12
"""The quartiles give the centre of symmetry to this many digits of the spread. Rounding there makes 0 or 1/2 exact."""


@dataclass(frozen=True, kw_only=True)
class SymmetryNull(Null):
    """`family` is the limit law of the standardised observations: centred and, if studentised, of variance 1."""

    trim: float | None
    """The centre is estimated by the mean that leaves out this share at each end. None if it is known."""
    centre: float = 0.0
    """The known centre. It is subtracted from a user's data before anything else, so that `fit` takes it as 0."""
    studentise: bool = False
    placed: Family
    """The family's standard law with its centre at 0. Alternatives are written in its units."""

    @property
    def multivariate(self) -> bool:
        return False

    @property
    def removed(self) -> tuple[str, ...]:
        return self.estimator.parameters + (SCALE,) * self.studentise

    def how_to_remove(self, parameter: str) -> str:
        return "add 'studentise: true'" if parameter == SCALE else "estimate the centre, as with 'centre: mean'"

    @cached_property
    def unscaled(self) -> Null:
        return replace(self, family=self.placed) if self.studentise else self

    @property
    def centre_name(self) -> str:
        if self.trim is None:
            return f"{self.centre:.10g}"
        return {MEAN: "mean", MEDIAN: "median"}.get(self.trim, f"{100 * self.trim:g}% trimmed mean")

    @property
    def standardisation(self) -> str:
        centre = f"known to be {self.centre_name}" if self.trim is None else f"estimated by the {self.centre_name}"
        x = "(X − centre)/(standard deviation)" if self.studentise else "X − centre"
        return f"x = {x}, with the centre {centre}"

    @cached_property
    def _clip(self) -> float:
        """The quantile at which the trimmed mean's estimating equation is clipped."""
        if not self.trim:
            return np.inf
        return 0.0 if self.trim == MEDIAN else float(self.family.quantile(1 - self.trim))

    def equations(self, x: Array) -> Array:
        """The constant 1 and, up to a factor, the centre's influence function: x clipped at the two quantiles."""
        if self.trim is None:
            return self.scores(x)
        influence = np.sign(x) if self.trim == MEDIAN else np.clip(x, -self._clip, self._clip) / self.family.spread
        return np.array([np.ones_like(x), influence])

    @property
    def breaks(self) -> tuple[float, ...]:
        clipped = (-self._clip, self._clip) if self.trim else ()
        return tuple(sorted({*self.family.kinks, *clipped}))

    def fit(self, x: Array, masses: Array | None = None) -> Fit:
        """The centre of each sample, and its standard deviation with the divisor n if it is studentised."""
        assert masses is None, "points with masses do not give a law's quantiles"
        batch, n, _ = x.shape
        centre = np.zeros((batch, 1))
        if self.trim is not None:
            removed = min(math.floor(self.trim * n * (1 + SUM_ROUNDING)), (n - 1) // 2)  # 0.29 · 100 rounds below 29
            kept = np.sort(x, axis=1)[:, removed : n - removed] if removed else x
            centre = kept.mean(axis=1)
            centre[np.abs(centre) <= SUM_ROUNDING * np.abs(kept).mean(axis=1)] = 0  # as for 0.1, 0.2 and −0.3
        return Fit(centre, (x.std(axis=1) if self.studentise else np.ones((batch, 1)))[:, None])

    def standardise(self, x: Array) -> tuple[Array, Fit]:
        """An observation that equals the estimated centre up to rounding becomes exactly 0."""
        z, fit = super().standardise(x)
        return np.where(np.abs(z * fit.scale) <= SUM_ROUNDING * np.abs(fit.location[:, None]), 0.0, z), fit

    def draw(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        return self.placed.draw(generator, (batch, n, 1))


def _placed(family: Family) -> Family:
    """The law with its centre of symmetry at 0. Refuses one that has none."""
    first, _, third = family.quartiles
    centre = round((first + third) / 2, _CENTRE_DIGITS - int(np.log10(family.spread))) + 0.0
    if np.isfinite([family.lower, family.upper]).all():
        centre = (family.lower + family.upper) / 2
    placed = moved(family, centre)
    mesh = placed.mesh()
    if not np.abs(placed.pdf(mesh.x) - placed.pdf(-mesh.x)) @ mesh.w < _ASYMMETRY:
        raise LabeError(
            f"{family.describe()} is not symmetric, so it does not satisfy the hypothesis of symmetry. "
            "Give a symmetric family, such as normal, logistic, laplace or cauchy"
        )
    return placed


def _check_estimated_centre(family: Family, trim: float) -> None:
    if trim == MEAN and np.isinf(family.variance):
        raise LabeError(
            f"{family.describe()} has no variance, so the mean does not estimate its centre at the rate 1/√n. "
            "Use 'centre: median', or a trimmed mean such as 'centre: {trim: 0.25}'"
        )
    if trim == MEDIAN and not 0 < family.pdf(np.zeros(1))[0] < np.inf:
        raise LabeError(
            f"the density of {family.describe()} is not positive and finite at its centre, so the median does not "
            "estimate the centre at the rate 1/√n. Use the mean or a trimmed mean"
        )
    try:
        check_information(Null(family, Estimator("trimmed mean", (LOCATION,))))
    except LabeError:
        raise LabeError(
            f"{family.describe()} has infinite Fisher information on its location, as where its density jumps or ends "
            "abruptly, so efficiencies need a known centre. Give the centre as a number, or use another family"
        ) from None


def make_symmetry_null(family: Family, trim: float | None, centre: float, studentise: bool) -> SymmetryNull:
    """Refuses a family or an estimator of the centre to which the theory does not apply.

    The standard deviation is no parameter of the estimator: at a symmetric law its error has no effect at first order.
    """
    placed = _placed(family)
    if trim is not None:
        _check_estimated_centre(placed, trim)
    if studentise and np.isinf(placed.variance):
        raise LabeError(f"{family.describe()} has no variance, so its samples cannot be studentised; remove that key")
    standard = moved(placed, scale=math.sqrt(placed.variance)) if studentise else placed
    estimator = Estimator(NONE) if trim is None else Estimator("trimmed mean", (LOCATION,))
    return SymmetryNull(standard, estimator, trim=trim, centre=centre, studentise=studentise, placed=placed)
