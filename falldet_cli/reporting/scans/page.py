"""The page of `falldet detect --report`: one file without a script, with its pictures as inline SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from falldet_cli import __version__
from falldet_cli.errors import InputError
from falldet_cli.recording import Signal
from falldet_cli.reporting.plots.traces import Line
from falldet_cli.reporting.scans import summary
from falldet_cli.reporting.scans.days import DAY_S, days_of
from falldet_cli.reporting.scans.found import Fall, Scanned, label
from falldet_cli.signals import stillness
from falldet_cli.signals.aftermath import EXCERPT_S

MOST_CHARTS = 1000  # about 7 MB; further alarms are listed without their signal
MOST_POINTS = 300  # of a line
LEFT, RIGHT, TOP, BOTTOM = 70, 990, 20, 420  # of a chart's frame, in the units of its viewBox
LEAST_SPAN_G = (-2, 4)
MOST_LEVELS = 7


@dataclass(frozen=True)
class Chart:
    """An alarm's signal, in the units of the viewBox."""

    lines: dict[str, str]  # the points of each, by its name
    levels: dict[int, int]  # the height of each labelled value in g


def render_page(scans: Sequence[Scanned], model: str, simulated: bool) -> bytes:
    """The page for these scans, whose falls carry their excerpts. `model` is the model's name."""
    falls = [fall for scan in scans for fall in scan.falls]
    drawn = sorted(falls, key=lambda fall: -fall.score)[:MOST_CHARTS]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"label": label, "when": _when, "across": _across, "of_day": _share_of_day}
    first_s, last_s = EXCERPT_S
    page = environment.get_template("page.html").render(
        version=__version__,
        model=model,
        banners=[summary.SIMULATED] if simulated else [],
        totals=summary.Totals.of(scans),
        details=summary.details(scans) if any(scan.hours for scan in scans) else [],
        warnings=summary.warnings(scans),
        errors=[str(scan.stop) for scan in scans if isinstance(scan.stop, InputError)],
        cut_short=[scan.file for scan in scans if scan.stop and not isinstance(scan.stop, InputError)],
        scans=scans,
        recordings=[(scan, days_of(scan)) for scan in scans if scan.hours],
        falls=falls,
        numbers={fall: number for number, fall in enumerate(falls, 1)},
        charts={fall: _chart(fall.excerpt) for fall in drawn if fall.excerpt},
        most_charts=MOST_CHARTS,
        frame={"left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM},
        seconds=range(math.ceil(first_s), math.floor(last_s) + 1, 2),
        settled_s=stillness.SETTLED_S + stillness.WINDOW_S,
        urgent_s=stillness.REPORTED_S,
        longest_s=stillness.LONGEST_S,
    )
    return page.encode(errors="replace")


def _chart(excerpt: Signal) -> Chart:
    least_low_g, least_high_g = LEAST_SPAN_G
    low_g = min(least_low_g, math.floor(excerpt.values.min()))
    high_g = max(least_high_g, math.ceil(excerpt.magnitude.max()))

    def height(value_g: float) -> int:
        return round(BOTTOM - (BOTTOM - TOP) * (value_g - low_g) / (high_g - low_g))

    times_s = excerpt.time_s(np.arange(len(excerpt)))
    lines = {}
    for name, values in zip(
        ("x", "y", "z", "magnitude"), (*excerpt.values.T, excerpt.magnitude), strict=True
    ):
        line = Line(name, times_s, values).thinned(MOST_POINTS)
        points = zip(line.times_s.tolist(), line.values.tolist(), strict=True)
        lines[name] = " ".join(f"{_across(time_s)},{height(value_g)}" for time_s, value_g in points)
    step_g = math.ceil((high_g - low_g) / MOST_LEVELS)
    levels_g = range(math.ceil(low_g / step_g) * step_g, high_g + 1, step_g)
    return Chart(lines, {level_g: height(level_g) for level_g in levels_g})


def _across(time_s: float) -> int:
    first_s, last_s = EXCERPT_S
    return round(LEFT + (RIGHT - LEFT) * (time_s - first_s) / (last_s - first_s))


def _share_of_day(seconds: float) -> str:
    return f"{seconds / DAY_S:.3%}"


def _when(fall: Fall) -> str:
    """The time of an alarm, without a zone: after the seconds, -04:00 reads like the end of a range."""
    return f"{fall.clock:%a %Y-%m-%d %H:%M:%S}" if fall.clock else f"{fall.time_s:.1f} s from the start"
