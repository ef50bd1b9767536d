"""What the lines below the block are: footnotes, and summaries, which show by their label or by their value."""

import math
import re
from collections.abc import Callable
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.datafile.account import FOOTNOTE, Account
from labe.readers.datafile.block import FRACTION, Block, pattern
from labe.readers.datafile.outline import EDGE, TOKEN, could_be_data, oddities, set_apart
from labe.readers.datafile.rows import Row
from labe.readers.numbers import plain

_TOTALS = r"(grand |sub-?)?totals?|sum|mean"
_LABEL = re.compile(
    rf"({_TOTALS}|average|avg|median|variance|(std?|standard)[. _]*(dev\w*|err\w*)|m(in|ax)imum|summe|gesamt|mittelwert"
    r"|moyenne|somme|suma|promedio)\b\W*(?P<more>[^\W\d])?",
    re.I,
)
_SUBTOTAL = re.compile(rf"\b({_TOTALS}|average)\b", re.I)
_SHORT_LABEL = re.compile(
    r"(n|count|min|max|s\.?[de]|std|sem|var|cv|range|iqr|q[13]|all|\d\d%)(\W*|\W*\(.*|[ :=\t,;|]+[-\d.,%\s;|]*)", re.I
)
"""These are also names, places and categories, so alone they prove nothing."""
_TOTALS_KEPT = "Warning: line {} is labelled as a total or a mean, but it and any like it were taken for data."
_ROWS, _LONG = 12, 10_000
"""The most rows in one group of summaries, and the size past which trying as many would be slow."""
_SURE, _LIKELY = 1e-5, 1e-2
"""A row is a summary if an observation has less than the first chance of looking so, and data above the second."""
_NOTABLE = 0.1
"""A match that is more likely than this tells nothing."""
_BEYOND, _TELLING = 1e-2, 1e-3
"""How much rarer an observation is that also lies beyond all others; or has more decimals, or a label such as SD."""


class _Column(NamedTuple):
    mean: float
    deviation: float
    total: float
    population_deviation: float
    low: float
    high: float
    n: float
    standard_error: float
    variance: float
    median: float

    @classmethod
    def of(cls, column: Array) -> "_Column":
        x = column if np.isfinite(column.sum()) else column[np.isfinite(column)]
        if (n := len(x)) < 2:
            return cls(*[math.nan] * len(cls._fields))
        mean, sd, median = x.mean(), x.std(ddof=1), float(np.median(x)) if n < _LONG else math.nan
        return cls(mean, sd, mean * n, sd * math.sqrt(1 - 1 / n), x.min(), x.max(), n, sd / n**0.5, sd**2, median)

    def gives(self, x: float, unit: float, labelled: bool) -> bool:
        """An extreme, a median or a count is a summary only under a label, since observations tie with them often."""
        plain = (self.mean, self.deviation, self.total, self.population_deviation)
        return any(abs(x - value) <= 0.5001 * unit for value in (self if labelled else plain))

    def chance(self, x: float, unit: float) -> float:
        """The mass of x's rounding interval under a Cauchy law, by which no large observation is very unlikely."""
        if not self.deviation:
            return 1
        mass = unit * self.deviation / (math.pi * (self.deviation**2 + (x - self.mean) ** 2))
        return min(1, mass) * (1 if self.low <= x <= self.high or mass > _LIKELY else _BEYOND)


def _columns(block: Block, values: Array) -> Callable[[int], _Column]:
    """Each is summarised when first asked for: most rows differ from a summary in their first number."""
    return cache(lambda k: _Column.of(values[:, block.numeric.index(k)]))


def _unit(block: Block, cell: str) -> float:
    """One unit in the last printed digit, but no finer than two programs' sums agree."""
    digits, _, exponent = (plain(cell, block.mark) or plain(cell, ".") or "").lower().partition("e")
    return max(float(f"1e{exponent or 0}") * 0.1 ** len(digits.partition(".")[2]), 1e-12 * abs(block.value(cell)))


