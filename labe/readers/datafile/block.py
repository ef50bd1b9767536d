"""The block of data: the long run of rows with the same fields, numeric in the same places."""

import math
import re
from functools import cached_property
from itertools import groupby, pairwise

from labe.errors import LabeError
from labe.readers.csv import ALIGNED, SPACE
from labe.readers.datafile.rows import Row, pattern
from labe.readers.numbers import marks_shown, plain

FRACTION = re.compile(r"[.,]\d")
FEW_ROWS = 5
"""Fewer rows than this do not show what the data is like, and no more than this are taken for a title or a footnote."""
_COMMENTED_OUT = re.compile(" *#+ ")
_PROSE = 0.05
"""The weight of a number in a sentence or a comment, where a number in a table has weight 1."""
_FAR = 2
"""A value is far from a column if it lies more than this many times the column's range beyond it."""


class Block:
    """The columns of the rows in `run`, and tests of whether another row is like those rows."""

    def __init__(self, run: list[Row], delimiter: str | None, whole: "Block | None" = None) -> None:
        self.run, self.delimiter, self.width = run, delimiter, len(run[0].cells)
        self.typical = [row for row in run[:100] + run[100:][-100:] if not _COMMENTED_OUT.match(row.text)] or run
        kinds = "".join(row.kinds for row in run)
        counts = [(place.count("n"), place.count("t")) for place in (kinds[k :: self.width] for k in range(self.width))]
        self.textual = [k for k, (numbers, words) in enumerate(counts) if words > numbers]
        numeric = [k for k, (numbers, words) in enumerate(counts) if numbers >= max(1, words)]
        self.numeric: list[int] = whole.numeric if whole else numeric
        shown = {} if whole else marks_shown(self.number_cells())
        self.mark: str = (
            whole.mark if whole else "," if "," in shown or (delimiter == ";" and [*shown] == [""]) else "."
        )

    def restricted(self, rows: list[Row]) -> "Block":
        """A block of those rows that have this width, with the same numeric columns and decimal mark."""
        return Block([row for row in rows if len(row.cells) == self.width] or self.run, self.delimiter, self)

    def cells(self, k: int) -> list[str]:
        """Those of a column's typical rows that hold something."""
        return [row.cells[k] for row in self.typical if row.kinds[k] in "nt"]

    def number_cells(self) -> list[str]:
        return [row.cells[k] for row in self.typical for k in self.numeric if row.kinds[k] == "n"]

    def value(self, cell: str) -> float:
        return float(plain(cell, self.mark) or plain(cell, ".") or "nan")

    @cached_property
    def ranges(self) -> dict[int, tuple[float, float]]:
        columns = {k: [x for x in map(self.value, self.cells(k)) if math.isfinite(x)] or [0] for k in self.numeric}
        return {k: (min(x), max(x)) for k, x in columns.items()}

    def is_near(self, x: float, columns: list[int] | None = None, margin: float = _FAR) -> bool:
        """Whether x lies within `margin` ranges of one of the columns; by default, of any numeric one."""
        ranges = (self.ranges[k] for k in columns or self.numeric)
        return any(max(low - x, x - high) <= margin * (high - low or abs(low)) for low, high in ranges)

    def has_width(self, row: Row) -> bool:
        """Between spaces, a last column of text may run to several words. A sheet's row may leave off empty cells."""
        if self.delimiter == SPACE and self.width - 1 in self.textual:
            return len(row.cells) == self.width or set(row.kinds[self.width - 1 :]) == {"t"}
        marks_gaps = self.delimiter not in (",", SPACE, ALIGNED)
        return not any(row.cells[self.width :]) and (len(row.cells) >= self.width or marks_gaps)

    def fits(self, row: Row) -> bool:
        kinds = "".join(row.kinds[k : k + 1] for k in self.numeric)
        return self.has_width(row) and "t" not in kinds and ("n" in kinds or len(row.cells) >= self.width)

    def numbers(self, row: Row) -> dict[int, float]:
        return {k: self.value(row.cells[k]) for k in self.numeric if row.kinds[k : k + 1] == "n"}

    def is_far(self, row: Row, margin: float = _FAR) -> bool:
        return not all(self.is_near(x, [k], margin) for k, x in self.numbers(row).items())

    def stands_out(self, row: Row) -> bool:
        """Whether the row is far from the data, or has whole numbers where the data has decimals."""
        whole = not FRACTION.search(row.text) and all(FRACTION.search(each.text) for each in self.run[:FEW_ROWS])
        return whole or self.is_far(row)

    def knows_label(self, row: Row) -> bool:
        """Whether the row is labelled as others are, or goes on with their numbering."""
        if row.kinds[0] == "n" and len(first := self.cells(0)) > 2 and self.width > 1:
            for end in ([row.cells[0], *first[:3]], [*first[-3:], row.cells[0]]):
                if all(self.value(b) - self.value(a) == 1 for a, b in pairwise(end)):
                    return True
        return any(pattern(row.cells[k]) in map(pattern, self.cells(k)) for k in self.textual if k < len(row.cells))

    def has_odd_label(self, row: Row) -> bool:
        """Text among the numbers, or a new kind of label in a column of few kinds, or one with a colon."""
        if (known := self.knows_label(row)) or not self.fits(row):
            return not (known and self.has_width(row))
        columns = [(row.cells[k], self.cells(k)) for k in self.textual if k < len(row.cells)]
        return any(3 * len(set(map(pattern, cells))) <= len(cells) or ": " in cell for cell, cells in columns)

    def is_comment(self, row: Row) -> bool:
        """`# ` starts a comment, unless all rows start so. A row such as `#3,52.6` is data if it fits the block."""
        commented_out = _COMMENTED_OUT.match(row.text) and not _COMMENTED_OUT.match(self.typical[0].text)
        return row.hashed and bool(commented_out or not (self.fits(row) and self.numbers(row)))


