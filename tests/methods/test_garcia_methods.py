from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from method_samples import recording, spikes, upright
from numpy.testing import assert_allclose, assert_array_equal
from outputs import run_json

from falldet_cli.augmentation.merge import Merge
from falldet_cli.classifiers.cnn_lstm import CnnLstm
from falldet_cli.datasets.ucifall import ACTIVITIES
from falldet_cli.detectors.sliding_window import SlidingWindow
from falldet_cli.errors import InputError
from falldet_cli.features.raw_window import RawWindow
from falldet_cli.papers.garcia import WindowCounts
from falldet_cli.recording import Signal

# At 4 Hz the peak is at i0 = 5 and the join at i1 = 3, where the magnitude is 0.8.
FALL = recording(upright([1, 1, 1, 0.8, 0.3, 5, 2, 1, 1, 1], 4), "Front-lying", is_fall=True)
# The nearest to 0.8 from sample 3 on is at i2 = 6. Sample 1 is nearer, but too early.
WALK = recording(upright([1.1, 0.8, 1.2, 1.3, 1.4, 1.5, 0.85, 1.6], 4), "walking-fw", role="walking")
MERGED = [1.3, 1.4, 1.5, 0.8, 0.3, 5, 2, 1, 1, 1]


def copies(source, training, **settings):
    merge = Merge(**{"scale": 0, "shift": 0} | settings)
    return [make() for make in merge.plan(source, training, np.random.default_rng(0))]


def z(copy):
    return copy.signals[0].values[:, 2]


def daily(activity, participant="1", **more):
    return recording(WALK.signals[0], activity, participant, **more)


def test_partners_are_compatible_and_the_same_participants_if_possible():
    own, others, seated = daily("limp"), daily("jogging", "2"), daily("sit-chair")
    assert Merge().partners(FALL, [FALL, seated, others, own]) == [own]
    assert Merge().partners(FALL, [FALL, seated, others]) == [others]


def test_a_users_map_replaces_one_entry_and_keeps_the_rest():
    merge, seated = Merge(compatible={"FRONT-LYING": ("Sit-Chair",)}), daily("sit-chair")
    assert merge.partners(FALL, [WALK, seated]) == [seated]
    assert merge.partners(recording(FALL.signals[0], "syncope", is_fall=True), [WALK, seated]) == [WALK]


def test_table_1_names_the_readers_activities():
    recordings = [activity.recording(code, "1", FALL.signals) for code, activity in ACTIVITIES.items()]
    falls, training = [r for r in recordings if r.is_fall], [r for r in recordings if not r.is_fall]
    sizes = sorted(len(Merge().partners(fall, training)) for fall in falls)
    assert sizes == [2] * 4 + [4] * 3 + [5] * 9 + [6] + [7] * 3


def test_falls_without_an_entry_or_a_partner_are_named():
    unlisted = recording(FALL.signals[0], "cartwheel", is_fall=True)
    assert_allclose(z(copies(unlisted, [WALK])[0]), MERGED)
    assert Merge().caveats([unlisted, WALK])[0].startswith("cartwheel is joined to walking")
    assert_array_equal(z(copies(FALL, [])[0]), z(FALL))
    assert Merge().caveats([FALL])[0].startswith("Front-lying has no compatible activity")


def pooled(name, source):
    return replace(source, id=f"{name}:{source.id}", participant=f"{name}:{source.participant}")


def test_in_a_pool_a_partner_is_of_the_falls_own_data_set():
    fall, same, other = pooled("a", FALL), pooled("a", daily("limp", "2")), pooled("b", daily("limp"))
    assert Merge().partners(fall, [other, same]) == [same]
    assert Merge().partners(fall, [other]) == []
    assert Merge().caveats([fall, other])[0].startswith("a:Front-lying has no compatible activity")
    asked = Merge(compatible={"front-lying": ("limp",)})
    assert asked.partners(fall, [other]) == [other]
    assert "joined to another data set's" in asked.caveats([fall, other])[0]


def test_a_partner_of_another_rate_keeps_its_timing():
    ramp = recording(upright(np.arange(200) / 40, 40), "limp")  # rises by 1 g a second
    fall = recording(upright([1] * 20 + [3] + [1] * 4 + [9] + [1] * 10, 10), "front-lying", is_fall=True)
    assert_allclose(z(copies(fall, [ramp])[0])[:21], np.arange(10, 31) / 10, atol=1e-3)


