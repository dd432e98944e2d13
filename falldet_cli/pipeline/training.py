"""Training features and a classifier on one side: its trials, their copies, and its wearers' daily life."""

import copy
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from falldet_cli.pipeline.candidates import Candidates, candidates_of
from falldet_cli.pipeline.thresholds import OneClassError
from falldet_cli.protocols.tasks import Direction, Task
from falldet_cli.recording import Array, LongRecording, Recording
from falldet_cli.stages import Augmentation, Classifier, Features
from falldet_cli.training_set import NOT_FALL, UNSURE, Example, TrainingSet, stacked

MOST_BYTES = 1 << 30  # of the long recordings' rows in one training; beyond it they are sampled evenly
DAILY_ROWS = 16  # of a wearer in one example: about what a trial has, for a classifier that batches those
SEED_DIGITS = 16  # of a recording's digest, which seed its copies

log = logging.getLogger("falldet")


class Learned(NamedTuple):
    """The attributes of a `Pipeline` that training changes."""

    features: Features
    classifier: Classifier
    class_counts: list[int]


@dataclass(frozen=True)
class Trainer:
    """The parts of a pipeline that training needs, before they have learned."""

    features: Features | None
    classifier: Classifier | None
    task: Task
    augmentation: Augmentation | None
    seed: int

    def train(self, side: Sequence[Candidates]) -> Learned:
        """Return copies of the features and the classifier that have learned from these candidates."""
        assert self.features and self.classifier
        features, classifier = copy.deepcopy((self.features, self.classifier))
        classifier.random_state, augmentation = self.seed, self.augmentation

        def vary(windows: Array, others: Callable[[int], Array], rng: np.random.Generator) -> Array:
            assert augmentation
            return augmentation.vary(windows, features.times_s(windows), others, rng)

        varies = augmentation and augmentation.varies_windows
        training = TrainingSet(
            self._examples(side), features.transform, vary if varies else None, not self.streams
        )
        classes = len(self.task.classes) if isinstance(self.task, Direction) else 2
        class_counts = np.bincount(training.labels, minlength=classes)
        if np.count_nonzero(class_counts) < 2:
            have = "candidates of one class only" if len(training.labels) else "no candidates"
            raise OneClassError(
                f"the training side has {have}. A classifier needs falls and daily activities from at least "
                "two participants, and a detector that fires on both. "
                "`falldet plot` shows the detector's curve and threshold, which --set can lower. "
                "Without features and classifier, the detector is scored alone."
            )
        if not self.streams:
            features.fit(training.rows, training.labels)
        classifier.fit_training_set(training)
        return Learned(features, classifier, class_counts.tolist())

    @property
    def streams(self) -> bool:
        """Whether the classifier asks for each example again in every epoch, so that no copy is kept."""
        return bool(self.classifier and self.classifier.streams)

    @property
    def shares_copies(self) -> bool:
        """Whether a trial has the same copies in every fold, so that they are made once and cached."""
        augmentation = self.augmentation
        if augmentation is None or augmentation.varies_windows:
            return False
        return not (augmentation.uses_partners or self.streams)

    def copies_of(self, found: Candidates) -> list[Candidates]:
        """Return the candidates of each copy of a trial, for an augmentation that uses no partners."""
        return [make() for make in self._planned_copies(found, self._original(found), partners=())]

    def _examples(self, side: Sequence[Candidates]) -> list[Example]:
        """Return each trial followed by its copies, and then each wearer's candidates in random order."""
        trials = [found for found in side if found.is_trial]
        originals = [self._original(found) for found in trials]
        partners = originals if self.augmentation and self.augmentation.uses_partners else ()
        examples = []
        for found, trial in zip(trials, originals, strict=True):
            makers: list[Callable[[], Candidates]] = [partial(_same, found)]
            if found.copies is not None:
                makers.append(partial(_same, found.copies))
            else:
                makers += self._planned_copies(found, trial, partners)
            examples += [
                Example(partial(self._rows_and_classes, trial, make), trial.participant, trial.dataset)
                for make in makers
            ]
        wearers = defaultdict(list)
        for found in side:
            if not found.is_trial:
                wearers[found.recording.participant].append(found)
        return examples + [example for own in wearers.values() for example in _daily_examples(own)]

    def _original(self, found: Candidates) -> Recording:
        """Copies that are made in every epoch start at the working rate, which saves resampling each."""
        trial = found.recording
        assert isinstance(trial, Recording)
        if not (self.augmentation and self.streams):
            return trial
        signals = tuple(map(found.finder.resample, trial.signals))
        return trial if signals == trial.signals else replace(trial, signals=signals)

    def _planned_copies(
        self, found: Candidates, trial: Recording, partners: Sequence[Recording]
    ) -> list[Callable[[], Candidates]]:
        """A trial's copies are seeded by its own samples, so that no other trial affects them."""
        if self.augmentation is None:
            return []

        def candidates_of_copy(make: Callable[[], Recording]) -> Candidates:
            own = candidates_of(make(), found.finder)
            return own.strongest() if isinstance(self.task, Direction) else own

        rng = np.random.default_rng([self.seed, int(trial.digest[:SEED_DIGITS], base=16)])
        return [partial(candidates_of_copy, make) for make in self.augmentation.plan(trial, partners, rng)]

    def _rows_and_classes(self, trial: Recording, make: Callable[[], Candidates]) -> tuple[Array, Array]:
        found = make()
        if isinstance(self.task, Direction):
            return found.rows(), np.full(len(found), self.task.classes.index(trial.kind))
        sure = found.labels != UNSURE
        return (found.rows(), found.labels) if sure.all() else (found.rows()[sure], found.labels[sure])


