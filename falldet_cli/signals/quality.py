"""Signs that a sensor was not up to the movement."""

from dataclasses import dataclass

import numpy as np

from falldet_cli.recording import Array

CLIPPED_READINGS = 3  # free movement does not reach the same extreme this often
LEAST_RANGE_G = 1.5  # no sensor's range is lower


@dataclass(frozen=True)
class Ceiling:
    """The highest reading on any axis, and how many readings are exactly that."""

    level_g: float = 0.0
    count: int = 0

    def including(self, values: Array) -> "Ceiling":
        """The ceiling once these further `values`, in g, have been seen."""
        level = float(max(values.max(initial=0), -values.min(initial=0)))
        if level < self.level_g:
            return self
        count = int(np.count_nonzero(values == level) + np.count_nonzero(values == -level))
        return Ceiling(level, count + (self.count if level == self.level_g else 0))

    @property
    def clips_at_g(self) -> float | None:
        """The level if it is the end of the sensor's range, and otherwise None."""
        return self.level_g if self.count >= CLIPPED_READINGS and self.level_g >= LEAST_RANGE_G else None
