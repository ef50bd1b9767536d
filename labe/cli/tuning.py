"""Commands that vary γ."""

from pathlib import Path

import click

from labe.cli.options import Output, plot_option, table_argument, with_output
from labe.comparison.verdicts import attach_published, published_cells
from labe.readers.gammas import parse_gammas, parse_range, with_gammas
from labe.results.cells import compute_sweep
from labe.results.optima import find_optima
from labe.results.spectra import COUNT, find_spectra
from labe.writers.efficiencies import sweep_document
from labe.writers.listings import optima_document, spectra_document
from labe.writers.plots import check_plot, plot_sweep


@click.command("sweep")
@table_argument
@click.option("--gamma", metavar="SPEC", required=True, help="A list such as 0.5,1,2, or FROM:TO:COUNT.")
@click.option("--log", is_flag=True, help="Space FROM:TO:COUNT, and the plot's axis, evenly in log gamma.")
@plot_option
@with_output
def sweep_command(source: str, gamma: str, log: bool, plot: Path | None, output: Output) -> None:
    """Give one row for each gamma and alternative.

    \b
    Examples:
      labe sweep energy --gamma 0.5,1,1.5
      labe sweep bhep --gamma 0.03:100:10000 --log -o sweep.csv
      labe sweep bhep --gamma 0.1:10:200 --log --plot bhep.pdf
    """
    if plot:
        check_plot(plot)
    table = output.load(source)
    sweep, published = compute_sweep(table, parse_gammas(gamma, log)), published_cells(table)
    if plot:
        plot_sweep(plot, sweep, published, log)
    output.send(sweep_document(attach_published(sweep, published)), sweep.notes, failed=not sweep.converged)


@click.command("optimize")
@table_argument
@click.option("--gamma", metavar="FROM:TO", help="The range to search. Default: that of the table.")
@with_output
def optimize_command(source: str, gamma: str | None, output: Output) -> None:
    """Find the best gamma for each alternative, and the maximin gamma over all.

    \b
    Examples:
      labe optimize bhep
      labe optimize energy --gamma 0.01:1.99
    """
    table = output.load(source)
    optima, notes = find_optima(table, None if gamma is None else parse_range(gamma))
    output.send(optima_document(table, optima), notes)


@click.command("spectrum")
@table_argument
@click.option("--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's.")
@click.option("--count", type=int, default=COUNT, show_default=True, help="How many eigenvalues.")
@with_output
def spectrum_command(source: str, gamma: str | None, count: int, output: Output) -> None:
    """Give eigenvalues and critical values of each test's limit law.

    \b
    Examples:
      labe spectrum bhep --gamma 0.5,1
      labe spectrum normal-edf --count 20 --format json
    """
    table, notes = with_gammas(output.load(source), gamma)
    spectra, more = find_spectra(table, count)
    output.send(spectra_document(table, spectra), notes + more)
