"""The delimiter: the one under which the block of data reads best."""

import re
from collections.abc import Callable, Iterable

from labe.errors import LabeError
from labe.readers.datafile.block import FRACTION, Block, longest_run, weight
from labe.readers.datafile.rows import ALIGNED, SPACE, Row
from labe.readers.numbers import marks_shown

Reader = Callable[[str | None], list[Row]]
"""The rows under a delimiter."""
_FLAGS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACE: "space", ALIGNED: "space"}


def _numbers(block: Block) -> list[str]:
    return [row.cells[k] for row in block.typical for k in block.numeric if row.kinds[k] == "n"]


def _words_above(block: Block, read: Reader) -> Row | None:
    above = [row for row in read(block.delimiter) if row.line < block.run[0].line][-1:]
    words = above and not above[0].hashed and not any(re.fullmatch(r"[-+\d.,;]+", cell) for cell in above[0].cells)
    return above[0] if words else None


def _is_headed(block: Block, read: Reader) -> bool:
    """A comma and a space in the line above are a sentence's, unless the data has them too."""
    row = _words_above(block, read)
    prose = row and block.delimiter == "," and ", " in row.text and ", " not in block.run[0].text
    return row is not None and len(row.cells) == block.width > 1 and not prose


def _is_one_column(single: Block, rivals: list[Block], read: Reader, decimal: str | None) -> bool:
    """Whether the commas or spaces in lines such as `1,5` and `1 234` belong to the numbers."""
    words = {row.line for row in read(None) if row.kinds == "t"}
    cells = _numbers(single)
    if len(cells) < 2 or any(row.line in words and "t" not in row.kinds for block in rivals for row in block.run):
        return False
    commas = next((block for block in rivals if block.delimiter == ","), None)
    example = next((cell for cell in cells if re.search(r"\d[, ]\d", cell)), "")
    if " " in example and any(block.delimiter == SPACE for block in rivals):
        raise LabeError(
            f"the space in '{example}' can group thousands or part columns; "
            "say which with --delimiter none or --delimiter space"
        )
    if commas is None or "," not in example:
        return True
    if {".", ","} <= marks_shown(cells).keys() or (_is_headed(commas, read) and decimal != ","):
        return False
    one_name = (row := _words_above(single, read)) and "," not in row.text and not single.run[0].gap
    unsplittable = any("," not in cell or re.search(r",0\d|^-0,", cell) for cell in cells)
    if decimal == "," or one_name or unsplittable:
        return True
    if decimal == ".":
        return False
    raise LabeError(
        f"a line such as '{example}' can be one number or two columns; say which with --decimal , or --delimiter ,"
    )


def _only_counts(block: Block) -> bool:
    """Whether its numbers are just those of its rows."""
    return [*map(block.value, _numbers(block)[:10])] == [*range(1, 11)] and len(block.numeric) == 1


def _settle_commas(rivals: list[Block], read: Reader) -> list[Block]:
    """Commas that are decimal marks under another delimiter part no cells, unless a header or other commas say so."""
    commas = next((block for block in rivals if block.delimiter == ","), None)
    other = next(
        (block for block in rivals if block is not commas and re.search(r",\d", " ".join(_numbers(block)))), None
    )
    if commas is None or other is None:
        return rivals
    if other.delimiter == SPACE and any(re.search(r",\S", cell) for k in other.textual for cell in other.cells(k)):
        return [block for block in rivals if block is not other]
    if _is_headed(commas, read) and not _is_headed(other, read):
        return rivals
    return [block for block in rivals if block is not commas]


def find_block(read: Reader, delimiters: Iterable[str | None], decimal: str | None) -> Block:
    """The heaviest run under any delimiter fixes the lines. The delimiters that find numbers on those compete."""
    blocks = [Block(run, mark) for mark in delimiters if (run := longest_run(read(mark), mark))]
    if not (blocks := [block for block in blocks if block.numeric]):
        raise LabeError(
            "found no row of numbers; take any unit or currency sign out of the cells, "
            "or part columns that run together with --delimiter"
        )
    spaced, aligned = (next((block for block in blocks if block.delimiter == x), None) for x in (SPACE, ALIGNED))
    if spaced and aligned:  # single spaces are inside the cells only if they break up the run, and part no numbers
        wider = len(aligned.run) > len(spaced.run) and len(aligned.numeric) >= len(spaced.numeric)
        blocks.remove(spaced if wider and aligned.width > 1 and aligned.textual else aligned)
    lines = {row.line for row in max(blocks, key=lambda block: weight(block.run, block.delimiter)).run}
    rivals = [block for block in blocks if 2 * len(lines & {row.line for row in block.run}) > len(lines)]
    if rivals[-1].delimiter is None:
        single = rivals.pop()
        if not rivals or _is_one_column(single, rivals, read, decimal):
            return single
    rivals = _settle_commas(rivals, read)
    rivals = [block for block in rivals if not _only_counts(block)] or rivals
    # Two things speak for a delimiter: a header that it splits alike, and numbers with decimals.
    headed = [block for block in rivals if _is_headed(block, read)] or rivals
    measured = [block for block in rivals if any(map(FRACTION.search, _numbers(block)))] or rivals
    best = [block for block in headed if block in measured]
    if len(best) == 1 or (len(best) == 2 and best[1].delimiter in (SPACE, ALIGNED)):
        return best[0]
    flags = " or ".join(f"--delimiter {_FLAGS[str(block.delimiter)]}" for block in rivals)
    raise LabeError(
        f"this line and those below can be split in more than one way; say which with {flags}", str(min(lines))
    )
