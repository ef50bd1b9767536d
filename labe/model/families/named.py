"""The named families, in SciPy's standard forms.

An entry needs a name and `log_density`, and its parameters, support and kinks where they are not the default: location
and scale, the whole line, none. Each further method is a closed form that saves time, and the tests compare it with the
general method of `Family`.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from labe.model.families import closed_fits
from labe.model.families.base import SCALE, SHAPE, Family
from labe.numerics import Array
from labe.numerics.floats import LOG_TINY
from labe.numerics.tail_probabilities import beyond, complete_tails

Size = tuple[int, ...]
Tails = tuple[Array, Array]
Fitted = tuple[Any, Any, Any]

_STIRLING_FROM = 1e4
"""From this shape on, the terms of the gamma law's log density cancel, and Stirling's series is exact to rounding."""


def _from_hazard(log_hazard: Array) -> Tails:
    """The tails of a law with S = exp(−H), from log H."""
    hazard = np.exp(log_hazard)
    below = np.where(hazard < 1, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-hazard)))
    return np.where(log_hazard < LOG_TINY, log_hazard, below), -hazard


def _from_symmetry(x: Array, log_outer: Array) -> Tails:
    """The tails of a symmetric law, from the log mass beyond |x|."""
    log_inner = np.log1p(-np.exp(log_outer))
    return np.where(x < 0, log_outer, log_inner), np.where(x < 0, log_inner, log_outer)


def _with_far_tails(family: Family, tails: Array, x: Array, shape: Any) -> Tails:
    """log F and log S of a law on x ≥ 0, with an asymptotic formula where the closed forms `tails` have underflowed."""
    underflows = ~(tails > LOG_TINY) & (x > 0)
    if underflows.any():
        tails = np.where(underflows, beyond(lambda x: family.log_density(x, shape), x, 0.0), tails)
    return complete_tails(*tails)


class Normal(Family):
    name = "normal"
    multivariate = True

    def log_density(self, x: Any, shape: Any) -> Any:
        return -x * x / 2 - np.log(2 * np.pi) / 2

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return special.log_ndtr(x), special.log_ndtr(-x)

    def cdf(self, x: Any, shape: Any = None) -> Any:
        return special.ndtr(x)

    def characteristic(self, t: Array) -> Array:
        return np.exp(-t * t / 2)

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.standard_normal(size)


class Logistic(Family):
    name = "logistic"

    def log_density(self, x: Any, shape: Any) -> Any:
        return -abs(x) - 2 * np.log1p(np.exp(-abs(x)))

    def log_masses(self, x: Array, shape: Any) -> Tails:
        common = np.log1p(np.exp(-np.abs(x)))
        return np.minimum(x, 0) - common, -np.maximum(x, 0) - common

    def cdf(self, x: Any, shape: Any = None) -> Any:
        return special.expit(x)

    def characteristic(self, t: Array) -> Array:
        u = np.clip(np.pi * np.abs(t), 1e-100, 300)
        return u / np.sinh(u)

    def draw(self, generator: Generator, size: Size) -> Array:
        u = np.maximum(generator.random(size), 1e-17)
        return np.log(u / (1 - u))

    def closed_fit(self, x: Array) -> Fitted:
        return *closed_fits.logistic(x), None


class Exponential(Family):
    name = "exponential"
    parameters = (SCALE,)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return -x

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return np.log(-np.expm1(-x)), -x

    def cdf(self, x: Any, shape: Any = None) -> Any:
        return -np.expm1(-np.maximum(x, 0.0))

    def characteristic(self, t: Array) -> Array:
        return 1 / (1 - 1j * t)

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.standard_exponential(size)


class Laplace(Family):
    name = "laplace"
    proper_name = "Laplace"
    kinks = (0.0,)

    def log_density(self, x: Any, shape: Any) -> Any:
        return -abs(x) - np.log(2)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_symmetry(x, -np.abs(x) - np.log(2))

    def characteristic(self, t: Array) -> Array:
        return 1 / (1 + t * t)

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.laplace(size=size)

    def closed_fit(self, x: Array) -> Fitted:
        median = np.median(x, axis=1)
        return median, np.abs(x - median[:, None]).mean(axis=1), None


class Cauchy(Family):
    name = "cauchy"
    proper_name = "Cauchy"

    def log_density(self, x: Any, shape: Any) -> Any:
        return -np.log1p(x * x) - np.log(np.pi)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_symmetry(x, np.log(np.arctan2(1, np.abs(x)) / np.pi))

    def characteristic(self, t: Array) -> Array:
        return np.exp(-np.abs(t))

    def draw(self, generator: Generator, size: Size) -> Array:
        return np.tan(np.pi * (generator.random(size) - 0.5))


class Gumbel(Family):
    name = "gumbel"
    proper_name = "Gumbel"

    def log_density(self, x: Any, shape: Any) -> Any:
        return -x - np.exp(-x)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(-x)[::-1]

    def characteristic(self, t: Array) -> Array:
        return np.exp(special.loggamma(1 - 1j * t))

    def draw(self, generator: Generator, size: Size) -> Array:
        return -np.log(generator.standard_exponential(size))

    def closed_fit(self, x: Array) -> Fitted:
        return *closed_fits.gumbel(x), None


class Uniform(Family):
    name = "uniform"
    parameters = ()
    lower, upper = 0.0, 1.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return 0.0 * x

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return np.log(x), np.log1p(-x)

    def characteristic(self, t: Array) -> Array:
        return np.exp(0.5j * t) * np.sinc(t / (2 * np.pi))

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.random(size)


class Rayleigh(Family):
    name = "rayleigh"
    proper_name = "Rayleigh"
    parameters = (SCALE,)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return np.log(x) - x * x / 2

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(2 * np.log(x) - np.log(2))

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.rayleigh(size=size)

    def closed_fit(self, x: Array) -> Fitted:
        return 0.0, np.sqrt((x * x).mean(axis=1) / 2), None


class Gamma(Family):
    name = "gamma"
    parameters = (SCALE, SHAPE)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        plain = special.xlogy(shape - 1, x) - x - special.gammaln(shape)
        if not np.any(large := np.sign(shape - _STIRLING_FROM) > 0):
            return plain
        at_mean = -np.log(2 * np.pi * shape) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3)
        return np.where(large, at_mean + (shape - 1) * np.log1p((x - shape) / shape) - (x - shape), plain)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _with_far_tails(self, np.log([special.gammainc(shape, x), special.gammaincc(shape, x)]), x, shape)

    def characteristic(self, t: Array) -> Array:
        return np.exp((1j * np.arctan(t) - np.log1p(t * t) / 2) * self.shape)  # (1 − it)^(−shape)

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.standard_gamma(np.array(self.shape), size)

    def closed_fit(self, x: Array) -> Fitted:
        return 0.0, *closed_fits.gamma(x)


class Weibull(Family):
    name = "weibull"
    proper_name = "Weibull"
    parameters = (SCALE, SHAPE)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return np.log(shape) + special.xlogy(shape - 1, x) - x**shape

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(shape * np.log(x))

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.standard_exponential(size) ** np.reciprocal(np.array(self.shape))

    def closed_fit(self, x: Array) -> Fitted:
        location, scale = closed_fits.gumbel(-np.log(x))  # −log X has a Gumbel law
        return 0.0, np.exp(-location), 1 / scale


class Pareto(Family):
    name = "pareto"
    proper_name = "Pareto"
    parameters = (SHAPE,)
    lower = 1.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return np.log(shape) - (shape + 1) * np.log(x)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(np.log(shape * np.log(x)))

    def draw(self, generator: Generator, size: Size) -> Array:
        return np.exp(generator.standard_exponential(size) / np.array(self.shape))

    def closed_fit(self, x: Array) -> Fitted:
        return 0.0, 1.0, 1 / np.log(x).mean(axis=1)


class Lognormal(Family):
    """log X is normal, with mean 0 and the standard deviation `shape`."""

    name = "lognormal"
    parameters = (SCALE, SHAPE)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        z = np.log(x) / shape
        return -z * (z / 2 + shape) - np.log(shape) - np.log(2 * np.pi) / 2

    def log_masses(self, x: Array, shape: Any) -> Tails:
        z = np.log(x) / shape
        return special.log_ndtr(z), special.log_ndtr(-z)

    def draw(self, generator: Generator, size: Size) -> Array:
        return np.exp(generator.standard_normal(size) * np.array(self.shape))

    def closed_fit(self, x: Array) -> Fitted:
        _, mean, deviation = closed_fits.standardised(np.log(x))
        return 0.0, np.exp(mean), deviation


class InverseGaussian(Family):
    """IG(μ, λ) has the scale λ and the shape μ/λ, so the standard member has λ = 1 and the mean `shape`."""

    name = "inverse-gaussian"
    proper_name = "inverse Gaussian"
    parameters = (SCALE, SHAPE)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        logs = -(((x - shape) / shape) ** 2) / (2 * x) - 1.5 * np.log(x) - np.log(2 * np.pi) / 2
        return np.where(at_zero, -np.inf, logs) if np.any(at_zero := np.sign(x) == 0) else logs

    def log_masses(self, x: Array, shape: Any) -> Tails:
        """F = Φ(a) + exp(2/μ) Φ(−b) with a, b = (x/μ ∓ 1)/√x, written with erfcx so that nothing overflows."""
        a, b = ((x + sign * shape) / shape / np.sqrt(2 * x) for sign in (-1, 1))
        outer, reflected = special.erfcx(np.abs(a)), special.erfcx(b)
        tail = np.log((outer - np.where(a < 0, -reflected, reflected)) / 2) - a * a  # F below the mean, S above it
        other = np.log1p(-np.exp(np.fmax(tail, -np.inf)))
        return _with_far_tails(self, np.where(a < 0, [tail, other], [other, tail]), x, shape)

    def characteristic(self, t: Array) -> Array:
        assert self.shape is not None
        return np.exp(2j * self.shape * t / (1 + np.sqrt(1 - 2j * self.shape**2 * t)))

    def draw(self, generator: Generator, size: Size) -> Array:
        """By the method of Michael, Schucany and Haas, with the larger root first, in which nothing cancels."""
        half = generator.standard_normal(size) ** 2 * np.array(self.shape) / 2
        root = 1 + half + np.sqrt(half * (2 + half))
        return np.where(generator.random(size) * (1 + root) < 1, root, 1 / root) * np.array(self.shape)

    def closed_fit(self, x: Array) -> Fitted:
        mean = x.mean(axis=1)
        ratio = x / mean[:, None]
        shape = ((ratio - 1) ** 2 / ratio).mean(axis=1)  # mean(x)·mean(1/x) − 1
        return 0.0, mean / shape, shape


FAMILIES: dict[str, Family] = {entry.name: entry() for entry in Family.__subclasses__() if entry.__module__ == __name__}
NORMAL, LOGISTIC, EXPONENTIAL = (FAMILIES[name] for name in ("normal", "logistic", "exponential"))
