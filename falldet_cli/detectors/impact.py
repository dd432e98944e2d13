"""The first stage of our own wrist detector: every jolt is a candidate, on any device."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.windows import local_maxima, moving_average
from falldet_cli.stages import FALL, UNSURE, Detector, Duration, Positive, Rate, Seconds


@dataclass(frozen=True)
class Impact(Detector):
    """The highest smoothed magnitude of each jolt, at one rate and range for all devices."""

    threshold_g: Annotated[Positive, "the smoothed magnitude that a candidate exceeds"] = 1.5
    window_s: Annotated[Duration, "a candidate is the highest this far on each side"] = 1.5
    smoothing_s: Annotated[Seconds, "width of a moving average, applied twice; 0 for none"] = 0.15
    ceiling_g: Annotated[Positive, "longer vectors are shortened to this, so that range hardly matters"] = 6.0
    rate_hz: Annotated[Rate, "every signal is resampled to this"] = 20.0

    @property
    def working_rate_hz(self) -> float:
        return self.rate_hz

    @property
    def reach_s(self) -> float:
        return self.window_s + self.smoothing_s + 2 / self.rate_hz

    def condition(self, values: Array) -> Array:
        squares = np.square(values[:, 0]) + np.square(values[:, 1]) + np.square(values[:, 2])
        over = np.flatnonzero(squares > self.ceiling_g**2)
        if len(over):
            values = values.copy(order="K")
            values[over] *= (self.ceiling_g / np.sqrt(squares[over]))[:, None]
        return values

    def trace(self, signal: Signal) -> Array:
        width = signal.samples(self.smoothing_s)
        return moving_average(moving_average(signal.magnitude, width), width)

    def limit(self, signal: Signal) -> float:
        return self.threshold_g

    def find(self, signal: Signal) -> Array:
        trace = self.trace(signal)
        return np.flatnonzero(local_maxima(trace, signal.samples(self.window_s)) & (trace > self.threshold_g))

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """The strongest candidate is the fall. Its neighbours may be part of it, so they are unsure."""
        labels = super().label(recording, times_s, strengths)
        for time_s in times_s[labels == FALL]:
            labels[(labels != FALL) & (np.abs(times_s - time_s) < 2 * self.window_s)] = UNSURE
        return labels
