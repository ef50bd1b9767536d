"""The differences between published and computed values."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from labe.comparison.verdicts import CLOSE, MATCH, Comparison
from labe.tables.layout import cell_names
from labe.writers.plots.style import figure_file, plain_text


def plot_differences(path: Path, comparisons: Sequence[Comparison]) -> None:
    """Each table as a grid of its cells, shaded by how far the printed value lies from the computed one."""
    columns = min(len(comparisons), 3)
    rows = math.ceil(len(comparisons) / columns)
    with figure_file(path, 1 + 3 * columns, 3.3 * rows) as figure:
        from matplotlib.colors import BoundaryNorm, ListedColormap

        shades = ListedColormap(["#F4F4F4", "#C6DBEF", "#FDD49E", "#F16913", "#7F0000"])
        for panel, comparison in enumerate(comparisons, 1):
            table, cells = comparison.result.table, comparison.result.cells
            down, across = (list(dict.fromkeys(names)) for names in zip(*cell_names(table)))
            classes = np.full(len(cells), np.nan)
            for k, cell in enumerate(cells):
                if cell.verdict in (MATCH, CLOSE):
                    classes[k] = cell.verdict == CLOSE
                elif cell.difference is not None:
                    classes[k] = 2 + np.searchsorted([0.01, 0.1], abs(cell.difference))
            axes = figure.add_subplot(rows, columns, panel)
            norm = BoundaryNorm(np.arange(6) - 0.5, 5)
            image = axes.pcolormesh(classes.reshape(len(down), -1), cmap=shades, norm=norm, edgecolors="w", lw=0.5)
            axes.set_xticks(np.arange(len(across)) + 0.5, map(plain_text, across), rotation=40, ha="right", fontsize=7)
            axes.set_yticks(np.arange(len(down)) + 0.5, map(plain_text, down), fontsize=7)
            axes.invert_yaxis()
            axes.tick_params(length=0)
            axes.set(frame_on=False, title=plain_text(table.name))
        bar = figure.colorbar(image, ax=figure.axes, ticks=range(5), location="top", shrink=0.7, aspect=45)
        bar.set_ticklabels(["match", "close", "off by up to 0.01", "up to 0.1", "more than 0.1"])
