"""The event of a short trial: its strongest peak. Andò and others 2019 leave the trigger unstated.

Reference: see `features/signatures.py`.
"""

from dataclasses import dataclass
from typing import Annotated

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import moving_average, peaks_above
from falldet_cli.stages import Detector, Duration, Positive, Seconds


@dataclass(frozen=True)
class StrongestPeak(Detector):
    """Finds each peak of the magnitude that is the highest in its neighbourhood."""

    threshold_g: Annotated[Positive, "Peaks below this are ignored."] = 1.05
    separation_s: Annotated[Duration, "A peak is the highest within this time on each side."] = 4.0
    smoothing_s: Annotated[Seconds, "The moving average is this wide; 0 turns it off."] = 0.1

    @property
    def reach_s(self) -> float:
        return self.separation_s + self.smoothing_s

    def trace(self, signal: Signal) -> Array:
        """Return the smoothed magnitude, in g."""
        return moving_average(signal.magnitude, signal.samples(self.smoothing_s))

    def limit(self, signal: Signal) -> float:
        return self.threshold_g

    def find(self, signal: Signal) -> Array:
        """Return the sample numbers of the peaks."""
        return peaks_above(self.trace(signal), self.threshold_g, signal.samples(self.separation_s))
