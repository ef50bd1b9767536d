"""Values of γ, and levels, as users give them: `0.5,1,2`, `FROM:TO:COUNT`, or numbers from Python."""

from collections.abc import Iterable

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.readers.yaml_nodes import argument
from labe.tables.table import Table

Gammas = str | float | Iterable[float]

_LEVEL_RANGE = (1e-12, 0.999)
_MOST_LEVELS = 100


def _number(text: object) -> float:
    return argument(text, "gamma").number()


def _parts(given: object, separator: str) -> list[object]:
    if isinstance(given, str):
        return list(given.split(separator))
    return list(given) if np.iterable(given) else [given]


def parse_gammas(given: Gammas, log: bool = False) -> tuple[float, ...]:
    """Distinct values, in the order given. With `log`, FROM:TO:COUNT is spaced evenly in log γ."""
    if isinstance(given, str) and ":" in given:
        *ends, count = given.split(":")
        if len(ends) != 2:
            raise LabeError(f"cannot read gamma = {given!r}: give a list such as 0.5,1,2 or FROM:TO:COUNT")
        spacing = np.geomspace if log else np.linspace
        grid = spacing(*parse_range(ends), argument(count, "the COUNT of gamma").integer(2, limits.GAMMAS))
        values = [float(f"{value:.14g}") for value in grid.tolist()]  # 0.3, not 0.30000000000000004
    else:
        parts = _parts(given, ",")
        if not 0 < len(parts) <= limits.GAMMAS:
            raise LabeError(f"give from 1 to {limits.GAMMAS:,} values of gamma, not {len(parts):,}")
        values = [_number(part) for part in parts]
    return tuple(dict.fromkeys(values))


def with_gammas(table: Table, given: Gammas | None, simulated: bool = False) -> tuple[Table, list[str]]:
    """The table at the user's values of γ, or at its own if none are given; and notes."""
    return (table, []) if given is None else table.at_gammas(parse_gammas(given), simulated)


def parse_range(given: str | Iterable[float | str]) -> tuple[float, float]:
    """The two ends of a range of γ, from FROM:TO or a pair."""
    parts = _parts(given, ":")
    if len(parts) != 2:
        raise LabeError(f"cannot read the range of gamma {given!r}: give FROM:TO, such as 0.1:10")
    low, high = map(_number, parts)
    if not 0 < low < high:
        raise LabeError(f"the range of gamma must have 0 < FROM < TO, but runs from {low:g} to {high:g}")
    return low, high


def parse_levels(given: str | float | Iterable[float]) -> tuple[float, ...]:
    parts = _parts(given, ",")
    if not 0 < len(parts) <= _MOST_LEVELS:
        raise LabeError(f"give from 1 to {_MOST_LEVELS} levels, not {len(parts):,}")
    return tuple(dict.fromkeys(argument(part, "a level, such as 0.05,").number(*_LEVEL_RANGE) for part in parts))
