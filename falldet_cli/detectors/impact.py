"""The first stage of the multiphase detector: every jolt is a candidate, on any device.

Steps:
1. Shorten every acceleration vector that is longer than a ceiling, so that sensors' ranges matter little.
2. Resample to one rate.
3. A candidate is a local maximum of the magnitude above a low threshold. The classifier does the rest.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.windows import peaks_above
from falldet_cli.stages import Detector, Duration, Positive, Rate
from falldet_cli.training_set import FALL, UNSURE

SLOPE = 0.01  # above the ceiling; on a flat top, rounding errors would choose the peak
REST_G = 1  # the magnitude at rest, above which a jolt's strength counts
PART_S = 1.25  # a jolt this near a fall's strongest is the fall too...
PART_SHARE = 0.7  # ...if it has this share of its strength
UNSURE_S = 3.0  # any other jolt this near is neither learned nor counted


@dataclass(frozen=True)
class Impact(Detector):
    """Finds the highest magnitude of each jolt, at one rate and range for all devices."""

    threshold_g: Annotated[Positive, "A candidate's magnitude is above this."] = 1.7
    window_s: Annotated[Duration, "A candidate is the highest within this time on each side."] = 0.75
    ceiling_g: Annotated[Positive, "Longer vectors are cut to about this, so range hardly matters."] = 6.0
    rate_hz: Annotated[Rate, "Every signal is resampled to this rate."] = 20.0

    @property
    def working_rate_hz(self) -> float:
        return self.rate_hz

    @property
    def reach_s(self) -> float:
        return self.window_s + 1 / self.rate_hz

    def condition(self, values: Array) -> Array:
        """Shorten each vector that is above the ceiling to about that length, and keep its direction."""
        x, y, z = values.T
        squares = np.square(x) + np.square(y) + np.square(z)
        over = np.flatnonzero(squares > self.ceiling_g**2)
        if len(over):
            factors = SLOPE + (1 - SLOPE) * self.ceiling_g / np.sqrt(squares[over])
            values = values.copy(order="K")
            values[over] *= factors[:, None]
        return values

    def limit(self, signal: Signal) -> float:
        return self.threshold_g

    def find(self, signal: Signal) -> Array:
        """Return the sample number of each jolt's highest magnitude."""
        return peaks_above(signal.magnitude, self.threshold_g, signal.samples(self.window_s))

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """The strongest candidate is the fall, and so is a near one that another device might rank first.

        Other neighbours may or may not be part of the fall, so they are unsure.
        """
        labels = super().label(recording, times_s, strengths)
        for main in np.flatnonzero(labels == FALL):
            apart_s = np.abs(times_s - times_s[main]).round(6)  # so that rounding decides no label
            is_strong = strengths - REST_G >= PART_SHARE * (strengths[main] - REST_G)
            labels[(labels != FALL) & (apart_s < UNSURE_S)] = UNSURE
            labels[(apart_s <= PART_S) & is_strong] = FALL
        return labels
