"""Functions of one variable u that are tabulated once for each t, and then cost little at any number of points."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.polynomial import legendre

from labe.formula.breakpoints import after_integrating
from labe.formula.locating import rows_of
from labe.formula.structure import U
from labe.formula.tree import Number, Variable, call
from labe.gof.discrepancy.projection.budget import LOOKUP_COST, cost_of
from labe.gof.discrepancy.projection.expectation import FLOOR, NEGLIGIBLE_MASS, Piecewise, Quadrature
from labe.gof.discrepancy.projection.law import REACH, Law, logistic_density
from labe.gof.discrepancy.projection.polynomials import PiecewisePolynomials, in_order
from labe.numerics import Array
from labe.numerics.adaptive import Panels, cut_panels, pad_rows

FADED = 1e-8
"""A variance is taken to be finite if its density has fallen to this share of it where the law is cut off."""
LARGE_SQUARE = 1e4
"""Only where its square is this many times both 1 and its mean square can a function make a variance infinite."""
_INFINITE_SQUARE = 1e200
"""A number that passes through further integrals, and whose square overflows."""


class _Table(ABC):
    """Piecewise polynomials in the z of a law, for each t at which they have been asked for."""

    def __init__(self, source: Piecewise, law: Law, quadrature: Quadrature) -> None:
        self.source, self.law, self.quadrature = source, law, quadrature
        self._owners: dict[float, int] = {}
        self._polynomials: PiecewisePolynomials | None = None

    @abstractmethod
    def _weights(self, panels: Panels, density: Array) -> Array:
        """What multiplies the source at the nodes when the error of a panel is judged."""

    @abstractmethod
    def _series(self, panels: Panels, weighted: Array, density: Array, count: int) -> Array:
        """Legendre series (row, panel, degree), from the weighted source on panels that are `in_order`."""

    def _logit(self, u: Array) -> Array:
        return self.law.logit(u)

    def _tabulate(self, t: Array) -> PiecewisePolynomials:
        quadrature, rule, count = self.quadrature, self.quadrature.rule, len(t)
        names = {**quadrature.names, "t": t, FLOOR.name: quadrature.floor(t)}

        def weighted_source(panels: Panels) -> Array:
            z, at = panels.nodes(rule), rows_of(names, panels.owner[:, None])
            quadrature.budget.spend(z.size * (cost_of(self.source.expression) + LOOKUP_COST))
            weights = self._weights(panels, logistic_density(z))
            at |= {U.name: self.law.quantile(z), FLOOR.name: at[FLOOR.name] / weights}
            return np.array([self.source.expression.evaluate(at) * weights])

        first = cut_panels(self.law.edges, quadrature.cuts(self.source, U.name, self.law, names))
        leaves = quadrature.subdivide(weighted_source, first, names[FLOOR.name][None], t)
        order = in_order(leaves.panels)
        panels = leaves.panels.take(order)
        density = logistic_density(panels.nodes(rule))
        series = self._series(panels, leaves.values[0, order], density, count)
        lost = panels.integrals((leaves.broken[order] * density)[None], rule, count)[0] > NEGLIGIBLE_MASS
        series[:, lost[panels.owner]] = np.nan
        return PiecewisePolynomials.of(panels._replace(owner=panels.owner + len(self._owners)), series)

    def lookup(self, u: Array, t: Array) -> Array:
        """The values, with the axes (row, ...)."""
        distinct, which = np.unique(t, return_inverse=True)
        if new := [each for each in distinct.tolist() if each not in self._owners]:
            later = self._tabulate(np.array(new))
            self._polynomials = self._polynomials.extended(later) if self._polynomials else later
            self._owners.update(zip(new, range(len(self._owners), len(self._owners) + len(new))))
        assert self._polynomials
        owner = np.array([self._owners[each] for each in distinct.tolist()])[which].reshape(np.shape(t))
        z = self._logit(np.broadcast_to(u, np.broadcast_shapes(np.shape(u), np.shape(t))))
        self.quadrature.budget.spend(z.size * LOOKUP_COST * (1 + len(self._polynomials.powers)))
        return self._polynomials(z.clip(-REACH, REACH), owner)


class Interpolation(_Table):
    """φ(u, t) itself, accurate in mean square under the law of u. At a t where that is infinite, so is its square."""

    @property
    def function(self) -> Piecewise:
        return Piecewise(call(self, U, Variable("t")), self.source.equations)

    def __call__(self, u: Array, t: Array) -> Array:
        return np.asarray(self.lookup(u, t)[0])

    def _logit(self, u: Array) -> Array:
        """An atom is looked up in the middle of its interval, since the end belongs to the next value."""
        z = self.law.logit(u)
        for atom, limits in zip(self.law.atoms, self.law.atom_logits):
            z[u == atom] = limits.clip(-REACH, REACH).mean()
        return z

    def _weights(self, panels: Panels, density: Array) -> Array:
        return np.sqrt(density.max(axis=1, keepdims=True)) * np.ones(density.shape)

    def _series(self, panels: Panels, weighted: Array, density: Array, count: int) -> Array:
        rule, values = self.quadrature.rule, weighted / self._weights(panels, density)
        squares = values**2 * density
        large = squares * (values**2 > LARGE_SQUARE)
        at_ends = large[:, 0] * (panels.low == -REACH) + large[:, -1] * (panels.high == REACH)
        # Given that it is not 0: a step near an end of the law has all its small mean square there.
        total, support = panels.integrals(np.array([squares, (squares > 0) * density]), rule, count)
        diverges = panels.totals(at_ends[None], count)[0] > FADED * total / support
        return np.asarray(np.where(diverges[panels.owner, None], _INFINITE_SQUARE, values) @ rule.to_series)[None]


class PartialExpectation(_Table):
    """E φ(W, t) 1{W > u} for the side 1, or E φ(W, t) 1{W ≤ u} for the side −1, as a cumulative integral.

    The second row is the same with φ = 1: the probability of the event, with the same errors of quadrature.
    """

    def __init__(self, source: Piecewise, law: Law, quadrature: Quadrature, side: int) -> None:
        super().__init__(source, law, quadrature)
        self.side = side
        breaks = law.breaks.tolist()
        self.equations = (
            *source.equations,
            *after_integrating(source.equations, U.name, breaks),
            *(U - Number(point) for point in breaks),
        )

    def _weights(self, panels: Panels, density: Array) -> Array:
        return density

    def _series(self, panels: Panels, weighted: Array, density: Array, count: int) -> Array:
        rule, values = self.quadrature.rule, np.array([weighted, density]) * panels.half[:, None]
        series = -self.side * legendre.legint(values @ rule.to_series, lbnd=self.side, axis=-1)
        # Add the whole panels on that side. They are summed from the far end, so that a small tail keeps its digits.
        column, width = pad_rows(panels.owner, count)
        whole = np.zeros((2, count, width + 2))
        whole[:, panels.owner, column + 1] = values @ rule.weights
        sums = np.cumsum(whole[..., :: -self.side], axis=-1)[..., :: -self.side]
        series[..., 0] += sums[:, panels.owner, column + 1 + self.side]
        return np.asarray(series)
