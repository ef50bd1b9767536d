"""The norm of a D that is smooth in t, by one quadrature rule for all samples and all γ.

The rule is found by adaptive quadrature on a few pilot samples. Each later sample gets an estimate of its error, and
one that fails is tried on a finer rule, and then left to adaptive quadrature.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from labe.formula.breakpoints import is_smooth
from labe.formula.tree import Expression
from labe.gof.discrepancy.definition import SQUARE
from labe.gof.discrepancy.statistic.adaptive import FADED, NEAR_TOP, highest_points
from labe.gof.discrepancy.statistic.interpolation import ACCURACY, InterpolatedMean, tabulate
from labe.gof.discrepancy.statistic.plan import Process
from labe.gof.discrepancy.statistic.samples import parts
from labe.gof.discrepancy.statistic.ties import TIED
from labe.gof.discrepancy.statistic.weighting import Weighting, common_pieces, weighted
from labe.numerics import Array
from labe.numerics.adaptive import Panels, gauss_rule, joined, panels_between, subdivide
from labe.numerics.floats import HUGE, TINY

_RULE = gauss_rule(12)
_PILOT_MISFIT, _ACCEPTED_MISFIT = 2e-5, 3e-4
"""Of the interpolant, relative to the norm: on a panel of the pilot, and over all panels of a later sample. The error
of Gauss's rule is about the square of it."""
_SUPREMUM_FACTOR = 0.03
"""A supremum has the error of the interpolant itself, and needs a smaller misfit."""
_MOST_PANELS = 120
"""If the pilot needs more, D oscillates without end. Adaptive quadrature would do no better within its own limit, so
the rule is then taken as it is. It gives two or three digits."""
_NEGLIGIBLE_PANEL = 1e-8
"""Outer panels are left out where the integrand of every pilot sample stays below this share of its peak."""
_TIGHTEST, _LOOSEST = 100, 1e6
"""The factors by which the bound on the error of a mean may exceed `ACCURACY`: at the peak of the integrand, and at a t
that has almost no weight."""


