"""Tests built on the empirical distribution function: ψ(x, t) = 1{x ≤ t}.

Their kernel has a kink on the diagonal, but the images of smooth functions are smooth, so the Galerkin route
converges geometrically all the same.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from labe.engine.galerkin import SIZES, GalerkinOperator, basis, common_mesh, remove_estimator
from labe.engine.score.direction import Direction
from labe.gof.edf.definition import EdfDefinition
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.convergence import Estimate, refine
from labe.numerics.mesh import Mesh


class EdfOperator(GalerkinOperator):
    """For Kolmogorov–Smirnov, sup K(t, t) stands for ‖A‖² and sup (As)² for ‖As‖²."""

    def __init__(self, null: Null, kind: EdfDefinition) -> None:
        super().__init__(null)
        self.kind = kind

    def raw_image(self, mesh: Mesh, h: Array, t: Array) -> Array:
        return mesh.interpolate(mesh.cumulative(h), t)

    def raw_product(self, s: Array, t: Array) -> Array:
        return self.null.family.cdf(np.minimum(s, t))

    def _image(self, mesh: Mesh, h: Array) -> tuple[Array, Array]:
        """As at the mesh's nodes, and the weights of its squared norm."""
        masses = mesh.w * self.kind.density(self.null.family, mesh.x)
        image = mesh.cumulative(remove_estimator(self.null, mesh, h))
        return image - (image @ masses)[:, None] * self.kind.centred, masses

    def gram(self, size: int, gamma: float) -> Array:
        image, masses = self._image(*basis(self.null, size))
        return (image * masses) @ image.T

    def norms(self, gammas: Array) -> Estimate:
        def largest(size: int, gammas: Array) -> Array:
            if self.kind.supremum:
                mesh = basis(self.null, size)[0]
                return np.array([mesh.maximum(self.covariance(mesh.x, diagonal=True))])
            return np.linalg.eigvalsh(self.gram(size, np.nan))[-1:]

        return refine(largest, SIZES, gammas)

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        mesh, h = common_mesh(directions, self.null)

        def squared_norms(parts: int, gammas: Array) -> Array:
            fine = mesh.split(parts)
            image, masses = self._image(fine, mesh.interpolate(h, fine.x))
            if self.kind.supremum:
                return np.array([[fine.maximum(row**2) for row in image]])
            return (image**2 @ masses)[None]

        return refine(squared_norms, (1, 2, 4), gammas, floor)

    def grid_matrix(self, t: Array, step: float, gammas: Array) -> Iterator[Array]:
        t = t[(t > self.null.family.lower) & (t < self.null.family.upper)]
        kernel, masses = self.covariance(t), step * self.kind.density(self.null.family, t)
        if self.kind.centred:
            means = kernel @ masses
            kernel = kernel - means - means[:, None] + means @ masses
        yield kernel * np.sqrt(np.outer(masses, masses))

    def invariants(self, size: int, gamma: float) -> tuple[float, float]:
        mesh, h = basis(self.null, size)
        masses = mesh.w * self.kind.density(self.null.family, mesh.x)
        trace = self.covariance(mesh.x, diagonal=True) @ masses
        if self.kind.centred:
            trace -= ((mesh.cumulative(remove_estimator(self.null, mesh, h)) @ masses) ** 2).sum()
        # λₖ falls like 1/k², so a large basis holds all of Σλ² that matters.
        return float(trace), float((self.gram(SIZES[-2], gamma) ** 2).sum())
