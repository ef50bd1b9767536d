"""Documents of the smaller results: the catalogue, optima, spectra, tests on data and powers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from labe.problem.table import Table
from labe.results.layout import positions
from labe.writers.document import Columns, Document, listing, record_columns, record_dicts
from labe.writers.efficiencies import efficiency_text

if TYPE_CHECKING:
    from labe.results.optima import Optimum
    from labe.results.spectra import LimitSpectrum
    from labe.samples.power import Power
    from labe.samples.testing import SampleResult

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


def _estimate(value: Any) -> str:
    if not isinstance(value, list):
        return f"{value:.10g}" if abs(value) > 1e4 else f"{value:.6g}"
    return f"({', '.join(map(_estimate, value[:6]))}{', ...' if len(value) > 6 else ''})"


def sample_document(table: Table, result: "SampleResult") -> Document:
    columns = [*_TEST, ("statistic", ".7g"), ("scaled", ".7g"), ("p-value", ".4g"), ("from", "")]
    rows = [
        (
            *(
                *each[:4],
                each.scaled_statistic,
                "< 1e-300" if each.p_value is not None and each.p_value < 1e-300 else each.p_value,
            ),
            f"simulation, {each.replicates:,} samples" if each.replicates else "limit law",
        )
        for each in result.results
    ]
    footer = [f"Estimated {name}: {_estimate(value)}" for name, value in result.estimates.items()]
    footer += [each.conclusion for each in result.results]
    title = f"Fit to the {table.null.family.name} law: n = {result.n:,}, dimension {result.dimension}"
    return Document(
        lambda: [listing(f"{table.name}-test", title, columns, rows, footer)],
        lambda: record_columns(result.results),
        lambda: result._asdict() | {"results": record_dicts(result.results), "notes": list(result.notes)},
    )


def power_document(table: Table, cells: Sequence["Power"], title: str) -> Document:
    columns = [("test", ""), ("γ", ".6g"), ("alternative", ""), ("power", ".3f"), ("standard error", ".3f")]
    rows = [
        (setting.test.label.text, *cell[2:6], efficiency_text(cell.efficiency, 3))
        for (setting, _), cell in zip(positions(table), cells)
    ]
    return Document(
        lambda: [listing(f"{table.name}-power", title, [*columns, ("efficiency", "s")], rows)],
        lambda: record_columns(cells),
        lambda: {"cells": record_dicts(cells)},
    )
