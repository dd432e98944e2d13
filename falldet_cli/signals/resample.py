"""A change of rate with anti-aliasing. A piece of a signal gives the same samples as the whole."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from falldet_cli.recording import Array, Signal

HALF_WIDTH = 6  # of the low-pass filter, in samples at the new rate
CUTOFF = 0.42  # of the new rate


def reach_s(rate_hz: float, new_hz: float) -> float:
    """How far from a new sample the old ones can affect it."""
    return (HALF_WIDTH / new_hz if new_hz < rate_hz else 0) + 4 / rate_hz


@lru_cache(maxsize=64)
def _low_pass(ratio: float) -> Array:
    half = math.ceil(HALF_WIDTH * ratio)
    taps = np.sinc(2 * CUTOFF / ratio * np.arange(-half, half + 1)) * np.kaiser(2 * half + 1, 4.5)
    return taps / taps.sum()


def resample(signal: Signal, new_hz: float) -> Signal:
    """Low-pass when the rate drops, then interpolate with Catmull-Rom cubics."""
    if math.isclose(signal.rate_hz, new_hz, rel_tol=1e-9):
        return signal
    ratio = signal.rate_hz / new_hz
    first = math.ceil(signal.offset / ratio)
    last = max(first, math.floor((signal.offset + len(signal) - 1) / ratio + 1e-9))
    position = np.arange(first, last + 1) * ratio
    whole = np.floor(position)
    u = position - whole
    at = (whole.astype(np.intp) - signal.offset).clip(0, len(signal) - 1)
    v = 1 - u
    weights = (-u * v * v / 2, 1 + u * u * (1.5 * u - 2.5), 1 + v * v * (1.5 * v - 2.5), -u * u * v / 2)
    taps = _low_pass(ratio) if ratio > 1 else np.ones(1)
    half = len(taps) // 2
    values = np.empty((len(at), 3))
    for axis in range(3):
        column = signal.values[:, axis]
        padded = np.concatenate([np.full(half + 1, column[0]), column, np.full(half + 2, column[-1])])
        smooth = np.convolve(padded, taps, "valid")
        values[:, axis] = sum(weight * smooth[k:].take(at) for k, weight in enumerate(weights))
    stamps = None
    if signal.follows_stamps and signal.stamps_s is not None:
        stamps = signal.stamps_s[at] + u / signal.rate_hz
    return replace(signal, values=values, rate_hz=new_hz, offset=first, stamps_s=stamps)
