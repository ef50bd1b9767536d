"""Finding the cell that a row label and a column label of a published file mean."""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from labe.errors import LabeError
from labe.gof.base import Procedure
from labe.readers.published import Correction, Printed, read_published
from labe.tables.layout import Setting, settings
from labe.tables.table import Table

LABEL, POSITION = "label", "position"
Claim = TypeVar("Claim", Printed, Correction)


class Match(NamedTuple):
    """A row or column of a manuscript, and the config's entry for it. Either may have no partner."""

    axis: str
    printed: str | None
    matched: str | None
    by: str | None


class Matching(NamedTuple):
    source: str
    matches: list[Match]
    notes: list[str]
    places: dict[int, str]
    """The file and line of each value, by the position of its cell."""


class Claims(NamedTuple):
    """A table's published values."""

    placed: dict[int, Printed]
    """By the position of the cell, counted row by row."""
    strays: list[tuple[Printed, str]]
    """Those that match no cell, each with the heading of its alternative."""
    matching: Matching | None = None


@lru_cache(maxsize=1024)
def label_key(label: str) -> tuple[str | float, ...]:
    """A label without letter case, punctuation or the spelling of its numbers."""
    label = re.sub(r"(gamma|γ)\s*=", "", unicodedata.normalize("NFKC", label).casefold()).replace("−", "-")
    if "." not in label and "(" not in label:
        label = re.sub(r"(?<![^\W\d])(\d+),(\d)", r"\1.\2", label)  # a decimal comma
    parts = re.findall(r"((?:(?<!\w)-)?(?:[0-9]*\.)?[0-9]+(?:e[+-]?[0-9]+)?)|([^\W\d_]+)", label)
    return tuple(float(f"{float(number):.10g}") if number else word for number, word in parts)


def other_names(test: Procedure) -> list[str]:
    kind, weight = test.kind.name, test.weight_name
    return [kind, *([weight, f"{kind} {weight}"] if weight else [])]


def _spellings(setting: Setting) -> list[str]:
    names, gamma = [setting.test.label.text, *other_names(setting.test)], setting.gamma
    return names if gamma is None else [f"{name} {gamma:.10g}".strip() for name in (*names, "")]


class _Axis:
    """Finds an entry by its own label, which comes first, or by any other spelling that no other entry shares."""

    def __init__(self, spellings: list[list[str]]) -> None:
        self.size = len(spellings)
        self._exact = {names[0]: k for k, names in enumerate(spellings)}
        self._loose: dict[tuple[str | float, ...], set[int]] = defaultdict(set)
        for k, names in enumerate(spellings):
            for name in names:
                self._loose[label_key(name)].add(k)

    def find(self, label: str) -> int | None:
        if label in self._exact:
            return self._exact[label]
        found = self._loose.get(label_key(label), set())
        return min(found) if len(found) == 1 else None


class CellFinder:
    def __init__(self, table: Table) -> None:
        tests = _Axis([[str(setting), *_spellings(setting)] for setting in settings(table)])
        alternatives = _Axis([[each.label.text, each.name] for each in table.alternatives])
        self._rows, self._columns = (alternatives, tests) if table.transpose else (tests, alternatives)

    def find(self, row: str, column: str) -> int | None:
        """The cell's position, counted row by row."""
        i, j = self._rows.find(row), self._columns.find(column)
        return None if i is None or j is None else i * self._columns.size + j

    def place(self, claims: list[Claim]) -> tuple[dict[int, Claim], list[Claim]]:
        """The claims by position, and those that match no cell."""
        placed: dict[int, Claim] = {}
        strays = []
        for claim in claims:
            position = self.find(claim.row, claim.column)
            if position is None:
                strays.append(claim)
            elif placed.setdefault(position, claim) is not claim:
                cause = f"row '{claim.row}', column '{claim.column}' stands twice (first at {placed[position].where})"
                raise LabeError(cause, claim.where)
        return placed, strays


def read_csv(table: Table, path: Path) -> Claims:
    """The file is laid out as the table is; or the other way round, if only that matches any cell."""
    finder, values = CellFinder(table), read_published(path)
    placed, strays = finder.place(values)
    if not placed:
        turned, left = finder.place([each._replace(row=each.column, column=each.row) for each in values])
        placed, strays = (turned, left) if turned else (placed, strays)
    return Claims(placed, [(each, each.row if table.transpose else each.column) for each in strays])
