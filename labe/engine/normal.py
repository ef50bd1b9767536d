"""The ECF test of normality with a Gaussian mixture for its weight, against normal alternatives, in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labe.engine.characteristic import CharacteristicOperator
from labe.engine.directions import NEVER_LEAVES, Direction
from labe.engine.hermite import HermiteSpectrum
from labe.engine.operator import Operator, Spectrum
from labe.errors import ConvergenceError, LabeError
from labe.numerics import Array
from labe.numerics.refine import Estimate, refine, series_tail
from labe.problem.alternatives import NormalPath
from labe.problem.estimators import Null
from labe.problem.weights import RadialWeight

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind


@dataclass(frozen=True)
class NormalDirection(Direction):
    """The mean m and the excess variances d, along the principal axes."""

    m: Array
    d: Array
    mixture: bool
    matched: int

    def response(self, v: Array) -> Estimate:
        """E |As(t)|² e^(|t|²) for t ~ N(0, vI)."""
        m, d = self.m, self.d
        if not self.mixture:
            value = v * (m @ m) * (self.matched < 1) + v * v * (d.sum() ** 2 + 2 * d @ d) / 4 * (self.matched < 2)
            return Estimate(value, 0 * value)
        radius = 1 / (np.abs(d).sum() + 3 * np.abs(d).max() + m @ m)
        return series_tail(self._mixture_response, radius, self.matched + 1, v)

    def _mixture_response(self, v: Array) -> Array:
        """E |exp(i m·t − Σ d t²/2) − its Taylor polynomial of degree `matched`|²."""
        m, d = self.m, self.d
        tilted = v[:, None] / (1 + np.outer(v, d))
        drift = tilted @ m**2
        second = d + m**2  # the diagonal of diag(d) + m mᵀ
        cross, own = np.ones_like(v), np.ones_like(v)
        if self.matched >= 1:
            cross, own = cross + drift, own + v * (m @ m)
        if self.matched >= 2:
            cross = cross - (tilted @ second - tilted**2 @ (d * m**2) - drift**2) / 2
            own = own - v * second.sum() + v * v * (second.sum() ** 2 + 2 * (d @ d + 2 * d @ m**2 + (m @ m) ** 2)) / 4
        overlap = np.exp(-np.log(1 + np.outer(v, d)).sum(axis=1) / 2 - drift / 2)
        return np.exp(-np.log(1 + 2 * np.outer(v, d)).sum(axis=1) / 2) - 2 * overlap * cross + own


def normal_direction(null: Null, law: NormalPath) -> Direction:
    d, axes = np.linalg.eigh(law.excess)
    m, matched = law.mean @ axes, null.estimator.matched_moments
    if not law.mixture:
        information = float(m @ m * (matched < 1) + d @ d / 2 * (matched < 2))
        if not information:
            raise LabeError(NEVER_LEAVES)
        return NormalDirection(1, information, 0.0, m, d, False, matched)
    if not m.any() and not d.any():
        raise LabeError("the contaminating law is the null law, so the alternative never leaves the null family")
    if d.max() > 1 - 1e-15 or (m**2 / (1 - d) - np.log1p(-d * d) / 2).sum() > 690:
        return Direction(1, np.inf, 0.0)

    def by_degree(z: Array) -> Array:
        """Mehler's formula: Σₖ zᵏ ‖the part of g/f of Hermite degree k‖²."""
        zd = np.outer(z, d)
        return np.exp((np.outer(z, m**2) / (1 - zd) - np.log(1 - zd * zd) / 2).sum(axis=1))

    value, error = series_tail(by_degree, 1 / (np.sqrt(d @ d) + np.abs(d).max() + m @ m), matched + 1, np.ones(1))
    conditioning = 1e-15 * len(d) / (1 - np.abs(d).max())
    return NormalDirection(1, float(value[0]), float(error[0] / value[0] + conditioning), m, d, True, matched)


class MultivariateOperator(Operator):
    def __init__(self, null: Null, weight: RadialWeight) -> None:
        self.dimension = null.dimension
        self.weight = weight
        self._hermite = HermiteSpectrum(null, weight)

    def norms(self, gammas: Array) -> Estimate:
        return self._hermite.norms(gammas)

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        return self._hermite.spectrum(gamma, count)

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        normals = [direction for direction in directions if isinstance(direction, NormalDirection)]
        rounding = {}

        def squared_norms(level: int, gammas: Array) -> Array:
            mixtures = [self.weight.mixture(gamma, self.dimension, level) for gamma in gammas]
            nodes, which = np.unique(np.concatenate([a for a, _ in mixtures]), return_inverse=True)
            responses = np.array([direction.response(0.5 / (1 + nodes)) for direction in normals])
            rows = []
            for gamma, (a, log_masses), at in zip(
                gammas, mixtures, np.split(which, np.cumsum([len(a) for a, _ in mixtures]))
            ):
                values, rounding[gamma] = (
                    responses[:, :, at] @ np.exp(log_masses - self.dimension / 2 * np.log1p(1 / a))
                ).T
                rows.append(values)
            return np.array(rows)

        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            value, error = refine(squared_norms, (1, 2, 4), gammas, floor)
        return Estimate(value, error + np.array([rounding[gamma] for gamma in gammas]))


class UnivariateOperator(CharacteristicOperator):
    """In one dimension the alternatives are general, and only the spectrum is in closed form."""

    def __init__(self, null: Null, kind: "CharacteristicKind", weight: RadialWeight) -> None:
        super().__init__(null, kind, weight)
        self._hermite = HermiteSpectrum(null, weight)

    def norms(self, gammas: Array) -> Estimate:
        return self._hermite.norms(gammas)

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        try:
            return self._hermite.spectrum(gamma, count)
        except ConvergenceError:  # the general basis reaches higher frequencies
            return super().spectrum(gamma, count)
