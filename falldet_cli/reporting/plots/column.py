"""Figures for a paper, at the width of a column. Lines differ in dash and marker as well as in colour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.evaluation.metrics import counts_of, rates
from falldet_cli.evaluation.statistics import differences
from falldet_cli.evaluation.tables import Row
from falldet_cli.reporting.labels import origin
from falldet_cli.reporting.plots.canvas import GREY, RED, STYLE, clipped, write_figure
from falldet_cli.reporting.report.curves import Curve, curves_of
from falldet_cli.results.folder import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH_IN, PLOT_IN, LEGEND_LINE_IN, NOTE_IN = 3.4, 2.5, 0.155, 0.16
COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")  # of Okabe and Ito
DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (9, 2)), (0, (3, 1, 1, 1, 1, 1)))
MARKERS = "osD^vX"
NAME_LETTERS = 34
PRINTED = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7.5,
    "axes.xmargin": 0.04,
    "axes.ymargin": 0.08,
}


@dataclass(frozen=True)
class ColumnFigure:
    """A figure's numbers, what draws them, and the lines that the legend will have."""

    rows: list[Row]
    draw: Callable[["Axes"], None]
    entries: int


def _look(place: int, **changes: Any) -> dict[str, Any]:
    place %= len(COLOURS)
    return {
        "color": COLOURS[place],
        "linestyle": DASHES[place],
        "marker": MARKERS[place],
        "markersize": 4,
    } | changes


def _curves(results: Sequence[Result], is_roc: bool) -> ColumnFigure:
    named = [
        (
            result,
            curve,
            curve.name if len(results) == 1 or result.task != "direction" else f"{result.name}: {curve.name}",
        )
        for result in results
        for curve in curves_of(result)
    ]
    x, y = ("false_positive_rate", "sensitivity") if is_roc else ("recall", "precision")

    def points(curve: Curve) -> list[tuple[float, float]]:
        return curve.roc if is_roc else curve.precision_recall

    def operating(curve: Curve) -> tuple[Any, Any]:
        total = curve.total
        fallout = None if total["specificity"] is None else 1 - total["specificity"]
        return (fallout, total["sensitivity"]) if is_roc else (total["sensitivity"], total["precision"])

    def draw(axes: "Axes") -> None:
        for place, (_, curve, name) in enumerate(named):
            area = curve.auc if is_roc else curve.average_precision
            label = clipped(name, NAME_LETTERS) + (
                "" if area is None else f" ({'AUC' if is_roc else 'AP'} {area:.3f})"
            )
            line = [*points(curve), (np.nan, np.nan), operating(curve)]
            axes.plot(*np.array(line, float).T, **_look(place), markevery=[-1], label=label, clip_on=False)
        axes.set(
            xlim=(0, 1),
            ylim=(0, 1),
            xlabel="1 \N{MINUS SIGN} specificity" if is_roc else "Recall",
            ylabel=y.title(),
        )

    rows = [
        origin(result) | {"curve": curve.name, "point": kind, x: point[0], y: point[1]}
        for result, curve, _ in named
        for kind, own in (("curve", points(curve)), ("own threshold", [operating(curve)]))
        for point in own
    ]
    return ColumnFigure(rows, draw, len(named))


def _tradeoff(results: Sequence[Result], holds: str) -> ColumnFigure:
    lines: list[list[Row]] = []
    for result in results:
        if not (tradeoff := result.tradeoff(holds)).rows or not result.tables.predictions:
            raise InputError(
                f"{result.name} has no trade-off, which needs falls and long recordings of "
                f"{holds.replace('_', ' ')} in one run, as the _unseen configs have."
            )
        lines.append(
            [
                origin(result)
                | {"alarms_per_day": rate, **tradeoff.mean_sensitivity([rate]).columns("sensitivity")}
                | {"few_alarms": int(tradeoff.has_few_alarms(rate))}
                for rate in tradeoff.thresholds
            ]
        )
    has_few = any(row["few_alarms"] for row in lines[0])

    def draw(axes: "Axes") -> None:
        for place, rows in enumerate(lines):
            per_day, value, low, high = (
                np.array([row[key] for row in rows], float)
                for key in ("alarms_per_day", "sensitivity", "sensitivity_low", "sensitivity_high")
            )
            few, look = sum(row["few_alarms"] for row in rows), _look(place)
            axes.fill_between(per_day, low, high, color=look["color"], alpha=0.1, linewidth=0)
            axes.plot(per_day, np.column_stack([low, high]), **_look(place, marker=""), linewidth=0.4)
            axes.plot(per_day[: few + 1], value[: few + 1], **look, markerfacecolor="white", alpha=0.6)
            axes.plot(per_day[few:], value[few:], **look, label=clipped(rows[0]["method"], NAME_LETTERS))
        label = f"False alarms a day of {'nights' if holds == 'nights' else 'daily life'}"
        axes.set(xscale="log", ylim=(0, 1), ylabel="Sensitivity, with 95% band")
        axes.set_xlabel(label + ("\n* allows fewer than five alarms" if has_few else ""))
        axes.set_xticks(
            [row["alarms_per_day"] for row in lines[0]],
            [f"{row['alarms_per_day']:g}{'*' * row['few_alarms']}" for row in lines[0]],
        )
        axes.minorticks_off()

    return ColumnFigure([row for rows in lines for row in rows], draw, len(lines))


