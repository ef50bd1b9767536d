"""The document of `labe influence`: optimal scores beside those of the alternatives, and Ψ and K on a grid."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from labe.numerics import Array
from labe.tables.influence import Influence, Optimal
from labe.tables.table import Table
from labe.writers.captions import null_law, titled
from labe.writers.definitions import with_definitions
from labe.writers.document import NOT_CONVERGED, Columns, Document, Heading, Sheet
from labe.writers.markup.entries import Entry, Text, joined, number, numbers, phrase

_DECIMALS = 4
_SCORE_COLUMNS = ("kind", "label", "gamma", "x", "score", "unique")
_GRID_COLUMNS = ("s", "t", "part", "other_part", "influence", "covariance")


def setting_name(table: Table, optimal: Optimal) -> Entry:
    """The test's label, with its γ if it has one."""
    if optimal.gamma is None:
        return Entry.of(optimal.test.label)
    return phrase("{}, ${} = {:g}$", optimal.test.label, table.symbol, optimal.gamma)


def _plain(values: Array) -> Any:
    """Nested lists of floats, with None for what is not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def _rows(points: Array, values: Array, digits: int) -> list[list[Entry]]:
    """A row for each point, and a column for each row of `values`."""

    def cell(value: float) -> Entry:
        return number(round(value, digits) + 0.0, f".{digits}f") if np.isfinite(value) else Entry(NOT_CONVERGED)

    return [[point, *map(cell, row)] for point, row in zip(numbers(points.tolist(), ".6g"), values.T.tolist())]


def _score_sheet(result: Influence, digits: int) -> Sheet:
    table, headings = result.table, [Heading(phrase("$x$"), numeric=True, stub=True)]
    for each in result.optimal:
        if each.gamma is None:
            headings.append(Heading(Entry.of(each.test.label), True))
        else:
            headings.append(Heading(phrase("${} = {:g}$", table.symbol, each.gamma), True, Entry.of(each.test.label)))
    headings += [Heading(Entry.of(each.alternative.label), True) for each in result.alternatives]
    scores = np.array(
        [each.score.values for each in result.optimal] + [each.score.values for each in result.alternatives]
    )
    footer: list[Text] = [
        "Each test has efficiency 1 against the score in its column; the alternatives follow the tests. "
        "All scores have mean 0 and variance 1 under the "
        "null, and are uncorrelated with the scores of the estimated parameters."
    ]
    if shared := [setting_name(table, each) for each in result.optimal if not each.unique]:
        footer.append(
            phrase("The optimal score is not unique, and one of several is shown, for {}.", joined("; ", shared))
        )
    title = titled(table, phrase("Scores of the locally optimal alternatives under {}", null_law(table)))
    return Sheet(f"{table.name}-scores", title, headings, _rows(result.x, scores, digits), footer)


def _grid_sheets(result: Influence, place: int, t: Array, digits: int) -> Iterator[Sheet]:
    """Ψ and K of one test, for each part of its discrepancy and each pair of parts."""
    optimal = result.optimal[place]
    assert optimal.linearisation is not None
    (influence, covariance), name = optimal.linearisation, setting_name(result.table, optimal)
    parts = range(len(influence))

    def sheet(subject: Entry, key: str, stub: str, points: Array, values: Array, *which: int) -> Sheet:
        headings = [Heading(phrase("${}$", stub), numeric=True, stub=True)]
        headings += [Heading(phrase("$t = {:g}$", point), True) for point in t]
        named = [str(k + 1) for k in which] if len(parts) > 1 else []
        title = phrase("{} of {}{}", subject, name, f" (part {' with part '.join(named)})" if named else "")
        label = "-".join([result.table.name, key, str(place + 1), *named])
        return Sheet(label, title, headings, _rows(points, values, digits))

    for k in parts:
        yield sheet(phrase("Influence function $Ψ(x, t)$"), "influence", "x", result.x, influence[k], k)
    for j, k in product(parts, parts):
        if j <= k:
            yield sheet(phrase("Covariance kernel $K(s, t)$"), "covariance", "s", t, covariance[j, k].T, j, k)


def _identity(optimal: Optimal) -> dict[str, Any]:
    test = optimal.test
    return {"test": test.kind.name, "label": test.label.text, "weight": test.weight_name, "gamma": optimal.gamma}


def _data(result: Influence) -> dict[str, list[dict[str, Any]]]:
    x = result.x.tolist()
    data = {
        "optimal": [
            _identity(each) | {"x": x, "score": _plain(each.score.values), "unique": each.unique}
            for each in result.optimal
        ],
        "alternatives": [
            {"label": alternative.label.text, "x": x, "score": _plain(score.values), "information": information}
            for alternative, score, information in result.alternatives
        ],
    }
    if result.t is None:
        return data
    t, data["influence"], data["covariance"] = result.t.tolist(), [], []
    for each in result.optimal:
        assert each.linearisation is not None
        influence, covariance = each.linearisation
        for k in range(len(influence)):
            data["influence"].append(
                _identity(each) | {"part": k + 1, "x": x, "t": t, "values": _plain(influence[k].T)}
            )
            data["covariance"] += [
                _identity(each) | {"part": k + 1, "other_part": j + 1, "s": t, "t": t, "values": _plain(values)}
                for j, values in enumerate(covariance[k])
            ]
    return data


def influence_columns(result: Influence) -> Columns:
    """The long form, for CSV files and data frames: a row for each value."""
    data, records = _data(result), list[dict[str, Any]]()
    for key, kind in (("optimal", "optimal"), ("alternatives", "alternative")):
        for each in data[key]:
            records += [each | {"kind": kind, "x": x, "score": score} for x, score in zip(each["x"], each["score"])]
    for kind, first in (("influence", "x"), ("covariance", "s")):
        for each in data.get(kind, []):
            for point, row in zip(each[first], each["values"]):
                records += [
                    each | {"kind": kind, first: point, "t": t, kind: value} for t, value in zip(each["t"], row)
                ]
    names: Sequence[str] = _SCORE_COLUMNS if result.t is None else _SCORE_COLUMNS + _GRID_COLUMNS
    return [(name, [record.get(name) for record in records]) for name in names]


def influence_document(result: Influence, digits: int | None = None) -> Document:
    def sheets() -> list[Sheet]:
        decimals, found = _DECIMALS if digits is None else digits, []
        if result.t is not None:
            found = [sheet for k in range(len(result.optimal)) for sheet in _grid_sheets(result, k, result.t, decimals)]
        return [_score_sheet(result, decimals), *found]

    return with_definitions(Document(sheets, lambda: influence_columns(result), lambda: _data(result)), result.table)
