"""What every public data set shares: its files are found or fetched, and a config can use part of them."""

import re
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, NamedTuple, TypeAlias

from annotated_types import MinLen

from falldet_cli import places
from falldet_cli.datasets.activity import Activity
from falldet_cli.datasets.download import Download, fetch
from falldet_cli.datasets.sources import Member, find_members
from falldet_cli.errors import DataUnavailableError, InputError, nearest
from falldet_cli.stages import Dataset
from falldet_cli.wording import some_of

Names: TypeAlias = Annotated[tuple[str, ...], MinLen(1)] | Annotated[str, MinLen(1)]

REASONS_SHOWN = 3  # when no file gives a recording


class Trial(NamedTuple):
    """Who does what in a file, as far as its name tells."""

    participant: str
    code: str = ""  # the release's own word for the activity


class Part(NamedTuple):
    """Some people and activities of a release. Where none is named, all are meant."""

    people: tuple[str, ...]
    codes: tuple[str, ...]

    def has(self, trial: Trial) -> bool:
        """Whether this person doing this activity is in it."""
        has_person = not self.people or trial.participant in self.people
        return has_person and (not self.codes or trial.code in self.codes)


@dataclass(frozen=True, kw_only=True)
class PublicSet(Dataset):
    """A published data set. Inherit from `Release` for labelled trials, or from `LongRelease`."""

    path: Annotated[Path | None, "Read this archive or folder, in place of the data folder's."] = None
    activities: Annotated[Names | None, "Use only these activities, by the release's codes or by name."] = (
        None
    )
    participants: Annotated[Names | None, "Use only these people."] = None
    whole: Annotated[bool, "Use all of it, whatever activities and participants say."] = False
    skip_unreadable: Annotated[bool, "List unreadable files and go on, instead of stopping."] = False

    folder: ClassVar[str]  # its name, and its folder in the data folder
    citation: ClassVar[str]
    licence: ClassVar[str]
    download: ClassVar[Download]
    downloads_unasked: ClassVar[bool] = True  # at first use, and not only by `falldet data get`
    files: ClassVar[re.Pattern[str]]  # searched for in each file's path, which has forward slashes
    files_are: ClassVar[str] = "recordings"  # what a message calls them
    example: ClassVar[str]  # one such path, for messages
    people: ClassVar[tuple[str, ...]]  # the official release's participants
    codes: ClassVar[Mapping[str, Activity]] = {}  # the official release's activities

    def __post_init__(self) -> None:
        _ = self.part  # a wrong name is refused before any file is read

    # What a subclass says about the release.

    def trial(self, member: Member) -> Trial | None:
        """Who does what in a file, or None if it is no recording of this sensor."""
        raise NotImplementedError

    @property
    def official_files(self) -> int | None:
        """How many files of the official release `trial` accepts, if that is known."""
        return None

    def official_repeats(self, trial: Trial) -> int | None:
        """The fewest files that the official release has of this person and activity, if that is known."""
        return None

    @property
    def nameable_people(self) -> tuple[str, ...]:
        """What `participants` may name."""
        return self.people

    def order(self, member: Member) -> tuple[object, ...]:
        """A key that identifies a file wherever it lies, and sorts the recordings."""
        return self.named(member).groups("")

    def named(self, member: Member) -> re.Match[str]:
        """The match of `files` in the member's path."""
        match = self.files.search("/" + member.name)
        assert match
        return match

    # Finding the files.

    def search(self, root: Path) -> list[Member]:
        """Its files under a folder or in an archive."""
        return find_members(root, self.files)

    def is_in(self, root: Path) -> bool:
        """Whether a folder or archive that nobody has named as this data set is a copy of it."""
        return bool(self.search(root))

    def holds_data(self, download: Path) -> bool:
        """Whether a download has any of its files."""
        return bool(find_members(download, self.files))

    @property
    def homes(self) -> tuple[Path, Path]:
        """Its folder in the data folder, and where a download goes if that is read-only."""
        return places.data_dir() / self.folder, places.cache_dir() / "downloads" / self.folder

    def on_disk(self) -> list[Member]:
        """Its files at `path` or else in the data folder, where there may be none."""
        if self.path is None:
            dropped_beside = places.data_dir() / self.download.file
            return next(filter(None, map(self.search, (*self.homes, dropped_beside))), [])
        if members := self.search(self.path):
            return members
        problem = f"holds no {self.folder} files" if self.path.exists() else "does not exist"
        remedy = _inner_archive(self.path) or f"Name the archive or folder that has {self.example}."
        raise InputError(f"dataset.path: {self.path} {problem}. {remedy}")

    def is_fetched(self) -> bool:
        """Whether there is a copy on disk, whole or not. Nothing is downloaded."""
        return bool(self.on_disk())

    def check(self, member: Member) -> None:
        """Raise InputError, with the file to delete, if one of its files on disk is known to be damaged."""
        member.check()

    def to_download(self) -> list[Download]:
        """What `falldet data get` has left to do."""
        return [] if self.is_fetched() else [self.download]

    def obtain(self) -> list[Member]:
        """Its files, in `order`. They are downloaded if need be, or DataUnavailableError says how to."""
        members = self.on_disk()
        if not members:
            self.fetch(self.to_download(), asked=False)
            members = self.on_disk()
        by_key: dict[tuple[object, ...], Member] = {}
        for member in members:
            twin = by_key.setdefault(self.order(member), member)
            if twin is not member:
                raise InputError(
                    f"The same recording is there twice: {twin.place} and {member.place}. "
                    "Set dataset.path to the copy that you want."
                )
        return [by_key[key] for key in sorted(by_key)]

    def fetch(self, downloads: Sequence[Download], *, asked: bool) -> None:
        """Download into the data folder, or raise DataUnavailableError with the ways to get the files.

        `asked` says that the user gave the command, and did not merely name the data set in a config.
        """
        home, spare_home = self.homes
        command = f"`falldet data get {self.folder}`"
        if not all(download.url for download in downloads):
            why = f"it has no download address. {command} checks a copy that you have fetched"
        elif places.offline():
            why = f"FALLDET_OFFLINE forbids downloads. Without it, {command} fetches it"
        elif not (asked or self.downloads_unasked):
            why = f"it is too large to download unasked. {command} fetches it"
        else:
            for download in downloads:
                fetch(download, home if _writable(home) else spare_home, self.holds_data, command)
            return
        sentences = [
            f"The data set {self.folder} is not {'whole ' if self.is_fetched() else ''}in {home}, and {why}.",
            *(download.advice(home) for download in downloads),
            _inner_archive(home),
        ]
        if self.holds == "trials" and not asked:
            sentences.append("To try falldet without data, add --dataset simulated.")
        raise DataUnavailableError(" ".join(filter(None, sentences)))

    # Using part of it.

    @property
    def named_people(self) -> tuple[str, ...]:
        """The participants that the config keeps, as the release spells them. Empty if it keeps all."""
        known = {_loosely(person): person for person in self.nameable_people}
        names = _as_tuple(self.participants)
        for name in names:
            if _loosely(name) not in known:
                raise self._unknown("participant", name, self.nameable_people)
        return () if self.whole else tuple(dict.fromkeys(known[_loosely(name)] for name in names))

    @property
    def named_codes(self) -> tuple[str, ...]:
        """The codes of the activities that the config keeps. Empty if it keeps all."""
        named = []
        for name in _as_tuple(self.activities):
            codes = [
                code
                for code, activity in self.codes.items()
                if _loosely(name) in (_loosely(code), _loosely(activity.name))
            ]
            if not codes:
                names = (activity.name for activity in self.codes.values())
                raise self._unknown("activity", name, sorted({*self.codes, *names}))
            named += codes
        return () if self.whole else tuple(dict.fromkeys(named))

    @property
    def part(self) -> Part:
        """The people and activities that the config keeps."""
        return Part(self.named_people, self.named_codes)

    def selected(self, members: Sequence[Member]) -> list[Member]:
        """The files that are recordings which the config uses."""
        part = self.part
        return [member for member in members if (trial := self.trial(member)) and part.has(trial)]

    def part_notes(self) -> tuple[str, ...]:
        """The sentence that tells a reader of the figures which part is used, if it is a part."""
        named = {"activities": self.named_codes, "participants": self.named_people}
        part = "; ".join(f"{what} {some_of(names)}" for what, names in named.items() if names)
        if not part:
            return ()
        return (f"{self.folder}: only a part is used ({part}). --set dataset.whole=true uses all of it",)

    def lacks(self, trials: Sequence[Trial]) -> str:
        """What a copy with files of these trials lacks of all that the config uses, or nothing."""
        is_part = bool(self.named_people or self.named_codes)
        shortfall = short_of(len(trials), self.official_files or 0, self.files_are)
        if self.official_files and not (is_part and shortfall):
            return shortfall
        held = Counter(trials)
        people, codes = (
            self.named_people or self.nameable_people,
            self.named_codes or tuple(self.codes) or ("",),
        )
        absent = [person for person in people if not any(held[Trial(person, code)] for code in codes)]
        if absent:
            return f"it has nothing of participant {some_of(absent)}"
        absent = [code for code in codes if not any(held[Trial(person, code)] for person in people)]
        if absent:
            return f"it has nothing of activity {some_of(absent)}"
        used = [Trial(person, code) for person in people for code in codes]
        repeats = {trial: self.official_repeats(trial) for trial in used}
        if short := [" ".join(trial).strip() for trial in used if held[trial] < (repeats[trial] or 0)]:
            return f"it lacks files of {some_of(short)}"
        if shortfall and None in repeats.values():
            return f"{shortfall}, so the part that is used may lack some"
        return ""

    def incomplete_notes(self, *lacking: str) -> tuple[str, ...]:
        """`Cohort.incomplete`, from clauses that say what is lacking. Empty ones are passed over."""
        clauses = "; ".join(filter(None, lacking))
        return (f"{self.folder} is incomplete: {clauses}",) if clauses else ()

    def nothing_read(self, reasons: Sequence[str] = ()) -> InputError:
        """The error for a copy or a part that gives no recording."""
        reasons = [*self.part_notes(), *reasons] or ["None is of the sensor that the config names"]
        sentences = " ".join(reason.removesuffix(".") + "." for reason in reasons[:REASONS_SHOWN])
        return InputError(f"{self.folder}: no file gives a recording. {sentences}")

    def _unknown(self, what: str, name: str, valid: Sequence[str]) -> ValueError:
        remedy = nearest(name, valid) if valid else "It cannot be narrowed in this way"
        return ValueError(f"{self.folder} has no {what} '{name}'. {remedy}".removesuffix("."))


def numbered(form: str, first: int, last: int) -> tuple[str, ...]:
    """Names in a row: `numbered("SA{:02}", 1, 3)` is SA01, SA02 and SA03."""
    return tuple(form.format(number) for number in range(first, last + 1))


def short_of(have: int, official: int, what: str) -> str:
    """A clause for `incomplete_notes` if there are too few of something, and nothing otherwise."""
    return f"{have:,} of the official release's {official:,} {what}" if have < official else ""


def _as_tuple(names: Sequence[str] | str | None) -> tuple[str, ...]:
    """`--set dataset.activities=F01,F02` gives one string, and Python callers may give numbers."""
    listed = names.split(",") if isinstance(names, str) else names or ()
    return tuple(str(name).strip() for name in listed)


def _loosely(name: str) -> str:
    """Without letter case, and without the zeros that lead a number: SA01 is sa1."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", name.lower())


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _inner_archive(root: Path) -> str:
    """A "download all" button wraps a data set's zip in another."""
    inner = find_members(root, re.compile(r"\.zip$", re.IGNORECASE))
    return f"{inner[0].origin} holds another archive, {inner[0].name}: take that out." if inner else ""
