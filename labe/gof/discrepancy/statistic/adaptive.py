"""The norm of D by adaptive Gauss–Legendre quadrature, on panels of each sample's own. It serves for any formula."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import zip_longest

import numpy as np
from numpy.polynomial import legendre

from labe.errors import ConvergenceError
from labe.formula.algebra import linear, solutions
from labe.formula.breakpoints import Equations, breakpoint_equations, is_smooth
from labe.formula.locating import zeros
from labe.formula.structure import observations_in
from labe.formula.tree import Expression, Variable
from labe.gof.discrepancy.definition import law_names, needs_shape
from labe.gof.discrepancy.statistic.means import AT
from labe.gof.discrepancy.statistic.plan import Plan, Process
from labe.gof.discrepancy.statistic.samples import Samples, parts
from labe.gof.discrepancy.statistic.steps import StepMean
from labe.gof.discrepancy.statistic.ties import TIED
from labe.gof.discrepancy.statistic.tuples import Tuples
from labe.gof.discrepancy.statistic.weighting import Effort, Weighting, weighted
from labe.numerics import Array
from labe.numerics.adaptive import Leaves, Panels, Rule, cut_panels, gauss_rule, joined, pad_rows, subdivide

_TOLERANCE = 1e-6
"""For the interpolant on a panel. The error of Gauss's rule is then far smaller."""
FADED = 1e-6
"""An integrand has faded if it is below this share of its integral where floating point can follow it no further."""
_POLE = 1e-3
"""An integral is infinite if this share of it is in doubt on panels that cannot be halved further."""
_SLOWEST, _END_STEP = 0.02, 6.0
"""A singularity d^(−α) is integrable if 1 − α exceeds the first. At an end, α is found over such steps in v."""
_GROWING, _BESIDE_POLE = 1.1, 1e-7
"""A supremum is infinite if it exceeds by this factor the values away from the end of the range, and from a
pole, beside which panels are halved below this half-width."""
_UNSETTLED = 1e-4
"""An observed statistic is refused if its panels run out with this share of it in doubt."""
_MANY_PANELS = 20_000
"""So many are each narrow enough for a rule of low order."""
NEAR_TOP = 0.9
"""A supremum is sought within the panels whose highest node reaches this share of the highest of all."""
_NUDGE = 1e-6
"""A change of a mean that takes it off a value, such as 0 or 1, at which D is singular."""
_MOST_CUTS, _MOST_SEARCHED = 1 << 17, 4096
"""How many roots of one breakpoint equation are followed in a sample: if it can be solved, and otherwise."""
USUAL_NODES, _NODES_PER_CUT, _SEARCH_COST = 200, 10, 30_000
"""About how many values of t quadrature takes, and the cost of searching for a root, to estimate the work."""
_TOGETHER = 1 << 14
"""Samples are taken together until they have about this many panels."""


@cache
def _to_dense(rule: Rule) -> tuple[Array, Array]:
    local = np.linspace(rule.nodes[0], rule.nodes[-1], 129)
    return local, rule.to_series @ legendre.legvander(local, rule.order - 1).T


def highest_points(values: Array, rule: Rule) -> tuple[Array, Array]:
    """Where on each panel, from −1 to 1, the interpolant of `values` (panel, node) is largest in size, and that size.

    It is the vertex of the parabola through the three highest points of a fine grid.
    """
    local, matrix = _to_dense(rule)
    sizes, rows = np.abs(values @ matrix), np.arange(len(values))
    middle = np.clip(sizes.argmax(axis=1), 1, len(local) - 2)
    before, at, after = (sizes[rows, middle + step] for step in (-1, 0, 1))
    slope, bend = (after - before) / 2, after + before - 2 * at
    step = np.where(np.abs(slope) < -bend, -slope / bend, np.sign(slope))
    return local[middle] + step * (local[1] - local[0]), at + step * (slope + step * bend / 2)


