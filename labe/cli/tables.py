"""The commands list, table, all and init."""

import os
import re
import sys
from dataclasses import replace
from pathlib import Path

import click

from labe import limits
from labe.cli.console import computing, note
from labe.cli.options import Output, complete_bundled, folder_option, table_argument, tables_argument, with_output
from labe.comparison.verdicts import Comparison, compare_table
from labe.errors import LabeError, unknown
from labe.readers.config.catalog import CONFIGS, EXTRA, PAPER, load_table, load_tables
from labe.readers.config.gammas import parse_gammas
from labe.tables.cells import METHODS, compute
from labe.writers.efficiencies import parameter_document, table_document
from labe.writers.files import protect, replace_file
from labe.writers.formats import render, suffix_of
from labe.writers.listings import catalog_document


@click.command("list")
@with_output
def list_command(output: Output) -> None:
    """List the bundled tables."""
    output.send(catalog_document([load_table(name) for name in PAPER + EXTRA]))


@click.command("table")
@table_argument
@click.option("--gamma", metavar="SPEC", help="A list such as 0.5,1,2, or FROM:TO:COUNT. Default: the table's.")
@click.option("--compare", "comparing", is_flag=True, help="List each cell beside its published value.")
@click.option("--parameters", is_flag=True, help="Show the parameters of the multivariate contaminations instead.")
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="exact",
    help="paper: approximate the largest eigenvalue as the paper does. Default: exact.",
)
@click.option("--m", "-m", type=click.IntRange(2, limits.PAPER_GRID), help="Paper's method: the grid has 2m + 1 nodes.")
@click.option("--B", "-B", "--bound", "bound", type=float, help="Paper's method: the grid spans -B to B.")
@click.option(
    "--sample-size", type=click.IntRange(10, limits.PAPER_SAMPLE), help="Paper's method: the Monte Carlo sample size."
)
@click.option("--seed", type=click.IntRange(0), help="Paper's method: the Monte Carlo seed.")
@with_output
def table_command(
    source: str,
    gamma: str | None,
    comparing: bool,
    parameters: bool,
    method: str,
    output: Output,
    **paper: float | None,
) -> None:
    """Compute a table of efficiencies.

    It has a row for each test and gamma, and a column for each alternative.

    \b
    Examples:
      labe table bhep
      labe table bhep --gamma 0.25,0.5,1
      labe table logistic-moments --compare
      labe table bivariate-simple -o table.tex
      labe table energy --method paper --m 500
    """
    table = output.load(source)
    if parameters:
        return output.send(parameter_document(table, output.digits))
    if given := {name: value for name, value in paper.items() if value is not None}:
        if method != "paper":
            raise LabeError("--m, --B, --sample-size and --seed need --method paper")
        table = replace(table, paper_method=replace(table.paper_method, **given))  # type: ignore[arg-type]
    comparison = compare_table(table, method, None if gamma is None else parse_gammas(gamma), computing)
    if comparing:
        from labe.comparison.explanations import explain

        comparison = explain(comparison).comparison
    result = comparison.result
    output.send(table_document(comparison, output.digits, comparing), result.notes, failed=not result.converged)


@click.command("all")
@tables_argument
@folder_option
def all_command(sources: tuple[str, ...], out: Path) -> None:
    """Write tables to a folder, as Markdown, LaTeX and CSV.

    Without a TABLE, it writes the paper's nine tables.

    \b
    Examples:
      labe all
      labe all normal-edf mine.yaml --out tables
    """
    tables = load_tables(sources)
    results = [compute(table, progress=computing) for table in tables]
    documents = {result.table.name: table_document(Comparison(result, [])) for result in results}
    listed = []
    for table in tables:
        parameters = [(each.label, each.parameters) for each in table.alternatives if each.parameters]
        if parameters and parameters not in listed:
            listed.append(parameters)
            documents.setdefault(f"{table.name}-parameters", parameter_document(table))
    files = {
        out / f"{name}{suffix_of(form)}": render(document, form)
        for name, document in documents.items()
        for form in ("markdown", "latex", "csv")
    }
    for path in files:
        protect(path, (file for table in tables for file in table.files))
    for path, content in files.items():
        replace_file(path, content)
    note(*(f"{result.table.name}: {line}" for result in results for line in result.notes))
    note(f"Wrote {len(files)} files to {out}.")
    if not all(result.converged for result in results):
        sys.exit(1)


def _starting_config(bundled: str | None) -> bytes:
    """The template, or a bundled config without its published values, which an edited table would not match."""
    if bundled is None:
        return Path(__file__).with_name("template.yaml").read_bytes()
    if bundled.lower() not in PAPER + EXTRA:
        raise LabeError(unknown("bundled table", bundled, PAPER + EXTRA))
    config = (CONFIGS / f"{bundled.lower()}.yaml").read_text("utf-8")
    own = re.sub(r"(?m)^(published|corrections|paper_table):.*\n", "", config)
    hint = "# Values to compare with, for labe check: a CSV file, or a table of a manuscript.\n"
    return f"{own}{hint}# published: {{file: paper.tex, label: 'tab:mine'}}\n".encode()


@click.command("init")
@click.argument("name")
@click.option(
    "--from",
    "bundled",
    metavar="TABLE",
    shell_complete=complete_bundled,
    help="Start from a bundled table (see labe list).",
)
def init_command(name: str, bundled: str | None) -> None:
    """Write a commented config, NAME.yaml, to start from.

    \b
    Examples:
      labe init mine && labe table mine.yaml
      labe init mine --from bhep
    """
    path = Path(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    if ".." in path.parts or not path.suffix:
        raise LabeError(f"{name!r} cannot name a config: the name must not be empty or contain '..'")
    if os.path.lexists(path):
        raise LabeError("the file exists; choose another name, or remove it first", str(path))
    replace_file(path, _starting_config(bundled))
    note(f"Wrote {path}. Edit it, then run: labe table {path}")
