"""A term of an alternative, split into its projection on the nuisance scores and the residual."""

from typing import NamedTuple

import numpy as np

from labe.engine.score.terms import MASS, SAFETY, Term, TermValues
from labe.model.alternatives.null_functions import NUMERICAL_SCORES
from labe.model.alternatives.quadrature import clear_of_ends
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import FUNCTION_ROUNDOFF, Ball
from labe.numerics.mesh import Mesh, resolve

_QUADRATURE = 1e-12
"""The share of the information that a panel may get wrong."""


class Projection(NamedTuple):
    """A term split into its part along 1 and the nuisance scores, and the residual s⊥√f."""

    mesh: Mesh
    coefficients: dict[str, Ball]
    residual: Ball
    size: float
    """The norm of the whole term."""
    unresolved: float
    """The share of its square that the panels may have got wrong."""
    lost_mass: float
    """The null law's mass where the term cannot be computed."""
    lost_information: float
    """What the absorbed part would add to the information there."""

    @property
    def information(self) -> float:
        return float(self.residual.value**2 @ self.mesh.w)

    @property
    def is_zero(self) -> bool:
        return not self.information > SAFETY**2 * (self.residual.radius**2 @ self.mesh.w)


def project(null: Null, term: Term, mesh: Mesh, refine: bool = True) -> Projection:
    """Least squares in L²(f) on the points where the term is known, with error bounds."""
    sample, unresolved = term(mesh.x), 0.0
    if refine:
        mesh, sample, unresolved = _resolve(term, mesh, sample)
    root, half = sample.root(), sample.half_null
    scores = np.where(half == 0, 0.0, null.scores(mesh.x) * half)
    basis = np.where(sample.lost, 0.0, scores)
    dual = _dual(basis, mesh)
    values = dual @ root.value
    values += dual @ (root.value - values @ basis)  # one step of iterative refinement
    absorbed = values @ basis
    radius = root.radius + FUNCTION_ROUNDOFF * np.abs(values) @ (np.abs(basis) + half)
    if not null.family.analytic:
        radius += _score_error(null.family, mesh.x) * (np.abs(absorbed) + np.sqrt(absorbed**2 @ mesh.w) * half)
    radii = np.abs(dual) @ radius
    return Projection(
        mesh,
        dict(zip([MASS, *null.estimator.parameters], map(Ball, values, radii))),
        Ball(root.value - absorbed, radius),  # a projection does not lengthen the error
        float(np.sqrt(root.value**2 @ mesh.w)),
        unresolved,
        float((half**2 * sample.lost) @ mesh.w),
        float(np.nansum((values @ scores) ** 2 * mesh.w, where=sample.lost)),
    )


def _score_error(family: Family, x: Array) -> Array:
    """The relative error of numerical scores. It grows beside a kink, where the differences take shorter steps."""
    room = np.abs(x[:, None] - np.array(family.kinks)).min(axis=1, initial=family.spread)
    return NUMERICAL_SCORES * np.maximum(1, family.spread / room / 100)


def _dual(basis: Array, mesh: Mesh) -> Array:
    """Rows that take a function to its coefficients. QR is stable for nearly parallel scores."""
    weights = np.sqrt(mesh.w)
    q, r = np.linalg.qr((basis * weights).T)
    if not np.diag(r).all():  # the term is lost everywhere
        return np.zeros(basis.shape)
    return np.linalg.solve(r, q.T) * weights


def _resolve(term: Term, mesh: Mesh, sample: TermValues) -> tuple[Mesh, TermValues, float]:
    """Panels that resolve s²f and sf as far as rounding allows, the term on them, and the relative error left."""
    root, nodes = sample.root(), mesh.x
    size, noise = np.sqrt(root.value**2 @ mesh.w), np.sqrt(root.radius**2 @ mesh.w)
    if not size > SAFETY * noise:
        return mesh, sample, 0.0

    def integrands(x: Array) -> Array:
        nonlocal sample, nodes
        if x is not nodes:
            sample, nodes = term(x), x
        root = sample.root().value / size
        return np.array([root**2, root * sample.half_null])

    mesh, error = resolve(integrands, mesh, max(_QUADRATURE, noise / size))
    if len(edges := clear_of_ends(term.family, mesh.edges)) == len(mesh.edges):
        return mesh, sample if mesh.x is nodes else term(mesh.x), error
    mesh, inner_error = Mesh(edges), resolve(integrands, Mesh(edges[1:-1]), max_panels=0)[1]
    sample = term(mesh.x)
    return mesh, sample, inner_error + _end_error(mesh, sample) / size**2


def _end_error(mesh: Mesh, sample: TermValues) -> float:
    """The error of ∫ s²f on the two outermost panels, where f may have a pole that no panel can resolve.

    For a constant s it is s² times the error in the null law's mass, which is known. The variation of s adds to that.
    """
    masses = sample.half_null**2 * mesh.w
    squares = mesh.by_panel(np.where(sample.lost, 0.0, np.exp(2 * sample.log_score)))[[0, -1]]
    end_masses = mesh.by_panel(masses)[[0, -1]].sum(axis=1)
    missed = np.minimum(abs(masses.sum() - 1), end_masses)
    return float(np.nansum(squares.max(axis=1) * missed + np.ptp(squares, axis=1) * end_masses))
