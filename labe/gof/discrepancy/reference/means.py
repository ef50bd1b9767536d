"""The means of a discrepancy under laws near the null law, by quadrature of their definition."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import legendre

from labe.formula.kernel import Kernel
from labe.formula.tree import Names
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.floats import TINY
from labe.numerics.mesh import ORDER, Mesh
from labe.reference.quadrature import Panels, adapt
from labe.reference.special_points import select_rows, special_points

_ROWS_AT_ONCE = 128
_TOLERANCES, _EXTRA_PANELS = {1: 1e-7, 2: 1e-9}, {1: 100, 2: 200}
"""By fineness. The tolerance is for a rule with half the nodes of the one that is then used."""
_UNRESOLVED = 1e-5
"""A panel that is left with this relative error holds a wave that is too fast to follow."""
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
_POLYNOMIALS = legendre.legvander(_NODES, ORDER - 1)


class Laws(NamedTuple):
    """Laws with the densities f + excess, where f is the null's."""

    mesh: Mesh
    excess: Array
    """(law, node)"""

    @property
    def distances(self) -> Array:
        """∫ |excess| for each law."""
        return np.maximum(np.abs(self.excess) @ self.mesh.w, TINY)

    def projected(self, coarse: Mesh) -> "Laws":
        """On other panels, with the same integral against every polynomial on each of them."""
        fine = Mesh(np.clip(np.append(self.mesh.edges, coarse.edges), *coarse.edges[[0, -1]]))
        inside = (fine.x > self.mesh.edges[0]) & (fine.x < self.mesh.edges[-1])
        masses = self.mesh.interpolate(self.excess, fine.x) * fine.w * inside
        return Laws(coarse, np.array([coarse.gather(fine.x, row) for row in masses]) / coarse.w)


class Means(Protocol):
    def __call__(self, kernel: Kernel, names: Names, t: Array, laws: Laws, pilot: bool) -> Array:
        """The mean of the kernel as (replicate, law, t), with the null law put before the others.

        The replicates are independent estimates. A `pilot` needs only one.
        """


class QuadratureMeans:
    """For kernels of degree 1 and 2. There is one replicate."""

    def __init__(self, family: Family, mesh: Mesh, fineness: int) -> None:
        """`mesh` resolves the null law. A double integral is taken on it, however many panels the laws need."""
        self._family, self._mesh, self._fineness = family, mesh, fineness

    def __call__(self, kernel: Kernel, names: Names, t: Array, laws: Laws, pilot: bool) -> Array:
        if kernel.degree > 1 and len(laws.mesh.edges) > 2 * len(self._mesh.edges):
            laws = laws.projected(self._mesh.split(self._fineness))
        densities = self._family.pdf(laws.mesh.x) + np.vstack([0 * laws.mesh.x, laws.excess])
        integrals, names = _Integrals(laws.mesh, densities, self._fineness), {**names, "t": t}
        means = integrals.double(kernel, names) if kernel.degree > 1 else integrals.single(kernel, "x", names)
        return means.T[None]


class _Integrals:
    """Integrals against densities (law, node) that are polynomials on the panels of a mesh."""

    def __init__(self, mesh: Mesh, densities: Array, fineness: int) -> None:
        self._mesh, self._densities, self._fineness = mesh, densities, fineness
        self._series = mesh.coefficients(densities).reshape(len(densities), -1).T
        self._heights = mesh.by_panel(np.abs(densities)).mean(axis=2).max(axis=0)

    def _parent(self, panels: Panels) -> Array:
        return np.searchsorted(self._mesh.edges, panels.low, side="right") - 1

    def _nodes(self, panels: Panels) -> tuple[Array, Array]:
        """The Gauss nodes and weights, as (panel, node)."""
        half = (panels.high - panels.low)[:, None] / 2
        return panels.low[:, None] + half * (1 + _NODES), half * _WEIGHTS

    def single(self, kernel: Kernel, name: str, names: Names) -> Array:
        """∫ kernel · density over the variable `name`, as (row, law). An array in `names` has a value for each row."""
        count = len(names["t"])
        blocks = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, count, _ROWS_AT_ONCE))
        return np.vstack([self._moments(kernel, name, select_rows(names, rows)) @ self._series for rows in blocks])

    def _moments(self, kernel: Kernel, name: str, names: Names) -> Array:
        """∫ kernel · polynomial, for each row and for each Legendre polynomial of each panel of the mesh."""
        mesh, count = self._mesh, len(names["t"])

        def kernel_at(panels: Panels, x: Array) -> Array:
            values = kernel.evaluate(select_rows(names, panels.row[:, None]) | {name: x}) + 0 * x
            return np.where(np.isfinite(values), values, 0.0)

        def weighted(panels: Panels, x: Array) -> Array:
            return (kernel_at(panels, x) * self._heights[self._parent(panels), None])[None, None]

        cuts = special_points([kernel.expression], name, names, mesh.split(4).edges)
        start = Panels.between(np.hstack([np.tile(mesh.edges, (count, 1)), cuts]))
        panels, errors, _ = adapt(
            weighted, start, ORDER // 2, _TOLERANCES[self._fineness], _EXTRA_PANELS[self._fineness]
        )
        (x, w), parent = self._nodes(panels), self._parent(panels)
        values = kernel_at(panels, x)
        for row in np.unique(panels.row[errors > _UNRESOLVED]):
            # The nodes would mistake a fast wave for a slow one. Against a smooth density it acts as its average.
            fast = (panels.row == row) & (errors > _TOLERANCES[self._fineness])
            values[fast] = np.average(values[fast], weights=w[fast] * self._heights[parent[fast], None])

        moments = (values * w) @ _POLYNOMIALS
        part = (panels.low > mesh.edges[parent]) | (panels.high < mesh.edges[parent + 1])
        local = (x[part] - mesh.centre[parent[part], None]) / mesh.half[parent[part], None]
        moments[part] = np.einsum("pn,pnk->pk", (values * w)[part], legendre.legvander(local, ORDER - 1))
        cell = panels.row * len(mesh.half) + parent
        sums = [np.bincount(cell, column, count * len(mesh.half)) for column in moments.T]
        return np.transpose(sums).reshape(count, -1)

    def double(self, kernel: Kernel, names: Names) -> Array:
        """∬ kernel · density(x) · density(y) as (1, law), for a kernel without t."""

        def integrand(x: Array) -> Array:
            """(law, panel, node)"""
            inner = self.single(kernel, "y", {**names, "t": 0 * x.ravel(), "x": x.ravel()})
            return (inner.T * self._mesh.interpolate(self._densities, x.ravel())).reshape(-1, *x.shape)

        start, tolerance = Panels.between(self._mesh.edges[None]), _TOLERANCES[self._fineness]
        panels = adapt(lambda _, x: integrand(x)[None], start, ORDER // 2, tolerance, 50 * self._fineness).panels
        x, w = self._nodes(panels)
        return (integrand(x) * w).sum(axis=(1, 2))[None]
