"""Published efficiencies as numbers, and their units: plain, percentages or thousandths."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from labe.readers.text import NUMBER

PERCENT, THOUSANDTHS = 2, 3
"""By how many places the decimal point has been moved."""
UNIT_NAMES = {PERCENT: "percentages", THOUSANDTHS: "thousandths"}
_TIMES = r"(?:[×·⋅*]|\bx)\s?"
_UNIT = re.compile(
    r"(?P<quantity>\d[%‰]|\w%(?=\W*+\w)|(?<![\w.])[\d.]++\s?(?:%|‰|per\s?cent|×\s?10+\b))"
    rf"|(?:\bin\s)?(?:(?P<thousandths>‰|\bper\s?mille\b|{_TIMES}(?:1[, ]?000(?![\d.,])|10\^\{{?-?3\}}?))"
    rf"|%|\bper\s?cent(?:ages?)?\b|{_TIMES}(?:100(?![\d.,])|10\^\{{?-?2\}}?))",
    re.IGNORECASE,
)
"""A unit in a heading; or a quantity such as "5% contamination" or "α% trimmed", which states no unit."""
_PERCENT_HINT = re.compile(r"%|per\s*cent|(?<![\d.])100(?![\d.])|10\^\{?2", re.IGNORECASE)
_THOUSANDTHS_HINT = re.compile(r"‰|per\s*mille|[×x·⋅] ?(1,?000(?![\d,])|10\^\{?3)|by 1,?000\b")
_SURELY_SCALED = 5
"""No efficiency exceeds 1. A table whose median passes this is in percent even if it does not say so."""
_LONGEST_NUMBER, _LARGEST_EXPONENT = 40, 200


def is_number(text: str) -> bool:
    """Whether the text is a number, and one whose value and last digit lie well within the range of floats."""
    if len(text) > _LONGEST_NUMBER or not NUMBER.fullmatch(text):
        return False
    return abs(int(text.lower().partition("e")[2] or 0)) <= _LARGEST_EXPONENT


@lru_cache(maxsize=4096)
def _unit(heading: str) -> int:
    unit = next((found for found in _UNIT.finditer(heading) if not found["quantity"]), None)
    return 0 if unit is None else THOUSANDTHS if unit["thousandths"] else PERCENT


def stated_unit(headings: Iterable[str]) -> int:
    """The unit that any of the headings of a value states, such as (%) or ×100; 0 if none does."""
    return max(map(_unit, headings), default=0)


@lru_cache(maxsize=4096)
def without_unit(heading: str) -> str:
    bare = _UNIT.sub(lambda found: found["quantity"] or "", heading)
    return heading if bare == heading else re.sub(r"[(\[]\s*[)\]]", "", bare).strip(" ,")


def common_unit(numbers: Sequence[float], caption: str) -> int:
    """The unit of the values that have none of their own, judged by their median and by the caption."""
    middle = sorted(numbers)[(len(numbers) - 1) // 2] if numbers else 0
    if middle > 100 or (middle > 1 and _THOUSANDTHS_HINT.search(caption)):
        return THOUSANDTHS
    return PERCENT if middle > (1 if _PERCENT_HINT.search(caption) else _SURELY_SCALED) else 0
