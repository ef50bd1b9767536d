"""A sample from Python's arrays and frames, by the rules that hold for a file of the same cells."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.datafile.sample import Options, Sample, assemble, describe, select
from labe.readers.numbers import Codes, decimal_mark, kind, missing_codes, plain


def _from_objects(column: Any, codes: Codes, label: str, needed: bool) -> Array | None:
    """None for a column that is mostly text, unless it is needed."""
    cells = [repr(float(x)) if isinstance(x, Real) and not isinstance(x, bool | np.timedelta64) else x for x in column]
    cells = [str(cell).strip() for cell in cells]
    kinds = "".join(kind(cell, codes) for cell in cells)
    if not needed and kinds.count("n") < max(1, kinds.count("t")):
        return None
    mark = decimal_mark((cell for cell, each in zip(cells, kinds) if each == "n"), None)
    if (at := kinds.find("t")) >= 0:
        raise LabeError(
            f"{label} is not numeric, so the data is not an array of real numbers: row {at + 1} holds "
            f"{cells[at][:40]!r}. If that stands for a missing value, give it as `missing`"
        )
    return np.array([float((each == "n" and plain(cell, mark)) or "nan") for cell, each in zip(cells, kinds)])


def _floats(column: Any, codes: Codes, label: str, needed: bool) -> Array | None:
    """`column` is a series, or a masked vector."""
    form, is_category = column.dtype.kind, column.dtype.name == "category"
    if form in "iuf" and hasattr(column, "iloc"):
        values = column.to_numpy(dtype=float, na_value=np.nan)
    elif form in "iuf" or (form in "bmM" and needed):
        values = np.ma.filled(np.ma.asarray(column).astype(float), np.nan)
        values[np.isnat(np.asarray(column)) if form in "mM" else []] = np.nan
    elif form == "c" and needed:
        raise LabeError("the data is not an array of real numbers (complex numbers)")
    else:
        return (
            _from_objects(column.tolist(), codes, label, needed)
            if needed or (form in "OUT" and not is_category)
            else None
        )
    return np.where(np.isin(values, numbers), np.nan, values) if (numbers := [*filter(np.isreal, codes)]) else values


def read_array(data: Any, options: Options) -> Sample:
    """From a frame, a series, or anything that NumPy reads as a vector or as rows."""
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        from pandas import DataFrame, Series

        data = DataFrame(
            {name: Series(data[name]) for name in (data if isinstance(data, Mapping) else data.dtype.names)}
        )
    if hasattr(data, "to_frame"):
        data = data.to_frame()
    if is_frame := hasattr(data, "iloc"):
        columns = [data.iloc[:, k] for k in range(data.shape[1])]
        headings = [[str(name) for name in data.columns]]
        names = [""] * len(columns) if list(data.columns) == [*range(len(columns))] else headings[0]
    else:
        try:
            values = np.ma.asarray(data)
        except (TypeError, ValueError) as error:
            raise LabeError(f"the data is not an array of real numbers ({error})") from None
        if values.ndim not in (1, 2):
            raise LabeError(
                "the data must be a vector or a matrix with a row for each observation, not "
                + (f"of shape {values.shape}" if values.ndim else f"a {type(data).__name__}")
            )
        values = np.ma.array(np.asarray(values.data), mask=values.mask)  # np.matrix has no vectors
        columns = [values] if values.ndim == 1 else list(values.T)
        headings = [names := [""] * len(columns)]
    codes, wanted = missing_codes(options.missing), select(headings, options.columns)
    needed = bool(wanted) or len(columns) == 1 or (not is_frame and values.dtype.kind not in "OUT")
    found = {k: _floats(columns[k], codes, describe(names, k), needed) for k in wanted or range(len(columns))}
    return assemble({k: x for k, x in found.items() if x is not None}, names, options, [])
