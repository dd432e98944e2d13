"""One recording with a detector's candidates and, where a result has them, their scores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from falldet_cli.recording import Array
from falldet_cli.reporting.plots.canvas import AMBER, BLUE, GREY, RED, draw_line, legend_below
from falldet_cli.reporting.plots.traces import Traces

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LABELS = 16  # more scores than this are dots without numbers
MANY_DOTS = 200  # from this many on, dots are drawn small
SIGNAL_IN, CURVE_IN, SCORES_IN = 1.6, 1.3, 1.0  # the panels' heights
MOST_TICKS = 8
CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 43_200, 86_400)
FOOT_IN = 0.7  # for the time axis and the legend


@dataclass(frozen=True, eq=False)
class Scores:
    """What a classifier made of the candidates."""

    values: Array  # one for each candidate
    threshold: float


@dataclass(frozen=True, eq=False)
class Scene:
    """All that is drawn of one recording. Only the part from the start of `span_s` to its end is shown."""

    traces: Traces
    candidates_s: Array
    falls_s: Sequence[tuple[float, float]]
    span_s: tuple[float, float]
    scores: Scores | None = None
    clock_at: Callable[[float], datetime | None] | None = None  # if the time axis is to show the clock

    @property
    def heights_in(self) -> list[float]:
        """Of the panels: the signal, the detector's curve if it has one, and the scores if there are any."""
        panels = ((SIGNAL_IN, self.traces.signal), (CURVE_IN, self.traces.curve), (SCORES_IN, self.scores))
        return [height_in for height_in, content in panels if content]

    @property
    def inside(self) -> Array:
        """A mask of the candidates that lie in the span."""
        start_s, end_s = self.span_s
        return (self.candidates_s >= start_s) & (self.candidates_s <= end_s)


def draw_recording(scene: Scene, figure: "Figure") -> None:
    """Fill the empty `figure` with the scene's panels, one above the other."""
    heights, traces = scene.heights_in, scene.traces
    panels = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights).flat)
    unused = iter(panels)
    searched = next(unused)
    draw_line(searched, traces.signal.between(*scene.span_s))
    if traces.curve:
        searched = next(unused)
        draw_line(searched, traces.curve.between(*scene.span_s), BLUE)
    mark_limits(searched, traces)
    times_s = scene.candidates_s[scene.inside]
    called = np.zeros(len(times_s), bool)
    if scene.scores:
        values = scene.scores.values[scene.inside]
        called = values >= scene.scores.threshold
        _scores(next(unused), times_s, values, called, scene.scores.threshold)
    _dots(searched, times_s, traces.searched.at(times_s), called)
    for axes in panels:
        mark_falls(axes, scene.falls_s)
    finish(figure, panels, scene.span_s)
    if scene.clock_at:
        _show_clock(panels[-1], scene.span_s, scene.clock_at)


def _show_clock(
    axes: "Axes", span_s: tuple[float, float], clock_at: Callable[[float], datetime | None]
) -> None:
    start_s, end_s = span_s
    if (start := clock_at(start_s)) is None:
        return
    step_s = next(
        (step for step in CLOCK_STEPS_S if (end_s - start_s) / step <= MOST_TICKS),
        (end_s - start_s) / MOST_TICKS,
    )
    of_day_s = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
    ticks_s = np.arange(start_s + -of_day_s % step_s, end_s + 1e-6, step_s)
    axes.set_xticks(ticks_s, [f"{clock_at(tick_s):%H:%M:%S}" for tick_s in ticks_s])
    axes.set_xlabel(f"The file's clock, from {start:%Y-%m-%d}")


def mark_limits(axes: "Axes", traces: Traces) -> None:
    """Draw the detector's threshold over each stretch."""
    if traces.limits:
        starts, ends, limits = zip(*traces.limits, strict=True)
        axes.hlines(limits, starts, ends, colors=GREY, linestyles="dashed", linewidth=0.9, label="threshold")


def mark_falls(axes: "Axes", falls_s: Sequence[tuple[float, float]]) -> None:
    """Shade each labelled fall from its start to its end."""
    for start, end in falls_s:  # the edge keeps a fall of no length visible
        axes.axvspan(start, end, color=AMBER, alpha=0.3, linewidth=2, label="labelled fall")


def finish(figure: "Figure", panels: Sequence["Axes"], span_s: tuple[float, float]) -> None:
    """Put the time axis and the legend below the panels."""
    panels[-1].set(xlim=span_s, xlabel="Time (s)")
    figure.align_ylabels()
    legend_below(figure)


def _dots(axes: "Axes", times_s: Array, values: Array, called: Array) -> None:
    size = 5.5 if len(times_s) < MANY_DOTS else 2.5
    for chosen, face, label in ((~called, "white", "candidate"), (called, RED, "called a fall")):
        if chosen.any():
            axes.plot(times_s[chosen], values[chosen], "o", color=RED, mfc=face, ms=size, label=label)


def _scores(axes: "Axes", times_s: Array, values: Array, called: Array, threshold: float) -> None:
    axes.axhline(threshold, color=GREY, linestyle="dashed", linewidth=0.9, label="threshold")
    axes.vlines(times_s, 0, values, RED, linewidth=0.8)
    _dots(axes, times_s, values, called)
    if len(times_s) <= MOST_LABELS:
        for time_s, value in zip(times_s, values, strict=True):
            axes.annotate(
                f"{value:.2f}",
                xy=(time_s, value),
                xytext=(0, 5),
                textcoords="offset points",
                ha="center",
                size=8,
            )
    axes.set(ylim=(-0.12, 1.35), yticks=[0, 0.5, 1], ylabel="Score")
