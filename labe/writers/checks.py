"""The output of `labe check` and `labe verify`."""

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from labe.comparison.explanations import Explained
from labe.comparison.verdicts import MISMATCH, UNEXPLAINED, VERDICTS, Comparison
from labe.tables.layout import cell_names
from labe.tables.table import Table
from labe.writers.captions import titled
from labe.writers.document import Column, Document, Sheet, listing, record_columns, record_dicts
from labe.writers.efficiencies import comparison_columns, efficiency_text, matching_lines
from labe.writers.markup.entries import Text, phrase

if TYPE_CHECKING:
    from labe.verification.confirm import Confirmation, Route, Verification


_MISMATCH_DIGITS, _DISPUTED_DIGITS = 6, 7


def _heading(tables: Sequence[Table], name: str, subject: str) -> tuple[str, Text]:
    """The name and the caption of a sheet. Those for a single table also say which table it is."""
    return (f"{tables[0].name}-{name}", titled(tables[0], subject)) if len(tables) == 1 else (name, subject)


def totals_sheet(comparisons: Sequence[Comparison]) -> Sheet:
    """How many cells of each table have each verdict."""
    counts = [[found[name] for name in VERDICTS] for found in map(Comparison.counts, comparisons)]
    names = [comparison.result.table.name for comparison in comparisons]
    if len(counts) > 1:
        names, counts = [*names, "total"], [*counts, [sum(column) for column in zip(*counts)]]
    columns = [("table", ""), ("published", "d"), *((name, "d") for name in VERDICTS)]
    rows = [(name, sum(row), *row) for name, row in zip(names, counts)]
    return listing("verdicts", "", columns, rows)._replace(rules=frozenset([len(comparisons)]))


def faults(
    comparison: Comparison, numbers: Mapping[int, list[int]] | None = None, digits: int | None = None
) -> list[str]:
    """A sentence for each mismatch and each value that did not converge. `numbers` are those of a cell's patterns."""
    table, lines = comparison.result.table, []
    for k, ((row, column), cell) in enumerate(zip(cell_names(table), comparison.result.cells)):
        if cell.verdict == MISMATCH or not cell.converged:
            computed = efficiency_text(cell.efficiency, _MISMATCH_DIGITS if digits is None else digits)
            values = f"computed {computed}, published {cell.published or 'none'}"
            if comparison.matching and k in comparison.matching.places:
                values += f" at {comparison.matching.places[k]}"
            cause = cell.note or "did not converge"
            if numbers is not None and cause == UNEXPLAINED:
                cause = "unexplained"
            elif numbers and k in numbers:
                cause = "see " + " and ".join(f"({number})" for number in numbers[k])
            lines.append(f"{table.name}, row {row}, column {column}: {values}: {cause}")
    return lines + [f"{table.name}: {cell.note}" for cell in comparison.strays]


def _remarks(name: str, title: str, lines: Sequence[str]) -> list[Sheet]:
    return [Sheet(name, title, [], [], lines)] if lines else []


def check_data(checks: Sequence[Explained]) -> dict[str, Any]:
    """What a check has found besides its cells."""
    matchings = [(each.comparison.result.table.name, each.comparison.matching) for each in checks]
    return {
        "passed": all(each.comparison.passed for each in checks),
        "patterns": record_dicts(pattern for each in checks for pattern in each.patterns),
        "matching": [
            {"table": name, **match._asdict()} for name, found in matchings if found for match in found.matches
        ],
        "notes": [note for _, found in matchings if found for note in found.notes],
    }


