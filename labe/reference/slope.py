"""b(θ): the statistic's defining integral under the actual law g_θ, standardised by the actual estimator."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from labe.numerics.convergence import Estimate
from labe.reference.extrapolation import at_two_finenesses
from labe.reference.interface import Reference
from labe.reference.theta_sequence import ThetaSequence

_GROUP = 6
"""So many alternatives share their panels."""


def slopes(routes: Reference, ladders: Sequence[ThetaSequence]) -> Iterator[Estimate]:
    """For each alternative, the limit of b(θ)/θ^(2·order) at each γ."""
    for start in range(0, len(ladders), _GROUP):
        group = ladders[start : start + _GROUP]
        laws = [law for ladder in group for law in ladder.fitted]
        values, errors = (
            np.split(part, len(group), axis=1) for part in at_two_finenesses(partial(routes.limits, laws))
        )
        for ladder, value, error in zip(group, values, errors):
            limit = ladder.limit(value)
            yield Estimate(limit.value, limit.error + error[:, -1] / ladder.thetas[-1] ** (2 * ladder.order))
