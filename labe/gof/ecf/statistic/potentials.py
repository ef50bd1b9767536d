"""The null law's terms of the univariate ECF statistic: the potential P(z) = E W(z − X), and its mean."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from labe.errors import ConvergenceError
from labe.gof.ecf.statistic.weight_kernel import Kernel, Kernels
from labe.gof.ecf.statistic.weight_transform import WeightTransform
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.fourier import transform
from labe.numerics.interpolation import Interpolant
from labe.numerics.mesh import Mesh, resolve

_LOGITS = np.array([-16, -10, -6, -3.5, -1.5, 0, 1.5, 3.5, 6, 10, 16])
"""P is tabulated against log(F/S), in which it changes slowly with the shape. One point in 10⁷ lies beyond."""
_LAST_LOGIT = 36.0
"""The law is cut off here. That moves the statistic by the square of the mass beyond, however far out it lies."""
_UNIT = Mesh([0.0, 1.0])
_NODES_AT_ONCE = 1 << 16
_FOURIER_ERROR, _FOURIER_PANELS = 1e-9, 3000
"""The share of ∫ φ w that may be unresolved, or lie nearer to 0 than 2⁻¹⁰⁰; and the panels added to get there."""


def _inner_edges(family: Family) -> Array:
    edges = family.mesh().edges
    with np.errstate(all="ignore"):
        first, last = np.searchsorted(family.logit(edges), [-_LAST_LOGIT, _LAST_LOGIT])
    return edges[max(first - 1, 0) : last + 1]


def _by_quadrature(family: Family, own: Array, kernel: Kernel, z: Array) -> Array:
    """∫ W(z − x) f(x) dx, on the law's `own` panels, cut where those of W fall around each z."""
    offsets = np.concatenate([-kernel.edges[:0:-1], kernel.edges])
    rows, values = max(1, _NODES_AT_ONCE // len(_UNIT.x) // (len(own) + len(offsets))), []
    for start in range(0, len(z), rows):
        points = z[start : start + rows, None]
        around = np.clip(points + offsets, own[0], own[-1])
        edges = np.sort(np.hstack([np.broadcast_to(own, (len(points), len(own))), around]))
        row, panel = np.nonzero(widths := np.diff(edges))
        x = edges[row, panel, None] + widths[row, panel, None] * _UNIT.x
        masses = family.pdf(x) * widths[row, panel, None]
        sums = (kernel.at(np.abs(x - points[row])) * masses) @ _UNIT.w
        values.append(np.bincount(row, sums) / np.bincount(row, masses @ _UNIT.w))
    return np.concatenate(values)


def _by_frequencies(mesh: Mesh, products: Array, mass: float, z: Array) -> Array:
    """2 ∫ (Re φ(t) e^(−itz) − 1) w(t) dt over t > 0, from the real and imaginary parts of φ·w."""
    real, imaginary = transform(mesh, products, np.abs(z))
    return 2 * (real.real + np.sign(z) * imaginary.imag - mass)


def _frequency_potential(family: Family, source: WeightTransform) -> tuple[Callable[[Array], Array], float]:
    """P and its mean by quadrature in t, for a W that oscillates too far out to be tabulated over the law's range."""

    def products(t: Array) -> Array:
        values = family.characteristic(t) * source.tapered(t)
        return np.array([values.real, values.imag + values.real])  # no row is 0 but for rounding

    edges = np.append(source.mesh.edges, 2.0 ** np.arange(-100, 0))
    mesh, error = resolve(products, Mesh(edges), max_panels=len(edges) + _FOURIER_PANELS)
    weights = source.tapered(mesh.x) * mesh.w
    if error > _FOURIER_ERROR or mesh.by_panel(weights)[0].sum() > _FOURIER_ERROR * weights.sum():
        raise ConvergenceError(
            f"{source.weight.describe(source.gamma)} is too rough, for {family.describe()}, "
            "for the statistic to be computed"
        )
    characteristic = family.characteristic(mesh.x)
    parts = np.array([characteristic.real, characteristic.imag]) * source.tapered(mesh.x)
    mean = 2 * (np.abs(characteristic) ** 2 - 1) @ weights
    return partial(_by_frequencies, mesh, parts, weights.sum()), float(mean)


class Potential:
    """P for one member of a family, tabulated, and its `mean` E W(X − X′)."""

    def __init__(self, family: Family, kernels: Kernels) -> None:
        self.family, self.kernels, self._edges = family, kernels, _inner_edges(family)
        self._direct: Callable[[Array], Array] = self._integrate
        mean = None
        if isinstance(kernels.source, WeightTransform) and not kernels.reaching(np.ptp(self._edges)).resolved.all():
            self._direct, mean = _frequency_potential(family, kernels.source)
        self._table = Interpolant(self._at_logit, _LOGITS, kernels.size)
        self.mean = self._mean() if mean is None else mean

    def _integrate(self, z: Array) -> Array:
        kernel = self.kernels.reaching(max(z.max() - self._edges[0], self._edges[-1] - z.min()))
        return _by_quadrature(self.family, self._edges, kernel, z)

    def _at_logit(self, v: Array) -> Array:
        return self._direct(self.family.at_logit(v))

    def _mean(self) -> float:
        """Within the table, log(F/S) has the logistic law. Beyond it, the family's own panels are used."""
        inside, total = Mesh(self._table.edges).split(2), 0.0
        low, high = self.family.at_logit(_LOGITS[[0, -1]])
        own = self._edges
        for edges, v in (
            (np.append(own[own < low], low), _LOGITS[0]),
            (np.append(own[own > high], high), -_LOGITS[-1]),
        ):
            tail = Mesh(edges)
            if (masses := self.family.pdf(tail.x) * tail.w).any():
                total += special.expit(v) * (self._direct(tail.x) @ masses) / masses.sum()
        return float(total + self._table(inside.x) * special.expit(inside.x) * special.expit(-inside.x) @ inside.w)

    def terms(self, z: Array, v: Array) -> Array:
        """n E W(X − X′) − 2 Σⱼ P(zⱼ) for each row, given the points' logits v."""
        far = ~(np.abs(v) <= _LOGITS[-1])
        values = self._table(np.where(far, 0.0, v))
        if far.any():
            points, which = np.unique(z[far], return_inverse=True)
            values[far] = self._direct(points)[which]
        return z.shape[1] * self.mean - 2 * values.sum(axis=1)
