"""The three norms over t. Each says how it weighs an image (As)(t)."""

from abc import ABC, abstractmethod

import numpy as np

from labe.gof.discrepancy.definition import INTEGRAL, SQUARE, SUPREMUM
from labe.gof.discrepancy.operator.assumptions import not_finite, why_not_finite
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.numerics import Array
from labe.numerics.adaptive import Panels
from labe.numerics.convergence import Estimate
from labe.numerics.floats import NEGLIGIBLE

_TAIL_LENGTH = 10
"""What lies beyond an end of the grid is put at this many times the density there."""
_RANK = 1e-14
"""An eigenvalue below this share of the largest is rounding."""
_NEAR_TOP = 0.7
"""The maximum is sought between the nodes of those panels whose nodes reach this share of the highest."""


class Grid:
    """A Gauss quadrature in t, with Ψ (t, formula, basis), K(t, t) and the weights (γ, t) at its nodes.

    `slope` is the Jacobian dt/dv of the range's coordinate, and `steps` are the quadrature weights in v.
    """

    def __init__(self, table: Tabulation, panels: Panels, gammas: Array) -> None:
        self.table, self.panels, self.gammas, self.rule = table, panels, gammas, table.basis.rule
        self.v = panels.nodes(self.rule).ravel()
        rows = table.at(self.v)
        self.t, self.slope = table.range.place(self.v)
        self.steps = np.outer(panels.half, self.rule.weights).ravel()
        # A node may round onto a point at which the weight or the formula is singular.
        weights, infinite = table.weights(self.v, gammas), not_finite(rows)
        self.weights = np.where(np.isfinite(weights) & ~infinite, weights, 0.0)
        self.psi, self.variance = (
            np.where(infinite[:, None, None], 0.0, rows.psi),
            np.where(infinite, 0.0, rows.variance),
        )
        counts = (weights != 0).any(axis=0) & (self.steps > 0) & ~panels.narrow.repeat(len(self.rule.nodes))
        if (infinite & counts).any():
            raise why_not_finite(table.influence, self.t, rows, infinite & counts)

    @property
    def masses(self) -> Array:
        """w dt, for each γ."""
        return self.weights * self.slope * self.steps

    @property
    def ends(self) -> tuple[Array, Array]:
        """The panels at which the grid stops: those without a lower neighbour, and those without an upper one."""
        low, high = self.panels.low, self.panels.high
        return ~np.isin(low, high), ~np.isin(high, low)

    def by_panel(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], len(self.panels.low), -1)

    def images(self, functions: Array) -> Array:
        """As, with the axes (γ, function, t, formula), from coefficients with the axes (γ, function, basis)."""
        flat = functions.reshape(-1, functions.shape[-1]) @ self.psi.reshape(-1, functions.shape[-1]).T
        return flat.reshape(*functions.shape[:-1], *self.psi.shape[:2])

    def adjoint(self, factors: Array) -> Array:
        """Σₜ factor(t) Ψ(·, t): from the axes of `images` to those of its argument."""
        psi = self.psi.reshape(-1, self.psi.shape[-1])
        return (factors.reshape(-1, len(psi)) @ psi).reshape(*factors.shape[:2], -1)

    def integral(self, density: Array) -> Estimate:
        """∫ density dv, with what the ends of the grid may leave out."""
        (first, last), sizes = self.ends, np.abs(self.by_panel(density))
        at_ends = sizes[..., first, 0].sum(axis=-1) + sizes[..., last, -1].sum(axis=-1)
        return Estimate(density @ self.steps, _TAIL_LENGTH * at_ends)

    def maximum(self, density: Array) -> Array:
        values = self.by_panel(density)
        tops = values.max(axis=-1)
        near = tops >= _NEAR_TOP * tops.max(axis=-1, keepdims=True)
        tops[near] = self.rule.peak(values[near])[1]
        return np.asarray(tops.max(axis=-1))

    def near_top(self, density: Array, least: Array) -> Panels:
        """The panels on which a density (γ, function, t) may have its maximum, if that is above `least`."""
        tops = self.by_panel(density).max(axis=-1)
        highest = tops.max(axis=-1, keepdims=True)
        near = (tops == highest) | (tops > np.maximum(_NEAR_TOP * highest, least[..., None]))
        return self.panels.take(near.sum(axis=(0, 1)) > 0)

    def beyond_ends(self, density: Array) -> Array:
        """How far a density may pass its maximum beyond an end, if it goes on rising as over the last panel."""
        (first, last), values = self.ends, self.by_panel(density)
        rise = np.abs(values[..., -1] - values[..., 0])
        beyond = np.concatenate([(values[..., 0] + rise)[..., first], (values[..., -1] + rise)[..., last]], axis=-1)
        return np.maximum(beyond.max(axis=-1) - self.maximum(density), 0)


