"""Trade-offs by day and by night, over repeats, and their intervals against simulated studies."""

from pathlib import Path

import numpy as np
import pytest
from outputs import rows
from scipy.special import expit
from scipy.stats import norm

import falldet_cli
from falldet_cli.evaluation.tables import Tables
from falldet_cli.evaluation.tradeoff import PER_DAY, Tradeoff

HOURS = np.array([21.0, 12, 7, 1])  # about those of dailylife's four wearers
MOMENTS_A_DAY = 100  # of an average wearer, with log-odds above 0; those fall off exponentially
STUDIES = 150
FALLS = norm(4, 2)  # the log-odds of falls

CONFIG = """
dataset:
  - {name: simulated, participants: 2, trials: 1, seed: 1}
  - {name: simulated, participants: 2, trials: 1, seed: 2}
  - {name: simulated_wear, wearers: 3, hours: 0.2, activities_per_hour: 60}
  - {name: wear, path: nights, night: true, rate_hz: 20, label: ward, worn_on: wrist}
detector: impact
features: before_after
classifier: {name: knn, smote: 50}
validation: leave_one_dataset_out
"""


def study(rng, spread):
    """Four wearers whose rates differ by a log-normal factor with a mean of 1, and 30 people who fall."""
    found = Tables(datasets=[{"dataset": "life", "holds": "free_living", "hours": HOURS.sum()}])
    factors = rng.lognormal(-(spread**2) / 2, spread, len(HOURS))
    for wearer, (hours, factor) in enumerate(zip(HOURS, factors, strict=True)):
        whose = {"dataset": "life", "participant": f"w{wearer}", "recording": f"w{wearer}"}
        found.wearers.append(whose | {"hours": hours})
        log_odds = rng.exponential(size=rng.poisson(factor * MOMENTS_A_DAY * hours / 24))
        found.alarms += [whose | {"time_s": 100.0 * i, "score": expit(x)} for i, x in enumerate(log_odds)]
    highest = [*sorted((row["score"] for row in found.alarms), reverse=True), *[0.5] * 30]
    found.tradeoff = [
        {"alarms_per_day": rate, "threshold": highest[int(rate * HOURS.sum() / 24)]}
        for rate in PER_DAY["free_living"]
    ]
    found.predictions = [
        {"dataset": "lab", "participant": f"p{i % 30}", "truth": "fall", "candidates": 1, "score": expit(x)}
        for i, x in enumerate(FALLS.rvs(600, random_state=rng))
    ]
    return Tradeoff(found)


@pytest.mark.thorough
@pytest.mark.parametrize("spread", [0.3, 1.0])
def test_the_intervals_cover_the_truth_with_four_wearers_who_differ(spread):
    rng = np.random.default_rng(0)
    studies = [study(rng, spread) for _ in range(STUDIES)]
    for rates in ([1], [2], [4], [8], [16], [4, 8, 16]):
        truth = FALLS.sf(np.log(MOMENTS_A_DAY / np.array(rates))).mean()
        found = [each.mean_sensitivity(rates) for each in studies]
        assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.9, rates
        if spread == 1:  # the prior's own; wearers who are more alike get wider intervals than they need
            ideal_width = 2 * 1.96 * np.std([each.value for each in found])
            assert np.mean([each.high - each.low for each in found]) < 2 * ideal_width


@pytest.mark.thorough
def test_equal_methods_rarely_differ_although_their_thresholds_do():
    rng = np.random.default_rng(1)
    gains = []
    for _ in range(STUDIES // 2):
        first, second = study(rng, spread=0), study(rng, spread=0)
        for row in second.tables.alarms:  # another method is fooled by other knocks
            row["time_s"] += 50
        gains.append(second.gain_over(first, [4]))
    assert np.mean([gain.p < 0.05 for gain in gains]) <= 0.1
    assert all((gain.p < 0.05) != (gain.low <= 0 <= gain.high) for gain in gains)


@pytest.fixture
def config():
    Path("nights").mkdir()
    for number, recording in enumerate(
        falldet_cli.load_dataset(
            "simulated_wear", hours=0.1, seed=5, wearers=2, activities_per_hour=90, rate_hz=20
        ).long_recordings
    ):
        values = np.concatenate([piece.values for piece in recording.pieces()])
        np.savetxt(f"nights/n{number}.csv", values, fmt="%.4f", delimiter=",", header="x,y,z", comments="")
    Path("a.yaml").write_text(CONFIG)
    return "a.yaml"


def test_nights_have_a_tradeoff_of_their_own_and_few_alarms_are_marked(falldet, config):
    printed = falldet("run", config).stdout
    by_day, by_night = (
        rows(Path(f"results/a/{name}.csv").read_text()) for name in ("tradeoff", "tradeoff_night")
    )
    assert list(by_night[0]) == list(by_day[0])
    assert list(dict.fromkeys(row["alarms_per_day"] for row in by_night)) == ["0.25", "0.5", "1", "2", "4"]
    assert {row["few_alarms"] for row in by_day + by_night} == {"1"}
    assert "in 0.6 worn hours of free living" in printed and "in 0.2 worn hours of nights" in printed
    assert "16 a day*" in printed and "fewer than 5 alarms" in printed
    falldet("report a")
    assert "False alarms a day of nights" in Path("results/report.html").read_text()


def test_repeats_are_the_runs_with_the_next_seeds(falldet, config):
    single = [falldet_cli.run(config, settings={"seed": seed}, out=f"seed{seed}") for seed in (3, 4)]
    assert (
        "averaged over 2 repeats"
        in falldet("run", config, "--set", "seed=3", "--set", "validation.repeats=2").stdout
    )
    both = falldet_cli.read_result("results/a")
    for table in ("predictions", "wearers"):
        expected = [row | {"repeat": n} for n, own in enumerate(single, 1) for row in vars(own.tables)[table]]
        assert vars(both.tables)[table] == expected
    assert [row["fold"] for row in single[0].tables.wearers] != [
        row["fold"] for row in single[1].tables.wearers
    ]
    assert both.figure("TP") == np.mean([own.figure("TP") for own in single])
    assert both.tradeoff().hours == single[0].tradeoff().hours
    assert "paired with" in falldet("compare results/a seed3/a").stdout
    falldet("report results/a seed3/a")


def test_falls_and_false_alarms_must_be_from_one_place(falldet, config):
    Path(config).write_text(CONFIG.replace("seed: 2", "seed: 2, sensor: waist"))
    assert "are from the waist" in falldet("run", config, status=2).stderr
    Path(config).write_text(CONFIG.replace(", worn_on: wrist", ""))
    assert "not known where the sensor of ward was worn" in falldet("run", config).stderr
