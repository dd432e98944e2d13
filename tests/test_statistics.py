"""The intervals against simulated studies whose truth is known, with UMAFall's own uneven counts."""

import numpy as np
import pytest
from scipy import stats

from falldet_cli.evaluation.metrics import rates
from falldet_cli.evaluation.statistics import Shares, differences, estimates, mean_difference, wilson
from falldet_cli.reporting.tables import Table

# Each participant's recordings: 13 people fall, one of them 56 times of 208.
FALLS = np.array([0, 19, 0, 12, 18, 17, 6, 6, 0, 0, 18, 0, 0, 9, 12, 6, 11, 56, 18])
DAILY = np.array([19, 30, 18, 30, 31, 33, 27, 4, 34, 19, 18, 33, 20, 23, 21, 5, 10, 133, 30])
STUDIES = 600


def hits(rng, totals, rate, correlation):
    """A row a study. People's own rates scatter around `rate`, so that their recordings correlate."""
    shape = STUDIES, len(totals)
    if not correlation:
        return rng.binomial(totals, rate, shape)
    weight = 1 / correlation - 1
    return rng.binomial(totals, rng.beta(rate * weight, (1 - rate) * weight, shape))


def studies(rng, rate, correlation):
    found, quiet = hits(rng, FALLS, rate, correlation), hits(rng, DAILY, rate, correlation)
    return np.stack([quiet, DAILY - quiet, FALLS - found, found], axis=-1)


def coverage(found, truth):
    return np.mean([each.low <= truth <= each.high for each in found])


@pytest.mark.parametrize("correlation", [0, 0.1, 0.25])
@pytest.mark.parametrize("rate", [0.65, 0.9, 0.97])
def test_intervals_cover_the_true_rate(rate, correlation):
    found = [estimates(counts) for counts in studies(np.random.default_rng(0), rate, correlation)]
    falls, daily = FALLS.sum(), DAILY.sum()
    expected_counts = np.array([daily * rate, daily * (1 - rate), falls * (1 - rate), falls * rate])
    for name, truth in rates(expected_counts).items():
        assert coverage([each[name] for each in found], truth) >= 0.93, name
    if correlation:  # and they do not do it by being vast
        sensitivities = [each["sensitivity"] for each in found]
        ideal_width = 2 * 1.96 * np.std([each.value for each in sensitivities])
        assert np.mean([each.high - each.low for each in sensitivities]) < 1.75 * ideal_width


@pytest.mark.parametrize(("rate", "correlation"), [(0.7, 0), (0.7, 0.2), (0.9, 0.05), (0.96, 0.02)])
def test_a_true_difference_of_zero_is_excluded_in_about_one_study_of_twenty(rate, correlation):
    rng = np.random.default_rng(0)
    found = list(map(differences, studies(rng, rate, correlation), studies(rng, rate, correlation)))
    excluded = [1 - coverage([each[name] for each in found], 0) for name in found[0]]
    assert all((e.p < 0.05) != (e.low <= 0 <= e.high) for each in found for e in each.values())
    assert max(excluded) <= 0.07
    assert 0.025 <= np.mean(excluded) <= 0.06


def test_a_difference_of_means_over_data_sets_is_covered_and_tested():
    rng, datasets = np.random.default_rng(0), {0.9: FALLS, 0.6: np.full(14, 25), 0.4: np.full(40, 8)}

    def method(gain):
        drawn = [[Shares(h, n) for h in hits(rng, n, rate + gain, 0.1)] for rate, n in datasets.items()]
        return list(zip(*drawn, strict=True))

    assert 0.93 <= coverage(map(mean_difference, method(0), method(0.05)), 0.05) <= 0.98
    assert 0.03 <= np.mean([found.p <= 0.05 for found in map(mean_difference, method(0), method(0))]) <= 0.07


def test_the_participant_is_the_unit_not_the_recording():
    counts = np.array([[0, 0, 0, 1000]] * 3 + [[0, 0, 1000, 0]] * 3)
    found = estimates(counts)
    assert found["sensitivity"].low < 0.1 and found["sensitivity"].high > 0.9
    assert found["specificity"].value is None
    assert estimates(counts[:1])["sensitivity"].low is None
    assert differences(counts[:1], counts[-1:])["sensitivity"].low is None


def test_many_people_with_one_recording_each_get_clopper_and_pearsons_interval():
    found = estimates(np.array([[0, 0, 0, 1]] * 900 + [[0, 0, 1, 0]] * 100))["sensitivity"]
    assert (found.low, found.high) == pytest.approx(stats.binomtest(900, 1000).proportion_ci(), abs=1e-4)


def test_no_errors_and_no_disagreement_leave_doubt():
    perfect = np.column_stack([DAILY, 0 * DAILY, 0 * FALLS, FALLS])
    assert 0.9 < estimates(perfect)["sensitivity"].low < 0.98
    tie = differences(perfect, perfect)["sensitivity"]
    assert tie.low < 0 < tie.high and tie.p == 1


@pytest.mark.parametrize("people", [7, 30])
def test_the_paired_test_of_equal_participants_is_students_but_for_one_more_disagreement(people):
    hits = np.random.default_rng(people).integers(400, 1001, (2, people))
    a, b = (np.column_stack([0 * h, 0 * h, 1000 - h, h]) for h in hits)
    of_one_dataset = mean_difference(*([Shares(h, np.full(people, 1000))] for h in hits))
    for found in (differences(a, b)["sensitivity"], of_one_dataset):
        assert found.value == pytest.approx(np.diff(hits, axis=0).mean() / 1000)
        assert found.p == pytest.approx(stats.ttest_rel(*hits).pvalue, abs=1e-4)


def test_a_p_at_its_floor_is_shown_as_a_bound():
    none, every = np.array([[0, 0, 50, 0]] * 20), np.array([[0, 0, 0, 50]] * 20)
    assert Table("", "", ["p"], [[differences(none, every)["sensitivity"].p], [0.5]]).cells() == [
        ["< 0.0001"],
        ["0.5000"],
    ]


@pytest.mark.parametrize(("hits", "total"), [(0, 6), (17, 18), (56, 56)])
def test_one_participants_interval_is_wilsons(hits, total):
    found = wilson(hits, total)
    assert (found.low, found.high) == pytest.approx(
        stats.binomtest(hits, total).proportion_ci(method="wilson")
    )