def test_copies_are_counted_by_activity_then_by_fall_type():
    falls = [
        replace(FALL, activity=activity, fall_type=kind)
        for activity, kind in [("Front-lying", "forward"), ("front-knees", "forward"), ("syncope", "")]
    ]
    by_kind = {"FRONT-LYING": 2, "forward": 3}
    assert [len(copies(fall, [WALK], copies=by_kind)) for fall in falls] == [2, 3, 10]
    assert [len(copies(fall, [WALK], copies=by_kind | {"other": 0})) for fall in falls] == [2, 3, 0]
    assert [len(copies(r, [], adl_copies={"limp": 4})) for r in (daily("limp"), WALK)] == [4, 1]


def test_copies_by_kind_reach_the_training_side_and_a_misspelt_kind_is_named(falldet, small):
    def run(copies):
        changes = ["classifier=naive_bayes", "features=before_after", f"augmentation.copies={copies}"]
        said = falldet("run cnn_lstm", small, [word for change in changes for word in ("--set", change)])
        (folder,) = Path("results").glob("cnn_lstm*")
        _others, falls = run_json(folder)["folds"][0]["rows"]
        return falls, said.output

    none, _ = run("0")
    some, said = run("{backward: 3, sideways: 9, other: 0}")
    assert some == pytest.approx(2 * none, rel=0.1)  # one fall type in three, four times over
    assert "by kind" in said and "augmentation.copies names sideways" in said


def test_figure_3s_ratio_on_the_papers_table_2():
    counts = WindowCounts(daily=3326 * 14, around_falls=1843 * 10, falls=1843 * 4)
    assert counts.ratio(np.array([0, 10])) == pytest.approx([64994 / 7372, 249294 / 81092])


def test_the_join_is_half_a_second_before_the_peak_at_the_nearest_magnitude():
    made = copies(FALL, [WALK])
    assert len(made) == 10
    assert_allclose(z(made[0]), MERGED)
    assert (made[0].is_fall, made[0].impact_s) == (True, 5 / 4)


def test_a_short_partner_gives_a_short_lead_and_the_label_follows():
    copy = copies(FALL, [recording(upright([1.1, 0.9], 4), "limp")])[0]
    assert_allclose(z(copy), [1.1, *MERGED[3:]])
    assert copy.impact_s == 3 / 4


def test_matching_on_three_axes_avoids_a_jump_in_posture():
    values = WALK.signals[0].values.copy()
    values[6] = 0.85, 0, 0  # still the nearest magnitude, but lying on its side
    partner = recording(Signal(values, 4), "limp")
    assert_allclose(z(copies(FALL, [partner])[0])[:3], [1.3, 1.4, 1.5])
    assert_allclose(z(copies(FALL, [partner], match="axes")[0])[:3], [1.1, 0.8, 1.2])  # up to 1.3


def test_equation_1_scales_all_differences_by_one_factor():
    steps = np.diff(MERGED, prepend=MERGED[0])
    factors = []
    for copy in copies(FALL, [WALK], scale=0.3, copies=50):
        factors.append((z(copy)[5] - 5) / 4.7)
        assert_allclose(z(copy), MERGED + factors[-1] * steps)
    assert -0.3 <= min(factors) < -0.2 and 0.2 < max(factors) <= 0.3


@pytest.mark.parametrize(("share", "peaks"), [(0.1, {4, 5, 6}), (0.7, set(range(10)))])
def test_the_shift_is_circular_and_the_label_follows_it(share, peaks):
    made = copies(FALL, [WALK], shift=share, copies=80)
    assert {z(copy).argmax() for copy in made} == peaks
    for copy in made:
        assert_allclose(z(copy), np.roll(MERGED, round(copy.falls_s[0][0] * 4) - 5))


def test_a_harder_knock_in_the_partner_does_not_take_the_label():
    partner = recording(upright([1, 1, 1, 9, 1, 0.8], 4), "stumble")
    copy = copies(FALL, [partner])[0]
    assert (z(copy).max(), copy.impact_s) == (9, 5 / 4)


