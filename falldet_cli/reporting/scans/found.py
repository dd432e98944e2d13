"""What a scan found, and the columns in which it is shown."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from falldet_cli.readers.facts import Note, ReadFacts
from falldet_cli.recording import Signal
from falldet_cli.signals.spans import Span

STANDARD_INPUT = "-"
FALL_COLUMNS = ("file", "time_s", "clock", "score", "impact_g", "moved", "still_s")
CUT_SHORT = "cut_short"  # a further column with --min-still
YES_OR_NO = {True: "yes", False: "no", None: None}


def label(file: str) -> str:
    """What messages call a file."""
    return "standard input" if file == STANDARD_INPUT else file


def clock_text(clock: datetime | None) -> str | None:
    """A clock time to the second, with its zone if it has one."""
    return clock.isoformat(" ", "seconds") if clock else None


@dataclass(frozen=True, eq=False)
class Fall:
    """One alarm. `moved` is None if the signal ends too soon to tell."""

    file: str
    time_s: float
    clock: datetime | None
    score: float
    impact_g: float
    moved: bool | None
    excerpt: Signal | None = field(default=None, repr=False)  # kept only for the page
    still_s: float | None = None
    cut_short: bool = False

    def row(self) -> dict[str, Any]:
        """The cells of FALL_COLUMNS and CUT_SHORT, as they are printed."""
        return {
            "file": self.file,
            "time_s": round(self.time_s, 3),
            "clock": clock_text(self.clock),
            "score": round(self.score, 6),
            "impact_g": round(self.impact_g, 2),
            "moved": YES_OR_NO[self.moved],
            "still_s": None if self.still_s is None else round(self.still_s),
            CUT_SHORT: YES_OR_NO[self.cut_short],
        }


@dataclass(frozen=True, eq=False)
class Scanned:
    """One file, as far as it was scanned. `stop` is the error or the interrupt that ended the scan early."""

    file: str
    falls: list[Fall]
    facts: ReadFacts
    notes: list[Note]  # the reader's and the model's
    hours: float
    worn_hours: float
    stretches: list[Span]
    worn: list[Span]
    stop: BaseException | None

    @property
    def long_gaps_s(self) -> float:
        """The time between the stretches, which was not scanned."""
        return sum(end_s - start_s for start_s, end_s in self.facts.long_gaps)

    @property
    def units(self) -> str:
        """The file's unit, and how it is known."""
        return f"{self.facts.units} (from {self.facts.units_from})"

    def row(self) -> dict[str, Any]:
        """The file's totals."""
        facts = self.facts
        return {
            "file": self.file,
            "hours": self.hours,
            "falls": len(self.falls),
            "gaps_bridged": facts.bridged,
            "long_gaps": len(facts.long_gaps),
            "long_gaps_s": self.long_gaps_s,
            "rate_hz": facts.rate_hz,
            "units": self.units,
            "worn_hours": self.worn_hours,
            "breaks": len(facts.breaks),
            "left_out_s": sum(part.duration_s for part in facts.left_out),
            "complete": self.stop is None and not facts.is_damaged,
        }
