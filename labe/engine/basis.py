"""Coordinates for L²(f) in which rough functions are at home: Legendre polynomials on each of a row of panels.

A function s is held as its root s·√ρ, where ρ is the null density in the coordinate v of an `Axis`. Inner products
under f are then plain sums of products of coefficients.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from labe.engine.directions import Direction, LineDirection
from labe.numerics import Array
from labe.numerics.axes import Axis
from labe.numerics.panels import Panels, Rule, cut_panels, orthonormal_legendre, subdivide
from labe.problem.estimators import Null

_MOST_PANELS = 200


class Line:
    """The null law on its axis."""

    def __init__(self, null: Null) -> None:
        self.null, self.family = null, null.family
        self.axis = Axis(self.family.lower, self.family.upper, self.family.median, self.family.spread)
        ends = np.array([self.family.lower, self.family.upper])
        outermost = self.axis.coordinate(np.array([self.family.edges.min(), self.family.edges.max()]))
        self.ends = np.where(np.isfinite(ends), self.axis.limits, outermost)
        """As far out as floats can follow the density."""
        self.breaks = [*ends[np.isfinite(ends)], *self.family.kinks]

    def place(self, v: Array, power: float) -> tuple[Array, Array]:
        """x and ρ^power."""
        x, slope = self.axis.place(v)
        return x, np.exp(power * (self.family.logpdf(x) + np.log(slope)))

    def edges(self, logits: Sequence[float], points: Sequence[float] | Array) -> Array:
        """Edges at the median, at ± these logits of F, and at these values of x."""
        x = self.family.near_logit(np.concatenate([logits, np.negative(logits)]))
        v = self.axis.coordinate(np.concatenate([x, [self.family.median], points]))
        inner = np.unique(v[(v > self.ends[0]) & (v < self.ends[1])])
        return tidy(np.concatenate([self.ends[:1], inner, self.ends[1:]]))

    def estimator_roots(self, v: Array) -> Array:
        """The constant and the nuisance scores, followed by the constant and the estimating equations."""
        x, root = self.place(v.ravel(), 0.5)
        rows = np.concatenate([self.null.scores(x), self.null.equations(x)]) * root
        return np.where(np.isfinite(rows), rows, 0.0).reshape(-1, *v.shape)


def tidy(edges: Array) -> Array:
    """Sorted, without NaN, and without those that differ by rounding only."""
    edges = np.unique(edges[np.isfinite(edges)])
    return edges[np.diff(edges, prepend=-np.inf) > 1e-12]


def single(edges: Array) -> Panels:
    return cut_panels(edges, np.empty((1, 0)))


def resolved_edges(rows: Callable[[Array], Array], edges: Array, rule: Rule, tolerance: float) -> Array:
    """The edges, with those added that resolve every row of `rows(v)`."""
    floor = np.zeros((len(rows(edges[None, :1])), 1))
    panels = subdivide(lambda _, v: rows(v), single(edges), rule, tolerance, floor, _MOST_PANELS).panels
    return tidy(np.append(panels.low, edges[-1]))


class Basis:
    def __init__(self, line: Line, edges: Array, rule: Rule) -> None:
        self.line, self.edges, self.rule = line, edges, rule
        self.half = np.diff(edges) / 2

    def project(self, panels: Panels, roots: Array, count: int) -> tuple[Array, Array]:
        """Coefficients (row, owner, function) of `roots` (row, panel, node), and the squared norms of what is left.

        Each of the `panels` must lie within one of the basis.
        """
        parent = np.clip(np.searchsorted(self.edges, panels.low + panels.half) - 1, 0, len(self.half) - 1)
        half = self.half[parent, None]
        local = (panels.nodes(self.rule) - self.edges[parent, None]) / half - 1
        cells = panels._replace(owner=panels.owner * len(self.half) + parent)
        left, coefficients = roots.copy(), []
        for polynomial in orthonormal_legendre(local, self.rule.order):
            function = polynomial / np.sqrt(half)
            coefficients.append(cells.integrals(left * function, self.rule, count * len(self.half)))
            left -= coefficients[-1][:, cells.owner, None] * function
        return np.stack(coefficients, axis=-1).reshape(len(roots), count, -1), panels.integrals(
            left**2, self.rule, count
        )

    @cached_property
    def _estimator(self) -> tuple[Array, Array]:
        """The scores u, and the influence functions ℓ = E(ψ uᵀ)⁻¹ ψ of the estimating equations ψ."""
        panels = single(self.edges)
        rows = self.project(panels, self.line.estimator_roots(panels.nodes(self.rule)), 1)[0][:, 0]
        scores, equations = np.split(rows, 2)
        return scores, np.linalg.solve(equations @ scores.T, equations)

    def remove_estimator(self, psi: Array) -> Array:
        """Ψ = ψ − Σₖ E(ψ uₖ) ℓₖ, which is A = A₀P read from the side of the influence function."""
        scores, influences = self._estimator
        return psi - (psi @ scores.T) @ influences

    def directions(self, directions: Sequence[Direction]) -> Array:
        """The coefficients of each s⊥."""
        return np.array([self._direction(each) for each in directions if isinstance(each, LineDirection)])

    def _direction(self, direction: LineDirection) -> Array:
        mesh, axis = direction.mesh, self.line.axis
        panels = cut_panels(self.edges, axis.coordinate(mesh.edges)[None])
        x, slope = axis.place(panels.nodes(self.rule))
        root = np.nan_to_num(direction.h * np.exp(-self.line.family.logpdf(mesh.x) / 2), posinf=0, neginf=0)
        values = mesh.interpolate(root, x.ravel()).reshape(x.shape) * ((x >= mesh.edges[0]) & (x <= mesh.edges[-1]))
        return self.project(panels, (values * np.sqrt(slope))[None], 1)[0][0, 0]

    def tails(self, coefficients: Array) -> Array:
        """The size of the two highest coefficients on each panel: an estimate of what the basis misses there."""
        by_panel = coefficients.reshape(*coefficients.shape[:-1], len(self.half), self.rule.order)
        return np.hypot(by_panel[..., -1], by_panel[..., -2])

    def halved(self, rough: Array) -> Array:
        return tidy(np.append(self.edges, (self.edges[:-1] + self.half)[rough]))
