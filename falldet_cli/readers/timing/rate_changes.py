"""Where the rows leave the rate at which their stretch began.

Rows pass at once while they keep the rate. Once they are too fast or too slow they are held, and judged a
window at a time. A new, steady rate ends the stretch. Otherwise times of measurement are followed, by
interpolating to the stretch's rate, and times of arrival are ignored, since they say nothing of the sensor.
"""

import math
from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

import numpy as np

from falldet_cli.readers.reading import Reading
from falldet_cli.readers.rows import FIELDS, INDEX, LINE, NO_ROWS, TIME, RowQueue, joined, runs
from falldet_cli.readers.timing.sample_rate import (
    CHANGED_RATE,
    ERRATIC_HEAD_S,
    HEAD_S,
    LONG_STEP,
    LONGEST_PERIOD_S,
    MAX_HEAD_ROWS,
    VARIED_RATE,
    Sampling,
    measure,
    wobble,
)
from falldet_cli.recording import Array

WINDOW_S = 2.5  # the longest that a live stream waits, unless its rate does change
_SHORTEST_S, _FEWEST_ROWS = 0.5, 4  # a briefer departure from the rate is left to the search for gaps
_CALM_S = 10.0  # a rate that changes again this soon is one that varies...
_SETTLED_S = 30.0  # ...until it has kept one value for this long
_WOBBLES = 3  # by which a span of measurement times may be off by chance
_SPAN_S, _SPAN_PAUSES = 2.0, 10  # arrivals are counted over at least so long

Verdict: TypeAlias = Literal["keep", "interpolate", "change", "wait"]


