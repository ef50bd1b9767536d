"""Drawing samples from an alternative."""

from dataclasses import dataclass

import numpy as np

from labe.errors import LabeError
from labe.inference.simulate import Sampler
from labe.model.alternatives.fixed import FixedLaw
from labe.model.alternatives.named import Law, NormalPath
from labe.model.alternatives.quadrature import UnivariateLaw, tabulate_density
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.numerics import Array

_PIECES = 256
"""The density is taken as constant on this many pieces of a panel, which moves F by about 10⁻⁶."""
_CUT_TAIL = 1e-13
"""The probability of each tail that is cut off. Beyond it, F is lost in rounding."""
_LEAST_SPREAD = 1e-10
"""Draws whose range is a smaller share of their size are so coarsely rounded that the tests would react to it."""
_SINGULAR = 1e-12
"""A covariance with a smaller eigenvalue is taken to be singular."""


@dataclass(frozen=True)
class InverseSampler:
    """Inverse transform sampling from a distribution function that is tabulated at `points`."""

    points: Array
    probabilities: Array

    def quantile(self, u: Array) -> Array:
        return np.interp(u, self.probabilities, self.points)

    def __call__(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        return self.quantile(generator.random((batch, n, 1)))


@dataclass(frozen=True)
class _NormalSampler:
    """A mixture of multivariate normal laws. `roots` are the Cholesky factors of their covariances."""

    shares: Array
    means: Array
    roots: Array

    def __call__(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        which = generator.choice(len(self.shares), (batch, n), p=self.shares)
        x = generator.standard_normal((batch, n, self.means.shape[1]))
        for k, (mean, root) in enumerate(zip(self.means, self.roots)):
            x[which == k] = mean + x[which == k] @ root.T
        return x


@dataclass(frozen=True)
class _FixedSampler:
    law: FixedLaw
    dimension: int
    centre: float = 0.0
    """A known centre of symmetry, which is subtracted."""

    def __call__(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        try:
            x = self.law.draw(generator, (batch, n, self.dimension))
        except Exception as error:  # SciPy's samplers fail in many ways at extreme parameters
            raise self._too_extreme(f"SciPy cannot draw from it ({type(error).__name__}: {error})") from None
        if np.ptp(x) < _LEAST_SPREAD * abs(x.flat[0]):
            raise self._too_extreme("its values differ only in the last digits of a float")
        return x - self.centre if self.centre else x

    def _too_extreme(self, cause: str) -> LabeError:
        given = ", ".join(f"{key} = {value:g}" for key, value in self.law.parameters)
        return LabeError(f"the law '{self.law.name}' cannot be simulated at {given}: {cause}. Choose other parameters")


def _fixed_sampler(null: Null, law: FixedLaw) -> Sampler:
    if isinstance(null, SymmetryNull):
        return _FixedSampler(law, 1, null.centre)
    family, (low, high) = null.family, law.frozen.support()
    if low < family.lower or high > family.upper:
        raise LabeError(
            f"its values run from {low:g} to {high:g}, outside the support of the {family.title} law, "
            f"which is {family.lower:g} to {family.upper:g}"
        )
    return _FixedSampler(law, null.dimension)


def _normal_sampler(law: NormalPath, theta: float) -> Sampler:
    shares, means, covariances = (np.array(part) for part in zip(*law.components(theta)))
    if np.linalg.eigvalsh(covariances).min() < _SINGULAR or (np.any(law.curvature) and theta >= 1):
        raise LabeError(
            f"at theta = {theta:g} it is no density: it needs a positive scale and a correlation inside (−1, 1)"
        )
    return _NormalSampler(shares, means, np.linalg.cholesky(covariances))


def inverse_sampler(law: UnivariateLaw, theta: float) -> InverseSampler:
    """For a univariate density g_θ."""
    mesh, density = tabulate_density(law, theta)
    points = mesh.split(_PIECES).edges
    cumulative = mesh.interpolate(mesh.cumulative(density), points) / (density @ mesh.w)
    probabilities = np.maximum.accumulate(np.clip(cumulative, 0, 1))
    first, last = np.searchsorted(probabilities, [_CUT_TAIL, 1 - _CUT_TAIL])
    kept = slice(max(0, first - 1), last + 1)
    return InverseSampler(points[kept], probabilities[kept])


def sampler_for(null: Null, law: Law, theta: float | None) -> Sampler:
    """Draws from g_θ, or from a fixed law. Refuses a θ at which it is no density."""
    if isinstance(law, FixedLaw):
        return _fixed_sampler(null, law)
    if theta is None:
        raise LabeError("it needs a theta: give --theta, or a theta of its own in the config")
    if theta == law.null_at:  # where a formula may hold only as a limit
        return null.draw
    if law.mixture and not 0 <= theta <= 1:
        raise LabeError(f"at theta = {theta:g} it is no density: the share of a contamination lies from 0 to 1")
    if isinstance(law, NormalPath):
        return _normal_sampler(law, theta)
    return inverse_sampler(law, theta)
