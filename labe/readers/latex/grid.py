"""A tabular environment as rows of cells, each with the text that it prints."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from string import ascii_letters
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.readers.latex.plain import RULES, TABULARS, ParseError, read_cell
from labe.readers.latex.scanning import argument, read_arguments, token
from labe.readers.latex.source import Source

_ROW_ENDS = ("\\", "tabularnewline", "cr", "crcr")
_HEAD, _FIRST_HEAD, _FOOTS = "endhead", "endfirsthead", ("endfoot", "endlastfoot")
_TOKEN = re.compile(r"\\(?P<edge>begin|end)\s*\{(?P<environment>[^{}]*)\}|\\(?P<macro>[a-zA-Z@]+|.)|[{}&]", re.DOTALL)
_ROW_SPACING = re.compile(r"(?:\s*+\*)?(?:\s*+\[[-+\s]*+(?:[\d.,]++\s*+[a-zA-Z]{2}|[\d.,]*+\s*+\\)[^\]&]{0,200}\])?")
r"""What may follow \\: a star, and a length in square brackets. Other text in brackets belongs to the next row."""
_NEW_COLUMN_TYPE = re.compile(r"\\newcolumntype\s*+\{?([a-zA-Z])\}?\s*+(?:\[\d\])?")
_LONGEST_COLUMN_TYPE = 500
_COLUMN, _POINT = "c", "."


class Box(NamedTuple):
    """One cell. A cell that spans several rows or columns stands in each of them."""

    text: str
    where: str
    width: int = 1


class Row(NamedTuple):
    boxes: list[Box]
    ruled: bool
    """Whether a rule or a gap lies above it."""


class _RawRow(NamedTuple):
    cells: list[range]
    """Where each cell stands in the source."""
    ruled: bool
    ending: str
    r"""The macro that ends it, such as \\ or \endhead, without its backslash."""


def _unreadable(cause: str, where: str) -> LabeError:
    return LabeError(f"cannot read the table: {cause}. Is a brace or an \\end missing?", where)


def _split(source: Source, start: int, stop: int) -> Iterator[_RawRow]:
    """Splits the body of a tabular at each & and row end that lies in no group and no inner environment."""
    text, position = source.text, start
    cells: list[range] = []
    ruled, depth = False, 0
    while found := _TOKEN.search(text, position, stop):
        position, macro = found.end(), found["macro"]
        if found[0] in "{}":
            position = argument(text, found.start())[1]
            if not found.start() < position <= stop:
                raise _unreadable(f"a {found[0]} has no partner", source.where(found.start()))
        elif found["edge"] == "end" and depth == 0:
            yield _RawRow([*cells, range(start, found.start())], ruled, "")
            return
        elif found["edge"]:
            depth += 1 if found["edge"] == "begin" else -1
        elif depth:
            continue
        elif macro in RULES:
            ruled = True
        elif found[0] == "&":
            cells.append(range(start, found.start()))
            start = position
        elif macro in (*_ROW_ENDS, "kill", _HEAD, _FIRST_HEAD, *_FOOTS):
            yield _RawRow([*cells, range(start, found.start())], ruled, macro)
            spacing = _ROW_SPACING.match(text, position, stop)
            start = position = spacing.end() if spacing else position
            cells, ruled = [], False
    raise _unreadable("it does not end", source.where(start))


def _column_pattern(specification: str, longest: int, defined: Mapping[str, str]) -> str:
    """A column specification in short: c for each column, and a point where one stands between two, as in r@{.}l.

    The pattern is cut off after `longest` signs, so that nested repeats *{n}{...} take no more time than their text.
    `defined` holds the patterns of the manuscript's own column types.
    """
    pieces, length, position = [], 0, 0
    while position < len(specification) and length < longest:
        sign, position = token(specification, position)
        piece = ""
        if sign == "*":
            (count, body), position = read_arguments(specification, position, "{{")
            once = _column_pattern(body, longest, defined)
            times = int(count.strip()[:9]) if count.strip().isdecimal() else 1
            piece = once * min(times, longest // max(len(once), 1) + 1)
        elif sign in ("@", "!", ">", "<"):
            between, position = token(specification, position)
            piece = _POINT if sign == "@" and between.strip("{} \r\n") in (".", ",", r"\cdot") else ""
        elif sign.isalpha():
            piece = defined.get(sign, _COLUMN)
            while (end := max(argument(specification, position, opening)[1] for opening in "[{")) > position:
                position = end
        pieces.append(piece)
        length += len(piece)
    return "".join(pieces)[:longest]


def _defined_columns(text: str) -> dict[str, str]:
    r"""The pattern of each column type that \newcolumntype defines."""
    defined: dict[str, str] = {}
    for found in islice(_NEW_COLUMN_TYPE.finditer(text), len(ascii_letters)):
        (body,), _ = read_arguments(text[found.end() : found.end() + _LONGEST_COLUMN_TYPE], 0, "{")
        defined[found[1]] = _column_pattern(body, _LONGEST_COLUMN_TYPE, defined) or _COLUMN
    return defined


def _decimal_columns(specification: str, width: int, defined: Mapping[str, str]) -> set[int]:
    """The columns that hold the decimals of the column before them."""
    before_columns = _column_pattern(specification, 2 * width, defined).split(_COLUMN)
    return {k for k, between in enumerate(before_columns) if between}


def _join_decimals(boxes: list[Box], decimal_columns: set[int]) -> list[Box]:
    joined: list[Box] = []
    for k, box in enumerate(boxes):
        if k not in decimal_columns or not joined:
            joined.append(box)
        elif box.text and box is not joined[-1]:
            joined[-1] = Box(f"{joined[-1].text}.{box.text}"[: limits.LABEL_LENGTH], box.where)
        else:
            joined[-1] = joined[-1]._replace(width=max(1, joined[-1].width // 2))
    return joined


class _Cell(NamedTuple):
    box: Box
    column: int
    rows: int


class _TableReader:
    """Reads the tabulars of one table, and counts their cells against the limit."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.read_cell = lru_cache(maxsize=1024)(read_cell)
        self.earlier_cells, self.defined_columns = 0, _defined_columns(source.text)

    def _check_size(self, cells: int, where: str) -> None:
        if self.earlier_cells + cells > limits.MANUSCRIPT_CELLS:
            raise LabeError(f"the table has more than {limits.MANUSCRIPT_CELLS:,} cells, which is the limit", where)

    def _cells(self, raw: _RawRow, covered_are_written: bool) -> list[_Cell]:
        """In tabularray, the cells that a wide cell covers are written too, and left empty."""
        cells, column = [], 0
        for span in raw.cells:
            try:
                content = self.read_cell(self.source.text[span.start : span.stop])
            except ParseError as error:
                raise _unreadable(error.cause, self.source.where(span.start + error.position)) from None
            box = Box(content.text, self.source.where(span.start + content.start), content.columns)
            self._check_size(column + box.width, box.where)
            cells.append(_Cell(box, column, content.rows))
            column += 1 if covered_are_written else box.width
        return cells

    def _rows(self, raws: Iterable[_RawRow], covered_are_written: bool) -> list[tuple[list[_Cell], bool]]:
        """The rows that print something, and whether each is ruled. Of a longtable's heads and feet, the first head."""
        rows: list[tuple[list[_Cell], bool]] = []
        heads = {}
        ruled = False
        for raw in raws:
            cells, ruled = self._cells(raw, covered_are_written), ruled or raw.ruled
            if raw.ending != "kill" and any(cell.box.text for cell in cells):
                rows.append((cells, ruled))
                ruled = False
            if raw.ending.startswith("end"):
                heads[raw.ending], rows = rows, []
        return heads.get(_FIRST_HEAD, heads.get(_HEAD, [])) + rows

    def read(self, span: range) -> list[Row]:
        source, where = self.source, self.source.where(span.start)
        begin = _TOKEN.match(source.text, span.start)
        assert begin
        name = begin["environment"].strip()
        arguments, start = read_arguments(source.text, begin.end(), TABULARS[name])
        raws = list(_split(source, start, span.stop))
        self._check_size(sum(len(raw.cells) for raw in raws) - 1, where)
        rows = self._rows(raws, name.endswith(("tblr", "booktabs")))
        width = max((cell.column + cell.box.width for cells, _ in rows for cell in cells), default=0)
        self._check_size(width * len(rows), where)
        self.earlier_cells += width * len(rows)
        grid = _laid_out([cells for cells, _ in rows], width)
        decimal_columns = _decimal_columns(arguments[-1], width, self.defined_columns)
        return [Row(_join_decimals(boxes, decimal_columns), ruled) for boxes, (_, ruled) in zip(grid, rows)]


