"""Means of step functions of t, by sorting the places of their jumps and adding up the heights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from labe.formula.algebra import total
from labe.formula.kernel import multiplied_out
from labe.formula.separation import Step
from labe.formula.structure import independent_groups, observations_in
from labe.formula.tree import ONE, Expression
from labe.gof.discrepancy.statistic.means import AT, LEFT, RIGHT, Mean, Side, rows_of
from labe.gof.discrepancy.statistic.samples import HELD_VALUES, Samples, evaluate, parts
from labe.gof.discrepancy.statistic.ties import exactly_zero_at_ties, keeping_ties, term_size
from labe.gof.discrepancy.statistic.tuples import Tuples
from labe.numerics import Array
from labe.numerics.floats import TINY

_SORTING_COST, _SEARCH_COST = 12, 3
"""Of one value, and of each step of a binary search, in the operations of `cost`."""
_LONG_ROW = 150
"""From this many searches in a sample on, a call of NumPy's search for each sample costs less than searching in all."""


def count_up_to(ascending: Array, points: Array, rows: Array | None = None) -> Array:
    """For each point (row, column), the number of values up to it in its row of `ascending`, or in that of `rows`."""
    count, length = ascending.shape
    if rows is None and (points.shape[1] >= _LONG_ROW or count == 1):
        return np.array([row.searchsorted(own, side="right") for row, own in zip(ascending, points)])
    # Binary search, for all points at once. `place` stays at the last value that is not too large, or at the first.
    flat, start = ascending.ravel(), length * (np.arange(count) if rows is None else rows)[:, None]
    place = np.broadcast_to(start, points.shape).copy()
    while length > 1:
        half = length // 2
        place += (flat[half:].take(place) <= points) * half
        length -= half
    return np.asarray(place - start + (flat.take(place) <= points))


def is_ascending(values: Array) -> bool:
    """Whether every row is. The first is tried by itself, which mostly settles it."""
    return all((rows[:, 1:] >= rows[:, :-1]).all() for rows in (values[:1], values))


def cumulative_sums(heights: Array, from_below: bool) -> Array:
    """Sums (…, k) of the first k heights, or of all but these. Either kind is exactly 0 where it has no terms."""
    sums = np.zeros((*heights.shape[:-1], heights.shape[-1] + 1), heights.dtype)
    if from_below:
        np.cumsum(heights, axis=-1, out=sums[..., 1:])
    else:
        np.cumsum(heights[..., ::-1], axis=-1, out=sums[..., -2::-1])
    return sums


def take_in_rows(values: Array, columns: Array) -> Array:
    """From `values` (sample, entry), or from one row (entry) that serves all samples."""
    if values.ndim == 1:
        return values.take(columns)
    return np.asarray(values.ravel().take(columns + values.shape[1] * np.arange(len(values))[:, None]))


class Jumps(NamedTuple):
    """A block of the jumps of some means."""

    places: Array
    """(sample, entry)"""
    heights: list[Any]
    """For each mean, times the numbers of tuples: a number, or an array (entry) or (sample, entry)."""


class JumpList:
    """The jumps of means that have the same root and run over the same tuples."""

    def __init__(self, root: Expression, heights: Sequence[Expression], n: int, distinct: bool) -> None:
        self.tuples = Tuples([root, *heights], n, distinct)
        root, *heights = map(keeping_ties, self.tuples.expressions)
        self._root, self._heights = root, heights

    def blocks(self, samples: Samples, size: int = HELD_VALUES, exact_zeros: bool = True) -> Iterator[Jumps]:
        """A tolerance relative to t cannot find a tie with t = 0, which therefore needs `exact_zeros`."""
        root = exactly_zero_at_ties(self._root) if exact_zeros else self._root
        for block in self.tuples.blocks(samples, size):
            heights = [block.counts if each == ONE else block.counts * block.values(each) for each in self._heights]
            yield Jumps(block.values(root), heights)


jump_list = lru_cache(maxsize=256)(JumpList)


class _Staircase:
    """A block of jumps in ascending order, with the value of the step function between each two."""

    def __init__(self, jumps: Jumps, rising: bool) -> None:
        places, (heights,) = jumps
        if not is_ascending(places):
            if np.ndim(heights):
                order = np.argsort(places, axis=1)
                places, heights = take_in_rows(places, order), take_in_rows(heights, order)
            else:
                places = np.sort(places, axis=1)
        self._places = np.ascontiguousarray(places)
        if np.ndim(heights):
            self._sums = cumulative_sums(heights, rising)
        else:
            self._sums = heights * np.arange(places.shape[1] + 1.0)[:: 1 if rising else -1]

    def at(self, points: Array) -> Array:
        """Its limits from the right at points (sample, point). NaN in a sample where a place is NaN."""
        values = take_in_rows(self._sums, count_up_to(self._places, points))
        values[np.isnan(self._places[:, -1])] = np.nan
        return values


