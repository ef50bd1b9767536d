"""A verdict for each published value."""

from collections import Counter
from operator import attrgetter
from typing import NamedTuple

from labe.comparison.matching import CellFinder, Claims, Matching, read_csv
from labe.numerics.floats import SUM_ROUNDING
from labe.readers.published import Correction, Printed, last_place, read_corrections
from labe.tables.cells import Cell, Result, compute
from labe.tables.layout import cell_names
from labe.tables.progress import Progress, unreported
from labe.tables.table import Published, Table

VERDICTS = MATCH, CLOSE, CORRECTED, MISMATCH = "match", "close", "corrected", "mismatch"
UNEXPLAINED = "further off than the tolerance, and no correction is recorded"


class Comparison(NamedTuple):
    result: Result
    """With `published` and `verdict` filled in. The note of a corrected or mismatched cell gives the cause."""
    strays: list[Cell]
    """Published values and corrections that match no computed cell. They are mismatches."""
    matching: Matching | None = None
    """How a manuscript's rows and columns were read."""

    @property
    def cells(self) -> list[Cell]:
        return self.result.cells + self.strays

    @property
    def passed(self) -> bool:
        return self.result.converged and not self.counts()[MISMATCH]

    def counts(self) -> Counter[str | None]:
        return Counter(cell.verdict for cell in self.cells)


def _same(first: str, second: str) -> bool:
    return float(first) == float(second)


def objection(record: Correction, cell: Cell, printed: str) -> str | None:
    """Why a record does not apply to this cell; None if it does."""
    if not _same(record.printed, printed):
        return f"the correction at {record.where} is for the printed value {record.printed}"
    if abs((cell.efficiency or 0) - float(record.value)) > last_place(record.value) + (cell.error or 0):
        return f"differs from the confirmed value {record.value} at {record.where}"
    return None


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
    verdict = MATCH if gap <= last_place(printed.text) / 2 + SUM_ROUNDING else CLOSE if gap <= tolerance else MISMATCH
    if record is None:
        return verdict, UNEXPLAINED if verdict == MISMATCH else None
    if verdict != MISMATCH:
        return MISMATCH, f"the correction at {record.where} is no longer needed; remove it"
    if fault := objection(record, cell, printed.text):
        return MISMATCH, fault
    return CORRECTED, record.cause


def _claims(table: Table, published: Published) -> Claims:
    if not published.is_manuscript:
        return read_csv(table, published)
    from labe.comparison.manuscript import read_manuscript

    return read_manuscript(table, published)


def _records(result: Result, printed: dict[int, Printed]) -> tuple[dict[int, Correction], list[Correction]]:
    """Corrections hold true values, so they are left out for values that come from the paper's method."""
    table = result.table
    if result.method != "exact" or not (table.corrections and table.published):
        return {}, []
    records, strays = CellFinder(table).place(read_corrections(table.corrections))
    if not table.published.replaces:
        return records, [] if table.published.partial else strays
    # They were written for another file, and count only where this one prints the same.
    return {k: each for k, each in records.items() if k in printed and _same(each.printed, printed[k].text)}, []


def _with_unchecked(matching: Matching | None, published: Published) -> Matching | None:
    """Adds a note on what a partial check leaves out."""
    if not (matching and published.partial and (left := [each for each in matching.matches if not each.matched])):
        return matching
    names = "; ".join(f"{each.axis} {each.printed}" for each in left)
    return matching._replace(notes=[*matching.notes, f"This is a partial check, so these are not checked: {names}."])


def compare(result: Result) -> Comparison:
    """The verdict on each published value of a computed table."""
    table = result.table
    if table.published is None:
        return Comparison(result, [])
    claims = _claims(table, table.published)
    records, stray_records = _records(result, claims.placed)
    cells = []
    for position, cell in enumerate(result.cells):
        claim = claims.placed.get(position)
        verdict, reason = _judge(cell, claim, records.get(position), table.tolerance)
        cells.append(cell._replace(published=claim.text if claim else None, verdict=verdict, note=reason or cell.note))
    hint = " (the first is row '{}', column '{}')".format(*cell_names(table)[0])

    def stray(claim: Printed | Correction, text: str, alternative: str, hint: str) -> Cell:
        note = f"{claim.where}: row '{claim.row}', column '{claim.column}' matches no computed cell{hint}"
        return Cell(table.name, None, None, None, alternative, note=note, published=text, verdict=MISMATCH)

    strays = [stray(each, each.text, name, "" if claims.matching else hint) for each, name in claims.strays]
    strays += [stray(each, each.printed, each.row if table.transpose else each.column, hint) for each in stray_records]
    return Comparison(result._replace(cells=cells), strays, _with_unchecked(claims.matching, table.published))


def published_cells(table: Table, method: str = "exact") -> Result:
    """The table's own cells with their verdicts; none if it has no published values."""
    return compare(compute(table, method)).result if table.published else Result(table, [], [])


def attach_published(result: Result, published: Result) -> Result:
    """The result, with the published value and verdict wherever the table has the same cell."""
    identity = attrgetter("label", "test", "weight", "gamma", "alternative")
    known = {identity(cell): cell for cell in published.cells if cell.published}
    gammas = {cell.gamma for cell in known.values()}
    cells = list(result.cells)
    for k, cell in enumerate(cells):
        if cell.gamma in gammas and (same := known.get(identity(cell))):
            cells[k] = cell._replace(published=same.published, verdict=same.verdict, note=same.note)
    return result._replace(cells=cells)


def compare_table(
    table: Table, method: str = "exact", gammas: tuple[float, ...] | None = None, progress: Progress = unreported
) -> Comparison:
    """The table at its own values of γ or at others, with a verdict for each cell that is published."""
    if gammas is None:
        return compare(compute(table, method, progress))
    moved, notes = table.at_gammas(gammas)
    result = attach_published(compute(moved, method, progress), published_cells(table, method))
    return Comparison(result._replace(notes=notes + result.notes), [])
