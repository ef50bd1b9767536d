"""λ₁ of a discrepancy as the largest ratio b/2K over small changes of the null law (the Rayleigh–Ritz method).

The changes are f · (1 + εe) for orthonormal functions e, less what the estimator absorbs. Then 2K = ε², and λ₁ is the
largest eigenvalue of the Gram matrix of the changes in D/ε. For a supremum it is their largest sum of squares.
"""

from functools import cached_property

import numpy as np
from scipy import special

from labe.gof.discrepancy.definition import SUPREMUM
from labe.gof.discrepancy.reference.breaks import Breaks
from labe.gof.discrepancy.reference.means import Laws
from labe.gof.discrepancy.reference.process import NEAR_PEAK, Process, Rule, high_peaks, jackknife, maximise
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.numerics.mesh import Mesh
from labe.reference.estimator_limit import Perturbations

_DEGREES = {1: 14, 2: 23}
"""Of the polynomials, by fineness."""
_EPSILON, _DIFFERENCE_ERROR = 2e-7, 5e-7
"""The size of a change, and the relative error that its second-order effect and rounding then cause."""
_FARTHEST_SCORE = 14.0
_DEPENDENT = 1e-5
"""A function is left out if the ones before it leave less than this share of its norm."""
_LEAST_MASS = 1e-12
"""A node with less probability gets no change of its own."""
_MISSED = 0.1
"""If the changes at single nodes give a λ₁ that is larger by this share, the polynomials have missed its direction."""


def _orthonormal(functions: Array) -> tuple[Array, Array]:
    """Gram–Schmidt on rows, done twice for accuracy. Returns the new rows, and the index that each had."""
    basis, kept = np.empty((0, functions.shape[1])), list[int]()
    for index, function in enumerate(functions):
        rest = function - (basis @ function) @ basis
        rest -= (basis @ rest) @ basis
        if np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(function):
            basis, kept = np.vstack([basis, rest / np.linalg.norm(rest)]), [*kept, index]
    return basis, np.array(kept)


def _largest_eigenvalue(vectors: Array) -> Array:
    """Of the Gram matrix of vectors (γ, change, element), for each γ."""
    if vectors.shape[1] > vectors.shape[2]:
        vectors = vectors.swapaxes(1, 2)
    return np.linalg.eigvalsh(vectors @ vectors.swapaxes(1, 2))[:, -1]


