"""S(n), the tags' joint acceleration: section 3 of Momot and others.

Equation 18 is printed with five terms and sums over the M = 4 tags. Where the paper is silent: a tag
in a gap adds nothing to S(n), and a candidate is a local maximum above a percentile of its recording.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.polynomial import local_polynomial
from falldet_cli.signals.tags import reports
from falldet_cli.signals.windows import local_maxima, moving_average
from falldet_cli.stages import Detector, Duration


@dataclass(frozen=True)
class Momot(Detector):
    """Local maxima of the smoothed norm of the tags' second derivatives."""

    radius: Annotated[int, Ge(1), Le(100), "N: samples on each side of a node"] = 3
    degree: Annotated[int, Ge(1), Le(20), "D: of the polynomial"] = 3
    smoothing_radius: Annotated[int, Ge(0), Le(1000), "of the moving average, in nodes"] = 5
    percentile: Annotated[float, Ge(0), Le(100), "of the recording's own curve: the threshold"] = 50.0
    separation_s: Annotated[Duration, "a maximum is the highest within this time on each side"] = 2.0
    max_gap_s: Annotated[Duration, "no polynomial spans a longer gap"] = 1.0

    measures = "positions"

    def __post_init__(self) -> None:
        if self.degree >= 2 * self.radius:
            raise ValueError(f"degree must be below twice the radius, so at most {2 * self.radius - 1}")

    def norm(self, signal: Signal) -> Array:
        """Equation 18. NaN where no tag can be differentiated."""
        steps = np.arange(len(signal))
        squares = np.full((len(steps), 4), np.nan)
        for tag, (times, positions) in enumerate(reports(signal)):
            if len(times):
                speed = local_polynomial(
                    times, positions, signal.time_s(steps), self.radius, self.degree, 1, self.max_gap_s
                )
                acceleration = (
                    local_polynomial(steps, speed, steps, self.radius, self.degree) * signal.rate_hz
                )
                squares[:, tag] = (acceleration**2).sum(axis=1)
        return np.where(np.isnan(squares).all(axis=1), np.nan, np.sqrt(np.nansum(squares, axis=1)))

    def trace(self, signal: Signal) -> Array:
        return moving_average(self.norm(signal), 2 * self.smoothing_radius + 1)

    def limit(self, signal: Signal) -> float:
        trace = self.trace(signal)
        return np.inf if np.isnan(trace).all() else float(np.nanpercentile(trace, self.percentile))

    def find(self, signal: Signal) -> Array:
        trace = self.trace(signal)
        return np.flatnonzero(
            local_maxima(trace, signal.samples(self.separation_s)) & (trace > self.limit(signal))
        )
