"""Documents of efficiencies: a table in the paper's layout, its comparison with print, and a sweep."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from labe import limits
from labe.comparison.matching import LABEL
from labe.comparison.verdicts import CLOSE, CORRECTED, MATCH, MISMATCH, VERDICTS, Comparison
from labe.errors import LabeError
from labe.tables.cells import Cell, Result
from labe.tables.layout import Setting, cell_names, positions, setting_name, settings
from labe.tables.table import Table
from labe.writers.document import (
    BOLD,
    ITALIC,
    MARKS,
    NOT_CONVERGED,
    Columns,
    Document,
    Entry,
    Heading,
    Sheet,
    listing,
    record_columns,
    record_dicts,
)

_SHOWN_DIGITS, _CSV_DIGITS, _SWEEP_DIGITS = 3, 6, 8
_TIE = 1e-9
"""Values as close as this are equal but for rounding, and share their emphasis."""


def efficiency_text(value: float | None, digits: int) -> str:
    return NOT_CONVERGED if value is None else f"{value:.{digits}f}"


def _footer(result: Result, digits: int) -> list[str]:
    lines = [] if result.converged else [f"{NOT_CONVERGED}: the value did not converge."]
    error = max((cell.error or 0 for cell in result.cells if cell.converged), default=0)
    if result.method == "exact" and error > 10.0**-digits:
        lines.append(f"The last digits are uncertain: error estimates reach {error:.0e}.")
    return lines


def _title(result: Result) -> str:
    return result.table.title + (", with λ₁ by the paper's method" if result.method == "paper" else "")


def matching_lines(comparison: Comparison, only_doubts: bool = False) -> list[str]:
    """How the rows and columns of a manuscript were read. What a label has settled is no doubt."""
    if not comparison.matching:
        return []
    groups: dict[str, list[str]] = defaultdict(list)
    for match in comparison.matching.matches:
        printed, matched, axis = match.printed, match.matched, match.axis
        if printed is None:
            groups["Not in the manuscript, so not checked"].append(str(matched))
        elif matched is None:
            groups[f"{axis.capitalize()}s that the config lacks"].append(printed)
        elif not (only_doubts and match.by == LABEL):
            pair = printed if printed == matched else f"{printed} = {matched}"
            groups[f"{axis.capitalize()}s, by {match.by}"].append(pair)
    lines = [f"{name}: {'; '.join(members)}" for name, members in groups.items()]
    return [f"Read {comparison.matching.source}", *lines, *comparison.matching.notes]


def verdict_key(comparison: Comparison) -> list[str]:
    table, counts = comparison.result.table, comparison.counts()
    if not any(counts[name] for name in VERDICTS):
        return []
    meanings = {
        MATCH: "rounds to the printed digits",
        CLOSE: f"within {table.tolerance:g} of print",
        CORRECTED: "print is further off; this value is confirmed and on record",
        MISMATCH: "further off, and no record accounts for it",
    }
    lines = [f"{MARKS.get(name, ' ')} {counts[name]:3} {name}: {meanings[name]}" for name in VERDICTS if counts[name]]
    total = sum(counts[name] for name in VERDICTS)
    lines += [cell.note or "" for cell in comparison.strays[:5]]
    return [f"Against the {total} published values:", *lines, *matching_lines(comparison, only_doubts=True)]


def _emphasis(result: Result) -> list[str | None]:
    """For each alternative: italics at a test's best γ, and bold at the best of all tests."""
    if not result.table.emphasis:
        return [None] * len(result.cells)
    places = positions(result.table)
    best: dict[tuple[str, int | None], float] = defaultdict(float)
    for (setting, _), cell in zip(places, result.cells):
        for key in ((cell.alternative, id(setting.test)), (cell.alternative, None)):
            best[key] = max(best[key], cell.efficiency or 0)

    def style(setting: Setting, cell: Cell) -> str | None:
        if not cell.efficiency:
            return None
        reach = cell.efficiency + _TIE
        if reach >= best[cell.alternative, None]:
            return BOLD
        return ITALIC if setting.gamma and reach >= best[cell.alternative, id(setting.test)] else None

    return [style(setting, cell) for (setting, _), cell in zip(places, result.cells)]


