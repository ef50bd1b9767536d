"""Documents of simulated powers: a line for each cell, or the table that papers print."""

from typing import TYPE_CHECKING, NamedTuple

from labe.tables.layout import Setting, settings
from labe.tables.table import Alternative
from labe.writers.document import BOLD, Columns, Document, Entry, Heading, Sheet, listing, record_columns, record_dicts

if TYPE_CHECKING:
    from labe.inference.power import Power, Powers

LAYOUTS = LONG, PAPER = "long", "paper"


class _Row(NamedTuple):
    """Of the paper layout: an alternative at one n, with a cell for each test."""

    alternative: Alternative
    n: int
    cells: list["Power"]


def _shared_theta(powers: "Powers") -> float | None:
    """The θ that was given for all, if it is used and no alternative has another."""
    theta = powers.design.theta
    return theta if {cell.theta for cell in powers.cells} - {None} == {theta} else None


def power_title(powers: "Powers") -> str:
    theta, design = _shared_theta(powers), powers.design
    parts = [f"n = {', '.join(map(str, design.sizes))}", *([] if theta is None else [f"θ = {theta:g}"])]
    return f"Power at {', '.join(parts)}, level {design.level:g}"


def _long_sheet(powers: "Powers") -> Sheet:
    """n and θ get a column where the title cannot give them."""
    one_n, one_theta = len(powers.design.sizes) == 1, _shared_theta(powers) is not None
    columns = [("test", ""), ("γ", ".6g"), ("alternative", ""), ("θ", "g"), ("n", "d")]
    columns += [("power", ".3f"), ("standard error", ".3f"), ("efficiency", ".3f")]
    rows = [
        (
            *(cell.label, cell.gamma, cell.alternative),
            *(None if one_theta else cell.theta, None if one_n else cell.n),
            *(cell.power, cell.standard_error, cell.efficiency),
        )
        for cell in powers.cells
    ]
    return listing(f"{powers.table.name}-power", power_title(powers), columns, rows)


def _paper_rows(powers: "Powers") -> list[_Row]:
    cells = {(cell.alternative, cell.n, cell.label, cell.gamma): cell for cell in powers.cells}
    tests = [(setting.test.label.text, setting.gamma) for setting in settings(powers.table)]
    return [
        _Row(each, n, [cells[each.label.text, n, label, gamma] for label, gamma in tests])
        for each in powers.table.alternatives
        for n in powers.design.sizes
    ]


def paper_columns(powers: "Powers") -> Columns:
    """In percent, not rounded to whole numbers."""
    rows = _paper_rows(powers)
    percents = zip(*([round(100 * cell.power, 10) for cell in row.cells] for row in rows))
    return [
        ("alternative", [row.alternative.label.text for row in rows]),
        ("n", [row.n for row in rows]),
        *zip(map(str, settings(powers.table)), percents),
    ]


def _heading(setting: Setting) -> Heading:
    test = Entry(setting.test.label.text, setting.test.label.latex)
    if setting.gamma is None:
        return Heading(test, numeric=True)
    return Heading(Entry(f"γ = {setting.gamma:.6g}"), numeric=True, group=test)


def _paper_sheet(powers: "Powers") -> Sheet:
    design, theta = powers.design, _shared_theta(powers)
    rows: list[list[Entry]] = []
    rules = set()
    for row in _paper_rows(powers):
        label, own_theta = row.alternative.label, design.theta_of(row.alternative)
        suffix = "" if theta is not None or own_theta is None else f", θ = {own_theta:g}"
        suffix = "" if label.text.endswith(suffix) else suffix
        latex = label.latex and label.latex + (suffix and rf", $\theta = {own_theta:g}$")
        if row.alternative.rule_above and row.n == design.sizes[0]:
            rules.add(len(rows))
        percents = [round(100 * cell.power) for cell in row.cells]
        best = max(percents) if len(percents) > 1 else None
        entries = [Entry(str(percent), emphasis=BOLD if percent == best else None) for percent in percents]
        rows.append([Entry(label.text + suffix, latex), Entry(str(row.n)), *entries])
    headings = [Heading(Entry("alternative")), Heading(Entry("n", "$n$"), numeric=True)]
    headings += map(_heading, settings(powers.table))
    at_theta = "" if theta is None else f", θ = {theta:g}"
    title = f"Power in percent at level {design.level:g}{at_theta}, from {design.replicates} replicates"
    worst = max(cell.standard_error for cell in powers.cells)
    footer = [f"Standard errors are at most {100 * worst:.1f}."]
    return Sheet(f"{powers.table.name}-power", title, headings, rows, footer, frozenset(rules))


def power_document(powers: "Powers", layout: str) -> Document:
    paper = layout == PAPER
    return Document(
        lambda: [_paper_sheet(powers) if paper else _long_sheet(powers)],
        lambda: paper_columns(powers) if paper else record_columns(powers.cells),
        lambda: {"cells": record_dicts(powers.cells)},
    )
