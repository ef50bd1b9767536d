"""Which cells of a manuscript's table are headings, and which headings each value stands under."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from labe.comparison.labels import GENERIC_HEADING, Alternatives, Parts, Settings, key_of
from labe.readers.latex.grid import Box, Row
from labe.readers.latex.values import read_value, without_footnotes
from labe.readers.published import BLANKS
from labe.readers.units import stated_unit, without_unit

_GAMMA = re.compile(r"(?!.*\d).*(γ|\bgamma\b).*")
_MOST_STUBS = _MOST_HEADS = 20
"""Up to so many columns hold the headings of rows, and so many rows those of columns."""


class Line(NamedTuple):
    """A row or a column."""

    parts: Parts
    repeat: int = 0
    """How many lines before it in its panel have the same headings."""

    def __str__(self) -> str:
        return ", ".join(self.parts) or f"no heading ({self.repeat + 1})"


class Placed(NamedTuple):
    """A cell of the table's body, with its headings."""

    row: Line
    column: Line
    box: Box
    unit: int
    """By how many places its headings say that the decimal point has been moved."""


def _number(box: Box) -> str | None:
    value = read_value(box.text) if box.width == 1 else None
    return value.text if value else None


def _decimals(number: str) -> int:
    return len(number.partition(".")[2])


def _has_words(box: Box) -> bool:
    bare = without_unit(without_footnotes(box.text))
    return bool(re.search(r"[^\W\d_]", bare)) and bare.lower() not in (*BLANKS, "nan", "inf")


def _is_bracketed(row: Row) -> bool:
    values = [box.text for box in row.boxes[1:] if _number(box)]
    return bool(values) and all(text.startswith(("(", "[")) for text in values)


def _is_title(row: Row) -> bool:
    """Whether a row holds one text only, which is no mere unit, and no parameter of one column."""
    boxes = list({box.text: box for box in row.boxes if box.text}.values())
    return len(boxes) == 1 and (_has_words(boxes[0]) or (boxes[0].width > 1 and not stated_unit([boxes[0].text])))


def _lines(headings: Sequence[Sequence[str]]) -> list[Line]:
    seen: Counter[Parts] = Counter()
    lines = []
    for texts in headings:
        parts = tuple(text for text, _ in groupby(texts) if re.search(r"\w", without_unit(text)))
        lines.append(Line(parts, seen[parts]))
        seen[parts] += 1
    return lines


def _distinct(headings: Sequence[Parts]) -> bool:
    return len(set(headings)) == len(headings) and all(headings)


def _spread(texts: Sequence[str]) -> list[str]:
    """Each heading also serves the empty places after it, unless it may as well stand in the middle of its group."""
    spread = list(texts)
    for k in range(1, len(spread) if spread[0] else 0):
        spread[k] = spread[k] or spread[k - 1]
    return spread


def _spread_down(texts: Sequence[str], ruled: Sequence[bool]) -> list[str]:
    """Between two rules, a lone heading serves every row, wherever it stands."""
    starts = [k for k, rule in enumerate(ruled) if rule or k == 0]
    spread: list[str] = []
    for start, stop in zip(starts, [*starts[1:], len(texts)]):
        own = [text for text in texts[start:stop] if text]
        spread += own * (stop - start) if len(own) == 1 else texts[start:stop]
    return _spread(spread)


class _Panel(NamedTuple):
    """Heading rows, and the rows of values below them."""

    head: list[Row]
    body: list[Row]
    sections: list[str]
    """For each row of the body, the title of the section that it lies in."""


def _is_annotation(row: Row, panel: _Panel) -> bool:
    """Whether a row holds, in brackets, the standard errors of the row above, or the numbers of named columns."""
    if not _is_bracketed(row):
        return False
    if panel.body:
        return not _is_bracketed(panel.body[-1])
    return bool(panel.head) and not any("." in box.text for box in row.boxes[1:])