def check_document(
    checks: Sequence[Explained], sources: Sequence[str], options: Sequence[str] = (), digits: int | None = None
) -> Document:
    """`sources` are the tables as the user named them, and `options` the flags that chose the published values."""
    comparisons = [each.comparison for each in checks]
    mismatches: list[str] = []
    explanations: list[str] = []
    for check in checks:
        numbers: dict[int, list[int]] = defaultdict(list)
        for pattern in check.patterns:
            name = f"{pattern.table}: " if len(checks) > 1 else ""
            explanations.append(f"({len(explanations) + 1}) {name}{pattern.sentence}")
            for position in pattern.positions:
                numbers[position].append(len(explanations))
        mismatches += faults(check.comparison, numbers, digits)
    failed = [source for source, comparison in zip(sources, comparisons) if not comparison.passed]
    command = shlex.join(["labe", "verify", *failed, *options])
    outcome = [f"Failed. To see which value is right, run: {command}" if failed else "Passed."]
    if any(each.strays for each in comparisons):
        outcome.append("To leave out the rows and columns that the config lacks, add --partial.")
    name, title = _heading([each.result.table for each in comparisons], "verdicts", "Computed against published values")
    sheets = [
        *_remarks("matching", "Matching", [line for each in comparisons for line in matching_lines(each)]),
        totals_sheet(comparisons)._replace(name=name, title=title),
        *_remarks("mismatches", "Mismatches", mismatches),
        *_remarks("patterns", "Patterns", explanations),
        *_remarks("outcome", "", outcome),
    ]
    cells = [cell for comparison in comparisons for cell in comparison.cells]
    return Document(
        lambda: sheets, lambda: comparison_columns(cells), lambda: {"cells": record_dicts(cells)} | check_data(checks)
    )


def _disputed_sheet(table: Table, disputed: Sequence["Confirmation"], digits: int | None) -> Sheet:
    """The published values that differ from the computed ones, beside the independent values."""
    tests = {test.label.text: test.label for test in table.tests}
    alternatives = {each.label.text: each.label for each in table.alternatives}
    spec = f".{_DISPUTED_DIGITS}f"
    columns: list[Column] = [
        ("test", ""),
        (phrase("${}$", table.symbol), ".10g"),
        ("alternative", ""),
        ("printed", "s"),
    ]
    columns += [("engine", spec, digits), ("checks", spec, digits), ("precision", ".0e"), ("print is", "")]
    rows = [
        (
            *(
                tests.get(cell.label or "", cell.label),
                cell.gamma,
                alternatives.get(cell.alternative, cell.alternative),
            ),
            *(cell.published, cell.efficiency, cell.confirmed, cell.precision),
            "wrong" if cell.rejects_published else "not ruled out",
        )
        for cell in disputed
    ]
    return listing(*_heading([table], "disputed", "Disputed cells"), columns, rows)


def _route_name(route: "Route") -> Text:
    return phrase(re.sub(r"\w\(θ\)|λ₁", r"$\g<0>$", route.route))


def _agreement(route: "Route") -> str:
    if route.agrees is None:
        return "cannot tell"
    return "NO" if not route.agrees else "in part" if route.unchecked else "yes"


def _outcome(verification: "Verification") -> str:
    if verification.disagreements:
        return "Failed: the checks disagree with the engine."
    if any(route.unchecked for route in verification.routes):
        return "No check disagrees with the engine, but some values could not be checked."
    return "Every check agrees with the engine."


def verify_data(verification: "Verification") -> dict[str, Any]:
    from labe.verification.confirm import GIVEN

    return {
        "agrees": not verification.disagreements,
        "routes": record_dicts(verification.routes),
        "cells": record_dicts(verification.cells),
        "disagreements": verification.disagreements,
        "notes": verification.notes,
        "given": GIVEN,
    }


def verify_document(verification: "Verification", tables: Sequence[Table], digits: int | None = None) -> Document:
    data, routes = verify_data(verification), verification.routes
    disputed = [cell for cell in verification.cells if cell.rejects_published is not None]
    footer = [
        "Each difference and precision is relative, and the worst in its table. For a simulation, the precision is a "
        "standard error."
    ]
    footer += [data["given"], *verification.notes, *verification.disagreements]
    if disputed:
        rejected = sum(bool(cell.rejects_published) for cell in disputed)
        footer.append(f"The checks reject the printed value in {rejected} of {len(disputed)} disputed cells.")
    footer.append(_outcome(verification))
    columns = [("table", ""), ("check", ""), ("values", "d"), ("difference", ".1e"), ("precision", ".1e")]
    rows = [
        (each.table, _route_name(each), each.values, each.difference, each.precision, _agreement(each))
        for each in routes
    ]
    name, title = _heading(tables, "verification", "The engine against independent checks")
    sheets = [listing(name, title, [*columns, ("agrees", "")], rows, footer)]
    if disputed and len(tables) == 1:
        sheets.insert(0, _disputed_sheet(tables[0], disputed, digits))
    return Document(lambda: sheets, lambda: record_columns(verification.cells), lambda: data)
