"""The kernel W(d) = ∫ (cos td − 1) w(t) dt of any weight, by Filon quadrature."""

import math

import numpy as np
from scipy import special

from labe.errors import ConvergenceError
from labe.model.weight_features import OCTAVES
from labe.model.weights import Weight
from labe.numerics import Array
from labe.numerics.floats import FORMULA_ROUNDING
from labe.numerics.fourier import spherical_bessel, transform
from labe.numerics.mesh import ORDER, Mesh, resolve

_LOWEST, HIGHEST = float(OCTAVES[0]), float(OCTAVES[-1])
"""The range of frequencies that is integrated. Observations closer than about 1/`HIGHEST` count as tied."""
_PANEL_ERROR, _TOTAL_ERROR, _MOST_PANELS = 1e-13, 1e-8, 30_000
"""The shares of the mass that one panel and all of them may miss, and the number of panels that this may take."""
_MOST_CHANGES = 3000
"""How often the width may change from one panel to the next. Endless kinks make more, and the transform too slow."""
_OSCILLATING_CUTOFFS = 2.0 ** np.arange(17, 7, -1)
"""The cutoffs that are tried in turn for a weight that oscillates for ever."""
_CUTOFF_ERROR = 3e-6
"""The share of the statistic that cutting off such a weight may cost."""
_TAPER_CENTRE, _TAPER_WIDTH = 0.6, 0.07
"""As shares of the cutoff. To rounding, the taper is 1 below a fifth of the cutoff, and 0 at the cutoff."""
_RUN, _DENSE = 128, 16
"""The length of a run of equal panels, and how many must be present on average for runs to save time."""
_DISTANCES_AT_ONCE = 256


def _taper(t: Array, cutoff: float) -> Array:
    return special.erfc((t / cutoff - _TAPER_CENTRE) / _TAPER_WIDTH) / 2


def _bump(t: Array, cutoff: float) -> Array:
    """A smooth bump at the middle of the taper."""
    return np.exp(-(((t / cutoff - _TAPER_CENTRE) / _TAPER_WIDTH) ** 2))


def _octaves(low: float, high: float) -> Array:
    return 2.0 ** np.arange(math.log2(low), math.log2(high) + 1)


