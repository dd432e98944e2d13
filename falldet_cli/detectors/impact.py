"""The first stage of our own wrist detector: every jolt is a candidate, on any device."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.windows import local_maxima
from falldet_cli.stages import FALL, UNSURE, Detector, Duration, Positive, Rate

SLOPE = 0.01  # above the ceiling; on a flat top, rounding errors would choose the peak
PART_S, PART_SHARE = 1.25, 0.7  # a jolt this near a fall's strongest, and this strong, is the fall too
UNSURE_S = 3.0


@dataclass(frozen=True)
class Impact(Detector):
    """The highest magnitude of each jolt, at one rate and range for all devices."""

    threshold_g: Annotated[Positive, "the magnitude that a candidate exceeds"] = 1.7
    window_s: Annotated[Duration, "a candidate is the highest this far on each side"] = 0.75
    ceiling_g: Annotated[Positive, "longer vectors are cut to about this, so range hardly matters"] = 6.0
    rate_hz: Annotated[Rate, "every signal is resampled to this"] = 20.0

    @property
    def working_rate_hz(self) -> float:
        return self.rate_hz

    @property
    def reach_s(self) -> float:
        return self.window_s + 1 / self.rate_hz

    def condition(self, values: Array) -> Array:
        squares = np.square(values[:, 0]) + np.square(values[:, 1]) + np.square(values[:, 2])
        over = np.flatnonzero(squares > self.ceiling_g**2)
        if len(over):
            values = values.copy(order="K")
            values[over] *= (SLOPE + (1 - SLOPE) * self.ceiling_g / np.sqrt(squares[over]))[:, None]
        return values

    def limit(self, signal: Signal) -> float:
        return self.threshold_g

    def find(self, signal: Signal) -> Array:
        peaks = local_maxima(signal.magnitude, signal.samples(self.window_s))
        return np.flatnonzero(peaks & (signal.magnitude > self.threshold_g))

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """The strongest candidate is the fall, and so is a near one that another device might rank first.

        Other neighbours may or may not be part of the fall, so they are unsure.
        """
        labels = super().label(recording, times_s, strengths)
        for main in np.flatnonzero(labels == FALL):
            apart_s = np.abs(times_s - times_s[main]).round(6)
            labels[(labels != FALL) & (apart_s < UNSURE_S)] = UNSURE
            labels[(apart_s <= PART_S) & (strengths - 1 >= PART_SHARE * (strengths[main] - 1))] = FALL
        return labels
