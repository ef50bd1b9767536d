"""The commands that simulate power and critical values."""

from pathlib import Path

import click

from labe import limits
from labe.api.critical import run_critical
from labe.api.power import parse_sizes, parse_thetas, run_power
from labe.cli.console import progress
from labe.cli.options import Output, plot_option, seed_option, table_argument, with_output
from labe.cli.workers import workers
from labe.inference import critical
from labe.inference.power import REPLICATES, Design
from labe.writers.critical import critical_document
from labe.writers.powers import LAYOUTS, LONG, power_document

_sizes_option = click.option(
    "--n", "-n", "sizes", metavar="N", required=True, help="The sample size, or a list such as 20,50."
)
_gamma_option = click.option(
    "--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's."
)
_ddof_option = click.option("--ddof", type=int, default=0, show_default=True, help="Variances divide by n - DDOF.")
_jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, limits.JOBS),
    default=1,
    help="The number of processes. It does not change the result.",
)


@click.command("power")
@table_argument
@_sizes_option
@click.option(
    "--theta",
    metavar="SPEC",
    help="A value, a list or FROM:TO:COUNT, for the alternatives that have no theta in the config.",
)
@_gamma_option
@click.option("--alternative", "labels", metavar="LABEL", multiple=True, help="Only this alternative. Repeatable.")
@click.option("--level", type=float, default=0.05, show_default=True, help="The level of the tests.")
@click.option("--replicates", type=int, default=REPLICATES, show_default=True, help="Samples for each alternative.")
@seed_option
@_ddof_option
@_jobs_option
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
    theta: str | None,
    gamma: str | None,
    labels: tuple[str, ...],
    level: float,
    replicates: int,
    seed: int,
    ddof: int,
    jobs: int,
    layout: str,
    plot: Path | None,
    output: Output,
) -> None:
    """Simulate the power at given n and theta, beside the efficiency.

    \b
    Examples:
      labe power bhep --n 100 --theta 0.3 --gamma 0.5,1,2
      labe power exponential-edf --n 50 --theta 0:0.5:6 --jobs 4 --plot power.pdf
      labe power normal-edf --n 20,50 --theta 0.3 --layout paper -o power.tex
    """
    table, design = output.load(source), Design(parse_sizes(sizes), parse_thetas(theta), level, replicates, seed, ddof)
    with workers(jobs) as executor:
        powers = run_power(table, design, gamma, labels, plot, executor, progress)
    output.send(power_document(powers, layout, output.digits), powers.notes)


@click.command("critical")
@table_argument
@_sizes_option
@click.option("--level", metavar="LEVELS", help="A level, or a list. Default: 0.1,0.05,0.01.")
@_gamma_option
@click.option("--replicates", type=int, default=critical.REPLICATES, show_default=True, help="Samples for each n.")
@seed_option
@_ddof_option
@_jobs_option
@with_output
def critical_command(
    source: str,
    sizes: str,
    level: str | None,
    gamma: str | None,
    replicates: int,
    seed: int,
    ddof: int,
    jobs: int,
    output: Output,
) -> None:
    """Simulate critical values at given sample sizes.

    Those of the limit law stand beside them.

    \b
    Examples:
      labe critical normal-edf --n 20,50,100
      labe critical bhep --n 20,50 --gamma 1 --level 0.05 -o critical.tex
    """
    table = output.load(source)
    with workers(jobs) as executor:
        found = run_critical(table, sizes, level, gamma, replicates, seed, ddof, executor, progress)
    output.send(critical_document(found, output.digits), found.notes)
