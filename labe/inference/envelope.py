"""The numbers behind a plot of the fit: a Q–Q plot with a simulated envelope, and the fitted density.

Multivariate data is shown by its squared Mahalanobis distances, which are approximately χ² under the null.
For a test of symmetry, the fitted law is that of the residuals with both signs.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from labe.inference.calibration import null_sampler
from labe.inference.fitted_sample import Fitted, ddof_factor
from labe.inference.simulate import Progress, usable
from labe.inference.study import ENVELOPE_STREAM
from labe.model.estimators.symmetry import SymmetryNull
from labe.numerics import Array

COVERAGE = 0.95
"""Of the envelope, at each point separately."""
_MOST_RANKS = 400
"""A larger sample is plotted at this many of its order statistics."""
_REPLICATES, _FEWEST_REPLICATES, _MOST_VALUES = 999, 39, 10_000_000
"""Fewer samples are simulated where they would hold more values than this. 39 is the least for 95% coverage."""
_BATCH_VALUES = 100_000
_KERNELS = 2000


class FitPlot(NamedTuple):
    """In the units of the data, or of squared distances."""

    values: Array
    """All observations, sorted."""
    density: Callable[[Array], Array]
    expected: Array
    """The quantile of the fitted law for each plotted order statistic."""
    observed: Array
    envelope: Array
    """The lower and the upper bound for each, of shape (2, len(observed))."""


def _ranks(n: int) -> Array:
    """Positions in the sorted sample, evenly spaced on the logit scale so that the tails are shown in full."""
    if n <= _MOST_RANKS:
        return np.arange(n)
    shares = special.expit(np.linspace(-1, 1, _MOST_RANKS) * np.log(2 * n))
    return np.unique((n * shares).astype(int))


def _summary(z: Array) -> Array:
    """What is plotted of standardised samples (batch, n, p), sorted: the values, or their squared norms."""
    return np.sort(z[:, :, 0] if z.shape[2] == 1 else (z**2).sum(axis=2))


def _envelope(fitted: Fitted, ranks: Array, ddof: int, seed: int, progress: Progress | None) -> Array:
    """Pointwise bounds on the order statistics of `_summary`, from null samples that are each fitted anew.

    Where a shape is estimated, each sample's values are mapped through its own fitted distribution function, and the
    bounds are mapped back through that of the observed sample.
    """
    null, (_, n, p) = fitted.null, fitted.z.shape
    count = int(np.clip(_MOST_VALUES // (n * p), _FEWEST_REPLICATES, _REPLICATES))
    batch, generator, parts = max(1, _BATCH_VALUES // (n * p)), np.random.default_rng((seed, ENVELOPE_STREAM)), []
    for start in range(0, count, batch):
        z, fit = null.standardise(null_sampler(fitted)(generator, min(batch, count - start), n))
        values = _summary(z * ddof_factor(null, n, ddof))[:, ranks]
        parts.append(values if fit.shape is None else np.subtract(*null.family.log_tails(values, fit.shape[:, None])))
        if progress:
            progress(min(start + batch, count), count)
    simulated = np.vstack(parts)
    simulated = simulated[usable(simulated[:, 0], "the fitted law")[0]]
    bounds = np.quantile(simulated, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2], axis=0, method="weibull")
    return null.family.at_logit(bounds.ravel()).reshape(bounds.shape) if null.needs_bootstrap else bounds


def _chi_square_density(p: int, x: Array) -> Array:
    return np.exp(special.xlogy(p / 2 - 1, x / 2) - x / 2 - special.gammaln(p / 2)) / 2


def _kernel_density(sample: Array, x: Array) -> Array:
    """With the normal kernel and Silverman's bandwidth, from a limited number of quantiles of the sample."""
    first, third = np.quantile(sample, [0.25, 0.75])
    bandwidth = 0.9 * min(sample.std(), (third - first) / 1.34 or np.inf) * (len(sample) / 2) ** -0.2
    points = np.quantile(sample, (np.arange(_KERNELS) + 0.5) / _KERNELS, method="inverted_cdf")
    return np.exp(-(((x[:, None] - points) / bandwidth) ** 2) / 2).mean(axis=1) / (bandwidth * np.sqrt(2 * np.pi))


def _standard_law(fitted: Fitted, shares: Array) -> tuple[Callable[[Array], Array], Array]:
    """The density of `_summary` under the null, and its quantiles at `shares`."""
    null, p = fitted.null, fitted.z.shape[2]
    if isinstance(null, SymmetryNull):
        both = np.append(fitted.z, -fitted.z)
        return partial(_kernel_density, both), np.quantile(both, shares, method="hazen")
    if p > 1:
        return partial(_chi_square_density, p), special.chdtri(p, 1 - shares)
    return null.family.pdf, null.family.quantile(shares)


@np.errstate(all="ignore")
def fit_plot(fitted: Fitted, ddof: int, seed: int, progress: Progress | None = None) -> FitPlot:
    """The k-th order statistic is plotted against the quantile at (k − ½)/n."""
    (_, n, p), estimates, known = fitted.z.shape, fitted.estimates, fitted.known
    values, ranks = _summary(fitted.z)[0], _ranks(n)
    density, expected = _standard_law(fitted, (ranks + 0.5) / n)
    location, scale = 0.0, 1.0
    if p == 1:
        location = estimates.get("location", estimates.get("centre", known.location or 0.0))
        scale = estimates.get("scale", known.scale or 1.0)
    return FitPlot(
        values=location + scale * values,
        density=lambda x: density((x - location) / scale) / scale,
        expected=location + scale * expected,
        observed=location + scale * values[ranks],
        envelope=location + scale * _envelope(fitted, ranks, ddof, seed, progress),
    )
