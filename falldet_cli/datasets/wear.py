"""The user's own long recordings without falls, on which false alarms are counted."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from falldet_cli import readers
from falldet_cli.datasets.cache import content_checksum
from falldet_cli.datasets.exports import exports_among
from falldet_cli.datasets.long import FileReader, Passage, reading_digest
from falldet_cli.datasets.own import ReadKeys, is_recording, manifest_in
from falldet_cli.datasets.release import skipped_or_raise
from falldet_cli.datasets.sources import Member, visible_files
from falldet_cli.errors import InputError
from falldet_cli.readers.spelling import Spellings
from falldet_cli.recording import Cohort, Holds, LongRecording, long_kind, natural_order
from falldet_cli.stages import LongDataset
from falldet_cli.wording import counted, some_of

WEARER = "{wearer}"
WILDCARDS = {WEARER: r"(?P<wearer>[^/]+?)", "**/": r"(?:.*/)?", "*": r"[^/]*", "?": r"[^/]"}


@dataclass(frozen=True)
class WearFolder(ReadKeys, LongDataset):
    """Reads your own long recordings without falls. Each subfolder, or each file beside them, is a wearer."""

    path: Annotated[Path, "Read this folder or file. It is relative to the config."]
    files: Annotated[str | None, "Read only these, and name their wearer, as in '{wearer}_day*.cwa'."] = None
    scripted: Annotated[bool, "The activities were done on request, so this is no daily life."] = False
    night: Annotated[bool, "These are nights, whose alarms are counted apart from waking life's."] = False

    def __post_init__(self) -> None:
        if self.files and set("{}") & set(self.files.replace(WEARER, "", 1)):
            raise ValueError(f"files may have {WEARER} once, and nothing else in braces")
        if self.scripted and self.night:
            raise ValueError("recordings are either scripted or nights. Set only one of scripted and night")

    @property
    def holds(self) -> Holds:
        """Long recordings of waking life, of a script or of nights."""
        return long_kind(self.scripted, self.night)

    def load(self) -> Cohort:
        """One recording for each file, in `long_recordings`. No sample is read yet."""
        if not self.path.exists():
            raise InputError(f"dataset.path: {self.path} does not exist. Name the folder of recordings.")
        root = self.path if self.path.is_dir() else self.path.parent
        wearers, others = wearers_in(self.path, self.files, "dataset.files")
        self._refuse_labelled_falls(root, wearers)
        recordings, skipped = self._recordings(root, wearers)
        if others:
            why = f"not matching '{self.files}'" if self.files else "not named like a recording"
            skipped.append(f"{root.name}: {counted(len(others), 'file')} left out, {why}: {some_of(others)}")
        return Cohort((), long_recordings=tuple(recordings), skipped=tuple(skipped))

    def _refuse_labelled_falls(self, root: Path, wearers: dict[str, str]) -> None:
        """Every alarm here counts as false, so a folder of trials would give a wrong rate."""
        if manifest := manifest_in(root):
            used = {root / name for name in wearers}
            for row in readers.read_manifest(manifest, self.encoding):
                if row.is_fall and row.path in used:
                    raise InputError(
                        f"{manifest}, line {row.line}: {row.file} is a fall, but `wear` is for recordings "
                        "without falls. Use the data set `csv`, or name the other files in dataset.files."
                    )

    def _recordings(self, root: Path, wearers: dict[str, str]) -> tuple[list[LongRecording], list[str]]:
        """The recordings, and the notes on files that are left out."""
        options, skipped = self.read_options, []
        by_content: dict[str, list[str]] = defaultdict(list)
        exports = exports_among([root / name for name in wearers], options)
        for name in wearers:
            if logger := exports.get(root / name):
                skipped.append(
                    f"{name} is left out: it is an export of {logger.relative_to(root).as_posix()}"
                )
                continue
            try:
                by_content[content_checksum(Member.loose(root / name))].append(name)
            except InputError as error:
                skipped.append(skipped_or_raise(error, skip=self.skip_unreadable))
        recordings = []
        for checksum, (name, *copies) in by_content.items():
            passage = Passage.of([Member.loose(root / name)])
            reader = FileReader(name, (passage,), options, self.skip_unreadable)
            digest = reading_digest([checksum], options)
            recordings.append(
                LongRecording(name, wearers[name], reader, digest, self.scripted, night=self.night)
            )
            skipped += [f"{copy} is left out: it is a copy of {name}" for copy in copies]
        if not recordings:
            raise InputError(f"{self.path}: no file gives a recording. {skipped[0]}")
        return recordings, skipped


def wearers_in(
    path: Path, files: str | None, option: str, is_ignored: Callable[[str], bool] = lambda name: False
) -> tuple[dict[str, str], list[str]]:
    """Return the wearer of each recording by its path from the folder, and the names of the other files.

    Args:
        files: The pattern that chooses the recordings, if there is one. Messages call it `option`.
    """
    root = path if path.is_dir() else path.parent
    names = sorted((file.relative_to(root).as_posix() for file in visible_files(path)), key=natural_order)
    names = [name for name in names if not is_ignored(name)]
    wearers = {name: wearer for name in names if (wearer := _wearer(path, name, files))}
    others = [name for name in names if name not in wearers]
    if not wearers:
        wanted = f"file that matches '{files}'" if files else "recording"
        found = f"It has {some_of(others)}. Name yours in {option}" if others else "It is empty"
        raise InputError(f"{path} holds no {wanted}. {found}.")
    spellings = Spellings("wearer")
    for name, wearer in wearers.items():
        try:
            spellings.add(wearer, f"in {name}")
        except ValueError as error:
            raise InputError(f"{path / name}: {error}.") from None
    return wearers, others


def _wearer(path: Path, name: str, files: str | None) -> str | None:
    """Return whose file this is, or None if it is not to be read."""
    if files:
        match = _pattern(files).fullmatch(name)
        if match is None or WEARER in files:
            return match and match["wearer"]
    elif path.is_dir() and not is_recording(path / name):
        return None
    top, *inside = name.split("/")
    return top if inside else Path(top.removesuffix(".gz")).stem


def _pattern(files: str) -> re.Pattern[str]:
    """The expression for a path from the folder. Without a slash, `files` names files at any depth."""
    files = files.replace("\\", "/").removeprefix("./")
    anchored = files if "/" in files else f"**/{files}"
    parts = re.split(f"({'|'.join(map(re.escape, WILDCARDS))})", anchored)
    return re.compile("".join(WILDCARDS.get(part, re.escape(part)) for part in parts), re.IGNORECASE)
