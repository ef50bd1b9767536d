"""Weight functions w(t) of the tests built on the characteristic function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.formula.functions import call_on_arrays
from labe.formula.parser import Formula
from labe.model.weight_features import OCTAVES, WeightPanels, formula_features, scanned_features, weight_panels
from labe.numerics import Array
from labe.numerics.floats import HUGE, NEGLIGIBLE, TINY
from labe.numerics.interpolation import Interpolant
from labe.numerics.mesh import Mesh, power_tail, resolve

_POWER_LAW_BELOW, _POWER_LAW_ABOVE = 2.0**-20, 2.0**30
"""Outside these, any weight is taken for a power of t, times whatever oscillation it has."""
_NEAR, _FAR, _DECAYED = 1e-7, 20.0, 1e-9
"""A NaN counts as 0 below `_NEAR`, where it is a 0/0, and beyond `_FAR`, where it is an ∞/∞ if the weight has fallen
to `_DECAYED` of its peak."""
_EXTRA_PANELS = 1500
"""The most panels that are added to a mesh in order to resolve a weight of the user's own."""


class Weight(ABC):
    """An even weight function w(t) ≥ 0, which may have a tuning parameter γ."""

    name: str
    has_gamma = True
    gamma_range = limits.GAMMA_RANGE
    search_range = (0.03, 100.0)

    @abstractmethod
    def __call__(self, t: Array, gamma: float, dimension: int = 1) -> Array:
        """w at the distances t > 0 from the origin."""

    def span(self, gamma: float) -> tuple[float, float]:
        """The range of t that needs quadrature; outside it a power law is accurate."""
        return _POWER_LAW_BELOW, _POWER_LAW_ABOVE

    def panels(self, gamma: float) -> WeightPanels:
        """Panels from which a quadrature in t must start, so as to miss no feature of w."""
        return WeightPanels(Mesh(OCTAVES), 0.0)

    def masses(self, mesh: Mesh, gamma: float) -> tuple[Array, float]:
        """Quadrature weights for ∫ · w dt at the mesh's nodes, and their relative error."""
        return mesh.w * self(mesh.x, gamma), 0.0

    def mass_below(self, t: float, power: float, gamma: float) -> float:
        """∫ s^power w(s) ds over 0 < s < t."""
        mass = power_tail(lambda s: s**power * self(s, gamma), t, toward_zero=True)
        if not np.isfinite(mass):
            raise LabeError(
                f"{self.describe(gamma)} grows too fast at t = 0: the integral of t^{power:g} w(t) diverges"
            )
        return mass

    def far_mass(self, gamma: float, t: float = _POWER_LAW_ABOVE) -> float:
        """∫ w(s) ds over s > t, where w follows a power law. Refuses a weight for which that diverges."""
        mass = power_tail(lambda s: self(s, gamma), t, toward_zero=False)
        if not np.isfinite(mass):
            raise LabeError(f"the integral of {self.describe(gamma)} diverges as |t| grows, or converges too slowly")
        return mass

    def mass_above(self, t: float, gamma: float) -> float:
        """∫ w(s) ds over s > t."""
        mass = self.far_mass(gamma, max(t, _POWER_LAW_ABOVE))
        if t < _POWER_LAW_ABOVE:
            edges = np.clip(np.append(self.panels(gamma).mesh.edges, t), t, _POWER_LAW_ABOVE)
            mesh, _ = resolve(lambda s: self(s, gamma), Mesh(edges))
            mass += float(self(mesh.x, gamma) @ mesh.w)
        return mass

    def accepts(self, gamma: float) -> bool:
        return self.gamma_range[0] <= gamma <= self.gamma_range[1]

    def check(self, gamma: float) -> None:
        if not self.accepts(gamma):
            low, high = self.gamma_range
            raise LabeError(
                f"gamma = {gamma:.10g} is out of range for the weight '{self.name}': "
                f"it must lie from {low:g} to {high:.7g}"
            )

    def describe(self, gamma: float) -> str:
        return f"the weight '{self.name}'" + (f" at gamma = {gamma:g}" if self.has_gamma else "")

    def nowhere(self, gamma: float) -> LabeError:
        return LabeError(f"{self.describe(gamma)} is 0 everywhere, except perhaps on an interval too narrow to find")


class RadialWeight(Weight):
    """A scale mixture of Gaussian weights. That gives the normal law closed forms in any dimension."""

    @abstractmethod
    def kernel(self, squared: Array, gamma: float, dimension: int) -> Array:
        """W(x) = ∫ cos(t·x) w(t) dt at |x|² = `squared`, up to an additive constant."""

    @abstractmethod
    def line_kernel(self, distances: Array, gamma: float) -> Array:
        """W(d) − W(0) in one dimension, without cancellation."""

    @abstractmethod
    def mixture(self, gamma: float, dimension: int, level: int = 1) -> tuple[Array, Array]:
        """Nodes a and log masses m with W(x) = Σ m exp(−|x|²/4a), that is w(t) = Σ m (a/π)^(p/2) exp(−a|t|²)."""

    def grid_step(self, gamma: float) -> float | None:
        """A spacing on which ten points interpolate W to ten digits; None if W is not smooth."""
        return None

    def normal_potential(self, squared: Array, gamma: float, dimension: int, variance: float = 1.0) -> Array:
        """E W(x − Y) for Y ~ N(0, variance · I), at |x|² = `squared`."""
        a, log_masses = self.mixture(gamma, dimension)
        heights = np.exp(log_masses - dimension / 2 * np.log1p(variance / (2 * a)))
        kept = heights > NEGLIGIBLE * heights.max()
        terms = (height * np.exp(-squared / (4 * node + 2 * variance)) for node, height in zip(a[kept], heights[kept]))
        return sum(terms, np.zeros_like(squared))


