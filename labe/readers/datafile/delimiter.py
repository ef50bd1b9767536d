"""The choice of the delimiter, by the block of data that each candidate gives."""

import re
from collections.abc import Callable, Iterable

from labe.errors import LabeError
from labe.readers.csv import ALIGNED, SPACE
from labe.readers.datafile.block import FRACTION, Block, longest_run, weight
from labe.readers.datafile.rows import Row
from labe.readers.numbers import marks_shown

Reader = Callable[[str | None], list[Row]]
"""The rows under a delimiter."""


def _header_width(block: Block, read: Reader) -> int:
    """The number of names just above the block; 0 if that line has numbers, or commas as a sentence has them."""
    for row in [row for row in read(block.delimiter) if row.line < block.run[0].line][-1:]:
        prose = block.delimiter == "," and ", " in row.text and ", " not in block.run[0].text
        if not (prose or (row.hashed and block.delimiter == SPACE)) and not any(
            re.fullmatch(r"[-+\d.,;]+", cell) for cell in row.cells
        ):
            return len(row.cells)
    return 0


def _is_one_column(single: Block, rival: Block, read: Reader, decimal: str | None) -> bool:
    """Whether the comma or space in lines such as `1,5` or `1 234` is a part of the number, and not a delimiter."""
    cells, words = single.number_cells(), {row.line for row in read(None) if row.kinds == "t"}
    if len(cells) < 2 or any(row.line in words and "t" not in row.kinds for row in rival.run):
        return False
    example = next((cell for cell in cells if re.search(r"\d[, ]\d", cell)), "")
    if rival.delimiter == SPACE and " " in example:
        flags = "--delimiter none or --delimiter space"
    elif rival.delimiter != "," or "," not in example:
        return True
    elif {".", ","} <= marks_shown(cells).keys() or (_header_width(rival, read) == rival.width and decimal != ","):
        return False
    else:
        one_name = _header_width(rival, read) == 1 and not single.run[0].gap
        unsplittable = any("," not in cell or re.search(r",0\d|^-0,", cell) for cell in cells)
        if decimal or one_name or unsplittable:
            return bool(decimal == "," or one_name or unsplittable)
        flags = "--decimal , or --delimiter ,"
    raise LabeError(f"a line such as '{example}' can be one number or two columns; say which with {flags}")


def _candidates(read: Reader, delimiters: Iterable[str | None]) -> list[Block]:
    """The block with the most numbers under any delimiter, and the blocks that others find on the same lines."""
    blocks = {mark: Block(run, mark) for mark in delimiters if (run := longest_run(read(mark), mark))}
    if not (blocks := {mark: block for mark, block in blocks.items() if block.numeric}):
        raise LabeError(
            "found no row of numbers; take any unit or currency sign out of the cells, "
            "or separate columns that run together with --delimiter"
        )
    if (spaced := blocks.get(SPACE)) and (aligned := blocks.get(ALIGNED)):
        labels_hold_spaces = len(aligned.run) > len(spaced.run) and len(aligned.numeric) >= len(spaced.numeric)
        del blocks[SPACE if labels_hold_spaces and aligned.textual else ALIGNED]
    lines = {row.line for row in max(blocks.values(), key=lambda block: weight(block.run, block.delimiter)).run}
    return [block for block in blocks.values() if 2 * len(lines & {row.line for row in block.run}) > len(lines)]


def _has_decimals(block: Block) -> bool:
    """Between spaces, commas in the text show that those in the numbers are no decimal marks either."""
    if block.delimiter == SPACE and any(re.search(r",\S", cell) for k in block.textual for cell in block.cells(k)):
        return False
    return any(map(FRACTION.search, block.number_cells()))


def find_block(read: Reader, delimiters: Iterable[str | None], decimal: str | None) -> Block:
    """One column if each line is a number as it stands; else the block of the first delimiter with the most merit."""

    def merit(block: Block) -> tuple[bool, bool, bool]:
        """In order: it has more than a row index, it splits the header alike, and it has numbers with decimals."""
        only_index = [*map(block.value, block.number_cells()[:10])] == [*range(1, 11)] and len(block.numeric) == 1
        return not only_index, _header_width(block, read) == block.width > 1, _has_decimals(block)

    *rivals, last = _candidates(read, delimiters)
    if last.delimiter is not None:
        rivals.append(last)
    elif all(_is_one_column(last, rival, read, decimal) for rival in rivals):
        return last
    best = max(rivals, key=merit)
    for other in [] if _has_decimals(best) else rivals:
        if other.delimiter not in (SPACE, ALIGNED) and _has_decimals(other):
            flags = f"--delimiter {best.delimiter!r} or --delimiter {other.delimiter!r}"
            raise LabeError(
                f"the header and the numbers suggest different delimiters; give {flags}", str(best.run[0].line)
            )
    return best
