import subprocess
import sys

import pytest
from manual import ROOT, blocks
from outputs import save_signal

import falldet_cli as falldet

QUICK = {"dataset.participants": 3, "dataset.trials": 1, "classifier": "knn"}


def test_the_manuals_example_runs(caplog):
    names = {}
    exec(blocks("docs/python.md", "python")[0], names)
    assert len(names["cohort"].frame()) == 90
    assert names["result"].config["detector"]["threshold_g"] == 2.5
    assert set(names["table"].method) == {"abbate_uma", "maxpeak_uma"}
    assert "SIMULATED" in caplog.text


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in falldet.__all__:
        assert getattr(falldet, name).__name__ == name
        assert f"`{name}" in page


def test_results_read_back_and_can_be_compared():
    first = falldet.run("abbate", dataset="simulated", settings=QUICK)
    again = falldet.read_result("results/abbate_uma_simulated")
    assert again.frame("detection").equals(first.frame("detection"))
    second = falldet.run("maxpeak", dataset="simulated", settings=QUICK)
    table = falldet.compare(first, second).query("level == 'recording'")
    assert table.TP.tolist() == [first.figure("TP"), second.figure("TP")]
    with pytest.raises(falldet.InputError, match="Did you mean 'sensitivity'"):
        first.figure("sensitivty")


def test_a_data_set_is_resampled_when_asked():
    cohort = falldet.load_dataset("simulated", participants=2, trials=1, resample_hz=50)
    assert {s.rate_hz for r in cohort.recordings for s in r.signals} == {50}


def test_a_trained_model_detects():
    falldet.train("abbate", "a.model", dataset="simulated", settings={"features": None, "classifier": None})
    save_signal("a.csv", [[0, 0, 5 if 100 <= i < 104 else 1] for i in range(400)], 20)
    found = falldet.detect("a.csv", model="a.model", units="g")
    assert found.time_s.tolist() == pytest.approx([5.15], abs=0.06)
    assert found.attrs["hours"] == pytest.approx(20 / 3600)


def test_the_command_line_starts_without_heavy_libraries():
    code = "import sys, falldet_cli.cli; print({'numpy', 'pydantic', 'yaml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
