"""MAX-PEAK: section 3.1 of Villar and Villar 2019.

Deviations:
- Equation 1 is misprinted. This is Palshikar's S1, which the paper cites.
- The moving average is 0.2 s, not 0.25 s: that value reproduces Table 1.
- The signal is not normalised by the walking mean and deviation, which would scale S1 and its
  threshold alike and change no peak.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import followed_by_quiet, local_maxima, moving_average, running_max
from falldet_cli.stages import Detector, Duration, Positive, Seconds


def s1(magnitude: Array, k: int) -> Array:
    """Equation 1, corrected: the height above the two sides' minima. NaN unless both sides are whole."""
    result = np.full(len(magnitude), np.nan)
    if len(magnitude) > 2 * k:
        lowest = -running_max(-magnitude, k)
        result[k:-k] = magnitude[k:-k] - (lowest[: -k - 1] + lowest[k + 1 :]) / 2
    return result


@dataclass(frozen=True)
class MaxPeak(Detector):
    """Peaks of S1 above a threshold set by the wearer's own walking."""

    sigmas: Annotated[Positive, "the threshold, in standard deviations of S1 while walking"] = 3.0
    window_s: Annotated[Duration, "k: each side of S1, and of a peak's neighbourhood"] = 1.0
    smoothing_s: Annotated[Seconds, "width of the moving average; 0 for none"] = 0.2
    quiet_s: Annotated[Seconds, "the state machine's timer; 0 for none, as in the paper"] = 0.0
    threshold_g: Annotated[Positive | None, "one threshold for everyone, instead of calibration"] = None
    fallback_g: Annotated[Positive, "the threshold for a wearer with no walking recording"] = 0.55

    @property
    def reach_s(self) -> float:
        return 2 * self.window_s + self.smoothing_s + self.quiet_s

    def calibrated(self, walking: Sequence[Signal]) -> Self | None:
        if self.threshold_g is not None:
            return self
        if not walking:
            return None
        joined = np.concatenate([self._smoothed(signal) for signal in walking])
        values = s1(joined, walking[0].samples(self.window_s))
        spread = 0.0 if np.isnan(values).all() else float(np.nanstd(values))
        return replace(self, threshold_g=self.sigmas * spread) if spread else None

    def _smoothed(self, signal: Signal) -> Array:
        return moving_average(signal.magnitude, signal.samples(self.smoothing_s))

    def trace(self, signal: Signal) -> Array:
        return s1(self._smoothed(signal), signal.samples(self.window_s))

    def limit(self, signal: Signal) -> float:
        return self.threshold_g or self.fallback_g

    def find(self, signal: Signal) -> Array:
        trace = self.trace(signal)
        highest = local_maxima(trace, signal.samples(self.window_s))
        peaks = np.flatnonzero(highest & (trace > self.limit(signal)))
        return followed_by_quiet(peaks, signal.samples(self.quiet_s), len(signal)) if self.quiet_s else peaks
