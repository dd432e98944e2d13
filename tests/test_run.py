import json
import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from manual import ROOT
from outputs import rows, run_json, save_cohort, save_signal, tables

import falldet_cli
from falldet_cli.config.loading import load_config
from falldet_cli.workflow import running

QUICK = ["--set", "classifier=knn"]
LIGHT = {  # by classifier: the same pipelines, with less training
    "mlp": ["classifier.iterations=5", "classifier.smote=30"],
    "cnn_lstm": ["classifier.epochs=1", "classifier.filters=4", "classifier.lstm=4"],
    "committee": [
        "classifier.steps=10",
        "classifier.trees=2",
        "augmentation.fall_copies=1",
        "augmentation.adl_copies=1",
        "augmentation.gestures=1",
    ],
    "wristnet": ["classifier.steps=2"],
}
DEVICES_AND_DAILY_LIFE = [
    {"name": "simulated", "participants": 2, "trials": 1, "seed": 1},
    {"name": "simulated", "participants": 2, "trials": 1, "seed": 2},
    {"name": "simulated_wear", "wearers": 4, "hours": 0.1, "activities_per_hour": 60},
]
NEEDS = {"cnn_lstm": "torch", "wristnet": "torch", "minirocket": "aeon", "quant": "aeon"}  # by classifier


@pytest.fixture(scope="module")
def cohort():
    return falldet_cli.load_dataset("simulated", participants=3, trials=2)


def test_a_result_folder_keeps_the_contract(falldet, small):
    printed = falldet("run configs/maxpeak_uma.yaml", small, QUICK)
    folder = Path("results/maxpeak_uma_simulated")
    detection, classification = rows(folder / "detection.csv"), rows(folder / "classification.csv")
    assert list(detection[0])[:5] == ["participant", "TN", "FP", "FN", "TP"]
    assert [row["participant"] for row in detection] == ["sim1", "sim2", "sim3", "Total"]
    assert list(classification[0])[:7] == ["target", "level", "participant", "TN", "FP", "FN", "TP"]
    totals = {(r["target"], r["level"]): r for r in classification if r["participant"] == "Total"}
    assert set(totals) == {
        (t, v) for t in ("fall", "forward", "backward", "lateral") for v in ("recording", "candidate")
    }
    predictions = rows(folder / "predictions.csv")
    assert len(predictions) == 60
    assert all(row["fold"] == row["participant"] for row in predictions)
    hits = sum(row["truth"] == row["decision"] == "fall" for row in predictions)
    assert hits == int(totals["fall", "recording"]["TP"]) > 12
    assert {"format_version", "config", "seed", "data", "libraries"} <= set(run_json(folder))
    assert "SIMULATED" in printed.stdout
    assert "SIMULATED" in (folder / "tables.md").read_text()


def test_a_fall_that_the_detector_misses_is_missed_at_every_level(falldet, small):
    falldet("run abbate --set detector.threshold_g=3.6 --set detector.smoothing_s=0.1", small, QUICK)
    missed = int(rows(Path("results/abbate_uma_simulated/detection.csv"))[-1]["FN"])
    totals = [
        r
        for r in rows(Path("results/abbate_uma_simulated/classification.csv"))
        if r["participant"] == "Total"
    ]
    assert missed > 0
    assert all(int(r["FN"]) >= missed and int(r["FN"]) + int(r["TP"]) == 18 for r in totals)


def test_an_undefined_rate_is_na(falldet, small):
    falldet("run abbate --set detector.threshold_g=99 --set features=null --set classifier=null", small)
    total = rows(Path("results/abbate_uma_simulated/detection.csv"))[-1]
    assert (total["sensitivity"], total["precision"]) == ("0.0", "NA")