def _log_grid(low: float, high: float, dimension: int, level: int) -> tuple[Array, float]:
    step = 0.45 / math.sqrt(dimension / 2 + 2) / level
    return step * np.arange(math.floor(low / step), math.ceil(high / step)), step


@dataclass(frozen=True)
class Gaussian(RadialWeight):
    """exp(−γ|t|²)."""

    name = "gaussian"

    def __call__(self, t: Array, gamma: float, dimension: int = 1) -> Array:
        return np.exp(-gamma * t * t)

    def span(self, gamma: float) -> tuple[float, float]:
        return 2.0**-9 / math.sqrt(1 + gamma), 7 / math.sqrt(gamma)

    def kernel(self, squared: Array, gamma: float, dimension: int) -> Array:
        return np.exp(squared * (-0.25 / gamma) + dimension / 2 * math.log(math.pi / gamma))

    def line_kernel(self, distances: Array, gamma: float) -> Array:
        return math.sqrt(math.pi / gamma) * np.expm1(distances * distances * (-0.25 / gamma))

    def mixture(self, gamma: float, dimension: int, level: int = 1) -> tuple[Array, Array]:
        return np.array([gamma]), np.array([dimension / 2 * math.log(math.pi / gamma)])

    def grid_step(self, gamma: float) -> float:
        return math.sqrt(gamma) / 8


@dataclass(frozen=True)
class Laplace(RadialWeight):
    """exp(−γ|t|)."""

    name = "laplace"

    def __call__(self, t: Array, gamma: float, dimension: int = 1) -> Array:
        return np.exp(-gamma * t)

    def span(self, gamma: float) -> tuple[float, float]:
        return 2.0**-9 / (1 + gamma), 50 / gamma

    def kernel(self, squared: Array, gamma: float, dimension: int) -> Array:
        half = (dimension + 1) / 2
        constant = math.log(gamma * 2.0**dimension) + (half - 1) * math.log(math.pi) + math.lgamma(half)
        return np.exp(constant - half * np.log(gamma**2 + squared))

    def line_kernel(self, distances: Array, gamma: float) -> Array:
        squared = np.minimum(distances * distances, HUGE)
        return -2 / gamma * (squared / (gamma**2 + squared))

    def mixture(self, gamma: float, dimension: int, level: int = 1) -> tuple[Array, Array]:
        centre = math.log(gamma**2 / 4)
        log_a, step = _log_grid(centre - 9, max(centre, 0) + 30, dimension, level)
        constant = math.log(step * gamma / 2) + (dimension - 1) / 2 * math.log(math.pi)
        return np.exp(log_a), constant - (dimension + 1) / 2 * log_a - np.exp(centre - log_a)

    def grid_step(self, gamma: float) -> float:
        return gamma / 20


@dataclass(frozen=True)
class Energy(RadialWeight):
    """|t|^(−p−γ), with the constant that makes the statistic the energy distance."""

    name = "energy"
    gamma_range = (limits.GAMMA_RANGE[0], 2 - limits.GAMMA_RANGE[0])
    search_range = (0.01, 1.99)

    def __call__(self, t: Array, gamma: float, dimension: int = 1) -> Array:
        constant = self._mixing(gamma) * math.gamma((dimension + gamma) / 2) / math.pi ** (dimension / 2)
        return constant * t ** (-dimension - gamma)

    @staticmethod
    def _mixing(gamma: float) -> float:
        return gamma * 2 ** (gamma - 1) / math.gamma(1 - gamma / 2)

    def kernel(self, squared: Array, gamma: float, dimension: int) -> Array:
        return -(squared ** (gamma / 2))

    def line_kernel(self, distances: Array, gamma: float) -> Array:
        return -(distances**gamma)

    def mixture(self, gamma: float, dimension: int, level: int = 1) -> tuple[Array, Array]:
        log_a, step = _log_grid(-70, 45, dimension, level)
        log_masses = math.log(step * self._mixing(gamma)) + gamma / 2 * log_a
        # The end nodes stand for all beyond them: integrands are constant as a → 0 and fall like 1/a as a → ∞.
        log_masses[[0, -1]] -= np.log(-np.expm1([-step * gamma / 2, -step * (1 - gamma / 2)]))
        return np.exp(log_a), log_masses

    def normal_potential(self, squared: Array, gamma: float, dimension: int, variance: float = 1.0) -> Array:
        """−E|x − Y|^γ. It is homogeneous, so it depends only on E|x − Y|² and on the share of that which |x|² has."""
        a, log_masses = self.mixture(gamma, dimension, level=2)

        def at_unit_size(share: Array) -> Array:
            # −|d|^γ = Σ m (exp(−|d|²/4a) − 1), and each Gaussian has a closed-form mean.
            spread = ((1 - share) / dimension)[:, None]
            exponents = -dimension / 2 * np.log1p(spread / (2 * a)) - share[:, None] / (4 * a + 2 * spread)
            return np.expm1(exponents) @ np.exp(log_masses)

        size = squared + dimension * variance
        return size ** (gamma / 2) * Interpolant(at_unit_size, np.linspace(0, 1, 5), 0.0)(squared / size)


