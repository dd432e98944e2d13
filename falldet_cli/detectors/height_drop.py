"""This detector finds the moments when the trunk comes down, from position tags.

This is our first stage for the next step that Momot and others propose, and is not in their paper. The drop
at a moment is the trunk's mean height before it, less its mean height after it.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.tags import trunk_height
from falldet_cli.signals.windows import mirrored, peaks_above
from falldet_cli.stages import Detector, Duration, Positive


@dataclass(frozen=True)
class HeightDrop(Detector):
    """Finds the local maxima of the drop in the mean height of chest and belt."""

    threshold_m: Annotated[Positive, "A candidate drops by more than this."] = 0.15
    window_s: Annotated[Duration, "Heights are averaged over this time before and after."] = 2.0
    separation_s: Annotated[Duration, "A candidate is the greatest drop within this time on each side."] = 3.0
    median_radius: Annotated[
        int, Ge(0), Le(100), "The median filter takes this many reports on each side."
    ] = 4

    measures = "positions"

    def trace(self, signal: Signal) -> Array:
        """Return the drop at each node, in metres."""
        height = trunk_height(signal, self.median_radius)
        nodes, window = np.arange(len(height)), signal.samples(self.window_s)
        before = mirrored(height, nodes, first=-window, last=-1).mean(axis=1)
        after = mirrored(height, nodes, first=1, last=window).mean(axis=1)
        return before - after

    def limit(self, signal: Signal) -> float:
        return self.threshold_m

    def find(self, signal: Signal) -> Array:
        """Return the nodes at which the drop is greatest."""
        return peaks_above(self.trace(signal), self.threshold_m, signal.samples(self.separation_s))
