"""Explaining mismatches: other units, a factor along a row or column, two of them exchanged, a misprint.

A pattern is claimed on two conditions. With it undone, the cells that it covers agree with print, as a `close` cell
does. And scattered errors of the same sizes would hardly ever line up so well: an error of size d lands within r of a
given value with a chance of about r/d, and the chances of different cells multiply.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

import numpy as np

from labe.numerics import Array
from labe.numerics.floats import SUM_ROUNDING

EIGENVALUE, INFORMATION, SWAP, MISPRINT, UNITS = "eigenvalue", "information", "swap", "misprint", "units"
Place = tuple[int, int]
"""The indices of a setting and of an alternative."""

_CHANCE = 0.01
"""How often scattered errors may give a factor or a swap somewhere in a table."""
_LONE_CHANCE = 0.15
"""The same for a misprint, where no other error is as large. It lets the last digit but one count, and not the last."""
_MISPRINT_CHANCE = 0.02
"""The same for a misprint among other errors of its size."""
_CELLS_PER_EXCEPTION = 3
"""One cell in so many of a pattern's may have a further error."""
_UNIT_FACTORS = (100.0, 0.01, 1000.0, 0.001)
_UNIT_SLACK = 0.1
"""A ratio within this share of 100 or 1,000 is put down to units, even if the value has a smaller error besides."""
_SWAP_LINES = 300
"""Every pair of wrong lines is tried as a swap, if there are no more of them than this."""


class Finding(NamedTuple):
    kind: str
    axis: int | None
    """0 if `lines` are settings, 1 if they are alternatives; None for the whole table, or for one cell."""
    lines: tuple[int, ...]
    places: list[Place]
    """The cells that it explains."""
    unexplained: list[Place]
    """The cells of its lines that it does not explain."""
    factor: float | None = None
    """Computed over printed."""
    spread: float = 0.0
    """How far the factor could be from that."""
    intended: str | None = None
    """What a misprint stands for."""


@dataclass
class Grid:
    """A row for each setting and a column for each alternative; NaN where there is nothing to compare."""

    texts: dict[Place, str]
    printed: Array
    computed: Array
    rounding: Array
    """Half a unit in the last printed digit."""
    tolerance: float
    mismatched: Array

    def __post_init__(self) -> None:
        self.known = np.isfinite(self.printed + self.computed)
        self.allowance = np.fmax(self.rounding, self.tolerance) + SUM_ROUNDING
        self.expected = self.computed.copy()
        """What would be printed, given the patterns found so far."""

    def wrong(self) -> Array:
        return np.abs(self.printed - self.expected) > self.allowance

    def line(self, axis: int | None, k: int) -> tuple[Array, Array]:
        """The indices of the cells of one line, or of the whole table."""
        count = self.known.shape[1 - (axis or 0)]
        if axis is None:
            rows, columns = np.indices(self.known.shape).reshape(2, -1)
            return rows, columns
        return (np.full(count, k), np.arange(count)) if axis == 0 else (np.arange(count), np.full(count, k))


class _Candidate(NamedTuple):
    """A pattern that fits, before its chance is weighed."""

    log_chance: float
    finding: Finding
    at: tuple[Array, Array]
    expected: Array


def _log_chance(grid: Grid, at: tuple[Array, Array], predicted: Array, fitted: bool) -> float | None:
    """How likely scattered errors are to lie as near the `predicted` values as these do; None if those do not fit."""
    miss = np.abs(grid.printed[at] - predicted)
    fits, known, wrong = miss <= grid.allowance[at], grid.known[at], grid.wrong()[at]
    unexplained = known & ~fits
    # A cell that is right as it stands refutes the pattern.
    if (
        (unexplained & ~wrong).any()
        or unexplained.sum() > known.sum() // _CELLS_PER_EXCEPTION
        or (fits & wrong).sum() < 2
    ):
        return None
    window = np.fmax(miss[fits].max(), grid.rounding[at][fits])
    size = np.abs(grid.printed[at] - grid.expected[at])[fits]
    chances = np.sort(window / np.fmax(size, window))
    choices = math.comb(int(known.sum()), int(unexplained.sum()))
    return float(np.log(chances[fitted:]).sum()) + math.log(choices)  # a fitted factor uses up the best cell


