"""Everything that is learned, from the training side alone."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.errors import InputError
from falldet_cli.evaluation.candidates import Candidates, Rates, calibrate, candidates_of, choose_rates
from falldet_cli.evaluation.data import Data
from falldet_cli.protocols.tasks import TYPED_TARGETS, Direction, Falls
from falldet_cli.protocols.thresholds import Fixed
from falldet_cli.recording import Array, Recording
from falldet_cli.signals.folds import participant_folds
from falldet_cli.signals.resample import resample
from falldet_cli.stages import UNSURE, Classifier, Detector, Features

DIRECTION = "direction"  # the target of the one model that tells classes apart


@dataclass(eq=False)
class Job:
    """All that a worker needs for any fold."""

    experiment: Experiment
    recordings: Sequence[Recording]
    rates: Rates
    detectors: dict[str, Detector]
    uncalibrated: list[str]
    found: list[Candidates] = field(default_factory=list)
    copies: dict[int, list[Candidates]] = field(default_factory=dict)  # those that need no partner

    @classmethod
    def of(cls, experiment: Experiment, data: Data) -> "Job":
        recordings = data.cohort.recordings
        rates = choose_rates(experiment, data.trainable)
        job = cls(experiment, recordings, rates, *calibrate(experiment.detector, recordings, rates))
        job.found = [job.candidates(recording) for recording in recordings]
        if experiment.augmentation and job.streams:  # its copies are made again in every epoch
            job.recordings = [_at_working_rate(recording, rates) for recording in recordings]
        elif experiment.augmentation and not experiment.augmentation.uses_partners:
            job.copies = {i: [make() for make in job.plan(i, ())] for i in range(len(data.trainable))}
        return job

    @property
    def streams(self) -> bool:
        """Whether the classifier asks for one recording at a time, so that copies are never kept."""
        return hasattr(self.experiment.classifier, "fit_recordings")

    @property
    def targets(self) -> list[str]:
        task = self.experiment.task
        if isinstance(task, Direction):
            return [DIRECTION]
        if isinstance(task, Falls) and task.by_type and self.experiment.classifier:
            present = {r.fall_type for r in self.recordings if r.is_fall}
            return ["fall", *(target for target in TYPED_TARGETS if target in present)]
        return ["fall"]

    def candidates(self, recording: Recording) -> Candidates:
        e = self.experiment
        detector = self.detectors[recording.participant]
        return candidates_of(recording, detector, e.features, self.rates, isinstance(e.task, Direction))

    def plan(self, i: int, training: Sequence[Recording]) -> list[Callable[[], Candidates]]:
        """A maker for each augmented copy of recording `i`, seeded by that recording's own samples."""
        if i in self.copies:
            return [partial(_same, found) for found in self.copies[i]]
        if (augmentation := self.experiment.augmentation) is None:
            return []
        rng = np.random.default_rng([self.experiment.seed, int(self.recordings[i].digest[:16], 16)])
        makers = augmentation.plan(self.recordings[i], training if augmentation.uses_partners else (), rng)
        return [partial(self._copy, make) for make in makers]

    def _copy(self, make: Callable[[], Recording]) -> Candidates:
        return self.candidates(make())

    def concerns(self, i: int, target: str) -> bool:
        """A model of one fall type never meets falls of the other types."""
        recording = self.recordings[i]
        return target not in TYPED_TARGETS or not recording.is_fall or recording.fall_type == target

    def truth(self, i: int, found: Candidates) -> Array:
        task = self.experiment.task
        if isinstance(task, Direction):
            return np.full(len(found.labels), task.classes.index(self.recordings[i].kind))
        return found.labels


def _at_working_rate(recording: Recording, rates: Rates) -> Recording:
    signals = tuple(resample(s, rates.working_hz(s.rate_hz)) for s in recording.signals)
    return recording if signals == recording.signals else replace(recording, signals=signals)


def _same(found: Candidates) -> Candidates:
    return found


class Examples(Sequence[tuple[Array, Array]]):
    """The rows and labels of each training recording and copy, made when asked for."""

    def __init__(self, job: Job, side: Sequence[int]) -> None:
        training = [job.recordings[i] for i in side]
        self.job = job
        self.makers = [
            (i, make) for i in side for make in [partial(_same, job.found[i]), *job.plan(i, training)]
        ]

    def __len__(self) -> int:
        return len(self.makers)

    def __getitem__(self, position: Any) -> Any:
        i, make = self.makers[position]
        found = make()
        labels = self.job.truth(i, found)
        if found.rows is None:
            return np.empty(0), labels
        return (
            (found.rows, labels)
            if UNSURE not in labels
            else (found.rows[labels != UNSURE], labels[labels != UNSURE])
        )


