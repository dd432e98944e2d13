"""The time column as seconds from the first sample, and the clock time of that sample."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from falldet_cli.readers.options import MAX_RATE_HZ, PER_SECOND, RATE, TIME_UNIT, ticks_a_second
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import NO_ROWS, TIME, RowQueue, has_reading, joined
from falldet_cli.readers.timing.clock import JUMP_S
from falldet_cli.readers.timing.sample_rate import HEAD_S, MAX_HEAD_ROWS, SAME_RATE, TICK_S
from falldet_cli.recording import Array

EPOCH = datetime(1970, 1, 1)  # Unix's, without a zone
EPOCH_FROM_S, EPOCH_TO_S = 9e8, 4e9  # Unix times from 1998 to 2096 are taken for dates
_SERIAL_EPOCHS = (25_569, 719_529)  # the number of that day in spreadsheets, and in MATLAB
_GUESSED_UNITS = ("s", "ms", "us", "ns")
_ABSURD_TICKS = 1e30
_COUNTER_SIZES = (2.0**16, 2.0**24, 2.0**31, 2.0**32)  # a fall by nearly one of these is an overflow

_COUNTER_ROWS = 64  # that step by one show a sample counter
_LONGEST_STEP_S = 2.5  # a longer step, in the unit that is being tried, is a gap
_TOO_MANY_GAPS = 3  # in a head: they are the pauses between clumps, in a shorter unit
_ROWS_TO_SEE_CLUMPS = 80
_LEAST_HZ, _LEAST_DATED_HZ = 1.5, 0.9  # for a unit to be believed; a likely date speaks for it too
_LEAST_SERIAL_ROWS = 16  # in a head. Fewer may be one clump, timed in seconds.


def in_seconds(queue: RowQueue, reading: Reading) -> Iterator[Array]:
    """The rows from the first complete one on, with seconds since that one. Sets `facts.start`."""
    declared = reading.declared
    first, skipped, first_tick = _first_sample(queue, reading)
    queue.put_back(first)
    if not declared.has_time:
        rate_hz = reading.facts.rate_hz = _stated_rate(reading, "there is no time column")
        reading.set_start(declared.start, skipped / rate_hz)
        return iter(queue)
    if declared.fraction_digits is not None:
        queue = RowQueue(_from_digits(rows, declared.fraction_digits) for rows in queue)
        first_tick = (first := queue.peek(1))[TIME, 0]
        declared.start, declared.dated, declared.time_unit = (
            EPOCH + timedelta(milliseconds=first_tick),
            True,
            "ms",
        )
    origin = float(first[TIME, 0])
    queue = RowQueue(_from_origin(iter(queue), origin, declared.wraps_at, is_counter=not declared.dated))
    unit = _time_unit(queue, origin, reading)
    if unit == "count":
        per_second = _stated_rate(reading, f"the times count 1, 2, 3 (if they are times, set {TIME_UNIT})")
    else:
        per_second = ticks_a_second(unit)
        reading.facts.time_unit = None if declared.dated else unit
    start = declared.start if declared.start or declared.dated else _date(first_tick, unit)
    start_tick = first_tick if declared.start_tick is None else declared.start_tick
    reading.set_start(start, (origin - start_tick) / per_second)
    return _scaled(iter(queue), per_second)


def _first_sample(queue: RowQueue, reading: Reading) -> tuple[Array, int, float]:
    """The block from the first complete row on, the number of rows before it, and the file's first time."""
    skipped, first_tick = 0, np.nan
    for rows in queue:
        timed = np.isfinite(rows[TIME])
        if np.isnan(first_tick) and timed.any():
            first_tick = float(rows[TIME, timed.argmax()])
        complete = has_reading(rows) & timed if reading.declared.has_time else has_reading(rows)
        first = int(complete.argmax()) if complete.any() else len(complete)
        reading.note("Dropped {n} blank or all-zero row{s} before the first sample", first, routine=True)
        skipped += first
        if complete.any():
            return rows[:, first:], skipped, first_tick
    raise reading.error(
        "every row has a blank cell or is all zero. Export x, y and z of the raw accelerometer, with gravity."
    )


def _stated_rate(reading: Reading, why_needed: str) -> float:
    given, stated = reading.options.rate_hz, reading.declared.rate_hz
    if given and stated and abs(given / stated - 1) > SAME_RATE:
        raise reading.error(f"the file states {stated:g} Hz, but {RATE} is {given:g}. Remove that setting.")
    if not (rate_hz := stated or given):
        raise reading.error(
            f"{why_needed}, so the rate is unknown. Set {RATE}, or name the time column with "
            "`columns` (--columns time=NAME)."
        )
    return float(rate_hz)