@pytest.mark.thorough
@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "configs").glob("*.yaml")))
def test_every_shipped_config_runs_on_the_simulated_cohort(falldet, name):
    plugin = ROOT / "configs/peers.py"
    falldet_cli.load_plugin(plugin)
    config = load_config(name, overrides=["grid=null"]).experiment().resolved
    classifier = config["classifier"]["name"] if config["classifier"] else None
    if classifier in NEEDS and not find_spec(NEEDS[classifier]):
        pytest.skip(f"{NEEDS[classifier]} is not installed")
    settings = list(LIGHT.get(classifier, []))
    if (config["features"] or {}).get("gyroscope"):  # simulated people wear none
        assert "needs a gyroscope" in falldet(f"run {name} --dataset simulated", status=2).stderr
        settings.append("features.gyroscope=false")
    if config["validation"]["name"] in ("kfold", "nested"):
        settings.append("validation={name: kfold, folds: 2}")
    if "dailylife" in str(config["dataset"]):
        data = ["--set", f"dataset={json.dumps(DEVICES_AND_DAILY_LIFE)}"]
    else:
        data = ["--dataset", "simulated"]
        settings += ["dataset.participants=2", f"dataset.trials={3 if 'holdout' in name else 1}"]
    printed = falldet(f"run {name} --plugin", plugin, data, [word for s in settings for word in ("--set", s)])
    assert "SIMULATED" in printed.stdout
    assert Path("results", name if load_config(name).cells() else f"{name}_simulated", "run.json").is_file()


def test_simulated_data_never_stands_in_unasked(falldet):
    message = falldet("run maxpeak", status=2).stderr
    assert "UMAFall_Dataset.zip" in message
    assert not Path("results").exists()


def test_the_number_of_jobs_changes_nothing_and_the_seed_does(falldet, small):
    quick = ["--set", "classifier.iterations=20", "--set", "classifier.smote=50", *small]
    falldet("run abbate --jobs 1 --out one", quick)
    falldet("run abbate --jobs 2 --out two", quick)
    falldet("run abbate --set seed=1 --out other", quick)
    assert (
        tables("one/abbate_uma_simulated")
        == tables("two/abbate_uma_simulated")
        != tables("other/abbate_uma_simulated")
    )


@pytest.mark.parametrize("grouped", [False, True])
def test_kfold_tests_each_recording_once(falldet, small, grouped):
    folds = 3 if grouped else 10
    falldet(
        "run abbate --set", f"validation={{name: kfold, folds: {folds}, grouped: {grouped}}}", small, QUICK
    )
    predictions = rows(Path("results/abbate_uma_simulated/predictions.csv"))
    assert len(predictions) == len({row["recording"] for row in predictions}) == 60
    assert len({row["fold"] for row in predictions if row["truth"] == "fall"}) == folds
    assert (len({(row["participant"], row["fold"]) for row in predictions}) == 3) == grouped


@pytest.mark.parametrize(
    "pipeline",
    [
        "extends: maxpeak, task: falls, classifier: {iterations: 20, smote: 50, pca: 4}",
        "extends: abbate, classifier: svm, threshold: balanced_accuracy, augmentation: merge",
        "detector: strongest_peak, features: signatures, classifier: knn",
    ],
)
def test_a_test_participants_labels_change_nothing_learned_in_their_fold(falldet, cohort, pipeline):
    save_cohort("true", cohort)
    # Walking stays a daily activity: calibration on it is the one declared use of a test participant.
    save_cohort("false", cohort, lambda r: r.is_fall != (r.participant == "sim2" and r.role != "walking"))
    Path("a.yaml").write_text(f"{{{pipeline}, dataset: simulated}}")
    seen = {}
    for data in ("true", "false"):
        falldet(f"run a.yaml --dataset {data} --out {data}-results")
        for fold in run_json(f"{data}-results/a")["folds"]:
            scores = [
                r["score"]
                for r in rows(Path(f"{data}-results/a/predictions.csv"))
                if r["fold"] == fold["fold"]
            ]
            seen[data, fold["fold"]] = fold | {"test": None, "scores": scores}
    assert seen["true", "sim2"] == seen["false", "sim2"]
    assert seen["true", "sim1"]["scores"] != seen["false", "sim1"]["scores"]


def test_a_result_is_reused_only_while_config_data_and_code_are_unchanged(falldet, cohort, monkeypatch):
    save_cohort("data", cohort)
    Path("a.yaml").write_text("{dataset: {name: csv, path: data}, detector: abbate}")

    def reused(*more):
        return "reused" in falldet("run a.yaml", *more).stderr

    assert [reused(), reused(), reused("--force")] == [False, True, False]
    assert [reused("--set", "detector.quiet_s=2"), reused(), reused()] == [False, False, True]
    file = next(Path("data").glob("simulated*"))
    file.write_text(file.read_text().rsplit("\n", 2)[0])
    assert [reused(), reused()] == [False, True]
    monkeypatch.setattr(running, "code_version", lambda: "other")
    assert [reused(), reused()] == [False, True]
    Path("results/a/detection.csv").write_text("edited")
    Path("results/a/notes.txt").write_text("mine")
    assert not reused()
    assert Path("results/a/notes.txt").read_text() == "mine"


