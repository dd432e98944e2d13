"""What all plots share: their look, their titles and their files."""

import logging
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from falldet_cli.reporting.plots.traces import Line
from falldet_cli.reporting.summary import SIMULATED
from falldet_cli.reporting.tables import shown
from falldet_cli.storage import atomic

log = logging.getLogger("falldet")

INK, GREY, BLUE, RED, AMBER = "#27313c", "#66717d", "#1b66b1", "#c8371d", "#e9a820"
POINTS = 9000  # of one line; more cannot be told apart, and would bloat SVG and PDF
WIDTH_IN = 8.0
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0,
    "axes.ymargin": 0.12,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "falldet",
    "pdf.fonttype": 42,
}
UNDATED: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Picture:
    title: str
    subtitle: str
    simulated: bool
    height_in: float
    draw: Callable[[Figure], None]


def save(picture: Picture, path: Path, dpi: int) -> None:
    """The same picture always gives the same bytes."""
    kind = path.suffix[1:].lower()
    with style.context(["default", STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = _titled(picture)
        picture.draw(figure)
        with atomic(path) as file:
            figure.savefig(file, format=kind, dpi=dpi, metadata=UNDATED[kind])
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        log.warning("Warning: the font lacks some letters of a name. An SVG file keeps them.")


def _titled(picture: Picture) -> Figure:
    lines = [(clipped(picture.title, 80), 11, "bold", INK)]
    lines += [(line, 9, "normal", GREY) for line in textwrap.wrap(clipped(picture.subtitle, 330), 112)]
    lines += [(SIMULATED, 9, "bold", RED)] * picture.simulated
    height_in = picture.height_in + 0.18 + 0.2 * len(lines)
    figure = Figure((WIDTH_IN, height_in))
    figure.set_layout_engine("constrained", rect=(0.005, 0, 0.985, picture.height_in / height_in))
    for row, (text, size, weight, colour) in enumerate(lines):
        figure.text(0.012, 1 - (0.22 + 0.2 * row) / height_in, text, size=size, weight=weight, color=colour)
    return figure


def clipped(name: str, most: int) -> str:
    """A name that fits on a line, with nothing in it that a font or an SVG file cannot hold."""
    text = shown(name).encode(errors="replace").decode()
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 + 1 :]}"


def draw_line(axes: Axes, line: Line, colour: str = INK) -> None:
    line = line.thinned(POINTS)
    axes.plot(line.times_s, line.values, color=colour)
    axes.set_ylabel(line.label)


def legend_below(figure: Figure) -> None:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries))
