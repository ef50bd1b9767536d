"""The ECF statistic, n ∫ |φₙ − φ|² w = (1/n) Σⱼₖ W(zⱼ − zₖ) − 2 Σⱼ E W(zⱼ − X) + n E W(X − X′).

It is a V-statistic of degree 2, whose kernel W is the Fourier transform of the weight.
"""

import math
from functools import partial

import numpy as np

from labe.errors import LabeError
from labe.gof.ecf.definition import EcfDefinition
from labe.gof.ecf.statistic.fft_grid import grid_energy, grid_size, spread
from labe.gof.ecf.statistic.modulus import ModulusStatistic
from labe.gof.ecf.statistic.pair_sums import Method, distance_sum, fine_step, pair_sum, pair_sum_in_space
from labe.gof.ecf.statistic.potentials import Potential
from labe.gof.ecf.statistic.weight_kernel import kernels_of, singular_order
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.model.families.shape_grid import coordinate, shape_of
from labe.model.statistic import Statistic
from labe.model.weights import ENERGY, GAUSSIAN, RadialWeight, Weight
from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING
from labe.numerics.interpolation import lagrange_weights
from labe.numerics.mesh import Mesh

_WIDE = 0.3
"""A kernel is wide if its grid could have this step, in interquartile ranges: γ above 10 for the BHEP test."""
_WIDE_CELLS, _WIDE_LOGITS, _WIDE_ROUNDING = 1 << 16, (-36.0, 36.0), 1e-9
"""For a wide kernel: the largest grid, the part of the null law that is put on it, and the rounding error."""
_SHAPE_STEP = 1 / 16
"""Ten shapes this far apart interpolate the null law's terms so that a statistic keeps five digits, and mostly ten."""
_SAME_MOMENT = 1e-8
"""A sample's variance within this share of the null's equals it but for rounding."""
_BLOCK = 1 << 16


def ecf_statistic(null: Null, kind: EcfDefinition, weight: Weight, gamma: float) -> Statistic:
    """The statistic of the ECF test or of Henze and Meintanis's test, as a function of standardised samples."""
    if null.dimension > 1:
        assert isinstance(weight, RadialWeight)
        return MultivariateStatistic(weight, gamma, null.dimension)
    order = singular_order(weight, gamma, 2 * max(kind.lowest_power, null.estimator.matched_moments + 1))
    return (
        UnivariateStatistic(null.family, weight, gamma, order)
        if kind.pairwise
        else ModulusStatistic(weight, gamma, order)
    )


class MultivariateStatistic:
    """The ECF statistic for the normal law in several dimensions, by the plain sum over pairs."""

    def __init__(self, weight: RadialWeight, gamma: float, dimension: int) -> None:
        self.kernel = partial(weight.kernel, gamma=gamma, dimension=dimension)
        self.potential = partial(weight.normal_potential, gamma=gamma, dimension=dimension)
        self._size = np.abs(self.kernel(np.array([0.0, dimension]))).max()

    def rounding(self, n: int) -> float:
        return SUM_ROUNDING * n * self._size

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        n = z.shape[1]
        pairs = np.array([pair_sum_in_space(sample, self.kernel) for sample in z])
        singles = self.potential((z * z).sum(axis=2)).sum(axis=1)
        return pairs / n - 2 * singles + n * self.potential(np.zeros(1), variance=2.0)


