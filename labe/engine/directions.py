"""The direction s⊥ in which a univariate alternative leaves the null family, and the power of θ at which it does.

Order by order, the term of the alternative's series is projected on the scores of the estimated parameters. If what is
left is within its bound on rounding, the nearest null law takes that step, and the next order is tried.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from labe.engine.second_look import departure, disagreement, look_mesh, observed_order
from labe.engine.tails import Tails, examine_tails
from labe.engine.terms import MASS, SAFETY, NullPath, Term
from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.balls import FUNCTION_ROUNDOFF, Ball
from labe.numerics.mesh import Mesh, resolve
from labe.numerics.series import NoSeries
from labe.numerics.tails import NEAREST_TO_END
from labe.problem.alternatives import Contamination
from labe.problem.density import Density
from labe.problem.estimators import Null
from labe.problem.local import LocalDensity, Route
from labe.problem.meeting import NEAR, meet
from labe.problem.tabulation import MASS_TOLERANCE, tabulate_density

HIGHEST_ORDER = 8
NEVER_LEAVES = "it never leaves the null family: the estimated parameters absorb it, so it has no efficiency"
_NOT_REGULAR = "so it is not regular: it has no score, and no local efficiency"

_QUADRATURE = 1e-12
"""The share of the information that a panel may get wrong."""
_NUMERICAL_SCORES = 1e-11
"""The relative error of a family's scores where they come from differences."""
_UNKNOWN_SHARE = 1e-7
"""With more than this share of the information out of reach, no efficiency is good to six digits."""
_LOST_MASS = 1e-6
"""A term that is lost on more of the null law than this cannot be called 0."""
_NO_WEIGHT = 1e-20
"""Panels where x⁴h is this far below its peak are dropped, if the null law has no use for them either."""
_BESIDE_END = 1e-10
"""An end of the support is looked at from this share of its distance from the median."""


@dataclass(frozen=True)
class Direction:
    order: int
    information: float
    """‖s⊥‖², the limit of 2K(θ)/θ^(2·order). It may be infinite, and is NaN if there is a `doubt`."""
    error: float
    """The relative error of s⊥."""
    doubt: str | None = field(default=None, kw_only=True)
    """Why it could not be found."""
    root: int = field(default=1, kw_only=True)
    """The order counts powers of this root of θ."""


@dataclass(frozen=True)
class LineDirection(Direction):
    mesh: Mesh
    h: Array
    """s⊥ f at the mesh's nodes."""


class _Projection(NamedTuple):
    """A term split into its part along 1 and the nuisance scores, and the root s⊥√f that is left."""

    mesh: Mesh
    coefficients: dict[str, Ball]
    residual: Ball
    size: float
    """The norm of the whole term."""
    unresolved: float
    """The share of its square that the panels may have got wrong."""
    lost_mass: float

    @property
    def information(self) -> float:
        return float(self.residual.value**2 @ self.mesh.w)

    @property
    def is_zero(self) -> bool:
        return not self.information > SAFETY**2 * (self.residual.radius**2 @ self.mesh.w)


def line_direction(null: Null, law: Density | LocalDensity | Contamination) -> Direction:
    with np.errstate(all="ignore"):
        if isinstance(law, Contamination):
            return _mixture_direction(null, law)
        local = law if isinstance(law, LocalDensity) else meet(null, law) if law.custom else LocalDensity(law)
        _refuse_moving_end(null, local)
        try:
            direction = _follow(null, local)
        except NoSeries:  # through a family that takes floats only, or at an order that the first look did not reach
            direction = _follow(null, replace(local, route=Route.VALUES))
        return replace(direction, root=local.root)


def _doubtful(order: int, doubt: str) -> Direction:
    return Direction(order, np.nan, np.inf, doubt=doubt)


def _mixture_direction(null: Null, law: Contamination) -> Direction:
    """A mixture is linear in θ, and its term is never absorbed, so the first order decides."""
    if (law.location, law.scale) == (0, 1):
        raise LabeError("the contaminating law is the null law, so the alternative never leaves the null family")
    term = Term(law.local(), NullPath(null.family), 1)
    tails = examine_tails(term, _first_edges(null, term.law))
    if tails.infinite:
        return Direction(1, np.inf, 0.0)
    projection = _project(null, term, Mesh(tails.edges))
    if projection.is_zero:
        return _doubtful(1, "the contaminating law is so near the null law that rounding hides the difference")
    return _direction(null, 1, projection, tails)


