"""Henze and Meintanis's statistic, n ∫ D² w with D = |φₙ|² − Re φₙ.

D is the transform of a signed measure μ with atoms at each zⱼ − zₖ and each ±zⱼ, so the statistic is n ∬ W dμ dμ.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from labe.errors import ConvergenceError, LabeError
from labe.gof.ecf.statistic.fft_grid import grid_energy, grid_size
from labe.gof.ecf.statistic.pair_sums import fine_step, pair_sum, tree_sum
from labe.gof.ecf.statistic.weight_kernel import Kernels, kernels_of, transformed
from labe.gof.ecf.statistic.weight_transform import HIGHEST, WeightTransform
from labe.model.weights import RadialWeight, Weight
from labe.numerics import Array
from labe.numerics.interpolation import STENCIL
from labe.numerics.mesh import Mesh

_UNIT = 1.0
"""The scale of the standard exponential law."""
_ROUNDING = 1e-9
"""Relative to W at a typical distance. The grid holds values of W that are thousands of times larger."""
_SMALL_GRID, _LARGEST_GRID = 1 << 16, 1 << 23
"""Cells: few enough for every simulated sample, and as many as fit in about 400 MB."""
_CELLS_FOR_AN_ATOM = 64
"""An atom costs the tree about as much as this many cells cost the FFT."""
_MOST_DISTINCT = 1000
"""μ has the square of this many atoms."""
_ACCURACY = 1e-5
"""With more atoms and a heavy weight, a grid of half the size must agree to this."""
_FADED_STEP = 0.8
"""The grid's step times the frequency at which a weight has faded out. It is small well before that."""
_SIMULATION_TOPS = 2.0 ** np.arange(5, 13)
_LOST_VARIANCE = np.where(_SIMULATION_TOPS < 256, 1e-6, 1e-2)
"""The share of a simulated statistic's variance that may lie beyond each top. More is allowed where it is costly."""


def _square(empirical: Array) -> Array:
    return (empirical.real * (empirical.real - 1) + empirical.imag**2) ** 2


def _square_less_leading(empirical: Array) -> Array:
    return _square(empirical) - empirical.real**2


def _on_grid(z: Array, kernels: Kernels, step: float, integrand: Callable[[Array], Array] = _square) -> Array:
    size = grid_size(2 * z.max(), step)
    if size > _LARGEST_GRID:
        raise LabeError(
            f"a standardised value of {z.max():.3g} lies too far out for this test and weight; "
            "use a larger gamma, or the test 'ecf'"
        )
    return z.shape[1] * grid_energy(z, kernels.reaching(size * step / 2).at, step, int(size), integrand)


class ModulusStatistic:
    """A weight with a light tail needs a grid only. With a heavy one, a single sample gets the statistic itself;
    a batch, which is simulated and has no ties, gets its highest frequencies by their mean."""

    def __init__(self, weight: Weight, gamma: float, order: int) -> None:
        self.weight, self.gamma, self.order = weight, gamma, order
        if isinstance(weight, RadialWeight) and weight.grid_step(gamma):
            self.kernels = kernels_of(weight, gamma, order, _UNIT)
        else:  # a highest frequency also makes ties of the differences that only rounding parts
            self.kernels = transformed(WeightTransform(weight, gamma, order), _UNIT)

    def rounding(self, n: int) -> float:
        return _ROUNDING * self.kernels.size

    def _by_atoms(self, values: Array, counts: Array) -> float:
        n = counts.sum()
        shares = counts / n
        points = np.concatenate([np.subtract.outer(values, values).ravel(), values, -values])
        masses = np.concatenate([np.outer(shares, shares).ravel(), -shares / 2, -shares / 2])
        points, which = np.unique(points, return_inverse=True)
        masses = np.bincount(which, masses)
        return float(n * tree_sum(points[None], masses[None], self.kernels.reaching(2 * points[-1]))[0])

    def _by_largest_grid(self, z: Array) -> Array:
        """With the weight's tail lumped at the highest frequency that a grid can hold, and again at half of that.

        Out there D² is (Re φₙ)² but for a share 1/√n. That term is a sum over pairs of the ±zⱼ, and is taken whole.
        """
        n, room = z.shape[1], _LARGEST_GRID - 4 * len(STENCIL)
        top = 2.0 ** np.floor(np.log2(_FADED_STEP * room / (4 * z.max())))  # the grid spans ±2 max z
        sources = (WeightTransform(self.weight, self.gamma, self.order, max(each, 8.0)) for each in (top, top / 2))
        leading = pair_sum(np.hstack([z, -z]), self.kernels) / (4 * n)
        fine, coarse = (
            leading + _on_grid(z, transformed(source, _UNIT), _FADED_STEP / source.top, _square_less_leading)
            for source in sources
        )
        if abs(fine - coarse) > _ACCURACY * fine:
            raise ConvergenceError(
                f"{self.weight.describe(self.gamma)} has too heavy a tail for this test on more than "
                f"{_MOST_DISTINCT:,} distinct values; use a lighter one, or the test 'ecf'"
            )
        return fine

    @cached_property
    def _faded(self) -> tuple[WeightTransform, Kernels]:
        """Frequencies far apart are nearly independent, so those beyond a top hold a share ∫ w² of the variance."""
        mesh = Mesh(2.0 ** np.arange(np.log2(HIGHEST) + 1)).split(4)
        variances = self.weight(mesh.x, self.gamma) ** 2 * mesh.w
        lost = (mesh.x > _SIMULATION_TOPS[:, None] / 2) @ variances
        top = min(_SIMULATION_TOPS[lost <= _LOST_VARIANCE * variances.sum()], default=_SIMULATION_TOPS[-1])
        source = WeightTransform(self.weight, self.gamma, self.order, float(top), lumped=False)
        return source, transformed(source, _UNIT)

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        z, n = z[:, :, 0], z.shape[1]
        step = fine_step(self.kernels, n)
        assert step is not None
        size = grid_size(2 * z.max(), step)
        if size <= _SMALL_GRID:
            return _on_grid(z, self.kernels, step)
        if len(z) > 1:
            return self._simulated(z, step)
        values, counts = np.unique(z, return_counts=True)
        if len(values) <= _MOST_DISTINCT and len(values) ** 2 < size:
            return np.array([self._by_atoms(values, counts)])
        return _on_grid(z, self.kernels, step) if size <= _LARGEST_GRID else self._by_largest_grid(z)

    def _simulated(self, z: Array, step: float) -> Array:
        """Samples that reach about equally far share a grid."""
        source, faded = self._faded
        n, values = z.shape[1], np.empty(len(z))
        mean_beyond = 2 * source.beyond * (1 / 2 + 2 / n - 1 / n**2)  # n E D² tends to this bracket as t grows
        kernels, faded_step = faded, _FADED_STEP / source.top
        if not source.beyond or faded_step < step:
            kernels, faded_step, mean_beyond = self.kernels, step, 0.0
        sizes = np.array([grid_size(2 * reach, faded_step) for reach in z.max(axis=1)])
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            if size > _CELLS_FOR_AN_ATOM * min(n, _MOST_DISTINCT) ** 2 + _SMALL_GRID:
                values[rows] = [self(z[row, None, :, None])[0] for row in rows]
            else:
                values[rows] = _on_grid(z[rows], kernels, faded_step) + mean_beyond
        return values
