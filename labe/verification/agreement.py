"""When an independent check agrees with the engine, and the summary of that over a table."""

import math
from typing import NamedTuple

from labe.numerics.floats import TINY

CHECKS = "b(θ)", "K(θ)", "λ₁ by grid", "λ₁ by simulation", "trace by statistic"
SLOPE, DIVERGENCE, GRID, SIMULATION, STATISTIC = CHECKS

_MULTIPLE = 4
"""A difference of up to this many precisions, or standard errors, is agreement."""
_IMPRECISE_MULTIPLE = 30
"""An imprecise check's estimate of its own error is rough too, so only a gross difference counts as a failure."""
_SLACK = {SLOPE: 1e-7, DIVERGENCE: 1e-7, GRID: 1e-7, SIMULATION: 0.01, STATISTIC: 0.02}
"""Relative allowances: for rounding in numerical derivatives, and for the finite n of the simulations."""
_IMPRECISE = {SLOPE: 1e-3, DIVERGENCE: 1e-3, GRID: 1e-3, SIMULATION: 0.1, STATISTIC: 0.2}
"""A check whose relative precision is worse than this confirms nothing."""
_IMPRECISE_IF_SAMPLED = 0.02
"""The same for b(θ) and λ₁ by grid, where their integrals are taken by Monte Carlo."""
_NAMED = 3
"""A note names so many of the values that it is about."""


class Route(NamedTuple):
    """How one check (`route` in the output) agrees with the engine over a table.

    The difference and the precision are relative, and the worst of all its values.
    """

    table: str
    route: str
    values: int
    difference: float | None
    precision: float | None
    agrees: bool | None
    """None if it could check no value."""
    unchecked: int = 0
    """How many of the values it could not check. They have no part in the difference and the precision."""


class Comparison(NamedTuple):
    """The engine's value and that of a check."""

    route: str
    computed: float
    found: float
    error: float
    floor: float = 0.0
    """A value below this is as good as 0, and is measured against it."""
    engine_error: float = 0.0
    """Relative."""
    sampled: bool = False
    """Whether the check's integrals were taken by Monte Carlo."""

    @property
    def size(self) -> float:
        return max(abs(self.computed), abs(self.found), self.floor)

    @property
    def difference(self) -> float:
        if self.computed == self.found:
            return 0.0
        return 1.0 if math.isinf(self.size) else abs(self.computed - self.found) / self.size

    @property
    def precision(self) -> float:
        if math.isnan(self.found) or not math.isfinite(self.error):
            return math.inf
        return self.error / max(abs(self.found), self.floor, TINY)

    @property
    def least_precision(self) -> float:
        return _IMPRECISE_IF_SAMPLED if self.sampled else _IMPRECISE[self.route]

    @property
    def precise(self) -> bool:
        return self.precision <= self.least_precision

    @property
    def multiple(self) -> int:
        return _MULTIPLE if self.precise else _IMPRECISE_MULTIPLE

    @property
    def differs(self) -> bool:
        return self.difference > self.multiple * self.precision + _SLACK[self.route] + self.engine_error


class Agreement:
    """Collects the comparisons of one table."""

    def __init__(self, table: str) -> None:
        self.table = table
        self.disagreements: list[str] = []
        self._comparisons: dict[str, list[Comparison]] = {route: [] for route in CHECKS}
        self._unchecked: dict[tuple[str, str], list[str]] = {}

    def add(self, name: str, comparison: Comparison, message: str | None = None) -> None:
        """`message` says what differs, where the two numbers would not."""
        if math.isnan(comparison.computed):  # the engine claims nothing
            return
        if not (comparison.precise or comparison.differs):
            reason = f"its precision is worse than {comparison.least_precision:g}"
            self.skip(name, comparison.route, reason if math.isfinite(comparison.precision) else "it does not converge")
            return
        self._comparisons[comparison.route].append(comparison)
        if comparison.differs:
            numbers = f"gives {comparison.found:.8g} ± {comparison.error:.1g}, the engine {comparison.computed:.8g}"
            self.disagreements.append(f"{self.table}, {name}: {comparison.route} {message or numbers}")

    def skip(self, name: str, route: str, reason: str) -> None:
        """A value that a check can say nothing about."""
        self._unchecked.setdefault((route, reason), []).append(name)

    def notes(self) -> list[str]:
        def listed(names: list[str]) -> str:
            return "; ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")

        return [
            f"{self.table}: {route} cannot check {listed(names)}: {reason}."
            for (route, reason), names in self._unchecked.items()
        ]

    def _summary(self, route: str) -> Route:
        comparisons = self._comparisons[route]
        unchecked = sum(len(names) for (which, _), names in self._unchecked.items() if which == route)
        return Route(
            table=self.table,
            route=route,
            values=len(comparisons) + unchecked,
            difference=max((each.difference for each in comparisons), default=None),
            precision=max((each.precision for each in comparisons), default=None),
            agrees=not any(each.differs for each in comparisons) if comparisons else None,
            unchecked=unchecked,
        )

    def routes(self) -> list[Route]:
        return [summary for summary in map(self._summary, CHECKS) if summary.values]
