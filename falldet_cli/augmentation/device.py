"""Copies of a recording as another person might have moved and another device have recorded it.

Trials teach two things that daily life does not bear out: that a jolt which changes the wrist's posture
is a fall, and that so is a jolt between two rests. Daily activities therefore also get a turn of the
wrist or a knock, and simulated arm gestures are added to them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.windows import moving_average
from falldet_cli.stages import Augmentation, Positive, Share

Copies = Annotated[int, Ge(0), Le(1000)]
G = 9.80665  # m/s²
GESTURE_RATE_HZ = 40


def direction(rng: Generator) -> Array:
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def smoothed(values: Array, width: int) -> Array:
    return np.column_stack([moving_average(moving_average(axis, width), width) for axis in values.T])


def rotated(values: Array, turns: Array) -> Array:
    """Rodrigues' formula. Each row of `turns` is an axis whose length is the angle in radians."""
    angle = np.linalg.norm(turns, axis=1, keepdims=True)
    axis = turns / np.maximum(angle, 1e-12)
    along = axis * (axis * values).sum(axis=1, keepdims=True)
    return along + (values - along) * np.cos(angle) + np.cross(axis, values) * np.sin(angle)


def progress(u: Array) -> Array:
    """The minimum-jerk path of a human reach, from 0 to 1 as `u` goes from 0 to 1."""
    u = u.clip(0, 1)
    return u**3 * (10 - 15 * u + 6 * u**2)


def knock(time_s: Array, strength_g: float, rng: Generator) -> Array:
    """A ringing that starts at time 0 and dies within a few tenths of a second."""
    decay = (time_s >= 0) * np.exp(-np.abs(time_s) / rng.uniform(0.03, 0.12))
    return np.outer(decay * np.cos(2 * np.pi * rng.uniform(2, 8) * time_s), strength_g * direction(rng))


def shake(time_s: Array, rng: Generator) -> Array:
    """A hand shaken for about a second from time 0, along a line, an ellipse or a figure of eight."""
    envelope = np.sin(np.pi * (time_s / rng.uniform(0.4, 1.5)).clip(0, 1)).clip(0) ** 0.7
    phase = 2 * np.pi * (rng.uniform(3, 7) * time_s + rng.random())
    main = np.outer(np.sin(phase), rng.uniform(1, 3) * direction(rng))
    side = np.outer(np.sin(rng.integers(1, 3) * phase + 2 * np.pi * rng.random()), direction(rng))
    return envelope[:, None] * (main + rng.random() * side)


def gesture(rng: Generator) -> Array:
    """A resting arm makes one to three quick reaches, perhaps with a shake or a knock, and rests again."""
    time_s = np.arange(-4 * GESTURE_RATE_HZ, 5 * GESTURE_RATE_HZ) / GESTURE_RATE_HZ
    values = np.tile([0.0, 0.0, 1.0], (len(time_s), 1))
    turns, effort, start_s = np.zeros_like(values), np.zeros_like(time_s), 0.0
    for _ in range(rng.integers(1, 4)):
        duration_s = rng.uniform(0.3, 0.8)
        u = ((time_s - start_s) / duration_s).clip(0, 1)
        push = 60 * u * (1 - u) * (1 - 2 * u)  # the second derivative of `progress`
        gain_g = min(rng.uniform(0.1, 0.6) / duration_s**2 / G, rng.uniform(0.5, 1.6) / push.max())
        values += np.outer(push, gain_g * direction(rng))
        turns += np.outer(progress(u), rng.uniform(0, 1.8) * direction(rng))
        effort = np.maximum(effort, 4 * u * (1 - u))
        start_s += duration_s * rng.uniform(0.5, 1)
    tremor = smoothed(rng.normal(size=values.shape), int(rng.integers(2, 7)))
    tremor_g = effort * rng.uniform(0.05, 0.5) + rng.uniform(0, 0.25) ** 2
    values = rotated(values, turns) + tremor / tremor.std() * tremor_g[:, None]
    if rng.random() < 0.3:
        return values + shake(time_s - rng.uniform(-0.2, 0.3), rng)
    return values + knock(time_s - start_s, rng.uniform(0.5, 2), rng) if rng.random() < 0.5 else values


