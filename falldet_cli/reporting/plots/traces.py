"""A recording as its detector sees it: the lines that both the plots and the report draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from falldet_cli.pipeline.finder import Finder
from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.tags import trunk_height

MAGNITUDE = "Magnitude (g)"
CURVES = {
    "abbate": "Smoothed (g)",
    "impact": "Resampled (g)",
    "strongest_peak": "Smoothed (g)",
    "maxpeak": "S1 (g)",
    "momot": "Smoothed S(n) (m/s²)",
    "height_drop": "Drop (m)",
}
MEDIAN_RADIUS = 4  # reports on each side; without it, outliers of metres hide the tags' heights
KEPT_A_STRETCH = 3  # in thinning: the lowest point, the highest and a break


@dataclass(frozen=True, eq=False)
class Line:
    """Values in time. A NaN breaks the line."""

    label: str
    times_s: Array
    values: Array

    def between(self, start_s: float, end_s: float) -> "Line":
        """The part from one time to another, both included."""
        part = slice(np.searchsorted(self.times_s, start_s), np.searchsorted(self.times_s, end_s, "right"))
        return Line(self.label, self.times_s[part], self.values[part])

    def thinned(self, points: int) -> "Line":
        """At most `points`: each stretch's extremes, so that no peak is lost, and its first break."""
        if len(self.values) <= points:
            return self
        width = math.ceil(len(self.values) / (points // KEPT_A_STRETCH))
        padded = np.pad(self.values, (0, -len(self.values) % width), "edge").reshape(-1, width)
        broken = np.isnan(padded)
        lowest = np.where(broken, np.inf, padded).argmin(axis=1)
        highest = np.where(broken, -np.inf, padded).argmax(axis=1)
        breaks = np.where(broken.any(axis=1), broken.argmax(axis=1), lowest)
        starts = width * np.arange(len(padded))
        keep = np.unique(starts + np.stack([lowest, highest, breaks]))
        return Line(self.label, self.times_s[keep], self.values[keep])

    def at(self, times_s: Array) -> Array:
        """The value of the nearest sample."""
        after = np.searchsorted(self.times_s, times_s).clip(0, len(self.values) - 1)
        before = (after - 1).clip(0)
        is_nearer = np.abs(self.times_s[before] - times_s) < np.abs(self.times_s[after] - times_s)
        return self.values[np.where(is_nearer, before, after)]


class Limit(NamedTuple):
    """A detector's threshold in one stretch of a recording."""

    start_s: float
    end_s: float
    value: float


@dataclass(frozen=True, eq=False)
class Traces:
    """A recording's signal, and the curve and thresholds of its detector."""

    signal: Line
    curve: Line | None  # None where the detector searches the signal itself
    limits: list[Limit]

    @property
    def searched(self) -> Line:
        """The line on which candidates and thresholds lie."""
        return self.curve or self.signal

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of the first sample and the last."""
        return float(self.signal.times_s[0]), float(self.signal.times_s[-1])


def joined(label: str, signals: Sequence[Signal], values: Sequence[Array]) -> Line:
    """A line of `values`, one for each sample of each signal, with a break at every long gap."""
    times = [signal.time_s(np.arange(len(signal))) for signal in signals]
    # Each part ends in a break at the time of its last sample. The very last break is dropped.
    whole = np.concatenate([np.append(part, np.nan) for part in values])[:-1]
    times_s = np.concatenate([np.append(part, part[-1]) for part in times])[:-1]
    return Line(label, times_s, np.where(np.isfinite(whole), whole, np.nan))


def signal_line(signals: Sequence[Signal]) -> Line:
    """The magnitude of accelerations, or the trunk's height from position tags."""
    if signals[0].tags is None:
        return joined(MAGNITUDE, signals, [signal.magnitude for signal in signals])
    heights = [trunk_height(signal, MEDIAN_RADIUS) for signal in signals]
    return joined("Trunk height (m)", signals, heights)


def traces_of(recording: Recording, finder: Finder | None, name: str) -> Traces:
    """Return what the detector, called `name`, sees of a recording. Without one, the signal alone."""
    line = signal_line(recording.signals)
    if finder is None:
        return Traces(line, None, [])
    detector, signals = finder.detector, list(map(finder.prepare, recording.signals))
    curves = [np.asarray(detector.trace(signal), dtype=float) for signal in signals]
    if any(curve.shape != (len(signal),) for curve, signal in zip(curves, signals, strict=True)):
        return Traces(line, None, [])
    limits = [
        Limit(float(signal.time_s(0)), float(signal.time_s(len(signal) - 1)), float(limit))
        for signal in signals
        if (limit := detector.limit(signal)) is not None and np.isfinite(limit)
    ]
    curve = joined(CURVES.get(name, "Detector's curve"), signals, curves)
    is_the_signal = np.array_equal(curve.values, line.values, equal_nan=True)
    return Traces(line, None if is_the_signal else curve, limits)
