"""Andò and others 2019: its Tables 2 to 6, with the published figures beside ours, and its figure 2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_data
from falldet_cli.features.signatures import Signatures
from falldet_cli.pipeline.candidates import candidates_of
from falldet_cli.protocols.tasks import Direction
from falldet_cli.recording import Array
from falldet_cli.reporting.labels import data_name
from falldet_cli.reporting.layouts import SHORT, class_rates, general_tables
from falldet_cli.reporting.plots.canvas import (
    BLUE,
    GREY,
    Picture,
    clipped,
)
from falldet_cli.reporting.plots.request import (
    Request,
    finder_of,
    require_accelerometer,
    required,
)
from falldet_cli.reporting.tables import Table
from falldet_cli.results.folder import Result
from falldet_cli.results.published import published
from falldet_cli.training_set import stacked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CODES = {"forward": "FF", "backward": "BF", "lateral": "LF", "sitting": "SI"}
EXAMPLES = 10  # of each class, as in the paper
SCORE_DIGITS = 6  # as predictions.csv holds a correlation
SIGNATURES_A_ROW = 2


def tables(result: Result) -> list[Table]:
    """The paper's tables for a result; none unless its task is to tell directions apart."""
    if result.task != "direction":
        return []
    people, confusion, _ = general_tables(result)
    return [*_examples(result), people, confusion, table6([result])]


def table6(results: Sequence[Result]) -> Table:
    """The rates of each class for each result, and the paper's if the classes are its four."""
    table, classes = class_rates(results), results[0].targets
    table = replace(
        table,
        title="Table 6: each class against the others",
        columns=[CODES.get(c, c) for c in table.columns],
    )
    if set(classes) != set(CODES):
        return table
    theirs = [
        [
            f"paper's {row['algorithm'].upper()}",
            SHORT[row["index"]],
            *(row[c] for c in classes),
            row["average"],
        ]
        for row in published("ando2019_table6")
    ]
    note = "The paper's figures are on its private data, with the same people in training and test."
    return replace(table, rows=[*table.rows, *theirs], note=f"{_legend(classes)}\n{note}")


def _legend(classes: Sequence[str]) -> str:
    return ", ".join(f"{CODES[name]}: {name}" for name in classes if name in CODES)


def _examples(result: Result) -> list[Table]:
    """Tables 2 to 5, for the classifiers that have thresholds."""
    classes = result.targets
    limits = {
        fold["fold"]: [fold["thresholds"].get(str(c)) for c in range(len(classes))]
        for fold in result.run["folds"]
        if "thresholds" in fold
    }
    if not limits:
        return []
    means = [fmean(x for x in column if x is not None) for column in zip(*limits.values(), strict=True)]
    scores, passed, answered = [], [], []
    for name in classes:
        for repetition, row in enumerate(_spread_out(result, name), start=1):
            event = [CODES.get(name, name), repetition]
            correlations = [float(row[f"score_{c}"]) for c in classes]
            with_thresholds = zip(correlations, limits.get(row["fold"], means), strict=True)
            answers = row["decision"].split("+")
            scores.append([*event, *correlations])
            passed.append([*event, *(int(_reaches(value, limit)) for value, limit in with_thresholds)])
            answered.append([*event, *(int(c in answers) for c in classes)])
    codes = [CODES.get(name, name) for name in classes]
    columns = ["Event", "Repetition", *codes]
    (paper,) = published("ando2019_table3")
    thresholds = [["ours, mean of the folds", *means], ["paper", *(paper.get(name) for name in classes)]]
    spread = f"Up to {EXAMPLES} test recordings of each class, evenly spread; predictions.csv has them all."
    spread += f"\n{_legend(classes)}".rstrip()
    own_data = "The paper's thresholds are for its own signatures, so ours need not be near them."
    reached = "1: the correlation in Table 2 reaches the threshold learned in that recording's fold."
    decided = "The posture after the event decides the rows of Table 4 that have no 1, or several."
    tables = [
        Table("table2", "Table 2: correlations with each signature", columns, scores, spread, digits=3),
        Table("table3", "Table 3: thresholds", ["", *codes], thresholds, own_data, digits=3),
        Table("table4", "Table 4: TA's answers", columns, passed, reached),
    ]
    if result.config["classifier"]["name"] == "ata":
        tables.append(Table("table5", "Table 5: ATA's answers", columns, answered, decided))
    return tables


