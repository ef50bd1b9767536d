"""Documents of tests on data, and of simulated powers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from labe.problem.table import Table
from labe.results.layout import positions
from labe.writers.document import Document, listing, record_columns, record_dicts
from labe.writers.efficiencies import efficiency_text

if TYPE_CHECKING:
    from labe.samples.power import Power
    from labe.samples.testing import SampleResult

_TEST = [("test", ""), ("weight", ""), ("γ", ".6g")]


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
