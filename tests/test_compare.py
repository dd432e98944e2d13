import json
from pathlib import Path

import pytest
from outputs import rows

from falldet_cli.config.loading import load_config
from falldet_cli.results.published import reference

QUICK = ["--set", "classifier=knn"]


def test_compare_runs_what_is_missing_and_sets_it_side_by_side(falldet, small):
    falldet("run abbate", small, QUICK)
    printed = falldet("compare abbate maxpeak --format json", small, QUICK)
    assert "abbate_uma_simulated is up to date" in printed.stderr
    tables = json.loads(printed.stdout)["tables"]
    for name in ("abbate_uma", "maxpeak_uma"):
        stored = rows(Path("results", f"{name}_simulated", "detection.csv"))
        assert [row[f"{name} FP"] for row in tables["detector"]] == [int(row["FP"]) for row in stored]
    first, second = (row for row in tables["comparison"] if row["level"] == "detector")
    assert first["f1_low"] <= first["f1"] <= first["f1_high"]
    assert second["f1_difference"] == pytest.approx(second["f1"] - first["f1"])


def test_without_data_the_stored_results_are_shown_as_stored(falldet):
    printed = falldet("compare abbate maxpeak").stdout
    assert "STORED" in printed
    assert "Table 1" in printed
    assert "abbate_uma equals the published Table 1 in every cell" in printed
    assert not Path("results").exists()
    assert "(stored)" in falldet("compare abbate maxpeak --format csv").stdout


def test_a_changed_config_is_never_answered_by_a_stored_result(falldet):
    assert "is not in" in falldet("compare abbate maxpeak --set seed=1", status=2).stderr


def test_missing_data_is_said_once_and_promises_nothing_that_is_not_shown(falldet):
    assert falldet("compare abbate maxpeak").stderr.count("is not in") == 1
    Path("mine.yaml").write_text("extends: maxpeak_uma\nseed: 1")
    refusal = falldet("compare maxpeak mine.yaml", status=2).stderr
    assert refusal.count("is not in") == 1
    assert "Showing stored" not in refusal


def test_a_stored_network_is_shown_without_pytorch(falldet, monkeypatch):
    monkeypatch.setattr("falldet_cli.classifiers.torch_classifier.find_spec", lambda name: None)
    printed = falldet("compare cnn_lstm_uma cnn_lstm_noaug_uma")
    assert "STORED" in printed.stdout and "needs PyTorch" in printed.stderr
    falldet("report cnn_lstm_uma")
    assert "needs PyTorch" in falldet("compare cnn_lstm_uma multiphase --set seed=1", status=2).stderr


def test_a_result_from_before_a_parameter_existed_is_of_its_default():
    stored = reference("multiphase_uma_to_weda")
    del stored.config["classifier"]["trees"], stored.config["validation"]["test"]["resampler"]
    assert stored.is_of(load_config(stored.name).experiment().resolved)
    assert not stored.is_of(load_config(stored.name, None, ["classifier.trees=7"]).experiment().resolved)


def test_a_method_follows_its_rival_to_another_data_set(falldet):
    table = rows(falldet("compare abbate maxpeak_weda --format csv").stdout)
    assert {row["method"] for row in table} == {"abbate_weda", "maxpeak_weda"}


def test_methods_widen_to_all_of_umafall_beside_one_that_uses_it(falldet):
    table = rows(falldet("compare abbate maxpeak multiphase --format csv").stdout)
    assert {sum(int(row[cell]) for cell in ("TN", "FP", "FN", "TP")) for row in table} == {746}


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (
            "maxpeak_uma maxpeak_weda",
            "different recordings: maxpeak_uma is tested on umafall wrist villar2019",
        ),
        ("ta_sisfall ta_holdout_sisfall", "test different parts"),
        ("ta_uma abbate", "Give them the same task"),
        ("abbate abbate_uma", "both named"),
    ],
)
def test_results_that_do_not_pair_are_refused_with_the_reason(falldet, names, reason):
    assert reason in falldet(f"compare {names}", status=2).stderr


def test_result_folders_of_other_samples_are_refused(falldet, small):
    falldet("run abbate", small, QUICK)
    falldet("run maxpeak --set dataset.seed=1", small, QUICK)
    message = falldet("compare results/abbate_uma results/maxpeak_uma", status=2).stderr
    assert "samples or labels" in message


def test_two_runs_of_one_config_are_compared_by_their_folders(falldet, small):
    falldet("run abbate --out old", small, QUICK)
    falldet("run abbate --out new --set detector.threshold_g=2", small, QUICK)
    table = rows(falldet("compare old/abbate_uma new/abbate_uma --format csv").stdout)
    assert {row["method"] for row in table} == {"old/abbate_uma", "new/abbate_uma"}


def test_a_sorted_table_is_refused_and_other_line_ends_are_not(falldet, small):
    falldet("run abbate maxpeak", small, QUICK)
    path = Path("results/abbate_uma_simulated/classification.csv")
    header, *lines = path.read_text().splitlines()
    path.write_bytes("\r\n".join([header, *lines, ""]).encode("utf-8-sig"))
    falldet("compare results/abbate_uma results/maxpeak_uma")
    path.write_text("\n".join([header, *sorted(lines), ""]))
    assert "has been edited" in falldet("compare results/abbate_uma results/maxpeak_uma", status=2).stderr
