"""The null families, in their standard form. `pdf`, `cdf` and `sf` also accept jets."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from labe.numerics import Array
from labe.numerics.mesh import Mesh

_EXPONENTIAL_TAIL = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 64, 80, 128, 256, 512, 640.0])


class Family(ABC):
    name: str
    variance: float
    multivariate = False
    lower = -np.inf
    edges: Array
    """Panels that resolve the density, as far out as it does not underflow."""
    reach: float
    """Beyond this |x| even x⁸ f(x) is negligible."""
    detail = 1.0
    """The scale near 0 on which eigenfunctions vary."""

    @abstractmethod
    def logpdf(self, x: Any) -> Any:
        """The log density on the support."""

    def pdf(self, x: Any) -> Any:
        return np.exp(self.logpdf(x))

    @abstractmethod
    def cdf(self, x: Any) -> Any: ...

    def sf(self, x: Any) -> Any:
        return self.cdf(-x)

    @abstractmethod
    def log_tails(self, x: Array) -> tuple[Array, Array]:
        """log F and log(1 − F), finite however far out x lies."""

    @abstractmethod
    def characteristic(self, t: Array) -> Array: ...

    @abstractmethod
    def location_score(self, x: Array) -> Array:
        """−f′/f."""

    @abstractmethod
    def draw(self, generator: np.random.Generator, shape: tuple[int, ...]) -> Array: ...

    def score(self, parameter: str, x: Array) -> Array:
        return self.location_score(x) if parameter == "location" else x * self.location_score(x) - 1

    def mesh(self) -> Mesh:
        return Mesh(self.edges[np.abs(self.edges) <= self.reach])

    def __reduce__(self) -> str:
        """Unpickle as the same object, since families are compared by identity."""
        return self.name.upper()


class Normal(Family):
    name = "normal"
    variance = 1.0
    multivariate = True
    edges = np.outer([-1, 1], [0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 36]).ravel()
    reach = 12.0

    def logpdf(self, x: Any) -> Any:
        return -x * x / 2 - np.log(2 * np.pi) / 2

    def cdf(self, x: Any) -> Any:
        return special.ndtr(x)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return special.log_ndtr(x), special.log_ndtr(-x)

    def characteristic(self, t: Array) -> Array:
        return np.exp(-t * t / 2)

    def location_score(self, x: Array) -> Array:
        return x

    def draw(self, generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return generator.standard_normal(shape)


class Logistic(Family):
    name = "logistic"
    variance = np.pi**2 / 3
    edges = np.outer([-1, 1], [0.5, 1.5, 5, *_EXPONENTIAL_TAIL]).ravel()
    reach = 80.0

    def logpdf(self, x: Any) -> Any:
        return -abs(x) - 2 * np.log1p(np.exp(-abs(x)))

    def cdf(self, x: Any) -> Any:
        return special.expit(x)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        common = np.log1p(np.exp(-np.abs(x)))
        return np.minimum(x, 0) - common, -np.maximum(x, 0) - common

    def characteristic(self, t: Array) -> Array:
        u = np.clip(np.pi * np.abs(t), 1e-100, 300)
        return u / np.sinh(u)

    def location_score(self, x: Array) -> Array:
        return np.tanh(x / 2)

    def draw(self, generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return generator.logistic(size=shape)


class Exponential(Family):
    name = "exponential"
    variance = 1.0
    lower = 0.0
    # Graded toward 0, where scores such as log x are singular.
    edges = np.concatenate([4.0 ** np.arange(-25, -10), 2.0 ** np.arange(-20, 0), _EXPONENTIAL_TAIL])
    reach = 80.0
    detail = 0.1

    def logpdf(self, x: Any) -> Any:
        return -abs(x)

    def pdf(self, x: Any) -> Any:
        return np.heaviside(x, 1.0) * np.exp(-abs(x))

    def cdf(self, x: Any) -> Any:
        return -np.expm1(-np.maximum(x, 0.0))

    def sf(self, x: Any) -> Any:
        return np.exp(-np.maximum(x, 0.0))

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return np.log(self.cdf(x)), -x

    def characteristic(self, t: Array) -> Array:
        return 1 / (1 - 1j * t)

    def location_score(self, x: Array) -> Array:
        return np.ones_like(x)

    def draw(self, generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return generator.standard_exponential(shape)


NORMAL, LOGISTIC, EXPONENTIAL = Normal(), Logistic(), Exponential()
FAMILIES: dict[str, Family] = {family.name: family for family in (NORMAL, LOGISTIC, EXPONENTIAL)}
