"""Signatures and correlations: sections 3.1.1 and 3.1.2 of Andò and others 2019.

Where the paper is silent: an event is a window around the detector's peak; repetitions are aligned
with their class's mean; and a correlation is divided by both signals' energy, with no mean removed,
which is what puts Table 2's values in [0, 1].
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import mirrored, moving_average
from falldet_cli.stages import Duration, Features, Seconds

# Mean directions of gravity, in seconds from the peak. ATA reads the first; the rest trace the movement.
RESTING_S = (1.0, 2.0)
MOVING_S = ((-3.0, -1.5), (-0.75, -0.25), (-0.25, 0.25), (0.25, 0.75))
POSTURES = 3 * (1 + len(MOVING_S))


@dataclass
class Signatures(Features):
    """The highest correlation with each class's mean event, and the posture after the event."""

    before_s: Annotated[Duration, "the event's start, before the peak"] = 1.0
    after_s: Annotated[Duration, "the event's end, after the peak"] = 1.0
    smoothing_s: Annotated[Seconds, "width of the moving average; 0 for none"] = 0.1
    max_lag_s: Annotated[Seconds, "the greatest shift in aligning and correlating"] = 0.3
    relative_posture: Annotated[bool, "add postures relative to the one before the event"] = False

    gives = "correlations"
    fixed_rate = True

    @property
    def reach_s(self) -> tuple[float, float]:
        margin = self.max_lag_s + self.smoothing_s
        return max(self.before_s + margin, -MOVING_S[0][0]), max(self.after_s + margin, RESTING_S[1])

    def extract(self, signal: Signal, index: Array) -> Array:
        """The lag in samples, the postures, and the event with room to shift."""
        smoothed = moving_average(signal.magnitude, signal.samples(self.smoothing_s))  # equations 1 and 2
        lag = round(self.max_lag_s * signal.rate_hz)
        events = mirrored(
            smoothed, index, -signal.samples(self.before_s) - lag, signal.samples(self.after_s) + lag
        )
        postures = [_posture(signal, index, *span) for span in (RESTING_S, *MOVING_S)]
        return np.column_stack([np.full(len(index), lag), *postures, events])

    def fit(self, rows: Array, labels: Array) -> None:
        signatures = []
        for label in np.unique(labels):
            shifts = _shifts(rows[labels == label])
            shifts = shifts / shifts.max()  # algorithm 1
            best = _correlations(shifts, shifts[:, shifts.shape[1] // 2].mean(axis=0)).argmax(axis=1)
            signatures.append(shifts[np.arange(len(shifts)), best].mean(axis=0))
        self.signatures_ = np.array(signatures)
        self.upright_ = _unit(rows[:, 4:7].mean(axis=0))

    def transform(self, rows: Array) -> Array:
        """A correlation for each class, then the resting posture, then any relative postures."""
        shifts = _shifts(rows)
        columns = [_correlations(shifts, signature).max(axis=1) for signature in self.signatures_]
        resting, before, *moving = np.split(rows[:, 1 : 1 + POSTURES], POSTURES // 3, axis=1)
        columns.append(resting)
        if self.relative_posture:
            columns += [_turned(posture, before, self.upright_) for posture in (*moving, resting)]
        return np.column_stack(columns)


def _shifts(rows: Array) -> Array:
    """Each event at each lag: (events, lags, samples)."""
    events = rows[:, 1 + POSTURES :]
    return sliding_window_view(events, events.shape[1] - 2 * int(rows[0, 0]), axis=1)


def _correlations(shifts: Array, signature: Array) -> Array:
    """Equation 3, normalised."""
    energy = np.einsum("els,els->el", shifts, shifts) * (signature * signature).sum()
    return np.einsum("els,s->el", shifts, signature) / np.sqrt(energy).clip(1e-12)


def _posture(signal: Signal, index: Array, start_s: float, end_s: float) -> Array:
    first, last = round(start_s * signal.rate_hz), round(end_s * signal.rate_hz)
    # A signal that ends early gives its last posture, not a mirror image of the one before the event.
    at = (index[:, None] + np.arange(first, last + 1)).clip(0, len(signal) - 1)
    return _unit(signal.values[at].mean(axis=1))


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-12)


def _turned(vectors: Array, start: Array, end: Array) -> Array:
    """`vectors` under the least rotation that takes `start` to `end` (Rodrigues)."""
    axis, cosine = np.cross(start, end), (start * end).sum(axis=1, keepdims=True)
    across = np.cross(axis, vectors)
    return vectors + across + np.cross(axis, across) / (1 + cosine).clip(1e-9)
