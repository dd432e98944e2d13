"""The zip archive that a `.gt3x` file is, also where `zipfile` gives up: cut short, or damaged."""

import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from falldet_cli.readers.formats import logger
from falldet_cli.readers.formats.source import MAX_BYTES, MAX_PACKING, PACKING_FROM_BYTES
from falldet_cli.readers.reading import Reading

MARK = b"PK\x03\x04"
# What stands before a member's name: flags, method, packed size, and the lengths of name and extra field.
LOCAL_HEADER = struct.Struct("<6xHH8xI4xHH")
ENCRYPTED = 1  # a flag
SOUGHT = re.compile(re.escape(MARK) + rb".{26}(?P<name>log\.bin|activity\.bin|info\.txt)", re.DOTALL)
OVERLAP_BYTES = 64  # more than a match of SOUGHT
READ_BYTES = 64 << 10  # what is lost of packed data before a damaged byte


@dataclass(frozen=True)
class _Member:
    header_offset: int
    packed_bytes: int | None = None  # these two come from the archive's index, if it has one
    crc: int | None = None


class Archive:
    """`name in archive`, and `archive.chunks(name)`. `is_whole` turns False once a fault is known."""

    def __init__(self, file: BinaryIO, reading: Reading) -> None:
        self._file, self._reading = file, reading
        self._size = file.seek(0, os.SEEK_END)
        self._members = self._indexed()
        self.is_whole = bool(self._members)
        if not self.is_whole:
            self._members = self._searched()
            logger.note_cut(reading)

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def _indexed(self) -> dict[str, _Member]:
        try:
            with zipfile.ZipFile(self._file) as archive:
                index = archive.infolist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError, OverflowError, struct.error):
            return {}
        if not all(0 <= entry.header_offset <= self._size - LOCAL_HEADER.size for entry in index):
            return {}
        for entry in index:
            self._file.seek(entry.header_offset)
            if self._file.read(len(MARK)) != MARK:  # bytes were lost, so the index points astray
                return {}
        return {e.filename: _Member(e.header_offset, e.compress_size, e.CRC) for e in index}

    def _searched(self) -> dict[str, _Member]:
        members: dict[str, _Member] = {}
        for offset in range(0, self._size, logger.BATCH_BYTES):
            self._file.seek(offset)
            for match in SOUGHT.finditer(self._file.read(logger.BATCH_BYTES + OVERLAP_BYTES)):
                members.setdefault(match["name"].decode(), _Member(offset + match.start()))
        return members

    def chunks(self, name: str) -> Iterator[bytes]:
        """As much of a member as can be unpacked. Only one member can be read at a time."""
        member, crc = self._members[name], 0
        try:
            for chunk in self._unpacked(member):
                crc = zlib.crc32(chunk, crc)
                yield chunk
        except zlib.error:
            self.is_whole = False
            self._reading.note_damage(f"The packed {name} is damaged, and was read only up to there")
            return
        if member.crc not in (None, crc):
            self.is_whole = False
            self._reading.note_damage(f"The archive's checksum shows that {name} is damaged")

    def _unpacked(self, member: _Member) -> Iterator[bytes]:
        file = self._file
        file.seek(member.header_offset)
        flags, method, stated_bytes, *lengths = LOCAL_HEADER.unpack(file.read(LOCAL_HEADER.size))
        if flags & ENCRYPTED or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            message = "the archive is encrypted, or packed as no ActiGraph packs. Use the original file."
            raise self._reading.error(message)
        file.seek(sum(lengths), os.SEEK_CUR)
        left = (stated_bytes or self._size) if member.packed_bytes is None else member.packed_bytes
        allowed = min(MAX_BYTES, max(PACKING_FROM_BYTES, MAX_PACKING * self._size))
        inflater = zlib.decompressobj(wbits=-zlib.MAX_WBITS)
        while not inflater.eof and (packed := file.read(min(left, READ_BYTES))):
            left -= len(packed)
            if method == zipfile.ZIP_STORED:
                yield packed
                continue
            while chunk := inflater.decompress(packed, logger.BATCH_BYTES):
                packed, allowed = inflater.unconsumed_tail, allowed - len(chunk)
                if allowed < 0:
                    raise self._reading.error(
                        f"it unpacks to over the limit of {MAX_PACKING} times its size, as no recording does."
                    )
                yield chunk
