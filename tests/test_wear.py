"""Worn time and the rate of alarms that rests on it."""

import math

import numpy as np
import pytest
from scipy.stats import chi2

from falldet_cli.evaluation.poisson import alarms_per_day
from falldet_cli.recording import Signal
from falldet_cli.signals.wear import WearMeter

RATE_HZ = 2.0
MINUTE = 60


def noise(minutes, deviation_g, seed=0):
    size = (round(minutes * MINUTE * RATE_HZ), 3)
    return np.random.default_rng(seed).normal((0, 0, 1), deviation_g, size)


def moving(minutes):
    return noise(minutes, 0.2)


def still(minutes):
    return noise(minutes, 0.005)


def measured(*stretches, piece=10**9):
    """Each stretch is its start in minutes and its values."""
    meter = WearMeter()
    for start, values in stretches:
        for offset in range(0, len(values), piece):
            meter.add(Signal(values[offset : offset + piece], RATE_HZ, start * MINUTE, offset))
    return meter


def minutes(spans):
    return [(start / MINUTE, end / MINUTE) for start, end in spans]


@pytest.mark.parametrize("piece", [7, 1800, 10**9])
def test_hours_on_the_table_are_not_worn_in_pieces_of_any_size(piece):
    meter = measured((0, np.vstack([moving(30), still(120), moving(20), still(80)])), piece=piece)
    assert minutes(meter.worn_spans()) == [(0, 30), (150, 180)]
    assert (meter.scanned_s, meter.worn_s) == (250 * MINUTE, 60 * MINUTE)


def test_less_than_an_hour_is_worn_however_still():
    assert measured((0, still(59))).worn_s == 59 * MINUTE
    assert measured((0, still(60))).worn_s == 0
    assert (WearMeter().worn_s, WearMeter().worn_spans()) == (0, [])


def test_a_sleeper_who_turns_over_wears_a_logger_that_idles():
    postures = np.tile(np.eye(3), (3, 1))
    night = np.repeat(postures, round(45 * MINUTE * RATE_HZ), axis=0)
    meter = measured((0, night))
    assert meter.worn_s == meter.scanned_s


@pytest.mark.parametrize(
    ("deviations_g", "worn"), [((0.012, 0.012, 0.3), False), ((0.012, 0.014, 0.3), True), (0.014, True)]
)
def test_two_axes_under_13_mg_are_still(deviations_g, worn):
    assert (measured((0, noise(60, deviations_g))).worn_s > 0) == worn


@pytest.mark.parametrize(("turn_g", "worn"), [(0.149, False), (0.151, True)])
def test_a_sleeper_who_stirs_once_by_150_mg_is_worn(turn_g, worn):
    values = still(60) * 0 + [0, 0, 1]
    values[100:104, :2] = turn_g
    assert (measured((0, values)).worn_s > 0) == worn


def test_a_gap_is_neither_scanned_nor_worn_and_stillness_carries_across_it():
    meter = measured((0, moving(10)), (100, np.vstack([moving(5), still(40)])), (500, still(40)), piece=333)
    assert minutes(meter.scanned_spans()) == [(0, 10), (100, 145), (500, 540)]
    assert minutes(meter.worn_spans()) == [(0, 10), (100, 105)]
    assert (meter.scanned_s, meter.worn_s) == (95 * MINUTE, 15 * MINUTE)


@pytest.mark.parametrize("alarms", [0, 1, 2, 29, 5000])
def test_the_interval_is_the_exact_one(alarms):
    low = chi2.ppf(0.025, 2 * alarms) / 2 if alarms else 0
    high = chi2.ppf(0.975, 2 * alarms + 2) / 2
    assert alarms_per_day(alarms, worn_hours=48) == pytest.approx((alarms / 2, low / 2, high / 2))


def test_no_worn_time_gives_no_rate():
    assert all(map(math.isnan, alarms_per_day(3, worn_hours=0)))
