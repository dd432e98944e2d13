"""What the reader says back about a recording."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal, TypeAlias

QUOTED_CHARS = 60  # of a cell or a name in a message
NO_READING = "Treated {n} row{s} with blank, NaN or all-zero values as missing"
BRIDGED = "Bridged {n} short gap{s}"  # these two are kinds of note

BreakKind: TypeAlias = Literal[
    "gap", "jump back", "jump forward", "clock change", "rate change", "odd gravity"
]


def quoted(text: str) -> str:
    """The start of some text from a file, fit to stand in a message."""
    return repr(text[:QUOTED_CHARS])


@dataclass(frozen=True)
class Break:
    """An event that ended one stretch and began the next. Times are seconds from the first sample."""

    kind: BreakKind
    line: int  # of the first sample after it, or of the first odd one; `ReadFacts.place` says what is counted
    start_s: float  # the last sample before it
    end_s: float  # the first sample after it
    detail: str  # such as "from 25 to 100 Hz"


@dataclass(frozen=True)
class LeftOut:
    """Samples that were too few or too broken to use."""

    reason: str  # the same words for every case of its kind
    line: int
    start_s: float
    duration_s: float


@dataclass(frozen=True)
class Note:
    """One kind of repair or doubt, and how often it came up. Counts of one `kind` add up over files."""

    kind: str  # a sentence, in which {n} stands for the count and {s} or {es} for a plural ending
    count: int = 1
    line: int = 0  # of the first case; 0 if it concerns the whole file
    routine: bool = False  # usual for wearables, and nothing that a user could put right
    detail: str = ""  # about the first case

    def sentence(self, count: int | None = None) -> str:
        """The words for this count, or for a total over several files, without a place or a full stop."""
        count = self.count if count is None else count
        words = self.kind.replace("{n}", str(count))
        return re.sub(r"\{(e?s)\}", "" if count == 1 else r"\1", words)

    def in_full(self, place: str) -> str:
        """The sentence with its first case, such as "Skipped 2 rows (first at line 7)."."""
        where = f"{place} {self.line}" if self.line else ""
        if where and self.count > 1:
            where = f"first at {where}"
        case = ": ".join(filter(None, (where, self.detail)))
        return f"{self.sentence()} ({case})." if case else f"{self.sentence()}."


@dataclass
class ReadFacts:
    """How a recording was read. It holds as far as the reading got, also if an error stopped it.

    `breaks`, `left_out` and `notes` do not overlap. `repairs` says all three in sentences, but for gaps.
    """

    units: str = ""
    units_from: str = ""  # "header", "config", "gravity" or a format's name
    rate_hz: float = 0.0  # of the first stretch
    time_unit: str | None = None  # of a column of numbers
    is_damaged: bool = False  # so some of the file was lost
    bridged: int = 0  # short gaps
    repairs: list[str] = field(default_factory=list)
    start: datetime | None = None  # aware if the file gives a zone or epoch times
    place: str = "line"  # what `line` counts in this format: lines, rows, blocks or pages
    range_g: float | None = None  # where the sensor clips, if the file says so
    breaks: list[Break] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    notes: dict[str, Note] = field(default_factory=dict)  # by kind
    idle: list[tuple[float, float]] = field(default_factory=list)  # start_s, end_s of a logger's idle sleep
    clock_shifts: list[tuple[float, float]] = field(default_factory=list)  # from time_s on, clock less time_s

    @property
    def long_gaps(self) -> list[tuple[float, float]]:
        """The start and the end of each break that is a gap, in seconds."""
        return [(event.start_s, event.end_s) for event in self.breaks if event.kind == "gap"]

    def clock_at(self, time_s: float) -> datetime | None:
        """What the file's clock showed at `time_s`, which itself runs on evenly where the clock is set."""
        if self.start is None:
            return None
        passed = bisect_right(self.clock_shifts, (time_s, float("inf")))
        _, shift_s = self.clock_shifts[passed - 1] if passed else (0.0, 0.0)
        try:
            return self.start + timedelta(seconds=round(time_s + shift_s, 3))  # 9.99999 s reads as 10
        except OverflowError:
            return None
