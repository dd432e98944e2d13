"""For how long the wrist stays still after an impact.

From SETTLED_S after the impact on, the recorded signal is cut into windows of WINDOW_S. One is still if the
root mean square distance of its acceleration from its mean is at most `MOVING_G`. The time that the wrist
stayed still is the end of the last still window before the first that is not, or 0 if that is the very first.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.recording import Array, Signal
from falldet_cli.signals.aftermath import MOVING_G

SETTLED_S = 6.0  # the fall itself, and any rolling over, have ended by then
WINDOW_S = 2.0
LONGEST_S = 60.0
REPORTED_S = 30.0  # runs count the alarms that stay still for this long apart
ROUNDING = 1e-4  # of a sample
AT_ONCE = 1024  # impacts, which bounds the memory of their windows


def check_least(least_s: float) -> None:
    """Raise InputError unless `--min-still` can be this long. 0 keeps every alarm."""
    if not 0 <= least_s <= LONGEST_S:
        raise InputError(f"--min-still {least_s:g} is outside the 0 to {LONGEST_S:g} s that are followed.")


def first_sample_at(signal: Signal, times_s: Array) -> Array:
    """Return, for each time, the number in `signal` of the first sample that is not before it."""
    if signal.follows_stamps and signal.stamps_s is not None:
        index = np.searchsorted(signal.stamps_s, times_s - ROUNDING / signal.rate_hz)
    else:
        index = np.ceil((times_s - signal.start_s) * signal.rate_hz - ROUNDING).astype(int) - signal.offset
    return index.clip(0, len(signal) - 1)


@dataclass(eq=False)
class Stillness:
    """Follows some impacts of one stretch, through parts of it that overlap by at least WINDOW_S.

    Attributes:
        still_s: For how long each is known to have stayed still so far.
        is_open: Whether it could still turn out longer. It stays true where the signal ends too soon.
    """

    next_window: Array  # the first sample of each one's next window, counted from the start of the stretch
    still_s: Array
    is_open: Array

    @classmethod
    def after(cls, signal: Signal, times_s: Array) -> Self:
        """Begin to follow impacts at these times, which lie in `signal`."""
        first = signal.offset + first_sample_at(signal, times_s) + signal.samples(SETTLED_S)
        return cls(first, np.zeros(len(first)), np.ones(len(first), bool))

    def follow(self, signal: Signal) -> None:
        """Judge every window that lies whole in this part of the stretch."""
        width = signal.samples(WINDOW_S)
        while len(
            ready := np.flatnonzero(self.is_open & (self.next_window + width <= signal.offset + len(signal)))
        ):
            ready = ready[:AT_ONCE]
            windows = signal.values[self.next_window[ready, None] - signal.offset + np.arange(width)]
            is_still = windows.var(axis=1).sum(axis=1) <= MOVING_G**2
            still = ready[is_still]
            self.still_s[still] = np.maximum(self.still_s[still], SETTLED_S) + WINDOW_S
            self.next_window[still] += width
            self.is_open[ready] = is_still & (self.still_s[ready] < LONGEST_S)


def may_be_still(still_s: Array, is_open: Array, least_s: float) -> Array:
    """Return which impacts are not known to be followed by movement within `least_s`."""
    return np.asarray((still_s >= least_s) | is_open)
