"""Means of smooth kernels k(u, t), where u = u(x₁, …, xₘ), from the moments of u in cells.

On each cell k is replaced by a polynomial in u. One pass over the tuples then gives the moments, and the means at all t
are a matrix product. Where the polynomials do not fit well enough, the plain sum is taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from labe.formula.kernel import Reduction
from labe.gof.discrepancy.statistic.means import Side, SummedMean, rows_of
from labe.gof.discrepancy.statistic.samples import Samples, cost, evaluate, parts
from labe.gof.discrepancy.statistic.ties import keeping_ties
from labe.gof.discrepancy.statistic.tuples import Tuples
from labe.numerics import Array
from labe.numerics.floats import HUGE, SUM_ROUNDING, TINY

ACCURACY = 1e-8
"""The error allowed in a mean, relative to the variation of the kernel over the sample."""

_POWERS = 8
_NODES = -np.cos(np.pi * (np.arange(_POWERS) + 0.5) / _POWERS)
_CHECKS = np.array([-1 + 1e-9, 0.0, 1 - 1e-9])
"""Where the error of interpolating at the Chebyshev `_NODES` is largest."""
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_CHECKS = np.vander(_CHECKS, _POWERS, increasing=True) @ _TO_POWERS

_UNIT, _PER_UNIT, _REACH = 1e-3, 8, 400
_GRID = _UNIT * np.sinh(np.arange(-_REACH, _REACH + 1) / _PER_UNIT)
"""The possible edges of cells: equal steps in asinh(u/_UNIT), up to |u| = 1e18."""
_MARGIN = 6
"""Cells reach this many steps of the grid beyond the values of a pilot, which about doubles their range."""
_LONG_RUN = 8
_SMALLEST = 1e-150
"""Smaller coefficients are dropped: their products would be subnormal, which slows a matrix product tenfold."""
_MOMENTS_COST = 20
"""Of one tuple, in the operations of `cost`."""
_TABLE_SIZE = 1500
"""About as many values of the kernel as the polynomials on the finest cells of one sample take, at one t."""


class _Cells:
    """Intervals between some points of the grid. Two more cells, first and last, hold the values outside them."""

    def __init__(self, edges: Array) -> None:
        self.edges, self.count = edges, len(edges) + 1
        self._of_step = np.searchsorted(edges, np.arange(len(_GRID)), side="right")
        self.centre, self.half = np.pad(_GRID[edges[:-1]] + np.diff(_GRID[edges]) / 2, 1), np.diff(_GRID[edges]) / 2
        self.half = np.pad(self.half, 1, constant_values=np.inf)

    def locate(self, u: Array) -> tuple[Array, Array]:
        """The cell of each value, and its place within the cell, from −1 to 1."""
        step = np.arcsinh(u * (1 / _UNIT)) * _PER_UNIT + _REACH
        cell = self._of_step.take(step.astype(np.intp), mode="clip")
        return cell, (u - self.centre.take(cell)) * (1 / self.half).take(cell)


_FINEST = _Cells(np.arange(1, len(_GRID)))


def _add_powers(moments: Array, cell: Array, power: Array, place: Array) -> None:
    """Adds power · placeᵏ to the moments (sample, k, cell), where `cell` is the flat index for k = 0.

    Long runs in one cell, as sorted samples give, are summed first.
    """
    changes = cell[1:] != cell[:-1]
    starts = np.flatnonzero(np.append(True, changes)) if _LONG_RUN * np.count_nonzero(changes) < len(cell) else None
    cell = cell if starts is None else cell[starts]
    for k in range(_POWERS):
        np.add.at(
            moments.ravel()[k * moments.shape[2] :], cell, power if starts is None else np.add.reduceat(power, starts)
        )
        power *= place


class Table(NamedTuple):
    """The polynomials of a kernel on some cells, at given values of t."""

    cells: _Cells
    t: Array
    coefficients: Array
    """(power · cell, t)"""
    errors: Array
    """(cell, t), relative to what is allowed."""


@dataclass(frozen=True)
class InterpolatedMean(SummedMean):
    reduction: Reduction

    @cached_property
    def _inner(self) -> Tuples:
        return Tuples([self.reduction.inner], self.n, self.distinct)

    def work(self, points: int) -> float:
        return super().work(points) if self._has_few_tuples else self._work_by_moments(points)

    def _work_by_moments(self, points: int) -> float:
        return _MOMENTS_COST * self._inner.size + _TABLE_SIZE * cost(self.reduction.outer) * points

    @property
    def _has_few_tuples(self) -> bool:
        return self.tuples.size <= _TABLE_SIZE

    def moments(self, samples: Samples, cells: _Cells) -> Array:
        """The means (sample, power, cell) of the powers of u's place within a cell, times the indicator of the cell."""
        moments, inner = np.zeros((len(samples), _POWERS, cells.count)), keeping_ties(self._inner.expressions[0])
        for rows in parts(len(samples), self._inner.size):
            for block in self._inner.blocks(samples.take(rows)):
                cell, place = cells.locate(block.values(inner))
                cell += moments[0].size * np.arange(len(samples))[rows, None]
                power = np.full(place.shape, block.counts / self._inner.total)
                _add_powers(moments, cell.ravel(), power.ravel(), place.ravel())
        return moments

    def _kernel_at(self, samples: Samples, u: Array, t: Array) -> Array:
        return np.asarray(evaluate(self.reduction.outer, samples.names(1) | {"u": u[..., None], "t": t}))

    def allowed_error(self, samples: Samples, shares: Array, t: Array) -> Array:
        """The error allowed at each t, where u has these `shares` in the finest cells."""
        used = np.flatnonzero(shares)
        values = self._kernel_at(samples, np.append(_FINEST.centre[used], _FINEST.centre[used] + _FINEST.half[used]), t)
        return np.asarray(ACCURACY * np.fmin(shares[used] @ np.abs(values[: len(used)]), np.ptp(values, axis=0)))

    def fit(self, samples: Samples, centre: Array, half: Array, t: Array, allowed: Array) -> tuple[Array, Array]:
        """The coefficients (power, cell, t) of the polynomials, and their errors (cell, t) relative to `allowed`."""
        values = self._kernel_at(samples, centre + half * np.append(_NODES, _CHECKS)[:, None], t)
        fitted, checked = values[:_POWERS], values[_POWERS:]
        gaps = np.abs(np.tensordot(_TO_CHECKS, fitted, 1) - checked).max(axis=0)
        errors = gaps / (np.nan_to_num(allowed) + SUM_ROUNDING * np.abs(fitted).max(axis=0) + TINY)
        coefficients = np.tensordot(_TO_POWERS, fitted, 1)
        kept = np.isfinite(coefficients) & (np.abs(coefficients) > _SMALLEST)
        return np.where(kept, coefficients, 0.0), np.fmin(errors, HUGE) + _SMALLEST

    def at(self, samples: Samples, t: Array, side: Side) -> Array:
        """On the finest cells, one sample at a time, if it has so many tuples that this is faster."""
        if self._has_few_tuples:
            return super().at(samples, t, side)
        all_moments = samples.once(self, self.kernel, lambda: self.moments(samples, _FINEST))
        means = np.empty((len(samples), t.shape[1]))
        for row, moments in enumerate(all_moments):
            one, used = samples.take(slice(row, row + 1)), np.flatnonzero(moments[0])
            for columns in parts(t.shape[1], len(used)):
                own = rows_of(t, slice(row, row + 1))[0, columns]
                allowed = self.allowed_error(one, moments[0], own)
                coefficients, errors = self.fit(one, _FINEST.centre[used], _FINEST.half[used], own, allowed)
                table = Table(_FINEST, own, coefficients.reshape(-1, len(own)), errors)
                means[row, columns] = self._from_moments(one, moments[None, :, used], table)[0]
        return means

    def from_table(self, samples: Samples, table: Table) -> Array:
        """The means (sample, t). Kernels that were tabulated together share the moments."""
        moments = samples.once(table.cells, self.kernel, lambda: self.moments(samples, table.cells))
        return self._from_moments(samples, moments, table)

    def _from_moments(self, samples: Samples, moments: Array, table: Table) -> Array:
        means, shares = moments.reshape(len(moments), -1) @ table.coefficients, moments[:, 0]
        doubtful = np.flatnonzero((shares @ table.errors.max(axis=1) > 1) | np.isnan(means[:, 0]))
        if len(doubtful):
            failed = (shares[doubtful] @ table.errors > 1) | np.isnan(means[doubtful])
            place = np.ix_(doubtful, np.flatnonzero(failed.any(axis=0)))
            exact = super().at(samples.take(doubtful), table.t[place[1]], None)
            means[place] = np.where(failed[:, place[1][0]], exact, means[place])
        return means


