"""Root finding and maximisation, vectorised over the rows of a batch."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from labe.numerics import Array
from labe.numerics.floats import HUGE

Objective = Callable[[Array, Array], Array]
"""From points (m, k) and the m rows of the batch that they belong to, a value for each."""

_MOST_STEPS = 200
_SMOOTH_RADIUS = 1e-4
"""Differences over this distance give the maximum to about its square."""
_NO_GAIN = 1e-12
"""A search ends when no step promises to raise the objective by this much."""
_SMALLEST_RADIUS = 1e-11
"""A maximum at a kink is located to this distance."""
_LONGEST_STEP = 2.0


def bisect_floats(increasing: Callable[[Array], Array], targets: Array, lower: float, upper: float) -> Array:
    """The least float from `lower` to `upper` at which an increasing function reaches each target.

    It bisects the floats' bit patterns, so a root of any magnitude takes 64 steps.
    """

    def rank(x: float) -> int:
        return int(np.sign(x)) * int(np.float64(min(abs(x), HUGE)).view(np.int64))

    def value(ranks: Array) -> Array:
        return np.sign(ranks) * np.abs(ranks).view(np.float64)

    low, high = (np.full(targets.size, rank(end), dtype=np.int64) for end in (lower, upper))
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        reached = increasing(value(middle)) >= targets.ravel()
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return value(high).reshape(targets.shape)


def _stencil(k: int) -> Array:
    """The axes, then the sums of two axes, then the negatives of both."""
    axes = np.eye(k)
    half = np.array([*axes, *(a + b for a, b in combinations(axes, 2))])
    return np.concatenate([half, -half])


def _newton_step(rises: Array, k: int) -> tuple[Array, Array]:
    """From the rise at each stencil point, the step to the quadratic model's maximum (in radii), and its gain."""
    forward, backward = np.split(np.nan_to_num(rises, nan=0.0, neginf=-1e100), 2, axis=1)
    gradient, second = (forward - backward)[:, :k] / 2, forward + backward
    hessian = second[:, :k, None] * np.eye(k)
    for column, (i, j) in enumerate(combinations(range(k), 2), k):
        hessian[:, i, j] = hessian[:, j, i] = (second[:, column] - second[:, i] - second[:, j]) / 2
    curvatures, axes = np.linalg.eigh(hessian)
    # Taking the curvatures' sizes keeps the step uphill where the model has no maximum.
    along = np.einsum("mij,mi->mj", axes, gradient) / np.maximum(np.abs(curvatures), 1e-30)
    step = np.einsum("mij,mj->mi", axes, along)
    return step, (gradient * step).sum(axis=1) / 2


def maximise(objective: Objective, start: Array) -> Array:
    """The local maximum uphill from each start (m, k), or NaN. Each coordinate should have a scale of about 1.

    It is a pattern search that also tries Newton's step, from the pattern's finite differences. That is as fast as
    Newton's method on a smooth function, and still converges to a maximum at a kink.
    """
    point, (count, k) = start.copy(), start.shape
    stencil, radius, found = _stencil(k), np.full(count, 0.05), np.zeros(count, dtype=bool)
    height = objective(point, np.arange(count))
    rows = np.flatnonzero(np.isfinite(height))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        moves = [radius[rows, None] * offset for offset in stencil]
        rises = [objective(point[rows] + move, rows) - height[rows] for move in moves]
        step, gain = _newton_step(np.transpose(rises), k)
        step *= radius[rows, None]
        step /= np.maximum(1, np.linalg.norm(step, axis=1) / _LONGEST_STEP)[:, None]
        for move in (step, step / 8):
            moves.append(move)
            rises.append(objective(point[rows] + move, rows) - height[rows])
        table = np.nan_to_num(rises, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        best, each = table.argmax(axis=0), np.arange(len(rows))
        rise, move = table[best, each], np.array(moves)[best, each]

        at_top = (np.fmax(gain, rise) < _NO_GAIN) & (radius[rows] <= _SMOOTH_RADIUS) & np.isfinite(table).all(axis=0)
        moved, by_newton = rise > 0, best >= len(stencil)
        point[rows] += np.where(at_top[:, None], np.where(np.abs(step) < 1e-5, step, 0.0), move * moved[:, None])
        height[rows] += np.maximum(rise, 0)
        closer = np.minimum(radius[rows], np.maximum(np.linalg.norm(move, axis=1) / 16, _SMOOTH_RADIUS / 4))
        wider = np.minimum(2 * radius[rows], _LONGEST_STEP)
        radius[rows] = np.where(moved, np.where(by_newton, closer, wider), radius[rows] / 8)
        found[rows] = at_top | (radius[rows] < _SMALLEST_RADIUS)
        rows = rows[~found[rows]]
    return np.where(found[:, None], point, np.nan)


def find_roots(residual: Objective, start: Array) -> Array:
    """A root near each start (m, 1), or NaN: Newton's method, in steps of at most 1/2, halved where it is undefined."""
    point, step, nudge = start.copy(), np.zeros(start.shape), 1e-6
    rows = np.arange(len(point))
    for _ in range(_MOST_STEPS // 2):
        here = residual(point[rows], rows)
        newton = np.clip(-nudge * here / (residual(point[rows] + nudge, rows) - here), -0.5, 0.5)[:, None]
        lost = np.isnan(newton)
        step[rows] = np.where(lost, step[rows] / 2, newton)
        point[rows] += np.where(lost, -step[rows], newton)
        rows = rows[~(np.abs(newton[:, 0]) < 1e-9)]
        if not len(rows):
            break
    point[rows] = np.nan
    return point
