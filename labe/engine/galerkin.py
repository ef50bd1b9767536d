"""The Galerkin (Rayleigh–Ritz) method for the operator A of a univariate test, under any family and estimator.

The basis consists of orthonormal polynomials in a bounded function of log(F/S). A score s is held as h = s·f at the
nodes of a mesh, one row for each score. A factors as A₀P: A₀ is the operator with no parameter estimated, and P
subtracts from s the combination of nuisance scores that the estimator would attribute it to.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from labe.engine.operator import TIE, Linearisation, Operator, OptimalScore
from labe.engine.score.direction import Direction, UnivariateDirection
from labe.engine.spectrum import Spectrum, converged_spectrum
from labe.model.estimators.null import Null
from labe.model.families.named import Family
from labe.numerics import Array
from labe.numerics.convergence import refine
from labe.numerics.mesh import Mesh

SIZES = (36, 48, 64, 96, 144, 216, 324, 480)
"""The sizes of the basis at successive levels of refinement."""

_DEGREES_PER_PANEL = 4
"""The mesh has one panel of 16 nodes for about this many degrees of the basis."""
_BODY = 4.0
"""Half of the basis' oscillations lie where |log(F/S)| is below this: between the 2% and the 98% point."""
_SPANNED = 1e-7
"""A function within this distance of the basis' span is not added: it would move an eigenvalue by the square of it."""
_SCORE_AGREEMENT = 1e-7
"""Two levels whose optimal scores differ by less, relative to the larger of 1 and the score, end the refinement."""


def _orthogonal(row: Array, rows: Array) -> Array:
    """`row` less its projection on orthonormal `rows`. The second pass removes the rounding of the first."""
    for _ in range(2):
        row = row - (rows @ row) @ rows
    return row


def _orthonormal(y: Array, masses: Array, size: int) -> Array:
    """Rows e·√masses for the orthonormal polynomials e in y, by the Stieltjes procedure."""
    rows, row = np.empty((size, len(y))), np.sqrt(masses)
    for k in range(size):
        row = _orthogonal(row, rows[:k])
        rows[k] = row / np.sqrt(row @ row)
        row = y * rows[k]
    return rows


def _angle(family: Family, x: Array) -> Array:
    """The basis is polynomial in the sine of this angle, and so oscillates evenly in the angle itself.

    log(F/S) is smooth on the scale of the law, compresses a heavy tail, and stretches the neighbourhood of a pole.
    """
    v = family.logit(x)
    if family.has_valley:  # F is nearly constant between two modes, but an eigenfunction is not
        v = v / 2 + 2 * np.arcsinh((x - np.mean(family.quartiles[::2])) / family.spread)
    return np.arctan(v / _BODY)


