"""Locally optimal alternatives and influence functions. The command line runs the same `run_influence`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from labe.api.arguments import File
from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas, with_gammas
from labe.readers.yaml_nodes import argument
from labe.tables.influence import Influence, find_influence
from labe.tables.table import Table
from labe.writers.influence import influence_columns
from labe.writers.plots.scores import plot_scores
from labe.writers.plots.style import check_plot

if TYPE_CHECKING:
    from pandas import DataFrame

Points = str | float | Iterable[float]

_MOST_POINTS = 20_000
_LARGEST_POINT = 1e100


def _parse_points(given: Points | None, name: str) -> Array | None:
    """Numbers, or text such as -1,0,1 or FROM:TO:COUNT."""
    if given is None:
        return None

    def number(text: object) -> float:
        return argument(text, name).number(-_LARGEST_POINT, _LARGEST_POINT)

    if isinstance(given, str) and ":" in given:
        *ends, count = given.split(":")
        if len(ends) != 2:
            raise LabeError(f"cannot read {name} = {given!r}: give a list such as 0.5,1,2 or FROM:TO:COUNT")
        first, last = map(number, ends)
        steps = argument(count, f"the COUNT of {name}").integer(2, _MOST_POINTS) - 1
        shares = np.arange(steps + 1)
        grid = (first * (steps - shares) + last * shares) / steps  # symmetric ends give exactly 0 in the middle
        return np.array([float(f"{point:.14g}") for point in grid])
    parts = given.split(",") if isinstance(given, str) else list(given) if np.iterable(given) else [given]
    if not 0 < len(parts) <= _MOST_POINTS:
        raise LabeError(f"give from 1 to {_MOST_POINTS:,} values of {name}, not {len(parts):,}")
    return np.array([number(part) for part in parts])


def run_influence(
    table: Table, gamma: Gammas | None, x: Points | None, t: Points | None, plot: Path | None
) -> Influence:
    if plot:
        check_plot(plot)
    table, notes = with_gammas(table, gamma)
    result = find_influence(table, _parse_points(x, "x"), _parse_points(t, "t"), curves=plot is not None)
    if plot:
        plot_scores(plot, result)
    return result._replace(notes=notes + result.notes)


def influence(
    source: Source,
    gamma: Gammas | None = None,
    *,
    x: Points | None = None,
    t: Points | None = None,
    plot: File | None = None,
) -> "DataFrame":
    """The score of each test's locally optimal alternative, beside the scores of the table's alternatives.

    Parameters
    ----------
    source
        The name of a bundled table, the path of a config, or a config as a dict. It must be univariate.
    gamma
        Values of γ in place of the table's own: numbers, or text such as "0.5,1" or "FROM:TO:COUNT".
    x
        Where the scores are evaluated, in the same forms. The default is 15 quantiles of the null law.
    t
        With values of t, the influence function Ψ(x, t) and the covariance kernel K(s, t) are given too.
    plot
        A PNG, PDF or SVG file in which to draw the scores.

    Returns
    -------
    DataFrame
        A row for each value. `kind` is "optimal" or "alternative", and with `t` also "influence" or "covariance".
        Scores have variance 1 under the null, and are NaN where they did not converge. `attrs["notes"]` holds notes.

    Examples
    --------
    The Cramér–von Mises test of uniformity is optimal against the score √2 cos πx:

    >>> config = {"family": "uniform", "estimator": "none", "tests": "cm"}
    >>> influence(config, x=[0.25, 0.75]).score.round(6).tolist()
    [1.0, -1.0]
    """
    from pandas import DataFrame

    result = run_influence(load_table(source), gamma, x, t, Path(plot) if plot else None)
    frame = DataFrame(dict(influence_columns(result)))
    frame = frame.astype({name: float for name in frame if name not in ("kind", "label", "unique")})
    frame.attrs["notes"] = result.notes
    return frame
