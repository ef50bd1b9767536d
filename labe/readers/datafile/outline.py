"""The lines above and below the block: titles, the header and footnotes."""

import math
import re
from itertools import pairwise

from labe.errors import LabeError
from labe.readers.csv import SPACE, split
from labe.readers.datafile.account import COMMENT, FOOTNOTE, TITLE, Account
from labe.readers.datafile.block import FEW_ROWS, FRACTION, Block
from labe.readers.datafile.rows import Row
from labe.readers.datafile.sample import CODE, Options
from labe.readers.datafile.summaries import named_statistic

_BAD_VALUE = re.compile(
    r"#[A-Z/0]+[!?]|\W*\d+\W*|\W*(\d\w*)?[.,．]\d+(?![.\d]).*|< ?[A-Za-z]{2,4}|N/?[DR]|[nN]\. ?[dD]\.?|BDL|BLQ|BQL"
)
"""A spreadsheet's error, a number with a stray mark, or a laboratory's code for a value that it could not measure."""
_BAD_BELOW = re.compile(r"[-+]?\d[\w.,]*|[\d-]+ 00:00:00|(?i:nd|l?lo[dq]|bdl|trace|err(or)?|unknown|not \w+|below .*)")
"""Further bad values, which in the header's place could be names."""
_NUMBER_IN_TEXT = re.compile(r"(?<![\w.,])[-−]?(?:\d++(?:[.,]\d++)?+|[.,]\d++)(?![\w/]|[.,:-]\d)")
_UNIT = re.compile(
    r"[(\[<].*[)\]>]|\S*[/%°²³^]\S*|-?|[kcmµμunMG]?([gmslLNVAWJKCF]|Pa|Hz|mol|bar)"
    r"|(?i:units?|h|hr|min|sec|(hour|day|year|gram|lb)s?|yr|in|ft|oz|pp[mb]|deg ?[CF]?|psi|rpm|dB|mmHg|USD|EUR)"
)
_HEADER_LINES = 3


def _has_failed_measurement(block: Block, cells: list[str], enclosed: bool) -> bool:
    """Whether at least half of the cells that are not numbers are such as `ND` or `<0.5`."""
    texts = [cell for cell in cells if cell and math.isnan(block.value(cell))]
    failed = [text for text in texts if _BAD_VALUE.fullmatch(text) or (enclosed and _BAD_BELOW.fullmatch(text))]
    return 2 * len(failed) >= len(texts) > 0


def _has_annotated_value(block: Block, cells: list[str], values: list[str]) -> bool:
    """Whether one of the values has a word or two beside it, as in `about 1.5` or `47 kg`, but not `mean = 1.5`."""
    text = " ".join(cells)
    brief = len(text.split()) <= block.width + 2 and not re.search(r"[^\W\d] ?[:=]", text)
    return brief and any(FRACTION.search(value) or text.startswith(value) for value in values)


def _is_damaged_data(block: Block, row: Row, enclosed: bool) -> bool:
    """Whether a row that does not fit the block is faulty data, which is an error, and not a title or a footnote.

    `enclosed`: the row stands directly under a header or under data.
    """
    aligned, numbers, words = block.has_width(row), row.kinds.count("n"), row.kinds.count("t")
    cells = [cell[:80] for k, cell in enumerate(row.cells) if k in block.numeric or not aligned]
    if (aligned or numbers >= words) and _has_failed_measurement(block, cells, enclosed):
        return True
    near = [x for x in _NUMBER_IN_TEXT.findall(" ".join(cells)) if block.is_near(block.value(x))]
    if numbers > words or (block.textual and numbers == len(block.numeric) and ":" not in row.text):
        return enclosed or bool(near)
    if aligned and ((near and numbers == words) or (enclosed and block.knows_label(row))):
        return True
    return _has_annotated_value(block, cells, [x for x in near if enclosed or x in cells])


def _has_row_names(block: Block) -> bool:
    """Whether the first column may be R's row names, which have no heading: distinct labels, or rising integers."""
    first = block.cells(0)
    if 0 in block.textual or block.run[0].text[0] == '"':
        return len(set(first)) == len(first)
    return all(block.value(a) < block.value(b) for a, b in pairwise(first)) and not FRACTION.search(" ".join(first))


