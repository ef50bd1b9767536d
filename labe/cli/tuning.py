"""The commands sweep, optimize and spectrum."""

from pathlib import Path

import click

from labe.api.tuning import run_optimize, run_spectrum, run_sweep
from labe.cli.console import computing
from labe.cli.options import Output, plot_option, table_argument, with_output
from labe.tables.spectra import COUNT
from labe.writers.efficiencies import sweep_document
from labe.writers.listings import optima_document, spectra_document


@click.command("sweep")
@table_argument
@click.option("--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's range.")
@click.option("--log", is_flag=True, help="Space FROM:TO:COUNT, and the plot's axis, evenly in log gamma.")
@plot_option
@with_output
def sweep_command(source: str, gamma: str | None, log: bool, plot: Path | None, output: Output) -> None:
    """Compute the efficiencies as functions of gamma, and plot them.

    The plot shows the tests that have no gamma as horizontal lines.

    \b
    Examples:
      labe sweep bhep --plot bhep.pdf
      labe sweep energy --gamma 0.5,1,1.5
      labe sweep bhep --gamma 0.03:100:10000 --log -o sweep.csv
      labe sweep bhep --gamma 0.1:10:200 --log --plot bhep.pdf
    """
    sweep = run_sweep(output.load(source), gamma, log, plot, computing)
    output.send(sweep_document(sweep, output.digits), sweep.notes, failed=not sweep.converged)


@click.command("optimize")
@table_argument
@click.option(
    "--gamma",
    metavar="FROM:TO",
    help="The range to search. Default: that of the test's own values or, if it has one, about 0.03:100.",
)
@with_output
def optimize_command(source: str, gamma: str | None, output: Output) -> None:
    """Find the most efficient gamma against each alternative.

    Each test's last row gives its maximin gamma, whose lowest efficiency over the alternatives is highest.

    \b
    Examples:
      labe optimize bhep
      labe optimize energy --gamma 0.01:1.99
    """
    table = output.load(source)
    optima, notes = run_optimize(table, gamma, computing)
    output.send(optima_document(table, optima, output.digits), notes)


@click.command("spectrum")
@table_argument
@click.option("--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's.")
@click.option("--count", type=int, default=COUNT, show_default=True, help="The number of eigenvalues.")
@click.option("--level", metavar="LIST", help="Levels of the critical values. Default: 0.1,0.05,0.01.")
@with_output
def spectrum_command(source: str, gamma: str | None, count: int, level: str | None, output: Output) -> None:
    """Compute eigenvalues and asymptotic critical values.

    They are those of each test's limit law under the null hypothesis. For critical values at a finite
    sample size, use labe critical.

    \b
    Examples:
      labe spectrum bhep --gamma 0.5,1
      labe spectrum normal-edf --count 20 --format json
      labe spectrum weibull-edf --level 0.25,0.05
    """
    table = output.load(source)
    spectra, notes = run_spectrum(table, gamma, count, level, computing)
    output.send(spectra_document(table, spectra, output.digits), notes)
