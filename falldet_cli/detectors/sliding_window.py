"""Every window is a candidate: section 4.1 of García and others 2022.

Reference: see `augmentation/merge.py`, which also says how a fall's peak is found.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.stages import Detector, Duration
from falldet_cli.training_set import FALL, NOT_FALL

NUDGE_S = 1e-6  # far below a sample: it makes a window hold its start but not its end


@dataclass(frozen=True)
class SlidingWindow(Detector):
    """Takes the centre of every whole window. A window is a fall if it holds the fall's peak."""

    length_s: Annotated[Duration, "A window is this long."] = 3.0
    step_s: Annotated[Duration, "A window starts this long after the one before."] = 1.0

    @property
    def reach_s(self) -> float:
        return self.length_s / 2

    def find(self, signal: Signal) -> Array:
        """Return the sample number of each window's centre. A piece gives the whole signal's windows."""
        length, step = signal.samples(self.length_s), signal.samples(self.step_s)
        first_start = -signal.offset % step
        return np.arange(first_start, len(signal) - length + 1, step) + length // 2

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """Label as FALL each window that holds the impact, or the middle of a later labelled fall."""
        later_falls_s = [(start + end) / 2 for start, end in recording.falls_s[1:]]
        peaks_s = np.array([recording.impact_s, *later_falls_s])
        from_centre_s = peaks_s - times_s[:, None] + NUDGE_S
        holds_a_peak = (np.abs(from_centre_s) < self.length_s / 2).any(axis=1)
        return np.where(holds_a_peak, FALL, NOT_FALL)
