"""Finding a table: a bundled name, the path of a config, or the same schema as Python objects."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from labe.errors import LabeError, unknown
from labe.readers.config.schema import build_table
from labe.readers.yaml_nodes import from_python, read_yaml
from labe.tables.table import Table

Source = str | os.PathLike[str] | Mapping[str, Any]

PAPER = (
    *("energy", "bhep", "logistic-ml", "logistic-moments", "logistic-edf"),
    *("exp-w1", "exp-w2", "bivariate-simple", "bivariate-mean"),
)

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel holds the configs inside the package, and a checkout beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"

_FIRST = ("normal-edf", "exponential-edf", "bivariate-full")
EXTRA = (*_FIRST, *sorted({path.stem for path in CONFIGS.glob("*.yaml")} - {*PAPER, *_FIRST}))
"""Every other config of the folder."""


def load_table(source: Source) -> Table:
    if isinstance(source, Mapping):
        return build_table(from_python(source, "config"))
    if not isinstance(source, str | os.PathLike):
        raise LabeError(f"a table is a bundled name, a path or a dict, not a {type(source).__name__}")
    path = Path(source)
    if isinstance(source, str) and source.lower() in PAPER + EXTRA:
        path = CONFIGS / f"{source.lower()}.yaml"
    elif not path.suffix and path.name == str(source) and not os.path.isfile(path):
        hint = (
            f"Did you mean the file {source}.yaml?"
            if os.path.isfile(f"{source}.yaml")
            else "Or give the path of a YAML file."
        )
        raise LabeError(f"{unknown('table', str(source), PAPER + EXTRA)}. {hint}")
    return build_table(read_yaml(path), path)


def load_tables(sources: Iterable[Source]) -> list[Table]:
    """Tables that are to share an output folder."""
    tables = [load_table(source) for source in sources]
    for name, count in Counter(table.name.casefold() for table in tables).items():
        if count > 1:
            raise LabeError(f"{count} tables are named '{name}', so their files would replace each other")
    return tables
