"""The range of a family's shapes, a coordinate that maps it onto the line, and interpolation in that coordinate."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.coordinates import Axis
from labe.numerics.interpolation import STENCIL, lagrange_weights


class ShapeFamily(Hashable, Protocol):
    """What the grid needs to know of a family."""

    @property
    def shape_axis(self) -> Axis: ...


Property = Callable[[Any, float], float]
"""From a family and a shape. It must be hashable, since its values are kept."""

FARTHEST = float(np.log(limits.PARAMETER_SIZE))
"""The limit on the size of a coordinate. A fit that reaches it tends to a law outside the family."""

_OFFSET = 0.0137
"""Keeps the grid and the probes off round shapes, such as 0, at which a formula may be 0/0."""
START_GRID = _OFFSET + 0.75 * np.arange(-4.5, 5)
"""Coordinates from which fits start, whatever the config's shape: for a positive shape, from 0.03 to 30."""

_STEPS = 2.0 ** -np.arange(3, 17)
"""The grid's steps. A finer one is used where the one before does not reach the tolerance."""
_TOLERANCE = 1e-10
"""For the error of interpolation, relative to the size of the values or to 1."""
_NOISE, _LEAST_GAIN = 1e-4, 4
"""Halving the step divides the error of a smooth function by about 100. An error below the first number that falls by
less than the second is that of the values themselves, as at an extreme shape, and a finer grid would not reduce it."""
_LAST_TERM = np.diff(np.eye(len(STENCIL)), len(STENCIL) - 1, axis=0)[0] / 2 ** len(STENCIL)
"""From the values on the stencil to an estimate of the error: their highest difference, times its largest weight."""

_PROBES = np.array([0.3, 0.7, 1.4, 3, 7, 16]) + _OFFSET
"""The sizes of the shapes, of either sign, at which a user's formula is tried."""
_END_ACCURACY = 1e-4
"""An end of the range that is no short decimal is located to this distance."""


def coordinate(family: ShapeFamily, shape: Any) -> Any:
    """The logarithm of a positive shape, the logit of a bounded one, and arcsinh of one that may have any value."""
    return family.shape_axis.coordinate(shape)


def shape_of(family: ShapeFamily, coordinates: Any) -> Any:
    """The inverse of `coordinate`."""
    return family.shape_axis.place(coordinates)[0]


def shape_at(family: ShapeFamily, coordinates: Any) -> Array:
    """`shape_of`, but NaN beyond `FARTHEST`."""
    return np.where(np.abs(coordinates) < FARTHEST, shape_of(family, coordinates), np.nan)


def _shortest_decimal(first: float, second: float) -> float:
    """The number with the fewest decimals from one of them to the other."""
    low, high = sorted((first, second))
    rounded = (round((low + high) / 2, digits) for digits in range(18))
    return 0.0 if low <= 0 <= high else next(each for each in rounded if low <= each <= high)


def _end_between(is_valid: Callable[[float], bool], inside: float, outside: float) -> float:
    """Bisection, which first tries both sides of the shortest decimal, since most ends are 0, 1 or the like."""
    guess, nudge = _shortest_decimal(inside, outside), np.sign(outside - inside) * _END_ACCURACY / 2
    trials = [guess + nudge, guess - nudge]
    while abs(outside - inside) > 1.5 * _END_ACCURACY:
        trial = float(trials.pop() if trials else (inside + outside) / 2)
        if min(inside, outside) < trial < max(inside, outside):
            inside, outside = (trial, outside) if is_valid(trial) else (inside, trial)
    return _shortest_decimal(inside + nudge / 1e3, outside)


def valid_shapes(is_valid: Callable[[float], bool], shape: float) -> tuple[float, float]:
    """The interval around a valid `shape` in which `is_valid` holds. An end beyond the last probe is infinite."""
    sizes = np.union1d(_PROBES, [size for size in (2 * abs(shape), 4 * abs(shape)) if size > _PROBES[-1]])

    def end(side: int) -> float:
        inside = shape
        for probe in (side * np.concatenate([-sizes[::-1], sizes])).tolist():
            if side * (probe - inside) > 0:
                if not is_valid(probe):
                    return _end_between(is_valid, inside, probe)
                inside = probe
        return side * np.inf

    return float(end(-1)), float(end(1))


@lru_cache(maxsize=8192)
def at_coordinate(family: ShapeFamily, properties: tuple[Property, ...], place: float) -> list[float]:
    """The properties of the member with this coordinate; NaN if there is none."""
    try:
        return [each(family, float(shape_of(family, place))) for each in properties]
    except LabeError:
        return [np.nan] * len(properties)


def interpolate_in_shape(family: ShapeFamily, properties: Sequence[Property], coordinates: Array) -> Array:
    """Costly properties at many shapes, by Lagrange interpolation on a grid whose step is halved where necessary.

    The result has the axes (property, coordinate). It is NaN where a property is not finite or not smooth.
    """
    result = np.full((len(properties), len(coordinates)), np.nan)
    pending = np.flatnonzero(np.abs(coordinates) < FARTHEST)
    last_error = np.full((len(properties), len(pending)), np.inf)
    for step in _STEPS:
        if not len(pending):
            break
        indices, weights = lagrange_weights((coordinates[pending] - _OFFSET) / step)
        cells, which = np.unique(indices[0], return_inverse=True)
        nodes, node_of = np.unique(cells + np.arange(len(STENCIL))[:, None], return_inverse=True)
        table = np.array([at_coordinate(family, tuple(properties), _OFFSET + step * node) for node in nodes.tolist()])
        values = table.T[:, node_of.reshape(len(STENCIL), -1)]  # (property, stencil, cell)
        with np.errstate(invalid="ignore"):
            error = (np.abs(_LAST_TERM @ values) / np.maximum(np.abs(values).min(axis=1), 1))[:, which]
            estimates = np.einsum("psn,sn->pn", values[:, :, which], weights)
        done = ((error <= _TOLERANCE) | ((error <= _NOISE) & (error > last_error / _LEAST_GAIN))).all(axis=0)
        exists = np.isfinite(values[:, (STENCIL == 0) | (STENCIL == 1)]).all(axis=0).any(axis=0)[which]
        result[:, pending[done]] = estimates[:, done]
        pending, last_error = pending[~done & exists], error[:, ~done & exists]
    return result
