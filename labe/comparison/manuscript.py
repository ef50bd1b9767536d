"""The published values of a table, from a LaTeX manuscript, and how they were matched to its cells."""

from collections import Counter

from labe.comparison.alignment import Alignment, Axis, Crossing, align
from labe.comparison.headings import Placed, Reader
from labe.comparison.labels import Alternatives, Settings
from labe.comparison.matching import Claims, Match, Matching
from labe.errors import LabeError, located
from labe.readers.latex.grid import read_grids
from labe.readers.latex.plain import plain_text
from labe.readers.latex.source import read_source
from labe.readers.latex.tables import choose_table
from labe.readers.latex.values import Value, is_blank, read_value
from labe.readers.published import Printed, shifted
from labe.readers.units import PERCENT, UNIT_NAMES, common_unit
from labe.tables.table import Published, Table


def _matches(axis: Axis) -> list[Match]:
    matches = []
    for line in axis.lines:
        entry, how = axis.found.get(line, (None, None))
        matches.append(Match(axis.name, str(line), None if entry is None else axis.entries[entry], how))
    used = {entry for entry, _ in axis.found.values()}
    return matches + [Match(axis.name, None, name, None) for k, name in enumerate(axis.entries) if k not in used]


def _position(table: Table, alignment: Alignment, crossing: Crossing) -> int | None:
    """The position of the computed cell, counted row by row; None if the config has no such cell."""
    settings, alternatives = alignment.settings, alignment.alternatives
    if crossing.setting not in settings.found or crossing.alternative not in alternatives.found:
        return None
    i, j = settings.found[crossing.setting][0], alternatives.found[crossing.alternative][0]
    return j * len(settings.entries) + i if table.transpose else i * len(alternatives.entries) + j


def _units(values: dict[Placed, Value], caption: str) -> tuple[dict[Placed, int], list[str]]:
    """By how many places each value's decimal point has been moved, and notes that say so."""
    own = {cell: PERCENT if value.percent else cell.unit for cell, value in values.items()}
    common = common_unit([float(values[cell].text) for cell, unit in own.items() if not unit], caption)
    by_heading = Counter(cell.unit for cell, value in values.items() if cell.unit and not value.percent)
    notes = [
        f"As their headings say, {n} of the values are read as {UNIT_NAMES[unit]}." for unit, n in by_heading.items()
    ]
    if common:
        notes.append(f"The {'other ' * bool(by_heading)}values are read as {UNIT_NAMES[common]}.")
    return {cell: unit or common for cell, unit in own.items()}, notes


def read_manuscript(table: Table, published: Published) -> Claims:
    source = read_source(published.file)
    chosen = choose_table(source, published)
    where = source.where(chosen.start)
    settings, alternatives = Settings(table), Alternatives(table)
    with located(where):
        grids = read_grids(source, chosen.spans)
        cells = [cell for grid in grids for cell in Reader(grid, settings, alternatives).values()]
        if not any(read_value(cell.box.text) for cell in cells):
            raise LabeError(f"found no rows and columns of numbers in {chosen}")
        alignment = align(cells, settings, alternatives, published.partial)
    positions = {each: _position(table, alignment, each) for each in alignment.crossings}
    crossings = [each for each in alignment.crossings if positions[each] is not None or not published.partial]
    values = {each.placed: value for each in crossings if (value := read_value(each.placed.box.text))}
    if not values:
        raise LabeError(f"the rows and columns of {chosen} that the config describes hold no numbers", where)
    first_rows = dict.fromkeys(box.text for grid in grids for row in grid[:1] for box in row.boxes)
    units, unit_notes = _units(values, " ".join([plain_text(chosen.caption or ""), *first_rows]))

    placed, strays = {}, []
    for crossing in crossings:
        cell, position = crossing.placed, positions[crossing]
        if cell in values:
            printed = Printed(str(cell.row), str(cell.column), shifted(values[cell].text, units[cell]), cell.box.where)
            if position is None:
                strays.append((printed, str(crossing.alternative)))
            else:
                placed[position] = printed
        elif position is not None and not is_blank(cell.box.text):
            cause = f"the value '{cell.box.text[:40]}' in row '{cell.row}', column '{cell.column}' is not a number"
            raise LabeError(cause, cell.box.where)

    notes = [f"{gap.cause}." for gap in source.gaps if published.number and gap.position < chosen.start] + unit_notes
    if any(value.annotated for value in values.values()):
        notes.append("What follows a value, in brackets or after ±, is not compared.")
    if blank := len(crossings) - len(values):
        notes.append(f"{blank} of the cells print no number, and are not compared.")
    matches = [match for axis in alignment.axes for match in _matches(axis)]
    places = {position: printed.where for position, printed in placed.items()}
    return Claims(placed, strays, Matching(f"{where}, {chosen}", matches, notes, places))
