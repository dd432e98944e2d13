import json
import pickle
import zipfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from manual import ROOT
from outputs import rows, save_cohort, save_signal

import falldet_cli
from falldet_cli import Pipeline
from falldet_cli.pipeline.model_file import SHIPPED
from falldet_cli.storage import load_arrays, save_arrays

TINY = "--dataset simulated --set dataset.participants=2 --set dataset.trials=2"
THRESHOLD_ONLY = f"train abbate {TINY} --set features=null --set classifier=null --output a.model"
PIPELINES = {
    "abbate": "classifier: svm",
    "maxpeak_fsm": "classifier: LogisticRegression, detector: {threshold_g: 1}",
    "multiphase": "augmentation: null, threshold: 0.5",
    "cnn_lstm_noaug": "classifier: {epochs: 6, batch: 2, filters: 8, lstm: 8, learning_rate: 0.01}",
}


@pytest.fixture(scope="module")
def day():
    """One simulated person's trials end to end at 50 Hz, and the time of each fall."""
    trials = falldet_cli.load_dataset("simulated", participants=2, trials=1, rate_hz=50, seed=5).recordings[
        :10
    ]
    falls_s = [12 * i + r.impact_s for i, r in enumerate(trials) if r.is_fall]
    return np.concatenate([r.signals[0].values for r in trials]), falls_s


def alarms(falldet, line, *more, **options):
    found = rows(falldet(f"detect {line} --format csv", *more, **options).stdout)
    return [(float(row["time_s"]), float(row["score"])) for row in found]


@pytest.mark.parametrize("method", PIPELINES)
def test_detect_equals_the_evaluation_at_any_chunk_size(falldet, day, method):
    if method.startswith("cnn") and not find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    Path("test").mkdir()
    save_signal("test/day.csv", day[0], 50)
    Path("test/manifest.csv").write_text("file,participant,label\nday.csv,p,fall\n")
    scheme = "validation: {name: cross_dataset, test: {name: csv, path: test}}"
    data = "dataset: {name: simulated, participants: 3, trials: 2}"
    Path("a.yaml").write_text(f"{{extends: {method}, {data}, {scheme}, {PIPELINES[method]}}}")
    expected = []
    for row in falldet_cli.run("a.yaml").frame("candidates").query("score >= 0.5").itertuples():
        if not expected or row.time_s - expected[-1][0] > 5:
            expected.append((row.time_s, row.score))
    assert expected
    falldet("train a.yaml --output a.model")
    for chunk in (10_000, 10**6):
        assert alarms(falldet, f"test/day.csv --model a.model --chunk-bytes {chunk}") == expected


def test_multiphase_is_shipped_as_its_reference_was_run_and_finds_simulated_falls(falldet, day):
    save_signal("day.csv", day[0], 50)
    found = alarms(falldet, "day.csv --model multiphase")
    assert sum(any(abs(time_s - fall) < 1 for time_s, _ in found) for fall in day[1]) >= 2
    assert SHIPPED["multiphase"].stat().st_size < 2_000_000
    assert Pipeline.load("multiphase").provenance["recordings"] == 746 + 969
    assert falldet_cli.read_result(ROOT / "results/reference/multiphase_pooled").is_of(
        Pipeline.load("multiphase").config
    )


def test_detect_prints_clock_times_hours_gaps_and_alarms_a_day(falldet):
    falldet(THRESHOLD_ONLY)
    times = [t for t in np.arange(0, 3660, 0.05) if not 100 <= t < 160]
    lines = (f"{1.7e9 + t:.2f},{t % 0.2:.2f},{t % 0.3:.2f},{6 if 1000 <= t < 1000.2 else 1}" for t in times)
    Path("hour.csv").write_text("time,x,y,z\n" + "\n".join(lines))
    printed = falldet("detect hour.csv --model a.model").stdout
    assert "2023-11-14 22:30:00" in printed
    assert "Scanned 1.00 hours, 1.00 of them worn. Alarms: 1, or 24.00 a day" in printed
    assert "1 long (60 s not scanned)" in printed
    assert "SIMULATED" in printed
    assert (
        len(json.loads(falldet("detect hour.csv --model a.model --format json").stdout)["tables"]["falls"])
        == 1
    )


def test_a_recording_unlike_the_training_data_is_warned_of(falldet, day):
    save_signal("good.csv", day[0], 50)
    save_signal("poor.csv", day[0][::5].clip(-2, 2), 10)
    assert "Warning" not in falldet("detect good.csv").stderr
    message = falldet("detect poor.csv").stderr
    assert "clips at 2 g" in message
    assert "rate of 10 Hz" in message


