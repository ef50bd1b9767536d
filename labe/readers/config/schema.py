"""The config schema: from a tree of nodes to a table. docs/config.md describes it for users."""

import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from labe import limits
from labe.errors import located
from labe.readers.config.alternatives import read_alternatives
from labe.readers.config.entries import entry_of
from labe.readers.config.hypothesis import HYPOTHESIS_KEYS, read_hypothesis
from labe.readers.config.tests import read_test
from labe.readers.published import published_at
from labe.readers.yaml_nodes import Node
from labe.tables.table import PaperMethod, Published, Table

_KEYS = (
    *("title", *HYPOTHESIS_KEYS, "tests", "alternatives", "published", "corrections"),
    *("tolerance", "transpose", "emphasis", "symbol", "paper_table", "paper_method"),
)


def build_table(root: Node, config: Path | None = None) -> Table:
    """`config` is the file that `root` was read from. It names the table, and other files are found beside it."""
    name, folder = (config.stem, config.parent) if config else ("table", Path())
    fields = root.fields(_KEYS, required=("tests",))
    null = read_hypothesis(root, fields)
    symbol = _symbol(fields["symbol"]) if "symbol" in fields else Table.symbol
    tests = [read_test(node, null, symbol) for node in fields["tests"].items(limits.TESTS)]
    alternatives = read_alternatives(fields["alternatives"], null.unscaled) if "alternatives" in fields else []
    _refuse_repeats([(test.describe(gamma), test.where) for test in tests for gamma in test.settings])
    _refuse_repeats([(each.label.text, each.where) for each in alternatives])
    if "corrections" in fields and "published" not in fields:
        raise fields["corrections"].error("corrections need the published values that they correct: add 'published'")
    readers = {
        "published": lambda node: _published(node, folder),
        "corrections": lambda node: folder / node.label(),
        "tolerance": lambda node: node.number(0, 1),
        "transpose": Node.flag,
        "emphasis": Node.flag,
        "paper_table": lambda node: node.integer(1, 1000),
        "paper_method": _paper_method,
    }
    options = {key: read(fields[key]) for key, read in readers.items() if key in fields}
    title = fields["title"].label() if "title" in fields else name
    with located(root.where):
        return Table(name, title, null, tuple(tests), tuple(alternatives), config=config, symbol=symbol, **options)


def _refuse_repeats(labels: list[tuple[str, str]]) -> None:
    seen: set[str] = set()
    for label, where in labels:
        if label.casefold() in seen:
            raise Node(label, where).error(
                f"'{label}' stands twice in the table (upper and lower case count as the same); "
                "remove one, or give it its own label"
            )
        seen.add(label.casefold())


def _symbol(node: Node) -> str:
    r"""A Latin or a small Greek letter. A Greek one may be given by its name, as beta or $\beta$."""
    text = node.text().strip("$").removeprefix("\\")
    if len(text) > 1 and text.islower():
        name = text.upper().replace("LAMBDA", "LAMDA")  # as Unicode spells it
        with suppress(KeyError):
            text = unicodedata.lookup(f"GREEK SMALL LETTER {name}")
    if not re.fullmatch("[A-Za-zα-ξπρσ-ω]", text):
        raise node.error(f"symbol must be one letter, Latin or small Greek, such as a, β or beta, but is {text[:80]!r}")
    return text


def _published(node: Node, folder: Path) -> Published:
    fields = entry_of(node, "file").fields(("file", "label", "number"), required=("file",))
    with located(node.where):
        return published_at(folder / fields["file"].label(), fields.get("label"), fields.get("number"))


def _paper_method(node: Node) -> PaperMethod:
    readers: dict[str, tuple[str, Any]] = {
        "m": ("m", lambda node: node.integer(2, limits.PAPER_GRID)),
        "b": ("bound", lambda node: node.number(1e-3, limits.PARAMETER_SIZE)),
        "sample_size": ("sample_size", lambda node: node.integer(10, limits.PAPER_SAMPLE)),
        "seed": ("seed", lambda node: node.integer(0, 2**32)),
    }
    return PaperMethod(**{readers[key][0]: readers[key][1](value) for key, value in node.fields(readers).items()})
