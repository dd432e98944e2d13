"""The contract of each pipeline stage.

A component is a dataclass whose fields are its config keys. A field's annotation is its
validation, and a string inside `Annotated` is its help text.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from annotated_types import Ge, Gt, Le

from falldet_cli.recording import Array, Cohort, Holds, Recording, Signal
from falldet_cli.training_set import FALL, NOT_FALL, TrainingSet
from falldet_cli.training_set import UNSURE as UNSURE  # for a plug-in's `Detector.label`

Positive: TypeAlias = Annotated[float, Gt(0)]
Seconds: TypeAlias = Annotated[float, Ge(0), Le(600)]
Duration: TypeAlias = Annotated[float, Gt(0), Le(600)]
Rate: TypeAlias = Annotated[float, Ge(1), Le(10_000)]
Share: TypeAlias = Annotated[float, Ge(0), Le(1)]
Count: TypeAlias = Annotated[int, Ge(1), Le(100_000)]

WithGyroscope: TypeAlias = Annotated[bool, "Read the gyroscope too. A method that needs it sets this."]
Copies: TypeAlias = Annotated[int, Ge(0), Le(1000)]
Measure: TypeAlias = Literal["acceleration", "positions"]
Layout: TypeAlias = Literal["vectors", "correlations", "windows"]

LABEL_SLACK_S = 1  # how far outside a timed fall its candidate may be


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """A source of labelled recordings. A subclass defines `load`, and its fields are its config keys.

    Example:
        >>> @dataclass(frozen=True)
        ... class Still(Dataset):
        ...     name = "still"
        ...     rate_hz: float = 50
        ...
        ...     def load(self):
        ...         signal = Signal(np.tile([0.0, 0, 1], (500, 1)), self.rate_hz)
        ...         return Cohort((Recording("a1", "anna", "standing", False, (signal,)),), simulated=True)
        >>> Still(rate_hz=25).load().recordings[0].duration_s
        20.0
    """

    resample_hz: Annotated[Rate | None, "Bring every recording to this rate."] = None
    resampler: Annotated[
        Literal["filter", "polynomial"],
        "Resample by an anti-aliasing filter, or by polynomials on the timestamps.",
    ] = "filter"

    @property
    def measures(self) -> Measure:
        """What its signals hold. The other components of a config must be for the same."""
        return "acceleration"

    @property
    def holds(self) -> Holds:
        """What `load` gives: labelled trials, or long recordings without falls, of life or of a script."""
        return "trials"

    @property
    def kinds(self) -> set[Holds]:
        """All that it holds. Only a study has more than one kind."""
        return {self.holds}

    @property
    def body_place(self) -> str | None:
        """Where the sensor was worn, such as "wrist", or None if that is not known."""
        return None

    def load(self) -> Cohort:
        """All its recordings, in g, with what was repaired or left out on the way."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class LongDataset(Dataset):
    """A source of long recordings without falls. `load` gives them in `Cohort.long_recordings`.

    A folder of files needs no subclass: that is the data set `wear`.

    Example:
        >>> from falldet_cli import LongRecording
        >>> def an_hour():
        ...     minute = np.tile([0.0, 0, 1], (3000, 1))
        ...     return (Signal(minute, rate_hz=50, offset=n * len(minute)) for n in range(60))
        >>> @dataclass(frozen=True)
        ... class Shelf(LongDataset):
        ...     name = "shelf"
        ...
        ...     def load(self):
        ...         recording = LongRecording("a1", "anna", pieces=an_hour, digest="version 1")
        ...         return Cohort((), long_recordings=(recording,), simulated=True)
        >>> Shelf().load().participants
        ['anna']
    """

    learn_from: Annotated[
        Annotated[int, Ge(0), Le(10_000_000)] | None,
        "Train on at most this many of its candidates, drawn evenly; by default on all. 0 only scans it.",
    ] = None

    @property
    def holds(self) -> Holds:
        """Daily life, unless a subclass says that the activities were done on request."""
        return "free_living"


