"""Delimited text as rows of cells: finding the delimiter, and splitting by it."""

import csv
import re
from collections.abc import Iterator

from labe.errors import LabeError
from labe.readers.text import NUMBER

SPACE = " "
"""As a delimiter: any run of white space."""
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def content_lines(text: str) -> tuple[list[str], str | None]:
    """The lines, with comments blanked so that numbers stay right, and the delimiter of Excel's `sep=` line."""
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    if "#" in text:  # a leading # followed by a delimiter heads a column of row numbers; #N/A is a cell
        text = re.sub(r"(?m)^#(?![,;\t]|[A-Z/0]+[!?]|N/A|NV).*", "", text)
    return text.split("\n"), declared[1] if declared else None


def sample_lines(lines: list[str]) -> list[str]:
    """Lines from both ends that hold something, with quoted cells masked."""
    ends = lines if len(lines) <= 400 else lines[:200] + lines[-200:]
    return [_QUOTED.sub("q", line).strip(" ") for line in ends if line.strip()]


def find_delimiter(lines: list[str]) -> str | None:
    """The delimiter of the lines that end in or hold numbers; None for a single column. A comma is the last resort."""
    sample = sample_lines(lines)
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
    """One row for each line, so that a row's position gives its line number."""
    if delimiter == SPACE:
        yield from (
            [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split() for line in lines
        )
        return
    reader = csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True)
    count = 0
    try:
        for row in reader:
            yield row
            count += 1
            while count < reader.line_num:  # a quoted cell ran over several lines
                if reader.line_num >= len(lines) or reader.line_num - count > 20:
                    raise csv.Error("a quotation mark is not closed")
                yield []
                count += 1
    except csv.Error as error:
        raise LabeError(f"cannot split the line into cells: {error}", f"{name}:{count or 1}") from None
