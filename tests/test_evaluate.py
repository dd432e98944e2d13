"""Scoring and calibrating stored models, the cache of candidates, and the public `Pipeline`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from outputs import rows, save_signal

import falldet_cli
from falldet_cli import Pipeline
from falldet_cli.pipeline import cache, training
from falldet_cli.pipeline.model_file import SHIPPED
from falldet_cli.storage import load_arrays, save_arrays

WEARERS = {"wearers": 2, "hours": 0.6, "activities_per_hour": 120, "rate_hz": 20}


@pytest.fixture
def trials():
    """A labelled folder of simulated people."""
    Path("trials").mkdir()
    lines = ["file,participant,label,activity"]
    for number, trial in enumerate(
        falldet_cli.load_dataset("simulated", participants=2, trials=1, seed=7).recordings
    ):
        save_signal(f"trials/{number}.csv", trial.signals[0].values, 20)
        lines.append(
            f"{number}.csv,{trial.participant},{'fall' if trial.is_fall else 'adl'},{trial.activity}"
        )
    Path("trials/manifest.csv").write_text("\n".join(lines))
    return "trials"


@pytest.fixture
def days():
    Path("days").mkdir()
    for recording in falldet_cli.load_dataset("simulated_wear", **WEARERS).long_recordings:
        save_signal(
            f"days/{recording.participant}.csv", np.concatenate([p.values for p in recording.pieces()]), 20
        )
    return "days"


@pytest.mark.parametrize("method", ["wristnet --alarms-per-day 50", "multiphase", "maxpeak", "ata"])
def test_evaluate_calls_those_files_falls_on_which_detect_raises_an_alarm(falldet, trials, small, method):
    if method in ("maxpeak", "ata"):
        falldet(
            f"train {method} --output {method}.model",
            small,
            *(["--set", "classifier=knn"] * (method == "maxpeak")),
        )
        method += ".model"
    printed = falldet(f"evaluate {method} --dataset trials --format csv").stdout
    (folder,) = Path("results").glob("*_on_trials")
    assert printed == (folder / "datasets.csv").read_text()
    called = {
        row["recording"]
        for row in falldet_cli.read_result(folder).tables.predictions
        if row["decision"] == "fall"
    }
    files = [str(path) for path in Path("trials").glob("[0-9]*.csv")]
    alarmed = {
        Path(row["file"]).name for row in rows(falldet(f"detect --format csv --model {method}", files).stdout)
    }
    assert called == alarmed and 0 < len(called) < len(files)


def test_its_folders_can_be_compared_and_reported(falldet, trials, days):
    for data, name in (("trials days", "trials+days"), ("days", "days")):
        printed = falldet(f"evaluate --dataset {data} multiphase --format csv").stdout
        assert [row["dataset"] for row in rows(printed)] == data.split()
        falldet(f"evaluate --dataset {data}")
        both = f"wristnet_on_{name} multiphase_on_{name}"
        assert "multiphase_on" in falldet(f"compare {both}").stdout
        assert "Signals are not shown" not in falldet(f"report {both}").stderr


def test_it_says_when_the_model_was_trained_on_the_data_under_any_name(falldet, trials):
    falldet("train abbate --dataset trials --set classifier=knn --output mine.model")
    shutil.copytree("trials", "renamed")
    printed = falldet("evaluate mine.model --dataset renamed simulated").stdout
    assert "TRAINED ON renamed." in printed
    assert "TRAINED ON" not in falldet("evaluate --dataset trials").stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("evaluate --dataset umafal", "Did you mean 'umafall'"),
        ("evaluate --dataset simulated --rate 50", "for your own files"),
        ("evaluate --dataset simulated --set sensor=tags", "needs acceleration"),
        ("evaluate absent.model --dataset simulated", "no such model"),
        ("calibrate --dataset simulated --output a.model", "long recordings without falls"),
        ("calibrate --dataset simulated_wear --set hours=0.1 --output a.model", "at least an hour"),
        ("calibrate --dataset simulated_wear --output a.model --alarms-per-day 0", "--alarms-per-day"),
    ],
)
def test_what_cannot_be_scored_is_refused(falldet, line, words):
    assert words in falldet(line, status=2).stderr
    assert not Path("a.model").exists()


def test_a_calibrated_model_keeps_its_wearers_within_each_rate(falldet, days):
    printed = falldet("calibrate multiphase --dataset days --output ours.model").stdout
    assert "no rate below 20 a day" in printed and "NOT supported" in printed
    for per_day, allowed in {1: 0, 20: 1, 70: 3}.items():
        line = f"detect days --model ours.model --alarms-per-day {per_day} --format csv"
        assert len(rows(falldet(line.replace("days", "", 1), list(Path("days").iterdir())).stdout)) == allowed
    assert "threshold was set on days" in falldet("evaluate ours.model --dataset days").stdout


COUNTING = """
from pathlib import Path
from falldet_cli.detectors.impact import Impact

class Counting(Impact):
    name = "counting"

    def find(self, signal):
        with Path("searched").open("a") as log:
            log.write(".")
        return super().find(signal)