@lru_cache(maxsize=16)
def basis(null: Null, size: int) -> tuple[Mesh, Array]:
    """About `size` functions e·f on a mesh, with the e orthonormal under f.

    They are piecewise polynomials between the null's breakpoints, where eigenfunctions may jump. The estimating
    equations are added, since eigenfunctions have a component along them, which is unbounded in the tails.
    """
    family, coarse = null.family, null.mesh()
    heights = _angle(family, coarse.edges)
    parts = np.ceil(np.diff(heights) / np.ptp(heights) * (4 + size) / _DEGREES_PER_PANEL)
    mesh = coarse.split(np.maximum(parts, 1).astype(int))
    y, density = np.sin(_angle(family, mesh.x)), family.pdf(mesh.x)
    piece, blocks = np.searchsorted(null.breaks, mesh.x), []
    for inside in (piece == k for k in np.unique(piece)):
        share = np.ptp(np.arcsin(y[inside])) / np.pi
        count = min(max(round(size * share), size // 8), inside.sum() // 2)
        blocks.append(np.zeros((count, len(y))))
        blocks[-1][:, inside] = _orthonormal(y[inside] - y[inside].mean(), (density * mesh.w)[inside], count)
    rows = np.concatenate(blocks)
    for equation in null.equations(mesh.x)[1:] * np.sqrt(density * mesh.w):
        rest = _orthogonal(equation / np.linalg.norm(equation), rows)
        if np.linalg.norm(rest) > _SPANNED:
            rows = np.vstack([rows, rest / np.linalg.norm(rest)])
    return mesh, rows * (np.sqrt(density) / np.sqrt(mesh.w))


def _orthonormalising(rows: Array, masses: Array) -> Array:
    """The matrix that makes the rows orthonormal, by QR: scores may differ vastly in size, or be nearly collinear."""
    return np.linalg.inv(np.asarray(np.linalg.qr((rows * np.sqrt(masses)).T, mode="r")).T)


def influence(null: Null, mesh: Mesh, x: Array | None = None) -> tuple[Array, Array]:
    """Rows u·f on the mesh, and rows ℓ on the mesh or at x, such that E uⱼℓₖ = δⱼₖ.

    The u span the constant 1 and the nuisance scores, and the ℓ span 1 and the estimator's influence functions.
    """
    density = null.family.pdf(mesh.x)
    masses, scores, equations = density * mesh.w, null.scores(mesh.x), null.equations(mesh.x)
    scores, to_orthonormal = _orthonormalising(scores, masses) @ scores, _orthonormalising(equations, masses)
    jacobian = (to_orthonormal @ equations * masses) @ scores.T
    return scores * density, np.linalg.solve(jacobian, to_orthonormal @ (equations if x is None else null.equations(x)))


def remove_estimator(null: Null, mesh: Mesh, h: Array) -> Array:
    """P: subtract from each row of h its mean and the estimator's response to it."""
    scores, functions = influence(null, mesh)
    return h - (h @ (functions * mesh.w).T) @ scores


def common_mesh(directions: Sequence[Direction], null: Null) -> tuple[Mesh, Array]:
    """A mesh that resolves the directions and the estimating equations, and a row h = s⊥·f for each direction."""
    lines = [direction for direction in directions if isinstance(direction, UnivariateDirection)]
    mesh = Mesh(np.concatenate([null.mesh().edges, *(line.mesh.edges for line in lines)]))
    rows = []
    for line in lines:
        inside = (mesh.x > line.mesh.edges[0]) & (mesh.x < line.mesh.edges[-1])
        rows.append(line.h if len(line.h) == len(mesh.x) else line.mesh.interpolate(line.h, mesh.x) * inside)
    return mesh, np.array(rows)


class GalerkinOperator(Operator):
    """A univariate test whose process, with nothing estimated, is the sample mean of some ψ(x, t)."""

    def __init__(self, null: Null) -> None:
        self.null = null

    @abstractmethod
    def raw_influence(self, x: Array, t: Array) -> Array:
        """ψ(x, t), with the axes (t, x)."""

    @abstractmethod
    def raw_adjoint(self, size: int, gamma: float, coefficients: Array, x: Array) -> Array:
        """∫ ψ(x, t) (As)(t) w(t) dt at the points x, for the s with these coefficients in the basis of this size."""

    @abstractmethod
    def raw_image(self, mesh: Mesh, h: Array, t: Array) -> Array:
        """∫ ψ(x, t) h(x) dx, with the axes (row of h, t)."""

    @abstractmethod
    def raw_product(self, s: Array, t: Array) -> Array:
        """E ψ(X, s) ψ(X, t), for s and t that broadcast."""

    @abstractmethod
    def grid_matrix(self, t: Array, step: float, gammas: Array) -> Iterator[Array]:
        """For each γ, the symmetric matrix step · K(s, t) √(w(s) w(t)) on the points t."""

    @abstractmethod
    def gram(self, size: int, gamma: float) -> Array:
        """The matrix of A*A in the basis of this size."""

    @abstractmethod
    def invariants(self, size: int, gamma: float) -> tuple[float, float]:
        """Σλ and Σλ² over the whole spectrum."""

    def covariance(self, t: Array, diagonal: bool = False) -> Array:
        """The covariance kernel K of the process with estimated parameters, on t × t or along its diagonal.

        Ψ = ψ − cᵀℓ with c(t) = E uψ, so K = E ψψ − cᵀd − dᵀc with d(t) = E ℓψ − E ℓℓᵀ c/2.
        """
        mesh = self.null.mesh()
        scores, functions = influence(self.null, mesh)
        weighted = functions * self.null.family.pdf(mesh.x)
        c, d = np.split(self.raw_image(mesh, np.concatenate([scores, weighted]), t), 2)
        d = d - (weighted * mesh.w) @ functions.T @ c / 2
        if diagonal:
            return self.raw_product(t, t) - 2 * (c * d).sum(axis=0)
        return self.raw_product(t[:, None], t) - c.T @ d - d.T @ c

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        def at_size(size: int) -> Spectrum:
            values = np.maximum(np.linalg.eigvalsh(self.gram(size, gamma))[::-1], 0)
            return Spectrum(values, np.ones(len(values)), np.nan, np.nan)

        spectrum, size = converged_spectrum(at_size, (*SIZES[3:], 720, 1080), gamma, count)
        return Spectrum(spectrum.values, spectrum.multiplicities, *self.invariants(size, gamma))

    def influence(self, x: Array, t: Array) -> Array:
        """The influence function Ψ(x, t) of the process with estimated parameters, with the axes (t, x)."""
        mesh = self.null.mesh()
        scores, functions = influence(self.null, mesh, x)
        return self.raw_influence(x, t) - self.raw_image(mesh, scores, t).T @ functions

    def linearisation(self, gamma: float, x: Array, t: Array) -> Linearisation:
        return Linearisation(self.influence(x, t)[None], self.covariance(t)[None, None])

    def optimal_score(self, gamma: float, x: Array) -> OptimalScore:
        largest, unique = float(self.norms(np.array([gamma])).value[0]), []

        def at_size(size: int, _: Array) -> Array:
            score, is_unique = self.optimal_score_at(size, gamma, largest, x)
            unique.append(is_unique)
            return score[None]

        def tolerance(rows: Array, _: Array) -> Array:
            return _SCORE_AGREEMENT * np.maximum(1, np.abs(rows))

        (value,), (error,) = refine(at_size, SIZES, np.array([gamma]), tolerance=tolerance)
        return OptimalScore(value, error, unique[-1])

    def optimal_score_at(self, size: int, gamma: float, largest: float, x: Array) -> tuple[Array, bool]:
        """The top eigenfunction of A*A at x, and whether λ₁ is simple. NaN if the basis does not reach λ₁ = `largest`.

        The Galerkin eigenfunction is accurate in mean square only. Applying A*A to it once more (Sloan's iteration)
        makes it accurate at every point, in the tails too.
        """
        mesh, h = basis(self.null, size)
        values, vectors = np.linalg.eigh(self.gram(size, gamma))
        if not values[-1] > (1 - TIE) * largest:
            return np.full(len(x), np.nan), True
        top = vectors[:, values > (1 - TIE) * values[-1]]
        # Projecting one asymmetric function on the eigenspace picks the same member and sign at every size.
        coefficients = top @ (top.T @ (h @ (np.exp(3 * self.null.family.cdf(mesh.x)) * mesh.w)))
        points, nodes = np.append(mesh.x, x), slice(len(mesh.x))
        score = self.raw_adjoint(size, gamma, coefficients, points) / largest
        scores, functions = influence(self.null, mesh, points)
        score = score - (scores @ (score[nodes] * mesh.w)) @ functions  # the adjoint of P
        variance = (score[nodes] ** 2 * self.null.family.pdf(mesh.x)) @ mesh.w
        return score[nodes.stop :] / np.sqrt(variance), top.shape[1] == 1
