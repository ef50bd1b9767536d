"""Finding the cell that a row label and a column label of a published file mean."""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache

from labe.problem.table import Table
from labe.results.layout import Setting, settings


@lru_cache(maxsize=1024)
def _key(label: str) -> tuple[str | float, ...]:
    """A label without letter case, punctuation or the spelling of its numbers."""
    label = re.sub(r"(gamma|γ)\s*=", "", unicodedata.normalize("NFKC", label).casefold()).replace("−", "-")
    if "." not in label and "(" not in label:
        label = re.sub(r"(?<![^\W\d])(\d+),(\d)", r"\1.\2", label)  # a decimal comma
    parts = re.findall(r"((?:(?<!\w)-)?(?:[0-9]*\.)?[0-9]+(?:e[+-]?[0-9]+)?)|([^\W\d_]+)", label)
    return tuple(float(f"{float(number):.10g}") if number else word for number, word in parts)


def _spellings(setting: Setting) -> list[str]:
    test, gamma = setting
    kind, weight = test.kind.name, test.weight_name
    names = [test.label.text, kind, *([weight, f"{kind} {weight}"] if weight else [])]
    return names if gamma is None else [f"{name} {gamma:.10g}".strip() for name in (*names, "")]


class _Axis:
    """Finds an entry by its own label, which comes first, or by any other spelling that no other entry shares."""

    def __init__(self, spellings: list[list[str]]) -> None:
        self.size = len(spellings)
        self._exact = {names[0]: k for k, names in enumerate(spellings)}
        self._loose: dict[tuple[str | float, ...], set[int]] = defaultdict(set)
        for k, names in enumerate(spellings):
            for name in names:
                self._loose[_key(name)].add(k)

    def find(self, label: str) -> int | None:
        if label in self._exact:
            return self._exact[label]
        found = self._loose.get(_key(label), set())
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
