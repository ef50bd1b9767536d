"""The means of a discrepancy on samples, as functions of t. Pairs run in blocks of constant memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from labe.formula.breakpoints import (
    OBSERVATIONS,
    is_smooth,
)
from labe.formula.kernel import Kernel, Reduction
from labe.formula.separation import NotSeparable, Term, separate
from labe.formula.structure import observations_in
from labe.formula.tree import Call, Expression
from labe.gof.discrepancy.definition import law_names, needs_shape
from labe.model.families.named import Family
from labe.numerics import Array

_BLOCK = 1 << 18
"""Values that are held at a time."""
_CACHE = 1 << 15
"""The same, where they are worked on in place."""
_LONG_RUN = 50
"""A pass over more blocks than this reports its progress."""

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Samples:
    x: Array
    """A row for each standardised sample."""
    shape: Array | None
    family: Family
    gamma: float
    progress: Progress | None = None

    def take(self, rows: Array | slice) -> "Samples":
        return Samples(
            self.x[rows], None if self.shape is None else self.shape[rows], self.family, self.gamma, self.progress
        )

    def names(self, axes: int) -> dict[str, Any]:
        """For arrays with this many axes, the first of which runs over the samples."""
        shape = None if self.shape is None else self.shape.reshape(-1, *[1] * (axes - 1))
        return law_names(self.family, self.gamma, shape)

    def count(self, tree: Expression) -> int:
        """How many observations, or pairs, `blocks` runs over in each sample."""
        n = self.x.shape[1]
        return n * (n // 2 + 1 if Kernel(tree).is_symmetric else n) if len(observations_in(tree)) == 2 else n

    def blocks(self, tree: Expression, size: int) -> Iterator[tuple[dict[str, Array], float]]:
        """x and y as (sample, item), about `size` items at a time, and the share that each item has in a mean.

        Pairs are (xᵢ, xᵢ₊ₖ), around a circle. A symmetric kernel needs only the lags k up to n/2.
        """
        n = self.x.shape[1]
        if len(observations_in(tree)) < 2:
            for start in range(0, n, size):
                yield dict.fromkeys(OBSERVATIONS[:2], self.x[:, start : start + size]), 1 / n
            return
        lagged = sliding_window_view(np.tile(self.x, 2), n, axis=1)
        runs = (
            [(0, 1, 1), (1, (n + 1) // 2, 2), ((n + 1) // 2, n // 2 + 1, 1)]
            if Kernel(tree).is_symmetric
            else [(0, n, 1)]
        )
        step = max(1, size // n)
        for first, stop, repeats in runs:
            for lag in range(first, stop, step):
                y = lagged[:, lag : min(lag + step, stop)]
                yield {"x": np.tile(self.x, y.shape[1]), "y": y.reshape(len(y), -1)}, repeats / n**2
                if self.progress and self.count(tree) > _LONG_RUN * size:
                    self.progress(min(lag + step, stop), runs[-1][1])


class Mean(ABC):
    def __init__(self, kernel: Expression, samples: Samples) -> None:
        self.kernel, self.samples = kernel, samples

    @abstractmethod
    def at(self, rows: Array, t: Array) -> Array:
        """The mean for these samples, each at its own row of t."""


class DirectMean(Mean):
    """The kernel at every observation and every t."""

    def at(self, rows: Array, t: Array) -> Array:
        width = min(t.shape[1], 256)
        together = max(1, _CACHE // (width * self.samples.count(self.kernel)))
        total = np.zeros(t.shape)
        for part in (slice(start, start + together) for start in range(0, len(rows), together)):
            samples = self.samples.take(rows[part])
            for observed, share in samples.blocks(self.kernel, _CACHE // width):
                names = samples.names(3) | {name: values[:, None] for name, values in observed.items()}
                for columns in (slice(start, start + width) for start in range(0, t.shape[1], width)):
                    values = self.kernel.evaluate(names | {"t": t[part, columns, None]})
                    total[part, columns] += share * values.sum(axis=2)
        return total


class _Ladder(NamedTuple):
    """For each sample, Σ height · 1{point ≤ side·t}, as ascending points and the running sums up to each."""

    side: int
    points: Array
    sums: Array

    def at(self, rows: Array, t: Array) -> Array:
        counts = [self.points[row].searchsorted(at, side="right") for row, at in zip(rows, self.side * t)]
        return self.sums[rows[:, None], counts]


def _ladder(term: Term, shape: tuple[int, ...]) -> _Ladder:
    """A term that is only switched off is summed from above, so that its sum ends at exactly 0."""
    height, low, high = (np.broadcast_to(each, shape) for each in (term.height, term.low, term.high))
    starts, stops = np.any(term.low > -np.inf), np.any(term.high < np.inf)
    side, points = (-1, -high) if stops and not starts else (1, low)
    if starts and stops:
        height = np.where(low <= high, height, 0.0)
        points, height = np.hstack([low, np.nextafter(high, np.inf)]), np.hstack([height, -height])
    elif not (starts or stops):
        points, height = low[:, :1], height.sum(axis=1, keepdims=True)
    if height.strides[1]:  # the heights differ, so they must follow their points
        height = np.take_along_axis(height, np.argsort(points, axis=1), axis=1)
    sums = np.pad(np.cumsum(height, axis=1), ((0, 0), (1, 0)))
    if starts and stops:
        sums[:, -1] = 0
    return _Ladder(side, np.sort(points, axis=1), sums)


class RunningMean(Mean):
    """For a kernel that separates: sort the points at which each term is switched on and off, and sum up to t."""

    def _terms(self) -> Iterator[tuple[float, Expression, _Ladder]]:
        for observed, share in self.samples.blocks(self.kernel, max(1, _BLOCK // len(self.samples.x))):
            for term in separate(self.kernel, self.samples.names(2) | observed):
                yield share, term.factor, _ladder(term, observed["x"].shape)

    @cached_property
    def _kept_terms(self) -> list[tuple[float, Expression, _Ladder]]:
        """All of them, if they fit in a block; otherwise none."""
        return list(self._terms()) if self.samples.count(self.kernel) * len(self.samples.x) <= _BLOCK else []

    def at(self, rows: Array, t: Array) -> Array:
        names, total = self.samples.take(rows).names(2) | {"t": t}, np.zeros(t.shape)
        for share, factor, ladder in self._kept_terms or self._terms():
            total += share * ladder.at(rows, t) * factor.evaluate(names)
        return total


_POWERS = 6
"""Of the polynomial on each cell."""
_REACH = 400
"""Cells on either side of 0: they hold any |u| up to 1e18."""
_CELL = 1 / 8
_SMALL = 1e-3
"""Cells are this wide in asinh(u/_SMALL)."""
_FIT = 1e-8
"""Polynomials must fit the kernel this well on the cells, on average over a sample and relative to its range."""
_ROUNDING = 1e-13
_CELL_NODES = (1 - np.cos(np.pi * (np.arange(_POWERS) + 0.5) / _POWERS)) / 2
_CELL_CHECKS = np.array([1e-9, 0.5, 1 - 1e-9])
_TO_POWERS = np.linalg.inv(np.vander(_CELL_NODES, increasing=True))
_TO_CHECKS = np.vander(_CELL_CHECKS, _POWERS, increasing=True) @ _TO_POWERS


class BinnedMean(Mean):
    """For a smooth kernel k(u, t), with u = u(x, y): one pass collects the moments of u in narrow cells.

    On each cell k is a polynomial, so the mean at any t is a short sum. Where that fit fails, the direct sum is taken.
    """

    def __init__(self, kernel: Expression, samples: Samples, reduction: Reduction) -> None:
        super().__init__(kernel, samples)
        self._outer, self._inner = reduction

    @cached_property
    def _moments(self) -> tuple[Array, Array] | None:
        """The cells, and each sample's weights (sample, cell, node) at their nodes. None if a u is not finite."""
        count, reach = len(self.samples.x), _REACH
        moments = np.zeros((_POWERS, count * 2 * reach))
        for observed, share in self.samples.blocks(self._inner, max(1, _CACHE // count)):
            place = np.arcsinh(self._inner.evaluate(self.samples.names(2) | observed) / _SMALL) / _CELL + reach
            if not (place.min() > 0 and place.max() < 2 * reach):
                return None
            cell = place.astype(np.intp)
            offset, power = (place - cell).ravel(), np.full(place.size, share)
            cell = (cell + 2 * reach * np.arange(count)[:, None]).ravel()
            for row in moments:
                row += np.bincount(cell, power, len(row))
                power *= offset
        by_cell = moments.T.reshape(count, 2 * reach, _POWERS)
        used = np.flatnonzero(by_cell[..., 0].any(axis=0))
        return used - reach, by_cell[:, used] @ _TO_POWERS

    def at(self, rows: Array, t: Array) -> Array:
        direct = DirectMean(self.kernel, self.samples)
        points, which = np.unique(t, return_inverse=True)
        if self._moments is None or len(points) > 4 * t.shape[1]:
            return direct.at(rows, t)
        cells, weights = self._moments[0], self._moments[1][rows]
        u = _SMALL * np.sinh(_CELL * (cells[:, None] + np.append(_CELL_NODES, _CELL_CHECKS)))
        means, misses = np.empty((2, len(rows), len(points)))
        for part in (slice(start, start + 256) for start in range(0, len(points), 256)):
            values = self._outer.evaluate(self.samples.names(3) | {"u": u[..., None], "t": points[part]})
            fitted, checked = values[:, :_POWERS], values[:, _POWERS:]
            means[:, part] = weights.reshape(len(rows), -1) @ fitted.reshape(-1, fitted.shape[-1])
            shares, sizes = weights.sum(axis=2), np.abs(fitted).max(axis=1)
            gaps = np.abs(_TO_CHECKS @ fitted - checked).max(axis=1) - _ROUNDING * sizes
            misses[:, part] = shares @ gaps - _FIT * np.minimum(shares @ sizes, np.ptp(fitted[:, 0], axis=0))
        which = which.reshape(t.shape)
        result, failed = np.take_along_axis(means, which, axis=1), ~(np.take_along_axis(misses, which, axis=1) <= 0)
        if failed.any():
            some, columns = np.flatnonzero(failed.any(axis=1)), np.flatnonzero(failed.any(axis=0))
            result[np.ix_(some, columns)] = direct.at(rows[some], t[np.ix_(some, columns)])
        return result


class SumOfMeans(Mean):
    def __init__(self, kernel: Call, samples: Samples) -> None:
        super().__init__(kernel, samples)
        self._combine, self._parts = kernel.function, [sample_mean(branch, samples) for branch in kernel.arguments]

    def at(self, rows: Array, t: Array) -> Array:
        assert callable(self._combine)
        return np.asarray(self._combine(*(part.at(rows, t) for part in self._parts)))


_WORTH_BINNING = 300
"""Fewer observations or pairs than this are summed directly."""


def sample_mean(kernel: Expression, samples: Samples) -> Mean:
    """By the fastest way that the kernel's form allows."""
    if isinstance(kernel, Call) and kernel.function in (np.add, np.subtract) and "t" in kernel.variables:
        return SumOfMeans(kernel, samples)
    try:
        separate(kernel, samples.names(2) | dict.fromkeys(OBSERVATIONS[:2], samples.x[:, :1]))
    except NotSeparable:
        reduction = Kernel.of(kernel).reduction
        if reduction is None or samples.count(kernel) < _WORTH_BINNING:
            return DirectMean(kernel, samples)
        if (needs_shape(reduction.outer) and samples.shape is not None) or not is_smooth(reduction.outer):
            return DirectMean(kernel, samples)
        return BinnedMean(kernel, samples, reduction)
    return RunningMean(kernel, samples)
