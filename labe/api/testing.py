"""Tests on data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from labe.api.arguments import several, whole
from labe.inference.testing import SampleResult, run_tests
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas
from labe.readers.datafile.load import load_sample
from labe.readers.datafile.sample import Options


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
    missing: str | float | Sequence[str | float] = (),
    stack: bool = False,
    skip: int | None = None,
    skip_footer: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> SampleResult:
    """The table's tests on `data`: a vector, a matrix with a row for each observation, a frame, or a file's path.

    `columns` are names, or positions from 1. `gamma` defaults to the table's maximin γ; "hz" is Henze and Zirkler's.
    `p_value` is "auto", "limit" or "simulation". Variances divide by n − `ddof`.
    `missing` gives codes for a missing value, and `stack` makes all the values one sample. The arguments after those
    are for a file, and mean what the flags of `labe test` do.
    """
    loaded = load_table(source)
    codes = several([missing] if np.isscalar(missing) else missing)
    options = Options(several(columns), codes, stack, skip, skip_footer, delimiter, decimal, header, sheet)
    sample = load_sample(data, options)
    replicates = None if replicates is None else whole(replicates, "replicates")
    return run_tests(loaded, sample, gamma, p_value, whole(ddof, "ddof"), whole(seed, "seed"), replicates)


test.__test__ = False  # type: ignore[attr-defined]  # or pytest would collect it wherever it is imported
