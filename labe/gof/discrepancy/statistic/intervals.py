"""The intervals between the jumps of step means, on each of which every such mean is constant.

All jumps of a sample are sorted at once, and the means are cumulative sums. Where they are too many to hold, the range
of t is divided into windows, each of which takes one more pass over the tuples.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from labe.gof.discrepancy.statistic.samples import CACHED_VALUES, HELD_VALUES, Samples
from labe.gof.discrepancy.statistic.steps import (
    Jumps,
    StepMean,
    count_up_to,
    cumulative_sums,
    is_ascending,
    same_jumps,
    take_in_rows,
)
from labe.gof.discrepancy.statistic.ties import TIED
from labe.numerics import Array
from labe.numerics.floats import EPSILON

_WINDOW = 2 * HELD_VALUES
"""The number of jumps that are sorted together."""
_SWEEP_COST, _PASS_COST = 40, 10
"""Of sorting and integrating one jump, and of passing over one, in the operations of `cost`."""
_OFF_TIES = 1 + 1e3 * TIED
"""A window ends this factor beyond a jump, and so not within a set of tied ones."""


@dataclass(frozen=True)
class Intervals:
    points: Array
    """(sample, point), ascending."""
    means: dict[str, Array]
    """(sample, interval)"""
    undefined: Array
    """For each sample, whether the place of a jump is NaN."""
    tolerance: Array | float
    """For ties."""

    @cached_property
    def is_proper(self) -> Array:
        """Whether each interval has a length, and does not merely lie between two tied jumps."""
        low, high = self.points[:, :-1], self.points[:, 1:]
        return np.asarray(high - low > self.tolerance * np.abs(high))

    def means_at(self, owner: Array, t: Array) -> dict[str, Array]:
        """On panels (panel, node) that each lie within one interval of their owner."""
        # A node may round onto the last point. The jumps beyond the range are gathered there, and must not count.
        inside = np.minimum(t[:, t.shape[1] // 2], np.nextafter(self.points[owner, -1], -np.inf))
        place = count_up_to(self.points, inside[:, None], owner) - 1
        place = np.clip(place, 0, self.points.shape[1] - 2)
        return {name: values[owner[:, None], place] for name, values in self.means.items()}

    def in_parts(self, size: int) -> Iterator["Intervals"]:
        for start in range(0, self.points.shape[1] - 1, size):
            means = {name: values[:, start : start + size] for name, values in self.means.items()}
            yield replace(self, points=self.points[:, start : start + size + 1], means=means)


def _within(jumps: Jumps, low: float, high: float) -> Jumps:
    """For one sample: the jumps in a window, with equal ones merged, and one at each end for all those beyond it."""
    (places,) = jumps.places
    below, above = places <= low, places >= high
    inside = np.flatnonzero(~(below | above))
    merged, which = np.unique(places[inside], return_inverse=True)
    heights = []
    for height in jumps.heights:
        if np.ndim(height):
            own = np.ravel(height)
            sums = np.append(np.bincount(which, own[inside]), [own.sum(where=below), own.sum(where=above)])
            heights.append(sums[None] if np.ndim(height) == 2 else sums)
        else:
            heights.append(height * np.append(np.bincount(which), [np.count_nonzero(below), np.count_nonzero(above)]))
    return Jumps(np.append(merged, [low, high])[None], heights)


class Sweep:
    def __init__(self, means: dict[str, StepMean]) -> None:
        self._means, self._groups = means, same_jumps(means)
        self.size = sum(jumps.tuples.size for _, jumps in self._groups)
        """The number of jumps in a sample."""
        self._windows = -(-self.size // _WINDOW)

    @property
    def work(self) -> float:
        return float(self.size * (_SWEEP_COST + _PASS_COST * self._windows))

    def _blocks(self, samples: Samples) -> Iterator[tuple[list[str], float, Jumps]]:
        size = CACHED_VALUES if self._windows > 1 else HELD_VALUES
        for names, jumps in self._groups:
            yield from ((names, jumps.tuples.total, block) for block in jumps.blocks(samples, size))

    def _sorted(self, blocks: list[tuple[list[str], float, Jumps]], edges: Array, samples: Samples) -> Intervals:
        count = len(samples)
        fixed = np.broadcast_to(edges, (count, len(edges)))
        points = np.hstack([fixed[:, :1], *(block.places for *_, block in blocks), fixed[:, 1:]])
        np.clip(points, edges[0], edges[-1], out=points)
        stops = np.cumsum([1, *(block.places.shape[1] for *_, block in blocks)])
        order, means = None if is_ascending(points) else np.argsort(points, axis=1), {}
        for name, mean in self._means.items():
            own: list[tuple[slice, Any]] = []
            for (names, total, block), place in zip(blocks, pairwise(stops)):
                if name in names:
                    own.append((slice(*place), block.heights[names.index(name)]))
                    tuples = total
            heights = np.zeros(points.shape if any(np.ndim(each) == 2 for _, each in own) else points.shape[1])
            for columns, each in own:
                heights[..., columns] = each
            # Whole numbers of tuples are added, and divided only then, so that a share of all tuples is exactly 1.
            if heights.ndim == 1 and tuples < 1 / EPSILON:
                heights = heights.astype(np.int64)  # they are counts, which NumPy adds up faster in this type
            sums = cumulative_sums(heights if order is None else take_in_rows(heights, order), mean.step.rising)
            means[name] = np.broadcast_to(sums[..., 1:-1] / tuples, (count, points.shape[1] - 1))
        points = points if order is None else take_in_rows(points, order)
        undefined = np.isnan(points[:, -1])
        return Intervals(
            np.where(undefined[:, None], edges[0], points) if undefined.any() else points,
            means,
            undefined,
            samples.tolerance(),
        )

    def intervals(self, samples: Samples, edges: Array) -> Iterator[Intervals]:
        """Those between the first and the last of the `edges`, which are cut at the other edges too.

        Where a sample has more than `CACHED_VALUES` jumps, `samples` must be a single one.
        """
        if self._windows == 1:
            yield from self._sorted(list(self._blocks(samples)), edges, samples).in_parts(CACHED_VALUES)
            return
        quiet, stride = replace(samples, progress=None), 1 + 2 * (self.size // HELD_VALUES)
        some = np.concatenate([block.places[0, ::stride].copy() for *_, block in self._blocks(quiet)])
        some = np.sort(some[(some > edges[0]) & (some < edges[-1])])[_WINDOW // stride :: _WINDOW // stride]
        ends = np.unique(np.clip([edges[0], *(some * _OFF_TIES), edges[-1]], edges[0], edges[-1]))
        for done, (low, high) in enumerate(pairwise(ends), 1):
            blocks = [(names, total, _within(block, low, high)) for names, total, block in self._blocks(quiet)]
            own = np.concatenate([[low], edges[(edges > low) & (edges < high)], [high]])
            yield from self._sorted(blocks, own, samples).in_parts(CACHED_VALUES)
            if samples.progress:
                samples.progress(done, len(ends) - 1)
