"""Eigenvalues and critical values of the limit laws of a table's tests."""

import math
from typing import NamedTuple

from labe import limits
from labe.engine.limit_law import LimitLaw
from labe.errors import LabeError, located
from labe.problem.table import Table

COUNT = 5
LEVELS = (0.1, 0.05, 0.01)


class LimitSpectrum(NamedTuple):
    test: str
    weight: str | None
    gamma: float | None
    eigenvalues: list[float]
    trace: float
    critical_values: dict[str, float]


def find_spectra(table: Table, count: int) -> tuple[list[LimitSpectrum], list[str]]:
    if not 1 <= count <= limits.EIGENVALUES:
        raise LabeError(f"count must lie from 1 to {limits.EIGENVALUES}, but is {count}")
    spectra, notes = [], []
    for test in table.tests:
        if not test.has_spectrum:
            notes.append(f"{test.label.text} is left out: its limit is a supremum, which has no eigenvalues.")
            continue
        operator = test.operator(table.null)
        for gamma in test.settings:
            with located(test.where):
                spectrum = operator.spectrum(math.nan if gamma is None else gamma, count)
            law = LimitLaw(spectrum)
            critical = {f"{level:g}": law.critical_value(level) for level in LEVELS}
            leading = spectrum.leading(count).tolist()
            spectra.append(LimitSpectrum(test.kind.name, test.weight_name, gamma, leading, spectrum.trace, critical))
    if not spectra:
        raise LabeError(notes[0])
    return spectra, notes