def _first_edges(null: Null, law: LocalDensity) -> Array:
    return np.concatenate([null.mesh().edges, law.hints, law.breaks])


def _follow(null: Null, law: LocalDensity) -> Direction:
    """Follow the nearest null law order by order, until something is left that it cannot absorb."""
    path, edges, followed = NullPath(null.family), _first_edges(null, law), 0
    for order in range(1, HIGHEST_ORDER + 1):
        term = Term(law, path, order)
        tails = examine_tails(term, edges)
        if tails.infinite:
            return Direction(order, np.inf, 0.0)
        projection = _project(null, term, Mesh(tails.edges))
        edges = projection.mesh.edges
        if not law.given.normalise and _has_point_mass(null, term, projection, tails):
            return Direction(order, np.inf, 0.0)
        if not projection.is_zero:
            direction = _direction(null, order, projection, tails)
            checked = law.given.custom or law.route is Route.VALUES or order > 1
            return _looked_at_again(null, term, projection, direction) if checked and not direction.doubt else direction
        if projection.lost_mass > _LOST_MASS:
            break
        path, followed = path.extended(projection.coefficients), order
    return _never_seen_to_leave(null, law, edges, followed)


def _project(null: Null, term: Term, mesh: Mesh, refine: bool = True) -> _Projection:
    """Least squares in L²(f) on the points where the term is known, with the bounds carried along."""
    unresolved = 0.0
    if refine:
        mesh, unresolved = _resolve(term, mesh)
    sample = term(mesh.x)
    root, half = sample.root(), np.nan_to_num(np.exp(sample.log_null / 2))
    basis = np.where(sample.lost | (half == 0), 0.0, null.scores(mesh.x) * half)
    dual = np.linalg.pinv((basis * mesh.w) @ basis.T, hermitian=True) @ (basis * mesh.w)
    values = dual @ root.value
    values += dual @ (root.value - values @ basis)  # once more, for what rounding in the first solve left
    scores_error = FUNCTION_ROUNDOFF if null.family.analytic else _NUMERICAL_SCORES
    radius = root.radius + scores_error * np.abs(values) @ (np.abs(basis) + basis[0])
    radii = np.abs(dual) @ radius
    return _Projection(
        mesh,
        dict(zip([MASS, *null.estimator.parameters], map(Ball, values, radii))),
        Ball(root.value - values @ basis, radius),  # a projection does not lengthen the error
        float(np.sqrt(root.value**2 @ mesh.w)),
        unresolved,
        float((half**2 * sample.lost) @ mesh.w),
    )


def _resolve(term: Term, mesh: Mesh) -> tuple[Mesh, float]:
    """Panels that resolve s²f and sf, as far as the term's rounding lets them."""
    root = term(mesh.x).root()
    size, noise = np.sqrt(root.value**2 @ mesh.w), np.sqrt(root.radius**2 @ mesh.w)
    if not size > SAFETY * noise:
        return mesh, 0.0

    def integrands(x: Array) -> Array:
        sample = term(x)
        root = sample.root().value / size
        return np.array([root**2, root * np.nan_to_num(np.exp(sample.log_null / 2))])

    mesh, error = resolve(integrands, mesh, max(_QUADRATURE, noise / size))
    # Beside an end other than 0, floats are too sparse for panels that the tests will still cut up.
    ends = np.array([term.law.family.lower, term.law.family.upper])
    gaps = np.abs(mesh.edges[:, None] - ends)
    crowded = ((gaps > 0) & (gaps < NEAREST_TO_END / 2 * np.abs(ends))).any(axis=1)
    return resolve(integrands, Mesh(mesh.edges[~crowded]), max_panels=0) if crowded.any() else (mesh, error)


