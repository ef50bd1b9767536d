"""The influence function Ψ(·, t) of a discrepancy, from its formula.

The influence function of each mean is the Hoeffding projection of its kernel. The chain rule through the outer formula
adds these up, and the basis then takes out the effect of the estimator.
"""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from labe.formula.algebra import linear, magnitude, polynomial
from labe.formula.breakpoints import is_smooth
from labe.formula.kernel import Kernel
from labe.formula.locating import peaks, rows_of, zeros
from labe.formula.structure import observations_in
from labe.formula.tree import Call, Expression
from labe.gof.discrepancy.definition import Discrepancy, law_names
from labe.gof.discrepancy.operator.basis import Basis, NullAxis, tidy, with_cuts
from labe.gof.discrepancy.projection.budget import Budget, Metered, cost_of
from labe.gof.discrepancy.projection.double import DoubleExpectation
from labe.gof.discrepancy.projection.expectation import FLOOR, NEGLIGIBLE_MASS, Quadrature, merged
from labe.gof.discrepancy.projection.hoeffding import Projector
from labe.gof.discrepancy.projection.tables import FADED, LARGE_SQUARE
from labe.numerics import Array, finite_differences
from labe.numerics.adaptive import Leaves, Panels, cut_panels, gauss_rule, subdivide
from labe.numerics.autodiff.dual import derivative
from labe.numerics.autodiff.series import NoSeries

_ROWS = 48
"""Values of t that are taken at a time."""
_CANCELLATION = 1e-4
"""A kernel is resolved relative to itself, but not to less than this share of its terms: below lies their rounding."""
_SPIKE = 1e-3
"""A variance is taken to be infinite if this share of it lies in panels that cannot be halved."""
_PRODUCT_RULE_PANELS = 16
"""How many panels in x a row may gain if each new x takes a product rule. Ψ needs more only where that rule fails."""
_BASIS_COST = 100
"""The work at one node in x beside the kernels': the null density, and the projection on the basis."""


class Level(NamedTuple):
    order: int
    tolerance: float
    """For the interpolant on each panel. Integrals of smooth kernels err far less."""
    single_panels: int
    """How many panels an integral may gain, if every kernel has degree 1…"""
    nested_panels: int
    """…and if integrals are nested. Sines and cosines then get three times as many."""


LEVELS = (
    Level(8, 1e-4, 2048, 64),
    Level(10, 1e-5, 2048, 64),
    Level(12, 1e-7, 2048, 64),
    Level(14, 1e-9, 4096, 128),
    Level(16, 1e-11, 4096, 128),
)


class Coefficients(NamedTuple):
    """Ψ(x, t) = Σₖ slopeₖ · (projectionₖ(x, t) − centreₖ) − Σⱼ responseⱼ · ψⱼ(x), with the estimating equations ψⱼ."""

    slopes: Array
    """The derivatives of the outer formulas in the means: (t, formula, mean)."""
    centres: Array
    """(t, mean)"""
    responses: Array
    """(t, formula, equation)"""


class Rows(NamedTuple):
    """The first axis runs over t, and the second, if any, over the formulas of a list."""

    psi: Array
    """The expansion of Ψ in the basis."""
    variance: Array
    """K(t, t), summed over the formulas."""
    plain_variance: Array
    """The same with nothing estimated."""
    null_value: Array
    """D under the null."""
    size: Array
    """The size of the terms of Ψ: rounding errors are relative to it."""
    means: Array
    mean_sizes: Array
    """These two have a column for each mean."""
    undefined: Array
    """An x at which a kernel is not a number; NaN if there is none."""
    unbounded: Array
    """Whether the variance is infinite."""
    resolved: Array
    slopes: Array
    centres: Array
    responses: Array

    @property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.slopes, self.centres, self.responses)

    def take(self, which: Array) -> "Rows":
        return Rows(*(field[which] for field in self))


def _may_have_peaks(expression: Expression) -> list[Expression]:
    """The largest subtrees in x alone that are smooth, hold no wave, and may fall faster than a polynomial."""
    if not isinstance(expression, Call) or "x" not in expression.variables:
        return []
    functions = {node.function for node in expression.calls() if "x" in node.variables}
    if observations_in(expression) == ("x",) and is_smooth(expression) and functions.isdisjoint([np.sin, np.cos]):
        is_exponential = expression.function is np.exp and linear(expression.arguments[0], "x")
        return [] if is_exponential or polynomial(expression, "x", 8) else [expression]
    return [part for argument in expression.arguments for part in _may_have_peaks(argument)]


