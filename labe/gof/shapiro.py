"""The Shapiro–Wilk test (Biometrika 52, 1965, 591–611), from SciPy. It is a test on data, without an efficiency."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import NoReturn

import numpy as np

from labe.errors import LabeError
from labe.gof.base import Kind, Procedure
from labe.model.estimators.null import Null
from labe.model.statistic import Statistic
from labe.numerics import Array

_SHORT = 1000
"""Up to this n, a call to SciPy costs far more than its sum, so the coefficients are asked for once."""


def _by_scipy(samples: Array) -> Array:
    from scipy.stats import shapiro

    with warnings.catch_warnings(action="ignore"):  # SciPy warns of its p-value past n = 5,000; labe simulates
        return np.array([shapiro(sample).statistic for sample in samples], dtype=float)


@cache
def _coefficients(n: int) -> Array:
    """The a of W = (Σ aⱼx₍ⱼ₎)²/Σ (xⱼ − x̄)². The W of k ones among zeros gives the sum of the k largest."""
    k = np.arange(1, n // 2 + 1)
    sums = np.sqrt(_by_scipy(1.0 * (np.arange(n) >= n - k[:, None])) * k * (n - k) / n)
    largest = np.diff(sums, prepend=0)
    return np.concatenate([-largest, np.zeros(n % 2), largest[::-1]])


def _statistic(z: Array, shape: Array | None = None) -> Array:
    x, n = z[:, :, 0], z.shape[1]
    if n < 3:
        raise LabeError("the Shapiro–Wilk test needs at least 3 observations")
    return _by_scipy(x) if n > _SHORT else (np.sort(x) @ _coefficients(n)) ** 2 / (n * x.var(axis=1))


@dataclass(frozen=True)
class ShapiroKind(Kind):
    name = "shapiro-wilk"
    label = "SW"
    has_efficiency = False

    @property
    def has_spectrum(self) -> bool:
        return False

    def applies_to(self, null: Null) -> bool:
        return null.family.name == "normal"

    def extremity(self, values: Array) -> Array:
        return -values

    def statistic(self, null: Null, test: Procedure, gamma: float) -> Statistic:
        return _statistic

    def operator(self, null: Null, test: Procedure) -> NoReturn:
        raise LabeError(
            f"the test '{self.name}' has no efficiency here; use it with labe test or labe power", test.where
        )

    def reference(self, null: Null, test: Procedure) -> NoReturn:
        self.operator(null, test)


KINDS = (ShapiroKind(),)
