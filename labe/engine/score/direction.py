"""The direction s⊥ in which a univariate alternative leaves the null family, and the power of θ at which it does.

Each term of the alternative's Taylor series is projected on the scores of the estimated parameters. If the residual is
0 up to its bound on rounding, those parameters absorb the term, and the next order is tried. The first residual that is
not 0 is the efficient score s⊥.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from labe.engine.score.finite_theta_check import departure, disagreement, graded_mesh
from labe.engine.score.integrability import Tails, examine_tails
from labe.engine.score.nuisance import nearest_null
from labe.engine.score.projection import Projection, project
from labe.engine.score.regularity import has_point_mass, refuse_moving_end
from labe.engine.score.terms import MixtureTerm, NamedTerm, Term
from labe.errors import LabeError
from labe.model.alternatives.density import Density, time_limit
from labe.model.alternatives.local import Expansion, LocalDensity
from labe.model.alternatives.named import Contamination, localised
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.autodiff.series import NoSeries
from labe.numerics.mesh import Mesh

HIGHEST_ORDER = 8
_CANNOT_TELL = "labe cannot tell whether its Fisher information is finite"

_UNKNOWN_SHARE = 1e-3
"""If more than this share of the information is extrapolated, the conclusion that it is finite is not trusted."""
_LOST_MASS = 1e-6
"""A term is rejected if it cannot be computed on a set with more than this probability under the null."""
_NO_WEIGHT = 1e-20
"""Panels where x⁴h is this far below its peak are dropped, unless they lie within the null law's own panels."""


@dataclass(frozen=True)
class Direction:
    order: int
    information: float
    """‖s⊥‖², the limit of 2K(θ)/θ^(2·order). It may be infinite, and is NaN if there is a `doubt`."""
    error: float
    """The relative error of s⊥."""
    doubt: str | None = field(default=None, kw_only=True)
    """Why it could not be found."""
    note: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class UnivariateDirection(Direction):
    mesh: Mesh
    h: Array
    """s⊥ f at the mesh's nodes."""


def univariate_direction(null: Null, law: Density | LocalDensity | Contamination) -> Direction:
    """In the units of the standardised observations."""
    direction = _unscaled_direction(null.unscaled, law)
    if null.unscaled is null or not isinstance(direction, UnivariateDirection):
        return direction
    unit = null.unscaled.family.spread / null.family.spread
    return replace(direction, mesh=Mesh(direction.mesh.edges / unit), h=direction.h * unit)


def _unscaled_direction(null: Null, law: Density | LocalDensity | Contamination) -> Direction:
    with np.errstate(all="ignore"):
        if isinstance(law, Contamination):
            return _mixture_direction(null, law)
        local = law if isinstance(law, LocalDensity) else localised(null, law)
        if not local.given.regular_score:
            refuse_moving_end(null, local)
        # Jets may fail at a higher order than they were tried at, as through a family that takes floats only.
        for expansion in dict.fromkeys([local.expansion, Expansion.VALUES]):
            with suppress(NoSeries), time_limit(local.given):
                return replace(_first_residual(null, replace(local, expansion=expansion)), note=local.note)
        return _doubtful(1, "the null family cannot be differentiated as often as this alternative needs")


def _doubtful(order: int, doubt: str) -> Direction:
    return Direction(order, np.nan, np.inf, doubt=doubt)


def _mixture_direction(null: Null, law: Contamination) -> Direction:
    """A mixture is linear in θ, and its term is never absorbed, so the first order decides."""
    if (law.location, law.scale) == (0, 1):
        raise LabeError("the contaminating law is the null law, so the alternative never leaves the null family")
    nearest = nearest_null(null)
    term, edges = (
        nearest.first_term(MixtureTerm(law)),
        np.concatenate([null.mesh().edges, law.extra_edges(), law.breaks()]),
    )
    tails = examine_tails(term, edges, law.breaks())
    if tails.infinite:
        return Direction(1, np.inf, 0.0)
    projection = project(null, term, nearest.mesh(tails.edges))
    if projection.is_zero and not projection.size:
        raise LabeError(nearest.never_leaves)
    if projection.is_zero:
        return _doubtful(1, "the contaminating law is so near the null law that rounding hides the difference")
    return _direction(null, 1, projection, tails)


