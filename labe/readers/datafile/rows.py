"""The rows of a data file: cells with their types, and the empty cells that short rows omit."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import zip_longest
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.readers.csv import ALIGNED, COMMENT_START, SPACE, Record
from labe.readers.numbers import Codes, kind

_WIDEST_LINE, _MOST_OMITTED = 1000, 50
"""Characters on a line of a fixed-width file, and cells that a row may omit. Both bound the work on a small file."""
_RULE = re.compile(r"(?=.*[-=_*~─═]{3})[-=_*~─═+|:,;\s\"]+")


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]
    kinds: str
    """A letter for each cell, as `numbers.kind` gives it."""
    gap: int = 0
    """The number of empty lines just above."""
    ruled: bool = False
    """Whether a rule of dashes stands just above."""
    hashed: bool = False
    """Whether it starts with #."""
    omitted: int = 0
    """The number of empty cells that were added at its end."""

    def rearranged(self, places: dict[int, int], width: int) -> "Row":
        """A row of this width whose cell k is the old cell `places[k]`, or else empty."""
        cells = [self.cells[places[k]] if k in places else "" for k in range(width)]
        kinds = "".join(self.kinds[places[k]] if k in places else " " for k in range(width))
        return self._replace(cells=cells, kinds=kinds)


def check_cells(count: int) -> None:
    if count > limits.SHEET_CELLS:
        raise LabeError(f"the file is past the limit of {limits.SHEET_CELLS:,} cells")


def pattern(cell: str) -> str:
    """The cell with 0 for each run of digits, so that `s1` and `s12` have the same pattern."""
    return re.sub(r"\d+", "0", cell.lstrip("#"))


def to_rows(records: Iterable[Record], codes: Codes, left_out: dict[int, str]) -> list[Row]:
    """The rows that are not empty. Rules are entered in `left_out`."""
    rows, gap, ruled = [], 0, False
    for line, text, raw in records:
        if not any(cells := [cell.strip() for cell in raw]):
            gap += 1
        elif _RULE.fullmatch(text):
            left_out[line], ruled = "a rule", True
        else:
            kinds = "".join([kind(cell, codes) for cell in cells])
            rows.append(Row(line, text, cells, kinds, gap, ruled, kinds[0] == "t" and bool(COMMENT_START.match(text))))
            gap, ruled = 0, False
    return rows


def _fixed_columns(full: list[Row]) -> list[tuple[int, int]]:
    """Where each column starts and ends on the line, if spaces align these rows; else an empty list."""
    texts = [row.text for row in full]
    if not any("  " in text for text in texts) or any("\t" in text or len(text) > _WIDEST_LINE for text in texts):
        return []
    used = "".join(max(characters) for characters in zip_longest(*texts, fillvalue=" "))
    return [column.span() for column in re.finditer("[^ ]+", used)]


def _start_and_width(rows: list[Row], numeric: list[Row], spaced: bool) -> tuple[int, int]:
    """The line after the header, and the length of most rows, or of longer ones that add named cells or text."""
    kinds = Counter(row.kinds for row in numeric).most_common(1)[0][0]
    first, usual = next(row for row in numeric if row.kinds == kinds), len(kinds)
    headers = [row for row in rows if row.line < first.line and "n" not in row.kinds and len(row.cells) >= usual]
    start = headers[-1].line + 1 if headers else first.line

    def is_full(row: Row) -> bool:
        if spaced and (row.line < first.line or row.kinds.count("n") <= kinds.count("n")):
            return False  # a title, or a label of several words
        return len(row.cells) <= len(headers[-1].cells) if headers else "n" not in row.kinds[usual:] and not spaced

    return start, max([usual, *(len(row.cells) for row in numeric if row.line >= start and is_full(row))])


def complete_rows(rows: list[Row], delimiter: str | None, width: int = 0) -> list[Row]:
    """Gives short rows their empty cells: by position in a fixed-width file, and else at the end."""
    numeric = [row for row in rows if "n" in row.kinds and not row.hashed]
    if not numeric or delimiter is None:
        return rows
    spaced = delimiter in (SPACE, ALIGNED)
    start, width = (0, width) if width else _start_and_width(rows, numeric, spaced)
    columns = _fixed_columns([row for row in numeric if row.line >= start and len(row.cells) == width] * spaced)
    labels = {pattern(row.cells[0]) for row in numeric[:100]}

    def completed(row: Row) -> Row:
        if not 0 < width - len(row.cells) <= _MOST_OMITTED or row.line < start or row.hashed:
            return row
        places = [k for k, (a, b) in enumerate(columns) if row.text[a:b].strip()] if spaced else range(len(row.cells))
        is_placed = len(places) == len(row.cells) and (not spaced or len(columns) == width)
        if not is_placed or not ("n" in row.kinds or pattern(row.cells[0]) in labels):
            return row
        return row.rearranged({k: cell for cell, k in enumerate(places)}, width)._replace(
            omitted=width - 1 - places[-1]
        )

    return [completed(row) for row in rows]
