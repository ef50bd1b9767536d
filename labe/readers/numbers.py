"""Numbers as people and spreadsheets spell them: missing values, decimal marks and thousands separators."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array

_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "<na>",
    "#n/a",
    "#nv",
    "missing",
    ".",
    "-",
    "--",
    "–",
    "—",
    "?",
}
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_BATCH = 128
_GROUPING = " \xa0\u202f\u2009'’"


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}{_GROUPING}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", "," + _GROUPING), ",": str.maketrans(",", ".", "." + _GROUPING)}


def clean(cell: str) -> str:
    return cell.strip().strip("'").replace("−", "-")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_number(cell: str) -> bool:
    cell = clean(cell)
    return any(style.fullmatch(cell) for style in (*_STYLES.values(), _INFINITE))


def decimal_mark(columns: Iterable[list[str]], delimiter: str | None, name: str) -> str:
    """The mark that the cells show. `1,234` alone shows nothing, except between semicolons."""
    undecided = None
    seen: dict[str, str] = {}
    for column in columns:
        joined = "".join(column)
        if "," not in joined and joined.count(".") <= len(column) and not re.search(r"\.\d{3}\.\d{3}\.", joined[:2000]):
            column = column[:1000]
        for cell in column:
            if "," in cell or "." in cell:
                fits = [mark for mark, style in _STYLES.items() if style.fullmatch(clean(cell))]
                if len(fits) == 1:
                    seen.setdefault(fits[0], cell)
                    break
                if fits and "," in cell:
                    undecided = cell
    if len(seen) == 2:
        raise LabeError(
            f"the file has both '{seen['.']}' and '{seen[',']}'; use one decimal mark, or pick columns with --column",
            name,
        )
    if undecided and not seen and delimiter != ";":
        raise LabeError(
            f"the comma in '{undecided}' can mark decimals or thousands; say which with --decimal , or --decimal .",
            name,
        )
    return next(iter(seen), "," if undecided else ".")


def to_floats(column: list[str], decimal: str, label: str, name: str, first_line: int) -> Array:
    """NaN for a missing cell; an error for any other that is not a number."""
    joined, style = "\n".join(column), _STYLES[decimal]
    # Python's float is several times faster than the patterns, and right unless it meets a separator of its own.
    quick = "_" not in joined and (decimal == "." or "." not in joined)

    def careful(cell: str, line: int) -> float:
        if is_missing(cell):
            return np.nan
        if style.fullmatch(text := clean(cell)):
            return float(text.translate(_TO_PLAIN[decimal]))
        if _INFINITE.fullmatch(text):
            return np.inf
        other_mark = f"the decimal mark is '{decimal}' (see --decimal)"
        fix = other_mark if is_number(cell) else "correct it, empty the cell or use --column"
        raise LabeError(f"{cell.strip()[:40]!r} in {label} is not a number; {fix}", f"{name}:{line}")

    values = np.empty(len(column))
    for start in range(0, len(column), _BATCH):
        batch = column[start : start + _BATCH]
        with suppress(ValueError):
            if quick:
                plain = batch if decimal == "." else [cell.replace(",", ".") for cell in batch]
                values[start : start + _BATCH] = list(map(float, plain))
                continue
        values[start : start + _BATCH] = [careful(cell, line) for line, cell in enumerate(batch, first_line + start)]
    return values
