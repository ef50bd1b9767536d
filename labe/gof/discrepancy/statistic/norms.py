"""The statistic of a discrepancy: the formula as it is written, on the standardised sample."""

from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from labe.errors import ConvergenceError
from labe.formula.algebra import magnitude
from labe.formula.breakpoints import (
    Equations,
    breakpoint_equations,
)
from labe.formula.locating import zeros
from labe.formula.structure import observations_in
from labe.formula.tree import Expression
from labe.gof.discrepancy.definition import (
    EMPIRICAL,
    INTEGRAL,
    SQUARE,
    SUPREMUM,
    Discrepancy,
    law_names,
    needs_shape,
)
from labe.gof.discrepancy.statistic.means import Progress, Samples, sample_mean
from labe.gof.discrepancy.statistic.ties import keeping_ties
from labe.model.families.named import Family
from labe.numerics import Array
from labe.numerics.adaptive import Leaves, Panels, Rule, cut_panels, gauss_rule, joined, pad_rows, subdivide

_TOLERANCE = 1e-6
"""For the interpolant on a panel; Gauss's rule then errs by far less."""
_POINTS = 1 << 17
"""Samples are taken together until they have this many observations, or pairs."""
_MOST_SAMPLES = 256
_ROUNDING = 1e-14
"""D is 0 below this share of its terms, lest a singular weight magnify their rounding."""
_FADED = 1e-6
"""The integral is infinite if its density is still this share of it where floats give out."""
_UNSETTLED = 1e-4
"""An observed statistic is refused if its panels run out with this share of it in doubt."""
_MANY_PANELS = 20_000
"""So many are each narrow enough for a rule of low order."""
_PEAKS = 8
"""A supremum is sought within this many of the highest panels."""


class _Effort(NamedTuple):
    cuts: int
    """How many of a mean's jumps are followed. Past that, each is so small that a panel may hold several."""
    pair_cuts: int
    panels: int
    """How many may be added by halving."""


_OBSERVED = _Effort(1 << 17, 1 << 17, 4096)
_SIMULATED = _Effort(1 << 17, 512, 64)
"""For the samples of a batch: their statistics are good to about 1e-3, far below the error of simulating."""


class SampleDiscrepancy:
    """D on each of some samples."""

    def __init__(self, discrepancy: Discrepancy, samples: Samples) -> None:
        self.discrepancy, self.samples = discrepancy, samples
        kernels = tuple(kernel.expression for kernel in discrepancy.kernels)
        if len(samples.x) == 1:  # a batch is simulated, and has no ties
            kernels = tuple(keeping_ties(kernel, discrepancy.weight == EMPIRICAL) for kernel in kernels)
        self._means = [sample_mean(kernel, samples) for kernel in kernels]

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

    def cuts(self, given: Equations, edges: Array, effort: _Effort) -> Array:
        """For each sample, the coordinates of the kinks and jumps of D and of the weight."""
        samples, family = self.samples, self.samples.family
        span, count = self.discrepancy.range(family), len(samples.x)

        def of_equation(equation: Expression, samples: Samples) -> Array:
            names, parts = law_names(family, samples.gamma, None if samples.shape is None else samples.shape[0]), []
            stride = 1 + samples.count(equation) // (
                effort.pair_cuts if len(observations_in(equation)) == 2 else effort.cuts
            )
            blocks = samples.blocks(equation, _POINTS) if observations_in(equation) else [({"x": samples.x[:, :1]}, 1)]
            for observed, _ in blocks:
                flat = {name: values[:, ::stride].ravel() for name, values in observed.items()}
                parts.append(
                    zeros((equation,), "t", names | flat, len(flat["x"]), span, edges).reshape(len(samples.x), -1)
                )
            return np.hstack(parts)

        found = [np.tile(span.coordinate(np.array([family.lower, family.upper, *family.kinks])), (count, 1))]
        for equation in given:
            if samples.shape is None or not needs_shape(equation):
                found.append(of_equation(equation, samples))
                continue
            rows = [of_equation(equation, samples.take(slice(k, k + 1)))[0] for k in range(count)]
            found.append(np.array([*zip_longest(*rows, fillvalue=np.nan)]).reshape(-1, count).T)
        return np.hstack(found)


