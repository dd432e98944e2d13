"""A reviewer's verdicts. Each is tied to a moment of a recording, and not to a row of a model's alarms."""

import logging
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from falldet_cli.errors import InputError
from falldet_cli.readers.spelling import bare, key_of
from falldet_cli.studies.scans import FileScan, study_time
from falldet_cli.studies.sheet import PARTICIPANT, SheetRow, read_sheet
from falldet_cli.wording import counted, printable

FILE, BACKUP = "verdicts.csv", "verdicts-backup.csv"
FALL, NOT_A_FALL, UNSURE, WITHDRAWN = "fall", "not a fall", "unsure", "none"
WORDS = {
    FALL: "fall|f|yes|y|true|1",
    NOT_A_FALL: "not?a?fall|nonfall|n|no|false|falsealarm|adl|0",
    UNSURE: "unsure|u|notsure|unclear|uncertain|maybe",
    WITHDRAWN: "none",
}
COLUMNS = {
    "participant": PARTICIPANT,
    "file": "file",
    "time_s": "times",
    "clock": "clock",
    "verdict": "verdicts?",
    "note": "notes?",
    "id": "id",
}
MOMENT_ID = re.compile(r"v(?P<mark>[0-9a-f]+)-(?P<ms>\d{1,15})")
SAME_EVENT_S = 5  # two models may raise their alarms for one fall this far apart

log = logging.getLogger("falldet")


@dataclass(frozen=True)
class Moment:
    """A time in one of the study's files."""

    scan: FileScan
    time_s: float

    @property
    def id(self) -> str:
        """A name that no spreadsheet takes for a number, and that outlasts the file's own name."""
        return f"v{self.scan.mark}-{round(self.time_s * 1000)}"

    def cells(self) -> dict[str, str]:
        """Return the cells of verdicts.csv that say which moment this is."""
        clock = self.scan.clock_at(self.time_s)
        return {
            "participant": printable(self.scan.participant),
            "file": printable(self.scan.name),
            "time_s": str(round(self.time_s, 3)),
            "clock": clock.isoformat(" ", "seconds") if clock else "",
            "id": self.id,
        }


@dataclass(frozen=True, eq=False)
class Verdict:
    """A row of verdicts.csv that was filled in. Its `moment` is None if no file of the study has it."""

    line: int
    cells: dict[str, str]
    moment: Moment | None

    @property
    def word(self) -> str:
        """FALL, NOT_A_FALL or UNSURE; empty if there is only a note, or the verdict was withdrawn."""
        return "" if self.cells["verdict"] == WITHDRAWN else self.cells["verdict"]

    @property
    def key(self) -> object:
        """What tells a row that has no moment from the others."""
        return self.cells["id"] or tuple(self.cells[column] for column in ("participant", "file", "time_s"))


class Verdicts:
    """All the verdicts of a study, to be looked up by moment."""

    def __init__(self) -> None:
        self._placed: dict[FileScan, list[tuple[float, Verdict]]] = defaultdict(list)
        self.unplaced: dict[object, Verdict] = {}

    @classmethod
    def read(cls, folder: Path, scans: Sequence[FileScan]) -> "Verdicts":
        """Read a study's verdicts.csv. What it has lost since the last run comes from the backup."""
        verdicts, places = cls(), _Places(scans)
        for verdict in _filled_rows(folder / FILE, places):
            earlier = verdicts.like(verdict)
            if earlier and earlier.word and verdict.word not in ("", earlier.word):
                raise InputError(
                    f"{folder / FILE}, line {verdict.line}: this moment is '{verdict.word}' here, and "
                    f"'{earlier.word}' on line {earlier.line}. Keep one of the two rows."
                )
            verdicts.put(_merged(earlier, verdict, joins_notes=True) if earlier else verdict, earlier)
        restored = 0
        for verdict in _filled_rows(folder / BACKUP, places):
            current = verdicts.like(verdict)
            if current is None or (verdict.word and not current.cells["verdict"]):
                verdicts.put(_merged(current, verdict) if current else verdict, current)
                restored += bool(verdict.word)
        if restored:
            log.warning(
                "Warning: %s lacked %s of the last run, now back from %s. To withdraw one, write '%s'.",
                *(FILE, counted(restored, "verdict"), BACKUP, WITHDRAWN),
            )
        return verdicts

    def at(self, moment: Moment | None) -> Verdict | None:
        """Return the verdict that is nearest to a moment, if it is of the same event."""
        if moment is None:
            return None
        placed = self._placed.get(moment.scan, [])
        after = bisect_left(placed, moment.time_s, key=lambda pair: pair[0])
        near = [
            (abs(time_s - moment.time_s), verdict)
            for time_s, verdict in placed[max(0, after - 1) : after + 1]
        ]
        apart_s, nearest = min(near, key=lambda pair: pair[0], default=(0, None))
        return nearest if apart_s <= SAME_EVENT_S else None

    def word_at(self, moment: Moment | None) -> str:
        """Return the verdict's word at a moment, or nothing."""
        return verdict.word if (verdict := self.at(moment)) else ""

    def like(self, verdict: Verdict) -> Verdict | None:
        """Return the verdict that is here already for the same event."""
        return self.at(verdict.moment) if verdict.moment else self.unplaced.get(verdict.key)

    def put(self, verdict: Verdict, instead_of: Verdict | None) -> None:
        """Add a verdict."""
        if verdict.moment is None:
            self.unplaced[verdict.key] = verdict
            return
        others = [pair for pair in self._placed[verdict.moment.scan] if pair[1] is not instead_of]
        self._placed[verdict.moment.scan] = sorted(
            [*others, (verdict.moment.time_s, verdict)], key=lambda p: p[0]
        )

    def in_file(self, scan: FileScan, *words: str) -> list[Moment]:
        """Return a file's moments that have one of these verdicts, in order of time."""
        return [
            Moment(scan, time_s) for time_s, verdict in self._placed.get(scan, []) if verdict.word in words
        ]

    def everything(self) -> list[Verdict]:
        """Return the verdicts with a moment, and then the others."""
        return [
            *(verdict for placed in self._placed.values() for _, verdict in placed),
            *self.unplaced.values(),
        ]


