"""Rows that hold totals, means and other summaries of the rows above them.

A row is a summary if its numbers equal statistics of the rows above, to the printed digits, and one of these holds:

1. its label names that statistic, or it is set off from the data by a rule, an empty line or an empty label;
2. it is a total that lies well outside the data, or a mean with more decimals than the data;
3. several such numbers stand in the row or in neighbouring rows, and rounding cannot explain the agreement.

Any other row is data.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from labe.numerics import Array
from labe.readers.datafile.account import Account
from labe.readers.datafile.block import FEW_ROWS, Block
from labe.readers.datafile.rows import Row, pattern
from labe.readers.numbers import last_place


def _variances(x: Array) -> Array:
    """With the divisors n and n - 1."""
    return np.array([1, len(x) / max(len(x) - 1, 1)]) * x.var()


_TOTAL = r"(sub-?)?tota+l[est]?|summ?[ae]?|somm?[ae]|gesamt\w*|ergebnis|razem|yhteensä|итого|合[计計]"
_MEAN = (
    r"mean|average|avg|mittelwert|moyenne|promedio|m[eé]dia|gemiddelde|gj?ennomsnitt?|keskiarvo|średnia|среднее|平均"
)
_STATISTICS: dict[str, tuple[str, str, Callable[[Array], Any]]] = {
    "mean": (_MEAN, "x̄", np.mean),
    "total": (_TOTAL, "Σ", np.sum),
    "deviation": (
        r"(std?|standard)[. _]*(dev(iation)?|abw(eichung)?)",
        r"s\.?d|std",
        lambda x: _variances(x) ** 0.5,
    ),
    "median": ("m[eé]dian[ae]?", "50%", np.median),
    "variance": ("variance", "var", _variances),
    "error": (r"(std?|standard)[. _]*err(or)?", r"s\.?e|sem", lambda x: x.std() / max(len(x) - 1, 1) ** 0.5),
    "minimum": ("minimum", "min", np.min),
    "maximum": ("maximum", "max", np.max),
    "count": ("sample size", "n|count", len),
    "margin": ("grand total", "all|overall", lambda x: [x.sum(), x.mean()]),
    "other": ("skewness|kurtosis", r"range|cv|iqr|q[13]|\d\d%", np.ptp),
}
"""For each statistic: its full names, its short names (which may also be people or groups), and its values."""
_UNLABELLED = ("mean", "total", "deviation")
"""Observations often tie with the other statistics, so those count only under a label."""
_NAME = "|".join(rf"(?P<{key}>\b({full})\b|^({short})\W*(\(.*)?$)" for key, (full, short, _) in _STATISTICS.items())
_FULL_NAME = rf"\b({'|'.join(full for full, _, _ in _STATISTICS.values())})\b\W*(\(.*)?"
_OUTSIDE, _PRECISE = 20, 100
"""In units of a number's last digit: how far a total must lie outside the data's range, and the standard deviation at
which fewer than 1 observation in 200 equals the mean."""
_LIKE_A_SUMMARY = "it looks like a summary"
_LONGEST_RUN, _COLUMNS = 20, 30
"""The most rows in one run of summaries, and the most columns that are compared."""


class _Match(NamedTuple):
    """A number that equals a statistic of the column above it."""

    statistic: str
    outside: float
    """Its distance from the column's range, in units of its last digit."""
    finer: bool
    """Whether it has more decimals than the observations."""
    precise: bool
    """Whether the column has so many digits that the agreement is no accident of rounding."""


@lru_cache(1024)
def named_statistic(label: str) -> str | None:
    return found.lastgroup if label and (found := re.search(_NAME, label[:80], re.I)) else None


def _is_full_name(label: str) -> bool:
    return bool(label and re.fullmatch(_FULL_NAME, label[:80], re.I))


def _label(block: Block, row: Row) -> str:
    """The first cell of text, or the second if only that names a summary."""
    words = [cell for k, cell in enumerate(row.cells) if row.kinds[k] == "t" or (cell and k in block.textual)]
    return next(filter(named_statistic, words[:2]), words[0]) if words else ""


