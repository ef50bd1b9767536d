"""The operator A of the EDF tests: ψ(x, t) = 1{x ≤ t}, and for Watson's test that less its mean over t, S(x).

The covariance kernel has a kink on the diagonal, but the images of smooth functions are smooth, so the Galerkin method
converges geometrically all the same.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from labe.engine.galerkin import SIZES, GalerkinOperator, basis, common_mesh, remove_estimator
from labe.engine.operator import TIE
from labe.engine.score.direction import Direction
from labe.gof.edf.definition import EdfDefinition
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.adaptive import legendre_peak
from labe.numerics.convergence import Estimate, refine
from labe.numerics.kinks import shortest_decimal
from labe.numerics.mesh import Mesh

_PEAK_PRECISION = 1e-5
"""The t of largest variance is rounded by up to this share of a panel, so that a score jumps at 0 and not at 1e-9."""


class EdfOperator(GalerkinOperator):
    """For Kolmogorov–Smirnov, sup K(t, t) stands for ‖A‖² and sup (As)² for ‖As‖²."""

    def __init__(self, null: Null, kind: EdfDefinition) -> None:
        super().__init__(null)
        self.kind = kind

    def raw_influence(self, x: Array, t: Array) -> Array:
        return (x <= t[:, None]) - self.kind.centred * self.null.family.sf(x)

    def raw_image(self, mesh: Mesh, h: Array, t: Array) -> Array:
        image = mesh.interpolate(mesh.cumulative(h), t)
        return image - (h @ (self.null.family.sf(mesh.x) * mesh.w))[:, None] if self.kind.centred else image

    def raw_product(self, s: Array, t: Array) -> Array:
        u, v = self.null.family.cdf(s), self.null.family.cdf(t)
        return np.minimum(u, v) + self.kind.centred * (u * u / 2 - u + v * v / 2 - v + 1 / 3)

    def raw_adjoint(self, size: int, gamma: float, coefficients: Array, x: Array) -> Array:
        mesh, h = basis(self.null, size)
        (image,), masses = self._image(mesh, coefficients[None] @ h)
        # Watson's image has the mean 0 over t, so the term S(x) of ψ adds nothing.
        return mesh.interpolate(mesh.cumulative(image * masses / mesh.w, from_right=True), x)

    def _image(self, mesh: Mesh, h: Array) -> tuple[Array, Array]:
        """As at the mesh's nodes for each row of h, and the quadrature weights of its squared norm."""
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
        yield kernel * np.sqrt(np.outer(masses, masses))

    def invariants(self, size: int, gamma: float) -> tuple[float, float]:
        mesh = basis(self.null, size)[0]
        trace = self.covariance(mesh.x, diagonal=True) @ (mesh.w * self.kind.density(self.null.family, mesh.x))
        # λₖ falls like 1/k², so a large basis holds all of Σλ² that matters.
        return float(trace), float((self.gram(SIZES[-2], gamma) ** 2).sum())

    def optimal_score_at(self, size: int, gamma: float, largest: float, x: Array) -> tuple[Array, bool]:
        """For Kolmogorov–Smirnov it is Ψ(·, t) at the lowest t at which the variance K(t, t) is largest."""
        if not self.kind.supremum:
            return super().optimal_score_at(size, gamma, largest, x)
        mesh = basis(self.null, size)[0]
        places, heights = legendre_peak(mesh.coefficients(self.covariance(mesh.x, diagonal=True)))
        highest = np.flatnonzero(heights > (1 - TIE) * heights.max())
        peaks = np.split(highest, np.flatnonzero(np.diff(highest) > 1) + 1)  # adjacent panels share one peak
        k = peaks[0][heights[peaks[0]].argmax()]
        t = np.array(
            [shortest_decimal(float(mesh.centre[k] + mesh.half[k] * places[k]), _PEAK_PRECISION * mesh.half[k])]
        )
        return self.influence(x, t)[0] / np.sqrt(self.covariance(t, diagonal=True)), len(peaks) == 1
