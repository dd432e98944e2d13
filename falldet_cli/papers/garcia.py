"""García and others 2022: its Tables 3 to 5, with the published figures beside ours, and figures 1 and 3."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from falldet_cli.augmentation.merge import Merge, Recipe
from falldet_cli.config.experiment import Experiment, listed
from falldet_cli.detectors.sliding_window import SlidingWindow
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_data
from falldet_cli.evaluation.metrics import rates
from falldet_cli.pipeline.candidates import candidates_of
from falldet_cli.recording import Array, Signal
from falldet_cli.reporting.labels import data_name
from falldet_cli.reporting.layouts import SHORT, counts_table, side_by_side
from falldet_cli.reporting.plots.canvas import (
    AMBER,
    BLUE,
    GREY,
    INK,
    RED,
    Picture,
    clipped,
    draw_line,
    legend_below,
)
from falldet_cli.reporting.plots.recording import finish
from falldet_cli.reporting.plots.request import (
    Request,
    chosen_recording,
    described,
    finder_of,
    require_accelerometer,
    required,
)
from falldet_cli.reporting.plots.traces import MAGNITUDE, Line
from falldet_cli.reporting.tables import Table
from falldet_cli.results.folder import Result
from falldet_cli.results.published import published
from falldet_cli.signals.resample import resample
from falldet_cli.stages import FALL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INDEXES = ("accuracy", "sensitivity", "specificity")
OVER_FOLDS: dict[str, Callable[[Array], Any]] = {"min": np.min, "mean": np.mean, "median": np.median}
OVER_PEOPLE: dict[str, Callable[[Array], Any]] = {"Average": np.mean, "Median": np.median, "STD": np.std}
MOST_COPIES = 20  # on the axis of García's figure 3, unless the config makes more


def tables(result: Result) -> list[Table]:
    """The paper's tables for a result; none if it has no classifier of falls."""
    if result.task != "falls" or not result.config["classifier"]:
        return []
    return [table3(result), table4(result), table5([result]), counts_table(result, "recording")]


def table3(result: Result) -> Table:
    """The training windows of each class, before and after augmentation."""
    tn, fp, fn, tp = np.sum([fold["train"] for fold in _folds(result)], axis=0).tolist()
    others, falls = np.sum([fold["rows"] for fold in _folds(result)], axis=0).tolist()
    copies = (result.config["augmentation"] or {}).get("copies", 0)
    if isinstance(copies, dict):
        copies = "by kind"
    (paper,) = published("garcia2022_table3")
    rows = [
        ["ours, summed over the folds", fn + tp, tn + fp, copies, falls, others],
        ["paper, on UCI-FALL", *map(int, paper.values())],
    ]
    columns = ["", "Before\nFall", "Before\nNot fall", "Copies", "After\nFall", "After\nNot fall"]
    return Table("table3", "Table 3: training windows before and after augmentation", columns, rows)


def table4(result: Result) -> Table:
    """The rates by window on each side of the folds."""
    inputs = result.config["features"].get("inputs")
    paper = {
        (row["side"], row["index"]): row
        for row in published("garcia2022_table4")
        if row["inputs"] == inputs and row["augmented"] == _augmented(result)
    }
    rows = []
    for side in ("train", "test"):
        by_fold = rates(np.array([fold[side] for fold in _folds(result)]))
        for index in INDEXES:
            ours = [_of_known(summary, by_fold[index]) for summary in OVER_FOLDS.values()]
            theirs = [paper.get((side, index), {}).get(name) for name in OVER_FOLDS]
            rows.append([side, SHORT[index], *ours, *theirs])
    figures = [f"{who}\n{name}" for who in ("ours", "paper") for name in ("Min", "Avg", "Median")]
    note = "The paper's figures are on UCI-FALL. Both sides are counted without augmented copies."
    if result.config["validation"]["name"] == "nested":
        note += " Test means the inner folds."
    return Table("table4", "Table 4: by window, over the folds", ["Side", "Index", *figures], rows, note)


