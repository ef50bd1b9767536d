"""Holding the engine's values against the independent routes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from labe.comparison.verdicts import CORRECTED, MISMATCH, compare
from labe.engine.efficiency import Quotient
from labe.errors import LabeError
from labe.numerics import Array
from labe.numerics.refine import Estimate
from labe.problem.estimators import Null
from labe.problem.table import Procedure, Table
from labe.readers.published import last_place
from labe.results.cells import compute
from labe.results.layout import positions
from labe.routes.divergence import divergence
from labe.samples.simulate import make_tasks, run_tasks

ROUTES = "b(θ)", "K(θ)", "λ₁ by grid", "λ₁ by simulation", "trace by statistic"
SLOPE, DIVERGENCE, GRID, SIMULATION, STATISTIC = ROUTES
REPLICATES = 6000
_MULTIPLE = 4
"""A difference of up to this many precisions, or standard errors, is agreement."""
_SLACK = {SLOPE: 1e-7, DIVERGENCE: 1e-7, GRID: 1e-7, SIMULATION: 0.01, STATISTIC: 0.02}
"""Relative allowances: for rounding in numerical derivatives, and for the finite n of the simulations."""
_BLUNT = 1e-3


class Route(NamedTuple):
    """How one route agrees with the engine over a table. Differences and precisions are relative, and the worst."""

    table: str
    route: str
    values: int
    difference: float | None
    precision: float | None
    agrees: bool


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


class Verification(NamedTuple):
    routes: list[Route]
    cells: list[Confirmation]
    notes: list[str]
    disagreements: list[str]


class _Ledger:
    def __init__(self, name: str) -> None:
        self.name = name
        self.entries: dict[str, list[tuple[float, float, bool]]] = {route: [] for route in ROUTES}
        self.disagreements: list[str] = []

    def enter(self, route: str, labels: list[str], computed: Array, found: Estimate) -> None:
        for label, ours, theirs, error in zip(labels, computed.ravel(), found.value.ravel(), found.error.ravel()):
            size = max(abs(ours), abs(theirs))
            agrees = bool(abs(ours - theirs) <= _MULTIPLE * error + _SLACK[route] * size)
            self.entries[route].append((abs(ours - theirs) / size, error / size, agrees))
            if not agrees:
                self.disagreements.append(
                    f"{self.name}, {label}: {route} gives {theirs:.8g} ± {error:.1g}, the engine {ours:.8g}"
                )

    def routes(self) -> list[Route]:
        def worst(values: tuple[float, ...]) -> float | None:
            return float(max(values)) if np.isfinite(values).all() else None

        columns = {route: tuple(zip(*entries)) for route, entries in self.entries.items() if entries}
        return [Route(self.name, route, len(a), worst(a), worst(b), all(c)) for route, (a, b, c) in columns.items()]


def simulated_trace(null: Null, test: Procedure, gamma: float | None, replicates: int, seed: int) -> Estimate:
    """The mean of the very statistic that `labe test` computes, with its standard error."""
    tasks = make_tasks(null, [test.statistic(null, gamma)], null.draw, 1000, replicates, (seed, 2))
    values = np.hstack(run_tasks(tasks))
    return Estimate(values.mean(axis=1), values.std(axis=1) / np.sqrt(replicates))


def steps(table: Table) -> int:
    """How often `verify` reports progress."""
    return 1 + sum(3 + test.has_spectrum for test in table.tests)


def verify(
    table: Table, replicates: int = REPLICATES, seed: int = 0, progress: Callable[[str], None] = lambda step: None
) -> Verification:
    null, ledger = table.null, _Ledger(table.name)
    if null.dimension > 2:
        raise LabeError(f"verify integrates over the sample space, so it takes dimension 1 or 2, not {null.dimension}")
    comparison = compare(compute(table))
    first = Quotient(null, table.tests[0], table.alternatives)
    alternatives = [each for each, finite in zip(table.alternatives, first.finite) if finite]
    if not alternatives:
        raise LabeError("every alternative has infinite information, so there is nothing to verify")
    labels, laws = [each.label.text for each in alternatives], [each.law for each in alternatives]

    progress(DIVERGENCE)
    orders, *limits = zip(*(divergence(null, law) for law in laws))
    information = Estimate(*np.array(limits))
    ledger.enter(DIVERGENCE, labels, first.information[first.finite], information)

    def confirm(test: Procedure) -> dict[tuple[str, str], tuple[float, float]]:
        engine, names = (
            Quotient(null, test, alternatives).at(test.settings),
            [test.describe(gamma) for gamma in test.settings],
        )
        pairs = [(name, label) for name in names for label in labels]
        progress(SLOPE)
        routes = test.kind.routes(null, test)
        slope = routes.slopes(laws, orders)
        ledger.enter(SLOPE, [", ".join(pair) for pair in pairs], engine.image, slope)
        progress(GRID)
        grid = routes.grid_eigenvalues()
        ledger.enter(GRID, names, engine.norm, grid)
        progress(SIMULATION)
        ledger.enter(SIMULATION, names, engine.norm, routes.simulated_eigenvalues(replicates, seed))
        if test.has_spectrum:
            progress(STATISTIC)
            gamma = test.settings[len(names) // 2]
            trace = test.operator(null).spectrum(np.nan if gamma is None else gamma, 1).trace
            mean = simulated_trace(null, test, gamma, replicates // 6, seed)
            ledger.enter(STATISTIC, [test.describe(gamma)], np.array([trace]), mean)
        value = slope.value / np.outer(grid.value, information.value)
        relative = (
            slope.error / slope.value + (grid.error / grid.value)[:, None] + information.error / information.value
        )
        return dict(zip(pairs, zip(value.ravel().tolist(), (value * relative + 1e-8).ravel().tolist())))

    confirmed = {pair: found for test in table.tests for pair, found in confirm(test).items()}
    cells, notes = [], [f"{table.name}: {note}" for note in comparison.result.notes]
    for (setting, _), cell in zip(positions(table), comparison.result.cells):
        value, precision = confirmed.get((str(setting), cell.alternative), (None, None))
        rejects, where = None, f"{table.name}, {setting}, {cell.alternative}"
        if value is not None and precision is not None:
            if cell.efficiency is None or not abs(cell.efficiency - value) <= _MULTIPLE * precision + 3e-7:
                ledger.disagreements.append(
                    f"{where}: the routes give {value:.8f} ± {precision:.1g}, the engine {cell.efficiency}"
                )
            if cell.published and cell.verdict in (CORRECTED, MISMATCH):
                rejects = abs(value - float(cell.published)) > last_place(cell.published) / 2 + _MULTIPLE * precision
                if not rejects:
                    notes.append(f"{where}: the routes are not sharp enough to reject the printed {cell.published}.")
        cells.append(Confirmation(*cell[:6], value, precision, cell.published, rejects))
    routes = ledger.routes()
    for route in routes:
        if route.route not in (SIMULATION, STATISTIC) and (route.precision or 0) > _BLUNT:
            notes.append(
                f"{table.name}: {route.route} is precise only to {route.precision:.1g}, so its agreement says little."
            )
    return Verification(routes, cells, notes, ledger.disagreements)
