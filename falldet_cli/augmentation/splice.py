"""This is wristnet's augmentation. It varies every window of every batch afresh, a fall or not.

A staged fall gives itself away by its quiet lead, its still end and its laboratory's sensor. Falls and other
movements get the same treatment here, so that none of those tells them apart.

Steps:
1. Time is stretched about the candidate, and shifted.
2. The lead, or the end, is replaced by that of a real movement that is no fall. This makes falls that start
   from activity, and falls after which the wearer gets up.
3. The movement is made softer or harder, with gravity as it is.
4. Another sensor records it: an offset, noise, and a range of 3.5 g or more.
5. The recording starts late, or ends early.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from falldet_cli.recording import Array, Recording
from falldet_cli.signals.vectors import SHORTEST_G, direction, dot, length, moving_mean
from falldet_cli.stages import Augmentation, Share

Factor = Annotated[float, Ge(1), Le(4)]

# Times are in seconds from the candidate.
SHIFT_S = 0.2
LEAD_SEAM_S, END_SEAM_S = (-2.5, -1.0), (1.5, 5.0)  # outside the fall itself
SEAM_S = 0.5  # over which one signal fades into the other
LATE_START_S, EARLY_END_S = (-4.0, -0.9), (0.4, 5.4)
POSTURE_HALF_S = 0.4  # on each side of a mean that gives a posture
GRAVITY_HALF_S = 0.25
OFFSET_G = 0.03  # the standard deviation, for each axis
NOISE_G = 0.025  # the most
RANGE_G = (3.5, 9.0)
EARLIER, LATER = -1, 1  # sides of a seam


@dataclass(frozen=True)
class Splice(Augmentation):
    """Varies every batch afresh, with other speeds, forces and sensors, and with real activity around it."""

    stretch: Annotated[Factor, "Time runs up to this many times faster or slower."] = 1.25
    force: Annotated[Factor, "Movement is up to this many times harder or softer."] = 1.35
    leads: Annotated[Share, "In this share of windows, the start is replaced by another movement's."] = 0.3
    ends: Annotated[Share, "In this share of windows, the end is replaced by another movement's."] = 0.3
    cut: Annotated[
        Share, "The recording ends early in this share of windows, and starts late in as many."
    ] = 0.1

    uses_partners = False  # those of `vary` are always of the training side
    varies_windows = True

    def plan(
        self, recording: Recording, training: Sequence[Recording], rng: Generator
    ) -> list[Callable[[], Recording]]:
        """Make no copies of recordings, since `vary` changes the windows themselves."""
        return []

    def vary(self, windows: Array, times_s: Array, others: Callable[[int], Array], rng: Generator) -> Array:
        """Return a fresh variation of each of the windows."""
        count = len(windows)
        windows = _retimed(windows, times_s, _factors(self.stretch, count, rng), rng)
        for share, seam_s, side in ((self.leads, LEAD_SEAM_S, EARLIER), (self.ends, END_SEAM_S, LATER)):
            chosen = np.flatnonzero(rng.random(count) < share)
            from_seam_s = times_s - _uniform(seam_s, len(chosen), rng)
            windows[chosen] = _spliced(windows[chosen], others(len(chosen)), side * from_seam_s)
        gravity = direction(moving_mean(windows, half=round(GRAVITY_HALF_S / (times_s[1] - times_s[0]))))
        windows = gravity + (windows - gravity) * _factors(self.force, count, rng)
        windows = _recorded(windows, rng)
        for edge_s, side in ((LATE_START_S, EARLIER), (EARLY_END_S, LATER)):
            chosen = np.flatnonzero(rng.random(count) < self.cut)
            beyond_s = side * (times_s - _uniform(edge_s, len(chosen), rng))
            resting = _posture(windows[chosen], beyond_s + GRAVITY_HALF_S)
            windows[chosen] = np.where(beyond_s > 0, resting, windows[chosen])
        return windows


def _uniform(span: tuple[float, float], count: int, rng: Generator) -> Array:
    """Draw one number for each window, shaped to act on all its samples."""
    return rng.uniform(*span, (count, 1, 1)).astype(np.float32)


def _factors(most: float, count: int, rng: Generator) -> Array:
    return most ** _uniform((-1, 1), count, rng)


def _retimed(windows: Array, times_s: Array, speeds: Array, rng: Generator) -> Array:
    """Stretch and shift time by linear interpolation. What lies beyond a window is its mirror image."""
    count, axes, samples = windows.shape
    source_s = times_s * speeds + _uniform((-SHIFT_S, SHIFT_S), count, rng)
    position = np.abs((source_s - times_s[0]) / (times_s[1] - times_s[0]))
    last = samples - 1
    position = (last - np.abs(last - position)).clip(0)
    left = np.minimum(position.astype(np.int32), last - 1)
    toward_right = (position - left).astype(np.float32)
    flat = left + samples * np.arange(count * axes, dtype=np.int32).reshape(count, axes, 1)
    return windows.take(flat) * (1 - toward_right) + windows.take(flat + 1) * toward_right


def _posture(windows: Array, from_moment_s: Array) -> Array:
    """Return the mean direction of each window around a moment of its own."""
    return direction((windows * (np.abs(from_moment_s) <= POSTURE_HALF_S)).sum(axis=2, keepdims=True))


def _spliced(windows: Array, others: Array, beyond_seam_s: Array) -> Array:
    """Continue each window with one of `others`, reflected so that the posture holds at the seam."""
    mirror = direction(_posture(others, beyond_seam_s) - _posture(windows, beyond_seam_s))
    aligned = others - 2 * mirror * dot(others, mirror)[:, None]
    share = (beyond_seam_s / SEAM_S + 0.5).clip(0, 1)
    return windows + share * (aligned - windows)


def _recorded(windows: Array, rng: Generator) -> Array:
    count, axes, _ = windows.shape
    offset = rng.normal(0, OFFSET_G, (count, axes, 1)).astype(np.float32)
    noise = (2 * rng.random(windows.shape, dtype=np.float32) - 1) * _uniform((0, NOISE_G), count, rng)
    windows = windows + offset + noise
    lengths = np.maximum(length(windows), SHORTEST_G)[:, None]
    return windows * np.minimum(1, _uniform(RANGE_G, count, rng) / lengths)
