"""Weight functions w(t) of the tests built on the characteristic function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.formula.functions import call_on_arrays
from labe.formula.parser import Formula
from labe.numerics import Array
from labe.numerics.interpolation import Interpolant
from labe.numerics.mesh import Mesh, power_tail, resolve

_POWER_LAW_BELOW, _POWER_LAW_ABOVE = 2.0**-20, 2.0**30
"""Outside these, any weight is taken for a power of t, times whatever oscillation it has."""
_NEGLIGIBLE_TERM = 1e-18
_NEAR, _FAR, _FADED = 1e-7, 20.0, 1e-9
"""A formula's 0/0 below `_NEAR`, and its ∞/∞ beyond `_FAR` once it has fallen to `_FADED` of its peak, are rounding."""
_SMALLEST, _LARGEST = -1e-300, 1e300
"""Values of a weight that count as not negative, and as finite."""
_ROUGH_PANELS, _EXTRA_PANELS = 12, 1500
"""Panels added for a weight of the user's own: more than a smooth one needs, and the most."""


class Weight(ABC):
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
            octaves = np.append(t * 2.0 ** np.arange(math.log2(_POWER_LAW_ABOVE / t)), _POWER_LAW_ABOVE)
            mesh, _ = resolve(lambda s: self(s, gamma), Mesh(octaves))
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
        return LabeError(f"{self.describe(gamma)} is 0 everywhere, or but for a spike too narrow to find")


class RadialWeight(Weight):
    """A mixture of Gaussian weights, which is what opens any dimension to closed forms."""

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
        kept = heights > _NEGLIGIBLE_TERM * heights.max()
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
        squared = np.minimum(distances * distances, _LARGEST)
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
    _rough_edges: dict[float, Array] = field(default_factory=dict, init=False, compare=False, repr=False)
    """By γ, the edges that a jump or a kink took many halvings to find."""

    def __call__(self, t: Array, gamma: float, dimension: int = 1) -> Array:
        both = np.concatenate([t, -t])
        values = self._as_given(both, gamma)
        if not (values.min(initial=0) >= _SMALLEST and values.max(initial=0) < _LARGEST):
            values = self._mended(both, values, gamma)
        return (values[: len(t)] + values[len(t) :]) / 2

    def _as_given(self, t: Array, gamma: float) -> Array:
        if isinstance(self.function, Formula):
            return np.broadcast_to(self.function.evaluate({"t": t, "gamma": gamma}), t.shape)
        return call_on_arrays(self.function, t, *([gamma] if self.has_gamma else []))

    def _mended(self, t: Array, values: Array, gamma: float) -> Array:
        """With 0 for a NaN that comes from rounding, where the weight no longer counts. Any other fault is refused."""
        sizes, known = np.abs(t), self._as_given(2.0 ** np.arange(-20, 40, 1 / 16), gamma)
        known = known[np.isfinite(known)]
        faded = not len(known) or known[-1] <= _FADED * known.max()
        values = np.where(np.isnan(values) & ((sizes < _NEAR) | ((sizes > _FAR) & faded)), 0.0, values)
        bad = np.flatnonzero(~((values >= _SMALLEST) & (values < _LARGEST)))
        if len(bad):
            at = bad[np.abs(np.log(sizes[bad])).argmin()]
            fault = "is negative" if values[at] < 0 else "diverges" if values[at] > 0 else "is not a number"
            hint = "; for |t| write abs(t)" if t[at] < 0 else ""
            raise LabeError(f"{self.describe(gamma)} {fault} at t = {t[at]:.3g}{hint}")
        return values

    def masses(self, mesh: Mesh, gamma: float) -> tuple[Array, float]:
        """The weight may have kinks and jumps, so it is integrated on panels of its own."""

        def as_felt(t: Array) -> Array:
            """Times the rough size of what it is integrated against."""
            return self(t, gamma) * t * t / (1 + t * t) ** 2

        known = np.clip(self._rough_edges.get(gamma, []), mesh.edges[0], mesh.edges[-1])
        start = Mesh(np.append(mesh.edges, known)) if len(known) else mesh
        fine, error = resolve(as_felt, start, max_panels=len(mesh.half) + _EXTRA_PANELS)
        if _ROUGH_PANELS < len(fine.half) - len(start.half) < _EXTRA_PANELS / 4:
            self._rough_edges[gamma] = np.setdiff1d(fine.edges, mesh.edges)
        masses = fine.w * self(fine.x, gamma)
        if not masses.any():
            raise self.nowhere(gamma)
        return (masses if fine is mesh else _gathered(mesh, fine, masses)), error


def _gathered(mesh: Mesh, fine: Mesh, masses: Array) -> Array:
    """Masses at the nodes of `fine`, moved to those of `mesh`. Most panels are the same in both."""
    panel = np.searchsorted(mesh.edges, fine.centre) - 1
    same, by_panel = fine.half == mesh.half[panel], fine.by_panel(masses)
    gathered = mesh.gather(fine.by_panel(fine.x)[~same].ravel(), by_panel[~same].ravel())
    mesh.by_panel(gathered)[panel[same]] += by_panel[same]
    return gathered


GAUSSIAN, ENERGY = Gaussian(), Energy()
WEIGHTS: dict[str, RadialWeight] = {weight.name: weight for weight in (GAUSSIAN, Laplace(), ENERGY)}
