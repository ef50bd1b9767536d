"""Members of a univariate null family, and the one that an estimator converges to under a given law.

Each estimator is solved from its definition by Newton's method, with differences of the log density for derivatives.
The code that fits a sample is not used here, so the simulations check it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from labe.model.estimators.moment_matching import Moment
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import MEAN, MEDIAN, SymmetryNull
from labe.model.families.named import Family
from labe.numerics import Array
from labe.numerics.floats import EPSILON
from labe.numerics.mesh import Mesh

_STEP = 2.0**-17
"""Of central differences, in units of a parameter. Truncation and rounding are then both near 1e-10."""
_NEAR_KINK = 0.05
"""Within so many interquartile ranges of a kink, the step shrinks so as not to cross it."""
_SOLVED = 1e-12
"""A fit ends when a step moves the density by less than this share of its distance from the law."""
DENSITY_ROUNDING = 2 * EPSILON
"""The rounding error of a density, as a share of its mass."""
_ITERATIONS = 40
_QUANTILES = {"median": {0.5: 1.0}, "interquartile range": {0.25: -1.0, 0.75: 1.0}}
"""Summaries that are sums of quantiles: each level with its coefficient."""
_NEGLIGIBLE, _NOTABLE = 1e-14, 1e-6
"""Shares of a variance: far panels below the first are dropped, and those above the second are refined."""


class Member(NamedTuple):
    family: Family
    location: float
    scale: float
    shape: float | None

    def log_density(self, x: Array) -> Array:
        z = (x - self.location) / self.scale
        inside = (z > self.family.lower) & (z < self.family.upper)
        return np.where(inside, self.family.logpdf(z, self.shape) - np.log(self.scale), -np.inf)

    @property
    def kinks(self) -> Array:
        own = self.family.at(self.shape).kinks if self.family.kinks else ()
        return self.location + self.scale * np.array(own)

    def moved(self, parameter: str, step: float | Array) -> "Member":
        return self._replace(**{parameter: getattr(self, parameter) + step})


def standard_member(family: Family) -> Member:
    return Member(family, 0.0, 1.0, family.shape)


def parameter_unit(family: Family, parameter: str) -> float:
    """A change in the parameter that changes the law markedly. It is a power of 2, so that steps are exact."""
    size = {"location": family.spread, "scale": 1.0, "shape": abs(family.shape or 1.0)}[parameter]
    return 2.0 ** round(math.log2(size))


class Solution(NamedTuple):
    member: Member
    mesh: Mesh
    """Panels that resolve both the member and the law."""
    density: Array
    """The law's, at their nodes."""
    error: float
    """How far the last step moved the member's density, as a share of its mass."""


class Linearisation(NamedTuple):
    """At a member with the density q. A row stands for an estimated parameter, and a column for a node."""

    slopes: Array
    """∂q."""
    responses: Array
    """How far the fit moves for each unit of mass that is moved to the node."""
    steps: Array
    """Newton's step toward the fit of a law."""


Functional = Callable[[Mesh, Array], tuple[float, Array]]
"""From a density at the nodes: a summary of that law, and how much it grows per unit of mass moved to each node."""


def _quantile(mesh: Mesh, density: Array, level: float) -> tuple[float, float]:
    """The quantile by Newton's method, and the density there."""
    rows = np.array([mesh.cumulative(density), density])
    x = np.interp([level], np.maximum.accumulate(rows[0]), mesh.x)
    for _ in range(5):
        below, height = mesh.interpolate(rows, x)
        x -= (below - level) / height
    return float(x[0]), float(height[0])


def _quantile_sum(coefficients: dict[float, float], mesh: Mesh, density: Array) -> tuple[float, Array]:
    value, growth = 0.0, np.zeros_like(mesh.x)
    for level, coefficient in coefficients.items():
        quantile, height = _quantile(mesh, density, level)
        value += coefficient * quantile
        growth -= coefficient * (mesh.x <= quantile) / height
    return value, growth


