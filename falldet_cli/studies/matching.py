"""What became of each reported fall: was there a signal, was it worn, and was there an alarm?"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from falldet_cli.readers.spelling import bare
from falldet_cli.signals.spans import Span
from falldet_cli.studies.diary import Entry
from falldet_cli.studies.scans import FileScan, Traces, study_time
from falldet_cli.studies.verdicts import FALL, NOT_A_FALL, SAME_EVENT_S, Moment, Verdicts

DETECTED, MISSED, NOT_WORN, NOT_RECORDED = OUTCOMES = ("detected", "missed", "not worn", "not recorded")
LEAST_UNCERTAINTY_S = 60  # a time is written to the minute
MOST_OF_IT = 0.5  # of a window
ID_DIGITS = 10


class Alarm(NamedTuple):
    """A candidate, and the model's score for it."""

    moment: Moment
    score: float


@dataclass(frozen=True)
class Reported:
    """A diary's entry with its outcome.

    Attributes:
        found: Its alarm or, if it was missed, the best candidate in its window.
        offset_min: How long after the reported time that came.
        middle: The middle of its window, if a file covers that.
    """

    entry: Entry
    outcome: str
    worn_share: float
    found: Alarm | None = None
    offset_min: float | None = None
    middle: Moment | None = None

    @property
    def id(self) -> str:
        """A name for an entry that has no candidate."""
        text = repr((bare(self.entry.participant), self.entry.text))
        return "d" + hashlib.sha256(text.encode()).hexdigest()[:ID_DIGITS]


class _Part(NamedTuple):
    """The part of a window that lies in one file, in that file's seconds."""

    scan: FileScan
    start_s: float
    end_s: float
    middle_s: float

    def has(self, moment: Moment) -> bool:
        return moment.scan is self.scan and self.start_s <= moment.time_s <= self.end_s


@dataclass(frozen=True)
class Wearer:
    """One participant's files, and what was found in them."""

    traces: Mapping[FileScan, Traces]
    alarms: Sequence[Alarm]
    verdicts: Verdicts
    zone: tzinfo | None

    def outcomes(self, entries: Sequence[Entry]) -> list[Reported]:
        """Return each entry's outcome. An alarm serves one entry, and narrow windows choose first."""
        taken: list[Moment] = []
        reported = {}
        windows = [self._window(entry) for entry in entries]
        for i in sorted(
            range(len(entries)), key=lambda i: (round(windows[i][1] - windows[i][0]), windows[i])
        ):
            reported[i] = self._outcome(entries[i], windows[i], taken)
            taken += [found.moment] if (found := reported[i].found) else []
        return [reported[i] for i in range(len(entries))]

    def _window(self, entry: Entry) -> Span:
        """A time in the hour that comes twice in autumn may be either."""
        slack_s = max(60 * entry.uncertainty_min, LEAST_UNCERTAINTY_S if entry.has_time else 0)
        ends_s = [
            self._seconds(end.replace(fold=fold)) for end in (entry.time, entry.latest) for fold in (0, 1)
        ]
        return min(ends_s) - slack_s, max(ends_s) + slack_s

    def _seconds(self, clock: datetime) -> float:
        zones = [scan.started.tzinfo for scan in self.traces if scan.started and scan.started.tzinfo]
        return study_time(clock.astimezone(zones[0]) if clock.tzinfo and zones else clock, self.zone)

    def _outcome(self, entry: Entry, window: Span, taken: Sequence[Moment]) -> Reported:
        first_s, last_s = window
        parts = [
            _Part(
                scan,
                max(from_s, first_s - ahead_s),
                min(to_s, last_s - ahead_s),
                (first_s + last_s) / 2 - ahead_s,
            )
            for scan in self.traces
            for from_s, to_s, ahead_s in scan.settings(self.zone)
        ]
        parts = [part for part in parts if part.start_s < part.end_s]
        worn_share, is_worn = _covered(entry, window, [(part, part.scan.worn) for part in parts])
        _, is_recorded = _covered(entry, window, [(part, part.scan.stretches) for part in parts])
        middles = [
            Moment(part.scan, part.middle_s)
            for part in parts
            if any(start_s <= part.middle_s <= end_s for start_s, end_s in part.scan.stretches)
        ]
        reported = Reported(entry, MISSED, worn_share, middle=next(iter(middles), None))

        def is_free(moment: Moment) -> bool:
            is_taken = any(
                t.scan is moment.scan and abs(t.time_s - moment.time_s) <= SAME_EVENT_S for t in taken
            )
            return not is_taken and self.verdicts.word_at(moment) != NOT_A_FALL

        alarms = [a for a in self.alarms if any(part.has(a.moment) for part in parts) and is_free(a.moment)]
        confirmed = [
            m for part in parts for m in self.verdicts.in_file(part.scan, FALL) if part.has(m) and is_free(m)
        ]
        if confirmed:  # the reviewer has said which moment the fall was
            alarms = [alarm for alarm in alarms if self.verdicts.word_at(alarm.moment) == FALL]
        if alarms:
            return _with(
                replace(reported, outcome=DETECTED), max(alarms, key=lambda alarm: alarm.score), parts
            )
        if not (is_worn or confirmed):
            return replace(reported, outcome=NOT_WORN if is_recorded else NOT_RECORDED)
        for candidate in self._candidates(parts):
            if is_free(candidate.moment) and (
                not confirmed or self.verdicts.word_at(candidate.moment) == FALL
            ):
                return _with(reported, candidate, parts)
        return reported

    def _candidates(self, parts: Sequence[_Part]) -> list[Alarm]:
        """Return the candidates in a window, the best first."""
        found = []
        for part in parts:
            traces = self.traces[part.scan]
            for i in np.flatnonzero((traces.times_s >= part.start_s) & (traces.times_s <= part.end_s)):
                found.append(Alarm(Moment(part.scan, float(traces.times_s[i])), float(traces.scores[i])))
        return sorted(found, key=lambda candidate: -candidate.score)


def _covered(entry: Entry, window: Span, parts: Sequence[tuple[_Part, Sequence[Span]]]) -> tuple[float, bool]:
    """Return the share of a window that these spans cover, and whether that is enough to judge the entry."""
    covered_s, has_middle = 0.0, False
    for part, spans in parts:
        for start_s, end_s in spans:
            covered_s += max(0, min(end_s, part.end_s) - max(start_s, part.start_s))
            has_middle |= max(start_s, part.start_s) <= part.middle_s <= min(end_s, part.end_s)
    share = min(1.0, covered_s / (window[1] - window[0]))
    return share, (has_middle or share >= MOST_OF_IT) if entry.has_time else share > 0


def _with(reported: Reported, found: Alarm, parts: Sequence[_Part]) -> Reported:
    part = next(part for part in parts if part.has(found.moment))
    offset_min = round((found.moment.time_s - part.middle_s) / 60, 1) if reported.entry.has_time else None
    return replace(reported, found=found, offset_min=offset_min)
