"""Fitting a sheet to the page of a plain LaTeX article, at 10 to 12 pt. Lengths are in em, heights in lines."""

import math
import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from labe.writers.document import BOLD, ITALIC, Entry, Sheet
from labe.writers.markup.tex import latex_width, latex_words, pieces, text_width


class Style(NamedTuple):
    """A font size, with the width and the number of lines that a page has in it.

    The article class gives a page the least room at 12 pt: 390 pt by 548 pt. The styles stay a little below that.
    """

    size: str
    width: float
    lines: float
    gap: float | None
    """The space on each side of a column; None for LaTeX's default."""

    @property
    def padding(self) -> float:
        return 2 * (self.gap or _DEFAULT_GAP)


_DEFAULT_GAP = 0.55
NORMAL = Style("", 32.8, 36, None)
_STYLES = (NORMAL, Style(r"\small", 35.2, 38.5, 0.4), Style(r"\footnotesize", 38.5, 43.5, 0.35))
NOTES = _STYLES[-1]
_WIDER = {None: 1.0, ITALIC: 1.03, BOLD: 1.16}
_WRAP_WIDTHS = (20.0, 15.0, 11.0, 8.0, 6.0)
"""Long text is wrapped at the first of these widths at which the table fits."""
_SAMPLE_ROWS = 50
_PANEL_LINES = 3
"""The lines that a further panel takes for its rules and spacing."""
_LONGEST_LABEL = 45.0
"""A wider label is cut short in its cell, and given in full below the table."""
_KEPT_CHARACTERS = 20
_STUB_SHARE = 0.6
"""The largest share of the page's width for the stub columns, which name the rows and are repeated in each panel."""
_RAGGED = 0.8
"""The share of each line that wrapped LaTeX is assumed to fill."""
_HEIGHTS = {r"\\(displaystyle|dfrac|limits|shortstack|makecell)": 3.0, r"[_^]|\\(t?frac|sqrt|sum|int|[bB]ig)": 1.35}
"""The height, in lines, of a line of LaTeX that matches the pattern."""


def entry_width(entry: Entry | None) -> float:
    if entry is None:
        return 0.0
    minus = text_width("+") - text_width("-") if entry.text.startswith("-") else 0.0
    width = latex_width(entry.latex) if entry.latex else text_width(entry.text) + minus
    return width * _WIDER[entry.emphasis]


def _narrowest(entry: Entry) -> float:
    """The width of the entry's widest part that cannot be broken across lines."""
    if entry.latex:
        return min(
            max(entry_width(entry._replace(latex=word, text="")) for word in latex_words(entry.latex)), _WRAP_WIDTHS[0]
        )
    return max((entry_width(entry._replace(text=piece.rstrip())) for piece in pieces(entry.text)), default=0.0)


def text_lines(text: str, width: float) -> int:
    """The number of lines that plain text takes when it is wrapped at this width."""
    lines, used = 1, 0.0
    for piece in pieces(text):
        if used and used + text_width(piece.rstrip()) > width:
            lines, used = lines + 1, 0.0
        used += text_width(piece)
    return lines


def entry_lines(entry: Entry | None, width: float) -> float:
    if entry is None:
        return 0
    if not entry.latex:
        return text_lines(entry.text, width) if entry_width(entry) > width else 1
    lines = math.ceil(entry_width(entry) / width / _RAGGED) if entry_width(entry) > width else 1
    return lines * next((height for tall, height in _HEIGHTS.items() if re.search(tall, entry.latex)), 1)


def with_short_labels(sheet: Sheet) -> Sheet:
    """The sheet with each label that is too long for a cell cut short, and given in full in a note."""
    numbers: dict[str, int] = {}

    def short(entry: Entry) -> Entry:
        if entry.latex and max(map(latex_width, latex_words(entry.latex))) > _WRAP_WIDTHS[0]:
            entry = entry._replace(latex=None)  # a long formula that TeX cannot break
        if len(entry.latex or entry.text) < _KEPT_CHARACTERS or entry_width(entry) <= _LONGEST_LABEL:
            return entry
        if text_width(entry.text) <= _LONGEST_LABEL:
            return entry._replace(latex=None)
        number = numbers.setdefault(entry.text, len(numbers) + 1)
        return entry._replace(text=f"{entry.text[:_KEPT_CHARACTERS]}... [{number}]", latex=None)

    headings = [
        each._replace(entry=short(each.entry), group=each.group and short(each.group)) for each in sheet.headings
    ]
    rows = [[short(entry) for entry in row] for row in sheet.rows]
    notes = [f"[{number}] {text}" for text, number in numbers.items()]
    return sheet._replace(headings=headings, rows=rows, footer=[*notes, *sheet.footer])


