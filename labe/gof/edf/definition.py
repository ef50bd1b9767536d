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
    """Whether the squared difference is divided by F(1 − F), as in the Anderson–Darling test."""
    centred: bool = False
    """Whether the difference's mean is subtracted first, as in Watson's test."""
    supremum: bool = False

    def density(self, family: Family, x: Array) -> Array:
        """The weight of the squared difference at x."""
        return np.exp(family.logpdf(x) - sum(family.log_tails(x))) if self.tail_weighted else family.pdf(x)
