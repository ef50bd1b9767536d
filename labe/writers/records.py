"""CSV and JSON: the formats that programs read."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from labe.readers.text import NUMBER
from labe.writers.characters import printable
from labe.writers.document import Columns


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


def write_csv(columns: Columns) -> str:
    header = ",".join(_field(name) for name, _ in columns)
    return "\n".join([header, *map(",".join, zip(*(_fields(values) for _, values in columns)))]) + "\n"


def write_json(data: Mapping[str, Any]) -> str:
    """One line for each record of a list."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def block(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f"  {encode(key)}: {block(value)}" for key, value in data.items()) + "\n}\n"