def _setting_entries(table: Table) -> list[tuple[Entry | None, Entry]]:
    """The test, if there are several with a γ among them, and the γ."""
    if not any(test.gammas for test in table.tests):
        return [(None, Entry.of(test.label)) for test in table.tests]
    return [
        (Entry.of(test.label) if len(table.tests) > 1 else None, Entry("" if gamma is None else f"{gamma:.10g}"))
        for test, gamma in settings(table)
    ]


def _grid_sheet(comparison: Comparison, digits: int) -> Sheet:
    result, table = comparison.result, comparison.result.table
    entries = [
        Entry(
            efficiency_text(cell.efficiency, digits),
            emphasis=style,
            verdict=(cell.verdict or "") if table.published else None,
        )
        for cell, style in zip(result.cells, _emphasis(result))
    ]
    tests, alternatives = _setting_entries(table), [Entry.of(each.label) for each in table.alternatives]
    corner = Heading(Entry("γ" if any(test.gammas for test in table.tests) else "test"))
    if table.transpose:
        headings = [corner, *(Heading(entry, True, group) for group, entry in tests)]
        stubs = [[entry] for entry in alternatives]
        rules = {k for k, each in enumerate(table.alternatives) if each.rule_above}
    else:
        headings = [Heading(Entry("test"))] if tests[0][0] else []
        headings += [corner, *(Heading(entry, True) for entry in alternatives)]
        stubs = [[group, entry] if group else [entry] for group, entry in tests]
        rules = {k for k, (above, here) in enumerate(pairwise(tests), 1) if above[0] != here[0]}
    width = len(entries) // len(stubs)
    rows = [stub + entries[k * width : (k + 1) * width] for k, stub in enumerate(stubs)]
    footer = _footer(result, digits)
    return Sheet(table.name, _title(result), headings, rows, footer, frozenset(rules), verdict_key(comparison))


def _grid_columns(result: Result, digits: int) -> Columns:
    """The layout of a published file, so that the output can serve as one."""
    table = result.table
    tests = [setting_name(table, setting) for setting in settings(table)]
    alternatives = [each.label.text for each in table.alternatives]
    corner = "gamma" if len(table.tests) == 1 and table.tests[0].gammas else "test"
    corner, rows, columns = ("alternative", alternatives, tests) if table.transpose else (corner, tests, alternatives)
    values = [efficiency_text(cell.efficiency, digits) for cell in result.cells]
    return [(corner, rows), *((name, values[k :: len(columns)]) for k, name in enumerate(columns))]


def _monte_carlo_sheets(result: Result) -> list[Sheet]:
    table = result.table
    if result.method != "paper" or table.null.dimension == 1:
        return []
    rows = {
        str(setting): (str(setting), cell.eigenvalue, cell.eigenvalue * cell.error / cell.efficiency)
        for (setting, _), cell in zip(positions(table), result.cells)
        if cell.efficiency and cell.eigenvalue and cell.error
    }
    title = f"Monte Carlo λ₁ (sample size {table.paper_method.sample_size}, seed {table.paper_method.seed})"
    columns = [("test", ""), ("λ₁", ".5g"), ("standard error", ".2g")]
    return [listing(f"{table.name}-eigenvalues", title, columns, rows.values())]


