"""The fit of the null family to data: a Q–Q plot with its envelope, and the fitted density over a histogram."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from labe.inference.envelope import COVERAGE, FitPlot
from labe.writers.plots.style import add_legend, line_style, panel_figure, plain_text
from labe.writers.samples import fit_title

if TYPE_CHECKING:
    from labe.inference.testing import Analysis

_GREY = "0.85"
_MOST_BINS = 40
_FAR_OUT = 6
"""The histogram ends this many interquartile ranges beyond the quartiles, so that outliers do not flatten it."""
_TALLEST_CURVE = 1.6
"""A density with a pole is cut off at this multiple of the tallest bar."""


def _draw_quantiles(axes: Any, plot: FitPlot) -> list[Any]:
    """Returns the handles of the points, the line and the envelope."""
    band = axes.fill_between(plot.expected, *plot.envelope, color=_GREY, lw=0)
    (line,) = axes.plot(plot.expected, plot.expected, **line_style(0))
    (points,) = axes.plot(plot.expected, plot.observed, "o", color="black", ms=2)
    return [points, line, band]


def _draw_density(axes: Any, plot: FitPlot) -> None:
    """The bars are relative to the whole sample, including values beyond the histogram."""
    first, third = np.quantile(plot.values, [0.25, 0.75])
    reach = _FAR_OUT * (third - first) or np.inf
    low, high = max(plot.values[0], first - reach), min(plot.values[-1], third + reach)
    counts, edges = np.histogram(plot.values, min(round(2 * len(plot.values) ** (1 / 3)) + 2, _MOST_BINS), (low, high))
    heights = counts / (len(plot.values) * np.diff(edges))
    axes.bar(edges[:-1], heights, np.diff(edges), align="edge", color="white", edgecolor="black", lw=0.6)
    x = np.linspace(low - 0.08 * (high - low), high + 0.08 * (high - low), 400)
    density = plot.density(x)
    axes.plot(x, np.where(density > 0, density, np.nan), **line_style(0))
    axes.set_ylim(0, 1.05 * np.clip(np.nanmax(density), heights.max(), _TALLEST_CURVE * heights.max()))


def plot_fit(path: Path, analyses: Sequence["Analysis"], plots: Sequence[FitPlot]) -> None:
    """A row of two panels for each sample."""
    with panel_figure(path, 2 * len(plots), fit_title(analyses[0]), "", "", share=False, columns=2) as (figure, panels):
        for analysis, plot, left, right in zip(analyses, plots, panels[::2], panels[1::2]):
            p = analysis.result.dimension
            variable = "data" if p == 1 else "squared distance"
            handles = _draw_quantiles(left, plot)
            left.set(xlabel="fitted quantile" if p == 1 else rf"$\chi^2_{{{p}}}$ quantile", ylabel=variable)
            with np.errstate(all="ignore"):
                _draw_density(right, plot)
            right.set(xlabel=variable, ylabel="density")
            right.grid(False)
            if len(plots) > 1:
                left.set_title(plain_text(analysis.name, 24), loc="left")
        add_legend(figure, handles, ["data", "fitted law", f"{COVERAGE:.0%} envelope"])
