"""Leaving data sets out in turn, with long recordings dealt over the folds."""

import json
from pathlib import Path

import numpy as np
import pytest
from outputs import tables
from scipy import stats
from scipy.special import expit, logit

import falldet_cli
from falldet_cli import Pipeline
from falldet_cli.pipeline.candidates import Candidates, Reading, Scored
from falldet_cli.pipeline.thresholds import AlarmCurve

CONFIG = """
dataset:
  - {name: simulated, participants: 2, trials: 1, seed: 1}
  - {name: simulated, participants: 2, trials: 1, seed: 2, rate_hz: 50}
  - {name: simulated, participants: 2, trials: 1, seed: 3}
  - {name: simulated_wear, wearers: 4, hours: 0.5, activities_per_hour: 60}
detector: impact
features: before_after
classifier: naive_bayes
threshold: {name: false_alarms, per_day: 40}
validation: leave_one_dataset_out
"""

# Every signal carries its owner's number in its z axis, so that a classifier sees whose rows it is given.
# Copies carry their partner's too.
SPIES = """
import json, uuid
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
import numpy as np
from falldet_cli import *

def signal(owner, peak_g, partner=0):
    values = np.tile([1.0, partner / 1000, owner / 1000], (400, 1))
    values[[100, 300], 0] = peak_g
    return Signal(values, 20.0)

@dataclass(frozen=True)
class Trials(Dataset):
    name = "trials"
    seed: int = 0
    def load(self):
        return Cohort(tuple(
            Recording(f"{p}{fall}", str(p), "a", fall, (signal(self.seed, 3 + fall),))
            for p in range(3) for fall in (False, True)
        ))

def pieces(owner):
    return [signal(owner, 2 + owner / 10)]

@dataclass(frozen=True)
class Wearers(LongDataset):
    name = "wearers"
    def load(self):
        days = [(w, f"{w}{day}") for w in range(11, 18) for day in "ab"]
        made = (LongRecording(name, str(w), partial(pieces, w), name) for w, name in days)
        return Cohort((), long_recordings=tuple(made))

@dataclass(frozen=True)
class Owners(Features):
    name = "owners"
    def extract(self, signal, index):
        return signal.values[index] * [1, 1000, 1000]

@dataclass(frozen=True)
class Partners(Augmentation):
    name = "partners"
    def plan(self, recording, training, rng):
        owner = lambda r: r.signals[0].values[0, 2] * 1000
        merged = [signal(owner(recording), 3, owner(r)) for r in training]
        return [partial(replace, recording, signals=(copy,)) for copy in merged]

@dataclass
class Spy(Classifier):
    name = "spy"
    def fit(self, X, y, groups=None):
        self.classes_, self.met_ = np.unique(y), np.unique(X[:, 1:].round())
        return self
    def predict_proba(self, X):
        seen = {"met": self.met_.tolist(), "scored": np.unique(X[:, 2].round()).tolist()}
        Path(__file__).with_name(f"{uuid.uuid4().hex}.seen").write_text(json.dumps(seen))
        return np.column_stack([1 - X[:, 0] / 10, X[:, 0] / 10])
"""
SPIED = """
dataset: [{name: trials, seed: 1}, {name: trials, seed: 2}, {name: trials, seed: 3}, wearers]
detector: {name: impact, ceiling_g: 10}
features: owners
augmentation: partners
classifier: spy
threshold: false_alarms
validation: leave_one_dataset_out
"""


@pytest.fixture
def config():
    Path("a.yaml").write_text(CONFIG)
    return "a.yaml"


