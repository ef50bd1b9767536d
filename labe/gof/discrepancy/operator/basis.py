"""An orthonormal basis of L²(f) that suits functions with jumps: Legendre polynomials on each of a row of panels.

A function s is represented by s·√ρ, called its root here, where ρ is the null density in the coordinate v of an
`Axis`. Inner products under f are then plain sums of products of coefficients.
"""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache

import numpy as np

from labe.engine.score.direction import Direction, UnivariateDirection
from labe.gof.discrepancy.projection.part_laws import PartLaws
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.adaptive import Panels, Rule, cut_panels, orthonormal_legendre, panels_between, subdivide
from labe.numerics.coordinates import Axis

_LOGITS = (2, 5, 10, 18, 30)
_MOST_PANELS = 200
_JUMP = 1e-3
"""A jump of this share of a direction's norm gets an edge of its own; a smaller one is left to halving."""
_MOST_BREAKS = 8


class NullAxis:
    """The null hypothesis, with a coordinate v that stretches its support over the whole line."""

    def __init__(self, null: Null) -> None:
        self.null, self.family = null, null.family
        self.axis = Axis(self.family.lower, self.family.upper, self.family.median, self.family.spread)
        ends = np.array([self.family.lower, self.family.upper])
        outermost = self.axis.coordinate(np.array([self.family.edges.min(), self.family.edges.max()]))
        self.ends = np.where(np.isfinite(ends), self.axis.limits, outermost)
        """As far out as floats can follow the density."""
        self.breaks = [*ends[np.isfinite(ends)], *self.family.kinks]
        self.part_laws = PartLaws(self.family)
        self.edges = cache(self._edges)
        self.basis = lru_cache(maxsize=32)(lambda edges, rule: Basis(self, np.array(edges), rule))

    def place(self, v: Array, power: float) -> tuple[Array, Array]:
        """x at the coordinates v, and the density ρ of v raised to this power."""
        x, slope = self.axis.place(v)
        return x, np.exp(power * (self.family.logpdf(x) + np.log(slope)))

    def _edges(self, rule: Rule, tolerance: float) -> Array:
        """Edges at fixed quantiles, at 0 and at the breaks, and as many more as resolve the estimator."""
        x = self.family.near_logit(np.concatenate([_LOGITS, np.negative(_LOGITS)]))
        edges = with_cuts(self.ends, self.axis.coordinate(np.append(x, [self.family.median, 0, *self.null.breaks])))
        floor = np.zeros((len(self.estimator_roots(edges[None, :1])), 1))

        def roots(panels: Panels) -> Array:
            return self.estimator_roots(panels.nodes(rule))

        return with_cuts(
            edges, subdivide(roots, panels_between(edges), rule, tolerance, floor, _MOST_PANELS).panels.low
        )

    def root_of(self, direction: UnivariateDirection) -> Array:
        """s⊥ √f at the nodes of the direction's own mesh."""
        return np.nan_to_num(direction.h * np.exp(-self.family.logpdf(direction.mesh.x) / 2), posinf=0, neginf=0)

    def direction_breaks(self, directions: Sequence[Direction]) -> Array:
        """The coordinates at which a direction jumps."""
        found = [np.empty(0)]
        for each in directions:
            assert isinstance(each, UnivariateDirection)
            series = each.mesh.coefficients(self.root_of(each))
            left, right = series[:-1].sum(axis=1), series[1:] @ (-1.0) ** np.arange(series.shape[1])
            edges = each.mesh.edges[1:-1]
            sizes = np.abs(left - right) * np.sqrt(self.axis.place(self.axis.coordinate(edges))[1] / each.information)
            largest = np.argsort(-sizes)[:_MOST_BREAKS]
            found.append(edges[largest[sizes[largest] > _JUMP]])
        return self.axis.coordinate(np.concatenate(found))

    def estimator_roots(self, v: Array) -> Array:
        """The constant and the nuisance scores, followed by the constant and the estimating equations."""
        x, root = self.place(v.ravel(), 0.5)
        rows = np.concatenate([self.null.scores(x), self.null.equations(x)]) * root
        return np.where(np.isfinite(rows), rows, 0.0).reshape(-1, *v.shape)


def tidy(edges: Array) -> Array:
    """Sorted, without NaN, and without those that differ by rounding only."""
    edges = np.unique(edges[np.isfinite(edges)])
    return edges[np.diff(edges, prepend=-np.inf) > 1e-12]


def with_cuts(edges: Array, cuts: Array) -> Array:
    return tidy(np.append(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])]))


