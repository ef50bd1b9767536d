"""CSV that a spreadsheet opens without running anything."""

import re
from collections.abc import Sequence
from typing import Any

from labe.readers.text import NUMBER
from labe.writers.characters import printable
from labe.writers.document import Document, Screen

SUFFIX = ".csv"


def _field(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    text = printable(value)
    if not NUMBER.fullmatch(text):
        # A spreadsheet runs a cell that starts so as a formula, and may start a new cell at a semicolon.
        text = re.sub(r'(^|;)(?=[ "]*[=+\-@])', r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text


def _fields(values: Sequence[Any]) -> list[str]:
    """Each distinct value is formatted once, which makes a long sweep several times faster than the csv module."""
    texts = {value: repr(value) if type(value) is float else _field(value) for value in set(values)}
    return list(map(texts.__getitem__, values))


def write(document: Document, screen: Screen) -> str:
    columns = document.columns()
    header = ",".join(_field(name) for name, _ in columns)
    return "\n".join([header, *map(",".join, zip(*(_fields(values) for _, values in columns)))]) + "\n"
