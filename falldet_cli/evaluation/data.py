"""The recordings of an experiment: loaded, pooled, chosen for its task and split into folds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from falldet_cli.config import plugins, registry
from falldet_cli.config.experiment import Experiment, dataset_labels
from falldet_cli.datasets.total import without_total
from falldet_cli.errors import DataUnavailableError, InputError
from falldet_cli.protocols.splits import CrossDataset, Fold, LeaveOneDatasetOut, StoredModel, with_wearers
from falldet_cli.protocols.tasks import Direction, Events
from falldet_cli.recording import Cohort, LongRecording, Recording, resampled_by
from falldet_cli.signals.polynomial import regularise
from falldet_cli.signals.resample import resample
from falldet_cli.stages import Dataset, LongDataset

DAYS_SUFFIX = "_days"  # after the label of a data set that has trials too, for its long recordings


@dataclass(frozen=True, eq=False)
class Data:
    """An experiment's cohort, and how it is split."""

    cohort: Cohort
    test_from: int | None = None  # across data sets: where the test set's recordings begin
    missing: dict[str, str] = field(default_factory=dict)  # why, and the remedy, for each set that is absent

    @property
    def trainable(self) -> Sequence[Recording]:
        """The trials that can be on a training side: all but those of a set that is only tested."""
        return self.cohort.recordings[: self.test_from]

    def folds(self, experiment: Experiment) -> list[Fold]:
        """Return the folds of every repeat, with the wearers of long recordings dealt over them."""
        if isinstance(experiment.validation, StoredModel):
            everything = np.arange(len(self.cohort.everything))
            return [Fold("model", train=everything[:0], test=everything)]
        trials, folds = np.arange(len(self.cohort.recordings)), []
        for repeat, seed in experiment.seeds.items():
            if self.test_from is not None:
                own = [Fold("test", trials[: self.test_from], trials[self.test_from :])]
            else:
                own = experiment.validation.split(self.cohort.recordings, seed)
            folds += [replace(fold, repeat=repeat) for fold in with_wearers(own, self.cohort, seed)]
        return folds

    def tested(self, experiment: Experiment) -> Cohort:
        """Return the recordings that the first repeat tests, in the order of the tables.

        Results pair up by its fingerprint. Nights are not in it, since no other figure is counted in them.
        """
        positions = {i for fold in self.folds(experiment) if fold.repeat == 1 for i in fold.test.tolist()}
        everything = self.cohort.everything
        tested = [everything[i] for i in sorted(positions)]
        return Cohort.of([recording for recording in tested if recording.holds != "nights"] or tested)

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What `run.json` says about the data."""
        missing = [{"name": name, "remedy": remedy} for name, remedy in self.missing.items()]
        return self.cohort.facts() | ({"missing": missing} if missing else {})


def load_data(experiment: Experiment, for_training: bool = False) -> Data:
    """The experiment's data sets as one cohort. `for_training` leaves out a set that is only tested.

    Where data sets are left out in turn, one that cannot be had is noted in `missing` and done without.
    """
    labels = dataset_labels(experiment.resolved)
    test = None
    if isinstance(experiment.validation, CrossDataset) and not for_training:
        test = _for_task(load_dataset(experiment.validation.test), experiment)
    may_lack_some = isinstance(experiment.validation, LeaveOneDatasetOut) and not for_training
    cohorts, missing = [], {}
    for label, dataset in zip(labels, experiment.datasets, strict=True):
        try:
            cohort = _for_task(load_dataset(dataset), experiment)
        except DataUnavailableError as error:
            if not may_lack_some:
                raise
            missing[label] = str(error)
            continue
        # One data set's participant 1 is not another's.
        cohorts.append(_labelled(cohort, label, prefix=f"{label}:" if test or len(labels) > 1 else ""))
    with_falls = [cohort for cohort in cohorts if cohort.recordings]
    if missing and len(with_falls) < 2:
        problem = f"{experiment.name} needs at least two of its data sets with falls."
        raise DataUnavailableError("\n".join([problem, *missing.values()]))
    if test is None:
        return Data(_pooled(cohorts), missing=missing)
    return Data(_pooled([*cohorts, test]), test_from=sum(len(cohort.recordings) for cohort in cohorts))


def load_dataset(dataset: Dataset, resampled: bool = False) -> Cohort:
    """A data set's cohort, checked. `resampled` brings it to the data set's `resample_hz` in any case.

    Otherwise the anti-aliasing filter is left to the pipeline, which augments first.
    """
    cohort = dataset.load()
    is_long = isinstance(dataset, LongDataset)
    if not isinstance(cohort, Cohort) or not (cohort.long_recordings if is_long else cohort.recordings):
        raise InputError(f"{type(dataset).__name__}.load must return a Cohort with recordings in it.")
    if cohort.long_recordings and not is_long:
        raise InputError(f"{type(dataset).__name__} gives long recordings, so it must be a LongDataset.")
    ids = Counter(r.id for r in cohort.everything)
    if repeated := [name for name, n in ids.items() if n > 1]:
        raise InputError(f"Two recordings have the id {repeated[0]}. Ids must differ.")
    cohort = without_total(cohort)
    if isinstance(dataset, LongDataset):
        return replace(cohort, long_recordings=tuple(_traced(r, dataset) for r in cohort.long_recordings))
    if dataset.resample_hz is None:
        return cohort
    if dataset.measures == "positions":  # the nodes at which tags are evaluated
        signals = [
            tuple(replace(s, rate_hz=dataset.resample_hz) for s in r.signals) for r in cohort.recordings
        ]
    elif dataset.resampler == "polynomial":
        signals = [
            tuple(part for s in r.signals for part in regularise(s, dataset.resample_hz))
            for r in cohort.recordings
        ]
    elif resampled:
        signals = [
            tuple(resampled_by(resample, s, dataset.resample_hz) for s in r.signals)
            for r in cohort.recordings
        ]
    else:
        return cohort
    pairs = list(zip(cohort.recordings, signals, strict=True))
    lost = tuple(f"{r.id} is left out: too few samples for the polynomials" for r, s in pairs if not s)
    kept = tuple(replace(r, signals=s) for r, s in pairs if s)
    return replace(cohort, recordings=kept, skipped=cohort.skipped + lost)


def _traced(recording: LongRecording, dataset: LongDataset) -> LongRecording:
    """A plug-in's digests need only differ between versions of one recording, so the cache asks for more."""
    plugin = next((name for name, cls in registry.added["dataset"].items() if cls is type(dataset)), None)
    origin = (
        (replace(dataset, learn_from=None), plugins.digest_of("dataset", plugin)) if plugin else type(dataset)
    )
    return replace(recording, source=repr((origin, recording.id)), learn_from=dataset.learn_from)