def weight(run: list[Row], delimiter: str | None) -> float:
    """The count of a run's numbers, in which those of sentences and comments count little."""

    def is_prose(row: Row) -> bool:
        words = row.kinds.count("t") > row.kinds.count("n") or "+" in row.cells or "=" in row.cells
        words = words and delimiter in (SPACE, ALIGNED) and not re.search(r"(?<!\S)[+-]?\d*[.,]\d+(?!\S)", row.text)
        return words or (row.hashed and not re.match(r"#\w+(?![.\w])", row.text))

    return sum(row.kinds.count("n") * (_PROSE if is_prose(row) else 1) for row in run)


def longest_run(rows: list[Row], delimiter: str | None) -> list[Row]:
    """A run goes on while a row has as many cells as the last, and not text in every place of its numbers."""
    runs: list[list[Row]] = [[]]
    for kept in (rows, [row for row in rows if not row.hashed]):
        last = ""
        for row in kept:
            goes_on = len(row.kinds) == len(last) and any(a == "n" and b != "t" for a, b in zip(last, row.kinds))
            if not goes_on:
                runs.append([])
                last = ""
            if "n" in row.kinds:
                runs[-1].append(row)
                last = row.kinds
    return max(reversed(runs), key=lambda run: weight(run, delimiter))


def side_columns(block: Block, rows: list[Row]) -> list[int]:
    """Those of a small table that stands beside the block, across a column that is empty from top to bottom."""
    table = [row for row in rows if len(row.cells) == block.width]
    filled = [len(table) - place.count(" ") for place in zip(*(row.kinds for row in table))]
    parts = [list(part) for is_filled, part in groupby(range(block.width), lambda k: filled[k] > 0) if is_filled]
    return [k for part in parts if 2 * max(filled[k] for k in part) <= max(filled) for k in part]


def refuse_a_second_block(block: Block, unread: list[Row], delimiter: str | None) -> None:
    """Rows that would be left out are a second table if they have half as many numbers, or are ten rows of decimals."""
    run = longest_run(unread, delimiter)
    large = 2 * weight(run, delimiter) > weight(block.run, block.delimiter)
    measured = len(run) > 9 and all(FRACTION.search(row.text) and "t" not in row.kinds for row in run)
    if len(run) > 2 and (large or measured or (len(run) >= len(block.run) and run[0].line > block.run[0].line)):
        raise LabeError(
            f"the file has one table here and another from line {block.run[0].line}; "
            "leave one out with --skip or --skip-footer",
            str(run[0].line),
        )
