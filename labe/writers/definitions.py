"""The definitions of the tests that a user wrote as formulas, below a table and in the JSON."""

import math
import re
from typing import Any

from labe.formula.latex import formula_latex
from labe.gof.base import Label
from labe.gof.discrepancy.definition import EMPIRICAL
from labe.gof.discrepancy.description import Description, range_text
from labe.tables.table import Table
from labe.writers.characters import NO_BREAK
from labe.writers.document import Document, Sheet
from labe.writers.markup.entries import Entry, joined, phrase

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _equation(name: str, formula: str, symbol: str) -> Entry:
    """The plain form is the user's own text. A weight that is a Python function has only its name."""
    latex = formula_latex(formula, symbol)
    equation = phrase("${} = {}$", name, Entry(formula, latex)) if latex else phrase("${}$ = {}", name, formula)
    return equation._replace(text=equation.text.replace(" ", NO_BREAK))


def _sentence(label: Label, description: Description, symbol: str) -> Entry:
    """For example: "H: n ∫ D² w dt over t in [0, ∞), where D = ..., w = ..., and x = X/scale, with ..."."""
    statistic, weight = description.statistic.replace("Σ D", "Σ Dⱼ"), description.weight
    if weight == "1":
        statistic = re.sub(r" w\b", "", statistic)
    formulas = description.discrepancy
    names = ["D"] if len(formulas) == 1 else [f"D{k}".translate(_SUBSCRIPTS) for k in range(1, len(formulas) + 1)]
    parts = [_equation(name, formula, symbol) for name, formula in zip(names, formulas)]
    if weight not in (None, "1", EMPIRICAL.name):
        parts.append(_equation("w", str(weight), symbol))
    observation, comma, estimation = description.standardisation.partition(", ")
    return phrase(
        "{}: ${}${}, where {}, and ${}${}.{}",
        label,
        statistic,
        phrase(" over $t$ in ${}$", range_text(description.t)) if description.t else "",
        joined(", ", parts),
        observation,
        comma + estimation,
        " Means run over distinct observations." if description.distinct else "",
    )


def _record(label: Label, description: Description) -> dict[str, Any]:
    """JSON has no infinity, so an infinite end of the range of t is null."""
    ends = description.t and [None if math.isinf(end) else end for end in description.t]
    return {"label": label.text, **description._asdict(), "t": ends}


def with_definitions(document: Document, table: Table) -> Document:
    """The document with a note on each formula test below its last table, and with the JSON key `definitions`."""
    found = [(test.label, Description(**fields)) for test, fields in table.definitions()]
    if not found:
        return document

    def sheets() -> list[Sheet]:
        *first, last = document.sheets()
        return [*first, last._replace(definitions=[_sentence(*each, table.symbol) for each in found])]

    return Document(
        sheets, document.columns, lambda: {**document.data(), "definitions": [_record(*each) for each in found]}
    )