class Influence:
    """Ψ for one γ, at one level of accuracy."""

    def __init__(self, law: NullAxis, discrepancy: Discrepancy, gamma: float, level: Level, budget: Budget) -> None:
        self.law, self.discrepancy, self.level, self.budget = law, discrepancy, level, budget
        self.rule, self.names = gauss_rule(level.order), law_names(law.family, gamma)
        self._most = level.nested_panels if discrepancy.degree > 1 else level.single_panels
        self._most *= 3 if discrepancy.degree > 1 and discrepancy.has_waves else 1
        self._unresolved: set[float] = set()
        self._projections = [self._projector(kernel).projection(kernel) for kernel in discrepancy.kernels]
        functions = (node.function for each in self._projections for node in each.expression.calls())
        if any(isinstance(function, DoubleExpectation) for function in functions):
            self._most = _PRODUCT_RULE_PANELS
        self._cost = _BASIS_COST + sum(cost_of(each.expression) for each in self._projections)
        self.breakpoints = merged([equation for each in self._projections for equation in each.equations])
        """Those of Ψ, in x and t."""
        single = (kernel.expression for kernel in discrepancy.kernels if kernel.degree == 1)
        self._peaked = [*dict.fromkeys(part for each in single for part in _may_have_peaks(each))]
        self._axis = Metered(law.axis, budget)

    def _projector(self, kernel: Kernel) -> Projector:
        floor = partial(self._floor, kernel)
        settings = self.rule, self.level.tolerance, self._most, self.names, self.budget, floor, self._unresolved
        return Projector(self.law.part_laws, Quadrature(*settings))

    @cached_property
    def edges(self) -> Array:
        """Edges in x that resolve the estimator, cut where Ψ has a kink or a jump that does not move with t."""
        edges = self.law.edges(self.rule, self.level.tolerance)
        fixed = tuple(equation for equation in self.breakpoints if "t" not in equation.variables)
        cuts = zeros(fixed, "x", self.names, 1, self._axis, edges)[0]
        return with_cuts(edges, cuts)

    def _term_size(self, kernel: Kernel, t: Array) -> Array:
        """Roughly, the mean size of the kernel's terms at each t."""
        sizes = magnitude(kernel.expression, self.names | self.law.part_laws.sample | {"t": t[:, None]})
        return np.asarray(np.nan_to_num(sizes + np.zeros((len(t), 1)), posinf=0).mean(axis=1))

    def _floor(self, kernel: Kernel, t: Array) -> Array:
        return _CANCELLATION * self._term_size(kernel, t)

    def cuts(self, t: Array, edges: Array) -> Array:
        """The coordinates of the breakpoints of Ψ(·, t), and of peaks that `edges` would miss: a row for each t."""
        search = "x", self.names | {"t": t}, len(t), self._axis, edges
        return np.hstack([zeros(self.breakpoints, *search), *(peaks(each, *search) for each in self._peaked)])

    def _sample(self, t: Array, edges: Array, floor: Array) -> Leaves:
        """Each kernel's projection times √ρ, on panels for each t that resolve it."""
        names = self.names | {"t": t}

        def roots(panels: Panels) -> Array:
            x, root = self.law.place(panels.nodes(self.rule), 0.5)
            self.budget.spend(x.size * self._cost)
            at, values = rows_of(names, panels.owner[:, None]) | {"x": x}, np.empty((len(floor), *x.shape))
            for row, projection, least in zip(values, self._projections, floor[:, panels.owner, None]):
                if FLOOR.name in projection.expression.variables:
                    at[FLOOR.name] = least / root
                np.multiply(projection.expression.evaluate(at), root, out=row)
            return values

        panels = cut_panels(edges, self.cuts(t, edges))
        leaves = subdivide(roots, panels, self.rule, self.level.tolerance, floor, self._most)
        return leaves._replace(resolved=leaves.resolved & [each not in self._unresolved for each in t.tolist()])

    def _lost_mass(self, leaves: Leaves, density: Array, count: int) -> Array:
        return leaves.panels.integrals((leaves.broken * density)[None], self.rule, count)[0]

    def _is_unbounded(self, leaves: Leaves, density: Array, count: int) -> Array:
        """Whether a projection's second moment fails to fade at an end of the support, or piles up at a point."""
        panels, squares = leaves.panels, leaves.values**2
        totals = panels.integrals(squares, self.rule, count)
        # Given that it is not 0: a step near an end of the support has all its small variance there.
        typical = totals / panels.integrals((squares > 0) * density, self.rule, count)
        squares = squares * (squares > LARGE_SQUARE * np.fmax(typical, 1)[:, panels.owner, None] * density)
        spikes = panels.integrals(squares * panels.narrow[:, None], self.rule, count)
        unbounded = (~np.isfinite(totals) | (spikes > _SPIKE * totals)).any(axis=0)
        for side in (-1, 1):
            outward = np.where(leaves.broken, -np.inf, side * panels.nodes(self.rule))
            order = np.lexsort((outward.max(axis=1), panels.owner))
            last = order[np.cumsum(np.bincount(panels.owner, minlength=count)) - 1]
            unbounded |= (squares[:, last, outward[last].argmax(axis=1)] > FADED * typical).any(axis=0)
        return np.asarray(unbounded)

    def _undefined_at(self, leaves: Leaves, x: Array, density: Array, count: int) -> Array:
        places = np.full(count, np.nan)
        for owner in np.flatnonzero(self._lost_mass(leaves, density, count) > NEGLIGIBLE_MASS):
            masses = np.outer(leaves.panels.half * (leaves.panels.owner == owner), self.rule.weights) * density
            places[owner] = x.ravel()[(masses * leaves.broken).argmax()]
        return places

    def names_at(self, t: Array, means: Array) -> dict[str, Any]:
        """The values of all names in the outer formulas, for means (kernel, t)."""
        return self.names | {"t": t} | dict(zip(self.discrepancy.slots, means))

    def _slopes(self, t: Array, means: Array) -> Array:
        """The derivatives of the outer formulas in each mean (formula, mean, t)."""
        names = self.names_at(t, means)

        def slope(tree: Expression, slot: str) -> Any:
            def moved(change: Any) -> Any:
                return tree.evaluate(names | {slot: names[slot] + change})

            try:
                return derivative(moved, 0.0)
            except (NoSeries, TypeError):  # f, F or S of a mean
                return finite_differences.slope(moved, np.zeros_like(names[slot]), np.abs(names[slot]) + 1e-2)

        return np.array(
            [[slope(tree, slot) + 0 * means[0] for slot in self.discrepancy.slots] for tree in self.discrepancy.outers]
        )

    def _rows(self, t: Array, basis: Basis | None) -> tuple[Rows, Basis]:
        count, kernels = len(t), self.discrepancy.kernels
        terms = np.array([self._term_size(kernel, t) for kernel in kernels])
        leaves = self._sample(t, basis.edges if basis else self.edges, _CANCELLATION * terms)
        panels = leaves.panels
        basis = basis or Basis(self.law, tidy(np.append(panels.low, self.edges[-1])), self.rule)
        x, root = self.law.place(panels.nodes(self.rule), 0.5)
        root = np.nan_to_num(root, posinf=0)

        def expectation(roots: Array) -> Array:
            return panels.integrals(roots * root, self.rule, count)

        centres = expectation(leaves.values) / expectation(root[None])
        means = centres / [[max(kernel.degree, 1)] for kernel in kernels]
        sizes = np.maximum(terms, np.sqrt(panels.integrals(leaves.values**2, self.rule, count)))
        slopes = self._slopes(t, means)
        centred = leaves.values - centres[:, panels.owner, None] * root
        plain, left = basis.project(panels, np.einsum("dkp,kpm->dpm", slopes[..., panels.owner], centred), count)
        psi, responses = basis.remove_estimator(plain)
        rows = Rows(
            psi.swapaxes(0, 1),
            ((psi**2).sum(axis=2) + left).sum(axis=0),
            ((plain**2).sum(axis=2) + left).sum(axis=0),
            self.discrepancy.values(means, self.names | {"t": t}).T,
            (np.abs(slopes) * sizes).sum(axis=1).T,
            means.T,
            sizes.T,
            self._undefined_at(leaves, x, root**2, count),
            self._is_unbounded(leaves, root**2, count),
            leaves.resolved,
            slopes.transpose(2, 0, 1),
            centres.T,
            responses.swapaxes(0, 1),
        )
        return rows, basis

    def rows(self, t: Array, basis: Basis) -> Rows:
        blocks = [self._rows(t[start : start + _ROWS], basis)[0] for start in range(0, len(t), _ROWS)]
        return Rows(*map(np.concatenate, zip(*blocks)))

    def psi(self, x: Array, t: Array, coefficients: Coefficients) -> Array:
        """Ψ(x, t) at points that broadcast, with a last axis for the formulas. The coefficients are those at t."""
        shape, (slopes, centres, responses) = np.broadcast_shapes(x.shape, t.shape), coefficients
        self.budget.spend(int(np.prod(shape)) * self._cost)
        projections = np.empty((*shape, len(self._projections)))
        for k, (kernel, projection) in enumerate(zip(self.discrepancy.kernels, self._projections)):
            floor = self._floor(kernel, t.ravel()).reshape(t.shape) if kernel.degree > 1 else 0.0
            projections[..., k] = projection.expression.evaluate(self.names | {"x": x, "t": t, FLOOR.name: floor})
        equations = self.law.null.equations(x.ravel()).T.reshape(*x.shape, -1, 1)
        return np.asarray(slopes @ (projections - centres)[..., None] - responses @ equations)[..., 0]

    def only_row(self) -> tuple[Rows, Basis]:
        """For a D without t: its row, in a basis that resolves it."""
        return self._rows(np.zeros(1), None)
