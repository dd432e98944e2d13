"""What the research loggers' formats share: bytes in batches, and times from a stamp on each block."""

from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

import numpy as np

from falldet_cli.readers.formats.source import CutShortError
from falldet_cli.readers.reading import EvenSamples, Reading
from falldet_cli.recording import Array

BATCH_BYTES = 1 << 20  # a quarter of a million samples at most
CUT_SHORT = "The file is cut short, and was read up to the cut"
SLIP = 0.1  # of a block's duration: a sensor's oscillator is within a few per cent of its setting
SLIP_S = 0.1  # besides, for the jitter of a stamp


def declare(reading: Reading, name: str, start: datetime, range_g: float | None) -> None:
    """Record what a logger says of itself. It leaves the user nothing to state."""
    reading.declared.format, reading.declared.start, reading.declared.range_g = name, start, range_g
    options = reading.options
    if options.rate_hz or options.units or options.counts_per_g or options.columns or options.time_unit:
        reading.note("A logger's file has its own rate and units, so those that were given are ignored")


def note_cut(reading: Reading, place: int = 0) -> None:
    """Say, once, that the file ends early."""
    if CUT_SHORT not in reading.facts.notes and not reading.failure:
        reading.note_damage(CUT_SHORT, line=place)


def until_cut(chunks: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """The chunks, of which a gzip file that was cut short gives those that it has."""
    try:
        yield from chunks
    except CutShortError:
        note_cut(reading)


def batches(chunks: Iterator[bytes], reading: Reading) -> Iterator[tuple[bytes, bool]]:
    """BATCH_BYTES at a time however they arrive, so that results do too, and whether each is the last."""
    held = bytearray()
    for chunk in reading.until_failure(until_cut(chunks, reading)):
        rest = memoryview(chunk)
        while len(held) + len(rest) > BATCH_BYTES:
            wanted = BATCH_BYTES - len(held)
            yield b"".join((held, rest[:wanted])), False
            held, rest = bytearray(), rest[wanted:]
        held += rest
    yield bytes(held), True


def runs(*columns: Array) -> Iterator[slice]:
    """The ranges of rows over which every column stays the same."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    edges = [0, *(np.flatnonzero(changes) + 1).tolist(), len(columns[0])]
    return (slice(first, end) for first, end in pairwise(edges) if end > first)


class BlockClock:
    """Times for a logger that stamps each block, while its sensor runs on an oscillator of its own.

    A block's samples are spread evenly up to the next block's stamp. The rate that is passed on is the one
    measured on the first blocks, not the one that was set: an AX3 at 100 Hz may give 98.9.
    """

    def __init__(self) -> None:
        self._measured_hz: dict[float, float] = {}  # by the rate that was set

    def timed(
        self, values: Array, starts_s: Array, places: Array, nominal_hz: float
    ) -> Iterator[EvenSamples]:
        """`values` has equally many rows for each block. A missing block or a jump in time splits them."""
        count = len(values) // len(starts_s)
        steps_s, nominal_s = np.diff(starts_s), count / nominal_hz
        on_time = (steps_s > 0) & (np.abs(steps_s - nominal_s) <= SLIP * nominal_s + SLIP_S)
        joined = on_time & (np.diff(places) == 1)
        if nominal_hz not in self._measured_hz:
            block_s = float(np.median(steps_s[joined])) if joined.any() else nominal_s
            # Of few stamps, a single early one decides the median.
            plausible = abs(block_s - nominal_s) <= (SLIP if joined.sum() > 2 else SLIP / 4) * nominal_s
            self._measured_hz[nominal_hz] = round(count / block_s, 3) if plausible else nominal_hz
        rate_hz = self._measured_hz[nominal_hz]
        periods_s = np.append(np.where(joined, steps_s / count, 1 / rate_hz), 1 / rate_hz)
        times_s = np.multiply.outer(periods_s, np.arange(count, dtype=float))
        times_s += starts_s[:, None]
        splits_before = np.append(0, np.cumsum(~joined))
        for blocks in runs(splits_before):
            rows = values[blocks.start * count : blocks.stop * count]
            start_s, place = float(starts_s[blocks.start]), int(places[blocks.start])
            yield EvenSamples(rows, rate_hz, start_s, place, times_s[blocks].ravel())
