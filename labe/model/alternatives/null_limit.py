"""The limit of a user's alternative as θ tends to `null_at`, which must be a member of the null family.

This finds the side from which θ comes, the unit of ε, the method of expansion and the member, and so makes a
`LocalDensity`. An alternative without such a limit is refused, with the likely cause.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from labe.errors import LabeError
from labe.formula.parser import Formula
from labe.model.alternatives.density import Density, time_limit
from labe.model.alternatives.diverging_limit import find_drift
from labe.model.alternatives.local import NEAR, Expansion, LocalDensity, central_points
from labe.model.alternatives.nearest_null import Member, nearest_member
from labe.model.alternatives.quadrature import quartiles, resolve_log_density, tabulate_density
from labe.model.estimators.null import Null
from labe.model.families.base import LOCATION, MASS_TOLERANCE, SCALE
from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import UNDERFLOW, Ball
from labe.numerics.autodiff.jets import NoSeries, with_enough_terms
from labe.numerics.mesh import Mesh

_ROOTS = (1, 2, 3)
"""A series is sought in these roots of the distance from `null_at`."""
_MARKED_CHANGE = 0.2
"""The change in total variation that sets the unit of ε."""
_DECADES = 36
"""The unit is sought within so many powers of ten from 1. The information of order 4 is still a float there."""
_DISTINCT = 1e-10
"""The unit is at least this share of `null_at`, since a smaller one is lost in the rounding of θ."""
_HUGE_UNIT = 1e10
"""A change that needs a larger unit than this may be due to rounding alone."""
_NOT_ROUND = 0.9731
"""Trial values of ε are powers of ten times this. At round values, exponents are integers or constants have poles."""
_VERY_NEAR = 1e-6
"""In units of ε. At a larger ε a density may be negative in its far tails, as an Edgeworth series is."""
_ROUNDED_MASS = 1e-13
"""A mass that rounding may account for."""
_POINTWISE = 10.0
"""The relative mismatch at a point is taken to be up to this many times the total variation."""
_DIFFERENTIABLE = 1e-6
"""If the error of a finite difference exceeds this share of the density, there is taken to be no derivative."""
_USUAL_NULLS = {1: 1 + 1e-5, 0: 1e-5, 2: 2 + 1e-5, 0.5: 0.5 + 1e-5, np.inf: 1e7}
"""Usual values of `null_at`, each with a θ beside it."""
_ROUGHLY = 1e-3
"""Within this total variation from a null law, a message may suggest that it is one."""


def find_null_limit(null: Null, law: Density) -> LocalDensity:
    """Tries each side of `null_at`, and then each with a drift removed. If all fail, the first error is raised."""
    with np.errstate(all="ignore"), time_limit(law):
        signs = (1.0, -1.0) if np.isfinite(law.null_at) and law.null_at else (-1.0 if law.null_at < 0 else 1.0,)
        sides = sorted((_with_unit(LocalDensity(law, sign)) for sign in signs), key=_is_negative)
        try:
            return _from_one_side(null, sides[0])
        except LabeError:
            for other in chain(sides[1:], _without_drift(null, sides)):
                with suppress(LabeError):
                    return _from_one_side(null, other)
            raise


def _without_drift(null: Null, sides: list[LocalDensity]) -> Iterator[LocalDensity]:
    """The sides with their drift removed; none if it equals the null at another θ, as when `null_at` is missing."""
    for side in sides if _other_null_at(null, sides[0].given) is None else ():
        if drift := find_drift(null, side):
            yield _with_unit(replace(side, given=replace(side.given, drift=drift)))


def _from_one_side(null: Null, law: LocalDensity) -> LocalDensity:
    """Completes the local density, and checks that it is a density at a small ε."""
    law = _with_route(null, law)
    try:
        law = _with_member(null, law)
    except NoSeries:  # it has a series in the centre of the law, but not in a tail
        law = _with_member(null, replace(law, expansion=Expansion.VALUES))
    if law.member != Member():
        law = _with_unit(law)
    mesh, density = tabulate_density(law.given, law.theta(NEAR * law.unit), negative_mass=np.inf)
    if (law.given.proportional(mesh.x, law.theta(NEAR * law.unit)) < 0).any():
        tabulate_density(law.given, law.theta(_VERY_NEAR * law.unit), negative_mass=_ROUNDED_MASS)
    departure = np.abs(density - law.member.density(law.family, mesh.x)) * mesh.w
    matter = np.flatnonzero(mesh.by_panel(departure).sum(axis=1) > _ROUNDED_MASS)
    extra_edges = (mesh.edges[np.union1d(matter, matter + 1)] - law.member.location) / law.member.scale
    return replace(law, extra_edges=tuple(extra_edges.tolist()))


def _is_negative(law: LocalDensity) -> bool:
    mesh = law.family.mesh()
    density = law.proportional(mesh.x, NEAR * law.unit)
    return not np.minimum(density, 0) @ mesh.w > -_ROUNDED_MASS * (np.abs(density) @ mesh.w)


def _with_unit(law: LocalDensity) -> LocalDensity:
    """The unit is the power of ten, nearest to 1, at which ε first changes the law markedly."""
    mesh = law.family.mesh()

    @cache
    def masses(power: int) -> Array:
        masses = law.proportional(mesh.x, _NOT_ROUND * 10.0**power) * mesh.w
        return masses / masses.sum()

    def changed(power: int) -> bool:
        return not np.abs(masses(power) - masses(power - 1)).sum() < _MARKED_CHANGE

    least = _DISTINCT * abs(np.nan_to_num(law.given.null_at, posinf=0, neginf=0))
    powers = sorted((power for power in range(-_DECADES, _DECADES + 1) if 10.0**power > least), key=abs)
    power = next((power for power in powers if changed(power) and not changed(power - 1)), 0)
    return replace(law, unit=_NOT_ROUND * 10.0**power)


def _terms(law: LocalDensity, x: Array, count: int) -> tuple[list[Ball], Ball]:
    return with_enough_terms(lambda epsilon: law.jet(x, epsilon, matched=False).coefficients(count), count)


def _has_series(law: LocalDensity) -> bool:
    x = central_points(law.family)
    try:
        terms, _ = _terms(law, x, 3 if law.family.analytic and law.expansion is not Expansion.VALUES else 2)
    except NoSeries:
        return False
    if law.expansion is Expansion.VALUES:
        size = max(np.abs(terms[0].value).max(), np.sqrt(UNDERFLOW))  # a law far away is 0 at these points
        return bool(np.median(terms[1].radius) * law.unit <= _DIFFERENTIABLE * size)
    return bool(np.isfinite(sum(term.value + term.radius for term in terms)).any())


def _only_rounding(law: LocalDensity) -> bool:
    """Whether its term in ε has cancelled, and left rounding errors that a huge ε makes large."""
    (_, term), _ = _terms(law, central_points(law.family), 2)
    return term.vanishes() and bool(np.max(term.radius) * law.unit > _MARKED_CHANGE)


def _with_route(null: Null, law: LocalDensity) -> LocalDensity:
    """Chooses the first method of expansion, and the lowest root of θ, that gives a series."""
    near = NEAR * law.unit
    law.given.proportional(central_points(law.family), law.theta(near))  # a function that is broken shows its own error
    for expansion in Expansion:
        if expansion is Expansion.THETA_JET and isinstance(law.given.function, Formula):
            continue
        for root in _ROOTS:
            if _has_series(trial := replace(law, expansion=expansion, root=root, unit=law.unit ** (1 / root))):
                return replace(trial, unit=_NOT_ROUND) if law.unit > _HUGE_UNIT and _only_rounding(trial) else trial
    if _distance_at(null, law.given, law.theta(_VERY_NEAR * law.unit)) < _MARKED_CHANGE:
        raise LabeError(
            f"it has no power series in theta at theta = {law.given.null_at:g}, nor in the square or cube root of "
            "theta; write it in a parameter in which it is smooth there"
        )
    raise LabeError(f"as theta → {law.given.null_at:g} it does not tend to {_the_null(null)}{_advice(null, law)}")


def _log_limit(law: LocalDensity, x: Array) -> Array:
    """The log density at ε = 0."""
    points = np.append(x, central_points(law.family))  # whether a pole cancels is judged on all the points at once
    (term,), scale = _terms(law, points, 1)
    logs = np.log(np.where(term.value > term.radius, term.value, 0.0)) + scale.value
    return np.broadcast_to(np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf), points.shape)[: len(x)]


def _with_member(null: Null, law: LocalDensity) -> LocalDensity:
    """Finds the member of the family that the density equals at ε = 0. Refuses if there is none."""
    family, mesh, member = null.family, null.mesh(), Member()
    logs = _log_limit(law, mesh.x)
    peak = logs.max()
    density = np.exp(logs - peak)
    mismatch = _mismatch(null, member, mesh, density)
    if not mismatch < _ROUNDED_MASS:
        if not mismatch < MASS_TOLERANCE and (law.expansion is not Expansion.VALUES or _has_mass(law)):
            mesh, density, peak = resolve_log_density(lambda x: _log_limit(law, x), family)
        member = _fit(null, null.removed, mesh, density)
        mismatch = _mismatch(null, member, mesh, density)
    log_total = float(np.log(density @ mesh.w) + peak)
    at = f"at theta = {law.given.null_at:g}"
    if not mismatch < MASS_TOLERANCE:
        raise LabeError(f"{at} {_no_member(null, law, mesh, density)}")
    if not law.given.normalise and abs(log_total) > MASS_TOLERANCE:
        raise LabeError(
            f"{at} it is no density: it integrates to {np.exp(log_total):.9g}, not 1. "
            "If it is known up to a constant only, add 'normalise: true'"
        )
    return replace(law, member=member, log_gain=float(np.log(member.scale)) - log_total, mismatch=_POINTWISE * mismatch)


def _has_mass(law: LocalDensity) -> bool:
    """Whether its mass stays in place as ε → 0. If not, the slow expansion by finite differences is not tried."""
    if (law.proportional(central_points(law.family), _VERY_NEAR * law.unit) < 0).any():
        return False
    far, near = (partial(law.log_density, theta=share * law.unit) for share in (NEAR**2, NEAR**3))
    try:
        mesh, density, peak = resolve_log_density(far, law.family)
        nearer = np.nan_to_num(np.exp(near(mesh.x) - peak))
    except LabeError:
        return False
    return bool(np.abs(nearer - density) @ mesh.w < _MARKED_CHANGE * (density @ mesh.w))


def _mismatch(null: Null, member: Member, mesh: Mesh, density: Array) -> float:
    """The total variation between a member and a density that is known up to a constant."""
    return float(np.abs(density / (density @ mesh.w) - member.density(null.family, mesh.x)) @ mesh.w)


def _fit(null: Null, parameters: tuple[str, ...], mesh: Mesh, density: Array) -> Member:
    """The nearest member, sought from the one with the same median and spread."""
    family = null.family
    first, median, third = quartiles(mesh, density)
    scale = (third - first) / family.spread if SCALE in parameters else 1.0
    start = Member(median - scale * family.median if LOCATION in parameters else 0.0, scale)
    return nearest_member(family, parameters, mesh, density, start)[0]


def _the_null(null: Null) -> str:
    free = " or ".join(null.removed)
    return null.family.describe() + (f", at any {free}" if free else "")


def _no_member(null: Null, law: LocalDensity, mesh: Mesh, density: Array) -> str:
    """For a message: how the density at ε = 0 differs from the members that it may equal."""
    family = null.family
    on_line = np.isinf([family.lower, family.upper]).all()
    member = _fit(null, family.parameters or (LOCATION, SCALE) * int(on_line), mesh, density)
    if _mismatch(null, member, mesh, density) < MASS_TOLERANCE:
        if member.shape is not None and not np.isclose(member.shape, family.shape or 0.0, rtol=MASS_TOLERANCE):
            return (
                f"it is {family.at(member.shape).describe()}, but the table's shape is {family.shape:g}; "
                f"set 'shape: {member.shape:.9g}', or write shape for it in the formula"
            )
        moved = {LOCATION: member.location, SCALE: member.scale - 1}
        name = max(set(moved) - set(null.removed) or moved, key=lambda name: abs(moved[name]))
        return (
            f"it is not the standard {family.title} density, but has the {name} {getattr(member, name):.6g}, "
            f"and the {name} is not estimated; standardise it, or {null.how_to_remove(name)}"
        )
    x = central_points(family)
    (term,), scale = _terms(law, x, 1)
    given, standard = np.broadcast_to(term.value * np.exp(scale.value), x.shape), family.pdf(x)
    at = np.abs(given - standard).argmax()
    return (
        f"it is not the standard {family.title} density, nor another member of the family: at x = {x[at]:.3g} "
        f"{'its slope' if law.given.cumulative else 'it'} is "
        f"{given[at]:.6g}, not {standard[at]:.6g}{_advice(null, law)}"
    )


def _distance_at(null: Null, law: Density, theta: float) -> float:
    """The total variation from the law at this θ to the nearest member."""
    mesh = null.mesh()
    density = LocalDensity(replace(law, null_at=0.0)).proportional(mesh.x, theta)
    if not density @ mesh.w > 0:
        return np.inf
    return _mismatch(null, _fit(null, null.removed, mesh, density), mesh, density)


def _other_null_at(null: Null, law: Density) -> float | None:
    """The one among the usual values of `null_at` at which it equals a null law, if any."""
    for null_at, theta in _USUAL_NULLS.items():
        if null_at != law.null_at and _distance_at(null, law, theta) < _ROUGHLY:
            return null_at
    return None


def _advice(null: Null, law: LocalDensity) -> str:
    """For a message: the likeliest correction."""
    swapped = replace(law.given, cumulative=not law.given.cumulative)
    if _distance_at(null, swapped, law.theta(_VERY_NEAR * law.unit)) < _ROUGHLY:
        return f". It looks like a {'cdf' if swapped.cumulative else 'density'}, so give it under that key"
    if (null_at := _other_null_at(null, law.given)) is not None:
        return f". It meets the null at theta = {null_at:g}, so add 'null_at: {null_at:g}'"
    free_scale = f", or {null.how_to_remove(SCALE)}" if null.removed == (LOCATION,) else ""
    return (
        ". If it meets the null at another theta, give that as null_at; if its location or scale diverges, "
        f"standardise x{free_scale}"
    )
