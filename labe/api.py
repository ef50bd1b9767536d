"""The public Python functions.

A `source` is a bundled name, the path of a YAML config, or a dict in the same schema, where a weight may be a
function of (t) or (t, gamma) and a density a function of (x, theta). A frame's notes are in `frame.attrs["notes"]`.
Bad input raises `LabeError`.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labe import limits
from labe.comparison.verdicts import attach_published, compare, published_cells
from labe.errors import ConvergenceError, LabeError
from labe.readers.catalog import Source, load_table
from labe.readers.data import parse_sample, sample_from_python
from labe.readers.gammas import Gammas, parse_gammas, parse_range, with_gammas
from labe.readers.nodes import argument
from labe.readers.text import read_bytes
from labe.results.cells import compute, compute_sweep
from labe.results.optima import find_optima
from labe.results.spectra import COUNT, find_spectra
from labe.samples.power import REPLICATES, power_title, simulate_power
from labe.samples.testing import SampleResult, run_tests
from labe.writers import formats
from labe.writers.efficiencies import table_document
from labe.writers.plots import check_plot, plot_power, plot_sweep

if TYPE_CHECKING:
    from pandas import DataFrame

File = str | os.PathLike[str]
_FLOATS = ("gamma", "efficiency", "error", "eigenvalue", "numerator", "denominator")


def _frame(records: Sequence[Any], notes: Iterable[str]) -> "DataFrame":
    from pandas import DataFrame

    frame = DataFrame(records)
    frame = frame.astype({name: float for name in _FLOATS if name in frame})
    frame.attrs["notes"] = list(notes)
    return frame


def _whole(value: Any, name: str) -> int:
    return argument(value, name).integer(0, 2**53)


def _several(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | int) else list(given)


def efficiency(
    alternative: str | Mapping[str, Any] | Callable[..., Any],
    *,
    test: str = "ecf",
    weight: str | Callable[..., Any] | None = None,
    gamma: float | None = None,
    family: str = "normal",
    estimator: str = "ml",
    dimension: int = 1,
) -> float:
    """The efficiency of one test against one alternative. Raises `ConvergenceError` if it does not converge.

    `alternative` is a name, an entry of a config's `alternatives`, or a density as a function of (x, theta).
    """
    if isinstance(gamma, Iterable):
        raise LabeError("efficiency takes one number as gamma; for several, use sweep")
    config = {"family": family, "estimator": estimator, "dimension": dimension}
    config["tests"] = [{"test": test, "weight": weight, "gamma": gamma}]
    config["alternatives"] = [{"density": alternative} if callable(alternative) else alternative]
    value = compute(load_table(config)).cells[0].efficiency
    if value is None:
        raise ConvergenceError("the efficiency did not converge")
    return value


def table(source: Source, *, method: str = "exact") -> "DataFrame":
    """A row for each cell, with the JSON keys as columns. A value that did not converge is NaN.

    With `method="paper"` the largest eigenvalue is approximated as in the paper.
    """
    comparison = compare(compute(load_table(source), method))
    return _frame(comparison.result.cells, [*comparison.result.notes, *(cell.note or "" for cell in comparison.strays)])


def render(source: Source, format: str = "text", *, digits: int | None = None) -> str:
    """The table as `labe table` prints it: text, markdown, latex, csv or json."""
    digits = None if digits is None else _whole(digits, "digits")
    return formats.render(table_document(compare(compute(load_table(source))), digits), format)


def sweep(source: Source, gamma: Gammas, *, log: bool = False, plot: File | None = None) -> "DataFrame":
    """A row for each γ and alternative. `gamma` is numbers, or text such as "0.1:10:50".

    `log` spaces FROM:TO:COUNT and the plot's axis evenly in log γ. `plot` names a PNG, PDF or SVG file to draw.
    """
    if plot:
        check_plot(Path(plot))
    loaded = load_table(source)
    result, published = compute_sweep(loaded, parse_gammas(gamma, log)), published_cells(loaded)
    if plot:
        plot_sweep(Path(plot), result, published, log)
    return _frame(attach_published(result, published).cells, result.notes)


def optimize(source: Source, gamma: tuple[float, float] | str | None = None) -> "DataFrame":
    """The best γ for each alternative, and the maximin γ, within the range `gamma` or else the table's own."""
    return _frame(*find_optima(load_table(source), None if gamma is None else parse_range(gamma)))


def spectrum(source: Source, gamma: Gammas | None = None, *, count: int = COUNT) -> "DataFrame":
    """For each test and γ: the first `count` eigenvalues, the trace, and critical values of the limit law."""
    loaded, notes = with_gammas(load_table(source), gamma)
    spectra, more = find_spectra(loaded, _whole(count, "count"))
    return _frame(spectra, notes + more)


def test(
    source: Source,
    data: Any,
    *,
    columns: str | int | Sequence[str | int] | None = None,
    gamma: Gammas | None = None,
    p_value: str = "auto",
    ddof: int = 0,
    seed: int = 0,
    replicates: int | None = None,
) -> SampleResult:
    """The table's tests on `data`: a vector, a matrix with a row for each observation, a frame, or a file's path.

    `columns` are names, or positions from 1. `gamma` defaults to the table's maximin γ; "hz" is Henze and Zirkler's.
    `p_value` is "auto", "limit" or "simulation". Variances divide by n − `ddof`.
    """
    loaded = load_table(source)
    if isinstance(data, str | os.PathLike):
        sample = parse_sample(read_bytes(Path(data), limits.DATA_BYTES), str(data), _several(columns))
    else:
        sample = sample_from_python(data, _several(columns))
    replicates = None if replicates is None else _whole(replicates, "replicates")
    return run_tests(loaded, sample, gamma, p_value, _whole(ddof, "ddof"), _whole(seed, "seed"), replicates)


test.__test__ = False  # type: ignore[attr-defined]  # or pytest would collect it wherever it is imported


def power(
    source: Source,
    n: int,
    theta: float,
    *,
    gamma: Gammas | None = None,
    alternatives: str | Sequence[str] | None = None,
    level: float = 0.05,
    replicates: int = REPLICATES,
    seed: int = 0,
    executor: Executor | None = None,
    plot: File | None = None,
) -> "DataFrame":
    """Simulated power with its standard error, beside the efficiency. `alternatives` picks some by label.

    The result depends on `seed` and not on `executor`, which may be any `concurrent.futures` executor.
    """
    if plot:
        check_plot(Path(plot))
    loaded, notes = with_gammas(load_table(source).with_alternatives(_several(alternatives)), gamma)
    n, theta, level = _whole(n, "n"), argument(theta, "theta").number(), argument(level, "level").number()
    cells, more = simulate_power(
        loaded, n, theta, level, _whole(replicates, "replicates"), _whole(seed, "seed"), executor
    )
    if plot:
        plot_power(Path(plot), loaded, cells, power_title(n, theta, level))
    return _frame(cells, notes + more)
