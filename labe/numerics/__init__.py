"""Numerical tools that know nothing of statistics."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
