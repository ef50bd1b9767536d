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

_MERGING_COST = 8.0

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
        if "t" not in self.kernel.variables:
            return self._without_t(samples)
        width = t.shape[1]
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

    def _without_t(self, samples: Samples) -> Array:
        kernel, sums = keeping_ties(self.tuples.expressions[0]), np.zeros((len(samples), 1))
        for rows in parts(len(samples), self.tuples.size, 4 * CACHED_VALUES):
            for block in self.tuples.blocks(samples.take(rows)):
                sums[rows, 0] += block.weighted_sum(block.values(kernel))
        return sums / self.tuples.total


@dataclass(frozen=True)
class DistanceMean(Mean):
    """The mean of exp(rate · |x − y|) in linear time, by merging neighbouring runs of the sorted sample.

    For x in one run and y in the next, the kernel is a product of factors for the distances from x to the end of its
    run, across the gap, and from the start of the next run to y. No factor is larger than the kernel can be.
    """

    rate: Expression

    def work(self, points: int) -> float:
        return _MERGING_COST * self.n * (points if "t" in self.kernel.variables else 1)

    def at(self, samples: Samples, t: Array, side: Side) -> Array:
        width = t.shape[1] if "t" in self.kernel.variables else 1
        rates = np.broadcast_to(evaluate(self.rate, samples.names(2) | {"t": t}), (len(samples), width))
        sums = np.empty(rates.shape)
        for rows in parts(len(samples), width * self.n):
            for columns in parts(width, self.n):
                sums[rows, columns] = 2 * _over_ascending_pairs(samples.x[rows, None], rates[rows, columns, None])
        return sums / (self.n * (self.n - 1)) if self.distinct else (sums + self.n) / self.n**2


def _over_ascending_pairs(x: Array, rate: Array) -> Array:
    """Σ exp(rate · (xₖ − xⱼ)) over j < k, along the last axis."""
    start, end, total = x, x, np.zeros(rate.shape[:-1])
    from_start = to_end = np.ones(x.shape)  # for each run, the sums of the factors to its two ends
    while start.shape[-1] > 1:
        if start.shape[-1] % 2:  # an empty run makes their number even
            start, end = (np.concatenate([each, end[..., -1:]], axis=-1) for each in (start, end))
            from_start, to_end = (np.concatenate([each, 0 * each[..., -1:]], axis=-1) for each in (from_start, to_end))
        a, b = np.s_[..., 0::2], np.s_[..., 1::2]
        total += (to_end[a] * np.exp(rate * (start[b] - end[a])) * from_start[b]).sum(axis=-1)
        from_start = from_start[a] + np.exp(rate * (start[b] - start[a])) * from_start[b]
        to_end = to_end[b] + np.exp(rate * (end[b] - end[a])) * to_end[a]
        start, end = start[a], end[b]
    return total
