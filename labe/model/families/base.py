"""A parametric family of laws: its distribution function, quantiles, scores, quadrature panels and random samples.

A subclass must define `log_density`. All else is computed from that here, unless the subclass has a closed form.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from labe.errors import ConvergenceError, LabeError
from labe.model.families.quantile_panels import LOGITS, inner_edges, law_edges
from labe.model.families.shape_grid import coordinate, shape_of
from labe.model.families.shape_rows import rows_by_shape
from labe.numerics import Array
from labe.numerics.autodiff.dual import derivative
from labe.numerics.coordinates import Axis
from labe.numerics.finite_differences import slope
from labe.numerics.floats import LOG_TINY
from labe.numerics.fourier import characteristic_function
from labe.numerics.mesh import Mesh
from labe.numerics.solvers import bisect_floats
from labe.numerics.tail_probabilities import TailTable, density_mesh

PARAMETERS = LOCATION, SCALE, SHAPE = "location", "scale", "shape"

SHAPE_STEP = 0.05
"""The usual relative distance of a neighbouring shape."""

MASS_TOLERANCE = 1e-8
"""A total mass this far from 1 is a wrong constant, or quadrature that cannot give efficiencies to 1e-6."""

_SIMULATED_MASS = 1e-4
"""Panels that are shared among the shapes of simulated samples may miss this much, which no p-value shows."""
_LOW_MODE = 1e-6
"""A mode lower than this, divided by the spread, is noise, or holds too little mass to matter."""
_REPRESENTED_LOGIT = 20.0
"""The quantiles with this logit, and their squares, must lie within the range of a float."""
_SAMPLED_LOGIT = 36.0
"""Beyond this lies a mass of 2e-16, which a power law gives well enough."""
_LIKE_SHAPES = 0.25
"""Shapes within this of each other, in their coordinate, share their panels."""
_SHAPES_AT_ONCE = 100
"""Bounds the memory of a table of tails with a row for each shape."""


@lru_cache(maxsize=32)
def member(family: "Family", shape: float | None) -> "Family":
    """`Family.at`, with what was already worked out for that shape."""
    return family.at(shape)


@lru_cache(maxsize=256)
def _tail_edges(family: "Family", shape: float) -> Array:
    """The edges of that member's `tail_mesh`, as far out as a simulated sample goes."""
    law = family.at(shape)
    try:
        edges = law.tail_mesh.edges
    except LabeError:
        return np.empty(0)
    held = np.flatnonzero(np.abs(law.logit(edges)) < _SAMPLED_LOGIT)
    return edges[max(held[0] - 1, 0) : held[-1] + 2] if len(held) else edges


@lru_cache(maxsize=64)
def _tabulated(family: "Family", shapes: tuple[float, ...]) -> TailTable:
    return family.tabulate(np.array(shapes))


def _groups(shapes: Array) -> list[Array]:
    """The indices of the finite shapes, in groups of similar shapes."""
    ordered = np.argsort(shapes)[: np.isfinite(shapes).sum()]
    return [ordered[start : start + _SHAPES_AT_ONCE] for start in range(0, len(ordered), _SHAPES_AT_ONCE)]


