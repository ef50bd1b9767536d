"""When a route agrees with the engine, and the account of that over a table."""

import math
import sys
from typing import NamedTuple

ROUTES = "b(θ)", "K(θ)", "λ₁ by grid", "λ₁ by simulation", "trace by statistic"
SLOPE, DIVERGENCE, GRID, SIMULATION, STATISTIC = ROUTES

_MULTIPLE = 4
"""A difference of up to this many precisions, or standard errors, is agreement."""
_BLUNT_MULTIPLE = 30
"""A blunt route's estimate of its own error is rough too, so only a gross difference counts against the engine."""
_SLACK = {SLOPE: 1e-7, DIVERGENCE: 1e-7, GRID: 1e-7, SIMULATION: 0.01, STATISTIC: 0.02}
"""Relative allowances: for rounding in numerical derivatives, and for the finite n of the simulations."""
_BLUNT = {SLOPE: 1e-3, DIVERGENCE: 1e-3, GRID: 1e-3, SIMULATION: 0.1, STATISTIC: 0.2}
"""A route whose relative precision is worse than this does not count as a check."""
_NAMED = 3
"""A note names so many of the values that it is about."""


class Route(NamedTuple):
    """How one route agrees with the engine over a table. Differences and precisions are relative, and the worst."""

    table: str
    route: str
    values: int
    difference: float | None
    precision: float | None
    agrees: bool | None
    """None if it could check no value."""
    unchecked: int = 0
    """How many of the values it was too blunt for. They have no part in the difference and the precision."""


class Reading(NamedTuple):
    """The engine's value beside a route's."""

    route: str
    computed: float
    found: float
    error: float
    floor: float = 0.0
    """A value below this is as good as 0, and is measured against it."""
    engine_error: float = 0.0
    """Relative."""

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
        return self.error / max(abs(self.found), self.floor, sys.float_info.min)

    @property
    def sharp(self) -> bool:
        return self.precision <= _BLUNT[self.route]

    @property
    def multiple(self) -> int:
        return _MULTIPLE if self.sharp else _BLUNT_MULTIPLE

    @property
    def differs(self) -> bool:
        return self.difference > self.multiple * self.precision + _SLACK[self.route] + self.engine_error


class Agreement:
    def __init__(self, table: str) -> None:
        self.table = table
        self.disagreements: list[str] = []
        self._readings: dict[str, list[Reading]] = {route: [] for route in ROUTES}
        self._unchecked: dict[tuple[str, str], list[str]] = {}

    def enter(self, name: str, reading: Reading, complaint: str | None = None) -> None:
        """`complaint` says what differs, where the two numbers would not."""
        if math.isnan(reading.computed):  # the engine claims nothing
            return
        if not (reading.sharp or reading.differs):
            blunt = f"its precision is worse than {_BLUNT[reading.route]:g}"
            self.leave(name, reading.route, blunt if math.isfinite(reading.precision) else "it does not settle")
            return
        self._readings[reading.route].append(reading)
        if reading.differs:
            numbers = f"gives {reading.found:.8g} ± {reading.error:.1g}, the engine {reading.computed:.8g}"
            self.disagreements.append(f"{self.table}, {name}: {reading.route} {complaint or numbers}")

    def leave(self, name: str, route: str, reason: str) -> None:
        """A value that the route cannot check."""
        self._unchecked.setdefault((route, reason), []).append(name)

    def notes(self) -> list[str]:
        def listed(names: list[str]) -> str:
            return "; ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")

        return [
            f"{self.table}: {route} cannot check {listed(names)}: {reason}."
            for (route, reason), names in self._unchecked.items()
        ]

    def _summary(self, route: str) -> Route:
        readings = self._readings[route]
        unchecked = sum(len(names) for (which, _), names in self._unchecked.items() if which == route)
        return Route(
            table=self.table,
            route=route,
            values=len(readings) + unchecked,
            difference=max((each.difference for each in readings), default=None),
            precision=max((each.precision for each in readings), default=None),
            agrees=not any(each.differs for each in readings) if readings else None,
            unchecked=unchecked,
        )

    def routes(self) -> list[Route]:
        return [summary for summary in map(self._summary, ROUTES) if summary.values]
