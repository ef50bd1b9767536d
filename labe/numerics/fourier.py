"""Fourier transforms of piecewise polynomials (Filon's idea): as accurate at t = 10⁹ as at t = 1."""

import numpy as np

from labe.numerics import Array
from labe.numerics.mesh import ORDER, Mesh

_SERIES_TERMS = 32
_SERIES_REACH = 3.0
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


def transform(mesh: Mesh, values: Array, t: Array, vanishing: int = 0) -> Array:
    """∫ e^(itx) h(x) dx for each row h of `values`, at t ≥ 0.

    The first `vanishing` moments of each row are taken as exactly 0, so the result keeps its relative
    accuracy as t → 0.
    """
    result = np.empty((len(values), len(t)), dtype=complex)
    reach = np.abs(mesh.edges).max()
    small = t * reach < _SERIES_REACH
    k = np.arange(_SERIES_TERMS)
    moments = (values * mesh.w) @ np.vander(mesh.x / reach, _SERIES_TERMS, increasing=True)
    moments[:, :vanishing] = 0
    terms = moments * _POWERS_OF_I[k % 4] / np.cumprod(np.maximum(k, 1.0))
    result[:, small] = terms @ np.vander(t[small] * reach, _SERIES_TERMS, increasing=True).T

    # On a panel, ∫ Pₖ(u) e^(izu) du = 2 iᵏ jₖ(z): real for even k, imaginary for odd k.
    series = mesh.coefficients(values) * 2 * mesh.half[:, None] * (-1.0) ** (k[:ORDER] // 2)
    even, odd = (series[..., start::2].transpose(0, 2, 1).reshape(len(values), -1) for start in (0, 1))
    widths, which = np.unique(mesh.half, return_inverse=True)
    rest, step = np.flatnonzero(~small), max(1, 30_000 // len(mesh.half))
    for chunk in (rest[start : start + step] for start in range(0, len(rest), step)):
        bessel = spherical_bessel(np.outer(widths, t[chunk]))[:, which]
        phase = np.outer(mesh.centre, t[chunk])
        cos, sin, shape = np.cos(phase), np.sin(phase), (-1, len(chunk))
        real = even @ (bessel[::2] * cos).reshape(shape) - odd @ (bessel[1::2] * sin).reshape(shape)
        imaginary = even @ (bessel[::2] * sin).reshape(shape) + odd @ (bessel[1::2] * cos).reshape(shape)
        result[:, chunk] = real + 1j * imaginary
    return result
