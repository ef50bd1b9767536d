"""The commands that compare computed values with published ones, or with an independent computation."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np

from labe import limits
from labe.api.checks import FEWEST_REPLICATES, load_checked, run_check, run_verify
from labe.cli.console import computing, note
from labe.cli.options import FILE, Output, folder_option, seed_option, tables_argument, with_output
from labe.errors import LabeError
from labe.readers.config.catalog import load_tables
from labe.tables.cells import compute_sweep
from labe.tables.table import Table
from labe.writers.checks import check_document, verify_document
from labe.writers.files import replace_file

_LOG_RANGE = 30
"""A figure whose γ spans a greater ratio gets a logarithmic axis."""
_CURVE_POINTS = 120


def _published_options(command: Callable[..., None]) -> Callable[..., None]:
    partial = "Do not check the published rows and columns that the config lacks."
    command = click.option("--partial", is_flag=True, help=partial)(command)
    command = click.option("--number", type=click.IntRange(1), help="The manuscript's table, by its number.")(command)
    command = click.option("--label", help="The manuscript's table, by its LaTeX label.")(command)
    return click.option("--published", type=FILE, help="Compare with this CSV file or LaTeX manuscript.")(command)


def _load(sources: tuple[str, ...], output: Output, choice: dict[str, Any]) -> list[Table]:
    tables = load_checked(sources, **choice)
    output.protect([file for table in tables for file in table.files])
    return tables


@click.command("check")
@tables_argument
@_published_options
@with_output
def check_command(sources: tuple[str, ...], output: Output, **choice: Any) -> None:
    """Compare with published values, and explain mismatches.

    The default is the paper's nine tables. The exit status is 1 if there is a mismatch. If a manuscript has several
    tables and you give no --label or --number, they are listed.

    \b
    Examples:
      labe check
      labe check mine.yaml
      labe check mine.yaml --published paper.tex --label tab:bhep
    """
    checks = run_check(_load(sources, output, choice), computing)
    given = [name for name in ("published", "label", "number") if choice[name]]
    flags = [word for name in given for word in (f"--{name}", str(choice[name]))] + ["--partial"] * choice["partial"]
    document = check_document(checks, sources, flags, output.digits)
    output.send(document, failed=not all(each.comparison.passed for each in checks))


@click.command("verify")
@tables_argument
@_published_options
@click.option("--record", type=FILE, help="Add a correction for each wrong published value to this file.")
@click.option(
    "--replicates",
    type=click.IntRange(FEWEST_REPLICATES, limits.VERIFY_REPLICATES),
    help="Simulated samples. Default: 6000.",
)
@seed_option
@with_output
def verify_command(
    sources: tuple[str, ...], record: Path | None, replicates: int | None, seed: int, output: Output, **choice: Any
) -> None:
    """Recompute the efficiencies by independent methods.

    The default is the paper's nine tables. The exit status is 1 if a method disagrees. For a single table, each cell
    is listed whose published value differs from the computed one.

    \b
    Examples:
      labe verify logistic-moments
      labe verify mine.yaml --record corrections.yaml
    """
    if record and output.path and os.path.realpath(record) == os.path.realpath(output.path):
        raise LabeError("--record and -o name the same file", str(record))
    tables = _load(sources, output, choice)
    found = run_verify(tables, replicates, seed, record, note)
    output.send(verify_document(found, tables, output.digits), failed=bool(found.disagreements))


@click.command("report")
@tables_argument
@folder_option
def report_command(sources: tuple[str, ...], out: Path) -> None:
    """Write the reproduction report and its figures.

    There is a figure for each table that has a gamma. They need matplotlib.

    \b
    Example:
      labe report --out outputs
    """
    from labe.writers.plots.differences import plot_differences
    from labe.writers.plots.style import check_plot
    from labe.writers.plots.sweep import plot_sweep
    from labe.writers.report import PICTURE, write_report

    check_plot(out / PICTURE)
    comparisons = [each.comparison for each in run_check(load_tables(sources))]
    replace_file(out / "report.md", write_report(comparisons))
    plot_differences(out / PICTURE, comparisons)
    for result in (comparison.result for comparison in comparisons):
        if gammas := [gamma for test in result.table.tests for gamma in test.gammas]:
            log = max(gammas) > _LOG_RANGE * min(gammas)
            grid = (np.geomspace if log else np.linspace)(min(gammas), max(gammas), _CURVE_POINTS)
            sweep = compute_sweep(result.table, tuple(sorted({*grid.tolist(), *gammas})))
            plot_sweep(out / "figures" / f"{result.table.name}.png", sweep, result, log)
    note(f"Wrote {out / 'report.md'} and the figures in {out / 'figures'}.")
