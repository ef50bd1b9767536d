"""The statistic of a discrepancy: the formula as it is written, on the standardised sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labe.errors import ConvergenceError
from labe.numerics import Array
from labe.numerics.panels import NARROWEST, Leaves, Panels, Rule, cut_panels, gauss_rule, pad_rows, subdivide
from labe.problem.discrepancy import EMPIRICAL, INTEGRAL, SQUARE, SUPREMUM, Discrepancy
from labe.problem.families import Family
from labe.problem.switches import Switches, switches, zeros
from labe.problem.trees import magnitude, variables
from labe.statistics.means import Progress, Samples, sample_mean

_TOLERANCE = 1e-6
"""For the interpolant on a panel; Gauss's rule then errs by far less."""
_MOST_CUTS = 1 << 18
"""Past this many jumps in D, each is too small to matter, and a panel holds several."""
_POINTS = 1 << 17
"""Samples are taken together until they have this many observations, or pairs."""
_ROUNDING = 1e-14
"""D is 0 below this share of its terms, lest a singular weight magnify their rounding."""
_FADED = 1e-6
"""The integral is infinite if its density is still this share of it where floats give out."""
_UNSETTLED = 1e-4
_MOST_PANELS = 4096, 64
"""Panels that may be added for a single sample, and for one of a simulated batch."""
_PEAKS = 8
"""A supremum is sought within this many of the highest panels."""


