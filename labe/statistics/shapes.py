"""A scale for a family's shape, along which its laws change evenly: what is costly is computed on a lattice of it."""

import numpy as np

from labe.numerics import Array
from labe.problem.family import Family


def shape_position(family: Family, shape: Array) -> Array:
    return np.log(shape) if family.positive_shape else np.arcsinh(shape)


def shape_at(family: Family, position: float) -> float:
    return float(np.exp(position) if family.positive_shape else np.sinh(position))
