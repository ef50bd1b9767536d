"""Computed values against published ones, and against independent routes. The command line runs these too."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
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
from labe.tables.table import Table
from labe.writers.checks import check_data, verify_data

if TYPE_CHECKING:
    from pandas import DataFrame

    from labe.verification.confirm import Verification

FEWEST_REPLICATES = 1000


def load_checked(
    sources: Sequence[Source], published: File | None = None, label: str | None = None, number: int | None = None
) -> list[Table]:
    """The tables; or the one table, with other published values than its config names."""
    tables = [load_table(source) for source in sources]
    if published is None and label is None and number is None:
        return tables
    if len(tables) != 1:
        raise LabeError("--published, --label and --number go with one table; name the table or config to check")
    own = tables[0].published
    if published is None and own is None:
        raise LabeError("a label or a number picks a table of a manuscript; name the manuscript with --published")
    if not isinstance(published, str | os.PathLike | None):
        raise LabeError(f"published must be the path of a file, not a {type(published).__name__}")
    chosen = published_at(
        own.file if own and published is None else Path(published or ""),
        None if label is None else argument(label, "label"),
        None if number is None else argument(number, "number"),
    )
    if own and os.path.realpath(chosen.file) == os.path.realpath(own.file) and label is None and number is None:
        return tables
    return [replace(tables[0], published=replace(chosen, replaces=own.file if own else None))]


def run_check(tables: Sequence[Table]) -> list[Explained]:
    for table in tables:
        if not table.published:
            raise LabeError(
                f"the table '{table.name}' has no published values; "
                "name their file with the key 'published', or with --published"
            )
    return [explain(compare_table(table)) for table in tables]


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
    parts = [confirm.verify(table, replicates, seed, partial(report, table.name)) for table in tables]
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
) -> "DataFrame":
    """A row for each cell with its verdict, as from `labe check`; by default of the paper's nine tables.

    `published` is a CSV file or a LaTeX manuscript, whose table `label` or `number` picks. The frame's `attrs` hold
    `passed`, `patterns`, `matching` and `notes`.
    """
    checks = run_check(load_checked(_sources(source), published, label, number))
    frame = as_frame([cell for each in checks for cell in each.comparison.cells], [])
    frame.attrs |= check_data(checks)
    return frame


def verify(
    source: Source | Sequence[Source] | None = None,
    published: File | None = None,
    *,
    label: str | None = None,
    number: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    record: File | None = None,
) -> "DataFrame":
    """A row for each cell with the value that independent routes give, as from `labe verify`.

    The first arguments are those of `check`. `record` names a corrections file to write or add to. The frame's `attrs`
    hold `agrees`, `routes`, `disagreements`, `notes` and `given`.
    """
    tables = load_checked(_sources(source), published, label, number)
    if replicates is not None:
        replicates = argument(replicates, "replicates").integer(FEWEST_REPLICATES, limits.VERIFY_REPLICATES)
    found = run_verify(tables, replicates, whole(seed, "seed"), None if record is None else Path(record))
    frame = as_frame(found.cells, []).astype({"confirmed": float, "precision": float})
    frame.attrs |= {key: value for key, value in verify_data(found).items() if key != "cells"}
    return frame
