"""Documents of efficiencies: a table, its comparison with the published values, and a sweep."""

from collections import defaultdict
from collections.abc import Sequence

from labe import limits
from labe.comparison.matching import LABEL
from labe.comparison.verdicts import CLOSE, CORRECTED, MATCH, MISMATCH, VERDICTS, Comparison
from labe.errors import LabeError
from labe.gof.base import Procedure
from labe.tables.cells import Cell, Result
from labe.tables.layout import positions, setting_name, settings
from labe.tables.table import Table
from labe.writers.captions import null_law, titled
from labe.writers.definitions import with_definitions
from labe.writers.document import (
    BOLD,
    ITALIC,
    MARKS,
    NOT_CONVERGED,
    Column,
    Columns,
    Document,
    Entry,
    Heading,
    Sheet,
    grouped,
    listing,
    record_columns,
    record_dicts,
)
from labe.writers.markup.entries import Text, heading, number, numbers, phrase

_SHOWN_DIGITS, _CSV_DIGITS, _SWEEP_DIGITS = 3, 6, 6


def efficiency_text(value: float | None, digits: int) -> str:
    return NOT_CONVERGED if value is None else f"{value:.{digits}f}"


def _footer(result: Result, digits: int) -> list[Text]:
    lines: list[Text] = [] if result.converged else [f"{NOT_CONVERGED}: the value did not converge."]
    error = max((cell.error or 0 for cell in result.cells if cell.converged), default=0)
    if result.method == "exact" and error > 10.0**-digits:
        lines.append(phrase("The last digits are uncertain: error estimates reach ${:.0e}$.", error))
    return lines


def _title(result: Result) -> Entry:
    table = result.table
    title = (
        Entry(table.title)
        if table.has_title
        else phrase("Local approximate Bahadur efficiencies under {}", null_law(table))
    )
    return phrase("{}, with $λ₁$ by the paper's method", title) if result.method == "paper" else title


def matching_lines(comparison: Comparison, only_doubts: bool = False) -> list[str]:
    """How a manuscript's rows and columns were matched. `only_doubts` leaves out those matched by their label."""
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
    """The number of cells with each verdict, with its mark and its meaning."""
    table, counts = comparison.result.table, comparison.counts()
    if not any(counts[name] for name in VERDICTS):
        return []
    meanings = {
        MATCH: "rounds to the printed digits",
        CLOSE: f"within {table.tolerance:g} of the printed value",
        CORRECTED: "the printed value is wrong, and this one is confirmed and recorded",
        MISMATCH: "further from the printed value, and no correction explains it",
    }
    lines = [f"{MARKS.get(name, ' ')} {counts[name]:3} {name}: {meanings[name]}" for name in VERDICTS if counts[name]]
    total = sum(counts[name] for name in VERDICTS)
    lines += [cell.note or "" for cell in comparison.strays[:5]]
    return [f"Against the {total} published values:", *lines, *matching_lines(comparison, only_doubts=True)]


def _emphasis(result: Result, digits: int) -> list[str | None]:
    """For each cell: bold if no test is better against its alternative, and italics if no other γ of its test is.

    Values that are printed alike get the same emphasis.
    """
    if not result.table.emphasis or len(settings(result.table)) == 1:
        return [None] * len(result.cells)
    places = positions(result.table)
    best: dict[tuple[str, int | None], float] = defaultdict(float)
    for (setting, _), cell in zip(places, result.cells):
        for key in ((cell.alternative, id(setting.test)), (cell.alternative, None)):
            best[key] = max(best[key], round(cell.efficiency or 0, digits))

    def style(test: Procedure, cell: Cell) -> str | None:
        if not cell.efficiency:
            return None
        shown = round(cell.efficiency, digits)
        if shown >= best[cell.alternative, None]:
            return BOLD
        return ITALIC if len(test.gammas) > 1 and shown >= best[cell.alternative, id(test)] else None

    return [style(setting.test, cell) for (setting, _), cell in zip(places, result.cells)]


def _emphasis_key(table: Table, styles: Sequence[str | None]) -> Text:
    bold = "Bold: the highest efficiency against each alternative."
    if ITALIC in styles:
        return phrase("{} Italics: a test's best ${}$.", bold, table.symbol)
    return bold if BOLD in styles else ""


