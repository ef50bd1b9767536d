"""The Shapiro–Wilk test (Biometrika 52, 1965, 591–611), from SciPy. It serves on data alone."""

import warnings
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.problem.estimators import Null
from labe.problem.kinds import Kind, Statistic
from labe.problem.table import Procedure


def _statistic(z: Array, shape: Array | None = None) -> Array:
    from scipy.stats import shapiro

    if z.shape[1] < 3:
        raise LabeError("the Shapiro–Wilk test needs at least 3 observations")
    with warnings.catch_warnings(action="ignore"):  # SciPy doubts its own p-value past n = 5,000; labe simulates
        return np.array([shapiro(sample).statistic for sample in z[:, :, 0]], dtype=float)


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
            f"the test '{self.name}' has no efficiency here; it serves labe test and labe power", test.where
        )

    def routes(self, null: Null, test: Procedure) -> NoReturn:
        self.operator(null, test)


KINDS = (ShapiroKind(),)
