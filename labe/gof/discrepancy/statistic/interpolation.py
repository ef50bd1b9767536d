"""Means of smooth kernels k(u, t), where u = u(x₁, …, xₘ), from the moments of u in cells.

On each cell k is replaced by a polynomial in u. One pass over the tuples then gives the moments, and the means at all t
are a matrix product. Where the polynomials do not fit well enough, the plain sum is taken.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from labe.formula.kernel import Reduction
from labe.gof.discrepancy.statistic.means import Side, SummedMean, rows_of
from labe.gof.discrepancy.statistic.samples import Samples, evaluate, parts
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
_MOMENTS_COST = 20
"""Of one tuple, in evaluations of a kernel."""
_TABLE_COST = 1500
"""Of the polynomials at one t, on the cells of one sample."""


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
        return min(super().work(points), _MOMENTS_COST * self._inner.size + _TABLE_COST * points)

    def _moments(self, samples: Samples, cells: _Cells) -> Array:
        """The means (sample, power, cell) of the powers of u's place within a cell, times the indicator of the cell."""
        moments, inner = np.zeros((len(samples), _POWERS, cells.count)), keeping_ties(self._inner.expressions[0])
        for rows in parts(len(samples), self._inner.size):
            for block in self._inner.blocks(samples.take(rows)):
                cell, place = cells.locate(block.values(inner))
                cell += cells.count * np.arange(len(cell))[:, None]
                power = np.full(place.shape, block.counts / self._inner.total)
                for k in range(_POWERS):
                    sums = np.bincount(cell.ravel(), power.ravel(), len(cell) * cells.count)
                    moments[rows, k] += sums.reshape(-1, cells.count)
                    power *= place
        return moments

    def _kernel_at(self, samples: Samples, u: Array, t: Array) -> Array:
        return np.asarray(evaluate(self.reduction.outer, samples.names(1) | {"u": u[..., None], "t": t}))

    def _allowed(self, samples: Samples, shares: Array, t: Array) -> Array:
        """The error allowed at each t, where u has these `shares` in the finest cells."""
        used = np.flatnonzero(shares)
        values = self._kernel_at(samples, np.append(_FINEST.centre[used], _FINEST.centre[used] + _FINEST.half[used]), t)
        return np.asarray(ACCURACY * np.fmin(shares[used] @ np.abs(values[: len(used)]), np.ptp(values, axis=0)))

    def _fit(self, samples: Samples, centre: Array, half: Array, t: Array, allowed: Array) -> tuple[Array, Array]:
        """The coefficients (power, cell, t) of the polynomials, and their errors (cell, t) relative to `allowed`."""
        values = self._kernel_at(samples, centre + half * np.append(_NODES, _CHECKS)[:, None], t)
        fitted, checked = values[:_POWERS], values[_POWERS:]
        gaps = np.abs(np.tensordot(_TO_CHECKS, fitted, 1) - checked).max(axis=0)
        errors = gaps / (np.nan_to_num(allowed) + SUM_ROUNDING * np.abs(fitted).max(axis=0) + TINY)
        coefficients = np.tensordot(_TO_POWERS, fitted, 1)
        return np.where(np.isfinite(coefficients), coefficients, 0.0), np.fmin(errors, HUGE)

    def at(self, samples: Samples, t: Array, side: Side) -> Array:
        """On the finest cells, one sample at a time, if it has so many tuples that this is faster."""
        if super().work(1) <= _TABLE_COST:
            return super().at(samples, t, side)
        all_moments = samples.once(self, self.kernel, lambda: self._moments(samples, _FINEST))
        means = np.empty((len(samples), t.shape[1]))
        for row, moments in enumerate(all_moments):
            one, used = samples.take(slice(row, row + 1)), np.flatnonzero(moments[0])
            for columns in parts(t.shape[1], len(used)):
                own = rows_of(t, slice(row, row + 1))[0, columns]
                allowed = self._allowed(one, moments[0], own)
                coefficients, errors = self._fit(one, _FINEST.centre[used], _FINEST.half[used], own, allowed)
                table = Table(_FINEST, own, coefficients.reshape(-1, len(own)), errors)
                means[row, columns] = self._from_moments(one, moments[None, :, used], table)[0]
        return means

    def tabulate(self, pilot: Samples, t: Array, tolerance: Array) -> Table:
        """On few cells that serve samples like the pilot, where the error at each t may be `tolerance` times larger."""
        shares = self._moments(pilot, _FINEST)[:, 0].mean(axis=0)
        allowed, used = tolerance * self._allowed(pilot, shares, t), np.flatnonzero(shares)
        low, high = min(used[0] - _MARGIN, _REACH), max(used[-1] + _MARGIN, _REACH)
        low, high = _REACH if used[0] >= _REACH else max(low, 1), min(high + 1, len(_GRID) - 1)
        scale = shares @ np.abs(_FINEST.centre) + TINY
        edges, waiting = {low, high}, np.array([[low, high]])
        while len(waiting):  # halve the cells that do not fit, in asinh(u/scale)
            lower, upper = _GRID[waiting.T]
            errors = self._fit(pilot, (lower + upper) / 2, (upper - lower) / 2, t, allowed)[1]
            waiting = waiting[(errors.max(axis=1) > 1) & (waiting[:, 1] - waiting[:, 0] > 1)]
            middle = np.searchsorted(_GRID, scale * np.sinh(np.arcsinh(_GRID[waiting] / scale).mean(axis=1)))
            middle = np.clip(middle, waiting[:, 0] + 1, waiting[:, 1] - 1)
            edges |= {*middle}
            waiting = np.column_stack([waiting[:, 0], middle, middle, waiting[:, 1]]).reshape(-1, 2)
        cells = _Cells(np.array(sorted(edges)))
        coefficients, errors = self._fit(pilot, cells.centre, cells.half, t, allowed)
        return Table(cells, t, coefficients.reshape(-1, len(t)), errors)

    def from_table(self, samples: Samples, table: Table) -> Array:
        """The means (sample, t)."""
        return self._from_moments(samples, self._moments(samples, table.cells), table)

    def _from_moments(self, samples: Samples, moments: Array, table: Table) -> Array:
        means, shares = moments.reshape(len(moments), -1) @ table.coefficients, moments[:, 0]
        doubtful = np.flatnonzero((shares @ table.errors.max(axis=1) > 1) | np.isnan(means[:, 0]))
        if len(doubtful):
            failed = (shares[doubtful] @ table.errors > 1) | np.isnan(means[doubtful])
            place = np.ix_(doubtful, np.flatnonzero(failed.any(axis=0)))
            exact = super().at(samples.take(doubtful), table.t[place[1]], None)
            means[place] = np.where(failed[:, place[1][0]], exact, means[place])
        return means
