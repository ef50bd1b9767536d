"""Arguments from Python callers, and the frames that they get back."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from labe.readers.yaml_nodes import argument

if TYPE_CHECKING:
    from pandas import DataFrame

File = str | os.PathLike[str]
_FLOATS = ("gamma", "efficiency", "error", "eigenvalue", "numerator", "denominator")


def as_frame(records: Sequence[Any], notes: Iterable[str]) -> "DataFrame":
    """A row for each record, with NaN for a missing number and the notes in `attrs`."""
    from pandas import DataFrame

    frame = DataFrame(records)
    frame = frame.astype({name: float for name in _FLOATS if name in frame})
    frame.attrs["notes"] = list(notes)
    return frame


def whole(value: Any, name: str) -> int:
    """The argument `name` as a whole number that is not negative, or an error."""
    return argument(value, name).integer(0, 2**53)


def several(given: Any) -> list[Any]:
    """None, one name or number, or an iterable of them, as a list."""
    return [] if given is None else [given] if isinstance(given, str | int) else list(given)
