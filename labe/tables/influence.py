"""The locally optimal alternative of each test beside a table's alternatives, and the test's influence function."""

import math
from typing import NamedTuple

import numpy as np

from labe import limits
from labe.engine.operator import Linearisation
from labe.engine.score.direction import UnivariateDirection
from labe.errors import LabeError, located
from labe.gof.base import Procedure
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.numerics import Array
from labe.tables.efficiency import direction_of
from labe.tables.table import Alternative, Table

ACCURACY = 5e-5
"""A score with a larger estimated error, relative to the larger of 1 and itself, is not given."""
_PERCENTILES = np.arange(1, 100) / 100
_NOT_ZERO = 1e-3
"""A score's sign is fixed at the first percentile at which it is at least this far from 0."""
_DEFAULT_PROBABILITIES = np.array([1, 2.5, 5, *range(10, 100, 10), 95, 97.5, 99]) / 100
_DEFAULT_DIGITS = 3
_CURVE_POINTS = 400
_CURVE_SPREADS = 4
"""By default a curve ends this many interquartile ranges from the median, so that heavy tails leave room for it."""


class Score(NamedTuple):
    """A score with mean 0 and variance 1 under the null. It is NaN where it is not known to `ACCURACY`."""

    values: Array
    """At the points x."""
    at_percentiles: Array
    curve: Array
    """At the points of a plot, if there is one."""


class Optimal(NamedTuple):
    test: Procedure
    gamma: float | None
    score: Score
    unique: bool
    linearisation: Linearisation | None
    """Ψ and K, if values of t were given."""


class AlternativeScore(NamedTuple):
    alternative: Alternative
    score: Score
    """s⊥/‖s⊥‖."""
    information: float
    """‖s⊥‖²."""


class Influence(NamedTuple):
    table: Table
    x: Array
    t: Array | None
    curve_x: Array
    optimal: list[Optimal]
    alternatives: list[AlternativeScore]
    notes: list[str]
    converged: bool


def _default_points(family: Family) -> Array:
    """Rounded quantiles of the null law, with as many digits as keep them distinct and inside the support."""
    exact = family.quantile(_DEFAULT_PROBABILITIES)
    exact = np.where(_DEFAULT_PROBABILITIES == 0.5, family.median, exact)  # 0 for a symmetric law, and not 1e-17
    for digits in range(_DEFAULT_DIGITS, 16):
        rounded = np.array([float(f"{value:.{digits}g}") for value in exact])
        if np.abs(family.cdf(rounded) - _DEFAULT_PROBABILITIES).max() < _DEFAULT_PROBABILITIES[0] / 4:
            return rounded
    return exact


def _curve_points(family: Family, x: Array | None) -> Array:
    """Midpoints of equal cells over the user's range of x, or else over the central 99% of the null law."""
    if x is not None and np.ptp(x) > 0:
        low, high = x.min(), x.max()
    else:
        reach = _CURVE_SPREADS * family.spread
        low, high = np.clip(family.quantile(np.array([0.005, 0.995])), family.median - reach, family.median + reach)
    return low + (high - low) * (np.arange(_CURVE_POINTS) + 0.5) / _CURVE_POINTS


def _check_request(table: Table, x: Array, t: Array | None) -> None:
    family = table.null.family
    if table.null.dimension > 1:
        raise LabeError(f"labe influence covers one dimension, but this table has {table.null.dimension}")
    if len(outside := x[(x < family.lower) | (x > family.upper)]):
        raise LabeError(
            f"x = {outside[0]:g} lies outside the support of {family.describe()}, "
            f"which runs from {family.lower:g} to {family.upper:g}"
        )
    for_each = len(x) + (0 if t is None else len(t) * (len(x) + len(t)))
    count = for_each * sum(len(test.settings) for test in table.tests)
    if count > limits.CELLS:
        raise LabeError(f"that would be {count:,} values, and the limit is {limits.CELLS:,}: give fewer x, t or gamma")


class _Points:
    """The user's x, the null's percentiles and the points of a plot, which are all evaluated at once."""

    def __init__(self, family: Family, x: Array, curve_x: Array) -> None:
        self.all = np.concatenate([x, family.quantile(_PERCENTILES), curve_x])
        self._cuts = [len(x), len(x) + len(_PERCENTILES)]

    def score(self, value: Array, error: Array) -> Score:
        known = np.isfinite(value) & (error <= ACCURACY * np.maximum(1, np.abs(value)))
        return Score(*np.split(np.where(known, value, np.nan), self._cuts))