def tabulate(means: Sequence[InterpolatedMean], pilot: Samples, t: Array, tolerance: Array) -> list[Table]:
    """Tables for kernels with the same u, on few cells that serve samples like the pilot.

    The error at each t may be `tolerance` times `ACCURACY`. Cells are halved in asinh(u/scale) until they fit.
    """
    shares = means[0].moments(pilot, _FINEST)[:, 0].mean(axis=0)
    used, below, scale = np.flatnonzero(shares), np.cumsum(shares), shares @ np.abs(_FINEST.centre) + TINY
    allowed = [tolerance * mean.allowed_error(pilot, shares, t) for mean in means]
    low = _REACH if used[0] >= _REACH else max(used[0] - _MARGIN, 1)
    high = min(max(used[-1] + _MARGIN, _REACH) + 1, len(_GRID) - 1)
    edges, waiting = {low, high}, np.array([[low, high]])
    while len(waiting):
        lower, upper = _GRID[waiting.T]
        fits = [mean.fit(pilot, (lower + upper) / 2, (upper - lower) / 2, t, own) for mean, own in zip(means, allowed)]
        # A cell's error counts as much as it may hold of a sample, with room for the errors of the other cells.
        share = np.diff(below[waiting - 1])[:, 0] + 1 / means[0].n
        is_rough = 4 * share * np.max([errors for _, errors in fits], axis=(0, 2)) > 1
        waiting = waiting[is_rough & (waiting[:, 1] - waiting[:, 0] > 1)]
        middle = np.searchsorted(_GRID, scale * np.sinh(np.arcsinh(_GRID[waiting] / scale).mean(axis=1)))
        middle = np.clip(middle, waiting[:, 0] + 1, waiting[:, 1] - 1)
        edges |= {*middle}
        waiting = np.column_stack([waiting[:, 0], middle, middle, waiting[:, 1]]).reshape(-1, 2)
    cells = _Cells(np.array(sorted(edges)))
    fits = [mean.fit(pilot, cells.centre, cells.half, t, own) for mean, own in zip(means, allowed)]
    return [Table(cells, t, coefficients.reshape(-1, len(t)), errors) for coefficients, errors in fits]
