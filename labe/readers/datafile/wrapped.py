"""One sample that runs on over its lines, as papers and R print it."""

import re
from collections import Counter
from itertools import accumulate, groupby

import numpy as np

from labe.errors import LabeError
from labe.readers.datafile.block import Block
from labe.readers.datafile.rows import Row
from labe.readers.datafile.sample import Options

_VECTOR = re.compile(
    r"(?m)^[> ]*(?:[\w.]+ *(?:<-|=) *)?(?:c\(([^()]*)\)|"
    r"(?:array\()?[\[{](?=[^]}\[{]*?\d\.?[,\s])([-+\d\s.,eEna]+)[]}]\)?)[; ]*$"
)
_POSITION = re.compile(r"(?m)^[#> ]*\[(\d{1,9})\] (.*)")
_NAMED = re.compile(r"(?m)^((?: *\d{1,9}(?!\S))++) *\n(?=.*\.)[-+ \d.eNA]+$")
"""R prints a named vector, such as residuals, as a line of row numbers above each line of values."""
_LABEL = re.compile(r"[^\W\d][^\d:=]*[:=]\s*")
_OPENING = 20_000
"""Characters at the start of a text, in which a vector's notation is looked for."""
_ALIKE = 10
"""An F ratio that the columns of one wrapped sample almost never pass."""


def _named_lines(text: str) -> list[re.Match[str]]:
    """The pairs of lines of a named vector, if the text ends in one: rising row numbers, one above each value."""
    pairs = list(_NAMED.finditer(text)) if _NAMED.search(text, 0, _OPENING) else []
    names = [int(name) for pair in pairs for name in pair[1].split()]
    if len(pairs) < 2 or len(pairs[0][1].split()) < 4 or names != sorted(set(names)):
        return []
    whole = 2 * len(names) == len(text[pairs[0].start() :].strip(">\n ").split())
    return pairs if whole else []


def _refuse_stem_and_leaf(text: str) -> None:
    leaves = re.findall(r"(?m)^ *-?\d+ \| ?(\d*) *$", text)
    if len(leaves) > 2 and len({*map(len, leaves)}) > 2 and all([*each] == sorted(each) for each in leaves):
        raise LabeError("this is a stem-and-leaf display; give the values themselves")


def _without_typesetting(text: str) -> str:
    """Without a sentence's full stop, MATLAB's headings over each line, and the markup of a LaTeX table."""
    text = re.sub(r"(?m)(?:([,;])|,? and)( -?\d*\.\d+)\.$", lambda end: (end[1] or ",") + end[2], text)
    if re.search(r"(?m)^ *Columns \d+ through \d+ *$", text):  # alone, `Column 1` is a header
        text = re.sub(r"(?m)^ *Columns? \d+( through \d+)? *$", "", text)
    if re.search(r"(?m)\d\$?\s*&.*\\\\\s*(\\\w+\s*)?$", text):
        text = re.sub(r"\\\\|\$|\\(hline|(top|mid|bottom)rule)", "", text).replace("&", "\t")
    return text


def unwrap(text: str, first_line: int) -> tuple[str, range]:
    """The text without the `c(…)`, `[…]` or `[1]` of one vector, and the lines that the vector stands on."""
    if len(text) < _OPENING:
        _refuse_stem_and_leaf(text)
        text = _without_typesetting(text)
    if pairs := _named_lines(text):
        first = first_line + text.count("\n", 0, pairs[0].start())
        return _NAMED.sub(r"# \g<0>", text), range(first, first + 2 * len(pairs))
    for pattern in (_POSITION, _VECTOR) if re.search(r"c\(|[\[{]", text[:_OPENING]) else ():
        found = list(pattern.finditer(text))
        positions = accumulate((len(each[0].split("]")[-1].split()) for each in found), initial=1)
        if len(found) == 1 or (
            found and pattern is _POSITION and all(int(a[1]) == b for a, b in zip(found, positions))
        ):
            first, last = (first_line + text.count("\n", 0, at) for at in (found[0].start(), found[-1].end()))
            bare = pattern.sub(lambda each: re.sub(r"(?<=\d)L|(?<=\n)\+ ", "", each[each.lastindex or 0]), text)
            return bare, range(first, last + 1)
    return text, range(0)


def _columns_are_alike(block: Block) -> bool:
    """Whether a one-way analysis of variance on the ranks finds no difference between the columns."""
    x = np.array([[*block.numbers(row).values()] for row in block.typical if row.kinds == block.typical[0].kinds])
    if min(x.shape) < 3:
        return True
    ranks = np.searchsorted(np.sort(x, axis=None), x)
    return bool(len(x) * ranks.mean(axis=0).var(ddof=1) <= _ALIKE * ranks.var(axis=0, ddof=1).mean())


def _is_numeric(row: Row) -> bool:
    return not row.hashed and row.kinds.count("t") < row.kinds.count("n") + row.kinds.count("?")


def is_wrapped(block: Block, rows: list[Row], vector: range, options: Options) -> bool:
    """Whether the lengths of the lines mean nothing. One short row among variables is an error instead."""
    if block.run[0].line in vector:
        return True
    if not _is_numeric(block.run[0]):
        return False
    lines = next(lines for _, group in groupby(rows, _is_numeric) if block.run[0] in (lines := list(group)))
    lengths = [len(row.cells) - row.omitted for row in lines]
    usual, count = Counter(lengths).most_common(1)[0]
    above = rows[: rows.index(lines[0])][-1:]
    named = any(len(row.cells) == usual and "n" not in row.kinds for row in above)
    if count == len(lines):
        return count == 1 and usual > 1 and not named and options.columns in ((), [], [1], ("1",))
    if options.stack or options.columns or max(lengths) < 3 or any("t" in row.kinds[1:] for row in lines[1:]):
        return options.stack
    ends_short = count == len(lines) - 1 and lengths[-1] < usual
    ragged = ends_short or 3 * count <= 2 * len(lines)
    return ragged and not (named and ends_short) and not (block.textual and count > 1) and _columns_are_alike(block)


def one_in_a_row(rows: list[Row], block: Block) -> list[Row]:
    """Each value becomes a row of its own. A line of words stays whole, and the first line may start with a label."""
    found: list[Row] = []
    for row in rows:
        if not _is_numeric(row):
            found.append(row._replace(cells=[row.text.strip()], kinds="t"))
            continue
        cells = list(zip(row.cells, row.kinds))
        while row.line <= block.run[0].line and cells[0][1] == "t" and not re.search(r"\d", cells[0][0]):
            del cells[0]
        if cells[0][1] == "t" and (label := _LABEL.match(cells[0][0])):
            cells[0] = (cells[0][0][label.end() :], "n")
        if bad := [cell for cell, kind in cells if kind == "t"]:
            raise LabeError(f"{bad[0][:40]!r} is not a number; correct it, or see --missing and --skip", str(row.line))
        found += [Row(row.line, cell, [cell], kind) for cell, kind in cells if cell]
    return found
