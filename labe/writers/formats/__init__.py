"""The output formats. Each module here is one, and is found by its name: it has a `SUFFIX` and a function `write`."""

import os
from importlib import import_module
from pathlib import Path
from types import ModuleType

from labe.errors import LabeError, unknown
from labe.writers.document import Document, Screen

FORMATS = tuple(sorted({Path(name).stem for name in os.listdir(__path__[0]) if name.endswith(".py")} - {"__init__"}))


def _module(form: str) -> ModuleType:
    if form not in FORMATS:
        raise LabeError(unknown("format", str(form), FORMATS))
    return import_module(f"{__name__}.{form}")


def suffix_of(form: str) -> str:
    return _module(form).SUFFIX


def format_of(path: Path) -> str:
    for form in FORMATS if path.suffix else ():
        if suffix_of(form) == path.suffix.lower():
            return form
    if path.suffix:
        suffixes = ", ".join(map(suffix_of, FORMATS))
        raise LabeError(f"the suffix names no format; use one of {suffixes}, or give --format", str(path))
    return "text"


def render(document: Document, form: str, encoding: str = "utf-8", colour: bool = False) -> str:
    return _module(form).write(document, Screen(encoding, colour))
