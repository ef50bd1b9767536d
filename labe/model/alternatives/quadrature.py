"""A univariate alternative at one θ, on panels that resolve it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol

import numpy as np

from labe.errors import LabeError
from labe.model.families.base import MASS_TOLERANCE, Family
from labe.numerics import Array
from labe.numerics.floats import HUGE
from labe.numerics.mesh import Mesh, resolve
from labe.numerics.singular_points import Approach, approaches
from labe.numerics.tail_probabilities import NEAREST_TO_END

Function = Callable[[Array], Array]

_UNRESOLVED_MASS = 1e-3
"""An error in the total mass of up to this much may be attributed to panels that do not resolve the density."""
_NEGLIGIBLE = np.log(1e-15)
"""Panels extend until the mass per log distance is this far below its peak."""
_ROUNDED_ZERO = 1e-13
"""A density this far below 0, relative to the null density, is 0 but for rounding."""
_SEARCH_PARTS = 32
"""A search for missing mass cuts each panel in so many parts."""


class UnivariateLaw(Protocol):
    @property
    def family(self) -> Family: ...

    def density(self, x: Array, theta: float) -> Array: ...

    def edges(self, theta: float | None = None) -> Array:
        """Edges from which panels may start. With a θ, they include the kinks and narrow peaks that it has there."""


def family_approaches(family: Family, breaks: Iterable[float] = ()) -> list[Approach]:
    """Sequences of points that tend to the two ends of the support, and then to the kinks and these `breaks`."""
    return approaches(family.lower, family.upper, [*family.kinks, *breaks], family.median, family.spread)


def clear_of_ends(family: Family, edges: Array) -> Array:
    """The edges in the support, except those so near an end other than 0 that a panel's nodes would round onto it."""
    ends = np.array([family.lower, family.upper])
    gaps = np.abs(edges[:, None] - ends)
    crowded = ((gaps > 0) & (gaps < NEAREST_TO_END / 2 * np.abs(ends))).any(axis=1)
    return edges[(edges >= family.lower) & (edges <= family.upper) & ~crowded]


def resolve_density(function: Function, family: Family, edges: Array) -> tuple[Mesh, float]:
    """Panels that resolve a density, from these edges on, as far as it has mass; and the relative error left."""
    sequences = family_approaches(family, [0.0])
    values = np.abs(function(np.concatenate([approach.x for approach in sequences])))
    parts = np.split(values, np.cumsum([len(approach.x) for approach in sequences[:-1]]))
    with np.errstate(divide="ignore"):
        heights = [np.log(value) + np.log(approach.distances) for value, approach in zip(parts, sequences)]
    edges = edges[(edges >= family.lower) & (edges <= family.upper)]
    floor = min(0.0, max(each.max() for each in heights)) + _NEGLIGIBLE
    further = [approach.edges(each, floor, edges) for approach, each in zip(sequences, heights)]
    return resolve(function, Mesh(clear_of_ends(family, np.concatenate([edges, *further]))))


def around_peak(log_density: Function, family: Family) -> Array:
    """The family's edges, and others that are graded toward the highest point of a density, wherever that lies."""
    x = np.unique(np.concatenate([family.mesh().x, *(approach.x for approach in family_approaches(family)[:2])]))
    for _ in range(12):
        best = int(np.nan_to_num(log_density(x), nan=-np.inf, neginf=-np.inf).argmax())
        peak, x = x[best], np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], 33)
    offsets = (abs(peak) + family.spread) * 4.0 ** -np.arange(12)
    edges = np.concatenate([family.edges, peak - offsets, peak + offsets])
    return clear_of_ends(family, edges)


def resolve_log_density(log_density: Function, family: Family) -> tuple[Mesh, Array, float]:
    """Panels for a density that may lie anywhere, its values there divided by their maximum, and the log of that."""
    edges = around_peak(log_density, family)
    peak = float(np.fmax.reduce(log_density(Mesh(edges).x)))

    def scaled(x: Array) -> Array:
        return np.nan_to_num(np.exp(log_density(x) - peak), nan=0.0, posinf=np.inf)

    mesh, _ = resolve_density(scaled, family, edges)
    return mesh, scaled(mesh.x), peak


def quartiles(mesh: Mesh, density: Array) -> Array:
    """The approximate quartiles of a density that is known up to a constant."""
    return np.interp([0.25, 0.5, 0.75], mesh.cumulative(density) / (density @ mesh.w), mesh.x)


def tabulate_density(law: UnivariateLaw, theta: float, negative_mass: float = 0.0) -> tuple[Mesh, Array]:
    """g_θ on panels that resolve it. Refuses a g_θ that is no density; `negative_mass` is how much is tolerated."""
    fault = f"at theta = {theta:g} it is no density"

    def values(x: Array) -> Array:
        density = law.density(x, theta)
        if not (finite := np.abs(density) < HUGE).all():
            raise LabeError(f"{fault}: it is not finite at x = {x[~finite][0]:.3g}")
        return density

    def starts() -> Iterable[Array]:
        yield law.edges(theta)
        log_density = partial(getattr(law, "log_density", law.density), theta=theta)
        yield np.concatenate([Mesh(law.edges(theta)).split(_SEARCH_PARTS).edges, around_peak(log_density, law.family)])

    for edges in starts():
        with np.errstate(all="ignore"):
            mesh, error = resolve_density(values, law.family, edges)
            density = values(mesh.x)
            total, negative = float(density @ mesh.w), density < -_ROUNDED_ZERO * law.family.pdf(mesh.x)
        if -(density * mesh.w)[negative].sum() > negative_mass:
            raise LabeError(f"{fault}: it is negative at x = {mesh.x[density.argmin()]:.3g}")
        if abs(total - 1) <= MASS_TOLERANCE + min(10 * error, _UNRESOLVED_MASS):
            return mesh, np.maximum(density, 0)
    raise LabeError(f"{fault}{_wrong_mass(law, theta, total)}")


def _wrong_mass(law: UnivariateLaw, theta: float, total: float) -> str:
    """For a message: why the total mass is not 1."""
    family, beyond_support = law.family, getattr(law, "beyond_support", None)
    if not total < 1 / MASS_TOLERANCE:
        return ": its integral diverges"
    for end, outward in ((family.lower, -1), (family.upper, 1)):
        if np.isfinite(end) and total < 1 and beyond_support:
            beyond = Mesh(end + outward * family.spread * np.append(0, 2.0 ** np.arange(-40, 10)))
            with np.errstate(all="ignore"):
                beyond, _ = resolve(partial(beyond_support, theta=theta), beyond)
                if abs(beyond_support(beyond.x, theta) @ beyond.w / (1 - total) - 1) < _UNRESOLVED_MASS:
                    return (
                        f" on the null's support: it has mass beyond x = {end:g}, where the null law has none. "
                        "Such an alternative is not regular, and has no local efficiency"
                    )
    return f": it integrates to {total:.9g}, not 1. If it is known up to a constant only, add 'normalise: true'"
