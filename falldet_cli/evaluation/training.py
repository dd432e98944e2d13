"""Everything that is learned, from the training side alone."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.evaluation.candidates import Candidates
from falldet_cli.evaluation.examples import examples_of
from falldet_cli.evaluation.job import Job
from falldet_cli.protocols.splits import Fold
from falldet_cli.protocols.tasks import Direction
from falldet_cli.protocols.thresholds import Fixed, Learned
from falldet_cli.recording import Array
from falldet_cli.signals.folds import participant_folds
from falldet_cli.stages import Classifier, Features
from falldet_cli.training_set import FALL, TrainingSet, numbered, stacked

SLACK = 0.001  # by which a score may be outside 0 to 1, as rounding can leave it


@dataclass(eq=False)
class Trained:
    """Features and a classifier after training, and the score from which a candidate is a fall."""

    features: Features
    classifier: Classifier
    classes: int
    fitted: list[int]  # training rows of each class, copies included
    threshold: float = Fixed().value

    @property
    def parts(self) -> dict[str, Features | Classifier]:
        """The components that hold learned state, by their config keys."""
        return {"features": self.features, "classifier": self.classifier}

    def judge(self, rows: Array) -> tuple[Array, Array]:
        """Each row's score for each class, and the classifier's own answers."""
        X = self.features.transform(rows)
        scores, answers = np.zeros((len(X), self.classes)), np.zeros((len(X), self.classes), bool)
        scores[:, self.classifier.classes_] = self._scores(X)
        answers[:, self.classifier.classes_] = self.classifier.answers(X)
        return scores, answers

    def fall_scores(self, rows: Array) -> Array:
        """Each row's score as a fall, from 0 to 1."""
        return self._scores(self.features.transform(rows))[:, FALL]

    def _scores(self, X: Array) -> Array:
        scores = np.asarray(self.classifier.predict_proba(X))
        has_shape = scores.shape == (len(X), np.count_nonzero(self.fitted))
        if not has_shape or not ((scores > -SLACK) & (scores < 1 + SLACK)).all():
            raise InputError(
                f"{type(self.classifier).__name__}.predict_proba must return, for each row, "
                "a score from 0 to 1 for each class."
            )
        return scores


class OneClassError(InputError):
    """The training side cannot teach a difference."""


def fit(job: Job, side: Sequence[int], wearers: Sequence[str]) -> Trained:
    """Features and a classifier, trained on the trials `side`, their copies, and the wearers' daily life."""
    experiment = job.experiment
    assert experiment.features and experiment.classifier
    features, classifier = copy.deepcopy(experiment.features), copy.deepcopy(experiment.classifier)
    classifier.random_state = experiment.seed
    augmentation = experiment.augmentation

    def vary(windows: Array, others: Callable[[int], Array], rng: np.random.Generator) -> Array:
        assert augmentation
        return augmentation.vary(windows, features.times_s(windows), others, rng)

    varies = augmentation and augmentation.varies_windows
    examples = examples_of(job, side, wearers)
    training = TrainingSet(examples, features.transform, vary if varies else None, not job.streams)
    classes = len(experiment.task.classes) if isinstance(experiment.task, Direction) else 2
    y = training.labels
    counts = np.bincount(y, minlength=classes)
    if np.count_nonzero(counts) < 2:
        have = "no candidates" if not len(y) else "candidates of one class only"
        raise OneClassError(
            f"the training side has {have}. A classifier needs falls and daily activities from at least "
            "two participants, and a detector that fires on both. "
            "Without features and classifier, the detector is scored alone."
        )
    if not job.streams:
        features.fit(training.rows, y)
    classifier.fit_training_set(training)
    return Trained(features, classifier, classes, counts.tolist())


def train(job: Job, fold: Fold, target: str) -> Trained:
    """The model of a fold's training side for one target, with any threshold that trials decide."""
    side = [i for i in fold.train.tolist() if job.concerns(i, target)]
    model, rule = fit(job, side, fold.train_wearers), job.experiment.threshold
    if isinstance(rule, Fixed):
        model.threshold = rule.value
    elif isinstance(rule, Learned):
        model.threshold = _learned_threshold(job, np.array(side), fold.train_wearers, rule)
    return model


def _learned_threshold(job: Job, side: Array, wearers: Sequence[str], rule: Learned) -> float:
    is_fall = np.array([job.recordings[i].is_fall for i in side])
    people = numbered([job.recordings[i].participant for i in side])
    folds = participant_folds(is_fall, people, rule.folds)
    if not folds or is_fall.all():
        raise OneClassError(
            "a threshold is chosen from at least two falls and two daily activities. Set a fixed one."
        )
    scores = np.zeros(len(side))
    for held in folds:
        inner = fit(job, side[~held].tolist(), wearers)
        scores[held] = [
            own.max(initial=0) for own in each(inner.fall_scores, [job.found[i] for i in side[held]])
        ]
    return rule.choose(scores, is_fall)


def each(score: Callable[[Array], Array], found: Sequence[Candidates]) -> list[Array]:
    """`score` for all the recordings' rows in one call, split by recording again."""
    rows = [f.rows for f in found if f.rows is not None]
    scores = score(stacked(rows)) if rows else np.empty(0)
    return np.split(scores, np.cumsum([len(f.labels) for f in found])[:-1]) if found else []
