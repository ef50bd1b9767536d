"""Which values of a statistic reject, among simulated ones.

A signed statistic gets equal tails. Its null law is off centre in small samples, where a test on |T| would be biased.
"""

import numpy as np

from labe.gof.base import Kind
from labe.numerics import Array


def tails(kind: Kind, values: Array) -> Array:
    """A row for each tail that rejects, on a scale on which large values do. Each has an equal share of the level."""
    return np.array([values, -values] if kind.signed else [kind.extremity(values)])


def simulated_p_value(kind: Kind, observed: float, reference: Array) -> float:
    """The observed sample counts as one more of the reference, which makes the test exact."""
    beyond = (tails(kind, reference) >= tails(kind, np.array([observed]))).sum(axis=1)
    return min(1.0, len(beyond) * (1 + int(beyond.min())) / (1 + len(reference)))
