"""Documents of the smaller results: the catalogue, optima and spectra."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from labe.gof.base import Label
from labe.tables.table import Table
from labe.writers.document import Columns, Document, Sheet, listing, record_columns, record_dicts

if TYPE_CHECKING:
    from labe.tables.optima import Optimum
    from labe.tables.spectra import LimitSpectrum

_TEST = [("test", ""), ("γ", ".6g")]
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


def _labels(table: Table) -> dict[str, Label]:
    return {test.label.text: test.label for test in table.tests}


def optima_document(table: Table, optima: Sequence["Optimum"]) -> Document:
    columns = [("test", ""), ("alternative", ""), ("best γ", ".4f"), ("efficiency", ".6f"), ("", "")]
    tests, alternatives = _labels(table), {each.label.text: each.label for each in table.alternatives}
    rows = [
        (
            tests[each.label],
            alternatives.get(each.alternative, each.alternative),
            each.gamma,
            each.efficiency,
            "at the end of the range" if each.at_boundary else None,
        )
        for each in optima
    ]
    footer = ["maximin: the γ whose lowest efficiency over the alternatives is highest."]
    return Document(
        lambda: [listing(f"{table.name}-optima", table.title, columns, rows, footer)],
        lambda: record_columns(optima),
        lambda: {"optima": record_dicts(optima)},
    )


def _padded(spectrum: "LimitSpectrum", count: int) -> list[float | None]:
    """A normal limit has one eigenvalue, and a supremum none."""
    return [*spectrum.eigenvalues, *[None] * (count - len(spectrum.eigenvalues))]


def _eigenvalue_sheets(table: Table, spectra: Sequence["LimitSpectrum"], count: int) -> list[Sheet]:
    labels, spectra = _labels(table), [each for each in spectra if each.eigenvalues]
    rows: list[tuple[Any, ...]]
    if count <= _SIDE_BY_SIDE:
        columns = [*_TEST, *((f"λ{k + 1}", "#.7g") for k in range(count))]
        rows = [(labels[each.label], each.gamma, *_padded(each, count)) for each in spectra]
    else:
        columns = [*_TEST, ("j", "d"), ("λ", "#.7g")]
        rows = [(labels[each.label], each.gamma, *pair) for each in spectra for pair in enumerate(each.eigenvalues, 1)]
    return [listing(f"{table.name}-eigenvalues", "Leading eigenvalues", columns, rows)] if rows else []


def _critical_sheet(table: Table, spectra: Sequence["LimitSpectrum"]) -> Sheet:
    labels = _labels(table)
    rows = [(labels[each.label], each.gamma, each.trace, *each.critical_values.values()) for each in spectra]
    # In high dimension the critical values share their first digits.
    distinct = (
        digits
        for digits in range(6, 17)
        if all(len({f"{value:.{digits - 2}g}" for value in row[3:]}) == len(set(row[3:])) for row in rows)
    )
    style = f"#.{next(distinct, 17)}g"
    levels = [(f"{100 * float(level):.10g}%", style) for level in spectra[0].critical_values]
    footer = ["Upper points of the limit law under the null. That of Σ λ N² covers the whole spectrum."]
    columns = [*_TEST, ("trace", "#.7g"), *levels]
    return listing(f"{table.name}-critical-values", "Trace and critical values", columns, rows, footer)


def spectra_document(table: Table, spectra: Sequence["LimitSpectrum"]) -> Document:
    count = max(len(each.eigenvalues) for each in spectra)

    def columns() -> Columns:
        plain = {name: [getattr(each, name) for each in spectra] for name in ("test", "weight", "gamma", "trace")}
        critical = {
            f"critical_{level}": [each.critical_values[level] for each in spectra]
            for level in spectra[0].critical_values
        }
        leading = {f"eigenvalue_{k + 1}": [_padded(each, count)[k] for each in spectra] for k in range(count)}
        return list((plain | critical | leading | {"label": [each.label for each in spectra]}).items())

    return Document(
        lambda: [*_eigenvalue_sheets(table, spectra, count), _critical_sheet(table, spectra)],
        columns,
        lambda: {"spectra": record_dicts(spectra)},
    )
