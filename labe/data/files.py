"""A data file to a sample: find the block, account for every other line, and convert the block."""

from collections.abc import Callable
from functools import cache
from typing import BinaryIO

import numpy as np

from labe import limits
from labe.data.account import Account
from labe.data.block import Block, longest_run, refuse_a_second_block, side_columns
from labe.data.delimiter import find_block
from labe.data.numbers import decimal_mark, missing_codes
from labe.data.outline import read_head
from labe.data.rows import Row, split, to_rows
from labe.data.sample import Options, Sample, assemble, select
from labe.data.source import Source, check_cells, open_source
from labe.data.summaries import read_foot, warn_of_totals, without_subtotals
from labe.data.values import Converter
from labe.data.wrapped import is_wrapped, one_in_a_row
from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.text import read_stream

Progress = Callable[[int, int], None]
_WORTH_PANDAS = 500_000
"""Characters. Less text is converted in the time that pandas takes to import."""
_WORTH_PROGRESS = 5
"""Pieces."""


def _middle(
    source: Source,
    convert: Converter,
    cut: Callable[[int, str], list[Row]],
    account: Account,
    progress: Progress | None,
) -> list[Array]:
    """The values between a long file's ends, where each line must be data, a comment or empty. Uses up the text."""
    parts: list[Array] = []
    total = len(source.middle)
    worth_pandas = total > 1 or any(len(text) > _WORTH_PANDAS for _, text in source.middle)
    while source.middle:
        line, text = source.middle.pop(0)
        if not worth_pandas or (values := convert.quickly(text, account)) is None:
            rows = account.without_comments(convert.block, cut(line, text))
            convert.check(rows, values := convert.floats(rows))
            account.take(rows)
        warn_of_totals(text, line, account)
        parts.append(values)
        check_cells(sum(map(len, parts)) * convert.block.width)
        if progress and total >= _WORTH_PROGRESS:
            progress(len(parts), total)
    return parts


def _asks_for(options: Options, rows: list[Row], columns: list[int]) -> bool:
    cells = {row.cells[k].casefold() for row in rows for k in columns if row.kinds[k : k + 1] == "t"}
    return any(str(entry).casefold() in cells | {str(k + 1) for k in columns} for entry in options.columns)


def _read(source: Source, options: Options, account: Account, progress: Progress | None) -> Sample:
    codes = missing_codes(options.missing)
    read = cache(lambda delimiter: to_rows(source.records(delimiter), codes, account.left_out))
    if not read(source.delimiters[-1]):
        raise LabeError("the file is empty" + " but for the lines skipped" * bool(options.skip or options.skip_footer))
    block = lines = find_block(read, source.delimiters, options.decimal)
    rows = read(block.delimiter)
    if (side := side_columns(block, rows)) and not options.stack and not _asks_for(options, rows, side):
        rows = [row for row in (row.emptied(side) for row in rows) if any(row.cells)]
        block = lines = Block(longest_run(rows, block.delimiter) or rows[:1], block.delimiter)
        account.notes.append(f"Left out the few cells beside the data, from column {side[0] + 1}.")
    if wrapped := is_wrapped(block, rows, source.vector, options):
        rows = one_in_a_row(rows, lines)
        block = Block(longest_run(rows, None) or rows[:1], None)
        options = options._replace(stack=True, header=False, skip_footer=0, columns=())
    if block.width > limits.DATA_COLUMNS:
        raise LabeError(f"the file is past the limit of {limits.DATA_COLUMNS:,} columns")

    headings, body = read_head(block, rows, options, account)
    body = account.without_comments(block, body)
    body = body if options.skip_footer is not None else without_subtotals(block, body, account)
    seam = sum(row.line < source.middle[0][0] for row in body) if source.middle else len(body)
    if not seam:
        raise LabeError("found no data in the first lines; say where it starts with --skip")
    chosen = select(headings, options.columns) if options.columns else block.numeric
    cells = (row.cells[k] for row in block.run if not block.is_comment(row) for k in chosen if row.kinds[k] == "n")
    convert = Converter(block, headings[0], chosen, options.decimal or decimal_mark(cells, lines.delimiter), codes)

    def cut(line: int, text: str) -> list[Row]:
        rows = to_rows(split(text, line, lines.delimiter), codes, account.left_out)
        return one_in_a_row(rows, lines) if wrapped else rows

    ends, foot = convert.floats(body), body[seam:] if source.middle else body
    values = np.concatenate([ends[:seam], *_middle(source, convert, cut, account, progress), ends[seam:]])
    dropped = read_foot(block, foot, values, options.skip_footer is not None, account)
    body, values = body[: len(body) - dropped], values[: len(values) - dropped]

    unread = account.unread() | {row.line for row in body if not block.has_width(row)}
    for delimiter in source.delimiters:
        refuse_a_second_block(block, [row for row in read(delimiter) if row.line in unread], delimiter)
    convert.check(body, ends[: len(body)], edges=True)
    account.take([row._replace(gap=0) for row in body[:1]] + body[1:])
    numeric = {k: values[:, convert.columns.index(k)] for k in chosen}
    return assemble(numeric, headings[0], options, [*account.told(), *convert.spelling_notes(body)])


def read_file(stream: BinaryIO, name: str, options: Options, progress: Progress | None = None) -> Sample:
    """Below this function, an error's place is a bare line number."""
    account = Account()
    try:
        with np.errstate(all="ignore"):
            source = open_source(read_stream(stream, "", limits.DATA_BYTES), options, account.notes)
            return _read(source, options, account, progress)
    except LabeError as error:
        cause = ". ".join([error.cause, *(note[:-1] for note in account.notes if note.startswith("Warning"))])
        raise LabeError(cause, f"{name}:{error.where}" if error.where else name) from None
