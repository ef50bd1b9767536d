"""Eigenvalues and critical values of the limit laws of a table's tests."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from labe import limits
from labe.engine.operator import Limit
from labe.errors import LabeError, located
from labe.gof.base import Procedure
from labe.tables.progress import Progress, steps, unreported
from labe.tables.table import Table

COUNT = 5
LEVELS = (0.1, 0.05, 0.01)


class LimitSpectrum(NamedTuple):
    """The limit law of one test at one γ. The fields are the JSON keys; `critical_values` is keyed by the level."""

    test: str
    weight: str | None
    gamma: float | None
    eigenvalues: list[float]
    trace: float | None
    critical_values: dict[str, float]
    label: str


def _record(test: Procedure, gamma: float | None, limit: Limit, levels: Sequence[float]) -> LimitSpectrum:
    critical = {f"{level:.12g}": limit.critical_value(level) for level in levels}
    name, label = test.kind.name, test.label.text
    return LimitSpectrum(name, test.weight_name, gamma, limit.eigenvalues, limit.trace, critical, label)


def find_spectra(
    table: Table, count: int, levels: Sequence[float] | None = None, progress: Progress = unreported
) -> tuple[list[LimitSpectrum], list[str]]:
    """The first `count` eigenvalues and the critical values for each test and γ, and notes.

    A test whose limit law must be simulated, as Kolmogorov–Smirnov's, comes last, and only if `levels` are given.
    """
    if not 1 <= count <= limits.EIGENVALUES:
        raise LabeError(f"count must lie from 1 to {limits.EIGENVALUES}, but is {count}")
    spectra, lacking, notes = [], [], []
    for test, step in steps(table.tests, progress):
        for gamma, _ in steps(test.settings, step):
            with located(test.where):
                limit = test.kind.limit_law(table.null, test, math.nan if gamma is None else gamma, count)
                if limit is None:
                    lacking.append(test)
                    break
                spectra.append(_record(test, gamma, limit, levels or LEVELS))
            notes += [f"{test.label.text}: {limit.note}"] if limit.note else []
    for test in lacking:
        label = test.label.text
        try:
            if levels and (limit := test.kind.simulated_limit(table.null)):
                spectra.append(_record(test, None, limit, levels))
                notes.append(f"{label}: {limit.note}")
            elif test.kind.has_efficiency:
                notes.append(
                    f"{label} is left out: its limit is a supremum, which has no eigenvalues. "
                    "With --level, its critical values are simulated."
                )
            else:
                notes.append(f"{label} is left out: labe has no limit law for it.")
        except LabeError as error:
            notes.append(f"{label} is left out: {error.cause}.")
    if not spectra:
        raise LabeError(notes[0])
    return spectra, list(dict.fromkeys(notes + table.definition_notes()))