def _moment(moment: Moment, mesh: Mesh, density: Array) -> tuple[float, Array]:
    masses, degree = mesh.w * density, moment.degree
    if not moment.central:
        return masses @ mesh.x**degree, mesh.x**degree
    centred = mesh.x - masses @ mesh.x
    through_mean = degree * (masses @ centred ** (degree - 1)) * centred
    return masses @ centred**degree, centred**degree - through_mean


def _trimmed_mean(trim: float, mesh: Mesh, density: Array) -> tuple[float, Array]:
    """∫ x g(x) dx between the quantiles at `trim` and 1 − `trim`, divided by the mass there."""
    ends = np.array([_quantile(mesh, density, level)[0] for level in (trim, 1 - trim)])
    below, through = mesh.interpolate(mesh.cumulative(mesh.x * density), ends)
    return (through - below) / (1 - 2 * trim), np.clip(mesh.x, *ends) / (1 - 2 * trim)


def _functionals(null: Null) -> list[Functional]:
    """The summaries that the estimator matches; none for maximum likelihood."""
    if isinstance(null, SymmetryNull) and null.trim is not None:
        special = {MEAN: partial(_moment, Moment(1)), MEDIAN: partial(_quantile_sum, _QUANTILES["median"])}
        return [special.get(null.trim, partial(_trimmed_mean, null.trim))]
    return [
        partial(_moment, each) if isinstance(each, Moment) else partial(_quantile_sum, _QUANTILES[each.name])
        for each in null.estimator.summaries
    ]


def _slope_beside_kink(member: Member, x: Array, step: float) -> Array:
    """∂ log q in the shape, which may move a kink across x: from the three steps with the least second difference."""
    logs = np.array([member.moved("shape", k * step).log_density(x) for k in range(-2, 3)])
    curvatures = np.diff(logs, 2, axis=0)
    slopes = ((logs[2:] - logs[:-2]) / 2 + np.array([[1], [0], [-1]]) * curvatures) / step
    return np.take_along_axis(slopes, np.abs(curvatures).argmin(axis=0)[None], axis=0)[0]


class Equations:
    """The equations that define an estimator's limit: the law and the member agree in some functionals."""

    def __init__(self, null: Null, likelihood: bool = False, step: float = _STEP) -> None:
        """With `likelihood`, those of the member that is nearest in Kullback–Leibler distance."""
        self.family, self.parameters = null.family, null.estimator.parameters
        self._summaries = [] if likelihood else _functionals(null)
        self._steps = {name: step * parameter_unit(self.family, name) for name in self.parameters}

    def _log_slopes(self, member: Member, x: Array) -> Array:
        """∂ log q in each estimated parameter, as rows."""
        rows = np.zeros((len(self.parameters), len(x)))
        kinks = member.kinks
        to_kink = np.abs(x[:, None] - kinks).min(axis=1, initial=np.inf)
        shrunk = np.minimum(to_kink / (_NEAR_KINK * self.family.spread), 1.0) if len(kinks) else 1.0
        for row, name in zip(rows, self.parameters):
            if name == "shape" and len(kinks):
                row[:] = _slope_beside_kink(member, x, self._steps[name])
                continue
            step = self._steps[name] * shrunk
            row[:] = (member.moved(name, step).log_density(x) - member.moved(name, -step).log_density(x)) / (2 * step)
        return np.where(np.isfinite(rows), rows, 0.0)

    def _summarise(self, mesh: Mesh, density: Array) -> tuple[Array, Array]:
        values, growths = zip(*(summary(mesh, density) for summary in self._summaries))
        return np.array(values), np.array(growths)

    def linearise(self, member: Member, mesh: Mesh, density: Array) -> Linearisation:
        q, log_slopes = np.exp(member.log_density(mesh.x)), self._log_slopes(member, mesh.x)
        if self._summaries:
            values, growths = self._summarise(mesh, q)
            gaps = self._summarise(mesh, density)[0] - values
        else:  # ∂ KL(g, q) = −∫ (g − q) ∂ log q
            growths, gaps = log_slopes, log_slopes @ (mesh.w * (density - q))
        slopes = q * log_slopes
        inverse = np.linalg.inv(growths @ (mesh.w * slopes).T)
        centred = growths - (growths @ (mesh.w * q))[:, None]
        return Linearisation(slopes, inverse @ centred, inverse @ gaps)

    def solve(self, law: Callable[[Array], Array], start: Mesh) -> Solution:
        """For a law near the standard member, given by its density and panels that resolve it."""
        member, mesh, density = standard_member(self.family), start, law(start.x)
        distance = np.abs(density - self.family.pdf(mesh.x)) @ mesh.w
        change = np.inf
        for _ in range(_ITERATIONS):
            linear = self.linearise(member, mesh, density)
            before, change = change, float(np.abs(linear.steps @ linear.slopes) @ mesh.w)
            for name, step in zip(self.parameters, linear.steps):
                member = member.moved(name, step)
            if self.family.kinks:  # they move with the member
                moved = np.append(member.location + member.scale * self.family.mesh().edges, member.kinks)
                mesh = Mesh(np.append(start.edges, np.clip(moved, start.edges[0], start.edges[-1])))
                density = law(mesh.x)
            if not _SOLVED * distance + DENSITY_ROUNDING < change < before:
                break
        return Solution(member, mesh, density, change)


