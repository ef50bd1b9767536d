"""One member of a family in other units of x."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labe.model.families.base import Family
from labe.numerics import Array


@dataclass(frozen=True, kw_only=True)
class MovedFamily(Family):
    """The law of (X − location)/scale, where X has the law `base`. None of its parameters is estimated."""

    base: Family
    location: float
    scale: float
    name: str = field(compare=False)
    lower: float
    upper: float
    parameters = ()

    @property
    def analytic(self) -> bool:  # type: ignore[override]
        return self.base.analytic

    @property
    def title(self) -> str:
        return self.base.title

    @property
    def kinks(self) -> tuple[float, ...]:
        return tuple((kink - self.location) / self.scale for kink in self.base.kinks)

    @property
    def peaks(self) -> tuple[float, ...]:
        return tuple((peak - self.location) / self.scale for peak in self.base.peaks)

    def _original(self, x: Any) -> Any:
        return self.location + self.scale * x

    def log_density(self, x: Any, shape: Any) -> Any:
        return self.base.log_density(self._original(x), shape) + np.log(self.scale)

    def log_masses(self, x: Array, shape: Any) -> tuple[Array, Array]:
        return self.base.log_tails(self._original(x), shape)

    def draw(self, generator: np.random.Generator, size: tuple[int, ...]) -> Array:
        return (self.base.draw(generator, size) - self.location) / self.scale

    def describe(self) -> str:
        return self.base.describe()


def moved(family: Family, location: float = 0.0, scale: float = 1.0) -> Family:
    """The law of (X − location)/scale."""
    if (location, scale) == (0, 1):
        return family
    lower, upper = ((end - location) / scale for end in (family.lower, family.upper))
    return MovedFamily(
        family.shape, base=family, location=location, scale=scale, name=family.name, lower=lower, upper=upper
    )
