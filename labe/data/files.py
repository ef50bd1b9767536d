"""A data file to a sample: find the block, account for every other line, and convert the block."""

from bisect import bisect
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import groupby
from typing import BinaryIO

import numpy as np

from labe import limits
from labe.data.block import FRACTION, Block, find_block, longest_run, weight
from labe.data.numbers import decimal_mark, missing_codes
from labe.data.outline import read_head
from labe.data.rows import SHEET, SPACE, Record, Row, pieces, split, to_rows, unwrap
from labe.data.sample import Options, Sample, are_alike, assemble, describe, select
from labe.data.summaries import read_foot
from labe.data.values import Converter
from labe.data.workbook import read_sheet
from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.text import decode, read_stream

Progress = Callable[[int, int], None]
_DELIMITERS = {"tab": "\t", "\\t": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": SPACE, "none": None}
_WORTH_PANDAS = 500_000
"""Characters. Less text is converted in the time that pandas takes to import."""


class _Reading:
    """One file on its way to a sample. Errors give a line's number as their place."""

    def __init__(self, options: Options) -> None:
        self.options, self.codes = options, missing_codes(options.missing)
        self.notes: list[str] = []
        self.left_out: dict[int, str] = {}
        self.text, self.vector, self.blank = "", range(0), 0
        self.middle: list[tuple[int, slice]] = []

    def open(self, content: bytes) -> tuple[Callable[[str | None], list[Record]], list[str | None]]:
        """The lines at the file's two ends under a delimiter, and the delimiters to try."""
        skip, footer = self.options.skip or 0, self.options.skip_footer or 0
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise LabeError("this is an old .xls or a locked workbook; save it as xlsx or CSV")
        if content.startswith(b"PK\x03\x04"):
            records, self.notes = read_sheet(content, self.options.sheet)
            return lambda _: records[skip : max(0, len(records) - footer)], [SHEET]
        text = decode(content, "")
        del content
        if skip or footer:
            text = (
                "".join(text.rstrip().rsplit("\n", footer)[: text.rstrip().count("\n") >= footer]) if footer else text
            )
            text = "".join(text.split("\n", skip)[skip:])
        self.text, vector = unwrap(text)
        self.vector = range(vector.start + skip, vector.stop + skip)
        head, *self.middle = [(line + skip, part) for line, part in pieces(self.text)]
        ends = [(line, self.text[part]) for line, part in (head, *self.middle[-1:])]
        del self.middle[-1:]
        marks = [mark for mark in dict.fromkeys(_DELIMITERS.values()) if not mark or mark in ends[0][1] + ends[-1][1]]
        if sum(end.count(mark) for _, end in ends for mark in ",;\t|\n") > limits.SHEET_CELLS:
            raise LabeError(f"the file is past the limit of {limits.SHEET_CELLS:,} cells")
        declared = text[:8].lstrip('"').startswith("sep=") and text.lstrip('"')[4:5]  # as Excel reads it
        if given := self.options.delimiter or (declared if declared not in ("", "\n", '"') else None):
            marks = [_DELIMITERS.get(given.lower(), given)]
        if marks[0] is not None and (len(marks[0]) != 1 or marks[0] in '"\n\r\0'):
            raise LabeError(f"a delimiter is one character or one of: {', '.join(_DELIMITERS)}")
        return lambda mark: [record for line, end in ends for record in split(end, line, mark)], marks

    def is_wrapped(self, block: Block, rows: list[Row]) -> bool:
        """Whether the block is one sample that runs on over its lines, so that their lengths mean nothing."""
        groups = (
            list(group) for _, group in groupby(rows, lambda row: "t" in row.kinds[row.line == rows[0].line :][1:])
        )
        lines = [row for row in next(group for group in groups if block.run[0] in group) if "t" not in row.kinds]
        lengths = [len(row.cells) for row in lines]
        if block.run[0].line in self.vector or (len(set(lengths)) > 1 and self.options.stack):
            return True
        if len(set(lengths)) < 2 or self.options.columns or block.textual or (width := max(lengths)) < 3:
            return False
        above = rows[: rows.index(lines[0])][-1:]
        usual, count = Counter(lengths).most_common(1)[0]
        if any(
            len(row.cells) == usual > 1 and "," + SPACE not in row.text for row in above if block.delimiter != SPACE
        ):
            return False
        even = np.array([[*block.numbers(row).values()] for row in block.run[:200] if row.kinds == block.run[0].kinds])
        ragged = 3 * count <= 2 * len(lines) or (count == len(lines) - 1 and lengths[-1] < width)
        return ragged and (even.shape[1] < 2 or are_alike(even))

    def data_rows(self, block: Block, rows: list[Row]) -> list[Row]:
        """Without the comments among them."""
        comments = {row.line: "a comment" for row in rows if row.hashed and block.is_comment(row)}
        self.left_out |= comments
        return [row for row in rows if row.line not in comments]

    def read_middle(self, convert: Converter, cut: str | None, wrapped: bool, progress: Progress | None) -> list[Array]:
        parts, long = [], len(self.text) > _WORTH_PANDAS
        for done, (line, part) in enumerate(self.middle, 1):
            if wrapped or not long or (values := convert.quickly(self.text[part])) is None:
                rows = to_rows(split(self.text[part], line, cut), self.codes, self.left_out)
                rows = self.data_rows(convert.block, _one_in_a_row(rows) if wrapped else rows)
                convert.check(rows, values := convert.floats(rows))
                self.blank += sum(row.gap for row in rows)
            parts.append(values)
            if sum(map(len, parts)) * convert.block.width > limits.SHEET_CELLS:
                raise LabeError(f"the file is past the limit of {limits.SHEET_CELLS:,} cells")
            if progress and len(self.middle) > 4:
                progress(done, len(self.middle))
        self.text = ""
        return parts

    def sample(self, content: bytes, progress: Progress | None) -> Sample:
        options, (records, marks) = self.options, self.open(content)
        read = cache(lambda mark: to_rows(records(mark), self.codes, self.left_out))
        if not read(marks[-1]):
            raise LabeError(
                "the file is empty" + " but for the lines skipped" * bool(options.skip or options.skip_footer)
            )
        block = find_block(read, marks, options.decimal)
        rows, cut = read(block.delimiter), block.delimiter
        if wrapped := self.is_wrapped(block, rows):
            rows = _one_in_a_row(rows)
            block = find_block(lambda _: rows, [None], ",")
            options = options._replace(stack=True, header=options.header or False, skip_footer=0)
        if block.width > limits.DATA_COLUMNS and len(block.run) > 1:
            raise LabeError(f"the file is past the limit of {limits.DATA_COLUMNS:,} columns")
        headings, body = read_head(block, rows, options.header, options.skip is not None, self.left_out)
        body, names = self.data_rows(block, body), (headings := headings or [[""] * block.width])[0]
        seam = sum(row.line < self.middle[0][0] for row in body) if self.middle else len(body)
        if not seam:
            raise LabeError("found no data in the first lines; say where it starts with --skip")

        chosen = select(headings, options.columns) if options.columns else block.numeric
        cells = [row.cells[k] for row in block.run for k in chosen if row.kinds[k] == "n" and not block.is_comment(row)]
        mark = options.decimal or decimal_mark(cells, cut)
        convert = Converter(block, names, chosen, mark, self.codes)
        ends = convert.floats(body)
        values = np.concatenate([ends[:seam], *self.read_middle(convert, cut, wrapped, progress), ends[seam:]])
        foot = body[seam:] if self.middle else list(body)
        count = len(foot)
        with np.errstate(all="ignore"):
            remarks = read_foot(block, foot, values, options.skip_footer is not None, self.left_out)
        body, values = body[: len(body) - count + len(foot)], values[: len(values) - count + len(foot)]
        unread = {line for line, role in self.left_out.items() if role in ("a title", "a footnote")}
        unread |= {row.line for row in body if not block.has_width(row)}
        for each in marks:
            _refuse_a_second_block(block, [row for row in read(each) if row.line in unread], each)
        convert.check(body, ends[: len(body)])
        self.remark(convert, body)
        numeric = {k: values[:, convert.columns.index(k)] for k in chosen}
        return assemble(numeric, names, options, self.notes + remarks)

    def remark(self, convert: Converter, body: list[Row]) -> None:
        """Notes on the lines that were left out, and on how the others were read."""
        told = []
        kept = [row.line for row in body]
        middle = range(self.middle[0][0], kept[bisect(kept, self.middle[0][0])]) if self.middle else ()
        for (role, *_), group in groupby(
            sorted(self.left_out), lambda k: (self.left_out[k], k in middle and k, bisect(kept, k))
        ):
            first, *others = group
            told.append(f"lines {first}–{others[-1]} as {role}" if others else f"line {first} as {role}")
        if told:
            self.notes.append(f"Left out {', '.join(told[:20])}{', and more' * (len(told) > 20)}.")
        if blank := self.blank + sum(row.gap for row in body[1:]):
            self.notes.append(f"Skipped {blank:,} empty line{'s' * (blank > 1)}.")
        if hashed := [row.line for row in body if row.hashed]:
            self.notes.append(f"Took line {hashed[0]} for data, as any that starts with # but has the data's shape.")
        if broken := [row.line for row in body if "\n" in "".join(row.cells)]:
            self.notes.append(f"A quoted cell on line {broken[0]} runs on over the next, which is read as its text.")
        if convert.mark == ",":
            self.notes.append("Read the comma as the decimal mark.")
        for k in convert.chosen:
            rows = [row for row in body if row.kinds[k : k + 1] == "n" and convert.block.value(row.cells[k])]
            if signs := [row for row in rows if row.cells[k].endswith("%")]:
                if bare := next((row for row in rows if not row.cells[k].endswith("%")), None):
                    cause = f"'{bare.cells[k]}' has no percent sign, unlike '{signs[0].cells[k]}'; write both alike"
                    raise LabeError(cause, str(bare.line))
                self.notes.append(f"The unit of {describe(convert.names, k)} is the percent: 5% is read as 5.")


def _refuse_a_second_block(block: Block, unread: list[Row], delimiter: str | None) -> None:
    run = longest_run(unread, delimiter)
    large = 2 * weight(run, delimiter) > weight(block.run, block.delimiter)
    measured = len(run) > 9 and all(FRACTION.search(row.text) and "t" not in row.kinds for row in run)
    if len(run) > 2 and (large or measured or (len(run) >= len(block.run) and run[0].line > block.run[0].line)):
        raise LabeError(
            f"the file has one table here and another from line {block.run[0].line}; "
            "leave one out with --skip or --skip-footer",
            str(run[0].line),
        )


def _one_in_a_row(rows: list[Row]) -> list[Row]:
    """Each value of a wrapped sample becomes a row. A line of words stays whole."""
    found = []
    for row in rows:
        if row.hashed or row.kinds.count("t") >= row.kinds.count("n") + row.kinds.count("?"):
            found.append(row._replace(cells=[row.text.strip()], kinds="t"))
        else:
            found += [Row(row.line, x, [x], kind, 0, False, False) for x, kind in zip(row.cells, row.kinds) if x]
    return found


def read_file(stream: BinaryIO, name: str, options: Options, progress: Progress | None = None) -> Sample:
    reading = _Reading(options)
    try:
        return reading.sample(read_stream(stream, "", limits.DATA_BYTES), progress)
    except LabeError as error:
        cause = ". ".join([error.cause, *(note[:-1] for note in reading.notes if note.startswith("Warning"))])
        raise LabeError(cause, f"{name}:{error.where}" if error.where else name) from None