def _chance(block: Block, row: Row, column: Callable[[int], _Column], labelled: bool) -> float:
    """That an observation would equal the statistics that this row equals; inf if one of its numbers equals none."""
    if not (block.has_width(row) and block.numbers(row)):  # such as `Mittelwert: 50.26`
        tokens = [(block.value(token), _unit(block, token)) for token in TOKEN.findall(row.text)]
        found = [any(column(k).gives(x, unit, False) for k in block.numeric) for x, unit in tokens]
        return 0 if found and all(found) and row.text.lstrip()[0].isalpha() and not block.textual else math.inf
    chance = 1.0
    for k, x in block.numbers(row).items():
        unit, others = _unit(block, row.cells[k]), block.cells(k)
        if not column(k).gives(x, unit, labelled):
            return math.inf
        if row.cells[k] not in others and (mass := column(k).chance(x, unit)) < _NOTABLE:
            finer = len(others) > EDGE and 2 * unit < min(_unit(block, cell) for cell in others)
            chance *= mass * (_TELLING if finer else 1)
    return chance


def _label(row: Row) -> str:
    words = [cell for cell, kind in zip(row.cells, row.kinds) if kind == "t"]
    return next((word for word in words[:2] if re.fullmatch(_TOTALS, word, re.I)), words[0] if words else "")


def _chance_of_data(block: Block, group: list[Row], above: Array, followed: bool) -> float:
    """That the rows of a group, which would summarise the same rows above, are data. `followed`: by a summary."""
    rest, chance = block.without(group), 1.0
    columns = _columns(block, above)
    for row in group:
        label, preceded = _label(row), chance < _SURE
        word, short = _LABEL.match(label), _SHORT_LABEL.fullmatch(label or row.cells[0])
        known, odd = rest.knows_label(row) and rest.fits(row), rest.has_odd_label(row)
        repeated = bool(label) and sum(_label(each) == label for each in group) > 1  # as a group of data is
        if (known or repeated) and not (word or short):
            return 1
        odd = odd and bool(label or row.kinds[0] == " ")
        own = _chance(rest, row, columns, bool(word or short or odd))
        new_word = word and not word["more"] and not any(label in each.cells for each in rest.typical)
        if new_word or ((word or short) and (odd or (preceded and not known))):
            own = 0
        elif word or short:
            own = 0 if own <= 1 and (preceded or followed) else 1 if known else min(1, own * _TELLING)
        elif odd and (own <= 1 or preceded):
            own = 0
        if math.isinf(own) or (row is group[0] and own == 1):
            return 1
        chance *= own
    return chance


def _subtotals(block: Block, rows: list[Row], aside: list[bool]) -> dict[int, float]:
    """By line, the chance that a row which is set aside is data; nothing unless each summarises the group above it."""
    chances: dict[int, float] = {}
    group: list[Row] = []
    for is_aside, marked in groupby(zip(rows, aside), lambda pair: pair[1]):
        part = [row for row, _ in marked]
        if not is_aside:
            group = part
            continue
        above = np.array([[block.numbers(row).get(k, math.nan) for k in block.numeric] for row in group], ndmin=2)
        columns, rest = _columns(block, above), block.without(part)
        for row in part:
            chance = _chance(rest, row, columns, row is not part[0]) if group and block.numbers(row) else math.inf
            if chance <= 1:
                chances[row.line] = 0 if _SUBTOTAL.search(_label(row)) else chance
            elif row in rows[-_ROWS:]:  # perhaps a summary of the whole, which is judged with the foot
                break
            else:
                return {}
    return chances


def without_subtotals(block: Block, rows: list[Row], account: Account) -> list[Row]:
    """Rows between groups show by a word such as `Total` or a label unlike both neighbours', or end a paragraph."""
    labels = [_label(row) for row in rows]
    worded = [bool(_SUBTOTAL.search(each) or _LABEL.match(each) or _SHORT_LABEL.fullmatch(each)) for each in labels]
    patterns = [None, *map(pattern, labels), None]
    lone = [own not in (above, below) for above, own, below in zip(patterns, patterns[1:], patterns[2:])]
    closing = [bool(row.gap or row.ruled) for row in rows[1:]] + [True]
    for aside in (worded, lone, closing):
        chances = _subtotals(block, rows, aside)
        found, chance = [row for row in rows if row.line in chances], math.prod(chances.values())
        below = (row for row, *signs in zip(rows, worded, aside) if not any(signs) and row.line > min(chances))
        if not found or not any(block.fits(row) and block.numbers(row) for row in below):
            continue  # with no data below them, they are judged with the foot
        if len(found) > 1 and chance < _SURE:
            account.left_out |= {row.line: f"a summary ({(_label(row) or row.text)[:30]!r})" for row in found}
            return [row for row in rows if row.line not in chances]
        if chance < _LIKELY:
            raise _summary_among_data(found[0])
    return rows


