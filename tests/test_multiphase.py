"""The multiphase detector: its parts on worked examples, and the shipped model on other devices."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from falldet_cli import Pipeline
from falldet_cli.augmentation.device import Device
from falldet_cli.classifiers.committee import Committee
from falldet_cli.datasets.simulated import Simulated
from falldet_cli.datasets.umafall import UmaFall
from falldet_cli.datasets.wedafall import WedaFall
from falldet_cli.detectors.impact import Impact
from falldet_cli.errors import InputError
from falldet_cli.features.multiphase import Multiphase
from falldet_cli.pipeline.candidates import candidates_of
from falldet_cli.pipeline.model_file import SHIPPED
from falldet_cli.protocols.thresholds import BalancedAccuracy, Sensitivity
from falldet_cli.recording import Recording, Signal
from falldet_cli.training_set import FALL, NOT_FALL, UNSURE


@pytest.fixture(scope="module")
def model():
    return Pipeline.load("multiphase")


@pytest.fixture(scope="module")
def trials():
    return Simulated(participants=2, trials=2, rate_hz=100).load().recordings


def scores(model, recordings, device=lambda signal: signal):
    """Each recording's highest score, had `device` recorded it."""
    highest = []
    for recording in recordings:
        recording = replace(recording, signals=tuple(map(device, recording.signals)))
        (scored,) = model.scored([candidates_of(recording, model.finder)])
        highest.append(scored.scores.max(initial=0))
    return np.array(highest)


def scores_at(model, signal, index):
    return model.predict(model.finder.describe(signal, index))


def agreement(model, first, second):
    return np.mean((first >= model.threshold) == (second >= model.threshold))


def turned(seed, mirror=1):
    matrix = Rotation.random(random_state=seed).as_matrix() * [mirror, 1, 1]
    return lambda signal: Signal(signal.values @ matrix, signal.rate_hz)


def sampled(rate_hz):
    """SciPy's resampler stands for the other device, so that ours is not checked against itself."""

    def device(signal):
        ratio = Fraction(rate_hz / signal.rate_hz).limit_denominator(50)
        values = resample_poly(signal.values, ratio.numerator, ratio.denominator, padtype="edge")
        return Signal(values, signal.rate_hz * float(ratio))

    return device


def clipped(signal):
    return Signal(signal.values.clip(-4, 4), signal.rate_hz)


def test_the_shipped_model_is_small_and_tells_simulated_falls_from_the_rest(model, trials):
    assert SHIPPED["multiphase"].stat().st_size < 2_000_000
    called = scores(model, trials) >= model.threshold
    is_fall = np.array([r.is_fall for r in trials])
    assert called[is_fall].mean() >= 0.9
    assert called[~is_fall].mean() <= 0.15


@pytest.mark.parametrize(("seed", "mirror"), [(0, 1), (1, 1), (2, -1), (3, -1)])
def test_rotating_or_mirroring_the_axes_changes_no_score(model, trials, seed, mirror):
    assert scores(model, trials, turned(seed, mirror)) == pytest.approx(scores(model, trials), abs=1e-5)


@pytest.mark.parametrize("rate_hz", [20, 50, 250])
def test_other_rates_give_the_answers_of_100_hz(model, trials, rate_hz):
    assert agreement(model, scores(model, trials, sampled(rate_hz)), scores(model, trials)) == 1


def test_clipping_at_4_g_changes_the_answer_for_no_fall(model, trials):
    falls = [r for r in trials if r.is_fall]
    assert any(np.abs(r.signals[0].values).max() > 4.2 for r in falls)
    assert agreement(model, scores(model, falls, clipped), scores(model, falls)) == 1
    assert agreement(model, scores(model, trials, clipped), scores(model, trials)) >= 0.95


@pytest.mark.parametrize(("name", "dataset"), [("umafall", UmaFall), ("wedafall", WedaFall)])
def test_real_recordings_get_the_same_answers_on_other_devices(model, real_data, name, dataset):
    real_data(name)
    recordings = dataset().load().recordings[::7]
    usual = scores(model, recordings)
    assert scores(model, recordings, turned(0, mirror=-1)) == pytest.approx(usual, abs=1e-5)
    for device in (clipped, *map(sampled, (20, 50, 100, 250))):
        assert agreement(model, scores(model, recordings, device), usual) >= 0.97


def test_a_score_depends_on_its_own_neighbourhood_only_to_the_last_bit(model):
    recordings = Simulated(participants=2, trials=10).load().recordings
    signal = Signal(np.concatenate([r.signals[0].values for r in recordings]), 20.0)
    index = model.detector.find(signal)
    together, _ = scores_at(model, signal, index)
    before, after = (signal.samples(reach_s) for reach_s in Multiphase().reach_s)
    assert len(index) > 256  # more than one block
    assert after <= signal.samples(3.5)
    inside = np.flatnonzero((index >= before) & (index + after < len(signal)))
    for i in inside[::15]:
        alone = Signal(signal.values[index[i] - before : index[i] + after + 1], 20.0)
        assert before in model.detector.find(alone)
        assert scores_at(model, alone, np.array([before]))[0][0] == together[i]


def test_a_fall_raises_one_alarm_at_its_impact_however_it_is_cut(model, trials):
    fall = next(r for r in trials if r.is_fall)
    values = fall.signals[0].values
    (alarm,) = model.alarms(fall.signals)
    assert alarm.time_s == pytest.approx(fall.impact_s, abs=0.2)
    pieces = [Signal(values[i : i + 37], 100.0, offset=i) for i in range(0, len(values), 37)]
    assert list(model.alarms(pieces)) == [alarm]


