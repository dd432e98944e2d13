"""The stretches of a logger that keeps its own time. Only the joints between its blocks are looked at."""

from collections.abc import Iterator

import numpy as np

from falldet_cli.readers.facts import BRIDGED, NO_READING
from falldet_cli.readers.reading import EvenSamples, Reading
from falldet_cli.readers.rows import FIELDS, LINE, NO_ROWS, TIME, XYZ, Piece, runs
from falldet_cli.readers.timing.timeline import Timeline
from falldet_cli.recording import Array

DRIFT_S = 0.25  # a block that starts this near the end of the last one follows on from it


def logger_pieces(blocks: Iterator[EvenSamples], reading: Reading) -> Iterator[Piece]:
    """Yield the blocks as pieces of stretches, with seconds from the first sample."""
    timeline, origin_s, last, rate_hz = Timeline(reading), 0.0, NO_ROWS, 0.0
    for block, rows, is_after_zeros in _with_readings(blocks, reading):
        period_s, begins = 1 / block.rate_hz, True
        if not last.size:
            origin_s, reading.facts.rate_hz = rows[TIME, 0], block.rate_hz
            reading.declared.has_time = block.times_s is not None
            reading.set_start(reading.declared.start, origin_s)
            rows[TIME] -= origin_s
        else:
            last_s = last[TIME, 0]
            step_s = rows[TIME, 0] - origin_s - timeline.shift_s - last_s
            is_set_back = step_s < period_s - DRIFT_S
            has_paused = step_s > max(reading.options.max_gap_s, period_s + DRIFT_S)
            if is_set_back:
                timeline.jump(last_s, step_s, period_s, block.line)
            elif has_paused:
                timeline.gap(last_s, last_s + step_s, block.line)
            rows[TIME] -= origin_s + timeline.shift_s
            rows[TIME].clip(last_s, out=rows[TIME])
            if block.rate_hz != rate_hz:
                timeline.rate_change(last_s, rows[TIME, 0], (rate_hz, block.rate_hz), block.line)
            begins = is_set_back or has_paused or block.rate_hz != rate_hz
            if not begins and (is_after_zeros or step_s > period_s + DRIFT_S):
                line = np.linspace(
                    last[:, 0], rows[:, 0], max(2, round(step_s * rate_hz)), endpoint=False, axis=1
                )
                reading.facts.bridged += 1
                reading.note(BRIDGED, routine=True)
                yield Piece(line[:, 1:], rate_hz, begins_stretch=False)
        if block.idle:
            idle, start_s = reading.facts.idle, float(rows[TIME, 0])
            if idle and start_s - idle[-1][1] < period_s / 2:
                start_s, _ = idle.pop()
            idle.append((start_s, float(rows[TIME, -1]) + period_s))
        last, rate_hz = rows[:, -1:].copy(), block.rate_hz
        yield Piece(rows, rate_hz, begins)


def _with_readings(
    blocks: Iterator[EvenSamples], reading: Reading
) -> Iterator[tuple[EvenSamples, Array, bool]]:
    """Yield each run of rows that are not all zero, with its block, and whether zeros came just before."""
    is_after_zeros = False
    for block in (block for block in blocks if len(block.values)):
        rows = np.zeros((FIELDS, count := len(block.values)))
        rows[XYZ], rows[LINE] = block.values.T, block.line
        rows[TIME] = (
            block.start_s + np.arange(count) / block.rate_hz if block.times_s is None else block.times_s
        )
        has_reading = np.logical_or.reduce(rows[XYZ] != 0)
        reading.note(NO_READING, count - np.count_nonzero(has_reading), block.line, routine=True)
        for first, end in zip(*runs(has_reading), strict=True):
            yield block, rows[:, first:end], is_after_zeros or first > 0
        is_after_zeros = not has_reading[-1]