def _from_digits(rows: Array, fraction_digits: int) -> Array:
    """Turn times such as 20240314093041000 into milliseconds since 1970."""
    minutes, seconds = np.divmod(rows[TIME], 100 * 10**fraction_digits)
    digits = np.nan_to_num(minutes).clip(0, 1e12).astype(np.int64)
    year, month, day, hour, minute = (digits // 100**n % (100 if n < 4 else 10_000) for n in range(4, -1, -1))
    days = (
        (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[D]").astype(int) + day - 1
    )
    rows[TIME] = 1000 * (((days * 24 + hour) * 60 + minute) * 60 + seconds / 10**fraction_digits)
    return rows


def _from_origin(
    blocks: Iterator[Array], origin: float, wraps_at: float | None, is_counter: bool
) -> Iterator[Array]:
    """Ticks since the first sample, carried on past midnight or a counter's overflow."""
    wrapped_step, late_step = -0.5, 0.999  # in turns; the second is a late row from before the wrap
    last, carried = 0.0, 0.0
    for rows in blocks:
        ticks = rows[TIME]
        ticks -= origin
        ticks[np.abs(ticks) > _ABSURD_TICKS] = np.nan
        if (wraps_at or is_counter) and len(shown := ticks[known := ~np.isnan(ticks)]):
            steps, turns = np.diff(shown, prepend=last), np.zeros(1)
            if wraps_at:
                turns = wraps_at * np.select(
                    [steps < wrapped_step * wraps_at, steps > late_step * wraps_at], [1, -1]
                )
            elif (steps < -0.99 * _COUNTER_SIZES[0]).any():
                turns = (
                    sum(size * ((-size < steps) & (steps < -0.99 * size)) for size in _COUNTER_SIZES) + turns
                )
            if carried or turns.any():
                ticks[known] += carried + turns.cumsum()
            last, carried = shown[-1], carried + turns.sum()
        yield rows


def _scaled(blocks: Iterator[Array], per_second: float) -> Iterator[Array]:
    """Rounded to microseconds, so that every way to write the same times gives the same bits."""
    for rows in blocks:
        times = rows[TIME]
        times *= PER_SECOND["us"] / per_second
        np.rint(times, out=times)
        times /= PER_SECOND["us"]
        yield rows


def _time_unit(queue: RowQueue, origin: float, reading: Reading) -> str:
    """The stated unit, or the one that the first rows show. They stay in the queue."""
    declared = reading.declared
    fixed = declared.dated or declared.time_unit == "count"
    unit = declared.time_unit if fixed else reading.options.time_unit or declared.time_unit
    is_stated, head = unit is not None, NO_ROWS
    while unit is None:
        rows = queue.take()
        head = head if rows is None else joined(head, rows)
        ticks = head[TIME, :MAX_HEAD_ROWS]
        latest_known = np.maximum.accumulate(np.where(np.isnan(ticks), 0, np.arange(len(ticks))))
        unit = _guess(ticks[latest_known], origin, ended=rows is None or len(ticks) == MAX_HEAD_ROWS)
    queue.put_back(head)
    if not is_stated and not _date(origin, unit) and unit != "count":
        declared.guessed_tick_s = 1 / PER_SECOND[unit]
    return unit


def _guess(ticks: Array, origin: float, *, ended: bool) -> str | None:
    """The longest unit that gives a sensor's rate, but first one that gives a date. None: wait for more."""
    if origin <= EPOCH_FROM_S and (np.diff(ticks[:_COUNTER_ROWS]) == 1).all():
        if len(ticks) < _COUNTER_ROWS and not ended:
            return None
        return "count" if len(ticks) > 1 else "s"
    dating = [unit for unit in ("d", *_GUESSED_UNITS) if _date(origin, unit)]
    for unit in (*dating, *_GUESSED_UNITS):
        steps_s = _forward_steps(ticks / PER_SECOND[unit])
        is_gap = steps_s > _LONGEST_STEP_S
        covered_s = np.where(is_gap, 0, steps_s).cumsum()
        head_rows = end = int(np.searchsorted(covered_s, HEAD_S - TICK_S)) + 1
        if is_gap[:end].any():
            end = max(end, _ROWS_TO_SEE_CLUMPS)
        gaps = np.count_nonzero(is_gap[:end])
        if gaps >= _TOO_MANY_GAPS:
            continue
        if end > len(steps_s) and not ended:
            return None
        if unit == "d" and head_rows < _LEAST_SERIAL_ROWS:
            continue
        samples, duration_s = len(steps_s[:end]) - gaps, covered_s[:end].max(initial=0)
        least_hz = _LEAST_DATED_HZ if unit in dating else _LEAST_HZ
        if duration_s and least_hz <= samples / duration_s <= (1 + SAME_RATE) * MAX_RATE_HZ:
            return unit
    return "s"


def _forward_steps(seconds: Array) -> Array:
    """The steps of the latest time so far. A jump back counts as one forward, of `JUMP_S`."""
    steps = np.diff(seconds, prepend=seconds[0])
    undone = np.where(steps < -JUMP_S, JUMP_S - steps, 0).cumsum()
    return np.diff(np.maximum.accumulate(seconds + undone))


def _date(tick: float, unit: str) -> datetime | None:
    """A Unix time, in UTC, or a serial date, which has no zone. None for any other number."""
    if unit in _GUESSED_UNITS and EPOCH_FROM_S < tick / PER_SECOND[unit] < EPOCH_TO_S:
        return datetime.fromtimestamp(tick / PER_SECOND[unit], UTC)
    for epoch in _SERIAL_EPOCHS if unit == "d" else ():
        if EPOCH_FROM_S < (since_s := (tick - epoch) / PER_SECOND["d"]) < EPOCH_TO_S:
            return EPOCH + timedelta(milliseconds=round(since_s * PER_SECOND["ms"]))
    return None
