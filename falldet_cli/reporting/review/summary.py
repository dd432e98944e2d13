"""What `falldet study` prints."""

from collections.abc import Mapping, Sequence

from falldet_cli.evaluation.tables import Row
from falldet_cli.reporting.labels import SIMULATED
from falldet_cli.reporting.summary import FEW
from falldet_cli.reporting.tables import Document, Table, records
from falldet_cli.wording import counted


def study_document(tables: Mapping[str, Sequence[Row]], setting: str, simulated: bool) -> Document:
    """Return a row for each participant, and then the figures in sentences."""
    columns = ("participant", "files", "worn hours", "alarms", "falls", "false", "unsure", "not reviewed")
    keys = ("participant", "files", "worn_hours", "alarms", "falls", "false_alarms", "unsure", "unreviewed")
    rows = [
        [
            *(row[key] for key in keys),
            _interval(*(row[f"false_alarms_per_day{end}"] for end in ("", "_low", "_high"))),
        ]
        for row in tables["participants"]
    ]
    title = "Alarms by participant" + (" (simulated data)" if simulated else "")
    return Document(
        [setting, *([SIMULATED] if simulated else [])],
        [Table("by_participant", title, (*columns, "false a worn day [95%]"), rows, digits=1)],
        records("participants", "", tables["participants"]),
        sentences(tables["figures"]),
    )


def sentences(figures: Sequence[Row]) -> list[str]:
    """Return the figures for a paper."""
    n = {row["figure"]: row["value"] for row in figures}
    interval = {row["figure"]: _interval(row["value"], row["low"], row["high"]) for row in figures}
    lines = [
        f"{counted(n['participants'], 'participant')} wore the sensor for {n['worn_hours']:.1f} of "
        f"{n['hours']:.1f} recorded hours, with {counted(n['alarms'], 'alarm')}: "
        f"{interval['alarms_per_day']} a worn day."
    ]
    if "reported" in n:
        lines += [
            f"Reported falls: {n['reported']}. Detected: {n['detected']} ({n['detected_and_confirmed']} "
            f"confirmed); missed: {n['missed']}; not worn: {n['not_worn']}; "
            f"not recorded: {n['not_recorded']}.",
            f"Of those that came while the sensor was worn, the share found is {interval['share_detected']}.",
            *_share_caveats(n["fallers"], unconfirmed=n["detected"] - n["detected_and_confirmed"]),
            f"Confirmed falls that nobody reported: {n['unreported_falls']}.",
        ]
    else:
        lines.append(f"Confirmed falls: {n['falls']}.")
    lines.append(f"False alarms: {n['false_alarms']}, or {interval['false_alarms_per_day']} a worn day.")
    if n["unreviewed"] or n["unsure"]:
        lines.append(
            f"Not reviewed: {n['unreviewed']}; unsure: {n['unsure']}. These are not counted as false, so the "
            "true rate of false alarms may be higher."
        )
    return lines


def _share_caveats(fallers: int, unconfirmed: int) -> list[str]:
    caveats = []
    if fallers == 1:
        caveats.append("Those falls are all one participant's, so the interval holds for that person alone.")
    elif 0 < fallers < FEW:
        caveats.append(f"The interval is over participants, and only {fallers} fell, which tells little.")
    if unconfirmed:
        caveats.append(
            f"It counts {counted(unconfirmed, 'alarm')} that no verdict confirms, so the review may lower it."
        )
    return caveats


def _interval(value: float | None, low: float | None, high: float | None) -> str:
    if value is None:
        return "NA"
    return f"{value:.2f}" if low is None else f"{value:.2f} [{low:.2f}, {high:.2f}]"
