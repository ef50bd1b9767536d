"""A statistic given by a formula: D, a function of means that is 0 under the null, and the norm that is taken of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from labe.errors import LabeError
from labe.formula.breakpoints import (
    OBSERVATIONS,
    Equations,
    breakpoint_equations,
)
from labe.formula.functions import call_on_arrays
from labe.formula.kernel import Kernel
from labe.formula.parser import Formula, parse_formula
from labe.formula.structure import observations_in
from labe.formula.tree import ZERO, Call, Expression, Variable
from labe.model.families.named import Family
from labe.model.weights import CustomWeight, Weight
from labe.numerics import Array
from labe.numerics.coordinates import Axis, Range

NORMS = SQUARE, INTEGRAL, SUPREMUM = "square", "integral", "supremum"
_ALIASES = {"x1": "x", "x2": "y", "x3": "z"}
_LOGITS = np.array([-30, -12, -4, -0.1, 4, 12, 30])
_LAW = ("f", "F", "S")
_SLIPS = {
    "[<>≤≥]": "a formula takes no comparison; the indicator of x ≤ t is step(t - x)",
    r"\b(i|1j)\b": "a formula is real; give a complex D as the list of its two parts, with cos and sin",
    r"\bx(0|9|\d\d+)\b": "the observations of a mean are x1 to x8; kernels of a higher degree lie outside labe",
    r"\bn\b": "a formula takes no n: labe supplies the factor n or √n, and mean(...) stands for a sum over n",
}


def parse_discrepancy(text: str) -> Formula:
    for pattern, advice in _SLIPS.items():
        if re.search(pattern, text):
            raise LabeError(advice)
    tree = parse_formula(text, (*OBSERVATIONS, *_ALIASES, "t", "gamma", "shape"), ("mean", *_LAW)).tree
    means = _means(tree.rename(_ALIASES))
    if not any(map(observations_in, means)):
        raise LabeError("the discrepancy holds no mean over the observations, such as mean(exp(-t*x))")
    if any(_means(mean.arguments[0]) for mean in means):
        raise LabeError(
            "means do not nest. The observation x is already standardised by the estimator, so write x where a paper "
            "has x/mean(x) or (x - mean(x))/s. For a mean over pairs write one mean, in x and y: mean(abs(x - y))"
        )
    if outside := tree.substitute(dict.fromkeys(_means(tree), ZERO)).variables & {*OBSERVATIONS, *_ALIASES}:
        raise LabeError(f"{min(outside)} stands outside a mean; an observation may occur only inside mean(...)")
    return Formula(" ".join(text.split()), tree.rename(_ALIASES))


def parse_weight(text: str) -> CustomWeight:
    formula = parse_formula(text, ("t", "gamma", "shape"), _LAW)
    return CustomWeight(formula, formula.text, "gamma" in formula.variables)


EMPIRICAL = CustomWeight(parse_weight("f(t)").function, "empirical", False)
"""dFₙ(t), which tends to f(t) dt."""


@lru_cache(maxsize=32)
def _range(family: Family, ends: tuple[float, float]) -> Range:
    """It reaches as far as the law does, and looks where the law lies, since t is often a value of x."""
    quantiles = family.near_logit(_LOGITS)
    far = Axis(family.lower, family.upper).coordinate(quantiles)
    return Range(*ends, float(np.abs(far[np.isfinite(far)]).max(initial=0)), quantiles)


def _means(tree: Expression) -> list[Call]:
    return [node for node in tree.calls() if node.function == "mean"]


def needs_shape(tree: Expression) -> bool:
    """Whether it changes with the family's shape."""
    return "shape" in tree.variables or any(node.function in _LAW for node in tree.calls())


def law_names(family: Family, gamma: Any, shape: Any = None) -> dict[str, Any]:
    """What a formula may hold beside x, y and t. `shape` is the fitted one, if it differs from the family's."""
    functions = dict(zip(_LAW, (family.pdf, family.cdf, family.sf)))
    if shape is None:
        return functions | {"gamma": gamma, "shape": family.shape}
    return {name: partial(each, shape=shape) for name, each in functions.items()} | {"gamma": gamma, "shape": shape}


