"""What a study's user must be told of its files, its diary and its verdicts."""

import logging
from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise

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
        warnings.append(f"the diary names {some_of(unknown)}, of whom there is no file. Check the spelling.")
    if plan.diary and (clockless := [scan.name for scan in scans if scan.hours and not scan.start]):
        warnings.append(f"no reported fall can be found in {some_of(clockless)}, whose times have no date.")
    is_utc = [scan.started.utcoffset() == timedelta(0) for scan in scans if scan.started]
    if plan.diary and not plan.timezone and any(is_utc):
        warnings.append(
            "some files are timed in UTC, and so is the diary taken to be. If it is not, add --timezone."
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