@dataclass(frozen=True)
class CustomWeight(Weight):
    """A formula or a Python function, in one dimension. Only its even part matters to a statistic."""

    function: Formula | Callable[..., Any]
    name: str
    has_gamma: bool
    _panels: dict[float | None, WeightPanels] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __call__(self, t: Array, gamma: float, dimension: int = 1) -> Array:
        both = np.concatenate([t, -t])
        values = self._as_given(both, gamma)
        if not (values.min(initial=0) >= -TINY and values.max(initial=0) < HUGE):
            values = self._checked(both, values, gamma)
        return (values[: len(t)] + values[len(t) :]) / 2

    def _as_given(self, t: Array, gamma: float) -> Array:
        if isinstance(self.function, Formula):
            return np.broadcast_to(self.function.evaluate({"t": t, "gamma": gamma}), t.shape)
        return call_on_arrays(self.function, t, *([gamma] if self.has_gamma else []))

    def _checked(self, t: Array, values: Array, gamma: float) -> Array:
        """The values, with 0 for a NaN that comes from rounding where w is negligible. Other faults are refused."""
        sizes, known = np.abs(t), self._as_given(2.0 ** np.arange(-20, 40, 1 / 16), gamma)
        known = known[np.isfinite(known)]
        decayed = not len(known) or known[-1] <= _DECAYED * known.max()
        values = np.where(np.isnan(values) & ((sizes < _NEAR) | ((sizes > _FAR) & decayed)), 0.0, values)
        bad = np.flatnonzero(~((values >= -TINY) & (values < HUGE)))
        if len(bad):
            at = bad[np.abs(np.log(sizes[bad])).argmin()]
            fault = "is negative" if values[at] < 0 else "diverges" if values[at] > 0 else "is not a number"
            hint = "; for |t| write abs(t)" if t[at] < 0 else ""
            raise LabeError(f"{self.describe(gamma)} {fault} at t = {t[at]:.3g}{hint}")
        return values

    def panels(self, gamma: float) -> WeightPanels:
        key = gamma if self.has_gamma else None
        if key not in self._panels:
            with np.errstate(all="ignore"):
                features = scanned_features(lambda t: self._as_given(t, gamma) + self._as_given(-t, gamma))
                if isinstance(self.function, Formula):
                    features = np.append(features, formula_features(self.function.tree, gamma))
                # A search for peaks ends on a pole or a removable singularity, which the nodes never meet.
                defined = np.isfinite(self._as_given(features, gamma) + self._as_given(-features, gamma))
                self._panels[key] = weight_panels(partial(self, gamma=gamma), features[defined])
        return self._panels[key]

    def masses(self, mesh: Mesh, gamma: float) -> tuple[Array, float]:
        """By product integration: w is integrated against the mesh's polynomials on finer panels of its own."""

        def integrand(t: Array) -> Array:
            """w times the rough size of a squared image."""
            return self(t, gamma) * t * t / (1 + t * t) ** 2

        own = self.panels(gamma)
        needed = np.clip(own.narrow_edges, mesh.edges[0], mesh.edges[-1])
        start = Mesh(np.append(mesh.edges, needed)) if len(needed) else mesh
        fine, error = resolve(integrand, start, max_panels=len(start.half) + _EXTRA_PANELS)
        values = self(fine.x, gamma)
        if not values.any():
            raise self.nowhere(gamma)
        error += own.missed_share(integrand, fine, values * fine.x**2 / (1 + fine.x**2) ** 2)
        return (fine.w * values if fine is mesh else _gathered(mesh, fine, fine.w * values)), error


def _gathered(mesh: Mesh, fine: Mesh, masses: Array) -> Array:
    """Masses at the nodes of `fine`, moved to those of `mesh`. Most panels are the same in both."""
    panel = np.searchsorted(mesh.edges, fine.centre) - 1
    same, by_panel = fine.half == mesh.half[panel], fine.by_panel(masses)
    gathered = mesh.gather(fine.by_panel(fine.x)[~same].ravel(), by_panel[~same].ravel())
    mesh.by_panel(gathered)[panel[same]] += by_panel[same]
    return gathered


GAUSSIAN, ENERGY = Gaussian(), Energy()
WEIGHTS: dict[str, RadialWeight] = {weight.name: weight for weight in (GAUSSIAN, Laplace(), ENERGY)}
