"""The means into which a plan divides a discrepancy, and the plain way to compute one: a sum over all tuples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from labe.formula.tree import Expression
from labe.gof.discrepancy.statistic.samples import CACHED_VALUES, Samples, cost, evaluate, parts
from labe.gof.discrepancy.statistic.ties import keeping_ties
from labe.gof.discrepancy.statistic.tuples import Tuples
from labe.numerics import Array

LEFT, AT, RIGHT = -1, 0, 1
Side = Any
"""Where t meets a jump, up to rounding: `AT` for the value there, and `LEFT` or `RIGHT` for a limit, or an array of
these. Quadrature passes None, for a t that is taken as it is."""


@dataclass(frozen=True)
class Mean(ABC):
    """The mean of a kernel on samples of size n: a U-statistic if `distinct`, and otherwise a V-statistic."""

    kernel: Expression
    n: int
    distinct: bool

    @abstractmethod
    def at(self, samples: Samples, t: Array, side: Side) -> Array:
        """Its values (sample, point) at t (sample or 1, point). A mean without t ignores t, and has one column."""

    @abstractmethod
    def work(self, points: int) -> float:
        """What it costs at this many values of t, for one sample, in the operations of `cost`."""


def rows_of(t: Any, rows: Array | slice) -> Any:
    """The rows of an array that has one for each sample, or a single one for all."""
    return t[rows] if np.ndim(t) > 1 and len(t) > 1 else t


class SummedMean(Mean):
    """The kernel at every tuple and every t."""

    @cached_property
    def tuples(self) -> Tuples:
        return Tuples([self.kernel], self.n, self.distinct)

    def work(self, points: int) -> float:
        return cost(self.kernel) * self.tuples.size * (points if "t" in self.kernel.variables else 1)

    def at(self, samples: Samples, t: Array, side: Side) -> Array:
        width = t.shape[1] if "t" in self.kernel.variables else 1
        kernel = keeping_ties(self.tuples.expressions[0], with_t=side is not None)
        sums = np.zeros((len(samples), width))
        for rows in parts(len(samples), width * self.tuples.size, 2 * CACHED_VALUES):
            for block in self.tuples.blocks(samples.take(rows)):
                for columns in parts(width, block.size, CACHED_VALUES):
                    own = rows_of(t, rows)[:, columns].T
                    values = evaluate(
                        kernel, block.names | {"t": own.reshape(own.shape + (1,) * (len(block.shape) - 1))}
                    )
                    values = np.broadcast_to(values, (len(sums[0, columns]), *block.shape)).reshape(-1, block.size)
                    sums[rows, columns] += block.weighted_sum(values).reshape(-1, block.shape[0]).T
        return sums / self.tuples.total
