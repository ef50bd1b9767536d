"""Figures. matplotlib is imported only when one is drawn."""

import io
import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from labe.comparison.verdicts import CLOSE, MATCH, Comparison
from labe.errors import LabeError
from labe.gof.base import Label
from labe.tables.cells import Result
from labe.tables.layout import cell_names, positions
from labe.writers.characters import printable
from labe.writers.files import replace_file
from labe.writers.powers import power_title

if TYPE_CHECKING:
    from labe.inference.power import Power, Powers

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_FILLS = ("full", "none", "left", "top")
_MARKERS = "os^Dv<>"
_STYLE: Any = {
    "font.size": 9,
    "font.family": "DejaVu Serif",
    "mathtext.fontset": "dejavuserif",
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "labe",
}
# Without a date, a figure is the same on every run.
_METADATA: dict[str, Any] = {".png": {"Software": None}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def check_plot(path: Path) -> None:
    """Refuse, before any work is done, a plot that cannot be made."""
    if path.suffix.lower() not in _METADATA:
        raise LabeError(f"a plot's name must end in one of {', '.join(_METADATA)}", str(path))
    if find_spec("matplotlib") is None:
        raise LabeError("plots need matplotlib, the extra labe[plot]. Install it with: pip install matplotlib")


@contextmanager
def _figure(path: Path, width: float, height: float) -> Iterator[Any]:
    check_plot(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # a label may hold a glyph that the font lacks
        figure, stream = Figure(figsize=(width, height), layout="constrained"), io.BytesIO()
        yield figure
        suffix = path.suffix.lower()
        figure.savefig(stream, format=suffix[1:], dpi=170, metadata=_METADATA[suffix])
    replace_file(path, stream.getvalue())


def _text(text: str, width: int = 80) -> str:
    """Text that matplotlib takes neither for mathematics nor, by a leading underscore, for a hidden label."""
    return (
        textwrap.fill(printable(text), width, max_lines=3).replace("$", r"\$").replace("_", " _", text.startswith("_"))
    )


def _label(label: Label) -> str:
    from matplotlib.mathtext import MathTextParser

    if label.latex and label.latex.startswith("$"):
        try:
            MathTextParser("path").parse(label.latex)
        except (ValueError, RecursionError):
            return _text(label.text, 24)
        return label.latex
    return _text(label.text, 24)


def _line(k: int) -> dict[str, Any]:
    """Where the colours repeat, the dashes of a line and the fill of a marker change."""
    turn = k // len(_COLOURS) % len(_DASHES)
    return {"color": _COLOURS[k % len(_COLOURS)], "linestyle": _DASHES[turn], "fillstyle": _FILLS[turn]}


def _draw_published(axes: Any, points: list[tuple[float, float, str | None, int]]) -> None:
    for gamma, value, verdict, k in points:
        marker = "o" if verdict in (MATCH, CLOSE) else "x"
        axes.plot(gamma, min(value, 1.02), marker, color=_line(k)["color"], ms=3.8, mfc="none", mew=0.8, clip_on=False)
        if value > 1.02:
            axes.annotate(f"{value:g}", (gamma, 1.02), (-5, -2), textcoords="offset points", ha="right", fontsize=7)


def plot_sweep(path: Path, sweep: Result, published: Result, log: bool) -> None:
    """Efficiency against γ: a panel for each test, a curve for each alternative, and the printed values as points."""
    table, start, verdicts = sweep.table, 0, set()
    labels = [each.label.text for each in table.alternatives]
    columns = min(len(table.tests), 2)
    rows = math.ceil(len(table.tests) / columns)
    with _figure(path, 3.5 + 3 * columns, 0.8 + 3.2 * rows) as figure:
        for panel, test in enumerate(table.tests, 1):
            axes = figure.add_subplot(rows, columns, panel)
            cells = sweep.cells[start : (start := start + len(test.gammas) * len(labels))]
            order = np.argsort(test.gammas)
            gammas = np.array(test.gammas)[order]
            values = np.array([cell.efficiency for cell in cells], dtype=float).reshape(len(order), -1)[order]
            marker = "." if len(gammas) == 1 else ""
            curves = [
                axes.plot(gammas, curve, lw=1.3, marker=marker, **_line(k))[0] for k, curve in enumerate(values.T)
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
            axes.set_title(_text(test.label.text, 45) if len(table.tests) > 1 else "", fontsize=9)
            axes.grid(lw=0.4, alpha=0.4)
            if log and gammas[-1] > 9 * gammas[0]:
                axes.xaxis.set_major_formatter("{x:g}")
        names = [_label(each.label) for each in table.alternatives]
        for agrees in sorted(verdicts, reverse=True):
            curves += axes.plot([], [], "o" if agrees else "x", color="0.3", ms=3.8, mfc="none", mew=0.8)
            names.append("published" if agrees else "published,\ndisputed")
        figure.legend(curves, names, loc="outside right center", ncols=1 + len(names) // 19, labelspacing=0.3)
        figure.suptitle(_text(table.title), fontsize=10)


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
    names = [_text(cell.label + ("" if cell.gamma is None else f", {cell.gamma:g}"), 40) for cell in cells]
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
    with _figure(path, 3.5 + 3 * columns, 0.8 + 3.2 * rows) as figure:
        panels = {n: figure.add_subplot(rows, columns, panel) for panel, n in enumerate(sizes, 1)}
        for (n, k, test), cells in paths.items():
            style = {"marker": _MARKERS[test % len(_MARKERS)], "ms": 5, "lw": 0.7, **_line(k)}
            (_against_efficiency if by_efficiency else _against_test)(panels[n], cells, style)
        for n, axes in panels.items():
            axes.set(ylabel="power", ylim=(0, None), title=f"n = {n}" if len(sizes) > 1 else "")
            axes.grid(lw=0.4, alpha=0.4)
            if by_efficiency:
                axes.set(xlabel="efficiency", xlim=(0, 1.02))
            else:
                axes.tick_params("x", labelrotation=90, labelsize=7)
        keys = [axes.plot([], [], marker="o", ms=5, **_line(k))[0] for k in range(len(table.alternatives))]
        names = [_label(each.label) for each in table.alternatives]
        if by_efficiency:
            keys += [axes.plot([], [], _MARKERS[k % len(_MARKERS)], color="0.4")[0] for k in range(len(table.tests))]
            names += [_text(test.label.text + (", by γ" if len(test.gammas) > 1 else ""), 24) for test in table.tests]
        figure.legend(keys, names, loc="outside right center", ncols=1 + len(names) // 19, labelspacing=0.3)
        figure.suptitle(_text(power_title(powers)), fontsize=10)


def plot_differences(path: Path, comparisons: Sequence[Comparison]) -> None:
    """Each table as a grid of its cells, shaded by how far the printed value lies from the computed one."""
    columns = min(len(comparisons), 3)
    rows = math.ceil(len(comparisons) / columns)
    with _figure(path, 1 + 3 * columns, 3.3 * rows) as figure:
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
            axes.set_xticks(np.arange(len(across)) + 0.5, map(_text, across), rotation=40, ha="right", fontsize=7)
            axes.set_yticks(np.arange(len(down)) + 0.5, map(_text, down), fontsize=7)
            axes.invert_yaxis()
            axes.tick_params(length=0)
            axes.set(frame_on=False, title=_text(table.name))
        bar = figure.colorbar(image, ax=figure.axes, ticks=range(5), location="top", shrink=0.7, aspect=45)
        bar.set_ticklabels(["match", "close", "off by up to 0.01", "up to 0.1", "more than 0.1"])
