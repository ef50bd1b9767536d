"""The routes of a discrepancy: its formula under actual laws and on samples. No influence function enters."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from labe.formula.algebra import magnitude
from labe.formula.breakpoints import (
    Equations,
    after_integrating,
    breakpoint_equations,
)
from labe.formula.kernel import Kernel
from labe.formula.locating import zeros
from labe.gof.discrepancy.definition import INTEGRAL, SQUARE, SUPREMUM, Discrepancy, law_names, needs_shape
from labe.gof.discrepancy.reference.expectations import Expectations
from labe.gof.discrepancy.statistic.norms import discrepancy_on_grid
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.adaptive import Panels, Rule, cut_panels, gauss_rule, joined, subdivide
from labe.numerics.coordinates import Axis
from labe.reference.interface import FittedLaw, Process, Reference
from labe.reference.process import process_routes

_ROUNDING = 2e-15
"""A change of D below this share of its terms is taken as none, lest a singular weight magnify it."""
_NO_WEIGHT = 1e-100
"""D is not computed where the weight is smaller. It may grow as fast as the weight falls, hence the margin."""
_FAINT = 0.01
"""A law that moves D less than this share of what another does, for its distance, need not be resolved."""
_MOST_BREAKS = 8
_BREAK_LOGIT = 10
_NODES = 100
"""Of the rule for samples, on each piece of the range."""
_PILOT = 40, 60
"""How many null samples, of what size, show where on the range of t the process lives."""


def _ends_and_kinks(null: Null) -> list[float]:
    family = null.family
    return [point for point in (family.lower, family.upper, *family.kinks) if np.isfinite(point)]


def _x_breakpoints(null: Null, discrepancy: Discrepancy) -> Equations:
    """Those of the kernels in x and t, once y is integrated out, with either observation as x."""
    kernels = [each.expression for kernel in discrepancy.kernels for each in (kernel, kernel.exchanged("x", "y"))]
    return after_integrating(breakpoint_equations(kernels), "y", _ends_and_kinks(null))


def _breaks(null: Null, discrepancy: Discrepancy, gammas: Array, peaks: Sequence[float]) -> list[float]:
    """The x at which the kernels have a jump or kink: whatever t is, at the ends of its range, or at these peaks."""
    family = null.family
    t = np.array([*(end for end in discrepancy.ends or () if np.isfinite(end)), *peaks, np.nan])
    names = law_names(family, np.repeat(gammas, len(t))) | {"t": np.tile(t, len(gammas))}
    axis = Axis(family.lower, family.upper, family.median, family.spread)
    edges = axis.coordinate(family.near_logit(np.linspace(-_BREAK_LOGIT, _BREAK_LOGIT, 11)))
    with np.errstate(all="ignore"):
        v = zeros(_x_breakpoints(null, discrepancy), "x", names, len(names["t"]), axis, edges).ravel()
    x = axis.place(np.array([*dict.fromkeys(v[(v > edges[0]) & (v < edges[-1])].round(12))]))[0]
    return x[np.abs(x - family.median) > 1e-9 * family.spread][:_MOST_BREAKS].tolist()


class _Process:
    """The process for γs that share one D."""

    def __init__(self, null: Null, discrepancy: Discrepancy, gammas: Array, breaks: list[float]) -> None:
        self.null, self.discrepancy, self.gammas, self.breaks = null, discrepancy, gammas, breaks
        self.range, self.norm = discrepancy.range(null.family), discrepancy.norm

    def _factors(self, v: Array) -> Array:
        """For each γ: w for a supremum, and otherwise w dt/dv."""
        t, slope = self.range.place(v)
        weights = [self.discrepancy.weight_at(t, law_names(self.null.family, gamma)) for gamma in self.gammas]
        return np.nan_to_num(weights, posinf=0) * (1 if self.norm == SUPREMUM else slope)

    def _vector(self, d: Array, masses: Array) -> Array:
        """v (γ, item, node) from D (formula, item, t) and what multiplies it (γ, t)."""
        if self.norm == INTEGRAL:
            return (masses @ d[0].T)[..., None]
        factors = np.sqrt(masses) if self.norm == SQUARE else masses
        return np.concatenate([row * factors[:, None] for row in d], axis=-1)

    def _changes(self, laws: Sequence[FittedLaw], fineness: int) -> tuple[Expectations, Callable[[Array], Array]]:
        """D (formula, law, t) under each law, less its value under the null by the same quadrature."""
        family, gamma = self.null.family, self.gammas[0]
        laws = [*laws, FittedLaw(family.pdf, laws[0].edges, family.shape)]
        common = Expectations(self.null, laws, fineness, self.breaks)
        shapes = np.array([law.shape for law in laws])[:, None] if self.null.needs_bootstrap else None

        def means(kernel: Kernel, t: Array) -> Array:
            if shapes is None or not needs_shape(kernel.expression):
                return common.means(kernel, law_names(family, gamma), t)
            # The mean is smooth in the shape, so a few shapes across the fitted ones give it at each.
            middle, radius = (shapes.max() + shapes.min()) / 2, max(np.ptp(shapes) / 2, 1e-6)
            digits_a_node = -np.log10(min(radius / (2 * abs(middle) + radius), 0.2))
            nodes = legendre.leggauss(1 + int((8 + 3 * fineness) / digits_a_node))[0]
            values = [common.means(kernel, law_names(family, gamma, middle + radius * node), t) for node in nodes]
            basis = legendre.legvander((shapes[:, 0] - middle) / radius, len(nodes) - 1)
            return np.einsum("ln,nlt->lt", basis @ np.linalg.inv(legendre.legvander(nodes, len(nodes) - 1)), values)

        def changes(t: Array) -> Array:
            found = [means(kernel, t) for kernel in self.discrepancy.kernels]
            names = law_names(family, gamma, shapes) | {"t": t} | dict(zip(self.discrepancy.slots, found))
            d = self.discrepancy.values(found, names)
            d = np.nan_to_num(d[:, :-1] - d[:, -1:], posinf=0, neginf=0)
            terms = np.array([(magnitude(outer, names) + 0 * found[0])[-1:] for outer in self.discrepancy.outers])
            return np.where(np.abs(d) > _ROUNDING * terms, d, 0.0)

        return common, changes

    def _first_panels(self) -> Panels:
        points = [*_ends_and_kinks(self.null), self.null.family.median, *self.null.breaks, *self.breaks]
        given = (
            after_integrating(_x_breakpoints(self.null, self.discrepancy), "x", points)
            + self.discrepancy.outer_breakpoints
        )
        names, pieces = law_names(self.null.family, self.gammas), []
        for edges in self.range.pieces:
            cuts = zeros(given, "t", names, len(self.gammas), self.range, edges)
            wide = np.append(edges[:-1:2], edges[-1])
            pieces.append(cut_panels(wide, np.append(cuts, self.range.coordinate(np.array(points)))[None]))
        return joined(pieces)

    def of_laws(self, laws: Sequence[FittedLaw], fineness: int) -> Array:
        common, changes = self._changes(laws, fineness)
        if not self.discrepancy.holds("t"):
            return changes(np.zeros(1))[..., 0].T[None]
        rule, watched = gauss_rule(8 + 2 * fineness), np.unique(np.linspace(0, len(self.gammas) - 1, 5).astype(int))

        @cache
        def on_panel(low: float, high: float) -> Array:
            v = np.array([low, high]) @ rule.from_ends
            d = np.zeros((len(self.discrepancy.formulas), len(laws), len(v)))
            if (weighted := (np.abs(self._factors(v)) > _NO_WEIGHT).any(axis=0)).any():
                d[..., weighted] = changes(self.range.place(v[weighted])[0])
            return d

        def on_panels(panels: Panels) -> Array:
            return np.stack([*map(on_panel, panels.low, panels.high)], axis=2)

        def densities(panels: Panels) -> Array:
            """For the watched γs, and each law's D relative to its distance from the null."""
            d = on_panels(panels) / common.distances[:-1, None, None]
            plain = (d**2).sum(axis=0) if self.norm == SQUARE else d[0]
            return (self._factors(panels.nodes(rule))[watched, None] * plain).reshape(-1, *d.shape[2:])

        panels = self._first_panels()
        sizes = panels.integrals(np.abs(densities(panels)), rule, 1).reshape(len(watched), -1)
        floor = np.repeat(_FAINT * sizes.max(axis=1), len(laws))[:, None]
        panels = subdivide(densities, panels, rule, 1e-2 * 0.03**fineness, floor, 30 * fineness).panels
        d = on_panels(panels)
        if self.norm == SUPREMUM:
            return self._dense(d[0], panels, rule, 50 * fineness)
        steps = np.outer(panels.half, rule.weights).ravel()
        return self._vector(d.reshape(*d.shape[:2], -1), self._factors(panels.nodes(rule).ravel()) * steps)

    def _dense(self, d: Array, panels: Panels, rule: Rule, count: int) -> Array:
        """v for a supremum: D (law, panel, node) interpolated to `count` points a panel, and to each law's peak."""
        heights = np.abs(d * self._factors(panels.nodes(rule))[:, None])
        near = np.nonzero(heights.max(axis=3) > 0.9 * heights.max(axis=(2, 3))[..., None])
        peaks = np.unique(np.column_stack([near[2], rule.peak(heights[near] ** 2)[0].round(5)]), axis=0)
        even = np.linspace(-1, 1, count)
        panel = np.append(np.arange(len(panels.low)).repeat(count), peaks[:, 0].astype(int))
        local = np.clip(np.append(np.tile(even, len(panels.low)), peaks[:, 1]), *rule.nodes[[0, -1]])
        values = np.einsum("lnk,nk->ln", (d @ rule.to_series)[:, panel], legendre.legvander(local, rule.order - 1))
        return self._vector(values[None], self._factors(panels.low[panel] + panels.half[panel] * (1 + local)))

    def _on_samples(self, z: Array, shape: Array | None, t: Array) -> Array:
        d = discrepancy_on_grid(self.discrepancy, self.null.family, self.gammas[0], z, shape, t)
        return np.nan_to_num(d, posinf=0, neginf=0)

    @cached_property
    def _coarse_rule(self) -> tuple[Array, Array]:
        """Nodes where a pilot simulation finds the process, and masses that stand for the cell around each."""
        step = 0.05
        v = np.concatenate([np.arange(edges[0], edges[-1], step) for edges in self.range.pieces])
        v = v[(np.abs(self._factors(v)) > _NO_WEIGHT).any(axis=0)]
        z, fit = self.null.standardise(self.null.draw(np.random.default_rng(0), *_PILOT))
        variance, factors = (
            self._on_samples(z, fit.shape, self.range.place(v)[0]).var(axis=1).sum(axis=0),
            self._factors(v),
        )
        size = variance if self.norm == SQUARE else np.sqrt(variance)
        shares = np.nan_to_num(np.abs(factors) * size, posinf=0)
        least = 0.4 if self.norm == SUPREMUM else 1e-5
        kept = np.flatnonzero((shares > least * shares.max(axis=1, keepdims=True)).any(axis=0))
        cells = np.array_split(kept, min(_NODES * len(self.range.pieces), len(kept)))
        middles = [cell[len(cell) // 2] for cell in cells]
        masses = np.array([factors[:, cell] @ size[cell] / size[k] * step for cell, k in zip(cells, middles)]).T
        return self.range.place(v[middles])[0], factors[:, middles] if self.norm == SUPREMUM else masses

    def of_samples(self, z: Array, shape: Array | None) -> Array:
        if not self.discrepancy.holds("t"):
            return self._on_samples(z, shape, np.zeros(1))[..., 0].T[None]
        t, masses = self._coarse_rule
        return self._vector(self._on_samples(z, shape, t), masses)


def discrepancy_reference(null: Null, discrepancy: Discrepancy, gammas: Array, peaks: Sequence[float]) -> Reference:
    """`peaks` are values of t at which the variance of a supremum is thought to be largest. They only place cuts."""
    breaks = _breaks(null, discrepancy, gammas, peaks)
    groups = gammas[:, None] if discrepancy.holds("gamma") else [gammas]
    processes = [_Process(null, discrepancy, group, breaks) for group in groups]

    def over_gammas(method: Callable[..., Array]) -> Callable[..., Array]:
        def together(*arguments: object) -> Array:
            with np.errstate(all="ignore"):
                parts = [method(process, *arguments) for process in processes]
            width = max(part.shape[-1] for part in parts)
            return np.concatenate([np.pad(part, ((0, 0), (0, 0), (0, width - part.shape[-1]))) for part in parts])

        return together

    process = Process(
        over_gammas(_Process.of_laws), over_gammas(_Process.of_samples), discrepancy.norm == SUPREMUM, breaks
    )
    if discrepancy.degree > 1:
        return process_routes(null, process, sample_size=60)
    return process_routes(null, process)