def _common_ratio(printed: Array, expected: Array, allowance: Array) -> tuple[float, float] | None:
    """The k for which printed ≈ k · expected in the most cells, and its relative uncertainty."""
    usable = (expected > 0) & (printed >= 0)
    if usable.sum() < 2:
        return None
    printed, expected, allowance = printed[usable], expected[usable], allowance[usable]
    low, high = (printed - allowance) / expected, (printed + allowance) / expected
    # Each cell allows an interval of k. The most intervals overlap at the lower end of one of them.
    overlaps = np.searchsorted(np.sort(low), low, "right") - np.searchsorted(np.sort(high), low, "left")
    start = low[overlaps.argmax()]
    kept = (low <= start) & (start <= high)
    least_squares = printed[kept] @ expected[kept] / (expected[kept] @ expected[kept])
    ratio = float(np.clip(least_squares, start * (1 + SUM_ROUNDING), high[kept].min() * (1 - SUM_ROUNDING)))
    return (ratio, float(np.abs(printed - ratio * expected)[kept].max())) if printed[kept].any() and ratio > 0 else None


def _factor_candidates(grid: Grid, axis: int | None) -> Iterator[_Candidate | None]:
    """One item for each line that is tried."""
    kind = INFORMATION if axis == 1 else EIGENVALUE
    for k in [0] if axis is None else np.flatnonzero(grid.wrong().sum(axis=1 - axis) >= 2).tolist():
        at = grid.line(axis, k)
        found = _common_ratio(grid.printed[at], grid.expected[at], grid.allowance[at])
        if found is None:
            continue
        ratio, miss = found
        predicted = ratio * grid.expected[at]
        chance = _log_chance(grid, at, predicted, fitted=True)
        # The whole table has one factor only if that explains every cell.
        if chance is None or (axis is None and (np.abs(grid.printed[at] - predicted) > grid.allowance[at]).any()):
            yield None
        else:
            spread = max(miss, np.nanmax(grid.rounding[at])) / np.nanmax(predicted) / ratio
            yield _Candidate(chance, Finding(kind, axis, (k,), [], [], 1 / ratio, float(spread)), at, predicted)


def _swap_candidates(grid: Grid, axis: int) -> Iterator[_Candidate | None]:
    lines = np.flatnonzero(grid.wrong().any(axis=1 - axis)).tolist()
    for pair in combinations(lines if len(lines) <= _SWAP_LINES else [], 2):
        first, second = (grid.line(axis, k) for k in pair)
        if not (np.abs(grid.printed[first] - grid.expected[second]) <= grid.allowance[first]).any():
            yield None
            continue
        at = np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])
        predicted = np.concatenate([grid.expected[second], grid.expected[first]])
        chance = _log_chance(grid, at, predicted, fitted=False)
        yield None if chance is None else _Candidate(chance, Finding(SWAP, axis, pair, [], []), at, predicted)


def _best_candidates(grid: Grid, done: set[tuple[int | None, int]]) -> list[_Candidate]:
    """The least likely to be chance, and the others of its kind that touch none of the same lines."""
    axes = (None, 0, 1) if min(grid.known.shape) > 1 else (0, 1)
    searches = [_factor_candidates(grid, axis) for axis in axes] + [_swap_candidates(grid, axis) for axis in (0, 1)]
    candidates = []
    for tried in map(list, searches):
        limit = math.log(_CHANCE / max(len(tried), 1))
        candidates += [candidate for candidate in tried if candidate and candidate.log_chance <= limit]
    chosen: list[_Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.log_chance):
        kind, axis, lines = candidate.finding.kind, candidate.finding.axis, candidate.finding.lines
        alike = not chosen or (kind, axis) == (chosen[0].finding.kind, chosen[0].finding.axis)
        if alike and done.isdisjoint((axis, k) for k in lines):
            chosen.append(candidate)
            done.update((axis, k) for k in lines)
    return chosen


def _places(at: tuple[Array, Array], chosen: Array) -> list[Place]:
    return list(zip(at[0][chosen].tolist(), at[1][chosen].tolist()))


