"""The expectation over two variables at once, for a kernel of three parts whose breakpoints do not move with t.

Nested adaptive quadrature would repeat for every t what is here done once for each value of the third variable: a
Gauss product rule, cut at the breakpoints. The rule is not adaptive, so only the levels of accuracy show its error.
"""

from functools import lru_cache

import numpy as np

from labe.formula.breakpoints import after_integrating
from labe.formula.kernel import Kernel, Reduction
from labe.formula.locating import rows_of, zeros
from labe.formula.structure import U, observations_in
from labe.formula.tree import Call, Number, Variable, call
from labe.gof.discrepancy.projection.budget import LOOKUP_COST, Metered, cost_of
from labe.gof.discrepancy.projection.expectation import Piecewise, Quadrature
from labe.gof.discrepancy.projection.law import Law, logistic_density
from labe.numerics import Array
from labe.numerics.adaptive import cut_panels
from labe.numerics.interpolation import lagrange_weights

_FINE_LOGITS, _COARSE_LOGITS = np.array([2, 4.5, 8, 14, 26, 48]), np.array([2.5, 6.5, 15, 40])
"""The edges of the rule lie at 0 and at ± these z. The coarse ones serve where every t must visit every node."""
_LEAST_MASS = 1e-3
"""Nodes with less mass than this times the square of the level's tolerance are dropped."""
_GRID_STEP = 0.3
"""Divided by the rule's order, the step of the grid in asinh(ω / `_GRID_SCALE`)."""
_GRID_SCALE = 1e-7
_ANALYTIC = (np.add, np.subtract, np.multiply, np.divide, np.negative, np.exp, np.expm1, np.sin, np.cos, np.tanh)


def has_fixed_breakpoints(function: Piecewise) -> bool:
    """Whether it holds t, but its breakpoints in the observations do not depend on t."""
    moving = any("t" in each.variables and observations_in(each) for each in function.equations)
    return "t" in function.expression.variables and not moving


def _analytic_reduction(kernel: Kernel) -> Reduction | None:
    """k = g(ω, t), if g can be interpolated in ω up to, and a little beyond, the ends of the range of ω."""

    def is_analytic(node: Call) -> bool:
        whole_power = node.function is np.power and node.arguments[1] in [Number(float(k)) for k in range(9)]
        return node.function in _ANALYTIC or whole_power or U.name not in node.variables

    return kernel.reduction if kernel.reduction and all(map(is_analytic, kernel.reduction.outer.calls())) else None


class DoubleExpectation:
    """E φ(…) over the two variables that `laws` names, as a function of the variable `kept` and t.

    If φ = g(ω, t), the nodes' masses are moved to a grid in ω by Lagrange interpolation, and g is evaluated there.
    """

    def __init__(self, integrand: Piecewise, kept: str, laws: dict[str, Law], quadrature: Quadrature) -> None:
        self._integrand, self._kept, self._laws, self._quadrature = integrand, kept, laws, quadrature
        self._reduction = _analytic_reduction(Kernel(integrand.expression))
        self._step = _GRID_STEP / quadrature.rule.order
        self._equations = [integrand.equations]
        """Those that are left after integrating over none, one and both of the variables."""
        for name, law in laws.items():
            self._equations.append(after_integrating(self._equations[-1], name, law.breaks.tolist()))
        self._grid_masses = lru_cache(maxsize=2048)(self._on_grid)
        self._product_rule = lru_cache(maxsize=256 * (self._reduction is None))(self._nodes)

    @property
    def function(self) -> Piecewise:
        return Piecewise(call(self, Variable(self._kept), Variable("t")), self._equations[-1])

    def _nodes(self, kept: float) -> tuple[dict[str, Array], Array]:
        """The values of the variables at the nodes of the product rule, and the nodes' masses."""
        quadrature, rule = self._quadrature, self._quadrature.rule
        logits = _FINE_LOGITS if self._reduction else _COARSE_LOGITS
        nodes, masses = {self._kept: np.array([kept])}, np.ones(1)
        for (name, law), equations in reversed([*zip(self._laws.items(), self._equations)]):
            axis, names = Metered(law, quadrature.budget), {**quadrature.names, **nodes}
            edges = np.unique([0, *logits, *-logits, *law.break_logits])
            panels = cut_panels(edges, zeros(equations, name, names, len(masses), axis, edges))
            z = panels.nodes(rule)[:, 1:-1]
            quadrature.budget.spend(z.size * LOOKUP_COST / 2)
            masses = (masses[panels.owner] * panels.half)[:, None] * rule.weights[1:-1] * logistic_density(z)
            distinct, which = np.unique(panels.low + 1j * panels.high, return_index=True, return_inverse=True)[1:]
            kept_nodes = masses > _LEAST_MASS * quadrature.tolerance**2
            nodes = rows_of(nodes, panels.owner[np.nonzero(kept_nodes)[0]])
            nodes[name], masses = law.quantile(z[distinct])[which][kept_nodes], masses[kept_nodes]
        return nodes, masses / masses.sum()

    def _on_grid(self, kept: float) -> tuple[int, Array]:
        """The first point of the grid in ω that has a mass, and the masses from there on."""
        assert self._reduction
        nodes, masses = self._nodes(kept)
        self._quadrature.budget.spend(len(masses) * (cost_of(self._reduction.inner) + LOOKUP_COST / 2))
        inner = self._reduction.inner.evaluate({**self._quadrature.names, **nodes})
        if not np.isfinite(inner).all():
            return 0, np.array([np.nan])
        points, weights = lagrange_weights(np.arcsinh(inner / _GRID_SCALE) / self._step, masses)
        first = int(points[0].min())
        return first, np.bincount((points - first).ravel(), weights.ravel())

    def _by_grid(self, kept: Array, t: Array, groups: list[Array]) -> list[Array]:
        assert self._reduction
        laws = [self._grid_masses(value) for value in kept.tolist()]
        start, end = min(first for first, _ in laws), max(first + len(masses) for first, masses in laws)
        distinct, which = np.unique(t, return_inverse=True)
        self._quadrature.budget.spend((len(distinct) * cost_of(self._reduction.outer) + len(t) / 2) * (end - start))
        grid = {U.name: _GRID_SCALE * np.sinh(self._step * np.arange(start, end)), "t": distinct[:, None]}
        outer = self._reduction.outer.evaluate({**self._quadrature.names, **grid})
        return [
            outer[which[group], first - start : first - start + len(masses)] @ masses
            for group, (first, masses) in zip(groups, laws)
        ]

    def _by_nodes(self, kept: float, t: Array) -> Array:
        (nodes, masses), expression = self._product_rule(kept), self._integrand.expression
        self._quadrature.budget.spend(len(t) * len(masses) * (cost_of(expression) - 20))
        return np.asarray(expression.evaluate({**self._quadrature.names, **nodes, "t": t[:, None]}) @ masses)

    def __call__(self, kept: Array, t: Array) -> Array:
        shape = np.broadcast_shapes(np.shape(kept), np.shape(t))
        kept, t = (np.broadcast_to(each, shape).ravel() for each in (kept, t))
        order = np.argsort(kept, kind="stable")
        distinct, starts = np.unique(kept[order], return_index=True)
        groups, values = np.split(order, starts[1:]), np.empty(len(kept))
        if self._reduction:
            values[order] = np.concatenate(self._by_grid(distinct, t, groups))
        else:
            values[order] = np.concatenate([self._by_nodes(each, t[group]) for each, group in zip(distinct, groups)])
        return values.reshape(shape)
