"""The variables of a sample: columns by name or position, without row indices or missing rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labe.errors import LabeError, unknown
from labe.numerics import Array

CODE = re.compile(r"-9+(\.9+)?|9{2,}[89]?(\.9+)?|-(8{3,}|7{3,}|9+8|32768)|-?1e\+(3\d|99)")
"""What is often written for a missing value."""
_INDEX_NAME = re.compile(
    r"|#|unnamed: ?0|\.\.\.1|row|obs|case"
    r"|(row|obs|observation|case|subject|sample)?[ ._]?(id|idx|index|no|nr|number|names?)\.?",
    re.I,
)


class Options(NamedTuple):
    """What a user may say about the data; None leaves it to detection."""

    columns: Sequence[str | int] = ()
    missing: Sequence[object] = ()
    stack: bool = False
    skip: int | None = None
    skip_footer: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None


class Sample(NamedTuple):
    values: Array
    """Shape (n, p), with no missing value."""
    columns: list[str]
    """How to name each column in a message."""
    notes: list[str]


def describe(names: list[str], k: int) -> str:
    return f"column '{names[k][:60]}'" if names[k] else f"column {k + 1}"


def select(headings: list[list[str]], wanted: Sequence[str | int]) -> list[int]:
    """Columns by position from 1, or by their name in any line of the header and in any letter case."""
    chosen, names = [], headings[0]
    for entry in map(str, wanted):
        found = [k for k, name in enumerate(names) if name == entry]
        for line in headings[: 1 if entry.isdecimal() else None]:
            found = found or [k for k, name in enumerate(line) if name.casefold() == entry.strip().casefold()]
        if len(found) > 1:
            raise LabeError(f"{len(found)} columns are named '{entry}'; give a position instead, counted from 1")
        if not found and not (entry.isdecimal() and 1 <= int(entry[:9]) <= len(names)):
            raise LabeError(unknown("column", entry, [name or str(k) for k, name in enumerate(names[:50], 1)]))
        chosen.append(found[0] if found else int(entry) - 1)
    if len(set(chosen)) < len(chosen):
        raise LabeError("a column is chosen twice")
    return chosen


def _is_index(column: Array, name: str | None, first: bool, stack: bool) -> bool:
    """Whether a column numbers the rows. `name` is None where there is no header."""
    values = column[np.isfinite(column)]
    if len(values) < 2 or (values != np.round(values)).any():
        return False
    steps = np.diff(values)
    counts = (steps == 1).all() or (steps == np.diff(np.flatnonzero(np.isfinite(column)))).all()
    if counts and (values[0] in (0, 1) or (first and not stack)) and (len(values) > 3 or not stack):
        return True
    if name is not None and _INDEX_NAME.fullmatch(name):
        return bool(np.diff(np.sort(values)).all())
    shuffled, sparse = (np.diff(np.sort(values)) == 1).all(), (steps > 0).all() and np.median(steps) <= 2
    if first and not stack and len(values) > 5 and (shuffled or sparse):
        raise LabeError(
            "the first column holds a run of whole numbers, so it may be a row index; "
            "name the columns to use with --column"
        )
    return False


def _code_warnings(x: Array, label: str) -> list[str]:
    codes, rest = list[float](), x
    while len(rest) and (ends := [end for end in {rest.min(), rest.max()} if CODE.fullmatch(f"{end:.10g}")]):
        codes, rest = codes + ends, rest[~np.isin(rest, ends)]
    return [
        f"Warning: {label} holds {code:.10g}, unlike all its other values. If that stands for a missing value, "
        f"give --missing {code:.10g}."
        for code in sorted(codes)
        if len(rest) > 2 and (code < 0 <= rest.min() or max(rest.min() - code, code - rest.max()) > np.ptp(rest))
    ]


@np.errstate(all="ignore")
def assemble(numeric: dict[int, Array], names: list[str], options: Options, notes: list[str]) -> Sample:
    """Leaves out row indices, unless the user chose the columns, and rows with a missing value."""
    others = [] if options.columns else [k for k, name in enumerate(names) if name and k not in numeric]
    skipped, headed = [f"{describe(names, k)} (not numeric)" for k in others], any(names)
    for k in [] if options.columns else list(numeric):
        alone = len(numeric) == 1 and not (len(names) > 1 and _INDEX_NAME.fullmatch(names[k]) and (headed or k == 0))
        if not alone and _is_index(numeric[k], names[k] if headed else None, k == min(numeric), options.stack):
            del numeric[k]
            skipped.append(f"{describe(names, k)} (a row index)")
    if not numeric:
        raise LabeError("the data has no numeric column" + " but a row index" * (len(skipped) > len(others)))
    labels, columns = [describe(names, k) for k in numeric], list(numeric.values())
    values = np.column_stack(columns) if len(columns) > 1 else columns[0][:, None]
    used = f"column{'s' * (len(labels) > 1)} {', '.join(label.removeprefix('column ') for label in labels)}"
    if stacked := options.stack or (len(values) == 1 and not headed and not options.columns):
        values, labels = values.reshape(-1, 1), ["the sample"]
        used = f"{used} as one sample" if headed or options.columns else "all the values as one sample"
    missing = np.isnan(values).any(axis=1)
    values = values[~missing] if missing.any() else values
    counts = f"{len(values):,} {'values' if stacked else 'rows'}; {missing.sum():,} dropped as missing"
    notes = [*notes, f"Used {used}: {counts}.", *([f"Left out {', '.join(skipped[:20])}."] if skipped else [])]
    if len(labels) > 1 and len(values) and not headed and not options.columns:
        notes.append("The columns have no names. If they are one sample, wrapped over lines, give --stack.")
    notes += [warning for x, label in zip(values.T, labels) for warning in _code_warnings(x, label)]
    return Sample(values, labels, notes)
