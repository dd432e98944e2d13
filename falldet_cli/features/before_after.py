"""The 4x2 features: section 3.2 of Villar and Villar 2019.

Deviation: both intervals have k samples. As printed, the one before has k + 1.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import mirrored, moving_average
from falldet_cli.stages import Duration, Features, Seconds


@dataclass(frozen=True)
class BeforeAfter(Features):
    """AAMV, energy, mean and standard deviation, before and after the peak."""

    window_s: Annotated[Duration, "k: the length of each interval"] = 1.0
    smoothing_s: Annotated[Seconds, "width of the moving average; 0 for none"] = 0.2

    @property
    def reach_s(self) -> tuple[float, float]:
        return self.window_s + self.smoothing_s, self.window_s + self.smoothing_s

    def extract(self, signal: Signal, index: Array) -> Array:
        magnitude = moving_average(signal.magnitude, signal.samples(self.smoothing_s))
        k = signal.samples(self.window_s)
        columns = []
        for a in (mirrored(magnitude, index, -k, -1), mirrored(magnitude, index, 1, k)):
            columns += [
                np.abs(np.diff(a)).sum(axis=1) / k,
                (a * a).mean(axis=1),
                a.mean(axis=1),
                a.std(axis=1),
            ]
        return np.column_stack(columns)
