"""Holding the engine's values against the independent routes."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from labe.comparison.verdicts import CORRECTED, MISMATCH, compare
from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.refine import Estimate
from labe.problem.table import Procedure, Table
from labe.readers.published import last_place
from labe.results.cells import Cell, Result, compute, efficiency_table
from labe.results.layout import positions
from labe.routes.simulation import simulated_mean
from labe.routes.slope import slopes
from labe.verification.alternatives import SMALL_EFFICIENCY, Finding, check_alternative, engine_error
from labe.verification.ledger import (
    DIVERGENCE,
    GRID,
    MULTIPLE,
    SIMULATION,
    SLOPE,
    STATISTIC,
    Ledger,
    Reading,
    Route,
)

GIVEN = (
    "The routes take as given the null law, the alternatives' densities, the weights and the definitions of the tests "
    "and estimators. A slip in one of those is shared with the engine: hold them against the paper before you blame it."
)
REPLICATES = 6000

_TRACE_SIZES, _TRACE_SHARE = (200, 1000), 6
"""The statistic may take a time of order n², so it gets smaller samples, and one in so many of the replicates."""
_ROUNDING = 1e-8
"""Of a confirmed value."""
_NO_VALUE = 0.05
"""With a worse precision the routes give a cell no value."""
_CELL_SLACK = 3e-7
"""The allowances of the three deterministic routes together."""


class Confirmation(NamedTuple):
    table: str
    test: str | None
    weight: str | None
    gamma: float | None
    alternative: str
    efficiency: float | None
    confirmed: float | None
    """b/(λ₁ · 2K) from the deterministic routes alone."""
    precision: float | None
    published: str | None
    rejects_published: bool | None
    """For a disputed cell, whether the routes are sharp enough to rule out the printed value."""
    label: str | None = None


class Verification(NamedTuple):
    routes: list[Route]
    cells: list[Confirmation]
    notes: list[str]
    disagreements: list[str]


Key = tuple[str, str]
"""A test at one γ, and an alternative."""


class _TestCheck:
    """One test of a table, by each route in turn. Arrays run over its values of γ."""

    def __init__(self, result: Result, test: Procedure, cells: dict[Key, Cell], ledger: Ledger) -> None:
        self._null, self._test, self._cells, self._ledger = result.table.null, test, cells, ledger
        self._routes = test.kind.routes(self._null, test)
        self._names = [test.describe(gamma) for gamma in test.settings]
        self._rows = [[cells[name, each.label.text] for each in result.table.alternatives] for name in self._names]
        vouched = [any(cell.converged and cell.denominator for cell in row) for row in self._rows]
        self._norms = [result.norms[name] if sure else math.nan for name, sure in zip(self._names, vouched)]

    def _attempt(self, route: str, names: Sequence[str], compute: Callable[[], Estimate]) -> Estimate | None:
        try:
            return compute()
        except LabeError as failure:
            for name in names:
                self._ledger.leave(name, route, failure.cause)
            return None

    def slope(self, findings: dict[str, Finding]) -> dict[str, Estimate]:
        """The limit of b(θ)/θ^(2·order) for each alternative whose information is not infinite."""
        finite = {label: each for label, each in findings.items() if not math.isinf(each.information)}
        found = dict(zip(finite, slopes(self._routes, [each.ladder for each in finite.values()])))
        for name, norm, row, k in zip(self._names, self._norms, self._rows, range(len(self._names))):
            for cell in row:
                if cell.numerator is None or cell.denominator is None:
                    continue
                where, label = f"{name}, {cell.alternative}", cell.alternative
                if label not in found or not findings[label].comparable:
                    self._ledger.leave(where, SLOPE, f"it needs the order from {DIVERGENCE}")
                    continue
                value, error = (float(part[k]) for part in found[label])
                floor = SMALL_EFFICIENCY * norm * cell.denominator
                self._ledger.enter(
                    where, Reading(SLOPE, norm * cell.numerator, value, error, floor, engine_error([cell]))
                )
        return found

    def grid(self) -> Estimate | None:
        found = self._attempt(GRID, self._names, self._routes.eigenvalues)
        if found:
            for name, norm, row, value, error in zip(self._names, self._norms, self._rows, *found):
                self._ledger.enter(name, Reading(GRID, norm, value, error, engine_error=engine_error(row)))
        return found

    def _simulate(
        self, route: str, computed: dict[str, float], sizes: tuple[int, int], simulate: Callable[[int], Estimate]
    ) -> None:
        """A difference may come from the finite n. Then larger samples decide, and half of what they changed counts as
        still to come."""

        def readings(found: Estimate) -> list[Reading]:
            return [Reading(route, *each) for each in zip(computed.values(), found.value, found.error)]

        def settled() -> Estimate:
            small = simulate(sizes[0])
            if not any(each.differs for each in readings(small)):
                return small
            large = simulate(sizes[1])
            drifting = [each.differs for each in readings(large)]
            return Estimate(large.value, large.error + drifting * np.abs(large.value - small.value) / 2)

        if found := self._attempt(route, list(computed), settled):
            for name, reading in zip(computed, readings(found)):
                self._ledger.enter(name, reading)

    def simulation(self, replicates: int, seed: int) -> None:
        def simulate(n: int) -> Estimate:
            return self._routes.simulated_eigenvalues(replicates, n, seed)

        if np.isfinite(self._norms).any():
            self._simulate(SIMULATION, dict(zip(self._names, self._norms)), self._routes.sample_sizes, simulate)

    def trace(self, replicates: int, seed: int) -> None:
        """At the middle one of the γs where the engine has an eigenvalue."""
        gammas = [gamma for gamma, norm in zip(self._test.settings, self._norms) if math.isfinite(norm)]
        if not gammas:
            return
        gamma = gammas[len(gammas) // 2]
        name = self._test.describe(gamma)
        try:
            trace = self._test.operator(self._null).spectrum(math.nan if gamma is None else gamma, 1).trace
            statistic = self._test.statistic(self._null, gamma)
        except LabeError as failure:
            self._ledger.leave(name, STATISTIC, failure.cause)
            return
        simulate = partial(simulated_mean, self._null, statistic, replicates // _TRACE_SHARE, seed=seed)
        sizes = min(_TRACE_SIZES, self._routes.sample_sizes)
        self._simulate(STATISTIC, {name: trace}, sizes, simulate)

    def efficiencies(
        self, findings: dict[str, Finding], images: dict[str, Estimate], norms: Estimate | None
    ) -> dict[Key, tuple[float, float]]:
        """b/(λ₁ · 2K) and its precision."""
        confirmed: dict[Key, tuple[float, float]] = {}
        for label, finding in findings.items():
            if math.isinf(finding.information):
                confirmed |= {(name, label): (0.0, 0.0) for name in self._names}
            elif norms:
                scale = norms.value * finding.information
                value: Array = images[label].value / scale
                relative = norms.error / norms.value + finding.error / finding.information
                precision = np.abs(images[label].error / scale) + np.abs(value * relative) + _ROUNDING
                for k in np.flatnonzero((relative < _NO_VALUE) & (precision < _NO_VALUE)):
                    confirmed[self._names[k], label] = float(value[k]), float(precision[k])
        return confirmed


def _confirmation(cell: Cell, value: float | None, precision: float | None) -> Confirmation:
    rejects = None
    if cell.published and cell.verdict in (CORRECTED, MISMATCH):
        rejects = value is not None and precision is not None
        if value is not None and precision is not None:
            rejects = abs(value - float(cell.published)) > last_place(cell.published) / 2 + MULTIPLE * precision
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
        rejects_published=rejects,
        label=cell.label,
    )


def _complaint(cell: Cell, found: Confirmation) -> str | None:
    """What is wrong with the engine's efficiency itself, if anything."""
    if found.confirmed is None or found.precision is None:
        return None if cell.converged else "the engine's value did not converge, and the routes give none"
    routes = f"the routes give {found.confirmed:.8f} ± {found.precision:.1g}"
    if cell.efficiency is None:
        return f"the engine's value did not converge; at finite θ {routes}"
    allowance = _CELL_SLACK + engine_error([cell])
    reading = Reading(SLOPE, cell.efficiency, found.confirmed, found.precision, SMALL_EFFICIENCY, allowance)
    return f"{routes}, the engine {cell.efficiency}" if reading.differs else None


