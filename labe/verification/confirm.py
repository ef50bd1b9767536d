"""`labe verify`: the engine's values for a table, compared with the independent computations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from labe.comparison.verdicts import CORRECTED, MISMATCH, compare
from labe.errors import LabeError
from labe.readers.published import last_place
from labe.tables.cells import Cell, compute, efficiency_table
from labe.tables.layout import positions
from labe.tables.table import Table
from labe.verification.agreement import DIVERGENCE, GRID, SIMULATION, SLOPE, STATISTIC, Agreement, Comparison, Route
from labe.verification.alternatives import SMALL_EFFICIENCY, check_alternative, engine_error
from labe.verification.procedures import Key, ProcedureCheck

GIVEN = (
    "The checks take as given the null law, the alternatives' densities, the weights and the definitions of the tests "
    "and estimators. They share any mistake in those with the engine, so compare those with the paper first."
)
REPLICATES = 6000

_CELL_SLACK = 3e-7
"""The allowances of the checks b(θ), K(θ) and λ₁ by grid together."""


class Confirmation(NamedTuple):
    table: str
    test: str | None
    weight: str | None
    gamma: float | None
    alternative: str
    efficiency: float | None
    confirmed: float | None
    """b/(λ₁ · 2K) from the checks b(θ), K(θ) and λ₁ by grid."""
    precision: float | None
    published: str | None
    rejects_published: bool | None
    """For a disputed cell, whether the checks are precise enough to rule out the printed value."""
    label: str | None = None


class Verification(NamedTuple):
    routes: list[Route]
    cells: list[Confirmation]
    notes: list[str]
    disagreements: list[str]


def _rejects(printed: str, value: float | None, precision: float | None) -> bool:
    """Whether the independent value differs from every number that rounds to the printed one."""
    if value is None or precision is None:
        return False
    comparison = Comparison(SLOPE, float(printed), value, precision, SMALL_EFFICIENCY)
    return abs(value - float(printed)) > last_place(printed) / 2 + comparison.multiple * precision


def _confirmation(cell: Cell, value: float | None, precision: float | None) -> Confirmation:
    disputed = cell.published if cell.verdict in (CORRECTED, MISMATCH) else None
    return Confirmation(
        table=cell.table,
        test=cell.test,
        weight=cell.weight,
        gamma=cell.gamma,
        alternative=cell.alternative,
        efficiency=cell.efficiency,
        confirmed=value,
        precision=precision,
        published=cell.published,
        rejects_published=_rejects(disputed, value, precision) if disputed else None,
        label=cell.label,
    )


def _disagreement(cell: Cell, found: Confirmation) -> str | None:
    """What is wrong with the engine's efficiency itself, if anything."""
    if found.confirmed is None or found.precision is None:
        return None if cell.converged else "the engine's value did not converge, and the checks give none"
    checks = f"the checks give {found.confirmed:.8f} ± {found.precision:.1g}"
    if cell.efficiency is None:
        return f"the engine's value did not converge; at finite θ {checks}"
    allowance = _CELL_SLACK + engine_error([cell])
    comparison = Comparison(SLOPE, cell.efficiency, found.confirmed, found.precision, SMALL_EFFICIENCY, allowance)
    return f"{checks}, the engine {cell.efficiency}" if comparison.differs else None


def steps(table: Table) -> int:
    """How often `verify` reports progress."""
    return 1 + sum(3 + test.has_spectrum for test in efficiency_table(table)[0].tests)


@np.errstate(all="ignore")
def verify(
    table: Table, replicates: int = REPLICATES, seed: int = 0, progress: Callable[[str], None] = lambda step: None
) -> Verification:
    null, agreement = table.null, Agreement(table.name)
    if null.dimension > 2:
        raise LabeError(f"verify integrates over the sample space, so it takes dimension 1 or 2, not {null.dimension}")
    result = compare(compute(table)).result
    table = result.table
    keys = [(str(setting), alternative.label.text) for setting, alternative in positions(table)]
    cells = dict(zip(keys, result.cells))

    progress(DIVERGENCE)
    findings = {}
    for alternative in table.alternatives:
        label = alternative.label.text
        own_cells = [cell for cell in result.cells if cell.alternative == label]
        if finding := check_alternative(null, alternative, own_cells, agreement):
            findings[label] = finding

    confirmed: dict[Key, tuple[float, float]] = {}
    notes = list(result.notes)
    for test in table.tests:
        check = ProcedureCheck(result, test, cells, agreement)
        notes += check.notes()
        progress(SLOPE)
        slopes = check.slope(findings)
        progress(GRID)
        confirmed |= check.efficiencies(findings, slopes, check.grid())
        progress(SIMULATION)
        check.simulation(replicates, seed)
        if test.has_spectrum:
            progress(STATISTIC)
            check.trace(replicates, seed)

    confirmations, notes = [], [f"{table.name}: {note}" for note in notes] + agreement.notes()
    for key, cell in zip(keys, result.cells):
        where, found = ", ".join((table.name, *key)), _confirmation(cell, *confirmed.get(key, (None, None)))
        confirmations.append(found)
        if message := _disagreement(cell, found):
            agreement.disagreements.append(f"{where}: {message}")
        if found.rejects_published is False:
            notes.append(f"{where}: the checks are not precise enough to reject the printed {cell.published}.")
    return Verification(agreement.routes(), confirmations, notes, agreement.disagreements)
