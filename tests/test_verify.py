import re
import runpy
from pathlib import Path

import pytest
from manual import ROOT

from falldet_cli.config.loading import load_config, shipped_configs
from falldet_cli.results.published import reference
from falldet_cli.workflow.lookup import reference_without_plugin
from falldet_cli.workflow.verifying import against_reference

CONFIG = "dataset: {name: simulated, participants: 3}\ndetector: abbate\nfeatures: abbate\nclassifier: knn\n"


@pytest.fixture
def pinned(falldet):
    """A project with a config and its own reference result."""
    Path("mine.yaml").write_text(CONFIG)
    assert "updated" in falldet("verify mine.yaml --update").stdout
    assert Path("results/reference/mine").is_dir()


def move_total(table, column, by):
    path = Path("results/reference/mine", table)
    lines = [line.split(",") for line in path.read_text().splitlines()]
    total, at = next(line for line in lines if "Total" in line), lines[0].index(column)
    total[at] = str(int(total[at]) + by)
    path.write_text("\n".join(map(",".join, lines)))


def test_an_unchanged_result_is_verified(falldet, pinned):
    assert "1 verified" in falldet("verify mine.yaml").stdout


def test_detector_counts_must_be_exact(falldet, pinned):
    move_total("detection.csv", "FP", 1)
    assert "mine: detection.csv, Total, FP:" in falldet("verify mine.yaml", status=1).stdout
    falldet("verify mine.yaml --update")
    falldet("verify mine.yaml")


def test_a_trained_model_may_move_within_its_tolerance(falldet, pinned):
    move_total("classification.csv", "TN", 2)
    falldet("verify mine.yaml")
    move_total("classification.csv", "TN", 1)
    assert "classification.csv, fall recording Total, TN" in falldet("verify mine.yaml", status=1).stdout


def with_more_errors(name, false_alarms, misses):
    """A shipped reference whose pooled counts have moved."""
    result = reference(name)
    total = result.rows()[-1]
    for cell, change in {"TN": -false_alarms, "FP": false_alarms, "FN": misses, "TP": -misses}.items():
        total[cell] += change
    return result


@pytest.mark.parametrize("false_alarms", range(9))
def test_multiphase_cannot_go_from_7_errors_to_15(false_alarms):
    stored, checks = reference("multiphase_uma"), load_config("multiphase_uma").experiment().checks
    assert stored.figure("FP") + stored.figure("FN") == 7
    assert against_reference(with_more_errors(stored.name, false_alarms, 8 - false_alarms), stored, checks)


@pytest.mark.parametrize("name", ["multiphase_uma", "multiphase_weda", "maxpeak_fsm_uma"])
def test_another_processor_may_move_a_recording_of_each_class(name):
    checks = load_config(name).experiment().checks
    assert not against_reference(with_more_errors(name, 1, 1), reference(name), checks)


def test_update_is_suggested_only_for_the_configs_that_failed(falldet, pinned):
    Path("other.yaml").write_text(CONFIG)
    falldet("verify other.yaml --update")
    move_total("detection.csv", "FP", 1)
    assert "`falldet verify mine.yaml --update`" in falldet("verify other.yaml mine.yaml", status=1).stderr


def test_the_manuals_recipe_for_ci_fails_without_a_reference(falldet, pinned):
    (recipe,) = re.findall(r"`falldet (verify [^`]*)` in CI", (ROOT / "docs/results.md").read_text())
    Path("other.yaml").write_text(CONFIG)
    falldet(recipe)
    assert "other" in falldet(recipe, "other.yaml", status=1).stderr


def test_a_missing_library_is_a_reason_to_skip_that_strict_refuses(falldet, pinned, monkeypatch):
    monkeypatch.setattr("falldet_cli.classifiers.torch_classifier.find_spec", lambda name: None)
    assert "needs PyTorch" in falldet("verify mine.yaml cnn_lstm_quick_uma").stdout
    falldet("verify mine.yaml cnn_lstm_quick_uma --strict", status=1)


PLUGIN = """
from falldet_cli.classifiers.knn import Knn
from falldet_cli.errors import InputError

class Borrowed(Knn):
    name = "borrowed"

    def check_installed(self):
        if MISSING:
            raise InputError("borrowed needs a library")
"""


def test_a_plugin_without_its_library_is_skipped_even_if_strict(falldet, pinned):
    Path("peer.yaml").write_text(CONFIG.replace("knn", "borrowed"))
    Path("peer.py").write_text(PLUGIN + "MISSING = False")
    falldet("verify peer.yaml --update --plugin peer.py")
    Path("peer.py").write_text(PLUGIN + "MISSING = True")
    printed = falldet("verify mine.yaml peer.yaml --strict --plugin peer.py").stdout
    assert "borrowed needs a library" in printed and "1 verified, 1 skipped" in printed


def test_update_cannot_lower_a_floor(falldet, pinned):
    Path("mine.yaml").write_text(CONFIG + "verify: {at_least: {detector.specificity: 0.999}}")
    assert "below its floor" in falldet("verify mine.yaml --update", status=1).stdout


def test_absent_data_is_skipped_and_nothing_verified_is_no_pass(falldet, pinned):
    printed = falldet("verify", status=1)
    assert "its data is absent" in printed.stdout
    assert "nothing was verified" in printed.stderr
    falldet("verify mine.yaml abbate")
    assert "abbate_uma" in falldet("verify mine.yaml abbate --strict", status=1).stderr


def test_a_departure_from_the_published_table_names_its_cells(falldet, real_data):
    real_data("umafall")
    Path("raw.yaml").write_text(
        "{extends: abbate, detector: {smoothing_s: 0}, features: null, classifier: null, "
        "verify: {published_within: 0}}"
    )
    assert "published Table 1, Pid 2, TP:" in falldet("verify raw.yaml --update", status=1).stdout


@pytest.mark.parametrize("name", [name for name in shipped_configs() if not name.endswith("_uci")])
def test_each_shipped_config_has_a_reference_of_that_very_config(name):
    config = load_config(name)
    if reference_without_plugin(config):
        pytest.skip("its config cannot be resolved without its plug-in")
    for experiment in [cell for _, cell in config.cells()] or [config.experiment()]:
        stored = reference(experiment.name)
        assert stored.is_of(experiment.resolved)
        assert not stored.run["data"]["simulated"]


def test_each_shipped_reference_has_a_shipped_config():
    names = {folder.name.partition(".")[0] for folder in (ROOT / "results/reference").iterdir()}
    assert names <= set(shipped_configs())


def test_the_figures_in_the_docs_are_the_references(capsys):
    figures = runpy.run_path(ROOT / "docs/figures.py")
    assert figures["main"](write=False) == 0, capsys.readouterr().out
    wrong = "<!-- figure abbate_uma detector.TP -->154<!-- end -->"
    assert figures["refreshed"](wrong) == wrong.replace("154", "153")
