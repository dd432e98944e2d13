"""S(n), the tags' joint acceleration: section 3 of Momot and others.

Steps:
1. At even nodes, differentiate each tag's position with a local polynomial (equations 2 to 17), twice.
2. S(n) is the norm of all the tags' accelerations together (equation 18).
3. Smooth S(n), and take its local maxima.

Departure from the paper: equation 18 is printed with five terms, and sums here over the M = 4 tags.
Where the paper is silent: a tag in a gap adds nothing to S(n), and a maximum must be above a percentile of
its recording.

Reference: M. Momot, A. Momot, G. Nowak, R. Seredynski, J. Jezewski and T. Kupka, Detection of human fall
episodes based on coordinates of body tags and numerical differentiation.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from falldet_cli.recording import TAGS, Array, Signal
from falldet_cli.signals.polynomial import local_polynomial
from falldet_cli.signals.tags import reports
from falldet_cli.signals.windows import moving_average, peaks_above
from falldet_cli.stages import Detector, Duration


@dataclass(frozen=True)
class Momot(Detector):
    """Finds the local maxima of the smoothed norm of the tags' second derivatives."""

    radius: Annotated[int, Ge(1), Le(100), "This is N, the samples on each side of a node."] = 3
    degree: Annotated[int, Ge(1), Le(20), "This is D, the degree of the polynomial."] = 3
    smoothing_radius: Annotated[int, Ge(0), Le(1000), "The average takes this many nodes on each side."] = 5
    percentile: Annotated[float, Ge(0), Le(100), "The threshold is this percentile of the curve."] = 50.0
    separation_s: Annotated[Duration, "A maximum is the highest within this time on each side."] = 2.0
    max_gap_s: Annotated[Duration, "No polynomial spans a gap longer than this."] = 1.0

    measures = "positions"

    def __post_init__(self) -> None:
        if self.degree >= 2 * self.radius:
            raise ValueError(f"degree must be below twice the radius, so at most {2 * self.radius - 1}")

    def norm(self, signal: Signal) -> Array:
        """Compute S(n) at each node in m/s² (equation 18). It is NaN where no tag can be differentiated."""
        steps = np.arange(len(signal))
        nodes_s = signal.time_s(steps)
        squares = np.full((len(steps), len(TAGS)), np.nan)
        for tag, (times_s, positions) in enumerate(reports(signal)):
            if len(times_s):
                speed = local_polynomial(
                    times_s, positions, nodes_s, self.radius, self.degree, max_gap=self.max_gap_s
                )
                change_a_step = local_polynomial(steps, speed, steps, self.radius, self.degree)
                squares[:, tag] = ((change_a_step * signal.rate_hz) ** 2).sum(axis=1)
        has_no_tag = np.isnan(squares).all(axis=1)
        return np.where(has_no_tag, np.nan, np.sqrt(np.nansum(squares, axis=1)))

    def trace(self, signal: Signal) -> Array:
        """Return the moving average of S(n)."""
        return moving_average(self.norm(signal), 2 * self.smoothing_radius + 1)

    def limit(self, signal: Signal) -> float:
        """Return the percentile of this signal's own trace."""
        trace = self.trace(signal)
        return np.inf if np.isnan(trace).all() else float(np.nanpercentile(trace, self.percentile))

    def find(self, signal: Signal) -> Array:
        """Return the nodes of the trace's local maxima above the limit."""
        return peaks_above(self.trace(signal), self.limit(signal), signal.samples(self.separation_s))
