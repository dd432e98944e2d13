"""From the folds' scores to the rows of a result's tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from falldet_cli.evaluation.fold import Outcome
from falldet_cli.evaluation.job import DIRECTION, Job
from falldet_cli.evaluation.scoring import alarms, confusion, count_row, match_events
from falldet_cli.evaluation.tables import Row, Tables
from falldet_cli.protocols.splits import Fold
from falldet_cli.protocols.tasks import Direction, Events
from falldet_cli.recording import HOUR_S, Array, Recording, natural_order
from falldet_cli.training_set import FALL, NOT_FALL, UNSURE

TRUTH = {FALL: "fall", NOT_FALL: "adl", UNSURE: "unsure"}
UNJUDGED = 1.0  # every score, and the threshold, where there is no classifier
MAJORITY = 0.5  # of a recording's folds, for a class to be its answer


@dataclass(frozen=True)
class _Sums:
    """What adds up over recordings. Events have no true negatives, and only they have hours and delays."""

    true_negatives: float = 0
    false_positives: float = 0
    false_negatives: float = 0
    true_positives: float = 0
    hours: float = 0
    delay_s: float = 0

    @classmethod
    def of(cls, truth: Array | bool, called: Array | bool) -> "_Sums":
        return cls(*confusion(truth, called).tolist())

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def counts(self) -> Array:
        return np.array(
            [self.true_negatives, self.false_positives, self.false_negatives, self.true_positives]
        )


class _Place(NamedTuple):
    """Where a recording's scores are among the outcomes."""

    fold: int
    position: int


def tally(job: Job, folds: Sequence[Fold], outcomes: Sequence[Outcome] | None) -> Tables:
    """The tables of the tested trials. Without outcomes, each of the detector's candidates is called a fall.

    The nested scheme tests a recording in several folds. Their scores and thresholds are averaged.
    """
    tested: dict[int, list[_Place]] = defaultdict(list)
    for number, fold in enumerate(folds):
        for position, i in enumerate(fold.test.tolist()):
            tested[i].append(_Place(number, position))
    sheet = _Sheet(job)
    for i, places in sorted(tested.items()):
        fold_name = folds[places[0].fold].name
        if len(places) > 1:
            fold_name, _, _inner = fold_name.rpartition(".")
        sheet.begin(i, fold_name)
        for target in job.targets:
            if outcomes is None:
                sheet.add_fall(i, target, np.full(len(job.found[i].labels), UNJUDGED), threshold=UNJUDGED)
                continue
            scores = np.mean([outcomes[p.fold][target]["scores"][p.position] for p in places], axis=0)
            if target == DIRECTION:
                sheet.add_direction(i, scores)
            else:
                threshold = np.mean([outcomes[p.fold][target]["threshold"] for p in places])
                sheet.add_fall(i, target, scores, float(threshold))
    return sheet.finish()