"""
BOTH = """
dataset: [{name: csv, path: trials}, {name: wear, path: days}]
detector: counting
features: before_after
classifier: naive_bayes
threshold: false_alarms
"""


@pytest.fixture
def opened(trials, days, monkeypatch):
    """The names of the recordings' files, once for each time that one is read."""
    from falldet_cli.readers import stream

    Path("counting.py").write_text(COUNTING)
    Path("a.yaml").write_text(BOTH)
    names, open_source = [], stream.open_source
    monkeypatch.setattr(
        stream, "open_source", lambda path, *rest: names.append(str(path)) or open_source(path, *rest)
    )
    return names


def test_a_run_reads_each_file_once_and_another_classifier_reads_none(falldet, opened):
    falldet("run a.yaml --plugin counting.py")
    assert len(opened) == len(set(opened)) == 20 + 2
    searches = Path("searched").read_text()
    falldet("run a.yaml --plugin counting.py --set classifier=knn")
    assert len(opened) == 22 and Path("searched").read_text() == searches
    falldet("run a.yaml --plugin counting.py --set detector.threshold_g=2")
    assert len(opened) == 24  # the trials' samples are cached too


def test_a_damaged_or_unwritable_cache_changes_no_result(falldet, opened, monkeypatch):
    def tables(out):
        done = falldet("run a.yaml --plugin counting.py --out", out)
        return falldet_cli.read_result(f"{out}/a").tables, done.stderr

    expected, _ = tables("first")
    for path in Path("_cache/candidates").glob("*.rows"):
        path.write_bytes(path.read_bytes()[:300] + b"damage" + path.read_bytes()[306:])
    assert tables("damaged")[0] == expected
    monkeypatch.setenv("FALLDET_CACHE_DIR", "a.yaml")  # no folder can be made there
    found, warnings = tables("unwritable")
    assert found == expected and "not cached" in warnings


def test_the_cache_and_training_keep_to_their_sizes(falldet, opened, monkeypatch):
    falldet("train a.yaml --plugin counting.py --output all.model")
    entries = len(list(Path("_cache/candidates").iterdir()))
    monkeypatch.setattr(cache, "MOST_BYTES", 0)
    monkeypatch.setattr(training, "MOST_BYTES", 10 * 8 * 8)  # ten rows of eight features
    done = falldet("train a.yaml --plugin counting.py --output some.model --set detector.threshold_g=1.71")
    assert "10 of them fit" in done.stderr
    assert len(list(Path("_cache/candidates").iterdir())) == entries
    assert Pipeline.load("some.model").class_counts[0] < Pipeline.load("all.model").class_counts[0] - 10


def test_detect_caches_nothing(falldet, trials):
    falldet("detect trials/0.csv")
    assert not Path("_cache/candidates").exists()


def test_a_pipeline_scores_as_the_run_that_left_that_participant_out():
    cohort = falldet_cli.load_dataset("simulated", participants=3, trials=1)
    settings = {"classifier": "knn", "task": "falls"}
    result = falldet_cli.run(
        "maxpeak",
        dataset="simulated",
        settings=settings | {"dataset.participants": 3, "dataset.trials": 1, "detector": "impact"},
    )
    pipeline = Pipeline.from_config("maxpeak", settings | {"detector": "impact"})
    with pytest.raises(falldet_cli.InputError, match="has not learned"):
        pipeline.score(cohort)
    scores = (
        pipeline.fit(r for r in cohort.recordings if r.participant != "sim1")
        .score(cohort)
        .query("participant == 'sim1'")
    )
    expected = result.frame("candidates")
    assert scores.score.tolist() == pytest.approx(
        expected[expected.recording.isin(scores.recording)].score.tolist()
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("threshold", float("nan")),
        ("threshold", "high"),
        ("provenance", {}),
        ("curve.worn_hours", 0),
        ("curve.thresholds", []),
        ("curve.thresholds", [0.1, 0.9]),
        ("rates.usual_hz", 0),
        ("rates.highest_hz", 1),
        ("range_g", None),
        ("rows", [5]),
        ("config.task", None),
    ],
)
def test_an_edited_header_is_refused_as_damaged(falldet, key, value):
    header, arrays = load_arrays(SHIPPED["wristnet"])
    *outer, last = key.split(".")
    (header[outer[0]] if outer else header)[last] = value
    save_arrays(Path("a.model"), header, arrays)
    message = falldet("detect absent.csv --model a.model", status=2).stderr
    assert "is damaged" in message and key in message


def test_a_model_records_its_windows_length():
    pytest.importorskip("torch")
    method = {"detector": "jolt", "features": {"name": "invariant", "after_s": 3}, "task": "falls"}
    settings = method | {"classifier": {"name": "wristnet", "steps": 2}, "dataset.participants": 2}
    falldet_cli.train("abbate", "a.model", dataset="simulated", settings=settings)
    header = json.loads(np.load("a.model")["header"].tobytes())
    assert header["config"]["features"] == {"name": "invariant", "before_s": 4, "after_s": 3}
    assert falldet_cli.export("a.model", rate_hz=50, output="watch")["delay_s"] < 3.5