class Norm(ABC):
    """A density is the function of t that is integrated or maximised. Arrays have the axes (γ, function, …)."""

    degree = 2
    """That of the density in As."""

    @abstractmethod
    def density(self, grid: Grid, functions: Array) -> Array:
        """The function of t that the grid must resolve."""

    @abstractmethod
    def squared(self, grid: Grid, density: Array) -> Estimate:
        """‖As‖²."""

    @abstractmethod
    def gradient(self, grid: Grid, functions: Array) -> Array:
        """Half the gradient of ‖As‖² in s. What the basis misses of both this and s is the error."""


class Square(Norm):
    def density(self, grid: Grid, functions: Array) -> Array:
        return (grid.images(functions) ** 2).sum(axis=-1) * (grid.weights * grid.slope)[:, None]

    def squared(self, grid: Grid, density: Array) -> Estimate:
        return grid.integral(density)

    def gradient(self, grid: Grid, functions: Array) -> Array:
        return grid.adjoint(grid.images(functions) * grid.masses[:, None, :, None])

    @staticmethod
    def leading(grid: Grid, count: int) -> Array:
        """The unit functions s with the largest ‖As‖²."""
        return np.array([_singular_functions(Square.matrix(grid, masses), count) for masses in grid.masses])

    @staticmethod
    def matrix(grid: Grid, masses: Array) -> Array:
        """A from the basis to the nodes, without the nodes that hold no more than rounding."""
        shares = masses * grid.variance
        kept = shares > NEGLIGIBLE * shares.max()
        return (grid.psi[kept] * np.sqrt(masses[kept])[:, None, None]).reshape(-1, grid.psi.shape[-1])


def _singular_functions(matrix: Array, count: int) -> Array:
    """The leading right singular vectors, from the smaller of the two Gram matrices; 0 past the rank."""
    from scipy.linalg import eigh

    wide = len(matrix) < matrix.shape[1]
    gram = matrix @ matrix.T if wide else matrix.T @ matrix
    values, vectors = eigh(gram, subset_by_index=(max(len(gram) - count, 0), len(gram) - 1), check_finite=False)
    vectors = (vectors.T @ matrix if wide else vectors.T)[values > _RANK * values[-1]][::-1]
    return np.pad(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), ((0, count - len(vectors)), (0, 0)))


class Integral(Norm):
    """A is the one function φ = ∫ Ψ(·, t) w dt."""

    degree = 1

    def density(self, grid: Grid, functions: Array) -> Array:
        return grid.images(functions)[..., 0] * (grid.weights * grid.slope)[:, None]

    def squared(self, grid: Grid, density: Array) -> Estimate:
        value, error = grid.integral(density)
        return Estimate(value**2, error * (2 * np.abs(value) + error))

    def gradient(self, grid: Grid, functions: Array) -> Array:
        return self.function(grid) * (grid.images(functions)[..., 0] * grid.masses[:, None]).sum(axis=-1, keepdims=True)

    @staticmethod
    def leading(grid: Grid) -> Array:
        function = Integral.function(grid)
        return np.asarray(function / np.linalg.norm(function, axis=-1, keepdims=True))

    @staticmethod
    def function(grid: Grid) -> Array:
        return grid.adjoint(grid.masses[:, None, :, None])


class Supremum(Norm):
    def density(self, grid: Grid, functions: Array) -> Array:
        return (grid.images(functions)[..., 0] * grid.weights[:, None]) ** 2

    def squared(self, grid: Grid, density: Array) -> Estimate:
        value = grid.maximum(density)
        return Estimate(value, np.zeros(value.shape))

    def gradient(self, grid: Grid, functions: Array) -> Array:
        density = self.density(grid, functions)
        at_top = np.arange(density.shape[-1]) == density.argmax(axis=-1)[..., None]
        return grid.adjoint(grid.images(functions) * (at_top * grid.weights[:, None] ** 2)[..., None])


NORMS: dict[str, Norm] = {SQUARE: Square(), INTEGRAL: Integral(), SUPREMUM: Supremum()}