class Panel(NamedTuple):
    """Some of a sheet's columns, side by side."""

    columns: list[int]
    widths: list[float]
    """An entry that is wider than its column is wrapped."""

    def groups(self, sheet: Sheet, style: Style) -> list[tuple[Entry | None, int, float]]:
        """Each run of columns under one group: the group, their number, and their width."""
        runs = groupby(zip(self.columns, self.widths), key=lambda pair: sheet.headings[pair[0]].group)
        spans = [(group, [width for _, width in run]) for group, run in runs]
        return [(group, len(widths), sum(widths) + style.padding * (len(widths) - 1)) for group, widths in spans]


class _Measure:
    """The widths of a sheet's columns, on one line (`natural`) and wrapped as far as possible (`narrowest`)."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        columns = [{each.entry, *(row[k] for row in sheet.rows)} for k, each in enumerate(sheet.headings)]
        self.natural = [max(map(entry_width, column)) for column in columns]
        self.narrowest = [max(map(_narrowest, column)) for column in columns]

    def panel(self, columns: Sequence[int], wrap: float, style: Style) -> Panel:
        """These columns, with text wrapped at the width `wrap`."""
        # Over a column of numbers only the heading wraps, which costs less, so it does so sooner.
        wraps = [wrap / 2 if self.sheet.headings[k].numeric else wrap for k in columns]
        widths = [min(self.natural[k], max(own, self.narrowest[k])) for k, own in zip(columns, wraps)]
        panel = Panel(list(columns), widths)
        last = -1
        for group, count, width in panel.groups(self.sheet, style):
            last += count
            if group:  # TeX widens the last column of a group that is narrower than its name
                panel.widths[last] += max(0.0, min(entry_width(group), max(wrap, _narrowest(group))) - width)
        return panel

    def fits(self, panel: Panel, style: Style, share: float = 1.0) -> bool:
        return sum(panel.widths) + style.padding * len(panel.widths) <= style.width * share

    def stubs(self) -> list[int]:
        """The columns that name the rows: the leading ones of text, and as many more as make the rows distinct."""
        headings, rows = self.sheet.headings, self.sheet.rows
        count = 1
        while count < len(headings) - 1 and (
            not headings[count].numeric or headings[count].stub or len({tuple(row[:count]) for row in rows}) < len(rows)
        ):
            count += 1
        return list(range(count))

    def _packed(self, stubs: list[int], wrap: float, style: Style, most: int) -> list[Panel]:
        """Panels of the stubs and up to `most` other columns. A column too wide for that stands alone."""
        runs: list[list[int]] = []
        for k in range(len(stubs), len(self.natural)):
            if runs and len(runs[-1]) < most and self.fits(self.panel([*stubs, *runs[-1], k], wrap, style), style):
                runs[-1].append(k)
            else:
                runs.append([k])
        panels = [self.panel(stubs + run, wrap, style) for run in runs]
        return [panel if self.fits(panel, style) else self.panel(run, wrap, style) for panel, run in zip(panels, runs)]

    def _cost(self, panels: list[Panel], stubs: list[int]) -> tuple[int, float]:
        """How many panels have lost the stubs, and how many lines the first rows of all take."""
        rows = [[each.entry for each in self.sheet.headings], *self.sheet.rows[:_SAMPLE_ROWS]]
        lines = sum(
            max(entry_lines(row[k], width) for k, width in zip(panel.columns, panel.widths))
            for panel in panels
            for row in rows
        )
        return sum(panel.columns[: len(stubs)] != stubs for panel in panels), lines + _PANEL_LINES * len(panels)

    def split(self, style: Style) -> list[Panel]:
        """Split the sheet into the panels that take the fewest lines, with their columns shared out evenly."""
        stubs, every = self.stubs(), len(self.natural)
        while stubs and not self.fits(self.panel(stubs, _WRAP_WIDTHS[-1], style), style, _STUB_SHARE):
            stubs.pop()
        wraps = [wrap for wrap in _WRAP_WIDTHS if self.fits(self.panel(stubs, wrap, style), style, _STUB_SHARE)]
        wrap = min(wraps, key=lambda wrap: self._cost(self._packed(stubs, wrap, style, every), stubs))
        fewest = self._packed(stubs, wrap, style, every)
        even = self._packed(stubs, wrap, style, math.ceil((every - len(stubs)) / len(fewest)))
        return even if len(even) == len(fewest) else fewest


def fit(sheet: Sheet) -> tuple[Style, list[Panel]]:
    """The font size and the panels with which the sheet fits the page's width.

    A smaller font is tried first, then wrapped text, and then several panels that repeat the stub columns.
    """
    measure = _Measure(sheet)
    for wrap in _WRAP_WIDTHS:
        for style in _STYLES:
            panel = measure.panel(range(len(sheet.headings)), wrap, style)
            if measure.fits(panel, style):
                return style, [panel]
    return _STYLES[1], measure.split(_STYLES[1])
