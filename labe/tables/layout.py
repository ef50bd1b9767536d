"""Which test and alternative each row and column of a table stands for."""

from itertools import product
from typing import NamedTuple

from labe.gof.base import Procedure
from labe.tables.table import Alternative, Table


class Setting(NamedTuple):
    """A test at one γ."""

    test: Procedure
    gamma: float | None

    def __str__(self) -> str:
        return self.test.describe(self.gamma)


def settings(table: Table) -> list[Setting]:
    return [Setting(test, gamma) for test in table.tests for gamma in test.settings]


def positions(table: Table) -> list[tuple[Setting, Alternative]]:
    """The test, γ and alternative of each cell, row by row."""
    if table.transpose:
        return [(setting, alternative) for alternative, setting in product(table.alternatives, settings(table))]
    return list(product(settings(table), table.alternatives))


def setting_name(table: Table, setting: Setting) -> str:
    """The key of a test's row in CSV and published files: its label and γ, or γ alone if the table has one test."""
    return f"{setting.gamma:.10g}" if len(table.tests) == 1 and setting.gamma is not None else str(setting)


def cell_names(table: Table) -> list[tuple[str, str]]:
    """The row label and the column label of each cell."""
    names = [(setting_name(table, setting), each.label.text) for setting, each in positions(table)]
    return [(column, row) for row, column in names] if table.transpose else names
