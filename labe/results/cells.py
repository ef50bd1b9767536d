"""The efficiencies of a table or a sweep, one cell for each test, γ and alternative."""

from dataclasses import replace
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from labe.engine.efficiency import Quotient
from labe.engine.paper_method import paper_eigenvalues
from labe.errors import LabeError, located, unknown
from labe.numerics import Array
from labe.problem.fixed import FixedLaw
from labe.problem.table import Procedure, Table

METHODS = ("exact", "paper")
_INFINITE = "its Fisher information is infinite, so the efficiency of every test is 0"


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
        """Computed less published."""
        return None if self.efficiency is None or self.published is None else self.efficiency - float(self.published)


class Result(NamedTuple):
    table: Table
    cells: list[Cell]
    """Row by row, as the table is laid out."""
    notes: list[str]
    method: str = "exact"

    @property
    def converged(self) -> bool:
        return all(cell.converged for cell in self.cells)


def _column(values: Any, shape: tuple[int, ...]) -> list[Any]:
    """Python floats, row by row, with None for what is not finite."""
    full: Array = np.broadcast_to(values, shape).ravel()
    return full.tolist() if np.isfinite(full).all() else np.ma.masked_invalid(full).tolist()


def _cells(table: Table, test: Procedure, method: str) -> list[Cell]:
    quotient = Quotient(table.null, test, table.alternatives)
    value, error, converged, norm, _ = quotient.at(test.settings)
    if method == "paper" and test.has_spectrum:
        with located(test.where):
            estimate = paper_eigenvalues(table.null, test, table.paper_method)
        if not (estimate.value > 1e-3 * norm).all():
            raise LabeError("the paper's grid misses nearly all of the largest eigenvalue; raise m, or change B")
        value, norm = value * (norm / estimate.value)[:, None], estimate.value
        error = error + value * (estimate.error / norm)[:, None]
    value = np.where(converged, value, np.nan)
    rows, information = len(norm), np.where(quotient.finite, quotient.information, np.nan)
    notes = [each.note if finite else _INFINITE for each, finite in zip(table.alternatives, quotient.finite)]
    return list(
        map(
            Cell,
            repeat(table.name),
            repeat(test.kind.name),
            repeat(test.weight_name),
            chain.from_iterable(repeat(gamma, len(notes)) for gamma in test.settings),
            [each.label.text for each in table.alternatives] * rows,
            _column(value, value.shape),
            _column(error, value.shape),
            _column(np.where(converged & test.has_spectrum, norm[:, None], np.nan), value.shape),
            [direction.order for direction in quotient.directions] * rows,
            _column(value * information, value.shape),
            _column(information, value.shape),
            converged.ravel().tolist(),
            notes * rows,
            repeat(None),
            repeat(None),
            repeat(test.label.text),
        )
    )


def efficiency_table(table: Table) -> tuple[Table, list[str]]:
    """The table without its fixed laws and the tests that have no efficiency, and a note on each that is left out."""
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
    notes += [
        f"{each.label.text} is a fixed law, which has a power and no efficiency, so it is left out."
        for each in table.alternatives
        if isinstance(each.law, FixedLaw)
    ]
    return replace(table, tests=tests, alternatives=alternatives), notes


def compute(table: Table, method: str = "exact") -> Result:
    if method not in METHODS:
        raise LabeError(unknown("method", method, METHODS))
    table, notes = efficiency_table(table)
    cells = [cell for test in table.tests for cell in _cells(table, test, method)]
    width = len(table.alternatives)
    notes += [f"{cell.alternative}: {cell.note}." for cell in cells[:width] if cell.note]
    if failed := sum(not cell.converged for cell in cells):
        notes.append(f"{failed} of {len(cells)} values did not converge and are not given.")
    if table.transpose:
        cells = [cell for start in range(width) for cell in cells[start::width]]
    return Result(table, cells, notes, method)


def compute_sweep(table: Table, gammas: tuple[float, ...]) -> Result:
    """The tests that have a γ, at these values: by test, then γ, then alternative."""
    tuned, notes = replace(table, tests=tuple(table.tuned_tests()), transpose=False).at_gammas(gammas)
    notes += [f"{test.label.text} has no gamma, so it is left out." for test in table.tests if not test.gammas]
    result = compute(tuned)
    return result._replace(notes=notes + result.notes)
