"""Efficiencies, singly and in tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from labe.api.arguments import as_frame, whole
from labe.comparison.verdicts import Comparison, compare_table
from labe.errors import ConvergenceError, LabeError
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas, parse_gammas
from labe.tables.cells import compute
from labe.writers import formats
from labe.writers.captions import Captions
from labe.writers.efficiencies import table_document

if TYPE_CHECKING:
    from pandas import DataFrame


def efficiency(
    alternative: str | Mapping[str, Any] | Callable[..., Any],
    *,
    test: str | None = None,
    weight: str | Callable[..., Any] | None = None,
    gamma: float | None = None,
    family: Any = "normal",
    estimator: str = "ml",
    dimension: int = 1,
    discrepancy: str | Sequence[str] | None = None,
    norm: str | None = None,
    t: str | Sequence[float] | None = None,
    shape: float | None = None,
    known: str | Sequence[str] | None = None,
) -> float:
    """The efficiency of one test against one alternative. Raises `ConvergenceError` if it does not converge.

    `alternative` is a name, an entry of a config's `alternatives`, or a density as a function of (x, theta).
    The other arguments are a config's keys. Without a `test` or a `discrepancy`, the test is "ecf".
    """
    if isinstance(gamma, Iterable):
        raise LabeError("efficiency takes one number as gamma; for several, use sweep")
    test = "ecf" if test is None and discrepancy is None else test
    config = {"family": family, "shape": shape, "estimator": estimator, "known": known, "dimension": dimension}
    config["tests"] = {"test": test, "discrepancy": discrepancy, "norm": norm, "t": t, "weight": weight, "gamma": gamma}
    config["alternatives"] = [{"density": alternative} if callable(alternative) else alternative]
    cell = compute(load_table(config)).cells[0]
    if cell.efficiency is None:
        raise ConvergenceError("the efficiency did not converge" + (f": {cell.note}" if cell.note else ""))
    return cell.efficiency


def _compared(source: Source, method: str, gamma: Gammas | None) -> Comparison:
    return compare_table(load_table(source), method, None if gamma is None else parse_gammas(gamma))


def table(source: Source, *, method: str = "exact", gamma: Gammas | None = None) -> "DataFrame":
    """A row for each cell, with the JSON keys as columns. A value that did not converge is NaN.

    With `method="paper"` the largest eigenvalue is approximated as in the paper. `gamma` replaces the table's own.
    """
    comparison = _compared(source, method, gamma)
    notes = [*comparison.result.notes, *(cell.note or "" for cell in comparison.strays)]
    return as_frame(comparison.result.cells, notes)


def render(
    source: Source,
    format: str = "text",
    *,
    digits: int | None = None,
    gamma: Gammas | None = None,
    caption: str | None = None,
    tex_label: str | None = None,
) -> str:
    """The table as `labe table` prints it: text, markdown, latex, csv or json."""
    digits = None if digits is None else whole(digits, "digits")
    captions = Captions(*([] if each is None else [str(each)] for each in (caption, tex_label)))
    return formats.render(captions.apply(table_document(_compared(source, "exact", gamma), digits)), format)
