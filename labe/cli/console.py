"""Standard output for results, standard error for notes and progress."""

import errno
import os
import sys
from typing import TextIO

from labe.errors import LabeError
from labe.writers.characters import encodable, printable


def encoding(stream: TextIO) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def wants_colour() -> bool:
    return is_terminal(sys.stdout) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def write(stream: TextIO | None, text: str) -> None:
    """A reader that has gone, as `head` does, is no error: the command goes on to its own exit status."""
    if stream is None:
        return
    try:
        stream.write(encodable(text, encoding(stream)))
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or the flush at exit would fail again
        closed = error.errno in (errno.EPIPE, errno.EINVAL)  # Windows reports a closed pipe as the second
        if not closed and stream is sys.stdout:
            raise LabeError(f"cannot write to standard output: {error.strerror}") from None


def note(*lines: str) -> None:
    clear = "\r\x1b[K" if is_terminal(sys.stderr) else ""
    write(sys.stderr, "".join(f"{clear}{printable(line)}\n" for line in lines))


def progress(done: int, total: int, work: str = "simulating") -> None:
    """A bar on a terminal, which removes itself at the end."""
    if is_terminal(sys.stderr):
        bar = f"{work} [{'#' * (30 * done // total):.<30}] {done / total:.0%}"
        write(sys.stderr, f"\r\x1b[K{bar if done < total else ''}")
