"""What to read from a table, be it text or Parquet: its axes, any gravity to add, its time and its sensor."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from falldet_cli.readers.facts import quoted
from falldet_cli.readers.formats import cells, columns
from falldet_cli.readers.formats.columns import Columns
from falldet_cli.readers.formats.dates import Dates, has_clock, is_date
from falldet_cli.readers.formats.sensors import OTHER_INSTRUMENT, SensorChoice, choose_sensor, steady_labels
from falldet_cli.readers.options import IGNORE_TIME, PER_G, PER_SECOND
from falldet_cli.readers.reading import Reading
from falldet_cli.recording import Array

SURVEY_ROWS = 48  # show which sensors a table has, and whether its acceleration includes gravity
_XSENS_COUNTER_WRAP = 1 << 16
_LONGEST_XSENS_STEP = 2000  # in the tenths of a millisecond of an MTi; a DOT counts microseconds
_CLOCK_DIGITS = re.compile(
    r"20\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d((?P<fraction>\d{1,3}|\d{6})|\.\d+)?"
)
_MINUTE_S = 60


@dataclass(frozen=True)
class Extras:
    """What the columns besides the time and the axes mean for the reading."""

    gravity: tuple[int, ...] = ()  # columns to add to the axes
    gravity_scale: float = 1.0  # into the axes' unit
    sensors: SensorChoice | None = None
    steady: dict[int, tuple[str, str]] = field(default_factory=dict)  # see `steady_labels`


def survey(names: list[str], table: list[list[str]], chosen: Columns, reading: Reading, line: int) -> Extras:
    """Looks at the other columns in the first rows. `table` has a list of cells for each column."""
    spare = {c: table[c] for c in range(len(names)) if c not in (*chosen.axes, *chosen.times)}
    axes = _numbers(table, chosen.axes)
    if reading.reads_gyroscope:  # its rows are found by their lines, which the acceleration has chosen
        return Extras()
    sensors = None if chosen.by_sensor else choose_sensor(names, spare, axes, reading, line)
    if sensors is None or not sensors.by_user:
        _refuse_other_instrument(names, spare, chosen, reading, line)
    found, steady = columns.gravity(names), steady_labels(names, spare, reading)
    if not found or set(found) & set(chosen.axes):
        return Extras(sensors=sensors, steady=steady)
    unit = columns.acceleration_unit(names[found[0]])
    scale = PER_G[chosen.units] / PER_G[unit] if unit and chosen.units else 1.0
    gravity = scale * _numbers(table, found)
    # Acceleration that includes gravity lies nearer to it than to zero.
    includes_gravity = np.nansum((axes - gravity) ** 2) <= np.nansum((axes + 0 * gravity) ** 2)
    if includes_gravity and not columns.is_gravity_free(names[chosen.axes[0]]):
        return Extras(sensors=sensors, steady=steady)
    detail = ", ".join(names[column] for column in found)
    reading.note("Added gravity back from its own columns", routine=True, detail=detail)
    return Extras(found, scale, sensors, steady)


def _numbers(table: list[list[str]], wanted: tuple[int, ...]) -> Array:
    """Some columns as rows of numbers, with NaN for anything else."""
    mark = cells.decimal_mark(cell for column in wanted for cell in table[column]) or "."
    values = np.full((len(table[0]), len(wanted)), np.nan)
    for row, place in np.ndindex(values.shape):
        with suppress(ValueError):
            values[row, place] = cells.number(table[wanted[place]][row], mark)
    return values


def _refuse_other_instrument(
    names: list[str], spare: dict[int, list[str]], chosen: Columns, reading: Reading, line: int
) -> None:
    """Axes that are not named as acceleration may be what another column says they are."""
    if all("acc" in columns.words(names[axis]) for axis in chosen.axes):
        return
    for column, found in spare.items():
        if other := next(filter(OTHER_INSTRUMENT.search, found), None):
            label = names[column] or column + 1
            raise reading.error(
                f"column '{label}' shows rows from a gyroscope or magnetometer ({quoted(other)}). "
                f'Choose the accelerometer\'s with `sensor_id` (--sensor "{label}=VALUE").',
                line,
            )


def counts_up(column: list[str]) -> bool:
    """Whether these cells number their rows."""
    values = cells.numbers(column)
    return len(values) > 1 and all(later - earlier == 1 for earlier, later in pairwise(values))


def choose_time(
    chosen: Columns, names: list[str], table: list[list[str]], reading: Reading
) -> tuple[tuple[int, ...], Dates | None]:
    """No column, one, or a date and a time of day; and how to read them if they are text. Declares them."""
    declared, candidates = reading.declared, chosen.times
    is_mapped = "time" in (reading.options.columns or ())
    if not candidates and not is_mapped:
        # Clock times are plain under any name, or under none, as pandas writes its index.
        clocks = (c for c, column in enumerate(table) if all(map(has_clock, column)))
        candidates = tuple(c for c in clocks if not names[c] or len(set(table[c])) > 1)
    firsts = {column: _first_time(table[column]) for column in candidates}
    usable = [c for c, cell in firsts.items() if cells.is_number(cell) or has_clock(cell)]
    counters = [c for c, name in enumerate(names) if columns.words(name) in ("counter", "packet counter")]
    xsens = all(names[column].startswith("SampleTime") for column in usable)  # its ticks are in no usual unit
    if counters and xsens and declared.rate_hz and not is_mapped:
        declared.has_time, declared.time_unit, declared.wraps_at = True, "count", _XSENS_COUNTER_WRAP
        return (counters[0],), None
    if not usable:
        for column, cell in firsts.items():
            if cell and not is_date(cell):
                raise reading.error(
                    f"{quoted(cell)} in column '{names[column]}' is neither a number nor a time like "
                    f"2024-01-31 10:00:00.020. Rewrite it, or {IGNORE_TIME}."
                )
        return (), None
    time = next((c for c in usable if len(set(table[c])) > 1 and not counts_up(table[c])), usable[0])
    if not is_mapped and _is_fraction(time, names, table):
        time -= 1  # the whole seconds will do, as any coarse times do
        firsts[time] = _first_time(table[time])
    declared.has_time = True
    if cells.is_number(firsts[time]):
        if _are_a_clocks_seconds(time, names, table):
            declared.wraps_at = _MINUTE_S
        declared.time_unit = columns.time_unit(names[time])
        if names[time] == "SampleTimeFine" and len(ticks := cells.numbers(table[time])) > 1:
            declared.time_unit = "us" if np.median(np.diff(ticks)) > _LONGEST_XSENS_STEP else "0.1ms"
        if all(digits := [_CLOCK_DIGITS.fullmatch(cell) for cell in table[time]]) and digits[0]:
            declared.fraction_digits = len(digits[0]["fraction"] or "")
        return (time,), None
    days = [c for c, cell in firsts.items() if is_date(cell) and not has_clock(cell)]
    times = (days[0], time) if days and re.match(r"\d+:", firsts[time]) else (time,)
    return times, _declare_dates(" ".join(firsts[c] for c in times), reading)


def _is_fraction(column: int, names: list[str], table: list[list[str]]) -> bool:
    """Whether a column is only the part of a second that goes with the whole seconds before it."""
    unit = columns.time_unit(names[column])
    if not column or unit not in ("ms", "us", "ns"):
        return False
    name, name_before, before = names[column], names[column - 1], table[column - 1]
    if all(map(has_clock, before)):
        belongs = columns.is_time_unit(name) and "start" not in columns.words(name_before)
    else:
        alike = columns.without_time_unit(name).split() == columns.without_time_unit(name_before).split()
        belongs = alike and columns.time_unit(name_before) in ("s", None) and all(map(str.isdecimal, before))
    return belongs and all(part < PER_SECOND[unit] for part in cells.numbers(table[column]))


def _are_a_clocks_seconds(column: int, names: list[str], table: list[list[str]]) -> bool:
    """Whether a column has the whole seconds that go with the minutes before it."""
    units = [columns.time_unit(name) for name in names[: column + 1]]
    return units[-2:] == ["min", "s"] and all(c.isdecimal() and float(c) < _MINUTE_S for c in table[column])


def _first_time(column: list[str]) -> str:
    filled = [cell for cell in column if not cells.is_missing(cell)]
    timed = [cell for cell in filled if cells.is_number(cell) or has_clock(cell)]
    return next(iter([*timed, *filter(is_date, filled), *filled]), "")


def _declare_dates(first: str, reading: Reading) -> Dates:
    declared = reading.declared
    try:
        dates = Dates(first, declared.date_order)
    except (ValueError, OverflowError) as error:
        raise reading.error(f"{error}. Correct the time column, or {IGNORE_TIME}.") from None
    declared.time_unit, declared.dated = "us", True
    declared.start, declared.wraps_at = dates.start, dates.wraps_at
    declared.start_tick = dates.micros(first)
    if dates.ambiguous:
        reading.note("Dates may have the day or the month first, so clock times are left out")
    return dates
