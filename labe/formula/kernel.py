"""The kernel k(x₁, …, xₘ, t) of a mean. On a sample the mean is a V-statistic, or a U-statistic, of degree m."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from labe.formula.algebra import canonical, factors_of, linear, product, terms_of, total
from labe.formula.breakpoints import Equations, breakpoint_equations
from labe.formula.structure import Structure, U, independent_groups, observations_in, renumbered, structure_of
from labe.formula.tree import ONE, Call, Expression, Names, Variable, call


class Reduction(NamedTuple):
    """k = outer(u, t) at u = inner(x₁, …, xₘ). The inner expression holds neither t nor γ, so it serves them all."""

    outer: Expression
    inner: Expression

    @property
    def structure(self) -> Structure:
        return structure_of(self.inner)


@dataclass(frozen=True)
class Kernel:
    """Its observations are the first `degree` of OBSERVATIONS: build it with `Kernel.of`."""

    expression: Expression

    @classmethod
    def of(cls, expression: Expression) -> "Kernel":
        return cls(renumbered(expression))

    @cached_property
    def observations(self) -> tuple[str, ...]:
        return observations_in(self.expression)

    @property
    def degree(self) -> int:
        """The number of observations in it; 0 for a constant."""
        return len(self.observations)

    @property
    def variables(self) -> frozenset[str]:
        return self.expression.variables

    def evaluate(self, names: Names) -> Any:
        return self.expression.evaluate(names)

    @cached_property
    def breakpoints(self) -> Equations:
        """Equations in the observations and t whose roots hold all its kinks and jumps."""
        return breakpoint_equations([self.expression])

    def exchanged(self, first: str, second: str) -> "Kernel":
        """With two observations in each other's place."""
        return Kernel(self.expression.rename({first: second, second: first}))

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether its form shows that the order of the observations does not matter."""
        key = canonical(self.expression)
        return all(canonical(self.exchanged(*pair).expression) == key for pair in pairwise(self.observations))

    @cached_property
    def terms(self) -> tuple[tuple[Expression, "Kernel"], ...]:
        """Pairs (c, k′) such that k = Σ c·k′, with no observation in c. The mean of k is Σ c · mean(k′).

        Each k′ has its own degree. A term without observations has the kernel 1, of degree 0.
        """
        found: list[tuple[Expression, Kernel]] = []
        for term in terms_of(self.expression):
            factors = factors_of(term)
            random = [factor for factor in factors if observations_in(factor)]
            constant = product(factor for factor in factors if not observations_in(factor))
            kernel = Kernel.of(product(random) if len(random) < len(factors) else term)
            is_sum = len(terms_of(kernel.expression)) > 1
            found += [(constant * c, each) for c, each in (kernel.terms if is_sum else [(ONE, kernel)])]
        return tuple(found)

    @cached_property
    def factors(self) -> tuple["Kernel", ...]:
        """Kernels in separate observations whose product it is, as exp(−t(x + y)) is of two. Itself, if it has none.

        The expectation of k is the product of theirs, and so is its V-statistic, but not its U-statistic.
        """
        parts = [part for factor in factors_of(self.expression) for part in _exponential_factors(factor)]
        groups = independent_groups(parts)
        if len(groups) < 2:
            return (self,)
        groups[0] += [part for part in parts if not observations_in(part)]
        return tuple(Kernel.of(product(group)) for group in groups)

    @cached_property
    def reduction(self) -> Reduction | None:
        """The kernel as a function of t, γ and one inner expression in the observations, if its form shows that."""
        gathered = self.expression
        for name in _PARAMETERS:
            gathered = _gather(gathered, name)
        parts = _largest_inner_parts(gathered)
        if len({*map(canonical, parts)}) == 1:
            return Reduction(gathered.substitute(dict.fromkeys(parts, U)), parts[0])
        # The parts may all be functions of one smaller expression, as sign(x + y) and |x + y| are.
        for inner in (*(node for part in parts for node in part.calls()), *map(Variable, self.observations)):
            if not observations_in(outer := gathered.substitute({inner: U})):
                return Reduction(outer, inner)
        return None


_PARAMETERS = ("t", "gamma")


def multiplied_out(expression: Expression) -> list[Expression]:
    """Its terms, where a sum of observations times constants counts as a sum too."""
    found = []
    for term in terms_of(expression):
        factors = factors_of(term)
        random = [factor for factor in factors if observations_in(factor)]
        if len(random) == 1 and len(terms_of(random[0])) > 1:
            constant = product(factor for factor in factors if not observations_in(factor))
            found += [constant * each for each in multiplied_out(random[0])]
        else:
            found.append(term)
    return found


def _exponential_factors(factor: Expression) -> list[Expression]:
    if isinstance(factor, Call) and factor.function is np.exp:
        return [call(np.exp, term) for term in multiplied_out(factor.arguments[0])]
    return [factor]


def _gather(expression: Expression, name: str) -> Expression:
    """With the parts that are free of `name` bracketed together: t − x − y becomes (−x − y) + t."""
    if not isinstance(expression, Call) or name not in expression.variables or not observations_in(expression):
        return expression
    if (line := linear(expression, name)) and not all(map(observations_in, line)):
        return _without_constants(line[0]) + _without_constants(line[1]) * Variable(name)
    for split, join in ((terms_of, total), (factors_of, product)):
        if len(parts := split(expression)) > 1:
            free = join(part for part in parts if name not in part.variables)
            return join([_without_constants(free), *(_gather(part, name) for part in parts if name in part.variables)])
    return expression.map(lambda argument: _gather(argument, name))


def _without_constants(expression: Expression) -> Expression:
    """The same value, with signs and constant factors moved outside the part that holds the observations."""
    factors = factors_of(expression)
    random = product(factor for factor in factors if observations_in(factor))
    return product(factor for factor in factors if not observations_in(factor)) * random


def _largest_inner_parts(expression: Expression) -> list[Expression]:
    """The largest subtrees with observations and without t and γ, less their signs and constant terms and factors."""
    if not observations_in(expression):
        return []
    if not isinstance(expression, Call):
        return [expression]
    is_affine = expression.function in (np.negative, np.add, np.subtract, np.multiply) and (
        sum(bool(observations_in(argument)) for argument in expression.arguments) == 1
    )
    if is_affine or not expression.variables.isdisjoint(_PARAMETERS):
        return [part for argument in expression.arguments for part in _largest_inner_parts(argument)]
    return [expression]
