"""A sample from a data file or from Python: finding the header, the numeric columns and the missing rows."""

import gc
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from labe.errors import LabeError, unknown
from labe.numerics import Array
from labe.readers.delimited import SPACE
from labe.readers.numbers import decimal_mark, is_missing, is_number, to_floats
from labe.readers.sheets import Cells, read_cells

_INDEX_NAME = re.compile(
    r"|#|unnamed: ?0|\.\.\.1"
    r"|(row|obs|observation|case|subject|sample)?[ ._]?(id|idx|index|no|nr|number|names?)\.?"
    r"|row|obs|case",
    re.I,
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median)\b.*", re.I)


class Sample(NamedTuple):
    values: Array
    """Shape (n, p), with no missing value."""
    columns: list[str]
    """How to name each column in a message."""
    notes: list[str]


class Dialect(NamedTuple):
    """What a user may say about a file; None leaves it to detection."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None


def _describe(names: list[str], k: int) -> str:
    return f"column '{names[k][:60]}'" if names[k] else f"column {k + 1}"


def _select(names: list[str], wanted: Sequence[str | int]) -> list[int]:
    """Columns by name, in any letter case, or by position from 1."""
    chosen = []
    for entry in map(str, wanted):
        found = [k for k, name in enumerate(names) if name == entry] or [
            k for k, name in enumerate(names) if name.casefold() == entry.strip().casefold()
        ]
        if len(found) > 1:
            raise LabeError(f"{len(found)} columns are named '{entry}'; give a position instead, counted from 1")
        if not found and not (entry.isdecimal() and 1 <= int(entry[:9]) <= len(names)):
            raise LabeError(unknown("column", entry, [name or str(k) for k, name in enumerate(names[:50], 1)]))
        chosen.append(found[0] if found else int(entry) - 1)
    return chosen


def _is_index(values: Array, name: str | None, first: bool) -> bool:
    """Whether a column numbers the rows. `name` is None in a file without a header."""
    values = values[np.isfinite(values)]
    if len(values) < 2 or (values != np.round(values)).any():
        return False
    steps = np.diff(values)
    if (steps == 1).all() and (first or values[0] in (0, 1)):
        return True
    if name is not None and _INDEX_NAME.fullmatch(name):
        return len(np.unique(values)) == len(values)
    if first and len(values) > 5 and (steps > 0).all() and np.median(steps) <= 2:
        raise LabeError(
            "the first column holds rising whole numbers, so it may be a row index; "
            "name the columns to use with --column"
        )
    return False


def _assemble(
    numeric: dict[int, Array], names: list[str], headed: bool, chosen: bool, notes: list[str], blank: int = 0
) -> Sample:
    """Leaves out row indices, unless the user chose the columns, and rows with a missing value."""
    if not numeric:
        raise LabeError("the data has no numeric column")
    skipped = [
        f"{_describe(names, k)} (not numeric)"
        for k in range(len(names))
        if k not in numeric and not chosen and names[k]
    ]
    for k in [] if chosen else list(numeric):
        alone = len(numeric) == 1 and not (headed and len(names) > 1 and _INDEX_NAME.fullmatch(names[k]))
        if not alone and _is_index(numeric[k], names[k] if headed else None, k == min(numeric)):
            del numeric[k]
            skipped.append(f"{_describe(names, k)} (a row index)")
    if not numeric:
        raise LabeError("the data has no numeric column but a row index")
    values = np.column_stack(list(numeric.values()))
    complete = ~np.isnan(values).any(axis=1)
    labels, dropped = [_describe(names, k) for k in numeric], len(values) - int(complete.sum()) - blank
    used = ", ".join(label.removeprefix("column ") for label in labels)
    summary = (
        f"Used column{'s' * (len(labels) > 1)} {used}: {int(complete.sum()):,} rows; {dropped:,} dropped as missing."
    )
    summary += f" Skipped {blank:,} empty line{'s' * (blank > 1)}." if blank else ""
    return Sample(
        values[complete], labels, [*notes, summary, *([f"Left out {', '.join(skipped[:20])}."] if skipped else [])]
    )


def _numeric_columns(columns: list[list[str]], start: int, stop: int) -> list[int]:
    """Those in which most cells are numbers, judged on rows spread over the file."""
    found = []
    for k, column in enumerate(columns):
        cells = [cell for cell in column[start : stop : max(1, (stop - start) // 300)] if not is_missing(cell)]
        cells = cells or [cell for cell in column[start:stop] if not is_missing(cell)][:300]
        if cells and 2 * sum(map(is_number, cells)) >= len(cells):
            found.append(k)
    return found


def _find_start(cells: Cells, filled: list[int], header: bool | None, name: str) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row of data. Whatever stands above them is a title."""
    columns = cells.columns
    numeric = _numeric_columns(columns, filled[len(filled) // 2], filled[-1] + 1) or _numeric_columns(
        columns, filled[0], filled[-1] + 1
    )
    usual = Counter(cells.lengths[row] for row in filled[-200:]).most_common(1)[0][0]

    def is_data(row: int) -> bool:
        values = [columns[k][row] for k in numeric]
        return all(is_number(cell) or is_missing(cell) for cell in values) and any(map(is_number, values))

    at = next((k for k, row in enumerate(filled[:1000]) if is_data(row)), None)
    if at is None:
        raise LabeError(
            "found no row of numbers; if the columns run together, name what parts them with --delimiter", name
        )
    # A title can hold a number, as in `Year,2024`; the header below it gives it away.
    for k in range(at + 1, min(at + 6, len(filled) - 2)):
        row = filled[k]
        if len(numeric) > 1 and not any(is_number(columns[j][row]) or is_missing(columns[j][row]) for j in numeric):
            at = k + 1
            break
    while (
        at
        and all(is_missing(columns[k][filled[at - 1]]) for k in numeric)
        and any(columns[k][filled[at - 1]].strip() for k in numeric)
    ):
        at -= 1  # rows of missing values
    above = at - 1
    while above > 0 and not any(columns[k][filled[above]].strip() for k in numeric):
        above -= 1
    if header is False:
        return None, filled[at]
    if (
        above >= 0
        and cells.lengths[filled[above]] >= usual - 1
        and any(columns[k][filled[above]].strip() for k in range(max(0, numeric[0] - 1), len(columns)))
    ):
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


def parse_sample(content: bytes, name: str, wanted: Sequence[str | int] = (), dialect: Dialect | None = None) -> Sample:
    dialect = dialect or Dialect()
    collecting = gc.isenabled()
    gc.disable()  # a million small lists would set off full collections that find nothing
    try:
        cells = read_cells(content, name, dialect.delimiter, dialect.decimal, dialect.sheet)
    finally:
        if collecting:
            gc.enable()
    columns, notes = cells.columns, cells.notes
    lines = columns[0] if len(columns) == 1 else map("".join, zip(*columns))
    filled = [row for row, line in enumerate(lines) if line and not line.isspace()]
    if not filled:
        raise LabeError("the file is empty", name)
    while len(filled) > 3:
        last = [column[filled[-1]].strip() for column in columns if column[filled[-1]].strip()]
        set_apart = (
            filled[-1] - filled[-2] > 1
            and len(last) == 1
            and not re.match(r"\W*\d|inf", last[0], re.I)
            and not is_missing(last[0])
        )
        if not set_apart and not (
            _SUMMARY.fullmatch(last[0]) and not any(columns[k][filled[0]] == last[0] for k in range(len(columns)))
        ):
            break
        notes.append(f"Left out line {filled.pop() + 1} ('{last[0][:40]}') as a summary or a footnote.")
    header, start = _find_start(cells, filled, dialect.header, name)
    rows, stop = filled[filled.index(start) :], filled[-1] + 1
    if titles := filled.index(start if header is None else header):
        notes.append(f"Skipped {titles} title line{'s' * (titles > 1)} above the data.")
    width = _check_lengths(cells, rows, name)
    names = [""] * len(columns) if header is None else [" ".join(column[header].split()) for column in columns]
    if (
        header is not None
        and cells.delimiter
        and width > cells.lengths[header]
        and any(columns[width - 1][row].strip() for row in rows[:50])
    ):
        first = [columns[0][row] for row in rows]
        if width > cells.lengths[header] + 1 or len(set(first)) < len(first):
            raise LabeError(
                f"the header has {cells.lengths[header]} cells but the rows have {width}; see --delimiter, "
                "--decimal and --no-header",
                f"{name}:{header + 1}",
            )
        names = ["", *names[:-1]]  # R's write.table gives the row names no heading
    chosen = _select(names, wanted) if wanted else _numeric_columns(columns, start, stop)
    if len(set(chosen)) < len(chosen):
        raise LabeError("a column is chosen twice")
    blank = stop - start - len(rows)
    bodies = {k: columns[k][start:stop] for k in chosen}
    decimal = dialect.decimal or decimal_mark(bodies.values(), cells.delimiter, name)
    if decimal == ",":
        notes.append("Read the comma as the decimal mark.")
    numeric = {k: to_floats(body, decimal, _describe(names, k), name, start + 1) for k, body in bodies.items()}
    for k, values in numeric.items():
        if np.isinf(values).any():
            raise LabeError(
                f"{_describe(names, k)} holds an infinite value; remove that row",
                f"{name}:{start + 1 + np.isinf(values).argmax()}",
            )
    return _assemble(numeric, names, header is not None, bool(wanted), notes, blank)


def sample_from_python(data: Any, wanted: Sequence[str | int] = ()) -> Sample:
    """From a frame, a series, or anything that NumPy reads as a vector or as rows of numbers."""
    if hasattr(data, "to_frame"):
        data = data.to_frame()
    if hasattr(data, "iloc"):
        names = [str(name) for name in data.columns]
        numeric = [k for k, dtype in enumerate(data.dtypes) if dtype.kind in "iuf"]
        chosen = _select(names, wanted) if wanted else numeric
        if text := [k for k in chosen if k not in numeric]:
            raise LabeError(f"{_describe(names, text[0])} is not numeric")
        return _assemble(
            {k: data.iloc[:, k].to_numpy(dtype=float, na_value=np.nan) for k in chosen}, names, True, bool(wanted), []
        )
    try:
        if np.iscomplexobj(data):
            raise TypeError("complex numbers")
        values: Array = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise LabeError(f"the data is not an array of real numbers ({error})") from None
    if values.ndim not in (1, 2):
        raise LabeError(
            f"the data must be a vector or a matrix with a row for each observation, not of shape {values.shape}"
        )
    values = values[:, None] if values.ndim == 1 else values
    names = [""] * values.shape[1]
    return _assemble(
        {k: values[:, k] for k in (_select(names, wanted) if wanted else range(len(names)))}, names, False, True, []
    )
