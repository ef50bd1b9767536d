"""A tabular environment as rows of cells, each with the text that it shows."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.readers.latex.plain import RULES, ParseError, arguments, macro_name, node_text, parse
from labe.readers.latex.scanning import after_spaces, argument
from labe.readers.latex.source import Source

_ROW_ENDS = ("\\", "tabularnewline", "cr")
_HEAD, _FIRST_HEAD, _FOOTS = "endhead", "endfirsthead", ("endfoot", "endlastfoot")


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
    cells: list[list[Any]]
    """The nodes of each cell."""
    ruled: bool


def _raw_rows(nodes: list[Any]) -> list[_RawRow]:
    """A longtable keeps its first head, and loses its later heads and its feet."""
    rows: list[_RawRow] = []
    heads: dict[str, list[_RawRow]] = {}
    cells: list[list[Any]] = [[]]
    ruled = False
    for node in [*nodes, None]:
        name = macro_name(node)
        if node is None or name in (*_ROW_ENDS, "kill", _HEAD, _FIRST_HEAD, *_FOOTS):
            if name != "kill" and any(map(node_text, cells)):
                rows.append(_RawRow(cells, ruled))
                ruled = False
            if name.startswith("end"):
                heads[name], rows = rows, []
            cells = [[]]
        elif name in RULES:
            ruled = True
        elif getattr(node, "specials_chars", "") == "&":
            cells.append([])
        else:
            cells[-1].append(node)
    return heads.get(_FIRST_HEAD, heads.get(_HEAD, [])) + rows


def _macros(nodes: list[Any]) -> Iterator[Any]:
    for node in filter(None, nodes):
        if macro_name(node):
            yield node
            yield from _macros(arguments(node))
        elif not hasattr(node, "environmentname"):
            yield from _macros(getattr(node, "nodelist", []))


def _extent(cell: list[Any]) -> tuple[int, int]:
    """How many columns and rows a cell spans. A negative number of rows reaches upward."""
    extent = {"c": 1, "r": 1}
    for node in _macros(cell):
        name = macro_name(node)
        if name in ("multicolumn", "multirow", "multirowcell"):
            count = re.match(r"-?\d{1,6}", node_text([arguments(node)[name == "multirow"]]))
            extent["c" if name == "multicolumn" else "r"] = int(count[0]) if count else 1
        elif name == "SetCell":
            options = node_text(arguments(node)[:1])
            extent |= {key: int(count) for key, count in re.findall(r"\b([cr])\s*=\s*(\d{1,6})", options)}
    return max(extent["c"], 1), extent["r"]


def _split_columns(specification: str) -> set[int]:
    """The columns that hold the decimals of the column before them, as in r@{.}l."""
    split, count, position = set(), 0, 0
    while position < len(specification) and count < limits.DATA_COLUMNS:
        letter = specification[position]
        first, position = argument(specification, argument(specification, position + 1, "[")[1])
        if letter == "*" and first and first.strip().isdecimal():
            body, position = argument(specification, position)
            repeated = (body or "") * min(int(first[:6]), limits.DATA_COLUMNS)
            specification, position = (repeated + specification[position:])[: limits.DATA_COLUMNS], 0
        elif letter == "@" and first and first.strip() in (".", ",", r"\cdot"):
            split.add(count)
        count += letter.isalpha()
        while letter == "D" and (more := argument(specification, position))[0] is not None:
            position = more[1]
    return split


def _join_decimals(boxes: list[Box], split: set[int]) -> list[Box]:
    joined: list[Box] = []
    for k, box in enumerate(boxes):
        if k not in split or not joined:
            joined.append(box)
        elif box.text and box is not joined[-1]:
            joined[-1] = Box(f"{joined[-1].text}.{box.text}", box.where)
        else:
            joined[-1] = joined[-1]._replace(width=max(1, joined[-1].width // 2))
    return joined


def read_grid(source: Source, span: range) -> list[Row]:
    """Rows of one length."""
    for gap in source.gaps:
        if gap.position in span:
            raise LabeError(f"{gap.cause}, and the table needs it")
    try:
        environment = parse(source.text[span.start : span.stop])[0]
    except ParseError as error:
        where = source.where(span.start + error.position)
        raise LabeError(f"cannot read the table: {error.cause}. Is a brace or an \\end missing?", where) from None

    rows: list[Row] = []
    tall: list[tuple[range, range, Box]] = []
    width = 0
    for k, raw in enumerate(_raw_rows(environment.nodelist)):
        boxes: list[Box] = []
        for cell in raw.cells:
            shown = next((node for node in cell if node_text([node])), environment)
            indent = after_spaces(getattr(shown, "chars", ""))
            columns, lines = _extent(cell)
            box = Box(node_text(cell), source.where(span.start + shown.pos + indent), columns)
            width = max(width, len(boxes) + columns)
            if width * (k + 1) > limits.MANUSCRIPT_CELLS:
                raise LabeError(
                    f"the table has more than {limits.MANUSCRIPT_CELLS:,} cells, which is the limit", box.where
                )
            covered = range(k, k + lines) if lines > 0 else range(max(0, k + lines + 1), k + 1)
            tall.append((covered, range(len(boxes), len(boxes) + columns), box))
            # In tabularray the cells that another covers are written too, and left empty.
            boxes += [box] * (1 if environment.environmentname.endswith(("tblr", "booktabs")) else columns)
        rows.append(Row(boxes, raw.ruled))

    for row in rows:
        row.boxes.extend([Box("", row.boxes[0].where)] * (width - len(row.boxes)))
    for lines_covered, columns_covered, box in tall:
        for row in rows[lines_covered.start : lines_covered.stop]:
            for column in columns_covered:
                if not row.boxes[column].text:
                    row.boxes[column] = box
    specification = [each for each in arguments(environment) if each and each.latex_verbatim().startswith("{")][-1:]
    split = _split_columns(specification[0].latex_verbatim()[1:-1]) if specification else set()
    return [Row(_join_decimals(row.boxes, split), row.ruled) for row in rows]
