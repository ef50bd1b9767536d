"""A check of the Taylor expansion against the Hellinger distance to the nearest null law at a few finite ε."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from labe.engine.score.nuisance import nearest_null
from labe.model.alternatives.local import LocalDensity
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.mesh import Mesh

_LEAST_DISTANCE = 1e-11
"""The least distance that is checked: far above rounding, and so small that higher orders hardly count."""
_MOST_DISTANCES = 10
"""A formula that is noisy near the null is checked at up to so many distances, each ten times the last."""
_AGREEMENT = 0.02
"""The check is for a wrong direction, which is off by far more than this share."""
_LARGE = np.array([0.01, 0.1, 0.3])
"""In units of ε: values at which even a departure of high order is visible."""
_ONLY_ROUNDING = 1e-9
"""At those values, a distance below this is rounding error."""


def graded_mesh(null: Null, edges: Array) -> Mesh:
    """The edges, with more that are graded toward each kink: the effect of a moving kink lies within ε of it."""
    offsets = null.family.spread * 4.0 ** -np.arange(1, 20)
    near = np.add.outer(null.family.kinks, [*offsets, *-offsets]).ravel()
    return nearest_null(null).mesh(np.append(edges, near[(near > edges.min()) & (near < edges.max())]))


def distance_at(null: Null, law: LocalDensity, mesh: Mesh, epsilon: float) -> float:
    return nearest_null(null).distance(mesh, lambda x: law.proportional(x, epsilon))


def observed_order(null: Null, law: LocalDensity, mesh: Mesh, epsilon: float) -> float:
    """The power of ε at which the distance falls there; infinite if the distance is only rounding."""
    far, near = (distance_at(null, law, mesh, each) for each in (epsilon, epsilon / 4))
    return float(np.log(far / near) / np.log(4)) if near > _LEAST_DISTANCE else np.inf


def _distances(
    null: Null, law: LocalDensity, mesh: Mesh, order: int, h: Array, information: float
) -> Iterator[tuple[float, float, float]]:
    """ε, the distance there, and that of f + εᵏh.

    The latter is εᵏ√information in the limit. That limit is not used, since a heavy-tailed score nears it too slowly.
    """

    def leading_term(x: Array) -> Array:
        return null.family.pdf(x) + epsilon**order * (h if x is mesh.x else mesh.interpolate(h, x))

    step = 10 ** (1 / order)
    epsilon, count = (_LEAST_DISTANCE / np.sqrt(information)) ** (1 / order), 0
    while epsilon < law.unit and count < _MOST_DISTANCES:
        expected = nearest_null(null).distance(mesh, leading_term)
        if expected > _LEAST_DISTANCE / 2:
            yield epsilon, distance_at(null, law, mesh, epsilon), expected
            count += 1
        epsilon *= step


def disagreement(null: Null, law: LocalDensity, mesh: Mesh, order: int, h: Array, information: float) -> str | None:
    """How the distances contradict the leading term εᵏh, or None if they agree with it."""
    closest = None
    distances = _distances(null, law, mesh, order, h, information)
    for (near, found, expected), (far, found_far, expected_far) in pairwise(distances):
        ratio, ratio_far = found / expected, found_far / expected_far
        limit = ratio - (ratio_far - ratio) * near / (far - near)  # the next order adds to the ratio in proportion to ε
        if abs(ratio - 1) < 10 * _AGREEMENT and min(abs(limit - 1), abs(ratio_far - 1) + abs(ratio - 1)) < _AGREEMENT:
            return None
        if found_far > 2 * found > 0:  # not noise, which does not grow with ε
            closest = closest or (near, ratio, np.log(found_far / found) / np.log(far / near))
            if min(ratio, ratio_far) > 2:
                break
    if closest is None:
        return f"its series leaves the null family at order {order}, but its values do not show it above their rounding"
    epsilon, ratio, power = closest
    if ratio > 2 and power > order + 0.5:
        return (
            f"its term of order {order} is so small that one of order {power:.0f} hides it wherever its values can be "
            "checked; if it is meant to be 0, write the constants in the formula exactly"
        )
    return (
        f"the check at finite theta disagrees with its Taylor expansion, of order {order}: at theta = "
        f"{law.theta(epsilon):.12g} its distance from the family is {ratio:.3g} times what the series gives, and of "
        f"order {power:.2g}"
    )


def departure(null: Null, law: LocalDensity, mesh: Mesh) -> tuple[float, float] | None:
    """An ε at which a law that seems to stay in the family lies outside it, and the distance there."""
    for epsilon in law.unit * _LARGE:
        if (distance := distance_at(null, law, mesh, epsilon)) > _ONLY_ROUNDING:
            return float(epsilon), distance
    return None