def _spread_out(result: Result, name: str) -> list[dict[str, Any]]:
    """The predictions for up to EXAMPLES recordings of one class, evenly spaced."""
    own = [row for row in result.tables.predictions if row["truth"] == name]
    step = max(1, len(own) // EXAMPLES)
    return own[::step][:EXAMPLES]


def _reaches(correlation: float, threshold: float | None) -> bool:
    """A class that a fold's training side lacked has no threshold."""
    return threshold is not None and correlation >= round(threshold, SCORE_DIGITS)


@dataclass(frozen=True, eq=False)
class Signature:
    """A class's mean event, and how many events it is the mean of."""

    name: str
    events: int
    values: Array


def signatures_picture(experiment: Experiment, request: Request) -> Picture:
    """Figure 2 of Andò and others 2019: each class's signature, learned from all participants."""
    features = required(experiment.features, Signatures, experiment, "features: signatures")
    task = required(experiment.task, Direction, experiment, "task: direction")
    require_accelerometer(experiment)
    request.refuse_recording()
    data = load_data(experiment, for_training=True)
    finder = finder_of(experiment, data)
    strongest = {trial: candidates_of(trial, finder).strongest() for trial in data.cohort.recordings}
    labels = np.array(
        [task.classes.index(trial.kind) for trial, found in strongest.items() if len(found)], int
    )
    counts = np.bincount(labels, minlength=len(task.classes))
    if not counts.all():
        absent = task.classes[counts.argmin()]
        raise InputError(f"The detector finds no '{absent}' event. Lower its threshold.")
    features.fit(stacked([found.rows() for found in strongest.values() if len(found)]), labels)
    times_s = np.linspace(-features.before_s, features.after_s, features.signatures_.shape[1])
    signatures = [
        Signature(name, int(events), values)
        for name, events, values in zip(task.classes, counts, features.signatures_, strict=True)
    ]
    return Picture(
        title="The signature of each class",
        subtitle=f"After figure 2 of Andò and others 2019. {data_name(experiment.resolved)}: "
        f"all {len(data.cohort.participants)} participants.",
        simulated=data.cohort.simulated,
        height_in=0.4 + 1.8 * math.ceil(len(signatures) / SIGNATURES_A_ROW),
        draw=partial(_draw_signatures, times_s, signatures),
    )


def _draw_signatures(times_s: Array, signatures: Sequence[Signature], figure: "Figure") -> None:
    """Figure 2 of Andò and others 2019: a panel for each class."""
    rows = math.ceil(len(signatures) / SIGNATURES_A_ROW)
    panels = list(figure.subplots(rows, SIGNATURES_A_ROW, sharex=True, sharey=True, squeeze=False).flat)
    for number, (axes, signature) in enumerate(zip(panels, signatures, strict=False)):
        letter = ascii_lowercase[number % len(ascii_lowercase)]
        axes.axvline(0, color=GREY, linewidth=0.7, linestyle="dotted")
        axes.plot(times_s, signature.values, color=BLUE, linewidth=1.6)
        axes.set_title(f"({letter}) {clipped(signature.name, 28)}: the mean of {signature.events} events")
    for spare in panels[len(signatures) :]:
        spare.set_visible(False)
    panels[0].set_ylim(bottom=0)  # the axes are shared
    panels[0].locator_params("x", nbins=5)
    figure.supxlabel("Time from the peak (s)", size=9)
    figure.supylabel("Normalised magnitude", size=9)
