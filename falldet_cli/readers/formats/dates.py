"""Date and time text as microseconds, one cell or a whole column at a time."""

import re
import string
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache

import numpy as np

from falldet_cli.readers.facts import quoted
from falldet_cli.readers.timing.time_unit import EPOCH
from falldet_cli.recording import HOUR_S, Array

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?P<date>(?:\d{1,4}|[a-z]{3,9})[-/. ](?:\d\d?|[a-z]{3,9}),?[-/. ]\d{1,4})?"
    r"(?:(?(date),?[T_ ]\s*)(?:(?P<hour>\d{1,3}):)?(?P<minute>\d\d?):(?P<second>\d\d?(?:[.,:]\d{1,12})?)"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>(?:Z|UTC|GMT)?(?:[-+]\d\d?(?::?\d\d)?)?)"
    r"(?:\s*(?:\[[-+:/\w]+\]|\([ \w]+\)|[a-z]+/[-+/\w]+|[a-z]{1,4}T|(?-i:[A-Z]{3,5})))?)?",  # the zone's name
    re.I | re.A,
)
_SECOND_US = 1_000_000
_HOUR_US = HOUR_S * _SECOND_US
_DAY_US = 24 * _HOUR_US
_US_DIGITS, _MS_DIGITS, _YEAR_DIGITS = 6, 3, 4
_CENTURY, _YEARS_A_CENTURY = 2000, 100  # for a year in two digits


class AmbiguousError(ValueError):
    """A cell has two meanings. So may others in its file, which cannot be read by skipping this one."""


def is_date(cell: str) -> bool:
    """Whether this looks like a date, a time of day or both."""
    return bool(cell and _STAMP.fullmatch(cell))


def has_clock(cell: str) -> bool:
    """Whether this looks like a time of day, with or without a date."""
    return is_date(cell) and ":" in cell


@lru_cache(maxsize=256)
def _readings(text: str) -> dict[str, date]:
    """Each valid reading of a date, by the order of its parts."""
    parts = re.split(r"[-/., ]+", text.lower())
    named = next((i for i, part in enumerate(parts) if part[:3] in _MONTHS), None)
    if named is not None:
        parts[named] = str(_MONTHS.index(parts[named][:3]) + 1)
    if len(parts[0]) == _YEAR_DIGITS:
        orders = ["ymd"]
    elif named is not None:
        orders = ["dmy" if named else "mdy"]
    else:
        orders = ["dmy"] if "." in text else ["dmy", "mdy"]
    found = {}
    for order in orders:
        with suppress(ValueError):
            year, month, day = (int(parts[order.index(key)]) for key in "ymd")
            found[order] = date(year + _CENTURY if year < _YEARS_A_CENTURY else year, month, day)
    return found


