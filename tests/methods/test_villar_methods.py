import numpy as np
import pytest
from method_samples import recording, spikes, upright
from numpy.testing import assert_allclose

from falldet_cli.detectors.abbate import Abbate
from falldet_cli.detectors.maxpeak import MaxPeak, excursion_peaks, s1
from falldet_cli.detectors.strongest_peak import StrongestPeak
from falldet_cli.features.abbate import AbbateFeatures, eight
from falldet_cli.features.before_after import BeforeAfter
from falldet_cli.papers import tables_of
from falldet_cli.pipeline.finder import Finder, Rates
from falldet_cli.results.published import published, reference
from falldet_cli.signals.windows import local_maxima, mirrored, moving_average, running_max
from falldet_cli.training_set import FALL, NOT_FALL, UNSURE

NAMES = AbbateFeatures().names


def found_s(detector, signal):
    return signal.time_s(detector.find(signal)).tolist()


@pytest.mark.parametrize(
    ("peaks", "expected"),
    [
        pytest.param({3: 3.1}, [3], id="one peak"),
        pytest.param({3: 3.0}, [], id="at the threshold is not above it"),
        pytest.param({3: 6, 5: 3.5}, [5], id="a lower peak restarts the timer"),
        pytest.param({3: 4, 5.5: 4}, [5.5], id="a peak as the timer ends"),
        pytest.param({3: 4, 5.55: 4}, [3, 5.55], id="a peak just after it"),
        pytest.param({1: 4, 3: 4, 5: 4, 7: 4}, [7], id="a chain"),
        pytest.param({9.45: 4}, [9.45], id="the timer ends on the last sample"),
        pytest.param({8: 4, 9.5: 4}, [], id="the recording ends first"),
    ],
)
def test_abbates_state_machine(peaks, expected):
    assert found_s(Abbate(smoothing_s=0), spikes(peaks)) == pytest.approx(expected)


def test_abbate_smooths_over_four_samples():
    assert found_s(Abbate(), spikes({3: 8.9})) == []  # (8.9 + 3) / 4 is below 3
    assert len(found_s(Abbate(), spikes({3: 9.1}))) == 1


def worked_fall():
    """At 10 Hz: two steps, a free fall from sample 27, the peak at 30, the last value over 1.5 g at 33."""
    a = np.ones(60)
    a[10:12] = a[15:17] = 0.9, 1.7
    a[19] = 0.9  # a valley that no rise follows
    a[24] = 0.9
    a[27:35] = 0.7, 0.4, 2.0, 4.0, 1.9, 1.2, 1.6, 1.1
    return a


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("AAMV", (0.3 + 1.6 + 2.0 + 2.1 + 0.7 + 0.4) / 7),  # samples 27 to 33
        ("IDI", 0.6),
        ("MPI", 4.0),
        ("MVI", 0.4),
        ("PDI", 0.4),  # below 1.8 g at samples 28 and 32
        ("ARI", 6 / 7),  # of samples 27 to 33, only 1.2 g is in [0.85, 1.3]
        ("FFI", (0.4 + 2.0 + 4.0) / 3),
        ("SCI", 3),  # the two steps, and the free fall with its impact
    ],
)
def test_each_of_abbates_features(name, expected):
    row = AbbateFeatures(smoothing_s=0).extract(upright(worked_fall(), 10), np.array([30]))[0]
    assert row[NAMES.index(name)] == pytest.approx(expected)


def test_without_a_free_fall_the_impact_starts_at_the_peak():
    a = np.ones(60)
    a[[24, 25, 30, 31]] = 0.82, 0.9, 4, 2  # MVI looks back 500 ms: to sample 25
    expected = [2 / 2, 0.1, 4, 0.9, 0.3, 2 / 8, (1 + 1 + 4) / 3, 0]
    assert eight(a, 30, 10) == pytest.approx(expected)


def test_without_an_impact_end_it_is_a_second_after_the_peak():
    assert eight(spikes({3: 1.4}).magnitude, 60, 20)[NAMES.index("IDI")] == 1


