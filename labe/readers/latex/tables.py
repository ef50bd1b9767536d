"""The tables of a manuscript with their captions, labels and numbers, and the choice of one."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import shorten

from labe import limits
from labe.errors import LabeError, located
from labe.readers.latex.plain import TABULARS, plain_text
from labe.readers.latex.scanning import argument, join_lines
from labe.readers.latex.source import Source
from labe.tables.table import Published

_FLOATS = re.compile(r"(sideways|wrap|SC|margin|s)?table\*?")
_PARTS = ("subtable", "subfigure", "subcaptionblock")
_PAGED = ("longtable", "longtable*", "xltabular", "longtblr", "talltblr")
"""These hold their own caption."""
_EVENT = re.compile(
    r"\\(?P<edge>begin|end)\s*\{(?P<environment>[^{}]*)\}"
    r"|\\(?P<caption>(?:table|top|bottom)?caption(?:above|below)?\b\*?|captionof\s*\{table\}|tbl\b|processtable\b)"
    r"|\\(?P<part>subfloat|subtable|subcaptionbox)\b"
    r"|\\(?P<label>label)\b"
    r"|\\(?P<continued>ContinuedFloat\b|addtocounter\s*\{table\}\s*\{-1\})"
    r"|\\\\"
)
_CAPTION_WIDTH = 80
_LONGEST_CAPTION = 10_000
_LISTED = 200


@dataclass
class PrintedTable:
    start: int
    caption: str | None = None
    labels: list[str] = field(default_factory=list)
    spans: list[range] = field(default_factory=list)
    """Where its tabular environments stand in the source."""
    parts: list["PrintedTable"] = field(default_factory=list)
    """Its subtables."""
    continued: bool = False
    number: int = 0

    def __str__(self) -> str:
        caption = shorten(plain_text(self.caption or ""), _CAPTION_WIDTH, placeholder=" ...")
        return f"table {self.number}" + (f" ({self.labels[0]})" if self.labels else "") + f": {caption or 'no caption'}"


class _Scanner:
    """Goes once through the source, and gathers tabulars, captions and labels into tables.

    A float may hold several tables. Each caption then belongs to the tabulars on one side of it.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.tables: list[PrintedTable] = []
        self.current: PrintedTable | None = None
        self.environments: list[str] = []
        """The floats, subtables and tabulars that are open."""
        self.tabular: tuple[int, int] | None = None
        """Where the open tabular starts, and how many environments lie around it."""
        self.part: PrintedTable | None = None
        self.part_end = 0
        self.continued = self.captions_below = False

    def scan(self) -> list[PrintedTable]:
        for event in _EVENT.finditer(self.source.text):
            if event.start() >= self.part_end:
                self.part = None
            if event["edge"]:
                (self._begin if event["edge"] == "begin" else self._end)(event["environment"].strip(), event)
            elif event["caption"]:
                self._caption(event)
            elif event["part"] and self._in_float:
                self._open_part(event.start(), self._after_arguments(event))
            elif event["label"] and (owner := self.part or self.current):
                label = (argument(self.source.text, event.end())[0] or "")[: limits.LABEL_LENGTH]
                owner.labels.append(" ".join(join_lines(label).split()))
            elif event["continued"]:
                self.continued = True
        self._close_tabular(len(self.source.text))
        return self.tables

    @property
    def _in_float(self) -> bool:
        return any(map(_FLOATS.fullmatch, self.environments))

    def _table(self, start: int, new: bool = False) -> PrintedTable:
        if self.current is None or new:
            self.current = PrintedTable(start)
            self.tables.append(self.current)
        return self.current

    def _after_arguments(self, event: re.Match[str]) -> int:
        end = event.end()
        for opening in "{[[{" if event["part"] == "subcaptionbox" else "[[{":
            end = argument(self.source.text, end, opening)[1]
        return end

    def _open_part(self, start: int, end: int) -> None:
        self.part, self.part_end = PrintedTable(start), end
        self._table(start).parts.append(self.part)

    def _begin(self, name: str, event: re.Match[str]) -> None:
        start = event.start()
        if not (_FLOATS.fullmatch(name) or name in _PARTS or name in TABULARS):
            return
        if len(self.environments) >= limits.NESTING:
            raise LabeError(
                f"tables nest deeper than {limits.NESTING} levels; is an \\end missing?", self.source.where(start)
            )
        if _FLOATS.fullmatch(name):
            self.captions_below = False
            self._table(start, new=True)
        elif name in _PARTS and self._in_float:
            self._open_part(start, len(self.source.text))
        elif name in TABULARS and self.tabular is None and (name != "array" or self._in_float):
            self.tabular = start, len(self.environments)
            table = self.current
            complete = table and table.spans and (not self._in_float or (self.captions_below and table.caption))
            table = self._table(start, new=bool(complete))
            if name.endswith("tblr"):
                self._options(table, argument(self.source.text, event.end(), "[")[0] or "")
        self.environments.append(name)

    @staticmethod
    def _options(table: PrintedTable, options: str) -> None:
        """The package tabularray takes the caption and the label as options."""
        for found in re.finditer(r"\b(caption|label)\s*=\s*([^,]*)", options):
            value = (argument(options, found.start(2))[0] or found[2]).strip()
            if found[1] == "caption":
                table.caption = value
            else:
                table.labels.append(value)

    def _close_tabular(self, end: int) -> None:
        if self.tabular:
            for owner in filter(None, (self._table(self.tabular[0]), self.part)):
                owner.spans.append(range(self.tabular[0], end))
        self.tabular = None

    def _end(self, name: str, event: re.Match[str]) -> None:
        while name in self.environments and self.environments.pop() != name:
            pass
        if self.tabular and len(self.environments) <= self.tabular[1]:
            self._close_tabular(event.end())
        if name in _PARTS:
            self.part = None
        # Outside a float, a caption and its tabular share a minipage or the like.
        loose = not self._in_float and self.tabular is None and (name not in TABULARS or name in _PAGED)
        if loose:
            self.current = None

    def _caption(self, event: re.Match[str]) -> None:
        command, text = event["caption"], self.source.text
        paged = any(name in _PAGED for name in self.environments)
        if not (self._in_float or paged or command.startswith(("captionof", "table", "top", "bottom"))):
            return
        short, end = argument(text, event.end(), "[")
        caption = argument(text, end)[0]
        if self.part or caption is None or command.endswith("*") or short == "":
            return
        table = self._table(event.start())
        if table.caption is not None:
            if paged:  # the head of later pages
                return
            table = self._table(event.start(), new=True)
        table.caption, table.continued = caption[:_LONGEST_CAPTION], self.continued
        self.captions_below, self.continued = bool(table.spans), False


