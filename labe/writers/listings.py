"""The documents of the commands list, optimize and spectrum."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from labe.gof.base import Label
from labe.tables.table import Table
from labe.writers.captions import null_law, titled
from labe.writers.definitions import with_definitions
from labe.writers.document import Column, Columns, Document, Sheet, grouped, listing, record_columns, record_dicts
from labe.writers.markup.entries import Entry, common_spec, numbers, phrase

if TYPE_CHECKING:
    from labe.tables.optima import Optimum
    from labe.tables.spectra import LimitSpectrum

_SIDE_BY_SIDE = 5
"""Up to so many eigenvalues get a column each. More get a row each."""
_SIGNIFICANT, _ALL_DIGITS = 4, 17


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


def _tuning_column(table: Table) -> Column:
    return phrase("${}$", table.symbol), ".6g"


def _best_gammas(optima: Sequence["Optimum"], digits: int | None) -> list[Entry]:
    """A γ at an end of the range gets a star. It stands in front, which keeps the column aligned."""
    shown = iter(numbers([each.gamma for each in optima if each.gamma is not None], ".3g", digits))
    entries = [Entry("any") if each.gamma is None else next(shown) for each in optima]
    return [
        Entry(f"*{entry.text}", f"$^*${entry.latex or entry.text}") if each.at_boundary else entry
        for each, entry in zip(optima, entries)
    ]


def optima_document(table: Table, optima: Sequence["Optimum"], digits: int | None = None) -> Document:
    """For each test, the best γ against each alternative and the maximin γ."""
    tests, alternatives = _labels(table), {each.label.text: each.label for each in table.alternatives}
    columns: list[Column] = [("test", ""), ("alternative", ""), (phrase("best ${}$", table.symbol), "s")]
    rows = [
        (tests[each.label], alternatives.get(each.alternative, "Maximin"), gamma, each.efficiency)
        for each, gamma in zip(optima, _best_gammas(optima, digits))
    ]
    title = titled(table, phrase("The most efficient value of ${}$ against each alternative", table.symbol))
    footer = [phrase("Maximin: the ${}$ whose lowest efficiency over the alternatives is highest.", table.symbol)]
    if any(each.at_boundary for each in optima):
        footer.append(phrase("{} The maximum lies at the end of the range that was searched.", Entry("*", "$^*$")))
    sheet = grouped(listing(f"{table.name}-optima", title, [*columns, ("efficiency", ".3f", digits)], rows, footer))
    document = Document(lambda: [sheet], lambda: record_columns(optima), lambda: {"optima": record_dicts(optima)})
    return with_definitions(document, table)


def _padded(spectrum: "LimitSpectrum", count: int) -> list[float | None]:
    """The eigenvalues, filled up to `count` with None. A normal limit has one eigenvalue, and a supremum none."""
    return [*spectrum.eigenvalues, *[None] * (count - len(spectrum.eigenvalues))]


def _eigenvalue_sheets(table: Table, spectra: Sequence["LimitSpectrum"], count: int, digits: int | None) -> list[Sheet]:
    labels, spectra = _labels(table), [each for each in spectra if each.eigenvalues]
    columns: list[Column] = [("test", ""), _tuning_column(table)]
    spec = common_spec((value for each in spectra for value in each.eigenvalues), _SIGNIFICANT, digits)
    rows: list[tuple[Any, ...]]
    if count <= _SIDE_BY_SIDE:
        subscripts = "₁₂₃₄₅"[:count]
        columns += [(phrase("${}$", f"λ{subscript}"), spec, digits) for subscript in subscripts]
        rows = [(labels[each.label], each.gamma, *_padded(each, count)) for each in spectra]
    else:
        columns += [(phrase("$j$"), "d"), (phrase("$λⱼ$"), spec, digits)]
        rows = [(labels[each.label], each.gamma, *pair) for each in spectra for pair in enumerate(each.eigenvalues, 1)]
    title = phrase("Leading eigenvalues under {}", null_law(table))
    single = count > 1 and any(len(each.eigenvalues) == 1 for each in spectra)
    footer = ["A statistic with a normal limit has one eigenvalue, its variance."] if single else []
    return [grouped(listing(f"{table.name}-eigenvalues", title, columns, rows, footer))] if rows else []


def _separating_digits(rows: Sequence[Sequence[float]]) -> int:
    """Enough significant digits to tell the values of each row apart. In high dimension they share the first few."""
    for significant in range(_SIGNIFICANT, _ALL_DIGITS):
        if all(len({f"{value:.{significant - 2}g}" for value in row}) == len(set(row)) for row in rows):
            return significant
    return _ALL_DIGITS


def _critical_sheet(table: Table, spectra: Sequence["LimitSpectrum"], digits: int | None) -> Sheet:
    labels = _labels(table)
    rows = [(labels[each.label], each.gamma, each.trace, *each.critical_values.values()) for each in spectra]
    critical = [list(each.critical_values.values()) for each in spectra]
    spec = common_spec((value for row in critical for value in row), _separating_digits(critical), digits)
    columns: list[Column] = [("test", ""), _tuning_column(table), ("trace", spec, digits)]
    columns += [(phrase("$α = {:.10g}$", float(level)), spec, digits) for level in spectra[0].critical_values]
    title = phrase("Asymptotic critical values under {}", null_law(table))
    footer = ["The trace and the critical values use all the eigenvalues."]
    return grouped(listing(f"{table.name}-critical-values", title, columns, rows, footer))


def spectra_document(table: Table, spectra: Sequence["LimitSpectrum"], digits: int | None = None) -> Document:
    """Two tables: the leading eigenvalues, and the critical values of the limit laws."""
    count = max(len(each.eigenvalues) for each in spectra)

    def columns() -> Columns:
        plain = {name: [getattr(each, name) for each in spectra] for name in ("test", "weight", "gamma", "trace")}
        critical = {
            f"critical_{level}": [each.critical_values[level] for each in spectra]
            for level in spectra[0].critical_values
        }
        leading = {f"eigenvalue_{k + 1}": [_padded(each, count)[k] for each in spectra] for k in range(count)}
        return list((plain | critical | leading | {"label": [each.label for each in spectra]}).items())

    document = Document(
        lambda: [*_eigenvalue_sheets(table, spectra, count, digits), _critical_sheet(table, spectra, digits)],
        columns,
        lambda: {"spectra": record_dicts(spectra)},
    )
    return with_definitions(document, table)
