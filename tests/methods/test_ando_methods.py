import numpy as np
import pytest
from method_samples import upright
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from falldet_cli.classifiers.ando import Ata, Posture, Ta, crossing
from falldet_cli.features.signatures import Signatures
from falldet_cli.recording import Signal
from falldet_cli.results.published import published

CLASSES = ("forward", "backward", "lateral", "sitting")
RESTING = np.array([[0, 0, -1.0], [0, 0, 1], [1, 0, 0], [0, 1, 0]])
TRUTH = np.repeat(np.arange(4), 10)


def table(number):
    return np.array([[row[name] for name in CLASSES] for row in published(f"ando2019_table{number}")], float)


def with_published_thresholds(classifier):
    X = np.hstack([table(2), RESTING[TRUTH]])
    classifier.fit(X, TRUTH).thresholds_ = table(3)[0]
    return classifier, X


def test_table_2_with_table_3_gives_table_4():
    ta, X = with_published_thresholds(Ta())
    assert (ta.answers(X) == table(4)).all()


def test_clear_postures_give_table_5_but_for_its_one_unclassified_event():
    ata, X = with_published_thresholds(Ata())
    assert np.argwhere(ata.answers(X) != table(5)).tolist() == [[19, 1]]
    assert (ata.predict(X) == TRUTH).all()


@pytest.mark.parametrize(
    ("correlations", "posture", "expected"),
    [
        pytest.param([1, 0, 0, 0], [0, 1, 0], 0, id="one class passes: posture is not asked"),
        pytest.param([0, 0, 0, 0], [0, 1, 0], 3, id="none passes: posture alone"),
        pytest.param([1, 1, 0, 0], [0, 0.8, 0.6], 1, id="several pass: the nearest of those"),
    ],
)
def test_ata_asks_the_posture_only_where_ta_is_undecided(correlations, posture, expected):
    ata, _ = with_published_thresholds(Ata())
    assert np.flatnonzero(ata.answers(np.array([correlations + posture], float))).tolist() == [expected]


def test_the_threshold_is_where_sensitivity_meets_specificity():
    others, own = [1, 2, 3, 6], [4, 5, 7, 8]  # from 5 up, three of four are right on each side
    assert crossing(np.array(others + own, float), np.arange(8) >= 4) == 5


@pytest.mark.parametrize("axes", [[0, 1, 2], [2, 0, 1], [1, 2, 0]])
def test_left_and_right_are_one_posture_whichever_axis_is_sideways(axes):
    resting = RESTING[TRUTH] + np.random.default_rng(0).normal(0, 0.1, (40, 3))
    resting[20:25, 0] *= -1
    X = np.hstack([table(2), resting[:, axes]])
    posture = Posture().fit(X, TRUTH)
    assert (posture.predict(X) == TRUTH).all()
    assert posture.sideways_.tolist() == [axis == 0 for axis in axes]


def event(shape, late=0):
    magnitude = np.ones(200)
    magnitude[100 + late : 100 + late + len(shape)] = shape
    return magnitude


def rows_of(features, signals):
    return np.concatenate([features.extract(signal, np.array([100])) for signal in signals])


def test_repetitions_are_normalised_aligned_and_averaged():
    features = Signatures(smoothing_s=0)
    repetitions = [event([4, 2]), event([4, 2]), event([8, 2]), event([4, 2], 5), event([5, 2], -6)]
    features.fit(rows_of(features, map(upright, repetitions)), np.zeros(5))
    assert_allclose(features.signatures_, [event([5, 2])[80:121] / 8])  # by the class's highest value


def test_correlation_ignores_size_and_a_lag_of_up_to_300_ms():
    features, shapes = Signatures(smoothing_s=0), [event([5]), event([])]
    features.fit(rows_of(features, map(upright, shapes)), np.arange(2))
    unknown = [3 * event([5]), event([5], 6), event([5], -6), event([5], 7)]
    X = features.transform(rows_of(features, map(upright, unknown)))
    assert_allclose(X[:, 0], [1, 1, 1, (39 + 5 + 5) / (40 + 25)])
    assert_allclose(X[:, 1], (40 + 5) / np.sqrt(41 * (40 + 25)))
    assert_allclose(X[:, 2:], [[0, 0, 1]] * 4)


def test_relative_posture_undoes_a_tilted_belt():
    values = np.where(np.arange(200)[:, None] < 100, [0, 1.0, 0], [0, 0, 1.0])
    tilted = Rotation.from_euler("x", 25, degrees=True).apply(values)
    features = Signatures(relative_posture=True)
    rows = rows_of(features, [Signal(values, 20), Signal(tilted, 20)])
    features.fit(rows[:1], np.zeros(1))
    straight, turned = features.transform(rows)
    assert turned[1:4] @ straight[1:4] == pytest.approx(np.cos(np.radians(25)))
    assert_allclose(turned[4:], straight[4:], atol=1e-12)
    assert_allclose(turned[-3:], [0, 0, 1], atol=1e-12)
