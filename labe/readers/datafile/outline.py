"""What the lines above the block are, and whether a line at its edge may be data."""

import math
import re
from itertools import pairwise

from labe.errors import LabeError
from labe.readers.datafile.account import COMMENT, TITLE, Account
from labe.readers.datafile.block import FRACTION, Block
from labe.readers.datafile.rows import SPACE, Row, split
from labe.readers.datafile.sample import CODE, Options

TOKEN = re.compile(r"(?<![\w.,])[-−]?\d*[.,]?\d+(?![\w/]|[.,:-]\d)")
"""A number inside text, but not a part of a word or a date."""
_BAD_VALUE = re.compile(
    r"#[A-Z/0]+[!?]|\W*\d+\W*|\W*(\d\w*)?[.,．]\d+(?![.\d]).*|< ?[A-Za-z]{2,4}|N/?[DR]|[nN]\. ?[dD]\.?|BDL|BLQ|BQL"
)
"""A spreadsheet's error, a number with a stray mark, or a laboratory's sign for a value that it could not measure."""
_BAD_BELOW = re.compile(r"[-+]?\d[\w.,]*|[\d-]+ 00:00:00|(?i:nd|l?lo[dq]|bdl|trace|err(or)?|unknown|not \w+|below .*)")
"""The same, where no header is expected."""
_UNIT = re.compile(
    r"[(\[<].*[)\]>]|\S*[/%°²³^]\S*|-?|[kcmµμunMG]?([gmslLNVAWJKCF]|Pa|Hz|mol|bar)"
    r"|(?i:units?|h|hr|min|sec|(hour|day|year|gram|lb)s?|yr|in|ft|oz|pp[mb]|deg ?[CF]?|psi|rpm|dB|mmHg|USD|EUR)"
)
_HEADER_LINES = 3
EDGE = 5
"""No more rows than this, set apart at an end of the block, are suspected of being a title or a footnote."""


def could_be_data(block: Block, row: Row, enclosed: bool) -> bool:
    """For a row that does not fit the block. `enclosed`: it stands under a header or under data, with no gap."""
    aligned, numbers, words = block.has_width(row), row.kinds.count("n"), row.kinds.count("t")
    cells = [cell for k, cell in enumerate(row.cells) if k in block.numeric or not aligned]
    spoilt = [cell for cell in cells if math.isnan(block.value(cell)) and (aligned or numbers >= words)]
    bad = [cell for cell in spoilt if _BAD_VALUE.fullmatch(cell) or (enclosed and _BAD_BELOW.fullmatch(cell))]
    if bad and 2 * len(bad) >= sum(map(bool, spoilt)):
        return True
    # A label of several words, such as New York, makes a row too long between spaces.
    long_label = bool(block.textual) and numbers == len(block.numeric) and ":" not in row.text
    if enclosed and (numbers > words or (aligned and block.knows_label(row)) or (long_label and not aligned)):
        return True
    tokens = [token for cell in cells for token in TOKEN.findall(cell)]
    near = [token for token in tokens if any(block.is_near(k, block.value(token)) for k in block.numeric)]
    if near and (numbers > words or (numbers == words and aligned) or long_label):
        return True
    brief = len(" ".join(cells).split()) <= block.width + 2  # such as `about 1.5` or `47 kg`, and no sentence
    measured = any(FRACTION.search(token) and (enclosed or token in cells) for token in near)
    return brief and (measured or (enclosed and "".join(cells).startswith(tuple(near))))


def _names(block: Block, row: Row) -> list[str] | None:
    """The row as a name for each column, if it can be one."""
    cells = row.cells
    if block.delimiter == SPACE and len(cells) != block.width:
        wide = re.split(r"\s\s+|\t", row.text.strip())
        cells = wide if len(wide) == block.width else cells
    first = block.cells(0)
    rising = all(block.value(a) < block.value(b) for a, b in pairwise(first)) and not FRACTION.search(" ".join(first))
    row_names = rising or ((0 in block.textual or block.run[0].text[0] == '"') and len(set(first)) == len(first))
    if len(cells) == block.width - 1 and row_names and block.cells(block.width - 1):
        cells = ["", *cells]  # R gives them no heading
    cells = cells + [""] * (block.width > len(cells) > block.numeric[-1] and block.delimiter != SPACE) * block.width
    if len(cells) < block.width or (any(cells[block.width :]) and block.delimiter in (SPACE, ",")):
        return None
    named = any(cells[k] for k in block.numeric[1:] or block.numeric)
    return [" ".join(cell.split()) for cell in cells[: block.width]] if named else None


def _counts_up(row: Row) -> bool:
    """As the names 0, 1, 2 or 2019, 2020 do."""
    labels = [cell for cell, kind in zip(row.cells, row.kinds) if kind == "n"]
    if len(labels) < 2 or not re.fullmatch("[0-9]{1,4}", labels[0]):
        return labels == ["0"]
    return labels == [str(int(labels[0]) + k) for k in range(len(labels))]


def _are_years(row: Row) -> bool:
    labels = [cell for cell, kind in zip(row.cells, row.kinds) if kind == "n"]
    return len(labels) > 1 and all(re.fullmatch(r"(1[89]|20)\d\d", x) for x in labels) and labels == sorted(set(labels))