def test_no_data_set_or_wearer_is_on_both_sides(falldet):
    Path("spies.py").write_text(SPIES)
    Path("a.yaml").write_text(SPIED)
    falldet("run a.yaml --plugin spies.py --jobs 1")
    sets, wearers = {1, 2, 3}, set(range(11, 18))
    seen = [json.loads(path.read_text()) for path in Path().glob("*.seen")]
    assert all(set(call["met"]).isdisjoint(call["scored"]) for call in seen)
    assert {owner for call in seen for owner in call["scored"]} == sets | wearers

    result = falldet_cli.read_result("results/a")
    for left_out in sets:
        rows = [row for row in result.tables.wearers if row["fold"] == f"trials{left_out}"]
        tested = {int(row["participant"].removeprefix("wearers:")) for row in rows}
        calls = [call for call in seen if left_out not in call["met"]]  # the fold's model and its inner ones
        assert len({tuple(call["met"]) for call in calls}) == 3
        assert set().union(*(call["met"] for call in calls)) - {0} == (sets - {left_out}) | (wearers - tested)
        # No alarm is allowed in so short a time, so the threshold is just over the training wearers' scores.
        assert rows[0]["threshold"] == pytest.approx((2 + max(wearers - tested) / 10) / 10 + 1e-6, abs=1e-9)


def test_the_tables_count_what_the_other_tables_list(falldet, config):
    printed = falldet("run", config).stdout
    assert "SIMULATED" in printed
    found = falldet_cli.read_result("results/a").tables
    header = Path("results/a/datasets.csv").read_text().splitlines()[0]
    assert header.startswith("dataset,TN,FP,FN,TP,sensitivity,specificity,hours,alarms,alarms_per_day,")
    assert (
        Path("results/a/tradeoff.csv")
        .read_text()
        .startswith("alarms_per_day,dataset,sensitivity,specificity")
    )
    *trials, worn = found.datasets
    for row in trials:
        own = [p for p in found.predictions if p["dataset"] == row["dataset"]]
        assert {p["fold"] for p in own} == {row["dataset"]}
        assert row["TP"] == sum(p["truth"] == p["decision"] == "fall" for p in own)
    assert worn["hours"] == pytest.approx(2)
    assert worn["alarms"] == sum(alarm["raised"] for alarm in found.alarms)
    assert (
        worn["alarms_per_day_low"]
        <= worn["alarms"] * 12
        == worn["alarms_per_day"]
        < worn["alarms_per_day_high"]
    )
    in_life = {row["alarms_per_day"]: row["alarms"] for row in found.tradeoff if row["hours"]}
    assert in_life == {1: 0, 2: 0, 4: 0, 8: 0, 16: 1}  # in two hours


def test_jobs_change_nothing(falldet, config):
    limited = ("--set", "classifier=mlp")
    falldet("run", config, *limited, "--jobs", "1", "--out", "one")
    falldet("run", config, *limited, "--jobs", "2", "--out", "two")
    assert tables("one/a") == tables("two/a")
    assert Path("one/a/alarms.csv").read_text() == Path("two/a/alarms.csv").read_text()


@pytest.mark.parametrize("limit", [0, 25])
def test_learn_from_limits_the_rows_of_daily_life(falldet, config, limit):
    Path(config).write_text(CONFIG.replace("wearers: 4", f"wearers: 4, learn_from: {limit}"))
    falldet("train", config, "--output", "some.model")
    Path(config).write_text(CONFIG.replace("  - {name: simulated_wear", "#").replace("threshold:", "#"))
    falldet("train", config, "--output", "none.model")
    some, none = (Pipeline.load(f"{name}.model").class_counts for name in ("some", "none"))
    assert np.subtract(some, none).tolist() == [limit, 0]


def test_a_run_goes_on_without_the_data_sets_that_are_missing(falldet, config, monkeypatch):
    monkeypatch.setenv("FALLDET_DATA_DIR", "nothing")
    Path(config).write_text(CONFIG.replace("{name: simulated_wear,", "dailylife\n  - wedafall\n#"))
    done = falldet("run", config)
    for remedy in ("falldet data get dailylife", "falldet data get wedafall", "no daily life to train on"):
        assert remedy in done.stdout + done.stderr
        assert remedy in Path("results/a/tables.md").read_text()
    assert not Path("results/a/tradeoff.csv").exists()
    message = falldet("run abbate_unseen", status=2).stderr
    assert "at least two" in message
    assert "falldet data get bits2" in message


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("dataset=[simulated, simulated_wear]", "two or more data sets with falls"),
        ("dataset=[umafall, wedafall]", "chosen on daily life"),
        ("dataset=[umafall, {name: umafall, subset: villar2019}, dailylife]", "both sides"),
        ("dataset=dailylife", "has no falls"),
        ("task.by_type=true", "one model of all falls"),
    ],
)
def test_what_cannot_work_is_refused(falldet, config, setting, words):
    assert words in falldet("run", config, "--set", setting, status=2).stderr