def _setting_entries(table: Table) -> list[tuple[Entry | None, Entry]]:
    """For each test and γ, the two levels of its heading. One level is enough for a single test, or without any γ."""
    if not any(test.gammas for test in table.tests):
        return [(None, Entry.of(test.label)) for test in table.tests]
    return [
        (Entry.of(test.label) if len(table.tests) > 1 else None, Entry("") if gamma is None else number(gamma, ".10g"))
        for test, gamma in settings(table)
    ]


def _grid_sheet(comparison: Comparison, digits: int) -> Sheet:
    """A row for each test and γ, and a column for each alternative; or the reverse."""
    result, table = comparison.result, comparison.result.table
    styles = _emphasis(result, digits)
    entries = [
        Entry(
            efficiency_text(cell.efficiency, digits),
            emphasis=style,
            verdict=(cell.verdict or "") if table.published else None,
        )
        for cell, style in zip(result.cells, styles)
    ]
    tests, alternatives = _setting_entries(table), [Entry.of(each.label) for each in table.alternatives]
    symbol = phrase("${}$", table.symbol) if any(test.gammas for test in table.tests) else None
    if table.transpose:
        headings = [Heading(symbol or heading("alternative")), *(Heading(entry, True, group) for group, entry in tests)]
        stubs = [[entry] for entry in alternatives]
    else:
        headings = [Heading(heading("test"))] if tests[0][0] else []
        headings += [Heading(symbol or heading("test")), *(Heading(entry, True) for entry in alternatives)]
        stubs = [[group, entry] if group else [entry] for group, entry in tests]
    width = len(entries) // len(stubs)
    sheet = Sheet(
        name=table.name + ("-paper-method" if result.method == "paper" else ""),
        title=_title(result),
        headings=headings,
        rows=[stub + entries[k * width : (k + 1) * width] for k, stub in enumerate(stubs)],
        footer=_footer(result, digits),
        rules=frozenset(k for k, each in enumerate(table.alternatives) if each.rule_above),
        key=verdict_key(comparison),
        emphasis_key=_emphasis_key(table, styles),
    )
    return sheet if table.transpose else grouped(sheet)


def _grid_columns(result: Result, digits: int) -> Columns:
    """The CSV columns, laid out as a file of published values, so that the output can serve as one."""
    table = result.table
    tests = [setting_name(table, setting) for setting in settings(table)]
    alternatives = [each.label.text for each in table.alternatives]
    corner = "gamma" if len(table.tests) == 1 and table.tests[0].gammas else "test"
    corner, rows, columns = ("alternative", alternatives, tests) if table.transpose else (corner, tests, alternatives)
    values = [efficiency_text(cell.efficiency, digits) for cell in result.cells]
    return [(corner, rows), *((name, values[k :: len(columns)]) for k, name in enumerate(columns))]


def _monte_carlo_sheets(result: Result) -> list[Sheet]:
    """The paper's Monte Carlo estimates of λ₁, which it uses in more than one dimension."""
    table, method = result.table, result.table.paper_method
    if result.method != "paper" or table.null.dimension == 1:
        return []
    rows = {
        str(setting): (
            setting.test.label,
            setting.gamma,
            cell.eigenvalue,
            cell.eigenvalue * cell.error / cell.efficiency,
        )
        for (setting, _), cell in zip(positions(table), result.cells)
        if cell.efficiency and cell.eigenvalue and cell.error
    }
    title = phrase("Monte Carlo estimates of $λ₁$ (sample size {}, seed {})", method.sample_size, method.seed)
    columns: list[Column] = [("test", ""), (phrase("${}$", table.symbol), ".10g"), (phrase("$λ₁$"), "#.4g")]
    return [grouped(listing(f"{table.name}-monte-carlo", title, [*columns, ("standard error", "#.2g")], rows.values()))]


