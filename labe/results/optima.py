"""The best γ for each alternative, and the γ whose worst efficiency is best."""

from typing import NamedTuple

import numpy as np

from labe.engine.efficiency import Quotient
from labe.errors import ConvergenceError, LabeError
from labe.numerics import Array
from labe.problem.table import Procedure, Table

MAXIMIN = "maximin"
_GRID = 97
_PEAKS = 3


class Optimum(NamedTuple):
    test: str
    weight: str | None
    alternative: str
    gamma: float | None
    efficiency: float
    at_boundary: bool | None


def search_range(test: Procedure, given: tuple[float, float] | None) -> tuple[float, float]:
    """The given range within the weight's own; else that of the test's γs or, with one γ, the weight's usual one."""
    assert test.weight is not None
    if given is not None:
        return given[0], given[1] if test.weight.accepts(given[1]) else test.weight.search_range[1]
    return (min(test.gammas), max(test.gammas)) if len(test.gammas) > 1 else test.weight.search_range


def _objectives(quotient: Quotient, gammas: Array) -> Array:
    """A column for each alternative with finite information, and a last one with the least of them."""
    found = quotient.at(gammas)
    if not found.converged.all():
        gamma = gammas[~found.converged.all(axis=1)][0]
        raise ConvergenceError(
            f"{quotient.test.describe(gamma)}: the efficiency did not converge; narrow the range of gamma"
        )
    values = found.value[:, quotient.finite]
    return np.column_stack([values, values.min(axis=1)])


def _maximise(quotient: Quotient, low: float, high: float, columns: range) -> list[tuple[float, float]]:
    """(γ, value) for each column: a scan of the whole range, then a zoom on each of its highest peaks."""
    scan = np.union1d(np.geomspace(low, high, _GRID), np.linspace(low, high, _GRID // 3)[1:-1])
    values = _objectives(quotient, scan)
    best = []
    for column in columns:
        heights = np.pad(values[:, column], 1, constant_values=-1)
        peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
        candidates = []
        for peak in sorted(peaks, key=lambda peak: -values[peak, column])[:_PEAKS]:
            points, found, at = scan, values[:, column], int(peak)
            while True:
                left, right = points[max(at - 1, 0)], points[min(at + 1, len(points) - 1)]
                if right - left < 1e-6 * min(right, 10.0):
                    break
                points = np.linspace(left, right, 9)
                found = _objectives(quotient, points)[:, column]
                at = int(found.argmax())
            # Beside an end of the range, a gain within rounding is no gain.
            at_end = peak in (0, len(scan) - 1) and found[at] < values[peak, column] + 1e-11
            candidates.append((scan[peak], values[peak, column]) if at_end else (points[at], found[at]))
        gamma, value = max(candidates, key=lambda candidate: candidate[1])
        best.append((float(gamma), float(value)))
    return best


def _quotient(table: Table, test: Procedure) -> Quotient:
    quotient = Quotient(table.null, test, table.alternatives)
    if not quotient.finite.any():
        raise LabeError("every alternative has infinite information and efficiency 0, so no gamma is best")
    return quotient


def maximin_gamma(table: Table, test: Procedure) -> float:
    return _maximise(_quotient(table, test), *search_range(test, None), columns=range(-1, 0))[0][0]


def find_optima(table: Table, given: tuple[float, float] | None = None) -> tuple[list[Optimum], list[str]]:
    optima, notes = [], []
    if given:
        table.at_gammas(given)  # refuses a range that no test can take
    for test in table.tuned_tests():
        low, high = search_range(test, given)
        if low >= high:
            notes.append(f"{test.label.text}: left out, since the range lies beyond its values of gamma.")
            continue
        notes.append(f"{test.label.text}: searched gamma from {low:g} to {high:g}.")
        quotient = _quotient(table, test)
        found = iter(_maximise(quotient, low, high, range(quotient.finite.sum() + 1)))
        for label, finite in zip(
            [*(each.label.text for each in table.alternatives), MAXIMIN], [*quotient.finite, True]
        ):
            gamma, value = next(found) if finite else (None, 0.0)
            optima.append(
                Optimum(test.kind.name, test.weight_name, label, gamma, value, gamma in (low, high) if finite else None)
            )
            if not finite:
                notes.append(
                    f"{label}: its information is infinite and its efficiency 0, so the maximin leaves it out."
                )
    return optima, list(dict.fromkeys(notes))
