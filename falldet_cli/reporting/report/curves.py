"""ROC and precision-recall curves from stored scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from falldet_cli.evaluation.tables import Row
from falldet_cli.recording import Array
from falldet_cli.reporting.report.method import Method
from falldet_cli.results.folder import Result

GRID = 400  # a curve's points are told apart down to one part in this many

Points = list[tuple[float, float]]


@dataclass(frozen=True)
class Curve:
    """One method's or one class's curves. Without scores it has no points, only its `total`."""

    name: str
    total: Row  # the counts and rates at the threshold that was used
    roc: Points
    precision_recall: Points
    auc: float | None = None
    average_precision: float | None = None


@dataclass(frozen=True)
class Chart:
    """Curves that share their axes."""

    title: str
    simulated: bool
    curves: list[Curve]


def charts(group: Sequence[Method]) -> list[Chart]:
    """Paired methods share a chart. Classes share one for each method."""
    first = group[0]
    if first.result.task == "direction":
        return [
            Chart(f"{m.name}: each class against the others", m.simulated, curves_of(m.result)) for m in group
        ]
    title = f"{', '.join(m.name for m in group)}: by {_level(first.result)}"
    return [Chart(title, first.simulated, [curve for m in group for curve in curves_of(m.result)])]


def curves_of(result: Result) -> list[Curve]:
    """Return a result's one curve, or in the direction task one for each class."""
    tables, level = result.tables, _level(result)
    rows = [row for row in tables.predictions if row["candidates"]]
    if result.task == "direction":
        return [
            curve(
                name,
                result.rows(name)[-1],
                [(row[f"score_{name}"], row["truth"] == name) for row in rows],
                tables.repeats,
            )
            for name in result.targets
        ]
    if level == "candidate":
        rows = [row for row in tables.candidates if row["truth"] != "unsure"]
    scored = [(row["score"], row["truth"] == "fall") for row in rows] if result.config["classifier"] else []
    return [curve(result.name, result.rows("fall", level)[-1], scored, tables.repeats)]


def _level(result: Result) -> str:
    return "candidate" if result.task == "events" else "recording"


def curve(name: str, total: Row, scored: Sequence[tuple[float, bool]], repeats: int = 1) -> Curve:
    """What the detector never proposed has no score: it counts in `total`, and no threshold reaches it."""
    positives, negatives = repeats * (total["TP"] + total["FN"]), repeats * (total["TN"] + total["FP"])
    if not (scored and positives and negatives):
        return Curve(name, total, [], [])
    # By hand, because scikit-learn's curves have no place for recordings without a score.
    scores, truths = np.array(sorted(scored, reverse=True), dtype=float).T
    last_of_ties = np.flatnonzero(np.diff(scores, append=-np.inf))  # equal scores pass a threshold together
    called, hits = last_of_ties + 1, np.cumsum(truths)[last_of_ties]
    recall, fallout = np.append(0, hits / positives), np.append(0, (called - hits) / negatives)
    precision = hits / called
    steps = np.column_stack([recall[:-1], recall[1:]]).ravel()  # each precision holds from one to the next
    return Curve(
        name,
        total,
        roc=_distinct(fallout, recall),
        precision_recall=_distinct(steps, precision.repeat(2)),
        auc=float(np.trapezoid(np.append(recall, 1), np.append(fallout, 1))),
        average_precision=float(np.diff(recall) @ precision),
    )


def _distinct(x: Array, y: Array) -> Points:
    """Keep the first point in each cell of the GRID, and the curve's end."""
    points = np.column_stack([x, y])
    is_kept = np.append(True, np.diff(np.round(points * GRID), axis=0).any(axis=1))
    is_kept[-1] = True
    return [(a, b) for a, b in points[is_kept].tolist()]
