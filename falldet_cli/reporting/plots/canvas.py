"""What all plots share: their look, their titles and their files.

Matplotlib is imported only when a picture is saved, since `papers/` is also imported to print a table.
"""

import logging
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from falldet_cli.reporting.labels import SIMULATED
from falldet_cli.reporting.plots.traces import Line
from falldet_cli.reporting.tables import shown
from falldet_cli.storage import atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

log = logging.getLogger("falldet")

INK, GREY, BLUE, RED, AMBER = "#27313c", "#66717d", "#1b66b1", "#c8371d", "#e9a820"
POINTS = 9000  # of one line; more cannot be told apart, and would bloat SVG and PDF
WIDTH_IN = 8.0
HEADING_LINE_IN, HEADING_TOP_IN, HEADING_MARGINS_IN = 0.2, 0.22, 0.18  # the top is the first line's base
HEADING_LEFT, PLOT_LEFT, PLOT_WIDTH = 0.012, 0.005, 0.985  # shares of the width
TITLE_LETTERS, SUBTITLE_LETTERS, LINE_LETTERS = 80, 330, 112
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
    """A plot that is ready to save. `draw` fills an empty figure, `height_in` high below the heading."""

    title: str
    subtitle: str
    simulated: bool
    height_in: float
    draw: Callable[["Figure"], None]


class _Heading(NamedTuple):
    text: str
    size: int = 9
    weight: str = "normal"
    colour: str = GREY


def save(picture: Picture, path: Path, dpi: int) -> None:
    """Write it as PNG, SVG or PDF, by the path's suffix. The same picture always gives the same bytes."""

    def drawn() -> "Figure":
        figure = _titled(picture)
        picture.draw(figure)
        return figure

    write_figure(drawn, STYLE, path, dpi)


def write_figure(drawn: Callable[[], "Figure"], look: dict[Any, Any], path: Path, dpi: int) -> None:
    """Draw a figure with these settings of Matplotlib, and write it whole or not at all."""
    from matplotlib import style

    kind = path.suffix[1:].lower()
    with style.context(["default", look]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = drawn()
        with atomic(path) as file:
            figure.savefig(file, format=kind, dpi=dpi, metadata=UNDATED[kind])
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        log.warning("Warning: the font lacks some letters of a name. An SVG file keeps them.")


def _titled(picture: Picture) -> "Figure":
    from matplotlib.figure import Figure

    lines = [_Heading(clipped(picture.title, TITLE_LETTERS), size=11, weight="bold", colour=INK)]
    lines += map(_Heading, textwrap.wrap(clipped(picture.subtitle, SUBTITLE_LETTERS), LINE_LETTERS))
    if picture.simulated:
        lines.append(_Heading(SIMULATED, weight="bold", colour=RED))
    height_in = picture.height_in + HEADING_MARGINS_IN + HEADING_LINE_IN * len(lines)
    figure = Figure((WIDTH_IN, height_in))
    figure.set_layout_engine("constrained", rect=(PLOT_LEFT, 0, PLOT_WIDTH, picture.height_in / height_in))
    for row, line in enumerate(lines):
        base = 1 - (HEADING_TOP_IN + HEADING_LINE_IN * row) / height_in
        figure.text(HEADING_LEFT, base, line.text, size=line.size, weight=line.weight, color=line.colour)
    return figure


def clipped(name: str, most: int) -> str:
    """A name in at most `most` letters, with nothing in it that a font or an SVG file cannot hold."""
    text = shown(name).encode(errors="replace").decode()
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 + 1 :]}"


def draw_line(axes: "Axes", line: Line, colour: str = INK) -> None:
    """Draw the line, thinned if it is long, and name the axis for it."""
    line = line.thinned(POINTS)
    axes.plot(line.times_s, line.values, color=colour)
    axes.set_ylabel(line.label)


def legend_below(figure: "Figure") -> None:
    """One legend for all the panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=len(entries))
