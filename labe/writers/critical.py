"""The document of critical values: a row for each test, n and tail, and a column for each level."""

import math
from itertools import groupby
from typing import TYPE_CHECKING

from labe.tables.layout import settings
from labe.writers.captions import null_law, titled
from labe.writers.definitions import with_definitions
from labe.writers.document import Column, Document, Sheet, listing, record_columns, record_dicts
from labe.writers.markup.entries import Entry, Text, number, phrase
from labe.writers.powers import ddof_note

if TYPE_CHECKING:
    from labe.inference.critical import CriticalValue, CriticalValues

_TAILS = ("lower", "upper")
_MOST_DECIMALS, _LARGEST_PLAIN = 6, 1e6
"""A test whose values need more decimals, or are larger, is written with powers of ten."""


def _spec(cells: list["CriticalValue"], digits: int | None) -> str:
    """The format of one test's values: three significant digits in the largest, and one in each standard error."""
    largest = max((abs(getattr(cell, tail) or 0) for cell in cells for tail in _TAILS), default=0) or 1
    errors = [error for cell in cells for tail in _TAILS if (error := getattr(cell, f"{tail}_standard_error"))]
    size = math.floor(math.log10(largest))
    decimals = max(2 - size, -math.floor(math.log10(min(errors, default=largest))), 0)
    if largest >= _LARGEST_PLAIN or (digits is None and decimals > _MOST_DECIMALS):
        return f".{min(decimals + size, _MOST_DECIMALS) if digits is None else digits}e"
    return f".{decimals if digits is None else digits}f"


def _pair(cell: "CriticalValue", tail: str, spec: str) -> tuple[Entry | None, Entry | None]:
    """A critical value, and its standard error in parentheses."""
    value, error = getattr(cell, tail), getattr(cell, f"{tail}_standard_error")
    error_spec = ".0e" if spec.endswith("e") else spec
    return (
        None if value is None else number(value, spec),
        None if error is None else phrase("({})", number(error, error_spec)),
    )


def _sheet(found: "CriticalValues", digits: int | None) -> Sheet:
    table, cells = found.table, found.cells
    levels, any_lower = list(dict.fromkeys(cell.level for cell in cells)), any(cell.lower is not None for cell in cells)
    by_test = [list(group) for _, group in groupby(cells, lambda cell: (cell.label, cell.gamma))]
    rows: list[tuple[object, ...]] = []
    rules = set()
    for (test, gamma), own in zip(settings(table), by_test):
        rules.add(len(rows))
        spec = _spec(own, digits)
        used = [tail for tail in _TAILS if any(getattr(cell, tail) is not None for cell in own)] or ["upper"]
        for tail in used:
            for n, group in groupby(own, lambda cell: cell.n):
                pairs = [entry for cell in group for entry in _pair(cell, tail, spec)]
                size = phrase("$∞$") if n is None else n
                rows.append((test.label, gamma, tail if any_lower else None, size, *pairs))
    columns: list[Column] = [("test", ""), (phrase("${}$", table.symbol), ".6g"), ("tail", ""), (phrase("$n$"), "d")]
    columns += [column for level in levels for column in ((f"{100 * level:.10g}%", "f"), ("", "f"))]
    rule = "A test rejects above its critical value."
    if any_lower:
        rule = "A test rejects below a lower value or above an upper one. If it has both, each has half the level."
    footer: list[Text] = [
        rule,
        phrase("From {:,} samples for each $n$, with standard errors in parentheses.", found.replicates),
    ]
    footer += [phrase("The rows with $n = ∞$ are from the limit law.")] * any(cell.n is None for cell in cells)
    title = titled(table, phrase("Critical values under {}, by level", null_law(table)))
    sheet = listing(f"{table.name}-critical", title, columns, rows, footer + ddof_note(found.ddof))
    return sheet._replace(rules=frozenset(rules - {0}))


def critical_document(found: "CriticalValues", digits: int | None = None) -> Document:
    document = Document(
        lambda: [_sheet(found, digits)],
        lambda: record_columns(found.cells),
        lambda: {"cells": record_dicts(found.cells)},
    )
    return with_definitions(document, found.table)
