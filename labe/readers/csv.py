"""Delimited text as rows of cells, for data files and for files of published values."""

import csv
import re
from collections.abc import Iterator

from labe.errors import LabeError
from labe.readers.text import NUMBER

SPACE, ALIGNED = " ", "  "
"""As delimiters: any run of white space, and a run of two spaces or more."""
COMMENT_START = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV)")
"""A spreadsheet's error, such as #DIV/0!, is a cell and no comment."""
_BLANKS = {SPACE: re.compile(r"[ \t]+"), ALIGNED: re.compile(r"[ \t]{2,}|\t")}
_QUOTED = re.compile(r'"[^"]*"')

Record = tuple[int, str, list[str]]
"""A line's number, its text and its cells."""


def split(text: str, first_line: int, delimiter: str | None) -> Iterator[Record]:
    """The records of a text; with the delimiter None, each has one cell.

    Quotes follow RFC 4180, so a quoted cell may span lines. A comment, or a line whose quotes break the RFC, is split
    on its own, so that it cannot absorb the rows below it.
    """
    lines = text.split("\n")
    source, at, mark = lines, 0, delimiter or "\x1f"
    if blanks := _BLANKS.get(mark):
        mark = SPACE if mark == SPACE else "\t"
        source = [blanks.sub(mark, line.strip()) for line in lines]
    while at < len(lines):
        count, cells = 1, source[at].split(mark)
        if '"' in source[at]:
            stop = at + 1 if COMMENT_START.match(lines[at]) else len(lines)
            following = (source[k] + "\n" for k in range(at, stop))
            reader = csv.reader(following, delimiter=mark, skipinitialspace=True, strict=True)
            try:
                cells, count = next(reader), reader.line_num
            except csv.Error:
                if source[at].count('"') % 2 == 0 and len(source[at]) < csv.field_size_limit():
                    cells = next(csv.reader([source[at]], delimiter=mark, skipinitialspace=True))
        yield first_line + at, lines[at], cells
        at += count


def declared_delimiter(text: str) -> str | None:
    """The delimiter that Excel's first line `sep=;` names."""
    declared = re.match(r'"?sep=([^"\n])', text)
    return declared[1] if declared else None


def content_lines(text: str) -> tuple[list[str], str | None]:
    """The lines, with comments blanked so that numbers stay right, and the delimiter of Excel's `sep=` line."""
    if declared := declared_delimiter(text):
        text = "\n" + text.partition("\n")[2]
    if "#" in text:  # a leading # followed by a delimiter heads a column of row numbers; #N/A is a cell
        text = re.sub(r"(?m)^#(?![,;\t]|[A-Z/0]+[!?]|N/A|NV).*", "", text)
    return text.split("\n"), declared


def _sample_lines(lines: list[str]) -> list[str]:
    """Lines from both ends that hold something, with quoted cells masked."""
    ends = lines if len(lines) <= 400 else lines[:200] + lines[-200:]
    return [_QUOTED.sub("q", line).strip(" ") for line in ends if line.strip()]


def find_delimiter(lines: list[str]) -> str | None:
    """The delimiter of the lines that end in or hold numbers; None for a single column. A comma is the last resort."""
    sample = _sample_lines(lines)
    body = [line for line in sample if re.search(r"[0-9q]", line)]
    body = body[len(body) // 2 :] if len(body) < 20 else body  # titles stand at the top

    def common(mark: str) -> bool:
        return sum(mark in line for line in body) > len(body) / 2

    for mark in "\t;|":
        if common(mark) and not (mark == "\t" and all("\t" not in line.strip("\t") for line in sample)):
            return mark
    words = [word for line in body for word in line.split() if "," in word]
    commas_in_numbers = all(NUMBER.fullmatch(word.replace(",", ".")) and word.strip(",") == word for word in words)
    if common(SPACE) and commas_in_numbers:
        return SPACE
    return "," if words else None


def split_rows(lines: list[str], delimiter: str | None, name: str) -> Iterator[list[str]]:
    """One row for each line, so that a row's position gives its line number. Refuses an unclosed quotation mark."""
    rows = {line: cells for line, _, cells in split("\n".join(lines), 1, delimiter)}
    for line, text in enumerate(lines, 1):
        cells = rows.get(line, [])
        if text.count('"') % 2 and any(cell.lstrip().startswith('"') for cell in cells):
            raise LabeError("cannot split the line into cells: a quotation mark is not closed", f"{name}:{line}")
        yield [cell.replace("\n", "") for cell in cells]
