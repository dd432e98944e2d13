"""What a release wrote must open in every later one.

The files are never rewritten. All are of simulated data but two shipped models:
`shipped.model`, which is multiphase, and `wristnet.model`. `plugins/` holds the plug-ins and configs that the
first release's manual and help printed, and two models that it trained with them.
"""

from pathlib import Path

import numpy as np
import pytest
from drawn import fall
from outputs import rows, save_signal

import falldet_cli
from falldet_cli.places import PACKAGE

FORMAT1 = Path(__file__).parent / "released" / "format1"
PLUGINS = FORMAT1.parent / "plugins"
RESULTS = ["maxpeak_uma", "ata_uma", "tags_localization", "small_unseen"]
RATE_HZ = 50


def tumble(peak_g, turn_rad, length_s):
    """Walking, a drop, a knock with a rebound in the very middle, and rest with the wrist turned."""
    t = np.arange(length_s * RATE_HZ) / RATE_HZ - length_s / 2
    load = 1 + peak_g * np.exp(-((t / 0.12) ** 2)) - 0.8 * np.exp(-(((t + 0.45) / 0.2) ** 2))
    load += peak_g / 2 * np.exp(-(((t - 0.3) / 0.1) ** 2)) + 0.2 * np.sin(11 * t) * (t < -1)
    tilt = turn_rad / 2 * (1 + np.tanh(4 * t + 1))
    return load[:, None] * np.column_stack([np.sin(tilt), np.cos(tilt), 0 * t])


def save_knocks(path):
    """Six minutes, with a tumble of another force in the middle of each."""
    knocks = [(4, 1.5), (0.8, 0), (2.5, 1.0), (1.5, 0), (6, 2.5), (1.2, 1.5)]
    minutes = [tumble(peak_g, turn_rad, length_s=60) for peak_g, turn_rad in knocks]
    save_signal(path, np.concatenate(minutes), RATE_HZ)


@pytest.fixture
def released_plugins():
    for file in PLUGINS.glob("*.py"):
        falldet_cli.load_plugin(file)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_folder_opens_whole(falldet, name):
    result = falldet_cli.read_result(FORMAT1 / name)
    for table in (FORMAT1 / name).glob("*.csv"):
        stored, frame = rows(table), result.frame(table.stem)
        assert len(frame) == len(stored)
        assert set(frame) >= set(stored[0])
    assert len(result.frame("candidates")) == result.frame("predictions").candidates.sum()
    falldet("report", FORMAT1 / name)
    assert name in Path("results/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", RESULTS)
def test_a_released_config_still_runs(name):
    if name == "small_unseen":
        pytest.importorskip("torch")
    assert falldet_cli.run(FORMAT1 / f"{name}.yaml").figure("sensitivity") > 0.5


@pytest.mark.parametrize(
    ("name", "score", "within"), [("maxpeak", 0.99999999961042, 1e-12), ("multiphase", 0.87499795, 2e-8)]
)
def test_a_model_gives_the_score_that_it_gave_when_released(name, score, within):
    save_signal("fall.csv", tumble(peak_g=4, turn_rad=1.5, length_s=12), RATE_HZ)
    found = falldet_cli.detect("fall.csv", model=FORMAT1 / f"{name}.model")
    assert found.time_s.tolist() == pytest.approx([6], abs=0.1)
    assert found.score.tolist() == pytest.approx([score], abs=within)


@pytest.mark.parametrize(
    "model", [FORMAT1 / "shipped.model", PACKAGE / "models" / "multiphase.model"], ids=["pinned", "packaged"]
)
def test_the_first_shipped_model_gives_the_alarms_that_it_gave(model):
    save_knocks("knocks.csv")
    found = falldet_cli.detect("knocks.csv", model=model)
    assert found.time_s.tolist() == pytest.approx([30, 150, 270], abs=1e-6)
    assert found.score.tolist() == pytest.approx([0.96866293, 0.74775478, 0.93731279], abs=2e-8)


def test_the_shipped_wristnet_gives_the_alarms_that_it_gave():
    falls = [fall(peak_g=7), fall(peak_g=2), fall(peak_g=5), fall(peak_g=9, gets_up=True)]
    save_signal("falls.csv", np.concatenate(falls), RATE_HZ)
    found = falldet_cli.detect("falls.csv", model=FORMAT1 / "wristnet.model")
    assert found.time_s.tolist() == pytest.approx([15, 105], abs=1e-6)
    assert found.moved.tolist() == [False, True]
    keener = falldet_cli.detect("falls.csv", model=FORMAT1 / "wristnet.model", alarms_per_day=4)
    assert keener.time_s.tolist() == pytest.approx([15, 75, 105], abs=1e-6)
    assert keener.score.tolist() == pytest.approx([0.997405, 0.969820, 0.998909], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "counts"), [("mine", [6, 0, 0, 6]), ("from_help", [0, 6, 0, 6]), ("trained", [22, 6, 0, 15])]
)
def test_released_plugins_give_the_counts_that_they_gave(released_plugins, name, counts):
    result = falldet_cli.run(PLUGINS / f"{name}.yaml")
    assert [result.figure(cell) for cell in ("TN", "FP", "FN", "TP")] == counts


@pytest.mark.parametrize(
    ("name", "shorter"), [("own_classifier", {}), ("boosted", {"classifier.max_iter": 10})]
)
def test_a_released_example_of_a_classifier_still_learns(released_plugins, name, shorter):
    devices = [{"name": "simulated", "participants": 3, "trials": 2, "seed": seed} for seed in (1, 2)]
    settings = {"dataset": devices, "threshold": 0.5, "validation": "leave_one_dataset_out"} | shorter
    assert falldet_cli.run(PLUGINS / f"{name}.yaml", settings=settings).figure("balanced_accuracy") > 0.7


@pytest.mark.parametrize(
    ("name", "times_s", "scores"),
    [
        ("trained", [30, 150, 270], [0.96624129, 0.63524755, 0.72560117]),
        ("own_classifier", [30.1, 270.35], [0.98088598, 0.98440238]),
    ],
)
def test_a_model_of_plugins_gives_the_alarms_that_it_gave(released_plugins, name, times_s, scores):
    save_knocks("knocks.csv")
    found = falldet_cli.detect("knocks.csv", model=PLUGINS / f"{name}.model")
    assert found.time_s.tolist() == pytest.approx(times_s, abs=1e-6)
    assert found.score.tolist() == pytest.approx(scores, abs=2e-8)


def test_released_plugins_train_the_model_that_they_trained(released_plugins):
    save_knocks("knocks.csv")
    falldet_cli.train(PLUGINS / "trained.yaml", "again.model")
    then, now = (
        falldet_cli.detect("knocks.csv", model=model) for model in (PLUGINS / "trained.model", "again.model")
    )
    assert now.score.tolist() == pytest.approx(then.score.tolist(), abs=1e-6)
