"""The operator A of the univariate ECF tests, for any family and weight: ψ(x, t) = Re c(t) (e^(itx) − 1)."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from labe.engine.galerkin import SIZES, GalerkinOperator, basis, common_mesh, remove_estimator
from labe.engine.operator import TIE, OptimalScore
from labe.engine.score.direction import Direction
from labe.engine.spectrum import Spectrum
from labe.errors import ConvergenceError, LabeError
from labe.gof.ecf.definition import EcfDefinition
from labe.gof.ecf.operator import nystrom
from labe.model.estimators.null import Null
from labe.model.weights import CustomWeight, Weight
from labe.numerics import Array
from labe.numerics.convergence import Estimate, refine
from labe.numerics.floats import NEGLIGIBLE
from labe.numerics.fourier import transform
from labe.numerics.mesh import ORDER, Mesh

_SLOW_PHASE = 4.0
"""While t·|x| stays below this on the whole mesh, the terms of K cancel, but the basis spans Ψ(·, t) to rounding."""
_HEAVY_OCTAVES = 40
"""Under a tail of index α, images approach their power law at t = 0 as t^min(α, 1): to 1e-12 after so many octaves."""
_EXTRAPOLATED_PANELS = 15
"""An error that falls as slowly as t^0.05 toward t = 0 sums to this many times its part on one panel."""
_POLE_LOGIT = 20.0
"""Frequencies must resolve all but a mass of 2e-9 at an end. By Cauchy–Schwarz, that bounds what the rest adds."""
_UNBOUNDED_OCTAVE, _LAST_OCTAVE = 30, 200
"""A weight whose span reaches 2³⁰ has no scale of its own, so the law decides how far the frequencies go."""
_RIPPLE_OCTAVE = 14
"""Jumps give squared images a ripple of size 1/t². Past this octave it sums to under 1e-9, and is not resolved."""
_SUM_ACCURACY = 1e-5
"""The relative accuracy asked of Σλ and Σλ², which move a critical value by less than that."""
_RIDGE_FROM, _RIDGE_TO_OCTAVE = 16, 20
"""From this |t| on, panels are wider than the ridges of K along t = ±s; past that octave, w² adds nothing to Σλ²."""


class _Images(NamedTuple):
    """The images of a basis at the nodes ±t of a mesh."""

    mesh: Mesh
    values: Array


def _both_signs(t: Array) -> Array:
    return np.concatenate([t, -t])


class EcfOperator(GalerkinOperator):
    def __init__(self, null: Null, kind: EcfDefinition, weight: Weight) -> None:
        super().__init__(null)
        self.kind = kind
        self.weight = weight
        self._power = 2 * max(kind.lowest_power, null.estimator.matched_moments + 1)
        """Squared images vanish as this power of t at 0, if the tails are light enough."""
        self._reach = float(np.abs(null.mesh().edges).max())
        self._peak_density = float(null.family.pdf(np.array(null.family.quartiles)).max())
        self._mass_below = cache(weight.mass_below)
        self._bases: dict[tuple[int, int, int], _Images] = {}
        self._weight_errors: dict[str, float] = {}

    # The process

    def raw_image(self, mesh: Mesh, h: Array, t: Array, vanishing: int = 1) -> Array:
        sizes, which = np.unique(np.abs(t), return_inverse=True)
        fourier, factor = transform(mesh, h, sizes, vanishing)[:, which], self.kind.factor(t)
        return factor.real * fourier.real - factor.imag * np.sign(t) * fourier.imag

    def raw_influence(self, x: Array, t: Array) -> Array:
        return (self.kind.factor(t)[:, None] * np.expm1(1j * np.outer(t, x))).real

    def raw_adjoint(self, size: int, gamma: float, coefficients: Array, x: Array) -> Array:
        """It is a Fourier transform in t, so Filon quadrature keeps it accurate at any x."""
        mesh, images = self._basis_images(size, self._octaves(np.array([gamma])))
        terms = coefficients @ images * self._masses(mesh, gamma) * self.kind.factor(_both_signs(mesh.x))
        positive, negative = np.split(terms, 2)
        folded = (positive + negative.conj()) / mesh.w
        real, imaginary = transform(mesh, np.array([folded.real, folded.imag]), np.abs(x), vanishing=1)
        return real.real - np.sign(x) * imaginary.imag

    def _less_one(self, t: Array) -> Array:
        """φ(t) − 1. For a one-dimensional t it is computed from the density, with relative accuracy as t → 0."""
        if t.ndim > 1:
            return self.null.family.characteristic(t) - 1
        mesh, (sizes, which) = self.null.mesh(), np.unique(np.abs(t), return_inverse=True)
        values = transform(mesh, self.null.family.pdf(mesh.x)[None], sizes, vanishing=1)[0, which]
        return np.where(t < 0, values.conj(), values)

    def raw_product(self, s: Array, t: Array) -> Array:
        """By Re a · Re b = Re(a·b̄ + a·b)/2, and E(e^(isX) − 1)(e^(itX) − 1) = φ(s + t) − φ(s) − φ(t) + 1."""
        first, second = self.kind.factor(s), self.kind.factor(t)
        at_s, at_t = self._less_one(s.ravel()).reshape(s.shape), self._less_one(t)
        opposed = self._less_one(s - t) - at_s - at_t.conj()
        aligned = self._less_one(s + t) - at_s - at_t
        return (first * (second.conj() * opposed + second * aligned)).real / 2

    def _image(self, mesh: Mesh, h: Array, t: Array) -> Array:
        """A applied to each row of h, with the axes (row, t then −t)."""
        vanishing = self.null.estimator.matched_moments + 1
        return self.raw_image(mesh, remove_estimator(self.null, mesh, h), _both_signs(t), vanishing)

    # Quadrature in t

    def _octaves(self, gammas: Array) -> tuple[int, int]:
        """The powers of 2 between which the weight, or the law, has anything to resolve."""
        family, spans = self.null.family, np.array([self.weight.span(gamma) for gamma in (gammas.min(), gammas.max())])
        # A weight with a scale of its own is bounded at 0, which gains a power of t.
        rate = min(family.tail_index, 1) + (spans.max() < 2.0**_UNBOUNDED_OCTAVE)
        deepest = -_HEAVY_OCTAVES / rate - max(0, math.log2(family.spread))
        low = min(math.log2(spans.min()), max(math.log2(0.25 / self._reach), deepest))
        high = max(1, math.ceil(math.log2(spans.max())))
        if high >= _UNBOUNDED_OCTAVE:
            finest = np.abs(family.near_logit(np.array([-_POLE_LOGIT, _POLE_LOGIT])) - [family.lower, family.upper])
            high = min(max(high, math.ceil(-math.log2(min(*finest, 1.0)))), _LAST_OCTAVE)
        return 2 * math.floor(low / 2), high

    def _frequencies(self, low: int, high: int, density: float) -> Mesh:
        """Panels in t > 0, `density` of them to an octave. Near 0, where images are smooth, there are fewer.

        Two densities share no inner panel below `_RIPPLE_OCTAVE`, so their difference shows the error of every panel.
        """
        finest = np.diff(self.null.family.quartiles).min()
        ripple_end = min(high, _RIPPLE_OCTAVE + max(0, math.ceil(-math.log2(finest))))
        stretches = (low, -2, math.sqrt(density) / 2), (-2, ripple_end, density), (ripple_end, high, 1)
        octaves = [np.linspace(start, stop, 1 + math.ceil((stop - start) * rate)) for start, stop, rate in stretches]
        return Mesh(2.0 ** np.concatenate(octaves))

    def _masses(self, mesh: Mesh, gamma: float, power: float | None = None) -> Array:
        """Weights for ∫ · w dt at the nodes ±t. The first node also stands for the interval between it and 0."""
        power = power or min(self._power, 2 * self.null.family.tail_index)
        masses, self._weight_errors[str(gamma)] = self.weight.masses(mesh, gamma)
        masses[0] += self._mass_below(mesh.edges[0], power, gamma) / mesh.x[0] ** power
        return np.tile(masses, 2)

    def _extrapolation_error(self, mesh: Mesh, squares: Array, masses: Array, power: float) -> Array:
        """Under a heavy tail, the error of the power law that is assumed as t → 0, from its misfit on the first panel.

        Rows are those of `masses`, and columns those of `squares`.
        """
        if np.isinf(self.null.family.tail_index):
            return np.zeros((len(masses), len(squares)))
        first = squares[:, :ORDER] + squares[:, len(mesh.x) : len(mesh.x) + ORDER]
        growth = (mesh.x[:ORDER] / mesh.x[0]) ** power
        gaps = np.abs(first - first[:, :1] * growth)
        gaps[:, 0] = gaps[:, -1] / growth[-1]  # the first node's mass stands for all below it
        return _EXTRAPOLATED_PANELS * masses[:, :ORDER] @ gaps.T

    def _check_weight(self, gamma: float) -> None:
        """The statistic needs ∫ K(t, t) w(t) dt to be finite, and K(t, t) ~ |t|^α under a heavy tail."""
        family = self.null.family
        self.weight.far_mass(gamma)
        if family.tail_index < self._power:
            try:
                self.weight.mass_below(1.0, family.tail_index, gamma)
            except LabeError:
                at = "" if np.isnan(gamma) else f" at gamma = {gamma:g}"
                raise LabeError(
                    f"the weight '{self.weight.name}'{at} needs moments that {family.describe()} lacks: they end at "
                    f"order {family.tail_index:g}, so w(t) must grow slower than |t|^-{family.tail_index + 1:g} at 0"
                ) from None

    def _with_weight_error(self, estimate: Estimate, gammas: Array) -> Estimate:
        relative = np.array([self._weight_errors[str(gamma)] for gamma in gammas])
        return Estimate(estimate.value, estimate.error + (estimate.value.T * relative).T)

    # The operator

    def _basis_images(self, size: int, octaves: tuple[int, int]) -> _Images:
        if (size, *octaves) not in self._bases:
            mesh = self._frequencies(*octaves, size / SIZES[0])
            self._bases[size, *octaves] = _Images(mesh, self._image(*basis(self.null, size), mesh.x))
        return self._bases[size, *octaves]

    def _gram(self, images: _Images, gamma: float) -> Array:
        masses = self._masses(images.mesh, gamma)
        shares = np.abs(masses) * np.einsum("kt,kt->t", images.values, images.values)
        kept = shares > NEGLIGIBLE * shares.sum()
        values = images.values[:, kept]
        return (values * masses[kept]) @ values.T

    def gram(self, size: int, gamma: float) -> Array:
        octaves = self._octaves(np.array([gamma]))
        self._check_weight(gamma)
        return self._gram(self._basis_images(size, octaves), gamma)

    def _resolved_frequency(self, size: int) -> float:
        """The highest t that a basis follows: it has about size/6 radians for each unit of log(F/S) ≈ 4·f·x."""
        return 2 / 3 * size * self._peak_density

    def _hidden_eigenvalue(self, size: int, gamma: float) -> float:
        """A bound on the eigenvalues that belong to frequencies too high for the basis.

        They are about 2π f(x) w(t), and their sum is about the weight's mass there, since K(t, t) tends to 1.
        """
        high = Mesh(np.maximum(self.weight.panels(gamma).mesh.edges, self._resolved_frequency(size)))
        values = self.weight(high.x, gamma)
        return min(2 * np.pi * self._peak_density * values.max(initial=0), 2 * values @ high.w)

    def norms(self, gammas: Array) -> Estimate:
        octaves = self._octaves(gammas)
        for gamma in gammas:
            self._check_weight(gamma)

        def largest(size: int, gammas: Array) -> Array:
            images = self._basis_images(size, octaves)
            values = np.array([np.linalg.eigvalsh(self._gram(images, gamma))[-1] for gamma in gammas])
            hidden = [self._hidden_eigenvalue(size, gamma) for gamma in gammas]
            return np.where(values >= hidden, values, np.nan)

        value, error = self._with_weight_error(refine(largest, SIZES, gammas), gammas)
        if isinstance(self.weight, CustomWeight):
            for k in np.flatnonzero(~(error <= nystrom.AGREEMENT * value)):
                if found := nystrom.spectrum(self, self.weight, gammas[k], 1):
                    value[k], error[k] = found[0].values[0], found[1]
        return Estimate(value, error)

    def _has_distant_peak(self, gamma: float) -> bool:
        """Whether the weight rises again, from one octave to the next, where a small basis no longer follows it."""
        mesh = self.weight.panels(gamma).mesh
        values, octave = self.weight(mesh.x, gamma), np.floor(np.log2(mesh.x / mesh.edges[0])).astype(int)
        heights, masses = np.zeros(octave[-1] + 1), np.bincount(octave, values * np.minimum(mesh.x, 1) ** 6 * mesh.w)
        np.maximum.at(heights, octave, values)
        starts = mesh.edges[0] * 2.0 ** np.arange(1, len(heights))
        rises = (heights[1:] > 2 * heights[:-1]) & (starts >= min(_RIDGE_FROM, self._resolved_frequency(SIZES[4])))
        return masses[1:][rises].sum() > _SUM_ACCURACY * masses.sum()

    def _prefers_nystrom(self, gamma: float) -> bool:
        """Whether the weight has a jump, or a narrow or distant peak, for which the Galerkin basis converges slowly."""
        self._check_weight(gamma)
        return bool(len(self.weight.panels(gamma).narrow_edges)) or self._has_distant_peak(gamma)

    def optimal_score(self, gamma: float, x: Array) -> OptimalScore:
        if self._prefers_nystrom(gamma):
            score = nystrom.optimal_score(self, self.weight, gamma, x)
            if np.median(score.error) < TIE or self._has_distant_peak(gamma):
                return score
        return super().optimal_score(gamma, x)

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        if self._prefers_nystrom(gamma) and (found := nystrom.spectrum(self, self.weight, gamma, count)):
            return found[0]
        if self._has_distant_peak(gamma):
            raise ConvergenceError(
                f"the limit law did not converge: {self.weight.describe(gamma)} has a peak at too high a frequency; "
                "a p-value by simulation does not need it"
            )
        return super().spectrum(gamma, count)

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        octaves, (mesh, h) = self._octaves(gammas), common_mesh(directions, self.null)
        power = min(self._power, 2 * self.null.family.tail_index)
        extrapolation: dict[str, Array] = {}

        def squared_norms(density: int, gammas: Array) -> Array:
            frequencies = self._frequencies(*octaves, density)
            masses = np.array([self._masses(frequencies, gamma) for gamma in gammas])
            squares = self._image(mesh, h, frequencies.x) ** 2
            extrapolation.update(zip(map(str, gammas), self._extrapolation_error(frequencies, squares, masses, power)))
            return masses @ squares.T

        value, error = refine(squared_norms, (1, 2, 4, 8, 16, 32, 64), gammas, floor)
        return self._with_weight_error(Estimate(value, error + [extrapolation[str(gamma)] for gamma in gammas]), gammas)

    def grid_matrix(self, t: Array, step: float, gammas: Array) -> Iterator[Array]:
        t = t[t != 0]  # the process vanishes at 0, where a weight may be infinite
        kernel = self.covariance(t)
        for gamma in gammas:
            root = np.sqrt(step * self.weight(np.abs(t), gamma))
            yield kernel * np.outer(root, root)

    # Sums over the whole spectrum

    def invariants(self, size: int, gamma: float) -> tuple[float, float]:
        low, high = self._octaves(np.array([gamma]))
        smaller = max(each for each in SIZES if each < size)
        coarse, squares = (float((self.gram(each, gamma) ** 2).sum()) for each in (smaller, size))
        if abs(squares - coarse) > _SUM_ACCURACY / 10 * squares:  # the spectrum falls too slowly for the basis to hold
            squares = self._squares(size, low, min(high, _RIDGE_TO_OCTAVE), gamma)
        return self.trace(size, gamma), squares

    def trace(self, size: int, gamma: float) -> float:
        """Σλ = ∫ K(t, t) w(t) dt."""
        mesh = self._frequencies(*self._octaves(np.array([gamma])), 8)
        t, power = _both_signs(mesh.x), min(self._power, self.null.family.tail_index)
        variance, slow = self.covariance(t, diagonal=True), np.abs(t) * self._reach < _SLOW_PHASE
        variance[slow] = (self._image(*basis(self.null, size), t[slow & (t > 0)]) ** 2).sum(axis=0)
        masses = self._masses(mesh, gamma, power)
        beyond = (variance[len(mesh.x) - 1] + variance[-1]) * self.weight.mass_above(mesh.edges[-1], gamma)
        trace = float(variance @ masses + beyond)
        if not self._extrapolation_error(mesh, variance[None], masses[None], power).item() < _SUM_ACCURACY * trace:
            raise ConvergenceError("the sum of the eigenvalues did not converge: the weight needs nearly all moments")
        return trace

    def _squares(self, size: int, low: int, high: int, gamma: float) -> float:
        """Σλ² = ∬ K(s, t)² w(s) w(t) ds dt."""
        even = np.arange(1, min(2**high, 2 * _RIDGE_FROM), 0.5 if np.isfinite(self.null.family.tail_index) else 2)
        mesh = Mesh(np.append(self._frequencies(max(low, -_HEAVY_OCTAVES), high, 1).edges, 1 + even))
        t, masses = _both_signs(mesh.x), self._masses(mesh, gamma)
        kernel, slow = self.covariance(t), np.abs(t) * self._reach < _SLOW_PHASE
        images = self._image(*basis(self.null, size), mesh.x)
        kernel[slow] = images[:, slow].T @ images
        kernel[:, slow] = kernel[slow].T
        far = np.abs(t) > _RIDGE_FROM
        missed = self._missed_ridges(t[far], t, np.tile(mesh.w, 2)) * self.weight(np.abs(t[far]), gamma)
        return float(masses @ kernel**2 @ masses + masses[far] @ missed)

    def _missed_ridges(self, rows: Array, t: Array, steps: Array) -> Array:
        """What the nodes t miss of ∫ K(s, t)² dt, for each far s.

        Far out, K is made of two ridges along t = ±s, with the profile of φ, and w is flat across each.
        """
        factor = self.kind.factor(np.array([1e100]))[0]

        def ridges(u: Array) -> Array:
            characteristic = self.null.family.characteristic(u)
            return ((abs(factor) ** 2 * characteristic).real ** 2 + (factor**2 * characteristic).real ** 2) / 4

        whole = Mesh([0, *2.0 ** np.arange(-12, 40)])
        return 2 * ridges(whole.x) @ whole.w - ridges(rows[:, None] - t) @ steps