class Ritz:
    def __init__(self, null: Null, mesh: Mesh, breaks: Breaks, process: Process, fineness: int) -> None:
        self._null, self._mesh, self._breaks, self._process, self._fineness = null, mesh, breaks, process, fineness
        self._epsilon = _EPSILON / fineness

    def _perturbations(self, cuts: Array) -> Perturbations:
        return Perturbations(self._null, self._fineness, Mesh(np.append(self._mesh.edges, cuts)))

    def _smooth_changes(self, cuts: Array) -> tuple[Laws, int]:
        """Polynomials in Φ⁻¹(F(x)), which resolve the tails, and in F(x), and a cubic between each two cuts.

        Also their number without the highest third of the degrees, which come last.
        """
        changes, degree = self._perturbations(cuts), _DEGREES[self._fineness]
        below, above = self._null.family.log_tails(changes.mesh.x)
        y = np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))
        y, piece = np.clip(y, -_FARTHEST_SCORE, _FARTHEST_SCORE), np.searchsorted(cuts, changes.mesh.x)
        u = 2 * np.exp(below) - 1
        smooth = [
            kind(k, at)
            for k in range(degree + 1)
            for kind, at in ((special.eval_hermitenorm, y), (special.eval_legendre, u))
        ]
        local = [(piece == k) * (y - y[piece == k][0]) ** power for k in np.unique(piece)[1:] for power in range(4)]
        first = [*smooth[: len(smooth) * 2 // 3], *local]
        basis, kept = _orthonormal(np.array([*first, *smooth[len(smooth) * 2 // 3 :]]) * np.sqrt(changes.masses))
        return Laws(changes.mesh, self._epsilon * changes.excess(basis[1:])), int((kept[1:] < len(first)).sum())

    @cached_property
    def _cuts(self) -> Array:
        return self._breaks.in_x(self._breaks.of_weight())

    @cached_property
    def _node_changes(self) -> Laws:
        """One for each node of the mesh. They span any direction, but their effects are too rough in t to integrate."""
        changes = self._perturbations(self._cuts)
        coefficients = np.eye(len(changes.masses))[changes.masses > _LEAST_MASS]
        return Laws(changes.mesh, self._epsilon * changes.excess(coefficients))

    def variances(self, t: Array) -> Array:
        """Roughly, the variance of the limit process at each t."""
        return (self._process.pilot(self._node_changes, t)[1] ** 2).sum(axis=(0, 1)) / self._epsilon**2

    @cached_property
    def rule(self) -> Rule:
        """For a supremum, the points at which the variance is high."""
        if self._process.norm != SUPREMUM:
            return self._process.rule(self._smooth_changes(self._cuts)[0], faint=1.0)
        t = self._process.grid
        weights = self._process.weights(t)
        heights = weights**2 * self.variances(t)
        high = (heights > NEAR_PEAK * heights.max(axis=1, keepdims=True)).any(axis=0)
        high[high_peaks(heights)] = True
        return Rule(t[high], weights[None][..., high])

    def _eigenvalues(self) -> tuple[Estimate, Estimate]:
        """λ₁ from the smooth changes, and roughly from those at single nodes."""
        process, rule, (smooth, fewer) = self._process, self.rule, self._smooth_changes(self._cuts)
        both = Laws(smooth.mesh, np.vstack([smooth.excess, self._node_changes.excess]))
        d, by_node = np.split(process.changes(both, rule.t) / self._epsilon, [len(smooth.excess)], axis=2)
        value, error = process.integrated(_largest_eigenvalue, d, rule)
        truncation = np.abs(value - process.integrated(_largest_eigenvalue, d[:, :, :fewer], rule).value)
        return Estimate(value, error + truncation), process.integrated(_largest_eigenvalue, by_node, rule)

    def _variances_at(self, t: Array, cuts: Array) -> Estimate:
        """The weighted variances (γ, t), from the smooth changes with these cuts."""
        (smooth, fewer), weights = self._smooth_changes(cuts), self._process.weights(t)
        d = self._process.changes(smooth, t) / self._epsilon
        value, error = jackknife(lambda mean: weights**2 * (mean**2).sum(axis=(0, 1)), d)
        truncation = jackknife(lambda mean: weights**2 * (mean[:, fewer:] ** 2).sum(axis=(0, 1)), d).value
        return Estimate(value, error + np.abs(truncation))

    def _largest_variances(self) -> tuple[Estimate, Estimate]:
        """Each t has changes of its own, which jump where the kernel does at that t."""

        def heights_at(t: Array) -> Estimate:
            each = [self._variances_at(point, self._breaks.in_x(point)) for point in t[:, None]]
            return Estimate(*np.concatenate(each, axis=2))

        t, (weights,) = self.rule
        rough = jackknife(lambda d: weights**2 * (d**2).sum(axis=(0, 1)), self._process.changes(self._node_changes, t))
        tolerance = np.array([[max(self._process.accuracy.peak_tolerance, _DIFFERENCE_ERROR)]])
        found = maximise(heights_at, self._process.grid, t[high_peaks(rough.value)], tolerance)
        return found, Estimate(*(each.max(axis=1) / self._epsilon**2 for each in rough))

    def eigenvalues(self) -> Estimate:
        """λ₁ for each γ."""
        (value, error), rough = self._largest_variances() if self._process.norm == SUPREMUM else self._eigenvalues()
        missed = np.where(rough.value - rough.error > (1 + _MISSED) * value, rough.value - value, 0.0)
        return Estimate(value, error + missed + _DIFFERENCE_ERROR * value)
