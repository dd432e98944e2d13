import json
import subprocess
import sys
from pathlib import Path

import pytest
from manual import blocks, save_files
from outputs import rows, run_json, save_signal, tables

import falldet_cli

PAGE = "docs/own-method.md"
BOTH = ["--plugin", "dip.py", "--plugin", "more.py"]


@pytest.fixture(autouse=True)
def tutorial():
    save_files(PAGE)


def test_the_tutorials_detector_is_compared_with_maxpeak_by_one_command(falldet, small):
    assert len(Path("dip.py").read_text().splitlines()) < 30
    command = blocks(PAGE, "sh")[1].removeprefix("falldet")
    table = rows(falldet(command, small, "--format", "csv", "--set", "classifier=knn").stdout)
    detectors = {row["method"]: row for row in table if row["level"] == "detector"}
    assert list(detectors) == ["maxpeak_uma", "dip"]
    assert int(detectors["dip"]["TP"]) > 12
    assert int(detectors["dip"]["FP"]) < int(detectors["maxpeak_uma"]["FP"])


def test_plugins_of_each_kind_run_in_worker_processes(falldet):
    falldet(blocks(PAGE, "sh")[2].removeprefix("falldet"))
    total = next(r for r in rows(Path("results/mine/classification.csv")) if r["participant"] == "Total")
    assert (total["TN"], total["TP"]) == ("6", "6")
    falldet("run mine.yaml --jobs 2 --out parallel", BOTH)
    assert tables("parallel/mine") == tables("results/mine")


def test_a_plugin_that_is_the_first_to_import_a_ufunc_runs_in_worker_processes():
    source = Path("dip.py").read_text().replace("peaks, _", "expit(0)\n        peaks, _")
    Path("dip.py").write_text(f"from scipy.special import expit\n{source}")
    command = [sys.executable, "-m", "falldet_cli", "run", "mine.yaml", "--jobs", "2", *BOTH]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_a_plugins_result_is_reported_and_its_model_detects(falldet):
    falldet("report mine.yaml", BOTH)
    assert "centroids" in Path("results/report.html").read_text(encoding="utf-8")
    falldet("train mine.yaml --output mine.model", BOTH)
    save_signal("fall.csv", falldet_cli.load_dataset("toy").recordings[0].signals[0].values, 50)
    found = rows(falldet("detect fall.csv --model mine.model --format csv", BOTH).stdout)
    assert [row["time_s"] for row in found] == ["5.0"]


def test_editing_a_plugin_invalidates_its_results(falldet):
    falldet("run mine.yaml", BOTH)
    assert "reused" in falldet("run mine.yaml", BOTH).stderr
    Path("dip.py").write_text(Path("dip.py").read_text().replace("< self.dip_g", "< self.dip_g + 1"))
    assert "reused" not in falldet("run mine.yaml", BOTH).stderr


def test_a_plugins_parameters_are_listed_and_checked(falldet):
    assert "dip_g" in falldet("list --plugin dip.py").stdout
    assert "dip_g" in falldet("init --schema --plugin dip.py").stdout
    assert "Did you mean 'peak_g'" in falldet("run mine.yaml --set detector.peak=1", BOTH, status=2).stderr


def test_an_installed_packages_entry_point_needs_no_flag(falldet, monkeypatch, tmp_path):
    info = Path("site/mine-1.0.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[falldet.plugins]\nmine = installed_dip\n")
    Path("dip.py").rename("site/installed_dip.py")
    monkeypatch.syspath_prepend(tmp_path / "site")
    falldet("run mine.yaml --plugin more.py")
    del sys.modules["installed_dip"]
    assert "detector dip" in run_json("results/mine")["plugins"]


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("import numpy as np", "import numpy as np\n1 / 0", 2, "dip.py, line 5: ZeroDivisionError"),
        ("signal.magnitude", "signal.size", 1, "dip.py, line 19: AttributeError"),
        ('name = "dip"', "", 2, "adds nothing"),
        ('name = "dip"', 'name = "abbate"', 2, "already a detector named 'abbate'"),
        ("def find(self, signal)", "def search(self, signal)", 2, "must define find(self, signal)"),
        ("        peaks, _", "        a -= 1\n        peaks, _", 1, "change a copy"),
        ("return np.array", "return peaks, {}  #", 2, "must return sample numbers"),
        ("peak_g: float", "peak_g", 2, "give peak_g a type"),
        ("dtype=int", "dtype=float", 2, "must return sample numbers"),
    ],
)
def test_a_faulty_plugin_gets_one_message(falldet, old, new, status, message):
    Path("dip.py").write_text(Path("dip.py").read_text().replace(old, new))
    assert message in falldet("run mine.yaml", BOTH, status=status).stderr


def test_a_classifier_with_scores_of_the_wrong_shape_is_named(falldet):
    Path("more.py").write_text(
        Path("more.py").read_text().replace("keepdims=True)", "keepdims=True)[:, :, None]")
    )
    assert "Centroids.predict_proba must return" in falldet("run mine.yaml", BOTH, status=2).stderr


@pytest.mark.parametrize(
    "classifier",
    [
        "LinearSVC",
        "{name: imblearn.ensemble.BalancedRandomForestClassifier, n_estimators: 5}",
        "{name: LogisticRegression, C: 100}",
    ],
)
def test_a_librarys_classifier_is_named_in_a_config(falldet, small, classifier):
    printed = falldet(
        "run maxpeak --set task=falls --format json --set", f"classifier={classifier}", small
    ).stdout
    total = json.loads(printed)["tables"]["recording"][-1]
    assert total["Sens"] + total["Spec"] > 1.5


def test_what_a_plugin_prints_stays_out_of_the_results():
    noisy = "import os; print('hello'); os.write(1, b'raw')\n        peaks, _"
    Path("dip.py").write_text(Path("dip.py").read_text().replace("peaks, _", noisy))
    command = [sys.executable, "-m", "falldet_cli", "run", "mine.yaml", "--format", "json", *BOTH]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["tables"]
    assert "hello" in done.stderr


def test_a_model_is_checked_against_its_plugin(falldet):
    falldet("train mine.yaml --output a.model", BOTH)
    Path("more.py").write_text(Path("more.py").read_text().replace("means_", "means"))
    assert "names end in _" in falldet("train mine.yaml --output b.model", BOTH, status=2).stderr
    assert not Path("b.model").exists()
    save_files(PAGE)
    Path("dip.py").write_text(Path("dip.py").read_text().replace("2 * second", "second"))
    assert "detector dip was edited" in falldet("detect none.csv --model a.model", BOTH, status=2).stderr
