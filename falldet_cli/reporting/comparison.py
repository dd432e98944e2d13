"""Methods side by side, with intervals and a paired test."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from falldet_cli.evaluation.metrics import COUNTS, counts_of
from falldet_cli.evaluation.statistics import Estimate, differences, estimates
from falldet_cli.reporting import ranking
from falldet_cli.reporting.labels import heading, labelled, origin
from falldet_cli.reporting.layouts import LEVELS, class_rates, side_by_side, with_interval
from falldet_cli.reporting.summary import INDICATIVE, has_few_people
from falldet_cli.reporting.tables import Document, Table, records
from falldet_cli.reporting.unseen import span
from falldet_cli.reporting.verdict import verdict
from falldet_cli.results.folder import Result
from falldet_cli.results.unseen import is_by_dataset, left_out

MEASURES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "f1": "F1",
    "balanced_accuracy": "Balanced accuracy",
}
NEED_NEGATIVES = ("specificity", "balanced_accuracy")  # which events do not have
OF_EVENTS = {"false_alarms_per_hour": "False alarms/h", "delay_s": "Mean delay (s)"}
METHOD = "Intervals are 95% and p is two-sided, both with the participant as the unit."
OTHER_FOLDS = "The recordings are the same, but the folds differ, so not all of a difference is the method's."

Measured = dict[str, Estimate]  # by measure


class Stage(NamedTuple):
    """What is counted: a target at a level."""

    target: str
    level: str

    @property
    def id(self) -> str:
        """What its tables' ids begin with."""
        return self.level if self.target == "fall" else self.target

    @property
    def title(self) -> str:
        """What its tables' titles begin with."""
        return LEVELS[self.level] if self.target == "fall" else f"The class {self.target}, by {self.level}"


def comparison(
    results: Sequence[Result], layout: Callable[[Sequence[Result], list[Table]], list[Table]] | None = None
) -> Document:
    """The tables that compare results on the same recordings. Differences are from the first.

    `layout` takes the results and their tables of counts, and gives those tables as a paper has them.
    """
    first = results[0]
    stages, notes = _stages(results), [METHOD]
    tables = [
        side_by_side(stage.id, stage.title, {result.name: result.rows(*stage) for result in results})
        for stage in stages
    ]
    if first.task == "direction":
        tables.append(class_rates(results))
    if layout:
        tables = layout(results, tables)
    rows = []
    for stage in stages:
        stage_tables, stage_rows = _tested(results, stage)
        tables += stage_tables
        rows += stage_rows
    answer = _answer(results, stages)
    if all(map(is_by_dataset, results)):
        ranks = ranking.Ranking(results)
        if ranks.tradeoff.rows:
            measure = f"mean sensitivity (at {span(ranks.tradeoff)})"
            answer = verdict(measure, {result: ranks.mean(result).value for result in results}, ranks.gain)
        of_last_stage = rows[-len(results) :]
        rows = [row | ranks.columns(result) for row, result in zip(of_last_stage, results, strict=True)]
        # Rates pooled over unseen data sets would hide the small ones.
        tables = (
            ranks.tables() if left_out(*results) or not first.tables.predictions else ranks.tables() + tables
        )
        notes.append(ranking.NOTE)
    if has_few_people(first):
        notes.append(INDICATIVE)
    if (
        len({tuple(row["fold"] for row in result.tables.first_repeat().predictions) for result in results})
        > 1
    ):
        notes.append(OTHER_FOLDS)
    notes += filter(None, [answer])
    return Document(heading(results), labelled(tables, results), records("comparison", "", rows), notes)


def _answer(results: Sequence[Result], stages: Sequence[Stage]) -> str:
    """Judge by the whole pipeline. The classes of a direction task are pooled."""
    judged = stages if results[0].task == "direction" else stages[-1:]
    counts = {
        result: np.sum([counts_of(result.rows(*stage)[:-1]) for stage in judged], axis=0)
        for result in results
    }
    if not len(counts[results[0]]):
        return ""
    own = {result: estimates(counts[result]) for result in results}
    measures = ["f1"] if results[0].task == "events" else ["balanced_accuracy", "sensitivity", "specificity"]
    measure = next((name for name in measures if own[results[0]][name].value is not None), measures[0])
    sentences = verdict(
        "score in F1" if measure == "f1" else MEASURES[measure].lower(),
        {result: own[result][measure].value for result in results},
        lambda base, other: differences(counts[base], counts[other])[measure],
    )
    is_one_of_several_stages = len(judged) < len(stages)
    return f"{judged[0].title}: {sentences}" if sentences and is_one_of_several_stages else sentences


def _stages(results: Sequence[Result]) -> list[Stage]:
    """With falls, the detectors alone are compared too, unless only what follows them differs."""
    first = results[0]
    if first.task != "falls":
        return [Stage(target, first.level) for target in first.targets]
    detector, pipeline = Stage("fall", "detector"), Stage("fall", "recording")
    if not any(result.config["classifier"] for result in results):
        return [detector]
    detect_alike = all(result.tables.detection == first.tables.detection for result in results)
    return [pipeline] if detect_alike else [detector, pipeline]


def _tested(results: Sequence[Result], stage: Stage) -> tuple[list[Table], list[dict[str, Any]]]:
    """The pooled rates and their differences, as two tables and as a row of CSV for each method."""
    base, *others = results
    counts = {result: counts_of(result.rows(*stage)[:-1]) for result in results}  # the last row is the total
    own = {result: estimates(counts[result]) for result in results}
    paired = {other: differences(counts[base], counts[other]) for other in others}
    rows = [_row(result, stage, own[result], paired.get(result, {})) for result in results]
    return [_rates(stage, own), _paired(stage, base, paired)], rows


def _rates(stage: Stage, own: dict[Result, Measured]) -> Table:
    title, order = f"{stage.title}: rates", list(own)
    of_events = stage.level == "event"
    if len(order) > 2:
        measure, words = ("f1", "F1") if of_events else ("balanced_accuracy", "balanced accuracy")
        order.sort(key=lambda result: -(own[result][measure].value or 0))
        title += f", ranked by {words}"
    measures = [name for name in MEASURES if not (of_events and name in NEED_NEGATIVES)]
    extra = OF_EVENTS if of_events else {}
    rows = [
        [result.name, *(with_interval(own[result][name]) for name in measures), *map(result.figure, extra)]
        for result in order
    ]
    columns = ["Method", *(MEASURES[name] for name in measures), *extra.values()]
    return Table(f"{stage.id}_rates", title, columns, rows, digits=2)


def _paired(stage: Stage, base: Result, paired: dict[Result, Measured]) -> Table:
    rows = [
        [result.name, label, with_interval(found[measure], sign="+"), found[measure].p]
        for result, found in paired.items()
        for measure, label in MEASURES.items()
        if found[measure].value is not None
    ]
    title = f"{stage.title}: paired with {base.name}"
    return Table(f"{stage.id}_paired", title, ["Method", "Measure", "Difference", "p"], rows)


def _row(result: Result, stage: Stage, own: Measured, paired: Measured) -> dict[str, Any]:
    *_people, total = result.rows(*stage)
    row = origin(result) | stage._asdict() | {key: total[key] for key in COUNTS}
    for measure in MEASURES:
        change = paired.get(measure, Estimate(None))
        row |= own[measure].columns(measure)
        row |= {f"{measure}_difference": change.value, f"{measure}_p": change.p}
    return row
