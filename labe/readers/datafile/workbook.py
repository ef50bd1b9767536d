"""A sheet of a workbook as lines of cells."""

import io
import re
import warnings
from datetime import timedelta
from typing import Any

from labe import limits
from labe.errors import LabeError, unknown
from labe.readers.csv import Record
from labe.readers.datafile.rows import check_cells
from labe.readers.datafile.sample import Options
from labe.readers.numbers import kind, missing_codes

_COVER = 5
"""A cover sheet may hold this many whole numbers, such as a year or a version. Any other number counts double."""


def _text(value: object) -> str:
    """The number 1.234 gets a leading zero, so that its point cannot be taken to group thousands."""
    text = "" if value is None else str(value)
    return re.sub(r"^(-?)(?=[1-9]\d*\.\d{3}$)", r"\g<1>0", text) if isinstance(value, float) else text


def _with_durations(values: list[list[Any]], chosen: bool, notes: list[str]) -> list[list[Any]]:
    """Durations become hours if the user chose the columns or if no cell is a number. Otherwise they are text."""
    types = {type(value) for row in values for value in row}
    if timedelta not in types:
        return values
    if not chosen and types & {int, float}:
        notes.append("Warning: cells formatted as durations count as text; choose them with --column to read hours.")
        return values
    notes.append("Read the durations as hours.")
    return [[x / timedelta(hours=1) if isinstance(x, timedelta) else x for x in row] for row in values]


def _cells(book: Any, title: str) -> list[tuple[Any, ...]]:
    rows, count = [], 0
    book[title].reset_dimensions()
    for row in book[title].iter_rows():
        rows.append(row)
        check_cells(count := count + len(row) + 1)
    return rows


def _sheet(content: bytes, options: Options, notes: list[str]) -> list[list[str]]:
    from openpyxl import load_workbook

    book, codes, sheet = load_workbook(io.BytesIO(content), read_only=True), missing_codes([]), options.sheet
    titles = [page.title for page in book.worksheets]
    if sheet is not None and sheet not in titles:
        raise LabeError(unknown("sheet", sheet, titles))
    most, title = 0, sheet
    rows: list[tuple[Any, ...]] = []
    for each in [sheet] if sheet else [title for title in titles if book[title].sheet_state == "visible"]:
        found = _cells(book, each)
        cells = (cell for row in found[:2000] for cell in row)
        numbers = [
            x for x in cells if x.data_type == "f" or type(x.value) is timedelta or kind(_text(x.value), codes) == "n"
        ]
        count = sum(1 if isinstance(cell.value, int) else 2 for cell in numbers)
        most, title, rows = (count, each, found) if count > most else (most, title, rows)
        if most > _COVER:
            break
    if not title:
        raise LabeError(
            "no visible sheet has numbers; cells formatted as dates or times of day are not numbers, so format them "
            f"as General, or name a sheet with --sheet: {', '.join(titles)}"
        )
    notes += [] if sheet else [f"Read the sheet '{title}'" + "; choose another with --sheet" * (len(titles) > 1) + "."]
    if formulas := [(i, k) for i, row in enumerate(rows) for k, cell in enumerate(row) if cell.data_type == "f"]:
        written, rows = rows, _cells(load_workbook(io.BytesIO(content), read_only=True, data_only=True), title)
        if empty := [written[i][k] for i, k in formulas if rows[i][k].value is None and rows[i][k].data_type == "n"]:
            notes.append(
                f"Warning: formula cells with no stored value count as empty: {len(empty):,}, from "
                f"{empty[0].coordinate}. Open the workbook in a spreadsheet program and save it, to store their values."
            )
    values = _with_durations([[cell.value for cell in row] for row in rows], bool(options.columns), notes)
    return [[_text(value) for value in row] for row in values]


def read_sheet(content: bytes, options: Options, notes: list[str]) -> list[Record]:
    """The lines of the sheet, or of the first visible one that has numbers."""
    import zipfile

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.DATA_BYTES:
            raise LabeError(f"the workbook unpacks to more than {limits.DATA_BYTES // 10**6} MB, which is the limit")
        with warnings.catch_warnings(action="ignore"):
            rows = _sheet(content, options, notes)
    except (LabeError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise LabeError(f"this is not an xlsx workbook, or a damaged one ({error})") from None
    while rows and not any(rows[-1]):
        rows.pop()
    width = max(map(len, rows), default=0)
    check_cells(width * len(rows))
    return [(k, " ".join(row), row + [""] * (width - len(row))) for k, row in enumerate(rows, 1)]
