"""Text as rows of cells. Only the two ends of a long file are split before its block is known."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from labe.data.numbers import Codes, kind

SPACE, SHEET = " ", "\0"
"""As delimiters: any run of white space, and the cell borders of a workbook."""
_RULE = re.compile(r"(?=.*[-=_*~─═]{3})[-=_*~─═+|:,;\s\"]+")
_HASH = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV)")
"""A spreadsheet's error is a cell."""
_END_LINES, _PIECE = 1000, 2_000_000
_REST_OF_QUOTED = re.compile(r'[^"]*+"(?:[^"\n]*+"[^"]*+")*+[^"\n]*+(?=\n)')
_VECTOR = re.compile(r"(?m)^[> ]*(?:[\w.]+ *(?:<-|=) *)?(?:c\(([^()]*)\)|\[([^][]*,[^][]*\d\s*)\])[; ]*$")
_POSITION = re.compile(r"(?m)^[#> ]*\[(\d{1,9})\] (.*)")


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
    lines, at, mark = text.split("\n"), 0, delimiter or "\x1f"
    source = [" ".join(re.split("[ \t]+", line.strip())) for line in lines] if mark == SPACE else lines
    while at < len(lines):
        count, cells = 1, source[at].split(mark)
        if '"' in source[at]:
            following = (source[k] + "\n" for k in range(at, at + 1 if _HASH.match(lines[at]) else len(lines)))
            reader = csv.reader(following, delimiter=mark, skipinitialspace=True, strict=True)
            try:
                cells, count = next(reader), reader.line_num
            except csv.Error:
                if source[at].count('"') % 2 == 0:
                    cells = next(csv.reader([source[at][: _PIECE // 20]], delimiter=mark, skipinitialspace=True))
        yield first_line + at, lines[at], cells
        at += count


def pieces(text: str) -> list[tuple[int, slice]]:
    """The head, the middle in pieces, and the tail, each with its first line's number. No cut is inside quotes."""
    head, tail = 0, len(text)
    for _ in range(_END_LINES):
        head, tail = text.find("\n", head) + 1 or len(text), max(text.rfind("\n", 0, tail), 0)
    found, start, line = [], 0, 1
    for target in [*range(head, tail, _PIECE), tail] if head < tail else []:
        end = text.find("\n", max(start, target))
        if text.count('"', start, end) % 2 and (closing := _REST_OF_QUOTED.match(text, end, end + _PIECE)):
            end = closing.end()
        if end >= 0:
            found.append((line, slice(start, end)))
            start, line = end + 1, line + text.count("\n", start, end) + 1
    return [*found, (line, slice(start, None))]


def unwrap(text: str) -> tuple[str, range]:
    """The text without the `c(…)` or `[1]` of one vector from R, and the lines that the vector stands on."""
    text = re.sub(r"(?m)(, \S*\.\d+)\.$", r"\1", text) if len(text) < _PIECE else text  # a sentence's full stop
    for pattern in (_VECTOR, _POSITION):
        if pattern.search(text, 0, _PIECE // 100) and (found := list(pattern.finditer(text))):
            positions = accumulate((len(each[0].split("]")[-1].split()) for each in found), initial=1)
            if len(found) == 1 if pattern is _VECTOR else all(int(a[1]) == b for a, b in zip(found, positions)):
                first, last = (text.count("\n", 0, at) + 1 for at in (found[0].start(), found[-1].end()))
                bare = pattern.sub(lambda each: each[each.lastindex or 0].replace("\n+ ", "\n"), text)
                return bare, range(first, last + 1)
    return text, range(0)