def _climb(block: Block, rows: list[Row], header: bool | None) -> int:
    """The position of the highest row that is data, or may be. If it is not, reading it will say so."""
    start = rows.index(next((row for row in block.run if block.fits(row)), block.run[0]))
    usual, adjacent = block.without(block.run[:1]), True
    for k, row in reversed(list(enumerate(rows[:start]))):
        if usual.is_comment(row):
            continue
        if block.fits(row):
            whole_row = len(row.cells) >= block.width and bool(block.numbers(row)) and not row.hashed
            is_data = adjacent or (whole_row and not usual.is_far(row) and not usual.has_odd_label(row))
        elif is_data := adjacent and not (rows[k + 1].ruled or header or _counts_up(row) or _are_years(row)):
            enclosed = k > 0 and "n" not in rows[k - 1].kinds and not row.gap and bool(_names(block, rows[k - 1]))
            is_data = could_be_data(usual, row, enclosed) or (
                enclosed and row.text in (rows[k - 1].text, rows[k + 1].text)
            )
        start, adjacent = (k, True) if is_data else (start, False)
    return start


def set_apart(rows: list[Row]) -> int:
    """The position of the only break among the rows, an empty line or a rule; else 0."""
    breaks = [k for k, row in enumerate(rows) if k and (row.gap or row.ruled)]
    return breaks[0] if len(breaks) == 1 else 0


def oddities(rest: Block, row: Row, alone_whole: bool = False) -> list[str]:
    """How a row at the edge of the block is unlike the rest. One way is worth a note, and two make a doubt."""
    numbers = rest.numbers(row)
    if len(rest.run) <= EDGE or not numbers or any(CODE.fullmatch(f"{x:g}") for x in numbers.values()):
        return []
    odd = rest.has_odd_label(row) or (len(row.cells) < rest.width and not rest.knows_label(row))
    beyond = rest.is_far(row, 0) if odd or alone_whole else rest.is_far(row)
    return ["its label is unlike theirs"] * odd + ["it lies beyond them"] * beyond


def _judge_top(block: Block, body: list[Row], headed: bool, skipped: bool, account: Account) -> None:
    """The first row may be a title, or a header that holds numbers. Under a header, only by its label and value."""
    row, apart = body[0], set_apart(body[:100])
    apart = 0 if headed or skipped or apart > min(EDGE, len(body) // 3) else apart
    rest, numbers = block.without(body[: apart or 1]), block.numbers(row)
    later = [cell for k in numbers for cell in rest.cells(k)]
    whole = all(x % 1 == 0 and not FRACTION.search(row.cells[k]) for k, x in numbers.items())
    alone_whole = whole and sum(not FRACTION.search(cell) for cell in later) < 0.05 * len(later)
    signs = oddities(rest, row, alone_whole and (block.width == 1 or not headed))
    if headed:
        doubtful = len(signs) + (alone_whole and block.width == 1) > 1 and block.fits(row) and not skipped
    else:
        counts = _counts_up(row) or list(numbers.values()) == [len(body) - 1]
        all_far = len(numbers) > 1 and not any(rest.is_near(k, x, 0) for k, x in numbers.items())
        unlike = bool(signs) and (alone_whole or all_far or rest.has_odd_label(row) or len(row.cells) < block.width)
        partly = bool(numbers) and block.has_width(row) and not block.fits(row)
        names = (counts and (alone_whole or bool(signs))) or (_are_years(row) and not any(map(_are_years, body[1:2])))
        doubtful = bool(apart) or partly or names or (unlike and not skipped)
    if doubtful:
        raise LabeError(
            f"{row.text.strip()[:40]!r} may be a title, a header or data; say which with "
            f"--skip {body[max(apart, 1) - 1].line}, --header or {'--skip 0' if headed else '--no-header'}",
            str(row.line),
        )
    if signs:
        account.notes.append(f"Took line {row.line} for data with the others, though {signs[0]}.")


def _header_lines(block: Block, above: list[Row]) -> list[tuple[Row, list[str]]]:
    """Those just above the data that have a name for each column, the lowest first."""
    found: list[tuple[Row, list[str]]] = []
    above = [row for row in above if not row.hashed or (row.cells[0] == "#" and block.delimiter != SPACE)]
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


def read_head(block: Block, rows: list[Row], options: Options, account: Account) -> tuple[list[list[str]], list[Row]]:
    """The columns' names, then what else they may be called by; and the rows below them."""
    header, nameless = options.header, [""] * block.width
    start = _climb(block, rows, header)
    top, body = rows[start], rows[start:]
    underlined = set_apart(body[:EDGE]) == 1 and body[1].ruled and not FRACTION.search(top.text)
    numbered = _counts_up(top) and top.kinds[0] == " " != block.run[-1].kinds[0]  # as pandas writes `,0,1`
    start += header is not False and (underlined or numbered)
    found = [] if header is False else _header_lines(block, rows[:start])
    while not found and start < len(rows) and block.fits(rows[start]) and not {*rows[start].kinds} & {"n", "?"}:
        start += 1  # a title, padded with empty cells
    if header and not found and start < len(rows):
        found, start = [(rows[start], _names(block, rows[start]) or nameless)], start + 1
    if start == len(rows):
        raise LabeError("the file has a header but no data")
    if header is None:
        headed = bool(found) and len(found[0][0].cells) >= block.width
        _judge_top(block, rows[start:], headed, options.skip is not None, account)
    account.left_out |= {row.line: COMMENT if row.hashed else TITLE for row in rows[:start]}
    if not found:
        comments = [row.text.lstrip("# ") for row in rows[:start][-1:] if row.hashed]  # as NumPy writes a header
        aliases = [cells for text in comments for _, _, cells in split(text, 0, block.delimiter)]
        return [nameless, *(cells for cells in aliases if len(cells) == block.width)], rows[start:]
    lowest, names = found[0]
    units = all(_UNIT.fullmatch(names[k]) for k in block.numeric)
    if len(found) > 1 and (units or (lowest.kinds[0] == "t" and "n" in lowest.kinds)):
        account.left_out[lowest.line] = "a row of units" if units else "a part of the header"
        found.append(found.pop(0))
    del account.left_out[found[0][0].line]
    return [names for _, names in found], rows[start:]