def scored(times_s, scores, worn_hours):
    nothing = np.zeros(len(scores))
    found = Candidates(
        None,
        None,
        times_s,
        nothing,
        nothing,
        nothing,
        nothing > 0,
        (),
        reading=Reading(worn_hours, worn_hours),
    )
    return Scored(found, scores, scores > 1, threshold=None)


def test_a_curve_by_hand():
    # The candidates at 0, 4 and 8 s chain: the best is one alarm, and the outer two together are two.
    day = scored(np.array([0.0, 4, 8, 100]), np.array([0.8, 0.9, 0.6, 0.7]), worn_hours=24)
    curve = AlarmCurve.of([day], refractory_s=5)
    assert curve.thresholds == (0.900001, 0.700001, 0.600001, 0)
    assert [curve.threshold(rate) for rate in (0.5, 1, 2.9, 16)] == [0.900001, 0.700001, 0.600001, 0]


def test_a_tail_by_hand():
    # Odds of 64 and 4 over a base of 1 exceed it 16-fold on average. So one of the two exceeds 16 ** log(2).
    day = scored(np.array([0.0, 100, 200, 300]), np.array([64 / 65, 4 / 5, 1 / 2, 0.1]), worn_hours=24)
    curve, odds = AlarmCurve.of([day], refractory_s=5, tail=2), 16 ** np.log(2)
    assert curve.threshold(1) == pytest.approx(odds / (1 + odds), abs=1e-5)
    assert [curve.threshold(rate) for rate in (2, 3)] == [0.500001, 0.100001]


@pytest.mark.parametrize("scores", [[], [0.3], [0.0, 0.0, 0.0], [1.0, 1.0, 1.0], [1.0, 0.5, 0.0]])
def test_a_tail_of_few_or_extreme_scores_gives_falling_thresholds(scores):
    day = scored(100.0 * np.arange(len(scores)), np.array(scores), worn_hours=24)
    thresholds = [AlarmCurve.of([day], refractory_s=5, tail=20).threshold(rate) for rate in (0.01, 0.5, 1, 2)]
    assert thresholds == sorted(thresholds, reverse=True)
    assert all(0 <= threshold <= 1.000001 for threshold in thresholds)


@pytest.mark.parametrize("law", [stats.norm(-6, 2), stats.logistic(-6), stats.t(8, -6)])
def test_a_tail_keeps_the_true_rate_nearer_to_the_one_asked_for(law):
    hours, candidates, rng = 41, 8000, np.random.default_rng(0)
    # The chances of exceeding each of the 21 highest candidates, in 1,000 studies.
    chances = rng.exponential(size=(1000, 21)).cumsum(axis=1) / candidates

    def true_rates(tail):
        chosen = [AlarmCurve(tuple(scores), hours, tail).threshold(1) for scores in expit(law.isf(chances))]
        return np.percentile(law.sf(logit(chosen)) * candidates * 24 / hours, [5, 50, 95])

    (counted_low, _, counted_high), (low, median, high) = true_rates(tail=0), true_rates(tail=20)
    assert median == pytest.approx(1, abs=0.25)
    assert high / low < 0.65 * counted_high / counted_low


@pytest.mark.parametrize("seed", range(5))
def test_each_point_of_a_curve_is_the_lowest_threshold_within_its_count(seed):
    rng = np.random.default_rng(seed)
    days = [
        scored(np.sort(rng.uniform(0, 200, 60)), rng.random(60).round(2), worn_hours=12) for _ in range(3)
    ]

    def count(threshold):
        return sum(len(day.alarms(5, threshold)) for day in days)

    for allowed, threshold in enumerate(AlarmCurve.of(days, refractory_s=5).thresholds[:-1]):
        assert count(threshold) <= allowed < count(threshold - 2e-6)
