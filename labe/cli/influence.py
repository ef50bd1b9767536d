"""The command that shows which alternatives a test detects best."""

from pathlib import Path

import click

from labe.api.influence import run_influence
from labe.cli.options import Output, plot_option, table_argument, with_output
from labe.writers.influence import influence_document


@click.command("influence")
@table_argument
@click.option("--x", metavar="SPEC", help="A list such as -1,0,1, or FROM:TO:COUNT. Default: quantiles of the null.")
@click.option("--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's.")
@click.option("--t", metavar="SPEC", help="Also give the influence function and the covariance kernel at these t.")
@plot_option
@with_output
def influence_command(
    source: str, x: str | None, gamma: str | None, t: str | None, plot: Path | None, output: Output
) -> None:
    """Show the score of the alternative that each test detects best.

    \b
    Examples:
      labe influence normal-edf --plot scores.pdf
      labe influence bhep --gamma 1 --x -3:3:13
      labe influence exp-w1 --gamma 1 --t 0.5,1,2
    """
    result = run_influence(output.load(source), gamma, x, t, plot)
    output.send(influence_document(result, output.digits), result.notes, failed=not result.converged)
