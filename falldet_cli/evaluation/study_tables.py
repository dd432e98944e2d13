"""The tables of a study: its alarms, its participants, its files, its diary, and the figures for a paper."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from falldet_cli.evaluation.metrics import defined
from falldet_cli.evaluation.poisson import alarms_per_day
from falldet_cli.evaluation.statistics import Estimate, Shares, proportion, wilson
from falldet_cli.evaluation.tables import Row
from falldet_cli.studies.matching import DETECTED, MISSED, OUTCOMES, Alarm, Reported
from falldet_cli.studies.scans import FileScan
from falldet_cli.studies.verdicts import FALL, NOT_A_FALL, UNSURE, Verdict

MOMENT = ("file", "time_s", "clock", "score")
RATE_COLUMNS = [
    [rate + end for end in ("", "_low", "_high")] for rate in ("alarms_per_day", "false_alarms_per_day")
]
COLUMNS = {
    "alarms": ("participant", *MOMENT, "impact_g", "moved", "still_s", "verdict", "note", "diary_line", "id"),
    "participants": (
        *("participant", "files", "hours", "worn_hours", "alarms", *RATE_COLUMNS[0]),
        *("falls", "unreported_falls", "false_alarms", "unsure", "unreviewed", *RATE_COLUMNS[1]),
        *("reported", *(outcome.replace(" ", "_") for outcome in OUTCOMES)),
    ),
    "files": (
        *("participant", "file", "status", "start", "hours", "worn_hours", "alarms"),
        *("rate_hz", "units", "complete", "message"),
    ),
    "diary": (
        "participant",
        "time",
        "outcome",
        "uncertainty_min",
        "worn_share",
        *MOMENT,
        "offset_min",
        "verdict",
        "review_note",
        "line",
    ),
    "figures": ("figure", "value", "low", "high"),
}


@dataclass(frozen=True)
class Item:
    """What a reviewer judges: an alarm, a reported fall, or both in one."""

    participant: str
    found: Alarm | None
    is_alarm: bool
    reported: Reported | None
    verdict: Verdict | None
    aftermath: Sequence[float] = (math.nan,) * 3  # impact_g, moved, still_s
    picture: bytes = field(default=b"", repr=False)
    context: bytes = field(default=b"", repr=False)

    @property
    def word(self) -> str:
        """Its verdict, or nothing."""
        return self.verdict.word if self.verdict else ""

    def verdict_cells(self) -> dict[str, str]:
        """Return its row of verdicts.csv."""
        if self.verdict:
            return self.verdict.cells
        if self.found:
            return self.found.moment.cells()
        assert self.reported
        return {"participant": self.participant, "clock": self.reported.entry.text, "id": self.reported.id}

    def row(self) -> Row:
        """Return its cells, for the table of alarms or of the diary."""
        impact_g, moved, still_s = map(defined, self.aftermath)
        row: Row = {
            "participant": self.participant,
            "impact_g": impact_g and round(impact_g, 2),
            "moved": None if moved is None else "yes" if moved else "no",
            "still_s": None if still_s is None else round(still_s),
            "verdict": self.word,
            "note": self.verdict.cells["note"] if self.verdict else "",
            "diary_line": self.reported and self.reported.entry.row.line,
            "id": self.verdict_cells()["id"],
        }
        if self.found:
            moment = self.found.moment
            row |= {
                "file": moment.scan.name,
                "time_s": round(moment.time_s, 3),
                "score": round(self.found.score, 6),
            }
            row["clock"] = moment.cells()["clock"] or None
        return row


def study_tables(
    scans: Sequence[FileScan], left_out: Sequence[Row], items: Sequence[Item], has_diary: bool
) -> dict[str, list[Row]]:
    """Return each table by its name. `left_out` has the rows of the files that are not counted."""
    files: dict[str, list[FileScan]] = defaultdict(list)
    own_items: dict[str, list[Item]] = defaultdict(list)
    for scan in scans:
        files[scan.participant].append(scan)
    for item in items:
        own_items[item.participant].append(item)
    participants = [_participant_row(name, own, own_items[name]) for name, own in files.items()]
    alarms = Counter(item.found.moment.scan for item in items if item.found and item.is_alarm)
    diary = sorted(
        (_diary_row(item, item.reported) for item in items if item.reported), key=lambda row: row["line"]
    )
    tables = {
        "alarms": [
            {column: row.get(column) for column in COLUMNS["alarms"]}
            for row in (item.row() for item in items if item.is_alarm)
        ],
        "participants": participants,
        "files": [*(_file_row(scan, alarms[scan]) for scan in scans), *left_out],
        "diary": diary,
        "figures": _figures(_participant_row("", scans, items), participants, items, has_diary),
    }
    return {name: [dict.fromkeys(COLUMNS[name]) | row for row in rows] for name, rows in tables.items()}


def _participant_row(name: str, scans: Sequence[FileScan], items: Sequence[Item]) -> Row:
    worn_hours = math.fsum(scan.worn_hours for scan in scans)
    words = Counter(item.word for item in items if item.is_alarm)
    outcomes = Counter(item.reported.outcome for item in items if item.reported)
    is_reviewed = words[""] < words.total() or not words  # before any review, nothing is known to be false
    return {
        "participant": name,
        "files": len(scans),
        "hours": math.fsum(scan.hours for scan in scans),
        "worn_hours": worn_hours,
        "alarms": words.total(),
        **_daily(words.total(), worn_hours).columns("alarms_per_day"),
        "falls": words[FALL],
        "unreported_falls": sum(item.is_alarm and item.word == FALL and not item.reported for item in items),
        "false_alarms": words[NOT_A_FALL],
        "unsure": words[UNSURE],
        "unreviewed": words[""],
        **(_daily(words[NOT_A_FALL], worn_hours) if is_reviewed else Estimate(None)).columns(
            "false_alarms_per_day"
        ),
        "reported": outcomes.total(),
        **{outcome.replace(" ", "_"): outcomes[outcome] for outcome in OUTCOMES},
    }


def _daily(alarms: int, worn_hours: float) -> Estimate:
    return Estimate(*map(defined, alarms_per_day(alarms, worn_hours)))


def _file_row(scan: FileScan, alarms: int) -> Row:
    return {
        "participant": scan.participant,
        "file": scan.name,
        "status": "scanned" if not scan.error else "partly scanned" if scan.hours else "unreadable",
        "start": scan.started and scan.started.isoformat(" ", "seconds"),
        "hours": scan.hours,
        "worn_hours": scan.worn_hours,
        "alarms": alarms,
        "rate_hz": scan.rate_hz or None,
        "units": scan.units or None,
        "complete": "yes" if scan.is_complete else "no",
        "message": " ".join(filter(None, [scan.error, *scan.warnings])),
    }


def _diary_row(item: Item, reported: Reported) -> Row:
    entry, own = reported.entry, item.row()
    row = {column: own.get(column) for column in ("participant", *MOMENT, "verdict")} | {
        "time": entry.text,
        "outcome": reported.outcome,
        "uncertainty_min": entry.uncertainty_min,
        "worn_share": round(reported.worn_share, 3),
        "offset_min": reported.offset_min,
        "review_note": own["note"],
        "line": entry.row.line,
    }
    return row | {
        f"diary_{column}" if column in row else column: text for column, text in other_cells(reported).items()
    }


def other_cells(reported: Reported) -> dict[str, str]:
    """Return what the diary says of a fall beyond who and when."""
    read = ("participant", "time", "date", "uncertainty_min")
    return {column: text for column, text in reported.entry.row.cells.items() if column not in read}


def _figures(
    total: Mapping[str, Any], participants: Sequence[Row], items: Sequence[Item], has_diary: bool
) -> list[Row]:
    counts = {"participants": sum(row["hours"] > 0 for row in participants)} | {
        name: total[name]
        for name in (
            "files",
            "hours",
            "worn_hours",
            "alarms",
            "falls",
            "false_alarms",
            "unsure",
            "unreviewed",
        )
    }
    figures = {name: Estimate(count) for name, count in counts.items()}
    figures |= {names[0]: Estimate(*(total[name] for name in names)) for names in RATE_COLUMNS}
    if has_diary:
        names = ("unreported_falls", "reported", *(outcome.replace(" ", "_") for outcome in OUTCOMES))
        figures |= {name: Estimate(total[name]) for name in names}
        confirmed = sum(item.is_alarm and item.word == FALL for item in items if item.reported)
        found, missed = (
            np.array([row[outcome] for row in participants], float) for outcome in (DETECTED, MISSED)
        )
        share = proportion(Shares(found, found + missed))
        if share.value is not None and share.low is None:  # the falls are all one participant's
            share = wilson(float(found.sum()), float((found + missed).sum()))
        figures |= {"detected_and_confirmed": Estimate(confirmed), "share_detected": share}
        figures["fallers"] = Estimate(int(np.count_nonzero(found + missed)))
    return [{"figure": name, "value": e.value, "low": e.low, "high": e.high} for name, e in figures.items()]
