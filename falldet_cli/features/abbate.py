"""Abbate's eight features: section 2 of Villar and Villar 2019.

Around a peak, the impact starts where the magnitude is first low and ends where it is last high. The features
describe that interval, the peak's own width, and the walking and free fall before it.

Where the paper is silent: the impact end is sought within a second of the peak, and SCI counts a
step for a valley below 1 g of at least 80 ms that is followed within 200 ms by more than 1.6 g.

Reference: see `detectors/abbate.py`.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import moving_average, runs
from falldet_cli.stages import Features, Seconds

REACH_S = 2.5
ROUNDING = 1e-9  # so that a duration that equals its limit counts

# The paper's constants.
HIGH_G = 1.5  # the impact ends at the last sample above this
LOW_G = 0.8  # it starts at the first at or below this, and so does free fall
IMPACT_START_S = 1.2  # the start is sought this long before the end
VALLEY_S = 0.5  # MVI looks this long before the impact
PEAK_G = 1.8  # PDI is the time that the peak stays above this
ACTIVITY_RADIUS_S = 0.35  # ARI looks this far from the impact's middle...
STILL_G = (0.85, 1.3)  # ...for samples outside this range
FREE_FALL_S = 0.2  # FFI looks this long before the peak
STEPS_S = 2.2  # SCI looks this long before the peak

# Our choices, where it is silent.
IMPACT_END_S = 1.0
STEP_VALLEY_G, STEP_VALLEY_S = 1.0, 0.08
STEP_RISE_G, STEP_RISE_S = 1.6, 0.2


class Eight(NamedTuple):
    """These are one peak's features, under the paper's names."""

    AAMV: float  # average absolute acceleration magnitude variation, in g
    IDI: float  # impact duration, in s
    MPI: float  # maximum peak, in g
    MVI: float  # minimum valley, in g
    PDI: float  # peak duration, in s
    ARI: float  # activity ratio
    FFI: float  # free fall: the mean magnitude in g
    SCI: float  # step count


@dataclass(frozen=True)
class AbbateFeatures(Features):
    """Computes Abbate's eight features: AAMV, IDI, MPI, MVI, PDI, ARI, FFI and SCI."""

    smoothing_s: Annotated[Seconds, "The moving average is this wide; 0 turns it off."] = 0.2

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column that `extract` gives."""
        return Eight._fields

    @property
    def reach_s(self) -> tuple[float, float]:
        return REACH_S + self.smoothing_s, REACH_S + self.smoothing_s

    def extract(self, signal: Signal, index: Array) -> Array:
        """Return a row of the eight features for each sample number in `index`."""
        magnitude = moving_average(signal.magnitude, signal.samples(self.smoothing_s))
        reach = signal.samples(REACH_S)
        rows = []
        for peak in index:
            first = max(0, peak - reach)
            rows.append(eight(magnitude[first : peak + reach + 1], peak - first, signal.rate_hz))
        return np.array(rows)


def eight(magnitude: Array, peak: int, rate_hz: float) -> Eight:
    """Compute the features of the peak at sample `peak` (the paper's pt) of a `magnitude` in g."""
    end = len(magnitude) - 1

    def samples(seconds: float) -> int:
        return round(seconds * rate_hz)

    def span(first: int, last: int) -> Array:
        return magnitude[max(first, 0) : last + 1]

    def where(mask: Array, first: int, last: int) -> list[int]:
        return (max(first, 0) + np.flatnonzero(mask[max(first, 0) : max(last + 1, 0)])).tolist()

    latest_end = min(peak + samples(IMPACT_END_S), end)
    impact_end = max(where(magnitude > HIGH_G, peak, latest_end), default=latest_end)
    impact_start = min(where(magnitude <= LOW_G, impact_end - samples(IMPACT_START_S), peak), default=peak)
    if span(impact_start, impact_end).max() < HIGH_G:
        impact_start = peak
    impact = span(impact_start, impact_end)

    peak_start = max(where(magnitude < PEAK_G, 0, peak - 1), default=0)
    peak_end = min(where(magnitude < PEAK_G, peak + 1, end), default=end)

    from_middle = np.abs(np.arange(len(magnitude)) - (impact_start + impact_end) / 2)
    half_a_sample = 0.5  # at the lowest rates, the nearest sample must still count
    middle = magnitude[from_middle <= max(ACTIVITY_RADIUS_S * rate_hz + ROUNDING, half_a_sample)]

    earliest = peak - samples(FREE_FALL_S)
    free_fall_start = min(where(magnitude < LOW_G, earliest, peak), default=earliest)

    return Eight(
        AAMV=np.abs(np.diff(impact)).sum() / len(impact),
        IDI=(impact_end - impact_start) / rate_hz,
        MPI=impact.max(),
        MVI=span(impact_start - samples(VALLEY_S), impact_end).min(),
        PDI=(peak_end - peak_start) / rate_hz,
        ARI=((middle < min(STILL_G)) | (middle > max(STILL_G))).mean(),
        FFI=span(free_fall_start, peak).mean(),
        SCI=_steps(span(peak - samples(STEPS_S), peak), rate_hz),
    )


def _steps(magnitude: Array, rate_hz: float) -> int:
    rises = set()  # two valleys before one rise are one step
    for start, stop in runs(magnitude < STEP_VALLEY_G):
        is_long = (stop - start) / rate_hz >= STEP_VALLEY_S - ROUNDING
        is_high = magnitude[stop : stop + round(STEP_RISE_S * rate_hz)] > STEP_RISE_G
        if is_long and is_high.any():
            rises.add(stop + is_high.argmax())
    return len(rises)