@dataclass(frozen=True)
class Integrand:
    """What the norm integrates or maximises, in the coordinate v of the range. The owner of a panel is its sample."""

    process: Process
    weighting: Weighting
    means: Callable[[Array, Array], dict[str, Array]]
    """From the owners of panels and their values of t (panel, node), the means there."""

    def at(self, owner: Array, v: Array, nudges: dict[str, float] | None = None) -> Array:
        t, slope = self.weighting.range.place(v)
        process = self.process.without_data().take(owner)
        weights, values = self.weighting.at(t, process.samples), np.zeros(t.shape)
        if len(live := np.flatnonzero((weights != 0).any(axis=1))):
            means = self.means(owner[live], t[live])
            means |= {name: means[name] + nudge for name, nudge in (nudges or {}).items()}
            values[live] = self.weighting.unweighted(process.take(live).combine(t[live], means))
        values = weighted(values, weights)
        return values if self.weighting.is_supremum else values * slope

    def norm(self, panels: Panels, rule: Rule, rest: Array, effort: Effort) -> Array:
        """For each sample, the integral or the supremum over the panels. It may be infinite, or NaN if D is 0/0.

        `rest` is the size of the norm over the rest of the range, which counts toward the tolerance.
        """
        count = len(self.process)
        leaves = subdivide(
            lambda part: self.at(part.owner, part.nodes(rule))[None],
            panels,
            rule,
            _TOLERANCE,
            rest[None],
            effort.panels,
        )
        panels, values = leaves.panels, leaves.values
        size = rest + panels.integrals(np.abs(values), rule, count)[0]
        in_doubt = panels.totals(rule.misfit(values) * panels.half, count)[0]
        if effort.refuses and (~leaves.resolved & (in_doubt > _UNSETTLED * size)).any():
            raise ConvergenceError("on these data D oscillates too fast in t; give a weight that falls faster")
        if self.weighting.is_supremum:
            result, unbounded = self._supremum(leaves, rule, rest)
        else:
            result, unbounded = self._integral(leaves, rule, size)
        result = np.where(unbounded | _breaks_off(leaves, size), np.copysign(np.inf, result), result)
        singular = self._singular_values(leaves, rule, size)
        return np.where(singular == 0, result, np.abs(singular) if self.weighting.is_supremum else singular)

    def _at_ends(self, panels: Panels) -> tuple[Array, Array]:
        """Masks of the panels that begin, and that end, where floating point can follow the range no further."""
        pieces = self.weighting.range.pieces
        return np.isin(panels.low, [each[0] for each in pieces]), np.isin(panels.high, [each[-1] for each in pieces])

    def _integral(self, leaves: Leaves, rule: Rule, size: Array) -> tuple[Array, Array]:
        """With the parts beside a pole and beyond the ends, from their power laws; and a mask of where it diverges."""
        panels, values = leaves.panels, leaves.values[0]
        areas, doubts = values @ rule.weights * panels.half, np.zeros(len(values))
        if len(narrow := np.flatnonzero(panels.narrow)):
            fitted = _beside_pole(values[narrow], rule) * panels.half[narrow]
            areas[narrow] = np.where(np.isnan(fitted), areas[narrow], fitted)
            doubts[narrow] = np.where(np.isnan(fitted), rule.misfit(values[narrow]) * panels.half[narrow], 0.0)
        for at_end, side, v in zip(self._at_ends(panels), (-1, 1), (panels.low, panels.high)):
            last = values[:, 0 if side < 0 else -1]
            if len(unfaded := np.flatnonzero(at_end & (np.abs(last) > FADED * size[panels.owner]))):
                areas[unfaded] += self._beyond_end(panels.owner[unfaded], v[unfaded], side, last[unfaded])
        result, doubt = panels.totals(np.array([areas, doubts]), len(size))
        return result, doubt > _POLE * size

    def _beyond_end(self, owner: Array, end: Array, side: int, last: Array) -> Array:
        """The integral beyond an end at which the integrand is `last`, if it falls exponentially in v; otherwise ±∞."""
        far, near = (self.at(owner, end[:, None] - side * steps * _END_STEP)[:, 0] for steps in (2, 1))
        rate, expected = np.log(far / near) / _END_STEP, near * near / far
        converges = (rate > _SLOWEST) & (np.abs(np.log(expected / last)) < 1)
        return np.where(converges, expected / rate, np.copysign(np.inf, last))

    def _supremum(self, leaves: Leaves, rule: Rule, rest: Array) -> tuple[Array, Array]:
        """The largest size at a node or, on the highest panels, on a finer grid and at the top of the interpolant.

        Also a mask of the samples in which it grows without bound.
        """
        panels, values = leaves.panels, leaves.values[0]
        tops, result, settled = np.abs(values).max(axis=1), np.zeros(len(rest)), rest.copy()
        np.maximum.at(result, panels.owner, tops)
        is_rim = np.logical_or(*self._at_ends(panels)) | (panels.half < _BESIDE_POLE)
        np.maximum.at(settled, panels.owner, np.where(is_rim, np.abs(values).min(axis=1), tops))
        beside_pole = np.zeros(len(rest))
        np.maximum.at(beside_pole, panels.owner, np.where(panels.narrow, np.ptp(values, axis=1), 0.0))
        away = rest.copy()
        np.maximum.at(away, panels.owner, np.where(panels.half < _BESIDE_POLE, 0.0, tops))
        unbounded = (result > _GROWING * settled) | ((result > _GROWING * away) & (beside_pole > _POLE * result))
        near = np.flatnonzero(tops > NEAR_TOP * np.maximum(result, rest)[panels.owner])
        if len(near):
            best, grid = panels.take(near), np.tile(np.linspace(-0.99, 0.99, 24), (len(near), 1))
            local = np.column_stack([highest_points(values[near], rule)[0], grid])
            found = np.abs(self.at(best.owner, best.centre[:, None] + best.half[:, None] * local))
            np.maximum.at(result, best.owner, np.where(np.isfinite(found), found, 0.0).max(axis=1))
        return result, unbounded

    def _singular_values(self, leaves: Leaves, rule: Rule, size: Array) -> Array:
        """For each sample, ±∞ or NaN if D truly has that value on an interval, and 0 otherwise.

        That is so if D is finite nowhere, or if it would be finite but for the exact value of a mean with jumps, as the
        logarithm of an empirical survival function is beyond the sample. Anything else is overflow.
        """
        chosen = leaves.broken[:, 1:-1].any(axis=1) & ~leaves.panels.narrow
        if not chosen.any():
            return np.zeros(len(size))
        panels = leaves.panels.take(chosen)
        at = partial(self.at, panels.owner, panels.nodes(rule)[:, 1:-1])
        exact = [name for name, mean in self.process.plan.varying.items() if not is_smooth(mean.kernel)]
        values, is_true = at(), (size == 0)[panels.owner, None]
        for names in [[name] for name in exact] + [exact] * (len(exact) > 1):
            is_true = (
                is_true | np.isfinite(at(dict.fromkeys(names, _NUDGE))) | np.isfinite(at(dict.fromkeys(names, -_NUDGE)))
            )
        infinite = np.where(is_true & np.isinf(values), values, 0.0).sum(axis=1)
        infinite, undefined = panels.totals(np.array([infinite, (is_true & np.isnan(values)).any(axis=1)]), len(size))
        return np.where((infinite == 0) & (undefined > 0), np.nan, infinite)


