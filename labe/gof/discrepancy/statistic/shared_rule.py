"""The norm of a D that is smooth in t, by one quadrature rule for all samples and all γ.

The rule is found by adaptive quadrature on a few pilot samples. Each later sample gets an estimate of its error, and
one that fails is tried on a finer rule, and then left to adaptive quadrature.
"""

from collections.abc import Sequence

import numpy as np

from labe.gof.discrepancy.definition import SQUARE
from labe.gof.discrepancy.statistic.adaptive import FADED, NEAR_TOP, highest_points
from labe.gof.discrepancy.statistic.interpolation import ACCURACY, InterpolatedMean
from labe.gof.discrepancy.statistic.plan import Process
from labe.gof.discrepancy.statistic.samples import parts
from labe.gof.discrepancy.statistic.weighting import Weighting, common_pieces, weighted
from labe.numerics import Array
from labe.numerics.adaptive import Panels, gauss_rule, joined, panels_between, subdivide
from labe.numerics.floats import TINY

_RULE = gauss_rule(12)
_PILOT_MISFIT, _ACCEPTED_MISFIT = 3e-6, 1e-4
"""Of the interpolant, relative to the norm: on a panel of the pilot, and over all panels of a later sample. The error
of Gauss's rule is about the square of it."""
_ROUGHEST_MISFIT = 3e-3
"""What may be accepted where the pilot itself does no better, since D oscillates without end."""
_SUPREMUM_FACTOR = 0.1
"""A supremum has the error of the interpolant itself, and needs a smaller misfit."""
_MOST_PANELS = 150
_NEGLIGIBLE_PANEL = 1e-9
"""Outer panels are left out where the integrand of every pilot sample stays below this share of its peak."""
_LOOSEST = 1e5
"""The most by which the error of a mean may exceed `ACCURACY`, at a t that has almost no weight."""


class _FixedRule:
    def __init__(self, pilot: Process, weightings: Sequence[Weighting], pieces: list[Array], accepted: float) -> None:
        self._weightings, self._accepted = weightings, accepted
        self._panels = joined([panels_between(edges) for edges in pieces])
        t, slope = weightings[0].range.place(self._panels.nodes(_RULE).ravel())
        self._t, self._slope = t[None], 1.0 if weightings[0].is_supremum else slope
        self._masses = (self._panels.half[:, None] * _RULE.weights).ravel()
        stops = len(_RULE.nodes) * np.cumsum([len(edges) - 1 for edges in pieces])
        self._ends = np.concatenate([[0], stops[:-1], stops - 1])
        # A mean may be less accurate at a t that matters less.
        sizes = np.abs(np.nan_to_num(self._integrands(pilot, pilot.means(self._t, None)), posinf=0, neginf=0))
        importance = (sizes / (sizes.max(axis=2, keepdims=True) + TINY)).reshape(
            -1, len(self._panels.low), len(_RULE.nodes)
        )
        importance = importance.max(axis=0).max(axis=1).repeat(len(_RULE.nodes))
        tolerance = np.minimum(10 / importance ** (0.5 if weightings[0].discrepancy.norm == SQUARE else 1), _LOOSEST)
        self._sums = np.column_stack([self._masses, ACCURACY * tolerance * self._masses])
        self._tables = {
            name: mean.tabulate(pilot.samples, t, tolerance)
            for name, mean in pilot.plan.varying.items()
            if isinstance(mean, InterpolatedMean)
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
        return np.where((error <= self._accepted * size) & has_ended & np.isfinite(size), result, np.nan)

    def __call__(self, process: Process) -> Array:
        result = np.empty((len(self._weightings), len(process)))
        for rows in parts(len(process), self._t.size / 2):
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
        self._pilot, self._weightings = pilot, weightings
        factor = _SUPREMUM_FACTOR if weightings[0].is_supremum else 1.0
        pieces, floor = common_pieces(weightings), np.zeros((len(weightings) * len(pilot), 1))
        start = joined([panels_between(edges) for edges in pieces])
        panels, values, _, resolved = subdivide(
            self._on_pilot, start, _RULE, factor * _PILOT_MISFIT, floor, _MOST_PANELS
        )
        self._accepted = factor * (_ACCEPTED_MISFIT if resolved.all() else _ROUGHEST_MISFIT)
        tops = np.abs(values).max(axis=2)
        matters = (tops > _NEGLIGIBLE_PANEL * tops.max(axis=1, keepdims=True)).any(axis=0)
        self._coarse, self._fine = [], []
        for edges in pieces:
            own = (panels.low >= edges[0]) & (panels.high <= edges[-1])
            if (own & matters).any():
                edges = np.union1d(panels.low[own], panels.high[own])
                first, last = np.searchsorted(
                    edges, [panels.low[own & matters].min(), panels.high[own & matters].max()]
                )
                wider = edges[max(first - 1, 0) : last + 2]
                self._coarse.append(edges[first : last + 1])
                self._fine.append(np.union1d(wider, (wider[1:] + wider[:-1]) / 2))
        self._rules = [self._rule(self._coarse)] if self._coarse else []

    def _rule(self, pieces: list[Array]) -> _FixedRule:
        return _FixedRule(self._pilot, self._weightings, pieces, self._accepted)

    def _on_pilot(self, panels: Panels) -> Array:
        """The integrands (γ · sample, panel, node)."""
        first, pilot = self._weightings[0], self._pilot
        t, slope = first.range.place(panels.nodes(_RULE).reshape(1, -1))
        weights = [each.at(t, pilot.samples) * (1.0 if first.is_supremum else slope) for each in self._weightings]
        live, base = (np.vstack(weights) != 0).any(axis=0), np.zeros((len(pilot), t.size))
        if live.any():
            base[:, live] = first.unweighted(pilot.at(t[:, live], None))
        return np.vstack([weighted(base, each) for each in weights]).reshape(-1, len(panels.low), len(_RULE.nodes))

    def __call__(self, process: Process) -> Array:
        """The norms (γ, sample), with NaN where neither rule is accurate."""
        if not self._rules:
            return np.full((len(self._weightings), len(process)), np.nan)
        result = self._rules[0](process)
        if len(failed := np.flatnonzero(np.isnan(result).any(axis=0))):
            if len(self._rules) == 1:
                self._rules.append(self._rule(self._fine))
            result[:, failed] = np.where(
                np.isnan(result[:, failed]), self._rules[1](process.take(failed)), result[:, failed]
            )
        return result
