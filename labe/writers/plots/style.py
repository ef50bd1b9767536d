"""What all figures share: the file, the fonts, the styles of lines and the labels."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from labe.errors import LabeError
from labe.gof.base import Label
from labe.writers.characters import printable
from labe.writers.files import replace_file
from labe.writers.markup.entries import Entry, Text

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2, 2.5)),
)
_FILLS = ("full", "none", "left", "top")
MARKERS = "os^Dv<>"
_WIDTH = 4.4
"""In inches. Text of 9 pt is still 7 pt high when the figure is reduced to a journal's column of 3.4 inches."""
_LEGEND_CHARACTERS, _HANDLE_CHARACTERS = 60, 7
"""How many characters fit across a figure, and how many of them the sample of a line takes in a legend."""
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.labelsize": 9,
    "figure.titlesize": 9,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "grid.linewidth": 0.4,
    "grid.alpha": 0.4,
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
def figure_file(path: Path, width: float, height: float) -> Iterator[Any]:
    """An empty figure of this size in inches, which is saved to `path` when the block ends."""
    check_plot(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # a label may hold a glyph that the font lacks
        figure, stream = Figure(figsize=(width, height), layout="constrained"), io.BytesIO()
        yield figure
        suffix = path.suffix.lower()
        figure.savefig(stream, format=suffix[1:], dpi=200, metadata=_METADATA[suffix])
    replace_file(path, stream.getvalue())


@contextmanager
def panel_figure(
    path: Path, count: int, title: Text, xlabel: Text, ylabel: Text, *, share: bool = True, columns: int | None = None
) -> Iterator[tuple[Any, list[Any]]]:
    """A figure and its `count` panels, which share their axes and the axes' labels unless `share` is false.

    Only a PNG file gets the title: a PDF or SVG file goes into a paper, which gives it a caption.
    """
    columns = columns or (1 if count == 1 else 2 if count <= 8 else 3)
    rows = math.ceil(count / columns)
    with figure_file(path, _WIDTH, 2.9 if count == 1 else 0.6 + 1.6 * rows) as figure:
        grid = list(figure.subplots(rows, columns, sharex=share, sharey=share, squeeze=False).flat)
        for unused in grid[count:]:
            unused.remove()
        for k, axes in enumerate(grid[:count]):
            axes.grid(True)
            if k + columns >= count:  # no panel stands below it
                axes.set_xlabel(label_text(xlabel))
                axes.tick_params(labelbottom=True)
            if k % columns == 0:
                axes.set_ylabel(label_text(ylabel))
        if path.suffix.lower() == ".png":
            lines = figure.suptitle(plain_text(Entry.of(title).text, _LEGEND_CHARACTERS - 5)).get_text().count("\n")
            figure.set_figheight(figure.get_figheight() + 0.16 * (lines + 1))
        yield figure, grid[:count]


def add_legend(figure: Any, handles: Sequence[Any], names: Sequence[Text | Label]) -> None:
    """A legend below the panels, in as many columns as fit. The figure grows by its height."""
    texts = [label_text(name, _LEGEND_CHARACTERS - _HANDLE_CHARACTERS) for name in names]
    for columns in range(min(len(texts), 4), 0, -1):
        legend = figure.legend(handles, texts, loc="outside lower center", ncols=columns)
        size = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
        if size.width <= figure.get_figwidth() or columns == 1:
            return figure.set_figheight(figure.get_figheight() + size.height)
        legend.remove()


def plain_text(text: str, width: int = 80) -> str:
    """Text that matplotlib takes neither for mathematics nor, by a leading underscore, for a hidden label."""
    return (
        textwrap.fill(printable(text), width, max_lines=3).replace("$", r"\$").replace("_", " _", text.startswith("_"))
    )


def label_text(label: Text | Label, width: int = 24) -> str:
    """The LaTeX form if matplotlib can typeset it, and otherwise the plain text in lines of `width` characters."""
    from matplotlib.mathtext import MathTextParser

    entry = Entry.of(label)
    if entry.latex and not re.search(r"[\\{}~]|--", "".join(entry.latex.split("$")[::2])):  # commands only in math
        if "$" not in entry.latex:
            return plain_text(entry.latex, width)
        with suppress(ValueError, RecursionError):
            MathTextParser("path").parse(entry.latex)
            return entry.latex
    return plain_text(entry.text, width)


def line_style(k: int) -> dict[str, Any]:
    """The k-th of 49 pairs of a colour and a dash pattern. The first seven differ in both, so they survive in grey."""
    turn, colour = divmod(k, len(_COLOURS))
    dashes = _DASHES[(colour + turn) % len(_DASHES)]
    return {"color": _COLOURS[colour], "linestyle": dashes, "fillstyle": _FILLS[turn % len(_FILLS)]}