def _direction(null: Null, order: int, projection: _Projection, tails: Tails) -> Direction:
    mesh, (residual, radius) = projection.mesh, (projection.residual.value, projection.residual.radius)
    information, family = projection.information, null.family
    if not tails.rest < _UNKNOWN_SHARE * information:
        return _doubtful(
            order,
            f"its score grows so fast {tails.where} that labe cannot tell whether its Fisher information is finite",
        )
    if projection.lost_mass > _UNKNOWN_SHARE:
        return _doubtful(order, "rounding or overflow in its formula hides its derivative in theta on part of the line")
    half, norm = np.nan_to_num(np.exp(family.logpdf(mesh.x) / 2)), np.sqrt(information)
    # An error δ in the root changes the quotient through ⟨δ, root⟩ and through ⟨δ, A*A root⟩. The latter function has
    # four moments, so it grows no faster than the tail probability to the power −1/4.
    influence = np.nan_to_num(half * np.exp(-np.minimum(*family.log_tails(mesh.x)) / 4), posinf=0.0)
    rounding = min((radius * (np.abs(residual) / norm + influence)) @ mesh.w, np.sqrt(radius**2 @ mesh.w)) / norm
    error = rounding + projection.unresolved + tails.rest / information + projection.lost_mass
    return LineDirection(order, information, float(error), *_trimmed(null, mesh, residual * half))


def _trimmed(null: Null, mesh: Mesh, h: Array) -> tuple[Mesh, Array]:
    sizes = np.abs(mesh.by_panel(h)).max(axis=1) * mesh.half * (1 + np.abs(mesh.centre).clip(max=1e60)) ** 4
    needed = (mesh.centre > null.mesh().edges[0]) & (mesh.centre < null.mesh().edges[-1])
    kept = np.flatnonzero((sizes > _NO_WEIGHT * sizes.max()) | needed)
    return Mesh(mesh.edges[kept[0] : kept[-1] + 2]), mesh.by_panel(h)[kept[0] : kept[-1] + 1].ravel()


def _looked_at_again(null: Null, term: Term, projection: _Projection, direction: Direction) -> Direction:
    mesh = look_mesh(null, term.law, projection.mesh.edges)
    if len(mesh.x) > len(projection.mesh.x):
        projection = _project(null, term, mesh, refine=False)
    h = projection.residual.value * np.sqrt(null.family.pdf(mesh.x))
    doubt = disagreement(null, term.law, mesh, direction.order, h, direction.information)
    return _doubtful(direction.order, doubt) if doubt else direction


def _never_seen_to_leave(null: Null, law: LocalDensity, edges: Array, followed: int) -> Direction:
    found = departure(null, law, look_mesh(null, law, edges))
    if found is None:
        raise LabeError(NEVER_LEAVES)
    return _doubtful(
        followed + 1,
        f"its series stays in the null family up to order {followed}, which is as far as labe can follow it, but at "
        f"theta = {law.theta(found[0]):.3g} it lies {found[1]:.2g} away: it leaves at a higher order, or only where a "
        "jump or a kink moves",
    )


def _refuse_moving_end(null: Null, law: LocalDensity) -> None:
    family = null.family
    for end in filter(np.isfinite, (family.lower, family.upper)):
        x = end + (family.median - end) * np.array([_BESIDE_END, 10 * _BESIDE_END, 1.0])
        nearer, further, _ = family.pdf(x)
        if nearer > 0.99 * further and law.proportional(x, NEAR * law.unit)[0] == 0:
            raise LabeError(
                f"it moves the end of the support at x = {end:g}, where the density is positive, {_NOT_REGULAR}"
            )


def _has_point_mass(null: Null, term: Term, projection: _Projection, tails: Tails) -> bool:
    """A term that does not integrate to 0, in a law of mass 1, hides a point mass: a jump or a kink moves with θ.

    Then the distance from the null is not of the term's order k, but of order k/2 for a jump and 3k/4 for a kink.
    The latter still leaves a score in the sense of distributions, with infinite information. The former is refused.
    """
    law, order, mass = term.law, term.order, projection.coefficients[MASS]
    missed = MASS_TOLERANCE + SAFETY * projection.unresolved + np.sqrt(projection.lost_mass)
    if not abs(mass.value) > SAFETY * mass.radius + missed * projection.size + np.sqrt(tails.rest):
        return False

    def where_mass_is(share: float) -> float:
        return float(min(share / abs(mass.value), (share / MASS_TOLERANCE**0.25) * law.unit**order) ** (1 / order))

    tabulate_density(law.given, law.theta(where_mass_is(1e-4)), negative_mass=np.inf)
    observed = observed_order(null, law, look_mesh(null, law, projection.mesh.edges), where_mass_is(1e-9)) / order
    if observed < 5 / 8:
        raise LabeError(f"it changes within an ever thinner layer, as where a jump moves, {_NOT_REGULAR}")
    return observed < 7 / 8
