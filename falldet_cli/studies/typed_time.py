"""A date and a time of day, as people type them and spreadsheets save them."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Literal, TypeAlias

DateOrder: TypeAlias = Literal["day", "month"]

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = rf"(?P<named>{'|'.join(MONTHS)})[a-z]*\.?"
DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
DATES = [
    re.compile(form + r"(?:\.?,? (?:at )?|t|$)")
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{YEAR}",
        rf"{DAY}[- /]?{MONTH},?[- /]?{YEAR}",
        rf"{MONTH} {DAY},? {YEAR}",
    )
]
TIME = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)? ?"
    r"(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?"
)
SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's count of days, from 1982 to 2091
SERIAL_EPOCH = datetime(1899, 12, 30)
CENTURY = 2000  # of a year with two digits
EXAMPLE = "Write it like 2025-03-14 16:30, or 2025-03-14 if the time of day is not known"


@dataclass(frozen=True)
class TypedTime:
    """What a cell can mean with the day first and with the month first. None is no valid date."""

    readings: dict[DateOrder, datetime | None]
    has_time: bool


def typed_time(cell: str) -> TypedTime:
    """Return the readings of a cell, or raise ValueError with the remedy."""
    text = WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", cell).lower().split()))
    if SERIAL.fullmatch(text):
        seconds = round(timedelta(days=float(text.replace(",", "."))).total_seconds())
        moment = SERIAL_EPOCH + timedelta(seconds=seconds)
        return TypedTime({"day": moment, "month": moment}, has_time=not text.isdecimal())
    date = next(filter(None, (form.match(text) for form in DATES)), None)
    if date is None:
        raise ValueError(f"'{cell}' has no date with a year. {EXAMPLE}")
    rest, parts = text[date.end() :], date.groupdict()
    of_day = time_of_day(rest) if rest else time()
    if "first" in parts:
        day_first = int(parts["first"]), int(parts["second"])
        month_first = day_first if parts["mark"] == "." else day_first[::-1]  # dots put the day first
    else:
        month = MONTHS.index(parts["named"]) + 1 if "named" in parts else int(parts["month"])
        day_first = month_first = int(parts["day"]), month
    year = int(parts["year"]) + (CENTURY if len(parts["year"]) == 2 else 0)
    found = TypedTime(
        {"day": _on(year, *day_first, of_day), "month": _on(year, *month_first, of_day)}, bool(rest)
    )
    if not any(found.readings.values()):
        raise ValueError(f"'{cell}' is no date of the calendar. {EXAMPLE}")
    return found


def time_of_day(text: str) -> time:
    """Return a time such as 16:30, 4.30 pm or 16:30:05+01:00, or raise ValueError."""
    match = TIME.fullmatch(text.lower())
    if match and (match["minute"] or match["half"]):
        hour = int(match["hour"])
        if match["half"] and 1 <= hour <= 12:
            hour = hour % 12 + (12 if match["half"] == "p" else 0)
        zone = "Z" if match["zone"] in ("z", "utc") else match["zone"] or ""
        try:
            return time.fromisoformat(f"{hour:02}:{match['minute'] or '00'}:{match['second'] or '00'}{zone}")
        except ValueError:
            pass
    raise ValueError(f"'{text}' is no time of day. Write one like 16:30, or in a diary the date alone")


def _on(year: int, day: int, month: int, of_day: time) -> datetime | None:
    try:
        return datetime.combine(datetime(year, month, day), of_day) if 1970 < year < 2200 else None
    except ValueError:
        return None
