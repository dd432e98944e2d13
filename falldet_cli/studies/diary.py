"""The diary in which a study's participants report their falls."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

from falldet_cli.errors import InputError
from falldet_cli.studies.sheet import PARTICIPANT, SheetRow, read_sheet
from falldet_cli.studies.typed_time import DateOrder, TypedTime, typed_time
from falldet_cli.wording import some_of

COLUMNS = {
    "participant": PARTICIPANT,
    "time": "time|datetime|dateandtime|timestamp|when|falltime|timeoffall",
    "date": "date|falldate|dateoffall",
    "uncertainty_min": "uncertainty(in)?(min|mins|minutes)?",
}
USUAL_UNCERTAINTY_MIN = 15
MOST_UNCERTAINTY_MIN = 7 * 24 * 60
DURATION = re.compile(
    r"(?:±|\+/?-|~)? ?(\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?) ?(?:m|mins?|minutes?|(h|hrs?|hours?))?\.?"
)

log = logging.getLogger("falldet")


@dataclass(frozen=True)
class Entry:
    """A reported fall. Without a time of day, `time` is the midnight at which its day begins."""

    row: SheetRow
    time: datetime
    has_time: bool
    uncertainty_min: float

    @property
    def participant(self) -> str:
        """The participant, as the diary spells it."""
        return self.row["participant"]

    @property
    def text(self) -> str:
        """The time in ISO form."""
        return self.time.isoformat(" ", "seconds") if self.has_time else self.time.date().isoformat()

    @property
    def latest(self) -> datetime:
        """The last moment that was reported, before the uncertainty is added."""
        return self.time if self.has_time else self.time + timedelta(days=1)


def read_diary(path: Path, order: DateOrder | None) -> list[Entry]:
    """Return the entries in the diary's order. `order` says whether the day or the month comes first."""
    rows = read_sheet(
        path,
        COLUMNS,
        lambda found: "participant" in found and bool(found & {"time", "date"}),
        "participant,time",
    )
    times, uncertainties = [], []
    for row in rows:
        try:
            if not row["participant"] or not _when(row):
                raise ValueError("the participant or the time is empty. Fill it in, or remove the row")
            times.append(typed_time(_when(row)))
            uncertainties.append(_minutes(row["uncertainty_min"]))
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}.") from None
    order = order or _order_of(path, rows, times)
    entries, midnights = [], []
    for row, typed, minutes in zip(rows, times, uncertainties, strict=True):
        if (moment := typed.readings[order]) is None:
            raise InputError(
                f"{path}, line {row.line}: '{_when(row)}' is no date with the {order} first. "
                "Write all the dates in one order, best like 2025-03-14."
            )
        is_midnight = typed.has_time and moment.time() == time() and minutes is None
        midnights += [str(row.line)] if is_midnight else []
        has_time = typed.has_time and not is_midnight
        usual_min = USUAL_UNCERTAINTY_MIN if has_time else 0
        entries.append(Entry(row, moment, has_time, usual_min if minutes is None else minutes))
    if midnights:
        log.warning(
            "Warning: %s, line %s: a spreadsheet shows a date without a time as 00:00, so the whole day is "
            "searched. If midnight is meant, give an uncertainty_min.",
            *(path, some_of(midnights)),
        )
    first_lines: dict[tuple[str, ...], int] = {}
    for entry in entries:
        first = first_lines.setdefault(tuple(entry.row.cells.values()), entry.row.line)
        if first != entry.row.line:
            log.warning(
                "Warning: %s, line %d repeats line %d. Both are counted.", path, entry.row.line, first
            )
    return entries


def _when(row: SheetRow) -> str:
    """The column `date` is used only where `time` has no date of its own."""
    with suppress(ValueError):
        typed_time(row["time"])
        return row["time"]
    return f"{row['date']} {row['time']}".strip()


def _minutes(cell: str) -> float | None:
    if cell.lower() in ("", "na", "n/a", "nan", "-"):
        return None
    if match := DURATION.fullmatch(cell.lower()):
        minutes = float(match[1].replace(",", ".")) * (60 if match[2] else 1)
        if minutes <= MOST_UNCERTAINTY_MIN:
            return minutes
    raise ValueError(f"the uncertainty is '{cell}'. Write minutes, from 0 to {MOST_UNCERTAINTY_MIN}")


def _order_of(path: Path, rows: Sequence[SheetRow], times: Sequence[TypedTime]) -> DateOrder:
    """One date that can be read in one order alone decides for all."""
    for typed in times:
        if len(valid := [order for order, moment in typed.readings.items() if moment]) == 1:
            return valid[0]
    for row, typed in zip(rows, times, strict=True):
        if (day_first := typed.readings["day"]) != (month_first := typed.readings["month"]):
            raise InputError(
                f"{path}, line {row.line}: '{_when(row)}' is ambiguous: it can be {day_first:%d %B} or "
                f"{month_first:%d %B}. Add --date-order day or --date-order month to say which comes first, "
                "or write the dates like 2025-03-14."
            )
    return "day"
