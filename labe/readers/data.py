"""A sample from a data file, or from Python."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.columns import Sample, assemble, describe, select
from labe.readers.numbers import decimal_mark, to_floats
from labe.readers.outline import column_names, drop_footers, find_start, numeric_columns
from labe.readers.sheets import read_cells


class Dialect(NamedTuple):
    """What a user may say about a file; None leaves it to detection."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None


def parse_sample(content: bytes, name: str, wanted: Sequence[str | int] = (), dialect: Dialect | None = None) -> Sample:
    dialect = dialect or Dialect()
    cells = read_cells(content, name, dialect.delimiter, dialect.decimal, dialect.sheet)
    columns, notes = cells.columns, cells.notes
    first = columns[0] if columns else []
    filled = [row for row, cell in enumerate(first) if cell.strip() or any(column[row].strip() for column in columns)]
    if not filled:
        raise LabeError("the file is empty", name)
    notes += drop_footers(cells, filled)
    header, start = find_start(cells, filled, dialect.header, name)
    rows, stop = filled[filled.index(start) :], filled[-1] + 1
    if titles := filled.index(start if header is None else header):
        notes.append(f"Skipped {titles} title line{'s' * (titles > 1)} above the data.")
    names = column_names(cells, header, rows, name)
    chosen = select(names, wanted) if wanted else numeric_columns(columns, start, stop)
    if len(set(chosen)) < len(chosen):
        raise LabeError("a column is chosen twice")
    blank = stop - start - len(rows)
    bodies = {k: columns[k][start:stop] for k in chosen}
    decimal = dialect.decimal or decimal_mark(bodies.values(), cells.delimiter, name)
    if decimal == ",":
        notes.append("Read the comma as the decimal mark.")
    numeric = {k: to_floats(body, decimal, describe(names, k), name, start + 1) for k, body in bodies.items()}
    for k, values in numeric.items():
        if np.isinf(values).any():
            raise LabeError(
                f"{describe(names, k)} holds an infinite value; remove that row",
                f"{name}:{start + 1 + np.isinf(values).argmax()}",
            )
    return assemble(numeric, names, header is not None, bool(wanted), notes, blank)


def sample_from_python(data: Any, wanted: Sequence[str | int] = ()) -> Sample:
    """From a frame, a series, or anything that NumPy reads as a vector or as rows of numbers."""
    if hasattr(data, "to_frame"):
        data = data.to_frame()
    if hasattr(data, "iloc"):
        names = [str(name) for name in data.columns]
        numeric = [k for k, dtype in enumerate(data.dtypes) if dtype.kind in "iuf"]
        chosen = select(names, wanted) if wanted else numeric
        if text := [k for k in chosen if k not in numeric]:
            raise LabeError(f"{describe(names, text[0])} is not numeric")
        return assemble(
            {k: data.iloc[:, k].to_numpy(dtype=float, na_value=np.nan) for k in chosen}, names, True, bool(wanted), []
        )
    try:
        if np.iscomplexobj(data):
            raise TypeError("complex numbers")
        values: Array = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise LabeError(f"the data is not an array of real numbers ({error})") from None
    if values.ndim not in (1, 2):
        raise LabeError(
            f"the data must be a vector or a matrix with a row for each observation, not of shape {values.shape}"
        )
    values = values[:, None] if values.ndim == 1 else values
    names = [""] * values.shape[1]
    return assemble(
        {k: values[:, k] for k in (select(names, wanted) if wanted else range(len(names)))}, names, False, True, []
    )
