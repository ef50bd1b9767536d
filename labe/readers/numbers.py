"""Numbers and missing values, as people and their programs spell them."""

import re
from collections.abc import Iterable

from labe.errors import LabeError
from labe.numerics.floats import TINY

Codes = frozenset[str | float]
"""What stands for a missing value: words in lower case, and numbers."""
_MISSING = ["", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", "#n/a", "#nv", "#null!", "missing", "--"]
_MISSING += [*".-–—?*", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")]
_GROUPING = " \xa0\u202f\u2009'’"
_NUMBER = (
    r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[GROUP]\d{3})+)(?:MARK\d*)?|MARK\d+)(?:[eE][+-]?\d+|[dD][+-]\d+)?"
    r"|[+-]?\d*MARK\d+[dD]\d+|[+-]?(?i:inf|infinity)"  # Fortran's 1.5D2 is a number, and 3D2 a label
)
_STYLES = {
    mark: re.compile(_NUMBER.replace("GROUP", other + _GROUPING).replace("MARK", re.escape(mark)), re.ASCII)
    for mark, other in (".,", ",.")
}
_is_plain = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?").fullmatch
_TO_PLAIN = {mark: str.maketrans(mark + "dD", ".ee", other + _GROUPING) for mark, other in (".,", ",.")}


def plain(cell: str, mark: str) -> str | None:
    """The number in Python's spelling, if the cell is one under this decimal mark."""
    if mark == "." and _is_plain(cell):
        return cell
    text = cell.strip("'").replace("−", "-").replace("∞", "inf").removesuffix("%").rstrip()
    return text.translate(_TO_PLAIN[mark]) if _STYLES[mark].fullmatch(text) else None


def last_place(cell: str, mark: str) -> float:
    """One unit in the last printed digit of a number."""
    digits, _, exponent = (plain(cell, mark) or plain(cell, ".") or "").lower().partition("e")
    return max(float(f"1e{exponent or 0}") * 0.1 ** len(digits.partition(".")[2]), TINY)


def missing_codes(given: Iterable[object]) -> Codes:
    words = [str(code).strip().lower() for code in given]
    return frozenset([*_MISSING, *words, *(float(text) for word in words if (text := _either(word)))])


def _either(cell: str) -> str | None:
    return plain(cell, ".") or plain(cell, ",")


def kind(cell: str, codes: Codes) -> str:
    """`n` for a number, `t` for text, `?` for a missing value, and a space for nothing."""
    if cell.lower() in codes:
        return "?" if cell else " "
    return "t" if (text := _either(cell)) is None else "?" if float(text) in codes else "n"


def marks_shown(cells: Iterable[str]) -> dict[str, str]:
    """A cell for each decimal mark that one shows. Under "" is a cell such as `1,234`, which both marks can read."""
    shown: dict[str, str] = {}
    for cell in cells:
        if "," not in cell and ("." in shown or "." not in cell):
            continue
        marks = [mark for mark in ".," if plain(cell, mark)]
        if len(marks) == 1 or (marks and "," in cell):
            shown.setdefault(marks[0] if len(marks) == 1 else "", cell)
    return shown


def decimal_mark(cells: Iterable[str], delimiter: str | None) -> str:
    shown = marks_shown(cells)
    if "." in shown and "," in shown:
        raise LabeError(f"the data has both '{shown['.']}' and '{shown[',']}'; use one decimal mark, or see --column")
    if list(shown) == [""] and delimiter != ";":
        raise LabeError(
            f"the comma in '{shown['']}' can mark decimals or thousands; say which with --decimal , or --decimal ."
        )
    return "," if shown and "." not in shown else "."