class Basis:
    """`rule.order` polynomials on each panel between `edges`, which are values of v."""

    def __init__(self, law: NullAxis, edges: Array, rule: Rule) -> None:
        self.law, self.edges, self.rule = law, edges, rule
        self.half = np.diff(edges) / 2
        self._known: dict[int, tuple[Direction, Array]] = {}

    def project(self, panels: Panels, roots: Array, count: int) -> tuple[Array, Array]:
        """Coefficients (row, owner, function) of `roots` (row, panel, node), and the squared norms of what is left.

        Each owner's `panels` must be those of the basis, or parts of them.
        """
        parent = np.clip(np.searchsorted(self.edges, panels.low + panels.half) - 1, 0, len(self.half) - 1)
        rule = self.rule
        coefficients = np.zeros((len(roots), count * len(self.half), rule.order))
        cells = panels.owner * len(self.half) + parent
        is_whole = np.bincount(cells)[cells] == 1
        to_coefficients = np.array([*orthonormal_legendre(rule.nodes, rule.order)]) * rule.weights
        coefficients[:, cells[is_whole]] = roots[:, is_whole] @ to_coefficients.T * np.sqrt(panels.half[is_whole, None])

        # Where a panel of the basis is made of several, take out one polynomial after another.
        parts, parent, left = panels.take(~is_whole), parent[~is_whole], roots[:, ~is_whole]
        split, which = np.unique(cells[~is_whole], return_inverse=True)
        local = (parts.nodes(rule) - self.edges[parent, None]) / self.half[parent, None] - 1
        for k, polynomial in enumerate(orthonormal_legendre(local, rule.order)):
            function = polynomial / np.sqrt(self.half[parent, None])
            found = parts._replace(owner=which).integrals(left * function, rule, len(split))
            coefficients[:, split, k] = found
            left -= found[:, which, None] * function
        return coefficients.reshape(len(roots), count, -1), parts.integrals(left**2, rule, count)

    @cached_property
    def _estimator(self) -> tuple[Array, Array]:
        """The expansions of E(u ψᵀ)⁻¹ u and of ψ, for the scores u and the estimating equations ψ."""
        panels = panels_between(self.edges)
        rows = self.project(panels, self.law.estimator_roots(panels.nodes(self.rule)), 1)[0][:, 0]
        scores, equations = np.split(rows, 2)
        return np.linalg.solve(scores @ equations.T, scores), equations

    def remove_estimator(self, plain: Array) -> tuple[Array, Array]:
        """Ψ = Ψ₀ − Σⱼ rⱼ ψⱼ, with the responses r that make it orthogonal to the scores; and those responses.

        This is A = A₀P, read from the side of the influence function Ψ₀ that D has if nothing is estimated.
        """
        duals, equations = self._estimator
        responses = plain @ duals.T
        return plain - responses @ equations, responses

    def directions(self, directions: Sequence[Direction]) -> Array:
        """The coefficients of each s⊥."""
        for each in directions:
            assert isinstance(each, UnivariateDirection)
            if id(each) not in self._known:  # holding the direction keeps its id from being reused
                self._known[id(each)] = each, self._direction(each)
        return np.array([self._known[id(each)][1] for each in directions])

    def _direction(self, direction: UnivariateDirection) -> Array:
        mesh, axis = direction.mesh, self.law.axis
        panels = cut_panels(self.edges, axis.coordinate(mesh.edges)[None])
        x, slope = axis.place(panels.nodes(self.rule))
        values = mesh.interpolate(self.law.root_of(direction), x.ravel()).reshape(x.shape) * (
            (x >= mesh.edges[0]) & (x <= mesh.edges[-1])
        )
        return self.project(panels, (values * np.sqrt(slope))[None], 1)[0][0, 0]

    def tails(self, coefficients: Array) -> Array:
        """The size of the two highest coefficients on each panel: an estimate of what the basis misses there."""
        by_panel = coefficients.reshape(*coefficients.shape[:-1], len(self.half), self.rule.order)
        return np.hypot(by_panel[..., -1], by_panel[..., -2])

    def edges_for(self, directions: Sequence[Direction], tolerance: float) -> Array:
        """The edges, with as many more as hold each direction to this share of its norm."""
        coefficients = self.directions(directions)
        rough = self.tails(coefficients) > tolerance * np.linalg.norm(coefficients, axis=1, keepdims=True)
        edges = self.halved(rough.sum(axis=0) > 0)
        if not len(self.edges) < len(edges) <= _MOST_PANELS:
            return self.edges
        return Basis(self.law, edges, self.rule).edges_for(directions, tolerance)

    def halved(self, rough: Array) -> Array:
        """The edges, with the midpoints of the panels that the mask `rough` picks."""
        return tidy(np.append(self.edges, (self.edges[:-1] + self.half)[rough]))