def _beside_pole(values: Array, rule: Rule) -> Array:
    """The integral from −1 to 1 of values (panel, node) that follow c·d^(−α) in the distance d from one end.

    It is ±∞ if α is about 1 or more, and NaN if they follow no such law.
    """
    chosen, result = [2, rule.order // 2 + 1, rule.order], np.full(len(values), np.nan)
    distances = 1 + rule.nodes[chosen]
    for own in (values[:, chosen], values[:, ::-1][:, chosen]):
        inner, alpha = (-np.log(own[:, 1:] / own[:, :-1]) / np.diff(np.log(distances))).T
        integral = own[:, -1] * distances[-1] ** alpha * 2 ** (1 - alpha) / (1 - alpha)
        integral = np.where(1 - alpha > _SLOWEST, integral, np.copysign(np.inf, own[:, -1]))
        result = np.where(np.abs(inner - alpha) < _SLOWEST * alpha, integral, result)
    return result


def _breaks_off(leaves: Leaves, size: Array) -> Array:
    """Whether the integrand has not faded where it stops being finite. A probe alone may fail to be finite."""
    broken = leaves.broken & ~leaves.panels.narrow[:, None]
    changes = np.pad(broken[:, 1:-1].any(axis=1, keepdims=True) & (broken[:, 1:] != broken[:, :-1]), ((0, 0), (1, 1)))
    at_rim = (np.abs(leaves.values[0]) * (changes[:, 1:] | changes[:, :-1])).sum(axis=1)
    return np.asarray(leaves.panels.totals(at_rim[None], len(size))[0] > FADED * size)


def _means_on_panels(process: Process, owner: Array, t: Array) -> dict[str, Array]:
    rows, owner = np.unique(owner, return_inverse=True)
    column, width = pad_rows(owner, len(rows))
    padded = np.broadcast_to(t[:1], (len(rows), width, t.shape[1])).copy()
    padded[owner, column] = t
    means = (process if len(rows) == len(process) else process.take(rows)).means(padded.reshape(len(rows), -1), None)
    return {name: values.reshape(padded.shape)[owner, column] for name, values in means.items()}


def moving_breakpoints(plan: Plan, weighting: Weighting, estimates_shape: bool) -> Equations:
    """Equations in t for the kinks and jumps that differ from sample to sample, apart from those of step means."""
    kernels = [mean.kernel for mean in plan.varying.values() if not isinstance(mean, StepMean)]
    found = [each for each in breakpoint_equations(kernels) if "t" in each.variables and observations_in(each)]
    return (*found, *(each for each in weighting.breakpoints if estimates_shape and needs_shape(each)))


def _centres(plan: Plan) -> Iterator[Expression]:
    """Equations such as t − x in exp(−((t − x)/h)²), where a kernel of one observation may have a narrow peak."""
    for mean in plan.varying.values():
        for node in mean.kernel.calls() if len(observations_in(mean.kernel)) == 1 else ():
            line = linear(node.arguments[0], "t") if node.function is np.power else None
            if line and "t" in node.arguments[0].variables and observations_in(line[0]):
                yield node.arguments[0]


class AdaptiveNorm:
    """The panels of each sample start at its own breakpoints, or at a selection of them where they are too many."""

    def __init__(self, plan: Plan, weighting: Weighting, n: int, estimates_shape: bool, effort: Effort) -> None:
        self.weighting, self.effort = weighting, effort
        steps = [Variable("t") - mean.step.root for mean in plan.varying.values() if isinstance(mean, StepMean)]
        equations = dict.fromkeys([*steps, *moving_breakpoints(plan, weighting, estimates_shape)])
        self._has_jumps = any(map(observations_in, equations))
        self._equations: list[tuple[Tuples, int]] = []
        self._cuts = searches = 0
        for equation in dict.fromkeys([*equations, *_centres(plan)]):
            tuples, solved = Tuples([equation], n, False), solutions(equation, "t")
            roots = len(solved) if solved else self._usual_roots(equation)
            is_plain = solved and (equation in steps or len(observations_in(equation)) < 2)
            most = _MOST_CUTS if is_plain else effort.cuts if solved else min(effort.cuts, _MOST_SEARCHED)
            stride = 1 + tuples.size * roots // most
            self._equations.append((tuples, stride))
            self._cuts += tuples.size * roots // stride
            searches += 0 if solved else tuples.size // stride
        self.work = plan.work(USUAL_NODES + _NODES_PER_CUT * self._cuts) + _SEARCH_COST * searches

    def _usual_roots(self, equation: Expression) -> int:
        """How many roots in t an equation that cannot be solved has, at arbitrary observations from the null law."""
        family, span, observed = self.weighting.family, self.weighting.range, observations_in(equation)
        values = dict(zip(observed, family.near_logit(np.sin(np.arange(1.0, 1 + len(observed))) * 2)[:, None]))
        names = law_names(family, self.weighting.gamma) | values
        return max(
            1, sum(int(np.isfinite(zeros((equation,), "t", names, 1, span, each)).sum()) for each in span.pieces)
        )

    def _roots(self, tuples: Tuples, stride: int, samples: Samples, edges: Array) -> Array:
        """The coordinates (sample, root) of the roots of one equation, at every `stride`-th tuple."""
        (equation,), found = tuples.expressions, []
        if samples.shape is not None and needs_shape(equation) and len(samples) > 1:
            rows = [self._roots(tuples, stride, samples.take(slice(k, k + 1)), edges)[0] for k in range(len(samples))]
            return np.array([*zip_longest(*rows, fillvalue=np.nan)]).reshape(-1, len(samples)).T
        names = law_names(samples.family, samples.gamma, None if samples.shape is None else samples.shape[0])
        passed = 0
        for block in tuples.blocks(samples):
            chosen, passed = np.arange(-passed % stride, block.size, stride), passed + block.size
            flat = {name: block.values(Variable(name))[:, chosen].ravel() for name in observations_in(equation)}
            if len(chosen):
                roots = zeros((equation,), "t", names | flat, len(samples) * len(chosen), self.weighting.range, edges)
                found.append(roots.reshape(len(samples), -1))
        return np.hstack(found)

    def _on(self, process: Process) -> Array:
        count, pieces, at_cuts = len(process), [], np.zeros(len(process))
        for edges in self.weighting.pieces:
            cuts = np.hstack(
                [np.empty((count, 0)), *(self._roots(*each, process.samples, edges) for each in self._equations)]
            )
            pieces.append(cut_panels(edges, cuts))
            if self.weighting.is_supremum and self._has_jumps:
                inside = np.where((cuts > edges[0]) & (cuts < edges[-1]), cuts, np.nan)
                at_cuts = np.fmax(at_cuts, largest_at(process, self.weighting, self.weighting.range.place(inside)[0]))
        panels = joined(pieces)
        panels = panels.take(panels.high - panels.low > TIED)  # a narrower one lies between two tied jumps
        rule = gauss_rule(12 if not self._has_jumps else 4 if self._cuts > _MANY_PANELS else 8)
        integrand = Integrand(process, self.weighting, partial(_means_on_panels, process))
        result = integrand.norm(panels, rule, np.zeros(count), self.effort)
        return np.maximum(result, at_cuts) if self.weighting.is_supremum else result

    def __call__(self, process: Process) -> Array:
        size = self._cuts + sum(map(len, self.weighting.pieces))
        if len(process) == 1:  # keeps what has been computed on it
            return self._on(process)
        return np.concatenate([self._on(process.take(rows)) for rows in parts(len(process), size, _TOGETHER)])


def largest_at(process: Process, weighting: Weighting, t: Array) -> Array:
    """The largest |D|·w at the points t (sample, point) themselves, which at a jump need not be a one-sided limit."""
    values = weighted(process.at(t, AT)[0], weighting.at(t, process.samples))
    return np.asarray(np.fmax.reduce(np.where(np.isnan(t), 0.0, np.abs(values)), axis=1, initial=0.0))
