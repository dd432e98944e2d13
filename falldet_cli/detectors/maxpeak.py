"""MAX-PEAK: section 3.1 of Villar and Villar 2019.

Steps:
1. Smooth the magnitude.
2. S1 is each sample's height above the mean of the minima before and after it (equation 1).
3. The threshold is a multiple of S1's standard deviation while the wearer walks.
4. A candidate is above the threshold, and the highest S1 within k samples on each side.

Departures from the paper:
- Equation 1 is misprinted. This is Palshikar's S1, which the paper cites.
- The moving average is 0.2 s, not 0.25 s: that value reproduces Table 1.
- The signal is not normalised by the walking mean and deviation, which would scale S1 and its
  threshold alike and change no peak.
- Table 2 counts three times as many peaks as step 4 gives. `peaks: excursions` with `rest_of_fall: ignored`
  nearly gives its counts. That rule is not in the paper: it was recovered by matching them.

Reference: M. Villar and J. R. Villar, Peak detection enhancement in autonomous wearable fall detection, 2019.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.windows import followed_by_quiet, local_maxima, moving_average, running_max, runs
from falldet_cli.stages import Detector, Duration, Positive, Seconds
from falldet_cli.training_set import FALL, UNSURE

# S1 stays up only while the magnitude keeps bending down, which a sensor's range allows for a few k.
LONGEST_EXCURSION_WINDOWS = 12


def s1(magnitude: Array, k: int) -> Array:
    """Equation 1, corrected: each sample's height above the mean of the minima of the `k` on each side.

    It is NaN unless both sides are whole.

    >>> s1(np.array([1.0, 2.0, 5.0, 3.0, 2.0]), k=2)
    array([nan, nan, 3.5, nan, nan])
    """
    result = np.full(len(magnitude), np.nan)
    if len(magnitude) > 2 * k:
        lowest = -running_max(-magnitude, k)
        before, after = lowest[: -k - 1], lowest[k + 1 :]
        result[k:-k] = magnitude[k:-k] - (before + after) / 2
    return result


def excursion_peaks(trace: Array, limit: float) -> Array:
    """The highest sample of each run of `trace` above `limit` that is seen both to rise and to come down."""
    is_low = np.append(trace <= limit, False)  # false for NaN, and past either end
    whole = [(start, stop) for start, stop in runs(trace > limit) if is_low[start - 1] and is_low[stop]]
    peaks = [start + trace[start:stop].argmax() for start, stop in whole]
    return np.array(peaks, dtype=np.intp)


@dataclass(frozen=True)
class MaxPeak(Detector):
    """Peaks of S1 above a threshold set by the wearer's own walking."""

    sigmas: Annotated[Positive, "the threshold, in standard deviations of S1 while walking"] = 3.0
    window_s: Annotated[Duration, "k: each side of S1, and of a peak's neighbourhood"] = 1.0
    smoothing_s: Annotated[Seconds, "width of the moving average; 0 for none"] = 0.2
    quiet_s: Annotated[Seconds, "the state machine's timer; 0 for none, as in the paper"] = 0.0
    threshold_g: Annotated[Positive | None, "one threshold for everyone, instead of calibration"] = None
    fallback_g: Annotated[Positive, "the threshold for a wearer with no walking recording"] = 0.55
    peaks: Annotated[
        Literal["highest", "excursions"], "the highest S1 within k, or one for each rise above the threshold"
    ] = "highest"
    rest_of_fall: Annotated[
        Literal["not_fall", "ignored"], "a fall recording's other peaks; ignored: not learned or counted"
    ] = "not_fall"

    @property
    def reach_s(self) -> float:
        neighbourhood = LONGEST_EXCURSION_WINDOWS if self.peaks == "excursions" else 1
        return (1 + neighbourhood) * self.window_s + self.smoothing_s + self.quiet_s

    def calibrated(self, walking: Sequence[Signal]) -> Self | None:
        """This detector with the threshold of the wearer's `walking`, joined end to end; None without any."""
        if self.threshold_g is not None:
            return self
        if not walking:
            return None
        joined = np.concatenate([self._smoothed(signal) for signal in walking])
        values = s1(joined, walking[0].samples(self.window_s))
        spread = 0.0 if np.isnan(values).all() else float(np.nanstd(values))
        return replace(self, threshold_g=self.sigmas * spread) if spread else None

    def trace(self, signal: Signal) -> Array:
        """S1 of the smoothed magnitude, in g."""
        return s1(self._smoothed(signal), signal.samples(self.window_s))

    def limit(self, signal: Signal) -> float:
        """The calibrated or given threshold, or else the fallback."""
        return self.threshold_g or self.fallback_g

    def find(self, signal: Signal) -> Array:
        """The sample numbers of the peaks."""
        trace, limit = self.trace(signal), self.limit(signal)
        if self.peaks == "excursions":
            peaks = excursion_peaks(trace, limit)
        else:
            peaks = np.flatnonzero(local_maxima(trace, signal.samples(self.window_s)) & (trace > limit))
        return followed_by_quiet(peaks, signal.samples(self.quiet_s), len(signal)) if self.quiet_s else peaks

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """The highest peak is the fall, and `rest_of_fall` says what the others are."""
        labels = super().label(recording, times_s, strengths)
        return np.where(labels == FALL, FALL, UNSURE) if self.rest_of_fall == "ignored" else labels

    def _smoothed(self, signal: Signal) -> Array:
        return moving_average(signal.magnitude, signal.samples(self.smoothing_s))
