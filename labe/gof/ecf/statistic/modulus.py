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
from labe.gof.ecf.statistic.weight_transform import WeightTransform
from labe.model.weights import RadialWeight, Weight
from labe.numerics import Array
from labe.numerics.interpolation import STENCIL
from labe.numerics.mesh import Mesh

_UNIT = 1.0
"""The scale of the standard exponential law."""
_GRID_ROUNDING = 1e-9
"""Of the statistic, relative to W at a typical distance. The grid holds values of W thousands of times larger."""
_SMALL_GRID, _LARGEST_GRID = 1 << 16, 1 << 23
"""Cells: few enough for every simulated sample, and as many as fit in about 400 MB."""
_CELLS_FOR_AN_ATOM = 64
"""An atom costs the tree about as much as this many cells cost the FFT."""
_MOST_DISTINCT = 1000
"""The most distinct observations for the sum over atoms, since μ has the square of this many."""
_ACCURACY = 1e-5
"""With more of them and a heavy-tailed weight, two cutoffs an octave apart must agree to this."""
_TAPERED_STEP = 0.8
"""The grid's step times the cutoff of a tapered weight, which is small well below the cutoff."""
_SIMULATION_CUTOFFS = 2.0 ** np.arange(5, 13)
_LOST_VARIANCE = np.where(_SIMULATION_CUTOFFS < 256, 1e-6, 1e-2)
"""The share of a simulated statistic's variance that may lie beyond each cutoff. More is allowed where it is costly."""


def _square(empirical: Array) -> Array:
    """D² from φₙ."""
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
    """The statistic of each sample, by FFT on a grid or by a sum over the atoms of μ, whichever is cheaper.

    Both are exact to rounding. `for_simulation` gives a faster approximation for weights with a heavy tail.
    """

    def __init__(self, weight: Weight, gamma: float, order: int) -> None:
        self.weight, self.gamma, self.order = weight, gamma, order
        if isinstance(weight, RadialWeight) and weight.grid_step(gamma):
            self.kernels = kernels_of(weight, gamma, order, _UNIT)
        else:  # its highest frequency also ties the differences that are equal but for rounding
            self.kernels = transformed(WeightTransform(weight, gamma, order), _UNIT)

    def rounding(self, n: int) -> float:
        return _GRID_ROUNDING * self.kernels.size

    def _by_atoms(self, values: Array, counts: Array) -> float:
        n = counts.sum()
        shares = counts / n
        points = np.concatenate([np.subtract.outer(values, values).ravel(), values, -values])
        masses = np.concatenate([np.outer(shares, shares).ravel(), -shares / 2, -shares / 2])
        points, which = np.unique(points, return_inverse=True)
        masses = np.bincount(which, masses)
        return float(n * tree_sum(points[None], masses[None], self.kernels.reaching(2 * points[-1]))[0])

    def _by_largest_grid(self, z: Array) -> Array:
        """With the weight's tail moved to the highest frequency that a grid holds; half of that gives a check.

        At such frequencies D² is (Re φₙ)² but for a share 1/√n. That term is an exact sum over pairs of ±zⱼ.
        """
        n, room = z.shape[1], _LARGEST_GRID - 4 * len(STENCIL)
        cutoff = 2.0 ** np.floor(np.log2(_TAPERED_STEP * room / (4 * z.max())))  # the grid spans ±2 max z
        sources = (
            WeightTransform(self.weight, self.gamma, self.order, max(each, 8.0)) for each in (cutoff, cutoff / 2)
        )
        leading = pair_sum(np.hstack([z, -z]), self.kernels) / (4 * n)
        fine, coarse = (
            leading + _on_grid(z, transformed(source, _UNIT), _TAPERED_STEP / source.cutoff, _square_less_leading)
            for source in sources
        )
        if abs(fine - coarse) > _ACCURACY * fine:
            raise ConvergenceError(
                f"{self.weight.describe(self.gamma)} has too heavy a tail for this test on more than "
                f"{_MOST_DISTINCT:,} distinct values; use a lighter one, or the test 'ecf'"
            )
        return fine

    def step(self, n: int) -> float:
        """The grid's spacing for samples of size n."""
        step = fine_step(self.kernels, n)
        assert step is not None
        return step

    def _of_one(self, z: Array) -> float:
        step = self.step(len(z))
        size, (values, counts) = grid_size(2 * z.max(), step), np.unique(z, return_counts=True)
        if size > _SMALL_GRID and len(values) <= _MOST_DISTINCT and len(values) ** 2 < size:
            return self._by_atoms(values, counts)
        return (_on_grid(z[None], self.kernels, step) if size <= _LARGEST_GRID else self._by_largest_grid(z[None]))[0]

    def on_grids(self, z: Array, kernels: Kernels, step: float, added: float = 0.0) -> Array:
        """The statistic with these kernels, plus `added`, for each row of z. Rows that reach equally far share a grid.

        A row whose grid would cost more than its atoms gets the exact statistic instead.
        """
        values, affordable = np.empty(len(z)), _CELLS_FOR_AN_ATOM * min(z.shape[1], _MOST_DISTINCT) ** 2 + _SMALL_GRID
        sizes = np.array([grid_size(2 * reach, step) for reach in z.max(axis=1)])
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            if size > min(affordable, _LARGEST_GRID):
                values[rows] = [self._of_one(z[row]) for row in rows]
            else:
                values[rows] = _on_grid(z[rows], kernels, step) + added
        return values

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        z, step = z[:, :, 0], self.step(z.shape[1])
        if grid_size(2 * z.max(), step) <= _SMALL_GRID:
            return _on_grid(z, self.kernels, step)
        return self.on_grids(z, self.kernels, step)

    def for_simulation(self) -> "TaperedModulusStatistic":
        return TaperedModulusStatistic(self)


class TaperedModulusStatistic:
    """The statistic with the part at its highest frequencies replaced by that part's mean, for samples without ties."""

    def __init__(self, exact: ModulusStatistic) -> None:
        self.exact = exact

    @cached_property
    def _tapered(self) -> tuple[WeightTransform, Kernels] | None:
        """The weight with the lowest cutoff that loses little variance; None if there is no such cutoff.

        Frequencies far apart are nearly independent, so their share of the variance is their share of ∫ w².
        """
        weight, gamma = self.exact.weight, self.exact.gamma
        mesh = Mesh(np.maximum(weight.panels(gamma).mesh.edges, 1)).split(4)
        variances = weight(mesh.x, gamma) ** 2 * mesh.w
        lost = (mesh.x > _SIMULATION_CUTOFFS[:, None] / 2) @ variances
        cutoffs = _SIMULATION_CUTOFFS[lost <= _LOST_VARIANCE * variances.sum()]
        if not len(cutoffs):
            return None
        source = WeightTransform(weight, gamma, self.exact.order, float(cutoffs[0]), keep_mass=False)
        return (source, transformed(source, _UNIT)) if source.beyond else None

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        n, exact_step = z.shape[1], self.exact.step(z.shape[1])
        if grid_size(2 * z.max(), exact_step) <= _SMALL_GRID or not self._tapered:
            return self.exact(z)
        source, kernels = self._tapered
        step = _TAPERED_STEP / source.cutoff
        if step < exact_step:
            return self.exact(z)
        mean_beyond = 2 * source.beyond * (1 / 2 + 2 / n - 1 / n**2)  # n E D² tends to this bracket as t grows
        return self.exact.on_grids(z[:, :, 0], kernels, step, mean_beyond)
