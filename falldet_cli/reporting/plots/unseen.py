"""The picture of sensitivity on unseen data sets against false alarms a day."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from falldet_cli.evaluation.tradeoff import Tradeoff
from falldet_cli.pipeline.thresholds import FEW_ALARMS
from falldet_cli.reporting.plots.canvas import GREY, Picture
from falldet_cli.reporting.ranking import MEAN, Panel, Ranking
from falldet_cli.reporting.unseen import FEW_MARK
from falldet_cli.results import unseen
from falldet_cli.results.folder import Result

COLOURS = ("#1b66b1", "#d9660b", "#14866d", "#a347a8", "#7a6a12", "#4b5563", "#c8371d", "#3aa6d0")
MARKERS = "osD^vPX<"  # so that the lines can be told apart without their colours
SMALL_COLUMNS = 2
HEIGHT_IN = 5.0
LEGEND_COLUMNS = 4


def picture(results: Sequence[Result]) -> Picture:
    """The mean over the data sets, large, beside each data set. The results must be of the same data."""
    _alarms, hours = unseen.alarms_and_hours(results[0])
    return Picture(
        "Falls found on a device that the model never met",
        "Each data set is tested by a model trained on the others. Thresholds are set by the false alarms "
        f"in {hours:.0f} worn hours of free living. {FEW_MARK} allows fewer than {FEW_ALARMS} alarms.",
        any(result.run["data"]["simulated"] for result in results),
        HEIGHT_IN,
        partial(_draw, Ranking(results)),
    )


def _draw(ranking: Ranking, figure: Figure) -> None:
    mean, *datasets = ranking.panels()
    halves = figure.add_gridspec(1, 2, width_ratios=(1.15, 1))
    left, right = halves[0], halves[1]
    large = figure.add_subplot(left)
    _draw_panel(large, mean, ranking.tradeoff)
    large.set(xlabel="False alarms a day", ylabel="Sensitivity")
    grid = right.subgridspec(math.ceil(len(datasets) / SMALL_COLUMNS), SMALL_COLUMNS)
    for place, panel in enumerate(datasets):
        _draw_panel(figure.add_subplot(grid[place]), panel, ranking.tradeoff)
    figure.legend(*large.get_legend_handles_labels(), loc="outside lower center", ncols=LEGEND_COLUMNS)


def _draw_panel(axes: Axes, panel: Panel, tradeoff: Tradeoff) -> None:
    rates = list(tradeoff.thresholds)
    few = sum(map(tradeoff.has_few_alarms, rates))
    width, size = (1.6, 4.5) if panel.title == MEAN else (1.0, 2.5)
    for place, (name, sensitivities) in enumerate(panel.lines.items()):
        style: dict[str, Any] = {
            "color": COLOURS[place % len(COLOURS)],
            "marker": MARKERS[place % len(MARKERS)],
        }
        style |= {"linewidth": width, "markersize": size, "clip_on": False}
        axes.plot(rates[: few + 1], sensitivities[: few + 1], linestyle=":", alpha=0.4, **style)
        axes.plot(rates[few:], sensitivities[few:], label=name, **style)
    axes.set(title=panel.title, xscale="log", ylim=(0, 1), xmargin=0.04)
    axes.set_xticks(rates, [f"{rate:g}{FEW_MARK if tradeoff.has_few_alarms(rate) else ''}" for rate in rates])
    axes.minorticks_off()
    axes.grid(axis="y", color=GREY, alpha=0.2, linewidth=0.6)
