"""Finding and describing candidates in a signal, whole or piece by piece. Nothing here learns.

The candidates and their rows are those that the whole signal would give, whatever the size of the pieces.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.recording import Array, Recording, Signal, concatenated, cut, resampled_by
from falldet_cli.signals import polyphase, resample
from falldet_cli.stages import Detector, Features

# The released multiphase model, and the papers' figures, rest on the cubic resampler. wristnet's filter is
# the one that the exported C repeats to the last bit.
RESAMPLERS = {"cubic": resample, "polyphase": polyphase}  # by `Detector.resampler`
RATE_MARGIN = 1.05  # rates this near to those of the training data are not resampled
MOST_SAMPLES = 150_000  # searched at once, at the working rate
STEP_S = 0.2  # of new signal before a live stream is searched again
ROUNDING_SAMPLES = 2  # a reach in seconds may be rounded up at either end
SPARE_S = 1.0  # kept beyond the reach, for a rate that is not quite what it was rounded to


@dataclass(frozen=True)
class Rates:
    """Signals from `lowest_hz` to `highest_hz` are used as they are; others are brought to `usual_hz`."""

    usual_hz: float
    lowest_hz: float
    highest_hz: float

    def working_hz(self, rate_hz: float) -> float:
        """Return the rate at which a signal that was recorded at `rate_hz` is used."""
        return rate_hz if self.lowest_hz <= rate_hz <= self.highest_hz else self.usual_hz


@dataclass(frozen=True, eq=False)
class Part:
    """A part of a stretch, and the candidates in it that no earlier part had."""

    native: Signal  # as it was read
    signal: Signal  # as the detector and the features see it
    index: Array  # sample numbers in `signal`, perhaps none
    ends_stretch: bool = True


@dataclass(frozen=True)
class Finder:
    """The first half of a pipeline: its working rates, its detector and its features."""

    detector: Detector
    features: Features | None
    rates: Rates

    @classmethod
    def for_trials(
        cls,
        detector: Detector,
        features: Features | None,
        trials: Sequence[Recording],
        asked_hz: float | None,
    ) -> Self:
        """Work at the one rate that the detector, the data set or the features ask for, or else at any rate
        in the range of these training trials."""
        rates = sorted(s.rate_hz for trial in trials for s in trial.signals)
        lowest, usual, highest = rates[0], rates[len(rates) // 2], rates[-1]
        fixed = detector.working_rate_hz or asked_hz
        if not fixed and features and features.fixed_rate:
            fixed = usual if lowest == highest else float(max(1, round(usual)))
        if fixed:
            return cls(detector, features, Rates(fixed, lowest_hz=fixed, highest_hz=fixed))
        return cls(detector, features, Rates(usual, lowest / RATE_MARGIN, highest * RATE_MARGIN))

    def calibrated(self, recordings: Iterable[Recording]) -> Self | None:
        """Set the detector up on the walking among one person's recordings. None if it needs more of that."""
        walking = [self.prepare(s) for r in recordings if r.role == "walking" for s in r.signals]
        detector = self.detector.calibrated(walking)
        return None if detector is None else replace(self, detector=detector)

    def resample(self, signal: Signal) -> Signal:
        """Return the signal at the working rate, by the detector's own resampler."""
        resampler = RESAMPLERS[self.detector.resampler]
        return resampled_by(resampler.resample, signal, self.rates.working_hz(signal.rate_hz))

    @property
    def needs_gyroscope(self) -> bool:
        """Whether the detector or the features read `Signal.gyroscope`."""
        return any(part and part.needs_gyroscope for part in (self.detector, self.features))

    def prepare(self, signal: Signal) -> Signal:
        """Return the signal as the detector and the features see it: conditioned, and at the working rate."""
        signal.values.flags.writeable = False  # a plug-in's change in place would reach the other stages
        if (values := self.detector.condition(signal.values)) is not signal.values:
            signal = replace(signal, values=values)
        signal = self.resample(signal)
        signal.values.flags.writeable = False
        return signal

    def search(self, stretch: Signal) -> Part:
        """Return the candidates of a whole stretch, ascending and each once. A plug-in's are checked."""
        if stretch.gyroscope is None and self.needs_gyroscope:
            raise InputError("This method needs a gyroscope, and these recordings were given without one.")
        signal = self.prepare(stretch)
        index = _as_array(self.detector.find(signal))
        if not _are_sample_numbers(index, len(signal)):
            raise InputError(
                f"{type(self.detector).__name__}.find must return sample numbers from 0 to len(signal) - 1, "
                "as np.flatnonzero(mask) does."
            )
        index = np.sort(index.astype(np.intp))
        return Part(stretch, signal, index[np.diff(index, prepend=-1) > 0])  # np.unique imports numpy.ma

    def describe(self, signal: Signal, index: Array) -> Array:
        """Return a row of features for each sample number in `index`. Without features the rows are empty."""
        if self.features is None:
            return np.empty((len(index), 0))
        rows = _as_array(self.features.extract(signal, index))
        if rows.ndim < 2 or len(rows) != len(index) or not np.isfinite(rows).all():
            raise InputError(
                f"{type(self.features).__name__}.extract must return one row of finite numbers for each "
                "candidate, all of one length."
            )
        return rows

    def search_pieces(
        self, pieces: Iterable[Signal], context_s: tuple[float, float] = (0, 0)
    ) -> Iterator[Part]:
        """Yield each candidate once, as soon as the signal that it needs has come.

        Args:
            context_s: The least signal that a part must have before and after each of its candidates.
        """
        held: list[Signal] = []
        fresh_s = 0.0
        decided = 0  # samples of the stretch, at the working rate
        for piece in (part for whole in pieces for part in self._bounded(whole)):
            if held and piece.offset == 0:  # nothing carries over from one stretch to the next
                yield self._undecided(concatenated(held), decided, wait_s=0)[0]
                held, decided = [], 0
            held.append(piece)
            fresh_s += len(piece) / piece.rate_hz
            if fresh_s >= STEP_S:
                before_s, after_s = self._reach_s(piece.rate_hz, context_s)
                part, decided = self._undecided(concatenated(held), decided, wait_s=after_s)
                yield part
                held, fresh_s = [_tail(part.native, before_s + after_s + SPARE_S)], 0.0
        if held:
            yield self._undecided(concatenated(held), decided, wait_s=0)[0]

    def _bounded(self, piece: Signal) -> Iterator[Signal]:
        """Cut a piece that would grow too large at the working rate, as one at 1 Hz does."""
        size = max(1, round(MOST_SAMPLES * piece.rate_hz / self.rates.working_hz(piece.rate_hz)))
        for start in range(0, len(piece), size):
            yield cut(piece, start, start + size) if len(piece) > size else piece

    def _reach_s(self, rate_hz: float, context_s: tuple[float, float]) -> tuple[float, float]:
        """Return the signal that is needed before and after a candidate for its row to be final."""
        working_hz = self.rates.working_hz(rate_hz)
        margin_s = ROUNDING_SAMPLES / working_hz
        if working_hz != rate_hz:
            margin_s += RESAMPLERS[self.detector.resampler].reach_s(rate_hz, working_hz)
        features_s = self.features.reach_s if self.features else (0, 0)
        before_s, after_s = (
            max(*side, self.detector.reach_s) for side in zip(features_s, context_s, strict=True)
        )
        return before_s + margin_s, after_s + margin_s

    def _undecided(self, native: Signal, decided: int, wait_s: float) -> tuple[Part, int]:
        """Return the candidates between the `decided` samples and the last `wait_s`, and where that ends."""
        part = self.search(native)
        signal = part.signal
        end = len(signal) - math.ceil(wait_s * signal.rate_hz)
        is_new = (part.index >= decided - signal.offset) & (part.index < end)
        return replace(part, index=part.index[is_new], ends_stretch=not wait_s), max(
            decided, signal.offset + end
        )


def _tail(signal: Signal, seconds: float) -> Signal:
    return cut(signal, max(0, len(signal) - signal.samples(seconds)), len(signal))


def _as_array(result: object) -> Array:
    """Return what a plug-in gave. If it is ragged or not numbers, an array that fails every check."""
    with suppress(ValueError):
        if (array := np.asarray(result)).dtype.kind in "biuf":  # boolean, whole or floating
            return array
    return np.array(np.nan)


def _are_sample_numbers(index: Array, samples: int) -> bool:
    if index.ndim != 1:
        return False
    is_whole = np.issubdtype(index.dtype, np.integer)
    return not len(index) or (is_whole and index.min() >= 0 and index.max() < samples)
