"""The named alternatives: families of laws g_θ with g₀ in the null family."""

from dataclasses import dataclass

import numpy as np

from labe.errors import LabeError
from labe.model.alternatives.density import Density, parse_density
from labe.model.alternatives.fixed import FixedLaw
from labe.model.alternatives.local import LocalDensity
from labe.model.alternatives.quadrature import tabulate_density
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.model.families.named import EXPONENTIAL
from labe.numerics import Array

__all__ = ["Contamination", "Density", "Law", "NormalPath", "local_law", "tabulate_density"]

_ROUNDED_END = 1e-15
"""A location and a scale in decimals may carry an end of the support this far out by rounding."""


@dataclass(frozen=True)
class Contamination:
    """(1 − θ) f + θ g, where g is the univariate null law moved and rescaled."""

    family: Family
    location: float
    scale: float
    mixture = True
    null_at = 0.0

    def _log_member(self, x: Array, location: float, scale: float) -> Array:
        z = (x - location) / scale
        with np.errstate(all="ignore"):
            logs = self.family.logpdf(z) - np.log(scale)
        return np.where((z >= self.family.lower) & (z <= self.family.upper), logs, -np.inf)

    def log_contaminant(self, x: Array) -> Array:
        return self._log_member(x, self.location, self.scale)

    def log_density(self, x: Array, theta: float) -> Array:
        with np.errstate(all="ignore"):
            return np.logaddexp(np.log1p(-theta) + self._log_member(x, 0, 1), np.log(theta) + self.log_contaminant(x))

    def density(self, x: Array, theta: float) -> Array:
        return (1 - theta) * self.family.pdf(x) + theta * np.nan_to_num(np.exp(self.log_contaminant(x)))

    def _moved(self, points: Array) -> tuple[float, ...]:
        moved = self.location + self.scale * points
        return tuple(moved[(moved > self.family.lower) & (moved < self.family.upper)].tolist())

    def breaks(self) -> tuple[float, ...]:
        """The contaminant's ends and kinks."""
        return self._moved(np.array([self.family.lower, *self.family.kinks, self.family.upper]))

    def extra_edges(self) -> tuple[float, ...]:
        """Panel edges for a contaminant that is too narrow or too far away for the null's own panels."""
        shift = self.location + (self.scale - 1) * self.family.median
        resolved = self.scale >= 0.5 and abs(shift) <= 2 * self.family.spread
        return () if resolved else self._moved(self.family.mesh().edges)

    def edges(self, theta: float | None = None) -> Array:
        return np.concatenate([self.family.edges, self.extra_edges(), self.breaks()])


@dataclass(frozen=True, eq=False)
class NormalPath:
    """A multivariate normal alternative with `mean` and covariance I + `excess`.

    As a `mixture` it is (1 − θ) N(0, I) + θ N(mean, I + excess). Otherwise it is the normal law with mean θ·mean
    and covariance I + θ·excess + θ²·curvature.
    """

    mean: Array
    excess: Array
    mixture: bool = False
    curvature: Array | float = 0.0
    null_at = 0.0

    def components(self, theta: float) -> list[tuple[float, Array, Array]]:
        """(share, mean, covariance) of each normal component of g_θ."""
        identity = np.eye(len(self.mean))
        if self.mixture:
            return [(1 - theta, 0 * self.mean, identity), (theta, self.mean, identity + self.excess)]
        return [(1.0, theta * self.mean, identity + theta * self.excess + theta**2 * self.curvature)]


Law = Density | LocalDensity | Contamination | NormalPath | FixedLaw

