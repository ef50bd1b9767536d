"""A test's slopes, largest eigenvalue and trace, compared with the engine's."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

import numpy as np

from labe.errors import LabeError
from labe.gof.base import Procedure
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.reference.simulation import check_size, simulated_mean
from labe.reference.slope import slopes
from labe.tables.cells import Cell, Result
from labe.verification.agreement import DIVERGENCE, GRID, SIMULATION, SLOPE, STATISTIC, Agreement, Comparison
from labe.verification.alternatives import SMALL_EFFICIENCY, Finding, engine_error

_TRACE_SIZES, _TRACE_SHARE = (200, 1000), 6
"""The statistic may take a time of order n², so it gets smaller samples, and one in so many of the replicates."""
_BEST_PRECISION = 1e-8
"""No better precision is claimed for an efficiency, because of the numerical derivatives in it."""
_NO_VALUE = 0.05
"""With a worse precision the checks give a cell no value."""

Found = TypeVar("Found")
Key = tuple[str, str]
"""A test at one γ, and an alternative."""


class ProcedureCheck:
    """One test of a table, by each check in turn. Arrays run over its values of γ."""

    def __init__(self, result: Result, test: Procedure, cells: dict[Key, Cell], agreement: Agreement) -> None:
        self._null, self._test, self._agreement = result.table.null, test, agreement
        self._reference = test.kind.reference(self._null, test)
        self._comparison = partial(Comparison, sampled=self._reference.sampled)
        self._names = [test.describe(gamma) for gamma in test.settings]
        self._rows = [[cells[name, each.label.text] for each in result.table.alternatives] for name in self._names]
        converged = [any(cell.converged and cell.denominator for cell in row) for row in self._rows]
        self._norms = [result.norms[name] if sure else math.nan for name, sure in zip(self._names, converged)]

    def notes(self) -> list[str]:
        """A note for the output, if this test needs Monte Carlo integration or gets no simulated samples."""
        ways = [f"{SLOPE} and {GRID} come from Monte Carlo integration"] * self._reference.sampled
        ways += ["samples are not simulated, because they have too many tuples"] * (not self._reference.sample_sizes)
        return [f"for {self._test.describe(None)}, {', and '.join(ways)}."] if ways else []

    def _attempt(self, route: str, names: Iterable[str], compute: Callable[[], Found]) -> Found | None:
        try:
            return compute()
        except LabeError as failure:
            for name in names:
                self._agreement.skip(name, route, failure.cause)
            return None

    def slope(self, findings: dict[str, Finding]) -> dict[str, Estimate]:
        """The limit of b(θ)/θ^(2·order) for each alternative whose information is not infinite."""
        sequences = {label: each.sequence for label, each in findings.items() if not math.isinf(each.information)}
        claims = {
            f"{self._names[k]}, {cell.alternative}": (k, cell)
            for k, row in enumerate(self._rows)
            for cell in row
            if cell.converged and cell.denominator
        }
        found = self._attempt(
            SLOPE, claims, lambda: dict(zip(sequences, slopes(self._reference, [*sequences.values()])))
        )
        if found is None:
            return {}
        for name, (k, cell) in claims.items():
            if cell.alternative not in found or not findings[cell.alternative].comparable:
                self._agreement.skip(name, SLOPE, f"it needs the order from {DIVERGENCE}")
                continue
            assert cell.numerator is not None and cell.denominator is not None
            slope, floor = self._norms[k] * cell.numerator, self._norms[k] * cell.denominator * SMALL_EFFICIENCY
            value, error = (float(part[k]) for part in found[cell.alternative])
            self._agreement.add(name, self._comparison(SLOPE, slope, value, error, floor, engine_error([cell])))
        return found

    def grid(self) -> Estimate | None:
        """λ₁ as the largest ratio b/2K."""
        found = self._attempt(GRID, self._names, self._reference.eigenvalues)
        if found:
            for name, norm, row, value, error in zip(self._names, self._norms, self._rows, *found):
                self._agreement.add(name, self._comparison(GRID, norm, value, error, engine_error=engine_error(row)))
        return found

    def _simulate(
        self, route: str, computed: dict[str, float], sizes: tuple[int, int], simulate: Callable[[int], Estimate]
    ) -> None:
        """A difference may come from the finite n, so then larger samples are simulated.

        If they differ too, half of the change between the two sizes is added to their error.
        """

        def comparisons(found: Estimate) -> list[Comparison]:
            return [Comparison(route, *each) for each in zip(computed.values(), found.value, found.error)]

        def settled() -> Estimate:
            small = simulate(sizes[0])
            if not any(each.differs for each in comparisons(small)):
                return small
            check_size(self._null, sizes[1])
            large = simulate(sizes[1])
            drifting = [each.differs for each in comparisons(large)]
            return Estimate(large.value, large.error + drifting * np.abs(large.value - small.value) / 2)

        if found := self._attempt(route, computed, settled):
            for name, comparison in zip(computed, comparisons(found)):
                self._agreement.add(name, comparison)

    def simulation(self, replicates: int, seed: int) -> None:
        def simulate(n: int) -> Estimate:
            return self._reference.simulated_eigenvalues(replicates, n, seed)

        if self._reference.sample_sizes and np.isfinite(self._norms).any():
            self._simulate(SIMULATION, dict(zip(self._names, self._norms)), self._reference.sample_sizes, simulate)

    def trace(self, replicates: int, seed: int) -> None:
        """At the middle one of the γs where the engine has an eigenvalue."""
        gammas = [gamma for gamma, norm in zip(self._test.settings, self._norms) if math.isfinite(norm)]
        if not (gammas and self._reference.sample_sizes):
            return
        gamma = gammas[len(gammas) // 2]
        name = self._test.describe(gamma)
        try:
            trace = self._test.operator(self._null).spectrum(math.nan if gamma is None else gamma, 1).trace
            statistic = self._test.statistic(self._null, gamma)
        except LabeError as failure:
            self._agreement.skip(name, STATISTIC, failure.cause)
            return
        simulate = partial(simulated_mean, self._null, statistic, replicates // _TRACE_SHARE, seed=seed)
        sizes = min(_TRACE_SIZES, self._reference.sample_sizes)  # the pair that starts lower
        self._simulate(STATISTIC, {name: trace}, sizes, simulate)

    def efficiencies(
        self, findings: dict[str, Finding], found_slopes: dict[str, Estimate], norms: Estimate | None
    ) -> dict[Key, tuple[float, float]]:
        """b/(λ₁ · 2K) and its precision."""
        confirmed: dict[Key, tuple[float, float]] = {}
        for label, finding in findings.items():
            if math.isinf(finding.information):
                confirmed |= {(name, label): (0.0, 0.0) for name in self._names}
            elif norms and label in found_slopes:
                scale = norms.value * finding.information
                value: Array = found_slopes[label].value / scale
                relative = norms.error / norms.value + finding.error / finding.information
                precision = np.abs(found_slopes[label].error / scale) + np.abs(value * relative) + _BEST_PRECISION
                for k in np.flatnonzero((relative < _NO_VALUE) & (precision < _NO_VALUE)):
                    confirmed[self._names[k], label] = float(value[k]), float(precision[k])
        return confirmed
