"""The first Hoeffding projection of a kernel: Σⱼ E[k | Xⱼ = x], its influence function but for a constant.

The kernel is a function of independent parts, one of which holds Xⱼ. Taking the expectation over the others leaves a
function φ of that part. The part is again a function of independent parts, and so on down to Xⱼ itself, by the tower
property. For k = step(t − x₁ − median(x₂, x₃, x₄)) and j = 2:

    φ(u) = E[k | median = u] = F(t − u),    then    E[k | X₂ = x] = E φ(median(x, X₃, X₄)).

Each step is an integral in one dimension, whatever the degree, except where three parts cannot be separated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from labe.formula.algebra import canonical, total
from labe.formula.functions import order_statistic
from labe.formula.kernel import Kernel
from labe.formula.structure import OrderStatistics, U, V, observations_in
from labe.formula.tree import Call, Expression, Number, Variable
from labe.gof.discrepancy.projection.double import DoubleExpectation, has_fixed_breakpoints
from labe.gof.discrepancy.projection.expectation import (
    FLOOR,
    Beyond,
    ConditionalExpectation,
    Expectation,
    Piecewise,
    Quadrature,
    merged,
)
from labe.gof.discrepancy.projection.law import Law
from labe.gof.discrepancy.projection.part_laws import PartLaws, continuous_law, count_probabilities
from labe.gof.discrepancy.projection.parts import Independent, decompose
from labe.gof.discrepancy.projection.tables import Interpolation, PartialExpectation
from labe.numerics import Array

_X, _T = Variable("x"), Variable("t")


@dataclass(eq=False)
class _Cases:
    """E φ(order statistics | one argument = u), as a sum over the places that u may take among the other arguments."""

    others: Sequence[Law]
    ranked: Sequence[tuple[int, Expression]]
    """For each rank that the kernel uses, the kernel's expectation given that u has this rank."""
    partial: Sequence[tuple[int, PartialExpectation]]
    """For the other places, with their signs."""
    quadrature: Quadrature

    def __call__(self, u: Array, t: Array, floor: Array) -> Array:
        u = np.broadcast_to(u, np.broadcast_shapes(np.shape(u), np.shape(t)))
        logits = {law: law.logit(u) for law in {*self.others}}
        smaller = count_probabilities([logits[law] for law in self.others])
        value, mass = np.zeros((2, *u.shape)) + sum(sign * each.lookup(u, t) for sign, each in self.partial)
        for rank, function in self.ranked:
            chance = smaller[rank - 1]
            at_rank = function.evaluate({**self.quadrature.names, U.name: u, "t": t, FLOOR.name: floor / chance})
            value, mass = value + np.where(chance > 0, chance * at_rank, 0.0), mass + chance
        return np.asarray(value / mass)  # the mass is 1 but for errors, and dividing by it makes a constant exact


