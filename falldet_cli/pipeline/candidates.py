"""From any recording to its labelled candidates, and the scores that a pipeline gives them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from falldet_cli.datasets.long import notes_of
from falldet_cli.pipeline.finder import Finder, Part
from falldet_cli.recording import AnyRecording, Array, LongRecording, Recording
from falldet_cli.signals.meter import Meter
from falldet_cli.signals.stillness import WINDOW_S, Stillness, may_be_still
from falldet_cli.training_set import NOT_FALL, stacked

BLOCK = 512  # candidates described at once, so that memory does not depend on the detector


@dataclass(frozen=True)
class Reading:
    """What reading a long recording showed. A trial, which is held whole, has none of it."""

    hours: float = 0.0
    worn_hours: float = 0.0
    clips_at_g: float | None = None
    lowest_hz: float | None = None
    notes: list[str] = field(default_factory=list)  # what was repaired or left out


@dataclass(frozen=True, eq=False)
class Candidates:
    """One recording's candidates. Each array has an entry for each of them, in order of time.

    Attributes:
        finder: What found them, calibrated for this participant.
        strengths: The detector's trace at each.
        labels: FALL, NOT_FALL or UNSURE.
        still_s, is_cut_short: For how long the wrist stayed still afterwards, and whether the signal ended
            before it moved.
        row_blocks: Their rows of features, a block at a time. A long recording's stay on disk.
        row_bytes: The size of one row.
        copies: The candidates of all its augmented copies, where those are the same for every fold.
        ranks: For a long recording that is learned from: a random number for each candidate, which orders
            them, and is infinite for those that a limit leaves out.
    """

    recording: AnyRecording
    finder: Finder
    times_s: Array
    strengths: Array
    labels: Array
    still_s: Array
    is_cut_short: Array
    row_blocks: Iterable[Array]
    row_bytes: int = 0
    reading: Reading = field(default_factory=Reading)
    copies: "Candidates | None" = None
    ranks: Array | None = None

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def is_trial(self) -> bool:
        """Whether the recording is a labelled trial, and not a long recording."""
        return isinstance(self.recording, Recording)

    def rows(self) -> Array:
        """Return all the rows in one array."""
        blocks = list(self.row_blocks)
        return blocks[0] if len(blocks) == 1 else stacked(blocks)

    def may_be_still(self, least_s: float) -> Array:
        """Return which of them are not known to be followed by movement within this time."""
        return may_be_still(self.still_s, self.is_cut_short, least_s)

    def strongest(self) -> Self:
        """Keep the strongest candidate alone, as the direction task does."""
        if not len(self):
            return self
        keep = [self.strengths.argmax()]
        arrays = {name: getattr(self, name)[keep] for name in ARRAYS}
        return replace(self, **arrays, row_blocks=(self.rows()[keep],))


ARRAYS = ("times_s", "strengths", "labels", "still_s", "is_cut_short")  # of `Candidates`


def candidates_of(
    recording: AnyRecording, finder: Finder, keep: Callable[[Iterator[Array]], Iterable[Array]] = tuple
) -> Candidates:
    """Find, describe and label the candidates of a trial or of a long recording, which is read once.

    Args:
        keep: Takes in the blocks of rows as they are made, and returns a way to read them again.
    """
    meter = Meter()
    if isinstance(recording, LongRecording):
        pieces = recording.pieces()
        parts = finder.search_pieces(meter.watch(pieces), context_s=(WINDOW_S, 0))
    else:
        pieces, parts = (), map(finder.search, recording.signals)
    collector = _Collector(finder)
    row_blocks = keep(collector.row_blocks(parts))  # This reads the recording to its end.

    times_s, strengths = _joined(collector.times_s), _joined(collector.strengths)
    labels = np.full(len(times_s), NOT_FALL)
    if isinstance(recording, Recording) and recording.is_fall and len(times_s):
        labels = np.asarray(finder.detector.label(recording, times_s, strengths))
    return Candidates(
        recording,
        finder,
        times_s,
        strengths,
        labels,
        still_s=_joined(stillness.still_s for stillness in collector.stillnesses),
        is_cut_short=_joined((stillness.is_open for stillness in collector.stillnesses), bool),
        row_blocks=row_blocks,
        row_bytes=collector.row_bytes,
        reading=Reading(
            meter.hours, meter.worn_hours, meter.ceiling.clips_at_g, meter.lowest_hz, notes_of(pieces)
        ),
    )


class _Collector:
    """Passes on the candidates' rows of features, which are large, and keeps their other facts.

    `times_s`, `strengths` and `stillnesses` have an entry for each part of the recording with a candidate.
    """

    def __init__(self, finder: Finder) -> None:
        self.finder = finder
        self.times_s: list[Array] = []
        self.strengths: list[Array] = []
        self.stillnesses: list[Stillness] = []
        self.row_bytes = 0
        self._still_so_far: list[Stillness] = []

    def row_blocks(self, parts: Iterable[Part]) -> Iterator[Array]:
        """Yield the rows of each part's candidates, at most BLOCK at a time."""
        for part in parts:
            if len(part.index):
                self._note_candidates(part)
            self._follow_stillness(part)
            for start in range(0, len(part.index), BLOCK):
                rows = self.finder.describe(part.signal, part.index[start : start + BLOCK])
                self.row_bytes = rows[0].nbytes
                yield rows

    def _note_candidates(self, part: Part) -> None:
        times_s = part.signal.time_s(part.index)
        stillness = Stillness.after(part.native, times_s)
        self.times_s.append(times_s)
        self.strengths.append(self.finder.detector.trace(part.signal)[part.index])
        self.stillnesses.append(stillness)
        self._still_so_far.append(stillness)

    def _follow_stillness(self, part: Part) -> None:
        """The stillness after a candidate can last into later parts, but not across a gap."""
        is_acceleration = part.native.tags is None
        if is_acceleration:
            for stillness in self._still_so_far:
                stillness.follow(part.native)
        unfinished = [stillness for stillness in self._still_so_far if stillness.is_open.any()]
        self._still_so_far = [] if part.ends_stretch else unfinished


