"""Quadrature in the argument t of a characteristic function, and Fourier integrals at its nodes."""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

from labe.formula.parser import Formula
from labe.model.weights import CustomWeight, Weight
from labe.numerics import Array
from labe.numerics.mesh import ORDER, Mesh
from labe.reference.quadrature import Panels, adapt
from labe.reference.special_points import all_special_points

_WEIGHT_RESOLVED, _WEIGHT_PANELS = 1e-11, 1000
"""The relative error of the weight's integral on a panel, and how many panels may be added to reach it."""
_SCANNED = 2.0 ** np.arange(-30, 30, 1 / 16)
_BY_PARTS_FROM = 30.0
"""From this phase across half a panel on, integration by parts loses under two digits; below, 48 nodes are exact."""
_RADIANS_PER_NODE = 0.8
"""Across half a panel. Gauss quadrature fails from 2 on; this leaves room for D, and for the width of a panel in x."""
_REMEMBERED = 100
"""Values of γ. More would only fill the memory."""
_NEAR_ZERO = 2.0**-20
"""The t at which the power law of a weight near 0 is measured."""


@cache
def _lagrange(order: int) -> Array:
    """Column j holds the Legendre coefficients of the polynomial that is 1 at Gauss node j and 0 at the others."""
    return np.linalg.inv(legendre.legvander(legendre.leggauss(order)[0], order - 1))


def _special_points(weight: Weight, gamma: float) -> Array:
    """The |t| at which a weight may jump or have a narrow peak. For a Python function, the engine's scan finds them."""
    if not isinstance(weight, CustomWeight):
        return np.empty(0)
    if not isinstance(weight.function, Formula):
        return weight.panels(gamma).narrow_edges
    grid = np.append(-_SCANNED[::-1], _SCANNED)
    return np.abs(all_special_points([weight.function.tree], "t", {"gamma": gamma}, grid))


