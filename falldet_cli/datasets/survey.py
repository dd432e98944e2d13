"""One pass over a long recording, to say what it holds without holding it."""

from dataclasses import dataclass

from falldet_cli.datasets.long import Pieces, notes_of
from falldet_cli.errors import InputError
from falldet_cli.recording import LongRecording
from falldet_cli.signals.meter import Meter


@dataclass(frozen=True)
class Survey:
    """What a long recording holds, as far as it could be read."""

    recording: LongRecording
    meter: Meter
    units: set[str]  # of its files
    gaps_bridged: int
    notes: list[str]  # what reading repaired or left out
    error: str  # what stopped the reading, if anything did


def survey(recording: LongRecording) -> Survey:
    """Read a recording to its end, or to the fault that would stop a run."""
    pieces, meter, error = recording.pieces(), Meter(), ""
    try:
        for _ in meter.watch(pieces):
            pass
    except InputError as fault:
        error = str(fault)
    files = pieces.facts if isinstance(pieces, Pieces) else []
    units = {f"{facts.units} (from {facts.units_from})" for facts in files if facts.units}
    return Survey(recording, meter, units, sum(facts.bridged for facts in files), notes_of(pieces), error)
