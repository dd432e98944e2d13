"""One reader of recordings, for files of any length and for live streams.

bytes -> rows -> clock -> gaps -> units. Each step decides by row, never by block, so the result
does not depend on how the bytes arrive.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.readers import parquet, source
from falldet_cli.readers.clock import set_clock
from falldet_cli.readers.delimited import read_delimited
from falldet_cli.readers.gaps import even_pieces
from falldet_cli.readers.options import ReadFacts, ReadOptions
from falldet_cli.readers.reading import TIME, Reading
from falldet_cli.readers.units import in_g
from falldet_cli.recording import Array, Signal, concatenated

CHUNK_BYTES = 4 << 20
MAX_SAMPLES = 50_000_000  # held in memory at once: 1.6 GB, or 11 days at 50 Hz
_DEFAULTS = ReadOptions()


class RecordingStream:
    """Iterate once for the pieces of signal; `facts` is complete afterwards."""

    def __init__(self, origin: Path | BinaryIO, reading: Reading, chunk_bytes: int) -> None:
        self.name, self.facts = reading.name, reading.facts
        self._pieces = _signals(_rows(origin, chunk_bytes, reading), reading)

    def __iter__(self) -> Iterator[Signal]:
        while True:
            with np.errstate(over="ignore", invalid="ignore"):  # absurd values are refused by name
                piece = next(self._pieces, None)
            if piece is None:
                return
            yield piece


def stream_recording(
    source: Path | BinaryIO,
    options: ReadOptions = _DEFAULTS,
    name: str | None = None,
    chunk_bytes: int = CHUNK_BYTES,
) -> RecordingStream:
    """Nothing is opened or read until the first piece is asked for."""
    name = name or str(source if isinstance(source, Path) else getattr(source, "name", "<stream>"))
    return RecordingStream(source, Reading(name, options), max(1, chunk_bytes))


def read_recording(path: Path, options: ReadOptions = _DEFAULTS) -> tuple[tuple[Signal, ...], ReadFacts]:
    """A whole recording, one signal for each stretch between long gaps."""
    stream = stream_recording(Path(path), options)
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


def _rows(origin: Path | BinaryIO, size: int, reading: Reading) -> Iterator[Array]:
    head, chunks = source.peek(source.read_chunks(origin, size, reading))
    if packed := head.startswith(source.GZIP):
        head, chunks = source.peek(source.gunzip(chunks, size, reading))
    file = origin if isinstance(origin, Path) and origin.is_file() else None
    if head.startswith(parquet.MAGIC):
        yield from parquet.read_parquet(file if file and not packed else chunks, reading)
    else:
        blocks = source.line_blocks(source.as_utf8(chunks, reading), reading)
        yield from read_delimited(blocks, reading, read_ahead=bool(file and file.stat().st_size > 2 * size))


def _signals(blocks: Iterator[Array], reading: Reading) -> Iterator[Signal]:
    cadence, blocks = set_clock(blocks, reading)
    rate_hz = reading.facts.rate_hz = cadence.rate_hz
    timed, start_s = reading.declared.has_time, 0.0
    for values, rows, offset in in_g(even_pieces(blocks, cadence, reading), rate_hz, reading):
        if offset == 0:
            start_s = float(rows[TIME, 0])
        yield Signal(values.T, rate_hz, start_s, offset, rows[TIME].copy() if timed else None, timed)
    reading.facts.repairs = reading.repairs()
