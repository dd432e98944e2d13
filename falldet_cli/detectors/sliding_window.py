"""Every window is a candidate: section 4.1 of García and others 2022."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.stages import FALL, NOT_FALL, Detector, Duration


@dataclass(frozen=True)
class SlidingWindow(Detector):
    """The centre of every whole window. A window is a fall if it holds the fall's peak."""

    length_s: Annotated[Duration, "of a window"] = 3.0
    step_s: Annotated[Duration, "from one window to the next"] = 1.0

    @property
    def reach_s(self) -> float:
        return self.length_s / 2

    def find(self, signal: Signal) -> Array:
        length, step = signal.samples(self.length_s), signal.samples(self.step_s)
        return np.arange(-signal.offset % step, len(signal) - length + 1, step) + length // 2

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        peaks_s = [recording.impact_s, *((start + end) / 2 for start, end in recording.falls_s[1:])]
        ahead = np.array(peaks_s) - times_s[:, None] + 1e-6  # a window holds its start but not its end
        return np.where((np.abs(ahead) < self.length_s / 2).any(axis=1), FALL, NOT_FALL)
