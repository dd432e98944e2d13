"""The tables of one result, as rows."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]


@dataclass
class Tables:
    """Each is a file of the result folder; docs/results.md has the columns. An empty one is not written."""

    detection: list[Row] = field(default_factory=list)
    classification: list[Row] = field(default_factory=list)
    predictions: list[Row] = field(default_factory=list)
    candidates: list[Row] = field(default_factory=list)
    events: list[Row] = field(default_factory=list)
    datasets: list[Row] = field(default_factory=list)
    tradeoff: list[Row] = field(default_factory=list)
    wearers: list[Row] = field(default_factory=list)
    alarms: list[Row] = field(default_factory=list)
    tradeoff_night: list[Row] = field(default_factory=list)

    @property
    def repeats(self) -> int:
        """How many times the validation was run. The tables that list recordings have rows for each time."""
        last_rows = [rows[-1] for rows in (self.predictions, self.wearers) if rows]
        return max((row.get("repeat", 1) for row in last_rows), default=1)

    def first_repeat(self) -> "Tables":
        """Return the tables with only the first repeat's recordings in them."""
        kept = {name: [row for row in rows if row.get("repeat", 1) == 1] for name, rows in vars(self).items()}
        return Tables(**kept)
