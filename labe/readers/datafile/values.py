"""The block's cells as floats. A cell that is neither a number nor missing is an error that gives its line."""

import io
import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labe.errors import LabeError
from labe.numerics import Array
from labe.readers.csv import SPACE
from labe.readers.datafile.account import Account
from labe.readers.datafile.block import Block
from labe.readers.datafile.rows import Row
from labe.readers.datafile.sample import describe
from labe.readers.numbers import Codes, plain


@dataclass
class Converter:
    block: Block
    names: list[str]
    chosen: list[int]
    """The columns in which every cell must be a number or missing."""
    mark: str
    codes: Codes

    @cached_property
    def columns(self) -> list[int]:
        return [*dict.fromkeys(self.block.numeric + self.chosen)]

    def floats(self, rows: list[Row]) -> Array:
        """NaN for whatever is not a number."""
        columns, mark = self.columns, self.mark
        cells = (row.kinds[k : k + 1] == "n" and plain(row.cells[k], mark) for row in rows for k in columns)
        return np.fromiter((float(cell or "nan") for cell in cells), float).reshape(len(rows), len(columns))

    def _is_cut_short(self, row: Row) -> bool:
        """Between commas or spaces a row may omit text, but a number only from the last column of a header."""
        omits_number = self.block.numeric[-1] >= self.block.width - row.omitted
        return omits_number and self.block.delimiter in (",", SPACE) and (row.omitted > 1 or not any(self.names))

    def check(self, rows: list[Row], values: Array, edges: bool = False) -> None:
        """`values` are the rows' floats. `edges`: the rows start and end the data."""
        block, places = self.block, [self.columns.index(k) for k in self.chosen]
        hints = {row.line: ". If it is no data, see --skip-footer" for row in rows[-2:] if edges}
        hints |= {row.line: f". If it is no data, give --skip {row.line} or --header" for row in rows[:1] if edges}
        for row, finite in zip(rows, np.all(np.isfinite(values[:, places]), axis=1).flat):
            hint = hints.get(row.line, "")
            if not block.has_width(row) or self._is_cut_short(row):
                cause = f"the row has {len(row.cells) - row.omitted} cells where most have {block.width}"
                fix = "check it for a stray or missing delimiter, or see --delimiter, --decimal and --stack"
                raise LabeError(f"{cause}; {fix}{hint}", str(row.line))
            for k in [] if finite else [k for k in self.chosen if row.kinds[k : k + 1] in ("n", "t")]:
                cell, name = row.cells[k][:40], describe(self.names, k)
                if row.cells[k] == self.names[k] and row.kinds[k] == "t":
                    fix = f"leave one table out with --skip or --skip-footer, or join them with --missing {cell!r}"
                    raise LabeError(f"the header stands here again; {fix}", str(row.line))
                if (text := plain(row.cells[k], self.mark)) is None:
                    fix = "correct it, empty the cell, or see --missing and --column"
                    fix = f"the decimal mark is '{self.mark}' (see --decimal)" if row.kinds[k] == "n" else fix
                    raise LabeError(f"{cell!r} in {name} is not a number; {fix}{hint}", str(row.line))
                if math.isinf(float(text)):
                    raise LabeError(f"{name} holds an infinite value; remove that row", str(row.line))

    def quickly(self, text: str, account: Account) -> Array | None:
        """The floats of a piece by pandas; None unless each line is empty or plainly one row of the block."""
        import pandas as pd

        width, delimiter, lines = self.block.width, self.block.delimiter or "\x1f", text.count("\n") + 1
        if "#" in text or "\0" in text or len(delimiter.encode()) > 1:
            return None
        words = [code for code in self.codes if isinstance(code, str)]
        try:
            with warnings.catch_warnings(action="ignore"):
                frame = pd.read_csv(
                    io.BytesIO(text.encode()),
                    sep=r"\s+" if delimiter == SPACE else delimiter,
                    decimal=self.mark,
                    header=None,
                    skipinitialspace=True,
                    keep_default_na=False,
                    na_values={k: [*words, *map(str.upper, words), "NaN"] for k in self.columns},
                    float_precision="round_trip" if pd.__version__ < "3.1" else None,
                    low_memory=False,
                )
        except ValueError:
            return None
        empty = lines - len(frame)
        if empty and '"' in text:  # a quoted cell may have swallowed lines
            return None
        if frame.shape[1] != width or any(frame[k].dtype.kind not in "iuf" for k in self.columns):
            return None
        padded = (frame[width - 1].isna() if width - 1 in self.columns else frame[width - 1].isin([""])).any()
        if padded and (len(text.split()) if delimiter == SPACE else text.count(delimiter) + len(frame)) != frame.size:
            return None
        values = frame[self.columns].to_numpy(dtype=float, copy=True)
        values[np.isin(values, [code for code in self.codes if isinstance(code, float)])] = np.nan
        if np.isinf(values).any():
            return None
        account.empty += empty
        return values

    def check_signs(self, named: bool, account: Account) -> None:
        """Refuses numbers whose signs stand in a column apart. `named`: the user chose the columns."""
        for k in (k for k in self.chosen if k and not self.names[k - 1]):
            signs = {row.cells[k - 1] for row in self.block.typical}
            if signs <= {*"+-−±", "+/-"} and signs != {"+"}:
                cause = f"a sign such as '{max(signs)}' stands apart from the numbers of {describe(self.names, k)}"
                if not named:
                    fix = "write it against them if it is theirs, or choose the columns with --column"
                    raise LabeError(f"{cause}; {fix}", str(self.block.run[0].line))
                account.notes.append(f"Warning: {cause}, and is not applied to them.")

    def spelling_notes(self, rows: list[Row]) -> list[str]:
        """Refuses a column in which only some numbers are percentages, since 0.5 may then mean 50%."""
        notes = ["Read the comma as the decimal mark."] if self.mark == "," else []
        for k in self.chosen:
            numbers = [row for row in rows if row.kinds[k : k + 1] == "n"]
            if signed := next((row.cells[k] for row in numbers if row.cells[k].endswith("%")), None):
                for row in numbers:
                    if not row.cells[k].endswith("%") and self.block.value(row.cells[k]):
                        cause = f"'{row.cells[k]}' has no percent sign, unlike '{signed}'; write both alike"
                        raise LabeError(cause, str(row.line))
                notes.append(f"The unit of {describe(self.names, k)} is the percent: 5% is read as 5.")
        return notes
