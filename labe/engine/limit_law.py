"""The law of Σ λⱼNⱼ² for independent standard normal Nⱼ, by numerical inversion of its Laplace transform."""

import numpy as np
from scipy import special

from labe.engine.spectrum import Spectrum
from labe.errors import ConvergenceError

_EXPLICIT = 400
"""How many distinct eigenvalues enter singly."""
_STEP, _NODES = 0.04, 200
"""The trapezoid rule along the contour. Its integrand falls double-exponentially, and is 0 to rounding by then."""
_LAST_STEP = 1e-7
"""A Newton step below this many standard deviations leaves an error of its square."""
_NO_REST = 1e-12
"""Eigenvalues past the listed ones are dropped if they hold less of the trace than this, which is rounding."""
_NORMAL_BEYOND = 1e14
"""With this many degrees of freedom the law is normal to more digits than a float holds."""


class LimitLaw:
    """The leading eigenvalues enter one by one, and all others as one scaled χ² with their exact mean and variance."""

    def __init__(self, spectrum: Spectrum) -> None:
        self._unit = spectrum.values[0]
        values, repeats = spectrum.values[:_EXPLICIT] / self._unit, spectrum.multiplicities[:_EXPLICIT]
        self._mean, squares = spectrum.trace / self._unit, spectrum.squares / self._unit**2
        self._deviation = np.sqrt(2 * squares)
        self.degrees_of_freedom = self._mean**2 / squares
        mean_left, squares_left = self._mean - values @ repeats, squares - values**2 @ repeats
        if mean_left > _NO_REST * self._mean:
            scale = np.clip(squares_left / mean_left, 1e-30, 0.5)
            values, repeats = np.append(values, scale), np.append(repeats, mean_left / scale)
        self._values, self._repeats = values, repeats

    def _saddle(self, x: float, upper: bool) -> float:
        """The minimum of K(s) − sx − log|s| on the side of the smaller tail, by bisection on a logistic scale."""
        low, high = -40.0, 40.0
        for _ in range(30):
            middle = (low + high) / 2
            s = special.expit(middle) / 2 if upper else -np.exp(-middle)
            if (self._values / (1 - 2 * self._values * s)) @ self._repeats - x - 1 / s > 0:
                high = middle
            else:
                low = middle
        return float(s)

    def _tail_and_density(self, x: float) -> tuple[float, float]:
        """Inverts the Laplace transform on a hyperbola through the saddle point, which keeps relative accuracy."""
        upper = x > self._mean
        c = self._saddle(x, upper)
        curvature = 2 * (self._values / (1 - 2 * self._values * c)) ** 2 @ self._repeats + 1 / c**2
        width = min(curvature**-0.5, 0.5 - c)
        u = _STEP * (np.arange(_NODES) + 0.5)
        s = c + width * (1j * np.sinh(u) + (np.cosh(u) - 1) / 2)
        exponent = -special.log1p(-2 * np.outer(s, self._values)) @ self._repeats / 2 - s * x
        terms = np.exp(exponent) * width * (1j * np.cosh(u) + np.sinh(u) / 2) * _STEP / np.pi
        return float((terms / s).imag.sum()) + (not upper), float(terms.imag.sum())

    def survival(self, statistic: float) -> float:
        """The probability of a larger value."""
        x = statistic / self._unit
        if self.degrees_of_freedom > _NORMAL_BEYOND:
            return float(special.ndtr((self._mean - x) / self._deviation))
        if x < 1e-14 * self._mean:
            return 1.0
        # Past this point the probability is below the smallest float.
        return 0.0 if x > self._mean + 40 * self._deviation + 1600 else self._tail_and_density(x)[0]

    def critical_value(self, level: float) -> float:
        """Newton's method on the log of the tail, from the quantile of a χ² with the same two moments.

        A step that leaves the interval known to hold the root is replaced by bisection.
        """
        if self.degrees_of_freedom > _NORMAL_BEYOND:
            return float((self._mean - special.ndtri(level) * self._deviation) * self._unit)
        x = special.chdtri(self.degrees_of_freedom, level) * self._mean / self.degrees_of_freedom
        low, high = 0.0, np.inf
        for _ in range(200):
            tail, density = self._tail_and_density(x)
            low, high = (x, high) if tail > level else (low, x)
            step = np.log(tail / level) * tail / density if tail > 0 and density > 0 else np.inf
            if abs(step) < _LAST_STEP * min(self._deviation, x):
                return float((x + step) * self._unit)
            x = x + step if low < x + step < min(high, 2 * x) else (low + min(high, 3 * x)) / 2
        raise ConvergenceError(f"the critical value at the level {level:g} did not converge")
