"""The expectation of a piecewise smooth function over one of its variables, as a new function of the others.

A step function is summed exactly over the intervals between its jumps. Any other is integrated by adaptive
Gauss–Legendre quadrature, on panels that are cut at its breakpoints.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import comb
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from labe.formula.algebra import solutions
from labe.formula.breakpoints import Equations, after_integrating, breakpoint_equations
from labe.formula.functions import step
from labe.formula.locating import rows_of, zeros
from labe.formula.structure import observations_in
from labe.formula.tree import Call, Expression, Names, Number, Variable, call
from labe.gof.discrepancy.projection.budget import LOOKUP_COST, Budget, Metered, cost_of
from labe.gof.discrepancy.projection.law import LOGIT_EDGES, REACH, Law, logistic_density
from labe.numerics import Array
from labe.numerics.adaptive import Leaves, Panels, Rule, cut_panels, subdivide

FLOOR = Variable("floor")
"""An argument of every integral: a value smaller than this needs no more absolute accuracy than this has."""
NEGLIGIBLE_MASS = 1e-12
"""A kernel may overflow, or be 0/0, on a set of this probability."""

_INTEGRALS_AT_ONCE, _SUMS_AT_ONCE = 256, 8192
"""So many that their nodes stay in the processor's cache."""
_MOST_JUMP_EQUATIONS = 48
"""The list of breakpoint equations is known to be complete only if it is no longer."""


@dataclass
class Quadrature:
    """How the integrals of one kernel are taken."""

    rule: Rule
    tolerance: float
    most_panels: int
    names: Names
    """γ, the shape, and the functions of the null law."""
    budget: Budget
    floor: Callable[[Array], Array]
    """`FLOOR` for the kernel as a whole, at each t."""
    unresolved: set[float] = field(default_factory=set)
    """The values of t at which an integral has missed the tolerance."""

    def cuts(self, function: "Piecewise", name: str, law: Law, names: Names) -> Array:
        """The function's breakpoints in the variable `name`, as values of z: a row for each value of t in `names`."""
        return zeros(function.equations, name, names, len(names["t"]), Metered(law, self.budget), law.edges)

    def subdivide(self, function: Callable[[Panels], Array], panels: Panels, floor: Array, t: Array) -> Leaves:
        leaves = subdivide(function, panels, self.rule, self.tolerance, floor, self.most_panels)
        self.unresolved.update(t[~leaves.resolved].tolist())
        return leaves


class Piecewise(NamedTuple):
    """A function, with equations whose roots hold its kinks and jumps. Its tree may call integrals and tables."""

    expression: Expression
    equations: Equations = ()

    def substitute(self, replacements: Mapping[Any, Expression]) -> "Piecewise":
        """The composition with plain formulas, whose own kinks and poles are added."""
        expression = self.expression.substitute(replacements)
        jumps = [call(step, equation.substitute(replacements)) for equation in self.equations]
        return Piecewise(expression, breakpoint_equations([*jumps, *replacements.values()]))

    def with_breaks(self, *equations: Expression) -> "Piecewise":
        return Piecewise(self.expression, merged([*self.equations, *equations]))


def merged(equations: list[Expression]) -> Equations:
    """Without repetitions."""
    return breakpoint_equations(call(step, equation) for equation in equations)


def _is_step_function(expression: Expression, name: str) -> bool:
    if name not in expression.variables:
        return True
    return isinstance(expression, Call) and (
        expression.function in (step, np.sign) or all(_is_step_function(each, name) for each in expression.arguments)
    )


def _poles(expression: Expression) -> list[Expression]:
    """Divisors, at whose zeros a step's argument may change its sign without being 0."""
    divisors = [node.arguments[1] for node in expression.calls() if node.function is np.divide]
    powers = [node.arguments for node in expression.calls() if node.function is np.power]
    return divisors + [base for base, power in powers if not (isinstance(power, Number) and power.value > 0)]