def _names(block: Block, row: Row) -> list[str] | None:
    """The row as a name for each column, if it can be a header."""
    cells = row.cells
    if block.delimiter == SPACE and len(wide := re.split(r"\s\s+|\t", row.text.strip())) == block.width:
        cells = wide
    if len(cells) == block.width - 1 and _has_row_names(block) and block.cells(block.width - 1):
        cells = ["", *cells]
    if len(cells) > block.numeric[-1] and block.delimiter != SPACE:
        cells = cells + [""] * block.width
    is_sentence = block.delimiter == SPACE or (block.delimiter == "," and ", " in row.text)
    if len(cells) < block.width or (any(cells[block.width :]) and is_sentence):
        return None
    named = any(cells[k] for k in block.numeric[1:] or block.numeric)
    return [" ".join(cell.split()) for cell in cells[: block.width]] if named else None


def _has_numbered_names(row: Row) -> bool:
    """Whether the row's numbers could name columns: 0, 1, 2, or rising years."""
    labels = [cell for cell, kind in zip(row.cells, row.kinds) if kind == "n"]
    if len(labels) < 2 or not all(re.fullmatch("[0-9]{1,4}", label) for label in labels):
        return labels == ["0"]
    steps = {int(b) - int(a) for a, b in pairwise(labels)}
    return steps == {1} or (min(steps) > 0 and int(labels[0]) >= 1800 and int(labels[-1]) < 2100)


def _first_row(block: Block, rows: list[Row], header: bool | None) -> int:
    """The position of the first row of data, which may be a damaged one."""
    start = rows.index(next((row for row in block.run if block.fits(row)), block.run[0]))
    usual, adjacent = block.restricted(block.run[1:]), True
    for k, row in reversed(list(enumerate(rows[:start]))):
        if usual.is_comment(row):
            continue
        if block.fits(row):
            whole_row = len(row.cells) >= block.width and bool(block.numbers(row)) and not row.hashed
            is_data = adjacent or (whole_row and not usual.is_far(row) and not usual.has_odd_label(row))
        elif is_data := adjacent and not (rows[k + 1].ruled or header or _has_numbered_names(row)):
            enclosed = k > 0 and "n" not in rows[k - 1].kinds and not row.gap and bool(_names(block, rows[k - 1]))
            repeated = enclosed and row.text in (rows[k - 1].text, rows[k + 1].text)
            is_data = repeated or _is_damaged_data(usual, row, enclosed)
        start, adjacent = (k, True) if is_data else (start, False)
    top, body = rows[start], rows[start:]
    underlined = _set_apart(body[:FEW_ROWS]) == 1 and body[1].ruled and not FRACTION.search(top.text)
    numbered = _has_numbered_names(top) and top.kinds[0] == " " != block.run[-1].kinds[0]  # as pandas writes `,0,1`
    return start + (header is not False and (underlined or numbered))


def _header_lines(block: Block, above: list[Row]) -> list[tuple[Row, list[str]]]:
    """The rows just above the data that have a name for each column, the lowest first."""
    found: list[tuple[Row, list[str]]] = []
    numbered = ["#"] if block.delimiter != SPACE else []  # `#` may head a column of row numbers
    above = [row for row in above if not row.hashed or (row.cells[:1] == numbered and len(row.cells) == block.width)]
    for row in reversed(above[-_HEADER_LINES:]):
        plain = block.delimiter == "," and ", " not in row.text and not re.search(r'[."]', block.run[0].text)
        if plain and not found and 1 < len(row.cells) < block.width and set(row.kinds) == {"t"}:  # decimal commas?
            cause = f"the header has {len(row.cells)} cells but the rows have {block.width}"
            raise LabeError(f"{cause}; quote numbers that hold a comma, or give --skip {row.line}", str(row.line))
        if (names := _names(block, row)) is None or (found and found[-1][0].gap):
            break
        if found and len(row.cells) == 1 < len(found[-1][0].cells):  # a title above a full header
            break
        found.append((row, names))
    return found


def _names_in_comments(block: Block, above: list[Row]) -> list[list[str]]:
    """The last comments above the data that have a word for each column, as NumPy and gnuplot write a header."""
    texts = [row.text.lstrip("# \t") for row in above[-_HEADER_LINES:] if row.hashed]
    lines = [cells for text in texts for mark in (block.delimiter, ",", SPACE) for _, _, cells in split(text, 0, mark)]
    filled = 1 + max(block.numeric + block.textual)  # a stray delimiter at the end of a row adds an empty column
    return [[cell.strip() for cell in cells] for cells in lines if filled <= len(cells) <= block.width]


