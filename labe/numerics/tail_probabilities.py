"""Both tails of a density that is known by its logarithm alone, each with relative accuracy however small it is."""

from collections.abc import Callable, Sequence

import numpy as np

from labe.numerics import Array
from labe.numerics.adaptive import Panels
from labe.numerics.floats import HUGE, LOG_TINY
from labe.numerics.mesh import Mesh, bisect_mesh, resolve

LogDensity = Callable[[Array], Array]

NEAREST_TO_END = 2.0**-43
"""Relative to an end that is not 0. Nearer than this, floats are too coarse to place a panel's nodes."""
_OCTAVES = np.arange(-100.0, 461.0)
"""Panels double in width from 1e-30 to 1e138 away from an end; beyond, `beyond` is exact for a power law."""
_LOG_DROP = 4.0
"""A panel over which log f changes by more than this would lose relative accuracy at its low end."""
_MOST_PANELS = 4000
_STEEP_ROUNDS = 30
"""Where f falls to 0 inside the support, log f is steep however narrow the panels are."""


def beyond(log_density: LogDensity, x: Array, origin: float) -> Array:
    """The log mass beyond x, in the direction in which it falls, if f goes on as a power of the distance d from origin.

    For f = c·dᵖ that mass is f·d/|p + 1|. In a light tail, the relative error is about 1/|log f|.
    """
    distance, step = x - origin, 2.0**-8
    slope = (log_density(origin + distance * (1 + step)) - log_density(origin + distance / (1 + step))) / (
        2 * np.log1p(step)
    )
    mass = log_density(x) + np.log(np.abs(distance / (slope + 1)))
    return np.where(np.isnan(mass), -np.inf, mass)


def _octaves(lower: float, upper: float) -> Array:
    """Edges that double their distance from each finite end, or from 0 on the whole line."""
    steps = 2.0**_OCTAVES
    if np.isinf(lower) and np.isinf(upper):
        return np.concatenate([-steps, [0.0], steps])
    edges = [
        end + side * steps[(steps >= NEAREST_TO_END * abs(end)) & (steps <= 0.75 * (upper - lower))]
        for end, side in ((lower, 1), (upper, -1))
        if np.isfinite(end)
    ]
    return np.concatenate(edges)


def _too_steep(panels: Panels, logs: Array) -> Array:
    """The panels across which log f changes by more than `_LOG_DROP`, among those where f does not underflow."""
    highest, lowest = logs[0].max(axis=1), logs[0].min(axis=1)
    # A narrow peak far from 0 underflows at every node at first, and is found by following the highest node.
    steep = (highest >= min(LOG_TINY, highest.max())) & (highest - lowest > _LOG_DROP)
    return steep & (len(steep) + steep.sum() <= _MOST_PANELS)


def density_mesh(log_density: LogDensity, lower: float, upper: float, cuts: Sequence[float] = ()) -> Mesh | None:
    """Panels that hold f with relative accuracy, as far out as it does not underflow. None if it is 0 throughout."""
    start = Mesh(np.append(_octaves(lower, upper), cuts))
    mesh, logs = bisect_mesh(lambda x: np.fmax(log_density(x), -HUGE), start, _too_steep, _STEEP_ROUNDS)
    held = np.flatnonzero(logs[0].min(axis=1) > LOG_TINY)
    if not len(held):
        return None
    mesh = Mesh(mesh.edges[held[0] : held[-1] + 2])
    return resolve(lambda x: np.exp(log_density(x)), mesh, 1e-14, len(mesh.half) + 500)[0]


class TailTable:
    """The distribution function and the survival function by quadrature of the density.

    `log_density` may give a row of values for each of several densities. They need not integrate to 1.
    """

    def __init__(self, log_density: LogDensity, mesh: Mesh, lower: float, upper: float) -> None:
        self._log_density, self._mesh = log_density, mesh
        density = np.exp(np.atleast_2d(log_density(mesh.x)))
        mode = mesh.x[np.nan_to_num(density[0]).argmax()]
        self._origins = [end if np.isfinite(end) else mode for end in (lower, upper)]
        left, right = (np.exp(self._beyond(mesh.edges[[end]], end)).reshape(-1, 1) for end in (0, -1))
        self.total = density @ mesh.w[:, None] + left + right
        self.outside = (left + right) / self.total
        """The share of the mass that lies outside the mesh, and is extrapolated."""
        below, above = left + mesh.cumulative(density), right + mesh.cumulative(density, from_right=True)
        self._series = mesh.coefficients(np.array([below, above]) / self.total)

    def _beyond(self, x: Array, end: int) -> Array:
        return beyond(self._log_density, x, self._origins[end])

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        """log F and log S at x of shape (densities, points), for the densities scaled to mass 1."""
        panel, basis = self._mesh.locate(x)
        rows = np.arange(len(x))[:, None]
        below, above = (np.log(np.einsum("dnk,dnk->dn", series[rows, panel], basis)) for series in self._series)
        for end, tail, outside in ((0, below, x < self._mesh.edges[0]), (-1, above, x > self._mesh.edges[-1])):
            if outside.any():
                tail[outside] = (self._beyond(x, end) - np.log(self.total))[outside]
        return complete_tails(below, above)


def complete_tails(below: Array, above: Array) -> tuple[Array, Array]:
    """log F and log S, the larger of them taken from the smaller: near 1, only its complement has the digits."""
    smaller = np.fmin(below, above)
    larger, left = np.log1p(-np.exp(smaller)), below == smaller
    return np.where(left, smaller, larger), np.where(left, larger, smaller)
