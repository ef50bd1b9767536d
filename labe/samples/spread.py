"""Whether a statistic varies enough to give a p-value."""

import math

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.problem.estimators import Null
from labe.problem.weights import RadialWeight
from labe.results.layout import Setting


def check_spread(values: Array, null: Null, setting: Setting, n: int) -> None:
    """Refuses a statistic whose `values` under the null differ by little more than rounding.

    A large γ makes its terms cancel, and in high dimension a small γ leaves only the constant one.
    """
    (test, gamma), terms = setting, 0.0
    if isinstance(test.weight, RadialWeight) and gamma and null.dimension > 1:
        terms = n * np.abs(test.weight.kernel(np.array([0.0, null.dimension]), gamma, null.dimension)).max()
    elif test.weight:
        terms = test.weight.mass_above(2.0**-10, gamma or math.nan)
    if np.ptp(values) <= 1e-10 * np.abs(values).max() + 1e-13 * terms:
        raise LabeError(
            f"{setting}: the statistic varies by rounding only, at this gamma and dimension; choose another"
        )