def table5(results: Sequence[Result]) -> Table:
    """The rates by recording for each participant, with one group of columns for each result."""
    groups = {result.name: result.rows() for result in results}
    table = side_by_side("table5", "Table 5: by recording, for each participant left out", groups, INDEXES)
    *people, _total = table.rows
    columns = np.array([figures for _, *figures in people], dtype=float).T
    footer = [[name, *(_of_known(summary, c) for c in columns)] for name, summary in OVER_PEOPLE.items()]
    paper = {(row["augmented"], row["participant"]): row for row in published("garcia2022_table5")}

    def theirs(person: str) -> list[Any]:
        return [paper[_augmented(result), person][index] for result in results for index in INDEXES]

    rows = [*people, *footer, ["Paper's average", *theirs("Average")]]
    if any(spec["name"] == "ucifall" for spec in listed(results[0].config["dataset"])):
        rows += [[f"Paper's {person}", *theirs(person)] for person, *_ in people if ("no", person) in paper]
    return replace(table, rows=rows, note="The paper's figures are on UCI-FALL, with XYZM.")


def _folds(result: Result) -> list[dict[str, Any]]:
    return [fold for fold in result.run["folds"] if fold["target"] == "fall"]


def _augmented(result: Result) -> str:
    """As the published tables' column of that name has it."""
    return "yes" if result.config["augmentation"] else "no"


def _of_known(summary: Callable[[Array], Any], values: Array) -> float | None:
    known = values[~np.isnan(values)]
    return float(summary(known)) if len(known) else None


def augmentation_picture(experiment: Experiment, request: Request) -> Picture:
    """Figure 1 of García and others 2022: how one copy is made, by default of the first fall."""
    merge = required(experiment.augmentation, Merge, experiment, "augmentation: merge")
    require_accelerometer(experiment)
    request.refuse_span()
    data, fall = chosen_recording(experiment, request, preferred=lambda r: r.is_fall)
    if not fall.is_fall:
        raise InputError(f"{fall.id} is not a labelled fall. Name a fall of the config's data set.")
    partners = merge.partners(fall, data.trainable)
    if not partners:
        raise InputError(f"{fall.activity} has no compatible activity. See augmentation.compatible.")
    (recipe,) = replace(merge, copies=1).plan(fall, data.trainable, np.random.default_rng(experiment.seed))
    assert isinstance(recipe, Recipe)
    partner = next(r for r in partners if recipe.partner in r.signals)
    return Picture(
        title="Augmenting a fall",
        subtitle=f"After figure 1 of García and others 2022. {described(experiment, fall)}",
        simulated=data.cohort.simulated,
        height_in=5.8,
        draw=partial(_draw_augmentation, recipe, partner.activity),
    )


def _draw_augmentation(recipe: Recipe, partner_name: str, figure: "Figure") -> None:
    """Figure 1 of García and others 2022: the fall, a compatible activity, their fusion, and the copy."""
    assert recipe.partner is not None
    rate_hz, lead = recipe.signal.rate_hz, recipe.lead
    partner, merged, copy = resample(recipe.partner, rate_hz), Signal(recipe.merged(), rate_hz), recipe()
    join = lead.stop - lead.start  # in the merged signal
    borrowed = np.arange(len(merged)) < join
    panels = list(figure.subplots(4, sharex=True, sharey=True))
    fall_axes, partner_axes, merged_axes, copy_axes = panels

    _two_coloured(fall_axes, "The original fall", recipe.signal, from_partner=False)
    _position(fall_axes, recipe.join / rate_hz, "i₁", align="right")
    _position(fall_axes, recipe.peak / rate_hz, "i₀")

    _two_coloured(
        partner_axes, f"A compatible activity: {clipped(partner_name, 60)}", partner, from_partner=True
    )
    taken_s = lead.start / rate_hz, lead.stop / rate_hz
    partner_axes.axvspan(*taken_s, color=AMBER, alpha=0.25, lw=0, label="the window taken")
    partner_axes.plot([], [], color=BLUE, label="from the activity")
    partner_axes.plot([], [], color=INK, label="from the fall")
    for time_s, name in zip(taken_s, ("i₂ - i₁", "i₂"), strict=True):
        _position(partner_axes, time_s, name)

    _two_coloured(merged_axes, "Merged", merged, from_partner=borrowed)
    _position(merged_axes, join / rate_hz, "i₁", align="right")
    _position(merged_axes, (join + recipe.peak - recipe.join) / rate_hz, "i₀")

    title = f"Scaled (factor {recipe.rho:+.2f}) and shifted ({recipe.shift / rate_hz:+.2f} s)"
    _two_coloured(copy_axes, title, copy.signals[0], from_partner=np.roll(borrowed, recipe.shift))
    _position(copy_axes, copy.impact_s, "i₀")
    finish(figure, panels, (0, max(len(recipe.signal), len(partner)) / rate_hz))