class _FixedRule:
    def __init__(self, shared: "SharedRule", pieces: list[Array]) -> None:
        pilot, self._weightings, self._accepted = shared.pilot, shared.weightings, shared.accepted
        self._panels, first = joined([panels_between(edges) for edges in pieces]), shared.weightings[0]
        v = self._panels.nodes(_RULE).ravel()
        t, slope = first.range.place(v)
        self._t, self._slope = t[None], 1.0 if first.is_supremum else slope * (2 if shared.is_even else 1)
        self._masses = (self._panels.half[:, None] * _RULE.weights).ravel()
        stops = len(_RULE.nodes) * np.cumsum([len(edges) - 1 for edges in pieces])
        self._ends = np.concatenate([[0], stops[:-1], stops - 1])
        # A mean may be less accurate at a t that matters less.
        power = 0.5 if first.discrepancy.norm == SQUARE else 1
        tolerance = np.minimum(_TIGHTEST / np.interp(v, *shared.importance) ** power, _LOOSEST)
        self._sums = np.column_stack([self._masses, ACCURACY * tolerance * self._masses])
        by_inner: dict[Expression, dict[str, InterpolatedMean]] = defaultdict(dict)
        for name, mean in pilot.plan.varying.items():
            if isinstance(mean, InterpolatedMean):
                by_inner[mean.reduction.inner][name] = mean
        self._tables = {
            name: table
            for means in by_inner.values()
            for name, table in zip(means, tabulate([*means.values()], pilot.samples, t, tolerance))
        }

    def _integrands(self, process: Process, means: dict[str, Array]) -> list[Array]:
        """For each γ, an array (sample, node)."""
        base = self._weightings[0].unweighted(process.combine(self._t, means, cancel=False))
        base = np.broadcast_to(base, (len(process), self._t.size))
        return [weighted(base, each.at(self._t, process.samples) * self._slope) for each in self._weightings]

    def _norm(self, values: Array) -> Array:
        """NaN for a sample on which the rule is not accurate."""
        by_panel, sizes = values.reshape(-1, len(_RULE.nodes)), np.abs(values)
        size, from_means = (sizes @ self._sums).T
        misfit = _RULE.misfit(by_panel).reshape(len(values), -1)
        if self._weightings[0].is_supremum:
            result = sizes.max(axis=1)
            near = np.unique(np.flatnonzero(sizes > NEAR_TOP * result[:, None]) // len(_RULE.nodes))
            owner, error = near // misfit.shape[1], from_means + misfit @ self._panels.half
            np.maximum.at(result, owner, highest_points(by_panel[near], _RULE)[1])
            np.maximum.at(error, owner, misfit.ravel()[near] * size[owner] / result[owner])
            has_ended = sizes[:, self._ends].max(axis=1) < NEAR_TOP * result
        else:
            result, error = values @ self._masses, from_means + misfit @ self._panels.half
            has_ended = sizes[:, self._ends].sum(axis=1) <= FADED * size
        return np.where((error / self._accepted <= size) & has_ended & np.isfinite(size), result, np.nan)

    def __call__(self, process: Process) -> Array:
        result = np.empty((len(self._weightings), len(process)))
        for rows in parts(len(process), self._t.size):
            some = process.take(rows)
            means = {
                name: mean.from_table(some.samples, self._tables[name])
                if name in self._tables
                else mean.at(some.samples, self._t, None)
                for name, mean in process.plan.varying.items()
            }
            result[:, rows] = [self._norm(values) for values in self._integrands(some, means)]
        return result


class SharedRule:
    def __init__(self, pilot: Process, weightings: Sequence[Weighting]) -> None:
        self.pilot, self.weightings = pilot, weightings
        pieces, floor = common_pieces(weightings), np.zeros((len(weightings) * len(pilot), 1))
        self.is_even = self._is_even(pieces)
        """Whether the integrand is, so that the positive half of the range is enough."""
        pieces, factor = pieces[self.is_even :], _SUPREMUM_FACTOR if weightings[0].is_supremum else 1.0
        start = joined([panels_between(edges) for edges in pieces])
        leaves = subdivide(self._on_pilot, start, _RULE, factor * _PILOT_MISFIT, floor, _MOST_PANELS)
        self.accepted = factor * _ACCEPTED_MISFIT if leaves.resolved.all() else HUGE
        order, sizes = np.argsort(leaves.panels.low), np.abs(leaves.values)
        panels, shares = (
            leaves.panels.take(order),
            (sizes / (sizes.max(axis=(1, 2), keepdims=True) + TINY)).max(axis=0)[order],
        )
        self.importance = panels.nodes(_RULE).ravel(), shares.ravel()
        """Coordinates, and there the largest share that the integrand of a pilot sample has of its peak."""
        self._coarse, self._fine = [], []
        for edges in pieces:
            own = (panels.low >= edges[0]) & (panels.high <= edges[-1])
            if len(matter := np.flatnonzero(shares[own].max(axis=1) > _NEGLIGIBLE_PANEL)):
                edges = np.append(panels.low[own], edges[-1])
                wider = edges[max(matter[0] - 1, 0) : matter[-1] + 3]
                self._coarse.append(edges[matter[0] : matter[-1] + 2])
                self._fine.append(np.union1d(wider, (wider[1:] + wider[:-1]) / 2))
        self._rules = [_FixedRule(self, self._coarse)] if self._coarse and not panels.narrow.any() else []  # a pole

    def _is_even(self, pieces: list[Array]) -> bool:
        """Judged on the pilot, which is enough for formulas without kinks, since they are analytic."""
        first = self.weightings[0]
        trees = [*(formula.tree for formula in first.discrepancy.formulas), *first.discrepancy.weight_trees]
        if first.range.lower != -first.range.upper or not all(map(is_smooth, trees)):
            return False
        t = first.range.place(pieces[1])[0]  # the edges, among which are the peaks of the weight
        t = np.append(t, -first.range.place(pieces[0])[0])
        right, left = self._at(t[None]), self._at(-t[None])
        return bool(right.any() and (np.abs(right - left) <= TIED * np.abs(right).max(axis=1, keepdims=True)).all())

    def _at(self, t: Array) -> Array:
        """The pilot's integrands (γ · sample, point), without the Jacobian."""
        weights = [each.at(t, self.pilot.samples) for each in self.weightings]
        live, base = (np.vstack(weights) != 0).any(axis=0), np.zeros((len(self.pilot), t.size))
        if live.any():
            base[:, live] = self.weightings[0].unweighted(self.pilot.at(t[:, live], None))
        return np.vstack([weighted(base, each) for each in weights])

    def _on_pilot(self, panels: Panels) -> Array:
        t, slope = self.weightings[0].range.place(panels.nodes(_RULE).reshape(1, -1))
        values = self._at(t) * (1.0 if self.weightings[0].is_supremum else slope)
        return values.reshape(-1, len(panels.low), len(_RULE.nodes))

    def __call__(self, process: Process) -> Array:
        """The norms (γ, sample), with NaN where neither rule is accurate."""
        if not self._rules:
            return np.full((len(self.weightings), len(process)), np.nan)
        result = self._rules[0](process)
        if len(failed := np.flatnonzero(np.isnan(result).any(axis=0))):
            if len(self._rules) == 1:
                self._rules.append(_FixedRule(self, self._fine))
            result[:, failed] = np.where(
                np.isnan(result[:, failed]), self._rules[1](process.take(failed)), result[:, failed]
            )
        return result
