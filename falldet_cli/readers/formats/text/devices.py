"""Exports that put the rate, the start or the units above the samples, or whose columns have no names."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from falldet_cli.readers.formats import cells
from falldet_cli.readers.formats.columns import Columns
from falldet_cli.readers.formats.dates import Dates, has_clock
from falldet_cli.readers.options import MAX_RATE_HZ, MIN_RATE_HZ, PER_SECOND
from falldet_cli.readers.reading import Declared, Reading
from falldet_cli.readers.rows import AXES
from falldet_cli.readers.timing.time_unit import EPOCH_FROM_S, EPOCH_TO_S

_RATE = re.compile(
    r"(?:(?:update|sampl[a-z]*|measurement)[ _]?(?:rate|freq[a-z]*)\W{0,9}|ActiGraph.{0,200} at ?)"
    r"([0-9]+(?:[.,][0-9]+)?)\W{0,3}Hz",
    re.I,
)
_E4_COUNTS_PER_G = 64
_TIME_THEN_AXES = Columns(axes=(1, 2, 3), times=(0,))
_AX6_COLUMNS = 7  # the time, the accelerometer and the gyroscope


def is_geneactiv(first_line: str) -> bool:
    """Whether a file is GENEActiv's CSV. What stands above its samples is personal, and holds zero bytes."""
    return bool(re.match(r"\W*Device Type\W+GENEActiv", first_line, re.I))


def read_empatica(rows: list[list[str]], reading: Reading) -> bool:
    """Whether these two rows are an E4's start time and rate, each written once an axis."""
    if any(cells.width(row) != AXES for row in rows):
        return False
    start_row, rate_row = (row[:AXES] for row in rows)
    starts = [start for start in map(_start, start_row) if start]
    try:
        (rate_hz,) = {cells.number(cell, cells.decimal_mark(rate_row) or ".") for cell in rate_row}
    except ValueError:
        return False
    if len(starts) <= 1 or not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return False
    units = f"1/{_E4_COUNTS_PER_G} g"
    reading.declared = Declared(
        start=starts[0], rate_hz=rate_hz, units=units, per_g=_E4_COUNTS_PER_G, format="Empatica E4"
    )
    return True


def _start(cell: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        if has_clock(cell):
            return Dates(cell).start
        for unit in ("s", "ms"):
            if EPOCH_FROM_S < (epoch_s := cells.number(cell, ".") / PER_SECOND[unit]) < EPOCH_TO_S:
                return datetime.fromtimestamp(epoch_s, UTC)
    return None


def read_preamble(text: str, reading: Reading) -> None:
    """Take what the lines above the table declare."""
    declared = reading.declared
    rate_hz = float(rate[1].replace(",", ".")) if (rate := _RATE.search(text)) else 0
    if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        declared.rate_hz = rate_hz
    if is_geneactiv(text):
        declared.format, declared.units = "GENEActiv", "g"
    elif "data file created by actigraph" in text.lower():
        _read_actigraph(text, reading)


def _read_actigraph(text: str, reading: Reading) -> None:
    if re.search(r"Epoch Period \(hh:mm:ss\) [0:]*[1-9]", text):
        raise reading.error("these are ActiGraph's counts per epoch, not acceleration. Export the raw CSV.")
    declared = reading.declared
    declared.format, declared.units = "ActiGraph", "g"
    if form := re.search(r"date format ([dMy])", text):
        declared.date_order = {"d": "dmy", "M": "mdy", "y": "ymd"}[form[1]]
    day, time = (re.search(rf"Start {part} ([-0-9/.:]+)", text) for part in ("Date", "Time"))
    if day and time:
        with suppress(ValueError, OverflowError):
            declared.start = Dates(f"{day[1]} {time[1]}", declared.date_order).start


def known_columns(names: list[str], first_row: list[str], reading: Reading) -> Columns | None:
    """The columns of an export that does not name its axes x, y and z."""
    if reading.declared.format == "ActiGraph" and names[-AXES:] == ["Axis1", "Axis2", "Axis3"]:
        places = tuple(range(len(names)))
        return Columns(axes=places[-AXES:], times=places[:-AXES])
    if reading.declared.format == "GENEActiv" and len(names) > AXES:
        return _TIME_THEN_AXES
    has_ax6_shape = len(names) == _AX6_COLUMNS and not any(names) and all(map(cells.is_number, first_row[1:]))
    if has_ax6_shape and has_clock(first_row[0]) and not reading.options.columns:
        reading.note(
            "Took the three columns after the time for the accelerometer, as an Axivity AX6 has them"
        )
        return _TIME_THEN_AXES
    return None
