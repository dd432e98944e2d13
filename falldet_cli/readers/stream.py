"""One reader of recordings, for files of any length and for live streams.

`formats` decodes a recording, `timing` makes sense of its times and `scale` of its values. Then every format
goes through the same checks of the signal itself, in `plausibility` and `gravity`. Each step decides by row,
never by block, so the result does not depend on how the bytes arrive.
"""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.readers import formats
from falldet_cli.readers.facts import ReadFacts
from falldet_cli.readers.formats.source import open_source
from falldet_cli.readers.gravity import signals_in_g
from falldet_cli.readers.gyroscope import Gyroscope
from falldet_cli.readers.options import COUNTS, IGNORE_TIME, ReadOptions
from falldet_cli.readers.plausibility import at_a_human_speed, from_one_sensor, noting_faults
from falldet_cli.readers.reading import EvenSamples, Reading
from falldet_cli.readers.scale import find_scale
from falldet_cli.readers.timing.logger_blocks import logger_pieces
from falldet_cli.readers.timing.stretches import even_pieces
from falldet_cli.recording import Signal, concatenated

CHUNK_BYTES = 2 << 20  # more takes memory and saves no time
MAX_SAMPLES = 50_000_000  # held in memory at once: 1.6 GB, or 11 days at 50 Hz
_DEFAULTS = ReadOptions()


class RecordingStream:
    """Iterate once for the pieces of signal; `facts` is complete afterwards.

    A piece whose `offset` is 0 begins a stretch, which may have another rate than the last. Time never runs
    backward, and `facts.clock_at` gives the file's clock. An `InputError` comes after every sample before it.
    """

    def __init__(self, origin: Path | BinaryIO, reading: Reading, chunk_bytes: int) -> None:
        self.name, self.facts = reading.name, reading.facts
        self._pieces = _signals(origin, chunk_bytes, reading)
        self._reading = reading

    def must_wait(self) -> bool:
        """Return whether the source is a stream whose next bytes have yet to come."""
        return self._reading.must_wait()

    def __iter__(self) -> Iterator[Signal]:
        while True:
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # absurd values are dealt with by name
                    piece = next(self._pieces, None)
            finally:
                self._reading.update_facts()
            if piece is None:
                return
            yield piece


def stream_recording(
    source: Path | BinaryIO,
    options: ReadOptions = _DEFAULTS,
    name: str | None = None,
    chunk_bytes: int = CHUNK_BYTES,
) -> RecordingStream:
    """A recording of any length, piece by piece. Nothing is read until the first piece is asked for.

    `source` is a file or an open binary stream, and `name` is what messages call it. For example:

        hours = sum(len(piece) / piece.rate_hz for piece in stream_recording(Path("week.csv"))) / 3600
    """
    name = name or str(source if isinstance(source, Path) else getattr(source, "name", "<stream>"))
    return RecordingStream(source, Reading(name, options), max(1, chunk_bytes))


def read_recording(
    path: Path, options: ReadOptions = _DEFAULTS, *, strict: bool = False
) -> tuple[tuple[Signal, ...], ReadFacts]:
    """A whole recording: one signal in g for each stretch, and how it was read.

    `strict` refuses an unreadable line between samples, which is otherwise skipped. For example:

        signals, facts = read_recording(Path("walk.csv"), ReadOptions(rate_hz=50))
    """
    stream = RecordingStream(Path(path), Reading(str(path), options, strict), CHUNK_BYTES)
    stretches: list[list[Signal]] = []
    samples = 0
    for piece in stream:
        if (samples := samples + len(piece)) > MAX_SAMPLES:
            raise InputError(
                f"{path}: over the limit of {MAX_SAMPLES:,} samples for one recording of a data set. "
                "Split it, or scan it with `falldet detect`."
            )
        if piece.offset == 0:
            stretches.append([])
        stretches[-1].append(piece)
    return tuple(map(concatenated, stretches)), stream.facts


def _signals(origin: Path | BinaryIO, chunk_bytes: int, reading: Reading) -> Iterator[Signal]:
    is_empty = True
    for signal in reading.until_failure(_steps(origin, chunk_bytes, reading)):
        is_empty = False
        yield signal
    if reading.failure:
        raise reading.failure
    if is_empty and reading.facts.left_out:
        first = reading.facts.left_out[0]
        remedy = (
            f"Sort the rows by time, or {IGNORE_TIME}"
            if "time" in first.reason
            else f"For raw counts, set {COUNTS}"
        )
        raise reading.error(f"no stretch can be used: {first.reason}. {remedy}.", first.line)
    if is_empty:
        raise reading.error("there are no samples. Export the recording again.")


def _steps(origin: Path | BinaryIO, chunk_bytes: int, reading: Reading) -> Iterator[Signal]:
    blocks = reading.until_failure(formats.decode(open_source(origin, chunk_bytes, reading), reading))
    if (first := next(blocks, None)) is None:
        return
    blocks = chain([first], blocks)
    if reading.options.gyroscope:
        reading.gyroscope_at = Gyroscope(origin, chunk_bytes, reading, isinstance(first, EvenSamples)).at
    if isinstance(first, EvenSamples):
        reading.facts.units, reading.facts.units_from = "g", reading.declared.format or "header"
        per_g, pieces = 1.0, from_one_sensor(reading.until_failure(logger_pieces(blocks, reading)), reading)
    else:
        per_g, pieces = find_scale(
            from_one_sensor(reading.until_failure(even_pieces(blocks, reading)), reading), reading
        )
        pieces = noting_faults(pieces, per_g, reading)
    yield from signals_in_g(at_a_human_speed(pieces, per_g, reading), per_g, reading)
