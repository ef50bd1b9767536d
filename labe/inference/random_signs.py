"""Tests of symmetry by random signs: the null samples for one sample, and the same test on many, for its power.

Under symmetry about a known centre, the signs of the residuals are independent of their sizes, so the test is exact.
With an estimated centre it is a bootstrap from the symmetrised sample, in which the centre is estimated again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from labe.gof.base import Kind
from labe.inference.p_values import Ties, tails
from labe.inference.simulate import Sampler, Together
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import MEAN, SymmetryNull
from labe.model.statistic import Statistic
from labe.numerics import Array

_STAGES = (0.25, 1, 2.5, 5, 10, 25, 50)
"""After each stage, the number of sign patterns used, times the level of one tail. At 5% they run from 5 to 1,000."""
_DOUBT = 0.1
"""A sample's test ends once a binomial test at this level shows on which side of the level its p-value lies. Errors in
the two directions nearly cancel: the power of a continuous statistic is at most about 0.005 too low."""
USUAL_PATTERNS = 150
"""About as many as a sample needs. It serves only to estimate the time left."""
_TASK_VALUES = 5_000
"""Observations drawn in one task. Seeded results depend on it."""
_BATCH_VALUES = 100_000
"""Observations whose statistic is computed at once."""
_PROBE_SCALES, _PROBE_PATTERNS = (1e-3, 0.1, 1.0, 10.0, 1e3), 8


def size_notes(null: Null) -> list[str]:
    """With an estimated centre, the laws under which the measured size is well above the level."""
    if not isinstance(null, SymmetryNull) or null.trim is None:
        return []
    laws = "has heavy tails" if null.trim == MEAN else "has light tails or a flat centre"
    return [
        f"The centre is estimated by the {null.centre_name}, so the test by random signs is approximate. "
        f"It rejects too often if the law {laws}."
    ]


def _signs(generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return np.copysign(1.0, generator.random(shape) - 0.5)


@dataclass(frozen=True)
class RandomSigns:
    """Draws the residuals (n, 1) of one sample with independent random signs. A residual of 0 stays 0."""

    residuals: Array

    def __call__(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        return self.residuals * _signs(generator, (batch, n, 1))


def _evaluate(null: Null, statistic: Statistic, x: Array, factor: float) -> Array:
    """The statistic on samples (..., n, 1), each of which is standardised first."""
    samples = x.reshape(-1, *x.shape[-2:])
    return statistic(factor * null.standardise(samples)[0], None).reshape(x.shape[:-2])


@np.errstate(all="ignore")
def is_distribution_free(null: Null, statistic: Statistic, n: int) -> bool:
    """Whether the statistic depends only on the signs and on the ranks of the sizes, as Wilcoxon's does.

    It then has one null distribution for all continuous symmetric laws. The check puts the same signs on samples whose
    sizes have the same ranks, and otherwise differ widely.
    """
    if null.estimator.parameters:
        return False
    generator = np.random.default_rng(0)
    sizes = np.sort([scale * generator.lognormal(0, spread, n) for scale in _PROBE_SCALES for spread in (0.3, 3)])
    signs = _signs(generator, (_PROBE_PATTERNS, n))
    values = np.array([_evaluate(null, statistic, (each * signs)[:, :, None], 1.0) for each in sizes])
    if not np.isfinite(values).all():
        return False
    return bool((np.abs(values - values[0]) <= Ties(values.ravel()).tolerance(values[0])).all())


@dataclass(frozen=True)
class RandomSignsTask:
    """Draws a batch of samples from an alternative, and tests each by random signs at `level`."""

    null: Null
    tests: Sequence[tuple[Kind, Together]]
    sampler: Sampler
    n: int
    batch: int
    seed: tuple[int, ...]
    factor: float
    level: float

    @np.errstate(all="ignore")
    def __call__(self) -> Array:
        """An array (test, sample): 1 if the test rejects, 0 if it does not, and NaN if its statistic is not defined."""
        generator = np.random.default_rng(self.seed)
        x = self.sampler(generator, self.batch, self.n)
        flipped = self.null.standardise(x)[0] * _signs(generator, x.shape)
        return np.array([self._decisions(kind, statistic, x, flipped) for kind, statistic in self.tests])

    def _simulated(self, statistic: Statistic, residuals: Array, stage: int, count: int) -> Array:
        """The statistic (sample, pattern) on `count` sign patterns, which depend on the seed and the stage alone.

        The samples share the patterns. Their residuals already have random signs of their own, which keeps the tests
        of two samples independent.
        """
        generator, parts = np.random.default_rng((*self.seed, 1 + stage)), []
        together = max(1, _BATCH_VALUES // residuals.size)
        for start in range(0, count, together):
            signs = _signs(generator, (min(together, count - start), self.n, 1))
            parts.append(_evaluate(self.null, statistic, residuals[:, None] * signs, self.factor))
        return np.hstack(parts)

    def _decisions(self, kind: Kind, statistic: Statistic, x: Array, residuals: Array) -> Array:
        """A sequential Monte Carlo test: only the samples whose decision is still in doubt get further patterns."""
        rejected, values = np.full(len(x), np.nan), np.full(len(x), np.nan)
        finite = np.isfinite(residuals).all(axis=(1, 2))
        if finite.any():
            values[finite] = _evaluate(self.null, statistic, x[finite], self.factor)
        observed = tails(kind, values)
        share, doubtful, done = self.level / len(observed), np.flatnonzero(~np.isnan(values)), 0
        beyond, valid = np.zeros(observed.shape, int), np.zeros(len(x), int)
        for stage, multiple in enumerate(_STAGES):
            if not len(doubtful):
                break
            count = math.ceil(multiple / share) - done
            simulated, done = self._simulated(statistic, residuals[doubtful], stage, count), done + count
            bounds = observed[:, doubtful] - Ties(np.append(simulated, values)).tolerance(observed[:, doubtful])
            beyond[:, doubtful] += (tails(kind, simulated) >= bounds[:, :, None]).sum(axis=2)
            valid[doubtful] += (~np.isnan(simulated)).sum(axis=1)
            k, patterns = beyond[:, doubtful].min(axis=0), valid[doubtful]
            rejected[doubtful] = 1 + k <= share * (1 + patterns)
            too_few, too_many = special.bdtr(k, patterns, share), special.bdtrc(k - 1, patterns, share)
            doubtful = doubtful[np.minimum(too_few, too_many) >= _DOUBT]
        return rejected


def _pilot(null: Null, sampler: Sampler, n: int, factor: float, count: int) -> tuple[Array, None]:
    """Standardised samples like those on which a task computes its statistics, from a fixed seed."""
    generator = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        residuals = null.standardise(sampler(generator, count, n))[0]
        z = factor * null.standardise(residuals * _signs(generator, residuals.shape))[0]
    return z[np.isfinite(z).all(axis=(1, 2))], None


def random_signs_tasks(
    null: Null,
    tests: Sequence[tuple[Kind, Statistic]],
    sampler: Sampler,
    n: int,
    count: int,
    seed: tuple[int, int],
    factor: float,
    level: float,
) -> list[RandomSignsTask]:
    """Tasks that test `count` samples in all. Each statistic is prepared alone, since each needs its own samples."""
    pilot, batch = partial(_pilot, null, sampler, n, factor), max(1, _TASK_VALUES // n)
    prepared = [(kind, Together([statistic], n, pilot)) for kind, statistic in tests]
    return [
        RandomSignsTask(null, prepared, sampler, n, min(batch, count - k), (*seed, k), factor, level)
        for k in range(0, count, batch)
    ]
