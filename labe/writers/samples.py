"""Documents of tests on data: a table of the tests for one sample, or a table of p-values for several."""

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labe.inference.hypothesis import caveat, describe_hypothesis, held_fixed, support
from labe.inference.testing import LEVEL, NOT_COMPUTED, NOT_DEFINED, RANDOM_SIGNS
from labe.model.estimators.symmetry import SymmetryNull
from labe.tables.layout import settings
from labe.writers.definitions import with_definitions
from labe.writers.document import Column, Columns, Document, Heading, Sheet, listing, record_columns, record_dicts
from labe.writers.formats import render
from labe.writers.markup.entries import Entry, Text, heading, joined, number, phrase
from labe.writers.markup.tex import breakable

if TYPE_CHECKING:
    from labe.inference.testing import Analysis, Outcome

_SMALLEST_SHOWN = 1e-300
"""A smaller p-value has underflowed, or is about to."""
_DECIMALS = 4
_PLAIN_SIZES = (1e-4, 1e7)
"""A statistic of another size is written with a power of ten."""
_MOST_COMPONENTS = 6
"""Of an estimated vector, or in each direction of a matrix."""


def _p_value(value: float | None, reason: str, digits: int | None) -> Entry:
    """With a power of ten where the decimals would all be 0."""
    decimals = _DECIMALS if digits is None else digits
    if value is None:
        return Entry(NOT_COMPUTED if reason.startswith(NOT_COMPUTED) else NOT_DEFINED)
    if value < _SMALLEST_SHOWN:
        return phrase("$< {:g}$", _SMALLEST_SHOWN)
    return number(value, f".{decimals}f" if value >= 10.0**-decimals else ".2e")


def _p_values(analysis: "Analysis", digits: int | None) -> list[Entry]:
    return [_p_value(each.p_value, reason, digits) for each, reason in zip(analysis.result.results, analysis.reasons)]


def _statistics(values: Sequence[float | None], digits: int | None) -> list[Entry | None]:
    """A column with the same decimals in all rows, enough for three significant digits in each."""
    low, high = _PLAIN_SIZES
    plain = [abs(value) for value in values if value and low <= abs(value) < high]
    decimals = max(_DECIMALS, 2 - math.floor(math.log10(min(plain, default=1)))) if digits is None else digits
    power = f".{_DECIMALS - 1 if digits is None else digits}e"
    return [
        None if value is None else number(value, f".{decimals}f" if not value or low <= abs(value) < high else power)
        for value in values
    ]


def _estimate(value: Any) -> Entry:
    if not isinstance(value, list):
        return number(value, ".10g" if abs(value) > 1e4 else ".6g")
    parts: list[Text] = [*map(_estimate, value[:_MOST_COMPONENTS]), *["..."] * (len(value) > _MOST_COMPONENTS)]
    return phrase("({})", joined(", ", parts))


def _in_words(parts: Sequence[Text]) -> Entry:
    """Such as "KS, CM and AD"."""
    return phrase("{} and {}", joined(", ", parts[:-1]), parts[-1]) if parts[1:] else Entry.of(parts[0])


def _hypothesis(analysis: "Analysis") -> str:
    null = analysis.fitted.null
    return describe_hypothesis(null, analysis.fitted.known, null.family.title)


def fit_title(analysis: "Analysis") -> str:
    null = analysis.fitted.null
    if not isinstance(null, SymmetryNull):
        return f"Fit to the {null.family.title} law"
    return _hypothesis(analysis).capitalize() + ("" if null.trim is None else f" about the {null.centre_name}")


def _fixed(analysis: "Analysis") -> list[Text]:
    """What was not estimated, and the support that follows from it."""
    null, known = analysis.fitted.null, analysis.fitted.known
    fixed = held_fixed(null, known)
    if not fixed:
        return []
    values = _in_words([phrase("{} {:.15g}", name, value) for name, value in fixed.items()])
    ends = [
        phrase("{} at {:.15g}", verb, known.in_data_units(end))
        for verb, end in zip(("starts", "ends"), support(null))
        if abs(end) < float("inf")
    ]
    return [phrase("Held fixed: {}{}.", values, phrase(", so the support {}", _in_words(ends)) if ends else "")]


