"""The rate of a regular sensor whose timestamps need not be regular, and the samples that it lost.

A row's lateness is its timestamp less its number times the period. Clumps and jitter make the
lateness wander and come back; only lost samples make it step up and stay there.

The shares and multiples here are empirical. They separate the kinds of timestamp in the tests and in real
recordings: exact, rounded, jittery, clumped (WEDA-FALL) and queued on a radio link (UMAFall).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from falldet_cli.readers.options import MAX_RATE_HZ, MIN_RATE_HZ
from falldet_cli.recording import Array

HEAD_S = 4.0  # of signal, from which a rate is decided
ERRATIC_HEAD_S = 15.0  # in its place, where times wander
MAX_HEAD_ROWS = int(HEAD_S * MAX_RATE_HZ) + 2
TICK_S = 1e-6  # times are rounded to this
LONGEST_PERIOD_S = 1 / MIN_RATE_HZ  # no step counts for more signal than this
LONG_STEP = 1.5  # in usual pauses: samples may be missing

# Differences between two rates, as a share of one.
SAME_RATE = 0.02
VARIED_RATE = 0.05
CHANGED_RATE = 0.15

# The kinds of timestamp.
_SMOOTH_QUANTILE, _SMOOTH_WOBBLE = 0.9, 0.25  # this share of steps is within this share of the step before
_VARIED_SHARE = 0.1  # of the time passes at another rate than the usual one
_CLUMP_STEP, _CLUMPED_SHARE = 0.25, 0.4  # steps under this share of a pause are this share of all
_COARSE_SHARE = 0.4  # of steps are zero
_RAGGED_PERIODS, _RAGGED_SHARE = 0.2, 0.3  # steps this far from whole periods are this share of all
_ERRATIC_ZERO_SHARE = 0.2  # more steps of zero are rounding, not a queue
_ERRATIC_JITTER_PERIODS = 0.6
_ERRATIC_LONG_STEP = 6  # in usual pauses
_ROUNDING_STEPS = 8  # double steps at even distances show times that were rounded
_ROUNDING_SLACK_ROWS = 2  # by which those distances may differ
_EXACT_DIGITS = 3  # to which a rounded step is a power of ten, or twice one
_CLUMP_ROWS = 2  # at least, in each pause of rows that come in clumps

# The fit, and how far it is trusted.
_REFIT_MARGIN, _REFIT_MAX_JITTER = 1.25, 1.3  # multiples of the first fit's jitter
_FIT_SIGMAS, _WANDER_SIGMAS, _ERRATIC_SIGMAS = 4, 3, 8
_SLOW_CLUMP_S, _SLOW_CLUMP_DOUBT_HZ = 0.4, 0.2  # a head has few such clumps, each of a whole number of rows
_LEAST_DOUBT, _MOST_DOUBT = 5e-4, 0.05  # shares of the rate
_USUAL_HZ = (5, 10, 12.5, 15, 16, 20, 25, 30, 32, 40, 50, 60, 64, 80, 100, 120, 125, 128, 200, 250, 256, 400)

# Lost samples.
_REACH_S, _MAX_REACH_ROWS = 0.4, 50_000  # how far on either side of a pause the lateness is compared
_GAP_SIGMAS, _LAST_GAP_SIGMAS = 4, 6  # of jitter; near the end there is less time to catch up


@dataclass(frozen=True)
class Sampling:
    """How the rows of a stretch are timed."""

    rate_hz: float
    pause_s: float  # the usual wait for the next row or clump
    jitter_s: float = 0.0
    doubt_hz: float = 0.0
    coarse: bool = False  # runs of rows share one timestamp
    erratic: bool = False  # rows queue on a congested link, and their lateness wanders by whole periods
    wobble_s: float | None = None  # see `wobble`; None unless the timestamps are times of measurement


class Gaps(NamedTuple):
    """Where samples were lost."""

    rows: Array  # the row after each gap
    lost: Array  # samples in each
    decided: int  # the rows from this one on need later ones to be judged


def head_length(seconds: Array, head_s: float) -> int | None:
    """How many of these ascending times make up `head_s` of signal; None if more are needed."""
    covered_s = np.minimum(np.diff(seconds[:MAX_HEAD_ROWS]), LONGEST_PERIOD_S).cumsum()
    steps = int(np.searchsorted(covered_s, head_s - TICK_S)) + 1
    if steps < len(seconds) and steps < MAX_HEAD_ROWS:
        return steps + 1
    return MAX_HEAD_ROWS if len(seconds) >= MAX_HEAD_ROWS else None


def wobble(steps: Array) -> float | None:
    """How much a step differs from the one before, if as little as between times of measurement.

    Times of arrival jitter or clump, and give None.
    """
    if len(steps) <= 1 or not steps.all():
        return None
    changes = np.sort(np.abs(np.diff(steps)))
    wobble_s = float(changes[int(_SMOOTH_QUANTILE * len(changes))])
    typical_s = np.sort(steps)[len(steps) // 2]
    is_smooth = wobble_s < _SMOOTH_WOBBLE * typical_s and not _clumped(steps, _usual_pause(steps))
    return wobble_s if is_smooth else None


def measure(seconds: Array) -> Sampling:
    """The sampling of ascending times that are not all equal."""
    steps = np.diff(seconds)
    pause_s, wobble_s = _usual_pause(steps), wobble(steps)
    if wobble_s is not None and (varied := _varied(steps, pause_s, wobble_s)):
        return varied
    if _is_rounded(steps, pause_s):
        pause_s *= 2
    sampling = _fit(seconds, pause_s, cuts=steps > LONG_STEP * pause_s)
    # Some of those long steps were only jitter, and cutting the line there biases it.
    lenient = replace(sampling, jitter_s=_REFIT_MARGIN * sampling.jitter_s)
    cuts = np.zeros(len(steps), bool)
    cuts[find_gaps(seconds, np.arange(len(seconds), dtype=float), lenient).rows - 1] = True
    refit = _fit(seconds, pause_s, cuts)
    comes_singly = pause_s * sampling.rate_hz < _CLUMP_ROWS
    if comes_singly or refit.jitter_s <= _REFIT_MAX_JITTER * sampling.jitter_s + TICK_S:
        sampling = refit
    sampling = _erratic(seconds, sampling) or replace(sampling, wobble_s=wobble_s)
    return replace(sampling, coarse=bool(np.mean(steps == 0) > _COARSE_SHARE))


def round_rate(sampling: Sampling) -> float:
    """The roundest rate that the timestamps cannot tell from the measured one."""
    rate_hz = sampling.rate_hz
    doubt_hz = min(max(sampling.doubt_hz, _LEAST_DOUBT * rate_hz), _MOST_DOUBT * rate_hz)
    usual_hz = min(_USUAL_HZ, key=lambda hz: abs(hz - rate_hz))
    rounder = (usual_hz, round(rate_hz), round(rate_hz, 1))
    return next((float(hz) for hz in rounder if abs(hz - rate_hz) <= doubt_hz), round(rate_hz, 3))


def _usual_pause(steps: Array) -> float:
    """The step in which half of the time passes. The two longest may be gaps, and cannot be it."""
    ordered = np.sort(steps[steps > 0])
    passed_s = ordered.clip(max=LONGEST_PERIOD_S).cumsum()
    third_longest = max(0, len(ordered) - 3)
    return float(ordered[min(np.searchsorted(passed_s, passed_s[-1] / 2), third_longest)])


def _varied(steps: Array, pause_s: float, wobble_s: float) -> Sampling | None:
    """The prevailing sampling of measurement times, if they also keep to others for a while."""
    is_usual = np.abs(steps - pause_s) <= VARIED_RATE * pause_s + wobble_s
    like_previous = np.abs(np.diff(steps, prepend=0)) < _SMOOTH_WOBBLE * steps
    counted_s = steps.clip(max=LONGEST_PERIOD_S)
    if counted_s[like_previous & ~is_usual].sum() <= _VARIED_SHARE * counted_s.sum():
        return None
    rate_hz = 1 / float(steps[is_usual].mean())
    return Sampling(rate_hz, pause_s, wobble_s, SAME_RATE * rate_hz, wobble_s=wobble_s)


def _is_rounded(steps: Array, pause_s: float) -> bool:
    """80 Hz written in hundredths steps 1, 1, 1, 2: that is rounding, not loss."""
    doubles = np.flatnonzero(np.isclose(steps / pause_s, 2, rtol=0, atol=10**-_EXACT_DIGITS))
    is_decimal_place = round(np.log10(pause_s), _EXACT_DIGITS) % 1 == 0
    come_evenly = len(doubles) >= _ROUNDING_STEPS and np.ptp(np.diff(doubles)) <= _ROUNDING_SLACK_ROWS
    return bool(is_decimal_place and come_evenly)


def _clumped(steps: Array, pause_s: float) -> bool:
    return bool(np.mean(steps < _CLUMP_STEP * pause_s) > _CLUMPED_SHARE)


def _erratic(seconds: Array, sampling: Sampling) -> Sampling | None:
    """Loss leaves steps of whole periods. If they are of any length, a long one is a wait, not a loss."""
    steps = np.diff(seconds)
    periods = steps * sampling.rate_hz
    is_ragged = np.abs(periods - periods.round().clip(1)) > _RAGGED_PERIODS
    if is_ragged.mean() <= _RAGGED_SHARE:
        return None
    if _clumped(steps, sampling.pause_s) or np.mean(steps == 0) > _ERRATIC_ZERO_SHARE:
        return None
    line = _fit(seconds, sampling.pause_s, cuts=steps > _ERRATIC_LONG_STEP * sampling.pause_s)
    if line.jitter_s * line.rate_hz < _ERRATIC_JITTER_PERIODS:
        return None
    duration_s = float(steps.clip(max=LONGEST_PERIOD_S).sum())
    return replace(line, doubt_hz=line.rate_hz * _ERRATIC_SIGMAS * line.jitter_s / duration_s, erratic=True)


def _fit(seconds: Array, pause_s: float, cuts: Array) -> Sampling:
    """One slope through the last row of each clump, or else all rows, with an intercept after each cut."""
    steps = np.diff(seconds)
    clumped = _clumped(steps, pause_s)
    clump_ends = np.flatnonzero(steps > pause_s / 2 if clumped else steps >= 0)
    for rows in (clump_ends, np.arange(len(seconds))):
        part = np.append(0, cuts.cumsum())[rows]
        numbers, times = _centred(rows.astype(float), part), _centred(seconds[rows], part)
        spread = float((numbers * numbers).sum())
        period_s = float((numbers * times).sum()) / spread if spread else 0.0
        if period_s <= 0:
            continue
        intercepts = part.max() + 1
        freedom = max(1, len(rows) - intercepts - 1)
        jitter_s = float(np.sqrt(((times - period_s * numbers) ** 2).sum() / freedom))
        period_doubt_s = _FIT_SIGMAS * jitter_s / spread**0.5
        if not clumped and jitter_s > (wander_s := float(steps[~cuts].std())):  # errors that add up
            period_doubt_s = _WANDER_SIGMAS * wander_s / len(steps) ** 0.5
        doubt_hz = period_doubt_s / period_s**2
        if clumped and pause_s > _SLOW_CLUMP_S:
            doubt_hz = max(doubt_hz, _SLOW_CLUMP_DOUBT_HZ)
        return Sampling(1 / period_s, pause_s, jitter_s, doubt_hz)
    return Sampling(len(steps) / float(steps.sum()), pause_s)


def _centred(values: Array, part: Array) -> Array:
    """Each value less the mean of its part."""
    return values - (np.bincount(part, values) / np.bincount(part).clip(1))[part]


def find_gaps(
    seconds: Array, index: Array, sampling: Sampling, *, start: int = 1, floor: int = 0, ended: bool = True
) -> Gaps:
    """The gaps before the rows from `start` on. `floor` is the row after the last gap before `start`."""
    period_s, decided = 1 / sampling.rate_hz, len(seconds)
    at = np.flatnonzero(np.diff(seconds[start - 1 :]) > LONG_STEP * sampling.pause_s) + start
    ends = np.minimum(np.searchsorted(seconds, seconds[at] + _REACH_S), at + _MAX_REACH_ROWS)
    if not ended and (waiting := ends == decided).any():
        decided = int(at[waiting][0])
        at, ends = at[~waiting], ends[~waiting]
    if not len(at):
        return Gaps(at, at, decided)
    lateness = np.append(seconds - index * period_s, 0)  # one more, so that a range can end with the last

    def over_ranges(extreme: np.ufunc, firsts: Array, lasts: Array) -> Array:
        return extreme.reduceat(lateness, np.column_stack([firsts, lasts]).ravel())[::2]

    begins = history_start(seconds, at)
    after = over_ranges(np.minimum, at, ends)
    sigmas = np.where(ends == len(seconds), _LAST_GAP_SIGMAS, _GAP_SIGMAS)
    stays_late = after - lateness[at - 1] > np.maximum(period_s / 2, sigmas * sampling.jitter_s)
    # The step after one early or repeated timestamp also stays, but only makes up for that one.
    later_than_ever = lateness[at] - over_ranges(np.maximum, begins, at) > period_s / 2
    real = stays_late & later_than_ever
    at, after, begins = at[real], after[real], begins[real]
    if not len(at):
        return Gaps(at, at, decided)
    before = over_ranges(np.minimum, np.maximum(begins, np.append(floor, at[:-1])), at)
    return Gaps(at, np.rint((after - before) / period_s).clip(1), decided)


def history_start(seconds: Array, row: Array | int) -> Array:
    """The first row that `find_gaps` looks back to from a row."""
    return np.asarray(
        np.maximum(np.searchsorted(seconds, seconds[row - 1] - _REACH_S), row - _MAX_REACH_ROWS)
    )
