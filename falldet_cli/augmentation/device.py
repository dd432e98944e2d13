"""Copies of a recording as another person might have moved and another device have recorded it.

Trials teach what daily life does not bear out: that a fall is hard and ends in stillness, and that any
jolt which changes the wrist's posture is a fall. So falls become softer and more restless, and daily
activities brisker. Simulated gestures and falls slowed into a lying down join the daily activities.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from falldet_cli.augmentation.motion import RATE_HZ, gesture, gravity, knock, outline, stirred, wander
from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.stages import Augmentation, Copies, Positive, Share

Range = tuple[Positive, Positive]


def miscalibrated(values: Array, rng: Generator) -> Array:
    """With the errors of gain and offset and the noise of a consumer's accelerometer."""
    noise = rng.normal(0, rng.uniform(0, 0.015), values.shape)
    return values * rng.normal(1, 0.02, 3) + rng.normal(0, 0.03, 3) + noise


def forced(signal: Signal, factor: float) -> Array:
    """The values with the motion scaled, but not gravity."""
    down = gravity(signal)
    return down + (signal.values - down) * factor


@dataclass(frozen=True)
class Device(Augmentation):
    """Softer falls, brisker activities and simulated gestures, as other sensors would record them."""

    fall_copies: Annotated[Copies, "of each fall"] = 12
    adl_copies: Annotated[Copies, "of each daily activity"] = 6
    gestures: Annotated[Copies, "simulated for each daily activity"] = 3
    outlines: Annotated[Copies, "pairs of a simulated fall and a blow, for each fall"] = 0
    descents: Annotated[Copies, "of each fall, slowed and softened until it is a lying down"] = 3
    fall_force: Annotated[Range, "range of the factor on a fall's motion"] = (0.62, 1.2)
    adl_force: Annotated[Range, "the same for a daily activity"] = (1.0, 1.8)
    stretch: Annotated[float, Ge(1), Le(4), "time runs up to this many times faster or slower"] = 1.25
    restless: Annotated[Share, "of falls, the arm fidgets afterwards; as often, before"] = 0.25
    knocked: Annotated[Share, "of daily activities, a knock near the peak takes the place of that factor"] = (
        0.3
    )
    clipped: Annotated[Share, "of copies, each axis clips at 4 g"] = 0.3
    aliased: Annotated[Share, "of copies, samples are dropped down to about 20 Hz with no filter"] = 0.5

    uses_partners = False

    def plan(
        self, recording: Recording, training: Sequence[Recording], rng: Generator
    ) -> list[Callable[[], Recording]]:
        makers: list[Callable[..., Recording]] = []
        if recording.is_fall:
            makers += [self._copy] * self.fall_copies + [self._descent] * self.descents
            makers += [partial(self._outline, True), partial(self._outline, False)] * self.outlines
        else:
            makers += [self._copy] * self.adl_copies + [self._gestures] * bool(self.gestures)
        return [partial(make, recording, int(rng.integers(2**63))) for make in makers]

    def _copy(self, recording: Recording, seed: int) -> Recording:
        rng = np.random.default_rng(seed)
        stretch = self.stretch ** rng.uniform(-1, 1)
        signals = [self._recorded(self._moved(s, recording, rng), stretch, rng) for s in recording.signals]
        falls_s = tuple((start * stretch, end * stretch) for start, end in recording.falls_s)
        return replace(recording, signals=tuple(signals), falls_s=falls_s)

    def _gestures(self, recording: Recording, seed: int) -> Recording:
        """End to end in one signal, which is quicker to search; rests keep them out of each other's reach."""
        rng = np.random.default_rng(seed)
        values = np.concatenate([miscalibrated(gesture(rng), rng) for _ in range(self.gestures)])
        return replace(recording, signals=(Signal(values, RATE_HZ),))

    def _outline(self, is_fall: bool, recording: Recording, seed: int) -> Recording:
        """Were gestures the only simulated signals, a model would learn that a clean one is no fall."""
        rng = np.random.default_rng(seed)
        signal = Signal(miscalibrated(outline(is_fall, rng), rng), RATE_HZ)
        return replace(recording, signals=(signal,), is_fall=is_fall, fall_type="", falls_s=())

    def _descent(self, recording: Recording, seed: int) -> Recording:
        """The fall's change of posture without its speed, and a knock as of a hand on a bed."""
        rng = np.random.default_rng(seed)
        source = min(recording.signals, key=lambda s: np.abs(_since_impact(s, recording)).min())
        time_s = np.arange(-5, 5, 1 / source.rate_hz)
        slowed_s = _since_impact(source, recording) * rng.uniform(1.8, 3)
        axes = forced(source, rng.uniform(0.1, 0.25)).T
        values = np.column_stack([np.interp(time_s, slowed_s, axis) for axis in axes])
        values += knock(time_s - rng.uniform(-1.5, 1.5), rng.uniform(1, 3), rng)
        values += np.exp(-((time_s / 2) ** 2))[:, None] * wander(time_s, 7, rng) * rng.uniform(0, 0.2)
        signal = self._recorded(Signal(values, source.rate_hz), 1, rng)
        return replace(recording, signals=(signal,), is_fall=False, fall_type="", falls_s=())

    def _moved(self, signal: Signal, recording: Recording, rng: Generator) -> Signal:
        time_s = _since_impact(signal, recording)
        if recording.is_fall:
            values = forced(signal, rng.uniform(min(self.fall_force), max(self.fall_force)))
            for side in (1, -1):
                if rng.random() < self.restless:
                    values = stirred(values, side * time_s, rng)
        elif rng.random() < self.knocked:
            values = signal.values + knock(time_s - rng.uniform(-0.3, 0.5), rng.uniform(1, 4), rng)
        else:
            values = forced(signal, rng.uniform(min(self.adl_force), max(self.adl_force)))
        return replace(signal, values=values)

    def _recorded(self, signal: Signal, stretch: float, rng: Generator) -> Signal:
        values, rate_hz = miscalibrated(signal.values, rng), signal.rate_hz / stretch
        if rng.random() < self.clipped:
            values = values.clip(-4, 4)
        step = max(1, round(rate_hz / 20)) if rng.random() < self.aliased else 1
        stamps_s = None if signal.stamps_s is None else signal.stamps_s[::step] * stretch
        start_s = (signal.start_s + signal.offset / signal.rate_hz) * stretch
        return Signal(values[::step], rate_hz / step, start_s, 0, stamps_s, signal.follows_stamps)


def _since_impact(signal: Signal, recording: Recording) -> Array:
    return signal.time_s(np.arange(len(signal))) - recording.impact_s