def _positive_at_first(score: Score) -> Score:
    """The score or its negative, whichever is positive at the lowest percentile at which it is not 0."""
    clear = score.at_percentiles[np.abs(score.at_percentiles) > _NOT_ZERO]
    return Score(*(-part for part in score)) if len(clear) and clear[0] < 0 else score


def _optimal(null: Null, test: Procedure, points: _Points, x: Array, t: Array | None) -> list[Optimal]:
    operator, found = test.operator(null), []
    for gamma in test.settings:
        setting = math.nan if gamma is None else gamma
        value, error, unique = operator.optimal_score(setting, points.all)
        linearisation = None if t is None else operator.linearisation(setting, x, t)
        found.append(Optimal(test, gamma, _positive_at_first(points.score(value, error)), unique, linearisation))
    return found


def _standardised_score(family: Family, direction: UnivariateDirection, points: _Points) -> Score:
    """s⊥/‖s⊥‖ by interpolation on the direction's panels, whose last Legendre coefficients estimate the error."""
    mesh, x = direction.mesh, points.all
    at_nodes = direction.h / family.pdf(mesh.x) / math.sqrt(direction.information)
    error = np.abs(mesh.coefficients(at_nodes)[:, -2:]).sum(axis=1)[mesh.locate(x)[0]] + direction.error
    # Panels beside a finite end of the support may stop short of it by a mass that is negligible.
    ends = np.array([family.lower, family.upper])
    first, last = np.where(np.abs(mesh.edges[[0, -1]] - ends) < ACCURACY**2 * family.spread, ends, mesh.edges[[0, -1]])
    return points.score(mesh.interpolate(at_nodes, x), np.where((x >= first) & (x <= last), error, np.inf))


def _alternatives(table: Table, points: _Points) -> tuple[list[AlternativeScore], list[str]]:
    found, notes = [], []
    for alternative in table.alternatives:
        try:
            direction = direction_of(table.null, alternative)
        except LabeError as error:
            notes.append(f"Left out: {error.cause}.")
            continue
        if isinstance(direction, UnivariateDirection):
            score = _standardised_score(table.null.family, direction, points)
            found.append(AlternativeScore(alternative, score, direction.information))
        else:
            reason = direction.doubt or "its Fisher information is infinite, so every efficiency against it is 0"
            notes.append(f"Left out: alternative '{alternative.label.text}': {reason}.")
    return found, notes


def _gap_note(name: str, score: Score, x: Array) -> list[str]:
    gaps = x[np.isnan(score.values)]
    if not len(gaps):
        return []
    where = (
        f"x = {gaps[0]:g}" if len(gaps) == 1 else f"{len(gaps):,} values of x, from {gaps.min():g} to {gaps.max():g}"
    )
    return [f"{name}: the score is infinite, or did not converge, at {where}."]


def find_influence(table: Table, x: Array | None, t: Array | None, curves: bool = False) -> Influence:
    """The scores at x (by default at quantiles of the null law) and, given t, Ψ and K. `curves` adds points to plot."""
    family = table.null.family
    curve_x = _curve_points(family, x) if curves else np.empty(0)
    x = _default_points(family) if x is None else x
    _check_request(table, x, t)
    points, optimal, notes = _Points(family, x, curve_x), [], []
    with np.errstate(all="ignore"):
        for test in table.tests:
            if not test.kind.has_efficiency:
                notes.append(f"{test.label.text} is left out: it has no efficiency.")
                continue
            with located(test.where):
                optimal += _optimal(table.null, test, points, x, t)
        if not optimal:
            raise LabeError(notes[0])
        alternatives, left_out = _alternatives(table, points)
    for each in optimal:
        notes += _gap_note(each.test.describe(each.gamma), each.score, x)
    for other in alternatives:
        notes += _gap_note(other.alternative.label.text, other.score, x)
    inside = (x > family.lower) & (x < family.upper)
    converged = not any(np.isnan(each.score.values[inside]).any() for each in optimal)
    return Influence(table, x, t, curve_x, optimal, alternatives, notes + left_out, converged)
