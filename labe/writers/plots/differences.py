"""The figure of the differences between published and computed values."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from labe.comparison.verdicts import CLOSE, MATCH, Comparison
from labe.tables.cells import Cell
from labe.tables.layout import settings
from labe.writers.markup.entries import Entry, joined, number, phrase
from labe.writers.plots.style import figure_file, label_text, plain_text

_BOUNDS = (0.01, 0.1)
_SHADES = {
    "match": "#F7F7F7",
    "close": "#C6DBEF",
    f"off by up to {_BOUNDS[0]}": "#F5A04C",
    f"up to {_BOUNDS[1]}": "#C8440B",
    f"more than {_BOUNDS[1]}": "#4D0000",
}
"""Each is darker than the one before, so that they can be told apart in grey."""
_PANEL_WIDTH, _NARROWEST = 2.4, 4.4
"""In inches. Three panels fill the width of a page."""
_LABEL_SIZE = 8


def _shade(cell: Cell) -> float:
    """The position of the cell's shade in `_SHADES`; NaN if there is nothing to compare."""
    if cell.verdict in (MATCH, CLOSE):
        return cell.verdict == CLOSE
    return math.nan if cell.difference is None else 2 + int(np.searchsorted(_BOUNDS, abs(cell.difference)))


def _draw_table(axes: Any, comparison: Comparison) -> None:
    from matplotlib.colors import ListedColormap

    table = comparison.result.table
    tests = [
        joined(", ", [test.label] * (gamma is None or len(table.tests) > 1) + ([number(gamma, "g")] if gamma else []))
        for test, gamma in settings(table)
    ]
    alternatives = [Entry.of(each.label) for each in table.alternatives]
    rows, columns = (alternatives, tests) if table.transpose else (tests, alternatives)
    shades = np.array([_shade(cell) for cell in comparison.result.cells], dtype=float).reshape(len(rows), -1)
    colours = ListedColormap(list(_SHADES.values()))
    axes.pcolormesh(shades, cmap=colours, vmin=-0.5, vmax=len(_SHADES) - 0.5, edgecolors="white", linewidth=0.5)
    axes.set_xticks(np.arange(len(columns)) + 0.5, map(label_text, columns), rotation=90)
    axes.set_yticks(np.arange(len(rows)) + 0.5, map(label_text, rows))
    axes.invert_yaxis()
    axes.tick_params(length=0, labelsize=_LABEL_SIZE)
    axes.set(frame_on=False, title=plain_text(table.name, 28))
    if len(table.tests) == 1 and table.tests[0].gammas:
        (axes.set_xlabel if table.transpose else axes.set_ylabel)(label_text(phrase("${}$", table.symbol)))


def plot_differences(path: Path, comparisons: Sequence[Comparison]) -> None:
    """Each table as a grid of its cells, shaded by how far the printed value lies from the computed one."""
    columns = min(len(comparisons), 3)
    rows = math.ceil(len(comparisons) / columns)
    with figure_file(path, max(_NARROWEST, _PANEL_WIDTH * columns), 0.3 + 3.6 * rows) as figure:
        from matplotlib.patches import Patch

        for panel, comparison in enumerate(comparisons, 1):
            _draw_table(figure.add_subplot(rows, columns, panel), comparison)
        handles = [Patch(facecolor=colour, edgecolor="grey", linewidth=0.3) for colour in _SHADES.values()]
        per_line = len(_SHADES) if columns == 3 else 3
        figure.legend(handles, list(_SHADES), loc="outside lower center", ncols=per_line, handlelength=1.2)