def test_prediction_imports_neither_scikit_learn_nor_pytorch():
    code = (
        "import sys; from falldet_cli import Pipeline; "
        "[Pipeline.load(name) for name in ('wristnet', 'multiphase')]; "  # which scores a trial signal
        "sys.exit(bool({'sklearn', 'torch'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_candidates_are_the_highest_peaks_above_the_threshold():
    values = np.tile([0.0, 0.0, 1.0], (200, 1))
    values[[20, 60, 70, 120], 2] = 1.6, 2.0, 3.0, 1.8
    assert Impact().find(Signal(values, 20.0)).tolist() == [70, 120]


def test_the_ceiling_keeps_directions_and_the_order_of_peaks():
    values = np.array([[0, 3.0, 4.0], [0, 6.0, 8.0], [0, 9.0, 12.0]])
    cut = Signal(Impact().condition(values), 20.0)
    assert cut.magnitude == pytest.approx([5, 6.04, 6.09])
    assert cut.values[:, 1] / cut.values[:, 2] == pytest.approx(0.75)


def test_strong_neighbours_of_a_fall_are_falls_and_other_neighbours_unsure():
    fall = Recording("r", "p", "fall", True, ())
    times_s, strengths = np.array([1, 4, 5, 6, 7.5, 9]), np.array([4, 2, 5, 4.5, 4.5, 4])
    labels = Impact().label(fall, times_s, strengths)
    assert labels.tolist() == [NOT_FALL, UNSURE, FALL, FALL, UNSURE, NOT_FALL]


@pytest.mark.parametrize("samples", [1, 2, 50])
@pytest.mark.parametrize("value", [0.0, 2.0])
def test_features_are_finite_on_short_flat_signals(samples, value):
    assert np.isfinite(Multiphase().extract(Signal(np.full((samples, 3), value), 20.0), np.array([0]))).all()


def test_copies_are_repeatable_and_a_slowed_fall_is_no_fall(trials):
    device = Device(fall_copies=2, adl_copies=2, gestures=3, descents=1, outlines=1)
    fall, daily = (next(r for r in trials if r.is_fall == wanted) for wanted in (True, False))
    for recording, truth in ((fall, [True, True, False, True, False]), (daily, [False] * 3)):
        makers = device.plan(recording, (), np.random.default_rng(0))
        assert [make().is_fall for make in makers] == truth
        assert [make().digest for make in makers] == [make().digest for make in makers]
        assert len({recording.digest, *(make().digest for make in makers)}) == 1 + len(truth)


def test_balanced_accuracy_cuts_midway_whatever_the_class_sizes():
    values = np.array([0.1] * 50 + [0.5] * 2)
    assert BalancedAccuracy().choose(values, values > 0.3) == pytest.approx(0.3)


def test_balanced_accuracy_does_not_chase_one_stray_score():
    values = np.array([0.1] * 20 + [0.9] * 19 + [0.15])
    is_fall = np.arange(40) >= 20
    assert BalancedAccuracy().choose(values, is_fall) == pytest.approx(0.5, abs=0.02)
    assert 0.1 < BalancedAccuracy(softness=0.001).choose(values, is_fall) < 0.15


@pytest.mark.parametrize(("target", "threshold"), [(0.2, 0.9), (0.6, 0.6), (0.61, 0.3), (1, 0.3)])
def test_sensitivity_takes_the_highest_threshold_that_reaches_the_target(target, threshold):
    values = np.array([0.95, 0.1, 0.9, 0.8, 0.6, 0.3, 0.0])  # the last fall has no candidate
    assert Sensitivity(target=target).choose(values, np.arange(7) >= 2) == threshold


@pytest.fixture(scope="module")
def quadrants():
    """A rule that no straight line learns, and a committee taught by half of the rows."""
    X = np.random.default_rng(0).normal(size=(800, 3))
    y = np.where(X[:, 1] * X[:, 2] > 0, 7, 3)
    X[:, 0] = 4 + X[:, 0] / 10
    return X[400:], y[400:], Committee(trees=8, steps=150, noise=0.1).fit(X[:400], y[:400])


def test_the_committee_learns(quadrants):
    X, y, committee = quadrants
    assert np.mean(committee.predict(X) == y) > 0.93
    assert committee.predict_proba(X).sum(axis=1) == pytest.approx(1)


def test_the_committee_is_repeatable_and_learns_a_class_of_one_row(quadrants):
    X, y, _ = quadrants
    y = np.r_[9, y[1:]]
    first, second = (Committee(trees=4, tree_rows=10, steps=5).fit(X, y).predict_proba(X) for _ in range(2))
    assert first.shape == (len(X), 3)
    assert np.array_equal(first, second)


def test_the_prior_lowers_the_odds_below_its_knee_only(quadrants):
    X, _, plain = quadrants
    X = np.column_stack([[1.5, 3, 5], X[:3, 1:]])
    wary = Committee()
    vars(wary).update(vars(plain), prior_power=2)
    odds = [scores[:, 1] / scores[:, 0] for scores in (plain.predict_proba(X), wary.predict_proba(X))]
    assert odds[1] == pytest.approx(odds[0] * [0.25, 1, 1])
    with pytest.raises(InputError, match="prior_column must be below 3"):
        wary.set_params(prior_column=3).predict_proba(X)