def test_a_bad_file_is_reported_and_the_rest_are_scanned(falldet, day):
    save_signal("good.csv", day[0], 50)
    Path("bad.csv").write_text("name,age\nAnn,3\n")
    printed = falldet("detect bad.csv absent.csv good.csv --format csv", status=2)
    assert printed.stdout.startswith("file,time_s,score,impact_g,moved,still_s,clock\ngood.csv,")
    assert all(word in printed.stderr for word in ("bad.csv", "absent.csv", "2 of 3 files"))


def test_a_model_file_holds_its_config_rate_threshold_and_provenance(falldet):
    falldet(f"train abbate {TINY} --set classifier=knn --set threshold=0.3 --output a.model")
    header, _ = load_arrays(Path("a.model"))
    assert (header["format_version"], header["threshold"], header["rates"]["usual_hz"]) == (1, 0.3, 20)
    assert header["config"]["classifier"]["name"] == "knn"
    assert (header["provenance"]["recordings"], header["provenance"]["simulated"]) == (40, True)


def test_a_direction_model_alarms_on_falls_only(falldet):
    falldet(f"train ata {TINY} --output a.model")
    trials = falldet_cli.load_dataset("simulated", participants=2, trials=1, sensor="waist", seed=3)
    save_cohort("new", trials)
    assert len(alarms(falldet, "new/simulated_sim1_forward_1.csv --model a.model")) == 1
    assert len(alarms(falldet, "new/simulated_sim1_sitting_1.csv --model a.model")) == 0


def test_train_refuses_tags_and_leaves_other_files_alone(falldet):
    assert "one accelerometer" in falldet("train tags --output a.model", status=2).stderr
    Path("a.model").write_text("my thesis")
    assert "left alone" in falldet(THRESHOLD_ONLY, status=2).stderr
    assert Path("a.model").read_text() == "my thesis"


class Touch:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


@pytest.mark.parametrize("damage", ["cut", "flipped", "newer", "no array", "pickle", "pickled array"])
def test_a_damaged_or_newer_model_gets_a_message_and_runs_no_code(falldet, damage):
    path, data = Path("a.model"), SHIPPED["multiphase"].read_bytes()
    header, arrays = load_arrays(SHIPPED["multiphase"])
    if damage == "cut":
        path.write_bytes(data[: len(data) // 2])
    elif damage == "flipped":
        path.write_bytes(data[:5000] + bytes([data[5000] ^ 1]) + data[5001:])
    elif damage == "newer":
        save_arrays(path, header | {"format_version": 99}, arrays)
    elif damage == "no array":
        save_arrays(path, header, dict(list(arrays.items())[:-1]))
    elif damage == "pickle":
        path.write_bytes(pickle.dumps(Touch()))
    else:
        path.write_bytes(data)
        with zipfile.ZipFile(path, "a") as archive, archive.open("classifier.extra_.npy", "w") as member:
            np.save(member, np.array([Touch()], dtype=object))
    message = falldet("detect absent.csv --model a.model", status=2).stderr
    assert ("newer falldet" if damage == "newer" else "a.model is damaged") in message
    assert not Path("ran").exists()


def test_a_model_of_another_scikit_learn_names_both_versions(falldet):
    falldet(f"train abbate {TINY} --set classifier=GaussianNB --output a.model")
    header, arrays = load_arrays(Path("a.model"))
    libraries = header["provenance"]["libraries"]
    installed, libraries["scikit-learn"] = libraries["scikit-learn"], "0.24.2"
    save_signal("rest.csv", np.random.default_rng(0).normal([0, 0, 1], 0.01, (400, 3)), 20)

    save_arrays(Path("a.model"), header, arrays)
    warned = falldet("detect rest.csv --model a.model").stderr
    assert (
        f"stored by scikit-learn 0.24.2, and its scores may differ under scikit-learn {installed}" in warned
    )

    arrays["classifier.estimator_.skops"] = np.frombuffer(b"a layout that is no longer read", np.uint8)
    save_arrays(Path("a.model"), header, arrays)
    message = falldet("detect rest.csv --model a.model", status=2).stderr
    assert f"stored by scikit-learn 0.24.2, and does not open under scikit-learn {installed}" in message
    assert "pip install scikit-learn==0.24.2" in message and "damaged" not in message


def test_the_shipped_model_is_quiet_through_nights_that_it_has_learned(real_data):
    real_data("ichi14")
    nights = falldet_cli.load_dataset("ichi14").long_recordings[:2]
    model = falldet_cli.Pipeline.load().at_alarm_rate(4)
    assert sum(len(model.scan(night)) for night in nights) <= 1
