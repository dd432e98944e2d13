"""Everything that is learned, from the training side alone."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.evaluation.candidates import Candidates
from falldet_cli.evaluation.job import Examples, Job
from falldet_cli.protocols.tasks import Direction
from falldet_cli.protocols.thresholds import Fixed
from falldet_cli.recording import Array
from falldet_cli.signals.folds import participant_folds
from falldet_cli.stages import Classifier, Features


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
