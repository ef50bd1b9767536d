"""The document of a table's tests on data."""

from typing import TYPE_CHECKING, Any

from labe.tables.table import Table
from labe.writers.document import Document, listing, record_columns, record_dicts

if TYPE_CHECKING:
    from labe.inference.testing import Outcome, SampleResult

_COLUMNS = [("test", ""), ("γ", ".6g"), ("statistic", ".7g"), ("scaled", ".7g"), ("p-value", ".4g"), ("from", "")]
_SMALLEST_SHOWN = 1e-300


def _estimate(value: Any) -> str:
    if not isinstance(value, list):
        return f"{value:.10g}" if abs(value) > 1e4 else f"{value:.6g}"
    return f"({', '.join(map(_estimate, value[:6]))}{', ...' if len(value) > 6 else ''})"


def _row(outcome: "Outcome") -> tuple[Any, ...]:
    tiny = outcome.p_value is not None and outcome.p_value < _SMALLEST_SHOWN
    p_value = f"< {_SMALLEST_SHOWN:g}" if tiny else outcome.p_value
    source = f"simulation, {outcome.replicates:,} samples" if outcome.replicates else "limit law"
    return outcome.label, outcome.gamma, outcome.statistic, outcome.scaled_statistic, p_value, source


def sample_document(table: Table, result: "SampleResult") -> Document:
    footer = [f"Estimated {name}: {_estimate(value)}" for name, value in result.estimates.items()]
    footer += [each.conclusion for each in result.results]
    title = f"Fit to the {table.null.family.name} law: n = {result.n:,}, dimension {result.dimension}"
    return Document(
        lambda: [listing(f"{table.name}-test", title, _COLUMNS, map(_row, result.results), footer)],
        lambda: record_columns(result.results),
        lambda: result._asdict() | {"results": record_dicts(result.results), "notes": list(result.notes)},
    )
