"""Whether a statistic varies enough to give a p-value."""

import numpy as np

from labe.errors import LabeError
from labe.model.statistic import Statistic
from labe.numerics import Array
from labe.tables.layout import Setting

_OWN_DIGITS = 1e-10
"""The relative accuracy of a statistic in which nothing cancels."""


def check_spread(values: Array, statistic: Statistic, setting: Setting, n: int) -> None:
    """Refuses a statistic whose `values` under the null differ by little more than rounding.

    A large γ makes its terms cancel, and in high dimension a small γ leaves only the constant one.
    A statistic whose terms cancel says how much rounding they leave, by a method `rounding(n)`.
    """
    cancelled = statistic.rounding(n) if hasattr(statistic, "rounding") else 0.0
    finite = values[np.isfinite(values)]
    if len(finite) and np.ptp(finite) > _OWN_DIGITS * np.abs(finite).max() + cancelled:
        return
    cause = f"at n = {n}" if setting.gamma is None else "at this gamma and dimension; choose another"
    raise LabeError(f"{setting}: the statistic varies by rounding only, {cause}")
