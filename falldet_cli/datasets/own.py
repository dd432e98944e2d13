"""The user's own recordings, listed in a manifest."""

import re
from collections import Counter
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from annotated_types import MinLen

from falldet_cli import readers
from falldet_cli.datasets.cache import cached
from falldet_cli.datasets.device import Outcome, read_as_one_device
from falldet_cli.datasets.release import skipped_or_raise
from falldet_cli.datasets.sources import visible_files
from falldet_cli.errors import InputError
from falldet_cli.recording import Cohort, Recording
from falldet_cli.stages import Count, Dataset, Duration, Rate, WithGyroscope

Read: TypeAlias = tuple[Recording, readers.ReadFacts]

# A file's format is told by its content. These only choose the files of a folder that nobody has listed.
LOGGER_SUFFIXES = (".gt3x", ".agdc", ".cwa", ".bin")
SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".gz", *LOGGER_SUFFIXES)
ABOUT_THE_DATA = re.compile(r"(manifest|readme|licen[cs]e)\.", re.IGNORECASE)
BRIDGED = re.compile(r"Bridged \d+ short gap")  # `Cohort.gaps_bridged` says it once for all files
MANIFEST = "manifest.csv"
IMPACT_SLACK_S = 1.0  # an impact may be noted this long after the last sample
REASONS_SHOWN = 3  # when no file gives a recording
ROLES = {
    "walking": re.compile(r"(?!.*(stair|step|stumb|trip)).*(walk|gait)", re.IGNORECASE),
    "sitting": re.compile(r"(.*[\W_])?sit(ting|s)?([\W_]|$|down)", re.IGNORECASE),
}


@dataclass(frozen=True, kw_only=True)
class ReadKeys(Dataset):
    """The config keys that say how to read a user's files: one for each of `ReadOptions`."""

    rate_hz: Annotated[Rate | None, "Files without times need this rate."] = None
    units: Annotated[
        Literal["g", "m/s2", "mg"] | None, "By default the header or gravity tells the unit."
    ] = None
    columns: Annotated[
        dict[Literal["time", "x", "y", "z", "gx", "gy", "gz"], Count | str] | None,
        "Name the columns by their headers or their numbers.",
    ] = None
    time_unit: Annotated[str | None, "Give a name such as ms, or the length of a tick: 10ms, 1/32768."] = None
    encoding: Annotated[str | None, "Name one such as cp1250 if it is not worked out rightly."] = None
    max_gap_s: Annotated[Duration, "Shorter gaps are bridged, and longer ones split the recording."] = 1.0
    counts_per_g: Annotated[float | None, "Give this in place of units for a sensor's raw counts."] = None
    sensor_id: Annotated[
        str | int | None, "Choose one of several sensors in a table, by a value or by COLUMN=VALUE."
    ] = None
    gyroscope: WithGyroscope = False
    gyroscope_units: Annotated[
        Literal["deg/s", "rad/s"] | None, "By default the header tells the gyroscope's unit, or it is deg/s."
    ] = None
    skip_unreadable: Annotated[bool, "List unreadable files and go on, instead of stopping."] = False
    label: Annotated[Annotated[str, MinLen(1)] | None, "The tables call the data set this."] = None
    worn_on: Annotated[str | None, "The sensor was worn on this part of the body, such as wrist."] = None

    @property
    def body_place(self) -> str | None:
        """Where the sensor was worn."""
        return self.worn_on and self.worn_on.strip().lower()

    @property
    def read_options(self) -> readers.ReadOptions:
        """These keys, as the readers take them."""
        return readers.ReadOptions(**{f.name: getattr(self, f.name) for f in fields(readers.ReadOptions)})


