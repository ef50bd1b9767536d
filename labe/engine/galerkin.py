"""The general route in one dimension: A applied to orthonormal polynomials in a bounded function of log(F/S).

A function s enters as h = s·f on a mesh. The estimator acts before the test does: A = A₀P, where A₀ belongs to the
simple hypothesis and P removes from s the nuisance scores that the estimator would report.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from labe.engine.operator import Operator
from labe.engine.score.direction import Direction, UnivariateDirection
from labe.engine.spectrum import Spectrum, converged_spectrum
from labe.model.estimators.null import Null
from labe.model.families.named import Family
from labe.numerics import Array
from labe.numerics.mesh import Mesh

SIZES = (36, 48, 64, 96, 144, 216, 324, 480)

_DEGREES_PER_PANEL = 4
"""A panel's 16 nodes carry about this many of a basis' oscillations with room to spare."""
_BODY = 4.0
"""Half of the basis' oscillations lie where |log(F/S)| is below this: between the 2% and the 98% point."""
_SPANNED = 1e-7
"""A function this near the basis would move an eigenvalue by the square of it."""


def _orthogonal(row: Array, rows: Array) -> Array:
    """`row` less its projection on orthonormal `rows`. The second pass removes the rounding of the first."""
    for _ in range(2):
        row = row - (rows @ row) @ rows
    return row


def _orthonormal(y: Array, masses: Array, size: int) -> Array:
    """Rows e·√masses for polynomials e in y: Stieltjes' recurrence."""
    rows, row = np.empty((size, len(y))), np.sqrt(masses)
    for k in range(size):
        row = _orthogonal(row, rows[:k])
        rows[k] = row / np.sqrt(row @ row)
        row = y * rows[k]
    return rows


def _angle(family: Family, x: Array) -> Array:
    """The basis is polynomial in the sine of this angle, and so oscillates evenly in the angle itself.

    log(F/S) is smooth on the scale of the law, and draws in a heavy tail as it spreads out a pole.
    """
    v = family.logit(x)
    if family.has_valley:  # F stands still between two modes, but an eigenfunction does not
        v = v / 2 + 2 * np.arcsinh((x - np.mean(family.quartiles[::2])) / family.spread)
    return np.arctan(v / _BODY)


@lru_cache(maxsize=16)
def basis(null: Null, size: int) -> tuple[Mesh, Array]:
    """About `size` functions e·f on a mesh, with the e orthonormal under f.

    Between each two of the null's breaks they are polynomials of their own, since eigenfunctions jump there.
    Eigenfunctions also hold the estimating equations, which grow in the tails, so those are added.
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


def _spanning(rows: Array, masses: Array) -> Array:
    """Orthonormal functions with the same span: scores may differ vastly in size, or be nearly collinear."""
    triangle = np.asarray(np.linalg.qr((rows * np.sqrt(masses)).T, mode="r"))
    return np.linalg.inv(triangle.T) @ rows


def influence(null: Null, mesh: Mesh) -> tuple[Array, Array]:
    """Rows u·f and ℓ with E uⱼℓₖ = δⱼₖ. Beside 1, u spans the nuisance scores and ℓ the influence functions."""
    density = null.family.pdf(mesh.x)
    scores, equations = (_spanning(rows(mesh.x), density * mesh.w) for rows in (null.scores, null.equations))
    return scores * density, np.linalg.solve((equations * density * mesh.w) @ scores.T, equations)


def remove_estimator(null: Null, mesh: Mesh, h: Array) -> Array:
    """P: centre each row and take out the estimator's response to it."""
    scores, functions = influence(null, mesh)
    return h - (h @ (functions * mesh.w).T) @ scores


def common_mesh(directions: Sequence[Direction], null: Null) -> tuple[Mesh, Array]:
    """The directions on one mesh, which also holds the estimating equations."""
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
    def raw_image(self, mesh: Mesh, h: Array, t: Array) -> Array:
        """∫ ψ(x, t) h(x) dx."""

    @abstractmethod
    def raw_product(self, s: Array, t: Array) -> Array:
        """E ψ(X, s) ψ(X, t)."""

    @abstractmethod
    def grid_matrix(self, t: Array, step: float, gammas: Array) -> Iterator[Array]:
        """For each γ, the symmetric matrix step · K(s, t) √(w(s) w(t)) on the points t."""

    @abstractmethod
    def gram(self, size: int, gamma: float) -> Array:
        """A*A in the basis of this size."""

    @abstractmethod
    def invariants(self, size: int, gamma: float) -> tuple[float, float]:
        """Σλ and Σλ²."""

    def covariance(self, t: Array, diagonal: bool = False) -> Array:
        """The kernel K of the process with estimated parameters, on t × t or along its diagonal."""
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
