"""An alternative at finite θ, under the hypothesis of symmetry.

Of the laws that are symmetric about c, the nearest to g in Kullback–Leibler distance is (g(x) + g(2c − x))/2.
"""

import math
from collections.abc import Sequence

import numpy as np

from labe.model.estimators.symmetry import SymmetryNull
from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING
from labe.numerics.mesh import Mesh
from labe.reference.estimator_limit import DENSITY_ROUNDING, Member
from labe.reference.interface import FittedLaw
from labe.reference.theta_sequence import ThetaPoint, theta_point
from labe.reference.univariate import LogDensity, UnivariateLaw, UnivariatePath

_STEP = 0.03
"""Of the differences in the centre, as a share of the distance that is left, in interquartile ranges."""
_ITERATIONS = 20
_SETTLED = 1e-6
"""Newton's method converges quadratically, so after a step that gains less than this share, nothing is left."""


class SymmetricPath(UnivariatePath):
    def __init__(self, null: SymmetryNull, law: UnivariateLaw) -> None:
        """The alternative is written in the units of `null.unscaled`, and the statistic in those of `null`."""
        super().__init__(null.unscaled, law)
        self._hypothesis = null
        self._unit = self.null.family.spread / null.family.spread

    def point(self, theta: float) -> ThetaPoint:
        """The distance is minimised over an estimated centre by Newton's method, with differences for derivatives."""
        mesh, roughness, mass = self._tabulate(theta)

        def about(centre: float) -> ThetaPoint:
            both = Mesh(np.append(mesh.edges - centre, centre - mesh.edges))
            g = self._density(centre + both.x, theta, mass)
            log_q = np.log((g + self._density(centre - both.x, theta, mass)) / 2)
            return theta_point(theta, both.w, g, log_q, log_q, DENSITY_ROUNDING + abs(mass - 1), roughness)

        centre, best = 0.0, (at_zero := about(0.0))
        for _ in range(0 if self._hypothesis.trim is None else _ITERATIONS):
            step = _STEP * self.null.family.spread * math.sqrt(best.divergence)
            left, right = about(centre - step).divergence, about(centre + step).divergence
            if not (curvature := left + right - 2 * best.divergence) > 0:
                break
            moved = centre + step * (left - right) / (2 * curvature)
            before, tried = best, about(moved)
            if tried.divergence < best.divergence:
                centre, best = moved, tried
            if best.divergence > (1 - _SETTLED) * before.divergence:
                break
        return best._replace(gain=at_zero.divergence - best.divergence)

    def relevant_part(self, log_density: LogDensity) -> LogDensity:
        """f + |g(x) − g(−x)|/2, since only the odd part of g carries information."""

        def with_odd_part(x: Array, theta: float) -> Array:
            here, there = log_density(x, theta), log_density(-x, theta)
            larger, gap = np.maximum(here, there), np.abs(here - there)
            is_even = (gap < SUM_ROUNDING * np.abs(larger)) | (here == there)
            log_odd = np.where(is_even, -np.inf, larger + np.log(-np.expm1(-gap) / 2))
            return np.logaddexp(self.null.family.logpdf(x), log_odd)

        return with_odd_part

    def _member(self, theta: float, mesh: Mesh, mass: float) -> Member:
        member = super()._member(theta, mesh, mass)
        if not self._hypothesis.studentise:
            return member
        masses = self._density(mesh.x, theta, mass) * mesh.w
        return member._replace(scale=math.sqrt(masses @ (mesh.x - masses @ mesh.x) ** 2))

    def _standardised(self, theta: float) -> FittedLaw:
        density, edges = super()._standardised(theta).density, self.start.edges / self._unit
        return FittedLaw(density, lambda z: (density(z) + density(-z)) / 2, edges)

    def fitted(self, thetas: Sequence[float]) -> list[FittedLaw]:
        return [law._replace(edges=np.union1d(law.edges, -law.edges)) for law in super().fitted(thetas)]
