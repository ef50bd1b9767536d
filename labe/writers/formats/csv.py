"""CSV, in which a spreadsheet takes no label for a formula."""

import re
from collections.abc import Sequence
from typing import Any

from labe.readers.text import NUMBER
from labe.writers.characters import printable
from labe.writers.document import Document, Screen

SUFFIX = ".csv"
_SAMPLE = 600
"""So many leading values are searched for a repeat. It is more than a table can have alternatives."""


def _field(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    text = printable(value)
    if not NUMBER.fullmatch(text):
        # A spreadsheet runs a cell that starts so as a formula, and may start a new cell at a semicolon.
        text = re.sub(r'(^|;)(?=[ "]*[=+\-@])', r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text


def _fields(values: Sequence[Any]) -> list[str]:
    """A column as text. A repeated value is formatted once, which is several times faster than the module csv."""
    repeats = len(set(values[:_SAMPLE])) < len(values[:_SAMPLE])
    distinct = list(set(values)) if repeats else values
    texts = [repr(value) if type(value) is float else _field(value) for value in distinct]
    if not repeats:
        return texts
    return texts * len(values) if len(texts) == 1 else list(map(dict(zip(distinct, texts)).__getitem__, values))


def write(document: Document, screen: Screen) -> str:
    columns = document.columns()
    header = ",".join(_field(name) for name, _ in columns)
    return "\n".join([header, *map(",".join, zip(*(_fields(values) for _, values in columns)))]) + "\n"
