"""The spectrum of the ECF test of normality in closed form, in any dimension p.

A maps the Hermite polynomials of degree k to homogeneous polynomials times exp(−|t|²/2), and estimating the mean and
the covariance drops k = 1 and k = 2. With k = 2j + ℓ, A*A splits into one block in j for each spherical-harmonic
degree ℓ. The weight enters only through Mₙ = Σ m (a/(1+a))^(p/2) (1+a)^(−n), summed over its Gaussian mixture.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from labe.engine.operator import Spectrum, settled, unsettled_spectrum
from labe.numerics import Array
from labe.numerics.refine import Estimate, refine
from labe.problem.estimators import Null
from labe.problem.weights import RadialWeight

_SIZES = (16, 24, 36, 54, 80, 120, 180, 270, 400, 600)
_MOST_DEGREES = 300


@lru_cache(maxsize=64)
def _pattern(dimension: int, degree: int, first: int, size: int) -> tuple[Array, Array]:
    """The index n and the log of the factor of Mₙ, for each entry of a block."""
    j = np.arange(first, first + size)
    n = j[:, None] + j + degree
    norms = (special.gammaln(j + 1) + special.gammaln(j + degree + dimension / 2)) / 2
    return n, special.gammaln(n + dimension / 2) - n * math.log(2) - norms - norms[:, None]


def _multiplicity(dimension: int, degree: int) -> float:
    lower = math.comb(dimension + degree - 3, dimension - 1) if degree > 1 else 0
    return float(math.comb(dimension + degree - 1, dimension - 1) - lower)


class HermiteSpectrum:
    def __init__(self, null: Null, weight: RadialWeight) -> None:
        self.dimension = null.dimension
        self.matched = null.estimator.matched_moments
        self.weight = weight

    def _log_moments(self, gamma: float, count: int, level: int = 1) -> Array:
        a, log_masses = self.weight.mixture(gamma, self.dimension, level)
        first, slopes = log_masses - self.dimension / 2 * np.log1p(1 / a), np.log1p(a)
        # Only n > matched is used. The nodes that matter move to smaller a as n grows, so both ends of n bound them.
        start, end = first - (self.matched + 1) * slopes, first - count * slopes
        kept = slice((end > end.max() - 45).argmax(), len(a) - (start[::-1] > start.max() - 45).argmax())
        logs = first[kept] - np.outer(np.arange(count), slopes[kept])
        top = logs.max(axis=1)
        return top + np.log(np.exp(np.maximum(logs - top[:, None], -60)).sum(axis=1))

    def _block(self, log_moments: Array, degree: int, size: int) -> Array:
        """The descending eigenvalues of one block."""
        n, log_factors = _pattern(self.dimension, degree, max(0, (self.matched - degree) // 2 + 1), size)
        logs = log_factors + log_moments[n]
        top = logs.max()
        return np.linalg.eigvalsh(np.exp(np.maximum(logs - top, -200)))[::-1] * np.exp(top)

    def norms(self, gammas: Array) -> Estimate:
        # From the first degree that the estimator leaves whole, the blocks' positive kernels decrease with ℓ.
        degrees = range(2 if self.dimension == 1 else self.matched + 2)

        def largest(size: int, gammas: Array) -> Array:
            moments = (self._log_moments(gamma, 2 * size + 8, 1 + (size > _SIZES[1])) for gamma in gammas)
            return np.array([max(self._block(logs, degree, size)[0] for degree in degrees) for logs in moments])

        with np.errstate(over="ignore", invalid="ignore"):
            return refine(largest, _SIZES, gammas)

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        previous = None
        with np.errstate(over="ignore", invalid="ignore"):
            trace, squares = self._trace(gamma), self._squares(gamma)
        for size in _SIZES[3:] if 1e-290 < squares < 1e290 else ():
            log_moments = self._log_moments(gamma, 2 * size + _MOST_DEGREES + 4, level=2)
            values, repeats = np.empty(0), np.empty(0)
            for degree in range(2 if self.dimension == 1 else _MOST_DEGREES):
                block = np.maximum(self._block(log_moments, degree, size), 0)
                multiplicity = _multiplicity(self.dimension, degree)
                values, repeats = np.append(values, block), np.append(repeats, np.full(size, multiplicity))
                listed = repeats[values > block[0]].sum() >= count or block[0] < 1e-12 * values.max()
                if degree > self.matched and listed and block[0] < 0.01 * values.max():
                    break
            order = np.argsort(-values)
            spectrum = Spectrum(values[order], repeats[order], trace, squares)
            if settled(previous, spectrum.leading(count)):
                return spectrum
            previous = spectrum.leading(count)
        raise unsettled_spectrum(gamma, count)

    def _trace(self, gamma: float) -> float:
        """For a Gaussian weight, ∫ K(t, t) w is (π/a)^(p/2) times a negative binomial tail."""
        a, log_masses = self.weight.mixture(gamma, self.dimension, 2)
        shape = (self.matched + 1, self.dimension / 2)
        tail = np.where(a < 1e-3, 1 - special.betainc(*shape[::-1], a / (1 + a)), special.betainc(*shape, 1 / (1 + a)))
        return float(np.exp(log_masses) @ tail)

    def _squares(self, gamma: float) -> float:
        """∬ K² w w = Σₙ (p/2)ₙ/n! · P(matched < Binomial(2n, ½) < 2n − matched) · Mₙ²."""
        half, head = self.dimension / 2, 40
        n = np.arange(self.matched + 1, head)
        logs = special.gammaln(n + half) - special.gammaln(half) - special.gammaln(n + 1)
        total = np.exp(logs + 2 * self._log_moments(gamma, head, 2)[n]) @ (
            1 - 2 * special.bdtr(self.matched, 2 * n, 0.5)
        )
        # From n = 40 on the probability is 1, and the sum is a negative binomial tail for each pair of nodes.
        a, log_masses = self.weight.mixture(gamma, self.dimension)

        def pairs(a: Array, b: Array, logs: Array) -> Array:
            spread = a + b + a * b
            return np.exp(logs + half * np.log(a * b / spread)) * special.betainc(head, half, 1 / (1 + spread))

        alone = pairs(a, a, 2 * log_masses)
        kept = alone >= 1e-22 * max(total, alone.max())
        a, log_masses = a[kept], log_masses[kept]
        return float(total + pairs(a[:, None], a, log_masses[:, None] + log_masses).sum())
