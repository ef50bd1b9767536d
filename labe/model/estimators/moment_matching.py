"""The estimators `moments` and `quartiles`, which give the fitted law the same summaries as the sample.

Samples are the rows of x.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labe.errors import LabeError
from labe.model.families.base import LOCATION, SCALE, SHAPE, Family, member
from labe.model.families.shape_grid import START_GRID, at_coordinate, interpolate_in_shape, shape_at
from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING
from labe.numerics.solvers import find_roots

_USUAL_DENSITY = 1e-3, 1e4
"""Outside these bounds on f times the spread, the density at a computed quartile is taken to be 0 or infinite."""


@dataclass(frozen=True)
class Moment:
    degree: int
    """The order of the moment. Like any summary, it is proportional to this power of the scale."""
    central: bool = False

    @property
    def name(self) -> str:
        return "mean" if self.degree == 1 else f"{'central ' * self.central}moment of order {self.degree}"

    def of_sample(self, x: Array) -> Array:
        x = x - np.einsum("bn->b", x)[:, None] / x.shape[1] if self.central else x
        return np.einsum(",".join(["bn"] * self.degree) + "->b", *[x] * self.degree) / x.shape[1]  # no temporary

    def __call__(self, family: Family, shape: float | None) -> float:
        """Its value for the standard member with this shape."""
        law = member(family, shape)
        return law.moment(self.degree, law.moment(1) if self.central and law.tail_index > 1 else 0.0)

    def on_grid(self, family: Family, shape: float) -> float:
        """The same on the panels of the tail probabilities, which are far cheaper to find; NaN if it diverges."""
        law = member(family, shape)
        x = law.tail_mesh.x
        masses = law.pdf(x) * law.tail_mesh.w
        terms = ((x - masses @ x if self.central else x) * masses ** (1 / self.degree)) ** self.degree  # no overflow
        outermost = np.abs(terms[[0, -1]]) @ np.isinf([law.lower, law.upper])
        return float(terms.sum()) if outermost < SUM_ROUNDING * np.abs(terms).sum() else np.nan

    def equation(self, family: Family, x: Array) -> Array:
        """Its influence function, up to a factor, a constant and, for a central moment, a multiple of the mean's."""
        return ((x - family.moment(1) if self.central else x) / family.spread) ** self.degree


@dataclass(frozen=True)
class Quartiles:
    name: str
    shares: tuple[float, float, float]
    """The summary is this combination of the three quartiles."""
    degree = 1

    def of_sample(self, x: Array) -> Array:
        return self.shares @ np.quantile(x, [0.25, 0.5, 0.75], axis=1)

    def __call__(self, family: Family, shape: float | None) -> float:
        return float(np.dot(self.shares, member(family, shape).quartiles))

    on_grid = __call__

    def check(self, family: Family) -> None:
        """Refuses a quartile that does not converge at the rate 1/√n."""
        names = ("lower quartile", "median", "upper quartile")
        for name, share, height in zip(names, self.shares, family.spread * family.pdf(np.array(family.quartiles))):
            if share and not _USUAL_DENSITY[0] < height < _USUAL_DENSITY[1]:
                raise LabeError(
                    f"the {name} of {family.describe()} lies where the density is {'infinite' if height > 1 else '0'}, "
                    f"or nearly so. The sample's {name} then does not converge at the rate 1/√n; use 'ml' or 'moments'"
                )

    def equation(self, family: Family, x: Array) -> Array:
        """The quantile q has the influence function 1{x > q}/f(q), up to a constant."""
        terms = [
            share * (x > q) / (family.spread * family.pdf(np.array(q)))
            for share, q in zip(self.shares, family.quartiles)
            if share
        ]
        return np.sum(terms, axis=0)


Summary = Moment | Quartiles
MEDIAN, INTERQUARTILE_RANGE = Quartiles("median", (0, 1, 0)), Quartiles("interquartile range", (-1, 0, 1))


def match_summaries(
    family: Family, estimated: Sequence[str], summaries: tuple[Summary, ...], x: Array
) -> tuple[Any, Any, Any]:
    """The location, scale and shape of the member with each sample's summaries; NaN if there is none.

    There is one summary for each estimated parameter, in the same order. A parameter that is known gets its standard
    value. The shape is found by Newton's method, and the other two then follow in closed form.
    """
    observed = dict(zip(estimated, (summary.of_sample(x) for summary in summaries)))
    degrees = dict(zip(estimated, (summary.degree for summary in summaries)))

    on_grid = tuple(summary.on_grid for summary in summaries)

    def scale_for(standard: Any, rows: Any) -> Any:
        if SCALE not in estimated:
            return 1.0
        ratio = observed[SCALE][rows] / standard[estimated.index(SCALE)]
        return np.where(ratio > 0, ratio, np.nan) ** (1 / degrees[SCALE])

    def residual(standard: Any, rows: Any) -> Array:
        return observed[SHAPE][rows] - scale_for(standard, rows) ** degrees[SHAPE] * standard[-1]

    def at_shapes(coordinates: Array) -> Array:
        return interpolate_in_shape(family.stated, on_grid, coordinates)

    shape = None
    if SHAPE in estimated:
        residuals = [residual(at_coordinate(family.stated, on_grid, place), slice(None)) for place in START_GRID]
        start = _near_a_root(np.transpose(residuals))
        coordinates = find_roots(lambda points, rows: residual(at_shapes(points[:, 0]), rows), start[:, None])[:, 0]
        shape, standard = shape_at(family, coordinates), at_shapes(coordinates)
    else:
        standard = np.array([summary(family, family.shape) for summary in summaries])
    scale = scale_for(standard, slice(None))
    return observed[LOCATION] - scale * standard[0] if LOCATION in estimated else 0.0, scale, shape


def _near_a_root(residuals: Array) -> Array:
    """From residuals (sample, START_GRID), the middle of the last interval with a change of sign.

    Without one, it is the point with the smallest residual.
    """
    changes = residuals[:, :-1] * residuals[:, 1:] <= 0
    last = changes.shape[1] - 1 - changes[:, ::-1].argmax(axis=1)
    smallest = np.nan_to_num(np.abs(residuals), nan=np.inf, posinf=np.inf).argmin(axis=1)
    return np.where(changes.any(axis=1), (START_GRID[last] + START_GRID[last + 1]) / 2, START_GRID[smallest])
