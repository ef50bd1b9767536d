"""Commands that compute whole tables, and the one that starts a new table."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import click

from labe import limits
from labe.cli.console import note
from labe.cli.options import Output, folder_option, table_argument, tables_argument, with_output
from labe.comparison.verdicts import Comparison, compare
from labe.errors import LabeError
from labe.readers.catalog import EXTRA, PAPER, load_table, load_tables
from labe.results.cells import METHODS, compute
from labe.writers.efficiencies import parameter_document, table_document
from labe.writers.files import protect, replace_file
from labe.writers.formats import SUFFIXES, render
from labe.writers.listings import catalog_document


@click.command("list")
@with_output
def list_command(output: Output) -> None:
    """List the bundled tables."""
    output.send(catalog_document([load_table(name) for name in PAPER + EXTRA]))


@click.command("table")
@table_argument
@click.option("--digits", type=click.IntRange(0, limits.DIGITS), help="Decimals to show. Default: 3, and 6 in CSV.")
@click.option("--compare", "comparing", is_flag=True, help="Show computed, published and difference, cell by cell.")
@click.option("--parameters", is_flag=True, help="Show the parameters of the multivariate contaminations instead.")
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="exact",
    help="paper: get the largest eigenvalue as the paper does.",
)
@click.option("--m", "-m", type=click.IntRange(2, limits.PAPER_GRID), help="Paper's method: the grid has 2m + 1 nodes.")
@click.option("--B", "-B", "--bound", "bound", type=float, help="Paper's method: the grid spans -B to B.")
@click.option("--sample-size", type=click.IntRange(10, limits.PAPER_SAMPLE), help="Paper's method: Monte Carlo size.")
@click.option("--seed", type=click.IntRange(0), help="Paper's method: Monte Carlo seed.")
@with_output
def table_command(
    source: str,
    digits: int | None,
    comparing: bool,
    parameters: bool,
    method: str,
    output: Output,
    **paper: float | None,
) -> None:
    """Compute one table.

    \b
    Examples:
      labe table bhep
      labe table logistic-moments --compare
      labe table bivariate-simple -o table.tex
      labe table energy --method paper --m 500
    """
    table = output.load(source)
    if parameters:
        return output.send(parameter_document(table))
    if given := {name: value for name, value in paper.items() if value is not None}:
        if method != "paper":
            raise LabeError("--m, --B, --sample-size and --seed need --method paper")
        table = replace(table, paper_method=replace(table.paper_method, **given))  # type: ignore[arg-type]
    result = compute(table, method)
    output.send(table_document(compare(result), digits, comparing), result.notes, failed=not result.converged)


@click.command("all")
@tables_argument
@folder_option
def all_command(sources: tuple[str, ...], out: Path) -> None:
    """Write tables as Markdown, LaTeX and CSV. The default is the paper's nine.

    \b
    Examples:
      labe all
      labe all normal-edf mine.yaml --out tables
    """
    tables = load_tables(sources)
    results = [compute(table) for table in tables]
    documents = {result.table.name: table_document(Comparison(result, [])) for result in results}
    listed = []
    for table in tables:
        parameters = [(each.label, each.parameters) for each in table.alternatives if each.parameters]
        if parameters and parameters not in listed:
            listed.append(parameters)
            documents.setdefault(f"{table.name}-parameters", parameter_document(table))
    files = {
        out / f"{name}{suffix}": render(document, SUFFIXES[suffix])
        for name, document in documents.items()
        for suffix in (".md", ".tex", ".csv")
    }
    for path in files:
        protect(path, (file for table in tables for file in table.files))
    for path, content in files.items():
        replace_file(path, content)
    note(*(f"{result.table.name}: {line}" for result in results for line in result.notes))
    note(f"Wrote {len(files)} files to {out}.")
    if not all(result.converged for result in results):
        sys.exit(1)


@click.command("init")
@click.argument("name")
def init_command(name: str) -> None:
    """Write a commented config, NAME.yaml, to start from.

    \b
    Example:
      labe init mine && labe table mine.yaml
    """
    path = Path(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    if ".." in path.parts or not path.suffix:
        raise LabeError(f"{name!r} is no name for a table: it must not be empty, or leave the folder by '..'")
    if os.path.lexists(path):
        raise LabeError("the file exists; choose another name, or remove it first", str(path))
    replace_file(path, Path(__file__).with_name("template.yaml").read_bytes())
    note(f"Wrote {path}. Edit it, then run: labe table {path}")