class _Cosines:
    """∫ cos(td) h(t) dt on very many panels, made by halving octaves.

    Panels of one width share their Bessel functions, and runs of them the phases within the run,
    which turns the sum into a product of matrices.
    """

    def __init__(self, mesh: Mesh, values: Array) -> None:
        # On a panel, ∫ Pₖ(u) e^(izu) du = 2 iᵏ jₖ(z).
        series = mesh.coefficients(values) * 2 * mesh.half[:, None]
        self._halves, which = np.unique(mesh.half, return_inverse=True)
        self._runs = []
        for k, half in enumerate(self._halves):
            places = np.round(mesh.edges[:-1][which == k] / (2 * half)).astype(np.int64)
            length = _RUN if len(places) > _DENSE * len(np.unique(places // _RUN)) else 1
            starts, run = np.unique(places // length, return_inverse=True)
            terms = np.zeros((len(starts), ORDER, length))
            terms[run, :, places % length] = series[which == k]
            self._runs.append(((2 * length * starts + 1) * half, 2 * half * np.arange(length), terms))

    def __call__(self, d: Array) -> Array:
        total = np.zeros(len(d))
        bessels = spherical_bessel(np.outer(self._halves, d)) * 1j ** np.arange(ORDER)[:, None, None]
        for k, (centres, offsets, terms) in enumerate(self._runs):
            within = np.exp(1j * np.outer(offsets, d)).view(float)
            runs = (terms.reshape(-1, len(offsets)) @ within).view(complex).reshape(len(centres), ORDER, len(d))
            total += np.einsum("rkd,kd,rd->d", runs, bessels[:, k], np.exp(1j * np.outer(centres, d))).real
        return total


class WeightTransform:
    """W at any distances, for the weight tapered smoothly to 0 at the frequency `cutoff`.

    The mass that the taper removes is `beyond`, on each side of 0. With `keep_mass`, it is put back as a bump within
    the taper: at any frequency so high, only the ties of a sample contribute to the statistic.

    For a weight too singular at 0, the next `order` terms of the series of cos td are left out too, for t < 1. They add
    nothing to a statistic whose estimator matches that many moments.
    """

    def __init__(
        self, weight: Weight, gamma: float, order: int, cutoff: float = HIGHEST, keep_mass: bool = True
    ) -> None:
        self.weight, self.gamma, self.order, self.keep_mass = weight, gamma, order, keep_mass
        self.cutoff, self.beyond = cutoff, 0.0
        self.mesh = self._resolve()
        under_bump = weight(self.mesh.x, gamma) * _bump(self.mesh.x, self.cutoff) @ self.mesh.w
        self._bump_height = self.beyond / under_bump if keep_mass and self.beyond and under_bump else 0.0
        self._inner = self.mesh.edges[self.mesh.edges <= 1]
        outer = Mesh(self.mesh.edges[self.mesh.edges >= 1])
        values = self.tapered(outer.x)
        self._outer, self._outer_mass = _Cosines(outer, values), values @ outer.w

    def _integrand(self, t: Array) -> Array:
        """w times the rough size of the statistic's squared discrepancy, which vanishes at 0."""
        return self.weight(t, self.gamma) * (t * t / (1 + t * t)) ** (self.order + 1)

    def _panels(self, cutoff: float) -> tuple[Mesh, float]:
        """Panels that resolve the weight up to this frequency, and their relative error."""
        own = self.weight.panels(self.gamma)
        edges = np.append(own.mesh.edges[own.mesh.edges <= cutoff], Mesh(_octaves(cutoff / 8, cutoff)).split(8).edges)
        mesh, error = resolve(self._integrand, Mesh(edges), _PANEL_ERROR, _MOST_PANELS)
        if np.count_nonzero(np.diff(mesh.half)) > _MOST_CHANGES:
            return mesh, math.inf
        return mesh, error + own.missed_share(self._integrand, mesh, self._integrand(mesh.x))

    def _extent(self) -> tuple[float, float]:
        """The frequency beyond which the weight's mass is negligible, and the integral of `_integrand`."""
        mesh = self.weight.panels(self.gamma).mesh.split(4)
        masses = mesh.by_panel(self._integrand(mesh.x) * mesh.w).sum(axis=1)
        if not masses.any():
            raise self.weight.nowhere(self.gamma)
        above = np.cumsum(masses[::-1])[::-1] + self.weight.mass_above(HIGHEST, self.gamma)
        return mesh.edges[1:][above > FORMULA_ROUNDING * above[0]][-1], above[0]

    def _resolve(self) -> Mesh:
        """The transform's panels. Lowers `cutoff` to where the weight ends or can be resolved, and sets `beyond`."""
        last, total = self._extent()
        natural = max(8.0, 2.0 ** math.floor(math.log2(last) + 1))
        mesh, error = self._panels(min(natural, self.cutoff))
        if natural <= self.cutoff and error < _TOTAL_ERROR:
            self.cutoff = min(natural, last + last / 4)  # a jump may lie just past `last`
            return mesh
        self.cutoff = asked = min(natural, self.cutoff)
        for cutoff in _OSCILLATING_CUTOFFS[asked > _OSCILLATING_CUTOFFS]:
            if error < _TOTAL_ERROR:
                break
            self.cutoff, (mesh, error) = cutoff, self._panels(cutoff)
        self.beyond = self._mass_beyond(mesh)
        # The bump also counts the pairs that are nearly tied, about one in `cutoff`, with random signs.
        bump_error = self.beyond / math.sqrt(self.cutoff) if self.cutoff < asked and self.keep_mass else 0.0
        if not (error < _TOTAL_ERROR and bump_error < _CUTOFF_ERROR * total):
            raise ConvergenceError(
                f"{self.weight.describe(self.gamma)} oscillates too much, or has too narrow a peak, "
                "for the statistic to be computed"
            )
        return mesh

    def _mass_beyond(self, mesh: Mesh) -> float:
        """The mass that the taper removes.

        Quadrature gives it only roughly if the weight oscillates for ever. It is then extrapolated from the masses of
        smooth bands an octave apart, which fall geometrically, unless the rough value shows a further peak.
        """
        masses = self.weight(mesh.x, self.gamma) * mesh.w
        third, second, first = (_taper(mesh.x, self.cutoff / part) for part in (4, 2, 1))
        previous, last = (second - third) @ masses, (first - second) @ masses
        by_quadrature = float((1 - first) @ masses + self.weight.mass_above(self.cutoff, self.gamma))
        _, roughness = resolve(self._integrand, Mesh(_octaves(self.cutoff, 1024 * self.cutoff)))
        if roughness > _TOTAL_ERROR and 0 < last < previous:
            extrapolated = float(last * last / (previous - last))
            return extrapolated if by_quadrature < 2 * extrapolated else by_quadrature
        return by_quadrature

    def tapered(self, t: Array) -> Array:
        """The weight that is transformed: w with its taper and its bump."""
        values = self.weight(t, self.gamma)
        if not self.beyond:
            return values
        return values * (_taper(t, self.cutoff) + self._bump_height * _bump(t, self.cutoff))

    def _below_one(self, d: Array, split: float) -> Array:
        """The integral over 0 < t < 1. Below `split`, td ≤ 1 and the series of the cosine avoids all cancellation."""
        edges = np.append(self._inner, _octaves(split * _LOWEST, 1))
        low, power = Mesh(edges[edges <= split]), 2 * self.order + 2
        total = transform(low, self.tapered(low.x)[None], d, vanishing=power)[0].real
        first_term = (-1) ** (self.order + 1) * d**power / math.factorial(power)
        total += first_term * self.weight.mass_below(low.edges[0], power, self.gamma)
        if split < 1:
            high = Mesh(edges[edges >= split])
            values = self.tapered(high.x)
            total += transform(high, values[None], d)[0].real
            for k in range(self.order + 1):
                total -= (-d * d) ** k / math.factorial(2 * k) * (values * high.x ** (2 * k) @ high.w)
        return total

    def __call__(self, distances: Array) -> Array:
        flat = distances.ravel()
        values, apart = np.zeros(len(flat)), np.flatnonzero(flat > 0)
        for start in range(0, len(apart), _DISTANCES_AT_ONCE):
            part = apart[start : start + _DISTANCES_AT_ONCE]
            values[part] = self._outer(flat[part]) - self._outer_mass
        splits = 4.0 ** -np.ceil(np.log2(np.maximum(flat[apart], 1)) / 2)
        for split in np.unique(splits):
            part = apart[splits == split]
            values[part] += self._below_one(flat[part], float(split))
        return 2 * values.reshape(distances.shape)
