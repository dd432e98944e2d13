# dip.py
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from falldet_cli import Detector


@dataclass(frozen=True)
class Dip(Detector):
    """A peak that follows a moment of near free fall."""

    name = "dip"
    peak_g: float = 2.0
    dip_g: float = 0.6

    def find(self, signal):
        a, second = signal.magnitude, signal.samples(1.0)
        peaks, _ = find_peaks(a, height=self.peak_g, distance=2 * second)
        return np.array([p for p in peaks if a[max(0, p - second) : p + 1].min() < self.dip_g], dtype=int)
