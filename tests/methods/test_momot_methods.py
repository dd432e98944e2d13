from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from method_samples import tagged
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import savgol_coeffs

from falldet_cli.detectors.height_drop import HeightDrop
from falldet_cli.detectors.momot import Momot
from falldet_cli.evaluation.metrics import match_events
from falldet_cli.features.tag_motion import TagMotion
from falldet_cli.pipeline.candidates import outside_refractory_period
from falldet_cli.recording import Signal
from falldet_cli.signals.polynomial import BATCH, local_polynomial, regularise

SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def orders(draw):
    """A radius, a degree that it can fit, and a derivative."""
    radius = draw(st.integers(1, 6))
    degree = draw(st.integers(0, min(5, 2 * radius - 1)))
    return radius, degree, draw(st.integers(0, min(degree, 2)))


@given(SEEDS, orders())
def test_the_derivative_is_exact_for_polynomials_on_uneven_times(seed, order):
    rng, (radius, degree, derivative) = np.random.default_rng(seed), order
    times = np.cumsum(rng.uniform(0.005, 0.2, 40)) - 2
    nodes, polynomial = (
        rng.uniform(times[radius], times[-radius], 20),
        Polynomial(rng.normal(size=degree + 1)),
    )
    estimate = local_polynomial(times, polynomial(times), nodes, *order)
    assert_allclose(estimate, polynomial.deriv(derivative)(nodes), atol=1e-7)


def test_it_is_the_least_squares_fit_to_three_samples_on_each_side():
    rng = np.random.default_rng(0)
    times, values = np.cumsum(rng.uniform(0.02, 0.2, 30)), rng.normal(size=(30, 3))
    nodes = np.append(np.linspace(times[3], times[-4], BATCH + 5), times[10])  # the last is on a sample
    estimate = local_polynomial(times, values, nodes)
    for n in (0, 1000, BATCH - 1, BATCH, -1):
        first = np.flatnonzero(times >= nodes[n])[0] - 3  # equation 4
        fit = np.polyfit(times[first : first + 6] - nodes[n], values[first : first + 6], 3)
        assert_allclose(estimate[n], fit[-2])


@given(SEEDS, st.integers(0, 633_790_226_051_280_329))
def test_a_shift_as_large_as_the_datas_ticks_changes_nothing(seed, shift):
    rng = np.random.default_rng(seed)
    ticks, values = np.cumsum(rng.integers(200_000, 2_000_000, 30)), rng.normal(size=30)
    nodes = np.arange(ticks[3], ticks[-4], 1_000_000)
    expected = local_polynomial(ticks, values, nodes)
    assert np.isfinite(expected).all()
    assert_array_equal(local_polynomial(ticks + shift, values, nodes + shift), expected)


@given(orders(), st.sampled_from([0.0, 0.5]))
def test_on_an_even_grid_the_weights_are_savitzky_golays(order, early):
    radius, degree, derivative = order
    times, node = 0.1 * np.arange(2 * radius), np.array([0.1 * (radius - early)])
    weights = local_polynomial(times, np.eye(2 * radius), node, *order)[0]
    expected = savgol_coeffs(2 * radius, degree, derivative, delta=0.1, pos=radius - early, use="dot")
    assert_allclose(weights, expected, atol=1e-7)


@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-7])
def test_clustered_samples_keep_their_precision(width):
    times = np.array([-0.1, -0.1 + width, -0.1 + 2 * width, 0.2, 0.2 + width, 0.2 + 2 * width])
    assert local_polynomial(times, Polynomial([1, 2, 3, 4])(times), np.zeros(1)) == pytest.approx(2, abs=1e-6)


def test_repeated_times_lower_the_degree():
    times, values = np.repeat([-1.0, 1.0], 3), np.array([0.0, 1, 2, 4, 5, 6])
    assert local_polynomial(times, values, np.zeros(1)) == pytest.approx(2)  # from a mean of 1 to one of 5


def test_nothing_is_estimated_across_a_gap_or_beyond_the_ends():
    times, nodes = np.r_[0:10, 20:30].astype(float), np.arange(-2.0, 32)
    estimate = local_polynomial(times, 3 * times, nodes, max_gap=5)
    assert nodes[np.isfinite(estimate)].tolist() == [3, 4, 5, 6, 7, 23, 24, 25, 26, 27]
    assert_allclose(estimate[np.isfinite(estimate)], 3)


def test_a_degree_that_the_samples_cannot_fix_is_refused():
    with pytest.raises(ValueError, match="twice the radius"):
        local_polynomial(np.arange(9.0), np.arange(9.0), np.ones(1), radius=2, degree=4)
    with pytest.raises(ValueError, match="at most 3"):
        Momot(radius=2, degree=4)


