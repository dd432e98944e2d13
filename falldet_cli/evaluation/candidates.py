"""From a recording to its labelled candidates: the part of the pipeline that learns nothing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from falldet_cli.config.experiment import Experiment
from falldet_cli.errors import InputError
from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals import polyphase, resample
from falldet_cli.stages import Detector, Features
from falldet_cli.training_set import NOT_FALL

RATE_MARGIN = 1.05  # rates this near to those of the training data are not resampled
RESAMPLERS = {"cubic": resample, "polyphase": polyphase}  # by `Detector.resampler`


@dataclass(frozen=True)
class Rates:
    """Signals from `lowest_hz` to `highest_hz` are used as they are; others are brought to `usual_hz`."""

    usual_hz: float
    lowest_hz: float
    highest_hz: float

    def working_hz(self, rate_hz: float) -> float:
        """The rate at which a signal that was recorded at `rate_hz` is used."""
        return rate_hz if self.lowest_hz <= rate_hz <= self.highest_hz else self.usual_hz


def choose_rates(experiment: Experiment, training: Sequence[Recording]) -> Rates:
    """The one rate that the detector, the data set or the features ask for, or else the data's own range.

    `training` is every trial that can be on a training side.
    """
    rates = sorted(s.rate_hz for r in training for s in r.signals)
    lowest, usual, highest = rates[0], rates[len(rates) // 2], rates[-1]
    fixed = experiment.detector.working_rate_hz or experiment.datasets[0].resample_hz
    if not fixed and experiment.features and experiment.features.fixed_rate:
        fixed = usual if lowest == highest else float(max(1, round(usual)))
    if fixed:
        return Rates(usual_hz=fixed, lowest_hz=fixed, highest_hz=fixed)
    return Rates(usual, lowest_hz=lowest / RATE_MARGIN, highest_hz=highest * RATE_MARGIN)


def resampling_reach_s(detector: Detector, rate_hz: float, working_hz: float) -> float:
    """How far from a sample at the working rate the recorded ones can affect it."""
    return 0 if rate_hz == working_hz else RESAMPLERS[detector.resampler].reach_s(rate_hz, working_hz)


def prepare(signal: Signal, detector: Detector, rates: Rates) -> Signal:
    """The signal as the detector and the features see it: conditioned, and at the working rate."""
    signal.values.flags.writeable = False  # a plug-in's change in place would reach the other stages
    if (values := detector.condition(signal.values)) is not signal.values:
        signal = replace(signal, values=values)
    signal = RESAMPLERS[detector.resampler].resample(signal, rates.working_hz(signal.rate_hz))
    signal.values.flags.writeable = False
    return signal


def calibrate(
    detector: Detector, recordings: Sequence[Recording], rates: Rates
) -> tuple[dict[str, Detector], list[str]]:
    """Each participant's detector, and those whose walking did not allow its calibration."""
    walking: dict[str, list[Signal]] = {r.participant: [] for r in recordings}
    for recording in recordings:
        if recording.role == "walking":
            walking[recording.participant] += [prepare(s, detector, rates) for s in recording.signals]
    calibrated = {person: detector.calibrated(signals) for person, signals in walking.items()}
    uncalibrated = [person for person, own in calibrated.items() if own is None]
    return {person: own or detector for person, own in calibrated.items()}, uncalibrated


@dataclass(frozen=True, eq=False)
class Candidates:
    """One recording's candidates. Each array has an entry for each, in order of time."""

    times_s: Array
    strengths: Array  # the detector's trace there
    labels: Array  # FALL, NOT_FALL or UNSURE
    rows: Array | None  # None without features or without candidates


def _as_array(result: object) -> Array:
    """What a plug-in returned. If it is ragged or not numbers, an array that fails every check."""
    with suppress(ValueError):
        if (array := np.asarray(result)).dtype.kind in "biuf":  # boolean, whole or floating
            return array
    return np.array(np.nan)


def _are_sample_numbers(index: Array, samples: int) -> bool:
    if index.ndim != 1:
        return False
    is_whole = np.issubdtype(index.dtype, np.integer)
    return not len(index) or (is_whole and index.min() >= 0 and index.max() < samples)


def find(detector: Detector, signal: Signal) -> Array:
    """The detector's candidates as sample numbers, ascending and each once. Plug-ins are checked."""
    index = _as_array(detector.find(signal))
    if not _are_sample_numbers(index, len(signal)):
        raise InputError(
            f"{type(detector).__name__}.find must return sample numbers from 0 to len(signal) - 1, "
            "as np.flatnonzero(mask) does."
        )
    index = np.sort(index.astype(np.intp))
    return index[np.diff(index, prepend=-1) > 0]  # np.unique would import numpy.ma


def describe(features: Features, signal: Signal, index: Array) -> Array:
    """A row of features for each sample number in `index`. InputError if a plug-in gives anything else."""
    rows = _as_array(features.extract(signal, index))
    if rows.ndim < 2 or len(rows) != len(index) or not np.isfinite(rows).all():
        raise InputError(
            f"{type(features).__name__}.extract must return one row of finite numbers for each candidate, "
            "all of one length."
        )
    return rows


def candidates_of(
    recording: Recording,
    detector: Detector,
    features: Features | None,
    rates: Rates,
    strongest_only: bool = False,
) -> Candidates:
    """Find, describe and label the candidates of every stretch of a recording.

    `detector` is calibrated for its participant. `strongest_only` keeps one, as the direction task does.
    """
    times, strengths, rows = [np.empty(0)], [np.empty(0)], []
    for native in recording.signals:
        signal = prepare(native, detector, rates)
        if len(index := find(detector, signal)):
            times.append(signal.time_s(index))
            strengths.append(detector.trace(signal)[index])
            if features is not None:
                rows.append(describe(features, signal, index))
    times_s, strength = np.concatenate(times), np.concatenate(strengths)
    labels = np.full(len(times_s), NOT_FALL)
    if recording.is_fall and len(times_s):
        labels = detector.label(recording, times_s, strength)
    keep = [strength.argmax()] if strongest_only and len(times_s) else slice(None)
    return Candidates(
        times_s[keep], strength[keep], labels[keep], np.concatenate(rows)[keep] if rows else None
    )
