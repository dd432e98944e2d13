"""Long recordings without falls: where their files are, and reading them piece by piece.

Loading such a data set only lists its files. The samples are read when a worker scans them, by the
readers that `falldet detect` uses.
"""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import BinaryIO, ClassVar

from falldet_cli import readers
from falldet_cli.datasets.cache import content_checksum, short_hash
from falldet_cli.datasets.public import PublicSet
from falldet_cli.datasets.release import skipped_or_raise
from falldet_cli.datasets.sources import READ_ERRORS, Member
from falldet_cli.errors import InputError
from falldet_cli.recording import Cohort, Holds, LongRecording, Signal, long_kind
from falldet_cli.stages import LongDataset


@dataclass(frozen=True)
class Passage:
    """A file, or several short ones whose rows follow on from each other. It can be pickled."""

    name: str  # for messages
    paths: tuple[Path, ...]  # of the files, or of their one zip
    entries: tuple[str, ...] = ()  # the files' names in that zip
    start_s: float = 0.0  # from the start of the recording

    @classmethod
    def of(cls, members: Sequence[Member], start_s: float = 0.0) -> "Passage":
        """The passage that is these files, in this order."""
        first, last = members[0], members[-1]
        name = first.place if first is last else f"{first.place} to {Path(last.name).name}"
        paths = tuple(dict.fromkeys(member.origin.absolute() for member in members))
        return cls(name, paths, tuple(member.entry.filename for member in members if member.entry), start_s)

    @contextmanager
    def opened(self) -> Iterator[Path | BinaryIO]:
        """What the readers take: a path, or a stream of the bytes."""
        if not self.entries:
            members = [Member.loose(path) for path in self.paths]
            yield members[0].origin if len(members) == 1 else _joined(members)
            return
        (zip_path,) = self.paths
        with zipfile.ZipFile(zip_path) as archive:
            members = [Member.zipped(zip_path, archive, archive.getinfo(name)) for name in self.entries]
            with members[0].open() if len(members) == 1 else _joined(members) as stream:
                yield stream


def _joined(members: Sequence[Member]) -> BinaryIO:
    return io.BytesIO(b"".join(member.read().rstrip(b"\r\n") + b"\n" for member in members))


@dataclass(frozen=True)
class FileReader:
    """A `LongRecording.pieces` for files: each call starts a new reading of the passages."""

    name: str
    passages: tuple[Passage, ...]
    options: readers.ReadOptions
    skip_unreadable: bool = False

    def __call__(self) -> "Pieces":
        """A reading from the start."""
        return Pieces(self)


class Pieces:
    """One reading of a long recording. Iterate over it once; `notes` and `facts` are complete afterwards.

    Example:
        pieces = recording.pieces()
        seconds = sum(len(piece) / piece.rate_hz for piece in pieces)
        print(*pieces.notes)
    """

    def __init__(self, reader: FileReader) -> None:
        self.reader = reader
        self.facts: list[readers.ReadFacts] = []  # of each passage that was begun
        self._failures: list[str] = []

    @property
    def notes(self) -> list[str]:
        """A sentence for each repair, and for all that was left out. Each names the recording."""
        repairs = [repair for facts in self.facts for repair in facts.repairs]
        gaps_s = [end_s - start_s for facts in self.facts for start_s, end_s in facts.long_gaps]
        if gaps_s:
            repairs.append(f"Long gaps are not scanned: {len(gaps_s)}, of {sum(gaps_s):,.0f} s in all.")
        return [f"{self.reader.name}: {note}" for note in dict.fromkeys(repairs + self._failures)]

    def __iter__(self) -> Iterator[Signal]:
        for passage in self.reader.passages:
            read_s = 0.0
            try:
                for piece in self._read(passage):
                    read_s += len(piece) / piece.rate_hz
                    yield _later(piece, passage.start_s)
            except InputError as error:
                note = skipped_or_raise(error, skip=self.reader.skip_unreadable)
                self._failures.append(f"after {read_s:,.0f} s that are used, {note}" if read_s else note)

    def _read(self, passage: Passage) -> Iterator[Signal]:
        try:
            with passage.opened() as source:
                stream = readers.stream_recording(source, self.reader.options, passage.name)
                self.facts.append(stream.facts)
                yield from stream
        except READ_ERRORS as error:
            raise InputError(
                f"{passage.name} cannot be read ({error}). Check that the file is whole, and that every "
                "worker sees it at this path."
            ) from error


def notes_of(pieces: Iterable[Signal]) -> list[str]:
    """Return what a finished reading repaired or left out. A plug-in's pieces have no notes."""
    return pieces.notes if isinstance(pieces, Pieces) else []


def _later(piece: Signal, seconds: float) -> Signal:
    if not seconds:
        return piece
    stamps_s = None if piece.stamps_s is None else piece.stamps_s + seconds
    return replace(piece, start_s=piece.start_s + seconds, stamps_s=stamps_s)


def reading_digest(checksums: Sequence[str], options: readers.ReadOptions) -> str:
    """A `LongRecording.digest`: it changes with the files' content, and with how they are read."""
    defaults = asdict(readers.ReadOptions())
    given = sorted((key, value) for key, value in asdict(options).items() if value != defaults[key])
    return short_hash((list(checksums), given))


@dataclass(frozen=True, kw_only=True)
class LongRelease(PublicSet, LongDataset):
    """A public data set without falls. A subclass gives the class variables and `trial`.

    Each file is one recording, unless the subclass gives `long_recordings` too.
    """

    scripted: ClassVar[bool] = False  # activities done on request, which are no sample of daily life
    night: ClassVar[bool] = False  # nights, whose alarms are counted apart from those of waking life
    options: ClassVar[readers.ReadOptions] = readers.ReadOptions()
    reader: ClassVar[type[FileReader]] = FileReader

    @property
    def holds(self) -> Holds:
        """Long recordings of waking life, of a script or of nights."""
        return long_kind(self.scripted, self.night)

    @property
    def body_place(self) -> str | None:
        """Where the sensor was worn."""
        return "wrist"

    def load(self) -> Cohort:
        """Its recordings, in `long_recordings`. No sample is read yet."""
        members = self.obtain()
        recordings = tuple(self.long_recordings(self.selected(members)))
        if not recordings:
            raise self.nothing_read()
        trials = [trial for member in members if (trial := self.trial(member))]
        return Cohort(
            (),
            long_recordings=recordings,
            skipped=self.part_notes(),
            incomplete=self.incomplete_notes(self.lacks(trials)),
        )

    def long_recordings(self, members: Sequence[Member]) -> Iterator[LongRecording]:
        """The recordings in the files that the config uses."""
        for member in members:
            trial = self.trial(member)
            assert trial
            name = self.recording_name(member)
            yield self.recording(name, trial.participant, [Passage.of([member])], [member])

    def recording_name(self, member: Member) -> str:
        """Return the name of a file's recording, which is its wearer's unless a wearer has several."""
        trial = self.trial(member)
        assert trial
        return trial.participant

    def recording(
        self,
        name: str,
        participant: str,
        passages: Sequence[Passage],
        members: Sequence[Member],
        options: readers.ReadOptions | None = None,
    ) -> LongRecording:
        """The recording that is these passages, of these files. `options` replaces the class's own."""
        options = options or self.options
        reader = self.reader(f"{self.folder} {name}", tuple(passages), options, self.skip_unreadable)
        digest = reading_digest([self.checksum(member) for member in members], options)
        return LongRecording(name, participant, reader, digest, self.scripted, night=self.night)

    def checksum(self, member: Member) -> str:
        """What stands for a file's content in the fingerprint."""
        return content_checksum(member)
