"""The document of critical values: a row for each test, n and tail, and two columns for each level."""

import math
from collections.abc import Iterator
from itertools import accumulate, chain, groupby
from typing import TYPE_CHECKING

from labe import limits
from labe.tables.layout import Setting, settings
from labe.writers.captions import null_law, titled
from labe.writers.definitions import with_definitions
from labe.writers.document import Column, Document, Sheet, listing, record_columns, record_dicts
from labe.writers.markup.entries import Entry, Text, joined, phrase
from labe.writers.powers import ddof_note

if TYPE_CHECKING:
    from labe.inference.critical import CriticalValue, CriticalValues

_TAILS, _ERROR = ("lower", "upper"), "_standard_error"
_PLAIN_EXPONENTS = range(-2, 4)
"""A test whose largest value has another power of ten is shown in units of that power."""


def _present(cells: list["CriticalValue"], suffix: str = "") -> list[float]:
    """The sizes of the critical values, or of their standard errors, that are neither missing nor 0."""
    return [abs(value) for cell in cells for tail in _TAILS if (value := getattr(cell, tail + suffix))]


def _unit(cells: list["CriticalValue"]) -> int:
    """The power of ten in which one test's values are shown."""
    exponent = math.floor(math.log10(max(_present(cells), default=1)))
    return 0 if exponent in _PLAIN_EXPONENTS else exponent


def _decimals(cells: list["CriticalValue"]) -> int:
    """Enough for three significant digits in one test's largest value, and one in each of its standard errors."""
    smallest = min([max(_present(cells), default=1) / 100, *_present(cells, _ERROR)])
    return min(max(_unit(cells) - math.floor(math.log10(smallest)), 0), limits.DIGITS)


def _rows(setting: Setting, cells: list["CriticalValue"], with_tail: bool) -> Iterator[tuple[object, ...]]:
    """One test's rows: for each tail and n, the critical value and its standard error at each level."""
    unit = _unit(cells)
    factor = Entry(f"1e{unit}", f"$10^{{{unit}}}$") if unit else None
    for tail in [tail for tail in _TAILS if any(getattr(cell, tail) is not None for cell in cells)] or ["upper"]:
        for n, group in groupby(cells, lambda cell: cell.n):
            values = (getattr(cell, tail + suffix) for cell in group for suffix in ("", _ERROR))
            stub = setting.test.label, setting.gamma, factor, tail if with_tail else None
            yield *stub, n or phrase("$∞$"), *(Entry("") if each is None else each / 10.0**unit for each in values)


def _footer(found: "CriticalValues", has_lower: bool, has_units: bool) -> list[Text]:
    rule = "A test rejects above its critical value."
    if has_lower:
        rule = "A test rejects below a lower value or above an upper one. If it has both, each has half the level."
    source = phrase("From {:,} samples for each $n$; s.e. is the standard error.", found.replicates)
    if any(cell.n is None for cell in found.cells):
        source = phrase("{} The rows with $n = ∞$ are from the limit law.", source)
    units = ["Where a row has a unit, multiply its values and standard errors by it."] * has_units
    return [joined(" ", [rule, source, *units, *ddof_note(found.ddof)])]


def _sheet(found: "CriticalValues", digits: int | None) -> Sheet:
    table, cells = found.table, found.cells
    levels, has_lower = list(dict.fromkeys(cell.level for cell in cells)), any(cell.lower is not None for cell in cells)
    by_test = [list(group) for _, group in groupby(cells, lambda cell: (cell.label, cell.gamma))]
    blocks = [list(_rows(setting, own, has_lower)) for setting, own in zip(settings(table), by_test)]
    spec = f".{max(map(_decimals, by_test))}f"
    columns: list[Column] = [("test", ""), (phrase("${}$", table.symbol), ".6g"), ("unit", ""), ("tail", "")]
    columns += [(phrase("$n$"), "d"), *[("value", spec, digits), ("s.e.", spec, digits)] * len(levels)]
    title = titled(table, phrase("Critical values under {}", null_law(table)))
    footer = _footer(found, has_lower, any(map(_unit, by_test)))
    sheet = listing(f"{table.name}-critical", title, columns, chain(*blocks), footer)
    stubs, pairs = sheet.headings[: -2 * len(levels)], sheet.headings[-2 * len(levels) :]
    groups = [phrase("$α = {:.10g}$", level) for level in levels for _ in range(2)]
    headings = [*stubs, *(each._replace(group=group) for each, group in zip(pairs, groups))]
    return sheet._replace(headings=headings, rules=frozenset(accumulate(map(len, blocks[:-1]))))


def critical_document(found: "CriticalValues", digits: int | None = None) -> Document:
    document = Document(
        lambda: [_sheet(found, digits)],
        lambda: record_columns(found.cells),
        lambda: {"cells": record_dicts(found.cells)},
    )
    return with_definitions(document, found.table)
