"""Choosing a format, and writing a document in it."""

from pathlib import Path

from labe.errors import LabeError, unknown
from labe.writers.document import Document
from labe.writers.latex import write_latex
from labe.writers.markdown import write_markdown
from labe.writers.records import write_csv, write_json
from labe.writers.text import write_text

SUFFIXES = {".txt": "text", ".md": "markdown", ".tex": "latex", ".csv": "csv", ".json": "json"}
FORMATS = tuple(SUFFIXES.values())


def format_of(path: Path) -> str:
    if path.suffix and path.suffix.lower() not in SUFFIXES:
        raise LabeError(f"the suffix names no format; use one of {', '.join(SUFFIXES)}, or give --format", str(path))
    return SUFFIXES.get(path.suffix.lower(), "text")


def render(document: Document, form: str, encoding: str = "utf-8", colour: bool = False) -> str:
    """`encoding` and `colour` describe the terminal, for the text format."""
    writers = {
        "text": lambda: "\n".join(write_text(sheet, encoding, colour) for sheet in document.sheets()),
        "markdown": lambda: "\n".join(map(write_markdown, document.sheets())),
        "latex": lambda: "\n".join(map(write_latex, document.sheets())),
        "csv": lambda: write_csv(document.columns()),
        "json": lambda: write_json(document.data()),
    }
    if form not in writers:
        raise LabeError(unknown("format", str(form), FORMATS))
    return writers[form]()
