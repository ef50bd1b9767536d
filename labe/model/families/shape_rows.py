"""Points grouped by their shape, for functions of a law that cannot broadcast over an array of shapes."""

from collections.abc import Callable

import numpy as np

from labe.numerics import Array


def rows_by_shape(x: Array, shape: Array) -> tuple[Array, Callable[[Array], Array]]:
    """x, broadcast against the shapes, with a row for each of `shape.ravel()`; and the function that undoes this.

    The shapes may vary along any axes of x: one for each sample, say, where x is (node, sample, interval).
    """
    varying = [axis for axis in range(-np.ndim(shape), 0) if np.shape(shape)[axis] != 1]
    leading = range(len(varying))
    moved = np.moveaxis(np.broadcast_arrays(x, shape)[0], varying, leading)
    rows = moved.reshape(np.size(shape), moved.size // max(np.size(shape), 1))
    return rows, lambda values: np.moveaxis(values.reshape(moved.shape), leading, varying)
