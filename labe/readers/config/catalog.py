"""Finding a table: a bundled name, the path of a config, or the same schema as Python objects."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from labe.errors import LabeError, unknown
from labe.readers.config.schema import build_table
from labe.readers.yaml_nodes import Node, from_python, read_yaml
from labe.tables.table import Published, Table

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
_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
_DATA_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".xlsx", ".xlsm", ".xls", ".gz")
_ORDER = "The config or bundled table comes first, and the data after it: labe test TABLE DATA"


def _config_path(source: str | os.PathLike[str]) -> Path:
    """A bundled name takes precedence over a file of that name."""
    path = Path(source)
    if isinstance(source, str) and source.lower() in PAPER + EXTRA:
        return CONFIGS / f"{source.lower()}.yaml"
    if str(source) == "-":
        raise LabeError(f"'-' stands for data on standard input, and not for a table. {_ORDER}")
    if not path.suffix and path.name == str(source) and not os.path.isfile(path):
        hint = (
            f"Did you mean the file {source}.yaml?"
            if os.path.isfile(f"{source}.yaml")
            else "Or give the path of a YAML file."
        )
        raise LabeError(f"{unknown('table', str(source), PAPER + EXTRA)}. {hint}")
    return path


def _read_config(path: Path) -> Node:
    """The config's tree. A data file in its place is recognised: by its suffix, or by having no keys."""
    if Published(path).is_manuscript:
        raise LabeError("this is a manuscript, and not a config. Write: labe check TABLE --published FILE", str(path))
    data_file = LabeError(f"this looks like a data file, and not a config. {_ORDER}", str(path))
    try:
        root = read_yaml(path)
    except LabeError:
        if path.suffix.lower() in _DATA_SUFFIXES and os.path.isfile(path):
            raise data_file from None
        raise
    keys = root.value if isinstance(root.value, dict) else {}
    if path.suffix.lower() not in _CONFIG_SUFFIXES and not {"tests", "family", "alternatives"} & {*keys}:
        raise data_file
    return root


def load_table(source: Source) -> Table:
    if isinstance(source, Mapping):
        return build_table(from_python(source, "config"))
    if not isinstance(source, str | os.PathLike):
        raise LabeError(
            f"a table is a bundled name, a path or a dict, not a {type(source).__name__}. The table is the first "
            "argument, and any data comes after it"
        )
    path = _config_path(source)
    return build_table(_read_config(path), path)


def load_tables(sources: Iterable[Source]) -> list[Table]:
    """Tables that are to share an output folder."""
    tables = [load_table(source) for source in sources]
    for name, count in Counter(table.name.casefold() for table in tables).items():
        if count > 1:
            raise LabeError(f"{count} tables are named '{name}', so their files would replace each other")
    return tables
