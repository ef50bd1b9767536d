"""The ECF test of normality with a Gaussian mixture for its weight, against normal alternatives, in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labe.engine.operator import Operator
from labe.engine.score.direction import Direction
from labe.engine.score.nuisance import NEVER_LEAVES
from labe.engine.spectrum import Spectrum
from labe.errors import ConvergenceError, LabeError
from labe.gof.ecf.definition import EcfDefinition
from labe.gof.ecf.operator.general import EcfOperator
from labe.gof.ecf.operator.hermite import HermiteSpectrum
from labe.model.alternatives.named import NormalPath
from labe.model.estimators.null import Null
from labe.model.weights import RadialWeight
from labe.numerics import Array
from labe.numerics.convergence import Estimate, refine, series_tail
from labe.numerics.floats import FORMULA_ROUNDING

_LOG_OVERFLOW = 690
"""An information past e⁶⁹⁰ is infinite to the precision of a float."""


@dataclass(frozen=True)
class NormalDirection(Direction):
    """A normal alternative, or a normal contamination if `mixture`, with the mean m and the variances 1 + d.

    Both are taken along its principal axes. `matched` is the number of moments that the estimator matches.
    """

    m: Array
    d: Array
    mixture: bool
    matched: int

    def response(self, v: Array) -> Estimate:
        """E |As(t)|² e^(|t|²) for t ~ N(0, vI)."""
        m, d = self.m, self.d
        if not self.mixture:
            # As(t) e^(|t|²/2) = i m·t − Σ d t²/2, less the terms that the estimator removes.
            shift = v * (m @ m) * (self.matched < 1)
            stretch = v * v * (d.sum() ** 2 + 2 * d @ d) / 4 * (self.matched < 2)
            return Estimate(shift + stretch, 0 * v)
        radius = 1 / (np.abs(d).sum() + 3 * np.abs(d).max() + m @ m)
        return series_tail(self._mixture_response, radius, self.matched + 1, v)

    def _mixture_response(self, v: Array) -> Array:
        """E |G − T|² = E |G|² − 2 E G·T̄ + E |T|².

        G(t) = exp(i m·t − Σ d t²/2), and T = 1 + i m·t − tᵀ(diag d + m mᵀ)t/2 is its Taylor polynomial, cut at
        the degree `matched`.
        """
        whole = np.exp(-np.log(1 + 2 * np.outer(v, self.d)).sum(axis=1) / 2)
        return whole - 2 * self._mixed_product(v) + self._polynomial_square(v)

    def _mixed_product(self, v: Array) -> Array:
        """E G·T̄. Tilting by G makes t normal with the variances τ = v/(1 + vd) and the imaginary mean iτm."""
        m, d = self.m, self.d
        tilted = v[:, None] / (1 + np.outer(v, d))
        drift = tilted @ m**2
        mean_of_g = np.exp(-np.log(1 + np.outer(v, d)).sum(axis=1) / 2 - drift / 2)
        quadratic_form = tilted @ (d + m**2) - tilted**2 @ (d * m**2) - drift**2
        terms = [np.ones_like(v), drift, -quadratic_form / 2]
        return mean_of_g * sum(terms[: self.matched + 1])

    def _polynomial_square(self, v: Array) -> Array:
        """E |T|², from E (tᵀBt)² = v²((tr B)² + 2 tr B²) with B = diag d + m mᵀ."""
        m, d = self.m, self.d
        trace, trace_of_square = (d + m**2).sum(), d @ d + 2 * d @ m**2 + (m @ m) ** 2
        terms = [np.ones_like(v), v * (m @ m), -v * trace + v * v * (trace**2 + 2 * trace_of_square) / 4]
        return np.sum(terms[: self.matched + 1], axis=0)


def normal_direction(null: Null, law: NormalPath) -> Direction:
    """The direction and Fisher information of a normal alternative to the normal law, in any dimension."""
    d, axes = np.linalg.eigh(law.excess)
    m, matched = law.mean @ axes, null.estimator.matched_moments
    if law.mixture:
        return _mixture_direction(m, d, matched)
    information = float(m @ m * (matched < 1) + d @ d / 2 * (matched < 2))
    if not information:
        raise LabeError(NEVER_LEAVES)
    return NormalDirection(1, information, 0.0, m, d, False, matched)


def _mixture_direction(m: Array, d: Array, matched: int) -> Direction:
    if not m.any() and not d.any():
        raise LabeError("the contaminating law is the null law, so the alternative never leaves the null family")
    # ∫ g²/f = Π exp(m²/(1 − d))/√(1 − d²), which is finite only while every variance 1 + d is below 2.
    if d.max() > 1 - FORMULA_ROUNDING or (m**2 / (1 - d) - np.log1p(-d * d) / 2).sum() > _LOG_OVERFLOW:
        return Direction(1, np.inf, 0.0)

    def by_degree(z: Array) -> Array:
        """Mehler's formula: Σₖ zᵏ ‖the part of g/f of Hermite degree k‖²."""
        zd = np.outer(z, d)
        return np.exp((np.outer(z, m**2) / (1 - zd) - np.log(1 - zd * zd) / 2).sum(axis=1))

    radius = 1 / (np.sqrt(d @ d) + np.abs(d).max() + m @ m)
    (information,), (error,) = series_tail(by_degree, radius, matched + 1, np.ones(1))
    conditioning = FORMULA_ROUNDING * len(d) / (1 - np.abs(d).max())
    return NormalDirection(1, float(information), float(error / information + conditioning), m, d, True, matched)


class MultivariateNormalOperator(Operator):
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
            """Against exp(−a|t|²) e^(−|t|²), t is normal with the variance 1/(2 + 2a). The γs share their nodes a."""
            mixtures = [self.weight.mixture(gamma, self.dimension, level) for gamma in gammas]
            nodes = np.unique(np.concatenate([a for a, _ in mixtures]))
            responses = np.array([direction.response(0.5 / (1 + nodes)) for direction in normals])
            rows = []
            for gamma, (a, log_masses) in zip(gammas, mixtures):
                masses = np.exp(log_masses - self.dimension / 2 * np.log1p(1 / a))
                values, rounding[gamma] = (responses[:, :, np.searchsorted(nodes, a)] @ masses).T
                rows.append(values)
            return np.array(rows)

        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            value, error = refine(squared_norms, (1, 2, 4), gammas, floor)
        return Estimate(value, error + np.array([rounding[gamma] for gamma in gammas]))


class UnivariateNormalOperator(EcfOperator):
    """In one dimension the alternatives are general, and only the spectrum is in closed form."""

    def __init__(self, null: Null, kind: EcfDefinition, weight: RadialWeight) -> None:
        super().__init__(null, kind, weight)
        self._hermite = HermiteSpectrum(null, weight)

    def norms(self, gammas: Array) -> Estimate:
        return self._hermite.norms(gammas)

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        try:
            return self._hermite.spectrum(gamma, count)
        except ConvergenceError:  # the general basis reaches higher frequencies
            return super().spectrum(gamma, count)