def _same(found: Candidates) -> Candidates:
    return found


def _daily_examples(recordings: Sequence[Candidates]) -> Iterator[Example]:
    """Yield one wearer's candidates in order of rank, DAILY_ROWS at a time."""
    blocks, ranks = [], [np.empty(0)]
    for found in recordings:
        assert found.ranks is not None
        start = 0
        for block in found.row_blocks if np.isfinite(found.ranks).any() else ():
            own = found.ranks[start : start + len(block)]
            blocks.append(block[np.isfinite(own)])
            ranks.append(own[np.isfinite(own)])
            start += len(block)
    rows, recording = stacked(blocks)[np.concatenate(ranks).argsort()], recordings[0].recording
    assert isinstance(recording, LongRecording)
    for start in range(0, len(rows), DAILY_ROWS):
        make = partial(_without_falls, rows[start : start + DAILY_ROWS])
        yield Example(make, recording.participant, recording.dataset, recording.holds)


def _without_falls(rows: Array) -> tuple[Array, Array]:
    return rows, np.full(len(rows), NOT_FALL)


def with_ranks(candidates: Sequence[Candidates], seed: int) -> list[Candidates]:
    """Give the long recordings' candidates their `ranks`, within each data set's `learn_from` and MOST_BYTES.

    Keeping the lowest ranks gives an even sample, whatever the order of the recordings.
    """
    ranks: dict[Candidates, Array] = {}
    datasets: dict[tuple[str, int | None], list[Array]] = defaultdict(list)
    for found in candidates:
        if isinstance(recording := found.recording, LongRecording):
            ranks[found] = np.random.default_rng([seed, *recording.digest.encode()]).random(len(found))
            ranks[found][found.labels == UNSURE] = np.inf
            datasets[recording.dataset, recording.learn_from].append(ranks[found])
    for (_dataset, learn_from), own in datasets.items():
        if learn_from is not None:
            _keep_lowest(own, learn_from)
    room = MOST_BYTES // max([1, *(found.row_bytes for found in ranks)])
    if (offered := sum(np.isfinite(own).sum() for own in ranks.values())) > room:
        log.warning(
            "Warning: the long recordings have %s candidates, and %s of them fit in training's limit of "
            "%d GB. Those are drawn evenly; dataset.learn_from limits one data set alone.",
            *(f"{offered:,}", f"{room:,}", MOST_BYTES >> 30),
        )
        _keep_lowest(list(ranks.values()), room)
    return [replace(found, ranks=ranks.get(found)) for found in candidates]


def _keep_lowest(ranks: Sequence[Array], count: int) -> None:
    """Make all but the lowest `count` of these ranks infinite, in place."""
    pooled = np.sort(np.concatenate(ranks))
    if count < len(pooled):
        for own in ranks:
            own[own >= pooled[count]] = np.inf
