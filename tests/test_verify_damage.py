"""`verify` notices a collapse in every result that CI reruns."""

import math
import random
from dataclasses import replace

import pytest

from falldet_cli.config.loading import load_config, shipped_configs
from falldet_cli.results.published import reference
from falldet_cli.workflow.verifying import Verdict, against_reference, plan

IN_CI = [
    experiment
    for name in shipped_configs()
    for experiment in plan(load_config(name), slow_too=False)
    if not isinstance(experiment, Verdict)
]


def copied(result):
    tables = {name: [dict(row) for row in rows] for name, rows in vars(result.tables).items()}
    return replace(result, tables=replace(result.tables, **tables))


def recounted(result, changed, old_cell, new_cell):
    """Move the `changed` predictions from one cell to another, in every table that counts them."""
    for prediction in changed:
        target = "fall" if result.task != "direction" else prediction["truth"]
        rows = [
            row for row in result.rows(target) if row["participant"] in (prediction["participant"], "Total")
        ]
        rows += [row for row in result.tables.datasets if row["dataset"] == prediction["dataset"]]
        for row in rows:
            if row[old_cell] is not None:
                row[old_cell] -= 1
            row[new_cell] += 1


def a_tenth(rows, of):
    """Spread over the participants, so that no single one's counts give the damage away."""
    return random.Random(0).sample(rows, min(len(rows), math.ceil(len(of) / 10)))


def daily_activities_become_false_positives(result):
    """Each data set in turn."""
    for dataset in dict.fromkeys(row.get("dataset") for row in result.tables.predictions):
        damaged = copied(result)
        daily = [
            row
            for row in damaged.tables.predictions
            if row["truth"] in ("adl", "sitting") and row.get("dataset") == dataset
        ]
        changed = a_tenth([row for row in daily if row["decision"] == row["truth"]], of=daily)
        recounted(damaged, changed, *(("TP", "FN") if result.task == "direction" else ("TN", "FP")))
        if changed:
            yield damaged
            yield with_scores(damaged, changed, 1.0)


def falls_are_lost(result):
    damaged = copied(result)
    falls = [row for row in damaged.tables.predictions if row["truth"] not in ("adl", "sitting")]
    changed = a_tenth([row for row in falls if row["decision"] == row["truth"]], of=falls)
    if result.task == "events":
        changed = changed[:1] * math.ceil((result.figure("TP") + result.figure("FN")) / 10)
    recounted(damaged, changed, "TP", "FN")
    yield damaged
    yield with_scores(damaged, changed, 0.0)


def with_scores(damaged, changed, score):
    """The same damage with its cause: the model's scores. Without it, the cause is the threshold."""
    for row in changed:
        row |= {"score": score, "candidates": 1}
    return damaged


def false_alarms_go_up_five_times(result):
    """In long recordings where there are any, and otherwise among the trials."""
    damaged = copied(result)
    if result.tables.wearers:
        for row in damaged.tables.datasets:
            row["alarms"] = row["alarms"] and 5 * row["alarms"]
    else:
        for row in damaged.tables.classification:
            row["FP"] *= 5
    if damaged.tables != result.tables:
        yield damaged


@pytest.mark.thorough
@pytest.mark.parametrize("experiment", IN_CI, ids=lambda experiment: experiment.name)
def test_each_kind_of_damage_fails_and_the_result_itself_passes(experiment):
    result = reference(experiment.name)
    result.tables.candidates.clear()  # they are not compared, and would be slow to copy
    assert not against_reference(result, result, experiment.checks)
    tried = 0
    for damage in (daily_activities_become_false_positives, falls_are_lost, false_alarms_go_up_five_times):
        for damaged in damage(result):
            assert against_reference(damaged, result, experiment.checks), damage.__name__
            assert against_reference(result, damaged, experiment.checks), damage.__name__
            tried += 1
    assert tried >= 3