def miscalibrated(values: Array, rng: Generator) -> Array:
    """With the errors of gain and offset and the noise of a consumer's accelerometer."""
    noise = rng.normal(0, rng.uniform(0, 0.015), values.shape)
    return values * rng.normal(1, 0.02, 3) + rng.normal(0, 0.03, 3) + noise


@dataclass(frozen=True)
class Device(Augmentation):
    """Softer falls, brisker activities and simulated gestures, as other sensors would record them."""

    fall_copies: Annotated[Copies, "of each fall"] = 8
    adl_copies: Annotated[Copies, "of each daily activity"] = 6
    gestures: Annotated[Copies, "simulated for each daily activity"] = 4
    fall_force: Annotated[tuple[Positive, Positive], "range of the factor on a fall's motion"] = (0.75, 1.2)
    adl_force: Annotated[tuple[Positive, Positive], "the same for a daily activity"] = (1.0, 1.8)
    stretch: Annotated[float, Ge(1), Le(4), "time runs up to this many times faster or slower"] = 1.2
    turned: Annotated[Share, "of daily activities, the wrist turns at the peak"] = 0.4
    knocked: Annotated[Share, "of daily activities, the wrist knocks against something near the peak"] = 0.2
    clipped: Annotated[Share, "of copies, each axis clips at 4 g"] = 0.3
    aliased: Annotated[Share, "of copies, samples are dropped down to about 20 Hz with no filter"] = 0.5

    uses_partners = False

    def plan(
        self, recording: Recording, training: Sequence[Recording], rng: Generator
    ) -> list[Callable[[], Recording]]:
        makers = [self._copy] * (self.fall_copies if recording.is_fall else self.adl_copies)
        makers += [self._gesture] * (0 if recording.is_fall else self.gestures)
        return [partial(make, recording, int(rng.integers(2**63))) for make in makers]

    def _gesture(self, recording: Recording, seed: int) -> Recording:
        rng = np.random.default_rng(seed)
        return replace(recording, signals=(Signal(miscalibrated(gesture(rng), rng), GESTURE_RATE_HZ),))

    def _copy(self, recording: Recording, seed: int) -> Recording:
        rng = np.random.default_rng(seed)
        stretch = self.stretch ** rng.uniform(-1, 1)
        signals = [self._recorded(self._moved(s, recording, rng), stretch, rng) for s in recording.signals]
        falls_s = tuple((start * stretch, end * stretch) for start, end in recording.falls_s)
        return replace(recording, signals=tuple(signals), falls_s=falls_s)

    def _moved(self, signal: Signal, recording: Recording, rng: Generator) -> Signal:
        """Scale the motion but not gravity, which is taken to be the slow part of the signal."""
        gravity = smoothed(signal.values, signal.samples(0.5) * 2 + 1)
        gravity /= np.linalg.norm(gravity, axis=1, keepdims=True).clip(0.3)
        low, high = sorted(self.fall_force if recording.is_fall else self.adl_force)
        values = gravity + (signal.values - gravity) * rng.uniform(low, high)
        time_s = signal.time_s(np.arange(len(signal))) - recording.impact_s
        if not recording.is_fall and rng.random() < self.turned:
            done = progress(0.5 + (time_s - rng.uniform(-0.8, 0.5)) / rng.uniform(0.7, 3))
            values = rotated(values, np.outer(done, rng.uniform(0.5, 2) * direction(rng)))
        if not recording.is_fall and rng.random() < self.knocked:
            values += knock(time_s - rng.uniform(-0.3, 0.5), rng.uniform(1, 4), rng)
        return replace(signal, values=values)

    def _recorded(self, signal: Signal, stretch: float, rng: Generator) -> Signal:
        values, rate_hz = miscalibrated(signal.values, rng), signal.rate_hz / stretch
        if rng.random() < self.clipped:
            values = values.clip(-4, 4)
        step = max(1, round(rate_hz / 20)) if rng.random() < self.aliased else 1
        stamps_s = None if signal.stamps_s is None else signal.stamps_s[::step] * stretch
        start_s = (signal.start_s + signal.offset / signal.rate_hz) * stretch
        return Signal(values[::step], rate_hz / step, start_s, 0, stamps_s, signal.follows_stamps)
