"""The means of a discrepancy under many laws at once, by quadrature of their definition.

Every density is held as Legendre series on the same panels. The integrals of a kernel against those polynomials are
taken once, and serve all the laws.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from labe.formula.breakpoints import (
    after_integrating,
)
from labe.formula.kernel import Kernel
from labe.formula.locating import rows_of, zeros
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.adaptive import Panels, cut_panels, gauss_rule, orthonormal_legendre, subdivide
from labe.numerics.coordinates import Axis
from labe.reference.interface import FittedLaw

_LOGITS = np.array([1.2, 2.8, 5, 8.5, 14, 22, 34, 52, 80])
_BLOCK = 400
"""Inner integrals that are taken at a time."""


class Expectations:
    def __init__(self, null: Null, laws: Sequence[FittedLaw], fineness: int, cuts: Sequence[float]) -> None:
        family = self._family = null.family
        self.axis = Axis(family.lower, family.upper, family.median, family.spread)
        self.rule, self._tolerance = gauss_rule(6 + 4 * fineness), 1e-3 * 0.01**fineness
        logits = np.concatenate([-_LOGITS, _LOGITS]) * (1.1 - 0.1 * fineness)
        v = self.axis.coordinate(np.concatenate([family.near_logit(logits), [family.median, 0.0], null.breaks, cuts]))
        self.edges = np.unique(np.clip(v[np.isfinite(v)], *self.axis.limits).round(13))
        self.breaks = [end for end in (family.lower, family.upper, *family.kinks) if np.isfinite(end)]
        self._series = np.array([self._density_series(law) for law in laws]).T
        self.distances = np.maximum(np.linalg.norm(self._series - self._series[:, -1:], axis=0), 1e-300)
        """Of each density from the last."""

    def _moments(self, panels: Panels, values: Array, count: int) -> Array:
        """∫ values · polynomial, for each owner (rows) and each polynomial of each common panel."""
        half = np.diff(self.edges) / 2
        parent = np.clip(np.searchsorted(self.edges, panels.low + panels.half) - 1, 0, len(half) - 1)
        weighted = values * self.rule.weights * (panels.half / np.sqrt(half[parent]))[:, None]
        moments = weighted @ np.array([*orthonormal_legendre(self.rule.nodes, self.rule.order)]).T
        part = np.flatnonzero(panels.half < half[parent] * (1 - 1e-12))
        local = (panels.take(part).nodes(self.rule) - self.edges[parent[part], None]) / half[parent[part], None] - 1
        for k, polynomial in enumerate(orthonormal_legendre(local, self.rule.order)):
            moments[part, k] = np.einsum("pm,pm->p", weighted[part], polynomial)
        cells = panels._replace(owner=panels.owner * len(half) + parent)
        return cells.totals(moments.T, count * len(half)).T.reshape(count, -1)

    def _density_series(self, law: FittedLaw) -> Array:
        panels = cut_panels(self.edges, self.axis.coordinate(law.edges)[None])
        x, slope = self.axis.place(panels.nodes(self.rule))
        return self._moments(panels, np.nan_to_num(law.density(x) * slope, posinf=0), 1)[0]

    def _integrals(self, kernel: Kernel, name: str, names: Mapping[str, Any], count: int) -> Array:
        """∫ kernel · density over `name`, for each row of `names` (rows) and each law (columns)."""

        def weight(v: Array) -> tuple[Array, Array]:
            x, slope = self.axis.place(v)
            return x, np.maximum(np.exp(self._family.logpdf(x)) * slope, 1e-300)

        def weighted(panels: Panels) -> Array:
            x, density = weight(panels.nodes(self.rule))
            values = kernel.evaluate(rows_of(names, panels.owner[:, None]) | {name: x})
            return np.array([values * density, density * 0 + values])

        panels = cut_panels(self.edges, zeros(kernel.breakpoints, name, names, count, self.axis, self.edges))
        floor = np.array([np.zeros(count), np.full(count, np.inf)])  # the plain kernel just comes along
        leaves = subdivide(weighted, panels, self.rule, self._tolerance, floor, 400)
        return self._moments(leaves.panels, leaves.values[1], count) @ self._series

    def means(self, kernel: Kernel, names: Mapping[str, Any], t: Array) -> Array:
        """The mean of the kernel under each law (rows) at each t."""
        names = {**names, "t": t}
        if kernel.degree < 2:
            return self._integrals(kernel, "x", names, len(t)).T
        cuts = zeros(after_integrating(kernel.breakpoints, "y", self.breaks), "x", names, len(t), self.axis, self.edges)
        panels, half = cut_panels(self.edges, cuts), np.diff(self.edges) / 2
        v, steps = panels.nodes(self.rule)[:, 1:-1].ravel(), np.outer(panels.half, self.rule.weights[1:-1]).ravel()
        owners, parents = np.repeat(panels.owner, self.rule.order), np.searchsorted(self.edges, v) - 1
        series = self._series.reshape(len(half), self.rule.order, -1)
        means = np.zeros((len(t), series.shape[-1]))
        for block in (slice(start, start + _BLOCK) for start in range(0, len(v), _BLOCK)):
            owner, parent = owners[block], parents[block]
            local = (v[block] - self.edges[parent]) / half[parent] - 1
            polynomials = np.array([*orthonormal_legendre(local, self.rule.order)]) / np.sqrt(half[parent])
            masses = np.einsum("kn,nkl->nl", polynomials * steps[block], series[parent])
            at = rows_of(names, owner) | {"x": self.axis.place(v[block])[0]}
            np.add.at(means, owner, masses * self._integrals(kernel, "y", at, len(owner)))
        return means.T
