"""A file or a pipe as blocks of whole lines, within limits and without waiting for a full chunk."""

import codecs
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from falldet_cli.readers.reading import Reading
from falldet_cli.readers.text import SNIFF_BYTES, sniff

MAX_BYTES = 64 << 30  # of a file, packed or unpacked; a live stream has no end
MAX_LINE_BYTES = 64 << 10
MAX_PACKING, PACKING_FROM_BYTES = 250, 128 << 20  # sensor data packs about tenfold
GZIP = b"\x1f\x8b"


def read_chunks(source: Path | BinaryIO, size: int, reading: Reading) -> Iterator[bytes]:
    try:
        if isinstance(source, Path):
            if source.stat().st_size > MAX_BYTES:
                raise reading.error(f"the file is over the limit of {MAX_BYTES >> 30} GiB. Split it.")
            with source.open("rb", buffering=0) as file:
                yield from iter(lambda: file.read(size), b"")
        else:
            read = getattr(source, "read1", source.read)
            yield from iter(lambda: read(size), b"")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise reading.error(f"cannot be read: {cause}. Check the path and its permissions.") from None


def peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first few bytes, and all the chunks again."""
    head = b""
    while len(head) < SNIFF_BYTES and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head[:SNIFF_BYTES], chain([head], chunks)


def gunzip(chunks: Iterator[bytes], size: int, reading: Reading) -> Iterator[bytes]:
    inflater = zlib.decompressobj(wbits=31)
    packed = unpacked = 0
    for chunk in chunks:
        full = False
        while chunk or full:
            if inflater.eof:  # another member may follow, or padding
                if not (chunk := chunk.lstrip(b"\0")):
                    break
                inflater = zlib.decompressobj(wbits=31)
            try:
                data = inflater.decompress(chunk, size)
            except zlib.error:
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
        raise reading.error("the gzip data is cut short. Copy or export the file again.")


def as_utf8(chunks: Iterator[bytes], reading: Reading) -> Iterator[bytes]:
    """An undeclared code page passes as it is: its digits and separators are ASCII."""
    head, chunks = peek(chunks)
    encoding, mark = sniff(head, reading.name, reading.options.encoding)
    chunks = chain([next(chunks)[mark:]], chunks)
    if encoding in (None, "utf-8"):
        yield from chunks
        return
    # What cannot be decoded is no number, so it is refused with its line wherever it matters.
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    for chunk in chunks:
        yield decoder.decode(chunk).encode(errors="replace")
    yield decoder.decode(b"", final=True).encode(errors="replace")


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def line_blocks(chunks: Iterator[bytes], reading: Reading) -> Iterator[tuple[bytes, range]]:
    """Whole lines that end in LF, with their numbers."""
    rest, line, after_cr = b"", 1, False
    for chunk in filter(None, chunks):
        if after_cr:
            chunk = chunk.removeprefix(b"\n")
        after_cr = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = _to_lf(chunk)
        end = chunk.rfind(b"\n") + 1
        if end:
            block, rest = b"".join((rest, memoryview(chunk)[:end])), b""
            _check_lengths(block, line, reading)
            lines = range(line, line + count_lines(block))
            yield block, lines
            line = lines.stop
        rest += chunk[end:]
        _check_lengths(rest, line, reading)
    if rest:
        yield rest + b"\n", range(line, line + 1)


def _to_lf(chunk: bytes) -> bytes:
    data = np.frombuffer(chunk, np.uint8)
    if chunk.endswith(b"\r") or ((data[:-1] == ord("\r")) & (data[1:] != ord("\n"))).any():
        return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return chunk.replace(b"\r", b"")


def _check_lengths(block: bytes, line: int, reading: Reading) -> None:
    at = 0
    while len(block) - at > MAX_LINE_BYTES:
        end = block.rfind(b"\n", at, at + MAX_LINE_BYTES + 1)
        if end < 0:
            kind = "binary data" if b"\0" in block[at : at + MAX_LINE_BYTES] else "the line"
            raise reading.error(
                f"{kind} runs past the limit of {MAX_LINE_BYTES >> 10} KiB a line. "
                "Save the recording as text with one sample a line.",
                line + block.count(b"\n", 0, at),
            )
        at = end + 1
