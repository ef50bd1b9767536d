"""The command that tests samples."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from labe.api.testing import run_analyses
from labe.cli.console import progress
from labe.cli.options import Output, plot_option, seed_option, table_argument, with_output
from labe.errors import LabeError, located
from labe.inference.hypothesis import Known
from labe.inference.testing import AUTO, P_VALUES, Request
from labe.readers.datafile.load import load_sample
from labe.readers.datafile.sample import Options
from labe.writers.files import protect
from labe.writers.plots.style import check_plot
from labe.writers.samples import sample_notes, samples_document


@click.command("test")
@table_argument
@click.argument("files", metavar="DATA...", nargs=-1, required=True)
@click.option(
    "--column", "columns", metavar="C", multiple=True, help="A column, by name or position from 1. Repeatable."
)
@click.option(
    "--gamma",
    metavar="SPEC",
    help="Values of gamma, or hz for Henze-Zirkler's. Default: the table's gamma or, of several, the maximin one.",
)
@click.option(
    "--p-value",
    "method",
    type=click.Choice(P_VALUES, case_sensitive=False),
    default=AUTO,
    help="From simulation or from the limit law. Default: auto, which simulates below n = 1000.",
)
@click.option("--location", type=float, help="The known location, where the table does not estimate it.")
@click.option("--scale", type=float, help="The known scale, where the table does not estimate it.")
@click.option("--ddof", type=int, default=0, show_default=True, help="Variances divide by n - DDOF.")
@seed_option
@click.option("--replicates", type=int, help="Simulated samples. Default: 9999, or 1999 for n above 250.")
@click.option("--delimiter", metavar="MARK", help="One character, or tab, space or none. Default: detected.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark. Default: detected.")
@click.option("--header/--no-header", default=None, help="Whether the first row names the columns. Default: detected.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook. Default: the first visible one with numbers.")
@click.option("--missing", metavar="CODE", multiple=True, help="What stands for a missing value. Repeatable.")
@click.option("--skip", metavar="N", type=int, help="Leave out the first N lines. Default: detected.")
@click.option("--skip-footer", metavar="N", type=int, help="Leave out the last N lines. Default: detected.")
@click.option("--stack", is_flag=True, help="All the values are one sample.")
@plot_option
@with_output
def test_command(
    source: str,
    files: tuple[str, ...],
    gamma: str | None,
    method: str,
    location: float | None,
    scale: float | None,
    ddof: int,
    seed: int,
    replicates: int | None,
    plot: Path | None,
    output: Output,
    **options: Any,
) -> None:
    """Run a table's tests on data, and give their p-values.

    DATA is a file of CSV, TSV, plain columns or xlsx, or - for standard input.
    Several files give one table of p-values.

    \b
    Examples:
      labe test bhep data.csv
      labe test logistic-edf data.xlsx --column height
      labe test energy data.csv --gamma 1 --ddof 1
      labe test normal-edf readings.txt --missing -999 --stack
      labe test pareto-edf claims.csv --scale 690 --plot fit.pdf
      labe test weibull-edf north.csv south.csv
    """
    table = output.load(source)
    if repeated := [name for name in files if files.count(name) > 1]:
        raise LabeError(f"the data file {repeated[0]} is given twice")
    inputs = [0 if name == "-" else Path(name) for name in files]  # 0 is standard input's descriptor
    output.protect(inputs)
    if plot:
        check_plot(plot)
        protect(plot, inputs)
    samples = {}
    for name in files:
        with located(name if len(files) > 1 else ""):
            given = sys.stdin.buffer if name == "-" else name
            samples[name] = load_sample(given, Options(**options), partial(progress, work="reading"))
    request = Request(gamma, method, ddof, seed, replicates, Known(location, scale))
    analyses = run_analyses(table, samples, request, plot, progress)
    output.send(samples_document(analyses, output.digits), sample_notes(analyses))
