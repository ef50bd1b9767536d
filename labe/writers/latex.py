"""Sheets as LaTeX fragments that need no package but booktabs."""

import re
import unicodedata
from itertools import groupby

from labe.writers.characters import greek_name
from labe.writers.document import BOLD, ITALIC, Entry, Sheet

_PAGE_ROWS = 38
_EMPHASIS = {BOLD: r"\textbf", ITALIC: r"\textit"}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc"))
_CHARACTERS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # `\\` would take [ or * as its argument
    **dict(zip("\\~^", (r"\textbackslash{}", r"\textasciitilde{}", r"\textasciicircum{}"))),
    **{character: f"${character}$" for character in "<>|"},
    **dict(
        zip(
            "−±×≤≥∞√·",
            (f"${name}$" for name in [r"-", r"\pm", r"\times", r"\leq", r"\geq", r"\infty", r"\surd", r"\cdot"]),
        )
    ),
    **dict(zip("ßøØłŁæÆœŒ", (f"\\{name}{{}}" for name in ["ss", "o", "O", "l", "L", "ae", "AE", "oe", "OE"]))),
    **dict(zip('–—‘’“”"', ("--", "---", "{`}", "'", "{``}", "''", r'\texttt{"}'))),
    **{character: f"$_{k}$" for k, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{character: f"$^{k}$" for k, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")),  # TeX has no command for these Greek letters
}


def _character(character: str) -> str:
    if character in _CHARACTERS or " " <= character <= "~":
        return _CHARACTERS.get(character, character)
    if name := greek_name(character):
        return f"$\\{name}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"


def escape(text: str) -> str:
    """ASCII that pdflatex sets as this text. A character that its standard fonts lack is given by its code."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _cell(entry: Entry, numeric: bool = False) -> str:
    text = entry.latex or escape(entry.text)
    text = f"$-${text[1:]}" if numeric and text.startswith("-") else text
    return f"{_EMPHASIS[entry.emphasis]}{{{text}}}" if entry.emphasis else text


def _header(sheet: Sheet) -> list[str]:
    lines = []
    if any(heading.group for heading in sheet.headings):
        cells, rules, start = [], [], 1
        for group, members in groupby(heading.group for heading in sheet.headings):
            span = len(list(members))
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_cell(group)}}}" if group else " &" * (span - 1))
            rules += [rf"\cmidrule(lr){{{start}-{start + span - 1}}}"] if group else []
            start += span
        lines = [" & ".join(cells) + r" \\", " ".join(rules)]
    return [*lines, " & ".join(_cell(heading.entry) for heading in sheet.headings) + r" \\"]


def _tabular(sheet: Sheet, rows: range) -> list[str]:
    columns = "".join("r" if heading.numeric else "l" for heading in sheet.headings)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", *_header(sheet), r"\midrule"]
    for k in rows:
        lines += [r"\midrule"] if k in sheet.rules and k != rows.start else []
        cells = (_cell(entry, heading.numeric) for entry, heading in zip(sheet.rows[k], sheet.headings))
        lines.append(" & ".join(cells) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def write_latex(sheet: Sheet) -> str:
    """A sheet too long for a page goes on in further floats."""
    label = re.sub(r"[^A-Za-z0-9]+", "-", sheet.name)
    lines = [r"% Needs \usepackage{booktabs}."]
    for start in range(0, max(1, len(sheet.rows)), _PAGE_ROWS):
        rows = range(start, min(start + _PAGE_ROWS, len(sheet.rows)))
        lines += [r"\clearpage", r"\addtocounter{table}{-1}"] if start else []
        lines += [r"\begin{table}[htbp]", r"\centering"]
        lines.append(rf"\caption{{{escape(sheet.title)}{' (continued)' if start else ''}}}")
        lines += [] if start else [rf"\label{{tab:{label}}}"]
        lines += [r"\smallskip", *_tabular(sheet, rows)] if rows else []
        if rows.stop == len(sheet.rows):
            lines += [rf"\par\smallskip{{\footnotesize {escape(line)}\par}}" for line in sheet.footer]
        lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"
