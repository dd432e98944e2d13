import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from manual import ROOT
from outputs import rows, run_json, save_cohort

import falldet_cli
from falldet_cli.reporting.catalogue import component_table

PLAIN = "dataset: {name: simulated, participants: 2, trials: 1}\ndetector: abbate\n"
ABSENT = "dataset: umafall\n"  # were it read, the error would be about the missing data


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("detecter: abbate", ["unknown key 'detecter'", "Did you mean 'detector'"]),
        ("detector: maxpeek", ["unknown detector 'maxpeek'", "Did you mean 'maxpeak'"]),
        ("detector: {name: abbate, treshold_g: 2}", ["'detector.treshold_g'", "Did you mean 'threshold_g'"]),
        ("detector: abbate\ndetector: maxpeak", ["line 3", "duplicate key 'detector'"]),
        ("detector: {name: abbate, threshold_g: -1}", ["detector.threshold_g", "greater than 0"]),
        ("detector: {name: abbate, threshold_g: true}", ["should be a number"]),
        ("detector:\n  name: abbate\n  threshold_g: 2,5", ["with a point"]),
        ("detector: !!python/object/apply:os.mkdir [ran]", ["line 2", "not allowed"]),
        ("detector: abbate\nfeatures: abbate\nclassifier: os.Popen", ["no classifier of scikit-learn"]),
        ("detector: momot", ["needs positions"]),
        ("detector: abbate\nfeatures: abbate", ["features and classifier go together"]),
        ("detector: abbate\nfeatures: abbate\nclassifier: ta", ["cannot read features 'abbate'"]),
        ("detector: abbate\nvalidation: {name: cross_dataset, test: umafall}", ["named twice"]),
        ("extends: bad.yaml", ["circle"]),
        ("", ["'detector' is missing"]),
    ],
)
def test_a_wrong_config_is_refused_before_any_data_is_read(falldet, text, words):
    Path("bad.yaml").write_text(ABSENT + text)
    message = falldet("run bad.yaml", status=2).stderr
    assert all(word in message for word in ["bad.yaml", *words]), message
    assert [path.name for path in Path().iterdir()] == ["bad.yaml"]


def test_every_config_is_checked_before_the_first_runs(falldet):
    Path("good.yaml").write_text(PLAIN)
    Path("bad.yaml").write_text(PLAIN + "seed: x")
    falldet("run good.yaml bad.yaml", status=2)
    assert not Path("results").exists()


def test_set_overrides_any_key_and_exponents_are_numbers(falldet):
    Path("a.yaml").write_text(PLAIN.replace("abbate", "{name: abbate, smoothing_s: 1e-3}"))
    falldet("run a.yaml --set detector.threshold_g=99 --set seed=7")
    run = run_json("results/a")
    assert run["config"]["detector"] == {
        "name": "abbate",
        "threshold_g": 99,
        "quiet_s": 2.5,
        "smoothing_s": 0.001,
    }
    assert run["seed"] == 7
    assert rows(Path("results/a/detection.csv"))[-1]["TP"] == "0"


def test_the_resolved_config_runs_again_as_it_stands(falldet, small):
    falldet("run abbate --set classifier=svm", small)
    Path("again.yaml").write_text(json.dumps(run_json("results/abbate_uma_simulated")["config"]))
    falldet("run again.yaml")
    assert rows(Path("results/again/predictions.csv")) == rows(
        Path("results/abbate_uma_simulated/predictions.csv")
    )


def test_an_unknown_name_suggests_the_nearest(falldet):
    assert "Did you mean 'maxpeak'" in falldet("run maxpeek", status=2).stderr


def test_list_shows_configs_and_components_with_defaults(falldet):
    listed = rows(falldet("list --format csv").stdout)
    configs = {row["name"]: row["meaning"] for row in listed if row["kind"] == "config"}
    assert set(configs) == {path.stem for path in (ROOT / "configs").glob("*.yaml")}
    assert all(configs.values())
    assert ("detector", "abbate", "threshold_g", "3.0") in [tuple(row.values())[:4] for row in listed]
    assert ("classifier", "knn", "smote", "500") in [tuple(row.values())[:4] for row in listed]


def test_the_manuals_table_describes_a_shared_parameter_once():
    table = component_table("classifier").rows
    assert [default for _, key, default, _ in table if key == "smote"] == ["null", "500"]  # committee's own
    assert ["", "(shared)", "", "scaling, pca, smote"] in table


def test_init_writes_a_config_that_runs_and_never_overwrites(falldet):
    save_cohort("my data", falldet_cli.load_dataset("simulated", participants=2, trials=1))
    falldet("init sub/mine --dataset 'my data'")
    falldet("run sub/mine.yaml --set classifier.trees=5")
    assert run_json("results/mine")["data"]["recordings"] == 20
    assert "left alone" in falldet("init sub/mine.yaml", status=2).stderr
    assert "unknown dataset" in falldet("init --dataset nothing", status=2).stderr


def test_the_schema_accepts_what_falldet_accepts(falldet):
    falldet("init --plugin", ROOT / "configs/peers.py")
    schema = json.loads(Path("falldet.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for path in [Path("experiment.yaml"), *(ROOT / "configs").glob("*.yaml")]:
        validator.validate(yaml.safe_load(path.read_bytes()))
    for wrong in (
        "detector: maxpeek",
        "detector: {name: abbate, threshold_g: 0}",
        "detector: abbate\nsead: 1",
    ):
        assert not validator.is_valid(yaml.safe_load(ABSENT + wrong))


def test_the_shell_completes_commands_and_config_names():
    from click.shell_completion import ShellComplete

    from falldet_cli.cli import main

    shell = ShellComplete(main, {}, "falldet", "_FALLDET_COMPLETE")
    assert [item.value for item in shell.get_completions([], "com")] == ["compare"]
    assert "maxpeak_uma" in [item.value for item in shell.get_completions(["run"], "maxp")]


def test_no_setting_is_dropped_whatever_its_order(falldet, small):
    falldet("run abbate --set classifier.neighbours=3 --set classifier=knn", small)
    assert run_json("results/abbate_uma_simulated")["config"]["classifier"]["neighbours"] == 3
    falldet("run abbate --set 'grid={classifier.neighbours: [1, 2], classifier: [knn]}'", small)
    assert run_json("results/abbate_uma.2")["config"]["classifier"]["neighbours"] == 2
    assert "sweeps that key" in falldet("run cnn_lstm_grid --set features.inputs=m", status=2).stderr
    assert "cannot be changed" in falldet("run abbate --set extends=maxpeak", status=2).stderr
    assert "no effect" in falldet("run ata --set threshold=0.9", status=2).stderr
