"""The block of data: the long run of rows with the same fields, numeric in the same places."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from labe.data.numbers import marks_shown, plain
from labe.data.rows import SPACE, Row
from labe.errors import LabeError

FRACTION = re.compile(r"[.,]\d")
_NAMES = {"\t": "tab", ";": "';'", "|": "'|'", ",": ",", SPACE: "space", None: "none"}
_PROSE = 0.05
"""What a number counts for in a sentence or a comment, against one in a table."""
_FAR = 2
"""A value is far from a column if it lies this many ranges beyond it."""


def pattern(cell: str) -> str:
    """`s1` and `s12` are labels of one pattern."""
    return re.sub(r"\d+", "0", cell.lstrip("#"))


class Block:
    """What the rows of `run` have in common, and how far another row is like them."""

    def __init__(self, run: list[Row], delimiter: str | None) -> None:
        self.run, self.delimiter, self.width = run, delimiter, len(run[0].cells)
        self.typical = [row for row in run[:100] + run[100:][-100:] if not row.text.startswith("# ")] or run
        places = ["".join(place) for place in zip(*(row.kinds for row in run))]
        self.numeric = [k for k, place in enumerate(places) if place.count("n") >= max(1, place.count("t"))]
        self.textual = [k for k, place in enumerate(places) if place.count("t") > place.count("n")]

    def without(self, rows: Iterable[Row]) -> "Block":
        lines = {row.line for row in rows}
        return Block([row for row in self.run if row.line not in lines] or self.run, self.delimiter)

    def cells(self, k: int) -> list[str]:
        """Those of a column's typical rows that hold something."""
        return [row.cells[k] for row in self.typical if row.kinds[k] in "nt"]

    @cached_property
    def mark(self) -> str:
        shown = marks_shown(cell for k in self.numeric for cell in self.cells(k))
        return "," if "," in shown or (self.delimiter == ";" and list(shown) == [""]) else "."

    def value(self, cell: str) -> float:
        return float(plain(cell, self.mark) or plain(cell, ".") or "nan")

    @cached_property
    def ranges(self) -> dict[int, tuple[float, float]]:
        columns = {k: [x for x in map(self.value, self.cells(k)) if math.isfinite(x)] or [0] for k in self.numeric}
        return {k: (min(x), max(x)) for k, x in columns.items()}

    def is_near(self, k: int, x: float, margin: float = _FAR) -> bool:
        low, high = self.ranges[k]
        return max(low - x, x - high) <= margin * (high - low or abs(low))

    def has_width(self, row: Row) -> bool:
        """Between spaces, a last column of text may run to several words. A sheet's row may leave off empty cells."""
        if self.delimiter == SPACE and self.width - 1 in self.textual:
            return len(row.cells) == self.width or set(row.kinds[self.width - 1 :]) == {"t"}
        return not any(row.cells[self.width :]) and (len(row.cells) >= self.width or self.delimiter not in (",", SPACE))

    def fits(self, row: Row) -> bool:
        kinds = "".join(row.kinds[k : k + 1] for k in self.numeric)
        return self.has_width(row) and "t" not in kinds and ("n" in kinds or len(row.cells) >= self.width)

    def numbers(self, row: Row) -> dict[int, float]:
        return {k: self.value(row.cells[k]) for k in self.numeric if row.kinds[k : k + 1] == "n"}

    def is_far(self, row: Row, margin: float = _FAR) -> bool:
        return not all(self.is_near(k, x, margin) for k, x in self.numbers(row).items())

    def knows_label(self, row: Row) -> bool:
        return any(pattern(row.cells[k]) in map(pattern, self.cells(k)) for k in self.textual if k < len(row.cells))

    def has_odd_label(self, row: Row) -> bool:
        """Text among the numbers, or a new kind of label in a column of few kinds, or one with a colon."""
        for k, cell in enumerate(row.cells[: self.width]):
            known = set(map(pattern, self.cells(k))) if k in self.textual else set()
            if known and pattern(cell) not in known and (3 * len(known) <= len(self.cells(k)) or ": " in cell):
                return True
        return not self.fits(row)

    def is_comment(self, row: Row) -> bool:
        """`#` starts a comment only outside the block's shape."""
        spaced = row.text.lstrip("#").startswith(" ")
        return row.hashed and not (self.fits(row) and self.numbers(row) and not (spaced and self.is_far(row)))