def read_head(block: Block, rows: list[Row], options: Options, account: Account) -> tuple[list[list[str]], list[Row]]:
    """The lines of names that `--column` accepts, with the header first; and the rows below them."""
    start, nameless = _first_row(block, rows, options.header), [""] * block.width
    found = [] if options.header is False else _header_lines(block, rows[:start])
    while not found and start < len(rows) and block.fits(rows[start]) and not {*rows[start].kinds} & {"n", "?"}:
        start += 1  # a title, padded with empty cells
    if options.header and not found and start < len(rows):
        found, start = [(rows[start], _names(block, rows[start]) or nameless)], start + 1
    if start == len(rows):
        raise LabeError("the file has a header but no data")
    account.left_out |= {row.line: COMMENT if row.hashed else TITLE for row in rows[:start]}
    if options.header is None and options.skip is None and not (found and len(found[0][0].cells) >= block.width > 1):
        question_edge(block, rows[start:], account, top=True)
    if not found:
        return [nameless, *_names_in_comments(block, rows[:start])], rows[start:]
    lowest, names = found[0]
    values = [block.value(x) for x in _NUMBER_IN_TEXT.findall(lowest.text) if FRACTION.search(x)]
    if options.header is None and any(map(block.is_near, values[:1])):
        account.notes.append(f"Warning: line {lowest.line} was taken for the header. If it is data, correct it.")
    units = all(_UNIT.fullmatch(names[k][:80]) for k in block.numeric)
    if len(found) > 1 and (units or (lowest.kinds[0] == "t" and "n" in lowest.kinds)):
        account.left_out[lowest.line] = "a row of units" if units else "a part of the header"
        found.append(found.pop(0))
    del account.left_out[found[0][0].line]
    return [names for _, names in found], rows[start:]


def without_footnotes(block: Block, rows: list[Row], account: Account) -> list[Row]:
    """Without the last rows that hold no numbers, or that have neither the block's shape nor damaged data."""
    rows, rest = list(rows), block.restricted([row for row in block.run if row not in rows[-1:]])
    while len(rows) > 1:
        row = rows[-1]
        name = re.split(r"[-\d:=,;|\t]", row.text[:80])[0].strip(' "')
        stated = not (block.fits(row) or rest.knows_label(row)) and named_statistic(name)  # as in `Mean = 50.3`
        if row.omitted and block.fits(row):
            is_data = rest.knows_label(row) or "t" not in row.kinds or not rest.is_far(row)
        elif block.fits(row):
            is_data = "n" in row.kinds or "?" in row.kinds or rest.knows_label(row)
        else:
            is_data = not stated and _is_damaged_data(rest, row, not row.gap or "t" not in row.kinds)
        if is_data:
            break
        account.left_out[rows.pop().line] = f"a summary ({name[:30]!r})" if stated else FOOTNOTE
    return rows


def _set_apart(rows: list[Row]) -> int:
    """The position of the only empty line or rule among the rows; else 0."""
    breaks = [k for k, row in enumerate(rows) if k and (row.gap or row.ruled)]
    return breaks[0] if len(breaks) == 1 else 0


def question_edge(block: Block, rows: list[Row], account: Account, top: bool = False) -> None:
    """Warns if the first or last row is unlike the others. Refuses a few such rows that an empty line sets apart."""
    near_edge = rows[:100] if top else rows[-100:]
    apart = _set_apart(near_edge)
    edge = near_edge[:apart] if top else near_edge[apart:]
    is_apart = bool(apart) and len(edge) <= min(FEW_ROWS, len(rows) // 3)
    edge = edge if is_apart else [rows[0] if top else rows[-1]]
    row = next(filter(block.fits, edge), edge[0])
    rest = block.restricted([each for each in block.run if each not in edge])
    numbers = [*rest.numbers(row).values()] if block.fits(row) else []
    if len(rest.run) < FEW_ROWS or not numbers or any(CODE.fullmatch(f"{x:g}") for x in numbers):
        return
    if rest.stands_out(row) and (_has_numbered_names(row) or (rest.is_far(row, 0) and not rest.knows_label(row))):
        reason = "its numbers are unlike the others"
    elif rest.has_odd_label(row) or (is_apart and rest.textual and not rest.knows_label(row)):
        reason = "its label is unlike the others"
    elif is_apart:
        is_apart, reason = False, "an empty line or a rule sets it apart"
    else:
        return
    flag = f"--skip {edge[-1].line}" if top else f"--skip-footer {account.last_line - edge[0].line + 1}"
    if is_apart:
        cause = f"{row.text.strip()[:40]!r} stands apart and may be no data; give {flag} to leave it out"
        raise LabeError(f"{cause}, or {'--no-header' if top else '--skip-footer 0'} to keep it", str(row.line))
    account.doubt(row, reason, flag + " or --header" * top)