def _comparison_sheet(comparison: Comparison, digits: int) -> Sheet:
    """A row for each cell. The causes of the differences are numbered, and listed below."""
    result, table = comparison.result, comparison.result.table
    causes = dict.fromkeys(cell.note for cell in result.cells if cell.verdict in (CORRECTED, MISMATCH))
    marks = {note: k for k, note in enumerate(causes, 1)}
    rows = [
        (
            setting.test.label if len(table.tests) > 1 or setting.gamma is None else None,
            None if setting.gamma is None else number(setting.gamma, ".10g"),
            *(alternative.label, efficiency_text(cell.efficiency, digits), cell.published, cell.difference),
            f"{cell.verdict} ({marks[cell.note]})" if cell.note in marks else cell.verdict,
        )
        for (setting, alternative), cell in zip(positions(table), result.cells)
    ]
    columns: list[Column] = [("test", ""), (phrase("${}$", table.symbol), ""), ("alternative", "")]
    columns += [("computed", "s"), ("published", "s"), ("difference", f"+.{digits}f"), ("verdict", "")]
    footer = [*_footer(result, digits), *(f"({k}) {note}" for note, k in marks.items())]
    title = phrase("{}: computed and published values", _title(result))
    return listing(f"{table.name}-comparison", title, columns, rows, footer)._replace(key=verdict_key(comparison))


def comparison_columns(cells: Sequence[Cell]) -> Columns:
    names = "table test weight gamma alternative efficiency error published verdict difference note label"
    return [(name, [getattr(cell, name) for cell in cells]) for name in names.split()]


def table_document(comparison: Comparison, digits: int | None = None, compare: bool = False) -> Document:
    """The table of efficiencies or, with `compare`, each of its cells beside the published value."""
    result = comparison.result
    if digits is not None and not 0 <= digits <= limits.DIGITS:
        raise LabeError(f"digits must lie from 0 to {limits.DIGITS}, but is {digits}")
    if compare and not result.table.published:
        raise LabeError(f"the table '{result.table.name}' has no published values to compare with")
    shown = digits if digits is not None else _SHOWN_DIGITS + compare
    document = Document(
        lambda: [(_comparison_sheet if compare else _grid_sheet)(comparison, shown), *_monte_carlo_sheets(result)],
        lambda: (
            comparison_columns(comparison.cells)
            if compare
            else _grid_columns(result, _CSV_DIGITS if digits is None else digits)
        ),
        lambda: {"cells": record_dicts(result.cells)},
    )
    return with_definitions(document, result.table)


def parameter_document(table: Table, digits: int | None = None) -> Document:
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
    headings = [Heading(heading("alternative")), *(Heading(symbol, True) for symbol in [*symbols, Entry("ρ")])]
    values = [[each.parameters[name] for each in mixtures] for name in names]
    rows = [
        [Entry.of(each.label), *entries]
        for each, *entries in zip(mixtures, *(numbers(column, ".10g", digits) for column in values))
    ]
    rules = frozenset(k for k, each in enumerate(mixtures) if each.rule_above)
    title = "Parameters of the contaminating distributions"
    return Document(
        lambda: [Sheet(f"{table.name}-parameters", title, headings, rows, rules=rules)],
        lambda: [
            ("alternative", [each.label.text for each in mixtures]),
            *((name, [f"{value:.10g}" for value in column]) for name, column in zip(names, values)),
        ],
        lambda: {"parameters": [{"alternative": each.label.text, **each.parameters} for each in mixtures]},
    )


def sweep_document(result: Result, digits: int | None = None) -> Document:
    """A row for each test, γ and alternative."""
    table, shown = result.table, _SWEEP_DIGITS if digits is None else digits

    def sheet() -> Sheet:
        several = len(table.tests) > 1
        rows = [
            (test.label if several else None, gamma, alternative.label, efficiency_text(cell.efficiency, shown))
            for ((test, gamma), alternative), cell in zip(positions(table), result.cells)
        ]
        columns: list[Column] = [("test", ""), (phrase("${}$", table.symbol), ".7g"), ("alternative", "")]
        return listing(
            f"{table.name}-sweep", sweep_title(table), [*columns, ("efficiency", "s")], rows, _footer(result, shown)
        )

    document = Document(
        lambda: [sheet()],
        lambda: record_columns(result.cells, ("numerator", "denominator", "note")),
        lambda: {"cells": record_dicts(result.cells)},
    )
    return with_definitions(document, table)


def sweep_title(table: Table) -> Entry:
    return titled(table, phrase("Efficiency as a function of ${}$", table.symbol))
