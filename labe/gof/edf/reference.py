"""The independent values of b and λ₁ for the EDF tests."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from labe.gof.edf.definition import EdfDefinition
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.numerics.floats import LOG_TINY
from labe.reference.eigenvalue import lanczos
from labe.reference.estimator_limit import Perturbations
from labe.reference.extrapolation import at_two_finenesses, estimates
from labe.reference.interface import FittedLaw, Reference
from labe.reference.simulation import covariances, largest_variance
from labe.reference.univariate import common_mesh, excess_densities

_CELLS = 150
"""Of the simulation's rule in F(t)."""


def _weights(null: Null, kind: EdfDefinition, x: Array) -> Array:
    """The test's weight in x, at the null's own shape. The fitted shape would change b only at a higher order."""
    weights = kind.density(null.family, x)
    return np.where((null.family.logpdf(x) > LOG_TINY) & np.isfinite(weights), weights, 0.0)


def _weighted(kind: EdfDefinition, gaps: Array, masses: Array) -> Array:
    """Values whose squares add up to the statistic, from differences of distribution functions (last axis)."""
    return (gaps - kind.centred * (gaps @ masses)[..., None]) * np.sqrt(masses)


def _limits(null: Null, kind: EdfDefinition, laws: Sequence[FittedLaw], fineness: int) -> Array:
    mesh = common_mesh(laws, fineness)
    gaps = mesh.cumulative(excess_densities(laws, mesh))
    if kind.supremum:
        return np.array([[max(mesh.maximum(gap), mesh.maximum(-gap)) ** 2 for gap in gaps]])
    return (_weighted(kind, gaps, mesh.w * _weights(null, kind, mesh.x)) ** 2).sum(axis=1)[None]


def _largest_variance(changes: Perturbations) -> float:
    """The largest variance of 1{X ≤ t} − ∂F(t) · responses(X), over all t."""
    mesh, responses = changes.mesh, changes.responses
    below, drifts = mesh.cumulative(changes.density), mesh.cumulative(changes.slopes)
    with_indicator = mesh.cumulative(responses * changes.density)
    with_fit = (responses * changes.masses) @ responses.T @ drifts
    return mesh.maximum(below * (1 - below) + (drifts * (with_fit - 2 * with_indicator)).sum(axis=0))


def _eigenvalue(null: Null, kind: EdfDefinition, fineness: int) -> Array:
    changes = Perturbations(null, fineness)
    if kind.supremum:
        return np.array([_largest_variance(changes)])
    mesh = changes.mesh
    masses = mesh.w * _weights(null, kind, mesh.x)

    def covariance_times(vector: Array) -> Array:
        """B Bᵀ v. Σ v · (weighted gaps) is the mean of a function of x: the sum of its coefficients over all t ≥ x."""
        coefficients = vector * np.sqrt(masses)
        coefficients -= kind.centred * coefficients.sum() * masses
        direction = changes.effects(mesh.cumulative(coefficients / mesh.w, from_right=True))
        return _weighted(kind, mesh.cumulative(changes.excess(direction)), masses)

    return np.array([lanczos(covariance_times, len(masses))[0]])


def _simulated(null: Null, kind: EdfDefinition, replicates: int, n: int, seed: int) -> Estimate:
    family = null.family
    # The midpoint rule in an angle whose squared sine is F(t) has its nodes close together at both ends.
    cuts = np.sin(np.linspace(0, np.pi / 2, 2 * _CELLS + 1)) ** 2
    t = family.quantile(cuts[1::2])
    masses = np.diff(cuts[::2]) * _weights(null, kind, t) / family.pdf(t)

    def process(z: Array, shape: Array | None) -> Array:
        empirical = np.array([np.searchsorted(row, t) for row in np.sort(z[:, :, 0])]) / n
        gaps = empirical - family.cdf(t, None if shape is None else shape[:, None])
        return gaps if kind.supremum else _weighted(kind, gaps, masses)

    return estimates([largest_variance(covariances(null, process, replicates, n, seed), replicates, kind.supremum)])


def edf_reference(null: Null, kind: EdfDefinition) -> Reference:
    return Reference(
        lambda laws: at_two_finenesses(partial(_limits, null, kind, laws)),
        partial(at_two_finenesses, partial(_eigenvalue, null, kind)),
        partial(_simulated, null, kind),
    )
