"""Sheets as LaTeX fragments that fit the page of a plain article, and need no package but booktabs."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from labe.writers.document import BOLD, ITALIC, Document, Entry, Screen, Sheet
from labe.writers.fitting import (
    NORMAL,
    NOTES,
    Panel,
    Style,
    entry_lines,
    entry_width,
    fit,
    text_lines,
    with_short_labels,
)
from labe.writers.markup.entries import Text
from labe.writers.markup.tex import breakable, escape, text_width

SUFFIX = ".tex"
_EMPHASIS = {BOLD: r"\textbf", ITALIC: r"\textit"}
_RULE, _FRAME, _SKIP = 0.5, 2.0, 0.3
"""In lines: a rule with its space; the three rules of a tabular and the gap after it; the space above a note."""
_CAPTION = "Table 00: {} (continued)"
_LONGEST_CAPTION = 10
"""In lines. A longer title is cut short, and given in full below the table."""
_NARROWEST_NOTES = 0.7
"""The least share of the page's width that the notes below a table take."""
_QUEUE = 6
"""LaTeX holds only so many floats that wait for a page, so after this number they are flushed."""


class _Block(NamedTuple):
    latex: list[str]
    share: float
    """Its height, as a share of the page's."""


def _cell(entry: Entry, width: float, numeric: bool = False, align: str = r"\raggedright", base: str = "t") -> str:
    """One entry as LaTeX. If it is wider than its column, it is wrapped in a box that is aligned at `base`."""
    wrapped = entry_width(entry) > width
    text = entry.latex or (breakable if wrapped else escape)(entry.text)
    if numeric and text.startswith("-"):
        text = f"$-${text[1:]}"
    elif text.startswith(("[", "*")):  # the \\ or the rule before it would take these as its argument
        text = "{}" + text
    if entry.emphasis:
        text = f"{_EMPHASIS[entry.emphasis]}{{{text}}}"
    if wrapped:
        align = r"\raggedleft" if numeric else align
        text = rf"\parbox[{base}]{{{width:.2f}em}}{{{align}\strut {text}\strut}}"
    return text


def _header(sheet: Sheet, panel: Panel, style: Style) -> tuple[list[str], float]:
    """The LaTeX of a panel's headings, and their height in lines."""
    headings = [sheet.headings[k] for k in panel.columns]
    lines, height = [], max(entry_lines(each.entry, width) for each, width in zip(headings, panel.widths))
    if any(heading.group for heading in headings):
        cells, rules, start = [], [], 1
        groups = panel.groups(sheet, style)
        for group, span, width in groups:
            if group:
                name = _cell(group, width, align=r"\centering", base="b")
                cells.append(rf"\multicolumn{{{span}}}{{c}}{{{name}}}")
                rules.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
            else:
                cells.append(" &" * (span - 1))
            start += span
        lines = [" & ".join(cells) + r" \\", " ".join(rules)]
        height += _RULE + max(entry_lines(group, width) for group, _, width in groups)
    cells = [_cell(each.entry, width, each.numeric, base="b") for each, width in zip(headings, panel.widths)]
    return [*lines, " & ".join(cells) + r" \\"], height


def _tabulars(sheet: Sheet, panel: Panel, style: Style, room: float) -> Iterator[_Block]:
    """The panel, cut where it would take more than the share `room` of a page."""
    numeric = [sheet.headings[k].numeric for k in panel.columns]
    header, head_height = _header(sheet, panel, style)
    columns = "".join("r" if each else "l" for each in numeric)
    opening = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *header, r"\midrule"]
    closing = [r"\bottomrule", r"\end{tabular}"]
    body: list[str] = []
    height = head_height + _FRAME
    for k, row in enumerate(sheet.rows):
        entries = [row[column] for column in panel.columns]
        needed = max(map(entry_lines, entries, panel.widths)) + _RULE * (k in sheet.rules)
        if body and height + needed > room * style.lines:
            yield _Block([*opening, *body, *closing], height / style.lines)
            body, height = [], head_height + _FRAME
        if body and k in sheet.rules:
            body.append(r"\midrule")
        elif body and panel.columns[0] == 0 and not numeric[0] and row[0] == sheet.rows[k - 1][0]:
            entries[0] = Entry("")  # a name stands in the first of its rows only
        body.append(" & ".join(map(_cell, entries, panel.widths, numeric)) + r" \\")
        height += needed
    yield _Block([*opening, *body, *closing], height / style.lines)


