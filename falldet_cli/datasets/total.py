"""A participant who is called what every table calls its last row."""

from dataclasses import replace
from typing import Any

from falldet_cli.recording import Cohort

TOTAL = "Total"


def without_total(cohort: Cohort) -> Cohort:
    """The cohort with any participant called `Total` renamed, and a note that says so."""
    participants = cohort.participants
    if TOTAL not in participants:
        return cohort
    name = TOTAL
    while name in participants:
        name += " (participant)"

    def renamed(recording: Any) -> Any:
        return replace(recording, participant=name) if recording.participant == TOTAL else recording

    return replace(
        cohort,
        recordings=tuple(renamed(recording) for recording in cohort.recordings),
        long_recordings=tuple(renamed(recording) for recording in cohort.long_recordings),
        repaired=(
            f"participant '{TOTAL}' is called '{name}', as the tables end in that row",
            *cohort.repaired,
        ),
    )
