"""What the formats are given: sheets for people to read, and records for programs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from labe.comparison.verdicts import CLOSE, CORRECTED, MISMATCH
from labe.gof.base import Label

Columns = Sequence[tuple[str, Sequence[Any]]]
"""A heading and the values below it, for each column of a CSV file."""

NOT_CONVERGED = "n.c."
BOLD, ITALIC = "bold", "italic"
MARKS = {CLOSE: "~", CORRECTED: "*", MISMATCH: "!"}


class Entry(NamedTuple):
    """`text` is plain, and every format escapes it. `latex` is passed on as it is."""

    text: str
    latex: str | None = None
    emphasis: str | None = None
    verdict: str | None = None

    @classmethod
    def of(cls, label: Label) -> "Entry":
        return cls(label.text, label.latex)


class Heading(NamedTuple):
    entry: Entry
    numeric: bool = False
    group: Entry | None = None


class Sheet(NamedTuple):
    name: str
    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Entry]]
    footer: Sequence[str] = ()
    rules: frozenset[int] = frozenset()
    """The rows that have a rule above them."""
    key: Sequence[str] = ()
    """Explains the marks for verdicts, which only the text format shows."""


class Document(NamedTuple):
    """One result. A format calls only the view that it needs."""

    sheets: Callable[[], list[Sheet]]
    columns: Callable[[], Columns]
    data: Callable[[], Mapping[str, Any]]


class Screen(NamedTuple):
    """What the place that shows the text can do."""

    encoding: str
    colour: bool


def listing(
    name: str, title: str, columns: Sequence[tuple[str, str]], rows: Iterable[Sequence[Any]], footer: Sequence[str] = ()
) -> Sheet:
    """A sheet from (heading, format) pairs and rows of values or labels. Columns that hold only None are left out."""
    table = list(rows)
    kept = [k for k in range(len(columns)) if any(row[k] is not None for row in table)]

    def entry(value: Any, spec: str) -> Entry:
        if isinstance(value, Label | Entry):
            return Entry.of(value) if isinstance(value, Label) else value
        return Entry("" if value is None else value if isinstance(value, str) else format(value, spec))

    headings = [Heading(Entry(columns[k][0]), numeric=bool(columns[k][1])) for k in kept]
    return Sheet(name, title, headings, [[entry(row[k], columns[k][1]) for k in kept] for row in table], footer)


def record_columns(records: Sequence[Any], leave_out: Iterable[str] = ()) -> Columns:
    """Named tuples of one type, a column for each field."""
    return [(name, values) for name, values in zip(records[0]._fields, zip(*records)) if name not in leave_out]


def record_dicts(records: Iterable[Any]) -> list[dict[str, Any]]:
    return [record._asdict() for record in records]
