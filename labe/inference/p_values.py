"""p-values and critical values from the simulated null distribution of a statistic.

A signed statistic rejects in both tails, each with half the level. Its null distribution is not centred in small
samples, so a test based on |T| would be biased.
"""

import math

import numpy as np

from labe.errors import LabeError
from labe.gof.base import Kind
from labe.model.statistic import Statistic
from labe.numerics import Array
from labe.tables.layout import Setting

_TIED = 1e-8
"""Values of a statistic that agree to this relative difference are tied. It is far above the rounding error of a
discrete statistic, and a continuous one falls this close to a given value too rarely to change a p-value."""
_STATISTIC_ACCURACY = 1e-10
"""The relative accuracy of a statistic whose terms do not cancel."""


def tails(kind: Kind, values: Array) -> Array:
    """The values with a row for each tail that rejects, negated where needed so that large values reject."""
    return np.array([values, -values] if kind.signed else [kind.extremity(values)])


def check_spread(values: Array, statistic: Statistic, setting: Setting, n: int) -> None:
    """Refuses a statistic whose `values` under the null differ by little more than rounding error.

    At a large γ its terms cancel, and in high dimension a small γ leaves only the constant term.
    A statistic whose terms cancel gives the size of its rounding error by a method `rounding(n)`.
    """
    cancelled = statistic.rounding(n) if hasattr(statistic, "rounding") else 0.0
    finite = values[np.isfinite(values)]
    if not len(finite):
        raise LabeError(f"{setting}: the statistic is infinite on every sample from the null law at n = {n}")
    if np.ptp(finite) <= _STATISTIC_ACCURACY * np.abs(finite).max() + cancelled:
        cause = f"at n = {n}" if setting.gamma is None else "at this gamma and dimension; choose another"
        raise LabeError(f"{setting}: the statistic varies by rounding only, {cause}")


def _smallest_nonzero(values: Array) -> float:
    """The smallest absolute value among finite values, other than those that are 0 up to rounding error.

    Rounding errors around 0 form a cluster far below the other values. On a logarithmic scale, the gap above them is
    wider than the cluster itself, which tells it from a gap among the largest values of a heavy-tailed statistic.
    """
    if not values.any():
        return 0.0
    logs = np.log(np.sort(np.abs(values[values != 0])))
    gaps, clusters = np.diff(logs), logs[:-1] - logs[0]
    found = np.flatnonzero(gaps > np.maximum(-math.log(_TIED), clusters))
    return math.exp(logs[found[0] + 1 if len(found) else 0])


class Ties:
    """Which values of a statistic are equal up to rounding, judged from a collection of its values."""

    def __init__(self, values: Array) -> None:
        finite = values[np.isfinite(values)]
        self.range, self._smallest = float(np.ptp(finite)) if len(finite) else 0.0, _smallest_nonzero(finite)

    def tolerance(self, values: Array) -> Array:
        """The distance within which another value is tied with each of these.

        It is relative to the value, but does not vanish at 0, and stays small beside the range of the statistic.
        """
        return _TIED * np.minimum(np.maximum(np.abs(values), self._smallest), self.range)


class SimulatedLaw:
    """The null distribution of a statistic, from simulated values that have passed `check_spread`.

    Arrays that it returns have an entry for each row of `tails`, and are on that scale.
    """

    def __init__(self, kind: Kind, values: Array) -> None:
        self.kind, self.count = kind, len(values)
        self._sorted, self._ties = np.sort(tails(kind, values)), Ties(values)

    def _count_from(self, bounds: Array) -> Array:
        """For each tail, the number of simulated values at or above its bound."""
        return self.count - np.array([np.searchsorted(row, bound) for row, bound in zip(self._sorted, bounds)])

    def _at_least(self, values: Array) -> Array:
        """For each tail, the number of simulated values that are larger than its value, or tied with it."""
        return self._count_from(values - self._ties.tolerance(values))

    def p_value(self, observed: float) -> float:
        """The Monte Carlo p-value. The observed sample counts as one more simulated one, so the test has its level."""
        beyond = self._at_least(tails(self.kind, np.array([observed]))[:, 0])
        return min(1.0, len(beyond) * (1 + int(beyond.min())) / (1 + self.count))

    def _rank(self, level: float, shift: float) -> int:
        """The rank of the critical value, counted from the largest, moved by `shift` binomial standard errors."""
        share = level / len(self._sorted)
        rank = share * (1 + self.count) + shift * math.sqrt(self.count * share * (1 - share))
        return min(max(math.floor(round(rank, 6)), 1), self.count)

    def critical_values(self, level: float, shift: float = 0.0) -> Array:
        """The order statistics that a value must exceed for its p-value to be at most `level`.

        A positive `shift` raises the level by that many standard errors of the simulation.
        """
        return self._sorted[:, -self._rank(level, shift)]

    def standard_errors(self, level: float) -> Array:
        """Of the critical values: a quarter of the distribution-free 95% confidence interval for the quantile."""
        with np.errstate(invalid="ignore"):
            return (self.critical_values(level, -2) - self.critical_values(level, 2)) / 4

    def thresholds(self, level: float, shift: float = 0.0) -> Array:
        """The critical values, raised just enough that a value tied with one does not exceed it."""
        critical = self.critical_values(level, shift)
        return critical + self._ties.tolerance(critical)

    def smooth_thresholds(self, level: float, shift: float = 0.0) -> Array:
        """Thresholds that change continuously with the distribution, so that they can be interpolated in a shape.

        The critical value of a discrete statistic jumps from one value to the next. Here the tail probability is
        interpolated linearly between those two values, which rejects the same simulated values.
        """
        low = self.thresholds(level, shift)
        up_to, beyond = self._at_least(self.critical_values(level, shift)), self._count_from(low)
        following = np.where(beyond > 0, self._sorted[np.arange(len(low)), -beyond], np.inf)
        with np.errstate(invalid="ignore"):
            gap = np.fmin(following - low, self._ties.range)
        return low + gap * (up_to + 0.5 - self._rank(level, shift)) / np.maximum(up_to - beyond, 1)

    def size(self, level: float) -> float:
        """The share of the simulated values that the test rejects."""
        return float((self._sorted > self.thresholds(level)[:, None]).sum() / self.count)

    def is_discrete_at(self, level: float) -> bool:
        """Whether several simulated values are tied with a critical value, so that the size is below the level."""
        tied = self._at_least(self.critical_values(level)) - self._count_from(self.thresholds(level))
        return bool((tied > 2).any())  # two values of a continuous statistic may be this close by chance
