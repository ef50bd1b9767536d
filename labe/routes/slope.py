"""b(θ): the statistic's defining integral under the actual law g_θ, standardised by the actual estimator."""

from collections.abc import Iterator, Sequence

import numpy as np

from labe.numerics.refine import Estimate
from labe.routes.interface import Routes
from labe.routes.ladder import Ladder

_GROUP = 6
"""So many alternatives share their panels."""


def slopes(routes: Routes, ladders: Sequence[Ladder]) -> Iterator[Estimate]:
    """For each alternative, the limit of b(θ)/θ^(2·order) at each γ. Two finenesses show the quadrature's error."""
    for start in range(0, len(ladders), _GROUP):
        group = ladders[start : start + _GROUP]
        laws = [law for ladder in group for law in ladder.fitted]
        by_ladder = (np.split(routes.limits(laws, fineness), len(group), axis=1) for fineness in (1, 2))
        for ladder, coarse, fine in zip(group, *by_ladder):
            limit = ladder.limit(fine)
            yield Estimate(limit.value, limit.error + np.abs(limit.value - ladder.limit(coarse).value))
