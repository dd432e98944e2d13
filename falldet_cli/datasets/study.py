"""A reviewed study as a data set: its verdicts as trials, and the rest of its days as long recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

from annotated_types import MinLen

from falldet_cli import readers
from falldet_cli.datasets.cache import cached, content_checksum, short_hash
from falldet_cli.datasets.long import FileReader, Passage, reading_digest
from falldet_cli.datasets.sources import Member
from falldet_cli.errors import InputError
from falldet_cli.recording import Cohort, Holds, LongRecording, Recording, Signal
from falldet_cli.signals.spans import Span, within, without
from falldet_cli.stages import LongDataset, WithGyroscope
from falldet_cli.studies import scans
from falldet_cli.studies.record import place_of, read_record
from falldet_cli.studies.scans import FileScan
from falldet_cli.studies.verdicts import FALL, NOT_A_FALL, UNSURE, Moment, Verdicts
from falldet_cli.wording import counted

TRIAL_S = 10  # on either side of a reviewed moment
LEFT_OUT_S = 30  # on either side of a fall, or of what may be one
FALL_S = 1  # a fall's impact is this near to its alarm


@dataclass(frozen=True)
class StudyFolder(LongDataset):
    """Reads the output of `falldet study`: confirmed falls, rejected alarms, and the days around them."""

    path: Annotated[Path, "This is the --out folder of the study. It is relative to the config."]
    trials: Annotated[bool, "Give the confirmed falls and the rejected alarms, and not only the days."] = True
    label: Annotated[Annotated[str, MinLen(1)] | None, "The tables call the data set this."] = None
    worn_on: Annotated[str | None, "The sensor was worn on this part of the body, such as wrist."] = None
    gyroscope: WithGyroscope = False

    @property
    def holds(self) -> Holds:
        """Its trials, if it gives them."""
        return "trials" if self.trials else "free_living"

    @property
    def kinds(self) -> set[Holds]:
        """It gives daily life beside its trials."""
        return {self.holds, "free_living"}

    @property
    def body_place(self) -> str | None:
        """Where the sensor was worn."""
        return self.worn_on and self.worn_on.strip().lower()

    def load(self) -> Cohort:
        """Return the trials, and the files with gaps in place of the falls and of the unsure moments."""
        record = read_record(self.path)
        again = f"Run `falldet study` on {self.path} again."
        try:
            folder, options = (
                place_of(self.path, record["folder"]),
                readers.ReadOptions(**record["reading"] | {"gyroscope": self.gyroscope}),
            )
            files = {
                FileScan.load(
                    self.path / scans.FOLDER / file["scan"], file["name"], file["participant"]
                ): file
                for file in record["files"]
            }
        except (ValueError, KeyError):
            raise InputError(f"{self.path} holds no finished study. {again}") from None
        verdicts = Verdicts.read(self.path, list(files))
        trials: list[Recording] = []
        days, unreviewed = [], 0
        for scan, file in files.items():
            path = folder / scan.name
            if not path.is_file() or path.stat().st_size != file["bytes"]:
                raise InputError(f"{path} is gone or has changed since it was scanned. {again}")
            reader = FileReader(scan.name, (Passage.of([Member.loose(path)]),), options, bool(scan.error))
            reported = [at_s for at_s in file["reported_s"] if not verdicts.word_at(Moment(scan, at_s))]
            left_out_s = [*(moment.time_s for moment in verdicts.in_file(scan, FALL, UNSURE)), *reported]
            spans = tuple(
                (at_s - LEFT_OUT_S, _on_the_grid(scan, at_s + LEFT_OUT_S)) for at_s in sorted(left_out_s)
            )
            digest = short_hash((reading_digest([content_checksum(Member.loose(path))], options), spans))
            days.append(LongRecording(scan.name, scan.participant, partial(_outside, reader, spans), digest))
            unreviewed += sum(
                not verdicts.word_at(Moment(scan, at_s)) and at_s not in reported for at_s in file["alarms_s"]
            )
            moments = {moment.time_s: True for moment in verdicts.in_file(scan, FALL)}
            moments |= {
                moment.time_s: False
                for moment in verdicts.in_file(scan, NOT_A_FALL)
                if not any(abs(moment.time_s - at_s) <= TRIAL_S for at_s in left_out_s)
            }
            if self.trials and moments:
                identity = "study", str(path), scan.name, scan.participant, options, moments
                trials += cached(identity, [path], partial(_trials, reader, scan, moments)).recordings
        notes = []
        if unreviewed:
            notes.append(
                f"{self.path.name} has {counted(unreviewed, 'alarm')} not reviewed yet. Here those moments "
                "count as daily life, so a fall among them would count as a false alarm"
            )
        return Cohort(
            tuple(trials), long_recordings=tuple(days), incomplete=tuple(notes), simulated=record["simulated"]
        )


def _on_the_grid(scan: FileScan, time_s: float) -> float:
    """Return a time just before a whole second of its stretch, from which resampling keeps its grid."""
    start_s = max((start_s for start_s, _ in scan.stretches if start_s <= time_s), default=0)
    return start_s + round(time_s - start_s) - 0.5 / scan.rate_hz


def _outside(reader: FileReader, spans: Sequence[Span]) -> Iterator[Signal]:
    return without(reader(), spans)


def _trials(reader: FileReader, scan: FileScan, are_falls: dict[float, bool]) -> Cohort:
    times_s = sorted(are_falls)
    cuts = within(reader(), [(_on_the_grid(scan, at_s - TRIAL_S), at_s + TRIAL_S) for at_s in times_s])
    trials = []
    for at_s, signals in zip(times_s, cuts, strict=True):
        trial = Recording(f"{scan.name} at {at_s:.1f} s", scan.participant, "rejected alarm", False, signals)
        if are_falls[at_s]:
            trial = replace(
                trial, activity="confirmed fall", is_fall=True, falls_s=((at_s - FALL_S, at_s + FALL_S),)
            )
        trials += [trial] if signals else []
    return Cohort(tuple(trials))
