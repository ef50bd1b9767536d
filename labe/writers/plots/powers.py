"""Figures of simulated powers: curves over θ, or at one θ against the efficiency or by test."""

from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labe.tables.layout import Setting, settings
from labe.tables.table import Table
from labe.writers.markup.entries import Entry, joined, phrase
from labe.writers.plots.style import MARKERS, add_legend, label_text, line_style, panel_figure
from labe.writers.powers import power_title

if TYPE_CHECKING:
    from labe.inference.power import Power, Powers

_MOST_MARKED = 12
"""A curve with more points than this has no markers."""
_TICK_HEIGHT = 0.5
"""In inches: the room for the names of the tests below the axis."""


def _setting_name(table: Table, setting: Setting) -> Entry:
    if setting.gamma is None:
        return Entry.of(setting.test.label)
    return phrase("{}, ${} = {:.4g}$", setting.test.label, table.symbol, setting.gamma)


def _marker(k: int) -> str:
    return MARKERS[k % len(MARKERS)]


def _plot_curves(path: Path, powers: "Powers") -> None:
    """A panel for each n and each alternative that was simulated at several θ, with a curve for each test."""
    table, design, tests = powers.table, powers.design, settings(powers.table)
    curves = defaultdict(list)
    for cell in powers.cells:
        curves[cell.alternative, cell.n, cell.label, cell.gamma].append((cell.theta, cell.power))
    cases = list(product((each for each in table.alternatives if len(design.thetas_of(each)) > 1), design.sizes))
    with panel_figure(path, len(cases), power_title(powers), phrase("$θ$"), "Power") as (figure, panels):
        for (each, n), axes in zip(cases, panels):
            axes.axhline(design.level, color="0.5", lw=0.6)
            handles = []
            for k, (test, gamma) in enumerate(tests):
                points = sorted(curves[each.label.text, n, test.label.text, gamma])
                marker = _marker(k) if len(points) <= _MOST_MARKED else None
                handles += axes.plot(*zip(*points), marker=marker, ms=3, **line_style(k))
            size = [phrase("$n = {}$", n)] if len(design.sizes) > 1 else []
            axes.set(title=label_text(joined(", ", [each.label, *size])))
        panels[0].set_ylim(0, None)
        add_legend(figure, handles, [_setting_name(table, setting) for setting in tests])


def _against_efficiency(axes: Any, cells: list["Power"], style: dict[str, Any]) -> None:
    """A line joins one test's values of γ, of which the first and the last are labelled."""
    points = sorted((cell for cell in cells if cell.efficiency is not None), key=lambda cell: cell.gamma or 0)
    x, y, bars = zip(*((cell.efficiency, cell.power, 2 * cell.standard_error) for cell in points))
    axes.errorbar(x, y, bars, elinewidth=0.6, **style)
    for cell in (points[0], points[-1]) if len(points) > 1 else ():
        axes.annotate(f"{cell.gamma:g}", (cell.efficiency, cell.power), (3, 3), textcoords="offset points", fontsize=8)


def _plot_points(path: Path, powers: "Powers") -> None:
    """A panel for each n, with bars of two standard errors: power against efficiency or, if one is lacking, by test."""
    table, sizes, tests = powers.table, powers.design.sizes, settings(powers.table)
    groups = defaultdict(list)
    for cell in powers.cells:
        groups[cell.n, cell.alternative, cell.label].append(cell)
    by_efficiency = all(any(cell.efficiency is not None for cell in cells) for cells in groups.values())
    places = {(test.label.text, gamma): k for k, (test, gamma) in enumerate(tests)}
    xlabel = "Efficiency" if by_efficiency else ""
    with panel_figure(path, len(sizes), power_title(powers), xlabel, "Power") as (figure, panels):
        for n, axes in zip(sizes, panels):
            for (k, each), (j, test) in product(enumerate(table.alternatives), enumerate(table.tests)):
                cells = groups[n, each.label.text, test.label.text]
                style = {"marker": _marker(j if by_efficiency else k), **line_style(k)}
                if by_efficiency:
                    _against_efficiency(axes, cells, style)
                else:
                    points = ((places[cell.label, cell.gamma], cell.power, 2 * cell.standard_error) for cell in cells)
                    axes.errorbar(*zip(*points), elinewidth=0.6, **style)
            axes.set_title(f"$n = {n}$" if len(sizes) > 1 else "")
            if not by_efficiency:
                names = [label_text(_setting_name(table, setting)) for setting in tests]
                axes.set_xticks(range(len(tests)), names, rotation=40, ha="right", rotation_mode="anchor")
        panels[0].set_ylim(0, None)
        if by_efficiency:
            panels[0].set_xlim(0, 1.05)
        else:
            figure.set_figheight(figure.get_figheight() + _TICK_HEIGHT)
        _add_key(figure, panels[0], table, by_efficiency)


def _add_key(figure: Any, axes: Any, table: Table, by_efficiency: bool) -> None:
    """Lines tell the alternatives apart. Markers tell the tests apart where the axis does not name them."""
    names = [Entry.of(each.label) for each in table.alternatives]
    keys = [
        axes.plot([], [], marker=None if by_efficiency else _marker(k), **line_style(k))[0] for k in range(len(names))
    ]
    for k, test in enumerate(table.tests if by_efficiency else ()):
        keys += axes.plot([], [], _marker(k), color="0.4")
        names.append(phrase("{}, by ${}$", test.label, table.symbol) if test.gammas[1:] else Entry.of(test.label))
    add_legend(figure, keys, names)


def plot_power(path: Path, powers: "Powers") -> None:
    has_curves = any(len(powers.design.thetas_of(each)) > 1 for each in powers.table.alternatives)
    (_plot_curves if has_curves else _plot_points)(path, powers)