def _source(outcome: "Outcome") -> str:
    if not outcome.replicates:
        return "the limit law"
    return f"{outcome.replicates:,} {'sets of random signs' if outcome.method == RANDOM_SIGNS else 'simulated samples'}"


def _sources(outcomes: Iterable["Outcome"]) -> list[str]:
    return list(dict.fromkeys(_source(each) for each in outcomes if each.p_value is not None))


def _rejects(outcome: "Outcome") -> bool:
    return outcome.p_value is not None and outcome.p_value <= LEVEL


def _conclusions(analysis: "Analysis") -> list[Text]:
    """One sentence on all the tests, and one on each that has no p-value."""
    rejecting: list[Text] = []
    others: list[Text] = []
    undefined: list[Text] = []
    for (test, gamma), outcome, reason in zip(settings(analysis.table), analysis.result.results, analysis.reasons):
        name = Entry.of(test.label)
        if len(test.gammas) > 1:
            name = phrase("{} (${} = {:.6g}$)", name, analysis.table.symbol, gamma)
        if reason:
            undefined.append(phrase("{} is {}.", name, reason))
        else:
            (rejecting if _rejects(outcome) else others).append(name)
    law, lines = _hypothesis(analysis), []
    if rejecting:
        verdict = phrase("{} {} {}", _in_words(rejecting), "reject" if rejecting[1:] else "rejects", law)
        if others:
            verdict = phrase("{}; {} {} not", verdict, _in_words(others), "do" if others[1:] else "does")
        lines.append(phrase("At the {} level, {}.", f"{LEVEL:.0%}", verdict))
    elif others:
        subject = "no test rejects" if others[1:] else phrase("{} does not reject", others[0])
        lines.append(phrase("At the {} level, {} {}; {}.", f"{LEVEL:.0%}", subject, law, caveat(analysis.fitted.null)))
    return [*lines, *undefined]


def _sheet_of_one(analysis: "Analysis", digits: int | None) -> Sheet:
    table, result = analysis.table, analysis.result
    sources = _sources(result.results)
    columns: list[Column] = [("test", ""), (phrase("${}$", table.symbol), ".6g")]
    columns += [("statistic", "f"), ("scaled", "f"), (phrase("$p$-value"), "f"), ("from", "")]
    rows = zip(
        [setting.test.label for setting in settings(table)],
        [each.gamma for each in result.results],
        _statistics([each.statistic for each in result.results], digits),
        _statistics([each.scaled_statistic for each in result.results], digits),
        _p_values(analysis, digits),
        [_source(each) if len(sources) > 1 and each.p_value is not None else None for each in result.results],
    )
    footer: list[Text] = [
        phrase("Estimated {}: {}", name, _estimate(value)) for name, value in result.estimates.items()
    ]
    footer += _fixed(analysis)
    footer += [phrase("The $p$-values come from {}.", sources[0])] if len(sources) == 1 else []
    dimension = f", dimension {result.dimension}" if result.dimension > 1 else ""
    title = phrase("{}: $n = {:,}${}", fit_title(analysis), result.n, dimension)
    return listing(f"{table.name}-test", title, columns, rows, footer + _conclusions(analysis))


def short_names(analyses: Sequence["Analysis"]) -> list[str]:
    """For a paper: the names of the files without folder and suffix, if those tell them apart."""
    stems = [Path(each.name).stem for each in analyses]
    return stems if len(set(stems)) == len(stems) else [each.name for each in analyses]


