"""Documents that say whether values can be trusted: the gate, and the independent verification."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from labe.comparison.verdicts import MISMATCH, VERDICTS, Comparison
from labe.results.layout import cell_names
from labe.writers.document import Document, Sheet, listing, record_columns, record_dicts
from labe.writers.efficiencies import comparison_columns, efficiency_text

if TYPE_CHECKING:
    from labe.verification.confirm import Verification


def totals_sheet(comparisons: Sequence[Comparison]) -> Sheet:
    counts = [[found[name] for name in VERDICTS] for found in map(Comparison.counts, comparisons)]
    names = [comparison.result.table.name for comparison in comparisons]
    if len(counts) > 1:
        names, counts = [*names, "total"], [*counts, [sum(column) for column in zip(*counts)]]
    columns = [("table", ""), ("published", "d"), *((name, "d") for name in VERDICTS)]
    rows = [(name, sum(row), *row) for name, row in zip(names, counts)]
    return listing("verdicts", "", columns, rows)._replace(rules=frozenset([len(comparisons)]))


def faults(comparison: Comparison) -> list[str]:
    """A sentence for each mismatch and each value that did not converge."""
    table, lines = comparison.result.table, []
    for (row, column), cell in zip(cell_names(table), comparison.result.cells):
        if cell.verdict == MISMATCH or not cell.converged:
            values = f"computed {efficiency_text(cell.efficiency, 6)}, published {cell.published or 'none'}"
            lines.append(f"{table.name}, row {row}, column {column}: {values}: {cell.note or 'did not converge'}")
    return lines + [f"{table.name}: {cell.note}" for cell in comparison.strays]


def check_document(comparisons: Sequence[Comparison], sources: Sequence[str]) -> Document:
    """`sources` are the tables as the user named them."""
    failed = " ".join(source for source, comparison in zip(sources, comparisons) if not comparison.passed)
    footer = [line for comparison in comparisons for line in faults(comparison)]
    footer.append(f"Failed. To see which value is right, run: labe verify {failed}" if failed else "Passed.")
    sheet = totals_sheet(comparisons)._replace(title="Computed against published values", footer=footer)
    cells = [cell for comparison in comparisons for cell in comparison.cells]
    return Document(lambda: [sheet], lambda: comparison_columns(cells), lambda: {"cells": record_dicts(cells)})


def verify_document(verification: "Verification") -> Document:
    routes, cells, notes, disagreements = verification
    disputed = [cell for cell in cells if cell.rejects_published is not None]
    rejected = sum(bool(cell.rejects_published) for cell in disputed)
    footer = ["Differences and precisions are relative, and the worst of a table. Simulation gives a standard error."]
    footer += [*notes, *disagreements]
    footer += (
        [f"The routes reject the printed value in {rejected} of {len(disputed)} disputed cells."] if disputed else []
    )
    footer.append(
        "Failed: the routes disagree with the engine." if disagreements else "Every route agrees with the engine."
    )
    columns = [
        ("table", ""),
        ("route", ""),
        ("values", "d"),
        ("difference", ".1e"),
        ("precision", ".1e"),
        ("agrees", ""),
    ]
    rows = [(*route[:-1], "yes" if route.agrees else "NO") for route in routes]
    sheets = [listing("verification", "The engine against independent routes", columns, rows, footer)]
    if disputed and len({route.table for route in routes}) == 1:
        columns = [("weight", ""), ("γ", ".10g"), ("alternative", ""), ("printed", "s"), ("engine", ".7f")]
        columns = [("test", ""), *columns, ("routes", ".7f"), ("±", ".0e"), ("print is", "")]
        disputes = [
            (*cell[1:5], cell.published, *cell[5:8], "wrong" if cell.rejects_published else "not ruled out")
            for cell in disputed
        ]
        sheets.insert(0, listing("disputed", "Disputed cells", columns, disputes))
    data = {"agrees": not disagreements, "routes": record_dicts(routes), "cells": record_dicts(cells)}
    return Document(
        lambda: sheets, lambda: record_columns(cells), lambda: data | {"disagreements": disagreements, "notes": notes}
    )
