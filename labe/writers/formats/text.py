"""Sheets for the terminal."""

import textwrap

from tabulate import tabulate

from labe.comparison.verdicts import CORRECTED, MISMATCH
from labe.writers.characters import NO_BREAK, PLACEHOLDER, encodable, printable
from labe.writers.document import MARKS, Document, Entry, Screen, Sheet

SUFFIX = ".txt"
_COLOURS = {CORRECTED: "\x1b[33m", MISMATCH: "\x1b[31m"}
_WIDTH = 100
_COMMAND = "run: labe "
"""A line with a command is not wrapped, so that it can be pasted."""


def _sheet(sheet: Sheet, screen: Screen) -> str:
    def plain(text: str) -> str:
        return encodable(printable(text), screen.encoding)

    def cell(entry: Entry) -> str:
        if entry.verdict is None:
            return plain(entry.text)
        text = entry.text + MARKS.get(entry.verdict, PLACEHOLDER)  # tabulate would strip a space
        return f"{_COLOURS[entry.verdict]}{text}\x1b[0m" if screen.colour and entry.verdict in _COLOURS else text

    blocks = [plain(Entry.of(sheet.title).text)]
    if sheet.rows:
        grouped = any(heading.group for heading in sheet.headings)
        headers = [
            (f"{plain(each.group.text) if each.group else ''}\n" if grouped else "") + plain(each.entry.text)
            for each in sheet.headings
        ]
        rows = [[cell(entry) for entry in row] for row in sheet.rows]
        align = ["right" if heading.numeric else "left" for heading in sheet.headings]
        table = tabulate(rows, headers, disable_numparse=True, colalign=align).replace(PLACEHOLDER, " ")
        blocks.append("\n".join(line.rstrip() for line in table.split("\n")))
    lines = [plain(Entry.of(line).text) for line in (*sheet.notes(emphasis=False), *sheet.key)]
    wrap = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    blocks.append("\n".join(line if _COMMAND in line else wrap.fill(line) for line in lines).replace(NO_BREAK, " "))
    return "\n\n".join(filter(None, blocks)) + "\n"


def write(document: Document, screen: Screen) -> str:
    return "\n".join(_sheet(sheet, screen) for sheet in document.sheets())
