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
from falldet_cli.signals.windows import followed_by_quiet, moving_average, peaks_above, running_max, runs
from falldet_cli.stages import Detector, Duration, Positive, Seconds
from falldet_cli.training_set import FALL, UNSURE

# S1 stays up only while the magnitude keeps bending down, which a sensor's range allows for a few k.
LONGEST_EXCURSION_WINDOWS = 12


def s1(magnitude: Array, k: int) -> Array:
    """Compute equation 1, corrected: a sample's height above the mean of the minima of `k` on each side.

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
    """Return the highest sample of each run above `limit` that is seen both to rise and to come down."""
    is_low = np.append(trace <= limit, False)  # false for NaN, and past either end
    whole = [(start, stop) for start, stop in runs(trace > limit) if is_low[start - 1] and is_low[stop]]
    peaks = [start + trace[start:stop].argmax() for start, stop in whole]
    return np.array(peaks, dtype=np.intp)


@dataclass(frozen=True)
class MaxPeak(Detector):
    """Finds the peaks of S1 above a threshold that the wearer's own walking sets."""

    sigmas: Annotated[Positive, "The threshold is this many standard deviations of S1 in walking."] = 3.0
    window_s: Annotated[Duration, "This is k, the time on each side for S1 and for a peak."] = 1.0
    smoothing_s: Annotated[Seconds, "The moving average is this wide; 0 turns it off."] = 0.2
    quiet_s: Annotated[Seconds, "A peak counts if no other follows it for this long. The paper has 0."] = 0.0
    threshold_g: Annotated[Positive | None, "Use this threshold for everyone, in place of calibration."] = (
        None
    )
    fallback_g: Annotated[Positive, "A wearer with no walking recording gets this threshold."] = 0.55
    peaks: Annotated[
        Literal["highest", "excursions"],
        "A peak is the highest S1 within k, or that of each rise above the threshold.",
    ] = "highest"
    rest_of_fall: Annotated[
        Literal["not_fall", "ignored"],
        "A fall's other peaks are no fall, or are neither learned nor counted.",
    ] = "not_fall"

    @property
    def reach_s(self) -> float:
        neighbourhood = LONGEST_EXCURSION_WINDOWS if self.peaks == "excursions" else 1
        return (1 + neighbourhood) * self.window_s + self.smoothing_s + self.quiet_s

    def calibrated(self, walking: Sequence[Signal]) -> Self | None:
        """Return a copy with the threshold of the wearer's `walking`, or None if there is none."""
        if self.threshold_g is not None:
            return self
        if not walking:
            return None
        joined = np.concatenate([self._smoothed(signal) for signal in walking])
        values = s1(joined, walking[0].samples(self.window_s))
        spread = 0.0 if np.isnan(values).all() else float(np.nanstd(values))
        return replace(self, threshold_g=self.sigmas * spread) if spread else None

    def trace(self, signal: Signal) -> Array:
        """Return S1 of the smoothed magnitude, in g."""
        return s1(self._smoothed(signal), signal.samples(self.window_s))

    def limit(self, signal: Signal) -> float:
        """Return the calibrated or given threshold, or else the fallback."""
        return self.threshold_g or self.fallback_g

    def find(self, signal: Signal) -> Array:
        """Return the sample numbers of the peaks."""
        trace, limit = self.trace(signal), self.limit(signal)
        if self.peaks == "excursions":
            peaks = excursion_peaks(trace, limit)
        else:
            peaks = peaks_above(trace, limit, signal.samples(self.window_s))
        return followed_by_quiet(peaks, signal.samples(self.quiet_s), len(signal)) if self.quiet_s else peaks

    def label(self, recording: Recording, times_s: Array, strengths: Array) -> Array:
        """The highest peak is the fall, and `rest_of_fall` says what the others are."""
        labels = super().label(recording, times_s, strengths)
        return np.where(labels == FALL, FALL, UNSURE) if self.rest_of_fall == "ignored" else labels

    def _smoothed(self, signal: Signal) -> Array:
        return moving_average(signal.magnitude, signal.samples(self.smoothing_s))
