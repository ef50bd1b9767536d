"""The published values of a table, from a LaTeX manuscript, and how they were matched to its cells."""

import re
from statistics import median

from labe.comparison.alignment import Alignment, Axis, Crossing, align
from labe.comparison.headings import Placed, Reader
from labe.comparison.labels import Alternatives, Settings
from labe.comparison.matching import Claims, Match, Matching
from labe.errors import LabeError, located
from labe.readers.latex.grid import read_grid
from labe.readers.latex.plain import plain_text
from labe.readers.latex.source import read_source
from labe.readers.latex.tables import choose_table
from labe.readers.latex.values import Value, is_blank, read_value
from labe.readers.published import Printed, shifted
from labe.tables.table import Published, Table

_PERCENT = re.compile(r"%|per\s*cent|(?<![\d.])100(?![\d.])|10\^\{?2", re.IGNORECASE)
_PER_THOUSAND = re.compile(r"‰|per\s*mille|[×x·⋅] ?(1,?000(?![\d,])|10\^\{?3)|by 1,?000\b")
_SURELY_SCALED = 5
"""No efficiency exceeds 1. A table whose median passes this is in percent even if it does not say so."""


def _shift(values: list[Value], words: str) -> int:
    """By how many places the decimal point of the bare numbers has been moved; `words` are caption and headings."""
    middle = median([float(value.text) for value in values if not value.percent] or [0])
    if middle > 100 or (middle > 1 and _PER_THOUSAND.search(words)):
        return 3
    return 2 if middle > (1 if _PERCENT.search(words) else _SURELY_SCALED) else 0


def _matches(axis: Axis) -> list[Match]:
    matches = []
    for line in axis.lines:
        entry, how = axis.found.get(line, (None, None))
        matches.append(Match(axis.name, str(line), None if entry is None else axis.entries[entry], how))
    used = {entry for entry, _ in axis.found.values()}
    return matches + [Match(axis.name, None, name, None) for k, name in enumerate(axis.entries) if k not in used]


def _position(table: Table, alignment: Alignment, crossing: Crossing) -> int | None:
    """That of the computed cell, counted row by row."""
    settings, alternatives = alignment.settings, alignment.alternatives
    if crossing.setting not in settings.found or crossing.alternative not in alternatives.found:
        return None
    i, j = settings.found[crossing.setting][0], alternatives.found[crossing.alternative][0]
    return j * len(settings.entries) + i if table.transpose else i * len(alternatives.entries) + j


def read_manuscript(table: Table, published: Published) -> Claims:
    source = read_source(published.file)
    chosen = choose_table(source, published)
    where = source.where(chosen.start)
    settings, alternatives = Settings(table), Alternatives(table)
    grids = [read_grid(source, span) for span in chosen.spans]
    cells: list[Placed] = []
    for grid in grids:
        cells += Reader(grid, settings.gammas, lambda text: settings.knows(text) or alternatives.knows(text)).values()
    values = {cell: value for cell in cells if (value := read_value(cell.box.text))}
    if not values:
        raise LabeError(f"found no rows and columns of numbers in {chosen}", where)
    with located(where):
        alignment = align(cells, settings, alternatives)

    words = [plain_text(chosen.caption or ""), *(box.text for grid in grids for row in grid[:1] for box in row.boxes)]
    shift = _shift(list(values.values()), " ".join(words))
    placed, strays = {}, []
    for crossing in alignment.crossings:
        cell, position = crossing.placed, _position(table, alignment, crossing)
        if cell in values:
            text = shifted(values[cell].text, 2 if values[cell].percent else shift)
            printed = Printed(str(cell.row), str(cell.column), text, cell.box.where)
            if position is None:
                strays.append((printed, str(crossing.alternative)))
            else:
                placed[position] = printed
        elif position is not None and not is_blank(cell.box.text):
            cause = f"the value '{cell.box.text[:40]}' in row '{cell.row}', column '{cell.column}' is not a number"
            raise LabeError(cause, cell.box.where)

    notes = [f"{gap.cause}." for gap in source.gaps if published.number and gap.position < chosen.start]
    notes += [f"The values are read as {'percentages' if shift == 2 else 'thousandths'}."] if shift else []
    if any(value.aside for value in values.values()):
        notes.append("What follows a value, in brackets or after ±, is not compared.")
    if blank := len(cells) - len(values):
        notes.append(f"{blank} of the cells print no number, and are not compared.")
    matches = [match for axis in alignment.axes for match in _matches(axis)]
    places = {position: printed.where for position, printed in placed.items()}
    return Claims(placed, strays, Matching(f"{where}, {chosen}", matches, notes, places))