def _match(block: Block, k: int, cell: str, above: Array, names: Iterable[str], rounded: bool) -> _Match | None:
    """The first of the named statistics of column k that equals the cell. `rounded`: the data may be rounded since."""
    column, x, unit = above[:, block.numeric.index(k)], block.value(cell), last_place(cell, block.mark)
    column = column[np.isfinite(column)]
    data_unit = min((last_place(each, block.mark) for each in block.cells(k)), default=unit)
    for name in names if len(column) else ():
        rounding_error = rounded * data_unit * len(column) ** (0.5 if name == "total" else -0.5)
        if np.isclose(_STATISTICS[name][2](column), x, rtol=1e-12, atol=0.5001 * unit + rounding_error).any():
            outside = max(column.min() - x, x - column.max(), 0) / unit
            return _Match(name, outside, 2 * unit < data_unit, column.std() >= _PRECISE * unit and x not in column)
    return None


def _matches(block: Block, row: Row, above: Array) -> list[_Match]:
    """A match for each of the row's numbers, or none. Under a full name such as `Total`, some columns may differ."""
    label = _label(block, row)
    name, is_full = named_statistic(label), _is_full_name(label)
    names = [name] if name else _STATISTICS if label and block.has_odd_label(row) else _UNLABELLED
    is_whole = block.has_width(row) and "t" not in (row.kinds[k : k + 1] for k in block.numeric if k)
    cells = [*block.numbers(row)][:_COLUMNS] if is_whole or (is_full and block.has_width(row)) else []
    tried = (_match(block, k, row.cells[k], above, names, is_full) for k in cells)
    found = [match for match in (tried if is_full else takewhile(bool, tried)) if match]
    telling = is_full and any(match.outside or match.finer or match.precise for match in found)
    return found if len(found) == len(cells) or telling else []


def _starts_by_chance(run: list[list[_Match]]) -> bool:
    """Whether the first row, which has no telling label, is the last observation and only happens to match."""
    first, later = run[0][0], [found[0].statistic for found in run[1:] if found]
    return first.statistic in later or not (first.outside or first.finer or first.precise or "deviation" in later)


def _run(block: Block, rows: list[Row], above: Array) -> list[list[_Match]]:
    """The matches of each leading row that may be a summary.

    Below the first, a row may also have just a summary's name. So may the last rows, if they are unlike the data.
    """
    run: list[list[_Match]] = []
    labels, certain = [_label(block, row) for row in rows], len(rows)
    for at, (row, label, following) in enumerate(zip(rows, labels, [*labels[1:], ""])):
        named, starts_group = (
            named_statistic(label),
            f"{following} ".startswith(f"{label} ") and not _is_full_name(label),
        )
        if label and (label in labels[:at] or starts_group or (block.knows_label(row) and not named)):
            break
        if not ((matches := _matches(block, row, above)) or _is_full_name(label) or (run and named)):
            like_data = block.fits(row) and block.numbers(row) and not block.is_far(row, 0)
            if not run or like_data or not block.has_odd_label(row):
                break
            certain = min(certain, at)
        run.append(matches)
    if len(run) > 1 and run[0] and not named_statistic(labels[0]) and not block.has_odd_label(rows[0]):
        run = [] if named_statistic(labels[1]) or _starts_by_chance(run) else run
    return run if len(run) == len(rows) else run[:certain]


def _is_evident(block: Block, rows: list[Row], run: list[list[_Match]]) -> bool:
    """Whether one of the three rules in the module's docstring holds. Short names count only at the end of the data."""
    matches, row, label = [match for found in run for match in found], rows[0], _label(block, rows[0])
    labels = [_label(block, each) for each, found in zip(rows, run) if found]
    if any(named_statistic(x) if len(run) == len(rows) else re.search(_FULL_NAME, x[:80], re.I) for x in labels):
        return True
    apart = (row.gap or row.ruled) and not any(each.gap or each.ruled for each in block.run[1:])
    set_off = apart or (block.textual and not label)
    if any(not block.fits(row) or (set_off and (x.precise or x.statistic == "total")) for x in matches):
        return True
    totals = sum(match.outside for match in matches if match.statistic == "total")
    if totals >= _OUTSIDE or any(match.finer and match.statistic == "mean" for match in matches):
        return True
    signs = sum(2 if match.finer or match.outside >= _OUTSIDE else match.precise for match in matches)
    return len(matches) > 1 and signs + block.has_odd_label(row) >= 2


def _may_start(rows: list[Row], labels: list[str], at: int) -> bool:
    """Summaries are looked for under a summary's name, at the end of the file or of a paragraph, and after a group."""
    if at >= len(rows) - len(_UNLABELLED) or named_statistic(labels[at]) or rows[at + 1].gap or rows[at + 1].ruled:
        return True
    before, last, own, following = (pattern(labels[max(k, 0)]) for k in range(at - 2, at + 2))
    return before == last != own != following


