"""Published values, kept as the text that was printed, and the corrections recorded beside them."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.readers.csv import SPACE, content_lines, find_delimiter, split_rows
from labe.readers.text import NUMBER, decode, read_bytes
from labe.readers.yaml_nodes import Node, read_yaml
from labe.tables.table import Published

BLANKS = ("", "-", "--", "–", "—", "na", "n/a", "n.c.")
_CORRECTION_DIGITS = 5


class Printed(NamedTuple):
    row: str
    column: str
    text: str
    where: str


class Correction(NamedTuple):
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
    """A manuscript's inputs are looked up at once, so that no output is written over one."""
    published = Published(file, label.label() if label else None, number.integer(1, limits.CELLS) if number else None)
    if published.is_manuscript:
        from labe.readers.latex.source import read_source

        with suppress(LabeError):  # a command that needs the values reports it
            return replace(published, inputs=tuple(read_source(file).files))
    return published


def read_published(path: Path) -> list[Printed]:
    lines, declared = content_lines(decode(read_bytes(path, limits.CONFIG_BYTES), str(path)))
    delimiter = declared or find_delimiter(lines) or ","
    rows = [
        (f"{path}:{k}", [cell.strip() for cell in row])
        for k, row in enumerate(split_rows(lines, delimiter, str(path)), 1)
    ]
    rows = [(where, row) for where, row in rows if any(row)]
    margin = min((next(k for k, cell in enumerate(row) if cell) for _, row in rows), default=0)
    rows = [(where, row[margin:]) for where, row in rows]
    while rows and not any(rows[0][1][1:]):  # a title
        del rows[0]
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
        for column, cell in zip(header[1:], row[1:]):
            text = cell.replace(",", ".").replace("−", "-")
            if text.lower() in BLANKS:
                continue
            percent, text = text.endswith("%"), text.removesuffix("%").rstrip()
            if not NUMBER.fullmatch(text) or len(text) > 40 or abs(float(text)) > 1e300:
                raise LabeError(f"the value {cell[:40]!r} in the column '{column}' is not a number", where)
            printed.append(Printed(row[0], column, shifted(text, 2 * percent), where))
    if not printed:
        raise LabeError("the file has labels but no values", rows[1][0])
    return printed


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
            row, column, printed, value = (cell[key].text().replace("−", "-") for key in keys)
            if last_place(value) > last_place(f"1e-{_CORRECTION_DIGITS}"):
                raise cell["value"].error(
                    f"a confirmed value needs at least {_CORRECTION_DIGITS} decimals, or it would pardon too much"
                )
            corrections.append(Correction(row, column, printed, value, fields["cause"].text(), node.where))
    return corrections
