"""Quadrature in the argument t of a characteristic function, and Fourier integrals at its nodes."""

import numpy as np
from numpy.polynomial import legendre

from labe.numerics import Array
from labe.numerics.mesh import ORDER, Mesh, resolve
from labe.problem.weights import Weight

_WEIGHT_RESOLVED = 1e-11
_BY_PARTS_FROM = 30.0
"""From this phase across half a panel on, integration by parts loses under two digits; below, 48 nodes are exact."""
_MOST_POWER = 12


def _lagrange(order: int) -> Array:
    """Column j holds the Legendre coefficients of the polynomial that is 1 at Gauss node j and 0 at the others."""
    return np.linalg.inv(legendre.legvander(legendre.leggauss(order)[0], order - 1))


class Rule:
    """∫ D(t)² w(|t|) |t|^(p−1) d|t| for each γ, from D at Gauss nodes on panels in |t| > 0.

    D is smooth, and is taken as a polynomial on each panel. The weight may jump or be singular, so it is integrated
    against those polynomials on panels of its own.
    """

    def __init__(self, edges: Array, order: int, weight: Weight, gammas: Array, dimension: int) -> None:
        self._panels, self._order = Mesh(edges), order
        self.t = (self._panels.centre[:, None] + self._panels.half[:, None] * legendre.leggauss(order)[0]).ravel()
        self._roots = [self._root(weight, gamma, dimension) for gamma in gammas]

    def _root(self, weight: Weight, gamma: float, dimension: int) -> Array:
        """For each panel a matrix R such that |R d|² is the integral, if d holds D at the nodes."""

        def radial(t: Array) -> Array:
            return t ** (dimension - 1) * weight(t, gamma, dimension)

        # The factor stands for D², which vanishes at both ends.
        mesh, _ = resolve(lambda t: radial(t) * (t / (1 + t * t)) ** 2, self._panels.split(2), _WEIGHT_RESOLVED)
        masses, panel = mesh.w * radial(mesh.x), np.searchsorted(self._panels.edges, mesh.x) - 1
        masses[panel == 0] *= _continuation(mesh.x, masses, panel)
        local = (mesh.x - self._panels.centre[panel]) / self._panels.half[panel]
        terms = legendre.legvander(local, self._order - 1) @ _lagrange(self._order) * np.sqrt(masses)[:, None]
        starts = np.flatnonzero(np.diff(panel)) + 1
        return np.array([np.linalg.qr(part, mode="r") for part in np.split(terms, starts)])

    def weigh(self, values: Array, index: int) -> Array:
        """Values whose squares add up to the integral at the γ with this index. The first axis runs over the nodes,
        once or several times."""
        roots = self._roots[index]
        return (roots @ values.reshape(-1, len(roots), self._order, values[0].size)).reshape(values.shape)

    def weigh_both(self, covariance: Array, index: int) -> Array:
        """The covariance of the weighed values."""
        return self.weigh(self.weigh(covariance, index).T, index)


def _continuation(t: Array, masses: Array, panel: Array) -> float:
    """The factor by which the first panel stands for all of t below it, as the first term of a geometric series.

    There D² is an even power of t. Only the lowest one for which the integral converges can matter.
    """
    for power in range(2, _MOST_POWER, 2):
        first, second = ((masses * t**power)[panel == k].sum() for k in (0, 1))
        if first < second * (1 - 1e-9):
            return second / (second - first)
    return 1.0


def _panel_waves(z: Array) -> Array:
    """∫ exp(izu) Lⱼ(u) du / ∫ Lⱼ(u) du over −1 < u < 1, for the Lagrange polynomials Lⱼ of a mesh (last axis)."""
    series = _lagrange(ORDER) / legendre.leggauss(ORDER)[1]
    waves, slow = np.empty((*z.shape, ORDER), dtype=complex), z < _BY_PARTS_FROM
    u, w = legendre.leggauss(48)
    waves[slow] = np.exp(1j * np.outer(z[slow], u)) @ (legendre.legval(u, series) * w).T
    # ∫ exp(izu) L du = exp(izu) Σ (−1)ᵏ L⁽ᵏ⁾(u)/(iz)ᵏ⁺¹
    fast = z[~slow, None]
    powers = -((1j / fast) ** np.arange(1, ORDER + 1))
    left, right = ([legendre.legval(end, legendre.legder(series, k)) for k in range(ORDER)] for end in (-1.0, 1.0))
    waves[~slow] = np.exp(1j * fast) * (powers @ right) - np.exp(-1j * fast) * (powers @ left)
    return waves


def waves(mesh: Mesh, t: Array) -> Array:
    """Rows e such that Σ e·w·h = ∫ (exp(itx) − 1) h dx for a function h on the mesh, however large t is.

    Where a panel resolves the wave, e is exp(itx) − 1 at its nodes. Leaving out the 1 keeps small t accurate.
    """
    widths, which = np.unique(mesh.half, return_inverse=True)
    local = _panel_waves(np.outer(t, widths))
    rows = local[:, which] * np.exp(1j * np.outer(t, mesh.centre))[:, :, None]
    return rows.reshape(len(t), -1) - 1
