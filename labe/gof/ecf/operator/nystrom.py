"""The eigenproblem of an ECF test by the Nyström method in t, for a weight that lies on a few short intervals.

The Galerkin method in x needs a basis that oscillates as fast as the highest frequency that matters, which a distant
or very narrow peak of the weight rules out. The Nyström method needs nodes only where the weight has mass.
"""

from typing import NamedTuple

import numpy as np

from labe.engine.galerkin import GalerkinOperator
from labe.engine.operator import TIE, OptimalScore
from labe.engine.spectrum import Spectrum
from labe.model.weights import Weight
from labe.numerics import Array
from labe.numerics.convergence import Estimate, TooCostly, refine
from labe.numerics.floats import NEGLIGIBLE
from labe.numerics.mesh import ORDER, Mesh, power_tail

AGREEMENT = 1e-7
"""The agreement of two levels, relative to λ₁, that ends the refinement."""
_LEVELS = (1, 2, 4, 8)
"""Each level divides the panels of the first into so many."""
_WIDEST = 4.0
"""The width of a panel at the first level, times the null's interquartile range."""
_MOST_PANELS = 64
"""They give a matrix of order 2,048."""
_NEGLIGIBLE_MASS = 1e-10
"""The share of the weight's mass that may be left out."""


def _support(weight: Weight, gamma: float, width: float) -> Array:
    """The integers k for which the panel from k·width to (k + 1)·width holds some of the weight's mass."""
    own = weight.panels(gamma).mesh.split(4)
    masses = own.by_panel(weight(own.x, gamma) * np.minimum(own.x / width, 1) ** 2 * own.w).sum(axis=1)
    order = np.argsort(masses)
    kept = order[np.cumsum(masses[order]) > _NEGLIGIBLE_MASS * masses.sum()]
    first, last = (own.edges[kept + side] // width for side in (0, 1))
    if (last - first).max() > _MOST_PANELS:
        raise TooCostly
    cells = np.unique(np.concatenate([np.arange(low, high + 1) for low, high in zip(first, last)]))
    if len(cells) > _MOST_PANELS:
        raise TooCostly
    return cells


class _Solution(NamedTuple):
    """The discretised eigenproblem at one level."""

    t: Array
    masses: Array
    """The quadrature weights for ∫ · w dt."""
    values: Array
    """The eigenvalues, descending."""
    images: Array
    """A applied to the eigenfunctions of variance 1, with the axes (t, eigenvalue)."""
    error: float
    """The part of the eigenvalues' error that a finer level would not show."""


def _solve(operator: GalerkinOperator, weight: Weight, gamma: float, parts: int) -> _Solution:
    """Raises `TooCostly` if the weight needs too many panels, as it does if its mass near 0 is infinite."""
    if not np.isfinite(power_tail(lambda t: weight(t, gamma), 1.0, toward_zero=True)):
        raise TooCostly
    width = _WIDEST / operator.null.family.spread / parts
    cells = _support(weight, gamma, width)
    mesh = Mesh(np.maximum(width * np.union1d(cells, cells + 1), NEGLIGIBLE * width))
    kept = np.isin(mesh.centre // width, cells).repeat(ORDER)  # not the gaps between the intervals
    masses, weight_error = weight.masses(mesh, gamma)
    t, masses = np.append(mesh.x[kept], -mesh.x[kept]), np.tile(masses[kept], 2)
    kernel = operator.covariance(t)
    # Some masses may be negative, so it is K that is factored in order to make the problem symmetric.
    variances, axes = np.linalg.eigh(kernel)
    root = axes[:, variances > 0] * np.sqrt(variances[variances > 0])
    values, vectors = np.linalg.eigh((root.T * masses) @ root)
    # The matrix may come from a table of φ. Its diagonal, computed directly, shows that table's error.
    kernel_error = np.abs(kernel.diagonal() - operator.covariance(t, diagonal=True)) @ np.abs(masses)
    left_out = _NEGLIGIBLE_MASS * np.abs(masses).sum() + 2 * weight.far_mass(gamma)
    error = values[-1] * weight_error + kernel_error + left_out
    return _Solution(t, masses, np.maximum(values[::-1], 0), root @ vectors[:, ::-1], error)


def spectrum(operator: GalerkinOperator, weight: Weight, gamma: float, count: int) -> tuple[Spectrum, float] | None:
    """The spectrum, and the largest error of its first `count` eigenvalues; None if the method does not converge."""
    found: list[Spectrum] = []

    def at_level(parts: int, _: Array) -> Estimate:
        solution = _solve(operator, weight, gamma, parts)
        values = solution.values
        found.append(Spectrum(values, np.ones(len(values)), float(values.sum()), float(values @ values)))
        return Estimate(found[-1].leading(count)[None], np.array(solution.error))

    value, error = refine(at_level, _LEVELS, np.array([gamma]), tolerance=lambda rows, _: AGREEMENT * rows[:, :1])
    return (found[-1], float(error.max())) if error.max() <= 2 * AGREEMENT * value.flat[0] else None


def optimal_score(operator: GalerkinOperator, weight: Weight, gamma: float, x: Array) -> OptimalScore:
    """The top eigenfunction of A*A, as ∫ Ψ(x, t) g(t) w(t) dt / λ₁ for its image g."""
    multiplicities = [1]

    def at_level(parts: int, _: Array) -> Estimate:
        t, masses, values, images, error = _solve(operator, weight, gamma, parts)
        top = images[:, values > (1 - TIE) * values[0]]
        multiplicities.append(top.shape[1])
        # Projecting one asymmetric function on the eigenspace picks the same member and sign at every level.
        shares = (np.cos(t + 1) * masses) @ top
        image = top @ shares / np.linalg.norm(shares)
        return Estimate((image * masses)[None] @ operator.influence(x, t) / values[0], np.array(error / values[0]))

    (value,), (error,) = refine(at_level, _LEVELS, np.array([gamma]), AGREEMENT, row_shape=x.shape)
    return OptimalScore(value, error, multiplicities[-1] == 1)