def steps(table: Table) -> int:
    """How often `verify` reports progress."""
    return 1 + sum(3 + test.has_spectrum for test in efficiency_table(table)[0].tests)


@np.errstate(all="ignore")
def verify(
    table: Table, replicates: int = REPLICATES, seed: int = 0, progress: Callable[[str], None] = lambda step: None
) -> Verification:
    null, ledger = table.null, Ledger(table.name)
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
        if finding := check_alternative(null, alternative, own_cells, ledger):
            findings[label] = finding

    confirmed: dict[Key, tuple[float, float]] = {}
    for test in table.tests:
        check = _TestCheck(result, test, cells, ledger)
        progress(SLOPE)
        images = check.slope(findings)
        progress(GRID)
        confirmed |= check.efficiencies(findings, images, check.grid())
        progress(SIMULATION)
        check.simulation(replicates, seed)
        if test.has_spectrum:
            progress(STATISTIC)
            check.trace(replicates, seed)

    confirmations, notes = [], [f"{table.name}: {note}" for note in result.notes] + ledger.notes()
    for key, cell in zip(keys, result.cells):
        where, found = ", ".join((table.name, *key)), _confirmation(cell, *confirmed.get(key, (None, None)))
        confirmations.append(found)
        if complaint := _complaint(cell, found):
            ledger.disagreements.append(f"{where}: {complaint}")
        if found.rejects_published is False:
            notes.append(f"{where}: the routes are not sharp enough to reject the printed {cell.published}.")
    return Verification(ledger.routes(), confirmations, notes, ledger.disagreements)