@dataclass(eq=False)
class Trained:
    features: Features
    classifier: Classifier
    classes: int
    fitted: list[int]  # training rows of each class, copies included
    threshold: float = 0.5

    def judge(self, rows: Array) -> tuple[Array, Array]:
        """Each row's score for each class, and the classifier's own answers."""
        X = self.features.transform(rows)
        scores, answers = np.zeros((len(X), self.classes)), np.zeros((len(X), self.classes), bool)
        scores[:, self.classifier.classes_] = self._scores(X)
        answers[:, self.classifier.classes_] = self.classifier.answers(X)
        return scores, answers

    def fall_scores(self, rows: Array) -> Array:
        return self._scores(self.features.transform(rows))[:, 1]

    def _scores(self, X: Array) -> Array:
        scores = np.asarray(self.classifier.predict_proba(X))
        if (
            scores.shape != (len(X), np.count_nonzero(self.fitted))
            or not (np.abs(scores - 0.5) < 0.501).all()
        ):
            raise InputError(
                f"{type(self.classifier).__name__}.predict_proba must return, for each row, "
                "a score from 0 to 1 for each class."
            )
        return scores


class OneClassError(InputError):
    """The training side cannot teach a difference."""


def fit(job: Job, side: Sequence[int]) -> Trained:
    e = job.experiment
    assert e.features and e.classifier
    features, classifier = copy.deepcopy(e.features), copy.deepcopy(e.classifier)
    classifier.random_state = e.seed
    examples = Examples(job, side)
    classes = len(e.task.classes) if isinstance(e.task, Direction) else 2
    pairs = [(None if job.streams else rows, labels) for rows, labels in examples]
    y = np.concatenate([np.empty(0, int), *(labels for _, labels in pairs)])
    counts = np.bincount(y, minlength=classes)
    if np.count_nonzero(counts) < 2:
        have = "no candidates" if not len(y) else "candidates of one class only"
        raise OneClassError(
            f"the training side has {have}. A classifier needs falls and daily activities from at least "
            "two participants, and a detector that fires on both. "
            "Without features and classifier, the detector is scored alone."
        )
    if job.streams:
        classifier.fit_recordings(examples, np.flatnonzero(counts))  # type: ignore[attr-defined]
    else:
        X = _stacked([rows for rows, labels in pairs if rows is not None and len(labels)])
        groups = _people(job, [i for i, _ in examples.makers]).repeat([len(labels) for _, labels in pairs])
        features.fit(X, y)
        classifier.fit(features.transform(X), y, groups)
    return Trained(features, classifier, classes, counts.tolist())


def train(job: Job, side: Sequence[int], target: str) -> Trained:
    """The model for one target, with its threshold."""
    side = [i for i in side if job.concerns(i, target)]
    model, rule = fit(job, side), job.experiment.threshold
    if isinstance(rule, Fixed):
        model.threshold = rule.value
        return model
    members = np.array(side)
    is_fall = np.array([job.recordings[i].is_fall for i in side])
    folds = participant_folds(is_fall, _people(job, side), rule.folds)
    if not folds or is_fall.all():
        raise OneClassError(
            "a threshold is chosen from at least two falls and two daily activities. Set a fixed one."
        )
    scores = np.zeros(len(side))
    for held in folds:
        inner = fit(job, members[~held].tolist())
        scores[held] = [
            s.max(initial=0) for s in each(inner.fall_scores, [job.found[i] for i in members[held]])
        ]
    model.threshold = rule.choose(scores, is_fall)
    return model


def each(score: Callable[[Array], Array], found: Sequence[Candidates]) -> list[Array]:
    """`score` for all the recordings' rows in one call, split by recording again."""
    rows = [f.rows for f in found if f.rows is not None]
    scores = score(_stacked(rows)) if rows else np.empty(0)
    return np.split(scores, np.cumsum([len(f.labels) for f in found])[:-1]) if found else []


def _stacked(rows: Sequence[Array]) -> Array:
    if len({part.shape[1:] for part in rows}) > 1:
        raise InputError("The features' extract must return rows of one length for every recording.")
    return np.concatenate(rows)


def _people(job: Job, side: Sequence[int]) -> Array:
    """Participants numbered by first appearance, so that their names do not matter."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(job.recordings[i].participant, len(numbers)) for i in side])
