"""The fit of the null family to data: a Q–Q plot with its envelope, and the fitted density over a histogram."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from labe.inference.envelope import COVERAGE, FitPlot
from labe.model.estimators.symmetry import SymmetryNull
from labe.numerics import Array
from labe.writers.plots.style import add_legend, line_style, panel_figure, plain_text
from labe.writers.samples import fit_title, short_names

if TYPE_CHECKING:
    from labe.inference.testing import Analysis

_GREY = "0.85"
_MOST_BINS = 40
_ROUNDED = 10
"""Data counts as rounded if a bin could hold fewer distinct values than this."""
_FAR_OUT = 6
"""The histogram ends this many interquartile ranges beyond the quartiles, so that outliers do not flatten it."""
_ROOM_FOR_ENVELOPE = 0.3
"""The envelope of a heavy-tailed law is cut off this share of the data's range beyond it."""
_TALLEST_CURVE = 1.6
"""A density with a pole is cut off at this multiple of the tallest bar."""


def _draw_quantiles(axes: Any, plot: FitPlot) -> list[Any]:
    """Returns the handles of the points, the line and the envelope."""
    band = axes.fill_between(plot.expected, *plot.envelope, color=_GREY, lw=0)
    (line,) = axes.plot(plot.expected, plot.expected, **line_style(0))
    (points,) = axes.plot(plot.expected, plot.observed, "o", color="black", ms=2)
    low, high = min(plot.observed[0], plot.expected[0]), max(plot.observed[-1], plot.expected[-1])
    room = _ROOM_FOR_ENVELOPE * (high - low)
    axes.set_ylim(np.clip(axes.get_ylim(), low - room, high + room))
    return [points, line, band]


def _bin_edges(values: Array) -> Array:
    """For sorted values. The bins of rounded data hold equal numbers of the possible values."""
    first, third = np.quantile(values, [0.25, 0.75])
    reach = _FAR_OUT * (third - first) or np.inf
    distinct = np.unique(values[(values >= first - reach) & (values <= third + reach)])
    width = np.ptp(distinct) / min(round(2 * len(values) ** (1 / 3)) + 2, _MOST_BINS)
    step = np.diff(distinct).min()
    if step > width / _ROUNDED:
        width = step * max(round(width / step), 1)
    return np.arange(distinct[0] - step / 2, distinct[-1] + width, width)


def _draw_density(axes: Any, plot: FitPlot) -> None:
    """The bars are relative to the whole sample, including values beyond the histogram."""
    counts, edges = np.histogram(plot.values, _bin_edges(plot.values))
    low, high = edges[0], edges[-1]
    heights = counts / (len(plot.values) * np.diff(edges))
    axes.bar(edges[:-1], heights, np.diff(edges), align="edge", color="white", edgecolor="black", lw=0.6)
    x = np.linspace(low - 0.08 * (high - low), high + 0.08 * (high - low), 400)
    density = plot.density(x)
    axes.plot(x, np.where(density > 0, density, np.nan), **line_style(0))
    axes.set_ylim(0, 1.05 * np.clip(np.nanmax(density), heights.max(), _TALLEST_CURVE * heights.max()))


def plot_fit(path: Path, analyses: Sequence["Analysis"], plots: Sequence[FitPlot]) -> None:
    """A row of two panels for each sample."""
    law = "Symmetrised" if isinstance(analyses[0].fitted.null, SymmetryNull) else "Fitted"
    with panel_figure(path, 2 * len(plots), fit_title(analyses[0]), "", "", share=False, columns=2) as (figure, panels):
        for analysis, name, plot, left, right in zip(analyses, short_names(analyses), plots, panels[::2], panels[1::2]):
            p = analysis.result.dimension
            variable = "Data" if p == 1 else "Squared distance"
            handles = _draw_quantiles(left, plot)
            left.set(xlabel=f"{law} quantile" if p == 1 else rf"$\chi^2_{{{p}}}$ quantile", ylabel=variable)
            with np.errstate(all="ignore"):
                _draw_density(right, plot)
            right.set(xlabel=variable, ylabel="Density")
            right.grid(False)
            if len(plots) > 1:
                left.set_title(plain_text(name, 24), loc="left")
        add_legend(figure, handles, ["Data", f"{law} law", f"{COVERAGE:.0%} envelope"])
