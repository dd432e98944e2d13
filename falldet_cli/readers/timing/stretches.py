"""A table's rows as evenly sampled stretches. A jump in time or a change of rate begins a new one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.readers.facts import NO_READING, LeftOut
from falldet_cli.readers.options import IGNORE_TIME, MAX_RATE_HZ, MIN_RATE_HZ, RATE, TIME_UNIT
from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import INDEX, LINE, TIME, Piece, RowQueue, has_reading, joined
from falldet_cli.readers.timing.clock import Clock
from falldet_cli.readers.timing.gaps import GapFiller
from falldet_cli.readers.timing.rate_changes import RateWatch
from falldet_cli.readers.timing.repeats import without_repeated_rows
from falldet_cli.readers.timing.sample_rate import (
    CHANGED_RATE,
    ERRATIC_HEAD_S,
    HEAD_S,
    SAME_RATE,
    Sampling,
    head_length,
    measure,
    round_rate,
)
from falldet_cli.readers.timing.time_unit import in_seconds
from falldet_cli.readers.timing.timeline import Timeline
from falldet_cli.recording import Array
from falldet_cli.wording import counted

SHORTEST_S, FEWEST_ROWS = 0.5, 5  # beside a jump: less does not show its rate
STANDSTILL_S = 10.0  # of rows may share a time, beyond the usual pause: a link can stall so long
_WRONG_RATE = 0.1  # share by which the user's rate may differ from the timestamps'
_WRONG_UNIT = 3  # factor between a file's stated rate and its timestamps' that no clock error explains
_STEP_ROWS = 100  # whose times advance once in twenty rows, and by under a second in all, are no clock's
_UNKNOWN_PERIOD_S = 0.01  # allowed for a jump before any rate is known


def even_pieces(blocks: Iterator[Array], reading: Reading) -> Iterator[Piece]:
    """The rows of a table in evenly spaced pieces, with seconds from the first sample."""
    blocks, timeline = in_seconds(RowQueue(blocks), reading), Timeline(reading)
    if reading.declared.has_time:
        blocks = _at_stated_rate(RowQueue(without_repeated_rows(RowQueue(blocks), reading)), reading)
        return _Stretches(Clock(blocks, timeline, reading)).pieces()
    rate_hz = reading.facts.rate_hz
    return GapFiller(Sampling(rate_hz, 1 / rate_hz), timeline).pieces(
        _readings(_numbered(blocks, rate_hz), reading)
    )


class _Stretches:
    def __init__(self, clock: Clock) -> None:
        self.clock, self.timeline, self.reading = clock, clock.timeline, clock.reading
        self.sampling: Sampling | None = None  # of the latest stretch
        self.last_s = 0.0  # of its last sample
        self.jumped = False

    def pieces(self) -> Iterator[Piece]:
        """Run by run of the clock, and within a run rate by rate."""
        while True:
            queue, after_change = RowQueue(self.clock.run()), False
            while (head := queue.take()) is not None:
                if sampling := self._begin(head, queue, after_change=after_change):
                    if not after_change:  # the times of blank rows have helped to measure the first rate
                        queue = RowQueue(_readings(iter(queue), self.reading))
                    yield from self._at_one_rate(queue, sampling, after_change=after_change)
                    after_change = True
            period_s = 1 / self.sampling.rate_hz if self.sampling else _UNKNOWN_PERIOD_S
            if not self.clock.cross_jump(self.last_s, period_s):
                self.clock.note_overlap()
                return
            self.jumped = True

    def _at_one_rate(self, queue: RowQueue, sampling: Sampling, *, after_change: bool) -> Iterator[Piece]:
        watched = RateWatch(sampling, self.reading, after_change=after_change).rows(queue)
        for piece in GapFiller(sampling, self.timeline).pieces(_advancing(watched, sampling, self.reading)):
            self.last_s = float(piece.rows[TIME, -1])
            yield piece

    def _begin(self, head: Array, queue: RowQueue, *, after_change: bool) -> Sampling | None:
        """The sampling of the rows that start with `head`, which go back in the queue. None: left out."""
        for head_s in (HEAD_S, ERRATIC_HEAD_S):
            while not (length := head_length(head[TIME], head_s)) and (rows := queue.take()) is not None:
                head = joined(head, rows)
            times = head[TIME, :length]
            found = measure(times) if times[-1] > times[0] else None
            if not (found and found.erratic):
                break
        start_s, line = float(times[0]), int(head[LINE, 0])
        is_fragment = length is None and (self.jumped or self.clock.jump is not None)
        if is_fragment and (len(times) < FEWEST_ROWS or times[-1] - start_s < SHORTEST_S):
            problem = "too short, beside a jump in time"
        else:
            try:
                sampling = self._settled(found, times, line, is_fragment=is_fragment)
            except InputError:
                if self.sampling is None and not is_fragment:
                    raise
                problem = "the times give no usable rate"
            else:
                self._record(sampling, head, times, after_change=after_change)
                queue.put_back(head)
                return sampling
        self.reading.leave_out(LeftOut(problem, line, start_s, float(times[-1]) - start_s))
        queue.put_back(head[:, len(times) :])
        return None

    def _settled(self, found: Sampling | None, times: Array, line: int, *, is_fragment: bool) -> Sampling:
        """The measured sampling at the rate to use: the last stretch's, a stated one, or its own."""
        reading = self.reading
        if len(times) >= _STEP_ROWS and np.ptp(times) < 1 and np.mean(np.diff(times) > 0) < 1 / 20:
            found = None
        if found is None:
            if self.clock.falling_rows:
                raise reading.error(
                    f"time runs backwards, or holds each row's step. Sort the rows, or {IGNORE_TIME}.",
                    line,
                )
            rows = counted(len(times), "row")
            raise reading.error(
                f"the time never advances in {rows}. Export more rows or finer times, or {IGNORE_TIME}.", line
            )
        if known := self.sampling:
            apart = (abs(found.rate_hz - known.rate_hz) - found.doubt_hz) / known.rate_hz
            if is_fragment and apart <= CHANGED_RATE:
                return known
            if abs(found.rate_hz / known.rate_hz - 1) <= SAME_RATE:
                return replace(found, rate_hz=known.rate_hz)
        return replace(found, rate_hz=_agreed_rate(found, reading, line, is_first=known is None))

    def _record(self, sampling: Sampling, head: Array, times: Array, *, after_change: bool) -> None:
        """Put the start of a stretch in the facts."""
        reading, start_s, line = self.reading, float(times[0]), head[LINE, 0]
        if self.sampling is None:
            reading.facts.rate_hz = sampling.rate_hz
            # With coarse times, the first sample may come well after the time that it shows.
            lag_s = sampling.pause_s - np.count_nonzero(times == 0) / sampling.rate_hz
            if sampling.coarse and lag_s > 1 / sampling.rate_hz / 2 and start_s == 0:
                self.clock.delay(round(lag_s, 6), head)
        elif after_change or abs(sampling.rate_hz / self.sampling.rate_hz - 1) > CHANGED_RATE:
            start_s = max(start_s, self.last_s)
            if after_change and start_s - self.last_s > reading.options.max_gap_s:
                self.timeline.gap(self.last_s, start_s, line)
            self.timeline.rate_change(self.last_s, start_s, (self.sampling.rate_hz, sampling.rate_hz), line)
            head[TIME] = head[TIME].clip(start_s)  # coarse times were spread, perhaps past this one
        self.sampling = sampling


