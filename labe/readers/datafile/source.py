"""A file's lines. Of a long text only the two ends are split into cells before its block is known."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from labe.errors import LabeError
from labe.readers.csv import ALIGNED, SPACE, Record, declared_delimiter, split
from labe.readers.datafile.rows import check_cells
from labe.readers.datafile.sample import Options
from labe.readers.datafile.workbook import read_sheet
from labe.readers.datafile.wrapped import unwrap
from labe.readers.text import decode

_DELIMITERS = {"tab": "\t", "\\t": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": SPACE, "none": None}
_END_LINES, _PIECE = 1000, 2_000_000
"""Lines at each end of a long text, and characters in each piece of its middle."""
_SHEET = "\0"
"""Stands for the delimiter of a workbook."""
_REMARK = re.compile(r"(?m)(?<=\d)[ \t]++# *+[^\W\d][^,;\t|\"\n]{0,500}+$")
_REST_OF_QUOTED = re.compile(r'[^"]*+"(?:[^"\n]*+"[^"]*+")*+[^"\n]*+(?=\n)')


class Source(NamedTuple):
    delimiters: list[str | None]
    """Those to try."""
    ends: list[tuple[int, str]]
    """Like the pieces of the middle, each is a text with the number of its first line."""
    middle: list[tuple[int, str]]
    vector: range = range(0)
    """The lines that R's notation marks as one sample."""
    sheet: tuple[Record, ...] = ()

    def records(self, delimiter: str | None) -> list[Record]:
        return [*self.sheet, *(record for line, text in self.ends for record in split_lines(text, line, delimiter))]


def split_lines(text: str, first_line: int, delimiter: str | None) -> Iterator[Record]:
    """The records of a text. Where no character delimits the cells, a comment may follow the last number."""
    has_remarks = delimiter in (None, SPACE, ALIGNED) and "#" in text
    return split(_REMARK.sub("", text) if has_remarks else text, first_line, delimiter)


def _pieces(text: str, line: int) -> list[tuple[int, str]]:
    """The head, the pieces of the middle, and the tail. No cut is inside quotes."""
    head, tail = 0, len(text)
    for count in range(_END_LINES):
        if count > _END_LINES / 10 and head > _PIECE / 10:  # lines as long as these are no preamble
            break
        head, tail = text.find("\n", head) + 1 or len(text), max(text.rfind("\n", 0, tail), 0)
    found, start = [], 0
    for target in [*range(head, tail, _PIECE), tail] if head < tail else []:
        end = text.find("\n", max(start, target))
        if text.count('"', start, end) % 2 and (closing := _REST_OF_QUOTED.match(text, end, end + _PIECE)):
            end = closing.end()
        if end >= 0:
            found.append((line, text[start:end]))
            start, line = end + 1, line + text.count("\n", start, end) + 1
    return [*found, (line, text[start:])]


def _delimiters(sample: str, given: str | None) -> list[str | None]:
    if not (given := given or declared_delimiter(sample)):
        return [*(mark for mark in (*"\t;|,", SPACE, ALIGNED) if mark in sample), None]
    mark = _DELIMITERS.get(str(given).lower(), str(given))
    if mark is not None and (len(mark) != 1 or mark in '"\n\r\0'):
        raise LabeError(f"a delimiter is one character or one of: {', '.join(_DELIMITERS)}")
    return [mark]


def open_source(content: bytes, options: Options, notes: list[str]) -> Source:
    skip, footer = options.skip or 0, options.skip_footer or 0
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise LabeError("this is an old .xls or a locked workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        records = read_sheet(content, options, notes)
        return Source([_SHEET], [], [], sheet=tuple(records[skip : max(0, len(records) - footer)]))
    text = decode(content, "")
    del content  # or a long file would be held three times over
    if footer:
        text = ("\n" + text.rstrip()).rsplit("\n", footer)[0][1:]
    text, vector = unwrap("".join(text.split("\n", skip)[skip:]), skip + 1)
    head, *rest = _pieces(text, skip + 1)
    ends = [head, *rest[-1:]]
    sample = "".join(end for _, end in ends)
    check_cells(max(map(sample.count, ",;\t|")))
    return Source(_delimiters(sample, options.delimiter), ends, rest[:-1], vector)
