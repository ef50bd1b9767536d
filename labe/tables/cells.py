"""The efficiencies of a table or a sweep, one cell for each test, γ and alternative."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, repeat
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from labe.engine.score.direction import Direction
from labe.errors import LabeError, located, unknown
from labe.gof.base import Procedure
from labe.model.alternatives.fixed import FixedLaw
from labe.numerics import Array
from labe.tables.efficiency import Efficiencies, RayleighQuotient
from labe.tables.paper_method import paper_eigenvalues
from labe.tables.progress import EvaluationCounter, Progress, steps, unreported
from labe.tables.table import Alternative, Table

METHODS = ("exact", "paper")
_INFINITE = "its Fisher information is infinite, so the efficiency of every test is 0"
_FOUND_SHARE = 1e-3
"""The paper's approximation is of no use if it finds less than this share of λ₁."""


class Cell(NamedTuple):
    """The fields are the JSON keys; docs/commands.md describes them."""

    table: str
    test: str | None
    weight: str | None
    gamma: float | None
    alternative: str
    efficiency: float | None = None
    error: float | None = None
    eigenvalue: float | None = None
    order: int | None = None
    numerator: float | None = None
    denominator: float | None = None
    converged: bool | None = None
    note: str | None = None
    published: str | None = None
    verdict: str | None = None
    label: str | None = None

    @property
    def difference(self) -> float | None:
        """The computed value minus the published one."""
        return None if self.efficiency is None or self.published is None else self.efficiency - float(self.published)


class Result(NamedTuple):
    """The computed cells of a table. `table` has only the tests and alternatives that have an efficiency."""

    table: Table
    cells: list[Cell]
    """Row by row, as the table is laid out."""
    notes: list[str]
    method: str = "exact"
    norms: Mapping[str, float] = MappingProxyType({})
    """‖A‖², the largest eigenvalue or its analogue for a supremum, keyed by `test.describe(gamma)`."""

    @property
    def converged(self) -> bool:
        return all(cell.converged for cell in self.cells)


def _column(values: Any, shape: tuple[int, ...]) -> list[Any]:
    """The values, broadcast to `shape`, as a flat list of Python floats with None for those that are not finite."""
    full: Array = np.broadcast_to(values, shape).ravel()
    return full.tolist() if np.isfinite(full).all() else np.ma.masked_invalid(full).tolist()


def _alternative_note(alternative: Alternative, direction: Direction) -> str | None:
    return _INFINITE if direction.information == np.inf else direction.note or alternative.note


def _by_paper_method(table: Table, test: Procedure, exact: Efficiencies) -> Efficiencies:
    """The efficiencies with the paper's approximation in the place of the largest eigenvalue."""
    with located(test.where):
        estimate = paper_eigenvalues(table.null, test, table.paper_method)
    if not (estimate.value > _FOUND_SHARE * exact.norm).all():
        raise LabeError("the paper's grid misses nearly all of the largest eigenvalue; raise m, or change B")
    value = exact.value * (exact.norm / estimate.value)[:, None]
    error = exact.error + value * (estimate.error / estimate.value)[:, None]
    return exact._replace(value=value, error=error, norm=estimate.value)


def _cells(table: Table, test: Procedure, method: str, progress: Progress) -> tuple[list[Cell], Array]:
    """A test's cells, by γ and then by alternative, and the exact ‖A‖² for each of its γ."""
    quotient = RayleighQuotient(table.null, test, table.alternatives)
    exact = found = quotient.at(test.settings, EvaluationCounter(np.array(test.settings, dtype=float), progress))
    if method == "paper" and test.has_spectrum and not test.kind.custom:
        found = _by_paper_method(table, test, exact)
    converged, information = found.converged, np.where(quotient.finite, quotient.information, np.nan)
    value = np.where(converged, found.value, np.nan)
    rows, width = value.shape
    notes = list(map(_alternative_note, table.alternatives, quotient.directions)) * rows
    for row, column in zip(*np.nonzero(~converged)):
        notes[row * width + column] = quotient.failure(column, exact.value[row, column], exact.error[row, column])
    columns: dict[str, Iterable[Any]] = {
        "table": repeat(table.name),
        "test": repeat(test.kind.name),
        "weight": repeat(test.weight_name),
        "gamma": chain.from_iterable(repeat(gamma, width) for gamma in test.settings),
        "alternative": [each.label.text for each in table.alternatives] * rows,
        "efficiency": _column(value, value.shape),
        "error": _column(found.error, value.shape),
        "eigenvalue": _column(np.where(converged & test.has_spectrum, found.norm[:, None], np.nan), value.shape),
        "order": [direction.order for direction in quotient.directions] * rows,
        "numerator": _column(value * information, value.shape),
        "denominator": _column(information, value.shape),
        "converged": converged.ravel().tolist(),
        "note": notes,
        "label": repeat(test.label.text),
    }
    return list(map(Cell, *(columns.get(name, repeat(None)) for name in Cell._fields))), exact.norm


