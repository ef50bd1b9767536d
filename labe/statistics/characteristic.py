"""The statistics built on the empirical characteristic function."""

import math
from typing import TYPE_CHECKING

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.fourier import transform
from labe.numerics.mesh import Mesh, resolve
from labe.problem.estimators import Null
from labe.problem.families import Family
from labe.problem.kinds import Statistic
from labe.problem.weights import GAUSSIAN, RadialWeight, Weight
from labe.statistics.pair_sums import circular_weights, grid_size, pair_sum, row_groups, spread

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind


def characteristic_statistic(null: Null, kind: "CharacteristicKind", weight: Weight, gamma: float) -> Statistic:
    if kind.pairwise and isinstance(weight, RadialWeight):
        return PairStatistic(null, kind, weight, gamma)
    return FourierStatistic(null.family, kind, weight, gamma)


class PairStatistic:
    """The ECF statistic as (1/n) Σⱼₖ W(zⱼ − zₖ) − 2 Σⱼ E W(zⱼ − X) + n E W(X − X′)."""

    def __init__(self, null: Null, kind: "CharacteristicKind", weight: RadialWeight, gamma: float) -> None:
        self.family, self.weight, self.gamma = null.family, weight, gamma
        self._table = None
        # Under a wide kernel the three sums cancel to far below their size, and the integral itself does not.
        wide = null.dimension == 1 and (weight.grid_step(gamma) or 0) > 0.4
        self._integral = FourierStatistic(self.family, kind, weight, gamma) if wide else None
        if null.dimension > 1 or (self.family.multivariate and weight == GAUSSIAN):
            self._constant = weight.normal_potential(np.zeros(1), gamma, null.dimension, variance=2.0)[0]
        else:
            mesh = self.family.mesh()
            self._table = np.array([self._integrate(point, mesh.edges) for point in mesh.x])
            self._constant = self._table @ (mesh.w * self.family.pdf(mesh.x))

    def _integrate(self, point: float, edges: Array) -> float:
        """E W(point − X), on panels graded toward the point, where W peaks."""
        offsets = 2.0 ** np.arange(math.log2(self.weight.grid_step(self.gamma) or 1e-13), 7)
        mesh = Mesh(np.clip(np.concatenate([edges, point - offsets, point + offsets, [point]]), edges[0], edges[-1]))
        return float(self.weight.kernel((mesh.x - point) ** 2, self.gamma, 1) @ (mesh.w * self.family.pdf(mesh.x)))

    def _potential(self, z: Array) -> Array:
        if self._table is None:
            return self.weight.normal_potential((z * z).sum(axis=2), self.gamma, z.shape[2])
        mesh, values = self.family.mesh(), []
        for part in np.array_split(z.ravel(), z.size // 8192 + 1):
            values.append(mesh.interpolate(self._table, part))
            far = np.abs(part) > self.family.reach
            if far.any():
                kernel = self.weight.kernel((part[far, None] - mesh.x) ** 2, self.gamma, 1)
                values[-1][far] = kernel @ (mesh.w * self.family.pdf(mesh.x))
        return np.concatenate(values).reshape(z.shape[:2])

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        if self._integral and np.abs(z).max() < 1e4:
            return self._integral(z)
        n = z.shape[1]
        return pair_sum(z, self.weight, self.gamma) / n - 2 * self._potential(z).sum(axis=1) + n * self._constant


class FourierStatistic:
    """n ∫ D(t)² w(t) dt for any univariate discrepancy and weight, from the FFT of the sample spread on a grid.

    A weight with a heavy tail is cut at |t| = 128, and the part beyond is replaced by its mean.
    """

    _CUT = 128.0
    _NULL_REACH = 30.0

    def __init__(self, family: Family, kind: "CharacteristicKind", weight: Weight, gamma: float) -> None:
        self.family, self.kind, self.weight, self.gamma = family, kind, weight, gamma
        step = weight.grid_step(gamma) if isinstance(weight, RadialWeight) else None
        self._cut, self._beyond = math.inf, 0.0
        if step is None:
            negligible = 1e-13 * weight.mass_above(2.0**-6, gamma)
            cuts = (cut for cut in 2.0 ** np.arange(2, 7) if weight.mass_above(cut, gamma) <= negligible)
            self._cut = next(cuts, self._CUT)
            self._beyond = abs(kind.factor(np.array([self._cut]))[0]) ** 2 * weight.mass_above(self._cut, gamma)
        self._step = min(step or 0.5 / self._cut, 0.1)
        self._grids: dict[int, tuple[Array, Array]] = {}
        self._grid(0.0)

    def _kernel(self, distances: Array) -> Array:
        """W at the distances, up to a constant."""
        if isinstance(self.weight, RadialWeight) and self._cut == math.inf:
            return self.weight.kernel(distances**2, self.gamma, 1)

        def weight(t: Array) -> Array:
            return self.weight(t, self.gamma)

        # Below t = 1/distance, cos(td) − 1 comes from its series, since the weight may be singular at 0.
        split = 2.0 ** math.floor(-math.log2(distances[-1]))
        low = Mesh(split * 2.0 ** np.arange(-20, 1))
        high, _ = resolve(weight, Mesh(2.0 ** np.arange(math.log2(split), math.log2(self._cut) + 1)), max_panels=200)
        near = transform(low, weight(low.x)[None], distances, vanishing=1)[0].real
        far = transform(high, weight(high.x)[None], distances)[0].real - weight(high.x) @ high.w
        return 2 * (near + far) - distances**2 * self.weight.mass_below(low.edges[0], 2, self.gamma)

    def _grid(self, extent: float) -> tuple[Array, Array]:
        """The null law's transform and the weights, on a grid that holds differences of differences of the data."""
        reach = min(self.family.reach, self._NULL_REACH)
        size = grid_size(4 * max(extent, reach) / self._step)
        if size > (1 << 24 if self._cut == math.inf else 1 << 21):
            raise LabeError(
                f"a standardised value of {extent:.3g} lies too far out for this test and weight; "
                "use a larger gamma, or the test 'ecf' with a named weight"
            )
        if size not in self._grids:
            start = max(self.family.lower, -reach)
            mesh = Mesh(np.linspace(start, reach, math.ceil((reach - start) / (8 * self._step)) + 1))
            masses = mesh.w * self.family.pdf(mesh.x)
            null = np.fft.rfft(spread(mesh.x[None] / self._step, size, masses / masses.sum()))
            self._grids[size] = null, circular_weights(self._kernel(self._step * np.arange(size // 2 + 1)))
        return self._grids[size]

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        null, weights = self._grid(np.abs(z).max())
        batch, n, _ = z.shape
        size, values = 2 * (len(weights) - 1), []
        for rows in row_groups(batch, size):
            excess = np.fft.rfft(spread(z[rows, :, 0] / self._step, size, 1 / n)) - null
            squares = self.kind.discrepancy(null, excess) ** 2 + self.kind.discrepancy(null.conj(), excess.conj()) ** 2
            values.append(squares @ weights / 2)
        return n * np.concatenate(values) + self._beyond
