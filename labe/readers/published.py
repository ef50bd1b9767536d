"""Published values, kept as the text that was printed, and the corrections recorded beside them."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.readers.csv import SPACE, content_lines, find_delimiter, split_rows
from labe.readers.text import decode, read_bytes
from labe.readers.units import PERCENT, common_unit, is_number, stated_unit
from labe.readers.yaml_nodes import Node, read_yaml
from labe.tables.table import Published

BLANKS = ("", "-", "−", "--", "–", "—", "na", "n/a", "n.c.")
_CORRECTION_DIGITS = 5


class Printed(NamedTuple):
    """A published value, as text, with the labels of its row and column."""

    row: str
    column: str
    text: str
    where: str


class Correction(NamedTuple):
    """A record that a printed value is wrong, with the confirmed value and the cause."""

    row: str
    column: str
    printed: str
    value: str
    cause: str
    where: str


def last_place(text: str) -> float:
    """One unit in the last printed digit."""
    return float(Decimal(1).scaleb(int(Decimal(text).as_tuple().exponent)))


def shifted(text: str, places: int) -> str:
    """The same digits, with the decimal point moved to the left."""
    return f"{Decimal(text).scaleb(-places):f}" if places else text


def published_at(file: Path, label: Node | None, number: Node | None) -> Published:
    """The published values in a file. A manuscript's inputs are looked up at once, so that no output replaces one."""
    published = Published(file, label.label() if label else None, number.integer(1, limits.CELLS) if number else None)
    if not published.is_manuscript:
        return published
    from labe.readers.latex.inputs import manuscript_files

    return replace(published, inputs=manuscript_files(file))


def read_published(path: Path) -> tuple[list[Printed], str]:
    """The cells of a CSV file that are not blank, as they are written; and its title with its corner cell."""
    lines, declared = content_lines(decode(read_bytes(path, limits.CONFIG_BYTES), str(path)))
    delimiter = declared or find_delimiter(lines) or ","
    rows = [
        (f"{path}:{k}", [cell.strip() for cell in row])
        for k, row in enumerate(split_rows(lines, delimiter, str(path)), 1)
    ]
    rows = [(where, row) for where, row in rows if any(row)]
    margin = min((next(k for k, cell in enumerate(row) if cell) for _, row in rows), default=0)
    rows = [(where, row[margin:]) for where, row in rows]
    start = next((k for k, (_, row) in enumerate(rows) if any(row[1:])), len(rows))
    title, rows = " ".join(row[0] for _, row in rows[: start + 1]), rows[start:]
    if len(rows) < 2:
        raise LabeError("the file is empty: it needs column labels in its first row, and a row of values", f"{path}:1")
    header, printed = rows[0][1], []
    for where, row in rows[1:]:
        if any(row[len(header) :]) or (len(row) < len(header) and any(row[1:]) and delimiter in (",", SPACE)):
            raise LabeError(
                f"the row has {len(row)} cells but the header has {len(header)}; "
                "quote any label or number that holds a comma",
                where,
            )
        cells = zip(header[1:], row[1:])
        printed += [Printed(row[0], column, cell, where) for column, cell in cells if cell.lower() not in BLANKS]
    if not printed:
        raise LabeError("the file has labels but no values", rows[1][0])
    return printed, title


def in_plain_units(cells: Sequence[Printed], title: str) -> list[Printed]:
    """The cells of a CSV file as numbers with a decimal point, with percentages and thousandths scaled back."""
    numbers, units = [], []
    for cell in cells:
        number = cell.text.replace(",", ".").replace("−", "-").removesuffix("%").rstrip()
        if not is_number(number):
            raise LabeError(f"the value {cell.text[:40]!r} in the column '{cell.column}' is not a number", cell.where)
        numbers.append(number)
        units.append(PERCENT if cell.text.endswith("%") else stated_unit((cell.row, cell.column)))
    common = common_unit([float(number) for number, unit in zip(numbers, units) if not unit], title)
    return [cell._replace(text=shifted(number, unit or common)) for cell, number, unit in zip(cells, numbers, units)]


def read_corrections(path: Path) -> list[Correction]:
    keys = ("row", "column", "printed", "value")
    corrections = []
    groups = read_yaml(path).fields(["corrections"]).get("corrections")
    for group in groups.items(limits.CELLS) if groups and groups.value else []:
        fields = group.fields(("cause", "cells"), ("cause", "cells"))
        for node in fields["cells"].items(limits.CELLS):
            cell = node.fields(keys, keys)
            cell["printed"].number()
            cell["value"].number(0, 1)
            row, column = cell["row"].text(), cell["column"].text()
            printed, value = (cell[key].text().replace("−", "-") for key in ("printed", "value"))
            if last_place(value) > last_place(f"1e-{_CORRECTION_DIGITS}"):
                raise cell["value"].error(
                    f"a confirmed value needs at least {_CORRECTION_DIGITS} decimals, as the last sets the tolerance"
                )
            corrections.append(Correction(row, column, printed, value, fields["cause"].text(), node.where))
    return corrections
