"""Finding a data set's files, in an archive or a folder."""

import copy
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast

from isal import isal_zlib

from falldet_cli.errors import InputError

MAX_MEMBER_BYTES = 256 << 20
InflateError = cast(type[Exception], isal_zlib.error)  # its stubs declare an instance


@dataclass(frozen=True)
class Member:
    """One file of a data set."""

    name: str  # its path inside the archive or folder, with forward slashes
    origin: Path  # the archive, or the file itself
    size: int
    opener: Callable[[], bytes]

    @property
    def place(self) -> str:
        return f"{self.origin}: {self.name}" if self.origin.suffix.lower() == ".zip" else str(self.origin)

    def read(self) -> bytes:
        if self.size > MAX_MEMBER_BYTES:
            raise InputError(f"{self.place} is over the limit of {MAX_MEMBER_BYTES >> 20} MB for one file.")
        try:
            return self.opener()
        except (OSError, zipfile.BadZipFile, InflateError, EOFError, RuntimeError) as error:
            raise InputError(f"{self.place} cannot be read ({error}). Fetch the data set again.") from error


def visible_files(root: Path) -> Iterator[Path]:
    """Every file under `root` but hidden ones, such as unfinished downloads."""
    if root.is_file():
        yield root
    seen = set()
    for folder, folders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        folders[:] = [] if real in seen else sorted(name for name in folders if not name.startswith("."))
        if real not in seen:
            yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))
        seen.add(real)


def find_members(root: Path, wanted: re.Pattern[str]) -> list[Member]:
    """The wanted files of the fullest copy under `root`: its unpacked files, or one of its zips."""
    loose: list[Member] = []
    copies = [loose]
    broken = []
    for path in visible_files(root):
        if path.suffix.lower() == ".zip":
            try:
                copies.append(_zip_members(path, wanted))
            except (zipfile.BadZipFile, OSError):
                broken.append(path)
        elif wanted.search(name := path.absolute().as_posix()):
            loose.append(Member(name, path, path.stat().st_size, path.read_bytes))
    fullest = max(copies, key=len)
    if broken and not fullest:
        raise InputError(f"{broken[0]} is not a whole zip archive. Delete it and fetch it again.")
    return fullest


def _zip_members(path: Path, wanted: re.Pattern[str]) -> list[Member]:
    archive = zipfile.ZipFile(path)
    named = ((info.filename.replace("\\", "/"), info) for info in archive.infolist())
    return [
        Member(name, path, info.file_size, partial(_read_member, archive, info))
        for name, info in named
        if wanted.search("/" + name) and "__MACOSX" not in name
    ]


def _read_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    """Bounded, should the stated size be false. Inflating is half of a first run, and ISA-L halves it."""
    if info.compress_type != zipfile.ZIP_DEFLATED:
        with archive.open(info) as file:
            return file.read(info.file_size + 1)
    packed = copy.copy(info)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, info.compress_size
    del packed.CRC  # it is of the inflated bytes
    with archive.open(packed) as file:
        data = isal_zlib.decompressobj(-15).decompress(file.read(MAX_MEMBER_BYTES), info.file_size + 1)
    if (len(data), isal_zlib.crc32(data)) != (info.file_size, info.CRC):
        raise zipfile.BadZipFile("bad CRC-32")
    return data
