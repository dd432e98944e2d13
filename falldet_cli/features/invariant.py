"""wristnet reads ten channels that no rotation or mirroring of the axes can change.

A watch may be on either wrist and either way round, and makers name their axes differently. So every channel
is made of lengths and dot products alone.

Steps:
1. `extract` cuts the axes from `before_s` before a candidate to `after_s` after.
   Where the recording has ended, the wrist rests in its last posture; likewise before its start.
2. `transform` finds `down`, the direction of a half-second mean, and four postures: the mean directions at
   the window's start, just before the candidate, just after it, and at the end.
3. The channels are how hard, how jerky and how fast turning the movement is; the acceleration along `down`
   and along the two near postures; and how like each of the four postures `down` is.

The steps are apart so that an augmentation can vary the axes in between. `firmware/` has the same in C.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.vectors import direction, dot, length, mean_direction, moving_mean, steps
from falldet_cli.stages import Features

REST_S = 0.5  # at a recording's end, which gives the posture beyond it
DOWN_HALF_S = 0.25  # on each side of the mean that gives `down`
START_S, END_S = 1.5, 2.0  # of the window's two ends, which each give a posture
NEAR_S = (1.0, 2.0)  # from the candidate, on each side: the two near postures
POSTURES = ("start", "before", "after", "end")
KNEE = 0.7  # `_softened` follows its input up to about 1 / KNEE g, and its square root beyond
LINEAR_GAIN = 2.0  # for the acceleration along `down`, which is small once gravity is taken off
BATCH = 128  # windows at once, which then fit in the processor's cache


class Logarithm(NamedTuple):
    """A channel is gain * log(x + floor) + offset, about -2 to 2. The floor hides a sensor's noise."""

    floor: float
    gain: float
    offset: float

    def of(self, x: Array) -> Array:
        """Return the channel for the lengths `x`."""
        return self.gain * np.log(x + self.floor) + self.offset


MAGNITUDE = Logarithm(floor=0.1, gain=2.0, offset=0.0)  # g
JERK = Logarithm(floor=0.03, gain=0.7, offset=1.5)  # g a sample
TURNING = Logarithm(floor=0.005, gain=0.7, offset=3.0)  # radians a sample

CHANNELS = (
    "magnitude",
    "jerk",
    "turning",
    "along_down",
    "along_before",
    "along_after",
    *(f"down_like_{posture}" for posture in POSTURES),
)


@dataclass(frozen=True)
class Invariant(Features):
    """Gives a window around the candidate, as channels that do not depend on how the sensor is turned."""

    before_s: Annotated[float, Ge(2), Le(60), "The window begins this long before the candidate."] = 4.0
    after_s: Annotated[float, Ge(2), Le(60), "It ends this long after it, which delays the alarm."] = 6.0

    gives = "windows"
    can_be_varied = True
    fixed_rate = True

    @property
    def reach_s(self) -> tuple[float, float]:
        return self.before_s, self.after_s

    def extract(self, signal: Signal, index: Array) -> Array:
        """Return the acceleration in g, with the shape (candidates, 3, samples)."""
        before, after, rest = (
            signal.samples(self.before_s),
            signal.samples(self.after_s),
            signal.samples(REST_S),
        )
        axes = signal.values.T
        at = index[:, None] + np.arange(-before, after)
        windows = np.stack([axis[at.clip(0, len(signal) - 1)] for axis in axes], axis=1).astype(np.float32)
        for beyond, edge in ((at < 0, axes[:, :rest]), (at >= len(signal), axes[:, -rest:])):
            if beyond.any():
                np.copyto(windows, mean_direction(edge[None]), where=beyond[:, None])
        return windows

    def times_s(self, rows: Array) -> Array:
        """Return the time from the candidate of each sample of a window, which an augmentation needs."""
        return np.linspace(-self.before_s, self.after_s, rows.shape[2], endpoint=False, dtype=np.float32)

    def transform(self, rows: Array) -> Array:
        """Return the CHANNELS of each window, with the shape (candidates, samples, channels)."""
        count, _, samples = rows.shape
        channels = np.empty((count, samples, len(CHANNELS)), np.float32)
        for start in range(0, count, BATCH):
            batch = slice(start, start + BATCH)
            by_axis = np.ascontiguousarray(rows[batch].swapaxes(0, 1))  # NumPy is quickest on unbroken memory
            np.stack(_channels(self, by_axis.swapaxes(0, 1)), axis=2, out=channels[batch])
        return channels

    def down_radius(self, samples: int) -> int:
        """Return how many samples on each side are averaged to give `down`, in a window of this length."""
        return self._in_samples(DOWN_HALF_S, samples)

    def posture_spans(self, samples: int) -> dict[str, tuple[int, int]]:
        """Return each posture's first sample and the one after its last, in a window of this length."""
        (near_s, far_s), at_s, length_s = NEAR_S, self.before_s, self.before_s + self.after_s
        spans_s = (
            (0, START_S),
            (at_s - far_s, at_s - near_s),
            (at_s + near_s, at_s + far_s),
            (length_s - END_S, length_s),
        )
        return {
            name: (self._in_samples(start_s, samples), self._in_samples(end_s, samples))
            for name, (start_s, end_s) in zip(POSTURES, spans_s, strict=True)
        }

    def _in_samples(self, seconds: float, window_samples: int) -> int:
        rate_hz = window_samples / (self.before_s + self.after_s)
        return round(seconds * rate_hz)


def _channels(features: Invariant, windows: Array) -> list[Array]:
    samples = windows.shape[2]
    down = direction(moving_mean(windows, half=features.down_radius(samples)))
    postures = {
        name: mean_direction(windows[:, :, first:end])
        for name, (first, end) in features.posture_spans(samples).items()
    }
    return [
        MAGNITUDE.of(length(windows)),
        JERK.of(length(steps(windows))),
        TURNING.of(length(steps(down))),
        LINEAR_GAIN * _softened(dot(windows, down) - 1),
        _softened(dot(windows, postures["before"])),
        _softened(dot(windows, postures["after"])),
        *(dot(down, posture) for posture in postures.values()),
    ]


def _softened(acceleration_g: Array) -> Array:
    """Compress large accelerations, since peaks differ most between devices."""
    return acceleration_g / np.sqrt(1 + KNEE * np.abs(acceleration_g))