class Detector:
    """Finds the samples where a fall may be. It learns nothing from labels. A subclass defines `find`.

    Example:
        >>> @dataclass(frozen=True)
        ... class Above(Detector):
        ...     name = "above"
        ...     threshold_g: float = 2.0
        ...
        ...     def find(self, signal):
        ...         return np.flatnonzero(signal.magnitude > self.threshold_g)
        >>> Above().find(Signal(np.array([[0.0, 0, 1], [0, 3, 4]]), rate_hz=50)).tolist()
        [1]
    """

    measures: ClassVar[Measure] = "acceleration"
    # How a signal is brought to the working rate. It is the detector's, so that a stored model keeps its own.
    resampler: ClassVar[Literal["cubic", "polyphase"]] = "cubic"

    @property
    def needs_gyroscope(self) -> bool:
        """Whether it reads `Signal.gyroscope`. A plug-in writes `needs_gyroscope = True`."""
        return False

    @property
    def working_rate_hz(self) -> float | None:
        """The rate that signals are brought to for this detector and the features, if any."""
        return None

    @property
    def reach_s(self) -> float:
        """How far from a candidate, on either side, the signal can affect `find`."""
        return 3.0

    def condition(self, values: Array) -> Array:
        """`values`, rows of x, y and z, after a change to each row on its own. Resampling comes later."""
        return values

    def calibrated(self, walking: Sequence[Signal]) -> Self | None:
        """This detector set up for one wearer, or None if their walking does not allow it.

        `walking` is the stretches of their walking recordings, at the working rate. There may be none.
        """
        return self

    def find(self, signal: Signal) -> Array:
        """The candidates' sample numbers in one stretch, or in a part of one: whole numbers, ascending."""
        raise NotImplementedError

    def trace(self, signal: Signal) -> Array:
        """The curve that the detector searches, one value a sample. It ranks candidates."""
        return signal.magnitude

    def limit(self, signal: Signal) -> float | None:
        """The threshold on `trace`, for plots."""
        return None

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """The truth for each candidate of a fall recording: the strongest one is the fall.

        Where falls are timed, each is the strongest candidate within a second of it.

        Args:
            recording: The fall recording.
            times_s: Its candidates' times.
            strengths: Their values of `trace`.

        Returns:
            FALL, NOT_FALL or UNSURE for each candidate.
        """
        labels = np.full(len(times_s), NOT_FALL)
        for start_s, end_s in recording.falls_s or ((-np.inf, np.inf),):
            near = np.flatnonzero((times_s >= start_s - LABEL_SLACK_S) & (times_s <= end_s + LABEL_SLACK_S))
            if len(near):
                labels[near[strengths[near].argmax()]] = FALL
        return labels


class Features:
    """Describes candidates. A subclass defines `extract`.

    Learned state is in array attributes whose names end in `_`.

    Example:
        >>> @dataclass(frozen=True)
        ... class Peak(Features):
        ...     name = "peak"
        ...
        ...     def extract(self, signal, index):
        ...         return signal.magnitude[index, None]
        >>> Peak().extract(Signal(np.array([[0.0, 0, 1], [0, 3, 4]]), rate_hz=50), np.array([1])).tolist()
        [[5.0]]
    """

    measures: ClassVar[Measure] = "acceleration"
    gives: ClassVar[Layout] = "vectors"
    fixed_rate: ClassVar[bool] = False  # the width of a row depends on the sampling rate
    can_be_varied: ClassVar[bool] = False  # its rows are windows that `Augmentation.vary` can change

    @property
    def needs_gyroscope(self) -> bool:
        """Whether it reads `Signal.gyroscope`. A plug-in writes `needs_gyroscope = True`."""
        return False

    @property
    def reach_s(self) -> tuple[float, float]:
        """How much signal `extract` reads before and after a candidate."""
        return 3.0, 3.0

    def extract(self, signal: Signal, index: Array) -> Array:
        """A row of finite numbers for each candidate, all of one length.

        `index` has the candidates' sample numbers in `signal`. It is never empty, and may be near either end.
        """
        raise NotImplementedError

    def fit(self, rows: Array, labels: Array) -> None:
        """Learn from the training side's rows of `extract`, and their labels: 1 for a fall, 0 for none."""

    def transform(self, rows: Array) -> Array:
        """What the classifier gets for these rows of `extract`, by what `fit` learned."""
        return rows

    def times_s(self, rows: Array) -> Array:
        """Return the time from the candidate of each sample of these windows, if they `can_be_varied`."""
        raise NotImplementedError


