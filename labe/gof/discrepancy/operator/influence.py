"""The influence function Ψ(·, t) of a discrepancy, from its formula.

mean(k(x, t)) has the influence k(x, t), and mean(k(x, y, t)) has E k(x, Y, t) + E k(Y, x, t). The chain rule through
the outer formula adds these up, and the basis then takes out the estimator.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.formula.algebra import magnitude
from labe.formula.breakpoints import (
    after_integrating,
    breakpoint_equations,
)
from labe.formula.kernel import Kernel
from labe.formula.locating import rows_of, zeros
from labe.formula.tree import Expression, Number
from labe.gof.discrepancy.definition import Discrepancy, law_names
from labe.gof.discrepancy.operator.basis import Basis, Line, single, tidy, with_cuts
from labe.numerics import Array
from labe.numerics.adaptive import Leaves, Panels, cut_panels, gauss_rule, subdivide
from labe.numerics.autodiff.dual import derivative
from labe.numerics.autodiff.series import NoSeries

_BLOCK = 400
"""Inner integrals are taken this many at a time, so that their nodes stay in the processor's cache."""
_ROWS = 48
"""Values of t that are taken at a time."""
_WORK = 4e8
"""At most this many nodes are visited at one level: some ten seconds."""
_CANCELLATION = 1e-4
"""A kernel is resolved relative to itself, but not to less than this share of its terms: below lies their rounding."""
_NEGLIGIBLE_MASS = 1e-12
"""A kernel may overflow, or be 0/0, on a set of this probability."""
_FADED = 1e-8
"""A variance is taken to be finite if its density has fallen to this share of it where floats give out."""
_SPIKE = 1e-3
"""…and if less than this share of it lies in panels that cannot be halved."""


class Level(NamedTuple):
    order: int
    tolerance: float
    """For the interpolant on each panel. Integrals of smooth kernels err far less."""
    single_panels: int
    """How many panels an integral may gain, if no mean runs over pairs…"""
    pair_panels: int
    """…and if one does."""


LEVELS = (
    Level(8, 1e-4, 2048, 64),
    Level(10, 1e-5, 2048, 64),
    Level(12, 1e-7, 2048, 64),
    Level(14, 1e-9, 4096, 128),
    Level(16, 1e-11, 4096, 128),
)


class Rows(NamedTuple):
    """The first axis runs over t, and the second, if any, over the formulas of a list."""

    psi: Array
    """The coefficients of Ψ."""
    variance: Array
    """K(t, t), summed over the formulas."""
    plain_variance: Array
    """The same with nothing estimated."""
    null_value: Array
    """D under the null."""
    size: Array
    """The size of the terms of Ψ: rounding errors are relative to it."""
    means: Array
    mean_sizes: Array
    """These two have a column for each mean."""
    undefined: Array
    """An x at which a kernel is not a number; NaN if there is none."""
    unbounded: Array
    """Whether the variance is infinite."""
    resolved: Array

    def take(self, which: Array) -> "Rows":
        return Rows(*(field[which] for field in self))


class OutOfWork(Exception):
    """Ψ cannot be resolved with the work that is allowed."""


def _both_ways(kernel: Kernel) -> Expression:
    if kernel.is_symmetric:
        return Number(2.0) * kernel.expression
    return kernel.expression + kernel.exchanged("x", "y").expression


