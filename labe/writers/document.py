"""A result before it is formatted: printed tables (sheets) for people, and columns and records for programs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

from labe.comparison.verdicts import CLOSE, CORRECTED, MISMATCH
from labe.gof.base import Label
from labe.writers.markup.entries import Entry, Text, heading, numbers

Columns = Sequence[tuple[str, Sequence[Any]]]
"""A heading and the values below it, for each column of a CSV file."""

Column = tuple[Text | Label, str] | tuple[Text | Label, str, int | None]
"""The heading of a printed column, the format of its numbers ("" for text), and the user's --digits if they apply."""

NOT_CONVERGED = "n.c."
BOLD, ITALIC = "bold", "italic"
MARKS = {CLOSE: "~", CORRECTED: "*", MISMATCH: "!"}


class Heading(NamedTuple):
    entry: Entry
    numeric: bool = False
    group: Entry | None = None
    """A heading above this one, which neighbouring columns may share."""
    stub: bool = False
    """Whether a column of numbers says what a row is, as n does. Each part of a split table repeats it."""


class Sheet(NamedTuple):
    """One printed table."""

    name: str
    """The default LaTeX label is tab:NAME, so no two commands may give the same name."""
    title: Text
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Entry]]
    footer: Sequence[Text] = ()
    rules: frozenset[int] = frozenset()
    """The rows that have a rule above them."""
    key: Sequence[str] = ()
    """Explains the marks for verdicts, which only the text format shows."""
    emphasis_key: Text = ""
    """Explains bold and italic type, which only LaTeX and Markdown show."""
    definitions: Sequence[Text] = ()
    """The definitions of the formula tests, which follow the footer."""
    tex_label: str | None = None
    """The user's own LaTeX label."""

    def notes(self, emphasis: bool = True) -> list[Text]:
        """All that stands below the table. `emphasis` says whether the format shows bold and italic type."""
        return [*([self.emphasis_key] if emphasis and self.emphasis_key else []), *self.footer, *self.definitions]


class Document(NamedTuple):
    """One result in three forms: for text, Markdown and LaTeX; for CSV; and for JSON. Each is built on demand."""

    sheets: Callable[[], list[Sheet]]
    columns: Callable[[], Columns]
    data: Callable[[], Mapping[str, Any]]


class Screen(NamedTuple):
    """The encoding of the output, and whether it may have colour."""

    encoding: str
    colour: bool


def _entries(values: Sequence[Any], spec: str, digits: int | None = None) -> list[Entry]:
    texts = (str, Label, Entry)
    formatted = iter(numbers([each for each in values if not (each is None or isinstance(each, texts))], spec, digits))
    return [
        Entry("") if each is None else Entry.of(each) if isinstance(each, texts) else next(formatted) for each in values
    ]


def listing(
    name: str, title: Text, columns: Sequence[Column], rows: Iterable[Sequence[Any]], footer: Sequence[Text] = ()
) -> Sheet:
    """A sheet from rows of numbers, text, labels or entries. Columns that hold only None are left out."""
    headings, body = [], []
    for column, values in zip(columns, zip(*rows)):
        if any(value is not None for value in values):
            entry = Entry.of(column[0]) if isinstance(column[0], Label) else heading(column[0])
            headings.append(Heading(entry, numeric=bool(column[1]), stub=len(entry.text) == 1))
            body.append(_entries(values, *column[1:]))
    return Sheet(name, title, headings, list(zip(*body)), footer)


def grouped(sheet: Sheet) -> Sheet:
    """The sheet with a rule before and after each run of rows that share their first entry."""
    runs = [len(list(run)) for _, run in groupby(row[0] for row in sheet.rows)]
    starts = accumulate(runs)
    return sheet._replace(rules=frozenset(k for k, pair in zip(starts, pairwise(runs)) if max(pair) > 1))


def record_columns(records: Sequence[Any], leave_out: Iterable[str] = ()) -> Columns:
    """Named tuples of one type, a column for each field."""
    return [(name, values) for name, values in zip(records[0]._fields, zip(*records)) if name not in leave_out]


def record_dicts(records: Iterable[Any]) -> list[dict[str, Any]]:
    return [record._asdict() for record in records]
