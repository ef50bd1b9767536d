"""A data file as a rectangle of text cells, whether it was delimited text or a workbook."""

import io
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from labe import limits
from labe.errors import LabeError, unknown
from labe.readers.delimited import SPACE, content_lines, find_delimiter, sample_lines, split_rows
from labe.readers.text import decode

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACE, "none": None}
_SPACED_NUMBER = re.compile(r"[+-]?\d{1,3}( \d{3})*([.,]\d+)?")


class Cells(NamedTuple):
    columns: list[list[str]]
    """Row k of each column is line k + 1 of the file."""
    lengths: list[int]
    """How many cells each line had, before it was padded."""
    delimiter: str | None
    notes: list[str]


def _rectangle(rows: Iterable[list[str]], name: str) -> tuple[list[list[str]], list[int]]:
    """Rows are not kept as lists of their own, which would double the memory."""
    flat: list[str] = []
    lengths = []
    for row in rows:
        flat += row
        lengths.append(len(row))
        if len(flat) > limits.SHEET_CELLS:
            break
    return _columns(flat, lengths, name), lengths


def _columns(flat: list[str], lengths: list[int], name: str) -> list[list[str]]:
    width = max(lengths, default=0)
    if width > limits.DATA_COLUMNS or width * len(lengths) > limits.SHEET_CELLS:
        raise LabeError(
            f"the file is past the limit of {limits.DATA_COLUMNS:,} columns or {limits.SHEET_CELLS:,} cells", name
        )
    sizes = np.array(lengths, dtype=int)
    cells = np.full((len(sizes), width), "", dtype=object)
    cells[np.arange(width) < sizes[:, None]] = np.fromiter(flat, object, len(flat))
    return cells.T.tolist()


def _cell_text(cell: object) -> str:
    """A workbook's number 1.234 gets a fourth decimal, so that its point cannot be taken to group thousands."""
    text = "" if cell is None else str(cell)
    return text + "0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text


def _workbook(content: bytes, name: str, sheet: str | None) -> Cells:
    import zipfile

    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.DATA_BYTES:
            raise LabeError(
                f"the workbook unpacks to more than {limits.DATA_BYTES // 10**6} MB, which is the limit", name
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            if sheet is not None and sheet not in titles:
                raise LabeError(unknown("sheet", sheet, titles), name)
            for title in [sheet] if sheet else titles:
                book[title].reset_dimensions()
                rows, count = [], 0
                for row in book[title].iter_rows(values_only=True):
                    rows.append([_cell_text(cell) for cell in row])
                    if (count := count + len(row) + 1) > limits.SHEET_CELLS:
                        raise LabeError(f"the sheet is past the limit of {limits.SHEET_CELLS:,} cells", name)
                if any(map(any, rows)):
                    break
    except LabeError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise LabeError(f"this is not an xlsx workbook, or a damaged one ({error})", name) from None
    notes = (
        [f"Read the sheet '{title}' of {len(titles)}; choose another with --sheet."]
        if len(titles) > 1 and not sheet
        else []
    )
    return Cells(*_rectangle(rows, name), None, notes)


def _comma_is_decimal(sample: list[str], name: str) -> bool:
    """Whether lines such as `1,5` are one column. Two columns of whole numbers look the same."""
    numeric = [bool(re.fullmatch(r"[+\-−]?\d[\d.]*(,\d+)*([eE][+-]?\d+)?|,\d+", line)) for line in sample]
    body = [line for line, is_number in zip(sample, numeric) if is_number]
    if not body or len(body) < len(sample) / 2:
        return False
    grouped = all(re.fullmatch(r"[+\-−]?\d{1,3}(,\d{3})*(\.\d+)?", line) for line in body)
    if not grouped and not all(
        re.fullmatch(r"[+\-−]?(\d*|\d{1,3}(\.\d{3})+)(,\d+)?([eE][+-]?\d+)?", line) for line in body
    ):
        return False
    first = numeric.index(True)
    header = sample[first - 1] if first else ""
    if re.search(r",(?! )", header):
        return False
    if (
        (header and "," not in header)
        or any("," not in line for line in body)
        or any(re.search(r",0\d|^-0,", line) for line in body)
    ):
        return True
    raise LabeError(
        f"a line such as '{body[0]}' can be one number with a decimal comma or two columns; "
        "say which with --decimal , or --delimiter ,",
        name,
    )


def _detect_delimiter(lines: list[str], decimal: str | None, name: str) -> str | None:
    """The delimiter, unless its commas or spaces belong to the numbers of a single column."""
    mark, sample = find_delimiter(lines), sample_lines(lines)
    if mark == "," and decimal != ".":
        commas = [line for line in sample if "," in line][1:]
        declared = decimal == "," and all(re.fullmatch(r"[^,]*,\d+([eE].*)?", line) for line in commas)
        return None if declared or _comma_is_decimal(sample, name) else mark
    if mark == SPACE and sample[1:] and all(map(_SPACED_NUMBER.fullmatch, sample[1:])):
        cause = "the spaces can group thousands or part columns; say which with --delimiter none or --delimiter space"
        raise LabeError(cause, name)
    return mark


def read_cells(content: bytes, name: str, delimiter: str | None, decimal: str | None, sheet: str | None) -> Cells:
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, name, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise LabeError("this is an old .xls or a locked workbook; save it as xlsx or CSV", name)
    text = decode(content, name)
    if text.count("\n") > limits.SHEET_CELLS:
        raise LabeError(f"the file is past the limit of {limits.SHEET_CELLS:,} cells", name)
    lines, mark = content_lines(text)
    if delimiter is not None:
        mark = _DELIMITERS.get(delimiter.lower(), delimiter)
        if mark is not None and (len(mark) != 1 or mark in '"\n\r'):
            raise LabeError(f"a delimiter is one character or one of: {', '.join(_DELIMITERS)}")
    elif mark is None:
        mark = _detect_delimiter(lines, decimal, name)
    if mark is None and '"' not in text:
        return Cells([lines], [1] * len(lines), None, [])
    if mark and mark != SPACE and '"' not in text and text.count(mark) < limits.SHEET_CELLS:
        lengths = [line.count(mark) + 1 for line in lines]  # one split of the whole text is much the fastest
        return Cells(_columns(mark.join(lines).split(mark), lengths, name), lengths, mark, [])
    return Cells(*_rectangle(split_rows(lines, mark, name), name), mark, [])
