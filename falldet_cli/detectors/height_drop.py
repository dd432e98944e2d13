"""Candidates from position tags: moments when the trunk comes down."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.tags import TRUNK, tracks
from falldet_cli.signals.windows import local_maxima, mirrored
from falldet_cli.stages import Detector, Duration, Positive


@dataclass(frozen=True)
class HeightDrop(Detector):
    """Local maxima of the drop in the chest's and belt's mean height."""

    threshold_m: Annotated[Positive, "the least drop"] = 0.15
    window_s: Annotated[Duration, "heights are averaged over this time before and after"] = 2.0
    separation_s: Annotated[Duration, "a drop is the greatest within this time on each side"] = 3.0
    median_radius: Annotated[int, Ge(0), Le(100), "reports on each side in the outlier filter"] = 4

    measures = "positions"

    def trace(self, signal: Signal) -> Array:
        height = tracks(signal, self.median_radius)[:, TRUNK, 2].mean(axis=1)
        every, k = np.arange(len(height)), signal.samples(self.window_s)
        return mirrored(height, every, -k, -1).mean(axis=1) - mirrored(height, every, 1, k).mean(axis=1)

    def limit(self, signal: Signal) -> float:
        return self.threshold_m

    def find(self, signal: Signal) -> Array:
        drop = self.trace(signal)
        return np.flatnonzero(
            local_maxima(drop, signal.samples(self.separation_s)) & (drop > self.threshold_m)
        )