@dataclass(frozen=True)
class OwnFiles(ReadKeys):
    """Reads your own files, by a manifest.csv that names each one's participant and label."""

    path: Annotated[Path, "Read this manifest, or this folder with one. It is relative to the config."]

    def load(self) -> Cohort:
        """A recording for each file that the manifest lists."""
        manifest = (manifest_in(self.path) or self.path / MANIFEST) if self.path.is_dir() else self.path
        if not self.path.exists():
            raise InputError(f"dataset.path: {self.path} does not exist. Name the folder with manifest.csv.")
        if not manifest.is_file():
            raise InputError(
                f"{manifest} does not exist. Write it, with the columns file,participant,label, "
                "or correct dataset.path. For long recordings without falls, use the data set `wear`."
            )
        rows = readers.read_manifest(manifest, self.encoding)
        files = [manifest, *(row.path for row in rows if row.path.is_file())]
        identity = replace(self, resample_hz=None, resampler="filter", label=None, worn_on=None)
        return cached(identity, files, lambda: self._parse(manifest, rows))

    def load_unlisted(self, root: Path) -> Cohort:
        """One file, or every recording under a folder, for a look before the manifest is written."""
        paths = list(filter(is_recording, visible_files(root))) if root.is_dir() else [root]
        read, skipped = [], []
        for path, outcome in zip(paths, read_as_one_device(paths, self.read_options), strict=True):
            if not isinstance(outcome, InputError):
                name = path.relative_to(root).as_posix() if root.is_dir() else root.name
                read.append((Recording(name, "", "", is_fall=False, signals=outcome[0]), outcome[1]))
            elif root.is_dir():
                skipped.append(str(outcome))
            else:
                raise outcome
        if not read:
            reasons = " ".join(skipped[:REASONS_SHOWN]) or (
                f"In a folder, only files that end in {', '.join(SUFFIXES)} are read. "
                "Name another file itself, or list it in a manifest."
            )
            raise InputError(f"{root} has no manifest.csv and no readable recording. {reasons}")
        return _gathered(read, skipped)

    def _parse(self, manifest: Path, rows: list[readers.ManifestRow]) -> Cohort:
        read, skipped = [], []
        outcomes = read_as_one_device([row.path for row in rows], self.read_options, strict=True)
        for row, outcome in zip(rows, outcomes, strict=True):
            try:
                read.append(_listed(row, f"{manifest}, line {row.line}", outcome))
            except InputError as error:
                skipped.append(skipped_or_raise(error, skip=self.skip_unreadable))
        if not read:
            raise InputError(f"{manifest}: no file gives a recording. {' '.join(skipped[:REASONS_SHOWN])}")
        return _gathered(read, skipped)


def manifest_in(folder: Path) -> Path | None:
    """The folder's manifest.csv, in any letter case."""
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == MANIFEST), None)


def is_recording(path: Path) -> bool:
    """Whether a file that nobody has listed is named like a recording."""
    return path.suffix.lower() in SUFFIXES and not ABOUT_THE_DATA.match(path.name)


def is_logger_file(path: Path) -> bool:
    """Whether a file is named like one of a research logger."""
    return path.name.lower().removesuffix(".gz").endswith(LOGGER_SUFFIXES) and path.is_file()


def _gathered(read: list[Read], skipped: list[str]) -> Cohort:
    return Cohort(
        recordings=tuple(recording for recording, _ in read),
        repaired=tuple(
            f"{recording.id}: {repair}"
            for recording, facts in read
            for repair in facts.repairs
            if not BRIDGED.match(repair)
        ),
        routine=tuple(
            f"{recording.id}: {note.in_full(facts.place)}"
            for recording, facts in read
            for note in facts.notes.values()
            if note.routine and not BRIDGED.match(note.sentence())
        ),
        skipped=tuple(skipped),
        units=dict(Counter(f"{facts.units} (from {facts.units_from})" for _, facts in read)),
        gaps_bridged=sum(facts.bridged for _, facts in read),
    )


def _listed(row: readers.ManifestRow, where: str, outcome: Outcome) -> Read:
    """The recording of a manifest's row. `where` names the row in messages."""
    if not row.path.is_file():
        raise InputError(f"{where}: the file {row.file} does not exist. Correct the row.")
    if isinstance(outcome, InputError):
        raise outcome
    signals, facts = outcome
    last = signals[-1]
    end_s = float(last.time_s(len(last) - 1))
    impacts_s = row.impacts_s if row.is_fall else ()
    if row.impacts_s and not row.is_fall:
        facts.repairs.append("its impact_s is ignored, as it is not labelled a fall")
    if any(start < time_s < end for time_s in impacts_s for start, end in facts.long_gaps):
        facts.repairs.append("its impact_s lies in a long gap, so that fall cannot be detected")
    if impacts_s and max(impacts_s) > end_s + IMPACT_SLACK_S:
        raise InputError(
            f"{where}: impact_s is {max(impacts_s):g}, but {row.file} lasts {end_s:.1f} s. "
            "Give seconds from the file's first sample."
        )
    roles = (role for role, words in ROLES.items() if words.match(row.activity))
    recording = Recording(
        id=row.file,
        participant=row.participant,
        activity=row.activity or ("fall" if row.is_fall else "adl"),
        is_fall=row.is_fall,
        signals=signals,
        fall_type=row.fall_type,
        falls_s=tuple((time_s, time_s) for time_s in impacts_s),
        role="" if row.is_fall else next(roles, ""),
    )
    return recording, facts
