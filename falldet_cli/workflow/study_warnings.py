"""What a study's user must be told of its files, its diary and its verdicts."""

import logging
from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any

from falldet_cli.evaluation.study_tables import Item
from falldet_cli.evaluation.tables import Row
from falldet_cli.studies import scans as stored
from falldet_cli.studies import verdicts as judged
from falldet_cli.studies.plan import Plan
from falldet_cli.studies.scans import FileScan
from falldet_cli.studies.verdicts import Verdicts
from falldet_cli.wording import counted, some_of

MOST_WARNINGS = 5  # about single files; files.csv has them all
LEAST_OVERLAP_S = 60

log = logging.getLogger("falldet")


def warn_about(
    plan: Plan,
    scans: Sequence[FileScan],
    left_out: Sequence[Row],
    unknown: Sequence[str],
    verdicts: Verdicts,
    items: Sequence[Item],
) -> None:
    """Log what the user can put right: files, clocks, spellings and verdicts."""
    for scan in scans:
        if scan.error:
            log.error("Error: %s", scan.error)
    about_files = [f"{scan.name}: {warning}" for scan in scans for warning in scan.warnings]
    about_files += [f"{row['file']} is left out: {row['message']}." for row in left_out]
    warnings = [*about_files[:MOST_WARNINGS], *_overlaps(scans)]
    if len(about_files) > MOST_WARNINGS:
        warnings.append(f"files.csv has {len(about_files) - MOST_WARNINGS} more warnings like these.")
    if unknown:
        names, known = [f"'{name}'" for name in unknown], list(dict.fromkeys(s.participant for s in scans))
        warnings.append(
            f"the diary's participant {some_of(names)} has no file, so those falls count as not recorded. "
            f"Check the spelling: the files are of {some_of(known)}."
        )
    if plan.diary and (clockless := [scan.name for scan in scans if scan.hours and not scan.start]):
        warnings.append(f"no reported fall can be found in {some_of(clockless)}, whose times have no date.")
    in_utc = [scan.name for scan in scans if scan.started and scan.started.utcoffset() == timedelta(0)]
    if plan.diary and not plan.timezone and in_utc:
        warnings.append(
            f"the times of {some_of(in_utc)} are in UTC, so the diary's are taken for UTC there. "
            "If the diary is in local time, add --timezone."
        )
    shown = {item.verdict for item in items}
    if lost := [v for v in verdicts.unplaced.values() if v.word and v not in shown]:
        warnings.append(
            f"{counted(len(lost), 'verdict')} in {judged.FILE} cannot be found in the study's files, first "
            f"in '{lost[0].cells['file']}'. Such rows are kept, and not counted."
        )
    if strays := sorted(
        {path.name for path in plan.out.glob("verdicts*.csv")} - {judged.FILE, judged.BACKUP}
    ):
        warnings.append(f"{some_of(strays)} is not read. To use it, rename it to {judged.FILE}.")
    for warning in warnings:
        log.warning("Warning: %s", warning)


def warn_of_another_model(earlier: Mapping[str, Any], model: Mapping[str, Any]) -> None:
    """Warn that the figures of the `earlier` record are replaced by those of another model or threshold."""
    last = earlier.get("model")
    if last and (last["sha256"], last["threshold"]) != (model["sha256"], model["threshold"]):
        rate = earlier.get("alarms_per_day")
        log.warning(
            "Warning: the last run used the model %s at the threshold %g%s. Its figures are replaced, and "
            "the verdicts are kept.",
            last["name"],
            last["threshold"],
            f", by --alarms-per-day {rate:g}" if rate else "",
        )


def _overlaps(scans: Sequence[FileScan]) -> list[str]:
    spans = sorted(
        (scan.participant, start_s, start_s + scan.stretches[-1][1], scan.name)
        for scan in scans
        if scan.started and scan.stretches
        for start_s in [stored.study_time(scan.started, None)]
    )
    names = [
        f"{name} and {next_name}"
        for (who, _, end_s, name), (next_who, start_s, _, next_name) in pairwise(spans)
        if who == next_who and end_s - start_s > LEAST_OVERLAP_S
    ]
    return (
        [f"the clocks of {some_of(names)} overlap. The time and the alarms of both are counted."]
        if names
        else []
    )
