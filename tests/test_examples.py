"""The scripts in docs/examples, run as a user would run them. Their inputs are simulated."""

import runpy
import sys

import pytest
from manual import ROOT

import falldet_cli

EXAMPLES = ROOT / "docs/examples"


@pytest.fixture
def script(monkeypatch, capsys):
    """`script("paper_table.py", "--simulated")`: what it printed."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr()

    return run


def line_of(text, first_word):
    return next(line.split() for line in text.splitlines() if line.split()[:1] == [first_word])


def test_the_papers_table_is_marked_on_simulated_people(script):
    printed = script("paper_table.py", "--simulated").out
    assert printed.count("SIMULATED") == printed.count("The detector fires on") == 2
    assert "equals the published" not in printed


def test_the_papers_table_is_reproduced_on_its_data(script, real_data):
    real_data("umafall")
    printed = script("paper_table.py").out
    assert "abbate_uma equals the published Table 1" in printed
    assert "maxpeak_uma differs from the published Table 1 in 3 recordings" in printed


@pytest.mark.parametrize("name", ["paper_table.py", "own_classifier.py"])
def test_without_data_a_script_says_how_to_get_it(script, name):
    with pytest.raises(SystemExit, match="falldet data get umafall"):
        script(name)


def test_an_own_classifier_is_tested_on_unseen_devices(script, caplog):
    printed = script("own_classifier.py", "--simulated").out
    assert "SIMULATED" in caplog.text
    result = falldet_cli.read_result("results/own_classifier")
    assert result.config["classifier"]["name"] == "logistic"
    assert set(result.frame("predictions").fold) == {"simulated1", "simulated2"}
    _method, sensitivity, _difference, _p = line_of(printed, "own_classifier")
    assert float(sensitivity) == pytest.approx(result.frame("tradeoff").sensitivity.mean(), abs=1e-3)
