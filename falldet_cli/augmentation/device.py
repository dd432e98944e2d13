"""This augmentation copies a recording as another person might have moved, with another device.

Trials teach what daily life does not bear out: that a fall is hard and ends in stillness, and that any
jolt which changes the wrist's posture is a fall. So falls become softer and more restless, and daily
activities brisker. Simulated gestures and falls slowed into a lying down join the daily activities.

Steps, for each plain copy:
1. The person: scale the motion but not gravity. Add fidgeting to a fall, or a knock to a daily activity.
2. The device: add errors of calibration, perhaps clip, and perhaps drop samples with no filter.
3. Run time a little faster or slower.

The method is ours, and `motion.py` has the simulated movements.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from falldet_cli.augmentation import motion
from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.stages import Augmentation, Copies, Positive, Share

Range = tuple[Positive, Positive]
SEEDS = 2**63

# A consumer's accelerometer. The errors are standard deviations, for each axis on its own.
GAIN_ERROR, OFFSET_ERROR_G, MOST_NOISE_G = 0.02, 0.03, 0.015
CLIP_G, ALIASED_HZ = 4, 20

# The ranges of a knock in a daily activity.
KNOCK_AT_S, KNOCK_G = (-0.3, 0.5), (1, 4)

# A descent: how long it lasts on each side of the fall's impact, and the ranges of its draws.
DESCENT_RADIUS_S, DESCENT_TREMOR_RADIUS_S = 5, 2
DESCENT_SLOWING, DESCENT_FORCE = (1.8, 3), (0.1, 0.25)
DESCENT_KNOCK_AT_S, DESCENT_KNOCK_G, DESCENT_TREMOR_G = (-1.5, 1.5), (1, 3), (0, 0.2)


def miscalibrated(values: Array, rng: Generator) -> Array:
    """Add the gain error, offset and noise of a consumer's accelerometer to the values."""
    noise = rng.normal(scale=rng.uniform(0, MOST_NOISE_G), size=values.shape)
    gains, offsets = rng.normal(loc=1, scale=GAIN_ERROR, size=3), rng.normal(scale=OFFSET_ERROR_G, size=3)
    return values * gains + offsets + noise


def scale_motion(signal: Signal, factor: float) -> Array:
    """Return the signal's values with the motion scaled by `factor` and gravity unchanged."""
    down = motion.gravity(signal)
    return down + (signal.values - down) * factor