class Perturbations:
    """Small changes of the null law, one for each node of a mesh, less the part that the estimator absorbs.

    The change at a node is the polynomial that is 0 at the panel's other nodes. These are orthonormal, in the sense
    that a sum with the coefficients c has 2 KL = Σc². So if the columns of B are their effects on a test's
    process, λ₁ = sup b/2KL is the largest eigenvalue of B Bᵀ.
    """

    def __init__(self, null: Null, fineness: int, mesh: Mesh | None = None) -> None:
        """Without a mesh, the null's is used, less the panels that do not matter to a bounded function."""
        self._equations, self._standard = Equations(null, step=2 * _STEP / fineness), standard_member(null.family)
        self._tabulate(mesh or null.mesh())
        if mesh:
            return
        variances = self.mesh.by_panel(self.masses * np.vstack([np.ones_like(self.masses), self.responses**2])).sum(-1)
        shares = (variances / variances.sum(axis=1)[:, None]).max(axis=0)
        first, *_, last = np.repeat(np.flatnonzero(shares > _NEGLIGIBLE), 2)
        cuts = self.mesh.centre[shares > _NOTABLE] if fineness > 1 else []
        self._tabulate(Mesh([*self.mesh.edges[first : last + 2], *cuts]))

    def _tabulate(self, mesh: Mesh) -> None:
        self.mesh, self.density = mesh, np.exp(self._standard.log_density(mesh.x))
        self.masses = mesh.w * self.density
        linear = self._equations.linearise(self._standard, mesh, self.density)
        self.slopes, self.responses = linear.slopes, linear.responses

    def effects(self, functionals: Array) -> Array:
        """B, for linear functionals of the standardised law. A row holds one's value for a unit mass at each node."""
        at_null = functionals @ self.masses
        drifts = functionals @ (self.mesh.w * self.slopes).T
        return (functionals - at_null[..., None] - drifts @ self.responses) * np.sqrt(self.masses)

    def excess(self, coefficients: Array) -> Array:
        """The standardised law's density less the null's, for sums of the changes with coefficients (…, node)."""
        moved = coefficients * np.sqrt(self.masses)
        absorbed = moved.sum(axis=-1, keepdims=True) * self.density + (moved @ self.responses.T) @ self.slopes
        return moved / self.mesh.w - absorbed
