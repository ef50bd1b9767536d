"""Commands that hold computed values against published ones, or against independent routes."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, count
from pathlib import Path

import click
import numpy as np

from labe import limits
from labe.cli.console import note
from labe.cli.options import Output, folder_option, seed_option, tables_argument, with_output
from labe.comparison.verdicts import Comparison, compare
from labe.errors import LabeError
from labe.problem.table import Table
from labe.readers.catalog import load_tables
from labe.results.cells import compute, compute_sweep
from labe.verification.confirm import REPLICATES, Verification, steps, verify
from labe.writers.checks import check_document, verify_document
from labe.writers.files import replace_file
from labe.writers.plots import check_plot, plot_differences, plot_sweep
from labe.writers.report import PICTURE, write_report


def _comparisons(tables: Sequence[Table]) -> list[Comparison]:
    for table in tables:
        if not table.published:
            raise LabeError(
                f"the table '{table.name}' has no published values; name their file with the key 'published'"
            )
    return [compare(compute(table)) for table in tables]


@click.command("check")
@tables_argument
@with_output
def check_command(sources: tuple[str, ...], output: Output) -> None:
    """Compare with the published values; exit 1 on any mismatch. The default is the paper's nine tables.

    \b
    Examples:
      labe check
      labe check mine.yaml
    """
    comparisons = _comparisons([output.load(source) for source in sources])
    output.send(check_document(comparisons, sources), failed=not all(each.passed for each in comparisons))


@click.command("verify")
@tables_argument
@click.option(
    "--replicates",
    type=click.IntRange(1000, limits.VERIFY_REPLICATES),
    default=REPLICATES,
    show_default=True,
    help="Simulated samples.",
)
@seed_option
@with_output
def verify_command(sources: tuple[str, ...], replicates: int, seed: int, output: Output) -> None:
    """Confirm computed values from the definitions; exit 1 on disagreement. The default is the paper's nine tables.

    For a single table, each disputed cell is listed.

    \b
    Example:
      labe verify logistic-moments
    """
    tables = [output.load(source) for source in sources]
    total, counter = sum(map(steps, tables)), count(1)

    def report(name: str, step: str) -> None:
        note(f"[{next(counter)}/{total}] {name}: {step}")

    parts = [verify(table, replicates, seed, partial(report, table.name)) for table in tables]
    found = Verification._make(list(chain.from_iterable(field)) for field in zip(*parts))
    output.send(verify_document(found), failed=bool(found.disagreements))


@click.command("report")
@tables_argument
@folder_option
def report_command(sources: tuple[str, ...], out: Path) -> None:
    """Write the reproduction report, and a figure for each table with a gamma. Needs matplotlib.

    \b
    Example:
      labe report --out outputs
    """
    check_plot(out / PICTURE)
    comparisons = _comparisons(load_tables(sources))
    replace_file(out / "report.md", write_report(comparisons))
    plot_differences(out / PICTURE, comparisons)
    for result, _ in comparisons:
        if gammas := [gamma for test in result.table.tests for gamma in test.gammas]:
            log = max(gammas) > 30 * min(gammas)
            grid = (np.geomspace if log else np.linspace)(min(gammas), max(gammas), 120)
            sweep = compute_sweep(result.table, tuple(sorted({*grid.tolist(), *gammas})))
            plot_sweep(out / "figures" / f"{result.table.name}.png", sweep, result, log)
    note(f"Wrote {out / 'report.md'} and the figures in {out / 'figures'}.")
