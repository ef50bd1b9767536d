"""Alternatives: families of laws g_θ that equal the null law at θ = 0."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.mesh import Mesh, resolve
from labe.problem.estimators import Null
from labe.problem.families import EXPONENTIAL, Family
from labe.problem.fixed import FixedLaw
from labe.problem.formula import Formula, call_on_arrays, parse_formula


@dataclass(frozen=True)
class Density:
    """A univariate alternative given by its density in x and θ."""

    family: Family
    function: Formula | Callable[..., Any]
    custom: bool = True
    null_at: float = 0.0
    mixture = False

    def symbolic(self, x: Array, theta: Any) -> Any:
        """The density, for a θ that may be a jet."""
        if isinstance(self.function, Formula):
            family = self.family
            return self.function.evaluate({"x": x, "theta": theta, "f": family.pdf, "F": family.cdf, "S": family.sf})
        return self.function(x, theta)

    def density(self, x: Array, theta: float) -> Array:
        values = call_on_arrays(self.symbolic, x, theta)
        # ∞ · 0 far out in the tails comes from overflow, where no mass is left.
        return np.where(~np.isfinite(values) & (self.family.pdf(x) < 1e-13), 0.0, values)

    def edges(self) -> Array:
        return self.family.edges


@dataclass(frozen=True)
class Contamination:
    """(1 − θ) f + θ g, where g is the univariate null law moved and rescaled."""

    family: Family
    location: float
    scale: float
    mixture = True
    null_at = 0.0

    def log_contaminant(self, x: Array) -> Array:
        z = (x - self.location) / self.scale
        return np.where(z >= self.family.lower, self.family.logpdf(z) - np.log(self.scale), -np.inf)

    def density(self, x: Array, theta: float) -> Array:
        return (1 - theta) * self.family.pdf(x) + theta * np.exp(self.log_contaminant(x))

    def edges(self) -> Array:
        if 0.5 <= self.scale <= 1 and abs(self.location) <= 2 and self.family.lower < 0:
            return self.family.edges
        return np.append(
            self.family.edges, self.location + self.scale * self.family.edges[np.abs(self.family.edges) % 1 == 0]
        )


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


Law = Density | Contamination | NormalPath | FixedLaw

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
NAMES = (*_DENSITIES, "contamination", "double-scale", "correlation")


def parse_density(text: str) -> Formula:
    return parse_formula(text, ("x", "theta"), ("f", "F", "S"))


def named_law(null: Null, name: str, beta: float | None = None) -> Law:
    """Any named alternative but the contamination."""
    if null.dimension > 1:
        return _normal_path(null.dimension, name)
    if name not in _DENSITIES:
        raise LabeError(f"the alternative '{name}' needs the normal family in dimension 2 or more")
    text, family = _DENSITIES[name]
    if family not in (None, null.family):
        raise LabeError(f"the alternative '{name}' is not defined for the {null.family.name} family")
    if name == "location" and null.family.lower == 0:
        raise LabeError("the alternative 'location' moves the end of the support, so it has no score and no efficiency")
    return Density(null.family, parse_density(text.format(beta=beta)), custom=False)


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
        if location[0] < null.family.lower:
            raise LabeError(f"a negative location puts mass outside the support of the {null.family.name} family")
        return Contamination(null.family, float(location[0]), float(scale[0]))
    excess = np.diag((scale - 1) * (scale + 1))
    excess[0, 1] = excess[1, 0] = correlation * scale[0] * scale[1]
    return NormalPath(location, excess, mixture=True)


def local_law(null: Null, law: Law) -> Law:
    """The same alternative, with θ the distance from the null, and x standardised: at θ = 0 it is the standard law."""
    return law


def tabulate_density(
    law: Density | Contamination | FixedLaw, theta: float, negative_mass: float = 0.0
) -> tuple[Mesh, Array]:
    """g_θ on panels that resolve it. Refuses a g_θ that is no density; `negative_mass` is how much is overlooked."""

    def values(x: Array) -> Array:
        density = law.density(x, theta)
        if not (sane := np.abs(density) < 1e200).all():
            raise LabeError(f"at theta = {theta:g} it is no density: it is not finite at x = {x[~sane][0]:.3g}")
        return density

    far = 2.0 ** np.arange(6, 60)
    edges = np.concatenate([law.edges(), far, -far])
    mesh, error = resolve(values, Mesh(edges[edges >= law.family.lower]))
    density = values(mesh.x)
    negative = density < -1e-13 * law.family.pdf(mesh.x)
    if -(density * mesh.w)[negative].sum() > negative_mass:
        raise LabeError(f"at theta = {theta:g} it is no density: it is negative at x = {mesh.x[density.argmin()]:.3g}")
    total = density @ mesh.w
    if not abs(total - 1) <= 1e-8 + min(10 * error, 1e-3):
        raise LabeError(f"at theta = {theta:g} it is no density: it integrates to {total:.9g}, not 1")
    return mesh, np.maximum(density, 0)
