"""What all figures share: the file, the fonts, the styles of lines and the labels."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from labe.errors import LabeError
from labe.gof.base import Label
from labe.writers.characters import printable
from labe.writers.files import replace_file

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_FILLS = ("full", "none", "left", "top")
MARKERS = "os^Dv<>"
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
def figure_file(path: Path, width: float, height: float) -> Iterator[Any]:
    check_plot(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # a label may hold a glyph that the font lacks
        figure, stream = Figure(figsize=(width, height), layout="constrained"), io.BytesIO()
        yield figure
        suffix = path.suffix.lower()
        figure.savefig(stream, format=suffix[1:], dpi=170, metadata=_METADATA[suffix])
    replace_file(path, stream.getvalue())


def plain_text(text: str, width: int = 80) -> str:
    """Text that matplotlib takes neither for mathematics nor, by a leading underscore, for a hidden label."""
    return (
        textwrap.fill(printable(text), width, max_lines=3).replace("$", r"\$").replace("_", " _", text.startswith("_"))
    )


def label_text(label: Label) -> str:
    from matplotlib.mathtext import MathTextParser

    if label.latex and label.latex.startswith("$"):
        try:
            MathTextParser("path").parse(label.latex)
        except (ValueError, RecursionError):
            return plain_text(label.text, 24)
        return label.latex
    return plain_text(label.text, 24)


def line_style(k: int) -> dict[str, Any]:
    """Where the colours repeat, the dashes of a line and the fill of a marker change."""
    turn = k // len(_COLOURS) % len(_DASHES)
    return {"color": _COLOURS[k % len(_COLOURS)], "linestyle": _DASHES[turn], "fillstyle": _FILLS[turn]}