class Expectation:
    """E φ(W, …) over the variable `name`, which has the given law."""

    def __init__(self, integrand: Piecewise, name: str, law: Law, quadrature: Quadrature) -> None:
        self.integrand, self.name, self.law, self.quadrature = integrand, name, law, quadrature
        variables = integrand.expression.variables.union(*(each.variables for each in integrand.equations))
        self._arguments = sorted((variables | {"t", FLOOR.name}) - {name, *quadrature.names})
        self._cost, self._jumps = cost_of(integrand.expression), self._jump_formulas()

    def _jump_formulas(self) -> list[Expression] | None:
        """Formulas for all the jumps, if the integrand is a step function and they can be solved for."""
        expression = self.integrand.expression
        if not _is_step_function(expression, self.name):
            return None
        equations = self.integrand.with_breaks(*_poles(expression)).equations
        roots = [solutions(each, self.name) for each in equations if self.name in each.variables]
        if None in roots or len(equations) > _MOST_JUMP_EQUATIONS:
            return None
        return [root for each in roots for root in each or ()]

    @property
    def function(self) -> Piecewise:
        """The expectation as a function of the other variables."""
        points = self.law.breaks.tolist()
        if any(observations_in(pole) and self.name not in pole.variables for pole in _poles(self.integrand.expression)):
            # Beside a pole in another variable, a jump may cross the whole law within a very short interval.
            points.append(float(self.law.quartiles[1]))
        equations = after_integrating(self.integrand.equations, self.name, points)
        return Piecewise(Call(self, tuple(map(Variable, self._arguments))), equations)

    @property
    def is_exact(self) -> bool:
        return self._jumps is not None

    def __call__(self, *arguments: Array) -> Array:
        arrays = np.broadcast_arrays(*arguments)
        columns, values = [array.ravel() for array in arrays], np.empty(arrays[0].size)
        method, size = (self._sum, _SUMS_AT_ONCE) if self.is_exact else (self._integrate, _INTEGRALS_AT_ONCE)
        for start in range(0, len(values), size):
            block = {name: column[start : start + size] for name, column in zip(self._arguments, columns)}
            values[start : start + size] = method({**self.quadrature.names, **block}, len(block["t"]))
        return values.reshape(arrays[0].shape)

    def _sum(self, names: Names, count: int) -> Array:
        """Σ φ(a point of the interval) · P(interval). The arrays have the axes (interval or its end, problem)."""
        law, jumps = self.law, self._jumps or []
        ends = np.empty((len(jumps) + 2 * len(law.atoms) + 2, count))
        self.quadrature.budget.spend(ends.size * self._cost + count * LOOKUP_COST)
        ends[0], ends[-1] = law.axis.lower, law.axis.upper
        for row, point in zip(ends[1:-1], [*(root.evaluate(names) for root in jumps), *law.atoms.repeat(2)]):
            np.fmin(np.fmax(point, law.axis.lower), law.axis.upper, out=row)  # an atom is an interval of length 0
        if len(ends) > 3:
            ends[1:-1].sort(axis=0)
        values = np.broadcast_to(
            self.integrand.expression.evaluate({**names, self.name: self._inner_points(ends)}), ends[1:].shape
        )

        # Go up through the intervals, and add a term wherever the value changes.
        total, below, above = np.zeros(count), np.zeros(count), np.ones(count)
        for k in range(1, len(values)):
            which = np.flatnonzero(values[k] != values[k - 1])
            z = law.logit(ends[k, which])
            for atom, (left, _) in zip(law.atoms, law.atom_logits):
                z[(ends[k, which] == atom) & (ends[k - 1, which] < atom)] = left
            new_below, new_above = self._tails(z, names, which)
            mass = np.where(new_below < 0.5, new_below - below[which], above[which] - new_above)
            total[which] += np.where(mass > 0, values[k - 1, which] * mass, 0.0)
            below[which], above[which] = new_below, new_above
        return np.asarray(total + np.where(above > 0, values[-1] * above, 0.0))

    def _inner_points(self, ends: Array) -> Array:
        """A point well inside each interval, and no further from the bulk of the law than need be."""
        first, median, third = self.law.quartiles
        low, high = ends[:-1], ends[1:]
        distance = np.abs(np.clip(median, low, high) - median)
        margin = np.fmin(0.382 * (high - low), 0.618 * (third - first or 1) + distance)
        return np.asarray(np.minimum(np.maximum(median + 0.137 * (third - first), low + margin), high - margin))

    def _integrate(self, names: Names, count: int) -> Array:
        quadrature = self.quadrature

        def integrand(panels: Panels) -> Array:
            quadrature.budget.spend(len(panels.low) * len(quadrature.rule.nodes) * self._cost)
            at = rows_of(names, panels.owner[:, None])
            values = np.empty((2, len(panels.low), len(quadrature.rule.nodes)))
            at[self.name], values[0] = self._nodes(panels, at)
            if FLOOR.name in self.integrand.expression.variables:
                at[FLOOR.name] = at[FLOOR.name] / values[0]
            np.multiply(self.integrand.expression.evaluate(at), values[0], out=values[1])
            return values

        panels = self._panels(quadrature.cuts(self.integrand, self.name, self.law, names), names)
        leaves = quadrature.subdivide(integrand, panels, np.array([np.ones(count), names[FLOOR.name]]), names["t"])
        mass, integral = leaves.panels.integrals(leaves.values, quadrature.rule, count)
        if leaves.broken.any():
            lost = leaves.panels.integrals(leaves.broken * leaves.values[:1], quadrature.rule, count)[0]
            integral[lost > NEGLIGIBLE_MASS] = np.nan
        return np.asarray(integral / mass)  # dividing by the same rule's mass makes a constant exact

    def _tails(self, z: Array, names: Names, which: Array) -> tuple[Array, Array]:
        """The probabilities below and above z, in those of the problems that `which` lists."""
        return special.expit(z), special.expit(-z)

    def _panels(self, cuts: Array, names: Names) -> Panels:
        return cut_panels(self.law.edges, cuts)

    def _nodes(self, panels: Panels, names: Names) -> tuple[Array, Array]:
        """W and the density at the nodes. Most panels are uncut, and so the same in every integral."""
        edges, rule = self.law.edges, self.quadrature.rule
        index = np.searchsorted(edges[1:-1], panels.low, side="right")
        w, density = (values.take(index, axis=0) for values in self.law.at_nodes(rule))
        cut = np.flatnonzero((panels.low != edges[index]) | (panels.high != edges[index + 1]))
        z = panels.take(cut).nodes(rule)
        self.quadrature.budget.spend(z.size * LOOKUP_COST)
        w[cut], density[cut] = self.law.quantile(z), logistic_density(z)
        return w, density


