"""What flows through the pipeline: signals, recordings and cohorts."""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Array: TypeAlias = NDArray[Any]
# What a data set holds: labelled trials, or long recordings of waking life, of a script, or of nights.
Holds: TypeAlias = Literal["trials", "free_living", "scripted", "nights"]

STANDARD_GRAVITY = 9.80665  # m/s² in one g
FALL_TYPES = ("forward", "backward", "lateral")
DAILY_KINDS = ("adl", "walking", "sitting")
HOUR_S = 3600
HOURS_A_DAY = 24
BY_SAMPLE = ("values", "stamps_s", "gyroscope")  # the arrays of a `Signal` that have a row a sample
TAGS = ("left_ankle", "right_ankle", "chest", "belt")


@dataclass(frozen=True, eq=False)
class Signal:
    """A stretch of samples with no long gap in it. `len` is its number of samples.

    Args:
        values: The columns x, y, z: acceleration in g, gravity included, one row every 1 / `rate_hz`.
        rate_hz: Samples a second.
        start_s: When the stretch begins, from the start of the recording.
        offset: Samples of the stretch that precede `values`, when it is read in pieces.
        stamps_s: Each row's timestamp, from the start of the recording, if the file has them.
        follows_stamps: Whether times are read off `stamps_s` rather than counted in samples.
        tags: With these, `values` are positions in metres instead. Row i is a report by `TAGS[tags[i]]`
            at `stamps_s[i]`, and sample numbers count nodes 1 / `rate_hz` apart.
        gyroscope: The angular velocity about x, y and z in degrees a second, a row for each of `values`. It
            is None unless the method or the data set's key `gyroscope` asks for it.

    Example:
        >>> signal = Signal(np.array([[0.0, 0, 1], [0, 3, 4], [0, 0, 1]]), rate_hz=50)
        >>> signal.magnitude.tolist()
        [1.0, 5.0, 1.0]
        >>> signal.time_s(1), signal.samples(2.0)
        (0.02, 100)
    """

    values: Array
    rate_hz: float
    start_s: float = 0.0
    offset: int = 0
    stamps_s: Array | None = None
    follows_stamps: bool = False
    tags: Array | None = None
    gyroscope: Array | None = None

    def __len__(self) -> int:
        if self.tags is not None and self.stamps_s is not None:
            return int((self.stamps_s[-1] - self.start_s) * self.rate_hz) + 1
        return len(self.values)

    @cached_property
    def magnitude(self) -> Array:
        """The length of each row's vector, so about 1 at rest. It is read-only."""
        x, y, z = self.values.T
        magnitude = np.sqrt(x * x + y * y + z * z)
        magnitude.flags.writeable = False  # it is shared by every stage
        return magnitude

    def samples(self, seconds: float) -> int:
        """The whole number of samples nearest to a duration, and at least one."""
        return max(1, round(seconds * self.rate_hz))

    def time_s(self, index: Array | int) -> Any:
        """Seconds from the start of the recording at a sample number, or at each of an array of them."""
        if self.follows_stamps and self.stamps_s is not None:
            return self.stamps_s[index]
        return self.start_s + (self.offset + index) / self.rate_hz


def concatenated(pieces: list[Signal]) -> Signal:
    """Consecutive pieces of one stretch as one signal."""
    columns: dict[str, Any] = {
        name: np.concatenate([vars(piece)[name] for piece in pieces])
        for name in BY_SAMPLE
        if vars(pieces[0])[name] is not None
    }
    return replace(pieces[0], **columns)


def cut(signal: Signal, first: int, end: int) -> Signal:
    """Return these samples of a signal, as a piece of the same stretch."""
    columns = {name: column[first:end] for name in BY_SAMPLE if (column := vars(signal)[name]) is not None}
    return replace(signal, **columns, offset=signal.offset + int(first))


def resampled_by(resample: Callable[[Signal, float], Signal], signal: Signal, new_hz: float) -> Signal:
    """Return the signal at a new rate, with its gyroscope treated as its acceleration is."""
    result = resample(signal, new_hz)
    if signal.gyroscope is None or result is signal:
        return result
    return replace(result, gyroscope=resample(replace(signal, values=signal.gyroscope), new_hz).values)


