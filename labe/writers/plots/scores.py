"""The optimal score of each test, beside the scores of the alternatives."""

from itertools import groupby
from pathlib import Path

import numpy as np

from labe.tables.influence import Influence, Optimal
from labe.writers.captions import titled
from labe.writers.influence import setting_name
from labe.writers.markup.entries import phrase
from labe.writers.plots.style import add_legend, label_text, line_style, panel_figure

_MOST_PANELS = 8
"""With more tests and values of γ than this, each test is drawn at its smallest, middle and largest γ only."""
_OPTIMAL_STYLE = {"color": "0.72", "linewidth": 3.6, "solid_capstyle": "butt"}
_UNCORRELATED = 0.01
"""Scores whose products at the percentiles sum to less are uncorrelated but for rounding, and keep their sign."""
_HEIGHT = 4.0
"""The axis shows at most ± this. A score with variance 1 is larger only where the null law has little mass."""


def _chosen(optimal: list[Optimal]) -> list[Optimal]:
    if len(optimal) <= _MOST_PANELS:
        return optimal
    runs = (sorted(run, key=lambda each: each.gamma or 0) for _, run in groupby(optimal, lambda each: id(each.test)))
    return [run[k] for run in runs for k in sorted({0, len(run) // 2, len(run) - 1})]


def plot_scores(path: Path, result: Influence) -> None:
    """A panel for each test and γ. Each alternative's score takes the sign that correlates with the optimal one."""
    chosen, x = _chosen(result.optimal), result.curve_x
    title = titled(result.table, "Optimal scores, and those of the alternatives")
    with panel_figure(path, len(chosen), title, phrase("$x$"), "Score (up to sign)") as (figure, panels):
        for axes, optimal in zip(panels, chosen):
            lines = axes.plot(x, optimal.score.curve, **_OPTIMAL_STYLE)
            for k, (_, score, _) in enumerate(result.alternatives):
                sign = -1 if np.nansum(score.at_percentiles * optimal.score.at_percentiles) < -_UNCORRELATED else 1
                lines += axes.plot(x, sign * score.curve, **line_style(k))
            name = label_text(setting_name(result.table, optimal), 28)
            axes.set_title(name if optimal.unique else f"{name}\n(not unique)")
            axes.margins(x=0)
        panels[0].set_ylim(np.clip(panels[0].get_ylim(), -_HEIGHT, _HEIGHT))
        add_legend(figure, lines, ["Optimal", *(each.alternative.label for each in result.alternatives)])
