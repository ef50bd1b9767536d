"""Choosing the variables of a sample: by name or position, and without row indices or missing rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labe.errors import LabeError, unknown
from labe.numerics import Array

_INDEX_NAME = re.compile(
    r"|#|unnamed: ?0|\.\.\.1"
    r"|(row|obs|observation|case|subject|sample)?[ ._]?(id|idx|index|no|nr|number|names?)\.?"
    r"|row|obs|case",
    re.I,
)


class Sample(NamedTuple):
    values: Array
    """Shape (n, p), with no missing value."""
    columns: list[str]
    """How to name each column in a message."""
    notes: list[str]


def describe(names: list[str], k: int) -> str:
    return f"column '{names[k][:60]}'" if names[k] else f"column {k + 1}"


def select(names: list[str], wanted: Sequence[str | int]) -> list[int]:
    """Columns by name, in any letter case, or by position from 1."""
    chosen = []
    for entry in map(str, wanted):
        found = [k for k, name in enumerate(names) if name == entry] or [
            k for k, name in enumerate(names) if name.casefold() == entry.strip().casefold()
        ]
        if len(found) > 1:
            raise LabeError(f"{len(found)} columns are named '{entry}'; give a position instead, counted from 1")
        if not found and not (entry.isdecimal() and 1 <= int(entry[:9]) <= len(names)):
            raise LabeError(unknown("column", entry, [name or str(k) for k, name in enumerate(names[:50], 1)]))
        chosen.append(found[0] if found else int(entry) - 1)
    return chosen


def _is_index(values: Array, name: str | None, first: bool) -> bool:
    """Whether a column numbers the rows. `name` is None in a file without a header."""
    values = values[np.isfinite(values)]
    if len(values) < 2 or (values != np.round(values)).any():
        return False
    steps = np.diff(values)
    if (steps == 1).all() and (first or values[0] in (0, 1)):
        return True
    if name is not None and _INDEX_NAME.fullmatch(name):
        return len(np.unique(values)) == len(values)
    ordered = np.diff(np.sort(values))
    if first and len(values) > 5 and ((ordered == 1).all() or ((steps > 0).all() and np.median(steps) <= 2)):
        raise LabeError(
            "the first column holds a run of whole numbers, so it may be a row index; "
            "name the columns to use with --column"
        )
    return False


def assemble(
    numeric: dict[int, Array], names: list[str], headed: bool, chosen: bool, notes: list[str], blank: int = 0
) -> Sample:
    """Leaves out row indices, unless the user chose the columns, and rows with a missing value."""
    if not numeric:
        raise LabeError("the data has no numeric column")
    skipped = [
        f"{describe(names, k)} (not numeric)" for k in range(len(names)) if k not in numeric and not chosen and names[k]
    ]
    for k in [] if chosen else list(numeric):
        alone = len(numeric) == 1 and not (headed and len(names) > 1 and _INDEX_NAME.fullmatch(names[k]))
        if not alone and _is_index(numeric[k], names[k] if headed else None, k == min(numeric)):
            del numeric[k]
            skipped.append(f"{describe(names, k)} (a row index)")
    if not numeric:
        raise LabeError("the data has no numeric column but a row index")
    values = np.column_stack(list(numeric.values()))
    complete = ~np.isnan(values).any(axis=1)
    labels, dropped = [describe(names, k) for k in numeric], len(values) - int(complete.sum()) - blank
    used = ", ".join(label.removeprefix("column ") for label in labels)
    summary = (
        f"Used column{'s' * (len(labels) > 1)} {used}: {int(complete.sum()):,} rows; {dropped:,} dropped as missing."
    )
    summary += f" Skipped {blank:,} empty line{'s' * (blank > 1)}." if blank else ""
    return Sample(
        values[complete], labels, [*notes, summary, *([f"Left out {', '.join(skipped[:20])}."] if skipped else [])]
    )
