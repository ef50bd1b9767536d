"""The command that tests a sample."""

import sys
from pathlib import Path

import click

from labe import limits
from labe.cli.console import progress
from labe.cli.options import Output, seed_option, table_argument, with_output
from labe.readers.data import Dialect, parse_sample
from labe.readers.text import read_bytes, read_stream
from labe.samples.testing import AUTO, P_VALUES, run_tests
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
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook. Default: the first that is not empty.")
@with_output
def test_command(
    source: str,
    data: str,
    columns: tuple[str, ...],
    gamma: str | None,
    method: str,
    ddof: int,
    seed: int,
    replicates: int | None,
    delimiter: str | None,
    decimal: str | None,
    header: bool | None,
    sheet: str | None,
    output: Output,
) -> None:
    """Run a table's tests on DATA: CSV, TSV, plain columns, xlsx, or - for standard input.

    \b
    Examples:
      labe test bhep data.csv
      labe test logistic-edf data.xlsx --column height
      labe test energy data.csv --gamma 1 --ddof 1
    """
    table = output.load(source)
    if data == "-":
        output.protect([0])
        name, content = "standard input", read_stream(sys.stdin.buffer, "standard input", limits.DATA_BYTES)
    else:
        output.protect([Path(data)])
        name, content = data, read_bytes(Path(data), limits.DATA_BYTES)
    sample = parse_sample(content, name, columns, Dialect(delimiter, decimal, header, sheet))
    result = run_tests(table, sample, gamma, method, ddof, seed, replicates, progress)
    output.send(sample_document(table, result), result.notes)
