"""The full definition of a formula test, with the defaults that were taken, as it is printed under a table."""

import math
from typing import NamedTuple

from labe.formula.structure import observations_in
from labe.gof.discrepancy.definition import EMPIRICAL, INTEGRAL, SQUARE, SUPREMUM, Discrepancy
from labe.model.estimators.null import Null

_NAMED_WEIGHTS = {"gaussian": "exp(-gamma*t^2)", "laplace": "exp(-gamma*abs(t))"}


class Description(NamedTuple):
    """`norm`, `t` and `weight` are None for a D without t."""

    discrepancy: list[str]
    """The formulas of D."""
    statistic: str
    """How the statistic is made from D, such as n ∫ D² w dt."""
    norm: str | None
    t: tuple[float, float] | None
    weight: str | None
    """A formula, or the name of a weight that has none."""
    standardisation: str
    distinct: bool
    note: str | None
    """A sentence that follows the test's label, if the default range of t may not be the one that was meant."""


def range_text(ends: tuple[float, float]) -> str:
    low, high = (f"{end:.6g}".replace("inf", "∞").replace("-", "−", end < 0) for end in ends)
    return f"{'(' if math.isinf(ends[0]) else '['}{low}, {high}{')' if math.isinf(ends[1]) else ']'}"


def _statistic(discrepancy: Discrepancy) -> str:
    square = "Σ D²" if len(discrepancy.formulas) > 1 else "D²"
    if not discrepancy.holds("t"):
        return "√n D" if discrepancy.signed else f"n {square}"
    measure = "dFₙ(t)" if discrepancy.weight == EMPIRICAL else "w dt"
    forms = {SQUARE: f"n ∫ {square} {measure}", INTEGRAL: f"√n ∫ D {measure}", SUPREMUM: "√n sup |D| w"}
    return forms[discrepancy.norm]


def _range_note(discrepancy: Discrepancy, null: Null) -> str | None:
    """The null's support is the natural range where t is compared with an observation, and a guess otherwise."""
    ends = discrepancy.ends_under(null.family)
    if discrepancy.ends or not discrepancy.holds("t") or ends in ((0, math.inf), (-math.inf, math.inf)):
        return None
    equations = (equation for kernel in discrepancy.kernels for equation in kernel.breakpoints)
    if discrepancy.weight == EMPIRICAL or any("t" in each.variables and observations_in(each) for each in equations):
        return None
    return (
        f"t runs over {range_text(ends)}, the support of the null law, since no range was given. "
        "For another range add the key 't', such as 't: positive' for a Laplace transform."
    )


def describe(discrepancy: Discrepancy, null: Null) -> Description:
    has_t, name = discrepancy.holds("t"), discrepancy.weight.name if discrepancy.weight else "1"
    return Description(
        discrepancy=[formula.text for formula in discrepancy.formulas],
        statistic=_statistic(discrepancy),
        norm=discrepancy.norm if has_t else None,
        t=discrepancy.ends_under(null.family) if has_t else None,
        weight=_NAMED_WEIGHTS.get(name, name) if has_t else None,
        standardisation=null.standardisation,
        distinct=discrepancy.distinct,
        note=_range_note(discrepancy, null),
    )
