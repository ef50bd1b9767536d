"""Eigenvalues and critical values of the limit laws of a table's tests."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError, located
from labe.problem.table import Table

COUNT = 5
LEVELS = (0.1, 0.05, 0.01)


class LimitSpectrum(NamedTuple):
    test: str
    weight: str | None
    gamma: float | None
    eigenvalues: list[float]
    trace: float | None
    critical_values: dict[str, float]
    label: str


def find_spectra(table: Table, count: int, levels: Sequence[float] = LEVELS) -> tuple[list[LimitSpectrum], list[str]]:
    if not 1 <= count <= limits.EIGENVALUES:
        raise LabeError(f"count must lie from 1 to {limits.EIGENVALUES}, but is {count}")
    spectra, notes = [], []
    for test in table.tests:
        label = test.label.text
        for gamma in test.settings:
            with located(test.where):
                limit = test.kind.limit_law(table.null, test, math.nan if gamma is None else gamma, count)
                if limit is None:
                    notes.append(f"{label} is left out: it has no eigenvalues, and no limit law in closed form.")
                    break
                critical = {f"{level:.12g}": limit.critical_value(level) for level in levels}
            notes += [f"{label}: {limit.note}"] if limit.note else []
            spectra.append(
                LimitSpectrum(test.kind.name, test.weight_name, gamma, limit.eigenvalues, limit.trace, critical, label)
            )
    if not spectra:
        raise LabeError(notes[0])
    return spectra, list(dict.fromkeys(notes))