def _find_runs(block: Block, rows: list[Row], values: Array, places: list[int]) -> Iterator[tuple[range, bool]]:
    """The positions of neighbouring rows that look like summaries, and whether that is evident.

    A summary covers the group since the last summary or empty line or, near the end, all the data above it.
    """
    labels, is_data = [_label(block, row) for row in rows], np.ones(len(values), bool)
    data_labels, group, at = {labels[0]} - {""}, 0, 1
    while at < len(rows):
        near_end, size, evident = at >= len(rows) - _LONGEST_RUN, 0, False
        if (near_end or labels[at] not in data_labels) and _may_start(rows, labels, at):
            data = block.restricted([rows[k] for k in range(at)[-30:] if is_data[places[k]]])
            for start in sorted({group, 0} if near_end else {group}):
                above = values[start : places[at]]
                above = above if is_data.all() else above[is_data[start : places[at]]]
                size = len(run := _run(data, rows[at : at + _LONGEST_RUN], above))
                if evident := _is_evident(data, rows[at : at + _LONGEST_RUN], run):
                    break
        if size:
            yield range(at, at + size), evident
        if evident:
            is_data[places[at : at + size]], group, at = False, places[at + size - 1] + 1, at + size
        else:
            data_labels |= {labels[at]} - {""}
            group, at = places[at] if rows[at].gap else group, at + 1


def _warn_of_named_ends(rows: list[Row], labels: list[str], evident: set[int], account: Account) -> None:
    """Warns of a first row, or of several last rows, that have a summary's name and are kept."""
    if _is_full_name(labels[0]) and labels.count(labels[0]) == 1:
        account.doubt(rows[0], "it is labelled as a summary", is_footer=False)
    named = [*takewhile(lambda at: named_statistic(labels[at]), reversed(range(len(rows))))][::-1]
    kept = [at for at in named[:_LONGEST_RUN] if at not in evident and labels.count(labels[at]) == 1]
    if kept and 1 < len(named) < len(rows):
        account.doubt(rows[kept[0]], _LIKE_A_SUMMARY)


def without_summaries(block: Block, rows: list[Row], values: Array, places: list[int], account: Account) -> list[Row]:
    """The rows that are no summaries, with a warning where one may be. Row i has the floats `values[places[i]]`."""
    runs, labels = list(_find_runs(block, rows, values, places)), [_label(block, row) for row in rows]
    evident = [run for run, is_evident in runs if is_evident]
    data_labels = {labels[at] for at in set(range(len(rows))).difference(*evident)} - {""}
    _warn_of_named_ends(rows, labels, {at for run in evident for at in run}, account)
    for run, accepted in runs:
        row, label, ends_data = rows[run.start], labels[run.start], run.stop == len(rows)
        rest = block.restricted(rows[: run.start][-100:])
        if label in data_labels or (named_statistic(label) == "count" and len(run) == 1 and not rest.is_far(row, 0)):
            has_new_label = len(run) > 1 and any(labels[k] not in data_labels for k in run)
            accepted &= ends_data and (has_new_label or rest.stands_out(row))  # else it may be a group's name, as N is
        elif len(run) == len(evident) == 1 and not _is_full_name(label):  # of many rows, one may match by chance
            accepted &= ends_data and (run.start >= FEW_ROWS or bool(named_statistic(label)))
        if accepted:
            account.left_out |= {rows[k].line: f"a summary ({(labels[k] or rows[k].text)[:30]!r})" for k in run}
            if run is evident[-1] and not ends_data:
                account.doubt(rows[run.stop], "it stands below a summary")
        elif run in evident or _is_full_name(label) or (ends_data and row.cells[-1] not in rest.cells(block.width - 1)):
            account.doubt(row, _LIKE_A_SUMMARY, is_footer=len(rows) - run.stop < len(_UNLABELLED))
    return [row for row in rows if row.line not in account.left_out]


def warn_of_totals(text: str, line: int, account: Account) -> None:
    """For a piece of a long file's middle, which starts on this line and is not searched for summaries."""
    lower = text.lower()
    if ("total" in lower or "mean" in lower) and (found := re.search(r'(?m)^"?(sub-?)?(totals?|mean)"?[,;|\s]', lower)):
        warning = "Warning: line {} is labelled as a total or a mean, but it and any like it were taken for data."
        account.remark(line + lower.count("\n", 0, found.start()), warning)
