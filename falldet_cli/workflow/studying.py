"""A falls study: from a folder of recordings, a diary and verdicts to its tables and its page for review."""

import hashlib
import json
import logging
import os
import secrets
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from filelock import FileLock, Timeout

from falldet_cli import __version__
from falldet_cli.datasets.exports import exports_among
from falldet_cli.datasets.wear import WEARER, wearers_in
from falldet_cli.errors import FalldetError, InputError
from falldet_cli.evaluation.study_tables import COLUMNS, Item, study_tables
from falldet_cli.evaluation.tables import Row
from falldet_cli.pipeline.model_file import DEFAULT, model_path
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.readers.spelling import bare
from falldet_cli.recording import natural_order
from falldet_cli.reporting.labels import SIMULATED
from falldet_cli.reporting.review.page import render_review
from falldet_cli.results.sheets import to_csv
from falldet_cli.storage import check_writable, write_bytes
from falldet_cli.studies import record as records
from falldet_cli.studies import scans as stored
from falldet_cli.studies import verdicts as judged
from falldet_cli.studies.diary import Entry, read_diary
from falldet_cli.studies.plan import Plan
from falldet_cli.studies.scans import FileScan
from falldet_cli.studies.verdicts import Verdicts
from falldet_cli.wording import printable
from falldet_cli.workflow.detecting import Scanner, open_model
from falldet_cli.workflow.study_items import items_of
from falldet_cli.workflow.study_scanning import copies_among, scan_study
from falldet_cli.workflow.study_warnings import warn_about, warn_of_another_model

PAGE = "review.html"
WRITTEN = (PAGE, stored.FOLDER, *(f"{name}.csv" for name in COLUMNS))

log = logging.getLogger("falldet")


@dataclass(frozen=True)
class Study:
    """A study's tables by name, and the line that says what made them."""

    tables: dict[str, list[Row]]
    setting: str
    simulated: bool

    def columns(self, name: str) -> list[str]:
        """Return a table's columns. The diary's own come after falldet's."""
        return list(dict.fromkeys([*COLUMNS[name], *(column for row in self.tables[name] for column in row)]))


def run_study(plan: Plan) -> Study:
    """Scan what is new, match the diary and the verdicts, and write the folder `plan.out`."""
    earlier = _earlier_record(plan)
    if plan.diary is None and (last := earlier.get("diary")):
        plan = replace(plan, diary=records.place_of(plan.out, last))
        log.info("Using the diary of the last run, %s.", plan.diary)
    if plan.diary:
        plan = replace(
            plan,
            date_order=plan.date_order or earlier.get("date_order"),
            timezone=plan.timezone or earlier.get("timezone"),
        )
    zone = _zone(plan.timezone)
    entries = read_diary(plan.diary, plan.date_order) if plan.diary else []
    model = open_model(plan.model, None, plan.reading)
    threshold = model.at_alarm_rate(plan.alarms_per_day).threshold
    wearers, left_out = _files(plan)
    check_writable(plan.out / records.RECORD)
    record: dict[str, Any] = {
        "format_version": records.FORMAT_VERSION,
        "id": earlier.get("id") or secrets.token_hex(8),
    }
    try:
        with FileLock(plan.out / ".lock", timeout=0):
            if not earlier:
                write_bytes(plan.out / records.RECORD, json.dumps(record).encode())
            digest = hashlib.sha256(model_path(plan.model).read_bytes()).hexdigest()
            scanner = Scanner(model, plan.reading)
            scans = scan_study(plan.folder, wearers, scanner, digest, plan.out / stored.FOLDER, plan.jobs)
            for copy, original in (copies := copies_among(scans)).items():
                left_out.append(_left_out(copy.name, copy.participant, f"{original.name} holds all of it"))
            scans = [scan for scan in scans if scan not in copies]
            record["model"] = {
                "name": Path(plan.model or DEFAULT).stem,
                "sha256": digest,
                "threshold": threshold,
            }
            warn_of_another_model(earlier, record["model"])
            return _conclude(
                plan, record, replace(model, threshold=threshold), scans, left_out, entries, zone
            )
    except Timeout:
        raise FalldetError(
            f"Another `falldet study` is writing {plan.out}. Wait until it has ended."
        ) from None
    except OSError as error:
        raise FalldetError(
            f"The study stopped: {error}. Close any of its files that a spreadsheet has open, or make room, "
            "and run the same command again. Finished scans are kept."
        ) from error


