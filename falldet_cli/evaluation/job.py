"""An experiment's candidates and augmented copies, ready for any fold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.evaluation.candidates import Candidates, Rates, calibrate, candidates_of, choose_rates
from falldet_cli.evaluation.data import Data
from falldet_cli.protocols.tasks import TYPED_TARGETS, Direction, Falls
from falldet_cli.recording import Array, Recording
from falldet_cli.signals.resample import resample
from falldet_cli.stages import UNSURE, Detector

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
