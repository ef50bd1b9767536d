"""Maximum likelihood by Newton's method, for the families whose likelihood is concave.

Samples are the rows of x. A row whose fit does not converge gets NaN.
"""

import numpy as np
from scipy import special

from labe.numerics import Array

_MOST_STEPS = 200
_LAST_STEP = 1e-7
"""Convergence is quadratic, so a relative step below this leaves rounding only."""
_SAFE_STEP = 0.2
"""A longer step of the logistic fit may overshoot, so it is checked against the likelihood."""
_LARGE_SHAPE = 1e4
"""Beyond this, log k − ψ(k) cancels, and two terms of its series are exact to rounding."""
_ROUGH_STEP = 1e-3
"""Until steps are this short, single precision is enough, at twice the speed."""
_LAST_LOGISTIC_STEP = 1e-6
"""A step this short leaves an error of 1e-12."""


def _mean_product(first: Array, second: Array) -> Array:
    return np.einsum("bn,bn->b", first, second) / first.shape[1]


def standardised(x: Array) -> tuple[Array, Array, Array]:
    """Each row less its mean and divided by its standard deviation, then the means and the standard deviations."""
    mean = x.mean(axis=1)
    centred = x - mean[:, None]
    deviation = np.sqrt(_mean_product(centred, centred))
    centred /= deviation[:, None]
    return centred, mean, deviation


def _logistic_step(z: Array) -> tuple[Array, Array]:
    """Newton's step (da, db) for the log-likelihood log a + mean log f(a·z − b), from a = 1 and b = 0."""
    score = 1 - 2 / (1 + np.exp(z))  # −f′/f = tanh(z/2), whose derivative is (1 − score²)/2
    tilted = z * score
    gradient_a, gradient_b = 1 - tilted.mean(axis=1), score.mean(axis=1)
    info_aa = 1 + (_mean_product(z, z) - _mean_product(tilted, tilted)) / 2
    info_ab = (_mean_product(tilted, score) - z.mean(axis=1)) / 2
    info_bb = (1 - _mean_product(score, score)) / 2
    determinant = info_aa * info_bb - info_ab**2
    return (info_bb * gradient_a - info_ab * gradient_b) / determinant, (
        info_aa * gradient_b - info_ab * gradient_a
    ) / determinant


def _shorten(z: Array, da: Array, db: Array) -> None:
    """Halve each long step of the logistic fit until it gains likelihood."""
    for _ in range(60):
        if not len(long := np.flatnonzero(np.hypot(da, db) > _SAFE_STEP)):
            return
        a, b = np.maximum(1 + da[long, None], 1e-30), db[long, None]
        before, after = (-np.abs(u) - 2 * np.log1p(np.exp(-np.abs(u))) for u in (z[long], a * z[long] - b))
        worse = long[(np.log(a) + after - before).mean(axis=1) < 0]
        if not len(worse):
            return
        da[worse] /= 2
        db[worse] /= 2


@np.errstate(over="ignore")
def logistic(x: Array) -> tuple[Array, Array]:
    """Location and scale."""
    y, mean, deviation = standardised(x)
    a, b = np.full(len(y), np.pi / np.sqrt(3)), np.zeros(len(y))  # z = a·y − b, from the moment estimates
    for points, last_step in ((y.astype(np.float32), _ROUGH_STEP), (y, _LAST_LOGISTIC_STEP)):
        rows = np.arange(len(y))
        for _ in range(_MOST_STEPS):
            z = points[rows] * a[rows, None].astype(points.dtype)
            z -= b[rows, None].astype(points.dtype)
            da, db = (step.astype(float) for step in _logistic_step(z))
            _shorten(z, da, db)
            a[rows], b[rows] = a[rows] * (1 + da), b[rows] * (1 + da) + db
            rows = rows[np.hypot(da, db) > last_step]
            if not len(rows):
                break
    a[rows] = np.nan
    return mean + deviation * b / a, deviation / a


def gumbel(x: Array) -> tuple[Array, Array]:
    """Location and scale. The rate a = 1/scale solves 1/a = mean y − (mean y under the weights e^(−ay))."""
    y, mean, deviation = standardised(x)
    lowest = y.min(axis=1)
    y -= lowest[:, None]  # so that no weight overflows
    rate = np.full(len(y), np.pi / np.sqrt(6))
    for _ in range(_MOST_STEPS):
        weights = np.exp(y * -rate[:, None])
        total, moved = weights.mean(axis=1), weights * y
        tilted_mean = moved.mean(axis=1) / total
        tilted_variance = _mean_product(moved, y) / total - tilted_mean**2
        step = np.maximum((1 / rate + lowest + tilted_mean) / (1 / rate**2 + tilted_variance), -rate / 2)
        rate += step
        if not (np.abs(step) > _LAST_STEP * rate).any():
            break
    rate[np.abs(step) > _LAST_STEP * rate] = np.nan
    log_total = np.log(total) - step * tilted_mean  # at the last rate, to first order
    return mean + deviation * (lowest - log_total / rate), deviation / rate


def gamma(x: Array) -> tuple[Array, Array]:
    """Scale and shape. The shape k solves log k − ψ(k) = log mean x − mean log x, which is nearly linear in 1/k."""
    mean = x.mean(axis=1)
    ratio = x / mean[:, None]
    gap = (ratio - 1 - np.log(ratio)).mean(axis=1)
    shape = 0.5 / gap
    for _ in range(_MOST_STEPS):
        large, inverse = shape > _LARGE_SHAPE, 1 / shape
        value = np.where(large, inverse / 2 + inverse**2 / 12, np.log(shape) - special.digamma(shape))
        slope = np.where(large, -inverse / 2, 1 - shape * special.polygamma(1, shape))
        step = (value - gap) / slope  # relative, in 1/k
        shape /= 1 + step
        if not (np.abs(step) > _LAST_STEP).any():
            break
    shape[np.abs(step) > _LAST_STEP] = np.nan
    return mean / shape, shape
