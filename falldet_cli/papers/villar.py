"""Villar and Villar 2019: its Tables 1 and 2, with the published figures beside ours, and its figure 2."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.detectors.maxpeak import MaxPeak
from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.reporting.layouts import counts_table, side_by_side
from falldet_cli.reporting.plots.canvas import (
    BLUE,
    RED,
    Picture,
    draw_line,
)
from falldet_cli.reporting.plots.recording import Scene, finish, mark_limits
from falldet_cli.reporting.plots.request import (
    Request,
    chosen_recording,
    described,
    required,
    scene_of,
)
from falldet_cli.reporting.tables import Table
from falldet_cli.results.folder import Result
from falldet_cli.results.published import published

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NETWORKS = {"fall": "NN", "lateral": "L-NN", "forward": "F-NN", "backward": "B-NN"}
RATES = ("sensitivity", "specificity")
TABLE1_TITLE = "Table 1: event detection, by recording"
PUBLISHED_DIGITS = 4
DATA_NOTE = (
    "The paper counts a 20th fall for Pid 1 that has no file, and one of Pid 11's daily activities as a fall."
)
FITTED_SMOOTHING_S = 0.2
SMOOTHING_NOTE = (
    f"The smoothing over {FITTED_SMOOTHING_S} s was fitted to this table. "
    "The paper states 0.25 s for MAX-PEAK, and none for Abbate."
)
MISSED_NOTE = "A fall with no peak counts as missed. NA: the participant has no such fall."
FOOTER_NOTE = (
    "Total pools the peaks; Mean averages the participants; Mean distance is from the paper's cells."
)
VILLARS_DATA = {"name": "umafall", "subset": "villar2019", "sensor": "wrist"}
# What the paper's Table 1 counts and the files do not hold: a 20th fall of Pid 1, and a daily
# activity of Pid 11 counted as a fall. Each is how many more of a class the files have.
FALLS, DAILY = ("FN", "TP"), ("TN", "FP")
DATA_DIFFERENCES = {"1": {FALLS: -1}, "11": {FALLS: -1, DAILY: 1}}
INTERVAL_S = 2.0  # between the blue lines of Villar's figure 2
MOST_INTERVALS = 100  # more lines than this would hide the signal


def tables(result: Result) -> list[Table]:
    """The paper's tables for a result; none unless its task is to find falls."""
    if result.task != "falls":
        return []
    if not result.config["classifier"]:
        return [detection(result)]
    return [detection(result), *classification(result), counts_table(result, "recording")]


def distance(result: Result) -> str:
    """A sentence on how far a result is from the published Table 1; empty if that does not apply."""
    paper = table1(result)
    if paper is None:
        return ""
    moved = {person: count for person, count in paper.different.items() if count}
    if not moved:
        return f"{result.name} equals the published Table 1 in every cell, two data differences aside."
    return (
        f"{result.name} differs from the published Table 1 in {sum(moved.values())} recordings "
        f"(Pid {', '.join(moved)}), two data differences aside."
    )


def _table1_note(results: Sequence[Result]) -> str:
    is_fitted = any(result.config["detector"].get("smoothing_s") == FITTED_SMOOTHING_S for result in results)
    return "\n".join(filter(None, [*map(distance, results), DATA_NOTE, SMOOTHING_NOTE if is_fitted else ""]))


def detection(result: Result) -> Table:
    """Table 1. On the paper's recordings, its counts stand beside ours and differences are marked."""
    paper = table1(result)
    if paper is None:
        return counts_table(result, "detector")
    ours = result.tables.detection
    theirs = [paper.rows[row["participant"]] for row in ours]
    table = side_by_side("detector", TABLE1_TITLE, {"ours": ours, "paper": theirs})
    marked = frozenset(
        (row, column)
        for row, (our, their) in enumerate(zip(ours, theirs, strict=True))
        for column, count in enumerate(COUNTS, start=1)
        if our[count] != their[count]
    )
    return replace(_by_pid(table), marked=marked, note=_table1_note([result]))


def classification(result: Result) -> list[Table]:
    """Table 2. For MAX-PEAK on the paper's recordings, it is held against the published one too."""
    targets = [target for target in NETWORKS if result.rows(target, "candidate")]
    is_network = result.config["classifier"]["name"] == "mlp"
    groups = {NETWORKS[t] if is_network else t: result.rows(t, "candidate") for t in targets}
    detector = result.config["detector"]
    is_table2 = table1(result) is not None and detector["name"] == "maxpeak"
    title = "Table 2: classification, by peak" if is_table2 else "The classifier, by peak"
    table = side_by_side("candidate", title, groups, RATES)
    if not is_table2:
        return [replace(table, note=MISSED_NOTE)]

    *people, _total = (person for person, *_ in table.rows)
    figures = {(row["target"], row["participant"]): row for row in published("villar2019_table2")}
    theirs = [[person, *(figures[t, person][rate] for t in targets for rate in RATES)] for person in people]
    table = _against(_by_pid(table), theirs)
    as_published = Table("published", "Table 2 as published", table.columns, theirs, detail=True)
    if detector.get("peaks") == "excursions":
        table = _with_peaks(table, result)
        remark = (
            "Peaks are those that are no fall. The paper's are the denominators of its specificities, "
            "and our rule for peaks was fitted to them."
        )
    else:
        remark = "The paper had three times as many peaks. maxpeak_excursions_uma has nearly the same ones."
    return [replace(table, note=f"{MISSED_NOTE}\n{FOOTER_NOTE}\n{remark}"), as_published]


def _by_pid(table: Table) -> Table:
    return replace(table, columns=["Pid", *table.columns[1:]])