def _for_task(cohort: Cohort, experiment: Experiment) -> Cohort:
    task = experiment.task
    if experiment.needs_gyroscope:
        for recording in cohort.recordings:
            if any(signal.gyroscope is None for signal in recording.signals):
                raise InputError(
                    f"{experiment.source}: this method needs a gyroscope, and {recording.id} has none."
                )
    if isinstance(task, Events) and (
        untimed := [r for r in cohort.recordings if r.is_fall and not r.falls_s]
    ):
        raise InputError(
            f"{experiment.source}: task 'events' needs the time of every fall, and {untimed[0].id} has none. "
            "Give impact_s in the manifest, or use task: falls."
        )
    if not isinstance(task, Direction):
        return cohort
    kinds = {r.kind for r in cohort.recordings}
    if absent := [kind for kind in task.classes if kind not in kinds]:
        raise InputError(
            f"{experiment.source}: task.classes: the data has no '{absent[0]}' recording. "
            f"It has: {', '.join(sorted(kinds))}."
        )
    kept = tuple(r for r in cohort.recordings if r.kind in task.classes)
    others = len(cohort.recordings) - len(kept)
    note = (f"{others} recordings are left out: they are in none of the task's classes",) if others else ()
    return replace(cohort, recordings=kept, skipped=cohort.skipped + note)


def _labelled(cohort: Cohort, label: str, prefix: str) -> Cohort:
    """The days of a data set that has trials too get a row of their own in the tables."""

    def renamed(r: Any) -> Any:
        dataset = label + DAYS_SUFFIX if cohort.recordings and r.holds != "trials" else label
        return replace(r, id=prefix + r.id, participant=prefix + r.participant, dataset=dataset)

    trials, long_recordings = map(renamed, cohort.recordings), map(renamed, cohort.long_recordings)
    return replace(cohort, recordings=tuple(trials), long_recordings=tuple(long_recordings))


def _pooled(cohorts: list[Cohort]) -> Cohort:
    return Cohort(
        recordings=tuple(r for c in cohorts for r in c.recordings),
        repaired=tuple(note for c in cohorts for note in c.repaired),
        routine=tuple(note for c in cohorts for note in c.routine),
        skipped=tuple(note for c in cohorts for note in c.skipped),
        incomplete=tuple(note for c in cohorts for note in c.incomplete),
        units=dict(sum((Counter(c.units) for c in cohorts), Counter())),
        gaps_bridged=sum(c.gaps_bridged for c in cohorts),
        simulated=any(c.simulated for c in cohorts),
        long_recordings=tuple(r for c in cohorts for r in c.long_recordings),
    )
