"""The statistics built on the empirical distribution function."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labe.numerics import Array
from labe.problem.families import Family

if TYPE_CHECKING:
    from labe.kinds.edf import EdfKind


@dataclass(frozen=True)
class EdfStatistic:
    """W², A² and U² by their classical sums, and √n·D for Kolmogorov–Smirnov."""

    family: Family
    kind: "EdfKind"

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        z, n = np.sort(z[:, :, 0]), z.shape[1]
        middles = (np.arange(n) + 0.5) / n
        if self.kind.tail_weighted:
            with np.errstate(divide="ignore"):
                below, above = self.family.log_tails(z)
            return -(2 * (middles * below + (1 - middles) * above) + 1).sum(axis=1)
        gaps = self.family.cdf(z) - middles
        if self.kind.supremum:
            return math.sqrt(n) * (np.abs(gaps).max(axis=1) + 0.5 / n)
        return (gaps**2).sum(axis=1) + 1 / (12 * n) - self.kind.centred * n * gaps.mean(axis=1) ** 2
