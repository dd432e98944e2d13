"""Abbate's eight features: section 2 of Villar and Villar 2019.

Where the paper is silent: the impact end is sought within a second of the peak, and SCI counts a
step for a valley below 1 g of at least 80 ms that is followed within 200 ms by more than 1.6 g.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import moving_average
from falldet_cli.stages import Features, Seconds

REACH_S = 2.5


@dataclass(frozen=True)
class AbbateFeatures(Features):
    """AAMV, IDI, MPI, MVI, PDI, ARI, FFI and SCI."""

    smoothing_s: Annotated[Seconds, "width of the moving average; 0 for none"] = 0.2

    @property
    def reach_s(self) -> tuple[float, float]:
        return REACH_S + self.smoothing_s, REACH_S + self.smoothing_s

    def extract(self, signal: Signal, index: Array) -> Array:
        a = moving_average(signal.magnitude, signal.samples(self.smoothing_s))
        reach = signal.samples(REACH_S)
        return np.array(
            [eight(a[max(0, pt - reach) : pt + reach + 1], min(pt, reach), signal.rate_hz) for pt in index]
        )


def eight(a: Array, pt: int, rate_hz: float) -> list[float]:
    """The features of the peak at sample `pt` of the magnitude `a`. Durations are in seconds."""
    last = len(a) - 1

    def n(seconds: float) -> int:
        return round(seconds * rate_hz)

    def span(first: int, end: int) -> Array:
        return a[max(first, 0) : end + 1]

    def where(mask: Array, first: int, end: int) -> Array:
        return max(first, 0) + np.flatnonzero(mask[max(first, 0) : max(end + 1, 0)])

    high = where(a > 1.5, pt, pt + n(1.0))
    impact_end = high[-1] if len(high) else min(pt + n(1.0), last)
    low = where(a <= 0.8, impact_end - n(1.2), pt)
    impact_start = low[0] if len(low) and span(low[0], impact_end).max() >= 1.5 else pt
    impact = span(impact_start, impact_end)

    before, after = where(a < 1.8, 0, pt - 1), where(a < 1.8, pt + 1, last)
    peak_start, peak_end = before[-1] if len(before) else 0, after[0] if len(after) else last
    centre = (impact_start + impact_end) / 2
    middle = a[np.abs(np.arange(len(a)) - centre) <= max(0.35 * rate_hz + 1e-9, 0.5)]
    free_fall = where(a < 0.8, pt - n(0.2), pt)

    return [
        np.abs(np.diff(impact)).sum() / len(impact),  # AAMV
        (impact_end - impact_start) / rate_hz,  # IDI
        impact.max(),  # MPI
        span(impact_start - n(0.5), impact_end).min(),  # MVI
        (peak_end - peak_start) / rate_hz,  # PDI
        ((middle < 0.85) | (middle > 1.3)).mean(),  # ARI
        span(free_fall[0] if len(free_fall) else pt - n(0.2), pt).mean(),  # FFI
        _steps(span(pt - n(2.2), pt), rate_hz),  # SCI
    ]


def _steps(a: Array, rate_hz: float) -> int:
    edges = np.flatnonzero(np.diff(a < 1, prepend=False, append=False))
    rises = set()  # two valleys before one rise are one step
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        rise = np.flatnonzero(a[end : end + round(0.2 * rate_hz)] > 1.6)
        if (end - start) / rate_hz >= 0.08 - 1e-9 and len(rise):
            rises.add(end + rise[0])
    return len(rises)
