"""The number that a cell of a manuscript's table prints."""

import re
from functools import lru_cache
from typing import NamedTuple

from labe.readers.text import NUMBER
from labe.readers.units import is_number

_UNKNOWN_MACRO = re.compile(r"\\[a-zA-Z@]+")
_POWER_OF_TEN = re.compile(r"\s*[×·⋅x]\s*10\^(?:\{\s*([+-]?\d+)\s*\}|(\d))")
_FOOTNOTE = re.compile(r"[\^_]\s*(?:\{[^{}]*\}|\S)|[*∗⋆★†‡§¶]")
_DECIMAL_SIGN = re.compile(r"(?<![^\d\s])[,·⋅](?=\d)")
_VALUE = re.compile(
    rf"[(\[≈∼]?\s*(?P<number>{NUMBER.pattern})\s*(?P<percent>%)?\s*[)\]]?"
    r"(?P<annotation>\s*(?:±|\+/?-)\s*[\d.]+\s*%?|\s*[(\[][^()\[\]]*[)\]])?"
)


class Value(NamedTuple):
    text: str
    """The digits as printed, with a decimal point."""
    percent: bool
    annotated: bool
    """Whether something follows, such as a standard error."""


def without_footnotes(text: str) -> str:
    return _FOOTNOTE.sub("", _UNKNOWN_MACRO.sub(" ", text)).strip()


@lru_cache(maxsize=4096)
def read_value(text: str) -> Value | None:
    """The one number in the text of a cell, apart from footnote marks; None if the cell holds anything else."""
    text = _POWER_OF_TEN.sub(lambda found: f"e{found[1] or found[2]}", text.replace("−", "-"))
    found = _VALUE.fullmatch(_DECIMAL_SIGN.sub(".", without_footnotes(text)))
    if not found or not is_number(found["number"]):
        return None
    return Value(found["number"], bool(found["percent"]), bool(found["annotation"]))


def is_blank(text: str) -> bool:
    """Whether the cell claims no value: it has no digit, as a dash has none, or it gives only a bound."""
    bare = without_footnotes(text)
    return not re.search(r"\d", bare) or bare.startswith(("<", ">", "≤", "≥", "≪"))
