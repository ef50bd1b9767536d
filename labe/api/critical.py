"""Critical values."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from labe.api.arguments import as_frame, whole
from labe.api.power import Sizes, parse_sizes
from labe.inference.critical import REPLICATES, CriticalValues, simulate_critical_values
from labe.inference.simulate import Progress
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas, parse_levels, with_gammas
from labe.tables.spectra import LEVELS
from labe.tables.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

Levels = str | float | Iterable[float]
_BOUNDS = ("lower", "upper", "standard_error", "lower_standard_error", "upper_standard_error")


def run_critical(
    table: Table,
    n: Sizes,
    level: Levels | None,
    gamma: Gammas | None,
    replicates: int,
    seed: int,
    ddof: int,
    executor: Executor | None,
    progress: Progress | None = None,
) -> CriticalValues:
    """The steps that the command and the function share."""
    sizes, levels = parse_sizes(n), LEVELS if level is None else parse_levels(level)
    table, notes = with_gammas(table, gamma, simulated=True)
    found = simulate_critical_values(table, sizes, levels, replicates, seed, ddof, executor, progress)
    return found._replace(notes=notes + found.notes)


def critical(
    source: Source,
    n: Sizes,
    level: Levels | None = None,
    *,
    gamma: Gammas | None = None,
    replicates: int = REPLICATES,
    seed: int = 0,
    ddof: int = 0,
    executor: Executor | None = None,
) -> "DataFrame":
    """Simulated critical values of a table's tests, with standard errors, and those of the limit law.

    Parameters
    ----------
    source : A bundled name, the path of a config, or a dict.
    n : One sample size or several.
    level : One level or several. The default is 0.1, 0.05 and 0.01.
    gamma : Values of γ in place of the table's.
    replicates : The number of null samples for each n.
    seed : The result depends on it, and not on `executor`.
    ddof : Variances divide by n − `ddof`.
    executor : Any `concurrent.futures` executor, to simulate in parallel.

    Returns
    -------
    A frame with a row for each test, n and level; `n` is missing in the rows of the limit law. A test rejects below
    `lower` and above `upper`. The bound of a tail that does not reject is NaN.

    Examples
    --------
    >>> import labe
    >>> frame = labe.critical({"family": "uniform", "tests": ["cm"]}, n=20, level=0.05)
    >>> frame.upper.round(1).tolist()
    [0.5, 0.5]
    """
    counts = whole(replicates, "replicates"), whole(seed, "seed"), whole(ddof, "ddof")
    found = run_critical(load_table(source), n, level, gamma, *counts, executor)
    return as_frame(found.cells, found.notes).astype({"n": "Int64", **dict.fromkeys(_BOUNDS, float)})
