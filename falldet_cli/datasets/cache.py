"""Parsed signals and files' checksums, kept until the files or the code change."""

import contextlib
import gzip
import hashlib
import logging
import re
import zlib
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from falldet_cli.datasets.sources import BLOCK_BYTES, READ_ERRORS, Member
from falldet_cli.places import PACKAGE, cache_dir
from falldet_cli.recording import Array, Cohort, Recording, Signal
from falldet_cli.storage import load_arrays, save_arrays

log = logging.getLogger("falldet")

ARRAYS = ("values", "stamps_s", "tags", "gyroscope")
HASH_DIGITS = 20
CHECKSUM = re.compile(r"\d+ bytes, CRC [0-9a-f]{8}")


def file_state(files: Iterable[Path]) -> str:
    """Changes whenever one of the files does. The change time catches a restored modification time."""
    stats = [(str(path), path.stat()) for path in sorted(set(files))]
    return short_hash([(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in stats])


def short_hash(value: object) -> str:
    """A hash of a value's printed form, short enough for a file name."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:HASH_DIGITS]


def content_checksum(member: Member, *, gunzip: bool = False) -> str:
    """The size and CRC-32 of a file's content. With `gunzip`, a `.gz` file counts as what it unpacks to.

    A zip states both for its members, so a data set of gigabytes is fingerprinted without being read,
    and gets the same fingerprint when unpacked. Other files are read once, and remembered.
    """
    gunzip = gunzip and member.name.endswith(".gz")
    if member.entry and not gunzip:
        return _checksum_text(member.size, member.entry.CRC)
    memo = cache_dir() / "checksums" / short_hash((member.name, gunzip, file_state([member.origin])))
    with contextlib.suppress(OSError, ValueError):  # absent or damaged: read the file again
        if CHECKSUM.fullmatch(remembered := memo.read_text()):
            return remembered
    size = crc = 0
    try:
        with member.open() as stored:
            content = gzip.GzipFile(fileobj=stored) if gunzip else stored
            while block := content.read(BLOCK_BYTES):
                size, crc = size + len(block), zlib.crc32(block, crc)
    except READ_ERRORS as error:
        raise member.unreadable(error) from error
    with contextlib.suppress(OSError):  # a read-only cache only costs time
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_text(_checksum_text(size, crc))
    return _checksum_text(size, crc)


def _checksum_text(size: int, crc: int) -> str:
    return f"{size} bytes, CRC {crc:08x}"


def cached(identity: object, files: Iterable[Path], parse: Callable[[], Cohort]) -> Cohort:
    """What `parse` gives, stored under `identity` until one of the `files` or the parsing code changes."""
    path = cache_dir() / "signals" / f"{short_hash(identity)}.npz"
    state = [file_state(files), _parser_version()]
    with contextlib.suppress(ValueError, KeyError, TypeError):  # absent or damaged: parse again
        header, arrays = load_arrays(path)
        if header["state"] == state:
            return _unpack(header, arrays)
    cohort = parse()
    header, arrays = _pack(cohort)
    try:
        save_arrays(path, {**header, "state": state}, arrays)
    except OSError as error:
        log.warning("Parsed signals are not cached (%s). Set FALLDET_CACHE_DIR to a writable folder.", error)
    return cohort


@cache
def _parser_version() -> str:
    """A hash of the code that can change what is parsed."""
    digest = hashlib.sha256((PACKAGE / "recording.py").read_bytes())
    for folder in ("datasets", "readers", "signals"):
        for path in sorted((PACKAGE / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _plain(item: Any, *left_out: str) -> dict[str, Any]:
    return {f.name: getattr(item, f.name) for f in fields(item) if f.name not in left_out}


def _pack(cohort: Cohort) -> tuple[dict[str, Any], dict[str, Array]]:
    parts: dict[str, list[Array]] = {name: [] for name in ARRAYS}

    def describe(signal: Signal) -> dict[str, Any]:
        present = [name for name in ARRAYS if getattr(signal, name) is not None]
        for name in present:
            parts[name].append(getattr(signal, name))
        return {**_plain(signal, *ARRAYS), "rows": len(signal.values), "arrays": present}

    recordings = [{**_plain(r), "signals": [describe(s) for s in r.signals]} for r in cohort.recordings]
    arrays = {name: np.concatenate(part) for name, part in parts.items() if part}
    return {"cohort": _plain(cohort, "recordings"), "recordings": recordings}, arrays


def _unpack(header: dict[str, Any], arrays: dict[str, Array]) -> Cohort:
    def signal(entry: dict[str, Any]) -> Signal:
        rows = entry.pop("rows")
        for name in entry.pop("arrays"):
            entry[name], arrays[name] = arrays[name][:rows], arrays[name][rows:]
        return Signal(**entry)

    for entry in header["recordings"]:
        entry["signals"] = tuple(map(signal, entry["signals"]))
        entry["traits"] = tuple(entry["traits"])
        entry["falls_s"] = tuple(map(tuple, entry["falls_s"]))
    facts: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in header["cohort"].items()}
    return Cohort(tuple(Recording(**entry) for entry in header["recordings"]), **facts)