class Reader:
    """Tells the headings of one tabular from its values, with the help of the config's labels."""

    def __init__(self, rows: list[Row], settings: Settings, alternatives: Alternatives) -> None:
        self.rows, self.gammas, self.symbols = rows, settings.gammas, settings.symbols
        self.parameters = {number for own in alternatives.parameters for number in own}
        self.knows = cache(lambda text: settings.knows(text) or alternatives.knows(text))
        """Whether a text names a test, a γ or an alternative of the config."""
        numbers = filter(None, (_number(box) for row in rows[1:] or rows for box in row.boxes[1:] or row.boxes))
        counts = Counter(map(_decimals, numbers))
        self.decimals = max(counts, key=lambda decimals: (counts[decimals], decimals), default=0)
        """How many decimals the efficiencies have."""

    def _are_headings(self, name: str, numbers: list[str], needed: bool) -> bool:
        """Whether a row or column of numbers holds headings, such as values of γ, and no efficiencies.

        `name` is its own heading. More headings are `needed` while the earlier ones do not tell its cells apart.
        """
        values = {value for number in numbers for value in key_of(number).numbers}
        other_format = sum(_decimals(number) != self.decimals for number in numbers) > len(numbers) / 2
        is_known = self.knows(name) and name not in self.symbols
        if values <= self.gammas and len(values) > 1:
            return True
        if is_known:
            return False
        names_gamma = name in self.symbols or bool(_GAMMA.fullmatch(name))
        is_generic = all(GENERIC_HEADING.fullmatch(part.strip()) for part in name.split("/"))
        in_config = values <= self.parameters or values <= self.gammas
        if not needed:
            return (names_gamma and other_format) or (in_config and (names_gamma or is_generic))
        # Efficiencies with three decimals or more do not look like parameters, whatever stands before them.
        looks_like_parameters = other_format or self.decimals == 0 or (is_generic and self.decimals < 3)
        return names_gamma or in_config or looks_like_parameters

    def _is_corner(self, text: str, neighbours: Iterable[str]) -> bool:
        """Whether the first cell of a row or column is no label, although the config knows others in its place."""
        return bool(text) and not self.knows(text) and any(map(self.knows, neighbours))

    def _is_heading(self, row: Row, panel: _Panel) -> bool:
        boxes = row.boxes[1:] or row.boxes
        numbers = [number for box in boxes if (number := _number(box))]
        if not numbers:
            return not self._lacks_its_values(row, panel)
        first = next(k for k, box in enumerate(boxes) if _number(box))
        labels = [box.text for box in (row.boxes[0], *boxes[:first])]
        if sum(map(_has_words, boxes[first:])) > len(numbers):
            # Below the headings, a row with a known label holds values, even if most of its cells are remarks.
            return not (panel.head and self._starts_with_label(row))
        if not (panel.head or panel.body) and self._is_corner(labels[0], (each.boxes[0].text for each in self.rows)):
            return True
        name = next(filter(self.knows, labels), labels[0] or labels[-1])
        above = [tuple(head.boxes[k].text for head in panel.head) for k, box in enumerate(row.boxes) if _number(box)]
        return self._are_headings(name, numbers, needed=not panel.body and not _distinct(above))

    def _starts_with_label(self, row: Row) -> bool:
        """Whether the config knows the first cell, and none of the others that hold words."""
        others = (box.text for box in row.boxes[1:] if not _number(box))
        return len(row.boxes) > 1 and self.knows(row.boxes[0].text) and not any(map(self.knows, others))

    def _lacks_its_values(self, row: Row, panel: _Panel) -> bool:
        """Whether a row without numbers belongs to the body: its values are dashes, or are garbled."""
        boxes = row.boxes[1:] or row.boxes
        single = [box for box in boxes if box.text and box.width == 1]
        if any(re.match(r"[^\w(]*\d*\.\d", box.text) and not self.knows(box.text) for box in single):
            return True
        has_dashes = bool(single) and not any(map(_has_words, boxes))
        return bool(panel.body) and (has_dashes or self._starts_with_label(row))

    def _panels(self) -> list[_Panel]:
        """A heading row below values starts a new panel. A row with a lone text starts a section."""
        panels, section = [_Panel([], [], [])], ""
        for row in self.rows:
            panel = panels[-1]
            filled = {id(box): box for box in row.boxes if box.text}
            lone = next(iter(filled.values())) if len(filled) == 1 and len(row.boxes) > 1 else None
            if lone and (lone is row.boxes[0] or (lone.width > 1 and panel.body)):
                section = lone.text
            elif _is_annotation(row, panel):
                continue
            elif not self._is_heading(row, panel):
                if lone is None and len(panel.head) > 1 and _is_title(panel.head[-1]):
                    section = max(box.text for box in panel.head.pop().boxes)
                panel.body.append(row)
                panel.sections.append(section)
            elif panel.body:
                panels.append(_Panel([row], [], []))
            else:
                panel.head[:] = [*panel.head, row][-_MOST_HEADS:]
        return [panel for panel in panels if panel.body]

    def _stubs(self, panel: _Panel) -> list[bool]:
        """Which columns hold the rows' headings: the first few, and their repeats in a table of two halves."""
        names = [""] * len(panel.body[0].boxes)
        for row in panel.head:
            names = [box.text or name for box, name in zip(row.boxes, names)]
        last = min(len(names) - 1, _MOST_STUBS)
        count = next((k for k in range(last) if not self._is_stub(panel, k, names[k])), last)
        repeated = set(names[:count]) - {""}
        return [k < count or (k > count and name in repeated) for k, name in enumerate(names)]

    def _is_stub(self, panel: _Panel, k: int, name: str) -> bool:
        """Whether column k, whose heading is `name`, holds headings of rows, given that all before it do."""
        boxes = [row.boxes[k] for row in panel.body]
        numbers = [number for box in boxes if (number := _number(box))]
        if len(numbers) <= sum(map(_has_words, boxes)):
            if k == 0 or not self.knows(name):
                return True
            # Under a known heading, cells that cannot be read must be reported, and not taken for labels.
            has_values = any(
                re.search(rf"\.\d{{{max(self.decimals, 2)}}}", box.text) for box in boxes if not self.knows(box.text)
            )
            return any(map(_has_words, boxes)) and not has_values
        if k == 0 and panel.head and (not name or self._is_corner(name, (box.text for box in panel.head[-1].boxes))):
            return True
        before = [(section, *(box.text for box in row.boxes[:k])) for section, row in zip(panel.sections, panel.body)]
        return self._are_headings(name, numbers, needed=k == 0 or not _distinct(before))

    def _place(self, panel: _Panel, stubs: list[int], columns: list[int]) -> Iterator[Placed]:
        columns = [k for k in columns if any(row.boxes[k].text for row in panel.body)]
        if not columns:
            return
        across = [[row.boxes[k].text for k in columns] for row in panel.head]
        for k, row in enumerate(panel.head[:-1]):
            if all(box.width == 1 for box in row.boxes):
                across[k] = _spread(across[k])
        down = [[row.boxes[k].text for row in panel.body] for k in stubs]
        down[:-1] = [_spread_down(texts, [row.ruled for row in panel.body]) for texts in down[:-1]]
        column_lines = _lines(list(zip(*across)) or [()] * len(columns))
        column_units = [stated_unit(row.boxes[k].text for row in panel.head) for k in columns]
        for line, section, row in zip(_lines(list(zip(panel.sections, *down))), panel.sections, panel.body):
            row_unit = stated_unit([section, *(row.boxes[k].text for k in stubs)])
            for column, unit, k in zip(column_lines, column_units, columns):
                yield Placed(line, column, row.boxes[k], unit or row_unit)

    def values(self) -> Iterator[Placed]:
        """Every cell of the body, with the headings of its row and its column."""
        for panel in self._panels():
            stubs: list[int] = []
            for is_stub, run in groupby(enumerate(self._stubs(panel)), key=lambda pair: pair[1]):
                if is_stub:
                    stubs = [k for k, _ in run]
                else:
                    yield from self._place(panel, stubs, [k for k, _ in run])
