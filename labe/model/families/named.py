"""The named families, in SciPy's standard forms.

An entry needs a name and `log_density`, and its parameters, support and kinks where they are not the default: location
and scale, the whole line, none. Each further method is a closed form that saves time, and the tests hold it against the
general route.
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


def _from_hazard(log_hazard: Array) -> Tails:
    """The tails of a law with S = exp(−H), from log H."""
    hazard = np.exp(log_hazard)
    below = np.where(hazard < 1, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-hazard)))
    return np.where(log_hazard < LOG_TINY, log_hazard, below), -hazard


def _from_symmetry(x: Array, log_outer: Array) -> Tails:
    """The tails of a symmetric law, from the log mass beyond |x|."""
    log_inner = np.log1p(-np.exp(log_outer))
    return np.where(x < 0, log_outer, log_inner), np.where(x < 0, log_inner, log_outer)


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

    def closed_fit(self, x: Array, masses: Array | None) -> Fitted:
        return *closed_fits.logistic(x, masses), None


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
    kinks = (0.0,)

    def log_density(self, x: Any, shape: Any) -> Any:
        return -abs(x) - np.log(2)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_symmetry(x, -np.abs(x) - np.log(2))

    def characteristic(self, t: Array) -> Array:
        return 1 / (1 + t * t)

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.laplace(size=size)

    def closed_fit(self, x: Array, masses: Array | None) -> Fitted | None:
        if masses is not None:
            return None
        median = np.median(x, axis=1)
        return median, np.abs(x - median[:, None]).mean(axis=1), None


class Cauchy(Family):
    name = "cauchy"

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

    def log_density(self, x: Any, shape: Any) -> Any:
        return -x - np.exp(-x)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(-x)[::-1]

    def characteristic(self, t: Array) -> Array:
        return np.exp(special.loggamma(1 - 1j * t))

    def draw(self, generator: Generator, size: Size) -> Array:
        return -np.log(generator.standard_exponential(size))

    def closed_fit(self, x: Array, masses: Array | None) -> Fitted:
        return *closed_fits.gumbel(x, masses), None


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
    parameters = (SCALE,)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return np.log(x) - x * x / 2

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(2 * np.log(x) - np.log(2))

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.rayleigh(size=size)

    def closed_fit(self, x: Array, masses: Array | None) -> Fitted:
        return 0.0, np.sqrt(closed_fits.average(x * x, masses) / 2), None


class Gamma(Family):
    name = "gamma"
    parameters = (SCALE, SHAPE)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return special.xlogy(shape - 1, x) - x - special.gammaln(shape)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        tails = np.log([special.gammainc(shape, x), special.gammaincc(shape, x)])
        underflows = (tails < LOG_TINY) & (x > 0)
        if underflows.any():
            tails = np.where(underflows, beyond(lambda x: self.log_density(x, shape), x, 0.0), tails)
        return complete_tails(*tails)

    def characteristic(self, t: Array) -> Array:
        return np.exp(-np.log(1 - 1j * t) * self.shape)

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.standard_gamma(np.array(self.shape), size)

    def closed_fit(self, x: Array, masses: Array | None) -> Fitted:
        return 0.0, *closed_fits.gamma(x, masses)


class Weibull(Family):
    name = "weibull"
    parameters = (SCALE, SHAPE)
    lower = 0.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return np.log(shape) + special.xlogy(shape - 1, x) - x**shape

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(shape * np.log(x))

    def draw(self, generator: Generator, size: Size) -> Array:
        return generator.standard_exponential(size) ** np.reciprocal(np.array(self.shape))

    def closed_fit(self, x: Array, masses: Array | None) -> Fitted:
        location, scale = closed_fits.gumbel(-np.log(x), masses)  # −log X has a Gumbel law
        return 0.0, np.exp(-location), 1 / scale


class Pareto(Family):
    name = "pareto"
    parameters = (SHAPE,)
    lower = 1.0

    def log_density(self, x: Any, shape: Any) -> Any:
        return np.log(shape) - (shape + 1) * np.log(x)

    def log_masses(self, x: Array, shape: Any) -> Tails:
        return _from_hazard(np.log(shape * np.log(x)))

    def draw(self, generator: Generator, size: Size) -> Array:
        return np.exp(generator.standard_exponential(size) / np.array(self.shape))

    def closed_fit(self, x: Array, masses: Array | None) -> Fitted:
        return 0.0, 1.0, 1 / closed_fits.average(np.log(x), masses)


FAMILIES: dict[str, Family] = {entry.name: entry() for entry in Family.__subclasses__() if entry.__module__ == __name__}
NORMAL, LOGISTIC, EXPONENTIAL = (FAMILIES[name] for name in ("normal", "logistic", "exponential"))
