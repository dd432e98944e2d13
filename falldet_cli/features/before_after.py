"""The 4x2 features: section 3.2 of Villar and Villar 2019.

Four measures of the smoothed magnitude, in the k samples before a peak and in the k after it.

Departure from the paper: both intervals have k samples. As printed, the one before has k + 1.

Reference: see `detectors/maxpeak.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import mirrored, moving_average
from falldet_cli.stages import Duration, Features, Seconds

SIDES = ("before", "after")
MEASURES: dict[str, Callable[[Array], Array]] = {  # each of a table with one interval a row
    "AAMV": lambda intervals: np.abs(np.diff(intervals)).sum(axis=1) / intervals.shape[1],
    "energy": lambda intervals: (intervals * intervals).mean(axis=1),
    "mean": lambda intervals: intervals.mean(axis=1),
    "deviation": lambda intervals: intervals.std(axis=1),
}


@dataclass(frozen=True)
class BeforeAfter(Features):
    """Computes AAMV, energy, mean and standard deviation before and after the peak."""

    window_s: Annotated[Duration, "This is k, the length of each interval."] = 1.0
    smoothing_s: Annotated[Seconds, "The moving average is this wide; 0 turns it off."] = 0.2

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column that `extract` gives."""
        return tuple(f"{measure}_{side}" for side in SIDES for measure in MEASURES)

    @property
    def reach_s(self) -> tuple[float, float]:
        return self.window_s + self.smoothing_s, self.window_s + self.smoothing_s

    def extract(self, signal: Signal, index: Array) -> Array:
        """Return a row of the eight features for each sample number in `index`."""
        magnitude = moving_average(signal.magnitude, signal.samples(self.smoothing_s))
        k = signal.samples(self.window_s)
        before = mirrored(magnitude, index, first=-k, last=-1)
        after = mirrored(magnitude, index, first=1, last=k)
        return np.column_stack([measure(side) for side in (before, after) for measure in MEASURES.values()])
