"""JSON at full precision, with one line for each record of a list."""

import json
from typing import Any

from labe.writers.document import Document, Screen

SUFFIX = ".json"


def write(document: Document, screen: Screen) -> str:
    encode = json.JSONEncoder(allow_nan=False).encode

    def block(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f"  {encode(key)}: {block(value)}" for key, value in document.data().items()) + "\n}\n"
