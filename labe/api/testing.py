"""Tests on data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from labe.api.arguments import File, as_frame, several, whole
from labe.inference import testing
from labe.inference.envelope import fit_plot
from labe.inference.hypothesis import Known
from labe.inference.simulate import Progress
from labe.inference.testing import Analysis, Request, run_tests
from labe.readers.config.catalog import Source, load_table
from labe.readers.config.gammas import Gammas
from labe.readers.datafile.load import load_sample
from labe.readers.datafile.sample import Options, Sample
from labe.readers.yaml_nodes import argument
from labe.tables.table import Table
from labe.writers.document import Sheet
from labe.writers.plots.fit import plot_fit
from labe.writers.plots.style import check_plot
from labe.writers.samples import as_html, as_text, samples_document

if TYPE_CHECKING:
    from pandas import DataFrame


class SampleResult(testing.SampleResult):
    """The named tuple (n, dimension, estimates, results, notes). It prints as the table that `labe test` prints."""

    _sheet: Sheet | None = None
    """A copy made by `_replace` has none, and prints as a tuple."""

    def __repr__(self) -> str:
        return as_text(self._sheet, self.notes) if self._sheet else super().__repr__()

    def _repr_html_(self) -> str | None:
        return as_html(self._sheet, self.notes) if self._sheet else None

    def to_frame(self) -> "DataFrame":
        """A row for each test, with the notes in `frame.attrs["notes"]`."""
        floats = dict.fromkeys(("statistic", "p_value", "scaled_statistic"), float)
        return as_frame(self.results, self.notes).astype({**floats, "replicates": "Int64"})


def run_analyses(
    table: Table, samples: Mapping[str, Sample], request: Request, plot: Path | None, progress: Progress | None = None
) -> list[Analysis]:
    """The steps that the command and the function share."""
    analyses = run_tests(table, samples, request, progress)
    if plot:
        plot_fit(plot, analyses, [fit_plot(each.fitted, request.ddof, request.seed, progress) for each in analyses])
    return analyses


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
    location: float | None = None,
    scale: float | None = None,
    plot: File | None = None,
) -> SampleResult:
    """Runs a table's tests on one sample.

    Parameters
    ----------
    source : A bundled name, the path of a config, or a dict.
    data : A vector, a matrix with a row for each observation, a frame, or the path of a file.
    columns : Names, or positions from 1. The default is every numeric column.
    gamma : Values of γ, or "hz" for Henze and Zirkler's. The default is the table's maximin γ.
    p_value : "simulation", "limit", or "auto", which simulates below n = 1,000.
    ddof : Variances divide by n − `ddof`.
    seed, replicates : The seed and the number of the simulated samples.
    missing : Codes that stand for a missing value.
    stack : Whether all the values are one sample.
    skip, skip_footer, delimiter, decimal, header, sheet : How a file is read, as by the flags of `labe test`.
    location, scale : Known values, for a parameter that the table does not estimate.
    plot : A PNG, PDF or SVG file in which to draw the fit.

    Returns
    -------
    The named tuple (n, dimension, estimates, results, notes). It prints as a table, and has a method `to_frame`.

    Examples
    --------
    >>> import labe
    >>> result = labe.test("exponential-edf", [0.2, 0.5, 0.9, 1.1, 1.4, 1.9, 2.3, 0.7])
    >>> result.estimates
    {'scale': 1.125}
    >>> result.to_frame().label.tolist()
    ['KS', 'CM', 'AD', 'Watson']
    """
    if plot:
        check_plot(Path(plot))
    loaded = load_table(source)
    codes = several([missing] if np.isscalar(missing) else missing)
    options = Options(several(columns), codes, stack, skip, skip_footer, delimiter, decimal, header, sheet)
    sample = load_sample(data, options)
    replicates = None if replicates is None else whole(replicates, "replicates")
    known = Known(
        None if location is None else argument(location, "location").number(),
        None if scale is None else argument(scale, "scale").number(),
    )
    request = Request(gamma, p_value, whole(ddof, "ddof"), whole(seed, "seed"), replicates, known)
    analyses = run_analyses(loaded, {"": sample}, request, Path(plot) if plot else None)
    result = SampleResult(*analyses[0].result)
    (result._sheet,) = samples_document(analyses).sheets()
    return result


test.__test__ = False  # type: ignore[attr-defined]  # or pytest would collect it wherever it is imported