class Influence:
    """Ψ for one γ, at one level of accuracy."""

    def __init__(self, line: Line, discrepancy: Discrepancy, gamma: float, level: Level) -> None:
        if discrepancy.degree > 2:
            raise LabeError("kernels of three or more observations lie outside labe")
        self.line, self.discrepancy, self.level, self._work = line, discrepancy, level, _WORK
        self.rule, self.names = gauss_rule(level.order), law_names(line.family, gamma)
        self._paired = np.array([kernel.degree == 2 for kernel in discrepancy.kernels])
        self._pairs = [_both_ways(kernel) for kernel in discrepancy.kernels if kernel.degree == 2]
        self._most = level.pair_panels if self._pairs else level.single_panels
        self._pair_breakpoints = breakpoint_equations(self._pairs)
        singles = breakpoint_equations(kernel.expression for kernel in discrepancy.kernels if kernel.degree < 2)
        self.breakpoints = singles + after_integrating(self._pair_breakpoints, "y", line.breaks)
        """Those of Ψ, in x and t."""

    @cached_property
    def edges(self) -> Array:
        """Edges in x that resolve the estimator, cut where Ψ has a kink or a jump that does not move with t."""
        edges = self.line.outer_edges(self.rule, self.level.tolerance)
        fixed = tuple(equation for equation in self.breakpoints if "t" not in equation.variables)
        cuts = zeros(fixed, "x", self.names, 1, self.line.axis, edges)[0]
        return with_cuts(edges, cuts)

    @cached_property
    def _inner_edges(self) -> Array:
        return self.line.inner_edges(self.rule, self.level.tolerance)

    @cached_property
    def _whole_inner_nodes(self) -> tuple[Array, Array]:
        return self.line.place(single(self._inner_edges).nodes(self.rule), 1)

    def _inner_nodes(self, panels: Panels) -> tuple[Array, Array]:
        """y and its density at the nodes. Most panels are uncut, and so the same in every inner integral."""
        edges = self._inner_edges
        index = np.searchsorted(edges[1:-1], panels.low, side="right")
        y, density = (values.take(index, axis=0) for values in self._whole_inner_nodes)
        cut = np.flatnonzero((panels.low != edges[index]) | (panels.high != edges[index + 1]))
        y[cut], density[cut] = self.line.place(panels.take(cut).nodes(self.rule), 1)
        return y, density

    def _spend(self, nodes: Array) -> None:
        self._work -= nodes.size
        if self._work < 0:
            raise OutOfWork

    def _term_sizes(self, t: Array) -> Array:
        """Roughly, the mean size of each kernel's terms (kernel, t)."""
        logits = np.linspace(-6, 6, 13)
        masses = 1 / (2 + 2 * np.cosh(logits))
        x, y = self.line.family.near_logit(np.append(logits + 0.1, logits - 0.2)).reshape(2, -1)
        names = self.names | {"t": t[:, None, None], "x": x[:, None], "y": y}
        sizes = [
            np.broadcast_to(magnitude(each.expression, names), (len(t), len(x), len(y)))
            for each in self.discrepancy.kernels
        ]
        return np.nan_to_num(np.array(sizes), posinf=0) @ masses @ masses

    def _partner_means(self, x: Array, t: Array, floor: Array) -> tuple[Array, Array]:
        """E k(x, Y, t) + E k(Y, x, t) for each pair kernel (rows) at each (x, t), and whether it was resolved."""
        names = self.names | {"x": x, "t": t}

        def integrand(panels: Panels) -> Array:
            y, density = self._inner_nodes(panels)
            self._spend(y)
            at, values = rows_of(names, panels.owner[:, None]) | {"y": y}, np.empty((1 + len(self._pairs), *y.shape))
            values[0] = density
            for row, pair in zip(values[1:], self._pairs):
                np.multiply(pair.evaluate(at), density, out=row)
            return values

        cuts = zeros(self._pair_breakpoints, "y", names, len(x), self.line.axis, self._inner_edges)
        floor = np.vstack([np.ones(len(x)), floor])
        panels = cut_panels(self._inner_edges, cuts)
        leaves = subdivide(integrand, panels, self.rule, self.level.tolerance, floor, self._most)
        integrals = leaves.panels.integrals(leaves.values, self.rule, len(x))
        # Dividing by the same rule's ∫ f makes a constant kernel exact.
        means = integrals[1:] / integrals[0]
        if leaves.broken.any():
            means[:, self._lost_mass(leaves, leaves.values[0], len(x)) > _NEGLIGIBLE_MASS] = np.nan
        return means, leaves.resolved

    def _lost_mass(self, leaves: Leaves, density: Array, count: int) -> Array:
        return leaves.panels.integrals((leaves.broken * density)[None], self.rule, count)[0]

    def _sample(self, t: Array, edges: Array, floor: Array) -> Leaves:
        """The root of each mean's influence, on panels for each t that resolve it."""
        names, inner_resolved = self.names | {"t": t}, np.ones(len(t), dtype=bool)

        def roots(panels: Panels) -> Array:
            owner, v = panels.owner, panels.nodes(self.rule)
            self._spend(v)
            x, root = self.line.place(v, 0.5)
            values = np.empty((len(self._paired), *x.shape))
            for k in np.flatnonzero(~self._paired):
                values[k] = self.discrepancy.kernels[k].evaluate(rows_of(names, owner[:, None]) | {"x": x})
            flat, owners = values.reshape(len(values), -1), np.repeat(owner, x.shape[1])
            for start in range(0, x.size * bool(self._pairs), _BLOCK):
                block = slice(start, start + _BLOCK)
                floors = floor[self._paired][:, owners[block]]
                flat[self._paired, block], resolved = self._partner_means(x.ravel()[block], t[owners[block]], floors)
                inner_resolved[owners[block][~resolved & (root.ravel()[block] ** 2 > self.level.tolerance)]] = False
            return values * root

        panels = cut_panels(edges, zeros(self.breakpoints, "x", names, len(t), self.line.axis, edges))
        leaves = subdivide(roots, panels, self.rule, self.level.tolerance, floor, self._most)
        return leaves._replace(resolved=leaves.resolved & inner_resolved)

    def _is_unbounded(self, leaves: Leaves, density: Array, count: int) -> Array:
        """Whether a kernel's second moment fails to fade at an end of the line, or piles up at a point."""
        panels, squares = leaves.panels, leaves.values**2
        totals = panels.integrals(squares, self.rule, count)
        spikes = panels.integrals(squares * panels.narrow[:, None], self.rule, count)
        unbounded = (~np.isfinite(totals) | (spikes > _SPIKE * totals)).any(axis=0)
        # Given that it is not 0: a step near an end of the line has all its small variance there.
        typical = totals / panels.integrals((squares > 0) * density, self.rule, count)
        for side in (-1, 1):
            outward = np.where(leaves.broken, -np.inf, side * panels.nodes(self.rule))
            order = np.lexsort((outward.max(axis=1), panels.owner))
            last = order[np.cumsum(np.bincount(panels.owner, minlength=count)) - 1]
            unbounded |= (squares[:, last, outward[last].argmax(axis=1)] > _FADED * typical).any(axis=0)
        return np.asarray(unbounded)

    def _undefined_at(self, leaves: Leaves, x: Array, density: Array, count: int) -> Array:
        places = np.full(count, np.nan)
        for owner in np.flatnonzero(self._lost_mass(leaves, density, count) > _NEGLIGIBLE_MASS):
            masses = np.outer(leaves.panels.half * (leaves.panels.owner == owner), self.rule.weights) * density
            places[owner] = x.ravel()[(masses * leaves.broken).argmax()]
        return places

    def _slopes(self, t: Array, means: Array) -> Array:
        """The derivatives of the outer formulas in each mean (formula, mean, t)."""
        names = self.names | {"t": t} | dict(zip(self.discrepancy.slots, means))

        def slope(tree: Expression, slot: str) -> Any:
            def moved(change: Any) -> Any:
                return tree.evaluate(names | {slot: names[slot] + change})

            try:
                return derivative(moved, 0.0)
            except (NoSeries, TypeError):  # f, F or S of a mean
                step = 1e-5 * (np.abs(names[slot]) + 1e-2)
                return (moved(step) - moved(-step)) / (2 * step)

        return np.array(
            [[slope(tree, slot) + 0 * means[0] for slot in self.discrepancy.slots] for tree in self.discrepancy.outers]
        )

    def _rows(self, t: Array, basis: Basis | None) -> tuple[Rows, Basis]:
        count, terms = len(t), self._term_sizes(t)
        leaves = self._sample(t, basis.edges if basis else self.edges, _CANCELLATION * terms)
        panels = leaves.panels
        basis = basis or Basis(self.line, tidy(np.append(panels.low, self.edges[-1])), self.rule)
        x, root = self.line.place(panels.nodes(self.rule), 0.5)
        root = np.nan_to_num(root, posinf=0)

        def expectation(roots: Array) -> Array:
            return panels.integrals(roots * root, self.rule, count)

        centres = expectation(leaves.values) / expectation(root[None])
        means = centres / (1 + self._paired[:, None])
        sizes = np.maximum(terms, np.sqrt(panels.integrals(leaves.values**2, self.rule, count)))
        slopes = self._slopes(t, means)
        centred = leaves.values - centres[:, panels.owner, None] * root
        plain, left = basis.project(panels, np.einsum("dkp,kpm->dpm", slopes[..., panels.owner], centred), count)
        psi = basis.remove_estimator(plain)
        rows = Rows(
            psi.swapaxes(0, 1),
            ((psi**2).sum(axis=2) + left).sum(axis=0),
            ((plain**2).sum(axis=2) + left).sum(axis=0),
            self.discrepancy.values(means, self.names | {"t": t}).T,
            (np.abs(slopes) * sizes).sum(axis=1).T,
            means.T,
            sizes.T,
            self._undefined_at(leaves, x, root**2, count),
            self._is_unbounded(leaves, root**2, count),
            leaves.resolved,
        )
        return rows, basis

    def rows(self, t: Array, basis: Basis) -> Rows:
        blocks = [self._rows(t[start : start + _ROWS], basis)[0] for start in range(0, len(t), _ROWS)]
        return Rows(*map(np.concatenate, zip(*blocks)))

    def only_row(self) -> tuple[Rows, Basis]:
        """For a D without t: its row, in a basis that resolves it."""
        return self._rows(np.zeros(1), None)