@dataclass(frozen=True)
class Family(ABC):
    """The standard member of a family: location 0, scale 1, and this shape if it has one.

    A method that takes a `shape` uses it in place of the member's own. It may be an array that broadcasts against x.
    """

    shape: float | None = None

    name = ""
    """As a config spells it."""
    proper_name = ""
    """As running text spells it, if that differs."""
    parameters = (LOCATION, SCALE)  # type: tuple[str, ...]
    lower = -np.inf
    upper = np.inf
    multivariate = False
    analytic = True
    """Whether `log_density` is made of ufuncs alone, so that power series pass through it."""

    @abstractmethod
    def log_density(self, x: Any, shape: Any) -> Any:
        """On the support."""

    @property
    def kinks(self) -> tuple[float, ...]:
        """The inner points where the density is not smooth."""
        return ()

    @property
    def peaks(self) -> tuple[float, ...]:
        """Points on and beside the peaks that are so narrow that panels must be cut there."""
        return ()

    @property
    def shape_axis(self) -> Axis:
        """The open interval of valid shapes, with a coordinate that maps it onto the line."""
        return Axis(0.0, np.inf)

    @property
    def stated(self) -> "Family":
        """One member that stands for the whole family, as the key of what is computed on a grid of shapes."""
        return self.at(1.0)

    @property
    def title(self) -> str:
        """Its name in running text, as in "the Weibull law"."""
        return self.proper_name or self.name

    @property
    def shape_step(self) -> float:
        """A change in the shape, of a few percent at most, that gives a member of the family in both directions."""
        assert self.shape is not None
        return SHAPE_STEP * self.shape

    def at(self, shape: float | None) -> "Family":
        return self if shape == self.shape else replace(self, shape=None if shape is None else float(shape))

    # The law

    def logpdf(self, x: Any, shape: Any = None) -> Any:
        return self.log_density(x, self.shape if shape is None else shape)

    def pdf(self, x: Any, shape: Any = None) -> Any:
        with np.errstate(all="ignore"):
            inside = (x >= self.lower) & (x <= self.upper)
            return np.where(inside, np.exp(self.logpdf(np.clip(x, self.lower, self.upper), shape)), 0.0)

    def log_tails(self, x: Any, shape: Any = None) -> tuple[Array, Array]:
        """log F and log(1 − F), each accurate however far out x lies."""
        if np.isfinite([self.lower, self.upper]).any():
            x = np.clip(x, self.lower, self.upper)
        with np.errstate(all="ignore"):
            return self.log_masses(np.asarray(x, dtype=float), self.shape if shape is None else shape)

    def log_masses(self, x: Array, shape: Any) -> tuple[Array, Array]:
        """`log_tails` on the support, by quadrature. An array of shapes broadcasts against x."""
        if np.ndim(shape) == 0 or (np.all(shape == self.shape) and x.shape == np.broadcast(x, shape).shape):
            law = member(self, shape if np.ndim(shape) == 0 else self.shape)
            below, above = law.tail_table.log_tails(x.reshape(1, -1))
            return below.reshape(x.shape), above.reshape(x.shape)
        (rows, restore), shapes = rows_by_shape(x, shape), np.ravel(shape)
        tails = np.full((2, *rows.shape), np.nan)
        for part in _groups(shapes):
            table = _tabulated(self, tuple(shapes[part].tolist()))
            tails[:, part] = table.log_tails(rows[part])
            for row in part[~(np.abs(table.total.ravel() - 1) < _SIMULATED_MASS)]:  # it needs panels of its own
                tails[:, row] = self.log_masses(rows[row], float(shapes[row]))
        return restore(tails[0]), restore(tails[1])

    def tabulate(self, shapes: Array) -> TailTable:
        """The tails at several shapes, on panels that serve the least and the greatest of them."""
        ends = np.round(coordinate(self, np.array([shapes.min(), shapes.max()])) / _LIKE_SHAPES) * _LIKE_SHAPES
        edges = [_tail_edges(self.stated, shape) for shape in set(shape_of(self, ends).tolist())]
        column = shapes[:, None]
        return TailTable(
            lambda x: self.logpdf(x, column),
            Mesh(np.concatenate([self.mesh().edges[[0, -1]], *edges])),
            self.lower,
            self.upper,
        )

    @cached_property
    def tail_mesh(self) -> Mesh:
        with np.errstate(all="ignore"):
            mesh = density_mesh(self.logpdf, self.lower, self.upper, [*self.kinks, *self.peaks])
        if mesh is None:
            raise LabeError(f"{self.describe()} has no mass that labe can find")
        return mesh

    @cached_property
    def tail_table(self) -> TailTable:
        with np.errstate(all="ignore"):
            return TailTable(self.logpdf, self.tail_mesh, self.lower, self.upper)

    def cdf(self, x: Any, shape: Any = None) -> Any:
        return np.exp(self.log_tails(x, shape)[0])

    def sf(self, x: Any, shape: Any = None) -> Any:
        return np.exp(self.log_tails(x, shape)[1])

    def logit(self, x: Array) -> Array:
        """log(F/(1 − F)): a coordinate in which every law is the logistic one."""
        below, above = self.log_tails(x)
        return below - above

    def at_logit(self, v: Any) -> Array:
        return bisect_floats(self.logit, np.asarray(v, dtype=float), self.lower, self.upper)

    def quantile(self, u: Any) -> Array:
        return self.at_logit(special.logit(u))

    def rough_quantile(self, u: Array) -> Array:
        """`quantile` to two or three digits, at a fraction of the cost."""
        mesh = self.tail_mesh
        masses = self.pdf(mesh.x) * mesh.w
        return np.interp(u, np.cumsum(masses) - masses / 2, mesh.x)

    def characteristic(self, t: Array) -> Array:
        mesh = self.mesh()
        return characteristic_function(mesh, self.pdf(mesh.x), t)

    def draw(self, generator: np.random.Generator, size: tuple[int, ...]) -> Array:
        return self.near_logit(generator.logistic(size=size))

    def near_logit(self, v: Array) -> Array:
        """`at_logit` to about five digits, and far faster."""
        return np.interp(v, *self._logit_table)

    @cached_property
    def _logit_table(self) -> tuple[Array, Array]:
        points = self.mesh().split(64).edges[1:-1]
        return np.maximum.accumulate(self.logit(points)), points

    def closed_fit(self, x: Array) -> tuple[Any, Any, Any] | None:
        """The maximum-likelihood location, scale and shape of each row, if the family has its own method for them."""
        return None

    def score(self, parameter: str, x: Array) -> Array:
        """The derivative of the log density in a parameter."""
        with np.errstate(all="ignore"):
            if parameter == SHAPE:
                return self._shape_score(x)
            return -self._log_slope(x) if parameter == LOCATION else -x * self._log_slope(x) - 1

    def _log_slope(self, x: Array) -> Array:
        """f′/f."""
        if self.analytic:
            return derivative(self.logpdf, x) + np.zeros_like(x)
        smooth_within = np.hypot(x - self.median, self.spread)
        for point in (self.lower, self.upper, *self.kinks):
            smooth_within = np.minimum(smooth_within, np.abs(x - point))
        return slope(self.logpdf, x, smooth_within)

    def _shape_score(self, x: Array) -> Array:
        if self.analytic:
            return derivative(lambda moved: self.logpdf(x, moved), self.shape) + np.zeros_like(x)
        return self._slope_in_shape(lambda moved: self.logpdf(x, moved))

    def _slope_in_shape(self, function: Callable[[float], Any]) -> Array:
        """By central differences, which stay well within `shape_step`."""
        return slope(lambda moved: function(float(moved)), np.array(self.shape), np.array(5 * self.shape_step))

    # Quantiles, panels and moments

    @cached_property
    def _quantiles(self) -> Array:
        """The quantiles at `LOGITS`, and last the three quartiles."""
        return self.at_logit([*LOGITS, -np.log(3), 0.0, np.log(3)])

    @cached_property
    def quartiles(self) -> tuple[float, float, float]:
        first, median, third = self._quantiles[-3:].tolist()
        if not 0 < third - first < np.inf:
            raise self._unresolved()
        # Rounding in F leaves the median of a symmetric law slightly off its centre.
        short = round(median, 12 - int(np.log10(third - first)))
        return first, short + 0.0 if abs(short - median) < 1e-14 * (third - first) else median, third

    @property
    def median(self) -> float:
        return self.quartiles[1]

    @property
    def spread(self) -> float:
        """The interquartile range."""
        return self.quartiles[2] - self.quartiles[0]

    @cached_property
    def edges(self) -> Array:
        """Panels that resolve the density, as far out as it does not underflow."""
        least, greatest = self._quantiles[[np.searchsorted(LOGITS, side * _REPRESENTED_LOGIT) for side in (-1, 1)]]
        if (self.lower == 0 and least < 1e-280) or max(-least, greatest) > 1e130:
            raise self._unresolved()
        return law_edges(self, self._quantiles[:-3])

    def mesh(self) -> Mesh:
        """Those of the panels that contribute to a moment of order 8 or less."""
        return self._mesh

    @cached_property
    def _mesh(self) -> Mesh:
        mesh = Mesh(inner_edges(self))
        # Where F comes from quadrature, on panels that do not resolve the density, it fails to increase in the tails.
        increases = (np.diff(np.clip(self.logit(mesh.x), LOG_TINY, -LOG_TINY)) > -1).all()
        if not (abs(self.pdf(mesh.x) @ mesh.w - 1) < MASS_TOLERANCE and increases):
            raise self._unresolved()
        return mesh

    def _unresolved(self) -> ConvergenceError:
        for point in filter(np.isfinite, (self.lower, self.upper, *self.kinks)):
            near, far = (self.pdf(point * (1 + np.array([-gap, gap]))).max() for gap in (1e-12, 1e-9))
            if point and near > 2 * far > 0:
                return ConvergenceError(
                    f"{self.describe()} has a pole at x = {point:g}, with too much mass nearer to it than "
                    "floating-point numbers resolve. Shift x so that the pole lies at 0, where they are dense enough"
                )
        return ConvergenceError(
            f"{self.describe()} is too concentrated, too widely spread or too rough to be integrated"
        )

    @cached_property
    def tail_index(self) -> float:
        """The α with f ~ |x|^(−α−1) in the heavier tail; infinite if the tails fall faster than any power."""
        indices = [np.inf]
        for side, end in ((-1, self.lower), (1, self.upper)):
            with np.errstate(all="ignore"):
                x = self.median + side * self.spread * 2.0 ** np.arange(400)
                logs = self.logpdf(x) if np.isinf(end) else np.empty(0)
            powers = -np.diff(logs[logs > LOG_TINY]) / np.log(2)
            # In a power tail the local power has settled by half way out; in a lighter one it keeps growing.
            if len(powers) > 10 and powers[-1] < 1.05 * powers[len(powers) // 2]:
                indices.append(round(float(powers[-1]) - 1, 6))
        return min(indices)

    @cached_property
    def has_valley(self) -> bool:
        """Whether the density falls to half between two modes."""
        density = self.pdf(self.mesh().x)
        lower_mode = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
        return bool(((density < lower_mode / 2) & (lower_mode > _LOW_MODE / self.spread)).any())

    def moment(self, power: int, about: float = 0.0) -> float:
        """Infinite if it does not exist."""
        if power >= self.tail_index:
            return np.inf
        mesh = self.mesh()
        with np.errstate(all="ignore"):
            terms = (mesh.x - about) ** power * (self.pdf(mesh.x) * mesh.w)
        total = float(terms.sum())
        # To 14 digits of its terms, so that a symmetric law has the mean 0, and a standard one the variance 1.
        size = np.abs(terms).sum()
        return round(total, 14 - int(np.ceil(np.log10(size)))) + 0.0 if 0 < size < np.inf else total

    @property
    def variance(self) -> float:
        return self.moment(2, self.moment(1)) if self.tail_index > 2 else np.inf

    def describe(self) -> str:
        return f"the {self.title} law" + ("" if self.shape is None else f" with shape {self.shape:.6g}")
