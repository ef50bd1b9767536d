"""Standard output for results, standard error for notes and progress."""

import errno
import math
import os
import sys
import time
from typing import TextIO

from labe.errors import LabeError
from labe.writers.characters import encodable, printable

_CLEAR = "\r\x1b[K"
_REDRAW, _FIRST_LINE, _NEXT_LINE = 0.1, 5.0, 15.0
"""Seconds between two drawings of the progress bar; and without a terminal, before the first line and between lines."""
_RATE_KNOWN = 1.0
"""The time left is estimated once a task has run for so many seconds."""


def encoding(stream: TextIO) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def wants_colour() -> bool:
    return is_terminal(sys.stdout) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def write(stream: TextIO | None, text: str) -> None:
    """Write to a standard stream. A pipe that was closed, as by `head`, is no error and keeps the exit status."""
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
    clear = _CLEAR if is_terminal(sys.stderr) else ""
    write(sys.stderr, "".join(f"{clear}{printable(line)}\n" for line in lines))


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class _Progress:
    """Shows how much of a task is done, and the time left if it goes on at the same rate.

    A terminal gets a bar, which is removed at the end. A log file or a pipe gets a line now and then.
    """

    def __init__(self) -> None:
        self.task: tuple[str, float] | None = None
        self.start = self.first = self.done = self.next_report = 0.0

    def __call__(self, done: float, total: float, work: str = "simulating") -> None:
        now, terminal = time.monotonic(), is_terminal(sys.stderr)
        if (work, total) != self.task or done < self.done:
            self.task, self.start, self.first = (work, total), now, done
            self.next_report = now + (0 if terminal else _FIRST_LINE)
        self.done = done
        if done >= total:
            self.task = None
            write(sys.stderr, _CLEAR if terminal else "")
        elif now >= self.next_report:
            self.next_report = now + (_REDRAW if terminal else _NEXT_LINE)
            state = f"{int(100 * done / total)}%"
            if done > self.first and now - self.start >= _RATE_KNOWN:
                state += f", about {_duration((now - self.start) * (total - done) / (done - self.first))} left"
            bar = f"{_CLEAR}{work} [{'#' * int(30 * done / total):.<30}] {state}"
            write(sys.stderr, bar if terminal else f"{work}: {state}\n")


progress = _Progress()


def computing(share: float) -> None:
    """The progress of a computation of efficiencies or eigenvalues."""
    progress(share, 1, "computing")
