"""A file or a pipe as chunks of bytes, within limits and without waiting for a full chunk."""

import io
import select
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, cast

from falldet_cli.errors import InputError
from falldet_cli.readers.reading import Reading

MAX_BYTES = 64 << 30  # of a file, packed or unpacked; a live stream has no end
HEAD_BYTES = 64  # by which a format is told
MAX_PACKING, PACKING_FROM_BYTES = 250, 128 << 20  # sensor data packs about tenfold
PAUSE_S = 0.05  # a pipe that gives nothing for this long is waiting for its sensor
LONGEST_GATHERING_S = 0.2
TRAILER_BYTES, MAX_ZERO_BYTES = 10, 1 << 20  # zeros that a whole gzip file can end in, or have in a row
GZIP = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS  # how zlib is told to expect a gzip header


class CutShortError(InputError):
    """The gzip data ends early. Every byte before the cut has been yielded."""


@dataclass(frozen=True)
class Source:
    """The bytes of a recording, with any gzip undone."""

    name: str
    head: bytes  # the first HEAD_BYTES, or all of a shorter file
    chunks: Iterator[bytes]  # every byte, the head's too, in chunks of any size
    path: Path | None  # a plain file that holds these same bytes; None for a pipe or a gzipped file
    is_long_file: bool  # several chunks, none of which has to be waited for

    @contextmanager
    def seekable(self) -> Iterator[BinaryIO]:
        """For a format whose index is at its end: the file itself, or else a temporary copy."""
        if self.path:
            with self.path.open("rb") as file:
                yield file
        else:
            with ExitStack() as stack:
                try:
                    copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                    for chunk in self.chunks:
                        while chunk:
                            chunk = chunk[copy.write(chunk) :]
                except OSError as error:
                    raise InputError(
                        f"{self.name}: its copy cannot be written to the temporary folder "
                        f"{tempfile.tempdir or ''} ({error.strerror}). Free some space there, or set TMPDIR."
                    ) from None
                copy.seek(0)
                yield cast(BinaryIO, io.BufferedReader(copy))


def open_source(origin: Path | BinaryIO, chunk_bytes: int, reading: Reading) -> Source:
    """Reads the first bytes of a file or a pipe."""
    head, chunks = peek(read_chunks(origin, chunk_bytes, reading))
    if packed := head.startswith(GZIP):
        head, chunks = peek(gunzip(chunks, chunk_bytes, reading))
    file = origin if isinstance(origin, Path) and origin.is_file() else None
    is_long_file = file is not None and file.stat().st_size > 2 * chunk_bytes
    return Source(reading.name, head, chunks, None if packed else file, is_long_file)


def read_chunks(source: Path | BinaryIO, size: int, reading: Reading) -> Iterator[bytes]:
    """The bytes of a file or a pipe, at most `size` at a time."""
    try:
        if isinstance(source, Path):
            if source.stat().st_size > MAX_BYTES:
                raise reading.error(f"the file is over the limit of {MAX_BYTES >> 30} GiB. Split it.")
            with source.open("rb", buffering=0) as file:
                yield from _gathered(file, size, reading)
        else:
            yield from _gathered(source, size, reading)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise reading.error(f"cannot be read: {cause}. Check the path and its permissions.") from None


def _gathered(stream: BinaryIO, size: int, reading: Reading) -> Iterator[bytes]:
    """A pipe gives 64 kB at a time. Joining those that are there already saves most of the work on them."""
    read = stream.read1 if isinstance(stream, io.BufferedIOBase) else stream.read
    if stream.seekable():
        yield from iter(lambda: read(size), b"")
        return
    reading.must_wait = partial(_is_empty, stream)
    while chunk := read(size):
        chunks, room, deadline = [chunk], size - len(chunk), time.monotonic() + LONGEST_GATHERING_S
        try:
            while room and time.monotonic() < deadline and not _is_empty(stream) and (chunk := read(room)):
                chunks.append(chunk)
                room -= len(chunk)
        except KeyboardInterrupt:
            yield b"".join(chunks)
            raise
        yield b"".join(chunks)


def _is_empty(stream: BinaryIO) -> bool:
    try:
        return not select.select([stream], [], [], PAUSE_S)[0]
    except (OSError, ValueError):  # on Windows, or for a stream that is no file
        return True


def peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first few bytes, and all the chunks again."""
    head = b""
    while len(head) < HEAD_BYTES and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head[:HEAD_BYTES], chain([head], chunks)


def gunzip(chunks: Iterator[bytes], size: int, reading: Reading) -> Iterator[bytes]:
    """Unpacked bytes, at most `size` at a time. Unlike `gzip.open`, it never waits for a pipe to fill."""
    inflater = zlib.decompressobj(_GZIP_WINDOW)
    packed = unpacked = 0

    def without_zeroed_end() -> Iterator[bytes]:
        """A copy that was cut off often ends in zeros, which would unpack to invented bytes."""
        zeros = b""
        for chunk in chunks:
            whole = zeros + chunk
            yield (kept := whole.rstrip(b"\0"))
            zeros = whole[len(kept) :][:MAX_ZERO_BYTES]
        ending = inflater.copy()
        with suppress(zlib.error):
            ending.decompress(zeros[:TRAILER_BYTES])
        if len(zeros) > TRAILER_BYTES and not (inflater.eof or ending.eof):
            raise reading.error("the gzip data is damaged: it ends in zeros. Copy or export the file again.")
        yield zeros

    for chunk in without_zeroed_end():
        full = False
        while chunk or full:
            if inflater.eof:  # another member may follow, or padding
                if not (chunk := chunk.lstrip(b"\0")):
                    break
                inflater = zlib.decompressobj(_GZIP_WINDOW)
            before = inflater.copy()
            try:
                data = inflater.decompress(chunk, size)
            except zlib.error:
                yield _up_to_damage(before, chunk)
                raise reading.error("the gzip data is damaged. Copy or export the file again.") from None
            rest = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            packed, unpacked = packed + len(chunk) - len(rest), unpacked + len(data)
            if unpacked > min(MAX_BYTES, max(PACKING_FROM_BYTES, MAX_PACKING * packed)):
                raise reading.error(
                    f"it unpacks to over the limit of {MAX_PACKING} times its size or "
                    f"{MAX_BYTES >> 30} GiB. If it is a real recording, unpack it first."
                )
            chunk, full = rest, len(data) == size
            yield data
    if not inflater.eof:
        raise CutShortError(*reading.error("the gzip data is cut short. Copy or export the file again.").args)


def _up_to_damage(inflater: Any, chunk: bytes) -> bytes:
    """What a chunk unpacks to before the byte at which zlib gives up, since a failed call returns nothing."""
    data = bytearray()
    with suppress(zlib.error):
        for at in range(len(chunk)):
            data += inflater.decompress(chunk[at : at + 1])
    return bytes(data)