def _merged(kept: Verdict, other: Verdict, joins_notes: bool = False) -> Verdict:
    cells = other.cells | {column: text for column, text in kept.cells.items() if text}
    if joins_notes:
        cells["note"] = "; ".join(dict.fromkeys(filter(None, (kept.cells["note"], other.cells["note"]))))
    return replace(kept, cells=cells)


def _filled_rows(path: Path, places: "_Places") -> Iterable[Verdict]:
    if not path.exists():
        return
    needed = "verdict, and either id or participant,file,time_s"
    for row in read_sheet(
        path, COLUMNS, lambda found: "verdict" in found and bool(found & {"id", "time_s"}), needed
    ):
        if not any(
            text
            for column, text in row.cells.items()
            if column in ("verdict", "note") or column not in COLUMNS
        ):
            continue
        try:
            word, moment = _word(row["verdict"]), places.of(row)
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}.") from None
        cells = dict.fromkeys(COLUMNS, "") | row.cells | {"verdict": word}
        yield Verdict(row.line, cells | (moment.cells() if moment else {}), moment)


def _word(cell: str) -> str:
    if cell in ("", "NA"):
        return ""
    if "?" in cell:
        return UNSURE
    for word, form in WORDS.items():
        if re.fullmatch(form, key_of(cell)):
            return word
    raise ValueError(f"the verdict '{cell}' is not known. Write {FALL}, {NOT_A_FALL} or {UNSURE}")


class _Places:
    """Finds a row's moment: by its id, or else by its clock, or, in a row without an id, by its file."""

    def __init__(self, scans: Sequence[FileScan]) -> None:
        self.scans = scans
        self.by_mark: dict[str, list[FileScan]] = defaultdict(list)
        for scan in scans:
            self.by_mark[scan.mark].append(scan)

    def of(self, row: SheetRow) -> Moment | None:
        if match := MOMENT_ID.fullmatch(row["id"].lower()):
            return self._by_id(row, match["mark"], int(match["ms"]) / 1000) or self._by_clock(row)
        if row["id"] and not row["time_s"]:
            return None  # a reported fall that has no signal
        if not re.fullmatch(r"\d+([.,]\d+)?", row["time_s"]):
            raise ValueError("the row has neither an id nor a time_s in seconds. Copy them from alarms.csv")
        written = "/" + row["file"].replace("\\", "/")
        named = [
            scan
            for scan in self.scans
            if (written.endswith(f"/{scan.name}") or f"/{scan.name}".endswith(written) or written == "/")
            and (not row["participant"] or bare(scan.participant) == bare(row["participant"]))
        ]
        return _recorded(named[0], float(row["time_s"].replace(",", "."))) if len(named) == 1 else None

    def _by_id(self, row: SheetRow, mark: str, time_s: float) -> Moment | None:
        """Files that begin alike are told apart by their wearers, and then by their names."""
        scans = self.by_mark.get(mark, [])
        scans = [scan for scan in scans if bare(scan.participant) == bare(row["participant"])] or (
            [] if any(bare(scan.participant) == bare(row["participant"]) for scan in self.scans) else scans
        )
        if len(scans) > 1:
            scans = [scan for scan in scans if printable(scan.name) == row["file"]]
        return _recorded(scans[0], time_s) if len(scans) == 1 else None

    def _by_clock(self, row: SheetRow) -> Moment | None:
        """This serves a file that was exported anew. A clock that has lost its seconds is not trusted."""
        moments = []
        with suppress(ValueError):
            if re.match(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", row["clock"]):
                shown_s = study_time(datetime.fromisoformat(row["clock"]), None)
                moments = [
                    _recorded(scan, shown_s - setting.ahead_s)
                    for scan in self.scans
                    if bare(scan.participant) == bare(row["participant"])
                    for setting in scan.settings(None)
                    if setting.start_s <= shown_s - setting.ahead_s < setting.end_s
                ]
        found = list(filter(None, moments))
        return found[0] if len(found) == 1 else None


def _recorded(scan: FileScan, time_s: float) -> Moment | None:
    is_inside = any(start_s <= time_s <= end_s for start_s, end_s in scan.stretches)
    return Moment(scan, time_s) if is_inside else None
