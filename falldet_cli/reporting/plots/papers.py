"""One figure of each paper, drawn from our own components."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from falldet_cli.augmentation.merge import Recipe
from falldet_cli.recording import Array, Signal
from falldet_cli.reporting.plots.canvas import AMBER, BLUE, GREY, INK, RED, clipped, draw_line
from falldet_cli.reporting.plots.recording import Scene, finish, mark_falls, mark_limits
from falldet_cli.reporting.plots.traces import MAGNITUDE, Line
from falldet_cli.signals.resample import resample

INTERVAL_S = 2.0
MOST_INTERVALS = 100


def draw_walking(scene: Scene, figure: Figure) -> None:
    """Figure 2 of Villar and Villar 2019: red peaks, and a blue line every two seconds."""
    panels = list(figure.subplots(2, sharex=True))
    peaks_s, (start_s, end_s) = scene.candidates_s[scene.inside], scene.span_s
    edges_s = np.arange(np.ceil(start_s / INTERVAL_S) * INTERVAL_S, end_s, INTERVAL_S)
    for axes, line in zip(panels, (scene.traces.signal, scene.traces.searched), strict=True):
        for edge_s in edges_s if len(edges_s) <= MOST_INTERVALS else ():
            axes.axvline(edge_s, color=BLUE, linewidth=0.7, alpha=0.6, label="every 2 s")
        draw_line(axes, line.between(start_s, end_s))
        axes.plot(peaks_s, line.at(peaks_s), "o", color=RED, ms=5, label="detected peak")
    mark_limits(panels[1], scene.traces)
    finish(figure, panels, scene.span_s)


def draw_augmentation(recipe: Recipe, partner_name: str, figure: Figure) -> None:
    """Figure 1 of García and others 2022: the fall, a compatible activity, their fusion, and the copy."""
    assert recipe.partner is not None
    rate_hz, lead = recipe.signal.rate_hz, recipe.lead
    copy = recipe()
    rows = {
        "The original fall": recipe.signal,
        f"A compatible activity: {clipped(partner_name, 60)}": resample(recipe.partner, rate_hz),
        "Merged": Signal(recipe.merged(), rate_hz),
        f"Scaled (factor {recipe.rho:+.2f}) and shifted ({recipe.shift / rate_hz:+.2f} s)": copy.signals[0],
    }
    panels = list(figure.subplots(4, sharex=True, sharey=True))
    join = lead.stop - lead.start
    borrowed = np.arange(len(copy.signals[0])) < join
    from_partner: tuple[Array | bool, ...] = (
        np.zeros(len(recipe.signal), bool),
        True,
        borrowed,
        np.roll(borrowed, recipe.shift),
    )
    for axes, (title, signal), mask in zip(panels, rows.items(), from_partner, strict=True):
        times_s = np.arange(len(signal)) / rate_hz
        draw_line(axes, Line(MAGNITUDE, times_s, signal.magnitude))
        draw_line(axes, Line(MAGNITUDE, times_s, np.where(mask, signal.magnitude, np.nan)), BLUE)
        axes.set_title(title)
    panels[1].axvspan(
        lead.start / rate_hz, lead.stop / rate_hz, color=AMBER, alpha=0.25, lw=0, label="the window taken"
    )
    panels[1].plot([], [], color=BLUE, label="from the activity")
    panels[1].plot([], [], color=INK, label="from the fall")
    _position(panels[0], recipe.join / rate_hz, "i₁", "right")
    _position(panels[0], recipe.peak / rate_hz, "i₀", "left")
    _position(panels[1], lead.start / rate_hz, "i₂ - i₁", "left")
    _position(panels[1], lead.stop / rate_hz, "i₂", "left")
    _position(panels[2], join / rate_hz, "i₁", "right")
    _position(panels[2], (join + recipe.peak - recipe.join) / rate_hz, "i₀", "left")
    _position(panels[3], copy.falls_s[0][0], "i₀", "left")
    finish(figure, panels, (0, max(map(len, rows.values())) / rate_hz))


def _position(axes: Axes, time_s: float, name: str, side: str) -> None:
    axes.axvline(time_s, color=RED, linewidth=0.8, linestyle="dotted")
    axes.text(time_s, 0.98, f" {name} ", transform=axes.get_xaxis_transform(), ha=side, va="top", color=RED)


def draw_signatures(times_s: Array, signatures: Sequence[tuple[str, int, Array]], figure: Figure) -> None:
    """Figure 2 of Andò and others 2019. Each signature comes with its class and its number of events."""
    grid = figure.subplots(-(-len(signatures) // 2), 2, sharex=True, sharey=True, squeeze=False)
    for number, (axes, (name, events, signature)) in enumerate(zip(grid.flat, signatures, strict=False)):
        axes.axvline(0, color=GREY, linewidth=0.7, linestyle="dotted")
        axes.plot(times_s, signature, color=BLUE, linewidth=1.6)
        axes.set_title(f"({chr(ord('a') + number % 26)}) {clipped(name, 28)}: the mean of {events} events")
    for spare in grid.flat[len(signatures) :]:
        spare.set_visible(False)
    grid[0, 0].set_ylim(bottom=0)
    grid[0, 0].locator_params("x", nbins=5)
    figure.supxlabel("Time from the peak (s)", size=9)
    figure.supylabel("Normalised magnitude", size=9)


def draw_norm(norm: Line, scene: Scene, figure: Figure) -> None:
    """Figure 4 of Momot and others: S(n) above, and its moving average below."""
    panels = list(figure.subplots(2, sharex=True))
    smoothed, maxima_s = scene.traces.searched, scene.candidates_s[scene.inside]
    draw_line(panels[0], norm.between(*scene.span_s))
    draw_line(panels[1], smoothed.between(*scene.span_s), BLUE)
    mark_limits(panels[1], scene.traces)
    panels[1].plot(maxima_s, smoothed.at(maxima_s), "o", color=RED, ms=4, label="local maximum")
    for axes in panels:
        mark_falls(axes, scene.falls_s)
    finish(figure, panels, scene.span_s)
