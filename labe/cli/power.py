"""The command that simulates power."""

import os
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from pathlib import Path

import click

from labe import limits
from labe.cli.console import note, progress
from labe.cli.options import Output, plot_option, seed_option, table_argument, with_output
from labe.errors import LabeError
from labe.readers.gammas import with_gammas
from labe.samples.power import REPLICATES, power_title, simulate_power
from labe.writers.plots import check_plot, plot_power
from labe.writers.samples import power_document


@contextmanager
def _workers(jobs: int) -> Iterator[Executor | None]:
    if jobs == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    def stop(*details: object) -> None:
        """Ends at once. A pool's orderly shutdown waits for its tasks, and hangs if it is interrupted again."""
        for child in active_children():
            child.kill()
        note("Interrupted.")
        os._exit(130)

    previous = signal.signal(signal.SIGINT, stop)
    try:
        with ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
            yield pool
    except BrokenExecutor:
        raise LabeError("a worker process died, perhaps for lack of memory; try fewer --jobs") from None
    finally:
        signal.signal(signal.SIGINT, previous)


@click.command("power")
@table_argument
@click.option("--n", "-n", type=int, required=True, help="The sample size.")
@click.option("--theta", type=float, required=True, help="How far the alternatives lie from the null law.")
@click.option("--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's.")
@click.option("--alternative", "labels", metavar="LABEL", multiple=True, help="Only this alternative. Repeatable.")
@click.option("--level", type=float, default=0.05, show_default=True, help="The level of the tests.")
@click.option("--replicates", type=int, default=REPLICATES, show_default=True, help="Samples for each alternative.")
@seed_option
@click.option(
    "--jobs", type=click.IntRange(1, limits.JOBS), default=1, help="Processes. They do not change the result."
)
@plot_option
@with_output
def power_command(
    source: str,
    n: int,
    theta: float,
    gamma: str | None,
    labels: tuple[str, ...],
    level: float,
    replicates: int,
    seed: int,
    jobs: int,
    plot: Path | None,
    output: Output,
) -> None:
    """Simulate the power at a given n and theta, beside the efficiency.

    \b
    Examples:
      labe power bhep --n 100 --theta 0.3 --gamma 0.5,1,2
      labe power exponential-edf --n 50 --theta 0.2 --jobs 4 --plot power.pdf
    """
    if plot:
        check_plot(plot)
    table, notes = with_gammas(output.load(source).with_alternatives(labels), gamma)
    with _workers(jobs) as executor:
        cells, more = simulate_power(table, n, theta, level, replicates, seed, executor, progress)
    title = power_title(n, theta, level)
    if plot:
        plot_power(plot, table, cells, title)
    output.send(
        power_document(table, cells, title), notes + more, failed=any(cell.efficiency is None for cell in cells)
    )
