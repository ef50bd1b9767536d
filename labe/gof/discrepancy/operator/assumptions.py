"""Whether the theory applies to a discrepancy, and the reason if it does not."""

import numpy as np
from scipy import special

from labe.errors import LabeError
from labe.formula.algebra import magnitude
from labe.formula.breakpoints import (
    Equations,
    kink_arguments,
)
from labe.formula.tree import Call, Expression
from labe.gof.discrepancy.definition import Discrepancy
from labe.gof.discrepancy.operator.basis import Basis, NullAxis
from labe.gof.discrepancy.operator.influence import LEVELS, Influence, Rows
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.gof.discrepancy.operator.weighting import Weighting
from labe.gof.discrepancy.projection.budget import Budget
from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING, TINY

CHECK_LEVEL = 2
"""The level of accuracy at which D is checked."""

_NOT_ZERO = 1e-6
"""D counts as 0 below this share of the size of its terms, so a constant needs about six digits."""
_NO_INFLUENCE = 1e-7
"""So does Ψ: quadrature leaves about this much of it."""
_NUDGE = 1e-4
"""The relative change of the means by which a D of second order shows itself."""
_CONFIRMED = 0.1
"""A value of D is no error of quadrature if a second level gives it to within this share."""
_INFINITE_MEAN = 1e9
"""If its variance is infinite, a mean of this size is an infinite one, cut off where floats end. That does
not hold above degree 2, where a table of infinite variance is filled with huge numbers."""
_QUICK_POINTS = 6
"""The values of t at which a formula is checked before a simulation."""


def _at(influence: Influence, t: float) -> str:
    gamma, holds = influence.names["gamma"], influence.discrepancy.holds
    places = [f"{name} = {value:.4g}" for name, value in (("t", t), ("gamma", gamma)) if holds(name)]
    return " at " + " and ".join(places) if places else ""


def nearest_to_one(t: Array, among: Array) -> int:
    """Of these rows, that whose |t| is nearest to 1."""
    return int(np.flatnonzero(among)[np.abs(np.log(np.abs(t[among]) + TINY)).argmin()])


def _rows(influence: Influence, t: Array) -> Rows:
    return influence.rows(t, Basis(influence.law, influence.edges, influence.rule))


def _changed(influence: Influence, law: NullAxis, level: int) -> Influence:
    return Influence(law, influence.discrepancy, influence.names["gamma"], LEVELS[level], influence.budget)


def not_finite(rows: Rows) -> Array:
    return rows.unbounded | ~np.isnan(rows.undefined) | ~np.isfinite(rows.variance + rows.null_value.sum(axis=1))


def why_not_finite(influence: Influence, t: Array, rows: Rows, among: Array) -> LabeError:
    """The reason why one of these rows is not finite."""
    k, family = nearest_to_one(t, among), influence.law.family
    at = _at(influence, t[k])
    if not np.isnan(rows.undefined[k]):
        return LabeError(
            f"what a mean runs over is not a finite number{at} where x = {rows.undefined[k]:.3g}, "
            f"which {family.describe()} can give"
        )
    if rows.unbounded[k]:
        lacks = (
            f": the law has moments only of orders below {family.tail_index:g}" if family.tail_index < np.inf else ""
        )
        return LabeError(
            f"the variance of the discrepancy{at} is infinite under {family.describe()}, "
            f"or too nearly so to compute{lacks}"
        )
    has_gamma = any(node.function is special.gamma for outer in influence.discrepancy.outers for node in outer.calls())
    hint = ". If gamma(...) overflows, write a ratio of two as exp(lgamma(a) - lgamma(b))" if has_gamma else ""
    return LabeError(f"the discrepancy, or its derivative in a mean, is not a finite number under the null{at}{hint}")