class Dates:
    """Reads times like `first`. A result depends on no other row, so blocks can be of any size."""

    def __init__(self, first: str, order: str | None = None) -> None:
        match = self._match(first)
        self._first = _readings(match["date"]) if match["date"] else {}
        if order in self._first:
            self._first = {order: self._first[order]}
        self.ambiguous = len(set(self._first.values())) > 1
        self.wraps_at = None if match["date"] else _DAY_US if match["hour"] else _HOUR_US
        self.start: datetime | None = None
        micros = self.micros(first)
        if self._first and not self.ambiguous:
            start = EPOCH + timedelta(microseconds=micros)
            zone = match["zone"]
            self.start = start.replace(tzinfo=UTC).astimezone(zone_of(zone)) if zone else start

    def micros(self, cell: str) -> int:
        """Since 1970, or since midnight if there is no date. Raises ValueError if it is no such time."""
        match = self._match(cell)
        hour, minute, second = int(match["hour"] or 0), int(match["minute"] or 0), match["second"] or "0"
        if match["date"] and not match["hour"]:  # after a date, 10:30 is hours and minutes
            hour, minute, second = minute, int(second), "0"
        if match["half"]:
            hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
        whole, fraction = [*re.split("[.,:]", second), ""][:2]
        if ":" in second:  # 10:00:00:20 counts milliseconds
            fraction = fraction.zfill(_MS_DIGITS)
        seconds = (hour * 60 + minute) * 60 + int(whole) - _ahead_s(match["zone"])
        days = self._days(match["date"]) if match["date"] else 0
        return days * _DAY_US + seconds * _SECOND_US + int(fraction[:_US_DIGITS].ljust(_US_DIGITS, "0"))

    def column(self, data: Array, offsets: Array) -> Array:
        """`micros` of each cell of a string buffer. Raises ValueError if they need a closer look."""
        lengths = np.diff(offsets)
        result = np.empty(len(lengths))
        for length in np.flatnonzero(np.bincount(lengths)):
            (rows,) = np.nonzero(lengths == length)
            if length == 0:
                result[rows] = np.nan
            elif len(rows) == len(lengths):
                result[:] = self._alike(data[offsets[0] : offsets[-1]].reshape(-1, length))
            else:
                result[rows] = self._alike(data[offsets[rows, None] + np.arange(length)])
        return result

    def _alike(self, cells: Array) -> Array:
        """Cells of one length: seconds are summed from digits, the rest parsed where it changes."""

        def text(row: int) -> str:
            return bytes(cells[row]).decode("ascii")

        def seconds_span(row: int) -> tuple[int, int]:
            match, indent = self._match(text(row).strip()), len(text(row)) - len(text(row).lstrip())
            return (match.start("second") + indent, match.end("second") + indent) if match["hour"] else (0, 0)

        start, end = seconds_span(0)
        second = text(0)[start:end]
        point = start + len(re.split("[.,:]", second)[0])
        if ":" in second and end - point <= _MS_DIGITS:
            raise ValueError("unpadded milliseconds")
        micros = np.zeros(len(cells))
        fixed = cells.copy()
        for at in range(start, end):
            if at != point:
                digit = cells[:, at] - np.uint8(ord("0"))
                if digit.max() >= len(string.digits):
                    raise ValueError("the cells differ in form")
                power = point - at if at > point else point - at - 1  # of ten, in seconds
                micros += digit * float(int(10 ** (power + _US_DIGITS)))
                fixed[:, at] = 0
        changes = np.flatnonzero(fixed[1:] != fixed[:-1]) // cells.shape[1] + 1
        firsts = np.concatenate([[0], changes[np.diff(changes, prepend=0) > 0]])
        if any(
            seconds_span(row) != (start, end)
            or text(row)[start:end][point - start :][:1] != second[point - start :][:1]
            for row in firsts
        ):
            raise ValueError("the cells differ in form")
        bases = [self.micros(text(row).strip()) - micros[row] for row in firsts]
        return np.repeat(bases, np.diff(firsts, append=len(cells))) + micros

    def _days(self, text: str) -> int:
        """Days since 1970. With day and month in doubt, only differences are meaningful."""
        found = _readings(text)
        apart = {(found[order] - first).days for order, first in self._first.items() if order in found}
        if not apart:
            raise ValueError(f"'{text}' is not a valid date in the form of the first row")
        nearest = min(apart, key=abs)
        if len(apart) > 1 and abs(nearest) > len(_MONTHS):
            raise AmbiguousError(f"'{text}' may have its day or its month first; write dates as 2024-01-31")
        return (min(self._first.values()) - EPOCH.date()).days + nearest

    @staticmethod
    def _match(cell: str) -> re.Match[str]:
        if not cell or not (match := _STAMP.fullmatch(cell)):
            raise ValueError(f"{quoted(cell)} is not a time like 2024-01-31 10:00:00.020")
        return match


def zone_of(text: str) -> timezone:
    """The zone whose offset ends a text, such as "GMT -3:30". UTC if it has none."""
    offset = re.search(r"(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?$", text)
    if not offset:
        return UTC
    ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
    return timezone(-ahead if offset["sign"] == "-" else ahead)


@lru_cache(maxsize=256)
def _ahead_s(zone: str | None) -> int:
    return round(zone_of(zone or "").utcoffset(None).total_seconds())
