"""The options that commands share, and where a result goes."""

import sys
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from labe import limits
from labe.cli import console
from labe.readers.config.catalog import EXTRA, PAPER, load_table
from labe.tables.table import Table
from labe.writers.captions import Captions
from labe.writers.document import Document
from labe.writers.files import protect, replace_file
from labe.writers.formats import FORMATS, format_of, render

FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


def complete_bundled(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    return [name for name in PAPER + EXTRA if name.startswith(start.lower())]


def _complete_table(ctx: click.Context, param: click.Parameter, start: str) -> list[Any]:
    """The bundled names and the configs that start so. If there is none, the shell completes the path itself."""
    import glob

    from click.shell_completion import CompletionItem

    configs = [path for path in sorted(glob.glob(glob.escape(start) + "*")) if path.endswith((".yaml", ".yml"))]
    names = [*complete_bundled(ctx, param, start), *configs]
    return list(map(CompletionItem, names)) or [CompletionItem(start, type="file")]


table_argument = click.argument("source", metavar="TABLE", shell_complete=_complete_table)
tables_argument = click.argument(
    "sources",
    metavar="[TABLE]...",
    nargs=-1,
    callback=lambda ctx, param, value: value or PAPER,
    shell_complete=_complete_table,
)
folder_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="outputs",
    show_default=True,
    help="The folder to write to.",
)
plot_option = click.option("--plot", type=FILE, help="Also draw a figure, as a PNG, PDF or SVG file.")
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="The seed of the simulation."
)


class Output:
    """Standard output or a file, in one format."""

    def __init__(self, form: str | None, path: Path | None, digits: int | None, captions: Captions) -> None:
        self.digits, self.captions = digits, captions
        self.path = None if path == Path("-") else path
        self.form = form or (format_of(self.path) if self.path else "text")

    def load(self, source: str) -> Table:
        """Load a table, and refuse to go on if the output would replace one of its files."""
        table = load_table(source)
        self.protect(table.files)
        return table

    def protect(self, inputs: Iterable[Path | int]) -> None:
        if self.path:
            protect(self.path, inputs)

    def send(self, document: Document, notes: Iterable[str] = (), failed: bool = False) -> None:
        """Print the notes to standard error, write the result, and exit with status 1 if `failed`."""
        console.note(*notes)
        document = self.captions.apply(document)
        if self.path:
            replace_file(self.path, render(document, self.form))
        else:
            console.write(sys.stdout, render(document, self.form, console.encoding(sys.stdout), console.wants_colour()))
        if failed:
            sys.exit(1)


def with_output(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags that every command with a table shares, and passes them on as `output`."""

    @click.option("--format", "form", type=click.Choice(FORMATS, case_sensitive=False), help="Default: text.")
    @click.option("-o", "--output", "path", type=FILE, help="Write to FILE; its suffix chooses the format.")
    @click.option("--digits", type=click.IntRange(0, limits.DIGITS), help="The number of decimals in the results.")
    @click.option("--caption", multiple=True, help="The table's caption. It may contain LaTeX, such as $n = 20$.")
    @click.option("--tex-label", metavar="LABEL", multiple=True, help="The table's LaTeX label, such as tab:mine.")
    @click.option("--no-definitions", is_flag=True, help="Do not print the definitions of formula tests.")
    @wraps(command)
    def wrapped(
        form: str | None,
        path: Path | None,
        digits: int | None,
        caption: tuple[str, ...],
        tex_label: tuple[str, ...],
        no_definitions: bool,
        **options: Any,
    ) -> None:
        command(output=Output(form, path, digits, Captions(caption, tex_label, not no_definitions)), **options)

    return wrapped
