"""Efficiencies and spectra."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labe.api.arguments import File, as_frame, whole
from labe.comparison.verdicts import attach_published, compare, published_cells
from labe.errors import ConvergenceError, LabeError
from labe.readers.catalog import Source, load_table
from labe.readers.gammas import Gammas, parse_gammas, parse_range, with_gammas
from labe.results.cells import compute, compute_sweep
from labe.results.optima import find_optima
from labe.results.spectra import COUNT, find_spectra
from labe.writers import formats
from labe.writers.efficiencies import table_document
from labe.writers.plots import check_plot, plot_sweep

if TYPE_CHECKING:
    from pandas import DataFrame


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
    return as_frame(
        comparison.result.cells, [*comparison.result.notes, *(cell.note or "" for cell in comparison.strays)]
    )


def render(source: Source, format: str = "text", *, digits: int | None = None) -> str:
    """The table as `labe table` prints it: text, markdown, latex, csv or json."""
    digits = None if digits is None else whole(digits, "digits")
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
    return as_frame(attach_published(result, published).cells, result.notes)


def optimize(source: Source, gamma: tuple[float, float] | str | None = None) -> "DataFrame":
    """The best γ for each alternative, and the maximin γ, within the range `gamma` or else the table's own."""
    return as_frame(*find_optima(load_table(source), None if gamma is None else parse_range(gamma)))


def spectrum(source: Source, gamma: Gammas | None = None, *, count: int = COUNT) -> "DataFrame":
    """For each test and γ: the first `count` eigenvalues, the trace, and critical values of the limit law."""
    loaded, notes = with_gammas(load_table(source), gamma)
    spectra, more = find_spectra(loaded, whole(count, "count"))
    return as_frame(spectra, notes + more)