def _agreed_rate(sampling: Sampling, reading: Reading, line: int, *, is_first: bool) -> float:
    """The stated rate if the timestamps bear it out, or else theirs. Only the first stretch must fit it."""
    measured, given = round_rate(sampling), reading.options.rate_hz
    if not MIN_RATE_HZ * (1 - SAME_RATE) <= measured <= MAX_RATE_HZ:
        raise reading.error(
            f"the times give {sampling.rate_hz:.4g} Hz, outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz. "
            f"Set {TIME_UNIT} to their unit, or {IGNORE_TIME}.",
            line,
        )
    if not (stated := given or reading.declared.rate_hz):
        return measured
    apart = (abs(stated - sampling.rate_hz) - min(sampling.doubt_hz, _WRONG_RATE * stated)) / stated
    if apart <= SAME_RATE:
        return float(stated)
    if not is_first:
        return measured
    if given and apart > _WRONG_RATE:
        raise reading.error(
            f"the times give {measured:g} Hz, but {RATE} is {given:g}. "
            f"Remove that setting, or {IGNORE_TIME}.",
            line,
        )
    if reading.declared.guessed_tick_s and not 1 / _WRONG_UNIT < measured / stated < _WRONG_UNIT:
        raise reading.error(
            f"the file states {stated:g} Hz, but its times give {measured:g}. "
            f"Set {TIME_UNIT}, or {IGNORE_TIME}.",
            line,
        )
    detail = f"{measured:g} Hz, not {stated:g}"
    reading.note("Used the rate that the times give, not the declared one", detail=detail)
    return measured


