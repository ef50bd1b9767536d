"""Simulated powers."""

import math
from collections import defaultdict
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labe.tables.layout import positions
from labe.writers.plots.style import MARKERS, figure_file, label_text, line_style, plain_text
from labe.writers.powers import power_title

if TYPE_CHECKING:
    from labe.inference.power import Power, Powers


def _against_efficiency(axes: Any, cells: list["Power"], style: dict[str, Any]) -> None:
    """A line joins one test's values of γ."""
    points = sorted((cell for cell in cells if cell.efficiency is not None), key=lambda cell: cell.gamma or 0)
    if not points:
        return
    x, y, bars = zip(*((cell.efficiency, cell.power, 2 * cell.standard_error) for cell in points))
    axes.errorbar(x, y, bars, **style)
    for cell in points if len(points) <= 4 else (points[0], points[-1]):
        text = f"{cell.gamma:g}" if len(points) > 1 else ""
        axes.annotate(text, (cell.efficiency, cell.power), (3, 3), textcoords="offset points", fontsize=6)


def _against_test(axes: Any, cells: list["Power"], style: dict[str, Any]) -> None:
    names = [plain_text(cell.label + ("" if cell.gamma is None else f", {cell.gamma:g}"), 40) for cell in cells]
    axes.errorbar(names, [cell.power for cell in cells], [2 * cell.standard_error for cell in cells], **style)


def plot_power(path: Path, powers: "Powers") -> None:
    """A panel for each n, with bars of two standard errors: power against efficiency or, if one is lacking, by test."""
    table, sizes = powers.table, powers.design.sizes
    paths: dict[tuple[int, int, int], list[Power]] = defaultdict(list)
    for (setting, alternative), cell in zip(cycle(positions(table)), powers.cells):
        paths[cell.n, table.alternatives.index(alternative), table.tests.index(setting.test)].append(cell)
    by_efficiency = all(any(cell.efficiency is not None for cell in cells) for cells in paths.values())
    columns = min(len(sizes), 2)
    rows = math.ceil(len(sizes) / columns)
    with figure_file(path, 3.5 + 3 * columns, 0.8 + 3.2 * rows) as figure:
        panels = {n: figure.add_subplot(rows, columns, panel) for panel, n in enumerate(sizes, 1)}
        for (n, k, test), cells in paths.items():
            style = {"marker": MARKERS[test % len(MARKERS)], "ms": 5, "lw": 0.7, **line_style(k)}
            (_against_efficiency if by_efficiency else _against_test)(panels[n], cells, style)
        for n, axes in panels.items():
            axes.set(ylabel="power", ylim=(0, None), title=f"n = {n}" if len(sizes) > 1 else "")
            axes.grid(lw=0.4, alpha=0.4)
            if by_efficiency:
                axes.set(xlabel="efficiency", xlim=(0, 1.02))
            else:
                axes.tick_params("x", labelrotation=90, labelsize=7)
        keys = [axes.plot([], [], marker="o", ms=5, **line_style(k))[0] for k in range(len(table.alternatives))]
        names = [label_text(each.label) for each in table.alternatives]
        if by_efficiency:
            keys += [axes.plot([], [], MARKERS[k % len(MARKERS)], color="0.4")[0] for k in range(len(table.tests))]
            names += [
                plain_text(test.label.text + (", by γ" if len(test.gammas) > 1 else ""), 24) for test in table.tests
            ]
        figure.legend(keys, names, loc="outside right center", ncols=1 + len(names) // 19, labelspacing=0.3)
        figure.suptitle(plain_text(power_title(powers)), fontsize=10)
