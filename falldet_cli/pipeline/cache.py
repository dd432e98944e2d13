"""Candidates on disk, under the data, the detector and the features, so that each file is read once.

An entry holds one participant's trials, or one long recording. The rows of a long recording are a file of
their own, which is written and read a block at a time.
"""

import logging
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from falldet_cli.datasets.cache import short_hash
from falldet_cli.executor import Executor
from falldet_cli.pipeline.candidates import ARRAYS, Candidates, Reading, candidates_of
from falldet_cli.pipeline.finder import Finder
from falldet_cli.places import cache_dir, code_version
from falldet_cli.recording import AnyRecording, Array, LongRecording
from falldet_cli.storage import atomic, load_arrays, save_arrays
from falldet_cli.training_set import stacked

MOST_BYTES = 5 << 30  # beyond this, the entries that were used longest ago are deleted

Packed: TypeAlias = tuple[dict[str, Any], dict[str, Array]]  # an entry's header and its arrays
MakeCopies: TypeAlias = Callable[[Candidates], list[Candidates]]

log = logging.getLogger("falldet")


@dataclass(frozen=True, eq=False)
class Entry:
    """Recordings whose candidates are kept together, with all that a worker needs to find them."""

    recordings: Sequence[AnyRecording]
    finder: Finder
    path: Path
    make_copies: MakeCopies | None = None

    @property
    def rows_path(self) -> Path:
        """The file of a long recording's rows."""
        return self.path.with_suffix(".rows")


def entries_of(
    recordings: Sequence[AnyRecording],
    finder: Finder,
    method: object,
    calibrates: bool,
    make_copies: MakeCopies | None,
    copies_method: object,
) -> list[Entry]:
    """Return an entry for each long recording, and one for each participant's trials.

    The printed forms of `method` and `copies_method` change with whatever affects `finder` and `make_copies`.
    """
    folder = cache_dir().absolute() / "candidates"

    def path(*identity: object) -> Path:
        return folder / f"{short_hash((code_version(), np.__version__, method, finder.rates, identity))}.npz"

    entries, people = [], defaultdict(list)
    for recording in recordings:
        if isinstance(recording, LongRecording):
            entries.append(
                Entry([recording], finder, path(recording.source or recording.id, recording.digest))
            )
        else:
            people[recording.participant].append(recording)
    for trials in people.values():
        own = (finder.calibrated(trials) if calibrates else None) or finder
        identity = [trial.fingerprint for trial in trials], own.detector is finder.detector, copies_method
        entries.append(Entry(trials, own, path(*identity), make_copies))
    return entries


def cached_candidates(entries: Sequence[Entry], executor: Executor) -> dict[AnyRecording, Candidates]:
    """Return the candidates of every entry's recordings. Those that are not on disk are found, and kept."""
    packed = {entry: stored for entry in entries if (stored := _load(entry))}
    missing = [entry for entry in entries if entry not in packed]
    # Searching trials takes less time than sending them to a worker does.
    heavy = [e for e in missing if e.make_copies or isinstance(e.recordings[0], LongRecording)]
    packed |= {entry: _load_or_find(entry) for entry in missing if entry not in heavy}
    for number, found in executor.as_completed(_load_or_find, dict(enumerate(heavy)), "recording"):
        packed[heavy[number]] = found
    if unsaved := next((header["unsaved"] for header, _ in packed.values() if "unsaved" in header), None):
        log.warning("Candidates are not cached (%s). Set FALLDET_CACHE_DIR to a writable folder.", unsaved)
    if missing:
        _trim(entries[0].path.parent, in_use={entry.path.stem for entry in entries})
    return {found.recording: found for entry in entries for found in _unpack(entry, *packed[entry])}


def _load(entry: Entry) -> Packed | None:
    """Return None if the entry is absent or damaged. The zip's checksums reveal damage."""
    with suppress(ValueError, OSError, KeyError, zipfile.BadZipFile):
        header, arrays = load_arrays(entry.path)
        if "rows" not in arrays:
            with zipfile.ZipFile(entry.rows_path) as archive:
                if archive.testzip():
                    return None
        with suppress(OSError):
            entry.path.touch()
        return header, arrays
    return None