class Rule:
    """∫ D(t)² w(|t|) |t|^(p−1) d|t| for each γ, from D at Gauss nodes on panels in |t| > 0.

    D is smooth, and is taken as a polynomial on each panel. The weight may jump or be singular, so it is integrated
    against those polynomials on panels of its own.
    """

    def __init__(self, edges: Array, order: int, weight: Weight, gammas: Array, dimension: int) -> None:
        self._panels, self._order = Mesh(edges), order
        self.t = (self._panels.centre[:, None] + self._panels.half[:, None] * legendre.leggauss(order)[0]).ravel()
        self._roots = lru_cache(_REMEMBERED)(lambda index: self._root(weight, float(gammas[index]), dimension))

    def _root(self, weight: Weight, gamma: float, dimension: int) -> Array:
        """For each panel a matrix R such that |R d|² is the integral, if d holds D at the nodes.

        R d lists D's coefficients in the weight's orthonormal polynomials, by rising degree.
        """

        def radial(t: Array) -> Array:
            return t ** (dimension - 1) * weight(t, gamma, dimension)

        # The factor stands for D², which vanishes at both ends.
        def integrand(_: Panels, t: Array) -> Array:
            return (radial(t.ravel()).reshape(t.shape) * (t / (1 + t * t)) ** 2)[None, None]

        edges = self._panels.split(2).edges
        start = Panels.between(np.append(edges, np.clip(_special_points(weight, gamma), *edges[[0, -1]]))[None])
        own = adapt(integrand, start, ORDER // 2, _WEIGHT_RESOLVED, _WEIGHT_PANELS).panels
        mesh = Mesh(np.append(own.low, own.high))
        masses, panel = mesh.w * radial(mesh.x), np.searchsorted(self._panels.edges, mesh.x) - 1
        # The first panel stands for all of t below it, as the first term of a geometric series.
        terms = masses * mesh.x ** vanishing_power(weight, gamma, dimension)
        first, second = terms[panel == 0].sum(), terms[panel == 1].sum()
        masses[panel == 0] *= second / (second - first) if first < second else 1.0
        local = (mesh.x - self._panels.centre[panel]) / self._panels.half[panel]
        polynomials = legendre.legvander(local, self._order - 1) * np.sqrt(masses)[:, None]
        by_panel = np.split(polynomials, np.flatnonzero(np.diff(panel)) + 1)
        return np.array([np.linalg.qr(part, mode="r") for part in by_panel]) @ _lagrange(self._order)

    def weigh(self, values: Array, index: int) -> Array:
        """Values whose squares add up to the integral at the γ with this index. The first axis runs over the nodes,
        once or several times."""
        roots = self._roots(index)
        return (roots @ values.reshape(-1, len(roots), self._order, values[0].size)).reshape(values.shape)

    def weigh_both(self, covariance: Array, index: int) -> Array:
        """The covariance of the weighted values."""
        return self.weigh(self.weigh(covariance, index).T, index)

    def roughness(self, weighted: Array) -> Array:
        """What Σ weighted² would be if every degree held as much as the two highest: the part that is in doubt."""
        by_degree = weighted.reshape(-1, self._order, *weighted.shape[1:])
        return (by_degree[:, -2:] ** 2).mean(axis=1).sum(axis=0) * self._order

    def smoothed_waves(self, mesh: Mesh, origin: float, far: float, fineness: int) -> Array:
        """`waves` at the nodes, for each x on its own.

        In a heavy tail, further than `far` from the origin, a wave may be too fast for a panel in t. At the nodes it
        would be mistaken for a slow one and add to λ₁, so it is replaced by its projection on the panel's polynomials.
        """
        panels, rows = self._panels, waves(mesh, self.t, origin)
        distances = np.abs(np.repeat(mesh.centre, ORDER) - origin)
        too_fast = np.outer(panels.half, distances) > _RADIANS_PER_NODE * self._order * fineness / 2
        panel, node = np.nonzero(too_fast & (distances > far))
        x = mesh.x[node] - origin
        projected = _panel_waves(panels.half[panel] * x, self._order) * np.exp(1j * panels.centre[panel] * x)[:, None]
        rows.reshape(len(panels.half), self._order, -1)[panel, :, node] = projected - 1
        return rows


def vanishing_power(weight: Weight, gamma: float, dimension: int) -> int:
    """The lowest even power of t whose integral against the weight converges at 0.

    D² must vanish like that at least. If it vanishes faster, the frequencies near 0 do not matter.
    """
    near, twice = weight(_NEAR_ZERO * np.array([1.0, 2.0]), gamma, dimension)
    exponent = np.log2(twice / near) + dimension if near and twice else 0.0
    return 2 * max(1, int(-exponent / 2 + 1e-9) + 1)


@cache
def _wave_tables(order: int) -> tuple[Array, Array, Array, Array]:
    """For Lⱼ/∫Lⱼ (columns): Gauss nodes, its values there times their weights, and its derivatives at −1 and at 1."""
    series, (u, w) = _lagrange(order) / legendre.leggauss(order)[1], legendre.leggauss(48)
    left, right = (
        np.array([legendre.legval(end, legendre.legder(series, k)) for k in range(order)]) for end in (-1, 1)
    )
    return u, (legendre.legval(u, series) * w).T, left, right


def _panel_waves(z: Array, order: int) -> Array:
    """∫ exp(izu) Lⱼ(u) du / ∫ Lⱼ(u) du over −1 < u < 1, for the Lagrange polynomials Lⱼ at Gauss nodes (last axis)."""
    u, weighted, left, right = _wave_tables(order)
    means, slow = np.empty((*z.shape, order), dtype=complex), np.abs(z) < _BY_PARTS_FROM
    means[slow] = np.exp(1j * np.outer(z[slow], u)) @ weighted
    # ∫ exp(izu) L du = exp(izu) Σ (−1)ᵏ L⁽ᵏ⁾(u)/(iz)ᵏ⁺¹
    fast = z[~slow, None]
    powers = -np.cumprod(np.repeat(1j / fast, order, axis=1), axis=1)
    means[~slow] = np.exp(1j * fast) * (powers @ right) - np.exp(-1j * fast) * (powers @ left)
    return means


def waves(mesh: Mesh, t: Array, origin: float) -> Array:
    """Rows e such that Σ e·w·h = ∫ (exp(it(x − origin)) − 1) h dx for a function h on the mesh, however large t is.

    Where a panel resolves the wave, e holds its values at the nodes. Leaving out the 1 keeps small t accurate.
    """
    widths, which = np.unique(mesh.half, return_inverse=True)
    rows = (
        _panel_waves(np.outer(t, widths), ORDER)[:, which] * np.exp(1j * np.outer(t, mesh.centre - origin))[..., None]
    )
    return rows.reshape(len(t), -1) - 1
