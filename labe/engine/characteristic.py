"""Univariate tests built on the characteristic function, for any family and weight: ψ(x, t) = Re c(t) e^(itx)."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from labe.engine.directions import Direction
from labe.engine.galerkin import SIZES, LineOperator, basis, common_mesh, remove_estimator
from labe.numerics import Array
from labe.numerics.fourier import transform
from labe.numerics.mesh import Mesh
from labe.numerics.refine import Estimate, refine
from labe.problem.estimators import Null
from labe.problem.weights import Weight

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind

_SMALL_T = 0.05
"""Below this the closed-form kernel cancels, while the basis holds Ψ(·, t) whole."""


class _Images(NamedTuple):
    """The images of a basis at the nodes ±t of a mesh."""

    mesh: Mesh
    values: Array


def _both_signs(t: Array) -> Array:
    return np.concatenate([t, -t])


class CharacteristicOperator(LineOperator):
    def __init__(self, null: Null, kind: "CharacteristicKind", weight: Weight) -> None:
        super().__init__(null)
        self.kind = kind
        self.weight = weight
        self._power = 2 * max(kind.lowest_power, null.estimator.matched_moments + 1)
        self._bases: dict[tuple[int, int, int], _Images] = {}
        self._weight_errors: dict[str, float] = {}

    def raw_image(self, mesh: Mesh, h: Array, t: Array, vanishing: int = 0) -> Array:
        sizes, which = np.unique(np.abs(t), return_inverse=True)
        fourier, factor = transform(mesh, h, sizes, vanishing)[:, which], self.kind.factor(t)
        return factor.real * fourier.real - factor.imag * np.sign(t) * fourier.imag

    def raw_product(self, s: Array, t: Array) -> Array:
        factor, characteristic = self.kind.factor, self.null.family.characteristic
        return (factor(s) * (factor(t).conj() * characteristic(s - t) + factor(t) * characteristic(s + t))).real / 2

    def _image(self, mesh: Mesh, h: Array, frequencies: Mesh) -> Array:
        vanishing = self.null.estimator.matched_moments + 1
        return self.raw_image(mesh, remove_estimator(self.null, mesh, h), _both_signs(frequencies.x), vanishing)

    def _octaves(self, gammas: Array) -> tuple[int, int]:
        spans = np.array([self.weight.span(gamma) for gamma in (gammas.min(), gammas.max())])
        return 2 * math.floor(math.log2(spans.min()) / 2), max(1, math.ceil(math.log2(spans.max())))

    @staticmethod
    def _frequencies(low: int, high: int, parts: int) -> Mesh:
        """Panels in t > 0 that double in width, each cut in `parts`; near 0, where all is smooth, they quadruple."""
        near = Mesh(2.0 ** np.arange(low, -1, 2)).split((parts + 2) // 3)
        return Mesh(np.append(near.edges, Mesh(2.0 ** np.arange(-2, high + 1)).split(parts).edges))

    def _masses(self, mesh: Mesh, gamma: float) -> Array:
        """Weights for ∫ · w dt at the nodes ±t. The first node also stands for the interval between it and 0."""
        masses, self._weight_errors[str(gamma)] = self.weight.masses(mesh, gamma)
        masses[0] += self.weight.mass_below(mesh.edges[0], self._power, gamma) / mesh.x[0] ** self._power
        return np.tile(masses, 2)

    def _with_weight_error(self, estimate: Estimate, gammas: Array) -> Estimate:
        relative = np.array([self._weight_errors[str(gamma)] for gamma in gammas])
        return Estimate(estimate.value, estimate.error + (estimate.value.T * relative).T)

    def _basis_images(self, size: int, octaves: tuple[int, int]) -> _Images:
        if (size, *octaves) not in self._bases:
            mesh = self._frequencies(*octaves, parts=max(1, size // 24))
            self._bases[size, *octaves] = _Images(mesh, self._image(*basis(self.null.family, size), mesh))
        return self._bases[size, *octaves]

    def _gram(self, images: _Images, gamma: float) -> Array:
        masses = self._masses(images.mesh, gamma)
        shares = np.abs(masses) * np.einsum("kt,kt->t", images.values, images.values)
        kept = shares > 1e-18 * shares.sum()
        values = images.values[:, kept]
        return (values * masses[kept]) @ values.T

    def gram(self, size: int, gamma: float) -> Array:
        return self._gram(self._basis_images(size, self._octaves(np.array([gamma]))), gamma)

    def norms(self, gammas: Array) -> Estimate:
        octaves = self._octaves(gammas)
        for gamma in gammas:
            self.weight.mass_above(2.0 ** octaves[1], gamma)  # refuses a weight that diverges

        def largest(size: int, gammas: Array) -> Array:
            images = self._basis_images(size, octaves)
            values = np.array([np.linalg.eigvalsh(self._gram(images, gamma))[-1] for gamma in gammas])
            # Frequencies too high for the basis would go unnoticed; they add eigenvalues of up to 2π max(f) w(t).
            t = images.mesh.x[images.mesh.x > size / 6 / self.null.family.detail]
            peak = 2 * np.pi * self.null.family.pdf(np.zeros(1))[0]
            hidden = [peak * self.weight(t, gamma).max(initial=0) for gamma in gammas]
            return np.where(values >= hidden, values, np.nan)

        return self._with_weight_error(refine(largest, SIZES, gammas), gammas)

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        octaves, (mesh, h) = self._octaves(gammas), common_mesh(directions)

        def squared_norms(parts: int, gammas: Array) -> Array:
            frequencies = self._frequencies(*octaves, parts)
            return (
                np.array([self._masses(frequencies, gamma) for gamma in gammas])
                @ self._image(mesh, h, frequencies).T ** 2
            )

        return self._with_weight_error(refine(squared_norms, (1, 2, 4, 8, 16, 32, 64), gammas, floor), gammas)

    def grid_matrix(self, t: Array, step: float, gammas: Array) -> Iterator[Array]:
        t = t[t != 0]  # the process vanishes at 0, where a weight may be infinite
        kernel = self.covariance(t)
        for gamma in gammas:
            root = np.sqrt(step * self.weight(np.abs(t), gamma))
            yield kernel * np.outer(root, root)

    def invariants(self, size: int, gamma: float) -> tuple[float, float]:
        low, high = self._octaves(np.array([gamma]))
        return self._trace(size, self._frequencies(low, high, 4), gamma), self._squares(size, low, min(high, 20), gamma)

    def _trace(self, size: int, mesh: Mesh, gamma: float) -> float:
        t = _both_signs(mesh.x)
        from_basis = (self._image(*basis(self.null.family, size), mesh) ** 2).sum(axis=0)
        variance = np.where(np.abs(t) < _SMALL_T, from_basis, self.covariance(t, diagonal=True))
        beyond = (variance[len(mesh.x) - 1] + variance[-1]) * self.weight.mass_above(mesh.edges[-1], gamma)
        return float(variance @ self._masses(mesh, gamma) + beyond)

    def _squares(self, size: int, low: int, high: int, gamma: float) -> float:
        """∬ K² w w."""
        mesh = Mesh(np.append(self._frequencies(low, high, 1).edges, np.arange(2, min(2**high, 32), 2)))
        t, masses = _both_signs(mesh.x), self._masses(mesh, gamma)
        kernel, small = self.covariance(t), np.abs(t) < _SMALL_T
        images = self._image(*basis(self.null.family, size), mesh)
        kernel[small] = images[:, small].T @ images
        kernel[:, small] = kernel[small].T
        # Far out the nodes lie too far apart for the ridges of K along s = ±t. There w is flat across a ridge, so
        # each row is corrected by what the nodes miss of the ridge's own integral.
        far = np.flatnonzero(np.abs(t) > 16)
        factor, steps = self.kind.factor(np.array([1e100]))[0], np.tile(mesh.w, 2)

        def ridge(u: Array) -> Array:
            characteristic = self.null.family.characteristic(u)
            return ((abs(factor) ** 2 * characteristic).real ** 2 + (factor**2 * characteristic).real ** 2) / 4

        whole = Mesh([0, *2.0 ** np.arange(-2, 40)])
        missed = 2 * ridge(whole.x) @ whole.w - ridge(t[far, None] - t) @ steps
        return float(masses @ kernel**2 @ masses + (masses[far] * self.weight(np.abs(t[far]), gamma)) @ missed)
