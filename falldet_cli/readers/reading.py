"""The state that the steps of reading one recording share."""

from dataclasses import dataclass, field
from datetime import datetime

from falldet_cli.errors import InputError
from falldet_cli.readers.options import ReadFacts, ReadOptions

# Samples pass from step to step as a float array with one of these a row, and one sample a column.
X, Y, Z, TIME, LINE, INDEX = range(6)
XYZ = slice(X, Z + 1)
FIELDS = 6


@dataclass
class Declared:
    """What a file says about itself, in its header or by its format."""

    has_time: bool = False
    time_unit: str | None = None  # "count" for a sample counter
    unit_guessed: bool = False  # nothing gives the time unit but the size of the steps
    wraps_at: float | None = None  # the time column starts again from 0 here
    dated: bool = False  # the times were text, and `start` is all that is known of the clock
    start: datetime | None = None
    start_tick: float | None = None  # what the time column reads at `start`, if not its first value
    rate_hz: float | None = None
    units: str | None = None
    per_g: float | None = None  # for a device's own counts
    format: str | None = None


@dataclass
class Reading:
    name: str
    options: ReadOptions
    place: str = "line"
    declared: Declared = field(default_factory=Declared)
    facts: ReadFacts = field(default_factory=ReadFacts)
    _notes: dict[str, tuple[int, int]] = field(default_factory=dict)

    def error(self, message: str, line: float | None = None) -> InputError:
        where = "" if line is None else f", {self.place} {int(line)}"
        return InputError(f"{self.name}{where}: {message}")

    def note(self, sentence: str, count: int = 1, line: float = 0) -> None:
        """Tally a repair. In `sentence`, {n} is the total and {s} its plural ending."""
        if count:
            total, first = self._notes.get(sentence, (0, int(line)))
            self._notes[sentence] = total + int(count), first

    def repairs(self) -> list[str]:
        """Sorted, because the order of tallying depends on how the bytes arrived."""
        return [
            sentence.format(n=n, s="s" * (n != 1))
            + (f" ({'first at ' * (n != 1)}{self.place} {line})." if line else ".")
            for sentence, (n, line) in sorted(self._notes.items())
        ]