@dataclass(frozen=True)
class Device(Augmentation):
    """Adds softer falls, brisker activities and simulated gestures, as other sensors would record them."""

    fall_copies: Annotated[Copies, "This many copies are made of each fall."] = 12
    adl_copies: Annotated[Copies, "This many copies are made of each daily activity."] = 6
    gestures: Annotated[Copies, "This many gestures are simulated for each daily activity."] = 3
    outlines: Annotated[Copies, "Each fall adds this many pairs of a simulated fall and a blow."] = 0
    descents: Annotated[Copies, "Each fall is slowed and softened into a lying down this many times."] = 3
    fall_force: Annotated[Range, "A fall's motion is scaled by a factor in this range."] = (0.62, 1.2)
    adl_force: Annotated[Range, "A daily activity's motion is scaled by a factor in this range."] = (1.0, 1.8)
    stretch: Annotated[float, Ge(1), Le(4), "Time runs up to this many times faster or slower."] = 1.25
    restless: Annotated[Share, "The arm fidgets after this share of falls, and before as many."] = 0.25
    knocked: Annotated[Share, "This share of daily activities gets a knock in place of scaling."] = 0.3
    clipped: Annotated[Share, "In this share of the copies, each axis clips at 4 g."] = 0.3
    aliased: Annotated[Share, "This share of the copies is decimated to about 20 Hz with no filter."] = 0.5

    uses_partners = False

    def plan(
        self, recording: Recording, training: Sequence[Recording], rng: Generator
    ) -> list[Callable[[], Recording]]:
        """Return a function that makes each copy of `recording`. Not all copies of a fall are falls."""
        makers: list[Callable[..., Recording]] = []
        if recording.is_fall:
            pair = [partial(self._outline, is_fall=True), partial(self._outline, is_fall=False)]
            makers += [self._copy] * self.fall_copies + [self._descent] * self.descents
            makers += pair * self.outlines
        else:
            makers += [self._copy] * self.adl_copies
            if self.gestures:
                makers.append(self._gestures)
        return [partial(make, recording, int(rng.integers(SEEDS))) for make in makers]

    def _copy(self, recording: Recording, seed: int) -> Recording:
        rng = np.random.default_rng(seed)
        stretch = self.stretch ** rng.uniform(-1, 1)
        signals = [self._recorded(self._moved(s, recording, rng), stretch, rng) for s in recording.signals]
        falls_s = tuple((start * stretch, end * stretch) for start, end in recording.falls_s)
        return replace(recording, signals=tuple(signals), falls_s=falls_s)

    def _gestures(self, recording: Recording, seed: int) -> Recording:
        """Join gestures into one signal, which is quicker to search. Rests keep them apart."""
        rng = np.random.default_rng(seed)
        values = np.concatenate([miscalibrated(motion.gesture(rng), rng) for _ in range(self.gestures)])
        return replace(recording, signals=(Signal(values, motion.RATE_HZ),))

    def _outline(self, recording: Recording, seed: int, is_fall: bool) -> Recording:
        """Simulate a fall or a blow, so that a model does not learn that a clean signal is no fall."""
        rng = np.random.default_rng(seed)
        signal = Signal(miscalibrated(motion.outline(is_fall, rng), rng), motion.RATE_HZ)
        return replace(recording, signals=(signal,), is_fall=is_fall, fall_type="", falls_s=())

    def _descent(self, recording: Recording, seed: int) -> Recording:
        """Keep the fall's change of posture without its speed, and add a knock as of a hand on a bed."""
        rng = np.random.default_rng(seed)
        source = min(recording.signals, key=lambda s: np.abs(_since_impact(s, recording)).min())
        time_s = np.arange(-DESCENT_RADIUS_S, DESCENT_RADIUS_S, 1 / source.rate_hz)
        slowed_s = _since_impact(source, recording) * rng.uniform(*DESCENT_SLOWING)
        softened = scale_motion(source, rng.uniform(*DESCENT_FORCE))
        values = np.column_stack([np.interp(time_s, slowed_s, axis) for axis in softened.T])
        values += motion.knock(time_s - rng.uniform(*DESCENT_KNOCK_AT_S), rng.uniform(*DESCENT_KNOCK_G), rng)
        nearness = np.exp(-((time_s / DESCENT_TREMOR_RADIUS_S) ** 2))[:, None]
        values += nearness * motion.wander(time_s, motion.TREMOR_HZ, rng) * rng.uniform(*DESCENT_TREMOR_G)
        signal = self._recorded(Signal(values, source.rate_hz), stretch=1, rng=rng)
        return replace(recording, signals=(signal,), is_fall=False, fall_type="", falls_s=())

    def _moved(self, signal: Signal, recording: Recording, rng: Generator) -> Signal:
        """Return the signal as another person might have moved."""
        since_s = _since_impact(signal, recording)
        if recording.is_fall:
            values = scale_motion(signal, rng.uniform(min(self.fall_force), max(self.fall_force)))
            for away_s in (since_s, -since_s):  # after the impact, then before it
                if rng.random() < self.restless:
                    values = motion.add_fidgeting(values, away_s, rng)
        elif rng.random() < self.knocked:
            at_s, strength_g = rng.uniform(*KNOCK_AT_S), rng.uniform(*KNOCK_G)
            values = signal.values + motion.knock(since_s - at_s, strength_g, rng)
        else:
            values = scale_motion(signal, rng.uniform(min(self.adl_force), max(self.adl_force)))
        return replace(signal, values=values)

    def _recorded(self, signal: Signal, stretch: float, rng: Generator) -> Signal:
        """Return the signal as another device might have recorded it, lasting `stretch` times as long."""
        values, rate_hz = miscalibrated(signal.values, rng), signal.rate_hz / stretch
        if rng.random() < self.clipped:
            values = values.clip(-CLIP_G, CLIP_G)
        step = max(1, round(rate_hz / ALIASED_HZ)) if rng.random() < self.aliased else 1
        return Signal(
            values[::step],
            rate_hz / step,
            start_s=(signal.start_s + signal.offset / signal.rate_hz) * stretch,
            stamps_s=None if signal.stamps_s is None else signal.stamps_s[::step] * stretch,
            follows_stamps=signal.follows_stamps,
        )


def _since_impact(signal: Signal, recording: Recording) -> Array:
    return signal.time_s(np.arange(len(signal))) - recording.impact_s