def weight(run: list[Row], delimiter: str | None) -> float:
    """How much of a table a run is: the count of its numbers."""

    def is_prose(row: Row) -> bool:
        words = row.kinds.count("t") > row.kinds.count("n") or "+" in row.cells or "=" in row.cells
        words = words and delimiter == SPACE and not re.search(r"(?<!\S)[+-]?\d*[.,]\d+(?!\S)", row.text)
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


def find_block(read: Callable[[str | None], list[Row]], delimiters: Iterable[str | None], decimal: str | None) -> Block:
    """`read` gives the rows under a delimiter. Of those that find a block on the same lines, one must be best."""
    blocks = [Block(run, mark) for mark in delimiters if (run := longest_run(read(mark), mark))]
    if not (blocks := [block for block in blocks if block.numeric]):
        raise LabeError("found no row of numbers; if the columns run together, part them with --delimiter")
    lines = {row.line for row in max(blocks, key=lambda block: weight(block.run, block.delimiter)).run}
    rivals = {b.delimiter: b for b in blocks if 2 * len(lines & {row.line for row in b.run}) > len(lines)}

    def heading(block: Block) -> Row | None:
        above = [row for row in read(block.delimiter) if row.line < block.run[0].line]
        words = above and not above[-1].hashed and not any(re.fullmatch(r"[-+\d.,;]+", x) for x in above[-1].cells)
        return above[-1] if words else None

    def is_headed(block: Block) -> bool:
        """A comma and a space in the line above are a sentence's, unless the data has them too."""
        row = heading(block)
        prose = row and block.delimiter == "," and ", " in row.text and ", " not in block.run[0].text
        return row is not None and len(row.cells) == block.width > 1 and not prose

    def holds(block: Block, mark: str) -> bool:
        return any(re.search(mark, cell) for k in block.numeric for cell in block.cells(k) if plain(cell, block.mark))

    single, commas, spaces = (rivals.get(mark) for mark in (None, ",", SPACE))
    if single and all(len(single.run) >= len(block.run) for block in rivals.values()):
        example = next((cell for cell in single.cells(0) if re.search(r"\d[, ]\d", cell)), "")
        if commas and "," in example and is_headed(commas) and decimal != ",":
            return commas
        if spaces and " " in example and all(" " in cell or len(cell) < 8 for cell in single.cells(0)):
            raise LabeError(
                f"the space in '{example}' can group thousands or part columns; "
                "say which with --delimiter none or --delimiter space"
            )
        named = (row := heading(single)) and "," not in row.text and not single.run[0].gap
        unsplittable = any("," not in cell or re.search(r",0\d|^-0,", cell) for cell in single.cells(0))
        if len(marks_shown(single.cells(0)).keys() - {""}) < 2:
            if not commas or "," not in example or decimal == "," or named or unsplittable:
                return single
            if decimal is None:
                raise LabeError(
                    f"a line such as '{example}' can be one number or two columns; "
                    "say which with --decimal , or --delimiter ,"
                )
    if len(rivals) > 1:
        rivals.pop(None, None)
    if commas and any(holds(block, ",") for block in rivals.values() if block is not commas):
        del rivals[","]  # it cuts numbers in two
    signs = {mark: np.array([is_headed(block), holds(block, r"[.,]\d")]) for mark, block in rivals.items()}
    best = [mark for mark in rivals if all((signs[mark] >= other).all() for other in signs.values())]
    if len(best) == 1 or best[1:] == [SPACE]:
        return rivals[best[0]]
    flags = " or ".join(f"--delimiter {_NAMES[mark]}" for mark in rivals)
    raise LabeError(f"line {min(lines)} and those below it can be split in more than one way; say which with {flags}")
