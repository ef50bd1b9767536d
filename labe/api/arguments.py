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
    from pandas import DataFrame

    frame = DataFrame(records)
    frame = frame.astype({name: float for name in _FLOATS if name in frame})
    frame.attrs["notes"] = list(notes)
    return frame


def whole(value: Any, name: str) -> int:
    return argument(value, name).integer(0, 2**53)


def several(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | int) else list(given)
