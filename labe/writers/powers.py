"""Documents of simulated powers: a line for each cell, or the table that papers print."""

from typing import TYPE_CHECKING, NamedTuple

from labe.inference.hypothesis import Known, describe_hypothesis
from labe.inference.membership import is_null
from labe.tables.layout import Setting, settings
from labe.tables.table import Alternative, Table
from labe.writers.captions import titled
from labe.writers.definitions import with_definitions
from labe.writers.document import (
    BOLD,
    Column,
    Columns,
    Document,
    Heading,
    Sheet,
    listing,
    record_columns,
    record_dicts,
)
from labe.writers.markup.entries import Entry, Text, heading, joined, number, numbers, phrase

if TYPE_CHECKING:
    from labe.inference.power import Power, Powers

LAYOUTS = LONG, PAPER = "long", "paper"


class _Row(NamedTuple):
    """A row of the paper layout: an alternative at one θ and n, with a cell for each test."""

    alternative: Alternative
    theta: float | None
    n: int
    cells: list["Power"]


def ddof_note(ddof: int) -> list[Text]:
    return [phrase("Variances divide by $n − {}$.", ddof)] if ddof else []


def _shared_theta(powers: "Powers") -> float | None:
    """The θ that was given for all, if it is the only one in the table."""
    used = {cell.theta for cell in powers.cells} - {None}
    return powers.design.thetas[0] if len(used) == 1 and used == {*powers.design.thetas} else None


def power_title(powers: "Powers") -> Entry:
    """Such as "Power at n = 20, 50, θ = 0.3, level 0.05"."""
    design, theta = powers.design, _shared_theta(powers)
    at_theta = "" if theta is None else phrase(", $θ = {:g}$", theta)
    return phrase("Power at $n = {}${}, level {:g}", ", ".join(map(str, design.sizes)), at_theta, design.level)


def _paper_texts(powers: "Powers", digits: int) -> tuple[Entry, Entry]:
    """The caption and the note of the paper layout. A shared θ is in the caption unless some rows have none."""
    table, design, theta = powers.table, powers.design, _shared_theta(powers)
    at_theta: Text = ""
    worst = 100 * max(cell.standard_error for cell in powers.cells)
    notes = [f"Standard errors are at most {worst:.{max(digits, 1)}f}.", *ddof_note(design.ddof)]
    if theta is not None and all(cell.theta == theta for cell in powers.cells):
        at_theta = phrase("$θ = {:g}$, ", theta)
    elif theta is not None:
        notes.insert(0, phrase("$θ = {:g}$ in the alternatives that depend on $θ$.", theta))
    caption = phrase(
        "Power in percent at {}level {:g}, from {:,} replicates", at_theta, design.level, design.replicates
    )
    if table.title == table.name:
        known = Known().checked(table.null)
        notes.insert(
            0, phrase("The null hypothesis is {}.", describe_hypothesis(table.null, known, table.null.family.title))
        )
    return titled(table, caption), joined(" ", notes)


def _long_sheet(powers: "Powers", digits: int | None) -> Sheet:
    """n and θ get a column where the title cannot give them."""
    table, one_n, one_theta = powers.table, len(powers.design.sizes) == 1, _shared_theta(powers) is not None
    tests = {test.label.text: test.label for test in table.tests}
    alternatives = {each.label.text: each.label for each in table.alternatives}
    columns: list[Column] = [("test", ""), (phrase("${}$", table.symbol), ".6g"), ("alternative", "")]
    columns += [(phrase("$θ$"), "g"), (phrase("$n$"), "d")]
    columns += [(name, ".3f", digits) for name in ("power", "standard error", "efficiency")]
    rows = [
        (
            *(tests[cell.label], cell.gamma, alternatives[cell.alternative]),
            *(None if one_theta else cell.theta, None if one_n else cell.n),
            *(cell.power, cell.standard_error, cell.efficiency),
        )
        for cell in powers.cells
    ]
    return listing(
        f"{table.name}-power-cells", titled(table, power_title(powers)), columns, rows, ddof_note(powers.design.ddof)
    )


