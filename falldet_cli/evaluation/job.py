"""An experiment's candidates and augmented copies, ready for any fold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.evaluation.candidates import Candidates, Rates, calibrate, candidates_of, choose_rates
from falldet_cli.evaluation.data import Data
from falldet_cli.evaluation.searching import Search
from falldet_cli.protocols.tasks import TYPED_TARGETS, Direction, Falls, hold_s
from falldet_cli.recording import Array, LongRecording, Recording
from falldet_cli.signals.resample import resample
from falldet_cli.stages import Detector

DIRECTION = "direction"  # the target of the one model that tells classes apart
SEED_DIGITS = 16  # of a recording's digest, which seed its copies


@dataclass(eq=False)
class Job:
    """All that a worker needs for any fold. A trial is known by its position in `recordings`."""

    experiment: Experiment
    recordings: Sequence[Recording]
    rates: Rates
    detectors: dict[str, Detector]  # by participant, calibrated on their walking where the method does that
    uncalibrated: list[str]  # participants whose walking did not allow it
    long_recordings: Sequence[LongRecording] = ()
    learn_from: dict[str, int] = field(default_factory=dict)  # most rows from each set of long recordings
    found: list[Candidates] = field(default_factory=list)  # of each trial
    copies: dict[int, list[Candidates]] = field(default_factory=dict)  # those that need no partner
    daily_rows: dict[str, Array] = field(default_factory=dict)  # by wearer: rows of features, none a fall

    @classmethod
    def of(cls, experiment: Experiment, data: Data) -> "Job":
        """Find and describe every trial's candidates. No long recording is read."""
        recordings, long_recordings = data.cohort.recordings, data.cohort.long_recordings
        rates = choose_rates(experiment, data.trainable)
        detectors, uncalibrated = calibrate(experiment.detector, recordings, rates)
        if experiment.detector.calibrated([]) is None:  # nothing says when a wearer walks
            uncalibrated += dict.fromkeys(r.participant for r in long_recordings)
        job = cls(experiment, recordings, rates, detectors, uncalibrated, long_recordings, data.learn_from)
        job.found = [job.candidates(recording) for recording in recordings]
        if experiment.augmentation and job.streams:  # its copies are made again in every epoch
            job.recordings = [_at_working_rate(recording, rates) for recording in recordings]
        elif experiment.augmentation and not experiment.augmentation.uses_partners:
            for i in range(len(data.trainable)):
                job.copies[i] = [make() for make in job.plan(i, training=())]
        return job

    @property
    def streams(self) -> bool:
        """Whether the classifier asks for one recording at a time, so that copies are never kept."""
        return bool(self.experiment.classifier and self.experiment.classifier.streams)

    @property
    def targets(self) -> list[str]:
        """What models are trained for: falls, each type of fall too, or the classes of a direction task."""
        task = self.experiment.task
        if isinstance(task, Direction):
            return [DIRECTION]
        if isinstance(task, Falls) and task.by_type and self.experiment.classifier:
            present = {r.fall_type for r in self.recordings if r.is_fall}
            return ["fall", *(target for target in TYPED_TARGETS if target in present)]
        return ["fall"]

    @property
    def search(self) -> Search:
        """How long recordings are searched."""
        return Search(self.experiment.detector, self.experiment.features, self.rates)

    @property
    def hold_s(self) -> float:
        """For how long after an alarm no other is raised."""
        return hold_s(self.experiment.task)

    def long_recordings_of(self, wearer: str) -> list[LongRecording]:
        """All the long recordings of one wearer."""
        return [r for r in self.long_recordings if r.participant == wearer]

    def candidates(self, recording: Recording) -> Candidates:
        """The labelled and described candidates of a trial, or of a copy of one."""
        return candidates_of(
            recording,
            self.detectors[recording.participant],
            self.experiment.features,
            self.rates,
            strongest_only=isinstance(self.experiment.task, Direction),
        )

    def plan(self, i: int, training: Sequence[Recording]) -> list[Callable[[], Candidates]]:
        """A maker for each augmented copy of trial `i`, seeded by that trial's own samples."""
        if i in self.copies:
            return [partial(same, found) for found in self.copies[i]]
        if (augmentation := self.experiment.augmentation) is None:
            return []
        recording = self.recordings[i]
        rng = np.random.default_rng([self.experiment.seed, int(recording.digest[:SEED_DIGITS], base=16)])
        partners = training if augmentation.uses_partners else ()
        return [partial(self._copy, make) for make in augmentation.plan(recording, partners, rng)]

    def _copy(self, make: Callable[[], Recording]) -> Candidates:
        return self.candidates(make())

    def concerns(self, i: int, target: str) -> bool:
        """A model of one fall type never meets falls of the other types."""
        recording = self.recordings[i]
        return target not in TYPED_TARGETS or not recording.is_fall or recording.fall_type == target

    def truth(self, i: int, found: Candidates) -> Array:
        """The class of each candidate of trial `i`, or of a copy of it."""
        task = self.experiment.task
        if isinstance(task, Direction):
            return np.full(len(found.labels), task.classes.index(self.recordings[i].kind))
        return found.labels


def _at_working_rate(recording: Recording, rates: Rates) -> Recording:
    signals = tuple(resample(s, rates.working_hz(s.rate_hz)) for s in recording.signals)
    return recording if signals == recording.signals else replace(recording, signals=signals)


def same(found: Candidates) -> Candidates:
    """A maker for candidates that are already there."""
    return found
