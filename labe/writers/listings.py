"""Documents of the smaller results: the catalogue, optima and spectra."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from labe.problem.table import Table
from labe.writers.document import Columns, Document, listing, record_columns, record_dicts

if TYPE_CHECKING:
    from labe.results.optima import Optimum
    from labe.results.spectra import LimitSpectrum

_TEST = [("test", ""), ("weight", ""), ("γ", ".6g")]
_SIDE_BY_SIDE = 5


def catalog_document(tables: Sequence[Table]) -> Document:
    keys = ("name", "paper_table", "title")
    rows = [(table.name, table.paper_table, table.title) for table in tables]
    columns = [("name", ""), ("table", "d"), ("title", "")]
    return Document(
        lambda: [
            listing("paper-tables", "The paper's tables", columns, [row for row in rows if row[1]]),
            listing("extra-tables", "Extra tables, not in the paper", columns, [row for row in rows if not row[1]]),
        ],
        lambda: list(zip(keys, zip(*rows))),
        lambda: {"tables": [dict(zip(keys, row)) for row in rows]},
    )


def optima_document(table: Table, optima: Sequence["Optimum"]) -> Document:
    columns = [*_TEST[:2], ("alternative", ""), ("best γ", ".4f"), ("efficiency", ".6f"), ("", "")]
    rows = [(*optimum[:5], "at the end of the range" if optimum.at_boundary else None) for optimum in optima]
    footer = ["maximin: the γ whose lowest efficiency over the alternatives is highest."]
    return Document(
        lambda: [listing(f"{table.name}-optima", table.title, columns, rows, footer)],
        lambda: record_columns(optima),
        lambda: {"optima": record_dicts(optima)},
    )


def spectra_document(table: Table, spectra: Sequence["LimitSpectrum"]) -> Document:
    levels, ranks = list(spectra[0].critical_values), range(1, len(spectra[0].eigenvalues) + 1)
    summary = [(*each[:3], each.trace, *each.critical_values.values()) for each in spectra]
    summary_columns = [*_TEST, ("trace", "#.7g"), *((f"{float(level):.0%}", "#.6g") for level in levels)]
    if len(ranks) <= _SIDE_BY_SIDE:
        leading = [(*each[:3], *each.eigenvalues) for each in spectra]
        leading_columns = [*_TEST, *((f"λ{k}", "#.7g") for k in ranks)]
    else:
        leading = [(*each[:3], k, value) for each in spectra for k, value in zip(ranks, each.eigenvalues)]
        leading_columns = [*_TEST, ("j", "d"), ("λ", "#.7g")]
    footer = ["Critical values of the law of Σ λ N², over the whole spectrum."]

    def columns() -> Columns:
        names = ["test", "weight", "gamma", "trace", *(f"critical_{level}" for level in levels)]
        rows = [(*row, *each.eigenvalues) for row, each in zip(summary, spectra)]
        return list(zip([*names, *(f"eigenvalue_{rank}" for rank in ranks)], zip(*rows)))

    return Document(
        lambda: [
            listing(f"{table.name}-eigenvalues", "Leading eigenvalues", leading_columns, leading),
            listing(f"{table.name}-critical-values", "Trace and critical values", summary_columns, summary, footer),
        ],
        columns,
        lambda: {"spectra": record_dicts(spectra)},
    )