def _line_findings(grid: Grid) -> list[Finding]:
    """Each pattern is undone before the next is sought, so that a wrong row and a wrong column may cross."""
    candidates: list[_Candidate] = []
    done: set[tuple[int | None, int]] = set()
    while grid.wrong().any() and (best := _best_candidates(grid, done)):
        for candidate in best:
            grid.expected[candidate.at] = candidate.expected
        candidates += best
    wrong = grid.wrong()
    explained = grid.mismatched & ~wrong & np.isfinite(grid.expected)
    findings = [
        candidate.finding._replace(
            places=_places(candidate.at, explained[candidate.at]),
            unexplained=_places(candidate.at, wrong[candidate.at]),
        )
        for candidate in candidates
    ]
    return sorted((each for each in findings if each.places), key=lambda each: (each.kind, each.lines))


def _repairs(text: str) -> Iterator[tuple[str, float]]:
    """Each number that one slip would turn into `text`, and the distance between slips of that sort."""
    digits = [k for k, character in enumerate(text) if character.isdigit()]
    for k in digits:
        for digit in set("0123456789") - {text[k]}:
            repaired = text[:k] + digit + text[k + 1 :]
            yield repaired, abs(float(repaired) - float(text)) / abs(int(digit) - int(text[k]))
    for i, j in combinations(digits, 2):
        if text[i] != text[j]:
            repaired = text[:i] + text[j] + text[i + 1 : j] + text[i] + text[j + 1 :]
            yield repaired, abs(float(repaired) - float(text))


def _misprint(grid: Grid, place: Place, correct: Array) -> tuple[float, float, str] | None:
    """The chance that an error of this size looks as much like a slip, the distance between slips, and the repair."""
    value, others = grid.computed[place], correct[place[0]]
    # The authors' own λ₁ may be a little off; the correct cells of the setting show by how much.
    total = grid.computed[place[0], others].sum()
    theirs = value * grid.printed[place[0], others].sum() / total if total else value
    fits = []
    for repaired, distance in _repairs(f"{Decimal(grid.texts[place]):f}"[:40]):
        if distance and abs(float(repaired) - value) <= grid.allowance[place]:
            window = max(grid.rounding[place], min(abs(float(repaired) - each) for each in (value, theirs)))
            fits.append((2 * window / distance, distance, repaired))
    return min(fits, default=None)


def _misprints(grid: Grid) -> list[Finding]:
    correct = np.abs(grid.printed - grid.computed) <= grid.allowance
    left = grid.mismatched & grid.wrong()
    slips = {}
    for i, j in np.argwhere(left & (grid.expected == grid.computed)).tolist():
        if (slip := _misprint(grid, (i, j), correct)) and slip[0] <= _LONE_CHANCE:
            slips[i, j], left[i, j] = slip, False
    other_errors = np.abs(grid.printed - grid.expected)[left]
    findings = []
    for place, (chance, distance, repaired) in slips.items():
        rivals = int((other_errors >= distance / 2).sum())
        if not rivals or chance * (rivals + 1) <= _MISPRINT_CHANCE:
            findings.append(Finding(MISPRINT, None, (), [place], [], intended=repaired))
    return findings


def _unit_findings(grid: Grid) -> list[Finding]:
    """The cells that are off by a factor of 100 or 1,000."""
    findings, left = [], grid.mismatched & (grid.printed > 0)
    for factor in _UNIT_FACTORS:
        scaled = grid.computed / factor
        fits = left & (np.abs(grid.printed - scaled) <= _UNIT_SLACK * scaled + grid.rounding)
        if fits.any():
            findings.append(Finding(UNITS, None, (), [(i, j) for i, j in np.argwhere(fits).tolist()], [], factor))
            left &= ~fits
    return findings


def find_patterns(grid: Grid) -> list[Finding]:
    """Cells in other units are set aside first, so that no factor of theirs is taken for an error of mathematics."""
    units = _unit_findings(grid)
    printed, mismatched = grid.printed.copy(), grid.mismatched.copy()
    for place in (place for finding in units for place in finding.places):
        printed[place], mismatched[place] = np.nan, False
    rest = replace(grid, printed=printed, mismatched=mismatched)
    return [*units, *_line_findings(rest), *_misprints(rest)] if mismatched.any() else units