class SampleDiscrepancy:
    """D on each of some samples."""

    def __init__(self, discrepancy: Discrepancy, samples: Samples) -> None:
        self.discrepancy, self.samples = discrepancy, samples
        self._means = [sample_mean(kernel, samples) for kernel in discrepancy.kernels]

    def at(self, rows: Array, t: Array) -> Array:
        """D (formula, sample, t) for these samples, each at its own row of t."""
        means = [mean.at(rows, t) for mean in self._means]
        names = self.samples.take(rows).names(2) | {"t": t} | dict(zip(self.discrepancy.slots, means))
        values = self.discrepancy.values(means, names)
        for row, outer in zip(values, self.discrepancy.outers):
            row[np.abs(row) < _ROUNDING * magnitude(outer, names)] = 0
        return values

    def density(self, owner: Array, v: Array) -> Array:
        """What the norm integrates or maximises, at coordinates v (panel, node) of the samples `owner`."""
        t, slope = self.discrepancy.range(self.samples.family).place(v)
        rows, owner = np.unique(owner, return_inverse=True)
        column, width = pad_rows(owner, len(rows))
        padded = np.broadcast_to(t[:1], (len(rows), width, t.shape[1])).copy()
        padded[owner, column] = t
        padded = padded.reshape(len(rows), -1)
        weights = self.discrepancy.weight_at(padded, self.samples.take(rows).names(2))
        needed = (weights != 0).any(axis=0)
        values = np.zeros(padded.shape)
        if needed.any():
            d = self.at(rows, padded[:, needed])
            values[:, needed] = (d**2).sum(axis=0) if self.discrepancy.norm == SQUARE else d[0]
        values = np.where(weights == 0, 0.0, values * weights).reshape(len(rows), width, -1)[owner, column]
        return values if self.discrepancy.norm == SUPREMUM else values * slope

    def cuts(self, given: Switches, edges: Array) -> Array:
        """For each sample, the coordinates of the kinks and jumps of D and of the weight."""
        count, span = len(self.samples.x), self.discrepancy.range(self.samples.family)
        stride = 1 + sum(self.samples.count(switch) for switch in given) // _MOST_CUTS
        found = [
            np.broadcast_to(
                span.coordinate(np.array(_breaks(self.samples.family))), (count, len(_breaks(self.samples.family)))
            )
        ]
        for switch in given:
            observed = variables(switch) & {"x", "y"}
            for block, _ in self.samples.blocks(switch, _MOST_CUTS) if observed else [({"x": np.zeros((count, 1))}, 0)]:
                flat = {name: values[:, ::stride].ravel() for name, values in block.items()}
                rows = np.repeat(np.arange(count), len(flat["x"]) // count)
                names = self.samples.take(slice(0)).names(1) | flat
                if self.samples.shape is not None:
                    names = self.samples.take(slice(0, 1)).names(1) | {"shape": self.samples.shape[rows]} | flat
                found.append(zeros((switch,), "t", names, len(rows), span, edges).reshape(count, -1))
        return np.hstack(found)


def _breaks(family: Family) -> list[float]:
    return [family.lower, family.upper, *family.kinks]


@dataclass
class DiscrepancyStatistic:
    discrepancy: Discrepancy
    family: Family
    gamma: float
    progress: Progress | None = None

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        samples = Samples(z[:, :, 0], shape, self.family, self.gamma, self.progress)
        together = max(1, _POINTS // max(map(samples.count, self.discrepancy.kernels)))
        together = min(together, 256)
        parts = [samples.take(slice(start, start + together)) for start in range(0, len(z), together)]
        most = _MOST_PANELS[len(z) > 1]
        with np.errstate(all="ignore"):
            values = np.concatenate([self._norm(SampleDiscrepancy(self.discrepancy, part), most) for part in parts])
        is_square = self.discrepancy.norm == SQUARE and not self.discrepancy.signed
        return values * z.shape[1] ** (1 if is_square else 0.5)

    def _norm(self, d: SampleDiscrepancy, most: int) -> Array:
        x, discrepancy = d.samples.x, self.discrepancy
        if not discrepancy.holds("t"):
            values = d.at(np.arange(len(x)), np.zeros((len(x), 1)))[..., 0]
            return values[0] if discrepancy.signed else (values**2).sum(axis=0)
        if discrepancy.weight == EMPIRICAL:
            span, values = discrepancy.range(self.family), d.at(np.arange(len(x)), x)
            terms = values[0] if discrepancy.norm == INTEGRAL else (values**2).sum(axis=0)
            return np.where((x >= span.lower) & (x <= span.upper), terms, 0.0).mean(axis=1)
        leaves, rule = self._resolve(d, most)
        result = _supremum(d, leaves, rule) if discrepancy.norm == SUPREMUM else _integral(leaves, rule, len(x))
        if most == _MOST_PANELS[0] and not leaves.resolved.all():
            misfit = rule.misfit(leaves.values) @ leaves.panels.half
            if misfit > _UNSETTLED * leaves.panels.integrals(np.abs(leaves.values), rule, 1):
                raise ConvergenceError("on these data D oscillates too fast in t; give a weight that falls faster")
        return np.where(self._is_infinite(leaves, rule, len(x)), np.inf, result)

    @cached_property
    def _switches(self) -> Switches:
        discrepancy = self.discrepancy
        found = switches([*discrepancy.kernels, *discrepancy.outers, *discrepancy.weight_trees])
        return tuple(each for each in found if "t" in variables(each) and not variables(each) & {*discrepancy.slots})

    def _resolve(self, d: SampleDiscrepancy, most: int) -> tuple[Leaves, Rule]:
        pieces = [
            cut_panels(edges, d.cuts(self._switches, edges)) for edges in self.discrepancy.range(self.family).pieces
        ]
        panels, count = Panels(*map(np.concatenate, zip(*pieces))), len(d.samples.x)
        per_sample = len(panels.low) / count
        rule = gauss_rule(12 if per_sample < 60 else 6 if per_sample < 500 else 4)
        floor = np.zeros((1, count))
        return subdivide(lambda part, v: d.density(part.owner, v)[None], panels, rule, _TOLERANCE, floor, most), rule

    def _is_infinite(self, leaves: Leaves, rule: Rule, count: int) -> Array:
        """Whether the density has not faded where it stops being finite or, for an integral, where the range ends."""
        panels, sizes = leaves.panels, np.abs(leaves.values[0])
        broken = leaves.broken & (panels.half > 100 * NARROWEST)[:, None]
        rim = np.pad(broken[:, 1:-1].any(axis=1, keepdims=True) & (broken[:, 1:] != broken[:, :-1]), ((0, 0), (1, 1)))
        rim = rim[:, 1:] | rim[:, :-1]
        if self.discrepancy.norm != SUPREMUM:
            pieces = self.discrepancy.range(self.family).pieces
            rim[:, 0] |= np.isin(panels.low, [edges[0] for edges in pieces])
            rim[:, -1] |= np.isin(panels.high, [edges[-1] for edges in pieces])
        at_rim, lost = panels.totals(np.array([(sizes * rim).sum(axis=1), broken.any(axis=1)]), count)
        total = panels.integrals(sizes[None], rule, count)[0]
        return (at_rim > _FADED * total) | ((total == 0) & (lost > 0))


def _integral(leaves: Leaves, rule: Rule, count: int) -> Array:
    return leaves.panels.integrals(leaves.values, rule, count)[0]


def _supremum(d: SampleDiscrepancy, leaves: Leaves, rule: Rule) -> Array:
    """The largest |density| at a node, or at the top of the interpolant on one of the highest panels."""
    panels, values, count = leaves.panels, leaves.values[0], len(d.samples.x)
    tops = np.abs(values).max(axis=1)
    order = np.lexsort((-tops, panels.owner))
    chosen = order[pad_rows(panels.owner[order], count)[0] < _PEAKS]
    signs = np.sign(np.take_along_axis(values[chosen], np.abs(values[chosen]).argmax(axis=1)[:, None], axis=1))
    best = panels.take(chosen)
    v = best.low + best.half * (1 + rule.peak(values[chosen] * signs)[0])
    result = np.zeros(count)
    np.maximum.at(result, best.owner, np.fmax(tops[chosen], np.abs(d.density(best.owner, v[:, None])[:, 0])))
    return result
