"""Simulation under the null, with the estimator refitted: λ₁ from the test process, the trace from the statistic."""

from collections.abc import Callable, Iterator

import numpy as np

from labe.errors import ConvergenceError
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.model.statistic import Approximable, Statistic
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.reference.eigenvalue import leading_pair
from labe.reference.estimator_limit import Perturbations, parameter_unit

OfSamples = Callable[[Array, Array | None], Array]

_GROUPS = 20
"""The samples are divided into groups, whose scatter gives the standard error."""
_BATCH_POINTS = 50_000
"""So many observations at a time stay in the cache."""
_NONLINEAR_MOVE, _NONLINEAR_SHARE = 0.05, 0.05
"""A fit is not linear in an observation that moves it by more than the first of these, in units of the parameter.
Such observations may cause the second share of its variance."""
_MOST_BINS, _UNBINNED = 1024, 1e-4
"""Observations beyond the bins, at least this share at each end, are summed directly."""


def _batches(null: Null, generator: np.random.Generator, count: int, n: int) -> Iterator[tuple[Array, Array | None]]:
    """Standardised null samples and their fitted shapes, without those whose fit fails."""
    batch = max(1, _BATCH_POINTS // (n * null.dimension))
    for start in range(0, count, batch):
        z, fit = null.standardise(null.draw(generator, min(batch, count - start), n))
        fitted = np.isfinite(z).all(axis=(1, 2))
        if fitted.sum() < 0.9 * len(z) - 1:
            raise ConvergenceError(f"the fit fails on many null samples of size {n}")
        if fitted.all():
            yield z, fit.shape
        elif fitted.any():
            yield z[fitted], None if fit.shape is None else fit.shape[fitted]


def check_size(null: Null, n: int) -> None:
    """Refuses a size at which much of the fit's variance comes from single observations that move it far."""
    if null.dimension > 1:
        return
    changes = Perturbations(null, 1)
    for parameter, responses in zip(null.estimator.parameters, changes.responses):
        variances = changes.masses * responses**2
        nonlinear = np.abs(responses) / n > _NONLINEAR_MOVE * parameter_unit(null.family, parameter)
        if variances[nonlinear].sum() > _NONLINEAR_SHARE * variances.sum():
            raise ConvergenceError(f"on samples of size {n} the estimator is still far from its limit law")


def simulated_mean(null: Null, statistic: Statistic, replicates: int, n: int, seed: int) -> Estimate:
    """The mean of the statistic that `labe test` computes, with its standard error."""
    batches = _batches(null, np.random.default_rng((seed, 2)), replicates, n)
    statistic = statistic.for_simulation() if isinstance(statistic, Approximable) else statistic
    values = np.concatenate([statistic(z, shape) for z, shape in batches])
    return Estimate(values.mean(keepdims=True), values.std(keepdims=True) / np.sqrt(len(values)))


def covariances(null: Null, process: OfSamples, replicates: int, n: int, seed: int) -> Array:
    """n times the covariance of a process with the axes (…, sample, node), for each group: (…, group, node, node)."""
    generator, groups = np.random.default_rng(seed), []
    for _ in range(_GROUPS):
        batches = _batches(null, generator, -(-replicates // _GROUPS), n)
        paths = np.concatenate([process(z, shape) for z, shape in batches], axis=-2)
        paths = paths - paths.mean(axis=-2, keepdims=True)
        groups.append(paths.swapaxes(-1, -2) @ paths * (n / (paths.shape[-2] - 1)))
    return np.stack(groups, axis=-3)


def largest_variance(groups: Array, replicates: int, supremum: bool = False) -> tuple[float, float]:
    """The variance along the leading direction, or at the leading node, and its standard error.

    A direction fitted to the same samples overstates it. One fitted to the other half understates it twice as much.
    """

    def leading(covariance: Array) -> Array:
        return np.eye(len(covariance))[covariance.diagonal().argmax()] if supremum else leading_pair(covariance)[1]

    first, second = (half.mean(axis=0) for half in np.split(groups, 2))
    own, of_first, of_second = leading(first + second), leading(first), leading(second)
    variances = groups @ own @ own
    crossed = (first @ of_second @ of_second + second @ of_first @ of_first) / 2
    # Twenty groups may scatter too little by chance, so the error of a normal process is the least that is claimed.
    error = max(variances.std(ddof=1) / np.sqrt(len(groups)), variances.mean() * np.sqrt(2 / replicates))
    return float(2 * variances.mean() + crossed) / 3, float(error)


class BinnedTransform:
    """The empirical characteristic function, by linear binning: an observation is shared between its two nearest bins.

    The known damping of high frequencies is undone. The error that is left is far below the sampling error.
    """

    def __init__(self, t: Array, family: Family) -> None:
        self._t, self._step = t, 0.5 / t.max()
        ends = family.quantile(np.array([_UNBINNED, 1 - _UNBINNED]))
        self._start, stop = np.clip(ends, *(family.median + np.array([-0.5, 0.5]) * self._step * _MOST_BINS))
        self._bins = int((stop - self._start) / self._step) + 2
        damping = np.sinc(t * self._step / (2 * np.pi)) ** 2
        self._waves = (np.exp(1j * np.outer(self._start + self._step * np.arange(self._bins), t)) / damping).view(float)

    def __call__(self, z: Array) -> Array:
        """For samples as rows."""
        positions = (z - self._start) / self._step
        far = np.nonzero((positions < 0) | (positions >= self._bins - 1))
        positions[far] = 0
        cells = positions.astype(np.intp)
        index = (cells + self._bins * np.arange(len(z))[:, None]).ravel()
        upper = np.bincount(index, (positions - cells).ravel(), len(z) * self._bins)
        counts = np.bincount(index, minlength=len(upper)) - upper
        counts[1:] += upper[:-1]
        np.subtract.at(counts, self._bins * far[0], 1.0)
        sums = (counts.reshape(len(z), self._bins) @ self._waves).view(complex)
        rows, starts = np.unique(far[0], return_index=True)
        sums[rows] += np.add.reduceat(np.exp(1j * np.outer(z[far], self._t)), starts)
        return sums / z.shape[1]
