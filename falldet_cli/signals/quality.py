"""Signs that a sensor was not up to the movement."""

from dataclasses import dataclass

import numpy as np

from falldet_cli.recording import Array


@dataclass(frozen=True)
class Ceiling:
    """The highest reading on any axis, and how many readings are exactly that."""

    level_g: float = 0.0
    count: int = 0

    def including(self, values: Array) -> "Ceiling":
        level = float(max(values.max(initial=0), -values.min(initial=0)))
        if level < self.level_g:
            return self
        count = int(np.count_nonzero(values == level) + np.count_nonzero(values == -level))
        return Ceiling(level, count + (self.count if level == self.level_g else 0))

    @property
    def clips(self) -> bool:
        """Free movement does not reach the same extreme three times; no sensor's range is below 1.5 g."""
        return self.count >= 3 and self.level_g >= 1.5