def _load_or_find(entry: Entry) -> Packed:
    """A worker on another machine has a cache of its own, so it looks there first."""
    if stored := _load(entry):
        return stored
    found: list[Candidates] = []
    if isinstance(entry.recordings[0], LongRecording):
        with suppress(OSError):  # without a cache, its rows are held in memory like a trial's
            found = [candidates_of(entry.recordings[0], entry.finder, keep=partial(_write_rows, entry))]
    found = found or [candidates_of(recording, entry.finder) for recording in entry.recordings]
    header, arrays = _pack(found, [entry.make_copies(own) for own in found if entry.make_copies])
    try:
        save_arrays(entry.path, header, arrays, durable=False)
    except OSError as error:
        header["unsaved"] = str(error)
    return header, arrays


@dataclass(frozen=True, eq=False)
class _RowsOnDisk:
    """A long recording's blocks of rows. They can be read any number of times, in any process."""

    entry: Entry

    def __iter__(self) -> Iterator[Array]:
        if not self.entry.rows_path.exists():  # another run trimmed the cache, or this is another machine
            _header, arrays = _load_or_find(self.entry)
            if "rows" in arrays:
                yield from filter(len, [arrays["rows"]])
                return
        with np.load(self.entry.rows_path, allow_pickle=False) as blocks:
            yield from (blocks[name] for name in blocks.files)


def _write_rows(entry: Entry, blocks: Iterable[Array]) -> _RowsOnDisk:
    with atomic(entry.rows_path, durable=False) as file, zipfile.ZipFile(file, "w") as archive:
        for number, rows in enumerate(blocks):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.save(member, rows)
    return _RowsOnDisk(entry)


def _pack(originals: list[Candidates], copies: list[list[Candidates]]) -> Packed:
    """Lay the candidates end to end: each recording's own, and then those of each one's copies."""
    every = [*originals, *(copy for own in copies for copy in own)]
    header = {
        "sizes": [*map(len, originals), *(sum(map(len, own)) for own in copies)],
        "readings": [asdict(found.reading) for found in originals],
        "row_bytes": max(found.row_bytes for found in every),
    }
    arrays = {name: np.concatenate([getattr(found, name) for found in every]) for name in ARRAYS}
    if not isinstance(originals[0].row_blocks, _RowsOnDisk):
        arrays["rows"] = stacked([block for found in every for block in found.row_blocks])
    return header, arrays


def _unpack(entry: Entry, header: dict[str, Any], arrays: dict[str, Array]) -> list[Candidates]:
    ends = np.cumsum(header["sizes"]).tolist()
    spans = [slice(end - size, end) for size, end in zip(header["sizes"], ends, strict=True)]

    def found(recording: AnyRecording, span: slice) -> Candidates:
        rows = tuple(filter(len, [arrays["rows"][span]])) if "rows" in arrays else _RowsOnDisk(entry)
        columns: dict[str, Any] = {name: arrays[name][span] for name in ARRAYS}
        return Candidates(recording, entry.finder, **columns, row_blocks=rows, row_bytes=header["row_bytes"])

    count = len(entry.recordings)
    return [
        replace(
            found(recording, spans[i]),
            reading=Reading(**header["readings"][i]),
            copies=found(recording, spans[count + i]) if entry.make_copies else None,
        )
        for i, recording in enumerate(entry.recordings)
    ]


def _trim(folder: Path, in_use: set[str]) -> None:
    with suppress(OSError):  # another run may be trimming too
        files = {path: path.stat() for path in folder.iterdir()}
        used_at = {path.stem: stat.st_mtime for path, stat in files.items() if path.suffix == ".npz"}
        excess = sum(stat.st_size for stat in files.values()) - MOST_BYTES
        for path in sorted(files, key=lambda path: used_at.get(path.stem, files[path].st_mtime)):
            if excess > 0 and path.stem not in in_use:
                path.unlink()
                excess -= files[path].st_size