class RateWatch:
    """Watches the rate of one stretch."""

    def __init__(self, sampling: Sampling, reading: Reading, *, after_change: bool) -> None:
        self.sampling, self.reading, self.period_s = sampling, reading, 1 / sampling.rate_hz
        self.span_rows = max(
            1, math.ceil(_WOBBLES * (sampling.wobble_s or 0) * sampling.rate_hz / VARIED_RATE)
        )
        self.span_s = max(_SPAN_S, _SPAN_PAUSES * min(sampling.pause_s, _SPAN_S))
        self.after_change = after_change
        self.varied_s = -math.inf  # when the rate last changed or varied
        self.steady_step_s = self.steady_since_s = math.nan  # of the latest windows
        self.added = 0.0  # samples, by interpolation; the numbers of later ones move by as many

    def rows(self, queue: RowQueue) -> Iterator[Array]:
        """The rows up to a change of rate. Those after it are left in the queue."""
        held, done = NO_ROWS, 0  # rows to look back on, then from `done` those not yet passed on
        while True:
            block = queue.take()
            ended = block is None
            if block is not None:
                if self.after_change and not held.size:
                    self.varied_s = block[TIME, 0]
                held = joined(held, block)
            if not held.size:
                return
            ready = held.shape[1] if ended else held.shape[1] - 1  # the last may be the first of a new rate
            for first, last, verdict in self._windows(held, done, ended=ended):
                if verdict == "wait":
                    ready = first
                    break
                yield self._renumbered(held[:, done:first])
                if verdict == "change":
                    queue.put_back(held[:, first:])
                    return
                yield self._interpolated(held[:, first : last + 1])
                done = last
            yield self._renumbered(held[:, done:ready])
            if ended:
                return
            keep = max(0, self._span_start(held[TIME], max(0, self._span_start(held[TIME], ready))))
            held, done = held[:, keep:], ready - keep

    def _span_start(self, times: Array, row: Any) -> Any:
        """The row from which the rate up to a row, or to each of several, is taken. Negative if none is."""
        if self.sampling.wobble_s is not None:
            return row - self.span_rows
        return np.maximum(np.searchsorted(times, times[row] - self.span_s, "right") - 1, row - MAX_HEAD_ROWS)

    def _off_rate(self, rows: Array) -> Array:
        """For each row: 1 if those up to it come too slowly, -1 if too fast, and otherwise 0."""
        times, index, sampling = rows[TIME], rows[INDEX], self.sampling
        off = np.zeros(len(times), np.int8)
        if sampling.wobble_s is not None:
            span = self.span_rows
            expected_s = (index[span:] - index[:-span]) * self.period_s
            excess_s = times[span:] - times[:-span] - expected_s
            if (is_off := np.abs(excess_s) > VARIED_RATE * expected_s).any():
                off[span:] = np.sign(excess_s) * is_off
                off[1:][np.diff(times) > min(LONGEST_PERIOD_S, self.reading.options.max_gap_s)] = 0
            return off
        starts = self._span_start(times, np.arange(len(times)))
        has_span, starts = starts >= 0, starts.clip(0)
        expected_s = (index - index[starts]) * self.period_s
        excess_s = times - times[starts] - expected_s
        slack_s = min(sampling.pause_s, _SPAN_S) + (2 * sampling.jitter_s if sampling.erratic else 0)
        off[:] = np.sign(excess_s) * (has_span & (np.abs(excess_s) > CHANGED_RATE * expected_s + slack_s))
        return np.where(off == off[starts], off, 0)  # two spans in a row, since one may hold a gap

    def _windows(self, rows: Array, start: int, *, ended: bool) -> Iterator[tuple[int, int, Verdict]]:
        """The first and last row of each window from `start` on that cannot pass as it is, and why."""
        times = rows[TIME]
        firsts, lasts = (edges + start for edges in runs(self._off_rate(rows)[start + 1 :]))
        goes_on = (lasts == len(times) - 1) & (not ended)
        notable = goes_on | (times[lasts] - times[firsts] >= _SHORTEST_S)
        for first, run_last, is_open in zip(firsts[notable], lasts[notable], goes_on[notable], strict=True):
            while first < run_last:
                length, verdict = self._judge(rows[:, first : run_last + 1], is_open=is_open)
                if verdict != "keep":
                    yield first, first + length, verdict
                first += length

    def _judge(self, run: Array, *, is_open: bool) -> tuple[int, Verdict]:
        """The steps in the first window of rows that are off the rate, and what to do with them."""
        times, sampling = run[TIME], self.sampling
        length = _steps_in(times, max(WINDOW_S, _SPAN_PAUSES * min(sampling.pause_s, _SPAN_S)))
        is_whole = length < len(times)
        if not is_whole and is_open:
            return length, "wait"
        length = min(length, len(times) - 1)
        steps = np.diff(times[: length + 1]) / np.diff(run[INDEX, : length + 1])
        if sampling.wobble_s is not None and wobble(steps) is not None:
            is_long = length >= 2 * self.span_rows + _FEWEST_ROWS and steps.sum() >= _SHORTEST_S
            if not (is_whole or is_long) or not _differ(_usual_step(steps), self.period_s, VARIED_RATE):
                return length, "keep"
            if is_whole and self._has_settled(steps, times[0]):
                return length, "change"
            self.varied_s = times[length]
            return length, "interpolate"
        if not is_whole or not self._shows_new_rate(times[: length + 1]):
            return length, "keep"
        head = max(length, _steps_in(times, ERRATIC_HEAD_S if sampling.erratic else HEAD_S))
        if head >= len(times):
            return length, "wait" if is_open else "keep"
        return length, "change" if self._shows_new_rate(times[: head + 1]) else "keep"

    def _shows_new_rate(self, times: Array) -> bool:
        """Whether times of arrival are at another rate, and have not just lost rows."""
        if len(times) <= _FEWEST_ROWS or times[-1] == times[0]:
            return False
        found = measure(times)
        counted_hz = (len(times) - 1) / (times[-1] - times[0])
        is_other = _differ(
            found.rate_hz, self.sampling.rate_hz, CHANGED_RATE + found.doubt_hz / found.rate_hz
        )
        return is_other and not _differ(counted_hz, found.rate_hz, CHANGED_RATE)

    def _has_settled(self, steps: Array, start_s: float) -> bool:
        """Whether a window of measurement times is at a new rate that can be expected to last."""
        early_s, late_s = map(_usual_step, np.array_split(steps, 2))
        if _differ(late_s, self.steady_step_s, VARIED_RATE) or start_s > self.varied_s:
            self.steady_step_s, self.steady_since_s = late_s, start_s
        if _differ(early_s, late_s, VARIED_RATE) or not _differ(self.period_s, late_s, CHANGED_RATE):
            return False
        return bool(start_s - self.varied_s > _CALM_S or start_s - self.steady_since_s > _SETTLED_S)

    def _interpolated(self, window: Array) -> Array:
        """The window at the stretch's rate, without its last row, which is the first of what follows."""
        times, index = window[TIME], window[INDEX]
        count = max(1, round((times[-1] - times[0]) / self.period_s))
        rows = np.empty((FIELDS, count))
        grid = np.linspace(times[0], times[-1], count, endpoint=False)
        for field in range(INDEX):
            rows[field] = np.interp(grid, times, window[field])
        rows[INDEX] = index[0] + self.added + np.arange(count)
        self.added += count - (index[-1] - index[0])
        sentence = "The rate varies, so {n} row{s} were interpolated by their times"
        self.reading.note(sentence, len(times) - 1, window[LINE, 0], routine=True)
        return rows

    def _renumbered(self, rows: Array) -> Array:
        if self.added:
            rows = rows.copy()
            rows[INDEX] += self.added
        return rows


def _steps_in(times: Array, duration_s: float) -> int:
    """The steps that cover a duration from the first time; as many as there are times if they do not."""
    return min(int(np.searchsorted(times, times[0] + duration_s)), MAX_HEAD_ROWS)


def _usual_step(steps: Array) -> float:
    """The mean of the steps in which no sample is lost."""
    return float(steps[steps < LONG_STEP * np.sort(steps)[len(steps) // 2]].mean())


def _differ(value: float, reference: float, share: float) -> bool:
    return not abs(value - reference) <= share * reference  # as NaN does from anything
