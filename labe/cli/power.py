"""The command that simulates power."""

from pathlib import Path

import click

from labe import limits
from labe.api.power import parse_sizes, run_power
from labe.cli.console import progress
from labe.cli.options import Output, plot_option, seed_option, table_argument, with_output
from labe.cli.workers import workers
from labe.inference.power import REPLICATES, Design
from labe.writers.powers import LAYOUTS, LONG, power_document


@click.command("power")
@table_argument
@click.option("--n", "-n", "sizes", metavar="N", required=True, help="The sample size, or a list such as 20,50.")
@click.option("--theta", type=float, help="For the alternatives that have no theta of their own.")
@click.option("--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's.")
@click.option("--alternative", "labels", metavar="LABEL", multiple=True, help="Only this alternative. Repeatable.")
@click.option("--level", type=float, default=0.05, show_default=True, help="The level of the tests.")
@click.option("--replicates", type=int, default=REPLICATES, show_default=True, help="Samples for each alternative.")
@seed_option
@click.option(
    "--jobs", type=click.IntRange(1, limits.JOBS), default=1, help="Processes. They do not change the result."
)
@click.option(
    "--layout",
    type=click.Choice(LAYOUTS, case_sensitive=False),
    default=LONG,
    help="long: a line for each cell, the default. paper: a column for each test, in percent.",
)
@plot_option
@with_output
def power_command(
    source: str,
    sizes: str,
    theta: float | None,
    gamma: str | None,
    labels: tuple[str, ...],
    level: float,
    replicates: int,
    seed: int,
    jobs: int,
    layout: str,
    plot: Path | None,
    output: Output,
) -> None:
    """Simulate the power at given n and theta, beside the efficiency.

    \b
    Examples:
      labe power bhep --n 100 --theta 0.3 --gamma 0.5,1,2
      labe power exponential-edf --n 50 --theta 0.2 --jobs 4 --plot power.pdf
      labe power normal-edf --n 20,50 --theta 0.3 --layout paper -o power.tex
    """
    table, design = output.load(source), Design(parse_sizes(sizes), theta, level, replicates, seed)
    with workers(jobs) as executor:
        powers = run_power(table, design, gamma, labels, plot, executor, progress)
    output.send(power_document(powers, layout), powers.notes)
