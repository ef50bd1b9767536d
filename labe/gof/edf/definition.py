"""The definition of a test based on the empirical distribution function."""

from dataclasses import dataclass

import numpy as np

from labe.model.families.base import Family
from labe.numerics import Array


@dataclass(frozen=True)
class EdfDefinition:
    """A distance between the empirical distribution function and the null's."""

    name: str
    label: str
    tail_weighted: bool = False
    centred: bool = False
    supremum: bool = False

    def density(self, family: Family, x: Array) -> Array:
        """The weight of the squared difference at x."""
        return np.exp(family.logpdf(x) - sum(family.log_tails(x))) if self.tail_weighted else family.pdf(x)
