"""The means of a discrepancy under laws near the null law, by randomised quasi-Monte Carlo with likelihood ratios.

This serves where quadrature would need three or more dimensions, t included. One set of tuples is drawn, and a law g
is represented by the weights Π g(xᵢ)/f(xᵢ), which are 1 + Σ (g(xᵢ)/f(xᵢ) − 1) to first order. The ratio g/f is taken as
constant on each of some thousand cells of x. The kernel is evaluated as it is written; no structure in it is used.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse, special

from labe.formula.breakpoints import OBSERVATIONS
from labe.formula.kernel import Kernel
from labe.formula.tree import Call, Expression, Names, Variable
from labe.gof.discrepancy.reference.means import Laws
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.mesh import ORDER

_REPLICATES = 16
"""Independently scrambled Sobol sequences. Their scatter gives the standard error."""
_CELLS, _TAIL_CELLS, _FARTHEST_LOGIT = 8192, 1024, 28.0
"""So many cells have equal probability, and so many are equally wide in the logit of F(x), out to this one."""
_TAIL_SHARE = 0.15
"""This share of the tuples has an observation that is drawn uniformly in the logit, and weighted down accordingly.
Without these, the standard error of an unbounded kernel would be too small."""
CELL_ERROR = 5e-5
"""A relative error that the cells may leave in b and λ₁, and that the replicates share."""


def _with_fixed_parts(expression: Expression, names: dict[str, Any]) -> Expression:
    """The expression with a variable for each part that does not hold t. Its value is added to `names`."""
    if not isinstance(expression, Call):
        return expression
    if "t" in expression.variables:
        return expression.map(lambda argument: _with_fixed_parts(argument, names))
    name = f"part {len(names)}"
    names[name] = expression.evaluate(names)
    return Variable(name)


class SampledMeans:
    def __init__(self, family: Family, degree: int, breaks: Array, log2_tuples: int) -> None:
        """Each replicate has 2^`log2_tuples` tuples. The cells are also cut at the `breaks`."""
        self._degree, self._log2_tuples = degree, log2_tuples
        tails = np.linspace(-_FARTHEST_LOGIT, _FARTHEST_LOGIT, _TAIL_CELLS + 1)
        quantiles = family.near_logit(np.append(special.logit(np.arange(1, _CELLS) / _CELLS), tails))
        self._edges = np.unique(np.append(quantiles, np.clip(breaks, quantiles.min(), quantiles.max())))
        below, above = np.exp(family.log_tails(self._edges))
        self._masses = np.maximum(np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), 0.0)
        widths = np.maximum(np.diff(np.clip(np.log(below / above), *tails[[0, -1]])), 0.0) * (self._masses > 0)
        share = _TAIL_SHARE / degree
        self._chances = (1 - share) * self._masses / self._masses.sum() + share * widths / widths.sum()
        self._tuples = cache(self._draw)

    def _draw(self, replicate: int) -> tuple[dict[str, Array], Array, Any]:
        """The observations, each tuple's probability, and a matrix (cell, tuple) that holds it for each observation."""
        from scipy.stats import qmc

        u = qmc.Sobol(self._degree, seed=replicate).random_base2(self._log2_tuples)
        u = u + 2.0**-31  # the points are multiples of 2^−30, and may be 0 or equal to an edge
        levels = np.append(0, np.cumsum(self._chances))
        cells = np.searchsorted(levels[1:-1], u, side="right").astype(np.int32)
        x = self._edges[cells] + np.diff(self._edges)[cells] * (u - levels[cells]) / self._chances[cells]
        weights = (self._masses / self._chances)[cells].prod(axis=1)
        weights /= weights.sum()
        columns = weights.repeat(self._degree), cells.ravel(), np.arange(len(u) + 1, dtype=np.int32) * self._degree
        by_cell = sparse.csc_matrix(columns, shape=(len(self._masses), len(u)))
        return dict(zip(OBSERVATIONS, np.ascontiguousarray(x.T))), weights, by_cell

    def _ratios(self, laws: Laws) -> tuple[Any, Array]:
        """g/f − 1 as the product of two matrices: (cell, coefficient) and (coefficient, law)."""
        panel, polynomials = laws.mesh.locate(self._edges)
        columns = (panel[:, None] * ORDER + np.arange(ORDER)).ravel()
        shape = len(self._edges), len(laws.mesh.x)
        at_edges = sparse.csr_matrix((polynomials.ravel(), columns, np.arange(len(panel) + 1) * ORDER), shape=shape)
        per_mass = sparse.diags(np.where(self._masses > 0, 1 / self._masses, 0.0))
        excess_below = laws.mesh.coefficients(laws.mesh.cumulative(laws.excess)).reshape(len(laws.excess), -1)
        return per_mass @ (at_edges[1:] - at_edges[:-1]), excess_below.T

    def __call__(self, kernel: Kernel, names: Names, t: Array, laws: Laws, pilot: bool) -> Array:
        to_cells, coefficients = self._ratios(laws)
        means = []
        for observations, weights, by_cell in map(self._tuples, range(1 if pilot else _REPLICATES)):
            known = {**names, **observations}
            expression = _with_fixed_parts(kernel.expression, known)
            at_null, sums = np.empty(len(t)), np.empty((len(t), len(self._masses)))
            for k, point in enumerate(t):
                values = np.broadcast_to(expression.evaluate(known | {"t": point}), weights.shape)
                at_null[k] = values @ weights
                if not np.isfinite(at_null[k]):
                    values = np.nan_to_num(values, posinf=0, neginf=0)
                    at_null[k] = values @ weights
                sums[k] = by_cell @ (values - at_null[k])
            changes = (to_cells.T @ sums.T).T @ coefficients
            means.append(at_null + np.vstack([0 * t, changes.T]))
        return np.array(means)
