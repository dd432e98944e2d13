"""The `Pipeline`: one method, from a recording to its alarms, before or after it has learned."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from falldet_cli import readers
from falldet_cli.config import plugins
from falldet_cli.config.components import build
from falldet_cli.config.sweeps import in_words
from falldet_cli.errors import InputError
from falldet_cli.executor import Executor
from falldet_cli.pipeline import cache, model_file, thresholds
from falldet_cli.pipeline.alarms import Alarm, raise_alarms
from falldet_cli.pipeline.candidates import Candidates, Scored
from falldet_cli.pipeline.finder import Finder, Rates
from falldet_cli.pipeline.learned_state import learned_state, restore_state
from falldet_cli.pipeline.provenance import Sensors, provenance_of
from falldet_cli.pipeline.thresholds import AlarmCurve
from falldet_cli.pipeline.training import Trainer, with_ranks
from falldet_cli.pipeline.tuning import Choice, best_choice
from falldet_cli.protocols.splits import Fold, with_wearers
from falldet_cli.protocols.tasks import Direction, Task, refractory_s
from falldet_cli.protocols.thresholds import MOST_ALARMS_A_DAY, FalseAlarms, Fixed, Threshold
from falldet_cli.recording import DAILY_KINDS, AnyRecording, Array, Cohort, LongRecording, Recording, Signal
from falldet_cli.signals.meter import Meter
from falldet_cli.stages import Augmentation, Classifier, Detector, Features
from falldet_cli.storage import save_arrays
from falldet_cli.threads import one_thread
from falldet_cli.training_set import FALL, TRUTH, stacked

if TYPE_CHECKING:
    import pandas as pd

SCORING_PARTS = ("detector", "features", "classifier", "task")  # a model file opens with these alone
SCORE_SLACK = 0.001  # by which a score may be outside 0 to 1, as rounding can leave it
REHEARSED = 8  # trials with a fall, and as many without
SCORED_AT_ONCE = 2048  # rows, at the least
UNTRAINED = "This pipeline has not learned yet. Call its fit, or open a model with Pipeline.load."

log = logging.getLogger("falldet")


@dataclass(eq=False, repr=False)
class Pipeline:
    """A method: a detector, features, a classifier and a threshold. Get one by `from_config` or `load`.

    Attributes:
        config: The config that describes it, with every default filled in.
        threshold: The score from which a candidate is a fall.

    Example:
        >>> from falldet_cli import load_dataset
        >>> known, new = (load_dataset("simulated", participants=2, trials=1, seed=seed) for seed in (0, 1))
        >>> pipeline = Pipeline.from_config("abbate", {"classifier": "knn"}).fit(known)
        >>> pipeline.score(new).columns.tolist()
        ['recording', 'participant', 'time_s', 'truth', 'score', 'called']
        >>> pipeline.save("mine.model")
        >>> fall = next(recording for recording in new.recordings if recording.is_fall)
        >>> len(Pipeline.load("mine.model").scan(fall))
        1
    """

    config: dict[str, Any]
    detector: Detector
    features: Features | None
    classifier: Classifier | None  # without one, every candidate is a fall, with a score of 1
    task: Task
    augmentation: Augmentation | None = None
    rule: Threshold = field(default_factory=Fixed)  # how the threshold is chosen

    # What it learns.
    rates: Rates | None = None
    threshold: float = 1.0
    class_counts: list[int] = field(default_factory=list)  # training rows of each class, copies included
    curve: AlarmCurve | None = None  # from out-of-fold scores, if false alarms set the threshold
    sensors: Sensors | None = None
    provenance: dict[str, Any] = field(default_factory=dict)

    # The public calls.

    @classmethod
    def from_config(cls, config: str | Path, settings: Mapping[str, Any] | None = None) -> Self:
        """Return a config's method, which has not learned yet.

        Args:
            config: A YAML file, a shipped config ("maxpeak_uma") or a method ("maxpeak").
            settings: Dotted config keys and their values, as `--set` gives them.
        """
        from falldet_cli.config.loading import load_config
        from falldet_cli.config.overrides import as_overrides

        plugins.load_plugins()
        return cls.of(load_config(str(config), None, as_overrides(settings)).experiment().resolved)

    @classmethod
    def load(cls, model: str | Path | None = None) -> Self:
        """Open a model file, or a shipped model by its name: "wristnet" (the default) or "multiphase"."""
        plugins.load_plugins()
        with model_file.opened(model_file.model_path(model)) as (header, arrays):
            pipeline = cls._restored(header, arrays)
        for name, digest in plugins.versions(pipeline.config).items():
            if digest != pipeline.provenance["plugins"].get(name):
                log.warning("Warning: the plug-in with the %s was edited after this model was trained.", name)
        return pipeline

    def fit(
        self, data: Cohort | Iterable[AnyRecording], jobs: int | None = None, to_save: bool = False
    ) -> Self:
        """Learn from a `Cohort`, or from a list of trials and long recordings, and return self.

        Whatever was learned before is forgotten. `jobs` is the number of processes, and changes no result.
        With `to_save`, a plug-in whose state `save` could not keep is refused before the real training.
        """
        cohort, fresh = _as_cohort(data), self.of(self.config)
        if self.detector.measures != "acceleration":
            raise InputError("This method is for position tags. A model file is for one accelerometer.")
        if not cohort.recordings:
            raise InputError("There are no labelled trials to learn from. Add a data set with falls.")
        if fresh.classifier:
            fresh.classifier.check_installed()
        executor = Executor(jobs, title="training")
        choices = fresh.choices(cohort.everything, cohort.recordings, executor)
        trials = np.arange(len(cohort.recordings))
        (everyone,) = with_wearers([Fold("", train=trials, test=trials[:0])], cohort, self.config["seed"])
        with one_thread():
            chosen = choices[best_choice(choices, everyone.train.tolist())[0]]
        if chosen.setting:
            log.info("Inner folds chose %s.", in_words(chosen.setting))
        side = [chosen.candidates[i] for i in everyone.train]
        if to_save:
            chosen.pipeline._rehearse_saving(side)
        fitted = chosen.pipeline.fitted(side, executor)
        if isinstance(fitted.rule, FalseAlarms) and fitted.curve is None:
            raise InputError(
                "There is no worn time in recordings of daily life, so no rate of false alarms can be "
                "measured. Check them with `falldet data inspect`, or set another threshold."
            )
        vars(self).update(vars(fitted))
        self.sensors = Sensors.of(cohort.recordings, self.finder.rates)
        self.provenance = provenance_of(cohort, self.config) | (
            {"tuned": chosen.setting} if chosen.setting else {}
        )
        return self

    def score(self, data: Cohort | Iterable[AnyRecording], jobs: int | None = None) -> "pd.DataFrame":
        """Return a row for each candidate of these recordings.

        The columns are `recording`, `participant`, `time_s`, `truth` ("fall", "adl" or "unsure"), `score`,
        and `called`, which says whether the candidate is called a fall.
        """
        import pandas as pd

        candidates = self.candidates(_as_cohort(data).everything, Executor(jobs, title="scoring"))
        rows = [
            (found.recording.id, found.recording.participant, time_s, TRUTH[label], score, called)
            for found, own in zip(candidates, self.scored(candidates, as_falls=True), strict=True)
            for time_s, label, score, called in zip(
                found.times_s, found.labels, own.scores, own.called, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["recording", "participant", "time_s", "truth", "score", "called"])

    def scan(self, source: str | Path | AnyRecording, **reading: Any) -> "pd.DataFrame":
        """Return a row for each alarm in a file or a recording: its time, score, impact and stillness.

        The columns are those of `detect`. `reading` takes the reader's options for a file, such as `rate_hz`.
        """
        import pandas as pd

        meter, stream = Meter(), None
        if isinstance(source, str | Path):
            reading["gyroscope"] = self.finder.needs_gyroscope
            options = build("dataset", {"name": "csv", "path": str(source), **reading}).component.read_options
            pieces: Iterable[Signal] = (stream := readers.stream_recording(Path(source), options))
        else:
            pieces = source.signals if isinstance(source, Recording) else source.pieces()
        alarms = [vars(alarm) for alarm in self.alarms(meter.watch(pieces))]
        doubts = self.doubts(meter.ceiling.clips_at_g, meter.lowest_hz)
        for note in [*(stream.facts.repairs if stream else ()), *(doubt.sentence() for doubt in doubts)]:
            log.warning("Warning: %s", note)
        return pd.DataFrame(alarms, columns=["time_s", "score", "impact_g", "moved", "still_s"])

    def save(self, path: str | Path) -> None:
        """Write a model file, whole or not at all. An older model there is replaced, but no other file."""
        if self.sensors is None:
            raise InputError(UNTRAINED)
        model_file.check_replaceable(Path(path))
        header = {
            "format": model_file.FORMAT,
            "format_version": model_file.FORMAT_VERSION,
            "config": self.config,
            "rates": asdict(self.finder.rates),
            **asdict(self.sensors),
            "threshold": self.threshold if self.classifier else None,
            "rows": self.class_counts if self.classifier else None,
            "provenance": self.provenance,
            "curve": asdict(self.curve) if self.curve else None,
        }
        arrays = learned_state(self._learners)
        try:
            self._restored(header, arrays)
        except AttributeError as error:
            raise InputError(
                f"The model would not work once saved ({error}). "
                "Only attributes whose names end in _ are kept."
            ) from error
        save_arrays(Path(path), header, arrays, compress=True)

    def __repr__(self) -> str:
        names = ", ".join(self.config[part]["name"] for part in SCORING_PARTS if self.config[part])
        return f"<Pipeline: {names}{'' if self.sensors else '; not fitted'}>"

    # Building it.

    @classmethod
    def of(cls, config: dict[str, Any]) -> Self:
        """Return the untrained pipeline of a resolved config."""
        augmentation = config["augmentation"] and build("augmentation", config["augmentation"]).component
        rule = build("threshold", config["threshold"]).component
        return cls(config, **_scoring_parts(config), augmentation=augmentation, rule=rule)

    @classmethod
    def _restored(cls, header: dict[str, Any], arrays: dict[str, Array]) -> Self:
        pipeline = cls(header["config"], **_scoring_parts(header["config"]), rates=Rates(**header["rates"]))
        restore_state(pipeline._learners, arrays)
        pipeline.sensors = Sensors(header["range_g"], header.get("slowest_hz") or None)
        pipeline.provenance = header["provenance"]
        if pipeline.classifier:
            pipeline.threshold, pipeline.class_counts = float(header["threshold"]), header["rows"]
        if curve := header.get("curve"):
            pipeline.curve = AlarmCurve(tuple(curve["thresholds"]), curve["worn_hours"], curve["tail"])
        # Scoring a made-up signal shows a missing array now, and not hours into a scan.
        rate_hz, trial_s, resting_g, noise_g = pipeline.finder.rates.usual_hz, 20, 0.6, 0.1
        values = np.random.default_rng(0).normal(resting_g, noise_g, (int(trial_s * rate_hz), 3))
        trial = Signal(values, rate_hz, gyroscope=values)
        pipeline.predict(pipeline.finder.describe(trial, np.array([len(trial) // 2])))
        return pipeline

    @property
    def _learners(self) -> dict[str, Any]:
        return {"features": self.features, "classifier": self.classifier} if self.classifier else {}

    def at_rates_of(self, trials: Sequence[Recording]) -> Self:
        """Return the pipeline with working rates that suit these training trials."""
        datasets = self.config["dataset"]
        asked_hz = (datasets[0] if isinstance(datasets, list) else datasets)["resample_hz"]
        return replace(self, rates=Finder.for_trials(self.detector, self.features, trials, asked_hz).rates)

    def at_alarm_rate(self, per_day: float | None) -> Self:
        """Return the model with the threshold for this many false alarms a day. None keeps its own."""
        if per_day is None:
            return self
        if self.curve is None:
            raise InputError(
                "--alarms-per-day needs a model that was trained with threshold: false_alarms, as the "
                "default one was. Drop the option, or give this one a curve with `falldet calibrate`."
            )
        least = math.ceil(self.curve.least_per_day * 100) / 100  # as the message shows it
        if not min(least, self.config["threshold"]["per_day"]) <= per_day <= MOST_ALARMS_A_DAY:
            raise InputError(
                f"--alarms-per-day {per_day:g} is outside what this model's {self.curve.worn_hours:.0f} "
                f"hours of daily life can tell. Choose from {least:g} to {MOST_ALARMS_A_DAY}."
            )
        return replace(self, threshold=self.curve.threshold(per_day))

    # From recordings to candidates.

    @property
    def finder(self) -> Finder:
        """The steps that find and describe its candidates."""
        if self.rates is None:
            raise InputError(UNTRAINED)
        return Finder(self.detector, self.features, self.rates)

    def candidates(
        self,
        recordings: Sequence[AnyRecording],
        executor: Executor,
        calibrates: bool = False,
        copies: bool = False,
    ) -> list[Candidates]:
        """Return each recording's candidates, from the cache where they are in it.

        Args:
            calibrates: A detector that can be is set up on each participant's own walking.
            copies: The trials' augmented copies come with them, where they are the same in every fold.
        """
        copies = copies and self._trainer.shares_copies
        method = plugins.identity(self.config, ("detector", "features"))
        of_copies = copies and (plugins.identity(self.config, ("augmentation", "task")), self.config["seed"])
        make_copies = self._trainer.copies_of if copies else None
        entries = cache.entries_of(recordings, self.finder, method, calibrates, make_copies, of_copies)
        found = cache.cached_candidates(entries, executor)
        return [found[recording] for recording in recordings]

    def training_candidates(self, recordings: Sequence[AnyRecording], executor: Executor) -> list[Candidates]:
        """Return the candidates as `fitted` takes them."""
        candidates = self.candidates(recordings, executor, calibrates=True, copies=True)
        if isinstance(self.task, Direction):
            return [found.strongest() for found in candidates]
        return with_ranks(candidates, self.config["seed"]) if self.classifier else candidates

    def choices(
        self, recordings: Sequence[AnyRecording], trials: Sequence[Recording], executor: Executor
    ) -> "list[Choice[Pipeline]]":
        """Return each setting of its `tune` with its candidates, or else itself as the only choice.

        Settings that differ in the classifier alone share their candidates. `trials` set the working rates.
        """
        variants: list[tuple[dict[str, Any], Pipeline]] = [({}, self)]
        if self.config.get("tune"):
            from falldet_cli.config.combination import tuned

            variants = [(setting, self.of(config)) for setting, config in tuned(self.config, "tune")]
        shared: dict[str, list[Candidates]] = {}
        choices = []
        for setting, variant in variants:
            pipeline = variant.at_rates_of(trials)
            key = repr(
                (
                    [pipeline.config[part] for part in ("detector", "features", "augmentation")],
                    pipeline._trainer.shares_copies,
                )
            )
            if key not in shared:
                shared[key] = pipeline.training_candidates(recordings, executor)
            choices.append(Choice(setting, pipeline, shared[key]))
        return choices

    # Learning.

    def _rehearse_saving(self, side: Sequence[Candidates]) -> None:
        """What a plug-in learns shows only once it has learned, so it learns a few trials first."""
        if not any(name.startswith(("features", "classifier")) for name in plugins.versions(self.config)):
            return
        kinds: dict[bool, list[Candidates]] = {False: [], True: []}  # by whether they hold a fall
        for found in side:
            if found.is_trial and len(found) and len(few := kinds[(found.labels == FALL).any()]) < REHEARSED:
                few.append(replace(found, copies=None))
        try:
            learned = replace(self._trainer, augmentation=None).train(
                [found for few in kinds.values() for found in few]
            )
        except Exception:  # so few trials may be too few for it; `save` checks it again
            return
        learned_state({"features": learned.features, "classifier": learned.classifier})

    @property
    def _trainer(self) -> Trainer:
        return Trainer(self.features, self.classifier, self.task, self.augmentation, self.config["seed"])

    def fitted(self, side: Sequence[Candidates], executor: Executor | None = None) -> Self:
        """Return a copy that has learned from these candidates alone, its threshold included.

        With an `executor`, the model and those of the inner folds are trained at once.
        """
        if self.classifier is None:
            return self
        tasks = dict(enumerate([[], *thresholds.inner_folds(self.rule, side)]))  # the first holds out nothing
        train = partial(self._trained_without, side)
        if executor:
            outcomes = dict(executor.as_completed(train, tasks, "model"))
        else:
            outcomes = {number: train(held_out) for number, held_out in tasks.items()}
        model: Self = outcomes.pop(0)
        scores = {
            i: own for number in outcomes for i, own in zip(tasks[number], outcomes[number], strict=True)
        }
        held_out = [Scored(side[i], scores[i], scores[i] > 1, threshold=None) for i in sorted(scores)]
        model.threshold, model.curve = thresholds.choose(self.rule, held_out, self.refractory_s)
        return model

    def _trained_without(self, side: Sequence[Candidates], held_out: list[int]) -> Any:
        """Return the scores of the recordings that are `held_out` or, if there are none, the model."""
        left_out = set(held_out)
        with one_thread():
            learned = self._trainer.train([found for i, found in enumerate(side) if i not in left_out])
            model = replace(self, **learned._asdict())
            return (
                [scored.scores for scored in model.scored([side[i] for i in held_out])] if held_out else model
            )

    # Scoring.

    @property
    def refractory_s(self) -> float:
        """The time after an alarm in which no other is raised."""
        return refractory_s(self.task)

    def predict(self, rows: Array, as_falls: bool = True) -> tuple[Array, Array]:
        """Return each row's score, and whether it is called a fall.

        Unless `as_falls`, a direction model gives a column of both for each class.
        """
        if self.features is None or self.classifier is None:
            return np.ones(len(rows)), np.ones(len(rows), bool)
        X = self.features.transform(rows)
        chances = np.asarray(self.classifier.predict_proba(X))
        has_shape = chances.shape == (len(X), np.count_nonzero(self.class_counts))
        if not has_shape or not ((chances > -SCORE_SLACK) & (chances < 1 + SCORE_SLACK)).all():
            raise InputError(
                f"{type(self.classifier).__name__}.predict_proba must return, for each row, "
                "a score from 0 to 1 for each class."
            )
        if not isinstance(self.task, Direction):
            return chances[:, FALL], chances[:, FALL] >= self.threshold
        shape = len(X), len(self.task.classes)  # a class that training did not have scores 0
        scores, answers = np.zeros(shape), np.zeros(shape, bool)
        scores[:, self.classifier.classes_] = chances
        answers[:, self.classifier.classes_] = self.classifier.answers(X)
        if not as_falls:
            return scores, answers
        falls = [name not in DAILY_KINDS for name in self.task.classes]
        return scores[:, falls].max(axis=1, initial=0), np.asarray(answers[:, falls].any(axis=1))

    def scored(self, candidates: Sequence[Candidates], as_falls: bool = False) -> list[Scored]:
        """Return these recordings' part of the table of scores."""
        blocks = (block for found in candidates for block in found.row_blocks)
        predictions = [self.predict(rows, as_falls) for rows in _rebatched(blocks)]
        scores, called = map(
            np.concatenate, zip(*predictions or [(np.empty(0), np.empty(0, bool))], strict=True)
        )
        threshold = None if isinstance(self.task, Direction) else self.threshold
        ends = np.cumsum([len(found) for found in candidates]).tolist()
        return [
            Scored(found, scores[end - len(found) : end], called[end - len(found) : end], threshold)
            for found, end in zip(candidates, ends, strict=True)
        ]

    def alarms(
        self, pieces: Iterable[Signal], min_still_s: float = 0, must_wait: Callable[[], bool] | None = None
    ) -> Iterator[Alarm]:
        """Yield the alarms in a recording's pieces, as `raise_alarms` says. Nothing is cached."""
        return raise_alarms(pieces, self.finder, self.predict, self.refractory_s, min_still_s, must_wait)

    def doubts(self, clips_at_g: float | None, lowest_hz: float | None) -> list[readers.Note]:
        """Say how a recording that clips at this level, and has this rate, is unlike the training data."""
        return self.sensors.doubts(self.finder.rates, clips_at_g, lowest_hz) if self.sensors else []


def _scoring_parts(config: dict[str, Any]) -> dict[str, Any]:
    return {part: config[part] and build(part, config[part]).component for part in SCORING_PARTS}


def _as_cohort(data: Cohort | Iterable[AnyRecording]) -> Cohort:
    if isinstance(data, Cohort):
        return data
    recordings = [] if isinstance(data, str | Path) else list(data)
    if not recordings or not all(isinstance(r, Recording | LongRecording) for r in recordings):
        raise InputError("Give a Cohort, as load_dataset returns one, or a list of recordings.")
    return Cohort.of(recordings)


def _rebatched(blocks: Iterable[Array]) -> Iterator[Array]:
    """Join short recordings' rows, since a call to a classifier has a cost of its own."""
    held: list[Array] = []
    count = 0
    for block in blocks:
        held.append(block)
        if (count := count + len(block)) >= SCORED_AT_ONCE:
            yield stacked(held)
            held, count = [], 0
    if held:
        yield stacked(held)
