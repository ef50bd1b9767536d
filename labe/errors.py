"""The errors that labe raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class LabeError(ValueError):
    """Bad input. The message names the cause and, where there is one, the file and line."""

    def __init__(self, cause: str, where: str = "") -> None:
        super().__init__(f"{where}: {cause}" if where else cause)
        self.cause = cause
        self.where = where


class ConvergenceError(LabeError):
    """A value that the result depends on did not reach the stated accuracy."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Give a place in the input to errors that have none."""
    try:
        yield
    except LabeError as error:
        if error.where or not where:
            raise
        raise type(error)(error.cause, where) from None


def unknown(what: str, given: str, choices: Iterable[str]) -> str:
    """Describe a name that is not among the choices, with the nearest one as a suggestion."""
    from difflib import get_close_matches

    names = list(choices)
    nearest = get_close_matches(given[:80].lower(), names, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"unknown {what} {given[:80]!r}.{hint} Valid choices: {', '.join(names)}"
