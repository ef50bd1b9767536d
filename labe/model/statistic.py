"""What a test statistic is on data."""

from typing import Protocol

from labe.numerics import Array


class Statistic(Protocol):
    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        """A value for each standardised sample of a batch (batch, n, p), as it is reported.

        The kind's `extremity` says which values reject.
        `shape` holds each sample's fitted shape, where one is estimated.
        """