class Beyond(NamedTuple):
    """The `rank`-th nearest of `count` independent values that are known to lie on one side of the variable `given`."""

    given: str
    side: int
    """1 for above, −1 for below."""
    rank: int
    count: int  # type: ignore[assignment]


class ConditionalExpectation(Expectation):
    """The expectation over one order statistic given another, by their Markov property.

    It integrates over y = logit q, where q is the share of the law's mass beyond the given value that lies between the
    two. That share has a beta law.
    """

    def __init__(self, integrand: Piecewise, name: str, law: Law, quadrature: Quadrature, beyond: Beyond) -> None:
        super().__init__(integrand.with_breaks(Variable(name) - Variable(beyond.given)), name, law, quadrature)
        self.beyond = beyond

    def _start(self, names: Names) -> Array:
        """z at the given value, counted in the direction of the other one."""
        return np.asarray(self.beyond.side * self.law.logit(names[self.beyond.given]).clip(-REACH, REACH))

    def _share_logits(self, z: Array, start: Array) -> Array:
        outward = self.beyond.side * z
        y = outward + np.log(-np.expm1(np.minimum(start - outward, 0))) - np.logaddexp(0, start)
        return np.where(outward > start, y, -np.inf)

    def _tails(self, z: Array, names: Names, which: Array) -> tuple[Array, Array]:
        _, side, rank, count = self.beyond
        y = self._share_logits(z, self._start(rows_of(names, which)))
        share, rest = special.expit(y), special.expit(-y)
        binomial = [comb(count, k) * share**k * rest ** (count - k) for k in range(count + 1)]
        nearer, further = np.sum(binomial[rank:], axis=0), np.sum(binomial[:rank], axis=0)
        return (nearer, further) if side > 0 else (further, nearer)

    def _panels(self, cuts: Array, names: Names) -> Panels:
        breaks = np.broadcast_to(self.law.break_logits, (len(cuts), len(self.law.break_logits)))
        return cut_panels(LOGIT_EDGES, self._share_logits(np.hstack([cuts, breaks]), self._start(names)[:, None]))

    def _nodes(self, panels: Panels, names: Names) -> tuple[Array, Array]:
        _, side, rank, count = self.beyond
        y, start = panels.nodes(self.quadrature.rule), self._start(names)
        self.quadrature.budget.spend(y.size * 2 * LOOKUP_COST)
        z = side * np.logaddexp(start, y + np.logaddexp(0, start))
        density = rank * comb(count, rank) * np.exp(rank * y - (count + 1) * np.logaddexp(0, y))
        return self.law.quantile(z), density
