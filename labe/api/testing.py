"""Tests on data."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labe import limits
from labe.api.arguments import several, whole
from labe.readers.catalog import Source, load_table
from labe.readers.data import parse_sample, sample_from_python
from labe.readers.gammas import Gammas
from labe.readers.text import read_bytes
from labe.samples.testing import SampleResult, run_tests

if TYPE_CHECKING:
    pass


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
        sample = parse_sample(read_bytes(Path(data), limits.DATA_BYTES), str(data), several(columns))
    else:
        sample = sample_from_python(data, several(columns))
    replicates = None if replicates is None else whole(replicates, "replicates")
    return run_tests(loaded, sample, gamma, p_value, whole(ddof, "ddof"), whole(seed, "seed"), replicates)


test.__test__ = False  # type: ignore[attr-defined]  # or pytest would collect it wherever it is imported