def _at_stated_rate(queue: RowQueue, reading: Reading) -> Iterator[Array]:
    """Times of arrival that are at odds with the user's rate are replaced by a count, but for long pauses."""
    given, count, found = reading.options.rate_hz, 2, None
    while (
        given
        and len(times := np.fmax.accumulate(queue.peek(count)[TIME])) == count
        and not head_length(times, HEAD_S)
    ):
        count += 1 + count // 8
    if given and times[-1] > times[0]:
        found = measure(times)
    if not (given and found) or found.wobble_s is not None or abs(found.rate_hz / given - 1) <= _WRONG_RATE:
        yield from queue
        return
    detail = f"they give {found.rate_hz:.4g} Hz"
    reading.note("Used the stated rate, since the times are only those of arrival", detail=detail)
    shown_s, counted_s, longest_s = 0.0, -1 / given, reading.options.max_gap_s + found.pause_s
    for rows in queue:
        times = np.fmax.accumulate(np.append(shown_s, rows[TIME]))
        steps = np.where(np.diff(times) > longest_s, np.diff(times), 1 / given)
        counted = np.append(counted_s, steps).cumsum()[1:]
        rows[TIME], shown_s, counted_s = counted.round(6), times[-1], counted[-1]
        yield rows


def _numbered(blocks: Iterator[Array], rate_hz: float) -> Iterator[Array]:
    """Rows without times get them from their numbers."""
    done = 0
    for rows in blocks:
        rows[INDEX] = np.arange(done, done + rows.shape[1])
        rows[TIME] = rows[INDEX] / rate_hz
        done += rows.shape[1]
        yield rows


def _readings(blocks: Iterator[Array], reading: Reading) -> Iterator[Array]:
    """Rows without a reading are taken out. The numbers of the others show where."""
    for rows in blocks:
        good = has_reading(rows)
        if not good.all():
            reading.note(NO_READING, np.count_nonzero(~good), rows[LINE, good.argmin()], routine=True)
            rows = rows[:, good]
        if rows.size:
            yield rows


def _advancing(blocks: Iterator[Array], sampling: Sampling, reading: Reading) -> Iterator[Array]:
    """Once the clock has stood still for too long, rows are taken out until it moves."""
    most_rows = (STANDSTILL_S + sampling.pause_s) * sampling.rate_hz
    latest_s, shown_from = np.nan, 0.0
    for rows in RowQueue(blocks):
        times, index = rows[TIME], rows[INDEX]
        is_new = times != np.append(latest_s, times[:-1])
        firsts = index if is_new.all() else np.maximum.accumulate(np.where(is_new, index, shown_from))
        latest_s, shown_from = times[-1], firsts[-1]
        if firsts is not index and (stuck := index - firsts > most_rows).any():
            sentence = "Left out {n} row{s} in which the time stands still"
            reading.note(sentence, np.count_nonzero(stuck), rows[LINE, stuck.argmax()])
            rows = rows[:, ~stuck]
        yield rows