def _summary_among_data(row: Row) -> LabeError:
    cause = (
        f"{row.text.strip()[:40]!r} may hold a summary; take the summary out of the file, "
        "or keep every line with --skip-footer 0 and choose the data with --column"
    )
    return LabeError(cause, str(row.line))


def warn_of_totals(text: str, line: int, account: Account) -> None:
    """For a piece of a long file's middle, which starts on this line. Searching for the bare words first is faster."""
    lower = text.lower()
    if ("total" in lower or "mean" in lower) and (found := re.search(rf'(?m)^"?({_TOTALS})"?[,;|\s]', lower)):
        account.remark(line + lower.count("\n", 0, found.start()), _TOTALS_KEPT)


def _doubt(row: Row, what: str, last_line: int) -> LabeError:
    flags = f"--skip-footer {last_line - row.line + 1} to leave out all from here, or --skip-footer 0 to keep it"
    return LabeError(f"{row.text.strip()[:40]!r} may be {what} or data; give {flags}", str(row.line))


def _summary(block: Block, body: list[Row], values: Array, followed: bool) -> tuple[int, float]:
    """How many rows at the end are a summary of the rest; and the chance that the last, taken alone, is data."""
    alone, most = 1.0, min(_ROWS if len(values) < _LONG else 3, len(body) - 3)
    for size in range(1, most + 1) if TOKEN.search(body[-1].text) or block.numbers(body[-1]) else ():
        chance = _chance_of_data(block, body[-size:], values[:-size], followed)
        if chance < _SURE:
            return size, chance
        alone = chance if size == 1 else alone
    return 0, alone


def _is_footnote(block: Block, row: Row) -> bool:
    rest = block.without([row])
    if block.fits(row):
        return not ("n" in row.kinds or "?" in row.kinds or rest.knows_label(row))
    return not could_be_data(rest, row, not row.gap or "t" not in row.kinds)


def _judge_kept(block: Block, body: list[Row], chance: float, last_line: int, account: Account) -> None:
    """Refuses, or remarks on, rows that were kept though they are not plainly data."""
    row, apart = body[-1], set_apart(body[-100:])
    group = body[-100:][apart:] if apart and len(body[-100:]) - apart <= min(EDGE, len(body) // 3) else []
    rest = block.without(group or [row])
    labelled, signs = bool(_label(row)) and not rest.knows_label(row), oddities(rest, row)
    if block.has_width(row) and block.numbers(row):
        measured = labelled and chance < _NOTABLE and FRACTION.search(row.text)
        worded = _LABEL.match(_label(row)) or (signs and _SHORT_LABEL.fullmatch(_label(row)))
        if chance < _LIKELY or measured or (labelled and worded):
            raise _doubt(row, "a summary", last_line)
        if len(signs) + bool(group) > 1 or (group and labelled):
            raise _doubt((group or [row])[0], "a footnote", last_line)
    totals = [each for each in body if re.fullmatch(_TOTALS, _label(each), re.I)]
    if len(totals) == 1:
        raise _summary_among_data(totals[0])
    if totals:
        account.remark(totals[0].line, _TOTALS_KEPT)
    if signs or chance < _NOTABLE:
        why = signs[0] if signs else "it equals a summary of them"
        account.notes.append(f"Took line {row.line} for data with the others, though {why}.")


def read_foot(block: Block, rows: list[Row], values: Array, settled: bool, account: Account) -> int:
    """How many of the last rows, whose floats end `values`, are footnotes and summaries."""
    body, followed, chance = list(rows), False, 1.0
    while len(body) > 1:
        size, chance = (0, 1.0) if settled else _summary(block, body, values, followed)
        if not size and not _is_footnote(block, body[-1]):
            break
        group, followed = body[-(size or 1) :], followed or size > 0
        for row in group:
            label = (_label(row) or row.text.strip())[:30]
            account.left_out[row.line] = f"a summary ({label!r})" if size else FOOTNOTE
        if size:
            block = block.without(group)
        values = values[: -len(group)]
        del body[-len(group) :]
    if not settled and len(body) > EDGE:
        _judge_kept(block, body, chance, rows[-1].line, account)
    return len(rows) - len(body)