# name: (density, the one family that it is defined for)
_DENSITIES: dict[str, tuple[str, Family | None]] = {
    "lehmann": ("(1 + theta) * F(x)**theta * f(x)", None),
    "ley-paindaveine-1": ("f(x) * exp(-theta * S(x)) * (1 + theta * F(x))", None),
    "ley-paindaveine-2": ("f(x) * (1 - theta * pi * cos(pi * F(x)))", None),
    "location": ("f(x - theta)", None),
    "scale": ("f(x / (1 - theta)) / (1 - theta)", None),
    "weibull": ("(1 + theta) * x**theta * exp(-x**(1 + theta))", EXPONENTIAL),
    "gamma": ("x**theta * exp(-x) / gamma(1 + theta)", EXPONENTIAL),
    # The paper prints a Makeham density that does not integrate to 1; its tables use this one.
    "makeham": ("(1 - theta * expm1(-x)) * exp(-x - theta * (x + expm1(-x)))", EXPONENTIAL),
    "lfr": ("(1 + theta * x) * exp(-x - theta * x**2 / 2)", EXPONENTIAL),
    "negative-mixture": ("(1 + theta) * exp(-x) - theta * {beta!r} * exp(-{beta!r} * x)", EXPONENTIAL),
}
_FIXED_LAWS = {"weibull": "weibull_min, c: 1.5", "gamma": "gamma, a: 2"}
"""Examples for a message."""
_MOVING = ("location", "scale")
"""These move the ends and kinks of the null law, so their scores may be singular."""
NAMES = (*_DENSITIES, "contamination", "double-scale", "correlation")


def named_law(null: Null, name: str, beta: float | None = None) -> Law:
    """Any named alternative but the contamination."""
    if null.dimension > 1:
        return _normal_path(null.dimension, name)
    if name not in _DENSITIES:
        raise LabeError(f"the alternative '{name}' needs the normal family in dimension 2 or more")
    text, family = _DENSITIES[name]
    if family not in (None, null.family):
        raise LabeError(
            f"the alternative '{name}' is not defined for the {null.family.title} family, only for the exponential. "
            "Write your own as {density: FORMULA}, in x and theta, or for a power study give a fixed law, such as "
            f"{{law: {_FIXED_LAWS.get(name, _FIXED_LAWS['weibull'])}}}"
        )
    return Density(
        null.family, parse_density(text.format(beta=beta), null.family), custom=False, regular_score=name not in _MOVING
    )


def _normal_path(dimension: int, name: str) -> NormalPath:
    mean, excess = np.zeros(dimension), np.zeros((dimension, dimension))
    if name == "location":
        mean[0] = 1
    elif name == "correlation":
        excess[0, 1] = excess[1, 0] = 1
    elif name in ("scale", "double-scale"):
        moved = np.diag(np.arange(dimension) < (1 if name == "scale" else 2)).astype(float)
        return NormalPath(mean, -2 * moved, curvature=moved)  # σ = 1 − θ
    else:
        raise LabeError(
            f"the alternative '{name}' is univariate. In dimension {dimension} the valid choices are: "
            "contamination, location, scale, double-scale, correlation"
        )
    return NormalPath(mean, excess)


def contamination(null: Null, location: Array, scale: Array, correlation: float) -> Law:
    """`correlation` is that of the first two coordinates."""
    if null.dimension == 1:
        family = null.family
        lower, upper = location[0] + scale[0] * np.array([family.lower, family.upper])
        if lower < family.lower - _ROUNDED_END or upper > family.upper + _ROUNDED_END:
            raise LabeError(
                f"the contaminating law lives on [{lower:g}, {upper:g}], so it puts mass outside the support of the "
                f"{family.title} family, which is [{family.lower:g}, {family.upper:g}]"
            )
        return Contamination(family, float(location[0]), float(scale[0]))
    excess = np.diag((scale - 1) * (scale + 1))
    excess[0, 1] = excess[1, 0] = correlation * scale[0] * scale[1]
    return NormalPath(location, excess, mixture=True)


def local_law(null: Null, law: Law) -> Law:
    """The same alternative, with θ the distance from the null, and x standardised: at θ = 0 it is the standard law."""
    return localised(null, law) if isinstance(law, Density) and law.custom else law


def localised(null: Null, law: Density) -> LocalDensity:
    """`local_law` for a density. A named one is in local coordinates already."""
    if not law.custom:
        return LocalDensity(law)
    from labe.model.alternatives.null_limit import find_null_limit

    return find_null_limit(null.unscaled, law)
