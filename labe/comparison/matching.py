"""Finding the computed cell for each value of a CSV file of published values, and for each correction."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from labe.comparison.labels import Alternatives, Settings
from labe.errors import LabeError
from labe.readers.published import Correction, Printed, in_plain_units, read_published
from labe.tables.table import Published, Table

LABEL, POSITION = "label", "position"
Claim = TypeVar("Claim", Printed, Correction)


class Match(NamedTuple):
    """A published row or column, and the config's entry for it. Either may have no partner."""

    axis: str
    printed: str | None
    matched: str | None
    by: str | None


class Matching(NamedTuple):
    """How the published rows and columns were matched, for the user to review."""

    source: str
    matches: list[Match]
    notes: list[str]
    places: dict[int, str]
    """The file and line of each value, by the position of its cell."""


class Claims(NamedTuple):
    """A table's published values."""

    placed: dict[int, Printed]
    """By the position of the cell, counted row by row."""
    strays: list[tuple[Printed, str]]
    """Those that match no cell, each with the heading of its alternative."""
    matching: Matching | None = None


def _is_copy(first: Claim, second: Claim) -> bool:
    """Whether a correction merely repeats another, which does no harm."""
    if not (isinstance(first, Correction) and isinstance(second, Correction)):
        return False
    return (first.printed, first.value) == (second.printed, second.value)


class CellFinder:
    """Finds a table's cells by the labels of their rows and columns."""

    def __init__(self, table: Table) -> None:
        sides: list[Settings | Alternatives] = [Settings(table), Alternatives(table)]
        self.rows, self.columns = reversed(sides) if table.transpose else sides

    def find(self, row: str, column: str) -> int | None:
        """The cell's position, counted row by row."""
        i, j = self.rows.find(row), self.columns.find(column)
        return None if i is None or j is None else i * len(self.columns.names) + j

    def place(self, claims: Sequence[Claim]) -> tuple[dict[int, Claim], list[Claim]]:
        """The claims by position, and those that match no cell."""
        placed: dict[int, Claim] = {}
        strays = []
        for claim in claims:
            position = self.find(claim.row, claim.column)
            if position is None:
                strays.append(claim)
            elif (first := placed.setdefault(position, claim)) is not claim and not _is_copy(first, claim):
                cause = f"row '{claim.row}', column '{claim.column}' stands twice (first at {first.where})"
                raise LabeError(cause, claim.where)
        return placed, strays

    def matches(self, values: Sequence[Printed]) -> list[Match]:
        """The entry of the config for each row and column of the values."""
        rows, columns = (dict.fromkeys(labels) for labels in zip(*((each.row, each.column) for each in values)))
        return [
            Match(axis, label, *((None, None) if (k := side.find(label)) is None else (side.names[k], LABEL)))
            for axis, labels, side in (("row", rows, self.rows), ("column", columns, self.columns))
            for label in labels
        ]


def read_csv(table: Table, published: Published) -> Claims:
    """The file is laid out as the table is; or transposed, if only that matches any cell."""
    finder = CellFinder(table)
    values, title = read_published(published.file)
    transposed = [each._replace(row=each.column, column=each.row) for each in values]
    if not finder.place(values)[0] and finder.place(transposed)[0]:
        values = transposed
    if not published.partial:
        placed, strays = finder.place(in_plain_units(values, title))
        return Claims(placed, [(each, each.row if table.transpose else each.column) for each in strays])
    known = [each for each in values if finder.find(each.row, each.column) is not None]
    if not known:
        first = f"the config's first is row '{finder.rows.names[0]}', column '{finder.columns.names[0]}'"
        raise LabeError(f"no value matches a computed cell, so there is nothing to check; {first}", values[0].where)
    placed = finder.place(in_plain_units(known, title))[0]
    places = {position: each.where for position, each in placed.items()}
    return Claims(placed, [], Matching(str(published.file), finder.matches(values), [], places))
