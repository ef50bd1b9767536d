"""The patterns among a table's mismatches, each in a sentence that a referee could quote."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labe.comparison.patterns import MISPRINT, SWAP, UNITS, Finding, Grid, Place, find_patterns
from labe.comparison.verdicts import MISMATCH, UNEXPLAINED, Comparison
from labe.readers.published import last_place
from labe.tables.layout import settings


class Pattern(NamedTuple):
    table: str
    kind: str
    cells: int
    """How many mismatches it explains."""
    factor: float | None
    """Computed over printed."""
    sentence: str
    positions: list[int]
    """Those of its cells among the table's, counted row by row from 0."""


class Explained(NamedTuple):
    comparison: Comparison
    """With the sentence as the note of each cell that a pattern explains."""
    patterns: list[Pattern]

    def causes(self) -> dict[int, str]:
        """The sentences for each cell that has any, by its position."""
        sentences = defaultdict(list)
        for pattern in self.patterns:
            for position in pattern.positions:
                sentences[position].append(pattern.sentence)
        return {position: " ".join(own) for position, own in sentences.items()}


_NAMED = 8


def _and(names: Sequence[str]) -> str:
    if len(names) > _NAMED:
        return f"{names[0]}, {names[1]}, ..., {names[-1]}"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


class _Explainer:
    def __init__(self, comparison: Comparison) -> None:
        table, cells = comparison.result.table, comparison.result.cells
        self.name = table.name
        self.settings = [
            test.label.shown if gamma is None else f"{test.label.shown} at {table.symbol} = {gamma:.10g}"
            for test, gamma in settings(table)
        ]
        self.alternatives = [each.label.shown for each in table.alternatives]
        shape = len(self.settings), len(self.alternatives)
        self.positions = np.arange(len(cells)).reshape(shape, order="F" if table.transpose else "C")
        self.has_eigenvalue = [test.has_spectrum for test, _ in settings(table)]

        def laid_out(values: Sequence[float | None]) -> np.ndarray:
            return np.array(values, dtype=float)[self.positions]

        texts = {(i, j): text for (i, j), k in np.ndenumerate(self.positions) if (text := cells[k].published)}
        self.grid = Grid(
            texts,
            printed=laid_out([float(cell.published) if cell.published else None for cell in cells]),
            computed=laid_out([cell.efficiency for cell in cells]),
            rounding=laid_out([last_place(cell.published) / 2 if cell.published else None for cell in cells]),
            tolerance=table.tolerance,
            mismatched=laid_out([cell.verdict == MISMATCH for cell in cells]) > 0,
        )
        self.grid.mismatched &= self.grid.wrong()  # a record that is out of date is no error of the table

    def _cell(self, place: Place) -> str:
        return f"{self.settings[place[0]]} against {self.alternatives[place[1]]}"

    def _misprint(self, finding: Finding) -> str:
        place, intended = finding.places[0], finding.intended or ""
        printed = self.grid.texts[place]
        exchanged = sorted(intended.lstrip("0")) == sorted(printed.lstrip("0"))
        slip = "two digits have changed places" if exchanged else "one digit differs"
        computed = f"{self.grid.computed[place]:.{len(intended.partition('.')[2]) + 1}f}"
        return (
            f"The {printed} for {self._cell(place)} looks like a misprint of {intended}: {slip}, "
            f"and the computed value is {computed}."
        )

    def _swap(self, finding: Finding) -> str:
        first, second = ((self.alternatives if finding.axis else self.settings)[k] for k in finding.lines)
        return (
            f"The values of {first} and of {second} have been exchanged: each is printed where the other belongs, "
            f"which accounts for {len(finding.places)} cells."
        )

    def _units(self, finding: Finding) -> str:
        assert finding.factor is not None
        rows, columns = (sorted(set(indices)) for indices in zip(*finding.places))
        where = f"for {_and([self.settings[i] for i in rows])} against {_and([self.alternatives[j] for j in columns])}"
        size = round(max(finding.factor, 1 / finding.factor))
        unit, sign = ("percent", "(%)") if size == 100 else ("thousandths", "(×1000)")
        remedy = (
            f"To give values in {unit}, put {sign} in the heading of their row or column."
            if finding.factor < 1
            else f"Check that the headings and the caption give {unit} only for values that are in that unit."
        )
        count = len(finding.places)
        return (
            f"In {count} cell{'s' * (count > 1)}, {where}, the published value is about {size:,} times too "
            f"{'large' if finding.factor < 1 else 'small'}. That is a matter of units. {remedy}"
        )

    def _factor(self, finding: Finding) -> str:
        assert finding.factor is not None
        # Show the digits that the printed ones determine, and enough to tell the factor from 1.
        determined = math.floor(-math.log10(min(finding.spread, finding.factor / 100)))
        distinct = math.ceil(-math.log10(abs(finding.factor - 1) / 2))
        factor = f"{finding.factor:.{max(determined, distinct, 0)}f}"
        count, line = len(finding.places), finding.lines[0]
        ratio = f"the computed value is {factor} times the printed one in {count} cell{'s' * (count > 1)}"
        if finding.axis is None:
            return (
                f"Throughout the table, {ratio}. This points at a wrong constant in every largest eigenvalue or in "
                "every information; the digits cannot tell which."
            )
        if finding.axis == 0:
            suspect = "largest eigenvalue" if self.has_eigenvalue[line] else "largest variance"
            return (
                f"For {self.settings[line]}, {ratio} ({_and([self.alternatives[j] for _, j in finding.places])}). "
                f"One factor across the alternatives points at the {suspect}, as if that used were {factor} times "
                "the true one."
            )
        return (
            f"Against {self.alternatives[line]}, {ratio} ({_and([self.settings[i] for i, _ in finding.places])}). "
            f"One factor across the tests points at this alternative's Kullback–Leibler information, as if that used "
            f"were {factor} times the true one."
        )

    def pattern(self, finding: Finding, others: Sequence[Finding]) -> Pattern:
        describe = {MISPRINT: self._misprint, SWAP: self._swap, UNITS: self._units}.get(finding.kind, self._factor)
        sentence = describe(finding)
        own = set(finding.places)
        if shared := [place for other in others if other is not finding for place in other.places if place in own]:
            sentence += f" Another pattern also acts on {_and([self._cell(place) for place in shared])}."
        if finding.unexplained:
            sentence += f" It does not account for {_and([self._cell(place) for place in finding.unexplained])}."
        positions = sorted(int(self.positions[place]) for place in finding.places)
        return Pattern(self.name, finding.kind, len(positions), finding.factor, sentence, positions)


def explain(comparison: Comparison) -> Explained:
    """Finds the patterns among the mismatches, and notes each on its cells."""
    if not comparison.counts()[MISMATCH]:
        return Explained(comparison, [])
    explainer = _Explainer(comparison)
    findings = find_patterns(explainer.grid)
    patterns = [explainer.pattern(finding, findings) for finding in findings]
    causes = Explained(comparison, patterns).causes()
    cells = [
        cell._replace(note=causes[k]) if k in causes and cell.note == UNEXPLAINED else cell
        for k, cell in enumerate(comparison.result.cells)
    ]
    return Explained(comparison._replace(result=comparison.result._replace(cells=cells)), patterns)