class Classifier:
    """A scikit-learn estimator. A subclass defines `fit` and `predict_proba`.

    Learned state is in attributes whose names end in `_`, and `random_state` is set to the config's seed.
    It follows scikit-learn's protocol without inheriting from it, because importing that library
    takes longer than scanning a day of signal with a trained model.

    Example:
        >>> @dataclass
        ... class Midway(Classifier):
        ...     name = "midway"
        ...
        ...     def fit(self, X, y, groups=None):
        ...         self.classes_ = np.unique(y)
        ...         self.cut_ = (X[y == 0, 0].mean() + X[y == 1, 0].mean()) / 2
        ...         return self
        ...
        ...     def predict_proba(self, X):
        ...         fall = 1 / (1 + np.exp(self.cut_ - X[:, 0]))
        ...         return np.column_stack([1 - fall, fall])
        >>> Midway().fit(np.array([[1.0], [5.0]]), np.array([0, 1])).predict(np.array([[4.0]])).tolist()
        [1]
    """

    takes: ClassVar[tuple[Layout, ...]] = ("vectors", "correlations")
    streams: ClassVar[bool] = False  # it reads one example at a time, so augmented copies are never kept
    draws_batches: ClassVar[bool] = False  # it uses `TrainingSet.draw`, so each batch can be augmented
    random_state: int = 0
    classes_: Array

    def fit(self, X: Array, y: Array, groups: Array | None = None) -> Self:
        """Learn from the training side, set `classes_` to the sorted classes in `y`, and return self.

        Args:
            X: A row of features for each candidate.
            y: Each row's class: 1 for a fall and 0 for none, or its place in a direction task's classes.
            groups: A number for each row's participant, for any cross-validation inside.
        """
        raise NotImplementedError

    def fit_training_set(self, training: TrainingSet) -> Self:
        """Learn from a training side. falldet fits every classifier by this call; a network overrides it."""
        return self.fit(training.inputs(), training.labels, training.participants)

    def predict_proba(self, X: Array) -> Array:
        """A score from 0 to 1 for each row of `X` and each of `classes_`.

        A row's scores depend on that row alone.
        """
        raise NotImplementedError

    def predict(self, X: Array) -> Array:
        """The class with the highest score, for each row of `X`."""
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def answers(self, X: Array) -> Array:
        """For each row and each of `classes_`, whether that class is the answer."""
        return self.predict(X)[:, None] == self.classes_

    def summary(self) -> dict[str, Any]:
        """What was chosen in training, for `run.json`."""
        return {}

    def check_installed(self) -> None:
        """Raise InputError, with the install command, if an optional library is missing."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments by name, as scikit-learn asks for them."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        """Change some of the constructor's arguments, and return self."""
        vars(self).update(params)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())


class Augmentation:
    """Makes extra training recordings. A subclass defines `plan`.

    Example:
        >>> from dataclasses import replace
        >>> @dataclass(frozen=True)
        ... class Mirror(Augmentation):
        ...     name = "mirror"
        ...     uses_partners = False
        ...
        ...     def plan(self, recording, training, rng):
        ...         signals = tuple(replace(s, values=s.values * [-1, 1, 1]) for s in recording.signals)
        ...         return [lambda: replace(recording, signals=signals)]
        >>> trial = Recording("a1", "anna", "lying", False, (Signal(np.array([[1.0, 0, 0]]), rate_hz=50),))
        >>> [make().signals[0].values.tolist() for make in Mirror().plan(trial, [], np.random.default_rng(0))]
        [[[-1.0, 0.0, 0.0]]]
    """

    measures: ClassVar[Measure] = "acceleration"
    uses_partners: ClassVar[bool] = True  # if not, a recording's copies are made once for all folds
    varies_windows: ClassVar[bool] = False  # it has `vary`
    keeps_gyroscope: ClassVar[bool] = False  # its copies have a gyroscope that fits their acceleration

    def caveats(self, recordings: Sequence[Recording]) -> list[str]:
        """What a reader of the figures should know about augmenting these recordings."""
        return []

    def plan(
        self, recording: Recording, training: Sequence[Recording], rng: np.random.Generator
    ) -> list[Callable[[], Recording]]:
        """A maker for each copy of `recording`. A maker gives the same copy at every call.

        Args:
            recording: A trial of the training side.
            training: The fold's training side, or empty unless `uses_partners`.
            rng: Seeded by the config and the trial. Draw from it here, and not inside a maker.
        """
        raise NotImplementedError

    def vary(
        self, windows: Array, times_s: Array, others: Callable[[int], Array], rng: np.random.Generator
    ) -> Array:
        """A fresh variation of each of (windows, 3, samples) of acceleration, for one batch of training.

        `times_s` counts from the candidate. `others(n)` draws n windows of the training side without a fall.
        """
        return windows
