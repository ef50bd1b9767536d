"""Estimators of location and scale: the equations that they solve, and the fit itself.

A fit takes samples of shape (batch, n, p) and, for a law in place of a sample, probabilities of shape (batch, n).
It returns the locations (batch, p) and the lower-triangular scale matrices (batch, p, p).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labe.errors import ConvergenceError, LabeError, unknown
from labe.numerics import Array
from labe.problem.families import EXPONENTIAL, LOGISTIC, NORMAL, Family


class Fit(NamedTuple):
    location: Array
    scale: Array
    shape: Array | None = None


def _average(values: Array, masses: Array | None) -> Array:
    """The mean over axis 1."""
    return values.mean(axis=1) if masses is None else np.einsum("bn...,bn->b...", values, masses)


def _fit_nothing(family: Family, x: Array, masses: Array | None) -> tuple[Array, Array]:
    batch, _, p = x.shape
    return np.zeros((batch, p)), np.broadcast_to(np.eye(p), (batch, p, p))


def _fit_mean(family: Family, x: Array, masses: Array | None) -> tuple[Array, Array]:
    return _average(x, masses), _fit_nothing(family, x, masses)[1]


def _fit_scale(family: Family, x: Array, masses: Array | None) -> tuple[Array, Array]:
    return _fit_nothing(family, x, masses)[0], _average(x, masses)[:, :, None]


def _fit_moments(family: Family, x: Array, masses: Array | None) -> tuple[Array, Array]:
    location = _average(x, masses)
    centred = x - location[:, None]
    weighted = centred / x.shape[1] if masses is None else centred * masses[:, :, None]
    return location, np.linalg.cholesky(weighted.transpose(0, 2, 1) @ centred / family.variance)


def _fit_logistic(family: Family, x: Array, masses: Array | None) -> tuple[Array, Array]:
    """Newton's method in (1/σ, μ/σ), where the log-likelihood is strictly concave; long steps are halved."""
    start = _fit_moments(family, x, masses)
    location, scale = start[0][:, 0], start[1][:, 0, 0]
    for _ in range(200):
        z = (x[:, :, 0] - location[:, None]) / scale[:, None]
        slope = np.tanh(z / 2)
        curve = (1 - slope * slope) / 2
        bent = z * curve
        rise_a, rise_b = 1 - _average(z * slope, masses), _average(slope, masses)
        aa, ab, bb = 1 + _average(z * bent, masses), -_average(bent, masses), _average(curve, masses)
        da, db = np.array([bb * rise_a - ab * rise_b, aa * rise_b - ab * rise_a]) / (aa * bb - ab * ab)
        for _ in range(60):
            long = np.flatnonzero(np.hypot(da, db) > 0.2)
            a, b = np.maximum(1 + da[long, None], 1e-300), db[long, None]
            gain = np.log(a) + family.logpdf(a * z[long] - b) - family.logpdf(z[long])
            worse = long[_average(gain, None if masses is None else masses[long]) < 0]
            if not len(worse):
                break
            da[worse] /= 2
            db[worse] /= 2
        scale = scale / (1 + da)
        location = location + scale * db
        if np.hypot(da, db).max() < 1e-8:  # convergence is quadratic, so the last step left rounding only
            return location[:, None], scale[:, None, None]
    raise ConvergenceError("the maximum-likelihood fit of the logistic law did not converge")


@dataclass(frozen=True)
class Estimator:
    parameters: tuple[str, ...]
    matched_moments: int
    """How many moments the standardised sample shares with the null law. They are its estimating equations;
    with none, those are the likelihood equations."""
    fit: Callable[[Family, Array, Array | None], tuple[Array, Array]]


_NONE = Estimator((), 0, _fit_nothing)
_MOMENTS = Estimator(("location", "scale"), 2, _fit_moments)
_SCALE = Estimator(("scale",), 1, _fit_scale)
_ESTIMATORS = {
    NORMAL.name: {"ml": _MOMENTS, "moments": _MOMENTS, "mean": Estimator(("location",), 1, _fit_mean), "none": _NONE},
    LOGISTIC.name: {"ml": Estimator(("location", "scale"), 0, _fit_logistic), "moments": _MOMENTS, "none": _NONE},
    EXPONENTIAL.name: {"ml": _SCALE, "moments": _SCALE, "none": _NONE},
}


def find_estimator(family: Family, name: str) -> Estimator:
    choices = _ESTIMATORS[family.name]
    if name not in choices:
        raise LabeError(unknown(f"estimator for the {family.name} family:", name, choices))
    return choices[name]


@dataclass(frozen=True)
class Null:
    """The null hypothesis: a family, what is estimated and how, and the dimension."""

    family: Family
    estimator: Estimator
    dimension: int = 1

    def scores(self, x: Array) -> Array:
        """The constant 1 and the scores of the estimated parameters, one per row."""
        return np.array([np.ones_like(x), *(self.family.score(name, x) for name in self.estimator.parameters)])

    def equations(self, x: Array) -> Array:
        """Rows that span the constant 1 and the estimator's influence functions."""
        count = self.estimator.matched_moments
        return np.vander(x, count + 1, increasing=True).T if count else self.scores(x)

    def fit(self, x: Array, masses: Array | None = None) -> Fit:
        return Fit(*self.estimator.fit(self.family, x, masses))

    def standardise(self, x: Array) -> tuple[Array, Fit]:
        location, scale, _ = fit = self.fit(x)
        centred = x - location[:, None]
        z = centred / scale if self.dimension == 1 else centred @ np.linalg.inv(scale).transpose(0, 2, 1)
        return z, fit

    def draw(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        return self.family.draw(generator, (batch, n, self.dimension))