def find_tables(source: Source) -> list[PrintedTable]:
    """The tables, numbered by their captions as LaTeX does. Those without one come last, if they hold numbers."""
    captioned: list[PrintedTable] = []
    bare = []
    for table in _Scanner(source).scan():
        if table.continued and captioned:
            captioned[-1].spans += table.spans
            captioned[-1].labels += table.labels
            captioned[-1].parts += table.parts
        elif table.caption is not None:
            captioned.append(table)
        elif any(re.search(r"&[^&]*\d", source.text[span.start : span.stop]) for span in table.spans):
            bare.append(table)
    for number, table in enumerate(captioned + bare, 1):
        for each in (table, *table.parts):
            each.number, each.caption = number, table.caption
    return captioned + bare


def _listing(tables: list[PrintedTable], source: Source) -> list[str]:
    lines = []
    for table in tables[:_LISTED]:
        lines.append(f"  {table}")
        lines += [f"    its part {part.labels[0]}" for part in table.parts if part.labels]
    return lines + [gap.cause for gap in source.gaps[:_LISTED]]


def _with_label(tables: list[PrintedTable], label: str) -> list[PrintedTable]:
    every = [each for table in tables for each in (table, *table.parts)]
    exact = [each for each in every if label in each.labels]
    return exact or [each for each in every if "".join(label.split()) in ("".join(own.split()) for own in each.labels)]


def choose_table(source: Source, published: Published) -> PrintedTable:
    """The table with the label or number that `published` gives, or else the only one."""
    path = Path(published.file)
    with located(str(path)):
        tables = find_tables(source)
    if published.label is not None:
        chosen = _with_label(tables, published.label)
        cause = f"{len(chosen) or 'no'} table{'s have' if chosen else ' has'} the label '{published.label}'"
    elif published.number is not None:
        chosen, cause = tables[published.number - 1 : published.number], f"there is no table {published.number}"
    else:
        chosen, cause = tables, f"the manuscript has {len(tables)} tables"
    if len(chosen) != 1:
        advice = f"{cause}. Choose one by --label or --number (in a config: label or number):"
        lines = [advice if tables else "the file has no table", *_listing(tables, source)]
        raise LabeError("\n".join(lines), str(path))
    return chosen[0]
