"""What the steps of reading one recording hand to each other."""

from bisect import insort
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from operator import attrgetter
from typing import SupportsInt, TypeVar

from falldet_cli.errors import InputError
from falldet_cli.readers.facts import Break, LeftOut, Note, ReadFacts
from falldet_cli.readers.options import IGNORE_TIME, MAX_GAP, ReadOptions
from falldet_cli.recording import Array

T = TypeVar("T")

MAX_BREAKS = 100_000
_BREAK_SENTENCES = {
    "jump back": "Began a new stretch at {n} jump{s} back in time",
    "jump forward": "Began a new stretch at {n} jump{s} forward in time",
    "odd gravity": "Began a new stretch at {n} spell{s} of odd gravity",
    "clock change": "Began a new stretch at {n} clock change{s}",
    "rate change": "Began a new stretch at {n} rate change{s}",
}


@dataclass(frozen=True, eq=False)
class EvenSamples:
    """Consecutive samples from a logger that keeps its own time and calibration. None is missing.

    Samples that do not start where the previous ones ended, or have another rate, begin a new stretch,
    unless a short gap can be bridged.
    """

    values: Array  # one sample a row: x, y and z in g
    rate_hz: float
    start_s: float  # of the first sample, by the logger's clock, from `Declared.start`
    line: int = 0  # the block or page of the first sample, for messages
    times_s: Array | None = None  # of each sample, where the clock drifts from the count; always or never
    idle: bool = False  # the logger slept, and these repeat its last sample


@dataclass
class Declared:
    """What a file says about itself, in its header or by its format."""

    has_time: bool = False
    time_unit: str | None = None  # "count" for a sample counter
    guessed_tick_s: float | None = None  # if nothing gives the time unit but the size of the steps
    fraction_digits: int | None = None  # if the times are a clock's digits: how many follow the seconds
    wraps_at: float | None = None  # the time column starts again from 0 here
    dated: bool = False  # the times were text, and `start` is all that is known of the clock
    date_order: str | None = None  # such as "dmy"
    start: datetime | None = None
    start_tick: float | None = None  # what the time column reads at `start`, if not its first value
    rate_hz: float | None = None
    units: str | None = None
    gyroscope_units: str | None = None
    per_g: float | None = None  # for a device's own counts
    format: str | None = None  # the device's name, if its format fixes the unit
    range_g: float | None = None
    place: str = "line"  # what messages count


@dataclass
class Reading:
    """One recording on its way through the steps: what is known of it, and what there is to report."""

    name: str
    options: ReadOptions
    strict: bool = False  # an unreadable line between samples is an error
    reads_gyroscope: bool = False  # in place of the acceleration; see `readers.gyroscope`
    gyroscope_at: Callable[[Array, Array, float], Array] | None = (
        None  # for rows, their values and their rate
    )
    declared: Declared = field(default_factory=Declared)
    facts: ReadFacts = field(default_factory=ReadFacts)
    failure: BaseException | None = None  # what stopped the reading
    must_wait: Callable[[], bool] = lambda: False  # whether a stream's next bytes have yet to come
    _events: dict[str, Note] = field(default_factory=dict)  # breaks and left-out samples, by kind

    def error(self, message: str, line: float | None = None) -> InputError:
        """An error to raise, which names the file and the place."""
        where = "" if line is None else f", {self.declared.place} {int(line)}"
        return InputError(f"{self.name}{where}: {message}")

    def until_failure(self, items: Iterator[T]) -> Iterator[T]:
        """The items up to an error, which is kept for later, so that the next steps finish what they hold."""
        try:
            yield from items
        except (InputError, KeyboardInterrupt) as error:
            self.failure = self.failure or error

    def set_start(self, start: datetime | None, after_s: float) -> None:
        """The first sample comes `after_s` after `start`, if that is known."""
        with suppress(OverflowError):
            self.facts.start = start and start + timedelta(seconds=after_s)

    def note(
        self, kind: str, count: SupportsInt = 1, line: float = 0, *, routine: bool = False, detail: str = ""
    ) -> None:
        """Tally a repair or a doubt; see `Note`. What differs from file to file belongs in `detail`."""
        if count:
            _tally(self.facts.notes, Note(kind, int(count), int(line), routine, detail))

    def note_damage(self, kind: str, count: SupportsInt = 1, line: float = 0, detail: str = "") -> None:
        """Tally a part of the file that is lost."""
        self.facts.is_damaged = True
        self.note(kind, count, line, detail=detail)

    def add_break(self, event: Break) -> None:
        """Record what ended a stretch."""
        if len(self.facts.breaks) == MAX_BREAKS:
            raise self.error(
                f"over the limit of {MAX_BREAKS} long gaps and other breaks. "
                f"Sort the rows by time, raise {MAX_GAP}, or {IGNORE_TIME}.",
                event.line,
            )
        insort(self.facts.breaks, event, key=attrgetter("start_s"))  # a later step lags behind an earlier
        if event.kind != "gap":
            _tally(self._events, Note(_BREAK_SENTENCES[event.kind], line=event.line, detail=event.detail))

    def leave_out(self, part: LeftOut, *, continues: bool = False) -> None:
        """Record samples that are not passed on. `continues` adds them to the last of their kind."""
        parts = self.facts.left_out
        if continues:
            at = next(i for i in reversed(range(len(parts))) if parts[i].reason == part.reason)
            parts[at] = replace(parts[at], duration_s=parts[at].duration_s + part.duration_s)
        elif len(parts) == MAX_BREAKS:
            raise self.error(f"over the limit of {MAX_BREAKS} stretches left out: {part.reason}.", part.line)
        else:
            insort(parts, part, key=attrgetter("line"))
            _tally(self._events, Note(f"Left out {{n}} stretch{{es}}: {part.reason}", line=part.line))

    def update_facts(self) -> None:
        """Bring the facts up to what has been declared and tallied so far."""
        facts = self.facts
        facts.place, facts.range_g = self.declared.place, self.declared.range_g
        # Sorted, because the order of tallying depends on how the bytes arrived.
        notes = sorted((facts.notes | self._events).items())
        facts.repairs = [note.in_full(facts.place) for _, note in notes]


def _tally(notes: dict[str, Note], new: Note) -> None:
    if known := notes.get(new.kind):
        first = new if new.line < known.line else known
        new = replace(first, count=known.count + new.count)
    notes[new.kind] = new
