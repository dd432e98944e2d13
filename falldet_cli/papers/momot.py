"""Momot and others: its figure 4. The paper has no table."""

from functools import partial
from typing import TYPE_CHECKING

from falldet_cli.config.experiment import Experiment
from falldet_cli.detectors.momot import Momot
from falldet_cli.reporting.labels import data_name
from falldet_cli.reporting.plots.canvas import (
    BLUE,
    RED,
    Picture,
    draw_line,
)
from falldet_cli.reporting.plots.recording import Scene, finish, mark_falls, mark_limits
from falldet_cli.reporting.plots.request import (
    Request,
    chosen_recording,
    required,
    scene_of,
)
from falldet_cli.reporting.plots.traces import Line, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def norm_picture(experiment: Experiment, request: Request) -> Picture:
    """Figure 4 of Momot and others: S(n), by default in the first recording with a fall."""
    detector = required(experiment.detector, Momot, experiment, "detector: momot")
    data, recording = chosen_recording(experiment, request, preferred=lambda r: r.is_fall)
    norm = joined("S(n) (m/s²)", recording.signals, [detector.norm(s) for s in recording.signals])
    return Picture(
        title="S(n), the tags' joint acceleration, and its moving average",
        subtitle=f"After figure 4 of Momot and others. {data_name(experiment.resolved)}: {recording.id}. "
        f"N = {detector.radius}, D = {detector.degree}, smoothing radius {detector.smoothing_radius}.",
        simulated=data.cohort.simulated,
        height_in=3.8,
        draw=partial(_draw_norm, norm, scene_of(experiment, data, recording, request)),
    )


def _draw_norm(norm: Line, scene: Scene, figure: "Figure") -> None:
    """Figure 4 of Momot and others: S(n) above, and its moving average below."""
    above, below = figure.subplots(2, sharex=True)
    smoothed, maxima_s = scene.traces.searched, scene.candidates_s[scene.inside]
    draw_line(above, norm.between(*scene.span_s))
    draw_line(below, smoothed.between(*scene.span_s), BLUE)
    mark_limits(below, scene.traces)
    below.plot(maxima_s, smoothed.at(maxima_s), "o", color=RED, ms=4, label="local maximum")
    for axes in (above, below):
        mark_falls(axes, scene.falls_s)
    finish(figure, [above, below], scene.span_s)