def test_resampling_follows_the_stamps_and_splits_at_a_gap():
    stamps = np.cumsum(np.random.default_rng(0).uniform(0.03, 0.07, 200)) + 3 * (np.arange(200) >= 100)
    parts = regularise(Signal(np.outer(np.sin(stamps), [1, 2, 3]), 20, stamps_s=stamps), 20)
    assert len(parts) == 2
    for part in parts:
        assert_allclose(
            part.values, np.outer(np.sin(part.time_s(np.arange(len(part)))), [1, 2, 3]), atol=1e-4
        )


def test_resampling_invents_no_impact_between_clumps_of_stamps():
    stamps = (0.1 * np.arange(60)[:, None] + 0.001 * np.arange(5)).ravel()
    values = np.random.default_rng(0).uniform(-1, 1, (300, 3))
    (even,) = regularise(Signal(values, 50, stamps_s=stamps), 50)
    assert np.abs(even.values).max() < 1.5


def accelerating(tag, t):
    """1, 2, 2 and 4 m/s2, whose joint norm is 5."""
    return np.roll([(1, 2, 2, 4)[tag] * t**2 / 2, 3 * t, 0 * t], tag, axis=0)


@pytest.mark.parametrize("rate_hz", [5, 10, 25])
def test_s_is_the_norm_of_all_four_tags_accelerations(rate_hz):
    signal = replace(tagged(accelerating), rate_hz=rate_hz)
    assert_allclose(Momot().norm(signal)[2 * rate_hz : -2 * rate_hz], 5)
    assert np.isnan(Momot().norm(signal)[0])


def test_a_silent_tag_adds_nothing_to_s():
    signal = tagged(accelerating)
    kept = (signal.tags != 3) | (np.abs(signal.stamps_s - 10) > 2)
    signal = Signal(signal.values[kept], 10, stamps_s=signal.stamps_s[kept], tags=signal.tags[kept])
    assert_allclose(Momot().norm(signal)[[50, 100, 150]], [5, 3, 5])


def falling(tag, t):
    """At 10 s the chest and belt come down to 0.2 m, and move out along the floor by their height."""
    down, height = (1 + np.tanh((t - 10) / 0.2)) / 2, (0.1, 0.1, 1.4, 1.0)[tag]
    return 2 + down * height * (tag >= 2), 3, height - down * (height - 0.2) * (tag >= 2)


def test_the_smoothed_s_averages_eleven_nodes_and_peaks_at_the_fall():
    signal, detector = tagged(falling), Momot(percentile=90)
    assert detector.trace(signal)[100] == pytest.approx(detector.norm(signal)[95:106].mean())
    assert signal.time_s(detector.find(signal)) == pytest.approx([10], abs=0.3)


@pytest.mark.parametrize("rate_hz", [5, 10, 25])
def test_heights_and_extent_ignore_outliers_of_metres(rate_hz):
    signal = replace(tagged(falling), rate_hz=rate_hz)
    signal.values[37::41] -= 5
    index = HeightDrop().find(signal)
    assert signal.time_s(index) == pytest.approx([10], abs=0.3)
    phases = TagMotion().extract(signal, index).reshape(4, 5)
    assert_allclose(phases[[0, -1]], [[1.4, 1.0, 0.1, 1.3, 0], [0.2, 0.2, 0.1, 0.1, 1.4]], atol=0.01)


@pytest.mark.parametrize(
    ("alarms_s", "falls_s", "expected"),
    [
        pytest.param([9, 22], [(10, 11), (20, 21)], {0: 0, 1: 1}, id="at the tolerance"),
        pytest.param([8.9, 12.1], [(10, 11)], {}, id="beyond it"),
        pytest.param([10, 10.5], [(10, 11)], {0: 0}, id="a second alarm is false"),
        pytest.param([11.5], [(10, 11), (12, 13)], {0: 0}, id="one alarm, one fall"),
        pytest.param([11, 19], [(10, 20), (11, 12)], {0: 1, 1: 0}, id="a long fall leaves the early alarm"),
    ],
)
def test_event_matching(alarms_s, falls_s, expected):
    assert match_events(alarms_s, falls_s, 1.0) == expected


@given(
    st.lists(st.integers(0, 12), min_size=4, max_size=4),
    st.lists(st.tuples(st.integers(0, 10), st.integers(0, 4)), max_size=4),
)
def test_no_other_pairing_matches_more_falls(alarms_s, spans):
    falls_s = [(start, start + length) for start, length in spans]
    best = max(
        sum(start - 1 <= at <= end + 1 for at, (start, end) in zip(order, falls_s, strict=False))
        for order in permutations(alarms_s)
    )
    assert len(set(match_events(sorted(alarms_s), falls_s, 1).values())) == best


def test_an_alarm_holds_off_the_next():
    assert outside_refractory_period(np.array([0, 3, 5, 6, 10, 11.5]), 5) == [0, 3, 5]