def _laid_out(rows: list[list[_Cell]], width: int) -> list[list[Box]]:
    """Rows of `width` boxes. A cell that spans columns or rows fills the empty places that it covers."""
    grid = [[Box("", cells[0].box.where)] * width for cells in rows]
    for boxes, cells in zip(grid, rows):
        for cell in cells:
            boxes[cell.column] = cell.box
    for k, cells in enumerate(rows):
        for box, first, count in cells:
            lines = range(k, min(k + count, len(rows))) if count > 0 else range(k, max(k + min(count, -1), -1), -1)
            places = ((line, column) for line in lines for column in range(first, first + box.width))
            for line, column in places if box.text else ():
                if grid[line][column].text and grid[line][column] is not box:
                    break
                grid[line][column] = box
    return grid


def read_grids(source: Source, spans: Sequence[range]) -> list[list[Row]]:
    """For each tabular environment of a table, its rows, all of one length."""
    if sum(map(len, spans)) > limits.CONFIG_BYTES:
        size = f"{limits.CONFIG_BYTES // 10**6} MB"
        raise LabeError(f"the table's source is larger than {size}, which is the limit", source.where(spans[0].start))
    for gap in source.gaps:
        if any(span.start < gap.position < span.stop for span in spans):
            raise LabeError(f"{gap.cause}, and the table needs it")
    return list(map(_TableReader(source).read, spans))
