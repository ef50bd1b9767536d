"""Computed values against published ones, and against independent computations. The command line runs these too."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labe import limits
from labe.api.arguments import File, as_frame, whole
from labe.comparison.explanations import Explained, explain
from labe.comparison.verdicts import compare_table
from labe.errors import LabeError
from labe.readers.config.catalog import PAPER, Source, load_table
from labe.readers.published import published_at
from labe.readers.yaml_nodes import argument
from labe.tables.progress import Progress, steps, unreported
from labe.tables.table import Published, Table
from labe.writers.checks import check_data, verify_data

if TYPE_CHECKING:
    from pandas import DataFrame

    from labe.verification.confirm import Verification

FEWEST_REPLICATES = 1000


def _other_published(own: Published | None, file: File | None, label: str | None, number: int | None) -> Published:
    """The published values that the arguments choose in place of the config's `own`."""
    if file is None and own is None:
        raise LabeError("a label or a number picks a table of a manuscript; name the manuscript with --published")
    if not isinstance(file, str | os.PathLike | None):
        raise LabeError(f"published must be the path of a file, not a {type(file).__name__}")
    chosen = published_at(
        own.file if own and file is None else Path(file or ""),
        None if label is None else argument(label, "label"),
        None if number is None else argument(number, "number"),
    )
    if own is None:
        return chosen
    if os.path.realpath(chosen.file) == os.path.realpath(own.file) and label is None and number is None:
        return own
    return replace(chosen, inputs=chosen.inputs + own.inputs, replaces=own.file)


def load_checked(
    sources: Sequence[Source],
    published: File | None = None,
    label: str | None = None,
    number: int | None = None,
    partial: bool = False,
) -> list[Table]:
    """The tables to check. `published`, `label` and `number` replace the published values of a single table."""
    tables = [load_table(source) for source in sources]
    if any(choice is not None for choice in (published, label, number)):
        if len(tables) != 1:
            raise LabeError("--published, --label and --number go with one table; name the table or config to check")
        tables = [replace(tables[0], published=_other_published(tables[0].published, published, label, number))]
    if argument(partial, "partial").flag():
        tables = [replace(each, published=each.published and replace(each.published, partial=True)) for each in tables]
    return tables


def run_check(tables: Sequence[Table], progress: Progress = unreported) -> list[Explained]:
    """Computes each table, compares it with its published values, and explains the mismatches."""
    for table in tables:
        if not table.published:
            raise LabeError(
                f"the table '{table.name}' has no published values; "
                "name their file with the key 'published', or with --published"
            )
    return [explain(compare_table(table, progress=own)) for table, own in steps(tables, progress)]


def run_verify(
    tables: Sequence[Table],
    replicates: int | None,
    seed: int,
    record: Path | None = None,
    progress: Callable[[str], None] = lambda line: None,
) -> "Verification":
    """With `record`, the notes end with what was written."""
    from labe.api.recording import Recorder
    from labe.verification import confirm

    recorder = Recorder(tables, record) if record else None
    tables = [recorder.table] if recorder else tables
    total, counter = sum(map(confirm.steps, tables)), count(1)

    def report(name: str, step: str) -> None:
        progress(f"[{next(counter)}/{total}] {name}: {step}")

    replicates = replicates or confirm.REPLICATES
    parts = [confirm.verify(table, replicates, seed, functools.partial(report, table.name)) for table in tables]
    found = confirm.Verification._make(list(chain.from_iterable(field)) for field in zip(*parts))
    return found._replace(notes=found.notes + recorder.write(found)) if recorder else found


def _sources(given: Source | Sequence[Source] | None) -> Sequence[Any]:
    if isinstance(given, list | tuple) and not given:
        raise LabeError("the list of tables is empty")
    return PAPER if given is None else given if isinstance(given, list | tuple) else [given]


def check(
    source: Source | Sequence[Source] | None = None,
    published: File | None = None,
    *,
    label: str | None = None,
    number: int | None = None,
    partial: bool = False,
) -> "DataFrame":
    """Compare computed efficiencies with published ones, as `labe check` does.

    Parameters
    ----------
    source
        A bundled table's name, a config's path, a config as a dict, or a list of these. The default is the paper's
        nine tables.
    published
        A CSV file or a LaTeX manuscript, in place of the one that the config names.
    label, number
        The table of the manuscript, by its LaTeX label or by its number.
    partial
        Leave out the published rows and columns that the config lacks. Otherwise they are mismatches.

    Returns
    -------
    A DataFrame with a row for each cell, with its published value and its verdict. Its `attrs` hold `passed`,
    `patterns`, `matching` and `notes`.

    Examples
    --------
    >>> import labe
    >>> labe.check("bhep").attrs["passed"]
    True
    """
    checks = run_check(load_checked(_sources(source), published, label, number, partial))
    frame = as_frame([cell for each in checks for cell in each.comparison.cells], [])
    frame.attrs |= check_data(checks)
    return frame


def verify(
    source: Source | Sequence[Source] | None = None,
    published: File | None = None,
    *,
    label: str | None = None,
    number: int | None = None,
    partial: bool = False,
    replicates: int | None = None,
    seed: int = 0,
    record: File | None = None,
) -> "DataFrame":
    """Compute each efficiency again by independent methods, as `labe verify` does.

    Parameters
    ----------
    source, published, label, number, partial
        As for `check`.
    replicates
        The number of simulated samples. The default is 6000.
    seed
        The seed of the simulation.
    record
        A corrections file to write or add to. It gets the cells whose published value is shown to be wrong.

    Returns
    -------
    A DataFrame with a row for each cell, with the independent value and its precision. Its `attrs` hold `agrees`,
    `routes`, `disagreements`, `notes` and `given`.

    Examples
    --------
    >>> import labe
    >>> config = {"family": "normal", "tests": "cm", "alternatives": "lehmann"}
    >>> labe.verify(config, replicates=1000).attrs["agrees"]
    True
    """
    tables = load_checked(_sources(source), published, label, number, partial)
    if replicates is not None:
        replicates = argument(replicates, "replicates").integer(FEWEST_REPLICATES, limits.VERIFY_REPLICATES)
    found = run_verify(tables, replicates, whole(seed, "seed"), None if record is None else Path(record))
    frame = as_frame(found.cells, []).astype({"confirmed": float, "precision": float})
    frame.attrs |= {key: value for key, value in verify_data(found).items() if key != "cells"}
    return frame