def test_rotation_keeps_the_magnitude_and_stays_within_its_angle():
    signals = [copy.signals[0] for copy in copies(FALL, [WALK], rotation_deg=30, copies=50)]
    assert_allclose([s.magnitude for s in signals], [MERGED] * 50)
    assert 20 < max(np.degrees(np.arccos(s.values[5, 2] / 5)) for s in signals) <= 30


def test_a_daily_activity_is_only_scaled_and_shifted():
    (copy,) = copies(WALK, [FALL, daily("limp")], shift=0.5)
    assert (sorted(z(copy)), copy.is_fall, copy.falls_s) == (sorted(z(WALK)), False, ())


def test_a_copy_is_the_same_each_time_and_leaves_its_source_alone():
    make = Merge(rotation_deg=10).plan(FALL, [WALK], np.random.default_rng(0))[0]
    assert make().digest == make().digest
    assert z(FALL).tolist() == [1, 1, 1, 0.8, 0.3, 5, 2, 1, 1, 1]


@pytest.mark.parametrize("rate_hz", [20, 25, 50])
@pytest.mark.parametrize("peak_s", [5.0, 5.4, 5.96])
def test_a_window_is_a_fall_exactly_when_it_holds_the_peak(rate_hz, peak_s):
    signal, detector = spikes({peak_s: 5}, 12, rate_hz), SlidingWindow()
    index = detector.find(signal)
    windows = RawWindow("m").extract(signal, index)
    labels = detector.label(recording(signal, is_fall=True), signal.time_s(index), np.ones(len(index)))
    assert windows.shape == (10, 3 * rate_hz, 1)
    assert (
        np.flatnonzero(labels).tolist() == np.flatnonzero(windows.max(axis=(1, 2)) == 5).tolist() == [3, 4, 5]
    )


@pytest.mark.parametrize(
    ("features", "sample"),
    [
        (RawWindow("xyz"), [0, -3, 4]),
        (RawWindow("m"), [5]),
        (RawWindow("xyzm"), [0, -3, 4, 5]),
        (RawWindow("xyz", range_g=12), [12 / 24, 9 / 24, 16 / 24]),
    ],
)
def test_the_inputs(features, sample):
    windows = features.extract(Signal(np.tile([0, -3.0, 4], (60, 1)), 20), np.array([30]))
    assert_allclose(windows, [[sample] * 60], rtol=1e-6)


def test_the_network_has_the_papers_layers():
    torch = pytest.importorskip("torch")
    from falldet_cli.classifiers.cnn_lstm_layers import Network

    c = CnnLstm()
    network = Network(4, 2, c.filters, c.lstm, c.dense, c.dropout)
    shapes = [tuple(p.shape) for name, p in network.named_parameters() if "weight" in name]
    assert shapes == [(64, 4, 1, 5), (64, 64, 1, 5), (4 * 64, 64), (4 * 64, 64), (32, 64), (32, 32), (2, 32)]
    seen = []
    network.lstm.register_forward_pre_hook(lambda _, inputs: seen.append(tuple(inputs[0].shape)))
    assert network(torch.zeros(7, 75, 4)).shape == (7, 2)
    assert seen == [(15, 7, 64)]  # 75 samples: 71 after the convolution, 35 after pooling, then 31 and 15
    assert (c.epochs, c.batch, c.learning_rate, c.dropout) == (25, 32, 0.001, 0.5)


@pytest.mark.parametrize("inputs", ["xyz", "m", "xyzm"])
def test_the_network_learns_to_see_an_impact(inputs):
    pytest.importorskip("torch")
    rng, y = np.random.default_rng(0), np.arange(192) % 2
    values = rng.normal([0, 0, 1], 0.1, (192, 20, 3))
    values[y == 1, rng.integers(4, 16, 96), 2] += 4
    X = RawWindow(inputs, 1).extract(Signal(values.reshape(-1, 3), 20), 20 * np.arange(192) + 10)
    model = CnnLstm(
        epochs=12, learning_rate=0.01, filters=8, lstm=8, dense=8, precision="float32", device="cpu"
    )
    assert (model.fit(X[:128], y[:128]).predict(X[128:]) == y[128:]).mean() > 0.9


def test_windows_too_short_for_two_stages_are_refused():
    pytest.importorskip("torch")
    with pytest.raises(InputError, match="16 samples or more"):
        CnnLstm().fit(np.zeros((2, 15, 1)), np.arange(2))
