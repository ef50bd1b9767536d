"""The best γ for each alternative, and the γ whose worst efficiency is best."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count, groupby
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from labe.errors import ConvergenceError, LabeError
from labe.gof.base import Procedure
from labe.numerics import Array
from labe.tables.cells import efficiency_table
from labe.tables.efficiency import RayleighQuotient
from labe.tables.progress import EvaluationCounter, Progress, steps, unreported
from labe.tables.table import Table

MAXIMIN = "maximin"
_GRID = 97
"""The number of values of γ in the first scan of a range."""
_PEAKS = 3
"""So many of the scan's highest local maxima are refined."""
_NODES, _DEGREE = chebyshev.chebpts2(13), 9
"""Around a maximum, a polynomial of this degree is fitted to the efficiencies at these Chebyshev points."""
_POLYNOMIAL_RESIDUAL = 1e-10
"""A polynomial with no larger residual is maximised in the place of the efficiencies."""
_SMALLEST_BRACKET = 1e-6
"""Where no polynomial fits, as at a kink, the search ends once the maximum is bracketed to this relative width."""
_NO_GAIN = 1e-11
"""A smaller difference between two efficiencies is put down to rounding."""
_STRIDE, _HALVINGS = 2.0, 2
"""A range that the user did not choose is explored in steps of this factor, and the last step is bisected so often."""


class Optimum(NamedTuple):
    """The fields are the JSON keys. `gamma` and `at_boundary` are None if every γ is equally good."""

    test: str
    weight: str | None
    alternative: str
    gamma: float | None
    efficiency: float
    at_boundary: bool | None
    label: str


class _Peak(NamedTuple):
    gamma: float
    value: float
    at_boundary: bool
    flat: bool = False
    """Whether every γ is equally good."""


def _objective(values: Array, column: int | None) -> Array:
    """For each γ, the efficiency against one alternative or, if `column` is None, the lowest over all of them."""
    return values.min(axis=1) if column is None else values[:, column]


def _polynomial_peak(gammas: Array, values: Array, bracket: Array, column: int | None) -> _Peak | None:
    """The maximum within `bracket` of least-squares polynomials in log γ; None if they do not fit the efficiencies."""
    if len(gammas) < len(_NODES) or np.isnan(values).any():
        return None

    def basis(points: Array) -> Array:
        return chebyshev.chebvander(2 * np.log(points / gammas[0]) / np.log(gammas[-1] / gammas[0]) - 1, _DEGREE)

    series = np.linalg.lstsq(basis(gammas), values, rcond=None)[0]
    if np.abs(basis(gammas) @ series - values).max() > _POLYNOMIAL_RESIDUAL:
        return None
    best = bracket.mean()
    for radius in np.ptp(bracket) / 2 * 32.0 ** -np.arange(6):
        points = np.clip(best + radius * np.linspace(-1, 1, 65), *bracket)
        heights = _objective(basis(points) @ series, column)
        best = points[heights.argmax()]
    return _Peak(best, heights.max(), False)


