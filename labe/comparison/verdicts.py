"""A verdict for each published value."""

from collections import Counter
from typing import NamedTuple, TypeVar

from labe.comparison.matching import CellFinder
from labe.errors import LabeError
from labe.problem.table import Table
from labe.readers.published import Correction, Printed, last_place, read_corrections, read_published
from labe.results.cells import Cell, Result, compute
from labe.results.layout import cell_names

VERDICTS = MATCH, CLOSE, CORRECTED, MISMATCH = "match", "close", "corrected", "mismatch"
Claim = TypeVar("Claim", Printed, Correction)


class Comparison(NamedTuple):
    result: Result
    """With `published` and `verdict` filled in. The note of a corrected or mismatched cell gives the cause."""
    strays: list[Cell]
    """Published values and corrections that match no computed cell. They are mismatches."""

    @property
    def cells(self) -> list[Cell]:
        return self.result.cells + self.strays

    @property
    def passed(self) -> bool:
        return self.result.converged and not self.counts()[MISMATCH]

    def counts(self) -> Counter[str | None]:
        return Counter(cell.verdict for cell in self.cells)


def _place(finder: CellFinder, claims: list[Claim]) -> tuple[dict[int, Claim], list[Claim]]:
    placed: dict[int, Claim] = {}
    strays = []
    for claim in claims:
        position = finder.find(claim.row, claim.column)
        if position is None:
            strays.append(claim)
        elif placed.setdefault(position, claim) is not claim:
            cause = f"row '{claim.row}', column '{claim.column}' stands twice (first at {placed[position].where})"
            raise LabeError(cause, claim.where)
    return placed, strays


def _judge(
    cell: Cell, printed: Printed | None, record: Correction | None, tolerance: float
) -> tuple[str | None, str | None]:
    """The verdict and its reason."""
    if printed is None:
        return (
            (MISMATCH, f"the correction at {record.where} has no published value; remove it")
            if record
            else (None, None)
        )
    if cell.efficiency is None:
        return MISMATCH, "the computed value did not converge"
    gap = abs(cell.efficiency - float(printed.text))
    verdict = MATCH if gap <= last_place(printed.text) / 2 + 1e-12 else CLOSE if gap <= tolerance else MISMATCH
    if record is None:
        return verdict, "further off than the tolerance, and no correction is recorded" if verdict == MISMATCH else None
    if verdict != MISMATCH:
        return MISMATCH, f"the correction at {record.where} is no longer needed; remove it"
    if float(record.printed) != float(printed.text):
        return MISMATCH, f"the correction at {record.where} is for the printed value {record.printed}"
    if abs(cell.efficiency - float(record.value)) > last_place(record.value) + (cell.error or 0):
        return MISMATCH, f"differs from the confirmed value {record.value} at {record.where}"
    return CORRECTED, record.cause


def _stray(table: Table, claim: Printed | Correction, text: str, first: tuple[str, str]) -> Cell:
    row, column = first
    note = (
        f"{claim.where}: row '{claim.row}', column '{claim.column}' matches no computed cell "
        f"(the first is row '{row}', column '{column}')"
    )
    alternative = claim.row if table.transpose else claim.column
    return Cell(table.name, None, None, None, alternative, note=note, published=text, verdict=MISMATCH)


def compare(result: Result) -> Comparison:
    """Corrections hold true values, so they are left out for values that come from the paper's method."""
    table = result.table
    if table.published is None:
        return Comparison(result, [])
    finder = CellFinder(table)
    printed, stray_values = _place(finder, read_published(table.published))
    records, stray_records = _place(
        finder, read_corrections(table.corrections) if result.method == "exact" and table.corrections else []
    )
    cells = []
    for position, cell in enumerate(result.cells):
        claim = printed.get(position)
        verdict, reason = _judge(cell, claim, records.get(position), table.tolerance)
        cells.append(cell._replace(published=claim.text if claim else None, verdict=verdict, note=reason or cell.note))
    first = cell_names(table)[0]
    strays = [_stray(table, each, each.text, first) for each in stray_values]
    strays += [_stray(table, each, each.printed, first) for each in stray_records]
    return Comparison(result._replace(cells=cells), strays)


def published_cells(table: Table) -> Result:
    """The table's own cells with their verdicts; none if it has no published values."""
    return compare(compute(table)).result if table.published else Result(table, [], [])


def attach_published(sweep: Result, published: Result) -> Result:
    """The sweep, with the published value and verdict wherever the table has the same cell."""
    known = {cell[1:5]: cell for cell in published.cells if cell.published}
    gammas = {cell.gamma for cell in known.values()}
    cells = [
        cell._replace(published=known[cell[1:5]].published, verdict=known[cell[1:5]].verdict)
        if cell.gamma in gammas and cell[1:5] in known
        else cell
        for cell in sweep.cells
    ]
    return sweep._replace(cells=cells)
