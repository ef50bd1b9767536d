"""What varies with γ: sweeps, optima and spectra. The command line runs the same `run_` functions."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from labe.api.arguments import File, as_frame, whole
from labe.comparison.verdicts import attach_published, published_cells
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas, parse_gammas, parse_levels, parse_range, with_gammas
from labe.tables.cells import Result, compute_sweep
from labe.tables.optima import Optimum, find_optima
from labe.tables.spectra import COUNT, LimitSpectrum, find_spectra
from labe.tables.table import Table
from labe.writers.plots.style import check_plot
from labe.writers.plots.sweep import plot_sweep

if TYPE_CHECKING:
    from pandas import DataFrame

_SWEEP_POINTS = 60
_WIDE = 30
"""A range whose ends differ by more than this factor is shown in log γ."""
_AROUND = 4
"""A table with one γ is swept to this factor on either side."""


def _own_range(table: Table, log: bool) -> tuple[tuple[float, ...], bool]:
    """Values of γ that cover the table's range and hold its own, and whether they are even in log γ."""
    tests = table.tuned_tests()
    own = {gamma for test in tests for gamma in test.gammas}
    low, high = min(own), max(own)
    if low == high:
        low = min(low, max(low / _AROUND, min(test.search_range[0] for test in tests)))
        high = max(high, min(high * _AROUND, max(test.search_range[1] for test in tests)))
    log = log or high > _WIDE * low
    inner = (np.geomspace if log else np.linspace)(low, high, _SWEEP_POINTS)[1:-1]
    rounded = (float(f"{gamma:.4g}") for gamma in inner)
    return tuple(sorted({low, high, *own, *(gamma for gamma in rounded if low < gamma < high)})), log


def run_sweep(table: Table, gamma: Gammas | None, log: bool, plot: Path | None) -> Result:
    if plot:
        check_plot(plot)
    gammas, log = _own_range(table, log) if gamma is None else (parse_gammas(gamma, log), log)
    result, published = compute_sweep(table, gammas), published_cells(table)
    if plot:
        plot_sweep(plot, result, published, log)
    return attach_published(result, published)


def run_optimize(table: Table, gamma: tuple[float, float] | str | None) -> tuple[list[Optimum], list[str]]:
    return find_optima(table, None if gamma is None else parse_range(gamma))


def run_spectrum(
    table: Table, gamma: Gammas | None, count: int, level: str | float | Iterable[float] | None
) -> tuple[list[LimitSpectrum], list[str]]:
    table, notes = with_gammas(table, gamma)
    spectra, more = find_spectra(table, count, None if level is None else parse_levels(level))
    return spectra, notes + more


def sweep(source: Source, gamma: Gammas | None = None, *, log: bool = False, plot: File | None = None) -> "DataFrame":
    """A row for each γ and alternative. `gamma` is numbers, or text such as "0.1:10:50"; without it, the table's range.

    `log` spaces FROM:TO:COUNT and the plot's axis evenly in log γ. `plot` names a PNG, PDF or SVG file to draw.
    """
    result = run_sweep(load_table(source), gamma, log, Path(plot) if plot else None)
    return as_frame(result.cells, result.notes)


def optimize(source: Source, gamma: tuple[float, float] | str | None = None) -> "DataFrame":
    """The best γ for each alternative, and the maximin γ, within the range `gamma` or else the table's own."""
    return as_frame(*run_optimize(load_table(source), gamma))


def spectrum(
    source: Source,
    gamma: Gammas | None = None,
    *,
    count: int = COUNT,
    level: str | float | Iterable[float] | None = None,
) -> "DataFrame":
    """For each test and γ: the first `count` eigenvalues, the trace, and critical values of the limit law.

    `level` is one level or several; the default is 0.1, 0.05 and 0.01.
    """
    return as_frame(*run_spectrum(load_table(source), gamma, whole(count, "count"), level))
