"""The routes of the tests built on the characteristic function."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from labe.numerics import Array
from labe.numerics.refine import Estimate
from labe.problem.estimators import Null
from labe.problem.family import Family
from labe.problem.table import Procedure
from labe.routes import plane
from labe.routes.eigenvalue import leading_pair
from labe.routes.extrapolation import at_two_finenesses
from labe.routes.frequencies import Rule, waves
from labe.routes.interface import Routes
from labe.routes.line import excess_densities
from labe.routes.members import Perturbations
from labe.routes.simulation import covariances, estimates, largest_variance

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind

# Panels in |t|, in units of one over the null law's extent. Toward 0 they shrink by factors of 4.
_MIDDLE = np.array([1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 40, 48, 56, 64.0])
_LEVELS = {1: (9, 2.0**11), 2: (12, 2.0**13)}
"""For each fineness, the nodes on a panel and the end of the last panel."""
_SIMULATED, _SIMULATED_ORDER = np.array([1, 2.5, 5, 8, 12, 16, 22, 28, 34, 40.0]), 4
_PLANE_TOP, _SIMULATED_PLANE_TOP = 16.0, 8.0
_DIRECTIONS = 6
"""Over half of the plane. A simulation then tells apart the harmonics up to degree 5."""
_HARMONICS = 8
_MOST_BINS, _UNBINNED = 1024, 1e-4
"""Observations beyond the bins, at least this share at each end, are summed directly."""
_BLOCK = 1 << 20


def _unit_vectors(dimension: int, count: int) -> tuple[Array, float]:
    """Over half of the sphere, the other half being their negative, and the angle that each stands for."""
    if dimension == 1:
        return np.ones((1, 1)), 1.0
    angles = np.pi * (np.arange(count) + 0.5) / count
    return np.column_stack([np.cos(angles), np.sin(angles)]), np.pi / count


class _BinnedTransform:
    """The empirical characteristic function, from shares of each observation in its two nearest bins.

    The shares keep the mean, and the known damping is undone. What is left is far below the sampling error.
    """

    def __init__(self, t: Array, family: Family) -> None:
        self._t, self._step = t, 0.5 / t.max()
        ends = family.quantile(np.array([_UNBINNED, 1 - _UNBINNED]))
        self._start, stop = np.clip(ends, *(family.median + np.array([-0.5, 0.5]) * self._step * _MOST_BINS))
        self._bins = int((stop - self._start) / self._step) + 2
        damping = np.sinc(t * self._step / (2 * np.pi)) ** 2
        self._waves = (np.exp(1j * np.outer(self._start + self._step * np.arange(self._bins), t)) / damping).view(float)

    def __call__(self, z: Array) -> Array:
        """For samples as rows."""
        positions = (z - self._start) / self._step
        far = np.nonzero((positions < 0) | (positions >= self._bins - 1))
        positions[far] = 0
        cells = positions.astype(np.intp)
        index = (cells + self._bins * np.arange(len(z))[:, None]).ravel()
        upper = np.bincount(index, (positions - cells).ravel(), len(z) * self._bins)
        counts = np.bincount(index, minlength=len(upper)) - upper
        counts[1:] += upper[:-1]
        np.subtract.at(counts, self._bins * far[0], 1.0)
        sums = (counts.reshape(len(z), self._bins) @ self._waves).view(complex)
        rows, starts = np.unique(far[0], return_index=True)
        sums[rows] += np.add.reduceat(np.exp(1j * np.outer(z[far], self._t)), starts)
        return sums / z.shape[1]


class _CharacteristicRoutes:
    def __init__(self, null: Null, kind: "CharacteristicKind", test: Procedure) -> None:
        assert test.weight is not None
        self.null, self.kind, self.weight = null, kind, test.weight
        self.gammas = np.array(test.settings, dtype=float)
        lows, highs = zip(*(self.weight.span(gamma) for gamma in self.gammas))
        self._unit = 1 / float(np.abs(null.family.quantile(np.array([0.1, 0.9]))).max())
        self._low, self._high = min(*lows, self._unit * 2.0**-12), max(highs)

    def _rule(self, edges: Array, order: int, deeper: int) -> Rule:
        """On these panels, as far as the weight matters, and on `deeper` more toward 0 than it needs."""
        count = int(np.ceil(np.log(self._unit / self._low) / np.log(4))) + deeper
        edges = self._unit * np.append(4.0 ** np.arange(-count, 0), edges)
        kept = max(3, int(np.searchsorted(edges, self._high)) + 1)
        return Rule(edges[:kept], order, self.weight, self.gammas, self.null.dimension)

    @cached_property
    def _rules(self) -> dict[int, Rule]:
        rules = {}
        for fineness, (order, top) in _LEVELS.items():
            edges = np.append(_MIDDLE, 2.0 ** np.arange(7, np.log2(top) + 1))
            rules[fineness] = self._rule(edges, order, fineness - 1)
        return rules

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

    def limits(self, laws: Sequence[Any], fineness: int) -> Array:
        rule = self._rules[fineness]
        vectors, angle = _unit_vectors(self.null.dimension, 16 * (1 + fineness))
        if self.null.dimension == 1:
            mesh, densities = excess_densities(self.null, laws, fineness)
            blocks = np.array_split(rule.t, len(rule.t) * len(mesh.x) // _BLOCK + 1)
            excess = np.vstack([waves(mesh, t) @ (densities * mesh.w).T for t in blocks])
        else:
            t = vectors[:, None] * rule.t[:, None]
            excess = np.stack([plane.excess_characteristic(law, t) for law in laws], axis=-1)
        values = self._discrepancies(rule.t, excess)
        return angle * np.array([(rule.weigh(values, k) ** 2).sum(axis=0) for k in range(len(self.gammas))])

    def _kernels(self, t: Array, fineness: int) -> list[Array]:
        """The covariance of the limit process. In the plane it splits into one block for each harmonic."""
        if self.null.dimension == 1:
            changes = Perturbations(self.null, fineness)
            answers = self._linear_discrepancies(t, changes.answers(waves(changes.mesh, t)))
            return [answers @ answers.T]
        answers = plane.point_answers(self.null, t, fineness)
        rings, angles, _ = answers.shape
        along_axis = self._linear_discrepancies(t, answers.reshape(-1, len(t)).T)[: len(t)]
        # Turning t and x alike changes nothing, so the operator is a convolution in the angle.
        harmonics = np.fft.rfft(along_axis.reshape(len(t), rings, angles)) * np.sqrt(2 * np.pi / angles)
        return [(harmonics[..., k] @ harmonics[..., k].conj().T).real for k in range(_HARMONICS)]

    def _eigenvalues(self, rule: Rule, fineness: int) -> Array:
        kernels = self._kernels(rule.t, fineness)
        return np.array(
            [
                np.max([leading_pair(rule.weigh_both(kernel, k))[0] for kernel in kernels])
                for k in range(len(self.gammas))
            ]
        )

    @cached_property
    def eigenvalues(self) -> Estimate:
        def at(fineness: int) -> Array:
            if self.null.dimension == 1:
                return self._eigenvalues(self._rules[fineness], fineness)
            edges = _MIDDLE[_PLANE_TOP * (1 + fineness) / 2 >= _MIDDLE]
            return self._eigenvalues(self._rule(edges, _LEVELS[fineness][0], fineness - 1), fineness)

        return at_two_finenesses(at)

    def simulated(self, replicates: int, n: int, seed: int) -> Estimate:
        dimension = self.null.dimension
        edges = _SIMULATED if dimension == 1 else _SIMULATED[_SIMULATED <= _SIMULATED_PLANE_TOP]
        rule, (vectors, angle) = self._rule(edges, _SIMULATED_ORDER, 0), _unit_vectors(dimension, _DIRECTIONS)
        family, mesh = self.null.family, self.null.mesh()
        transform, null_waves = _BinnedTransform(rule.t, family), waves(mesh, rule.t) * mesh.w

        def process(z: Array, shape: Array | None) -> Array:
            fitted = 1 + family.pdf(mesh.x, None if shape is None else shape[:, None]) @ null_waves.T
            excess = np.array([(transform(z @ vector) - fitted).T for vector in vectors])
            return np.sqrt(angle) * self._discrepancies(rule.t, excess).T

        groups = covariances(self.null, process, replicates, n, seed)
        weighed = (np.array([rule.weigh_both(group, k) for group in groups]) for k in range(len(self.gammas)))
        found = estimates([largest_variance(each, replicates) for each in weighed])
        # The rule is coarse. What it does to λ₁ is known without simulation.
        return Estimate(found.value, found.error + np.abs(self._eigenvalues(rule, 1) - self.eigenvalues.value))


def characteristic_routes(null: Null, kind: "CharacteristicKind", test: Procedure) -> Routes:
    routes = _CharacteristicRoutes(null, kind, test)
    size = 500 // null.dimension
    return Routes(routes.limits, lambda: routes.eigenvalues, routes.simulated, (size, 8 * size))