def _first_residual(null: Null, law: LocalDensity) -> Direction:
    """The first term of the series that the nearest null law does not absorb."""
    nearest, edges, absorbed = nearest_null(null), np.append(null.mesh().edges, law.extra_edges), 0
    if (
        law.expansion is Expansion.VALUES
    ):  # each round of refinement is costly then, so start with panels graded toward the kinks
        edges = graded_mesh(null, edges).edges
    for order in range(1, HIGHEST_ORDER + 1):
        regular_score = law.given.regular_score and order == 1
        term = nearest.first_term(NamedTerm(law.given)) if regular_score else nearest.term(law, order)
        tails = (
            Tails(edges=edges) if regular_score else examine_tails(term, edges, [0.0])
        )  # formulas are often singular at 0
        if tails.infinite:
            return _infinite(null, law, edges, order)
        projection = project(null, term, nearest.mesh(tails.edges))
        edges = projection.mesh.edges
        if not law.given.normalise and has_point_mass(null, law, order, projection, tails):
            return Direction(order, np.inf, 0.0)
        if not projection.is_zero:
            direction = _direction(null, order, projection, tails)
            smooth = not law.given.custom and null.family.analytic and not null.family.kinks
            if regular_score or smooth or direction.doubt:
                return direction
            return _checked_at_finite_theta(null, law, term, projection, direction)
        if projection.lost_mass > _LOST_MASS:
            break
        nearest, absorbed = nearest.extended(projection.coefficients), order
    return _without_residual(null, law, edges, absorbed)


def _direction(null: Null, order: int, projection: Projection, tails: Tails) -> Direction:
    """The direction from a residual that is not 0, with its error from rounding, quadrature and the tails."""
    mesh, (residual, radius) = projection.mesh, (projection.residual.value, projection.residual.radius)
    information, family = projection.information, null.family
    if not tails.rest < _UNKNOWN_SHARE * information:
        return _doubtful(
            order, f"{_CANNOT_TELL}: {tails.where}, its score still matters where it can no longer be computed"
        )
    if projection.lost_mass > _LOST_MASS:
        return _doubtful(
            order, "on part of the support, its derivative in theta has no real value or loses all its digits"
        )
    half, norm = np.nan_to_num(np.exp(family.logpdf(mesh.x) / 2)), np.sqrt(information)
    # An error δ in the root changes the quotient through ⟨δ, root⟩ and through ⟨δ, A*A root⟩. The latter function has
    # four moments, so it grows no faster than the tail probability to the power −1/4.
    influence = np.nan_to_num(half * np.exp(-np.minimum(*family.log_tails(mesh.x)) / 4), posinf=0.0)
    rounding = min((radius * (np.abs(residual) / norm + influence)) @ mesh.w, np.sqrt(radius**2 @ mesh.w)) / norm
    unknown = (np.sqrt(tails.rest) + np.sqrt(projection.lost_information)) ** 2 / information
    error = rounding + projection.unresolved + unknown + projection.lost_mass
    return UnivariateDirection(order, information, float(error), *_trimmed(null, mesh, residual * half))


def _trimmed(null: Null, mesh: Mesh, h: Array) -> tuple[Mesh, Array]:
    """The mesh and h without the outer panels on which h is negligible."""
    sizes = np.abs(mesh.by_panel(h)).max(axis=1) * mesh.half * (1 + np.abs(mesh.centre).clip(max=1e60)) ** 4
    needed = (mesh.centre > null.mesh().edges[0]) & (mesh.centre < null.mesh().edges[-1])
    kept = np.flatnonzero((sizes > _NO_WEIGHT * sizes.max()) | needed)
    return Mesh(mesh.edges[kept[0] : kept[-1] + 2]), mesh.by_panel(h)[kept[0] : kept[-1] + 1].ravel()


def _checked_at_finite_theta(
    null: Null, law: LocalDensity, term: Term, projection: Projection, direction: Direction
) -> Direction:
    mesh = graded_mesh(null, projection.mesh.edges)
    if len(mesh.x) > len(projection.mesh.x):
        projection = project(null, term, mesh, refine=False)
    h = projection.residual.value * np.sqrt(null.family.pdf(mesh.x))
    doubt = disagreement(null, law, mesh, direction.order, h, direction.information)
    return _doubtful(direction.order, doubt) if doubt else direction


def _infinite(null: Null, law: LocalDensity, edges: Array, order: int) -> Direction:
    """Infinite information. Beyond order 1 the term is a difference, so its size in a tail may be rounding error."""
    if order > 1 and departure(null, law, graded_mesh(null, edges)) is None:
        raise LabeError(nearest_null(null).never_leaves)
    if order > 1 and (law.expansion is Expansion.VALUES or not null.family.analytic):
        return _doubtful(
            order, f"{_CANNOT_TELL}: finite differences do not give its term of order {order} in the tails"
        )
    return Direction(order, np.inf, 0.0)


def _without_residual(null: Null, law: LocalDensity, edges: Array, absorbed: int) -> Direction:
    """Every term up to that order was absorbed: the law stays in the family, or has no suitable series."""
    found = departure(null, law, graded_mesh(null, edges))
    if found is None:
        raise LabeError(nearest_null(null).never_leaves)
    return _doubtful(
        absorbed + 1,
        f"up to order {absorbed}, no term of its series leaves the null family by more than its error, but at theta = "
        f"{law.theta(found[0]):.3g} it lies {found[1]:.2g} away: it moves a jump or a kink, or it leaves at a higher "
        "order or not as a power of theta, in which case write it in another parameter",
    )
