"""An alternative at a geometric sequence of θ. They are chosen by its distance from the null, however θ is scaled."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from labe.errors import ConvergenceError, LabeError
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.reference.extrapolation import extrapolate

_POINTS = 9
_FARTHEST_LAW = 0.4
"""No g_θ is used that lies further than this from the standard null law. Distances are ∫ |g − q|."""
_TOP_DISTANCE = 0.01
"""The sequence starts within this distance of the family."""
_DESCENT = 16.0
"""The search for the order divides the distance by about this at each step."""
_SEEN, _PRECISE = 1e3, 1e6
"""A distance must be so many times its noise to show the order, and to serve as the sequence's last point."""
_SAME_ORDER = 0.2
"""Local powers of θ that differ by less count as the same."""
_LEAST_RATIO = 2 ** (1 / 5)
"""Points that lie closer magnify rounding too much."""
_DOUBLINGS = 1000
_ABOVE_ROUNDING, _SLOWING = 1e-6, 1.5
"""A distance above the first of these must grow by the second factor when θ doubles, or θ is too large."""
_SERIES_REACH = 0.01
_SERIES = [2 * (k - 1) / math.factorial(k) for k in range(8, 1, -1)]
"""2(r eʳ − eʳ + 1)/r², from its highest power down; exact to rounding within `_SERIES_REACH`."""
_FAR_FROM_NULL = 0.5
"""Where log(g/q) is larger, the divergence is no longer near its leading term in θ."""


class ThetaPoint(NamedTuple):
    """g_θ compared with q, the null law that is nearest to it in Kullback–Leibler distance."""

    theta: float
    distance: float
    """∫ |g − q|."""
    noise: float
    """The error of `distance` from rounding and from mass beyond the panels."""
    roughness: float
    """A bound on its error from quadrature."""
    divergence: float
    """2 KL(g, q)."""
    gain: float
    """How much less that is than twice the divergence from the standard null law."""
    far_part: float
    """The part of `divergence` that comes from where g is far above q."""


def _divergence_density(g: Array, log_q: Array) -> tuple[Array, Array]:
    """2(g r − g + q), whose integral is 2 KL(g, q), and r = log(g/q)."""
    q, r = np.exp(log_q), np.log(g) - log_q
    terms = np.where(np.abs(r) < _SERIES_REACH, q * r * r * np.polyval(_SERIES, r), 2 * (g * (r - 1) + q))
    return np.where(g > 0, terms, 2 * q), r


def theta_point(
    theta: float, w: Array, g: Array, log_q: Array, log_f: Array, noise: float, roughness: float
) -> ThetaPoint:
    """From quadrature weights, and at their nodes g, the nearest null law q and the standard one f."""
    terms, r = _divergence_density(g, log_q)
    divergence, standard = w @ terms, w @ _divergence_density(g, log_f)[0]
    distance, far_part = w @ np.abs(g - np.exp(log_q)), (w * terms)[r > _FAR_FROM_NULL].sum()
    gain = standard - divergence
    return ThetaPoint(theta, float(distance), noise, roughness, float(divergence), float(gain), float(far_part))


class Path(ABC):
    """An alternative, with θ > 0 its distance from the standard null law."""

    @abstractmethod
    def distance_from_null(self, theta: float) -> float:
        """Roughly ∫ |g_θ − f|; NaN if g_θ is no density."""

    @abstractmethod
    def point(self, theta: float) -> ThetaPoint: ...

    @abstractmethod
    def fitted(self, thetas: Sequence[float]) -> list[Any]:
        """The standardised laws, as `Reference.limits` takes them."""


@dataclass(frozen=True)
class ThetaSequence:
    path: Path
    order: float
    """The distance falls like θ^order. A whole number, if the power lies near one."""
    points: list[ThetaPoint]
    """At θ, θ/ratio, θ/ratio², …"""
    ratio: float
    closest: list[ThetaPoint]
    """The last points of the search, where the distance is only just above its rounding error."""

    @property
    def thetas(self) -> list[float]:
        return [point.theta for point in self.points]

    @cached_property
    def fitted(self) -> list[Any]:
        return self.path.fitted(self.thetas)

    def limit(self, values: Array) -> Estimate:
        """The limit of values/θ^(2·order), for values quadratic in g − q; the last axis holds the last points."""
        points = self.points[-values.shape[-1] :]
        scaled = values / [point.theta ** (2 * self.order) for point in points]
        noise = np.abs(scaled) * [2 * point.noise / point.distance for point in points]
        return extrapolate(scaled.T, noise.T, self.ratio)


def _largest_theta(path: Path) -> float:
    """About the largest θ at which g_θ is a density within `_FARTHEST_LAW` of the null law."""
    theta, distance = 0.25, path.distance_from_null(0.25)
    for _ in range(_DOUBLINGS):
        if distance <= _FARTHEST_LAW:
            break
        theta /= 2
        distance = path.distance_from_null(theta)
    else:
        raise ConvergenceError("it is a density near the null at no θ")
    for _ in range(_DOUBLINGS):
        further = path.distance_from_null(2 * theta)
        # Stop where the path leaves the densities, gets too far, or slows down; not while it is lost in rounding.
        if not further <= _FARTHEST_LAW or _ABOVE_ROUNDING < further < _SLOWING * distance:
            return theta
        theta, distance = 2 * theta, further
    raise ConvergenceError("it does not move with θ")


def _power(upper: ThetaPoint, lower: ThetaPoint) -> float:
    """The power of θ with which the distance falls between two points."""
    return math.log(upper.distance / lower.distance) / math.log(upper.theta / lower.theta)


def _is_seen(point: ThetaPoint) -> bool:
    return point.distance > _SEEN * point.noise + point.roughness


def _search(path: Path) -> list[ThetaPoint]:
    """Points at ever smaller θ, until the distance from the null family is lost in rounding."""
    points: list[ThetaPoint] = []
    theta, misses = _largest_theta(path), 0
    while misses < (1 if len(points) > 2 else 12) and len(points) < 40:
        try:
            point = path.point(theta)
        except (LabeError, np.linalg.LinAlgError):
            point = None
        if point and _is_seen(point):
            points, misses = [*points, point], 0
        else:
            misses += 1
        power = _power(*points[-2:]) if len(points) > 1 and points[-1].distance < _TOP_DISTANCE else 4.0
        theta /= _DESCENT ** (1 / max(power, 1))
    if len(points) < 3:
        raise ConvergenceError("at finite θ its distance from the null family is lost in rounding")
    return points


def theta_sequence(path: Path) -> ThetaSequence:
    """Finds the order of the alternative, and then the θ from which to extrapolate."""
    search = _search(path)
    powers = [_power(upper, lower) for upper, lower in pairwise(search)]
    order = round(powers[-1]) if abs(powers[-1] - round(powers[-1])) < _SAME_ORDER else powers[-1]
    if not order > _SAME_ORDER:
        raise ConvergenceError("at finite θ it does not come near the null family")
    # The sequence starts where the leading term dominates, but leaves room for all its points above the noise.
    start = len(powers) - 1
    while start and abs(powers[start - 1] - order) < _SAME_ORDER and search[start - 1].distance < _TOP_DISTANCE:
        start -= 1
    last = search[-1]
    lowest = last.theta * (_PRECISE * last.noise / last.distance) ** (1 / order)
    top = min(max(search[start].theta, 8 * lowest), search[0].theta)
    ratio = float(np.clip((top / lowest) ** (1 / (_POINTS - 1)), _LEAST_RATIO, 2))
    return ThetaSequence(path, order, [path.point(top / ratio**k) for k in range(_POINTS)], ratio, search[-3:])
