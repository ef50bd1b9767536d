"""Efficiency against γ."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from labe.comparison.verdicts import CLOSE, MATCH
from labe.tables.cells import Cell, Result
from labe.writers.efficiencies import sweep_title
from labe.writers.markup.entries import phrase
from labe.writers.plots.style import add_legend, label_text, line_style, panel_figure

_TOP = 1.02
"""The upper end of the axis. A published value above it, which must be a misprint, is drawn there with its value."""
_POINT = {"ms": 3.8, "mfc": "none", "mew": 0.8, "linestyle": "", "clip_on": False, "in_layout": False}


def _by_curve(cells: Sequence[Cell]) -> dict[tuple[str | None, str], list[Cell]]:
    """The cells of each test against each alternative, by increasing γ."""
    curves = defaultdict(list)
    for cell in sorted(cells, key=lambda cell: cell.gamma or 0):
        curves[cell.label, cell.alternative].append(cell)
    return curves


def _draw_curve(axes: Any, cells: list[Cell], style: dict[str, Any]) -> Any:
    """A test without a γ is a thinner, horizontal line. A value that did not converge leaves a gap."""
    values = np.array([cell.efficiency for cell in cells], dtype=float)
    if cells[0].gamma is None:
        return axes.axhline(values[0], lw=0.8, **style)
    return axes.plot([cell.gamma for cell in cells], values, lw=1.5, marker="." * (len(cells) == 1), **style)[0]


def _draw_published(axes: Any, cells: list[Cell], colour: str) -> set[bool]:
    """Circles for the published values that agree, and crosses for the others. Returns which of the two occur."""
    agreements = set()
    for cell in cells:
        value, agrees = float(cell.published or "nan"), cell.verdict in (MATCH, CLOSE)
        axes.plot(cell.gamma, min(value, _TOP), marker="o" if agrees else "x", color=colour, **_POINT)
        if value > _TOP:
            axes.annotate(f"{value:g}", (cell.gamma, _TOP), (-5, -4), textcoords="offset points", ha="right", size=8)
        agreements.add(agrees)
    return agreements


def _use_log_axis(axes: Any) -> None:
    """Ticks are plain numbers. A short range gets them at 1, 2 and 5 times the powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high < 50 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def plot_sweep(path: Path, sweep: Result, published: Result, log: bool, untuned: Result | None = None) -> None:
    """A panel for each test, with a curve for each alternative. Published values are drawn as points.

    If there are `untuned` tests, which have no γ, each alternative gets a panel instead, with a line for each test.
    """
    table, others = sweep.table, untuned.table.tests if untuned else ()
    curves = _by_curve([*sweep.cells, *(untuned.cells if untuned else ())])
    printed = _by_curve([cell for cell in published.cells if cell.published and cell.gamma])
    tests, alternatives = [test.label for test in (*table.tests, *others)], [each.label for each in table.alternatives]
    panel_labels, line_labels = (alternatives, tests) if others else (tests, alternatives)
    symbol, agreements = phrase("${}$", table.symbol), set()
    with panel_figure(path, len(panel_labels), sweep_title(table), symbol, "Efficiency") as (figure, panels):
        for axes, panel_label in zip(panels, panel_labels):
            handles = []
            for k, line_label in enumerate(line_labels):
                key = (line_label.text, panel_label.text) if others else (panel_label.text, line_label.text)
                handles.append(_draw_curve(axes, curves[key], line_style(k)))
                low, high = curves[key][0].gamma or 0, curves[key][-1].gamma or 0
                points = [cell for cell in printed[key] if low <= (cell.gamma or 0) <= high]
                agreements |= _draw_published(axes, points, line_style(k)["color"])
            if len(panel_labels) > 1 or others:
                axes.set_title(label_text(panel_label))
        panels[0].set_ylim(0, _TOP)
        if log:
            _use_log_axis(panels[0])
        names: list[Any] = list(line_labels)
        for agrees in sorted(agreements, reverse=True):
            handles += axes.plot([], [], marker="o" if agrees else "x", color="0.3", **_POINT)
            names.append("published" if agrees else "published, disputed")
        add_legend(figure, handles, names)
