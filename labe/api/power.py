"""Simulated power."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from labe.api.arguments import File, as_frame, several, whole
from labe.errors import LabeError, unknown
from labe.inference.power import REPLICATES, Design, Powers, simulate_power
from labe.inference.simulate import Progress
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas, with_gammas
from labe.readers.yaml_nodes import argument
from labe.tables.table import Table
from labe.writers.plots.powers import plot_power
from labe.writers.plots.style import check_plot
from labe.writers.powers import LAYOUTS, LONG, PAPER, paper_columns

if TYPE_CHECKING:
    from pandas import DataFrame

Sizes = int | str | Iterable[int]
Thetas = float | str | Iterable[float]

_MOST_THETAS = 1000


def _listed(given: Any) -> list[Any]:
    return given.split(",") if isinstance(given, str) else list(given) if np.iterable(given) else [given]


def parse_sizes(given: Sizes) -> tuple[int, ...]:
    """Distinct values of n, from one, a list, or text such as 20,50."""
    return tuple(dict.fromkeys(whole(part, "n") for part in _listed(given)))


def parse_thetas(given: Thetas | None) -> tuple[float, ...]:
    """Distinct values of θ, from one, a list, or text such as 0.1,0.2 or FROM:TO:COUNT."""
    if isinstance(given, str) and given.count(":") == 2:
        low, high, count = given.split(":")
        ends = argument(low, "theta").number(), argument(high, "theta").number()
        grid = np.linspace(*ends, argument(count, "the COUNT of theta").integer(2, _MOST_THETAS))
        decimals = 13 - int(np.log10(np.abs(grid).max() or 1))  # 0.3, not 0.30000000000000004
        given = [round(theta, decimals) for theta in grid.tolist()]
    parts = [] if given is None else _listed(given)
    if len(parts) > _MOST_THETAS:
        raise LabeError(f"give at most {_MOST_THETAS:,} values of theta, not {len(parts):,}")
    return tuple(dict.fromkeys(argument(part, "theta").number() + 0.0 for part in parts))


def run_power(
    table: Table,
    design: Design,
    gamma: Gammas | None,
    alternatives: Sequence[str],
    plot: Path | None,
    executor: Executor | None,
    progress: Progress | None = None,
) -> Powers:
    """The steps that the command and the function share."""
    if plot:
        check_plot(plot)
    table, notes = with_gammas(table.with_alternatives(alternatives), gamma, simulated=True)
    powers = simulate_power(table, design, executor, progress)
    if plot:
        plot_power(plot, powers)
    return powers._replace(notes=notes + powers.notes)


def power(
    source: Source,
    n: Sizes,
    theta: Thetas | None = None,
    *,
    gamma: Gammas | None = None,
    alternatives: str | Sequence[str] | None = None,
    level: float = 0.05,
    replicates: int = REPLICATES,
    seed: int = 0,
    executor: Executor | None = None,
    plot: File | None = None,
    layout: str = LONG,
    ddof: int = 0,
) -> "DataFrame":
    """Simulated power of a table's tests against its alternatives, with standard errors, beside the efficiency.

    Parameters
    ----------
    source : A bundled name, the path of a config, or a dict.
    n : One sample size or several.
    theta : One θ or several, for the alternatives that have none of their own.
    gamma : Values of γ in place of the table's.
    alternatives : The labels of the alternatives to simulate. The default is all.
    level : The level of the tests.
    replicates : The number of samples from each alternative.
    seed : The result depends on it, and not on `executor`.
    executor : Any `concurrent.futures` executor, to simulate in parallel.
    plot : A PNG, PDF or SVG file to draw. With several θ it shows power curves.
    layout : "long" gives a row for each cell. "paper" gives a column for each test, in percent.
    ddof : Variances divide by n − `ddof`.

    Examples
    --------
    >>> import labe
    >>> frame = labe.power("exponential-edf", n=50, theta=[0, 0.5], alternatives="Weibull")
    >>> frame[frame.label == "AD"].power.round().tolist()
    [0.0, 1.0]
    """
    if layout not in LAYOUTS:
        raise LabeError(unknown("layout", str(layout), LAYOUTS))
    design = Design(
        sizes=parse_sizes(n),
        thetas=parse_thetas(theta),
        level=argument(level, "level").number(),
        replicates=whole(replicates, "replicates"),
        seed=whole(seed, "seed"),
        ddof=whole(ddof, "ddof"),
    )
    figure = Path(plot) if plot else None
    powers = run_power(load_table(source), design, gamma, several(alternatives), figure, executor)
    if layout == PAPER:
        names, columns = zip(*paper_columns(powers))
        return as_frame(list(zip(*columns)), powers.notes).set_axis(names, axis="columns")
    return as_frame(powers.cells, powers.notes).astype({"theta": float})
