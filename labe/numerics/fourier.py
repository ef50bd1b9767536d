"""Fourier transforms of piecewise polynomials (Filon quadrature): as accurate at t = 10⁹ as at t = 1."""

import numpy as np

from labe.numerics import Array
from labe.numerics.floats import NEGLIGIBLE
from labe.numerics.mesh import ORDER, Mesh, resolve

_SERIES_TERMS = 32
_SERIES_REACH = 3.0
"""While t·|x| stays below this, so many terms of the series in moments reach rounding."""
_SMALL_Z = 0.1
"""Below this, four terms of the series of j₀ − 1 are more accurate than the difference."""
_BLOCK = 12_000
"""Panels times frequencies that are worked on at once, so that they stay in the cache."""
_MOST_DIRECT = 10_000
"""For more distinct frequencies than this, tabulating a characteristic function is cheaper."""
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def spherical_bessel(z: Array) -> Array:
    """j₀(z) … j₁₅(z) for z > 0, along a new first axis. All orders at once cost less than one from SciPy."""
    j = np.empty((ORDER, *z.shape))
    j[0] = np.sin(z) / z
    j[1] = (j[0] - np.cos(z)) / z
    large = z >= ORDER
    # Upward recurrence is stable while the order is below z.
    far, rows = z[large], list(j[:2, large])
    for k in range(1, ORDER - 1):
        rows.append((2 * k + 1) / far * rows[k] - rows[k - 1])
    j[:, large] = rows
    # Below that, the ratios jₖ/jₖ₋₁ come from their continued fraction.
    near, ratios = z[~large], [np.zeros(1)]
    for k in range(ORDER + 24, 0, -1):
        ratios.append(near / (2 * k + 1 - near * ratios[-1]))
    j0, j1 = j[:2, ~large]
    j1 = np.where(np.abs(j0) >= np.abs(j1), j0 * ratios[-1], j1)
    j[1:, ~large] = np.cumprod([j1, *ratios[-2:-ORDER:-1]], axis=0)
    return j


def _by_moments(mesh: Mesh, values: Array, t: Array, vanishing: int) -> Array:
    """Σₖ (it)ᵏ/k! ∫ xᵏ h dx, from k = `vanishing` on."""
    reach, k = np.abs(mesh.edges).max(), np.arange(_SERIES_TERMS)
    moments = (values * mesh.w) @ np.vander(mesh.x / reach, _SERIES_TERMS, increasing=True)
    moments[:, :vanishing] = 0
    terms = moments * _POWERS_OF_I[k % 4] / np.cumprod(np.maximum(k, 1.0))
    return terms @ np.vander(t * reach, _SERIES_TERMS, increasing=True).T


def _cosine_less_one(phase: Array, z: Array, j0: Array) -> Array:
    """j₀(z)·cos(phase) − 1, with relative accuracy where both are small."""
    square = np.minimum(z, _SMALL_Z) ** 2
    series = -square / 6 * (1 - square / 20 * (1 - square / 42 * (1 - square / 72)))
    return np.where(z < _SMALL_Z, series, j0 - 1) - 2 * j0 * np.sin(phase / 2) ** 2


def _contributing(mesh: Mesh, masses: Array, t: Array, less_one: bool) -> Array:
    """The panels that add more than rounding to some row's transform at these t, since |e^(itx) − 1| ≤ min(2, t|x|)."""
    far = np.abs(mesh.centre) + mesh.half
    bounds = masses * np.minimum(2, np.outer([t.min(), t.max()], far))[:, None] if less_one else masses[None]
    return ~(bounds < NEGLIGIBLE * bounds.sum(axis=-1, keepdims=True)).all(axis=(0, 1))


def _by_panels(mesh: Mesh, values: Array, t: Array, less_one: bool) -> Array:
    """On a panel, ∫ Pₖ(u) e^(izu) du = 2 iᵏ jₖ(z): real for even k, imaginary for odd k."""
    series = mesh.coefficients(values) * 2 * mesh.half[:, None] * (-1.0) ** (np.arange(ORDER) // 2)
    masses, series = np.abs(series).sum(axis=-1), np.ascontiguousarray(series.transpose(2, 1, 0))
    result, step = np.empty((len(t), len(values)), dtype=complex), max(1, _BLOCK // len(mesh.half))
    for chunk in (slice(start, start + step) for start in range(0, len(t), step)):
        kept = _contributing(mesh, masses, t[chunk], less_one)
        widths, which = np.unique(mesh.half[kept], return_inverse=True)
        z, phase = np.outer(widths, t[chunk]), np.outer(mesh.centre[kept], t[chunk])
        bessel = spherical_bessel(z).take(which, axis=1).reshape(ORDER // 2, 2, *phase.shape)  # k = 2·pair + parity
        # The real part takes cos for even k and −sin for odd k; the imaginary part sin and cos.
        cos, sin = np.cos(phase), np.sin(phase)
        real, imaginary = bessel * np.array([cos, -sin]), bessel * np.array([sin, cos])
        if less_one:
            real[0, 0] = _cosine_less_one(phase, z[which], bessel[0, 0])
        terms = series[:, kept].reshape(-1, len(values))
        result.real[chunk], result.imag[chunk] = (part.reshape(len(terms), -1).T @ terms for part in (real, imaginary))
    return result.T


def transform(mesh: Mesh, values: Array, t: Array, vanishing: int = 0) -> Array:
    """∫ e^(itx) h(x) dx for each row h of `values`, at t ≥ 0; if `vanishing`, ∫ (e^(itx) − 1) h(x) dx.

    The result has the axes (row, t). The first `vanishing` moments of each row are taken as exactly 0, so the result
    keeps its relative accuracy as t → 0.
    """
    result = np.empty((len(values), len(t)), dtype=complex)
    small = t * np.abs(mesh.edges).max() < _SERIES_REACH
    result[:, small] = _by_moments(mesh, values, t[small], vanishing)
    result[:, ~small] = _by_panels(mesh, values, t[~small], vanishing > 0)
    return result


def characteristic_function(mesh: Mesh, density: Array, t: Array) -> Array:
    """∫ e^(itx) f(x) dx at real t of any shape. For very many t it is tabulated, and interpolated to about 1e-10."""
    sizes, which = np.unique(np.abs(t).ravel(), return_inverse=True)
    peak = mesh.x[density.argmax()]

    def demodulated(t: Array) -> Array:
        """The characteristic function of X less its mode, which oscillates less and so needs fewer panels."""
        return transform(mesh, density[None], t)[0] * np.exp(-1j * peak * t)

    if len(sizes) > _MOST_DIRECT:
        octaves = Mesh([0, *2.0 ** np.arange(-40, np.log2(sizes[-1]) + 1)])
        table, _ = resolve(lambda t: np.array([(u := demodulated(t)).real, u.imag]) / (1 + t) ** 2, octaves, 1e-11, 400)
        nodes = demodulated(table.x)
        values = np.concatenate([table.interpolate(nodes, part) for part in np.array_split(sizes, 50)])
    else:
        values = demodulated(sizes)
    values = (values * np.exp(1j * peak * sizes))[which].reshape(np.shape(t))
    return np.where(t < 0, values.conj(), values)