def efficiency_table(table: Table) -> tuple[Table, list[str]]:
    """The table without its fixed laws and the tests that have no efficiency, and a note on each that is left out."""
    table.require_alternatives("an efficiency")
    tests = tuple(test for test in table.tests if test.kind.has_efficiency)
    alternatives = tuple(each for each in table.alternatives if not isinstance(each.law, FixedLaw))
    if not tests:
        raise LabeError("no test of the table has an efficiency; use labe test or labe power", table.tests[0].where)
    if not alternatives:
        raise LabeError(
            "a fixed law has a power and no efficiency, and the table has no other alternative; use labe power",
            table.alternatives[0].where,
        )
    notes = [f"{test.label.text} has no efficiency, so it is left out." for test in table.tests if test not in tests]
    fixed = [each.label.text for each in table.alternatives if isinstance(each.law, FixedLaw)]
    if len(fixed) == 1:
        notes.append(f"{fixed[0]} is a fixed law, which has a power and no efficiency, so it is left out.")
    elif fixed:
        notes.append(f"Each of these is a fixed law, which has no efficiency, so it is left out: {'; '.join(fixed)}.")
    return replace(table, tests=tests, alternatives=alternatives), notes + table.definition_notes()


def compute(table: Table, method: str = "exact", progress: Progress = unreported) -> Result:
    """Every efficiency of the table, with notes on what is left out or did not converge."""
    if method not in METHODS:
        raise LabeError(unknown("method", method, METHODS))
    table, left_out = efficiency_table(table)
    notes = [table.null.note, *left_out] if table.null.note else left_out
    notes += [
        f"{test.label.text}: the paper's method does not cover it, so its values are the exact ones."
        for test in table.tests
        if method == "paper" and test.kind.custom
    ]
    norms: dict[str, float] = {}
    cells, width = [], len(table.alternatives)
    for test, step in steps(table.tests, progress):
        block, values = _cells(table, test, method, step)
        cells += block
        norms |= dict(zip(map(test.describe, test.settings), values.tolist()))
    notes += dict.fromkeys(f"{cell.alternative}: {cell.note}." for cell in cells if cell.note)
    if failed := sum(not cell.converged for cell in cells):
        notes.append(f"{failed} of {len(cells)} values did not converge and are not given.")
    if table.transpose:
        cells = [cell for start in range(width) for cell in cells[start::width]]
    return Result(table, cells, notes, method, norms)


def compute_sweep(table: Table, gammas: tuple[float, ...], progress: Progress = unreported) -> Result:
    """The tests that have a γ, at these values: by test, then γ, then alternative."""
    tuned, notes = replace(table, tests=tuple(table.tuned_tests()), transpose=False).at_gammas(gammas)
    if others := [test.label.text for test in table.tests if not test.gammas]:
        notes.append(f"The tests without a gamma are left out of the rows: {', '.join(others)}.")
    result = compute(tuned, progress=progress)
    return result._replace(notes=notes + result.notes)


def compute_untuned(table: Table) -> Result:
    """The efficiencies of the tests without a γ, by test and then by alternative. A sweep is compared with them."""
    tests = tuple(test for test in table.tests if not test.gammas and test.kind.has_efficiency)
    untuned = replace(table, tests=tests, transpose=False)
    return compute(untuned) if tests else Result(untuned, [], [])
