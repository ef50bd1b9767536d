"""b(θ): the statistic's defining integral under the actual law g_θ, standardised by the actual estimator."""

from collections.abc import Iterator, Sequence

import numpy as np

from labe.numerics.convergence import Estimate
from labe.reference.interface import Reference
from labe.reference.theta_sequence import ThetaSequence

_GROUP = 6
"""So many alternatives share their panels."""


def slopes(reference: Reference, sequences: Sequence[ThetaSequence]) -> Iterator[Estimate]:
    """For each alternative, the limit of b(θ)/θ^(2·order) at each γ."""
    for start in range(0, len(sequences), _GROUP):
        group = sequences[start : start + _GROUP]
        found = reference.limits([law for sequence in group for law in sequence.fitted])
        values, errors = (np.split(part, len(group), axis=1) for part in found)
        for sequence, value, error in zip(group, values, errors):
            limit = sequence.limit(value)
            yield Estimate(limit.value, limit.error + error[:, -1] / sequence.thetas[-1] ** (2 * sequence.order))
