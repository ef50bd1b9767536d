"""The independent values of b and λ₁ for the tests built on the characteristic function."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from labe.gof.ecf.definition import EcfDefinition
from labe.gof.ecf.reference.frequencies import Rule, vanishing_power, waves
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.model.weights import Weight
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.reference import bivariate
from labe.reference.eigenvalue import leading_pair
from labe.reference.estimator_limit import Perturbations
from labe.reference.extrapolation import at_two_finenesses, estimates
from labe.reference.interface import Reference
from labe.reference.simulation import BinnedTransform, covariances, largest_variance
from labe.reference.univariate import common_mesh, excess_densities

# Edges of panels in |t|, in units of one over the null law's extent. Toward 0 the panels shrink by factors of 4.
_MIDDLE = np.array([1, 2, 3, 4, 6, *range(8, 65, 4)], dtype=float)
_EDGES = {
    1: np.concatenate([_MIDDLE, 2.0 ** np.arange(7, 10), 4.0 ** np.arange(5, 11)]),
    2: np.concatenate([_MIDDLE, 2.0 ** np.arange(6.5, 10, 0.5), 4.0 ** np.arange(5, 13)]),
}
_PLANE_EDGES = {1: _MIDDLE[:6], 2: _MIDDLE[:7]}
_ORDERS = {1: 9, 2: 12}
"""These three are by fineness."""
_SIMULATED_EDGES = {1: np.array([1, 2.5, 5, 8, 12, 16, 22, 28, 34, 40.0]), 2: np.array([1, 2.5, 5, 8.0])}
"""By dimension."""
_SIMULATED_ORDER = 4
_FAR = 6.0
"""In extents: the middle panels resolve the wave of any x that is nearer."""
_SMOOTHING = 1e-3
"""Smoothing the waves beyond moves λ₁ by up to this share of the mass there, which both finenesses may miss alike."""
_DEPTH = 18
"""If D² vanishes like t^k, the panels end at t^k = 4^−18. Further down, a singular weight would magnify rounding."""
_DIRECTIONS = 6
"""Over half of the plane. A simulation then tells apart the harmonics up to degree 5."""
_HARMONICS = 8
"""Those beyond vanish faster at t = 0, and have smaller eigenvalues."""
_BLOCK = 1 << 20
"""Waves at a time, to bound the memory."""


def _unit_vectors(dimension: int, count: int) -> tuple[Array, float]:
    """Over half of the sphere, the other half being their negative, and the angle that each stands for."""
    if dimension == 1:
        return np.ones((1, 1)), 1.0
    angles = np.pi * (np.arange(count) + 0.5) / count
    return np.column_stack([np.cos(angles), np.sin(angles)]), np.pi / count


def _centre(family: Family) -> float:
    """A point about which φ(t) turns slowly: an end or kink near the mass, since those dominate at large t, or
    the median."""
    points = family.lower, family.upper, *family.kinks
    return next((x for x in points if abs(x - family.median) < 3 * family.spread), family.median)


class _EcfReference:
    def __init__(self, null: Null, kind: EcfDefinition, weight: Weight, gammas: Array) -> None:
        self.null, self.kind, self.weight = null, kind, weight
        self.gammas = gammas
        # A sum over pairs of W(x − y) does not depend on the origin of x.
        self._origin = _centre(null.family) if kind.pairwise else 0.0
        self._unit = 1 / float(np.abs(null.family.quantile(np.array([0.1, 0.9])) - self._origin).max())

    def _rule(self, edges: Array, order: int, fineness: int) -> Rule:
        """On these panels, as far out as the weight matters."""
        dimension, reaches = self.null.dimension, [self.weight.span(gamma)[1] for gamma in self.gammas]
        power = max(vanishing_power(self.weight, gamma, dimension) for gamma in self.gammas)
        to_narrowest_weight = max(0, int(np.log(self._unit / min(reaches)) / np.log(4)))
        count = to_narrowest_weight + _DEPTH // power + fineness - 1
        edges = self._unit * np.append(4.0 ** np.arange(-count, 0), edges)
        return Rule(edges[: np.searchsorted(edges, max(reaches)) + 1], order, self.weight, self.gammas, dimension)

    @cached_property
    def _rules(self) -> dict[int, Rule]:
        return {fineness: self._rule(edges, _ORDERS[fineness], fineness) for fineness, edges in _EDGES.items()}

    def _discrepancies(self, t: Array, excess: Array) -> Array:
        """D at t and at −t, one after the other on the first axis, from φ(t) of a law less the null's.

        `excess` has the axes (…, |t|, law). In the plane the null's φ is the same in all directions.
        """
        null = self.null.family.characteristic(t)[:, None]
        both = self.kind.discrepancy(null, excess), self.kind.discrepancy(null.conj(), excess.conj())
        return np.array(both).reshape(-1, excess.shape[-1])

    def _linear_discrepancies(self, t: Array, excess: Array) -> Array:
        """Their first-order part. D is at most quadratic, so a central difference of any size gives it."""
        return (self._discrepancies(t, excess) - self._discrepancies(t, -excess)) / 2

    def limits(self, laws: Sequence[Any], fineness: int) -> Estimate:
        rule = self._rules[fineness]
        vectors, angle = _unit_vectors(self.null.dimension, 16 * (1 + fineness))
        if self.null.dimension == 1:
            mesh = common_mesh(laws, fineness)
            densities = excess_densities(laws, mesh)
            blocks = np.array_split(rule.t, len(rule.t) * len(mesh.x) // _BLOCK + 1)
            excess = np.vstack([waves(mesh, t, self._origin) @ (densities * mesh.w).T for t in blocks])
        else:
            t = vectors[:, None] * rule.t[:, None]
            excess = bivariate.excess_characteristics(laws, t)
        values = self._discrepancies(rule.t, excess)
        weighted = (np.sqrt(angle) * rule.weigh(values, k) for k in range(len(self.gammas)))
        return estimates([((each**2).sum(axis=0), rule.roughness(each)) for each in weighted])

    def _line_kernel(self, rule: Rule, fineness: int, as_simulated: bool) -> Array:
        changes = Perturbations(self.null, fineness)
        if as_simulated:
            rows = np.expm1(1j * np.outer(rule.t, changes.mesh.x - self._origin))
        else:
            rows = rule.smoothed_waves(changes.mesh, self._origin, _FAR / self._unit, fineness)
        effects = self._linear_discrepancies(rule.t, changes.effects(rows))
        return effects @ effects.T

    def _plane_kernels(self, t: Array, fineness: int) -> list[Array]:
        """One for each harmonic."""
        effects = bivariate.point_effects(self.null, t, fineness)
        rings, angles, _ = effects.shape
        along_axis = self._linear_discrepancies(t, effects.reshape(-1, len(t)).T)[: len(t)]
        # Turning t and x alike changes nothing, so the operator is a convolution in the angle.
        harmonics = np.fft.rfft(along_axis.reshape(len(t), rings, angles)) * np.sqrt(2 * np.pi / angles)
        return [(harmonics[..., k] @ harmonics[..., k].conj().T).real for k in range(_HARMONICS)]

    def _eigenvalues(self, rule: Rule, fineness: int, as_simulated: bool = False) -> Estimate:
        """From the covariance of the limit process at the rule's nodes."""
        if self.null.dimension == 1:
            kernels = [self._line_kernel(rule, fineness, as_simulated)]
        else:
            kernels = self._plane_kernels(rule.t, fineness)
        found = []
        for k in range(len(self.gammas)):
            pairs = (leading_pair(rule.weigh_both(kernel, k)) for kernel in kernels)
            value, vector = max(pairs, key=lambda pair: pair[0])
            found.append((value, value * rule.roughness(vector)))
        return estimates(found)

    @cached_property
    def eigenvalues(self) -> Estimate:
        def at(fineness: int) -> Estimate:
            if self.null.dimension == 1:
                return self._eigenvalues(self._rules[fineness], fineness)
            return self._eigenvalues(self._rule(_PLANE_EDGES[fineness], _ORDERS[fineness], fineness), fineness)

        value, error = at_two_finenesses(at)
        far, family = _FAR / self._unit, self.null.family
        far_mass = family.cdf(self._origin - far) + family.sf(self._origin + far)
        return Estimate(value, error + _SMOOTHING * far_mass * value)

    def simulated(self, replicates: int, n: int, seed: int) -> Estimate:
        dimension = self.null.dimension
        rule = self._rule(_SIMULATED_EDGES[dimension], _SIMULATED_ORDER, 1)
        vectors, angle = _unit_vectors(dimension, _DIRECTIONS)
        family, mesh, phases = self.null.family, self.null.mesh(), np.exp(-1j * self._origin * rule.t)
        transform, null_waves = BinnedTransform(rule.t, family), waves(mesh, rule.t, self._origin) * mesh.w

        def process(z: Array, shape: Array | None) -> Array:
            fitted = 1 + family.pdf(mesh.x, None if shape is None else shape[:, None]) @ null_waves.T
            excess = np.array([(transform(z @ vector) * phases - fitted).T for vector in vectors])
            return np.sqrt(angle) * self._discrepancies(rule.t, excess).T

        groups = covariances(self.null, process, replicates, n, seed)
        weighted = (np.array([rule.weigh_both(group, k) for group in groups]) for k in range(len(self.gammas)))
        found = estimates([largest_variance(each, replicates) for each in weighted])
        # The rule is coarse. What it does to λ₁ is known without simulation.
        bias = self._eigenvalues(rule, 1, as_simulated=True).value - self.eigenvalues.value
        return Estimate(found.value, found.error + np.abs(bias))


def ecf_reference(null: Null, kind: EcfDefinition, weight: Weight, gammas: Array) -> Reference:
    own = _EcfReference(null, kind, weight, gammas)
    size = 500 // null.dimension
    return Reference(
        lambda laws: at_two_finenesses(partial(own.limits, laws)),
        lambda: own.eigenvalues,
        own.simulated,
        (size, 8 * size),
    )
