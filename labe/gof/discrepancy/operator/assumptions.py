"""Whether the theory applies to a discrepancy, and the reason if it does not."""

from typing import Any

import numpy as np
from scipy import special

from labe.errors import LabeError
from labe.formula.breakpoints import (
    Equations,
    kink_arguments,
)
from labe.formula.tree import Call, Expression
from labe.gof.discrepancy.operator.basis import Basis, NullAxis
from labe.gof.discrepancy.operator.influence import Influence, Rows
from labe.numerics import Array

_NOT_ZERO = 1e-6
"""D counts as 0 below this share of the size of its terms, so a constant needs about six digits."""
_NO_INFLUENCE = 1e-7
"""So does Ψ: quadrature leaves about this much of it."""
_NUDGE = 1e-4
"""The relative change of the means by which a D of second order shows itself."""


def _at(influence: Influence, t: float) -> str:
    gamma, holds = influence.names["gamma"], influence.discrepancy.holds
    places = [f"{name} = {value:.4g}" for name, value in (("t", t), ("gamma", gamma)) if holds(name)]
    return " at " + " and ".join(places) if places else ""


def plainest(t: Array, among: Array) -> int:
    """Of these rows, that whose |t| is nearest to 1."""
    return int(np.flatnonzero(among)[np.abs(np.log(np.abs(t[among]) + 1e-300)).argmin()])


def _row(influence: Influence, t: float) -> Rows:
    return influence.rows(np.array([t]), Basis(influence.law, influence.edges, influence.rule))


def is_faulty(rows: Rows) -> Array:
    return rows.unbounded | ~np.isnan(rows.undefined) | ~np.isfinite(rows.variance + rows.null_value.sum(axis=1))


def fault(influence: Influence, t: Array, rows: Rows, among: Array) -> LabeError:
    """The reason why one of these rows is faulty."""
    k, family = plainest(t, among), influence.law.family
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


def _is_off(rows: Rows) -> Array:
    return (np.abs(rows.null_value) > _NOT_ZERO * rows.size).any(axis=1) & rows.resolved & ~is_faulty(rows)


def _off_value(influence: Influence, t: Array, rows: Rows, among: Array) -> str:
    """Where D is not 0, at a round t if that shows it, and its value there."""
    k = plainest(t, among)
    point, row = t[k], rows.take(np.array([k]))
    if _is_off(rounded := _row(influence, float(f"{point:.1g}")))[0]:
        point, row = float(f"{point:.1g}"), rounded
    which = int((np.abs(row.null_value[0]) - _NOT_ZERO * row.size[0]).argmax())
    subject = f"its formula {which + 1}" if len(row.size[0]) > 1 else "it"
    return f"{subject} is {row.null_value[0, which]:.7g}{_at(influence, point)}"


def _responses(influence: Influence, trees: tuple[Expression, ...], t: Array, rows: Rows) -> Array:
    """How far outer formulas move (formula, t) when the means move by a small share of their sizes, over that share."""
    slots = influence.discrepancy.slots

    def values(shares: Array) -> Array:
        names: dict[str, Any] = influence.names | {"t": t} | dict(zip(slots, (rows.means + shares * rows.mean_sizes).T))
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
    names = influence.names | {"t": t} | dict(zip(discrepancy.slots, rows.means.T))
    for argument in (each for outer in discrepancy.outers for node in outer.calls() for each in _singular_at(node)):
        if argument.variables & {*discrepancy.slots}:
            at_zero = np.abs(argument.evaluate(names)) <= _NOT_ZERO * _responses(influence, (argument,), t, rows)[0]
            if at_zero[plainest(t, np.isfinite(t))] and at_zero.mean() > 0.9:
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
    other = Influence(
        NullAxis(null.at(shape)), influence.discrepancy, influence.names["gamma"], influence.level, influence.budget
    )
    rows = other.rows(t, Basis(other.law, other.edges, other.rule))
    if (off := _is_off(rows)).any():
        raise LabeError(
            f"the discrepancy must be 0 at every shape, since the shape is estimated, but at shape {shape:.6g} "
            f"{_off_value(other, t, rows, off)}. Write it with the name 'shape', or list the shape under 'known'"
        )


def check_sound(influence: Influence, t: Array, rows: Rows, masses: Array) -> None:
    """Refuses a D that is not 0 under the null, or has no influence. `masses` says how much each row counts."""
    good = ~is_faulty(rows)
    if not good.any():
        raise fault(influence, t, rows, ~good)
    t, rows, masses = t[good], rows.take(good), masses[good]
    sizes = _responses(influence, influence.discrepancy.outers, t, rows).T
    variance = np.minimum(rows.variance, (sizes**2).sum(axis=1))  # the slope overstates it beside a pole
    # Far out, where Ψ has died away, rounding may be all that is left of D.
    counts = (rows.null_value**2).sum(axis=1) * masses > _NO_INFLUENCE**2 * (variance * masses).max()
    if (off := _is_off(rows._replace(size=sizes)) & counts).any():
        raise LabeError(
            f"the discrepancy is not 0 under {influence.law.family.describe()}: "
            f"{_off_value(influence, t, rows, off)}. Is a constant or a term missing?"
        )
    _check_derivative(influence, t, rows)
    at = f" at gamma = {influence.names['gamma']:.4g}" if influence.discrepancy.holds("gamma") else ""
    noise = (_NO_INFLUENCE * np.maximum(sizes, rows.size).max(axis=1)) ** 2
    if (rows.plain_variance <= noise).all():
        raise LabeError(
            f"the influence function of the discrepancy vanishes{at}, so the theory does not apply: D is constant, "
            "or of second order. If it is a square, give what is squared; the norm squares it"
        )
    if (rows.variance <= noise).all():
        raise LabeError(
            f"the estimator absorbs the discrepancy{at}: it is 0, to first order, on every standardised sample. "
            "Use another formula, or another estimator"
        )
    _check_other_shape(influence, t[np.argsort(-rows.variance * masses)[:3]])
