"""The command that tests a sample."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from labe.cli.console import progress
from labe.cli.options import Output, seed_option, table_argument, with_output
from labe.inference.testing import AUTO, P_VALUES, run_tests
from labe.readers.datafile.load import load_sample
from labe.readers.datafile.sample import Options
from labe.writers.samples import sample_document


@click.command("test")
@table_argument
@click.argument("data")
@click.option(
    "--column", "columns", metavar="C", multiple=True, help="A column, by name or position from 1. Repeatable."
)
@click.option(
    "--gamma", metavar="SPEC", help="Values of gamma, or hz for Henze-Zirkler's. Default: the table's maximin."
)
@click.option("--p-value", "method", type=click.Choice(P_VALUES, case_sensitive=False), default=AUTO, show_default=True)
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
@with_output
def test_command(
    source: str,
    data: str,
    gamma: str | None,
    method: str,
    ddof: int,
    seed: int,
    replicates: int | None,
    output: Output,
    **options: Any,
) -> None:
    """Run a table's tests on DATA: CSV, TSV, plain columns, xlsx, or - for standard input.

    \b
    Examples:
      labe test bhep data.csv
      labe test logistic-edf data.xlsx --column height
      labe test energy data.csv --gamma 1 --ddof 1
      labe test normal-edf readings.txt --missing -999 --stack
    """
    table = output.load(source)
    output.protect([0 if data == "-" else Path(data)])  # 0 is standard input's descriptor
    given = sys.stdin.buffer if data == "-" else data
    sample = load_sample(given, Options(**options), partial(progress, work="reading"))
    result = run_tests(table, sample, gamma, method, ddof, seed, replicates, progress)
    output.send(sample_document(table, result), result.notes)