def _comparison_sheet(comparison: Comparison, digits: int) -> Sheet:
    result = comparison.result
    reasons = dict.fromkeys(cell.note for cell in result.cells if cell.verdict in (CORRECTED, MISMATCH))
    numbers = {note: k for k, note in enumerate(reasons, 1)}
    rows = [
        (
            *(row, column, efficiency_text(cell.efficiency, digits), cell.published, cell.difference),
            f"{cell.verdict} ({numbers[cell.note]})" if cell.note in numbers else cell.verdict,
        )
        for (row, column), cell in zip(cell_names(result.table), result.cells)
    ]
    columns = [("row", ""), ("column", ""), ("computed", "s"), ("published", "s"), ("difference", f"+.{digits}f")]
    footer = [*_footer(result, digits), *(f"({number}) {note}" for note, number in numbers.items())]
    sheet = listing(f"{result.table.name}-comparison", _title(result), [*columns, ("verdict", "")], rows, footer)
    return sheet._replace(key=verdict_key(comparison))


def comparison_columns(cells: Sequence[Cell]) -> Columns:
    names = "table test weight gamma alternative efficiency error published verdict difference note label"
    return [(name, [getattr(cell, name) for cell in cells]) for name in names.split()]


def table_document(comparison: Comparison, digits: int | None = None, compare: bool = False) -> Document:
    result = comparison.result
    if digits is not None and not 0 <= digits <= limits.DIGITS:
        raise LabeError(f"digits must lie from 0 to {limits.DIGITS}, but is {digits}")
    if compare and not result.table.published:
        raise LabeError(f"the table '{result.table.name}' has no published values to compare with")
    shown = digits if digits is not None else _SHOWN_DIGITS + compare
    return Document(
        lambda: [(_comparison_sheet if compare else _grid_sheet)(comparison, shown), *_monte_carlo_sheets(result)],
        lambda: (
            comparison_columns(comparison.cells)
            if compare
            else _grid_columns(result, _CSV_DIGITS if digits is None else digits)
        ),
        lambda: {"cells": record_dicts(result.cells)},
    )


def parameter_document(table: Table) -> Document:
    """The parameters of the multivariate contaminations, as in the paper's Table 8."""
    mixtures = [each for each in table.alternatives if each.parameters]
    if not mixtures:
        raise LabeError(f"the table '{table.name}' has no multivariate contamination, so no parameters to list")
    names, p = list(mixtures[0].parameters), table.null.dimension
    symbols = [
        Entry(f"{letter}{k}", f"$\\{name}_{{{k}}}$")
        for letter, name in (("μ", "mu"), ("σ", "sigma"))
        for k in range(1, p + 1)
    ]
    headings = [Heading(Entry("alternative")), *(Heading(symbol, True) for symbol in [*symbols, Entry("ρ")])]
    rows = [
        [Entry.of(each.label), *(Entry(f"{value:.10g}") for value in each.parameters.values())] for each in mixtures
    ]
    rules = frozenset(k for k, each in enumerate(mixtures) if each.rule_above)
    title = "Parameters of the contaminating distributions"
    return Document(
        lambda: [Sheet(f"{table.name}-parameters", title, headings, rows, rules=rules)],
        lambda: [(name, [row[k].text for row in rows]) for k, name in enumerate(["alternative", *names])],
        lambda: {"parameters": [{"alternative": each.label.text, **each.parameters} for each in mixtures]},
    )


def sweep_document(result: Result) -> Document:
    def sheet() -> Sheet:
        several = len(result.table.tests) > 1
        rows = [
            (
                setting.test.label if several else None,
                cell.gamma,
                alternative.label,
                efficiency_text(cell.efficiency, _SWEEP_DIGITS),
            )
            for (setting, alternative), cell in zip(positions(result.table), result.cells)
        ]
        columns = [("test", ""), ("gamma", ".10g"), ("alternative", ""), ("efficiency", "s")]
        return listing(f"{result.table.name}-sweep", result.table.title, columns, rows, _footer(result, _SWEEP_DIGITS))

    return Document(
        lambda: [sheet()],
        lambda: record_columns(result.cells, ("numerator", "denominator", "note")),
        lambda: {"cells": record_dicts(result.cells)},
    )
