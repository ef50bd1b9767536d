"""Simulated power."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

from labe.api.arguments import File, as_frame, several, whole
from labe.readers.catalog import Source, load_table
from labe.readers.gammas import Gammas, with_gammas
from labe.readers.nodes import argument
from labe.samples.power import REPLICATES, power_title, simulate_power
from labe.writers.plots import check_plot, plot_power

if TYPE_CHECKING:
    from pandas import DataFrame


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
    loaded, notes = with_gammas(load_table(source).with_alternatives(several(alternatives)), gamma)
    n, theta, level = whole(n, "n"), argument(theta, "theta").number(), argument(level, "level").number()
    cells, more = simulate_power(
        loaded, n, theta, level, whole(replicates, "replicates"), whole(seed, "seed"), executor
    )
    if plot:
        plot_power(Path(plot), loaded, cells, power_title(n, theta, level))
    return as_frame(cells, notes + more)
