"""What depends smoothly on a family's shape, at many shapes: computed on a lattice, and interpolated."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array


class ShapeFamily(Hashable, Protocol):
    """What the grid needs to know of a family."""

    @property
    def shape(self) -> Any: ...

    @property
    def positive_shape(self) -> bool: ...


Property = Callable[[Any, float], float]
"""From a family and a shape. It must be hashable, since its values are kept."""

_STEP = 1 / 24
_NEIGHBOURS = np.arange(-3, 5)
_LAGRANGE = np.linalg.inv(np.vander(_NEIGHBOURS, increasing=True))
"""Eight points at this step in the coordinate interpolate to about 1e-10."""


def coordinate(family: ShapeFamily, shape: Any) -> Any:
    """The shape on a scale that has no ends, and on which 1 is a long way."""
    return np.log(shape) if family.positive_shape else np.arcsinh(shape)


def shape_of(family: ShapeFamily, coordinates: Any) -> Any:
    """The inverse of `coordinate`."""
    return np.exp(coordinates) if family.positive_shape else np.sinh(coordinates)


def shape_at(family: ShapeFamily, coordinates: Any) -> Array:
    """NaN past the limit, where a fit has run off toward a law outside the family."""
    shape = shape_of(family, coordinates)
    return np.where(np.abs(coordinates) < np.log(limits.PARAMETER_SIZE), shape, np.nan)


@lru_cache(maxsize=4096)
def _at_point(family: ShapeFamily, properties: tuple[Property, ...], index: int) -> list[float]:
    try:
        return [each(family, float(shape_at(family, index * _STEP))) for each in properties]
    except LabeError:  # there is no such member, so no sample is fitted to it
        return [np.nan] * len(properties)


def on_lattice(family: ShapeFamily, properties: Sequence[Property], coordinates: Array) -> Array:
    """A row for each property, a column for each coordinate."""
    known = np.isfinite(shape_at(family, np.abs(coordinates) + len(_NEIGHBOURS) * _STEP))
    cell, offset = np.divmod(np.where(known, coordinates, coordinate(family, family.shape)) / _STEP, 1)
    indices, which = np.unique(cell.astype(int)[:, None] + _NEIGHBOURS, return_inverse=True)
    table = np.array([_at_point(family, tuple(properties), index) for index in indices.tolist()])
    weights = np.vander(offset, len(_NEIGHBOURS), increasing=True) @ _LAGRANGE
    return np.where(known, np.einsum("bk,bks->sb", weights, table[which.reshape(weights.shape)]), np.nan)
