"""The tables by data set: what a method finds on each device, and its false alarms in long recordings."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from falldet_cli.evaluation.metrics import COUNTS, confusion_counts, count_row, defined
from falldet_cli.evaluation.poisson import alarms_per_day
from falldet_cli.evaluation.statistics import estimates
from falldet_cli.evaluation.tables import Row, Tables
from falldet_cli.pipeline.candidates import Scored
from falldet_cli.pipeline.thresholds import DECIMALS, AlarmCurve

TRADEOFF_PER_DAY = (1, 2, 4, 8, 16)
RATES = ("sensitivity", "specificity")
DATASET_COLUMNS = (
    "dataset",
    *COUNTS,
    *RATES,
    "hours",
    "alarms",
    "alarms_per_day",
    *(f"{figure}_{end}" for figure in (*RATES, "alarms_per_day") for end in ("low", "high")),
    "holds",
)
TRADEOFF_COLUMNS = ("alarms_per_day", "dataset", *RATES, "threshold", "hours", "alarms")


def add_dataset_tables(tables: Tables, table: Sequence[Scored], refractory_s: float) -> None:
    """Add the tables by data set, and each prediction's data set and kinds of fall."""
    trials = [scored for scored in table if scored.candidates.is_trial]
    worn = [scored for scored in table if not scored.candidates.is_trial]
    for row, scored in zip(tables.predictions, trials, strict=True):
        row |= {"dataset": scored.trial.dataset, "traits": "; ".join(scored.trial.traits)}
    datasets = defaultdict(list)
    for scored in table:
        datasets[scored.recording.dataset].append(scored)

    tables.wearers = [_wearer_row(scored, refractory_s) for scored in worn]
    for own in datasets.values():
        row = _trials_row(own) if own[0].candidates.is_trial else _worn_row(own, refractory_s)
        whose = {"dataset": own[0].recording.dataset, "holds": own[0].recording.holds}
        tables.datasets.append(dict.fromkeys(DATASET_COLUMNS) | whose | row)

    free_living = [scored for scored in worn if scored.recording.holds == "free_living"]
    lowest_threshold = math.inf
    if any(scored.worn_hours for scored in free_living):
        curve = AlarmCurve.of(free_living, refractory_s)
        for per_day in TRADEOFF_PER_DAY:
            threshold = curve.threshold(per_day)
            point = dict.fromkeys(TRADEOFF_COLUMNS) | {"alarms_per_day": per_day, "threshold": threshold}
            tables.tradeoff += [
                point | _at_threshold(own, threshold, refractory_s) for own in datasets.values()
            ]
        lowest_threshold = curve.threshold(max(TRADEOFF_PER_DAY))
    tables.alarms = [row for scored in worn for row in _alarm_rows(scored, lowest_threshold, refractory_s)]


def _trials_row(trials: Sequence[Scored]) -> Row:
    by_person: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(COUNTS), int))
    for scored in trials:
        by_person[scored.trial.participant] += confusion_counts(scored.trial.is_fall, scored.called.any())
    counts = np.array(list(by_person.values()))
    row: Row = dict(zip(COUNTS, counts.sum(axis=0).tolist(), strict=True))
    found = estimates(counts)
    for rate in RATES:
        row |= {rate: found[rate].value, f"{rate}_low": found[rate].low, f"{rate}_high": found[rate].high}
    return row


def _worn_row(recordings: Sequence[Scored], refractory_s: float) -> Row:
    row = _hours_and_alarms(recordings, refractory_s)
    rate, low, high = map(defined, alarms_per_day(row["alarms"], row["hours"]))
    return row | {"alarms_per_day": rate, "alarms_per_day_low": low, "alarms_per_day_high": high}


def _hours_and_alarms(
    recordings: Sequence[Scored], refractory_s: float, threshold: float | None = None
) -> Row:
    return {
        "hours": math.fsum(scored.worn_hours for scored in recordings),
        "alarms": sum(len(scored.alarms(refractory_s, threshold)) for scored in recordings),
    }


def _at_threshold(dataset: Sequence[Scored], threshold: float, refractory_s: float) -> Row:
    """Return a data set's figures with one threshold in place of the folds' own."""
    row = {"dataset": dataset[0].recording.dataset}
    if not dataset[0].candidates.is_trial:
        return row | _hours_and_alarms(dataset, refractory_s, threshold)
    called = [round(float(scored.scores.max(initial=-1)), DECIMALS) >= threshold for scored in dataset]
    figures = count_row(confusion_counts([scored.trial.is_fall for scored in dataset], called))
    return row | {rate: figures[rate] for rate in RATES}


def _whose(scored: Scored) -> Row:
    recording = scored.recording
    return {"recording": recording.id, "participant": recording.participant, "dataset": recording.dataset}


def _wearer_row(scored: Scored, refractory_s: float) -> Row:
    row = _whose(scored) | {"fold": scored.fold, "hours_scanned": scored.candidates.reading.hours}
    return row | _hours_and_alarms([scored], refractory_s) | {"threshold": scored.threshold}


def _alarm_rows(scored: Scored, lowest_threshold: float, refractory_s: float) -> list[Row]:
    """Return the alarms that the run raised, and the other moments that the trade-off's last point would."""
    times_s, raised = scored.candidates.times_s, scored.alarms(refractory_s)
    near_misses = [
        i
        for i in scored.alarms(refractory_s, lowest_threshold)
        if np.abs(times_s[raised] - times_s[i]).min(initial=math.inf) > refractory_s
    ]
    was_raised = dict.fromkeys(raised.tolist(), 1) | dict.fromkeys(near_misses, 0)
    return [
        _whose(scored) | {"time_s": float(times_s[i]), "score": float(scored.scores[i]), "raised": flag}
        for i, flag in sorted(was_raised.items())
    ]
