"""Simulated power."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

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


def parse_sizes(given: Sizes) -> tuple[int, ...]:
    """Distinct values of n, from one, a list, or text such as 20,50."""
    parts = given.split(",") if isinstance(given, str) else list(given) if np.iterable(given) else [given]
    return tuple(dict.fromkeys(whole(part, "n") for part in parts))


def run_power(
    table: Table,
    design: Design,
    gamma: Gammas | None,
    alternatives: Sequence[str],
    plot: Path | None,
    executor: Executor | None,
    progress: Progress | None = None,
) -> Powers:
    """The sequence that the command and the function share."""
    if plot:
        check_plot(plot)
    table, notes = with_gammas(table.with_alternatives(alternatives), gamma)
    powers = simulate_power(table, design, executor, progress)
    if plot:
        plot_power(plot, powers)
    return powers._replace(notes=notes + powers.notes)


def power(
    source: Source,
    n: Sizes,
    theta: float | None = None,
    *,
    gamma: Gammas | None = None,
    alternatives: str | Sequence[str] | None = None,
    level: float = 0.05,
    replicates: int = REPLICATES,
    seed: int = 0,
    executor: Executor | None = None,
    plot: File | None = None,
    layout: str = LONG,
) -> "DataFrame":
    """Simulated power with its standard error, beside the efficiency. `alternatives` picks some by label.

    `n` is one sample size or several. `theta` serves the alternatives that have none of their own.
    With `layout="paper"` there is a row for each alternative and n, and a column for each test, in percent.
    The result depends on `seed` and not on `executor`, which may be any `concurrent.futures` executor.
    """
    if layout not in LAYOUTS:
        raise LabeError(unknown("layout", str(layout), LAYOUTS))
    design = Design(
        sizes=parse_sizes(n),
        theta=None if theta is None else argument(theta, "theta").number(),
        level=argument(level, "level").number(),
        replicates=whole(replicates, "replicates"),
        seed=whole(seed, "seed"),
    )
    figure = Path(plot) if plot else None
    powers = run_power(load_table(source), design, gamma, several(alternatives), figure, executor)
    if layout == PAPER:
        names, columns = zip(*paper_columns(powers))
        return as_frame(list(zip(*columns)), powers.notes).set_axis(names, axis="columns")
    return as_frame(powers.cells, powers.notes).astype({"theta": float})
