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
    estimator: str | None = None,
    dimension: int = 1,
    discrepancy: str | Sequence[str] | None = None,
    norm: str | None = None,
    t: str | Sequence[float] | None = None,
    shape: float | None = None,
    known: str | Sequence[str] | None = None,
    distinct: bool | None = None,
    hypothesis: str | None = None,
    centre: float | str | Mapping[str, float] | None = None,
    center: float | str | Mapping[str, float] | None = None,
    studentise: bool | None = None,
    studentize: bool | None = None,
) -> float:
    """Compute the local approximate Bahadur efficiency of one test against one alternative.

    The keyword arguments are the keys of a config, and docs/config.md describes them in full.

    Parameters
    ----------
    alternative : str, dict or function
        A name such as "lehmann", an entry of a config's `alternatives`, or a density as a function of (x, theta).
    test : str, optional
        A named test, such as "ad". Without `test` and `discrepancy`, it is "ecf".
    weight : str or function, optional
        "gaussian", "laplace", "energy", a formula in t and gamma, or a function of (t) or (t, gamma).
    gamma : float, optional
        The tuning parameter, if the test or its weight has one.
    discrepancy, norm, t, distinct : optional
        Your own statistic: its formula or formulas; "square", "integral" or "supremum"; the range of t; and whether
        it is a U-statistic, which does not change the efficiency.
    family, shape, dimension : optional
        The null family (a name, a dict, a density function or a SciPy law), its shape, and the data's dimension.
    estimator, known : optional
        "ml" (the default), "moments", "quartiles" or "none"; and the parameters that are not estimated.
    hypothesis, centre, studentise : optional
        "symmetry" for a test of symmetry; its centre (a number, "mean", "median" or {"trim": 0.25}); and whether the
        observations are divided by their standard deviation. `center` and `studentize` are other spellings.

    Returns
    -------
    float
        The efficiency, from 0 to 1. If it does not converge, `ConvergenceError` is raised.

    Examples
    --------
    >>> round(labe.efficiency("lehmann", weight="gaussian", gamma=1), 3)
    0.867
    >>> round(labe.efficiency("weibull", family="exponential", discrepancy="mean(abs(x - y)) - 1"), 3)
    0.876
    >>> round(labe.efficiency("location", test="sign", hypothesis="symmetry"), 3)
    0.637
    """
    if isinstance(gamma, Iterable):
        raise LabeError("efficiency takes one number as gamma; for several, use sweep")
    test = "ecf" if test is None and discrepancy is None else test
    statistic = {"test": test, "discrepancy": discrepancy, "norm": norm, "t": t, "distinct": distinct}
    config = {
        **{"family": family, "shape": shape, "dimension": dimension, "estimator": estimator, "known": known},
        **{"hypothesis": hypothesis, "centre": centre, "center": center},
        **{"studentise": studentise, "studentize": studentize},
        "tests": {**statistic, "weight": weight, "gamma": gamma},
        "alternatives": [{"density": alternative} if callable(alternative) else alternative],
    }
    cell = compute(load_table(config)).cells[0]
    if cell.efficiency is None:
        raise ConvergenceError("the efficiency did not converge" + (f": {cell.note}" if cell.note else ""))
    return cell.efficiency


def _compared(source: Source, method: str, gamma: Gammas | None) -> Comparison:
    return compare_table(load_table(source), method, None if gamma is None else parse_gammas(gamma))


def table(source: Source, *, method: str = "exact", gamma: Gammas | None = None) -> "DataFrame":
    """Compute a table of efficiencies, and compare it with its published values if it has any.

    Parameters
    ----------
    source : str, path or dict
        A bundled table's name, the path of a config, or a dict with a config's keys.
    method : {"exact", "paper"}
        With "paper", the largest eigenvalue is approximated as in the paper.
    gamma : numbers or str, optional
        Values of γ in the place of the table's own, or text such as "0.5,1,2" or "0.1:10:50" (FROM:TO:COUNT).

    Returns
    -------
    DataFrame
        A row for each cell, with the JSON keys of `labe table` as columns: among them label, gamma, alternative,
        efficiency, error and verdict. An efficiency that did not converge is NaN. Notes are in `attrs["notes"]`.

    Examples
    --------
    >>> cells = labe.table("bhep", gamma=1)
    >>> cells[["alternative", "efficiency"]].head(2).round(3)
      alternative  efficiency
    0          g1       0.867
    1          g2       0.996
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
    r"""Compute a table of efficiencies, and return it as `labe table` prints it.

    Parameters
    ----------
    source : str, path or dict
        A bundled table's name, the path of a config, or a dict with a config's keys.
    format : {"text", "markdown", "latex", "csv", "json"}
    digits : int, optional
        The number of decimals. The default is 3, and 6 in CSV. JSON always has full precision.
    gamma : numbers or str, optional
        Values of γ in the place of the table's own, as for `table`.
    caption : str, optional
        The caption, in the place of the config's title. It may contain LaTeX, such as $n = 20$.
    tex_label : str, optional
        The LaTeX label. The default is tab:NAME, where NAME is the table's name.

    Examples
    --------
    >>> print(labe.render("bhep", "latex", gamma=1, caption="BHEP at $a = 1$", tex_label="tab:one"))
    % Needs \usepackage{booktabs}.
    \begin{table}[htbp]
    \centering
    \caption{BHEP at $a = 1$}
    \label{tab:one}
    ...
    """
    digits = None if digits is None else whole(digits, "digits")
    captions = Captions([] if caption is None else [str(caption)], [] if tex_label is None else [str(tex_label)])
    return formats.render(captions.apply(table_document(_compared(source, "exact", gamma), digits)), format)
