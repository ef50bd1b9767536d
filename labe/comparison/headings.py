"""Which cells of a manuscript's table are headings, and which headings each value stands under."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from labe.comparison.labels import Parts, key_of
from labe.readers.latex.grid import Box, Row
from labe.readers.latex.values import read_value, without_footnotes
from labe.readers.published import BLANKS

_GAMMA = re.compile(r"(?!.*\d).*(γ|\bgamma\b).*")


class Line(NamedTuple):
    """A row or a column."""

    parts: Parts
    repeat: int = 0
    """How many lines before it in its panel have the same headings."""

    def __str__(self) -> str:
        return ", ".join(self.parts) or f"no heading ({self.repeat + 1})"


class Placed(NamedTuple):
    row: Line
    column: Line
    box: Box


def _number(box: Box) -> str | None:
    value = read_value(box.text) if box.width == 1 else None
    return value.text if value else None


def _decimals(number: str) -> int:
    return len(number.partition(".")[2])


def _has_words(box: Box) -> bool:
    bare = without_footnotes(box.text)
    return bool(re.search(r"[^\W\d_]", bare)) and bare.lower() not in (*BLANKS, "nan", "inf")


def _is_bracketed(row: Row) -> bool:
    values = [box.text for box in row.boxes[1:] if _number(box)]
    return bool(values) and all(text.startswith(("(", "[")) for text in values)


def _lines(headings: Sequence[Sequence[str]]) -> list[Line]:
    seen: Counter[Parts] = Counter()
    lines = []
    for texts in headings:
        parts = tuple(text for text, _ in groupby(texts) if re.search(r"\w", text))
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


def _is_aside(row: Row, panel: _Panel) -> bool:
    """Whether a row holds, in brackets, the standard errors of the row above, or the numbers of named columns."""
    if not _is_bracketed(row):
        return False
    if panel.body:
        return not _is_bracketed(panel.body[-1])
    return bool(panel.head) and not any("." in box.text for box in row.boxes[1:])


class Reader:
    """`gammas` are those of the config, and `knows` says whether a text names a test, a γ or an alternative of it."""

    def __init__(self, rows: list[Row], gammas: Collection[float], knows: Callable[[str], bool]) -> None:
        self.rows, self.gammas, self.knows = rows, gammas, knows
        numbers = filter(None, (_number(box) for row in rows[1:] or rows for box in row.boxes[1:] or row.boxes))
        counts = Counter(map(_decimals, numbers))
        self.decimals = max(counts, key=lambda decimals: (counts[decimals], decimals), default=0)

    def _are_parameters(self, name: str, numbers: list[str], wanted: bool) -> bool:
        """Whether a line of numbers holds values of γ or the like, and no efficiencies.

        More headings are `wanted` while those before the line do not tell its cells apart.
        """
        values = {key_of(number).numbers[0] for number in numbers}
        unlike = sum(_decimals(number) != self.decimals for number in numbers) > len(numbers) / 2
        if values <= set(self.gammas) and (len(values) > 1 or (unlike and not self.knows(name))):
            return True
        if self.knows(name) and name not in ("γ", "gamma"):
            return False
        signs = bool(_GAMMA.fullmatch(name)), wanted, unlike
        return sum(signs) >= 2

    def _is_heading(self, row: Row, panel: _Panel) -> bool:
        boxes = row.boxes[1:] or row.boxes
        numbers = [number for box in boxes if (number := _number(box))]
        if not numbers:
            single = [box for box in boxes if box.text and box.width == 1]
            has_values = any(re.match(r"[^\w(]*\d*\.\d", box.text) for box in single)
            has_dashes = bool(panel.body and single) and not any(map(_has_words, boxes))
            # A row of the table whose values are all garbled must not slip away as a heading.
            is_garbled = (
                bool(panel.body) and self.knows(row.boxes[0].text) and not any(self.knows(box.text) for box in boxes)
            )
            return not (has_values or has_dashes or is_garbled)
        first = next(k for k, box in enumerate(boxes) if _number(box))
        if sum(map(_has_words, boxes[first:])) > len(numbers):
            return True
        above = [tuple(head.boxes[k].text for head in panel.head) for k, box in enumerate(row.boxes) if _number(box)]
        return self._are_parameters(row.boxes[0].text, numbers, not panel.body and not _distinct(above))

    def _panels(self) -> list[_Panel]:
        panels, section = [_Panel([], [], [])], ""
        for row in self.rows:
            panel = panels[-1]
            filled = {id(box): box for box in row.boxes if box.text}
            lone = next(iter(filled.values())) if len(filled) == 1 and len(row.boxes) > 1 else None
            if lone and (lone is row.boxes[0] or (lone.width > 1 and panel.body)):
                section = lone.text
            elif _is_aside(row, panel):
                continue
            elif not self._is_heading(row, panel):
                if lone is None and len(panel.head) > 1 and len({box.text for box in panel.head[-1].boxes} - {""}) == 1:
                    section = max(box.text for box in panel.head.pop().boxes)
                panel.body.append(row)
                panel.sections.append(section)
            elif panel.body:
                panels.append(_Panel([row], [], []))
            else:
                panel.head.append(row)
        return [panel for panel in panels if panel.body]

    def _stubs(self, panel: _Panel) -> list[bool]:
        """Which columns hold the rows' headings: the first few, and their repeats in a table of two halves."""
        stubs: list[bool] = []
        names = [""] * len(panel.body[0].boxes)
        for row in panel.head:
            names = [box.text or name for box, name in zip(row.boxes, names)]
        for k, name in enumerate(names):
            boxes = [row.boxes[k] for row in panel.body]
            numbers = [number for box in boxes if (number := _number(box))]
            if not all(stubs):
                stubs.append(bool(name) and name in names[: stubs.index(False)])
            elif k == len(names) - 1:
                stubs.append(False)
            elif len(numbers) <= sum(map(_has_words, boxes)):
                stubs.append(k == 0 or bool(numbers) or not self.knows(name) or any(map(_has_words, boxes)))
            else:
                unnamed_corner = k == 0 and bool(panel.head) and not name
                before = [tuple(box.text for box in row.boxes[:k]) for row in panel.body]
                wanted = k == 0 or not _distinct([(section, *parts) for section, parts in zip(panel.sections, before)])
                stubs.append(unnamed_corner or self._are_parameters(name, numbers, wanted))
        return stubs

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
        for line, row in zip(_lines(list(zip(panel.sections, *down))), panel.body):
            for column, k in zip(column_lines, columns):
                yield Placed(line, column, row.boxes[k])

    def values(self) -> Iterator[Placed]:
        for panel in self._panels():
            stubs: list[int] = []
            for is_stub, run in groupby(enumerate(self._stubs(panel)), key=lambda pair: pair[1]):
                if is_stub:
                    stubs = [k for k, _ in run]
                else:
                    yield from self._place(panel, stubs, [k for k, _ in run])