@dataclass(frozen=True)
class Discrepancy:
    formulas: tuple[Formula, ...]
    listed: bool = False
    """Whether the formulas came as a list, whose squares add up."""
    norm: str = SQUARE
    ends: tuple[float, float] | None = None
    """The range of t, if it is not the null's support."""
    weight: Weight | None = None
    distinct: bool = False
    """Whether, on data, a mean runs over tuples of distinct indices (a U-statistic), or over all (a V-statistic)."""

    @cached_property
    def _kernel_of(self) -> dict[Call, Kernel]:
        return {mean: Kernel.of(mean.arguments[0]) for formula in self.formulas for mean in _means(formula.tree)}

    @cached_property
    def kernels(self) -> tuple[Kernel, ...]:
        """The kernel of each distinct mean."""
        return tuple(dict.fromkeys(self._kernel_of.values()))

    @property
    def degree(self) -> int:
        return max(kernel.degree for kernel in self.kernels)

    @cached_property
    def outers(self) -> tuple[Expression, ...]:
        """The formulas, with one of the variables `slots` in the place of each mean."""
        slot_of = dict(zip(self.kernels, map(Variable, self.slots)))
        replacements = {mean: slot_of[kernel] for mean, kernel in self._kernel_of.items()}
        return tuple(formula.tree.substitute(replacements) for formula in self.formulas)

    @property
    def slots(self) -> list[str]:
        return [f"mean {k}" for k in range(len(self.kernels))]

    def holds(self, name: str) -> bool:
        return any(name in formula.variables for formula in self.formulas)

    @property
    def has_gamma(self) -> bool:
        return self.holds("gamma") or bool(self.weight and self.weight.has_gamma)

    @property
    def has_waves(self) -> bool:
        return any(node.function in (np.sin, np.cos) for kernel in self.kernels for node in kernel.expression.calls())

    @property
    def signed(self) -> bool:
        """Whether the statistic is √n times a number that has a sign."""
        return self.norm == INTEGRAL if self.holds("t") else not self.listed

    @property
    def weight_trees(self) -> tuple[Expression, ...]:
        function = self.weight.function if isinstance(self.weight, CustomWeight) else None
        return (function.tree,) if isinstance(function, Formula) else ()

    @property
    def names_shape(self) -> bool:
        return self.holds("shape") or any("shape" in tree.variables for tree in self.weight_trees)

    @cached_property
    def outer_breakpoints(self) -> Equations:
        """Those of the weight, and of D outside its means."""
        return breakpoint_equations([*self.outers, *self.weight_trees])

    def ends_under(self, family: Family) -> tuple[float, float]:
        return self.ends or (family.lower, family.upper)

    def range(self, family: Family) -> Range:
        return _range(family, self.ends_under(family))

    def values(self, means: Sequence[Array] | Array, names: Mapping[str, Any]) -> Array:
        """D from its means: a row for each formula."""
        names = {**names, **dict(zip(self.slots, means))}
        return np.array(np.broadcast_arrays(*(outer.evaluate(names) for outer in self.outers)))

    def weight_at(self, t: Array, names: Mapping[str, Any]) -> Array:
        """w(t) as it is written: it need not be even. It may be NaN or infinite far out."""
        weight, gamma = self.weight, names["gamma"]
        if weight is None:
            return np.ones(t.shape)
        if not isinstance(weight, CustomWeight):
            return weight(np.abs(t), gamma)
        if isinstance(weight.function, Formula):
            values = np.broadcast_to(weight.function.evaluate({**names, "t": t}), t.shape)
            if needs_shape(weight.function.tree) and np.isnan(values).any():  # f/(F S) is 0/0 where the law has ended
                return np.where(np.isnan(values) & (names["f"](t) == 0), 0.0, values)
            return values
        return call_on_arrays(weight.function, t.ravel(), *[gamma] * weight.has_gamma).reshape(t.shape)