def _conclude(
    plan: Plan,
    record: dict[str, Any],
    model: Pipeline,
    scans: list[FileScan],
    left_out: list[Row],
    entries: list[Entry],
    zone: tzinfo | None,
) -> Study:
    verdicts = Verdicts.read(plan.out, scans)
    files: dict[tuple[str, ...], list[FileScan]] = defaultdict(list)
    reports: dict[tuple[str, ...], list[Entry]] = defaultdict(list)
    for scan in scans:
        files[bare(scan.participant)].append(scan)
    for entry in entries:
        reports[bare(entry.participant)].append(entry)
    items = [
        item
        for key in dict.fromkeys([*files, *reports])
        for item in items_of(plan, model, files.get(key, []), reports[key], verdicts, zone)
    ]
    unknown = [own[0].participant for key, own in reports.items() if key not in files]
    warn_about(plan, scans, left_out, unknown, verdicts, items)

    simulated = (plan.folder / records.SIMULATED_MARK).exists() or model.provenance["simulated"]
    rate = "" if plan.alarms_per_day is None else f" for {plan.alarms_per_day:g} false alarms a day"
    scanned_by = f"the model {record['model']['name']} at the threshold {model.threshold:g}{rate}"
    setting = f"{plan.folder.resolve().name}: {scanned_by}"
    study = Study(study_tables(scans, left_out, items, bool(plan.diary)), printable(setting), simulated)
    sheet = _write_verdicts(plan.out, items, verdicts)
    for name, rows in study.tables.items():
        if name != "diary" or plan.diary:
            write_bytes(plan.out / f"{name}.csv", _as_csv(study.columns(name), rows))
    heading = [study.setting, *([SIMULATED] if simulated else [])]
    write_bytes(
        plan.out / PAGE,
        render_review(items, sheet, printable(plan.folder.resolve().name), record["id"], heading),
    )
    record |= {
        "falldet": __version__,
        "alarms_per_day": plan.alarms_per_day,
        "folder": _places(plan.folder, plan.out),
        "pattern": plan.files,
        "reading": asdict(plan.reading),
        "diary": plan.diary and _places(plan.diary, plan.out),
        "date_order": plan.date_order,
        "timezone": plan.timezone,
        "simulated": simulated,
        "files": _recorded_files(plan, scans, items),
    }
    write_bytes(plan.out / records.RECORD, json.dumps(record, indent=1).encode())
    return study


def _earlier_record(plan: Plan) -> dict[str, Any]:
    """Return the record of the last run, and refuse whatever would replace a file of the user's."""
    if not plan.folder.is_dir():
        raise InputError(f"{plan.folder} is not a folder. Name the folder of the study's recordings.")
    if plan.folder.resolve().is_relative_to(plan.out.resolve()):
        raise InputError(f"--out {plan.out} holds the recordings. Name a folder of its own.")
    if plan.diary and plan.diary.resolve() in [(plan.out / name).resolve() for name in WRITTEN]:
        raise InputError(
            f"falldet writes {plan.diary} itself. Keep your diary under another name or elsewhere."
        )
    if records.is_study(plan.out):
        return records.read_record(plan.out)
    if taken := [name for name in WRITTEN if (plan.out / name).exists()]:
        raise InputError(
            f"--out {plan.out} is no study, and its {taken[0]} would be replaced. Name a new folder."
        )
    return {}