def _paired(results: Sequence[Result], measure: str | None) -> ColumnFigure:
    base, *others = results
    if not others:
        raise InputError("Paired differences need two methods or more. Each is set against the first.")
    measure = measure or ("f1" if base.task == "events" else "balanced_accuracy")
    people = [row["participant"] for row in base.rows(base.targets[0])[:-1]]

    def counts(result: Result) -> Any:
        return sum(counts_of(result.rows(target)[:-1]) for target in result.targets)

    lines: list[list[Row]] = []
    for other in others:
        change = rates(counts(other))[measure] - rates(counts(base))[measure]
        whose = origin(other) | {"against": base.name, "measure": measure}
        own = [
            whose
            | {
                "participant": name,
                "difference": None if np.isnan(value) else float(value),
                "low": None,
                "high": None,
            }
            for name, value in zip(people, change, strict=True)
        ]
        pooled = differences(counts(base), counts(other))[measure]
        lines.append(
            [
                *own,
                whose
                | {
                    "participant": "Total",
                    "difference": pooled.value,
                    "low": pooled.low,
                    "high": pooled.high,
                },
            ]
        )

    def draw(axes: "Axes") -> None:
        axes.axhline(0, color=GREY, linewidth=0.7)
        for place, (*own, total) in enumerate(lines, start=1):  # each method looks as it does on a curve
            values = sorted(row["difference"] for row in own if row["difference"] is not None)
            look = _look(place, linestyle="")
            label = f"{clipped(total['method'], NAME_LETTERS)}, {len(values)} of {len(own)} participants"
            axes.plot(
                place + np.linspace(0, 0.65, len(values)),
                values,
                **look,
                markerfacecolor="white",
                label=label,
            )
            axes.plot(
                [place + 0.8] * 2,
                np.array([total["low"], total["high"]], float),
                color=look["color"],
                linewidth=1.6,
            )
            axes.plot([place + 0.8], np.array([total["difference"]], float), **_look(place, markersize=6))
        words = "F1" if measure == "f1" else measure.replace("_", " ")
        axes.set(xticks=[], ylabel=f"Difference in {words}\nfrom {clipped(base.name, NAME_LETTERS)}")
        axes.set_xlabel("Participants in order of their difference,\nthen all pooled with the 95% interval")

    return ColumnFigure([row for rows in lines for row in rows], draw, len(lines))


def column_figure(kind: str, results: Sequence[Result], measure: str | None = None) -> ColumnFigure:
    """Return the figure `roc`, `pr`, `tradeoff`, `tradeoff-night` or `paired` of these results."""
    makers: dict[str, Callable[[Sequence[Result]], ColumnFigure]] = {
        "roc": partial(_curves, is_roc=True),
        "pr": partial(_curves, is_roc=False),
        "tradeoff": partial(_tradeoff, holds="free_living"),
        "tradeoff-night": partial(_tradeoff, holds="nights"),
        "paired": partial(_paired, measure=measure),
    }
    figure = makers[kind](results)
    if figure.entries > len(COLOURS):
        raise InputError(
            f"A column has room for {len(COLOURS)} lines, not {figure.entries}. Name fewer methods."
        )
    return figure


def save_column(column: ColumnFigure, path: Path, simulated: bool, dpi: int) -> None:
    """Write it without a title, which is the caption's job. Simulated data is still named on it."""
    from matplotlib.figure import Figure

    def drawn() -> Figure:
        height_in = PLOT_IN + LEGEND_LINE_IN * column.entries + NOTE_IN * simulated
        figure = Figure((WIDTH_IN, height_in), layout="constrained")
        axes = figure.add_subplot()
        column.draw(axes)
        axes.grid(axis="y", color=GREY, alpha=0.2, linewidth=0.5)
        if simulated:
            axes.set_title("SIMULATED data: no evidence of accuracy", color=RED, weight="bold")
        figure.legend(loc="outside lower center", handlelength=3.2, borderaxespad=0.1, labelspacing=0.35)
        return figure

    write_figure(drawn, STYLE | PRINTED, path, dpi)
