"""Timed rows at one rate into even pieces: short gaps are bridged, and a long one begins a new stretch."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from falldet_cli.readers.facts import BRIDGED
from falldet_cli.readers.options import TIME_UNIT
from falldet_cli.readers.rows import INDEX, LINE, NO_ROWS, TIME, XYZ_AND_TIME, Piece, joined
from falldet_cli.readers.timing.sample_rate import Sampling, find_gaps, history_start
from falldet_cli.readers.timing.timeline import Timeline
from falldet_cli.recording import Array

_MAX_INSERTED = 1 << 18  # samples in one piece, give or take a gap
_MANY_INSERTED = 0.1  # share of the samples
_DRIFT = 0.03  # share by which the samples may outrun or lag their timestamps without a word
_ROUNDING_S = 1e-9
# Tight clumps in milliseconds look like short, slow recordings in seconds.
_SPARSE_GAPS, _SPARSE_HZ, _SPARSE_SHARE, _SPARSE_STRETCH_S = 4, 20, 0.1, 10


class GapFiller:
    """Evens out the rows that share one sampling."""

    def __init__(self, sampling: Sampling, timeline: Timeline) -> None:
        self.sampling, self.timeline, self.reading = sampling, timeline, timeline.reading
        self.last = NO_ROWS  # the last row that was passed on
        self.samples = self.inserted = self.long_gaps = 0
        self.first_s = self.long_gaps_s = 0.0
        self.shared_time = (np.nan, 0.0)  # the latest coarse time, and the first row that showed it

    def pieces(self, blocks: Iterator[Array]) -> Iterator[Piece]:
        """The rows without gaps. The first piece begins a stretch."""
        held = NO_ROWS  # rows to look back on, then from `start` those that wait for a decision
        start = floor = 0
        for rows in chain(blocks, [None]):
            if rows is not None:
                held = joined(held, rows)
            if start == held.shape[1]:
                continue
            times, index, second = held[TIME], held[INDEX], max(start, 1)
            gaps = find_gaps(times, index, self.sampling, start=second, floor=floor, ended=rows is None)
            if (end := gaps.decided) > start:
                missing = np.zeros(end - start)
                if index[end - 1] - index[second - 1] > end - second:  # blank rows were taken out
                    missing[second - start :] = np.diff(index[second - 1 : end]) - 1
                missing[gaps.rows - start] += gaps.lost
                yield from self._filled(held[:, start:end], missing)
            keep = int(history_start(times, end))
            floor = max(0, (int(gaps.rows[-1]) if len(gaps.rows) else floor) - keep)
            held, start = held[:, keep:], end - keep
        self._report()

    def _filled(self, rows: Array, missing: Array) -> Iterator[Piece]:
        """`missing` is the number of samples lost before each row."""
        if self.sampling.coarse:
            rows = self._spread(rows)
        if not self.samples:
            self.first_s = rows[TIME, 0]
        gaps = np.flatnonzero(missing > 0)
        is_long = (missing[gaps] + 1) / self.sampling.rate_hz > self.reading.options.max_gap_s + _ROUNDING_S
        splits = set(gaps[is_long].tolist())
        missing[gaps[is_long]] = 0
        bulky = gaps[np.diff(missing[gaps].cumsum() // _MAX_INSERTED, prepend=0) > 0]
        for first, end in pairwise(sorted({0, *splits, *bulky.tolist(), len(missing)})):
            piece = rows[:, first:end]
            if first in splits:
                self._split(piece)
            if len(gaps) and missing[first:end].any():
                piece = self._bridged(piece, missing[first:end].astype(int))
            begins_stretch = first in splits or not self.samples
            self.samples += piece.shape[1]
            self.last = piece[:, -1:].copy()
            yield Piece(piece, self.sampling.rate_hz, begins_stretch)

    def _split(self, after: Array) -> None:
        last_s, next_s, rate_hz = self.last[TIME, 0], after[TIME, 0], self.sampling.rate_hz
        self.timeline.gap(last_s, next_s, after[LINE, 0])
        self.long_gaps += 1
        self.long_gaps_s += next_s - last_s
        signal_s = self.samples / rate_hz
        is_sparse = signal_s < min(
            _SPARSE_SHARE * (next_s - self.first_s), _SPARSE_STRETCH_S * self.long_gaps
        )
        may_be_clumps = self.reading.declared.guessed_tick_s and rate_hz < _SPARSE_HZ
        if self.long_gaps >= _SPARSE_GAPS and is_sparse and may_be_clumps:
            message = f"the recording is nearly all gaps, so its time unit is in doubt. Set {TIME_UNIT}."
            raise self.reading.error(message, after[LINE, 0])

    def _spread(self, rows: Array) -> Array:
        """Rows that share a timestamp get times one period apart."""
        times, index = rows[TIME], rows[INDEX]
        shared_s, shared_from = self.shared_time
        is_new = times != np.append(shared_s, times[:-1])
        firsts = np.maximum.accumulate(np.where(is_new, index, shared_from))
        self.shared_time = times[-1], firsts[-1]
        spread = times + np.minimum((index - firsts) / self.sampling.rate_hz, self.sampling.pause_s)
        rows = rows.copy()
        rows[TIME] = np.maximum.accumulate(spread.round(6).clip(self.last[TIME].max(initial=0)))
        return rows

    def _bridged(self, rows: Array, missing: Array) -> Array:
        """The rows with straight lines across their gaps."""
        filled = np.repeat(rows, missing + 1, axis=1)
        gaps = np.flatnonzero(missing)
        after = np.repeat(gaps, missing[gaps])  # the row that follows each new sample
        place = after + np.arange(len(after))
        steps_left = (missing + 1).cumsum()[after] - 1 - place
        right, left = rows[XYZ_AND_TIME, after], rows[XYZ_AND_TIME, after - 1]
        if missing[0]:
            left[:, after == 0] = self.last[XYZ_AND_TIME]
        filled[XYZ_AND_TIME, place] = right + (left - right) * (steps_left / (missing[after] + 1))
        self.inserted += len(after)
        self.reading.facts.bridged += len(gaps)
        self.reading.note(BRIDGED, len(gaps), rows[LINE, gaps[0]], routine=True)
        return filled

    def _report(self) -> None:
        if not self.samples:
            return
        if self.inserted > _MANY_INSERTED * self.samples:
            detail = f"{self.inserted / self.samples:.0%} of the samples are interpolated"
            self.reading.note("Many rows are lost in {n} stretch{es}, so falls may be missed", detail=detail)
        steps = self.samples - 1 - self.long_gaps
        counted_s = steps / self.sampling.rate_hz
        timed_s = self.last[TIME, 0] - self.first_s - self.long_gaps_s
        slack_s = 2 * self.sampling.pause_s * (self.long_gaps + 1)
        if timed_s > 0 and abs(timed_s - counted_s) > _DRIFT * counted_s + slack_s:
            detail = f"{steps / timed_s:.3g} Hz, read as {self.sampling.rate_hz:g}"
            sentence = "The average rate is not the opening one in {n} stretch{es}"
            self.reading.note(sentence, routine=True, detail=detail)
