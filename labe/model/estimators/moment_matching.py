"""The summaries that the estimators `moments` and `quartiles` match between a sample and a law."""

from dataclasses import dataclass

import numpy as np

from labe.model.families.base import Family, member
from labe.model.families.closed_fits import average
from labe.numerics import Array


@dataclass(frozen=True)
class Moment:
    degree: int
    """The power of the scale by which a summary grows."""
    central: bool = False

    @property
    def name(self) -> str:
        return "mean" if self.degree == 1 else "central moment" if self.central else "moment"

    def of_sample(self, x: Array, masses: Array | None) -> Array:
        return average((x - average(x, masses)[:, None] if self.central else x) ** self.degree, masses)

    def __call__(self, family: Family, shape: float | None) -> float:
        """Its value for the standard member with this shape."""
        law = member(family, shape)
        return law.moment(self.degree, law.moment(1) if self.central and law.tail_index > 1 else 0.0)

    def equation(self, family: Family, x: Array) -> Array:
        """Its influence function, but for a factor, a constant and, for a central moment, a multiple of the mean's."""
        return ((x - family.moment(1) if self.central else x) / family.spread) ** self.degree


@dataclass(frozen=True)
class Quartiles:
    name: str
    shares: tuple[float, float, float]
    """The summary is this combination of the three quartiles."""
    degree = 1

    def of_sample(self, x: Array, masses: Array | None) -> Array:
        assert masses is None, "points with masses do not give a law's quartiles"
        return self.shares @ np.quantile(x, [0.25, 0.5, 0.75], axis=1)

    def __call__(self, family: Family, shape: float | None) -> float:
        return float(np.dot(self.shares, member(family, shape).quartiles))

    def equation(self, family: Family, x: Array) -> Array:
        """The quantile q has the influence function 1{x > q}/f(q), but for a constant."""
        terms = [
            share * (x > q) / (family.spread * family.pdf(np.array(q)))
            for share, q in zip(self.shares, family.quartiles)
            if share
        ]
        return np.sum(terms, axis=0)


Summary = Moment | Quartiles
MEDIAN, INTERQUARTILE_RANGE = Quartiles("median", (0, 1, 0)), Quartiles("interquartile range", (-1, 0, 1))
