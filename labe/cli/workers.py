"""A pool of worker processes that never outlives the command."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

from labe.cli.console import note
from labe.errors import LabeError

_MOST_ON_WINDOWS = 61
"""Windows cannot wait for more processes at once."""
_ENDINGS = {signal.SIGINT: "Interrupted.", signal.SIGTERM: "Terminated."}


def _start_worker() -> None:
    """A worker ignores Ctrl-C, which its parent handles, and exits when its parent does, even if that is killed."""
    from multiprocessing import parent_process
    from threading import Thread

    def follow_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    Thread(target=follow_parent, daemon=True).start()


def _stop(number: int, frame: object) -> None:
    """Ends at once. A pool's orderly shutdown waits for its tasks, and hangs if it is interrupted again."""
    from multiprocessing import active_children

    for child in active_children():
        child.kill()
    note(_ENDINGS[signal.Signals(number)])
    os._exit(128 + number)


def worker_count(jobs: int) -> int:
    return min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs


@contextmanager
def workers(jobs: int) -> Iterator[Executor | None]:
    """A pool of `jobs` processes, or None for a single job."""
    if jobs == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor

    previous = {number: signal.signal(number, _stop) for number in _ENDINGS}
    try:
        with ProcessPoolExecutor(worker_count(jobs), initializer=_start_worker) as pool:
            yield pool
    except BrokenExecutor:
        raise LabeError("a worker process died, perhaps for lack of memory; try fewer --jobs") from None
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
