"""The record of a sample."""

from typing import NamedTuple

from labe.numerics import Array


class Sample(NamedTuple):
    values: Array
    """Shape (n, p), with no missing value."""
    columns: list[str]
    """How to name each column in a message."""
    notes: list[str]
