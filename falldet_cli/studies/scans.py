"""What a study keeps of each scanned file, so that no file is scanned twice."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from falldet_cli.readers.facts import ReadFacts
from falldet_cli.recording import Array, Signal
from falldet_cli.signals.aftermath import EXCERPT_S
from falldet_cli.signals.spans import Span
from falldet_cli.storage import load_arrays, save_arrays

FOLDER = "scans"
PICTURE_S, PICTURE_POINTS = EXCERPT_S, 220  # around a candidate
STEPS_IN_G, NO_POINT = 100, -32768  # a picture holds whole numbers
BIN_S = 2  # of the outline, which has the highest acceleration in each bin
CONTEXT_S = 300  # of it are shown on either side of a candidate
HIGHEST_G, HIGHEST_LEVEL, NO_LEVEL = 8, 254, 255  # a level is the square root of the excess over 1 g


@dataclass(frozen=True, eq=False)
class Traces:
    """A file's arrays, which are loaded for one participant at a time.

    Attributes:
        times_s, scores: Of every candidate.
        bins, levels: The outline of the whole file.
        pictured_s, pictures: The signal around the likely candidates.
        aftermaths: For each of those: `impact_g`, `moved` and `still_s`, with NaN for what is not known.
    """

    times_s: Array
    scores: Array
    bins: Array
    levels: Array
    pictured_s: Array
    pictures: Array
    aftermaths: Array

    def context(self, time_s: float) -> Array:
        """Return the outline's levels within CONTEXT_S of a time."""
        first, count = round((time_s - CONTEXT_S) / BIN_S), 2 * CONTEXT_S // BIN_S
        levels = np.full(count, NO_LEVEL, np.uint8)
        inside = slice(*np.searchsorted(self.bins, [first, first + count]))
        levels[self.bins[inside] - first] = self.levels[inside]
        return levels


def outline_of(piece: Signal) -> tuple[Array, Array]:
    """Return the bins in which a piece has samples, and its level in each."""
    first_s, last_s = piece.time_s(0), piece.time_s(len(piece) - 1)
    bins = np.arange(int(first_s // BIN_S), int(last_s // BIN_S) + 1)
    if piece.follows_stamps and piece.stamps_s is not None:
        starts = np.searchsorted(piece.stamps_s, bins * BIN_S)
    else:
        starts = np.ceil((bins * BIN_S - piece.start_s) * piece.rate_hz).astype(int) - piece.offset
    starts = starts.clip(0, len(piece) - 1)
    axes = piece.values.T
    peaks_g = np.sqrt(np.maximum.reduceat(np.einsum("an,an->n", axes, axes), starts))
    return bins, (HIGHEST_LEVEL * np.sqrt(((peaks_g - 1) / HIGHEST_G).clip(0, 1))).astype(np.uint8)


def picture_of(stretches: Sequence[Signal], centre_s: float) -> Array:
    """Return x, y and z at each point of a picture. Each is the sample furthest from 1 g, so peaks stay."""
    picture = np.full((PICTURE_POINTS, 3), NO_POINT, np.int16)
    first_s, last_s = PICTURE_S
    for signal in stretches:
        from_start_s = signal.time_s(np.arange(len(signal))) - centre_s - first_s
        points = np.floor(from_start_s / (last_s - first_s) * PICTURE_POINTS).astype(int)
        order = np.argsort(-np.abs(signal.magnitude - 1), kind="stable")
        order = order[(points[order] >= 0) & (points[order] < PICTURE_POINTS)]
        drawn, furthest = np.unique(points[order], return_index=True)
        picture[drawn] = np.rint(signal.values[order[furthest]] * STEPS_IN_G).clip(
            NO_POINT + 1, -NO_POINT - 1
        )
    return picture


class Setting(NamedTuple):
    """A part of a file in which its clock was not set. The study's time is `ahead_s` ahead of the file's."""

    start_s: float
    end_s: float
    ahead_s: float


@dataclass(frozen=True, eq=False)
class FileScan:
    """One file of a study.

    Attributes:
        mark: A hash of its first samples and its start. It stays when the file is renamed, packed or grows.
        start, clock_shifts: Its clock, as in `ReadFacts`; the start is in ISO form.
        error: What stopped the scan, if anything did.
        name, participant, path: Its path from the study's folder, its wearer, and where this scan is kept.
    """

    mark: str
    hours: float
    worn_hours: float
    stretches: list[Span]
    worn: list[Span]
    start: str | None
    clock_shifts: list[tuple[float, float]]
    rate_hz: float
    units: str
    is_complete: bool
    warnings: list[str]
    error: str
    name: str = field(default="", metadata={"given": True})
    participant: str = field(default="", metadata={"given": True})
    path: Path = field(default=Path(), metadata={"given": True})

    def save(self, traces: Traces) -> None:
        """Write it to its `path`."""
        header = {f.name: getattr(self, f.name) for f in fields(self) if not f.metadata}
        save_arrays(self.path, header, vars(traces), durable=False)

    @classmethod
    def load(cls, path: Path, name: str, participant: str) -> Self:
        """Read a scan without its traces. ValueError means that it is absent or damaged."""
        header: dict[str, Any] = load_arrays(path)[0]
        return cls(**header, name=name, participant=participant, path=path)

    def traces(self) -> Traces:
        """Read its arrays."""
        return Traces(**load_arrays(self.path)[1])

    @property
    def started(self) -> datetime | None:
        """What its clock showed at the first sample."""
        return datetime.fromisoformat(self.start) if self.start else None

    def clock_at(self, time_s: float) -> datetime | None:
        """Return what the file's own clock showed."""
        shifts = [(from_s, shift_s) for from_s, shift_s in self.clock_shifts]
        return ReadFacts(start=self.started, clock_shifts=shifts).clock_at(time_s)

    def settings(self, zone: tzinfo | None) -> list[Setting]:
        """Return how its times lie in the study's time: see `study_time`. Without a clock there are none."""
        if (started := self.started) is None:
            return []
        shifts = [(0.0, 0.0), *self.clock_shifts]
        ends_s = [*(from_s for from_s, _ in shifts[1:]), np.inf]
        settings, last_shift_s = [], 0.0
        for (from_s, shift_s), end_s in zip(shifts, ends_s, strict=True):
            shown = started + timedelta(seconds=from_s + shift_s)
            is_second_time = shift_s < last_shift_s  # the hour that comes twice in autumn
            ahead_s = study_time(shown.replace(fold=int(is_second_time)), zone) - from_s
            settings.append(Setting(from_s, end_s, ahead_s))
            last_shift_s = shift_s
        return settings


def study_time(clock: datetime, zone: tzinfo | None) -> float:
    """Return a clock time in seconds. Without the study's zone, clocks are compared as they are written."""
    return clock.replace(tzinfo=(clock.tzinfo or zone) if zone else UTC).timestamp()
