"""The kernel W(d) = ∫ (cos td − 1) w(t) dt of any weight, by Filon's quadrature."""

import math

import numpy as np
from scipy import special

from labe.errors import ConvergenceError
from labe.model.weights import Weight
from labe.numerics import Array
from labe.numerics.fourier import spherical_bessel, transform
from labe.numerics.mesh import ORDER, Mesh, resolve

HIGHEST = 2.0**36
"""No frequency beyond this is told from the next, so points closer than about 10⁻¹¹ count as tied."""
_LOWEST = 2.0**-20
_NEGLIGIBLE = 1e-15
"""A share of the weight's mass."""
_PANEL_ERROR, _TOTAL_ERROR, _MOST_PANELS = 1e-13, 1e-8, 30_000
"""The shares of the mass that one panel and all of them may miss, and the number of panels that this may take."""
_MOST_CHANGES = 3000
"""Of width, from one panel to the next. Endless kinks make more, and the transform too slow."""
_OSCILLATING_TOPS = 2.0 ** np.arange(17, 7, -1)
"""Where to end, in turn, a weight that oscillates for ever."""
_LUMP_ERROR = 3e-6
"""The share of the statistic that ending such a weight may cost."""
_FADE_CENTRE, _FADE_WIDTH = 0.6, 0.07
"""As shares of the top frequency: the fade starts and ends within rounding at a fifth of it and at the top."""
_RUN, _DENSE = 128, 16
"""Panels in a run, and how many of them must be there for runs to pay."""
_DISTANCES_AT_ONCE = 256


def _fade(t: Array, top: float) -> Array:
    return special.erfc((t / top - _FADE_CENTRE) / _FADE_WIDTH) / 2


def _lump(t: Array, top: float) -> Array:
    """A smooth bump where the weight fades out."""
    return np.exp(-(((t / top - _FADE_CENTRE) / _FADE_WIDTH) ** 2))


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
    """W at any distances, for the weight faded out smoothly below a frequency `top`.

    The mass that the fade removes is `beyond`, on each side. If `lumped`, the weight is raised by as much where it
    fades: any frequencies so high see the ties of a sample alike, and nothing else of it.

    For a weight too singular at 0, the next `order` terms of cos td are left out too, for t < 1. They add nothing
    to a statistic whose estimator matches that many moments.
    """

    def __init__(self, weight: Weight, gamma: float, order: int, top: float = HIGHEST, lumped: bool = True) -> None:
        self.weight, self.gamma, self.order, self.lumped = weight, gamma, order, lumped
        self.top, self.beyond = top, 0.0
        self.mesh = self._resolve()
        under_lump = weight(self.mesh.x, gamma) * _lump(self.mesh.x, self.top) @ self.mesh.w
        self._lump_height = self.beyond / under_lump if lumped and self.beyond and under_lump else 0.0
        self._inner = self.mesh.edges[self.mesh.edges <= 1]
        outer = Mesh(self.mesh.edges[self.mesh.edges >= 1])
        values = self.faded(outer.x)
        self._outer, self._outer_mass = _Cosines(outer, values), values @ outer.w

    def _felt(self, t: Array) -> Array:
        """The weight as a statistic feels it, whose integrand vanishes at 0."""
        return self.weight(t, self.gamma) * (t * t / (1 + t * t)) ** (self.order + 1)

    def _panels(self, top: float) -> tuple[Mesh, float]:
        edges = np.append(_octaves(_LOWEST, top), Mesh(_octaves(top / 8, top)).split(8).edges)
        mesh, error = resolve(self._felt, Mesh(edges), _PANEL_ERROR, _MOST_PANELS)
        return mesh, error if np.count_nonzero(np.diff(mesh.half)) <= _MOST_CHANGES else math.inf

    def _resolve(self) -> Mesh:
        """Sets `top` and `beyond`."""
        survey = Mesh(_octaves(_LOWEST, HIGHEST)).split(4)
        masses = survey.by_panel(self._felt(survey.x) * survey.w).sum(axis=1)
        if not masses.any():
            raise self.weight.nowhere(self.gamma)
        above = np.cumsum(masses[::-1])[::-1] + self.weight.mass_above(HIGHEST, self.gamma)
        last = survey.edges[1:][above > _NEGLIGIBLE * above[0]][-1]
        natural = max(8.0, 2.0 ** math.floor(math.log2(last) + 1))
        mesh, error = self._panels(min(natural, self.top))
        if natural <= self.top and error < _TOTAL_ERROR:
            self.top = min(natural, last + last / 4)  # a jump may lie just past `last`
            return mesh
        self.top = asked = min(natural, self.top)
        for top in _OSCILLATING_TOPS[asked > _OSCILLATING_TOPS]:
            if error < _TOTAL_ERROR:
                break
            self.top, (mesh, error) = top, self._panels(top)
        self.beyond = self._mass_beyond(mesh)
        # The lump sees pairs that are nearly tied, about one in `top`, with random signs.
        lump_error = self.beyond / math.sqrt(self.top) if self.top < asked and self.lumped else 0.0
        if not (error < _TOTAL_ERROR and lump_error < _LUMP_ERROR * above[0]):
            raise ConvergenceError(
                f"{self.weight.describe(self.gamma)} oscillates too much for the statistic to be computed"
            )
        return mesh

    def _mass_beyond(self, mesh: Mesh) -> float:
        """For a weight that oscillates, from smooth bands an octave apart, whose masses fall geometrically."""
        masses = self.weight(mesh.x, self.gamma) * mesh.w
        third, second, first = (_fade(mesh.x, self.top / part) for part in (4, 2, 1))
        previous, last = (second - third) @ masses, (first - second) @ masses
        _, roughness = resolve(self._felt, Mesh(_octaves(self.top, 1024 * self.top)))
        if roughness > _TOTAL_ERROR and 0 < last < previous:
            return float(last * last / (previous - last))
        return float((1 - first) @ masses + self.weight.mass_above(self.top, self.gamma))

    def faded(self, t: Array) -> Array:
        values = self.weight(t, self.gamma)
        if not self.beyond:
            return values
        return values * (_fade(t, self.top) + self._lump_height * _lump(t, self.top))

    def _below_one(self, d: Array, split: float) -> Array:
        """The integral over 0 < t < 1. Below `split`, td ≤ 1 and the series of the cosine avoids all cancellation."""
        edges = np.append(self._inner, _octaves(split * _LOWEST, 1))
        low, power = Mesh(edges[edges <= split]), 2 * self.order + 2
        total = transform(low, self.faded(low.x)[None], d, vanishing=power)[0].real
        first_term = (-1) ** (self.order + 1) * d**power / math.factorial(power)
        total += first_term * self.weight.mass_below(low.edges[0], power, self.gamma)
        if split < 1:
            high = Mesh(edges[edges >= split])
            values = self.faded(high.x)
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