@pytest.mark.parametrize(("valley", "wait", "steps"), [(8, 0, 1), (7, 0, 0), (8, 19, 1), (8, 20, 0)])
def test_a_step_is_a_valley_of_80_ms_and_a_rise_within_200_ms(valley, wait, steps):
    a = np.ones(400)
    a[150 - valley : 150], a[150 + wait], a[300] = 0.9, 1.7, 4
    assert eight(a, 300, 100)[NAMES.index("SCI")] == steps


@pytest.mark.parametrize("features", [AbbateFeatures(), BeforeAfter()])
def test_features_are_finite_at_a_recordings_ends(features):
    assert np.isfinite(features.extract(spikes({0: 9, 0.45: 9}, 0.5), np.array([0, 9]))).all()


def test_s1_is_the_height_above_the_two_sides_minima():
    expected = [np.nan, np.nan, 5 - (1 + 0) / 2, 3 - (2 + 0) / 2, 0 - (3 + 1) / 2, np.nan, np.nan]
    assert_allclose(s1(np.array([1.0, 2, 5, 3, 0, 4, 1]), 2), expected)
    assert np.isnan(s1(np.ones(4), 2)).all()


def gait(size):
    """S1 alternates between 0 and 2 x `size`, so its standard deviation is `size`."""
    return upright(1 + size * (-1.0) ** np.arange(100))


def test_each_wearer_is_calibrated_on_their_own_walking_alone():
    recordings = [
        recording(gait(0.1), participant="gentle", role="walking"),
        recording(gait(0.9), "jogging", "gentle"),
        recording(gait(0.3), participant="brisk", role="walking"),
        recording(gait(0.9), "jogging", "never walks"),
        recording(gait(0), participant="stands still", role="walking"),
    ]
    general = Finder(MaxPeak(smoothing_s=0), None, Rates(20, 20, 20))
    people = ("gentle", "brisk", "never walks", "stands still")
    own = [general.calibrated(r for r in recordings if r.participant == person) for person in people]
    detectors, signal = [(finder or general).detector for finder in own], spikes({3: 1.4, 6: 1.7, 9: 2})
    assert [d.limit(signal) for d in detectors] == pytest.approx([0.3, 0.9, 0.55, 0.55])
    assert [found_s(d, signal) for d in detectors] == [[3, 6, 9], [9], [6, 9], [6, 9]]
    assert own[2:] == [None, None]


def test_calibration_is_skipped_for_a_fixed_threshold_and_refused_for_a_short_walk():
    assert MaxPeak(threshold_g=2).calibrated([gait(0.1)]).threshold_g == 2
    assert MaxPeak().calibrated([spikes({1: 2}, seconds=2)]) is None


def test_a_peak_is_the_highest_within_a_second_and_has_two_whole_sides():
    signal = spikes({0.5: 5, 3: 2, 4: 3, 6: 3, 7.05: 2, 11.5: 5})
    assert found_s(MaxPeak(smoothing_s=0), signal) == pytest.approx([4, 6, 7.05])


def test_maxpeaks_state_machine_keeps_the_last_of_a_run_of_peaks():
    signal = spikes({2: 3, 4: 2, 7: 3, 10.5: 3})
    assert found_s(MaxPeak(smoothing_s=0, quiet_s=2.5), signal) == [4, 7]


def test_an_excursion_gives_its_highest_sample_if_it_is_seen_to_rise_and_come_down():
    trace = np.array([np.nan, 5, 0, 2, 4, 3, 1, 2, 0, 3, 3, np.nan])
    assert excursion_peaks(trace, limit=1).tolist() == [4, 7]
    assert excursion_peaks(np.array([5.0, 0, 5]), limit=1).tolist() == []


def test_excursions_keep_peaks_that_a_higher_one_within_a_second_would_hide():
    signal = spikes({3: 2, 3.5: 3, 6: 2})
    assert found_s(MaxPeak(smoothing_s=0), signal) == [3.5, 6]
    assert found_s(MaxPeak(smoothing_s=0, peaks="excursions"), signal) == [3, 3.5, 6]


