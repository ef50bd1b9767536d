"""Text as rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from labe.readers.numbers import Codes, kind

SPACE, ALIGNED, SHEET = " ", "  ", "\0"
"""As delimiters: any run of white space; one of two spaces or more; and the cell borders of a workbook."""
_BLANKS = {SPACE: re.compile(r"[ \t]+"), ALIGNED: re.compile(r"[ \t]{2,}|\t")}
_REMARK = re.compile(r"(?m)(?<=\d)[ \t]+# *[^\W\d][^,;\t|\"\n]*$")
"""A comment that follows a number on its line."""
_RULE = re.compile(r"(?=.*[-=_*~─═]{3})[-=_*~─═+|:,;\s\"]+")
_HASH = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV)")
"""A spreadsheet's error is a cell."""


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]
    kinds: str
    """A letter for each cell, as `numbers.kind` gives it."""
    gap: int
    """The number of empty lines just above."""
    ruled: bool
    """Whether a rule of dashes stands just above."""
    hashed: bool
    """Whether it starts as a comment does."""

    def emptied(self, columns: list[int]) -> "Row":
        cells = ["" if k in columns else cell for k, cell in enumerate(self.cells)]
        return self._replace(cells=cells, kinds="".join(kind if x else " " for x, kind in zip(cells, self.kinds)))


Record = tuple[int, str, list[str]]
"""A line's number, its text and its cells."""


def to_rows(records: Iterable[Record], codes: Codes, left_out: dict[int, str]) -> list[Row]:
    """The rows that hold something. Rules are entered in `left_out`."""
    rows, gap, ruled = [], 0, False
    for line, text, raw in records:
        if not any(cells := [cell.strip() for cell in raw]):
            gap += 1
        elif _RULE.fullmatch(text):
            left_out[line], ruled = "a rule", True
        else:
            kinds = "".join([kind(cell, codes) for cell in cells])
            rows.append(Row(line, text, cells, kinds, gap, ruled, kinds[0] == "t" and bool(_HASH.match(text))))
            gap, ruled = 0, False
    return rows


def split(text: str, first_line: int, delimiter: str | None) -> Iterator[Record]:
    """Quotes follow RFC 4180. A line whose quotes break it is split on its own, so that it swallows no other."""
    lines = (_REMARK.sub("", text) if delimiter in (None, *_BLANKS) and "#" in text else text).split("\n")
    source, at, mark = lines, 0, delimiter or "\x1f"
    if blanks := _BLANKS.get(mark):
        mark = SPACE if mark == SPACE else "\t"
        source = [blanks.sub(mark, line.strip()) for line in lines]
    while at < len(lines):
        count, cells = 1, source[at].split(mark)
        if '"' in source[at]:
            following = (source[k] + "\n" for k in range(at, at + 1 if _HASH.match(lines[at]) else len(lines)))
            reader = csv.reader(following, delimiter=mark, skipinitialspace=True, strict=True)
            try:
                cells, count = next(reader), reader.line_num
            except csv.Error:
                if source[at].count('"') % 2 == 0 and len(source[at]) < csv.field_size_limit():
                    cells = next(csv.reader([source[at]], delimiter=mark, skipinitialspace=True))
        yield first_line + at, lines[at], cells
        at += count