class _Sheet:
    """Takes one recording after another: `begin`, then an `add_` for each target."""

    def __init__(self, job: Job) -> None:
        self.job, self.task, self.tables = job, job.experiment.task, Tables()
        # By target and level, and then by participant.
        self.sums: dict[tuple[str, str], dict[str, _Sums]] = defaultdict(lambda: defaultdict(_Sums))
        self.prediction: Row = {}  # of the current recording

    def count(self, target: str, level: str, recording: Recording, sums: _Sums) -> None:
        self.sums[target, level][recording.participant] += sums

    def begin(self, i: int, fold: str) -> None:
        recording, candidates = self.job.recordings[i], len(self.job.found[i].labels)
        self.count("", "detector", recording, _Sums.of(recording.is_fall, candidates > 0))
        self.prediction = {
            "recording": recording.id,
            "participant": recording.participant,
            "activity": recording.activity,
            "fall_type": recording.fall_type,
            "truth": _word(recording.is_fall),
            "decision": "none",
            "score": None,
            "fold": fold,
            "threshold": None,
            "candidates": candidates,
            "duration_s": recording.duration_s,
        }
        self.tables.predictions.append(self.prediction)

    def add_fall(self, i: int, target: str, scores: Array, threshold: float) -> None:
        recording, found = self.job.recordings[i], self.job.found[i]
        called = scores >= threshold
        sure = found.labels != UNSURE
        by_recording = _Sums.of(recording.is_fall, bool(called.any()))
        by_candidate = _Sums.of(found.labels[sure] == FALL, called[sure])
        if recording.is_fall:  # a fall that the detector missed is a miss at every level
            falls, proposed = max(1, len(recording.falls_s)), int(np.count_nonzero(found.labels == FALL))
            by_candidate += _Sums(false_negatives=max(0, falls - proposed))
        if not self.job.concerns(i, target):  # its participant still has a row
            by_recording = by_candidate = _Sums()
        self.count(target, "recording", recording, by_recording)
        self.count(target, "candidate", recording, by_candidate)
        if target != "fall":
            return
        self.prediction |= {
            "decision": _word(bool(called.any())),
            "score": float(scores.max(initial=0)),
            "threshold": threshold,
        }
        self.note_candidates(i, [TRUTH[label] for label in found.labels], scores)
        if isinstance(self.task, Events):
            raised = np.flatnonzero(called)[alarms(found.times_s[called], self.task.hold_s)]
            times_s = found.times_s[raised].tolist()
            self.add_events(recording, times_s, scores[raised].tolist(), self.task.tolerance_s)

    def note_candidates(self, i: int, truths: Iterable[str], scores: Iterable[float]) -> None:
        name = self.job.recordings[i].id
        for time_s, truth, score in zip(self.job.found[i].times_s, truths, scores, strict=True):
            row = {"recording": name, "time_s": float(time_s), "truth": truth, "score": float(score)}
            self.tables.candidates.append(row)

    def add_events(
        self, recording: Recording, times_s: list[float], scores: list[float], tolerance_s: float
    ) -> None:
        def event(time_s: float, outcome: str, score: float | None, delay_s: float | None) -> Row:
            whose = {"recording": recording.id, "participant": recording.participant}
            return whose | {"time_s": time_s, "outcome": outcome, "score": score, "delay_s": delay_s}

        starts_s = [start_s for start_s, _ in recording.falls_s]
        matched = match_events(times_s, recording.falls_s, tolerance_s)
        delays_s = {alarm: times_s[alarm] - starts_s[fall] for fall, alarm in matched.items()}
        events = [
            event(time_s, "TP" if alarm in delays_s else "FP", scores[alarm], delays_s.get(alarm))
            for alarm, time_s in enumerate(times_s)
        ]
        events += [event(at_s, "FN", None, None) for fall, at_s in enumerate(starts_s) if fall not in matched]
        self.tables.events += sorted(events, key=lambda row: row["time_s"])
        sums = _Sums(
            true_negatives=np.nan,
            false_positives=len(times_s) - len(matched),
            false_negatives=len(starts_s) - len(matched),
            true_positives=len(matched),
            hours=recording.duration_s / HOUR_S,
            delay_s=sum(delays_s.values()),
        )
        self.count("fall", "event", recording, sums)

    def add_direction(self, i: int, judged: Array) -> None:
        """`judged` has each class's score, then each class's answer; it is empty without a candidate."""
        assert isinstance(self.task, Direction)
        recording, classes = self.job.recordings[i], self.task.classes
        scores, answers = judged.reshape(2, -1) if judged.size else np.zeros((2, len(classes)))
        chosen = [name for name, answer in zip(classes, answers, strict=True) if answer >= MAJORITY]
        for name in classes:
            self.count(name, "recording", recording, _Sums.of(recording.kind == name, name in chosen))
        self.prediction |= {
            "truth": recording.kind,
            "decision": "+".join(chosen) or "none",
            "score": float(scores.max()),
        }
        self.prediction |= {f"score_{name}": float(s) for name, s in zip(classes, scores, strict=True)}
        if judged.size:
            self.note_candidates(i, [recording.kind], [scores.max()])

    def finish(self) -> Tables:
        for (target, level), people in self.sums.items():
            in_order = [(person, people[person]) for person in sorted(people, key=natural_order)]
            for person, sums in [*in_order, ("Total", sum(people.values(), _Sums()))]:
                row: Row = {"participant": person} | count_row(sums.counts)
                if level == "detector":
                    self.tables.detection.append(row)
                else:
                    row = {"target": target, "level": level} | row | _event_figures(sums, level)
                    self.tables.classification.append(row)
        return self.tables


def _word(is_fall: bool) -> str:
    return TRUTH[FALL if is_fall else NOT_FALL]


def _event_figures(sums: _Sums, level: str) -> Row:
    return {
        "hours": float(sums.hours) if level == "event" else None,
        "false_alarms_per_hour": sums.false_positives / sums.hours if sums.hours else None,
        "delay_s": sums.delay_s / sums.true_positives if sums.hours and sums.true_positives else None,
    }
