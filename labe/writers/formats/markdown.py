"""Sheets as Markdown pipe tables."""

import re

from tabulate import tabulate

from labe.writers.characters import NO_BREAK, PLACEHOLDER, printable
from labe.writers.document import BOLD, ITALIC, Document, Entry, Screen, Sheet

SUFFIX = ".md"
_STARS = {BOLD: "**", ITALIC: "*", None: ""}
_ENTITIES = str.maketrans({NO_BREAK: " ", "&": "&amp;", "<": "&lt;", ">": "&gt;"})


def escape(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", printable(text)).translate(_ENTITIES)


def _cell(entry: Entry) -> str:
    stars = _STARS[entry.emphasis]
    # tabulate escapes | in some releases and not in others.
    return stars + escape(entry.text).replace("|", PLACEHOLDER) + stars


def write_markdown(sheet: Sheet) -> str:
    title, *footer = (escape(Entry.of(each).text) for each in (sheet.title, *sheet.notes()))
    blocks = [f"### {title}"] if title else []
    if sheet.rows:
        headers = [
            _cell(Entry(", ".join(part.text for part in (each.group, each.entry) if part and part.text)))
            for each in sheet.headings
        ]
        rows = [[_cell(entry) for entry in row] for row in sheet.rows]
        align = ["right" if heading.numeric else "left" for heading in sheet.headings]
        blocks.append(tabulate(rows, headers, "pipe", disable_numparse=True, colalign=align).replace(PLACEHOLDER, "|"))
    return "\n\n".join([*blocks, *footer]) + "\n"


def write(document: Document, screen: Screen) -> str:
    return "\n".join(map(write_markdown, document.sheets()))