@dataclass(frozen=True, eq=False)
class Recording:
    """A labelled recording that is held in memory: one trial, or a session with several falls.

    Args:
        id: Its name, which no other recording of the data set has.
        participant: Whose it is. Folds keep a participant's recordings together.
        activity: What was done, in the data set's words.
        is_fall: Whether it holds a fall.
        signals: One for each stretch; long gaps split a recording.
        fall_type: "forward", "backward", "lateral" or another word.
        falls_s: The start and the end of each fall, where they are labelled.
        role: "walking" calibrates MAX-PEAK; "sitting" is a class of the direction task.
        traits: Of a fall, such as "from walking", "with recovery" or "fainting".
        dataset: Set by falldet where several data sets are pooled.

    Example:
        >>> still = Signal(np.tile([0.0, 0, 1], (500, 1)), rate_hz=50)
        >>> Recording("anna_1", "anna", "standing", is_fall=False, signals=(still,)).duration_s
        10.0
    """

    id: str
    participant: str
    activity: str
    is_fall: bool
    signals: tuple[Signal, ...]
    fall_type: str = ""
    falls_s: tuple[tuple[float, float], ...] = ()
    role: str = ""
    traits: tuple[str, ...] = ()
    dataset: str = ""

    @property
    def duration_s(self) -> float:
        """Seconds of signal, long gaps left out."""
        return sum(len(signal) / signal.rate_hz for signal in self.signals)

    @property
    def holds(self) -> Holds:
        """Its kind among all recordings, as for a `LongRecording`."""
        return "trials"

    @property
    def kind(self) -> str:
        """The class in the direction task."""
        return (self.fall_type or "fall") if self.is_fall else (self.role or "adl")

    @cached_property
    def digest(self) -> str:
        """Equal for two recordings exactly when their samples are."""
        digest = hashlib.sha256()
        for signal in self.signals:
            digest.update(np.ascontiguousarray(signal.values, dtype="<f8").data)
        return digest.hexdigest()

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that can affect its candidates: its samples, their times, and its labels."""
        digest = hashlib.sha256(repr((self.digest, self.kind, self.activity, self.falls_s)).encode())
        for s in self.signals:
            digest.update(repr((len(s.values), s.rate_hz, s.start_s, s.offset, s.follows_stamps)).encode())
            for column in (s.stamps_s, s.tags, s.gyroscope):
                digest.update(b"" if column is None else np.ascontiguousarray(column).data)
        return digest.hexdigest()

    @cached_property
    def impact_s(self) -> float:
        """The time of the highest acceleration, inside the first labelled fall if there is one."""
        times = np.concatenate([s.time_s(np.arange(len(s))) for s in self.signals])
        magnitude = np.concatenate([s.magnitude for s in self.signals])
        if self.falls_s:
            start_s, end_s = self.falls_s[0]
            outside_s = np.maximum(start_s - times, times - end_s).clip(min=0)
            is_nearest = outside_s == outside_s.min()  # a fall may be timed between two samples
            magnitude = np.where(is_nearest, magnitude, -np.inf)
        return float(times[magnitude.argmax()])


@dataclass(frozen=True, eq=False)
class LongRecording:
    """Hours or days of one wearer without a fall. It is read piece by piece, and never held whole.

    Args:
        id: Its name, which no other recording of the data set has.
        participant: Its wearer, who may have several.
        pieces: Starts the reading anew at each call, and gives `Signal`s in order. One whose `offset` is 0
            begins a stretch. It must survive pickling, since a worker calls it.
        digest: Any text that changes when the content does.
        scripted: The activities were done on request, so their alarms are no rate of daily life.
        dataset: Set by falldet where several data sets are pooled.
        night: It is of a night, so its alarms are counted apart from those of waking life.
        source, learn_from: Set by falldet: what tells it from all others in the cache, and its data set's
            limit on the candidates that are learned from.

    Example:
        >>> from falldet_cli import load_dataset
        >>> (recording,) = load_dataset("simulated_wear", wearers=1, hours=0.5).long_recordings
        >>> sum(len(piece) / piece.rate_hz for piece in recording.pieces())
        1800.0
    """

    id: str
    participant: str
    pieces: Callable[[], Iterable[Signal]]
    digest: str
    scripted: bool = False
    dataset: str = ""
    night: bool = False
    source: str = ""
    learn_from: int | None = None

    @property
    def holds(self) -> Holds:
        """Its kind: "free_living", "scripted" or "nights"."""
        return long_kind(self.scripted, self.night)


def long_kind(scripted: bool, night: bool) -> Holds:
    """Return the kind of a long recording, or of a data set of them."""
    return "scripted" if scripted else "nights" if night else "free_living"


AnyRecording: TypeAlias = Recording | LongRecording


@dataclass(frozen=True, eq=False)
class Cohort:
    """A loaded data set, with all that a reader of its figures should be told about it.

    Args:
        recordings: Its labelled trials.
        repaired: A sentence for each fault of the files that was mended.
        skipped: A sentence for each file or part that was left out.
        incomplete: A sentence for what this copy lacks of the official release.
        units: For each unit that the files were in, how many were.
        gaps_bridged: How many short gaps were filled.
        simulated: The signals are made up. Every table from them says so.
        long_recordings: Its recordings without falls, if it is from a `LongDataset`.
        routine: Those of `repaired` that are usual for such files, and call for no warning.

    Example:
        >>> from falldet_cli import load_dataset
        >>> cohort = load_dataset("simulated", participants=2, trials=1)
        >>> cohort
        <Cohort: 20 recordings of 2 participants, SIMULATED>
        >>> cohort.participants
        ['sim1', 'sim2']
    """

    recordings: tuple[Recording, ...]
    repaired: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    incomplete: tuple[str, ...] = ()
    units: dict[str, int] = field(default_factory=dict)
    gaps_bridged: int = 0
    simulated: bool = False
    long_recordings: tuple[LongRecording, ...] = ()
    routine: tuple[str, ...] = ()

    @classmethod
    def of(cls, recordings: Iterable[AnyRecording]) -> "Cohort":
        """Return the cohort of these trials and long recordings."""
        given = list(recordings)
        trials = tuple(r for r in given if isinstance(r, Recording))
        return cls(trials, long_recordings=tuple(r for r in given if isinstance(r, LongRecording)))

    @property
    def everything(self) -> tuple[AnyRecording, ...]:
        """The trials and then the long recordings. A fold names recordings by their places in this."""
        return (*self.recordings, *self.long_recordings)

    @property
    def participants(self) -> list[str]:
        """Everyone with a trial or a long recording, sorted so that 2 comes before 10."""
        return sorted({r.participant for r in self.everything}, key=natural_order)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of every sample, time and label. File and activity names are not in it."""
        digest = hashlib.sha256()
        for r in self.recordings:
            timing = [(round(s.rate_hz, 6), round(s.start_s, 6)) for s in r.signals]
            digest.update(repr((r.participant, r.is_fall, r.kind, r.falls_s, timing, r.digest)).encode())
            for s in r.signals:
                if s.stamps_s is not None:
                    digest.update(np.ascontiguousarray(s.stamps_s, dtype="<f8").data)
        for long in self.long_recordings:
            digest.update(repr((long.participant, long.scripted, long.digest)).encode())
            if long.night:  # added only here, so that the fingerprints of stored results still hold
                digest.update(b"night")
        return digest.hexdigest()[:20]

    def frame(self) -> "pd.DataFrame":
        """A row for each trial: `id`, `participant`, `activity`, `is_fall`, `fall_type` and `duration_s`."""
        import pandas as pd

        names = ("id", "participant", "activity", "is_fall", "fall_type", "duration_s")
        return pd.DataFrame({name: [getattr(r, name) for r in self.recordings] for name in names})

    def __repr__(self) -> str:
        size = f"{len(self.everything)} recordings of {len(self.participants)} participants"
        return f"<Cohort: {size}{', SIMULATED' if self.simulated else ''}>"

    def facts(self) -> dict[str, Any]:
        """Return what a result or a model file records about its data."""
        return {
            "fingerprint": self.fingerprint,
            "recordings": len(self.recordings),
            "participants": len(self.participants),
            "simulated": self.simulated,
            "units": self.units,
            "gaps_bridged": self.gaps_bridged,
            "long_gaps": sum(len(r.signals) - 1 for r in self.recordings),
            "incomplete": list(self.incomplete),
            "repaired": list(self.repaired),
            "routine": list(self.routine),
            "skipped": list(self.skipped),
            "duplicates": [
                {"recordings": [r.id for r in group], "participants": sorted({r.participant for r in group})}
                for group in self.duplicates()
            ],
        }

    def duplicates(self) -> list[list[Recording]]:
        """Groups of recordings with identical samples."""
        groups: dict[str, list[Recording]] = {}
        for recording in self.recordings:
            groups.setdefault(recording.digest, []).append(recording)
        return [group for group in groups.values() if len(group) > 1]


def natural_order(text: str) -> tuple[list[Any], str]:
    """A sort key that puts 2 before 10."""
    parts = re.split(r"([0-9]{1,18})", text)  # words and numbers take turns
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], text
