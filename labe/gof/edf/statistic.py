"""The statistics built on the empirical distribution function."""

import math
from dataclasses import dataclass

import numpy as np

from labe.gof.edf.definition import EdfDefinition
from labe.model.families.base import Family
from labe.numerics import Array


@dataclass(frozen=True)
class EdfStatistic:
    """W², A² and U² by their classical sums, and √n·D for Kolmogorov–Smirnov."""

    family: Family
    kind: EdfDefinition

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        z, n = np.sort(z[:, :, 0]), z.shape[1]
        shapes = None if shape is None else shape[:, None]
        middles = (np.arange(n) + 0.5) / n
        if self.kind.tail_weighted:
            # A² = −n − (1/n) Σ (2j − 1) (log F(z₍ⱼ₎) + log S(z₍ₙ₊₁₋ⱼ₎))
            below, above = self.family.log_tails(z, shapes)
            return -n - 2 * (below @ middles + above @ (1 - middles))
        gaps = self.family.cdf(z, shapes) - middles
        if self.kind.supremum:
            return math.sqrt(n) * (np.abs(gaps).max(axis=1) + 0.5 / n)
        return (gaps**2).sum(axis=1) + 1 / (12 * n) - self.kind.centred * n * gaps.mean(axis=1) ** 2