def _against(table: Table, theirs: Sequence[Sequence[Any]]) -> Table:
    """With the means of our rates and of `theirs` below, and the cells that differ marked."""
    our_means, their_means, distances, marked = [], [], [], set()
    for column in range(1, len(table.columns)):
        pairs = [(our[column], their[column]) for our, their in zip(table.rows, theirs, strict=False)]
        our_means.append(_mean(our for our, _ in pairs))
        their_means.append(_mean(their for _, their in pairs))
        distances.append(_mean(abs(our - their) for our, their in pairs if None not in (our, their)))
        for row, (our, their) in enumerate(pairs):
            if their != (None if our is None else round(our, PUBLISHED_DIGITS)):
                marked.add((row, column))
    footer = [["Mean", *our_means], ["Paper's mean", *their_means], ["Mean distance", *distances]]
    return replace(table, rows=[*table.rows, *footer], marked=frozenset(marked))


def _with_peaks(table: Table, result: Result) -> Table:
    """With two more columns: our count of each participant's peaks that are no fall, and the paper's."""
    ours = {row["participant"]: row["TN"] + row["FP"] for row in result.rows("fall", "candidate")}
    theirs = {row["participant"]: int(row["peaks"]) for row in published("villar2019_table2_peaks")}
    theirs["Total"] = sum(theirs.values())
    rows = [[name, *rates, ours.get(name, ""), theirs.get(name, "")] for name, *rates in table.rows]
    return replace(table, columns=[*table.columns, "Peaks\nours", "Peaks\npaper"], rows=rows)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def with_published_totals(table: Table, results: Sequence[Result]) -> Table:
    """The detectors' counts side by side, as Table 1 with the paper's totals below where it has any."""
    papers = [table1(result) for result in results]
    if not any(papers):
        return table
    totals = [paper.rows["Total"][key] if paper else None for paper in papers for key in COUNTS]
    return replace(
        _by_pid(table),
        title=TABLE1_TITLE,
        rows=[*table.rows, ["Paper", *totals]],
        note=_table1_note(results),
    )


def on_villars_recordings(result: Result) -> bool:
    """Whether it tests all the recordings of Villar's tables, and no others, for falls."""
    dataset = result.config["dataset"]
    return (
        isinstance(dataset, dict)
        and all(dataset.get(key) == value for key, value in VILLARS_DATA.items())
        and result.config["validation"]["name"] not in ("cross_dataset", "holdout")
        and result.task == "falls"
    )


@dataclass(frozen=True)
class Table1:
    """A detector's half of Villar's Table 1, against a result."""

    rows: dict[str, dict[str, Any]]
    different: dict[str, int]  # recordings that must differ, the known data differences aside


def table1(result: Result) -> Table1 | None:
    """The paper's rows for this result's detector; None unless it is the paper's, on the paper's data."""
    detector = result.config["detector"]
    rows = {
        row["participant"]: row
        for row in published("villar2019_table1")
        if row["detector"] == detector["name"]
    }
    has_state_machine = detector["name"] == "maxpeak" and detector["quiet_s"]  # the paper only proposes it
    if not rows or not on_villars_recordings(result) or has_state_machine:
        return None
    ours = {row["participant"]: row for row in result.tables.detection}
    different = {}
    for person, paper in rows.items():
        if person != "Total":
            known, mine = DATA_DIFFERENCES.get(person, {}), ours.get(person, dict.fromkeys(COUNTS, 0))
            different[person] = sum(
                _moved(mine, paper, cells, known.get(cells, 0)) for cells in (FALLS, DAILY)
            )
    return Table1(rows, different)


def _moved(ours: dict[str, Any], paper: dict[str, Any], cells: tuple[str, str], known: int) -> int:
    """The fewest recordings of one class that must differ, given `known` more of them in our data."""
    excess = sum(max(ours[cell] - paper[cell], 0) for cell in cells)
    shortfall = sum(max(paper[cell] - ours[cell], 0) for cell in cells)
    return max(excess - max(known, 0), shortfall - max(-known, 0))


def walking_picture(experiment: Experiment, request: Request) -> Picture:
    """Figure 2 of Villar and Villar 2019: MAX-PEAK's peaks, by default in the first walking recording."""
    required(experiment.detector, MaxPeak, experiment, "detector: maxpeak")
    data, recording = chosen_recording(experiment, request, preferred=lambda r: r.role == "walking")
    return Picture(
        title="MAX-PEAK's peaks on walking" if recording.role == "walking" else "MAX-PEAK's peaks",
        subtitle=f"After figure 2 of Villar and Villar 2019. {described(experiment, recording)}",
        simulated=data.cohort.simulated,
        height_in=3.6,
        draw=partial(_draw_walking, scene_of(experiment, data, recording, request)),
    )


def _draw_walking(scene: Scene, figure: "Figure") -> None:
    """Figure 2 of Villar and Villar 2019: red peaks, and a blue line every two seconds."""
    above, below = figure.subplots(2, sharex=True)
    peaks_s = scene.candidates_s[scene.inside]
    start_s, end_s = scene.span_s
    edges_s = np.arange(np.ceil(start_s / INTERVAL_S) * INTERVAL_S, end_s, INTERVAL_S)
    for axes, line in ((above, scene.traces.signal), (below, scene.traces.searched)):
        for edge_s in edges_s if len(edges_s) <= MOST_INTERVALS else ():
            axes.axvline(edge_s, color=BLUE, linewidth=0.7, alpha=0.6, label=f"every {INTERVAL_S:g} s")
        draw_line(axes, line.between(start_s, end_s))
        axes.plot(peaks_s, line.at(peaks_s), "o", color=RED, ms=5, label="detected peak")
    mark_limits(below, scene.traces)
    finish(figure, [above, below], scene.span_s)