class UnivariateStatistic:
    """The ECF statistic for any univariate family and weight. `method` forces one way of summing over the pairs."""

    def __init__(self, family: Family, weight: Weight, gamma: float, order: int, method: Method | None = None) -> None:
        self.method = method
        self.family, self.weight, self.gamma, self.order = family, weight, gamma, order
        if not self._has_moments(family):
            raise LabeError(
                f"{weight.describe(gamma)} grows so fast at t = 0 that it needs moments which {family.describe()} "
                f"lacks: they end at order {family.tail_index:g}"
            )
        self.kernels = kernels_of(weight, gamma, order, family.spread)
        self._wide = (self.kernels.step or 0) > _WIDE * family.spread and math.isinf(family.tail_index)
        self._potentials: dict[float | None, Potential | None] = {}

    def _has_moments(self, family: Family) -> bool:
        """Under a tail of index α, φₙ − φ has a variance of order |t|^α at 0."""
        if family.tail_index < 2 * self.order + 2:
            try:
                self.weight.mass_below(1.0, family.tail_index, self.gamma)
            except LabeError:
                return False
        return True

    def rounding(self, n: int) -> float:
        return self.kernels.size * (_WIDE_ROUNDING if self._wide else 10 * SUM_ROUNDING * n)

    def _terms_at(self, shape: float | None, z: Array, v: Array) -> Array:
        """`Potential.terms` at one shape; NaN at a shape on which the test would be refused."""
        if shape not in self._potentials:
            family = self.family.at(shape)
            try:
                self._potentials[shape] = Potential(family, self.kernels) if self._has_moments(family) else None
            except LabeError:
                if family == self.family:
                    raise
                self._potentials[shape] = None
        potential = self._potentials[shape]
        return potential.terms(z, v) if potential else np.full(len(z), np.nan)

    def _null_terms(self, z: Array, shape: Array | None) -> Array:
        """n E W(X − X′) − 2 Σⱼ E W(zⱼ − X) for each row of z, with X from the null law at that row's shape."""
        if self.family.multivariate and self.weight == GAUSSIAN:
            return _bhep_terms(z, self.gamma)
        below, above = self.family.log_tails(z, None if shape is None else shape[:, None])
        v = below - above
        if shape is None:
            return self._terms_at(self.family.shape, z, v)
        # Each sample has a shape of its own. At given logits, the terms are interpolated from a grid of shapes.
        nodes, shares = lagrange_weights(coordinate(self.family, shape) / _SHAPE_STEP)
        terms = np.zeros(len(z))
        for node in np.unique(nodes):
            place, rows = np.nonzero(nodes == node)
            terms[rows] += shares[place, rows] * self._terms_at(
                float(shape_of(self.family, node * _SHAPE_STEP)), z[rows], v[rows]
            )
        return terms

    def _without_cancelling(self, z: Array) -> Array | None:
        """Under a wide kernel the three sums cancel to far below their size. φₙ − φ, taken on a grid, does not."""
        step, (low, high) = fine_step(self.kernels, z.shape[1]), self.family.at_logit(_WIDE_LOGITS)
        assert step is not None
        size = grid_size(max(z.max(), high) - min(z.min(), low), step)
        if size > _WIDE_CELLS:
            return None
        edges = np.append(self.family.mesh().edges, np.arange(low, high, 8 * step))
        mesh = Mesh(np.clip(edges, low, high))
        masses = self.family.pdf(mesh.x) * mesh.w
        null = np.fft.rfft(spread(mesh.x[None], step, int(size), masses / masses.sum()))
        kernel = self.kernels.reaching(size * step / 2)
        return z.shape[1] * grid_energy(z, kernel.at, step, int(size), lambda empirical: np.abs(empirical - null) ** 2)

    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        z = z[:, :, 0]
        if shape is not None and (shape == self.family.shape).all():
            shape = None
        values = self._without_cancelling(z) if self._wide and shape is None and not self.method else None
        if values is None:
            is_distance = (self.weight, self.gamma) == (ENERGY, 1) and not self.method
            pairs = -distance_sum(z) if is_distance else pair_sum(z, self.kernels, self.method)
            values = pairs / z.shape[1] + self._null_terms(z, shape)
        if self.order == 2 and shape is None:  # with another variance than the law's, the integral diverges at 0
            values[np.abs(z.var(axis=1) / self.family.variance - 1) > _SAME_MOMENT] = np.inf
        return values


def _bhep_terms(z: Array, gamma: float) -> Array:
    """`Potential.terms` for the normal law and the Gaussian weight: W averaged over a normal law is a wider W."""

    def averaged(squared: Array | float, variance: float) -> Array:
        exponent = squared / -(4 * gamma + 2 * variance) - math.log1p(variance / (2 * gamma)) / 2
        return math.sqrt(math.pi / gamma) * np.expm1(exponent)

    singles = sum(
        averaged(part * part, 1.0).sum(axis=1) for part in np.array_split(z, z.shape[1] // _BLOCK + 1, axis=1)
    )
    return z.shape[1] * averaged(0.0, 2.0) - 2 * singles
