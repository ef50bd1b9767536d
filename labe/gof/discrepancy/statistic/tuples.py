"""The tuples of observations that a V- or U-statistic runs over, in blocks, with as few evaluations as possible.

Observations that a kernel treats alike may be taken in ascending order. Their minimum, maximum or median is then one of
them, and those that no longer occur are only counted. On the sorted sample, max(x1, x2, x3) thus takes n evaluations,
median(x1, x2, x3) − min(x1, x2, x3) takes n²/2, and x1 + x2 + x3 takes n³/6, each with a count of its tuples.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from labe.formula.algebra import canonical
from labe.formula.functions import as_order_statistic, order_statistic
from labe.formula.structure import observations_in
from labe.formula.tree import Call, Expression, Variable, call
from labe.gof.discrepancy.statistic.samples import CACHED_VALUES, Samples, evaluate, parts
from labe.numerics import Array

Group = tuple[str, ...]
"""Observations that may be exchanged without changing the kernel."""
Indices = tuple[dict[str, Any], Any]
"""For each observation its places in the sorted sample, and the number of tuples that each entry stands for."""

_KEPT_TUPLES = 1 << 19
"""Lists of indices up to this length are kept for the next samples."""
_LONG_RUN = 10_000_000
"""A pass over more tuples than this reports its progress."""


@lru_cache(maxsize=1024)
def exchangeable_groups(tree: Expression) -> tuple[Group, ...]:
    key, groups = canonical(tree), list[list[str]]()
    for name in observations_in(tree):
        alike = [group for group in groups if canonical(tree.rename({name: group[0], group[0]: name})) == key]
        if alike:
            alike[0].append(name)
        else:
            groups.append([name])
    return tuple(map(tuple, groups))


def _in_ascending_order(tree: Expression, group: Group) -> Expression:
    """The tree for observations of the group that ascend in the order of their names."""
    if not isinstance(tree, Call):
        return tree
    tree = tree.map(lambda argument: _in_ascending_order(argument, group))
    if not (order := as_order_statistic(tree)):
        return tree
    rank, arguments = order
    members = [Variable(name) for name in group for argument in arguments if argument == Variable(name)]
    others = [argument for argument in arguments if argument not in members]
    if not others:
        return members[rank - 1]
    if members and rank in (1, len(arguments)):
        return order_statistic(1 if rank == 1 else len(others) + 1, [members[0 if rank == 1 else -1], *others])
    return tree


def _ascending_indices(n: int, count: int, size: int) -> Iterator[list[Array]]:
    """All i₁ < … < i_count below n, as `count` arrays with about `size` entries at a time."""
    if count == 1:
        yield from ([np.arange(start, min(start + size, n))] for start in range(0, n, size))
        return
    for prefix in _ascending_indices(n - 1, count - 1, size):
        lengths = n - 1 - prefix[-1]
        ends = np.cumsum(lengths)
        cuts = np.unique([0, *np.searchsorted(ends, np.arange(size, ends[-1], size), side="right"), len(ends)])
        for start, stop in pairwise(cuts):
            part = slice(start, stop)
            last = np.arange(ends[start] - lengths[start], ends[stop - 1]) + np.repeat(n - ends[part], lengths[part])
            yield [*(np.repeat(column[part], lengths[part]) for column in prefix), last]


def _binomial(n: Array, k: int) -> Any:
    result: Any = 1.0
    for j in range(k):
        result = result * (n - j) / (j + 1)
    return result


def _with_repeats(group: Group) -> Iterator[tuple[dict[str, int], int]]:
    """Each way in which ascending indices may repeat: their ranks among the distinct ones, and its number of orders."""
    for count in range(len(group)):
        for cuts in combinations(range(1, len(group)), count):
            repeats = [stop - start for start, stop in pairwise([0, *cuts, len(group)])]
            ranks = {name: sum(cut <= place for cut in cuts) for place, name in enumerate(group)}
            yield ranks, math.factorial(len(group)) // math.prod(map(math.factorial, repeats))


def _interleaved(groups: Sequence[Group], free: tuple[int, ...]) -> Iterator[tuple[dict[str, int], int]]:
    """Each way to give the `free` ranks to distinct indices that ascend in each group, and its number of orders."""
    if not groups:
        yield {}, 1
        return
    for chosen in combinations(free, len(groups[0])):
        for ranks, orders in _interleaved(groups[1:], tuple(rank for rank in free if rank not in chosen)):
            yield ranks | dict(zip(groups[0], chosen)), orders * math.factorial(len(chosen))


Gaps = tuple[tuple[tuple[int, ...], int], ...]
"""Each way in which the unused indices may fall below, between and above the used ones, with its number of orders."""


@lru_cache(maxsize=256)
def _patterns(groups: tuple[Group, ...], used: tuple[str, ...], distinct: bool) -> dict[Gaps, Array]:
    """The ranks (pattern, observation) that the `used` indices may have among themselves, by their `Gaps`."""
    ways = _interleaved(groups, tuple(range(sum(map(len, groups))))) if distinct else _with_repeats(groups[0])
    gaps_of: dict[tuple[int, ...], Counter[tuple[int, ...]]] = defaultdict(Counter)
    for ranks, orders in ways:
        taken = sorted({ranks[name] for name in used})
        unused = tuple(high - low - 1 for low, high in pairwise([-1, *taken, max(ranks.values()) + 1]))
        gaps_of[tuple(taken.index(ranks[name]) for name in used)][unused] += orders
    by_gaps = defaultdict(list)
    for pattern, gaps in gaps_of.items():
        by_gaps[tuple(gaps.items())].append(pattern)
    return {gaps: np.array(each) for gaps, each in by_gaps.items()}


def _counts(columns: Array, gaps: Gaps, n: int) -> Any:
    """How many tuples have these ascending indices (rank, entry) as their used ones."""
    if not any(any(unused) for unused, _ in gaps):
        return gaps[0][1]
    room = np.diff(columns, axis=0, prepend=-1, append=n) - 1
    return sum(orders * math.prod(map(_binomial, room, unused), start=np.ones(1)) for unused, orders in gaps)


@dataclass(frozen=True)
class _Axis:
    """Observations whose indices are listed together: one group of a V-statistic, or all groups of a U-statistic."""

    groups: tuple[Group, ...]
    used: tuple[str, ...]
    """The observations that still occur in the kernel."""
    distinct: bool
    n: int

    @cached_property
    def size(self) -> int:
        patterns = _patterns(self.groups, self.used, self.distinct).values()
        return sum(len(ranks) * math.comb(self.n, int(ranks.max()) + 1) for ranks in patterns)

    def listed(self, size: int) -> Iterator[Indices]:
        for gaps, ranks in _patterns(self.groups, self.used, self.distinct).items():
            for columns in map(np.array, _ascending_indices(self.n, ranks.max() + 1, size)):
                counts = _counts(columns, gaps, self.n)
                if np.ndim(counts) and not counts.all():
                    columns, counts = columns[:, counts > 0], counts[counts > 0]
                for some in parts(len(ranks) * bool(columns.size), columns.shape[1], size):
                    indices = {name: columns[own].ravel() for name, own in zip(self.used, ranks[some].T)}
                    yield indices, np.tile(counts, len(ranks[some])) if np.ndim(counts) else counts

    def indices(self, size: int) -> Iterator[Indices]:
        return iter(_kept_indices(self, size)) if self.size <= _KEPT_TUPLES else self.listed(size)


@lru_cache(maxsize=16)
def _kept_indices(axis: _Axis, size: int) -> list[Indices]:
    """Joined into as few blocks as possible, but a count that is the same for a whole block stays a number."""
    by_count: dict[Any, list[Indices]] = defaultdict(list)
    for columns, counts in axis.listed(size):
        by_count[None if np.ndim(counts) else counts].append((columns, counts))
    blocks: list[Indices] = []
    for count, pieces in by_count.items():
        columns = {name: np.concatenate([piece[0][name] for piece in pieces]) for name in axis.used}
        counts = np.concatenate([piece[1] for piece in pieces]) if count is None else None
        for part in (slice(start, start + size) for start in range(0, len(columns[axis.used[0]]), size)):
            block = {name: _as_slice(column[part]) for name, column in columns.items()}
            blocks.append((block, count if counts is None else counts[part]))
    return blocks


def _as_slice(indices: Array) -> Array | slice:
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices


class Block(NamedTuple):
    """Some tuples of each sample. Arrays have an axis for the samples, and broadcast to `shape` on their other axes."""

    names: dict[str, Any]
    shape: tuple[int, ...]
    counts: Any
    """How many tuples each entry stands for: a number, or a flat array."""

    @property
    def size(self) -> int:
        return math.prod(self.shape[1:])

    def values(self, expression: Expression) -> Array:
        """As an array (sample, entry)."""
        values = evaluate(expression, self.names)
        return (values if np.shape(values) == self.shape else np.broadcast_to(values, self.shape)).reshape(
            -1, self.size
        )

    def weighted_sum(self, values: Array) -> Array:
        """The sum over the tuples, of values (…, entry)."""
        return np.asarray(values @ (self.counts if np.ndim(self.counts) else np.full(self.size, self.counts)))


class Tuples:
    """Those over which the means of some expressions run, on sorted samples of size n."""

    def __init__(self, expressions: Sequence[Expression], n: int, distinct: bool) -> None:
        together: Expression = call("together", *expressions)
        groups, observed = exchangeable_groups(together), observations_in(together)
        for group in groups:
            together = _in_ascending_order(together, group)
        assert isinstance(together, Call)
        self.expressions = together.arguments
        """What is to be evaluated on the blocks."""
        self.total = float(math.perm(n, len(observed)) if distinct else n ** len(observed))
        """The number of tuples in a mean."""
        axes = [
            _Axis(each, tuple(name for name in sum(each, ()) if name in together.variables), distinct, n)
            for each in ([groups] if distinct and groups else [(group,) for group in groups])
        ]
        self._axes = sorted(axes, key=lambda axis: axis.size)
        self.size = math.prod(axis.size for axis in self._axes)
        """The number of entries in the blocks."""

    def _combined(self, axes: list[_Axis], size: int) -> Iterator[list[Indices]]:
        if not axes:
            yield []
            return
        for last in axes[-1].indices(size):
            yield from ([*first, last] for first in self._combined(axes[:-1], max(1, size // axes[-1].size)))

    def blocks(self, samples: Samples, size: int = CACHED_VALUES) -> Iterator[Block]:
        """With about `size` entries for each sample."""
        done, rank = 0, len(self._axes)
        for chosen in self._combined(self._axes, size):
            names, shape, counts = samples.names(1 + rank), [len(samples)], 1.0
            for place, (columns, own_counts) in enumerate(chosen):
                along = (1,) * place + (-1,) + (1,) * (rank - 1 - place)
                for name, column in columns.items():
                    values = samples.x[:, column] if isinstance(column, slice) else samples.x.take(column, axis=1)
                    names[name] = values.reshape(len(samples), *along)
                shape.append(values.shape[1])
                counts = counts * (own_counts.reshape(along) if np.ndim(own_counts) else own_counts)
            block = Block(
                names, tuple(shape), np.broadcast_to(counts, shape[1:]).ravel() if np.ndim(counts) else counts
            )
            yield block
            done += block.size
            if samples.progress and self.size > _LONG_RUN:
                samples.progress(done, self.size)
