"""A change of rate with anti-aliasing. A piece of a signal gives the same samples as the whole."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from falldet_cli.recording import Array, Signal

HALF_WIDTH = 6  # of the low-pass filter, in samples at the new rate
CUTOFF = 0.42  # of the new rate
MAX_PHASES = 5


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
    numbers, step = np.arange(first, last + 1), Fraction(ratio).limit_denominator(MAX_PHASES)
    periodic = float(step) == ratio and len(signal) > ratio + 1
    position = numbers * step.numerator / step.denominator if periodic else numbers * ratio
    whole = np.floor(position)
    at, u = (whole.astype(np.intp) - signal.offset).clip(0, len(signal) - 1), position - whole
    if periodic:  # exactly, so that every piece has the same kernels
        u = np.rint(u * step.denominator) / step.denominator
    taps = _low_pass(ratio) if ratio > 1 else np.ones(1)
    half = len(taps) // 2
    values = np.empty((3, len(at)))
    for result, column in zip(values, signal.values.T, strict=True):
        padded = np.concatenate([np.full(half + 1, column[0]), column, np.full(half + 2, column[-1])])
        result[:] = _by_phase(padded, taps, at, u, step) if periodic else _by_sample(padded, taps, at, u)
    stamps = None
    if signal.follows_stamps and signal.stamps_s is not None:
        stamps = signal.stamps_s[at] + u / signal.rate_hz
    return replace(signal, values=values.T, rate_hz=new_hz, offset=first, stamps_s=stamps)


def _cubic(u: Array) -> tuple[Array, ...]:
    """The weights of four samples, for a point that lies `u` of the way between the middle two."""
    v = 1 - u
    return -u * v * v / 2, 1 + u * u * (1.5 * u - 2.5), 1 + v * v * (1.5 * v - 2.5), -u * u * v / 2


def _by_sample(padded: Array, taps: Array, at: Array, u: Array) -> Array:
    smooth = np.convolve(padded, taps, "valid")
    return np.sum([weight * smooth[k:].take(at) for k, weight in enumerate(_cubic(u))], axis=0)


def _by_phase(padded: Array, taps: Array, at: Array, u: Array, step: Fraction) -> Array:
    """The same where the pattern repeats, as from 50 to 20 Hz, without filtering samples that are dropped."""
    result, stride = np.zeros(len(at)), step.numerator
    for phase in range(min(step.denominator, len(at))):
        kernel, part = np.convolve(taps, np.array(_cubic(u[phase]))), result[phase :: step.denominator]
        total = np.zeros(len(part))
        for k in range(min(stride, len(kernel))):
            total += np.correlate(padded[at[phase] + k :: stride], kernel[k::stride])[: len(part)]
        part[:] = total
    return result