@dataclass
class DiscrepancyStatistic:
    discrepancy: Discrepancy
    family: Family
    gamma: float
    progress: Progress | None = None

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        samples = Samples(z[:, :, 0], shape, self.family, self.gamma, self.progress)
        together = int(
            np.clip(
                _POINTS // max(samples.count(each.expression) for each in self.discrepancy.kernels), 1, _MOST_SAMPLES
            )
        )
        parts = [samples.take(slice(start, start + together)) for start in range(0, len(z), together)]
        effort = _OBSERVED if len(z) == 1 else _SIMULATED
        with np.errstate(all="ignore"):
            values = np.concatenate([self._norm(SampleDiscrepancy(self.discrepancy, part), effort) for part in parts])
        is_square = self.discrepancy.norm == SQUARE and not self.discrepancy.signed
        return values * z.shape[1] ** (1 if is_square else 0.5)

    def _norm(self, d: SampleDiscrepancy, effort: _Effort) -> Array:
        x, discrepancy = d.samples.x, self.discrepancy
        if not discrepancy.holds("t"):
            values = d.at(np.arange(len(x)), np.zeros((len(x), 1)))[..., 0]
            return values[0] if discrepancy.signed else (values**2).sum(axis=0)
        if discrepancy.weight == EMPIRICAL:
            span, values = discrepancy.range(self.family), d.at(np.arange(len(x)), x)
            terms = values[0] if discrepancy.norm == INTEGRAL else (values**2).sum(axis=0)
            return np.where((x >= span.lower) & (x <= span.upper), terms, 0.0).mean(axis=1)
        leaves, rule = self._resolve(d, effort)
        result = _supremum(d, leaves, rule) if discrepancy.norm == SUPREMUM else _integral(leaves, rule, len(x))
        if effort is _OBSERVED and not leaves.resolved.all():
            misfit = rule.misfit(leaves.values) @ leaves.panels.half
            if misfit > _UNSETTLED * leaves.panels.integrals(np.abs(leaves.values), rule, 1):
                raise ConvergenceError("on these data D oscillates too fast in t; give a weight that falls faster")
        return np.where(self._is_infinite(leaves, rule, len(x)), np.inf, result)

    @cached_property
    def _breakpoints(self) -> Equations:
        found = (
            breakpoint_equations(kernel.expression for kernel in self.discrepancy.kernels)
            + self.discrepancy.outer_breakpoints
        )
        return tuple(each for each in found if "t" in each.variables)

    def _resolve(self, d: SampleDiscrepancy, effort: _Effort) -> tuple[Leaves, Rule]:
        pieces = [
            cut_panels(edges, d.cuts(self._breakpoints, edges, effort))
            for edges in self.discrepancy.range(self.family).pieces
        ]
        panels, count = joined(pieces), len(d.samples.x)
        is_smooth = not any(observations_in(equation) for equation in self._breakpoints)
        rule = gauss_rule(12 if is_smooth else 4 if len(panels.low) > _MANY_PANELS else 8)

        def density(part: Panels) -> Array:
            return d.density(part.owner, part.nodes(rule))[None]

        return subdivide(density, panels, rule, _TOLERANCE, np.zeros((1, count)), effort.panels), rule

    def _is_infinite(self, leaves: Leaves, rule: Rule, count: int) -> Array:
        """Whether the density has not faded where it stops being finite or, for an integral, where the range ends."""
        panels, sizes = leaves.panels, np.abs(leaves.values[0])
        broken = leaves.broken & ~panels.narrow[:, None]
        # The rim: nodes on either side of a change from finite to broken, unless a probe alone is broken.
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
    """The largest |density| at a node or, on the highest panels, on a finer grid and at the top of the interpolant."""
    panels, values, count = leaves.panels, leaves.values[0], len(d.samples.x)
    tops = np.abs(values).max(axis=1)
    order = np.lexsort((-tops, panels.owner))
    chosen = order[pad_rows(panels.owner[order], count)[0] < _PEAKS]
    signs = np.sign(np.take_along_axis(values[chosen], np.abs(values[chosen]).argmax(axis=1)[:, None], axis=1))
    best = panels.take(chosen)
    local = np.column_stack(
        [rule.peak(values[chosen] * signs)[0], np.tile(np.linspace(-0.99, 0.99, 24), (len(chosen), 1))]
    )
    v = best.low[:, None] + best.half[:, None] * (1 + local)
    result = np.zeros(count)
    np.maximum.at(result, best.owner, np.fmax(tops[chosen], np.abs(d.density(best.owner, v)).max(axis=1)))
    return result