class Projector:
    def __init__(self, laws: PartLaws, quadrature: Quadrature) -> None:
        self._laws, self._quadrature = laws, quadrature

    def projection(self, kernel: Kernel) -> Piecewise:
        """Σⱼ E[k | Xⱼ = x], in x, t and `FLOOR`. Its mean is the kernel's times the degree."""
        expression = with_t_outside(kernel)
        places = [
            (count, self._given(Piecewise(U), expression, name)) for name, count in _distinct_places(kernel).items()
        ]
        equations = merged([equation for _, each in places for equation in each.equations])
        return Piecewise(total(Number(float(count)) * each.expression for count, each in places), equations)

    def _law(self, part: Expression) -> Law:
        return self._laws.of(part, self._quadrature.names, self._quadrature.budget)

    def _given(self, outer: Piecewise, inner: Expression, name: str) -> Piecewise:
        """E[outer(inner) | the observation `name` = x], for a function `outer` of u."""
        if observations_in(inner) == (name,):
            return outer.substitute({U: inner.rename({name: _X.name})})
        if outer.expression != U:  # it is about to be integrated again
            outer = Interpolation(outer, self._law(inner), self._quadrature).function
        form = decompose(inner, name)
        if isinstance(form, Independent):
            part = next(each for each in form.parts.values() if name in each.variables)
            return self._given(self._over_other_parts(outer, form, observations_in(part)[0]), part, name)
        part = next(each for each in form.parts if name in each.variables)
        others = [each for each in form.parts if each is not part]
        over_others = self._one_order_statistic if len(form.ranks) == 1 else self._two_order_statistics
        return self._given(over_others(outer.substitute({U: form.function}), form, others), part, name)

    def _over_other_parts(self, outer: Piecewise, form: Independent, kept: str) -> Piecewise:
        function = outer.substitute({U: form.function})
        if len(form.parts) > 1:
            function = function.with_breaks(*_peak_equations(form.function))
        laws = {name: self._law(part) for name, part in form.parts.items() if name != kept}
        if len(laws) == 2 and outer.expression == U and has_fixed_breakpoints(function):
            function = DoubleExpectation(function, kept, laws, self._quadrature).function
        else:
            for name, law in laws.items():
                function = Expectation(function, name, law, self._quadrature).function
        return function.substitute({Variable(kept): U})

    def _partial(self, function: Piecewise, rank: int, others: list[Expression], side: int) -> PartialExpectation:
        """E φ(Y) 1{Y > u} or E φ(Y) 1{Y ≤ u}, where Y is an order statistic of the other arguments."""
        return PartialExpectation(function, self._law(order_statistic(rank, others)), self._quadrature, side)

    def _one_order_statistic(self, function: Piecewise, form: OrderStatistics, others: list[Expression]) -> Piecewise:
        """With Y₁ ≤ Y₂ ≤ … the other arguments, the r-th smallest of all is Yᵣ₋₁ if u lies below that, Yᵣ if u lies
        above that, and u itself in between."""
        (rank,) = form.ranks
        partial = [(1, self._partial(function, rank - 1, others, 1))] if rank > 1 else []
        partial += [(1, self._partial(function, rank, others, -1))] if rank <= len(others) else []
        return self._cases(others, [(rank, function)], partial)

    def _two_order_statistics(self, function: Piecewise, form: OrderStatistics, others: list[Expression]) -> Piecewise:
        """With Y₁ ≤ Y₂ ≤ … the other arguments, the r-th and s-th smallest of all are, as u rises,

        (Yᵣ₋₁, Yₛ₋₁),  (u, Yₛ₋₁),  (Yᵣ, Yₛ₋₁),  (Yᵣ, u),  (Yᵣ, Yₛ).

        In each case one member of the pair is integrated out given the other.
        """
        (r, s), m, law = form.ranks, len(form.parts), continuous_law(self._law(others[0]))

        def given_lower(rank: int, count: int) -> Piecewise:
            return ConditionalExpectation(
                function, V.name, law, self._quadrature, Beyond(U.name, 1, rank, count)
            ).function

        def given_upper(rank: int, count: int) -> Piecewise:
            over_lower = ConditionalExpectation(
                function, U.name, law, self._quadrature, Beyond(V.name, -1, rank, count)
            )
            return over_lower.function.substitute({V: U})

        lower, upper = given_lower(s - r, m - r), given_upper(s - r, s - 1)
        partial = [(1, self._partial(lower, r - 1, others, 1))] if r > 1 else []
        partial += [(1, self._partial(upper, s, others, -1))] if s < m else []
        if s > r + 1:  # 1{Yᵣ ≤ u < Yₛ₋₁} = 1{Yᵣ ≤ u} − 1{Yₛ₋₁ ≤ u}
            partial.append((1, self._partial(given_lower(s - r - 1, m - r - 1), r, others, -1)))
            partial.append((-1, self._partial(given_upper(s - r - 1, s - 2), s - 1, others, -1)))
        return self._cases(others, [(r, lower), (s, upper)], partial)

    def _cases(
        self,
        others: list[Expression],
        ranked: list[tuple[int, Piecewise]],
        partial: list[tuple[int, PartialExpectation]],
    ) -> Piecewise:
        laws = [*map(self._law, others)]
        cases = _Cases(laws, [(rank, each.expression) for rank, each in ranked], partial, self._quadrature)
        equations = [equation for _, function in ranked for equation in function.equations]
        equations += [equation for _, table in partial for equation in table.equations]
        equations += [U - Number(point) for law in laws for point in law.breaks.tolist()]
        return Piecewise(Call(cases, (U, _T, FLOOR)), merged(equations))


def _peak_equations(expression: Expression) -> list[Expression]:
    """The zeros of u where exp(−u²), 1/(1 + u²), 1/cosh(u) or f(u) occurs. A narrow peak there needs a cut."""
    falling = [node.arguments[-1] for node in expression.calls() if node.function in (np.exp, np.divide)]
    falling += [base for base, power in _powers(expression) if not power.variables and power.evaluate({}) < 0]
    even = [base for each in falling for base, power in _powers(each) if power in (Number(2.0), Number(4.0))]
    return even + [node.arguments[0] for node in expression.calls() if node.function in (np.cosh, "f")]


def _powers(expression: Expression) -> list[tuple[Expression, ...]]:
    return [node.arguments for node in expression.calls() if node.function is np.power]


def with_t_outside(kernel: Kernel) -> Expression:
    """The kernel as g(ω, t) if it can be written so: exp(−t·x − t·y) becomes exp(−t·(x + y))."""
    reduction = kernel.reduction if kernel.degree > 2 else None
    return reduction.outer.substitute({U: reduction.inner}) if reduction else kernel.expression


def _distinct_places(kernel: Kernel) -> dict[str, int]:
    """One of each set of observations that have the same projection by symmetry, with the size of the set."""
    key, counts = canonical(kernel.expression), dict[str, int]()

    def are_alike(first: str, second: str) -> bool:
        """Whether they may be exchanged, alone or along with two others, as x₁ and x₃ in |x₁ − x₂| + |x₃ − x₄|."""
        swapped = kernel.exchanged(first, second)
        others = combinations([name for name in kernel.observations if name not in (first, second)], 2)
        candidates = chain([swapped], (swapped.exchanged(*pair) for pair in others if kernel.degree <= 6))
        return any(canonical(each.expression) == key for each in candidates)

    for name in kernel.observations:
        like = next((each for each in counts if are_alike(each, name)), name)
        counts[like] = counts.get(like, 0) + 1
    return counts
