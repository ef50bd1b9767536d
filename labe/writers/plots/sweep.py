"""Efficiency against γ."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from labe.comparison.verdicts import CLOSE, MATCH
from labe.tables.cells import Result
from labe.tables.layout import positions
from labe.writers.plots.style import figure_file, label_text, line_style, plain_text


def _draw_published(axes: Any, points: list[tuple[float, float, str | None, int]]) -> None:
    for gamma, value, verdict, k in points:
        marker = "o" if verdict in (MATCH, CLOSE) else "x"
        axes.plot(
            gamma, min(value, 1.02), marker, color=line_style(k)["color"], ms=3.8, mfc="none", mew=0.8, clip_on=False
        )
        if value > 1.02:
            axes.annotate(f"{value:g}", (gamma, 1.02), (-5, -2), textcoords="offset points", ha="right", fontsize=7)


def plot_sweep(path: Path, sweep: Result, published: Result, log: bool) -> None:
    """Efficiency against γ: a panel for each test, a curve for each alternative, and the printed values as points."""
    table, start, verdicts = sweep.table, 0, set()
    labels = [each.label.text for each in table.alternatives]
    columns = min(len(table.tests), 2)
    rows = math.ceil(len(table.tests) / columns)
    with figure_file(path, 3.5 + 3 * columns, 0.8 + 3.2 * rows) as figure:
        for panel, test in enumerate(table.tests, 1):
            axes = figure.add_subplot(rows, columns, panel)
            cells = sweep.cells[start : (start := start + len(test.gammas) * len(labels))]
            order = np.argsort(test.gammas)
            gammas = np.array(test.gammas)[order]
            values = np.array([cell.efficiency for cell in cells], dtype=float).reshape(len(order), -1)[order]
            marker = "." if len(gammas) == 1 else ""
            curves = [
                axes.plot(gammas, curve, lw=1.3, marker=marker, **line_style(k))[0] for k, curve in enumerate(values.T)
            ]
            points = [
                (cell.gamma, float(cell.published), cell.verdict, labels.index(cell.alternative))
                for (setting, _), cell in zip(positions(published.table), published.cells)
                if (setting.test.kind, setting.test.weight) == (test.kind, test.weight)
                if cell.published and cell.gamma and gammas[0] <= cell.gamma <= gammas[-1]
            ]
            _draw_published(axes, points)
            verdicts |= {verdict in (MATCH, CLOSE) for _, _, verdict, _ in points}
            axes.set(xlabel="γ", ylabel="efficiency", ylim=(0, 1.02), xscale="log" if log else "linear")
            axes.set_title(plain_text(test.label.text, 45) if len(table.tests) > 1 else "", fontsize=9)
            axes.grid(lw=0.4, alpha=0.4)
            if log and gammas[-1] > 9 * gammas[0]:
                axes.xaxis.set_major_formatter("{x:g}")
        names = [label_text(each.label) for each in table.alternatives]
        for agrees in sorted(verdicts, reverse=True):
            curves += axes.plot([], [], "o" if agrees else "x", color="0.3", ms=3.8, mfc="none", mew=0.8)
            names.append("published" if agrees else "published,\ndisputed")
        figure.legend(curves, names, loc="outside right center", ncols=1 + len(names) // 19, labelspacing=0.3)
        figure.suptitle(plain_text(table.title), fontsize=10)