def _is_nonzero(influence: Influence, t: Array, rows: Rows) -> Array:
    """Whether |D| exceeds the error of its means plus its rounding error, which is large in (1 − cos t)/t² near 0."""
    names = influence.names_at(t, rows.means.T)
    rounding = FORMULA_ROUNDING * np.array([magnitude(outer, names) + 0 * t for outer in influence.discrepancy.outers])
    exceeds = np.abs(rows.null_value) > _NOT_ZERO * rows.size + rounding.T
    return exceeds.any(axis=1) & rows.resolved & ~not_finite(rows)


def _confirmed_value(influence: Influence, t: Array, rows: Rows, among: Array) -> str | None:
    """A phrase with the value of D at one of the rows at which it is not 0, and at a round t if that shows it.

    None if there is no such row, or if a second level of accuracy gives other means and another value.
    """
    if not among.any():
        return None
    k = nearest_to_one(t, among)
    point, row, rounded = t[[k]], rows.take(np.array([k])), np.array([float(f"{t[k]:.1g}")])
    if _is_nonzero(influence, rounded, there := _rows(influence, rounded))[0]:
        point, row = rounded, there
    which = int((np.abs(row.null_value[0]) - _NOT_ZERO * row.size[0]).argmax())
    other_level = CHECK_LEVEL - (influence.level == LEVELS[CHECK_LEVEL])
    value, second = row.null_value[0, which], _rows(_changed(influence, influence.law, other_level), point)
    means_agree = (np.abs(second.means - row.means) <= _CONFIRMED * _NOT_ZERO * row.mean_sizes).all()
    if abs(second.null_value[0, which] - value) > _CONFIRMED * abs(value) and not means_agree:
        return None
    return f"{f'its formula {which + 1}' if len(row.size[0]) > 1 else 'it'} is {value:.7g}{_at(influence, point[0])}"


def _sensitivities(influence: Influence, trees: tuple[Expression, ...], t: Array, rows: Rows) -> Array:
    """How far outer formulas move (formula, t) when the means move by a small share of their sizes, over that share."""
    slots = influence.discrepancy.slots

    def values(shares: Array) -> Array:
        names = influence.names_at(t, (rows.means + shares * rows.mean_sizes).T)
        return np.array([tree.evaluate(names) + 0 * t for tree in trees])

    nudges = _NUDGE * np.vstack([np.eye(len(slots)), np.ones(len(slots)), -np.ones(len(slots))])
    moves = np.abs([values(shares) for shares in nudges] - values(np.zeros(len(slots))))
    return np.asarray(np.nan_to_num(moves).max(axis=0) / _NUDGE)


def _singular_at(node: Call) -> Equations:
    """The expressions at whose zeros this one call has no derivative."""
    match node:
        case Call(np.sqrt, (argument,)):
            return (argument,)
        case Call(np.power, (base, exponent)) if not exponent.variables and exponent.evaluate({}) < 1:
            return (base,)
    return kink_arguments(node)


def _check_derivative(influence: Influence, t: Array, rows: Rows) -> None:
    """Refuses abs, sqrt and their like of what is 0 under the null."""
    discrepancy = influence.discrepancy
    names = influence.names_at(t, rows.means.T)
    for argument in (each for outer in discrepancy.outers for node in outer.calls() for each in _singular_at(node)):
        if argument.variables & {*discrepancy.slots}:
            at_zero = np.abs(argument.evaluate(names)) <= _NOT_ZERO * _sensitivities(influence, (argument,), t, rows)[0]
            if at_zero[nearest_to_one(t, np.isfinite(t))] and at_zero.mean() > 0.9:
                raise LabeError(
                    "the discrepancy has no derivative at the null: it takes abs, sign, step, min, max or a root of "
                    "something that is 0 there. Write D with its sign; the norm takes its size"
                )


def _check_other_shape(influence: Influence, t: Array) -> None:
    """A = A₀P needs D to be 0 on the whole family."""
    null = influence.law.null
    if not null.needs_bootstrap or null.family.shape is None:
        return
    shape = null.family.shape + null.family.shape_step
    other = _changed(influence, NullAxis(null.at(shape)), LEVELS.index(influence.level))
    rows = _rows(other, t)
    if value := _confirmed_value(other, t, rows, _is_nonzero(other, t, rows)):
        raise LabeError(
            f"the discrepancy must be 0 at every shape, since the shape is estimated, but at shape {shape:.6g} "
            f"{value}. Write it with the name 'shape', or list the shape under 'known'"
        )