def _paper_rows(powers: "Powers") -> list[_Row]:
    cells = {(cell.alternative, cell.theta, cell.n, cell.label, cell.gamma): cell for cell in powers.cells}
    tests = [(setting.test.label.text, setting.gamma) for setting in settings(powers.table)]
    return [
        _Row(each, theta, n, [cells[each.label.text, theta, n, label, gamma] for label, gamma in tests])
        for each in powers.table.alternatives
        for theta in powers.design.thetas_of(each)
        for n in powers.design.sizes
    ]


def paper_columns(powers: "Powers") -> Columns:
    """In percent, not rounded to whole numbers. With several θ, a last column gives each row's."""
    rows = _paper_rows(powers)
    percents = zip(*([round(100 * cell.power, 10) for cell in row.cells] for row in rows))
    return [
        ("alternative", [row.alternative.label.text for row in rows]),
        ("n", [row.n for row in rows]),
        *zip(map(str, settings(powers.table)), percents),
        *([("theta", [row.theta for row in rows])] if len(powers.design.thetas) > 1 else []),
    ]


def _test_heading(table: Table, setting: Setting) -> Heading:
    test = Entry.of(setting.test.label)
    if setting.gamma is None:
        return Heading(test, numeric=True)
    return Heading(phrase("${} = {:.6g}$", table.symbol, setting.gamma), numeric=True, group=test)


def _row_name(row: _Row, with_theta: bool) -> Entry:
    """The alternative's label, followed by θ if that is wanted and the label lacks it."""
    label = row.alternative.label
    if not with_theta or row.theta is None:
        return Entry.of(label)
    named = phrase("{}, $θ = {:g}$", label, row.theta)
    if label.shown.endswith(f", θ = {row.theta:g}"):
        return named._replace(text=label.shown) if label.latex else Entry.of(label)
    return named


def _percentages(row: _Row, digits: int, emphasis: bool) -> list[Entry]:
    """The highest are in bold if `emphasis` is set."""
    percents = [round(100 * cell.power, digits) for cell in row.cells]
    best = max(percents) if emphasis and len(percents) > 1 else None
    return [number(each, f".{digits}f")._replace(emphasis=BOLD if each == best else None) for each in percents]


def _paper_sheet(powers: "Powers", digits: int | None) -> Sheet:
    """A row whose law belongs to the null family shows sizes, of which the highest is not the best."""
    table, design, rows = powers.table, powers.design, _paper_rows(powers)
    theta_column = len(design.thetas) > 1 and any(row.theta is not None for row in rows)
    theta_in_label = not theta_column and _shared_theta(powers) is None
    thetas = iter(numbers([row.theta for row in rows if row.theta is not None], "g"))
    body: list[list[Entry]] = []
    rules, under_null = set(), False
    for k, row in enumerate(rows):
        if row.alternative.rule_above and (k == 0 or rows[k - 1].alternative is not row.alternative):
            rules.add(k)
        if row.n == design.sizes[0]:
            under_null = is_null(table.null, row.alternative.law, row.theta)
        theta = [Entry("") if row.theta is None else next(thetas)] if theta_column else []
        name = _row_name(row, theta_in_label)
        body.append([name, *theta, Entry(str(row.n)), *_percentages(row, digits or 0, emphasis=not under_null)])
    stubs = [phrase("$θ$")] * theta_column + [phrase("$n$")]
    headings = [Heading(heading("alternative")), *(Heading(stub, numeric=True, stub=True) for stub in stubs)]
    headings += [_test_heading(table, setting) for setting in settings(table)]
    caption, note = _paper_texts(powers, digits or 0)
    sheet = Sheet(f"{table.name}-power", caption, headings, body, [note], frozenset(rules))
    bold = [any(entry.emphasis for entry in entries) for entries in body]
    key = "Bold: the highest power in each row." + ("" if all(bold) else " Rows without bold show sizes.")
    return sheet._replace(emphasis_key=key if any(bold) else "")


def power_document(powers: "Powers", layout: str, digits: int | None = None) -> Document:
    paper = layout == PAPER
    document = Document(
        lambda: [(_paper_sheet if paper else _long_sheet)(powers, digits)],
        lambda: paper_columns(powers) if paper else record_columns(powers.cells),
        lambda: {"cells": record_dicts(powers.cells)},
    )
    return with_definitions(document, powers.table)
