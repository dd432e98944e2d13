"""The settings of one run of a study."""

from dataclasses import dataclass
from pathlib import Path

from falldet_cli import readers
from falldet_cli.studies.typed_time import DateOrder


@dataclass(frozen=True)
class Plan:
    """What `falldet study` is asked to do."""

    folder: Path
    out: Path
    reading: readers.ReadOptions
    model: str | Path | None = None
    alarms_per_day: float | None = None
    files: str | None = None
    diary: Path | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    jobs: int | None = None