def test_a_falls_other_peaks_can_be_left_out():
    fall, times, strengths = recording(spikes({}), is_fall=True), np.array([2.0, 5, 9]), np.array([1.0, 3, 2])
    assert MaxPeak().label(fall, times, strengths).tolist() == [NOT_FALL, FALL, NOT_FALL]
    assert MaxPeak(rest_of_fall="ignored").label(fall, times, strengths).tolist() == [UNSURE, FALL, UNSURE]


def test_table_2_on_excursions_has_the_papers_peaks_within_80():
    (table,) = (t for t in tables_of(reference("maxpeak_excursions_uma")) if t.id == "candidate")
    assert table.columns[-2:] == ["Peaks\nours", "Peaks\npaper"]
    counts = [(ours, theirs) for pid, *_, ours, theirs in table.rows if pid.isdigit()]
    assert len(counts) == 17 and sum(abs(ours - theirs) for ours, theirs in counts) <= 80


def test_the_papers_counts_of_peaks_are_denominators_of_all_its_specificities():
    peaks = {row["participant"]: int(row["peaks"]) for row in published("villar2019_table2_peaks")}
    for row in published("villar2019_table2"):
        count = peaks[row["participant"]]
        assert round(row["specificity"] * count) / count == pytest.approx(row["specificity"], abs=0.51e-4)


def test_the_four_features_before_and_after():
    signal = upright([9, 1, 3, 1, 3, 7, 2, 2, 2, 6, 9], 4)
    before, after = [6 / 4, 20 / 4, 2, 1], [4 / 4, 48 / 4, 3, 3**0.5]  # AAMV, energy, mean, deviation
    assert_allclose(BeforeAfter(smoothing_s=0).extract(signal, np.array([5])), [before + after])


@pytest.mark.parametrize("rate_hz", [20, 25, 31.25, 50, 200])
@pytest.mark.parametrize("detector", [Abbate(), MaxPeak(), MaxPeak(quiet_s=2.5), StrongestPeak()], ids=repr)
def test_detectors_find_the_same_impacts_at_any_rate(detector, rate_hz):
    t = np.arange(0, 20, 1 / rate_hz)
    signal = upright(1 + sum(4 * np.exp(-(((t - at) / 0.15) ** 2)) for at in (5, 13)), rate_hz)
    assert found_s(detector, signal) == pytest.approx([5, 13], abs=0.16)


@pytest.mark.parametrize("detector", [Abbate(), MaxPeak(), StrongestPeak()], ids=repr)
@pytest.mark.parametrize("length", [1, 3, 100])
def test_stillness_of_any_length_has_no_candidate(detector, length):
    assert found_s(detector, upright(np.ones(length))) == []


def test_the_strongest_peak_of_a_fall_is_the_fall():
    times, strengths, signal = np.array([2.0, 5, 9]), np.array([1.0, 2, 3]), spikes({})
    assert Abbate().label(recording(signal, is_fall=True), times, strengths).tolist() == [0, 0, 1]
    timed = recording(signal, is_fall=True, falls_s=((3, 4),))
    assert Abbate().label(timed, times, strengths).tolist() == [0, 1, 0]


def test_window_functions():
    a = np.array([4.0, 0, 8, 8, 0, 2])
    assert_allclose(moving_average(a, 3), [2, 4, 16 / 3, 16 / 3, 10 / 3, 1])
    assert_allclose(moving_average(a, 4), [2, 4, 5, 4, 4.5, 10 / 3])
    assert running_max(a, 3).tolist() == [8, 8, 8, 8]
    assert np.flatnonzero(local_maxima(a, 1)).tolist() == [0, 2, 5]
    assert mirrored(a, np.array([0, 5]), -2, 2).tolist() == [[8, 0, 4, 0, 8], [8, 0, 2, 0, 8]]
