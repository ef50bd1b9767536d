"""The corrections that a verified comparison calls for."""

from collections.abc import Mapping, Sequence

from labe.comparison.matching import CellFinder
from labe.comparison.verdicts import CORRECTED, Comparison, objection
from labe.readers.published import Correction, read_corrections
from labe.tables.layout import cell_names

_NO_PATTERN = "The cause is not identified."
_SHARP = 1e-6
"""A value that the checks confirm this closely is recorded with six decimals, and any other with five."""


def new_records(
    comparison: Comparison, causes: Mapping[int, str], settled: Mapping[int, float], held: Sequence[Correction]
) -> tuple[list[Correction], list[str]]:
    """The records that a file with those `held` lacks, and notes on any of its own that no longer fits.

    `settled` has the checks' precision for each cell whose printed value they reject, by its position. The table's own
    records come along as they are, so that the file can take the place of the table's.
    """
    table, finder = comparison.result.table, CellFinder(comparison.result.table)
    own = finder.place(read_corrections(table.corrections))[0] if table.corrections else {}
    present = finder.place(list(held))[0]
    records, notes = [], []
    for k, ((row, column), cell) in enumerate(zip(cell_names(table), comparison.result.cells)):
        if k in present:
            if k in settled and cell.published and (fault := objection(present[k], cell, cell.published)):
                notes.append(f"Row {row}, column {column}: {fault}. It is kept; remove it, and record again.")
        elif cell.verdict == CORRECTED:
            records.append(own[k])
        elif k in settled and cell.published:
            value = f"{cell.efficiency:.{6 if settled[k] <= _SHARP else 5}f}"
            records.append(Correction(row, column, cell.published, value, causes.get(k, _NO_PATTERN), where=""))
    return records, notes