class _Search:
    """The search for one test's best γ: a scan of the range, and then a refinement of the scan's highest maxima.

    It skips the values of γ at which the efficiencies do not exist or do not converge.
    """

    def __init__(
        self, table: Table, test: Procedure, given: tuple[float, float] | None, progress: Progress = unreported
    ) -> None:
        self.test, self.quotient = test, RayleighQuotient(table.null, test, table.alternatives)
        for each, direction in zip(table.alternatives, self.quotient.directions):
            if direction.doubt:
                with each.blamed():
                    raise ConvergenceError(f"the best gamma cannot be found, since {direction.doubt}")
        if not self.quotient.finite.any():
            raise LabeError("every alternative has infinite information and efficiency 0, so no gamma is best")
        self.progress = progress
        self.refusals: dict[float, LabeError] = {}
        self.asked = low, high = search_range(test, given)
        if given is None and len(test.gammas) == 1:
            start = test.gammas[0]
            low, high = self._explore(start, low), self._explore(start, high)
            self.scan = np.unique(np.geomspace(low, high, _GRID))
        else:
            self.scan = np.union1d(np.geomspace(low, high, _GRID), np.linspace(low, high, _GRID // 3)[1:-1])
        self.values = self._at(self.scan, EvaluationCounter(self.scan, progress))
        self.exists: Array = ~np.isnan(self.values.sum(axis=1))
        if not self.exists.any():
            raise next(iter(self.refusals.values()), None) or ConvergenceError(
                f"{test.label.text}: the efficiencies did not converge at any gamma from {low:g} to {high:g}"
            )

    def _at(self, gammas: Array, evaluated: Callable[[Array], None] = lambda batch: None) -> Array:
        """The efficiencies: a row for each γ, a column for each alternative with finite information, NaN for none."""
        try:
            found = self.quotient.at(gammas, evaluated)
        except LabeError as error:
            if len(gammas) > 1:
                return np.vstack([self._at(half, evaluated) for half in np.array_split(gammas, 2)])
            self.refusals[float(gammas[0])] = error
            return np.full((1, self.quotient.finite.sum()), np.nan)
        return np.where(found.converged, found.value, np.nan)[:, self.quotient.finite]

    def _explore(self, start: float, end: float) -> float:
        """The last γ from `start` toward `end` at which the efficiencies exist. Failures are slow, so few are tried."""

        def exists(gamma: float) -> bool:
            self.progress(0)  # how long this will take is not known, but the user sees that it goes on
            return not np.isnan(self._at(np.array([gamma]))).any()

        good = start
        for gamma in np.geomspace(start, end, 1 + math.ceil(abs(math.log(end / start, _STRIDE))))[1:].tolist():
            if not exists(gamma):
                for _ in range(_HALVINGS):
                    middle = float(f"{math.sqrt(good * gamma):.3g}")
                    good, gamma = (middle, gamma) if exists(middle) else (good, middle)
                break
            good = gamma
        return good

    def _refine(self, start: int, column: int | None) -> _Peak:
        """The maximum near the scan's point `start`. Its bracket shrinks until a polynomial fits the efficiencies."""
        beside = [k if 0 <= k < len(self.scan) and self.exists[k] else start for k in (start - 1, start + 1)]
        first = best = _Peak(self.scan[start], _objective(self.values, column)[start], start in beside)
        near = np.sort(np.argsort(np.abs(np.arange(len(self.scan)) - start))[: len(_NODES)])
        points, values, bracket = self.scan[near], self.values[near], self.scan[beside]
        while np.ptp(bracket) > _SMALLEST_BRACKET * min(bracket[1], 10.0):
            if peak := _polynomial_peak(points, values, bracket, column):
                best = peak
                break
            points = bracket[0] + np.ptp(bracket) * (1 + _NODES) / 2
            values = self._at(points)
            heights = np.nan_to_num(_objective(values, column), nan=-1)
            at = heights.argmax()
            if heights[at] >= best.value:
                best = _Peak(points[at], heights[at], False)
            bracket = points[[max(at - 1, 0), min(at + 1, len(points) - 1)]]
        return first if first.at_boundary and best.value < first.value + _NO_GAIN else best

    def best(self, column: int | None) -> _Peak:
        """The highest efficiency against the alternative in `column` or, for None, the maximin efficiency."""
        heights = np.where(self.exists, _objective(self.values, column), -1)
        if self.exists.sum() > 1 and np.ptp(heights[self.exists]) < _NO_GAIN:
            return _Peak(np.quantile(self.scan[self.exists], 0.5, method="lower"), heights.max(), False, flat=True)
        padded = np.pad(heights, 1, constant_values=-1)
        peaks = np.flatnonzero(self.exists & (heights >= padded[:-2]) & (heights >= padded[2:]))
        highest = sorted(peaks, key=lambda peak: -heights[peak])[:_PEAKS]
        return max((self._refine(int(peak), column) for peak in highest), key=lambda peak: peak.value)

    def notes(self) -> list[str]:
        """Which γ were searched, and why any part of the range was left out."""
        runs = [[gamma for gamma, _ in run] for ok, run in groupby(zip(self.scan, self.exists), lambda x: x[1]) if ok]
        ranges = [(run[0], run[-1]) for run in runs]
        label = self.test.label.text
        notes = [f"{label}: searched gamma {' and '.join(f'from {low:g} to {high:g}' for low, high in ranges)}."]
        if ranges != [self.asked]:
            refusal = next(iter(self.refusals.values()), None)
            cause = refusal.cause if refusal else "the efficiencies do not converge"
            notes.append(f"{label}: the rest of {self.asked[0]:g} to {self.asked[1]:g} is left out, where {cause}.")
        return notes


def search_range(test: Procedure, given: tuple[float, float] | None) -> tuple[float, float]:
    """The range of γ to search: the given one, cut to what is valid; else that of the test's γs, or its default."""
    if given is not None:
        return given[0], given[1] if test.accepts(given[1]) else test.search_range[1]
    if len(test.gammas) > 1:
        return min(test.gammas), max(test.gammas)
    return min(test.search_range[0], test.gammas[0]), max(test.search_range[1], test.gammas[0])


def maximin_gamma(table: Table, test: Procedure) -> float:
    """The γ at which the test's lowest efficiency over the table's alternatives is highest."""
    table, _ = efficiency_table(replace(table, tests=(test,)))
    return float(_Search(table, test, None).best(None).gamma)


def _optimum(test: Procedure, alternative: str, peak: _Peak) -> Optimum:
    return Optimum(
        test=test.kind.name,
        weight=test.weight_name,
        alternative=alternative,
        gamma=None if peak.flat else float(peak.gamma),
        efficiency=float(np.clip(peak.value, 0, 1)),
        at_boundary=None if peak.flat else peak.at_boundary,
        label=test.label.text,
    )


def _test_optima(
    table: Table, test: Procedure, given: tuple[float, float] | None, progress: Progress
) -> tuple[list[Optimum], list[str]]:
    """One test's best γ for each alternative, then its maximin γ; and notes. The scan counts as half the work."""
    search = _Search(table, test, given, lambda share: progress(share / 2))
    optima, notes, columns = [], search.notes(), count()
    pairs = list(zip(table.alternatives, search.quotient.finite))
    for (each, finite), _ in steps(pairs, lambda share: progress((1 + share) / 2)):
        name = each.label.text
        peak = search.best(next(columns)) if finite else _Peak(math.nan, 0.0, False, flat=True)
        optima.append(_optimum(test, name, peak))
        if not finite:
            notes.append(f"{name}: its information is infinite and its efficiency 0, so the maximin leaves it out.")
        elif peak.flat:
            notes.append(f"{test.label.text}: the efficiency against {name} is the same at every gamma.")
    return [*optima, _optimum(test, MAXIMIN, search.best(None))], notes


def find_optima(
    table: Table, given: tuple[float, float] | None = None, progress: Progress = unreported
) -> tuple[list[Optimum], list[str]]:
    """The optima of each test that has a γ, within the range `given` or else its own; and notes."""
    optima = []
    table, notes = efficiency_table(table)
    if given:
        table.at_gammas(given)  # refuses a range that no test can take
    for test, step in steps(table.tuned_tests(), progress):
        low, high = search_range(test, given)
        if low >= high:
            notes.append(f"{test.label.text}: left out, since the range lies beyond its values of gamma.")
            continue
        found, more = _test_optima(table, test, given, step)
        optima += found
        notes += more
    return optima, list(dict.fromkeys(notes))