def _joined(arrays: Iterable[Array], dtype: type = float) -> Array:
    """One array of all the entries, of which there may be none."""
    return np.concatenate([np.empty(0, dtype), *arrays])


@dataclass(frozen=True, eq=False)
class Scored:
    """One recording's rows of the table of scores, from which every count and curve is made.

    Attributes:
        scores, called: Each candidate's score from 0 to 1, and whether it is called a fall. In the direction
            task both have a column for each class.
        threshold: The score from which a candidate is called; None where the classifier answers itself.
        target: "fall", or one type of fall if the model was trained for that alone.
    """

    candidates: Candidates
    scores: Array
    called: Array
    threshold: float | None
    fold: str = ""
    target: str = "fall"
    repeat: int = 1

    @property
    def recording(self) -> AnyRecording:
        """The trial or the long recording."""
        return self.candidates.recording

    @property
    def trial(self) -> Recording:
        """The recording, where it is known to be a trial."""
        assert isinstance(self.candidates.recording, Recording)
        return self.candidates.recording

    @property
    def worn_hours(self) -> float:
        """The worn time of a long recording."""
        return self.candidates.reading.worn_hours

    def alarms(self, refractory_s: float, threshold: float | None = None) -> Array:
        """Return the positions of the candidates at which `detect` would raise an alarm.

        A `threshold` takes the place of the model's own.
        """
        called = np.flatnonzero(self.called if threshold is None else self.scores >= threshold)
        return called[outside_refractory_period(self.candidates.times_s[called], refractory_s)]

    def only_still(self, refractory_s: float, least_s: float) -> Self:
        """Call only those candidates that `detect --min-still` reports."""
        raised, called = self.alarms(refractory_s), np.zeros_like(self.called)
        called[raised] = self.candidates.may_be_still(least_s)[raised]
        return replace(self, called=called)


def outside_refractory_period(times_s: Array, refractory_s: float, last_s: float = -math.inf) -> list[int]:
    """Return the positions of those called candidates that raise an alarm, since none came just before.

    `times_s` is ascending, and `last_s` is the time of any alarm before them.
    """
    raised = []
    for i, time_s in enumerate(times_s):
        if time_s - last_s > refractory_s:
            raised.append(i)
            last_s = time_s
    return raised