def _zone(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone {name} is not known. Name one such as Europe/London.") from None


def _files(plan: Plan) -> tuple[dict[str, str], list[Row]]:
    """Return each recording's participant, and the rows of files.csv for the other files."""
    pattern = plan.files and plan.files.replace("{participant}", WEARER)
    if pattern and set("{}") & set(pattern.replace(WEARER, "", 1)):
        raise InputError("--files may have {participant} once, and nothing else in braces.")
    root = plan.folder.resolve()

    def is_about_the_study(name: str) -> bool:
        path = root / name
        is_named_so = "diary" in path.name.lower() and path.parent == root
        is_diary = is_named_so or (plan.diary is not None and path == plan.diary.resolve())
        return (
            is_diary
            or name == records.SIMULATED_MARK
            or any(map(records.is_study, list(path.parents)[: name.count("/")]))
            or path.is_relative_to(plan.out.resolve())
        )

    wearers, others = wearers_in(plan.folder, pattern, "--files", is_about_the_study)
    why = f"it does not match '{plan.files}'" if pattern else "it is not named like a recording"
    left_out = [_left_out(name, None, why) for name in others]
    by_wearer = defaultdict(list)
    for name, wearer in wearers.items():
        by_wearer[wearer].append(root / name)
    for paths in by_wearer.values():
        for table, logger in exports_among(paths, plan.reading).items():
            name = table.relative_to(root).as_posix()
            left_out.append(_left_out(name, wearers.pop(name), f"it is an export of {logger.name}"))
    return wearers, left_out


def _left_out(name: str, participant: str | None, why: str) -> Row:
    return {"participant": participant, "file": name, "status": "left out", "message": why}


def _write_verdicts(out: Path, items: Sequence[Item], verdicts: Verdicts) -> list[dict[str, str]]:
    """Write verdicts.csv with what was filled in and an empty row for each other item. Return its rows."""
    filled = [verdict.cells for verdict in verdicts.everything()]
    empty = {
        (item.participant, cells["id"]): cells
        for item in items
        if not item.verdict and (cells := item.verdict_cells())
    }
    rows = [dict.fromkeys(judged.COLUMNS, "") | row for row in (*filled, *empty.values())]
    rows.sort(
        key=lambda row: (
            natural_order(row["participant"]),
            row["clock"],
            row["file"],
            natural_order(row["time_s"]),
        )
    )
    columns = list(dict.fromkeys([*judged.COLUMNS, *(column for row in rows for column in row)]))
    content = "\ufeff".encode() + _as_csv(
        columns, rows, blank=""
    )  # the mark tells a spreadsheet that it is UTF-8
    for path in (out / judged.BACKUP, out / judged.FILE) if filled else (out / judged.FILE,):
        if not path.exists() or path.read_bytes() != content:
            write_bytes(path, content)
    return rows


def _as_csv(columns: Sequence[str], rows: Sequence[Row], blank: str | None = None) -> bytes:
    return to_csv(columns, ([row.get(column, blank) for column in columns] for row in rows)).encode()


def _places(path: Path, out: Path) -> dict[str, str]:
    absolute = path.resolve()
    is_on_one_drive = absolute.drive == out.resolve().drive
    return {
        "absolute": str(absolute),
        "relative": os.path.relpath(absolute, out.resolve()) if is_on_one_drive else str(absolute),
    }


def _recorded_files(plan: Plan, scans: Sequence[FileScan], items: Sequence[Item]) -> list[dict[str, Any]]:
    """Return what the data set `falls_study` needs of each file that has a signal."""
    files: dict[FileScan, dict[str, Any]] = {
        scan: {"name": scan.name, "participant": scan.participant, "scan": scan.path.name}
        | {"bytes": (plan.folder / scan.name).stat().st_size, "alarms_s": [], "reported_s": []}
        for scan in scans
        if scan.hours
    }
    for item in items:
        for key, applies in (("alarms_s", item.is_alarm), ("reported_s", item.reported)):
            if item.found and applies:
                files[item.found.moment.scan][key].append(item.found.moment.time_s)
    return list(files.values())
