"""The outline of a data file: which rows are a title, the header, data, or a summary."""

import re
from collections import Counter
from collections.abc import Callable

from labe.errors import LabeError
from labe.readers.delimited import SPACE
from labe.readers.numbers import is_missing, is_number
from labe.readers.sheets import Cells

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median)\b.*", re.I)
_FRACTION = re.compile(r"(?<!\w)\d*[.,．]\d")
_NO_NAME = re.compile(r"#[A-Z/0]+[!?]|[\W\d]*\d[\W\d]*")
"""A spreadsheet's error, or a number with a stray mark."""


def numeric_columns(columns: list[list[str]], start: int, stop: int) -> list[int]:
    """Those in which most cells are numbers, judged on rows spread over the file."""
    found = []
    for k, column in enumerate(columns):
        cells = [cell for cell in column[start : stop : max(1, (stop - start) // 300)] if not is_missing(cell)]
        cells = cells or [cell for cell in column[start:stop] if not is_missing(cell)][:300]
        if cells and 2 * sum(map(is_number, cells)) >= len(cells):
            found.append(k)
    return found


def drop_footers(cells: Cells, filled: list[int]) -> list[str]:
    """Takes rows of totals, and a footnote set apart by an empty line, off the end of `filled`. Returns notes."""
    notes, top = [], [column[filled[0]].strip() for column in cells.columns]
    while len(filled) > 3:
        first, *rest = [cell for column in cells.columns if (cell := column[filled[-1]].strip())]
        prose = not rest and not is_missing(first) and not re.match(r"\W*\d|inf", first, re.I)
        if not (prose and filled[-1] - filled[-2] > 1) and not (_SUMMARY.fullmatch(first) and first not in top):
            break
        notes.append(f"Left out line {filled.pop() + 1} ('{first[:40]}') as a summary or a footnote.")
    return notes


def _is_text(values: list[str]) -> bool:
    return not any(is_number(cell) or is_missing(cell) for cell in values)


def _first_data(values: Callable[[int], list[str]], count: int, name: str) -> int:
    """The position of the first row of data. `values` gives a row's cells in the numeric columns."""

    def is_data(row: list[str]) -> bool:
        return all(is_number(cell) or is_missing(cell) for cell in row) and any(map(is_number, row))

    at = next((k for k in range(min(count, 1000)) if is_data(values(k))), None)
    if at is None:
        raise LabeError("found no row of numbers; if the columns run together, part them with --delimiter", name)
    # A title can hold a whole number, as in `Year,2024`; the header below it gives it away.
    for k in range(at + 1, min(at + 6, count - 2)):
        if len(values(k)) == 1 or any(map(_FRACTION.search, values(k - 1))):
            break
        if _is_text(values(k)):
            return k + 1
    while at and all(map(is_missing, values(at - 1))) and any(values(at - 1)):
        at -= 1
    return at


def _may_be_data(row: list[str], above: list[str]) -> bool:
    """Whether what stands where the header would may be a row of data with a bad cell."""
    if any(_FRACTION.search(cell) if is_number(cell) else _NO_NAME.fullmatch(cell) for cell in row):
        return True
    return bool(above) and _is_text(above) and any(is_number(cell) or _FRACTION.search(cell) for cell in row)


def find_start(cells: Cells, filled: list[int], header: bool | None, name: str) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row of data. Whatever stands above them is a title."""
    columns, stop = cells.columns, filled[-1] + 1
    numeric = numeric_columns(columns, filled[len(filled) // 2], stop) or numeric_columns(columns, filled[0], stop)

    def values(position: int) -> list[str]:
        return [columns[k][filled[position]].strip() for k in numeric] if position >= 0 else []

    at = _first_data(values, len(filled), name)
    above = at - 1
    while above > 0 and not any(values(above)):
        above -= 1
    usual = Counter(cells.lengths[row] for row in filled[-200:]).most_common(1)[0][0]
    wide = above >= 0 and cells.lengths[filled[above]] >= usual - 1
    headed = wide and any(column[filled[above]].strip() for column in columns[max(0, numeric[0] - 1) :])
    if headed and not header and _may_be_data(values(above), values(above - 1)):
        bad = next((cell for cell in values(above) if not is_number(cell) and not is_missing(cell)), "")
        cause = (
            f"{bad[:40]!r} is not a number; correct it or empty the cell, or give --header if this row is the header"
        )
        raise LabeError(cause, f"{name}:{filled[above] + 1}")
    if header is False:
        return None, filled[at]
    if headed:
        return filled[above], filled[above + 1]
    if header or _is_numeric_header(columns, numeric, filled[at:], name):
        if at + 1 == len(filled):
            raise LabeError("the file has a header but no data", name)
        return filled[at], filled[at + 1]
    return None, filled[at]


def _is_numeric_header(columns: list[list[str]], numeric: list[int], rows: list[int], name: str) -> bool:
    """Whether the first row is pandas' `,0,1`; an error if it may be a header such as `0,1` or `2019,2020`."""
    labels = [columns[k][rows[0]].strip() for k in numeric]
    corner = labels[0] == "" and len(labels) > 1
    if not all(label.isdecimal() and len(label) < 5 for label in labels[corner:]):
        return False
    numbers = [int(label) for label in labels[corner:]]
    if numbers != list(range(numbers[0], numbers[0] + len(numbers))) or (
        len(numbers) == 1 and numbers != [0] and not corner
    ):
        return False
    later = [columns[k][row].strip() for k in numeric[corner:] for row in rows[1:50]]
    if not corner and sum(cell.lstrip("-").isdecimal() for cell in later) < 0.05 * len(later):
        raise LabeError(
            "this row may be a header of whole numbers or data; say which with --header or --no-header",
            f"{name}:{rows[0] + 1}",
        )
    return corner


def _check_lengths(cells: Cells, rows: list[int], name: str) -> int:
    """The number of cells in a row. A row with more, or one that is short where nothing marks the gap, is an error."""
    counts = Counter(map(cells.lengths.__getitem__, rows))
    usual = counts.most_common(1)[0][0]
    for row in rows if len(counts) > 1 and cells.delimiter else ():
        length = cells.lengths[row]
        if any(column[row].strip() for column in cells.columns[usual:]) or (
            length < usual and cells.delimiter in (",", SPACE)
        ):
            raise LabeError(
                f"the row has {length} cells where most have {usual}; check it for a stray or missing delimiter, "
                "or see --delimiter and --decimal",
                f"{name}:{row + 1}",
            )
    return usual


def column_names(cells: Cells, header: int | None, rows: list[int], name: str) -> list[str]:
    """A name for each column, which may be empty. Refuses rows whose lengths do not fit."""
    columns, width = cells.columns, _check_lengths(cells, rows, name)
    if header is None:
        return [""] * len(columns)
    names, length = [" ".join(column[header].split()) for column in columns], cells.lengths[header]
    if not cells.delimiter or width <= length or not any(columns[width - 1][row].strip() for row in rows[:50]):
        return names
    if width > length + 1 or len({columns[0][row] for row in rows}) < len(rows):
        cause = f"the header has {length} cells but the rows have {width}; see --delimiter, --decimal and --no-header"
        raise LabeError(cause, f"{name}:{header + 1}")
    return ["", *names[:-1]]  # R's write.table gives the row names no heading
