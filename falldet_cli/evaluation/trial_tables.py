"""From the trials' scores to their tables: a row for each trial and candidate, and counts by participant."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from falldet_cli.evaluation.metrics import COUNTS, concerns, confusion_counts, count_row, match_events
from falldet_cli.evaluation.tables import Row, Tables
from falldet_cli.pipeline.candidates import Scored
from falldet_cli.protocols.tasks import TYPED_TARGETS, Direction, Events, Task
from falldet_cli.recording import HOUR_S, Array, natural_order
from falldet_cli.training_set import FALL, NOT_FALL, TRUTH, UNSURE


class Count(NamedTuple):
    """What one trial adds to its participant's row. Only events have hours and delays."""

    target: str
    level: str
    cells: Array  # TN, FP, FN and TP
    hours: float = 0
    delay_s: float = 0


def trial_tables(trials: Sequence[Scored], task: Task, repeats: int) -> Tables:
    """Return the tables of the tested trials. Their counts are means over the repeats."""
    tables = Tables()
    rows: dict[tuple[str, str], dict[str, list[Count]]] = defaultdict(lambda: defaultdict(list))
    for scored in trials:
        counts = list(_class_counts(scored, task) if isinstance(task, Direction) else _fall_counts(scored))
        if scored.target not in TYPED_TARGETS:  # a model of one type of fall adds counts, and no other rows
            detected = confusion_counts(scored.trial.is_fall, len(scored.candidates) > 0)
            counts.append(Count("", "detector", detected))
            repeat = {"repeat": scored.repeat}
            tables.predictions.append(_prediction(scored, task) | repeat)
            tables.candidates += [row | repeat for row in _candidate_rows(scored, task)]
            if isinstance(task, Events):
                events = _event_rows(scored, task)
                tables.events += [row | repeat for row in events]
                counts.append(_event_count(events, scored.trial.duration_s))
        for count in counts:
            rows[count.target, count.level][scored.trial.participant].append(count)
    for target, level in rows or [("", "detector"), ("fall", "recording")]:
        people = {
            person: rows[target, level][person] for person in sorted(rows[target, level], key=natural_order)
        }
        for person, counts in [*people.items(), ("Total", [c for own in people.values() for c in own])]:
            cells = sum((count.cells for count in counts), np.zeros(len(COUNTS)))
            row = {"participant": person} | count_row(cells / repeats)
            if level == "detector":
                tables.detection.append(row)
            else:
                tables.classification.append(
                    {"target": target, "level": level} | row | _event_figures(counts, row, repeats)
                )
    return tables


def _fall_counts(scored: Scored) -> Iterator[Count]:
    trial, labels = scored.trial, scored.candidates.labels
    by_recording = confusion_counts(trial.is_fall, scored.called.any())
    by_candidate = confusion_counts(labels[labels != UNSURE] == FALL, scored.called[labels != UNSURE])
    if trial.is_fall:  # a fall that the detector missed is a miss at every level
        falls, proposed = max(1, len(trial.falls_s)), np.count_nonzero(labels == FALL)
        by_candidate[COUNTS.index("FN")] += max(0, falls - proposed)
    is_counted = concerns(trial, scored.target)  # if not, its participant still has a row
    yield Count(scored.target, "recording", by_recording * is_counted)
    yield Count(scored.target, "candidate", by_candidate * is_counted)


def _class_counts(scored: Scored, task: Direction) -> Iterator[Count]:
    for name, is_answer in zip(task.classes, _of_classes(scored.called, task), strict=True):
        yield Count(name, "recording", confusion_counts(scored.trial.kind == name, is_answer))


def _of_classes(column: Array, task: Direction) -> Array:
    """Return the one candidate's value for each class, or zeros if the trial has no candidate."""
    return column[0] if len(column) else np.zeros(len(task.classes))


def _prediction(scored: Scored, task: Task) -> Row:
    trial = scored.trial
    row = {
        "recording": trial.id,
        "participant": trial.participant,
        "activity": trial.activity,
        "fall_type": trial.fall_type,
        "truth": TRUTH[FALL if trial.is_fall else NOT_FALL],
        "decision": TRUTH[FALL if scored.called.any() else NOT_FALL],
        "score": float(scored.scores.max(initial=0)),
        "fold": scored.fold,
        "threshold": scored.threshold,
        "candidates": len(scored.candidates),
        "duration_s": trial.duration_s,
    }
    if not isinstance(task, Direction):
        return row
    answers = [
        name
        for name, is_answer in zip(task.classes, _of_classes(scored.called, task), strict=True)
        if is_answer
    ]
    scores = zip(task.classes, _of_classes(scored.scores, task).tolist(), strict=True)
    row |= {"truth": trial.kind, "decision": "+".join(answers) or "none"}
    return row | {f"score_{name}": score for name, score in scores}


def _candidate_rows(scored: Scored, task: Task) -> Iterator[Row]:
    found = scored.candidates
    for time_s, label, score in zip(found.times_s.tolist(), found.labels, scored.scores, strict=True):
        truth = scored.trial.kind if isinstance(task, Direction) else TRUTH[label]
        yield {"recording": scored.trial.id, "time_s": time_s, "truth": truth, "score": float(score.max())}


def _event_rows(scored: Scored, task: Events) -> list[Row]:
    """Return a row for each alarm and for each missed fall, in order of time."""
    trial, raised = scored.trial, scored.alarms(task.hold_s)
    times_s, scores = scored.candidates.times_s[raised].tolist(), scored.scores[raised].tolist()

    def event(time_s: float, outcome: str, score: float | None, delay_s: float | None) -> Row:
        whose = {"recording": trial.id, "participant": trial.participant}
        return whose | {"time_s": time_s, "outcome": outcome, "score": score, "delay_s": delay_s}

    starts_s = [start_s for start_s, _ in trial.falls_s]
    matched = match_events(times_s, trial.falls_s, task.tolerance_s)
    delays_s = {alarm: times_s[alarm] - starts_s[fall] for fall, alarm in matched.items()}
    events = [
        event(time_s, "TP" if alarm in delays_s else "FP", scores[alarm], delays_s.get(alarm))
        for alarm, time_s in enumerate(times_s)
    ]
    events += [event(at_s, "FN", None, None) for fall, at_s in enumerate(starts_s) if fall not in matched]
    return sorted(events, key=lambda row: row["time_s"])


def _event_count(events: Sequence[Row], duration_s: float) -> Count:
    outcomes = [event["outcome"] for event in events]
    cells = np.array([np.nan if cell == "TN" else outcomes.count(cell) for cell in COUNTS])
    return Count("fall", "event", cells, duration_s / HOUR_S, sum(event["delay_s"] or 0 for event in events))


def _event_figures(counts: Sequence[Count], row: Row, repeats: int) -> Row:
    hours = sum(count.hours for count in counts) / repeats
    delay_s = sum(count.delay_s for count in counts) / repeats
    return {
        "hours": hours or None,
        "false_alarms_per_hour": row["FP"] / hours if hours else None,
        "delay_s": delay_s / row["TP"] if hours and row["TP"] else None,
    }