def _check_finite_rows(influence: Influence, t: Array, rows: Rows, masses: Array, needs_limit: bool) -> None:
    sizes = _sensitivities(influence, influence.discrepancy.outers, t, rows).T
    variance = np.minimum(rows.variance, (sizes**2).sum(axis=1))  # the slope overstates it beside a pole
    # Far out, where Ψ has died away, rounding may be all that is left of D.
    counts = (rows.null_value**2).sum(axis=1) * masses > _NO_INFLUENCE**2 * (variance * masses).max()
    if value := _confirmed_value(influence, t, rows, _is_nonzero(influence, t, rows._replace(size=sizes)) & counts):
        raise LabeError(
            f"the discrepancy is not 0 under {influence.law.family.describe()}: {value}. "
            "Is a constant or a term missing?"
        )
    at = f" at gamma = {influence.names['gamma']:.4g}" if influence.discrepancy.holds("gamma") else ""
    size = np.maximum(sizes, rows.size).max(axis=1)
    # A tiny probability is a difference of ordinary ones, so it keeps the rounding error of an ordinary t.
    noise = (_NO_INFLUENCE * size + FORMULA_ROUNDING * size[nearest_to_one(t, np.isfinite(t))]) ** 2
    is_degenerate = (rows.plain_variance <= noise).all()
    if needs_limit:
        _check_derivative(influence, t, rows)
    if needs_limit and is_degenerate:
        raise LabeError(
            f"the influence function of the discrepancy vanishes{at}, so the theory does not apply: D is constant, "
            "or of second order. If it is a square, give what is squared; the norm squares it"
        )
    if (rows.variance <= noise).all() and not is_degenerate:
        raise LabeError(
            f"the estimator absorbs the discrepancy{at}: it is 0, to first order, on every standardised sample. "
            "Use another formula, or another estimator"
        )
    _check_other_shape(influence, t[np.argsort(-rows.variance * masses)[:3]])


def check_assumptions(influence: Influence, t: Array, rows: Rows, masses: Array) -> None:
    """Refuses a D that is not finite or not 0 under the null, or whose influence function is lacking or is 0.

    `masses` says how much each row counts.
    """
    finite = ~not_finite(rows)
    if not finite.any():
        raise why_not_finite(influence, t, rows, ~finite)
    _check_finite_rows(influence, t[finite], rows.take(finite), masses[finite], needs_limit=True)


def check_formula(law: NullAxis, discrepancy: Discrepancy, gamma: float, budget: Budget) -> None:
    """Refuses, from a few values of t, what no statistic is meant to be: a weight that is negative or 0, a kernel that
    is not a number on the support or has no mean, and a D that is not 0 under the null or that the estimator
    absorbs."""
    influence, t, masses = Influence(law, discrepancy, gamma, LEVELS[CHECK_LEVEL], budget), np.zeros(1), np.ones(1)
    if discrepancy.holds("t"):
        table = Tabulation(influence, tuple(influence.edges))
        v, masses = Weighting(table, np.array([gamma])).weighted_points()
        middles = [edges[len(edges) // 2] for edges in table.range.pieces]
        chosen = np.argsort(np.abs(v[:, None] - middles).min(axis=1))[:_QUICK_POINTS]
        t, masses = table.range.place(v[chosen])[0], masses[chosen]
    rows = _rows(influence, t)
    lacks_mean = (np.abs(rows.means) > _INFINITE_MEAN).any(axis=1) & (discrepancy.degree <= 2)
    if (undefined := np.where(rows.unbounded, lacks_mean, ~np.isnan(rows.undefined))).all():
        raise why_not_finite(influence, t, rows, undefined)
    if (finite := ~not_finite(rows)).any():
        _check_finite_rows(influence, t[finite], rows.take(finite), masses[finite], needs_limit=False)
