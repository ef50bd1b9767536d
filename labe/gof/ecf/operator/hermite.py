"""The spectrum of the ECF test of normality in closed form, in any dimension p.

A maps the Hermite polynomials of degree k to homogeneous polynomials times exp(−|t|²/2), and estimating the mean and
the covariance drops k = 1 and k = 2. With k = 2j + ℓ, A*A splits into one block in j for each spherical-harmonic
degree ℓ. The weight enters only through Mₙ = Σ m (a/(1+a))^(p/2) (1+a)^(−n), summed over its Gaussian mixture.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from labe.engine.spectrum import Spectrum, converged_spectrum, unsettled_spectrum
from labe.model.estimators.null import Null
from labe.model.weights import RadialWeight
from labe.numerics import Array
from labe.numerics.convergence import Estimate, refine
from labe.numerics.floats import HUGE

_SIZES = (16, 24, 36, 54, 80, 120, 180, 270, 400, 600)
_MOST_DEGREES = 300
_NEGLIGIBLE_LOG = 45
"""A term e⁴⁵ times smaller than the largest of its sum is lost in rounding."""
_STRIDE = 4
"""How many successive Mₙ share their exponentials: so few that a term at the floor stays negligible at any γ."""
_FLOOR_LOG = -200
"""Smaller entries are raised to e⁻²⁰⁰ of the largest, since denormal numbers slow the eigensolver."""
_ZERO_EIGENVALUE, _MINOR = 1e-12, 0.01
"""Relative to λ₁: an eigenvalue that is 0 but for rounding, and one that the limit law need not take singly."""
_HEAD = 40
"""From this n on, a Binomial(2n, ½) variable is within 2 of its ends with a probability below rounding."""


@lru_cache(maxsize=64)
def _pattern(dimension: int, degree: int, first: int, size: int) -> tuple[Array, Array]:
    """The index n and the log of the factor of Mₙ, for each entry of a block."""
    j = np.arange(first, first + size)
    n = j[:, None] + j + degree
    # The entry is Γ(n + p/2) 2⁻ⁿ Mₙ over the norms √(j! Γ(j + ℓ + p/2)) of the two radial polynomials.
    log_norms = (special.gammaln(j + 1) + special.gammaln(j + degree + dimension / 2)) / 2
    log_integrals = special.gammaln(n + dimension / 2) - n * math.log(2)
    return n, log_integrals - log_norms - log_norms[:, None]


def _multiplicity(dimension: int, degree: int) -> float:
    """How many spherical harmonics have a degree: the homogeneous polynomials, less those two degrees lower."""
    lower = math.comb(dimension + degree - 3, dimension - 1) if degree > 1 else 0
    return float(math.comb(dimension + degree - 1, dimension - 1) - lower)


class HermiteSpectrum:
    def __init__(self, null: Null, weight: RadialWeight) -> None:
        self.dimension = null.dimension
        self.matched = null.estimator.matched_moments
        self.weight = weight

    def _log_moments(self, gamma: float, count: int, level: int = 1) -> Array:
        """log Mₙ for n < count."""
        a, log_masses = self.weight.mixture(gamma, self.dimension, level)
        at_zero, slopes = log_masses - self.dimension / 2 * np.log1p(1 / a), np.log1p(a)
        # Only n > matched is used. The nodes that matter move to smaller a as n grows, so both ends of n bound them.
        at_first, at_last = at_zero - (self.matched + 1) * slopes, at_zero - count * slopes
        lowest = (at_last > at_last.max() - _NEGLIGIBLE_LOG).argmax()
        highest = len(a) - (at_first[::-1] > at_first.max() - _NEGLIGIBLE_LOG).argmax()
        at_zero, slopes = at_zero[lowest:highest], slopes[lowest:highest]
        # With n = start + k, each term is the product of one at the start and e^(−k·slope), so one product sums all.
        at_starts = at_zero - np.outer(np.arange(0, count, _STRIDE), slopes)
        top = at_starts.max(axis=1, keepdims=True)
        steps = np.exp(-np.outer(slopes, np.arange(_STRIDE)))
        return (top + np.log(np.exp(np.maximum(at_starts - top, _FLOOR_LOG)) @ steps)).ravel()[:count]

    def _block(self, log_moments: Array, degree: int, size: int) -> Array:
        """The descending eigenvalues of one block."""
        first = max(0, (self.matched - degree) // 2 + 1)  # the least j with 2j + ℓ > matched
        n, log_factors = _pattern(self.dimension, degree, first, size)
        logs = log_factors + log_moments[n]
        top = logs.max()
        return np.linalg.eigvalsh(np.exp(np.maximum(logs - top, _FLOOR_LOG)))[::-1] * np.exp(top)

    def norms(self, gammas: Array) -> Estimate:
        # From the first degree that the estimator does not affect, the blocks' positive kernels decrease with ℓ.
        degrees = range(2 if self.dimension == 1 else self.matched + 2)

        def largest(size: int, gammas: Array) -> Array:
            moments = (self._log_moments(gamma, 2 * size + 8, 1 + (size > _SIZES[1])) for gamma in gammas)
            return np.array([max(self._block(logs, degree, size)[0] for degree in degrees) for logs in moments])

        with np.errstate(over="ignore", invalid="ignore"):
            return refine(largest, _SIZES, gammas)

    def _eigenvalues(self, gamma: float, size: int, count: int) -> tuple[Array, Array]:
        """Descending, with their multiplicities: block after block, until no later one can reach the first `count`."""
        log_moments = self._log_moments(gamma, 2 * size + _MOST_DEGREES + 4, level=2)
        values, repeats = np.empty(0), np.empty(0)
        for degree in range(2 if self.dimension == 1 else _MOST_DEGREES):
            block = np.maximum(self._block(log_moments, degree, size), 0)
            values = np.append(values, block)
            repeats = np.append(repeats, np.full(size, _multiplicity(self.dimension, degree)))
            listed = repeats[values > block[0]].sum() >= count or block[0] < _ZERO_EIGENVALUE * values.max()
            if degree > self.matched and listed and block[0] < _MINOR * values.max():
                break
        order = np.argsort(-values)
        return values[order], repeats[order]

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        with np.errstate(over="ignore", invalid="ignore"):
            trace, squares = self._trace(gamma), self._squares(gamma)
        if not 1 / HUGE < squares < HUGE:
            raise unsettled_spectrum(gamma, count)

        def at_size(size: int) -> Spectrum:
            return Spectrum(*self._eigenvalues(gamma, size, count), trace, squares)

        return converged_spectrum(at_size, _SIZES[3:], gamma, count)[0]

    def _trace(self, gamma: float) -> float:
        """For the weight exp(−a|t|²), ∫ K(t, t) w is (π/a)^(p/2) P(N > matched).

        N is negative binomial with the size p/2 and the probability a/(1 + a).
        """
        a, log_masses = self.weight.mixture(gamma, self.dimension, 2)
        dropped, half = self.matched + 1, self.dimension / 2
        direct = special.betainc(dropped, half, 1 / (1 + a))
        complement = 1 - special.betainc(half, dropped, a / (1 + a))  # 1/(1 + a) has lost the digits of a small a
        return float(np.exp(log_masses) @ np.where(a < 1e-3, complement, direct))

    def _squares(self, gamma: float) -> float:
        """∬ K² w w = Σₙ (p/2)ₙ/n! · P(matched < Binomial(2n, ½) < 2n − matched) · Mₙ²."""
        half, n = self.dimension / 2, np.arange(self.matched + 1, _HEAD)
        log_binomials = special.gammaln(n + half) - special.gammaln(half) - special.gammaln(n + 1)
        probabilities = 1 - 2 * special.bdtr(self.matched, 2 * n, 0.5)
        head = np.exp(log_binomials + 2 * self._log_moments(gamma, _HEAD, 2)[n]) @ probabilities
        return float(head + self._squares_past_head(gamma, head))

    def _squares_past_head(self, gamma: float, head: float) -> float:
        """There the probability is 1, and the sum is a negative binomial tail for each pair of nodes a and b."""
        half, (a, log_masses) = self.dimension / 2, self.weight.mixture(gamma, self.dimension)

        def pairs(a: Array, b: Array, log_products: Array) -> Array:
            excess = a + b + a * b  # (1 + a)(1 + b) − 1
            whole_sum = np.exp(log_products + half * np.log(a * b / excess))
            return whole_sum * special.betainc(_HEAD, half, 1 / (1 + excess))

        # By Cauchy–Schwarz, a node that is negligible with itself is so with every other.
        alone = pairs(a, a, 2 * log_masses)
        kept = alone >= math.exp(-_NEGLIGIBLE_LOG - 6) * max(head, alone.max())
        a, log_masses = a[kept], log_masses[kept]
        return float(pairs(a[:, None], a, log_masses[:, None] + log_masses).sum())
