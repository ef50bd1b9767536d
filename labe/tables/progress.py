"""How much of a long computation of efficiencies is done."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from labe.numerics import Array

Item = TypeVar("Item")
Progress = Callable[[float], None]
"""Is told the share of the work that is done, from 0 to 1."""


def unreported(share: float) -> None:
    """The `Progress` of a caller that shows none."""


def steps(items: Sequence[Item], progress: Progress) -> Iterator[tuple[Item, Progress]]:
    """Each item with the progress of its own step. The steps count as equal parts of the whole."""

    def report(finished: int, share: float) -> None:
        progress((finished + share) / len(items))

    for k, item in enumerate(items):
        report(k, 0)
        yield item, partial(report, k)
    progress(1)


class EvaluationCounter:
    """Turns the batches of γ at which an operator is evaluated into the share of the work that is done.

    The range of γ is worked through from left to right, by interpolation where the efficiencies are smooth. Where they
    will be is not known beforehand, so each γ that is still open counts as one evaluation to come.
    """

    def __init__(self, gammas: Array, progress: Progress) -> None:
        self.gammas, self.progress, self.evaluations = np.sort(gammas), progress, 0

    def __call__(self, batch: Array) -> None:
        self.evaluations += len(batch)
        interpolation_nodes = batch[0] not in self.gammas
        reached = batch.min() if interpolation_nodes else batch.max()
        still_open = np.count_nonzero(self.gammas > reached)
        self.progress(self.evaluations / (self.evaluations + still_open + 1))
