"""On-wrist Abbate: section 2 and figure 1 of Villar and Villar 2019.

Steps:
1. Smooth the magnitude.
2. Every sample above the threshold is a peak, and restarts a timer.
3. A peak whose timer runs out, before the recording does, is a candidate.

Departure from the paper: step 1. The paper names smoothing for MAX-PEAK only, but its Table 1 is reproduced
only with 0.2 s of it here too.

Reference: M. Villar and J. R. Villar, Peak detection enhancement in autonomous wearable fall detection, 2019.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import followed_by_quiet, moving_average
from falldet_cli.stages import Detector, Duration, Positive, Seconds


@dataclass(frozen=True)
class Abbate(Detector):
    """Finds a sample above a threshold that is followed by a quiet time without another."""

    threshold_g: Annotated[Positive, "A sample above this is a peak."] = 3.0
    quiet_s: Annotated[Duration, "A peak counts if no other follows it for this long."] = 2.5
    smoothing_s: Annotated[Seconds, "The moving average is this wide; 0 turns it off."] = 0.2

    @property
    def reach_s(self) -> float:
        return self.quiet_s + self.smoothing_s

    def trace(self, signal: Signal) -> Array:
        """Return the smoothed magnitude, in g."""
        return moving_average(signal.magnitude, signal.samples(self.smoothing_s))

    def limit(self, signal: Signal) -> float:
        return self.threshold_g

    def find(self, signal: Signal) -> Array:
        """Return the sample numbers of the peaks that a quiet time follows."""
        peaks = np.flatnonzero(self.trace(signal) > self.threshold_g)
        return followed_by_quiet(peaks, signal.samples(self.quiet_s), len(signal))