def _two_coloured(axes: "Axes", title: str, signal: Signal, from_partner: Array | bool) -> None:
    times_s = np.arange(len(signal)) / signal.rate_hz
    draw_line(axes, Line(MAGNITUDE, times_s, signal.magnitude))
    draw_line(axes, Line(MAGNITUDE, times_s, np.where(from_partner, signal.magnitude, np.nan)), BLUE)
    axes.set_title(title)


def _position(axes: "Axes", time_s: float, name: str, align: str = "left") -> None:
    axes.axvline(time_s, color=RED, linewidth=0.8, linestyle="dotted")
    axes.text(time_s, 0.98, f" {name} ", transform=axes.get_xaxis_transform(), ha=align, va="top", color=RED)


@dataclass(frozen=True)
class WindowCounts:
    """A data set's windows before any fall is copied, as in Table 2 of García and others 2022."""

    daily: int  # in daily activities and in their copies
    around_falls: int  # in fall recordings, but without the fall
    falls: int

    def ratio(self, copies: Array) -> Array:
        """Other windows for each fall window, with each of these numbers of copies of every fall."""
        versions = copies + 1  # the original stays
        return (self.daily + versions * self.around_falls) / (versions * self.falls)


def copies_picture(experiment: Experiment, request: Request) -> Picture:
    """Figure 3 of García and others 2022: how copies of the falls balance the two classes of windows.

    As in the paper, a copy is taken to have the windows of its original.
    """
    merge = required(experiment.augmentation, Merge, experiment, "augmentation: merge")
    required(experiment.detector, SlidingWindow, experiment, "detector: sliding_window")
    request.refuse_recording()
    data = load_data(experiment, for_training=True)
    finder = replace(finder_of(experiment, data), features=None)
    daily = around_falls = falls = 0
    for recording in data.trainable:
        labels = candidates_of(recording, finder).labels
        if recording.is_fall:
            falls += int((labels == FALL).sum())
            around_falls += int((labels != FALL).sum())
        else:
            daily += len(labels) * (1 + merge.copies_of(recording))
    if not falls:
        raise InputError("No window holds a fall. Choose a data set with falls, or lower detector.length_s.")
    counts = WindowCounts(daily=daily, around_falls=around_falls, falls=falls)
    chosen = fmean(merge.copies_of(r) for r in data.trainable if r.is_fall)
    return Picture(
        title="Choosing the number of copies",
        subtitle=f"After figure 3 of García and others 2022. {data_name(experiment.resolved)}: "
        f"{falls:,} windows hold a fall, {around_falls:,} lie around one, "
        f"and daily activities and their copies have {daily:,}.",
        simulated=data.cohort.simulated,
        height_in=3.4,
        draw=partial(_draw_copies, counts, chosen),
    )


def _draw_copies(counts: WindowCounts, chosen: float, figure: "Figure") -> None:
    """Figure 3 of García and others 2022: the classes' ratio by the number of copies, and its variation.

    `chosen` is the config's own number of copies of a fall: the mean, where it differs by kind.
    """
    copies = np.arange(max(MOST_COPIES, math.ceil(chosen) + 1) + 1)
    ratio = counts.ratio(copies)
    axes = figure.subplots()
    axes.plot(copies, ratio, "o-", color=INK, ms=3, label="ratio")
    axes.plot(
        copies[1:], -np.diff(ratio), "o-", color=RED, ms=3, label="variation: what the last copy took off it"
    )
    label = f"this config: {chosen:.4g} copies, ratio {counts.ratio(np.array(chosen)):.1f}"
    axes.axvline(chosen, color=GREY, linewidth=0.9, linestyle="dashed", label=label)
    axes.locator_params("x", nbins=10, integer=True, steps=[1, 2, 5, 10])
    axes.set(xlabel="Copies of each fall", ylabel="Other windows for each fall window")
    axes.set_xmargin(0.02)
    axes.set_ylim(bottom=0)
    legend_below(figure)
