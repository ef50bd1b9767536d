"""A data file to a sample: find the block of data, classify every other line, and convert the block."""

from collections.abc import Callable
from functools import cache

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.datafile.account import FOOTNOTE, TITLE, Account
from labe.readers.datafile.block import Block, longest_run, refuse_a_second_block, side_columns
from labe.readers.datafile.delimiter import Reader, find_block
from labe.readers.datafile.outline import question_edge, read_head, without_footnotes
from labe.readers.datafile.rows import Row, check_cells, complete_rows, to_rows
from labe.readers.datafile.sample import Options, Sample, assemble, select
from labe.readers.datafile.source import Source, split_lines
from labe.readers.datafile.summaries import warn_of_totals, without_summaries
from labe.readers.datafile.values import Converter
from labe.readers.datafile.wrapped import is_wrapped, one_in_a_row
from labe.readers.numbers import decimal_mark, missing_codes

Progress = Callable[[int, int], None]
_WORTH_PANDAS = 500_000
"""Characters. Less text is converted in the time that pandas takes to import."""
_WORTH_PROGRESS = 5
"""Pieces."""


def _middle(
    source: Source, convert: Converter, table: Block, account: Account, progress: Progress | None
) -> list[Array]:
    """The values between a long file's ends, where each line must be data, a comment or empty. Uses up the text.

    `table` is the block as it stands in the file, which differs from the converter's if the sample is wrapped.
    """
    parts: list[Array] = []
    total = len(source.middle)
    worth_pandas = total > 1 or any(len(text) > _WORTH_PANDAS for _, text in source.middle)
    while source.middle:
        line, text = source.middle.pop(0)
        if not worth_pandas or (values := convert.quickly(text, account)) is None:
            rows = to_rows(split_lines(text, line, table.delimiter), convert.codes, account.left_out)
            rows = complete_rows(rows, table.delimiter, table.width)
            rows = account.without_comments(
                convert.block, rows if table is convert.block else one_in_a_row(rows, table)
            )
            convert.check(rows, values := convert.floats(rows))
            account.take(rows)
        warn_of_totals(text, line, account)
        parts.append(values)
        check_cells(sum(map(len, parts)) * convert.block.width)
        if progress and total >= _WORTH_PROGRESS:
            progress(len(parts), total)
    return parts


def _find_table(source: Source, read: Reader, options: Options, account: Account) -> tuple[Block, list[Row]]:
    """The block, and the rows under its delimiter, without a small table beside it that the user did not ask for."""
    if not read(source.delimiters[-1]):
        raise LabeError("the file is empty" + " but for the lines skipped" * bool(options.skip or options.skip_footer))
    block = find_block(read, source.delimiters, options.decimal)
    rows, side = read(block.delimiter), side_columns(block, read(block.delimiter))
    names = {row.cells[k].casefold() for row in rows for k in side if row.kinds[k : k + 1] == "t"}
    asked_for = any(str(x).casefold() in names | {str(k + 1) for k in side} for x in options.columns)
    if not side or options.stack or asked_for:
        return block, rows
    account.notes.append(f"Left out the few cells beside the data, from column {side[0] + 1}.")
    rows = [row.rearranged({k: k for k in range(len(row.cells)) if k not in side}, len(row.cells)) for row in rows]
    rows = [row for row in rows if any(row.cells)]
    return Block(longest_run(rows, block.delimiter) or rows[:1], block.delimiter), rows


def read_source(source: Source, options: Options, account: Account, progress: Progress | None) -> Sample:
    """The sample in a file's lines. An error's place is a bare line number."""
    codes = missing_codes(options.missing)
    read = cache(lambda mark: complete_rows(to_rows(source.records(mark), codes, account.left_out), mark))
    table, rows = _find_table(source, read, options, account)
    block, account.last_line = table, rows[-1].line
    if is_wrapped(table, rows, source.vector, options):
        rows = one_in_a_row(rows, table)
        block = Block(longest_run(rows, None) or rows[:1], None)
        ends_in_data = len(rows) < 2 or rows[-1].line == rows[-2].line  # a summary has a line to itself
        options = options._replace(
            stack=True, header=False, columns=(), skip_footer=0 if ends_in_data else options.skip_footer
        )
    if block.width > limits.DATA_COLUMNS:
        raise LabeError(f"the file is past the limit of {limits.DATA_COLUMNS:,} columns")

    headings, body = read_head(block, rows, options, account)
    body = without_footnotes(block, account.without_comments(block, body), account)
    seam = sum(row.line < source.middle[0][0] for row in body) if source.middle else len(body)
    if not seam:
        raise LabeError("found no data in the first lines; say where it starts with --skip")
    chosen = select(headings, options.columns) if options.columns else block.numeric
    cells = (row.cells[k] for row in block.run if not block.is_comment(row) for k in chosen if row.kinds[k] == "n")
    convert = Converter(block, headings[0], chosen, options.decimal or decimal_mark(cells, table.delimiter), codes)

    convert.check_signs(bool(options.columns), account)
    ends = convert.floats(body)
    values = np.concatenate([ends[:seam], *_middle(source, convert, table, account, progress), ends[seam:]])
    if options.skip_footer is None:
        places = [*range(seam), *range(len(values) - len(body) + seam, len(values))]
        data = without_footnotes(block, without_summaries(block, body, values, places, account), account)
        question_edge(block, data, account)
        dropped = [place for place, row in zip(places, body) if row.line in account.left_out]
        body, values = data, np.delete(values, dropped, axis=0) if dropped else values

    unread = {line for line, role in account.left_out.items() if role in (TITLE, FOOTNOTE)}
    unread |= {row.line for row in body if not block.has_width(row)}
    for delimiter in source.delimiters:
        refuse_a_second_block(block, [row for row in read(delimiter) if row.line in unread], delimiter)
    convert.check(body, convert.floats(body), edges=True)
    account.take([row._replace(gap=0) for row in body[:1]] + body[1:])
    numeric = {k: values[:, convert.columns.index(k)] for k in chosen}
    return assemble(numeric, headings[0], options, [*account.all_notes(), *convert.spelling_notes(body)])