def _running(text: Text) -> str:
    """The LaTeX of a caption or a note."""
    entry = Entry.of(text)
    return entry.latex or breakable(entry.text)


def _label(sheet: Sheet) -> str:
    return sheet.tex_label or f"tab:{re.sub('[^A-Za-z0-9]+', '-', sheet.name)}"


def _paragraphs(lines: Sequence[Text]) -> list[str]:
    return [rf"\par\smallskip\noindent{{\footnotesize\raggedright {_running(line)}\par}}" for line in lines]


def _notes_block(notes: Sequence[Text], table_share: float) -> _Block:
    """The notes, centred under a table that takes the share `table_share` of the page's width, and about as wide."""
    share = min(max(table_share, _NARROWEST_NOTES), 1.0)
    lines = sum(text_lines(Entry.of(note).text, share * NOTES.width) + _SKIP for note in notes)
    opening = rf"\par\smallskip\begin{{minipage}}{{{share:.2f}\linewidth}}\footnotesize\raggedright"
    return _Block([opening, *(rf"{_running(note)}\par" for note in notes), r"\end{minipage}"], lines / NOTES.lines)


def _float(sheet: Sheet, style: Style, blocks: list[_Block], page: int) -> list[str]:
    """One table environment. Those after the first `page` repeat its number and caption, without the label."""
    lines = [r"\clearpage"] if page and page % _QUEUE == 0 else []
    lines += [r"\addtocounter{table}{-1}"] if page else []
    lines += [r"\begin{table}[htbp]", r"\centering"]
    lines.append(rf"\caption{{{_running(sheet.title)}{' (continued)' if page else ''}}}")
    lines += [] if page else [rf"\label{{{_label(sheet)}}}"]
    lines.append(r"\smallskip")
    lines += [rf"{style.size}\setlength{{\tabcolsep}}{{{style.gap}em}}"] if style.gap else []
    for k, block in enumerate(blocks):
        lines += [r"\par\medskip"] if k and block.latex[0].startswith(r"\begin") else []
        lines += block.latex
    return [*lines, r"\end{table}"]


def _floats(sheet: Sheet) -> list[str]:
    """A sheet too wide for a page is set in panels, and one too long goes on in further floats."""
    title, sheet = Entry.of(sheet.title).text, sheet._replace(footer=sheet.notes())
    if text_width(title) > _LONGEST_CAPTION * NORMAL.width:
        title = f"{title[:40]}..."
        sheet = sheet._replace(title=title, footer=[sheet.title, *sheet.footer])
    sheet = with_short_labels(sheet)
    style, panels = fit(sheet)
    room = 1 - (text_lines(_CAPTION.format(title), NORMAL.width) + 1) / NORMAL.lines
    blocks = [block for panel in panels for block in _tabulars(sheet, panel, style, room)]
    table_width = max(sum(panel.widths) + style.padding * len(panel.widths) for panel in panels)
    notes = _notes_block(sheet.footer, table_width / style.width)
    inside = blocks[-1].share + notes.share <= room
    if sheet.footer and inside:
        blocks[-1] = _Block(blocks[-1].latex + notes.latex, blocks[-1].share + notes.share)
    pages: list[list[_Block]] = [[]]
    for block in blocks:
        if pages[-1] and sum(each.share for each in pages[-1]) + block.share > room:
            pages.append([])
        pages[-1].append(block)
    lines = [line for k, page in enumerate(pages) for line in _float(sheet, style, page, k)]
    if sheet.footer and not inside:  # as running text, the notes can go on to the next page
        lines += [r"\clearpage", *_paragraphs(sheet.footer)]
    return [r"% Needs \usepackage{booktabs}.", *lines]


def _sheet(sheet: Sheet) -> str:
    if sheet.rows:
        return "\n".join(_floats(sheet)) + "\n"
    title = [rf"\par\medskip\noindent{{\raggedright\textbf{{{_running(sheet.title)}}}\par}}"] if sheet.title else []
    return "\n".join([*title, *_paragraphs(sheet.notes())]) + "\n"


def write(document: Document, screen: Screen) -> str:
    return "\n".join(map(_sheet, document.sheets()))
