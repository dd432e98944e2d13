"""The user's own recordings, listed in a manifest."""

import re
from collections import Counter
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from falldet_cli import readers
from falldet_cli.datasets.cache import cached
from falldet_cli.datasets.release import skipped_or_raise
from falldet_cli.datasets.sources import visible_files
from falldet_cli.errors import InputError
from falldet_cli.recording import Cohort, Recording
from falldet_cli.stages import Count, Dataset, Duration, Rate

Read: TypeAlias = tuple[Recording, readers.ReadFacts]

TABLES = (".csv", ".tsv", ".txt", ".parquet", ".gz")
ROLES = {
    "walking": re.compile(r"(?!.*(stair|step|stumb|trip)).*(walk|gait)", re.IGNORECASE),
    "sitting": re.compile(r"(.*[\W_])?sit(ting|s)?([\W_]|$|down)", re.IGNORECASE),
}


@dataclass(frozen=True)
class OwnFiles(Dataset):
    """Your own files, with a manifest.csv that names each one's participant and label."""

    path: Annotated[Path, "the folder with manifest.csv, or the manifest; relative to the config"]
    rate_hz: Annotated[Rate | None, "needed for files without times"] = None
    units: Annotated[Literal["g", "m/s2", "mg"] | None, "by default from the header, or gravity"] = None
    columns: Annotated[
        dict[Literal["time", "x", "y", "z"], Count | str] | None, "header names or column numbers"
    ] = None
    time_unit: Annotated[Literal["s", "ms", "us", "ns"] | None, "by default worked out"] = None
    encoding: Annotated[str | None, "such as cp1250; by default worked out"] = None
    max_gap_s: Annotated[Duration, "shorter gaps are bridged, longer ones split the recording"] = 1.0
    skip_unreadable: Annotated[bool, "list unreadable files and go on, instead of stopping"] = False

    def load(self) -> Cohort:
        manifest = self.path
        if manifest.is_dir():
            found = (path for path in sorted(manifest.iterdir()) if path.name.lower() == "manifest.csv")
            manifest = next(found, manifest / "manifest.csv")
        if not self.path.exists():
            raise InputError(f"dataset.path: {self.path} does not exist. Name the folder with manifest.csv.")
        if not manifest.is_file():
            raise InputError(
                f"{manifest} does not exist. Write it, with the columns file,participant,label, "
                "or correct dataset.path."
            )
        rows = readers.read_manifest(manifest, self.encoding)
        files = [manifest, *(row.path for row in rows if row.path.is_file())]
        identity = replace(self, resample_hz=None, resampler="filter")
        return cached(identity, files, lambda: self._parse(manifest, rows))

    def load_unlisted(self, root: Path) -> Cohort:
        """One file, or every table under a folder, without labels: a look before a manifest is written."""
        if not root.is_dir():
            return _gathered([_unlabelled(root, root.name, self.read_options)], [])
        read, skipped = [], []
        for path in visible_files(root):
            if path.suffix.lower() in TABLES:
                try:
                    read.append(_unlabelled(path, path.relative_to(root).as_posix(), self.read_options))
                except InputError as error:
                    skipped.append(str(error))
        if not read:
            raise InputError(f"{root} has no manifest.csv and no readable recording. {' '.join(skipped[:3])}")
        return _gathered(read, skipped)

    @property
    def read_options(self) -> readers.ReadOptions:
        return readers.ReadOptions(**{f.name: getattr(self, f.name) for f in fields(readers.ReadOptions)})

    def _parse(self, manifest: Path, rows: list[readers.ManifestRow]) -> Cohort:
        read, skipped, options = [], [], self.read_options
        for row in rows:
            try:
                read.append(_listed(row, f"{manifest}, line {row.line}", options))
            except InputError as error:
                skipped.append(skipped_or_raise(error, self.skip_unreadable))
        if not read:
            raise InputError(f"{manifest}: no file gives a recording. {' '.join(skipped[:3])}")
        return _gathered(read, skipped)


def _gathered(read: list[Read], skipped: list[str]) -> Cohort:
    return Cohort(
        tuple(recording for recording, _ in read),
        tuple(f"{recording.id}: {repair}" for recording, facts in read for repair in facts.repairs),
        tuple(skipped),
        units=dict(Counter(f"{facts.units} (from {facts.units_from})" for _, facts in read)),
        gaps_bridged=sum(facts.bridged for _, facts in read),
    )


def _unlabelled(path: Path, name: str, options: readers.ReadOptions) -> Read:
    signals, facts = readers.read_recording(path, options)
    return Recording(name, "", "", False, signals), facts


def _listed(row: readers.ManifestRow, where: str, options: readers.ReadOptions) -> Read:
    if not row.path.is_file():
        raise InputError(f"{where}: the file {row.file} does not exist. Correct the row.")
    signals, facts = readers.read_recording(row.path, options)
    end_s = float(signals[-1].time_s(len(signals[-1]) - 1))
    falls = tuple((time_s, time_s) for time_s in row.impacts_s if row.is_fall)
    if row.impacts_s and not row.is_fall:
        facts.repairs.append("its impact_s is ignored, as it is not labelled a fall")
    if any(start < time_s < end for time_s, _ in falls for start, end in facts.long_gaps):
        facts.repairs.append("its impact_s lies in a long gap, so that fall cannot be detected")
    if falls and falls[-1][0] > end_s + 1:
        raise InputError(
            f"{where}: impact_s is {falls[-1][0]:g}, but {row.file} lasts {end_s:.1f} s. "
            "Give seconds from the file's first sample."
        )
    role = (
        "" if row.is_fall else next((name for name, words in ROLES.items() if words.match(row.activity)), "")
    )
    activity = row.activity or ("fall" if row.is_fall else "adl")
    return Recording(
        row.file, row.participant, activity, row.is_fall, signals, row.fall_type, falls, role
    ), facts