def test_a_folder_that_is_no_result_is_left_alone(falldet, small):
    Path("abbate_uma_simulated").mkdir()
    Path("abbate_uma_simulated/thesis.tex").write_text("mine")
    assert "not a result folder" in falldet("run abbate --out .", small, status=2).stderr
    assert [path.name for path in Path("abbate_uma_simulated").iterdir()] == ["thesis.tex"]


def test_users_text_stays_text_in_every_format(falldet, cohort):
    names = {"sim1": "=1+1", "sim2": r"a_b & 5% \input{x}", "sim3": "<b>|*c*"}
    save_cohort("data", cohort, participant=lambda r: names[r.participant])
    Path("a.yaml").write_text("{dataset: {name: csv, path: data}, detector: abbate}")
    printed = {f: falldet(f"run a.yaml --format {f}").stdout for f in ("csv", "latex", "markdown", "json")}
    assert "'=1+1" in {row["participant"] for row in rows(printed["csv"])}
    assert "\n'=1+1," in Path("results/a/detection.csv").read_text()
    assert r"a\_b \& 5\% \textbackslash{}input\{x\}" in printed["latex"]
    assert r"\<b\>\|\*c\*" in printed["markdown"]
    assert {row["participant"] for row in json.loads(printed["json"])["tables"]["counts"]} >= set(
        names.values()
    )


def test_a_wearer_without_walking_gets_the_fallback_and_a_warning(falldet, cohort):
    kept = [r for r in cohort.recordings if (r.participant, r.role) != ("sim2", "walking")]
    save_cohort("data", falldet_cli.Cohort(tuple(kept)))
    message = falldet("run maxpeak --dataset data", QUICK).stderr
    assert re.search("participants sim2 have no walking.*fallback_g", message)


def test_a_grid_ends_in_one_table_with_a_warning(falldet):
    Path("sweep.yaml").write_text(
        "dataset: {name: simulated, participants: 2}\ndetector: abbate\n"
        "grid: {detector.threshold_g: [1.5, 99], detector.smoothing_s: [0, 0.2]}"
    )
    assert "optimistic estimate" in falldet("run sweep.yaml").stdout
    table = rows(Path("results/sweep/grid.csv"))
    assert [(row["detector.threshold_g"], row["TP"]) for row in table] == [("1.5", "18")] * 2 + [
        ("99", "0")
    ] * 2
    assert run_json("results/sweep.4")["config"]["detector"]["smoothing_s"] == 0.2


def test_the_network_names_its_install_command_when_pytorch_is_absent(falldet, monkeypatch):
    monkeypatch.setattr("falldet_cli.classifiers.torch_classifier.find_spec", lambda name: None)
    assert "pip install '.[deep]'" in falldet("run cnn_lstm_uma", status=2).stderr


def test_a_sweep_beside_another_config_is_still_one_document(falldet, small):
    Path("sweep.yaml").write_text("{dataset: simulated, detector: abbate, grid: {detector.quiet_s: [1, 2]}}")
    table = rows(falldet("run sweep.yaml ta --format csv", small).stdout)
    assert {row["method"] for row in table} == {"ta_uma", "sweep.1", "sweep.2"}


def test_a_long_recording_with_several_falls_is_scored_by_event(falldet):
    save_signal("long.csv", [[0, 0, 6 if i // 4 in (100, 300, 400) else 1] for i in range(2400)], 20)
    falls = "".join(f"long.csv,a,fall,{time_s}\n" for time_s in (60, 20, 100))
    Path("manifest.csv").write_text("file,participant,label,impact_s\n" + falls)
    Path("a.yaml").write_text("{dataset: {name: csv, path: .}, detector: abbate, task: events}")
    falldet("run a.yaml")
    assert [row["outcome"] for row in rows(Path("results/a/events.csv"))] == ["TP", "TP", "FP", "FN"]
    total = rows(Path("results/a/classification.csv"))[-1]
    assert (total["level"], total["TN"], total["false_alarms_per_hour"]) == ("event", "NA", "30.0")
