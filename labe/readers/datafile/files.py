"""A data file to a sample: find the block, account for every other line, and convert the block."""

from collections.abc import Callable
from functools import cache
from typing import BinaryIO, NamedTuple

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.datafile.account import Account
from labe.readers.datafile.block import Block, longest_run, refuse_a_second_block, side_columns
from labe.readers.datafile.delimiter import Reader, find_block
from labe.readers.datafile.outline import question_edge, read_head, without_footnotes
from labe.readers.datafile.rows import Row, check_cells, complete_rows, to_rows
from labe.readers.datafile.sample import Options, Sample, assemble, select
from labe.readers.datafile.source import Source, open_source, split_lines
from labe.readers.datafile.summaries import find_summaries, warn_of_totals
from labe.readers.datafile.values import Converter
from labe.readers.datafile.wrapped import is_wrapped, one_in_a_row
from labe.readers.numbers import Codes, decimal_mark, missing_codes
from labe.readers.text import read_stream

Progress = Callable[[int, int], None]
Cut = Callable[[int, str], list[Row]]
"""The rows of a text that starts on a given line."""
_WORTH_PANDAS = 500_000
"""Characters. Less text is converted in the time that pandas takes to import."""
_WORTH_PROGRESS = 5
"""Pieces."""


def _middle(
    source: Source,
    convert: Converter,
    cut: Cut,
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


class _Layout(NamedTuple):
    block: Block
    rows: list[Row]
    """Those at the file's two ends."""
    cut: Cut
    read: Reader
    delimiter: str | None
    options: Options


def _lay_out(source: Source, options: Options, codes: Codes, account: Account) -> _Layout:
    """Finds the block. A wrapped sample becomes a block of one column, which settles some options."""
    rules: dict[str | None, dict[int, str]] = {delimiter: {} for delimiter in source.delimiters}
    read = cache(lambda mark: complete_rows(to_rows(source.records(mark), codes, rules[mark]), mark))
    if not read(source.delimiters[-1]):
        raise LabeError("the file is empty" + " but for the lines skipped" * bool(options.skip or options.skip_footer))
    block = find_block(read, source.delimiters, options.decimal)
    delimiter = block.delimiter
    rows, account.left_out = read(delimiter), rules[delimiter]
    if (side := side_columns(block, rows)) and not options.stack and not _asks_for(options, rows, side):
        rows = [row.rearranged({k: k for k in range(len(row.cells)) if k not in side}, len(row.cells)) for row in rows]
        rows = [row for row in rows if any(row.cells)]
        block = Block(longest_run(rows, delimiter) or rows[:1], delimiter)
        account.notes.append(f"Left out the few cells beside the data, from column {side[0] + 1}.")

    def cut(line: int, text: str) -> list[Row]:
        return complete_rows(
            to_rows(split_lines(text, line, delimiter), codes, account.left_out), delimiter, block.width
        )

    if not is_wrapped(block, rows, source.vector, options):
        return _Layout(block, rows, cut, read, delimiter, options)
    values = one_in_a_row(rows, block)
    ends_in_data = len(values) < 2 or values[-1].line == values[-2].line  # a summary has a line to itself
    footer = 0 if ends_in_data else options.skip_footer
    options = options._replace(stack=True, header=False, skip_footer=footer, columns=())
    column = Block(longest_run(values, None) or values[:1], None)
    return _Layout(column, values, lambda line, text: one_in_a_row(cut(line, text), block), read, delimiter, options)


def _read(source: Source, options: Options, account: Account, progress: Progress | None) -> Sample:
    codes = missing_codes(options.missing)
    layout = _lay_out(source, options, codes, account)
    block, rows, options = layout.block, layout.rows, layout.options
    if block.width > limits.DATA_COLUMNS:
        raise LabeError(f"the file is past the limit of {limits.DATA_COLUMNS:,} columns")

    headings, body = read_head(block, rows, options, account)
    body = account.without_comments(block, body)
    account.last_line = rows[-1].line
    body = without_footnotes(block, body, account) if body else body
    seam = sum(row.line < source.middle[0][0] for row in body) if source.middle else len(body)
    if not seam:
        raise LabeError("found no data in the first lines; say where it starts with --skip")
    chosen = select(headings, options.columns) if options.columns else block.numeric
    cells = (row.cells[k] for row in block.run if not block.is_comment(row) for k in chosen if row.kinds[k] == "n")
    convert = Converter(block, headings[0], chosen, options.decimal or decimal_mark(cells, layout.delimiter), codes)

    convert.check_signs(bool(options.columns), account)
    ends = convert.floats(body)
    values = np.concatenate([ends[:seam], *_middle(source, convert, layout.cut, account, progress), ends[seam:]])
    if options.skip_footer is None:
        places = [*range(seam), *range(len(values) - len(body) + seam, len(values))]
        summaries = find_summaries(block, body, values, places, account)
        data = without_footnotes(block, [row for row in body if row.line not in summaries], account)
        question_edge(block, data, account)
        dropped = [place for place, row in zip(places, body) if row.line in account.left_out]
        body, values = data, np.delete(values, dropped, axis=0) if dropped else values

    unread = account.unread() | {row.line for row in body if not block.has_width(row)}
    for delimiter in source.delimiters:
        refuse_a_second_block(block, [row for row in layout.read(delimiter) if row.line in unread], delimiter)
    convert.check(body, convert.floats(body), edges=True)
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