def _sheet_of_several(analyses: Sequence["Analysis"], digits: int | None) -> Sheet:
    """A row for each sample and a column for each test. Henze and Zirkler's γ differs by sample, and is not shown."""
    first, table = analyses[0], analyses[0].table
    headings = [Heading(heading("data")), Heading(phrase("$n$"), numeric=True, stub=True)]
    for k, (test, gamma) in enumerate(settings(table)):
        if gamma is not None and all(each.result.results[k].gamma == gamma for each in analyses):
            headings.append(Heading(phrase("${} = {:.6g}$", table.symbol, gamma), True, Entry.of(test.label)))
        else:
            headings.append(Heading(Entry.of(test.label), numeric=True))
    names = [Entry(each.name, breakable(short)) for each, short in zip(analyses, short_names(analyses))]
    rows = [[name, number(each.result.n, ","), *_p_values(each, digits)] for name, each in zip(names, analyses)]
    footer = _fixed(first)
    if sources := _sources(outcome for each in analyses for outcome in each.result.results):
        footer.append(phrase("The $p$-values come from {}.", joined(" or ", sources)))
    rejected = [name for name, each in zip(names, analyses) if any(map(_rejects, each.result.results))]
    verdict = (
        phrase("at least one test rejects {} for {}", _hypothesis(first), _in_words(rejected))
        if rejected
        else phrase("no test rejects {} for any sample; {}", _hypothesis(first), caveat(first.fitted.null))
    )
    footer.append(phrase("At the {} level, {}.", f"{LEVEL:.0%}", verdict))
    return Sheet(f"{table.name}-p-values", phrase("{}: $p$-values", fit_title(first)), headings, rows, footer)


def _data_of_one(analysis: "Analysis") -> dict[str, Any]:
    result = analysis.result
    return result._asdict() | {"results": record_dicts(result.results), "notes": list(result.notes)}


def _columns_of_several(analyses: Sequence["Analysis"]) -> Columns:
    owners = [each for each in analyses for _ in each.result.results]
    return [
        *record_columns([outcome for each in analyses for outcome in each.result.results]),
        ("file", [each.name for each in owners]),
        ("n", [each.result.n for each in owners]),
    ]


def samples_document(analyses: Sequence["Analysis"], digits: int | None = None) -> Document:
    first = analyses[0]
    if len(analyses) == 1:
        document = Document(
            lambda: [_sheet_of_one(first, digits)],
            lambda: record_columns(first.result.results),
            lambda: _data_of_one(first),
        )
    else:
        document = Document(
            lambda: [_sheet_of_several(analyses, digits)],
            lambda: _columns_of_several(analyses),
            lambda: {"samples": [{"file": each.name, **_data_of_one(each)} for each in analyses]},
        )
    return with_definitions(document, first.table)


def sample_notes(analyses: Sequence["Analysis"]) -> list[str]:
    """The notes that all samples share, once, and then the others after their sample's name."""
    shared = [note for note in analyses[0].result.notes if all(note in each.result.notes for each in analyses)]
    return shared + [f"{each.name}: {note}" for each in analyses for note in each.result.notes if note not in shared]


def as_text(sheet: Sheet, notes: Sequence[str]) -> str:
    """The sheet as the terminal shows it, followed by the notes."""
    table = render(Document(lambda: [sheet], list, dict), "text")
    return "\n".join([table, *(textwrap.fill(note, 100, subsequent_indent="  ") for note in notes)]).rstrip()


def as_html(sheet: Sheet, notes: Sequence[str]) -> str:
    """The sheet as a table for a notebook, followed by the notes."""

    def element(tag: str, content: Text, attributes: str = "") -> str:
        return f"<{tag}{attributes}>{html.escape(Entry.of(content).text)}</{tag}>"

    def row(tag: str, entries: Sequence[Entry]) -> str:
        aligns = (f' style="text-align: {"right" if each.numeric else "left"}"' for each in sheet.headings)
        return f"<tr>{''.join(element(tag, entry, align) for entry, align in zip(entries, aligns))}</tr>"

    head, body = row("th", [each.entry for each in sheet.headings]), "".join(row("td", each) for each in sheet.rows)
    lines = "<br>".join(element("span", line) for line in (*sheet.notes(), *notes))
    return f"<p>{element('b', sheet.title)}</p><table><thead>{head}</thead><tbody>{body}</tbody></table><p>{lines}</p>"