@dataclass(frozen=True)
class StepMean(Mean):
    """The mean of height · step. Where the root is a sum A + B of independent parts, only A need be sorted: the mean at
    t is the average, over the values b of B, of the step function of A at t − b.
    """

    height: Expression
    step: Step

    @property
    def jumps(self) -> JumpList:
        return jump_list(self.step.root, (self.height,), self.n, self.distinct)

    @cached_property
    def _divisions(self) -> list[tuple[JumpList, Tuples | None]]:
        """Each choice of A and B, and first the one without a B."""
        found: list[tuple[JumpList, Tuples | None]] = [(self.jumps, None)]
        terms = multiplied_out(self.step.root)
        if self.height == ONE and not self.distinct:
            groups = independent_groups(terms)
            for chosen in (each for count in range(1, len(groups) // 2 + 1) for each in combinations(groups, count)):
                shift = [term for group in chosen for term in group]
                rest = total(term for term in terms if term not in shift)
                found.append((jump_list(rest, (ONE,), self.n, False), Tuples([total(shift)], self.n, False)))
        return found

    def _cheapest(self, points: int) -> tuple[float, JumpList, Tuples | None]:
        def cost(jumps: JumpList, shifts: Tuples | None) -> float:
            searches = points * (shifts.size if shifts else 1) * (1 + jumps.tuples.size // HELD_VALUES)
            return _SORTING_COST * jumps.tuples.size + _SEARCH_COST * jumps.tuples.size.bit_length() * searches

        return min(((cost(*each), *each) for each in self._divisions), key=lambda each: each[0])

    def work(self, points: int) -> float:
        return self._cheapest(points)[0]

    def at(self, samples: Samples, t: Array, side: Side) -> Array:
        width = t.shape[1]
        _, jumps, shifts = self._cheapest(width)
        names = samples.names(2) | {"t": t}
        points = np.broadcast_to(evaluate(self.step.point, names), (len(samples), width))
        meets_zero = not points.all()
        # A jump that is tied with its point is passed, or not, by moving the point a little.
        own_side = RIGHT if self.step.is_right_continuous else LEFT
        direction = np.asarray(0 if side is None else np.where(side == AT, own_side, side))
        points = points + direction * (
            samples.tolerance() * np.nan_to_num(evaluate(term_size(self.step.point), names)) + TINY
        )
        sums = np.zeros(points.shape)
        for rows in parts(len(samples), max(jumps.tuples.size, width * (shifts.size if shifts else 1))):
            some = samples.take(rows)
            blocks = jumps.blocks(some, exact_zeros=meets_zero)
            for block in [_joined(list(blocks))] if shifts and jumps.tuples.size <= HELD_VALUES else blocks:
                staircase = _Staircase(block, self.step.rising)
                if shifts is None:
                    sums[rows] += staircase.at(points[rows])
                else:
                    sums[rows] += _shifted(staircase, shifts, some, points[rows], rows_of(direction, rows))
        sums[np.isnan(points)] = np.nan
        return sums / (jumps.tuples.total * (shifts.total if shifts else 1))


def _joined(blocks: list[Jumps]) -> Jumps:
    """Blocks whose heights are counts, as one. It takes longer to sort, but is searched only once."""
    if len(blocks) == 1:
        return blocks[0]
    heights = [np.broadcast_to(block.heights[0], block.places.shape[1]) for block in blocks]
    return Jumps(np.hstack([block.places for block in blocks]), [np.concatenate(heights)])


def _shifted(staircase: _Staircase, shifts: Tuples, samples: Samples, points: Array, direction: Array) -> Array:
    """The sum of the step function at point − b, over the values b of `shifts`."""
    sums, shift = np.zeros(points.shape), keeping_ties(shifts.expressions[0])
    for block in shifts.blocks(samples):
        values, slack = block.values(shift), samples.tolerance() * block.values(term_size(shift))
        counts = np.broadcast_to(block.counts, values.shape)
        if block.size >= _LONG_ROW:  # searches in order find their rows in the cache
            order = np.argsort(values, axis=1)
            values, slack, counts = (take_in_rows(each, order) for each in (values, slack, counts))
        for columns in parts(points.shape[1], block.size):
            own = direction if not direction.ndim else direction[..., columns, None]
            moved = points[:, columns, None] - (values[:, None] - own * slack[:, None])
            found = staircase.at(moved.reshape(len(moved), -1)).reshape(moved.shape)
            sums[:, columns] += np.einsum("spb,sb->sp", found, counts)
    return sums


def same_jumps(means: dict[str, StepMean]) -> list[tuple[list[str], JumpList]]:
    """The means in groups whose jumps lie at the same places: their names, and the list of those jumps."""
    groups: dict[Any, list[str]] = {}
    for name, mean in means.items():
        groups.setdefault((mean.step.root, observations_in(mean.kernel), mean.n, mean.distinct), []).append(name)
    return [
        (names, jump_list(root, tuple(means[name].height for name in names), n, distinct))
        for (root, _, n, distinct), names in groups.items()
    ]
