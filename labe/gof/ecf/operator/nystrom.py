"""The eigenvalues of an ECF test by the Nyström method in t, for a weight that lies on a few short intervals.

The Galerkin method in x needs a basis that oscillates as fast as the highest frequency that matters, which a distant
or very narrow peak of the weight rules out. The Nyström method needs nodes only where the weight has mass.
"""

import numpy as np

from labe.engine.galerkin import GalerkinOperator
from labe.engine.spectrum import Spectrum
from labe.model.weights import Weight
from labe.numerics import Array
from labe.numerics.convergence import Estimate, TooCostly, refine
from labe.numerics.floats import NEGLIGIBLE
from labe.numerics.mesh import ORDER, Mesh, power_tail

AGREEMENT = 1e-7
"""The agreement of two levels, relative to λ₁, that ends the refinement."""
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


def _nodes(weight: Weight, gamma: float, width: float) -> tuple[Array, Array, float]:
    """Nodes ±t on panels of this width, their quadrature weights for ∫ · w dt, and the relative error of those."""
    cells = _support(weight, gamma, width)
    mesh = Mesh(np.maximum(width * np.union1d(cells, cells + 1), NEGLIGIBLE * width))
    kept = np.isin(mesh.centre // width, cells).repeat(ORDER)  # not the gaps between the intervals
    masses, error = weight.masses(mesh, gamma)
    return np.append(mesh.x[kept], -mesh.x[kept]), np.tile(masses[kept], 2), error


def spectrum(operator: GalerkinOperator, weight: Weight, gamma: float, count: int) -> tuple[Spectrum, float] | None:
    """The spectrum, and the largest error of its first `count` eigenvalues; None if the method does not converge."""
    found: list[Spectrum] = []

    def at_level(parts: int, _: Array) -> Estimate:
        t, masses, weight_error = _nodes(weight, gamma, _WIDEST / operator.null.family.spread / parts)
        kernel = operator.covariance(t)
        # Some masses may be negative, so it is K that is factored in order to make the problem symmetric.
        variances, axes = np.linalg.eigh(kernel)
        root = axes[:, variances > 0] * np.sqrt(variances[variances > 0])
        values = np.maximum(np.linalg.eigvalsh((root.T * masses) @ root)[::-1], 0)
        found.append(Spectrum(values, np.ones(len(values)), float(values.sum()), float(values @ values)))
        # The matrix may come from a table of φ. Its diagonal, computed directly, shows that table's error.
        kernel_error = np.abs(kernel.diagonal() - operator.covariance(t, diagonal=True)) @ np.abs(masses)
        left_out = _NEGLIGIBLE_MASS * np.abs(masses).sum() + 2 * weight.far_mass(gamma)
        return Estimate(found[-1].leading(count)[None], values[0] * weight_error + kernel_error + left_out)

    if not np.isfinite(power_tail(lambda t: weight(t, gamma), 1.0, toward_zero=True)):
        return None
    value, error = refine(at_level, (1, 2, 4, 8), np.array([gamma]), tolerance=lambda rows, _: AGREEMENT * rows[:, :1])
    return (found[-1], float(error.max())) if error.max() <= 2 * AGREEMENT * value.flat[0] else None
