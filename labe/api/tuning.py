"""Sweeps over γ, the best γ, and limit laws. The commands and the public functions share the `run_` functions."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from labe.api.arguments import File, as_frame, whole
from labe.comparison.verdicts import attach_published, published_cells
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas, parse_gammas, parse_levels, parse_range, with_gammas
from labe.tables.cells import Result, compute_sweep, compute_untuned
from labe.tables.optima import Optimum, find_optima
from labe.tables.progress import Progress, unreported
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
    """A grid of γ that covers the table's range and includes its values, and whether it is evenly spaced in log γ."""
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


def run_sweep(
    table: Table, gamma: Gammas | None, log: bool, plot: Path | None, progress: Progress = unreported
) -> Result:
    if plot:
        check_plot(plot)
    gammas, log = _own_range(table, log) if gamma is None else (parse_gammas(gamma, log), log)
    result, published = compute_sweep(table, gammas, progress), published_cells(table)
    if plot:
        untuned = compute_untuned(table)
        plot_sweep(plot, result, published, log, untuned)
        result = result._replace(notes=list(dict.fromkeys(result.notes + untuned.notes)))
    return attach_published(result, published)


def run_optimize(
    table: Table, gamma: tuple[float, float] | str | None, progress: Progress = unreported
) -> tuple[list[Optimum], list[str]]:
    return find_optima(table, None if gamma is None else parse_range(gamma), progress)


def run_spectrum(
    table: Table,
    gamma: Gammas | None,
    count: int,
    level: str | float | Iterable[float] | None,
    progress: Progress = unreported,
) -> tuple[list[LimitSpectrum], list[str]]:
    table, notes = with_gammas(table, gamma)
    spectra, more = find_spectra(table, count, None if level is None else parse_levels(level), progress)
    return spectra, notes + more


def sweep(source: Source, gamma: Gammas | None = None, *, log: bool = False, plot: File | None = None) -> "DataFrame":
    """Compute the efficiencies as functions of the tuning parameter γ.

    Parameters
    ----------
    source : str, path or dict
        A bundled table's name, the path of a config, or a dict with a config's keys.
    gamma : numbers or str, optional
        The values of γ, or text such as "0.5,1,2" or "0.1:10:50" (FROM:TO:COUNT). The default is about 60 values
        over the range of the table's own.
    log : bool
        Space FROM:TO:COUNT, and the plot's axis, evenly in log γ.
    plot : str or path, optional
        A PNG, PDF or SVG file to draw the curves in. Tests without a γ appear there as horizontal lines.

    Returns
    -------
    DataFrame
        A row for each test, γ and alternative, with the columns of `table`. Notes are in `attrs["notes"]`.

    Examples
    --------
    >>> curves = labe.sweep("bhep", "0.5:2:4")
    >>> curves[curves.alternative == "g1"].efficiency.round(3).tolist()
    [0.751, 0.867, 0.916, 0.94]
    """
    result = run_sweep(load_table(source), gamma, log, Path(plot) if plot else None)
    return as_frame(result.cells, result.notes)


def optimize(source: Source, gamma: tuple[float, float] | str | None = None) -> "DataFrame":
    """Find the most efficient γ against each alternative, and the maximin γ, whose lowest efficiency is highest.

    Parameters
    ----------
    source : str, path or dict
        A bundled table's name, the path of a config, or a dict with a config's keys.
    gamma : pair of numbers or str, optional
        The range to search, such as (0.1, 10) or "0.1:10". The default is the range of each test's own values.

    Returns
    -------
    DataFrame
        For each test, a row for each alternative and one whose alternative is "maximin". The columns are test,
        weight, alternative, gamma, efficiency, at_boundary and label. Notes are in `attrs["notes"]`.

    Examples
    --------
    >>> best = labe.optimize("exp-w1").set_index("alternative")
    >>> print(f"{best.gamma['maximin']:.2f} {best.efficiency['maximin']:.3f}")
    2.64 0.572
    """
    return as_frame(*run_optimize(load_table(source), gamma))


def spectrum(
    source: Source,
    gamma: Gammas | None = None,
    *,
    count: int = COUNT,
    level: str | float | Iterable[float] | None = None,
) -> "DataFrame":
    """Compute the eigenvalues and the critical values of each test's limit law under the null hypothesis.

    Parameters
    ----------
    source : str, path or dict
        A bundled table's name, the path of a config, or a dict with a config's keys. It needs no alternatives.
    gamma : numbers or str, optional
        Values of γ in the place of the table's own, as for `sweep`.
    count : int
        How many eigenvalues to give.
    level : number, numbers or str, optional
        The levels of the critical values. The default is 0.1, 0.05 and 0.01.

    Returns
    -------
    DataFrame
        A row for each test and γ. The columns are test, weight, gamma, eigenvalues (a list, largest first), trace,
        critical_values (a dict by level) and label. Notes are in `attrs["notes"]`.

    Examples
    --------
    >>> law = labe.spectrum({"family": "uniform", "estimator": "none", "tests": "cm"}, count=1, level=0.05).iloc[0]
    >>> round(law.eigenvalues[0], 5), round(law.critical_values["0.05"], 3)
    (0.10132, 0.461)
    """
    return as_frame(*run_spectrum(load_table(source), gamma, whole(count, "count"), level))
