"""Localization Data for Person Activity (Kaluža and others 2010): four position tags.

All sequences are in one file. A copy that was saved again is read too: under another name, with a header,
a column of row numbers, quotes, another separator or decimal commas.
"""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np

from falldet_cli.datasets.download import Download
from falldet_cli.datasets.public import Trial, short_of
from falldet_cli.datasets.release import Parsed, Release
from falldet_cli.datasets.rows import BYTE_ORDER_MARK, bad_line, is_blank
from falldet_cli.datasets.sources import READ_ERRORS, Member, find_members
from falldet_cli.errors import InputError
from falldet_cli.recording import Recording, Signal
from falldet_cli.stages import Measure

TAG_IDS = ("010-000-024-033", "010-000-030-096", "020-000-033-111", "020-000-032-221")  # as in TAGS
TICKS_PER_S = 10**7
RATE_HZ = 10.0  # the most that a tag reports
SEQUENCES_EACH = 5
FILE = "ConfLongDemo_JSI.txt"
FIELDS = 8  # sequence, tag, ticks, date, x, y, z, activity
HEAD_BYTES = 4096  # by which a renamed copy is told
TAG_AND_SEPARATOR = re.compile(rf"(?:{'|'.join(TAG_IDS)})\"?([,;\t])".encode())


class Report(NamedTuple):
    """One row: where one tag was."""

    ticks: int  # about 6e17, which is beyond a float's whole numbers
    tag: int
    position_m: tuple[float, float, float]
    is_falling: bool


@dataclass(frozen=True)
class Localization(Release):
    """The localization data has 25 sequences of 5 people, with tags on the ankles, chest and belt."""

    sensor: Annotated[Literal["tags"], "The four position tags are read together."] = "tags"

    folder = "localization"
    citation = "Kaluža and others 2010, Localization Data for Person Activity, UCI repository no. 196"
    licence = "CC BY 4.0"
    unit = "m"
    download = Download(
        "localization+data+for+person+activity.zip",
        "https://archive.ics.uci.edu/static/public/196/localization+data+for+person+activity.zip",
        "sha256:1fbc965b8d7faf499ea854428b2138132d94e6a26404bc8e4b0c62144f513e8a",
        checksum_of=FILE,
    )
    files = re.compile(r"\.(?:txt|csv|tsv|data)$", re.IGNORECASE)  # `search` looks inside them
    example = FILE
    people = ("A", "B", "C", "D", "E")

    @property
    def measures(self) -> Measure:
        """The tags give positions."""
        return "positions"

    def search(self, root: Path) -> list[Member]:
        """The file of the official name, or else any table whose rows name the tags."""
        official = find_members(root, re.compile(f"/{re.escape(FILE)}$"))
        return official or [member for member in super().search(root) if _names_tags(member)]

    def holds_data(self, download: Path) -> bool:
        """Whether a download has the table."""
        return bool(self.search(download))

    def selected(self, members: Sequence[Member]) -> list[Member]:
        """The one file has everyone, so `parse` chooses the people."""
        return list(members)

    def missing(self, members: Sequence[Member], recordings: Sequence[Recording]) -> list[str]:
        """Sequences of the people that are used."""
        official = SEQUENCES_EACH * len(self.named_people or self.people)
        return [
            short_of(
                len(recordings), official, "sequences of these people" if self.named_people else "sequences"
            )
        ]

    def parse(self, member: Member, members: Sequence[Member]) -> Parsed:
        """A recording for each sequence. Its first letter is the person."""
        sequences, part = defaultdict(list), self.part
        for name, report in _reports(member):
            if part.has(Trial(name[0])):
                sequences[name].append(report)
        parsed, late = Parsed(), 0
        for name, reports in sorted(sequences.items()):
            ticks = np.array([report.ticks for report in reports])
            if len(np.unique(ticks)) <= len(ticks) / 2:
                raise InputError(
                    f"{member.place}: the times of sequence {name} are mostly the same, as when a "
                    f"spreadsheet has rounded them. Use the release's own {FILE}."
                )
            late += int(np.count_nonzero(np.diff(ticks) < 0))
            parsed.recordings.append(_recording(name, sorted(reports, key=lambda report: report.ticks)))
        parsed.repairs["rows out of order were sorted by time"] = late
        parsed.repairs[f"{Path(member.name).name} was taken for {FILE}"] = int(Path(member.name).name != FILE)
        return parsed


def _names_tags(member: Member) -> bool:
    try:
        with member.open() as file:
            return bool(TAG_AND_SEPARATOR.search(file.read(HEAD_BYTES)))
    except READ_ERRORS:
        return False


def _reports(member: Member) -> Iterator[tuple[str, Report]]:
    """Each row, with the name of its sequence."""
    data = member.read().removeprefix(BYTE_ORDER_MARK)
    lines = [line for line in data.splitlines() if not is_blank(line)]
    first_tag = TAG_AND_SEPARATOR.search(data)
    if first_tag is None:
        raise InputError(f"{member.place}: no row names one of the four tags. Use the release's own {FILE}.")
    separator = first_tag[1].decode()
    has_header = not re.search(rb"\d{3}", lines[0])
    for line in lines[1:] if has_header else lines:
        try:
            yield _report(line.decode("latin-1"), separator)
        except (ValueError, ArithmeticError, csv.Error):
            raise bad_line(member, line) from None


def _report(line: str, separator: str) -> tuple[str, Report]:
    line = line.strip().rstrip(separator)
    cells = next(csv.reader([line], delimiter=separator)) if '"' in line else line.split(separator)
    has_row_number = len(cells) == FIELDS + 1 and cells[0].isdigit()
    sequence, tag, ticks, _date, *axes, activity = cells[1:] if has_row_number else cells
    x, y, z = (float(axis.replace(",", ".")) for axis in axes)
    whole_ticks = Decimal(ticks.replace(",", "."))
    if not (sequence.isalnum() and 0 <= whole_ticks < 2**63 and math.isfinite(x + y + z)):
        raise ValueError(line)
    return sequence, Report(int(whole_ticks), TAG_IDS.index(tag), (x, y, z), activity == "falling")


def _recording(name: str, reports: Sequence[Report]) -> Recording:
    """A sequence, from its reports in order. Each run of rows labelled `falling` is one fall."""
    ticks, tags, positions_m, is_falling = map(np.array, zip(*reports, strict=True))
    stamps_s = (ticks - ticks.min()) / TICKS_PER_S
    runs = np.flatnonzero(np.diff(is_falling, prepend=False, append=False)).reshape(-1, 2)
    falls_s = tuple((float(stamps_s[start]), float(stamps_s[end - 1])) for start, end in runs)
    signal = Signal(positions_m, RATE_HZ, stamps_s=stamps_s, tags=tags)
    return Recording(name, name[0], "session", is_fall=bool(falls_s), signals=(signal,), falls_s=falls_s)
