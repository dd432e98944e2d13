"""Signatures and correlations: sections 3.1.1 and 3.1.2 of Andò and others 2019.

Steps:
1. An event is the smoothed magnitude around a peak (equations 1 and 2).
2. A class's signature is the mean of its training events, scaled (algorithm 1) and aligned.
3. An event's features are its highest correlation with each signature (equation 3), and the posture after it.

Where the paper is silent: an event is a window around the detector's peak; repetitions are aligned
with their class's mean; and a correlation is divided by both signals' energy, with no mean removed,
which is what puts Table 2's values in [0, 1]. The relative postures are ours, and so is the gyroscope,
which the paper did not have.

Reference: B. Andò, S. Baglio, S. Castorina, R. Crispino and V. Marletta, Advanced solutions aimed at the
monitoring of falls and human activities for the elderly population, 2019.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.windows import mirrored, moving_average
from falldet_cli.stages import Duration, Features, Seconds

# Mean directions of gravity, in seconds from the peak. ATA reads the resting one only.
POSTURES_S = {
    "resting": (1.0, 2.0),
    "before": (-3.0, -1.5),
    "descent": (-0.75, -0.25),
    "impact": (-0.25, 0.25),
    "rebound": (0.25, 0.75),
}
RELATIVE = ("descent", "impact", "rebound", "resting")  # to the posture before
# The edges of the spans, in seconds from the peak, over which the gyroscope is followed.
TURN_EDGES_S = (-3.0, -2.0, -1.5, -1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 1.0, 2.0)
TURNS = 5 * (len(TURN_EDGES_S) - 1)  # of each axis: see `_turns`
STEP_S = 0.05  # in which the sensor is taken to turn about one axis
AXES = "xyz"
TINY = 1e-12  # the least divisor


@dataclass(frozen=True, eq=False)
class _Events:
    """This takes the rows of `extract` apart again."""

    shifts: Array  # each event at each lag: (events, lags, samples)
    postures: dict[str, Array]

    @classmethod
    def of(cls, rows: Array) -> "_Events":
        lags, postures, events = np.split(rows, [1, 1 + len(AXES) * len(POSTURES_S)], axis=1)
        length = events.shape[1] - 2 * int(lags.max())
        by_name = dict(zip(POSTURES_S, np.split(postures, len(POSTURES_S), axis=1), strict=True))
        return cls(sliding_window_view(events, length, axis=1), by_name)


@dataclass
class Signatures(Features):
    """Gives the highest correlation with each class's mean event, and the posture after the event."""

    before_s: Annotated[Duration, "The event starts this long before the peak."] = 1.0
    after_s: Annotated[Duration, "The event ends this long after the peak."] = 1.0
    smoothing_s: Annotated[Seconds, "The moving average is this wide; 0 turns it off."] = 0.1
    max_lag_s: Annotated[Seconds, "Events are shifted by up to this to align and correlate them."] = 0.3
    relative_posture: Annotated[bool, "Add the postures relative to the one before the event."] = False

    gyroscope: Annotated[bool, "Add how the body turned about each axis, from the gyroscope."] = False

    gives = "correlations"
    fixed_rate = True

    @property
    def needs_gyroscope(self) -> bool:
        return self.gyroscope

    @property
    def names(self) -> tuple[str, ...]:
        """After `fit`, the name of each column that `transform` gives. Classes are numbered in order."""
        postures = ["resting"]
        if self.relative_posture:
            postures += [f"relative_{name}" for name in RELATIVE]
        correlations = [f"correlation_{number}" for number in range(len(self.signatures_))]
        postures += [f"turn_{number}" for number in range(TURNS * self.gyroscope)]
        return (*correlations, *(f"{posture}_{axis}" for posture in postures for axis in AXES))

    @property
    def reach_s(self) -> tuple[float, float]:
        margin_s = self.max_lag_s + self.smoothing_s
        earliest_s, latest_s = min(POSTURES_S["before"]), max(POSTURES_S["resting"])
        return max(self.before_s + margin_s, -earliest_s), max(self.after_s + margin_s, latest_s)

    def extract(self, signal: Signal, index: Array) -> Array:
        """Return a row for each candidate: the greatest lag, the postures, and the event with margins."""
        smoothed = moving_average(signal.magnitude, signal.samples(self.smoothing_s))  # equations 1 and 2
        lag = round(self.max_lag_s * signal.rate_hz)
        before, after = signal.samples(self.before_s), signal.samples(self.after_s)
        events = mirrored(smoothed, index, first=-before - lag, last=after + lag)
        postures = [_posture(signal, index, *span_s) for span_s in POSTURES_S.values()]
        turns = [_turns(signal, index)] if self.gyroscope else []
        return np.column_stack([np.full(len(index), lag), *postures, events, *turns])

    def _split(self, rows: Array) -> list[Array]:
        """Return the part of the rows that `_Events` reads, and the gyroscope's."""
        return np.split(rows, [rows.shape[1] - len(AXES) * TURNS * self.gyroscope], axis=1)

    def fit(self, rows: Array, labels: Array) -> None:
        """Learn a signature for each label, and the mean posture before an event."""
        signatures, (rows, _turns) = [], self._split(rows)
        for label in np.unique(labels):
            shifts = _Events.of(rows[labels == label]).shifts
            shifts = shifts / shifts.max()  # algorithm 1
            unshifted = shifts[:, shifts.shape[1] // 2]
            best_lags = _correlations(shifts, unshifted.mean(axis=0)).argmax(axis=1)
            signatures.append(shifts[np.arange(len(shifts)), best_lags].mean(axis=0))
        self.signatures_ = np.array(signatures)
        self.upright_ = _unit(_Events.of(rows).postures["before"].mean(axis=0))

    def transform(self, rows: Array) -> Array:
        """Return a correlation for each class, the resting posture, and any relative postures and turns."""
        rows, turns = self._split(rows)
        events = _Events.of(rows)
        postures = events.postures
        columns = [_correlations(events.shifts, signature).max(axis=1) for signature in self.signatures_]
        columns.append(postures["resting"])
        if self.relative_posture:
            columns += [_turned(postures[name], postures["before"], self.upright_) for name in RELATIVE]
        return np.column_stack([*columns, turns])


def _correlations(shifts: Array, signature: Array) -> Array:
    """Compute equation 3, normalised, with the shape (events, lags)."""
    energy = np.einsum("els,els->el", shifts, shifts) * (signature * signature).sum()
    return np.einsum("els,s->el", shifts, signature) / np.sqrt(energy).clip(TINY)


def _posture(signal: Signal, index: Array, start_s: float, end_s: float) -> Array:
    first, last = round(start_s * signal.rate_hz), round(end_s * signal.rate_hz)
    # A signal that ends early gives its last posture, not a mirror image of the one before the event.
    at = (index[:, None] + np.arange(first, last + 1)).clip(0, len(signal) - 1)
    return _unit(signal.values[at].mean(axis=1))


def _turns(signal: Signal, index: Array) -> Array:
    """Return five vectors for each span, by following the sensor's attitude with the gyroscope.

    In the axes that the sensor had at the start, they are where each of its three axes points at the span's
    end, and its mean acceleration. The fifth is its mean angular velocity.
    """
    from scipy.spatial.transform import Rotation

    assert signal.gyroscope is not None
    columns, attitude = [], Rotation.identity(len(index))
    for start_s, end_s in pairwise(TURN_EDGES_S):
        first = round(start_s * signal.rate_hz)
        at = index + np.arange(first, max(first + 1, round(end_s * signal.rate_hz)))[:, None]
        is_recorded, at = (at >= 0) & (at < len(signal)), at.clip(0, len(signal) - 1)
        velocities, accelerations = signal.gyroscope[at] * is_recorded[..., None], []
        for step in np.array_split(np.arange(len(at)), math.ceil(len(at) / signal.samples(STEP_S))):
            half = Rotation.from_rotvec(velocities[step].sum(axis=0) / signal.rate_hz / 2, degrees=True)
            accelerations.append((attitude * half).apply(signal.values[at[step]].mean(axis=0)))
            attitude = attitude * half * half
        axes = attitude.as_matrix().reshape(len(index), -1)
        columns += [axes, np.mean(accelerations, axis=0), velocities.mean(axis=0)]
    return np.column_stack(columns)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(TINY)


def _turned(vectors: Array, start: Array, end: Array) -> Array:
    """Turn `vectors` by the least rotation that takes `start` to `end` (Rodrigues' formula)."""
    axis, cosine = np.cross(start, end), (start * end).sum(axis=1, keepdims=True)
    across = np.cross(axis, vectors)
    divisor = (1 + cosine).clip(1e-9)  # zero for opposite directions
    return vectors + across + np.cross(axis, across) / divisor
