"""Functions held as values at the Gauss–Legendre nodes of a row of panels. The node axis is the last."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from labe.numerics import Array

ORDER = 16
_NARROWEST = 1e-13
"""Relative to its place. The nodes of a narrower panel would round to its edges."""
_WORST_FIRST = 1e-4
"""Panels this much better than the worst wait their turn, so that the budget goes where the error is."""
_NEGLIGIBLE_END = 1e-13
"""A last panel with this share of an integral needs no continuation."""
_FALLING, _GEOMETRIC = 1e-9, 1e-7
"""A power law's panels fall by more than rounding, and by a ratio that is constant to the accuracy asked of values."""
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, ORDER - 1)).T
_TO_INTEGRAL = _TO_LEGENDRE @ legendre.legval(_NODES, legendre.legint(np.eye(ORDER), lbnd=-1))
_TO_ENDS = _TO_LEGENDRE @ legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1).T


class Mesh:
    """Panels between `edges`, with nodes `x` and quadrature weights `w`."""

    def __init__(self, edges: ArrayLike) -> None:
        self.edges = np.unique(np.asarray(edges, dtype=float))
        self.half = np.diff(self.edges) / 2
        self.centre = self.edges[:-1] + self.half

    @cached_property
    def x(self) -> Array:
        return (self.centre[:, None] + self.half[:, None] * _NODES).ravel()

    @cached_property
    def w(self) -> Array:
        return (self.half[:, None] * _WEIGHTS).ravel()

    def by_panel(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], len(self.half), ORDER)

    def coefficients(self, values: Array) -> Array:
        """Legendre coefficients on each panel."""
        return self.by_panel(values) @ _TO_LEGENDRE

    def cumulative(self, values: Array, from_right: bool = False) -> Array:
        """The integral from the left end up to each node, or from each node to the right end."""
        if from_right:
            return Mesh(-self.edges).cumulative(values[..., ::-1])[..., ::-1]
        panels = self.by_panel(values) * self.half[:, None]
        totals = panels @ _WEIGHTS
        before = np.concatenate([0 * totals[..., :1], np.cumsum(totals[..., :-1], axis=-1)], axis=-1)
        return (panels @ _TO_INTEGRAL + before[..., None]).reshape(values.shape)

    def locate(self, x: Array) -> tuple[Array, Array]:
        """The panel of each point, and the Legendre polynomials there."""
        panel = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.half) - 1)
        local = np.clip((x - self.centre[panel]) / self.half[panel], -1, 1)
        return panel, legendre.legvander(local, ORDER - 1)

    def interpolate(self, values: Array, x: Array) -> Array:
        """Values at the points `x`; beyond the mesh, the value at its end."""
        panel, basis = self.locate(x)
        return np.einsum("...nk,nk->...n", self.coefficients(values)[..., panel, :], basis)

    def gather(self, x: Array, masses: Array) -> Array:
        """Weights at the nodes that integrate a smooth function as the `masses` at `x` do."""
        panel, basis = self.locate(x)
        moments = np.array([np.bincount(panel, masses * column, len(self.half)) for column in basis.T])
        return (_TO_LEGENDRE @ moments).T.ravel()

    def maximum(self, values: Array) -> float:
        """The largest value of the interpolant, found by zooming in on every panel."""
        series = self.coefficients(values).T[:, :, None]
        best, radius = np.zeros((len(self.half), 1)), 1.0
        for _ in range(7):
            local = np.clip(best + radius * np.linspace(-1, 1, 33), -1, 1)
            heights = legendre.legval(local, series, tensor=False)
            best, radius = np.take_along_axis(local, heights.argmax(axis=1)[:, None], axis=1), radius / 16
        return float(heights.max())

    def split(self, parts: int | Array) -> "Mesh":
        """Each panel in equal parts: the same number for all, or one for each."""
        counts = np.broadcast_to(parts, self.half.shape)
        panel = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(panel)) - (np.cumsum(counts) - counts)[panel]
        return Mesh(np.append(self.edges[panel] + 2 * self.half[panel] * place / counts[panel], self.edges[-1]))


def _panel_errors(mesh: Mesh, values: Array) -> Array:
    """Each panel's interpolation error, as a share of the integral of |function|; the worst over the functions."""
    errors = np.abs(mesh.coefficients(values)[..., -2:]).sum(axis=-1)
    # A jump between a panel's last node and its edge shows only as a gap between neighbours.
    ends = mesh.by_panel(values) @ _TO_ENDS
    gaps = np.abs(ends[..., 1:, 0] - ends[..., :-1, 1]) * (1 + _NODES[0])
    errors[..., 1:] += gaps
    errors[..., :-1] += gaps
    sizes = np.maximum(np.abs(values) @ mesh.w, 1e-300)
    return (errors * mesh.half / sizes[:, None]).max(axis=0)


def resolve(
    function: Callable[[Array], Array], mesh: Mesh, tolerance: float = 1e-12, max_panels: int = 1500
) -> tuple[Mesh, float]:
    """Halve panels until they resolve every row of `function`. Returns the mesh and the relative error left."""
    for _ in range(64):
        errors = _panel_errors(mesh, np.atleast_2d(function(mesh.x)))
        rough = (errors > max(tolerance, errors.max() * _WORST_FIRST)) & (mesh.half > _NARROWEST * np.abs(mesh.centre))
        if not rough.any() or len(errors) + rough.sum() > max_panels:
            break
        mesh = Mesh(np.append(mesh.edges, mesh.centre[rough]))
    return mesh, float(errors.sum())


def power_tail(function: Callable[[Array], Array], start: float, toward_zero: bool) -> float:
    """∫ function from `start` to 0 or to ∞, summing the far end as a power law; infinite if that does not settle."""
    mesh = Mesh(start * (0.25 if toward_zero else 4.0) ** np.arange(25))
    parts = mesh.by_panel(function(mesh.x) * mesh.w).sum(axis=-1)
    total = float(parts.sum())
    third, second, last = parts[2::-1] if toward_zero else parts[-3:]
    if not np.isfinite(total) or last <= _NEGLIGIBLE_END * total:
        return total
    if not last < second * (1 - _FALLING) or abs(last / second * third / second - 1) > _GEOMETRIC:
        return np.inf
    return total + float(last * (last / (second - last)))
